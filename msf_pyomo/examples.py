"""A model small enough to check by hand, for trying a study on."""

import math
from typing import Any

from scipy.optimize import brentq

__all__ = ["MIXING_TANK_BANDS", "mixing_tank"]

# Table 1 of Tarifa et al. (2009), as arguments of `flexibility`.
MIXING_TANK_BANDS: dict[str, Any] = {
    "disturbances": {"hot_flow": (0.02, 0.01), "hot_temperature": (80.0, 40.0)},
    "outputs": {"cold_valve": (0.5, 0.5), "outlet_valve": (0.5, 0.5)},
}

_COLD, _SET_POINT = 25.0, 52.0  # °C
_COLD_CV, _OUTLET_CV = 4.039e-4, 8.078e-4  # m³/s for each √Pa, when fully open
_COLD_DROP = 1.115e5 - 101325  # Pa; the atmosphere's pressure is assumed
_WEIGHT = 1000 * 9.81  # N/m³; the density is assumed


def mixing_tank(
    hot_flow: float, hot_temperature: float, cold_valve_size: float = 1.0
) -> dict[str, float]:
    """Find the steady state of the mixing tank of Tarifa et al. (2009), eq. 10 to 14.

    Hot water runs into an open tank. A PI loop adds cold water to hold 52 °C, and a proportional
    loop drains the tank to keep its level near 1 m.

    Parameters
    ----------
    hot_flow : float
        The flow of hot water, in m³/s.
    hot_temperature : float
        Its temperature, in °C.
    cold_valve_size : float, optional
        A factor on the cold valve's flow coefficient.

    Returns
    -------
    dict of str to float
        The openings `cold_valve` and `outlet_valve`, and the `level` in m. An opening outside 0 to
        1 means that the loop asks for more than its valve can do.

    Raises
    ------
    ValueError
        If no level between 0.4 and 10 m balances the flows.

    Examples
    --------
    >>> tank = msf.examples.mixing_tank(hot_flow=0.02, hot_temperature=80)
    >>> round(tank["cold_valve"], 2), round(tank["level"], 2)
    (0.51, 1.0)
    """
    cold_flow = hot_flow * (hot_temperature - _SET_POINT) / (_SET_POINT - _COLD)

    def opening(level: float) -> float:
        return 0.5 + 20 * (level - 1)

    def excess(level: float) -> float:
        return hot_flow + cold_flow - _OUTLET_CV * opening(level) * math.sqrt(_WEIGHT * level)

    level = brentq(excess, 0.4, 10.0)
    return {
        "cold_valve": cold_flow / (cold_valve_size * _COLD_CV * math.sqrt(_COLD_DROP)),
        "outlet_valve": opening(level),
        "level": level,
    }
