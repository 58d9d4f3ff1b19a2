"""Where a plant, or any other model, stays operable: the method of Tarifa et al. (2009)."""

from msf_pyomo.studies.flexibility.study import flexibility

__all__ = ["flexibility"]
