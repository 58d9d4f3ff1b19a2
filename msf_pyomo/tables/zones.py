"""From what a clock showed to the instant that it was, across the changes of summer time."""

import datetime as dt
import re
import zoneinfo
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Instants = NDArray[np.int64]  # µs
SECOND, NEVER = 1_000_000, np.iinfo(np.int64).min  # NEVER stands for a missing time, as NaT does
_DAY = 96  # quarters of an hour
_QUARTER = 900 * SECOND  # clocks change only on the quarter of an hour
# Hours east, for the abbreviations that have one meaning. AST, CST, GST, IST and others have two.
_ABBREVIATED = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2},
    **{"eet": 2, "eest": 3, "msk": 3, "pkt": 5, "sgt": 8, "awst": 8, "jst": 9, "kst": 9},
    **{"aest": 10, "aedt": 11, "edt": -4, "mdt": -6, "pdt": -7},
}


def offset_of(text: str) -> dt.timezone | None:
    """The zone in `UTC`, `+03:00` or `CEST`; None for one that is unknown or has two meanings."""
    if shift := re.fullmatch(r"(?i)(?:utc|gmt)? ?([-+])([01]?\d):?(\d\d)?", text):
        span = dt.timedelta(hours=int(shift[2]), minutes=int(shift[3] or 0))
        return dt.timezone(-span if shift[1] == "-" else span)
    hours = _ABBREVIATED.get(text.lower())
    return None if hours is None else dt.timezone(dt.timedelta(hours=hours))


def in_utc(stamps: pd.DatetimeIndex, zone: str | None) -> pd.DatetimeIndex:
    """Convert a zone's clock times to UTC. With no zone, they are taken as this machine's.

    A time that the clocks skipped becomes NaT. When the clocks go back, the order of the rows tells
    the two passes of the repeated hour apart.
    """
    wall, is_known = stamps.as_unit("us").asi8.copy(), ~stamps.isna()
    quarters, inverse = np.unique(wall[is_known] // _QUARTER, return_inverse=True)
    info, days = zoneinfo.ZoneInfo(zone) if zone else None, quarters // _DAY * _DAY
    shifts = np.empty((len(quarters), 2), np.int64)
    starts = np.flatnonzero(np.diff(days, prepend=NEVER // 2)).tolist()
    for start, end in pairwise([*starts, len(days)]):
        first, last = (_shifts(int(quarters[i]), info) for i in (start, end - 1))
        shifts[start:end] = first
        if first != last or len(set(first)) > 1:  # the clocks change on this day
            shifts[start:end] = [_shifts(int(q), info) for q in quarters[start:end]]
    early, late = wall[is_known] - shifts[inverse].T
    order = slice(None, None, direction(wall[is_known]) or 1)
    chosen = _resolve_repeats(early[order], late[order])[order]
    wall[is_known] = np.where(early > late, NEVER, chosen)
    return pd.DatetimeIndex(wall.view("M8[us]"), tz="UTC")


def _shifts(quarter: int, zone: dt.tzinfo | None) -> list[int]:
    """How far the clock is ahead of UTC, on the first pass and on the second."""
    seconds = quarter * _QUARTER // SECOND
    try:
        clock = dt.datetime(1970, 1, 1, tzinfo=zone) + dt.timedelta(seconds=seconds)
        return [round(seconds - clock.replace(fold=fold).timestamp()) * SECOND for fold in (0, 1)]
    except (OSError, OverflowError, ValueError):  # a year that the machine cannot place
        return [0, 0]


def _resolve_repeats(early: Instants, late: Instants) -> Instants:
    """Choose each row's instant: `early` until the clock goes back, and `late` from then on.

    The rows run forward in time. The two instants differ only in an hour that is repeated.
    """
    chosen, twice = early.copy(), np.flatnonzero(early < late)
    breaks = (np.diff(twice) > 1) | (np.abs(np.diff(early[twice])) > 8 * _QUARTER)
    for run in np.split(twice, np.flatnonzero(breaks) + 1) if twice.size else ():
        steps = np.diff(early[run])
        back = np.flatnonzero(steps < 0 if (steps < 0).any() else steps == 0)
        # With no step back, the rows all belong with their neighbour before, or else after.
        is_late = run[0] == 0 and run[-1] + 1 < len(early)
        if back.size or is_late:
            second = run[back[0] + 1 :] if back.size else run
            chosen[second] = late[second]
    return chosen


def direction(instants: Instants) -> int:
    """1 where time mostly runs down the table, -1 where the newest is first, and else 0."""
    return int(np.sign(np.sign(np.diff(instants)).sum()))


def instants(times: Any) -> Instants:
    """Timestamps or seconds as microseconds that no clock change disturbs, with NEVER for a gap.

    Timestamps that name no zone are this machine's, unless its clock never showed some of them.
    """
    if times.dtype.kind != "M":
        seconds = np.asarray(times, float)
        counts = np.nan_to_num(seconds * SECOND).round()
        return np.where(np.isnan(seconds), NEVER, counts).astype(np.int64)
    stamps = pd.DatetimeIndex(times).as_unit("us")
    if stamps.tz is None:
        utc = in_utc(stamps, None)
        stamps = utc if utc.isna().sum() == stamps.isna().sum() else stamps
    return stamps.asi8


def time_order(at: Instants) -> NDArray[np.intp]:
    """The positions of the instants that are known, oldest first."""
    return np.argsort(at, kind="stable")[(at == NEVER).sum() :]


def newest(times: Any) -> int:
    """The position of the latest row, which may be one with no time at the table's newest end."""
    at = instants(times)
    way = direction(at[at != NEVER])
    if way >= 0 and at[-1] == NEVER:
        return len(at) - 1
    if way <= 0 and at[0] == NEVER:
        return 0
    return int(at.argmax() if way < 0 else len(at) - 1 - at[::-1].argmax())
