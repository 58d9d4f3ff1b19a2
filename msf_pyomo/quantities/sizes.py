"""Typical sizes of the unknowns, and the bounds within which the equations can be evaluated."""

from collections.abc import Container, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

# By the end of a variable's name: its least typical size, and its bounds. The bounds are wider
# than the physical ranges, so that an impossible demand converges and shows what is impossible.
_BY_ENDING = {
    "vapor_temperature": (30.0, -100.0, 600.0),  # filling an empty shell heats the vapour briefly
    "temperature": (30.0, -15.0, 260.0),
    "salinity": (10.0, -1.0, 500.0),
    "brine_holdup": (1.0, 1e-3, np.inf),
    "vapor_holdup": (1.0, 1e-6, np.inf),
    "condensate_holdup": (1.0, 1e-3, np.inf),
    "gate_height": (0.01, 1e-5, 50.0),
    "brine_flow": (1.0, 0.0, np.inf),
}
_OTHER = (1e-2, -np.inf, np.inf)
# No steady state depends on a stage's length or on the water in its tubes. Where the plant file
# leaves them out, these stand in, and a transient is refused.
STAND_IN_LENGTH = 4.0  # m
STAND_IN_HOLDUP = 5.0  # kg for each m² of tubes
_FLOW_SHARE = 0.02  # of the largest flow: the size of a flow that happens to start at zero


class Sizing:
    """Scales and bounds for variables with these names or paths. Those of `others` tell nothing."""

    def __init__(self, names: Sequence[str], others: Container[str] = ()) -> None:
        self.names = names = ["" if name in others else name for name in names]
        rules = [
            next((rule for ending, rule in _BY_ENDING.items() if name.endswith(ending)), _OTHER)
            for name in names
        ]
        self._least, self.lower, self.upper = np.array(rules).T.copy()
        self._is_flow = np.array([name.endswith(("flow", "demand")) for name in names])

    def scale(self, x: ArrayLike) -> NDArray[np.float64]:
        """Typical sizes near the point x."""
        size = np.abs(x)
        least_flow = _FLOW_SHARE * size[self._is_flow].max(initial=1.0)
        return np.maximum(size, np.where(self._is_flow, least_flow, self._least))
