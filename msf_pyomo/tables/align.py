"""Values that were logged at different times, brought onto the same rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from msf_pyomo.errors import InputError
from msf_pyomo.tables.account import Account
from msf_pyomo.tables.column import Mask, Rows
from msf_pyomo.tables.names import TIME
from msf_pyomo.tables.sources import MAX_VALUES
from msf_pyomo.tables.zones import NEVER, SECOND, Instants, instants, newest, time_order

FIRST_ROW = 2  # rows that are made here are numbered as a spreadsheet would show them


@dataclass(frozen=True)
class Series:
    """One quantity, by row. A row that `is_blank` logged nothing; any other gap is a bad value."""

    name: str
    values: Any
    is_blank: Mask
    rows: Rows
    times: Any = None


@dataclass(frozen=True)
class Track:
    """A series in order of time, with one value at each instant.

    `at` has the instants in µs, and `times` the same as they were read. `ends_untimed` says that
    the newest value had no time, and so is not here.
    """

    at: Instants
    times: Any
    values: Any
    ends_untimed: bool


def track_of(series: Series, account: Account) -> Track:
    """Sort a series by time, without blank or untimed rows. Of two at one time, the later stays."""
    is_filled = ~series.is_blank
    times, values, rows = series.times[is_filled], series.values[is_filled], series.rows[is_filled]
    at = instants(times)
    ends_untimed = bool(at.size and at.min() == NEVER and at[newest(times)] == NEVER)
    account.leave_out(rows[at == NEVER], f"{series.name} has no time there")
    order = time_order(at)
    is_repeat = np.append(np.diff(at[order]) == 0, False)[: len(order)]
    ordered = values[order]
    is_conflict = is_repeat & (ordered != np.roll(ordered, -1)) & pd.notna(ordered)
    if is_conflict.sum() > len(order) / 4:
        first, second = rows[order[is_conflict.argmax() :][:2]]
        raise InputError(
            f"rows {first} and {second}, and others, give {series.name} two "
            "values at one time. Export one plant's tags, or if the clocks changed, set "
            "tables.time_zone."
        )
    account.leave_out(rows[order[is_repeat]], f"a later row gives {series.name} at the same time")
    kept = order[~is_repeat]
    return Track(at[kept], times[kept], values[kept], ends_untimed)


def aligned(tracks: dict[str, Track], hold: float) -> pd.DataFrame:
    """A row at each time that was logged. A value holds until the next, for `hold` s at most."""
    at, firsts = np.unique(np.concatenate([t.at for t in tracks.values()]), return_index=True)
    _refuse_size(len(at), len(tracks))
    times = _joined([track.times for track in tracks.values()])[firsts]
    columns = {name: _held(track, at, hold) for name, track in tracks.items()}
    return _frame(times, columns, tracks)


def resampled(tracks: dict[str, Track], every: float, hold: float) -> pd.DataFrame:
    """A row for each period, at its start: the mean over time of the values that hold."""
    step, example = max(round(every * SECOND), 1), next(iter(tracks.values())).times
    is_dated = isinstance(example, pd.DatetimeIndex)
    clocks = {name: t.times.asi8 if is_dated else t.at for name, t in tracks.items()}
    ends = [edge(at) // step for at in clocks.values() if at.size for edge in (np.min, np.max)]
    if not ends:
        return aligned(tracks, hold)
    first, count = int(min(ends)), int(max(ends) - min(ends)) + 1
    _refuse_size(count, len(tracks))
    longest = np.sort(max(clocks.values(), key=len))
    # The last value stands for as long as a value usually does.
    end = max(at.max() for at in clocks.values() if at.size)
    end += max(int(np.median(np.diff(longest))), 1) if len(longest) > 1 else 1
    starts, columns = (first + np.arange(count)) * step, {}
    for name, track in tracks.items():
        order = np.argsort(clocks[name], kind="stable")
        ordered = Track(clocks[name][order], None, track.values[order], False)
        columns[name] = _means(ordered, np.append(starts, starts[-1] + step), hold, end)
    times = pd.DatetimeIndex(starts.view("M8[us]"), tz=example.tz) if is_dated else starts / SECOND
    return _frame(times, columns, tracks)


def _means(track: Track, edges: Instants, hold: float, end: int) -> Any:
    """The mean between each two `edges`, up to the instant `end`. Words take their last value.

    It is weighted by time, since a historian that compresses logs most where a value moves most.
    """
    if track.values.dtype == object or not track.at.size:
        return _held(track, edges[1:] - 1, hold + (edges[1] - edges[0]) / SECOND)
    expiries = track.at + max(int(hold * SECOND), 1)
    cuts = np.unique(np.concatenate([track.at, expiries, edges, [end]]))
    cuts = cuts[cuts <= min(end, edges[-1])]
    values = _held(track, cuts[:-1], max(hold - 1 / SECOND, 0.0))
    weights = np.diff(cuts) * ~np.isnan(values)
    periods = np.searchsorted(edges, cuts[:-1], side="right") - 1
    sums = np.bincount(periods, weights * np.nan_to_num(values), len(edges) - 1)
    spans = np.bincount(periods, weights, len(edges) - 1)
    return sums / np.where(spans > 0, spans, np.nan)


def _refuse_size(rows: int, columns: int) -> None:
    if rows * columns > MAX_VALUES:
        raise InputError(
            f"would have {rows:,} rows of {columns} values, and the limit is {MAX_VALUES:,} "
            'values. Resample it with a longer period, as in: msf read --every "1 min" --out FILE.'
        )


def _joined(parts: Sequence[Any]) -> Any:
    is_dated = isinstance(parts[0], pd.DatetimeIndex)
    return parts[0].append(list(parts[1:])) if is_dated else np.concatenate(parts)


def _held(track: Track, at: Instants, hold: float) -> Any:
    """The last value logged by each instant, or NaN if that is more than `hold` seconds old."""
    last = np.searchsorted(track.at, at, side="right") - 1
    is_fresh = (last >= 0) & (at - np.append(track.at, 0)[last] <= hold * SECOND)
    return np.append(track.values, np.nan)[np.where(is_fresh, last, -1)]


def _frame(times: Any, columns: dict[str, Any], tracks: dict[str, Track]) -> pd.DataFrame:
    """The aligned frame, with its rows numbered anew.

    If a newest value had no time, an empty last row is added, so that an older reading is not taken
    for the latest.
    """
    frame = pd.DataFrame({TIME: times} | columns, copy=False)
    if any(track.ends_untimed for track in tracks.values()):
        frame = frame.reindex(range(len(frame) + 1))
    return frame.set_axis(pd.RangeIndex(FIRST_ROW, FIRST_ROW + len(frame), name="row"))
