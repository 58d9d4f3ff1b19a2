"""A match to a sheet, an answer's uncertainty and a cleaning plan, each once compiled."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

import msf_pyomo as msf
from benchmarks.harness import Figure, seconds
from tests.synthetic_sheets import matched


def measure() -> Iterator[Figure]:
    """On `bay20`."""
    plant = msf.load("bay20")
    matched(plant)
    yield Figure("A match to a sheet of 20 stages", seconds(lambda: matched(plant), 3), "s")
    best = msf.optimize(plant, distillate_flow="11 MIGD")
    msf.uncertainty(best)
    yield Figure("An optimum's uncertainty", seconds(lambda: msf.uncertainty(best), 9), "s")
    yield Figure("… by 1,000 samples", seconds(lambda: msf.uncertainty(best, samples=1000)), "s")
    summer = np.cos((np.arange(365) - 210) * 2 * np.pi / 365)
    year = pd.DataFrame({"time": pd.date_range("2027-01-01", periods=365)})
    year = year.assign(seawater_temperature=27 + 7 * summer, distillate_demand=570 + 40 * summer)
    rates = {"recovery.fouling": "0.0004 m2 K/(kW d)", "heater.fouling": "0.0008 m2 K/(kW d)"}
    plan = partial(msf.plan_cleaning, plant, rates, cost=50_000, outage="2 d", periods=year)
    yield Figure("A year's cleaning plan, with a sea and a demand for each day", seconds(plan), "s")
