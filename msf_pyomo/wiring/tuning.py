"""Controller settings that the user did not give."""

from collections.abc import Mapping

import numpy as np
import scipy.linalg

from msf_pyomo.errors import InputError
from msf_pyomo.plant import resolved
from msf_pyomo.plant.plant import Plant
from msf_pyomo.quantities.vocabulary import MAX_FLOW

# +1 where more of the driven flow raises what the loop holds.
SIGNS = {
    "top_brine_temperature": 1,
    "last_brine_level": -1,
    "last_distillate_level": -1,
    "distillate_flow": 1,
    "condensate_level": -1,
}
_TRACKING = 1 / 40  # 1/s: at a limit, no mode of a controller is left slower than this


def loop_settings(plant: Plant, loop: str, state: Mapping[str, float]) -> dict[str, float]:
    """The plant file's tuning of a PI loop or, where it has none, one from the plant's size."""
    brine, most = state.get("brine_flow", state.get("stages.1.brine_flow", 0.0)), MAX_FLOW
    if loop == "top_brine_temperature":  # half the steam that would undo the error at once
        gain, integral_time = 0.5 * brine * 4.0 / 2250, 30.0
    elif loop == "distillate_flow":  # a low gain, since the response is inverse at first
        gain, integral_time = 0.15 * brine / max(state["distillate_flow"], 0.02 * brine, 1e-3), 80.0
    else:  # a level, critically damped
        if loop == "condensate_level":
            area, seconds = resolved.heater(plant)["sump_area"], 30.0
            most = 0.03 * plant["heater.area"]  # about twice what such a heater condenses
        elif loop == "last_brine_level":
            area, seconds = resolved.stages(plant)[-1]["pool_area"], 30.0
            most = 2 * max(state["makeup_flow"], state["blowdown_flow"], 0.1 * brine)
        else:
            area, seconds = resolved.stages(plant)[-1]["tray_area"], 10.0
        gain, integral_time = 1e3 * area / seconds, 4 * seconds
    defaults = {"gain": gain, "integral_time": integral_time, "min": 0.0, "max": most}
    return {name: plant.get(f"loops.{loop}.{name}", value) for name, value in defaults.items()}


def tracking_gain(a: np.ndarray, c: np.ndarray) -> np.ndarray:
    """The anti-windup gain: the least L for which A - L C has no mode slower than `_TRACKING`.

    The slow eigenvalues are reflected about that rate, and the others stay where they are.
    """
    gain = np.zeros(c.T.shape)
    if not len(a):
        return gain
    balanced, similarity = scipy.linalg.matrix_balance(a, permute=False)
    form, basis, slow = scipy.linalg.schur(balanced, sort=lambda re, _: re > -0.9 * _TRACKING)
    if not slow:
        return gain
    observed = c @ similarity @ basis[:, :slow]
    sizes = np.linalg.norm(observed, axis=1, keepdims=True)
    sizes[sizes == 0] = 1.0
    shifted = form[:slow, :slow] + _TRACKING * np.eye(slow)
    gramian = scipy.linalg.solve_continuous_lyapunov(
        shifted.T, (observed / sizes).T @ (observed / sizes)
    )
    # A slow mode that barely shows in the outputs would take a huge gain, and needs none.
    gain = np.linalg.pinv(gramian, rcond=1e-9, hermitian=True) @ (observed / sizes**2).T
    if np.linalg.eigvals(form[:slow, :slow] - gain @ observed).real.max() > 1e-7:
        raise InputError("Controller: it has an unstable mode that its outputs do not show.")
    return similarity @ basis[:, :slow] @ gain
