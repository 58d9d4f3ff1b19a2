"""A user's table of values over time."""

from typing import Any

import numpy as np
import pandas as pd

from msf_pyomo.errors import InputError
from msf_pyomo.plant.plant import Plant
from msf_pyomo.tables import elapsed, read_table

Sample = tuple[float, float, str]  # time, value, and the place for a message


def read_series(table: Any, plant: Plant) -> dict[str, list[Sample]]:
    """Each column's samples. A gap is passed over, so that its neighbours bridge it."""
    if isinstance(table, pd.Series):
        table = table.to_frame()
    if isinstance(table, pd.DataFrame) and table.index.name is None:
        is_counter = isinstance(table.index, pd.RangeIndex) and table.index.step == 1
        table = table if is_counter else table.rename_axis("time")
    frame = read_table(table, plant, strict=True)
    source, times = frame.attrs["source"], elapsed(frame)
    if (wrong := np.flatnonzero(times.isna() | (times.diff() < 0))).size:
        raise InputError(
            f"{source}: row {frame.index[wrong[0]]}: the time is missing or runs back."
        )
    series = {}
    for name in frame.columns.drop("time"):
        column = frame[name].dropna()
        if column.empty:
            raise InputError(f"{source}: {name} has no values.")
        rows = zip(column.index, times[column.index], column, strict=True)
        series[name] = [(time, value, f"{source}: row {row}: {name}") for row, time, value in rows]
    if not series:
        raise InputError(f"{source}: there is no column besides the time.")
    return series
