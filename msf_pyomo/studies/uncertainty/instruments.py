"""Which readings would narrow a quantity most."""

import numpy as np
import pandas as pd

from msf_pyomo.compiled.possible import Tangent
from msf_pyomo.plant import sensors
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.schema.uncertainty import LEARNT
from msf_pyomo.plant.uncertain import Figures
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.solver.functions import Array

# What plants have instruments for.
_READ = (
    *("steam_flow", "steam_temperature", "top_brine_temperature", "bottom_brine_temperature"),
    *("distillate_flow", "distillate_temperature", "reject_temperature", "blowdown_flow"),
    "blowdown_salinity",
)
_READ_IN_STAGES = ("brine_temperature", "tube_temperature", "brine_level")
_MOST, _WORTHWHILE = 2, 0.95  # instruments, and the share of a deviation that one must get below


def best_instruments(
    plant: Plant, present: Tangent, figures: Figures, effects: Array, read: set[str]
) -> pd.DataFrame:
    """The instruments to read in the `present` state, each with the `deviation` that it leaves.

    `effects` are the figures' on the quantity. The second instrument is read with the first. A
    reading has its sensor's stated error, and so has each input that it is compared at.
    """
    values = present.point.values
    read = {*read, *present.held, *plant.get(f"{LEARNT}sensors", ())}
    # The last stage's have names in the summary.
    stages = [q.stage_name(j, n) for j in range(1, plant.stage_count) for n in _READ_IN_STAGES]
    names = [name for name in (*_READ, *stages) if name in values and name not in read]
    inputs = [name for name, value in present.held.items() if value and name in q.SUMMARY]
    errors, input_errors = (
        np.array([sensors.error_of(plant, n, values[n]) for n in group])
        for group in (names, inputs)
    )
    slopes = np.hstack(
        [present.slopes(names) @ figures.factor, present.input_slopes(names, inputs) * input_errors]
    )
    target, covariance = np.append(effects, np.zeros(len(inputs))), np.eye(slopes.shape[1])
    chosen: dict[str, float] = {}
    while names and len(chosen) < _MOST:
        variance, shared = target @ covariance @ target, slopes @ covariance
        scatter = (shared * slopes).sum(axis=1) + errors**2
        left = variance - (shared @ target) ** 2 / scatter
        best = int(np.where(np.isin(names, list(chosen)), np.inf, left).argmin())
        if not left[best] < _WORTHWHILE**2 * variance or names[best] in chosen:
            break
        chosen[names[best]] = float(np.sqrt(left[best]))
        covariance = covariance - np.outer(shared[best], shared[best]) / scatter[best]
    return pd.DataFrame({"deviation": pd.Series(chosen, dtype=float)}).rename_axis("instrument")
