"""How often the 95 % intervals hold the truth, over plants drawn from the stated deviations."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import msf_pyomo as msf
from tests.synthetic_readings import METERED, near_design, possible_truth, with_bias

HEADER = (
    *("Of `bay20` at its optimum", "Plants", "Ratio", "Distillate", "Gain in ratio"),
    *("Level of stage 1", "… or flagged", "The ratio's deviation"),
)
_LEVEL = "stages.1.brine_level"


def _answer(plant: msf.Plant) -> tuple[msf.Optimum, "msf.Uncertainty"]:
    best = msf.optimize(plant, distillate_flow="11.5 MIGD")
    return best, msf.uncertainty(best)


def _held(truth: msf.Plant, best: msf.Optimum, spread: "msf.Uncertainty") -> list[float]:
    """Whether each interval holds the truth, when the optimum's set-points are applied to it."""
    real, now = msf.solve(truth, **best.inputs), msf.solve(truth)
    pairs = [(spread.table.loc[n], real[n]) for n in ("performance_ratio", "distillate_flow")]
    pairs += [(spread.gain, real["performance_ratio"] - now["performance_ratio"])]
    pairs += [(spread.table.loc[_LEVEL], real[_LEVEL])]
    held = [row["low"] <= value <= row["high"] for row, value in pairs]
    is_flagged = spread.table.loc[_LEVEL, "needs_samples"]
    return [*held, held[-1] or is_flagged, spread.table.loc["performance_ratio", "deviation"]]


def rows() -> Iterator[tuple[str, ...]]:
    """Before calibration and after it. A truth with no state at the set-points is not counted."""
    plant = msf.load("bay20")
    first, scores = _answer(plant), {"Before calibration": [], "After it": []}
    for seed in range(200):
        try:
            truth = possible_truth(plant, seed)
            scores["Before calibration"].append(_held(truth, *first))
            offsets = np.random.default_rng(1000 + seed).standard_normal(len(METERED))
            fitted = msf.calibrate(plant, with_bias(near_design(truth, 6), offsets, seed)).plant
            scores["After it"].append(_held(truth, *_answer(fitted)))
        except (msf.InfeasibleError, msf.SolverError):
            continue
    for name, found in scores.items():
        *shares, deviation = pd.DataFrame(found, dtype=float).mean()
        yield name, str(len(found)), *(f"{100 * s:.1f} %" for s in shares), f"{deviation:.2f}"
