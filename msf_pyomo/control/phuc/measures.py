"""How well a closed loop follows set-points and rejects disturbances and noise."""

from collections.abc import Sequence

import control
import numpy as np
from control import StateSpace
from scipy import linalg

from msf_pyomo.control.loops import close, singular_values
from msf_pyomo.control.phuc.model import CASES

OMEGA = np.geomspace(1e-3, 1e4, 701)  # rad/min
BANDS = ((1e-3, 0.1), (0.1, 1.0), (1.0, 10.0), (10.0, 100.0), (100.0, 1e4))
_CASE_MINUTES = 10.0
_SETTLED = 0.02


def step_figures(loops: Sequence[StateSpace]) -> tuple[np.ndarray, np.ndarray]:
    """Settling times to 2 % in minutes, and overshoots in %, by stable loop and channel.

    The loops are of one size and are stepped together, exactly. The step doubles as time goes
    on, so that 0.01 min and 1000 min are both resolved. What has not settled by then gets inf.
    """
    n, p = loops[0].nstates, loops[0].noutputs
    rates = np.zeros((len(loops), n + p, n + p))
    rates[:, :n] = [np.hstack([loop.A, loop.B[:, :p]]) for loop in loops]
    readout = np.array([np.hstack([loop.C, loop.D[:, :p]]) for loop in loops])
    state = np.eye(n + p, p, -n)
    step, time = 2.5e-4, 0.0
    advance = linalg.expm(rates * step)
    settling, overshoot = np.zeros((2, len(loops), p))
    before = np.ones_like(settling)
    while time < 1000:
        for _ in range(48):
            state, time = advance @ state, time + step
            error = np.diagonal(readout @ state, axis1=1, axis2=2) - 1
            now = np.abs(error)
            entered = (before > _SETTLED) & (now <= _SETTLED)
            settling[entered] = time - step * (_SETTLED - now[entered]) / (before - now)[entered]
            overshoot, before = np.maximum(overshoot, error), now
        advance, step = advance @ advance, 2 * step
    return np.where(before > _SETTLED, np.inf, settling), 100 * overshoot


def six_cases(plant: StateSpace, controller: StateSpace) -> tuple[np.ndarray, ...]:
    """Times, set-points and outputs as the plant goes through Table 2, starting at its case 1."""
    count, step = 1000, _CASE_MINUTES / 1000
    setpoints = np.repeat(CASES, count, axis=0)
    times = step * np.arange(len(setpoints))
    held = control.c2d(close(plant, controller)[:, :2], step)  # so that a step is no ramp
    moves = control.forced_response(held, times, (setpoints - CASES[0]).T).outputs
    return times, setpoints, np.asarray(moves).T + CASES[0]


def transmission(plant: StateSpace, controller: StateSpace) -> tuple[np.ndarray, np.ndarray]:
    """The share of an output disturbance, and of noise, that reaches the outputs at each OMEGA.

    Each is the largest singular value, with the outputs in °C and t/h.
    """
    disturbance = close(plant, controller)[:, 2:]
    noise = disturbance - np.eye(2)
    return singular_values(disturbance, OMEGA)[:, 0], singular_values(noise, OMEGA)[:, 0]
