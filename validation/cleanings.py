"""Cleanings found in records from biased meters, and the plan that follows from a year's record."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import msf_pyomo as msf
from tests.synthetic_readings import METERED, fouling_record, with_bias

HEADER = ("Check", "Result")
_PRICES = {"cost": 50_000, "outage": "2 d", "water_price": "1.5 /t", "distillate_flow": "11 MIGD"}


def _as_read(record: pd.DataFrame, seed: int) -> pd.DataFrame:
    """Each meter is off by up to 2 %, and each thermometer by up to 0.3 K."""
    widths = np.where(record.columns.str.endswith("temperature"), 1, 2)
    offsets = widths * np.random.default_rng(seed).uniform(-1, 1, len(METERED))
    return with_bias(record, offsets, seed).reset_index()


def rows() -> Iterator[tuple[str, ...]]:
    """Fifty records with one cleaning of 0.03 m² K/kW, on a day that varies, and then a year."""
    plant, found, false, blamed = msf.load("bay20"), 0, 0, 0
    records = {day: fouling_record(plant, 72, (day,), 0.03 / day) for day in (30, 36, 37, 43, 47)}
    for seed in range(50):
        day, record = list(records.items())[seed % len(records)]
        trend = msf.calibrate(plant, _as_read(record, seed), by="18 d")
        margin, when = pd.Timedelta(days=3), record.index[day]
        is_real = (trend.cleanings["after"] - margin < when) & (
            when < trend.cleanings["before"] + margin
        )
        found, false = found + is_real.any(), false + (~is_real).any()
        blamed += bool(trend.suspect_sensors)
    yield "Records whose cleaning is found", f"{found} of 50"
    yield "Records with a false cleaning", f"{false} of 50"
    yield "Records in which some sensors are suspect", f"{blamed} of 50"

    year = fouling_record(plant, 365, (110, 230, 335), 0.0004)
    plan = msf.plan_cleaning(plant, msf.calibrate(plant, _as_read(year, 0), by="14 d"), **_PRICES)
    clean, rates = plant["recovery.fouling"], {"recovery.fouling": "0.0004 m2 K/(kW d)"}
    today = plant.replace({"recovery.fouling": clean + 0.0004 * 29})
    best = msf.plan_cleaning(
        today, rates, clean={"recovery.fouling": clean}, start=year.index[-1], **_PRICES
    )
    yield (
        "From a year's record: the interval, and the truth's",
        f"{plan.interval / 86400:.0f} and {best.interval / 86400:.0f} days",
    )
    loss = best.table.loc[plan.date, "loss"]
    yield "What its date loses in the true plant, where a cleaning costs 50,000", f"{loss:.0f}"
