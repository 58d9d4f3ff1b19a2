"""Two PID loops, tuned to be as robust and as quiet as a benchmark controller."""

import control
import numpy as np
from control import StateSpace, TransferFunction
from scipy import optimize

from msf_pyomo.control.arguments import read_weight
from msf_pyomo.control.loops import close, response
from msf_pyomo.control.realisation import gain
from msf_pyomo.errors import SolverError

SETTINGS = ["kp", "ki", "kd", "filter_time"]
_OMEGA = np.geomspace(1e-3, 1e4, 400)


def tune(plant: StateSpace, benchmark: StateSpace) -> np.ndarray:
    """Kp, Ki, Kd and Tf of (Kp + Ki/s + Kd s) / (Tf s + 1), a row for each loop.

    Each loop gets the largest Ki, and so the least integrated error after a load step, at which
    it has no higher resonance peak than the benchmark's loop and passes no more white noise.
    """
    p = plant.noutputs
    process = response(plant, _OMEGA)
    sensitivity = response(close(plant, benchmark)[:, p:], _OMEGA)
    return np.array([_tune_loop(process[:, i, i], sensitivity[:, i, i]) for i in range(p)])


def controller(settings: np.ndarray, reference: list[TransferFunction]) -> StateSpace:
    """The loops on [set-points, measurements], with the reference model as set-point filter."""
    p = len(settings)
    loops = [control.tf([kd, kp, ki], [lag, 1, 0]) for kp, ki, kd, lag in settings]
    targets = control.append(read_weight(reference, "reference", p), gain(np.eye(p)))
    return read_weight(loops, "pid", p) * gain(np.hstack([np.eye(p), -np.eye(p)])) * targets


def _measures(sensitivity: np.ndarray) -> np.ndarray:
    """The peaks of S and T, and the variance of the output under white sensor noise."""
    passed = np.abs(1 - sensitivity)
    return np.array([np.abs(sensitivity).max(), passed.max(), np.trapezoid(passed**2, _OMEGA)])


def _tune_loop(process: np.ndarray, benchmark: np.ndarray) -> np.ndarray:
    allowed, s = _measures(benchmark), 1j * _OMEGA
    at = np.argmax(np.abs(benchmark) > 0.5**0.5)
    crossover = _OMEGA[at]
    scale = np.r_[np.array([1, crossover, 1 / crossover]) / abs(process[at]), 1 / crossover]

    def slack(scaled: np.ndarray) -> np.ndarray:
        kp, ki, kd, lag = scaled * scale
        sensitivity = 1 / (1 + process * (kp + ki / s + kd * s) / (lag * s + 1))
        return 1.001 - _measures(sensitivity) / allowed  # a peak of 1 leaves no room otherwise

    best = optimize.minimize(
        lambda scaled: -scaled[SETTINGS.index("ki")],
        [0.5, 0.05, 0.0, 0.1],
        method="SLSQP",
        bounds=[(0, 10), (0, 10), (0, 10), (0.01, 1)],
        constraints={"type": "ineq", "fun": slack},
        options={"maxiter": 500, "ftol": 1e-8},
    )
    if not best.success:
        raise SolverError(f"The PID tuning did not converge: {best.message}.")
    return best.x * scale
