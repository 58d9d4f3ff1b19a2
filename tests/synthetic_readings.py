"""Synthetic readings: the model's own steady states, with noise added. No plant measured them."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

import msf_pyomo as msf

SENSORS = (
    *("seawater_temperature", "seawater_flow", "reject_flow", "recycle_flow", "steam_flow"),
    *("steam_temperature", "top_brine_temperature", "bottom_brine_temperature"),
    *("reject_temperature", "distillate_flow", "distillate_temperature", "makeup_flow"),
    *("blowdown_flow", "stages.1.tube_temperature", "stages.7.brine_temperature"),
)
TEMPERATURE_NOISE, FLOW_NOISE = 0.3, 0.01  # K, and a share of the reading


def true_states(plant: msf.Plant, count: int, sensors: Iterable[str] = SENSORS) -> pd.DataFrame:
    """What faultless sensors would read, over a year's seas and loads."""
    random, usual, rows = np.random.default_rng(0), msf.solve(plant), []
    for _ in range(count):
        intake = random.uniform(0.9, 1.1)
        state = msf.solve(
            plant,
            seawater_temperature=random.uniform(22, 35),
            top_brine_temperature=usual["top_brine_temperature"] + random.uniform(-3, 6),
            recycle_flow=usual["recycle_flow"] * random.uniform(0.9, 1.1),
            seawater_flow=usual["seawater_flow"] * intake,
            reject_flow=usual["reject_flow"] * intake * random.uniform(0.9, 1.05),
        )
        rows.append({name: state[name] for name in sensors})
    return pd.DataFrame(rows)


def with_noise(states: pd.DataFrame, seed: int) -> pd.DataFrame:
    """Independent normal errors on every sensor, the inputs' included."""
    draws = np.random.default_rng(seed).standard_normal(states.shape)
    is_temperature = states.columns.str.endswith("temperature")
    return states + draws * np.where(is_temperature, TEMPERATURE_NOISE, FLOW_NOISE * states)
