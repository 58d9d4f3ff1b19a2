"""Values that were logged at different times, brought onto the same rows."""

import datetime as dt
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
from msf_pyomo.tables.zones import (
    HOUR,
    NEVER,
    SECOND,
    Instants,
    instants,
    newest,
    passes,
    stamps,
    time_order,
)

FIRST_ROW = 2  # rows that are made here are numbered as a spreadsheet would show them


@dataclass(frozen=True)
class Series:
    """One quantity, by row. A row that `is_blank` logged nothing; any other gap is a bad value.

    Rows that are periods have `lengths`, in µs. One that `is_skipped` has a time that never was.
    """

    name: str
    values: Any
    is_blank: Mask
    rows: Rows
    times: Any = None
    lengths: Instants | None = None
    is_skipped: Mask | None = None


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
    lengths: Instants | None = None

    def spans(self, hold: int) -> Instants:
        """How long each value stands: for its period, or else for `hold` µs at most."""
        return np.full(len(self.at), max(hold, 1)) if self.lengths is None else self.lengths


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
    lengths = None if series.lengths is None else series.lengths[is_filled][kept]
    return Track(at[kept], times[kept], values[kept], ends_untimed, lengths)


def aligned(tracks: dict[str, Track], hold: float) -> tuple[pd.DataFrame, Instants | None]:
    """A row at each time that was logged, and the rows' lengths if they are periods.

    A value holds until the next, for `hold` s at most.
    """
    at, firsts = np.unique(np.concatenate([t.at for t in tracks.values()]), return_index=True)
    _refuse_size(len(at), len(tracks))
    times = _joined([track.times for track in tracks.values()])[firsts]
    longest = int(hold * SECOND) + 1
    columns = {name: _held(track, at, track.spans(longest)) for name, track in tracks.items()}
    frame, lengths = _frame(times, columns, tracks), None
    if all(track.lengths is not None for track in tracks.values()) and len(frame) == len(at):
        cuts = np.unique(np.concatenate([at, *(t.at + t.spans(0) for t in tracks.values())]))
        lengths = cuts[np.searchsorted(cuts, at, side="right")] - at
    return frame, lengths


def resampled(tracks: dict[str, Track], every: float, hold: float) -> pd.DataFrame:
    """A row for each period, at its start: the mean over time of the values that hold."""
    step, example = max(round(every * SECOND), 1), next(iter(tracks.values())).times
    is_dated = isinstance(example, pd.DatetimeIndex)
    on_clock = {name: _on_clock(track) if is_dated else track for name, track in tracks.items()}
    if not (filled := [track for track in on_clock.values() if track.at.size]):
        return aligned(tracks, hold)[0]
    first = min(int(track.at[0]) for track in filled)
    last = end = max(int(track.at[-1] + track.spans(0)[-1]) for track in filled)
    longest = max(filled, key=lambda track: len(track.at))
    if longest.lengths is None and len(longest.at) > 1:
        # The last value stands for as long as a value usually does.
        end += max(int(np.median(np.diff(longest.at))), 1) - 1
    _refuse_size((last - first) // step, len(tracks))
    zone = example.tz if is_dated else None
    edges = _edges(first, last - 1, step, zone or dt.UTC)
    columns = {n: _means(track, edges, int(hold * SECOND), end) for n, track in on_clock.items()}
    return _frame(stamps(edges[:-1], zone) if is_dated else edges[:-1] / SECOND, columns, tracks)


def _on_clock(track: Track) -> Track:
    """A track at its timestamps as they stand, which for those with no zone are not instants."""
    order = np.argsort(track.times.asi8, kind="stable")
    lengths = None if track.lengths is None else track.lengths[order]
    return Track(track.times.asi8[order], None, track.values[order], False, lengths)


def _edges(first: int, last: int, step: int, zone: dt.tzinfo) -> Instants:
    """The edges of periods that cover two instants. Days and shifts follow the zone's clocks."""
    low, high = stamps(np.array([first, last]), zone).tz_localize(None).asi8.tolist()
    if step <= HOUR:
        return np.arange(first - low % step, last + step + 1, step)
    return np.unique(passes(np.arange(low - low % step, high + step + 1, step), zone)[0])


def _means(track: Track, edges: Instants, hold: int, end: int) -> Any:
    """The mean between each two `edges`, up to the instant `end`. Words take their last value.

    It is weighted by time, since a historian that compresses logs most where a value moves most.
    """
    spans = track.spans(hold)
    if track.values.dtype == object or not track.at.size:
        return _held(track, edges[1:] - 1, spans + edges[1] - edges[0])
    cuts = np.unique(np.concatenate([track.at, track.at + spans, edges, [end]]))
    cuts = cuts[cuts <= min(end, edges[-1])]
    values = _held(track, cuts[:-1], spans)
    weights = np.diff(cuts) * ~np.isnan(values)
    periods = np.searchsorted(edges, cuts[:-1], side="right") - 1
    sums = np.bincount(periods, weights * np.nan_to_num(values), len(edges) - 1)
    covered = np.bincount(periods, weights, len(edges) - 1)
    return sums / np.where(covered > 0, covered, np.nan)


def _refuse_size(rows: int, columns: int) -> None:
    if rows * columns > MAX_VALUES:
        raise InputError(
            f"would have {rows:,} rows of {columns} values, and the limit is {MAX_VALUES:,} "
            'values. Resample it with a longer period, as in: msf read --every "1 min" --out FILE.'
        )


def _joined(parts: Sequence[Any]) -> Any:
    is_dated = isinstance(parts[0], pd.DatetimeIndex)
    return parts[0].append(list(parts[1:])) if is_dated else np.concatenate(parts)


def _held(track: Track, at: Instants, spans: Instants) -> Any:
    """The last value logged by each instant, or NaN if its span has run out."""
    last = np.searchsorted(track.at, at, side="right") - 1
    is_fresh = (last >= 0) & (at < np.append(track.at + spans, 0)[last])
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
