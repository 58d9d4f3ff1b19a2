"""Typical sizes of the unknowns, and the bounds within which the equations can be evaluated."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from msf_pyomo.quantities import units as u

# No steady state depends on a stage's length or on the water in its tubes. Where the plant file
# leaves them out, these stand in, and a transient is refused.
STAND_IN_LENGTH = 4.0  # m
STAND_IN_HOLDUP = 5.0  # kg for each m² of tubes
_FLOW_SHARE = 0.02  # of the largest flow: the size of a flow that happens to start at zero


class Scaling(NamedTuple):
    """An unknown's least typical size, and its bounds. A flow's size follows the largest flow.

    The bounds are wider than the physical range, so that an impossible demand converges and shows
    what is impossible.
    """

    typical: float = 1e-2
    low: float = -math.inf
    high: float = math.inf
    is_flow: bool = False


PLAIN = Scaling()
HOLDUP = Scaling(1.0, 1e-3)  # of a liquid whose balances divide by it
BY_KIND = {
    u.FLOW: Scaling(is_flow=True),
    u.TEMPERATURE: Scaling(30.0, -15.0, 260.0),
    u.SALINITY: Scaling(10.0, -1.0, 500.0),
}


class Sizing:
    """The scales and bounds of a model's unknowns, as arrays."""

    def __init__(self, scalings: Iterable[Scaling]) -> None:
        self.scalings = list(scalings)
        self._typical, self.lower, self.upper, is_flow = np.array(self.scalings, float).T.copy()
        self._is_flow = is_flow.astype(bool)

    def scale(self, x: ArrayLike) -> NDArray[np.float64]:
        """Typical sizes near the point x."""
        size = np.abs(x)
        least_flow = _FLOW_SHARE * size[self._is_flow].max(initial=1.0)
        return np.maximum(size, np.where(self._is_flow, least_flow, self._typical))
