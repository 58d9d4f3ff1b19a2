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


CLEANINGS = (0.33, 0.71)  # as shares of the whole time
FOULINGS = {  # when clean, and the growth from one cleaning to the next
    "heater.fouling": (0.12, 0.15),
    "recovery.fouling": (0.10, 0.06),
    "rejection.fouling": (0.03, 0.0),
}


def fouling_at(share: np.ndarray) -> pd.DataFrame:
    """The true fouling at shares of the whole time. It grows ever more slowly until a cleaning."""
    starts = np.array([0.0, *CLEANINGS])
    growth = 1 - np.exp(-5 * (share - starts[np.searchsorted(starts, share, side="right") - 1]))
    return pd.DataFrame({key: low + rise * growth for key, (low, rise) in FOULINGS.items()})


def raw_history(plant: msf.Plant, days: int, seed: int = 0) -> pd.DataFrame:
    """A reading a minute, with changes of load, noise, gaps and two cleanings.

    The plant is solved four times a day and on either side of each cleaning, with straight lines
    between. Each day's change of load takes an hour, in which steam leads and distillate lags.
    """
    random, count = np.random.default_rng(seed), days * 1440
    cleanings = [int(np.ceil(share * count)) for share in CLEANINGS]
    knots = {1440 * day + minute for day in range(days) for minute in (0, 480, 540, 1000)}
    knots = np.array(sorted({*knots, count - 1, *cleanings, *(at - 1 for at in cleanings)}))
    changes = np.add.outer(1440 * np.arange(days), [480, 540]).ravel()
    top, recycle = (
        np.interp(knots, changes, np.repeat(random.uniform(*ends, days + 1), 2)[1:-1])
        for ends in ((86, 96), (1650, 1850))
    )
    sea = 28 + 6 * np.sin(2 * np.pi * knots / 525_600) + 0.5 * np.sin(2 * np.pi * knots / 1440)
    cases = fouling_at(knots / count).assign(
        seawater_temperature=sea, top_brine_temperature=top, recycle_flow=recycle
    )
    states = msf.sweep(plant, cases, columns=[name for name in SENSORS if "." in name])
    minutes = np.arange(count)
    shifts = {"steam_flow": 15, "distillate_flow": -15}
    true = pd.DataFrame(
        {name: np.interp(minutes + shifts.get(name, 0), knots, states[name]) for name in SENSORS}
    )
    readings = with_noise(true, seed).round(3).mask(random.random(true.shape) < 0.002)
    readings.insert(0, "time", pd.date_range("2025-01-01", periods=count, freq="min", tz="UTC"))
    is_down = (minutes // 300) % 67 == 40
    readings.loc[is_down, list(SENSORS)] = np.nan
    return readings
