"""A parameter to fit."""

from dataclasses import dataclass

from msf_pyomo.plant.resolved import Range

_PRIOR_WIDTH = 10.0  # typical sizes: it only keeps a parameter that no reading sees from drifting


@dataclass(frozen=True)
class Unknown:
    """A plant-file key to fit, its typical size, and how well it is known beforehand, if at all."""

    key: str
    initial: float
    size: float
    bounds: Range
    deviation: float = 0.0

    @property
    def prior_weight(self) -> float:
        """One over the standard deviation with which the initial value counts as a reading."""
        return 1 / (self.deviation or _PRIOR_WIDTH * self.size)
