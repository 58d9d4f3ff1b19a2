"""H-infinity loop shaping and model reduction, on python-control systems."""

from msf_pyomo.control.design import LoopShape
from msf_pyomo.control.hankel import Reduction, hankel_reduce
from msf_pyomo.control.shaping import loop_shape

__all__ = ["LoopShape", "Reduction", "hankel_reduce", "loop_shape"]
