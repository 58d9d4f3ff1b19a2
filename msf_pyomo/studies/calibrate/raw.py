"""From raw readings in time to a row for each steady stretch."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from msf_pyomo.errors import InputError
from msf_pyomo.plant import sensors
from msf_pyomo.plant.plant import Plant
from msf_pyomo.quantities.display import duration
from msf_pyomo.studies.common.steadiness import LEAST_ROWS, Steadiness, in_order, steadiness
from msf_pyomo.tables.account import some_rows

_USUAL_WINDOWS = 1800.0, 600.0  # s, over which rows that claim to be steady are looked at
_CLEAR_EXCESS = 1.5  # times what the test allows


def untimed_warnings(table: pd.DataFrame) -> list[str]:
    """A warning of the rows that `in_order` leaves out."""
    rows = table.index[table["time"].isna()].tolist()
    return [f"Left out, as they have no time: {some_rows(rows)}."] if rows else []


def steady_rows(
    plant: Plant, table: pd.DataFrame, window: float, source: str
) -> tuple[pd.DataFrame, list[str]]:
    """The mean of each steady stretch of `window` seconds, and the warnings.

    A mean has the time of its stretch's middle, and the label of its first row.
    """
    rows, seconds = in_order(table)
    values, notes = sensors.without_zeros(plant, rows)
    is_read = values.notna().any(axis="columns").to_numpy()
    rows, seconds, values = rows[is_read], seconds[is_read], values[is_read]
    if rows.empty:
        raise InputError(f"{source}: has no plausible reading of any sensor. Check the units.")
    found = steadiness(plant, seconds, values, window)
    if not (stretches := found.stretches()):
        why = _why_unsteady(found)
        raise InputError(f"{source}: no stretch of {duration(window)} is steady. {why}")
    which = np.full(len(rows), -1)
    for k, stretch in enumerate(stretches):
        which[stretch] = k
    numbers = rows.select_dtypes(float).assign(**values)
    means = numbers.groupby(which).mean().drop(-1, errors="ignore")
    middles = [(stretch.start + stretch.stop) // 2 for stretch in stretches]
    means["time"] = rows["time"].array[middles]
    means.index = rows.index[[stretch.start for stretch in stretches]]
    count = len(stretches)
    notes.append(
        f"{count} steady stretch{'es' if count > 1 else ''} of {duration(window)} hold "
        f"{(which >= 0).sum()} of the {len(table)} rows. The other rows are not used."
    )
    if window < min(_USUAL_WINDOWS):
        notes.append("In so short a window a steady ramp can pass for noise, and bias the fit.")
    return means, [*untimed_warnings(table), *notes]


def _why_unsteady(found: Steadiness) -> str:
    if np.isnan(found.excess).all():
        step = np.median(np.diff(found.seconds)) if len(found.seconds) > 1 else 0.0
        return (
            f"A window must be filled by {LEAST_ROWS} rows or more, and these span "
            f"{duration(np.ptp(found.seconds))} at steps of {duration(step)}."
        )
    return f"{found.worst()} moves most. If that is only its noise, give its error under [sensors]."


def thinned(table: pd.DataFrame, most: int) -> pd.DataFrame:
    """At most so many rows, spread evenly."""
    return table.iloc[np.unique(np.linspace(0, len(table) - 1, most).round().astype(int))]


def unsteady_warnings(plant: Plant, table: pd.DataFrame) -> Iterator[str]:
    """Warn if rows that are taken as steady are close in time, and show the plant moving."""
    if "time" not in table or table["time"].count() < LEAST_ROWS:
        return
    rows, seconds = in_order(table)
    values = sensors.without_zeros(plant, rows)[0]
    step, span = np.median(np.diff(seconds)), np.ptp(seconds)
    for usual in _USUAL_WINDOWS if span else ():
        window = max(min(usual, span + step), LEAST_ROWS * step if step <= usual / 2 else 0)
        found = steadiness(plant, seconds, values, window)
        if (is_moving := found.excess > _CLEAR_EXCESS).any():
            at = is_moving.argmax()
            yield (
                f"The readings are not steady: {found.mover[at]} is moving by row "
                f"{rows.index[at]}. Heat stored in the plant then passes for fouling or "
                'for a faulty sensor. Pass window="30 min" (--window) to fit steady stretches.'
            )
            return
