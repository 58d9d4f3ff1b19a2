"""Between what a clock showed and the instant that it was, across the changes of summer time.

A zone of None is this machine's.
"""

import datetime as dt
import re
import time
import zoneinfo
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Instants = NDArray[np.int64]  # µs
SECOND, NEVER = 1_000_000, np.iinfo(np.int64).min  # NEVER stands for a missing time, as NaT does
Zone: TypeAlias = dt.tzinfo | None
HOUR, DAY = 3600 * SECOND, 86400 * SECOND
_QUARTERS_A_DAY = 96
_QUARTER = 900 * SECOND  # clocks change only on the quarter of an hour
# Hours east, for the abbreviations that have one meaning. AST, CST, GST, IST and others have two.
_ABBREVIATED = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2},
    **{"eet": 2, "eest": 3, "msk": 3, "pkt": 5, "sgt": 8, "awst": 8, "jst": 9, "kst": 9},
    **{"aest": 10, "aedt": 11, "edt": -4, "mdt": -6, "pdt": -7},
}
_USUAL = (
    *("Europe/Brussels", "Europe/London", "Europe/Athens", "Australia/Sydney"),
    *("America/New_York", "America/Chicago", "America/Denver", "America/Los_Angeles"),
)


def offset_of(text: str) -> dt.timezone | None:
    """The zone in `UTC`, `+03:00` or `CEST`; None for one that is unknown or has two meanings."""
    if shift := re.fullmatch(r"(?i)(?:utc|gmt)? ?([-+])([01]?\d):?(\d\d)?", text):
        span = dt.timedelta(hours=int(shift[2]), minutes=int(shift[3] or 0))
        return dt.timezone(-span if shift[1] == "-" else span)
    hours = _ABBREVIATED.get(text.lower())
    return None if hours is None else dt.timezone(dt.timedelta(hours=hours))


def named(name: str) -> Zone:
    """The zone with a name such as `Asia/Riyadh`, or None."""
    with suppress(KeyError, OSError, ValueError):
        return zoneinfo.ZoneInfo(name) if "/" in name else None
    return None


def is_abbreviation(text: str) -> bool:
    """Whether a word has the form of a zone's short name, such as `AST`."""
    return text.lower() in _ABBREVIATED or bool(re.fullmatch("[A-Z]{1,4}T", text))


def stamps(at: Instants, zone: Zone = None) -> pd.DatetimeIndex:
    """Instants as timestamps in a zone, or with no zone, clock times as they are."""
    plain = pd.DatetimeIndex(np.asarray(at, np.int64).view("M8[us]"))
    return plain if zone is None else plain.tz_localize("UTC").tz_convert(zone)


def passes(clock: Instants, zone: Zone) -> tuple[Instants, Instants]:
    """When a zone's clocks first and last showed these times.

    The two differ in an hour that is repeated, and are the wrong way round in one that is skipped.
    """
    early, late, is_known = clock.copy(), clock.copy(), clock != NEVER
    quarters, inverse = np.unique(clock[is_known] // _QUARTER, return_inverse=True)
    days, shifts = (
        quarters // _QUARTERS_A_DAY * _QUARTERS_A_DAY,
        np.empty((len(quarters), 2), np.int64),
    )
    starts = np.flatnonzero(np.diff(days, prepend=NEVER // 2)).tolist()
    for start, end in pairwise([*starts, len(days)]):
        first, last = (_shifts(int(quarters[i]), zone) for i in (start, end - 1))
        shifts[start:end] = first
        if first != last or len(set(first)) > 1:  # the clocks change on this day
            shifts[start:end] = [_shifts(int(q), zone) for q in quarters[start:end]]
    early[is_known], late[is_known] = clock[is_known] - shifts[inverse].T
    return early, late


def instants_in(clock: Instants, zone: Zone) -> Instants:
    """The instants of a zone's clock times, with NEVER for one that the clocks skipped.

    When the clocks go back, the order of the rows tells the two passes of the hour apart.
    """
    at, is_known = clock.copy(), clock != NEVER
    early, late = passes(clock[is_known], zone)
    order = slice(None, None, direction(clock[is_known]) or 1)
    at[is_known] = np.where(early > late, NEVER, _resolve_repeats(early[order], late[order])[order])
    return at


def clock_times(at: Instants) -> Instants:
    """What this machine's clock showed at some instants."""
    clock, is_known = at.copy(), at != NEVER
    quarters, inverse = np.unique(at[is_known] // _QUARTER, return_inverse=True)
    offsets = [0] * len(quarters)
    with suppress(OSError, OverflowError):  # a year that the machine cannot place
        offsets = [time.localtime(quarter * 900).tm_gmtoff for quarter in quarters.tolist()]
    clock[is_known] += np.array(offsets, np.int64)[inverse] * SECOND
    return clock


def zone_showing(at: Instants, clock: Instants, likely: Zone = None) -> dt.tzinfo:
    """A zone whose clocks showed these times at these instants, or UTC if none did."""
    order = time_order(at)
    at, offsets = at[order], (clock - at)[order]
    changes = np.flatnonzero(np.diff(offsets))
    # Either side of each change, and enough of the rest to show a change that is missing.
    checked = np.unique([*changes[:50], *changes[:50] + 1, *np.linspace(0, len(at) - 1, 24)])
    wanted = [
        (int(at[i]) / SECOND, int(offsets[i]) / SECOND) for i in checked.astype(int) if at.size
    ]
    for zone in _candidates(likely, offsets):
        shown = (dt.datetime.fromtimestamp(seconds, zone).utcoffset() for seconds, _ in wanted)
        if all(o == dt.timedelta(seconds=w) for o, (_, w) in zip(shown, wanted, strict=True)):
            return zone
    return dt.UTC


def _candidates(likely: Zone, offsets: Instants) -> Iterator[dt.tzinfo]:
    """Zones to try in turn. Those of the large markets lead, for the names of their times."""
    if likely:
        yield likely
    if offsets.size and (offsets == offsets[0]).all():
        yield dt.timezone(dt.timedelta(microseconds=int(offsets[0])))
    yield from map(zoneinfo.ZoneInfo, _USUAL)
    yield from map(zoneinfo.ZoneInfo, sorted(zoneinfo.available_timezones()))


def zoned_if_repeated(times: Any) -> Any:
    """Timestamps with this machine's zone put on, if without it they would repeat an hour."""
    if not isinstance(times, pd.DatetimeIndex) or times.tz or not time.daylight:
        return times
    at, clock = instants(times), times.asi8
    order = time_order(at)
    repeats = (np.diff(at[order]) > 0) & (np.diff(clock[order]) <= 0)
    return stamps(at, zone_showing(at, clock)) if repeats.any() else times


def _shifts(quarter: int, zone: Zone) -> list[int]:
    """How far the clock is ahead of UTC, on the first pass and on the second."""
    seconds = quarter * _QUARTER // SECOND
    if name := getattr(zone, "zone", None):  # pandas 2 has pytz's, which a datetime misreads
        zone = zoneinfo.ZoneInfo(name)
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
    stamped = pd.DatetimeIndex(times).as_unit("us")
    if stamped.tz is not None:
        return stamped.asi8
    at = instants_in(stamped.asi8, None)
    return at if (at == NEVER).sum() == stamped.isna().sum() else stamped.asi8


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
