"""Properties of brine and water, as functions of temperature (°C) and salinity (g/kg).

Each takes floats, NumPy arrays and Pyomo expressions alike, and answers in kg, m, kJ and kPa.
"""

from msf_pyomo.properties.base import PropertySet
from msf_pyomo.properties.constant import Constant
from msf_pyomo.properties.helal import Helal
from msf_pyomo.properties.sharqawy import Sharqawy

SETS: dict[str, type[PropertySet]] = {"sharqawy": Sharqawy, "helal": Helal, "constant": Constant}

__all__ = ["SETS", "Constant", "Helal", "PropertySet", "Sharqawy"]
