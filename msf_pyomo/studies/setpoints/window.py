"""One reading from raw ones: the mean of the last window, if that is steady."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from msf_pyomo.plant import sensors
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.sensors import SETPOINT
from msf_pyomo.quantities.display import duration
from msf_pyomo.studies.common.steadiness import LEAST_ROWS, in_order, steadiness
from msf_pyomo.studies.setpoints import tuning


@dataclass(frozen=True)
class Window:
    """The last `span` seconds: the measurements' `means`, and why they are `unsteady`, if they are.

    `latest` and `previous` are each column's last two values, and `earliest` each loop's first.
    """

    span: float
    means: dict[str, float]
    latest: dict[str, Any]
    previous: dict[str, Any]
    earliest: dict[str, float]
    unsteady: str


def last_window(plant: Plant, table: pd.DataFrame, window: float) -> Window:
    """Average the last `window` seconds of a table, and judge whether they are steady.

    Set-points, demands and plant-file keys are not averaged.
    """
    rows, seconds = in_order(table)
    recent = seconds > seconds[-1] - tuning.HISTORY * window
    rows, seconds = rows[recent], seconds[recent]
    values = sensors.without_zeros(plant, rows)[0]
    found = steadiness(plant, seconds, values, window, last_only=True)
    first = int(found.first[-1])
    tail = max(len(rows) - max(tuning.ALIVE, (len(rows) - first) // 4), first)
    means, latest, previous, earliest, moved = {}, {}, {}, {}, []
    for name, column in rows.items():
        read = column.to_numpy()[tail:]
        read = read[pd.notna(read)]
        latest[name] = read[-1] if len(read) else math.nan
        previous[name] = read[-2] if len(read) > 1 else latest[name]
        samples = values[name].to_numpy()[first:] if name in values else np.zeros(0)
        samples = samples[~np.isnan(samples)]
        if not samples.size or pd.isna(latest[name]):
            continue
        if name.endswith(SETPOINT):
            earliest[name] = float(samples[0])
            if np.ptp(samples) > tuning.MOVED * sensors.error_of(plant, name, samples[-1]):
                moved.append(name)
        elif values[name].iloc[tail:].notna().any():
            means[name] = float(samples.mean())
    span = f"the last {duration(window)}"
    if np.isnan(found.excess[-1]):
        count = f"{len(rows) - first} rows" if len(rows) - first > 1 else f"{len(rows) - first} row"
        why = f"{count} cannot show that {span} are steady: {LEAST_ROWS} or more must span them."
    elif moved or found.excess[-1] > 1:
        mover = moved[0] if moved else found.mover[-1]
        why = f"The plant is not steady: {mover} has moved in {span}."
    else:
        why = ""
    latest["time"] = rows["time"].iloc[-1]
    return Window(window, means, latest, previous, earliest, why)
