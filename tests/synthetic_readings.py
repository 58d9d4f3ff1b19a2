"""Synthetic readings: the model's own steady states, with noise added. No plant measured them."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

import msf_pyomo as msf
from msf_pyomo.plant.schema import declared
from msf_pyomo.plant.uncertain import uncertain_figures, value_of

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


def possible_truth(plant: msf.Plant, seed: int) -> msf.Plant:
    """A plant drawn from the stated deviations, with gates that were sized for it."""
    figures = uncertain_figures(plant)
    errors = figures.factor @ np.random.default_rng(seed).standard_normal(len(figures.keys))
    drawn = {
        key: float(np.clip(value_of(plant, key) + error, declared(key).low, declared(key).high))
        for key, error in zip(figures.keys, errors, strict=True)
    }
    return (
        plant.replace({"design.gates": "resized"}).replace(drawn).replace({"design.gates": "fixed"})
    )


METERED = (
    *("seawater_temperature", "cooling_flow", "makeup_flow", "circulation_flow", "steam_flow"),
    *("steam_temperature", "top_brine_temperature", "bottom_brine_temperature"),
    *("reject_temperature", "distillate_flow", "distillate_temperature"),
)


def near_design(plant: msf.Plant, count: int, foulings: pd.DataFrame | None = None) -> pd.DataFrame:
    """What faultless sensors of `bay20`, or of a plant like it, would read as its load varies."""
    between = np.random.default_rng(0).uniform
    load = between(0, 1, count)
    cases = pd.DataFrame({"seawater_temperature": between(28, 33, count)})
    cases["top_brine_temperature"] = 104 + 6 * load
    cases["circulation_flow"] = plant["operation.circulation_flow"] * (0.93 + 0.07 * load)
    return msf.sweep(plant, cases if foulings is None else cases.join(foulings))[list(METERED)]


def with_bias(states: pd.DataFrame, offsets: np.ndarray, seed: int) -> pd.DataFrame:
    """A steady offset in each sensor, in its stated errors, and noise of 0.3 of those."""
    is_temperature = states.columns.str.endswith("temperature")
    draws = offsets + 0.3 * np.random.default_rng(seed).standard_normal(states.shape)
    return states + draws * np.where(is_temperature, TEMPERATURE_NOISE, FLOW_NOISE * states)


def fouling_record(
    plant: msf.Plant, days: int, cleaned_on: tuple[int, ...], rate: float
) -> pd.DataFrame:
    """A true reading each day, as the recovery section fouls by `rate` a day and is cleaned."""
    day, starts = np.arange(days), np.array([0, *cleaned_on])
    ages = day - starts[np.searchsorted(starts, day, side="right") - 1]
    foulings = pd.DataFrame({"recovery.fouling": plant["recovery.fouling"] + rate * ages})
    return near_design(plant, days, foulings).set_axis(
        pd.date_range("2026-01-01", periods=days, name="time")
    )
