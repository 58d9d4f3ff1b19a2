"""A user's table of values over time."""

from typing import Any

import numpy as np
import pandas as pd

from msf_pyomo.errors import InputError
from msf_pyomo.plant.plant import Plant
from msf_pyomo.tables import read
from msf_pyomo.tables.account import DOUBTFUL

Sample = tuple[float, float, str]  # time, value, and the place for a message


def read_series(table: Any, plant: Plant) -> tuple[dict[str, list[Sample]], list[str]]:
    """Each column's samples, and any warnings. A gap is passed over: its neighbours bridge it."""
    if isinstance(table, pd.Series):
        table = table.to_frame()
    if isinstance(table, pd.DataFrame) and table.index.name is None:
        is_counter = isinstance(table.index, pd.RangeIndex) and table.index.step == 1
        table = table if is_counter else table.rename_axis("time")
    found = read(table, plant, as_logged=True)
    frame, source = found.frame, found.account.source
    found.refuse_unknown("", {*found.account.unheaded, *found.account.unused(DOUBTFUL)})
    found.require_times("a time series")
    times = found.elapsed()
    if (wrong := np.flatnonzero(times.isna() | (times.diff() < 0))).size:
        raise InputError(
            f"{source}: row {frame.index[wrong[0]]}: the time is missing or runs back."
        )
    series = {}
    for name in frame.columns.drop("time"):
        column = frame[name].dropna()
        if column.empty:
            raise found.error(" ".join([f"{name} has no values.", *found.account.doubts]))
        rows = zip(column.index, times[column.index], column, strict=True)
        series[name] = [(time, value, f"{source}: row {row}: {name}") for row, time, value in rows]
    if not series:
        raise InputError(f"{source}: there is no column besides the time.")
    return series, found.warnings
