"""The study of Phuc et al. (2017) on the transfer matrix of an 18-stage plant, in minutes."""

from msf_pyomo.control.phuc.comparison import Comparison, study
from msf_pyomo.control.phuc.model import design, plant

__all__ = ["Comparison", "design", "plant", "study"]
