"""The plant, weights and reference model of Phuc et al. Time is in minutes."""

import itertools
from typing import Any

import control
import numpy as np
from control import StateSpace, TransferFunction

from msf_pyomo.control.arguments import read_number
from msf_pyomo.control.design import LoopShape
from msf_pyomo.control.shaping import loop_shape
from msf_pyomo.errors import unknown_name

INPUTS = ["steam_valve", "recycle_valve"]
OUTPUTS = ["top_brine_temperature", "recycle_flow"]

# Table 1, whose k21 is the k12 of eq. 14. Its minima and maxima are all 60 % from these.
NOMINAL = {
    **{"k11": 54.0, "k12": -82.0, "k22": 541.0, "tn11": 20.32, "tn12": 24.88},
    **{"t111": 18.3, "t112": 7.2, "t121": 8.58, "t122": 8.46, "td": 0.03},
}
SCALES = {"min": 0.4, "nominal": 1.0, "max": 1.6}

# Table 2: top brine temperature in °C and recycle flow in t/h.
CASES = np.array(
    [(95, 14420), (100, 14420), (105, 14420), (105, 11500), (105, 12500), (105, 13500)], float
)

_s = control.tf("s")
REFERENCE = [25 / (_s**2 + 7.07 * _s + 25), 49 / (_s**2 + 14 * _s + 49)]  # eq. 36


def _equation_34(last_exponent: int) -> list[TransferFunction]:
    return [
        (12 * (_s + 0.4) / (_s + 1e-4)) ** 2 * (4 / (_s + 50)) ** 2,
        10 * (_s + 0.03) / (_s * (_s + 1e-4)) * (3 / (_s + 75)) ** last_exponent,
    ]


DESIGNS: dict[str, dict[str, Any]] = {
    "printed": {"pre_weight": _equation_34(3)},
    "amended": {"pre_weight": _equation_34(2), "matching": 2.0},
    "low_order": {"pre_weight": [2 * (_s + 0.5) / _s, 0.02 / _s], "order": 6},
}


def plant(**parameters: float) -> StateSpace:
    """Build the plant of Phuc et al.: their eq. 14, with the Padé delay of eq. 16.

    Parameters
    ----------
    **parameters : float
        Values to use in place of Table 1's nominal ones. The gains are `k11` and `k12`, from the
        steam and the recycle valve to the temperature, and `k22`, from the recycle valve to its
        flow. The leads `tn11` and `tn12`, the lags `t111`, `t112`, `t121` and `t122` and the delay
        `td` are in minutes.

    Returns
    -------
    control.StateSpace
        From `steam_valve` and `recycle_valve` to `top_brine_temperature` (°C) and `recycle_flow`
        (t/h). Time is in minutes.

    Raises
    ------
    InputError
        If a name is unknown, a value is not a finite number, or a time is not above zero.

    Examples
    --------
    >>> from msf_pyomo.control import phuc
    >>> round(float(phuc.plant(k11=40).dcgain()[0, 0]))
    40
    """
    for name, value in parameters.items():
        if name not in NOMINAL:
            raise unknown_name(name, "parameter", NOMINAL)
        read_number(value, name, 0 if name.startswith("t") else -np.inf)
    k11, k12, k22, tn11, tn12, t111, t112, t121, t122, td = (NOMINAL | parameters).values()
    a, b, c = np.zeros((6, 6)), np.zeros((6, 2)), np.zeros((2, 6))
    for i, k, lead, first, second in ((0, k11, tn11, t111, t112), (2, k12, tn12, t121, t122)):
        a[i : i + 2, i : i + 2] = [[-1 / first, 0], [1 / second, -1 / second]]
        b[i, i // 2] = 1 / first
        c[0, i : i + 2] = k * lead / second, k * (1 - lead / second)
    # The delayed recycle valve is the valve less twice the last state.
    a[4:, 4:] = np.array([[0, 2], [-6, -6]]) / td
    b[5, 1] = 6 / td
    a[2, 5] = -2 / t121
    return control.ss(a, b, c, [[0, 0], [0, k22]], 0, inputs=INPUTS, outputs=OUTPUTS)


def design(name: str = "low_order", **changes: Any) -> LoopShape:
    """Design one of the study's three loop-shaping controllers.

    Parameters
    ----------
    name : {"low_order", "printed", "amended"}, optional
        `printed` has the weights of the paper's eq. 34. `amended` has them with a last exponent of
        2, and λ = 2. `low_order` has simpler weights, and is reduced to 6 states.
    **changes
        Any arguments of `loop_shape`, to replace the design's.

    Returns
    -------
    LoopShape

    Raises
    ------
    InputError
        If the name is unknown or a change is wrong.
    InfeasibleError, SolverError
        As `loop_shape` does.

    Examples
    --------
    >>> from msf_pyomo.control import phuc
    >>> round(phuc.design("low_order").margin, 2)
    0.67
    """
    if not isinstance(name, str) or name not in DESIGNS:
        raise unknown_name(name, "design", DESIGNS)
    return loop_shape(**{"plant": plant(), "reference": REFERENCE} | DESIGNS[name] | changes)


def three_plants() -> dict[str, StateSpace]:
    """The paper's test plants: every parameter at its least, nominal or greatest magnitude."""
    return {
        label: plant(**{name: scale * value for name, value in NOMINAL.items()})
        for label, scale in SCALES.items()
    }


def corners() -> list[dict[str, float]]:
    """Every combination of the parameters' extremes."""
    extremes = [(SCALES["min"] * value, SCALES["max"] * value) for value in NOMINAL.values()]
    return [dict(zip(NOMINAL, values, strict=True)) for values in itertools.product(*extremes)]
