"""A time column: elapsed time in seconds, or timestamps."""

import datetime as dt
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from msf_pyomo.errors import InputError
from msf_pyomo.quantities import units as u
from msf_pyomo.tables.cells import CellError, DecimalMark, is_gap, read_numbers
from msf_pyomo.tables.headers import Heading, is_unit, tidy

# The years 2000 to 2100, as spreadsheets and as Unix count them.
_SERIAL_DAYS, _UNIX_SECONDS = (36526, 73051), (946_684_800, 4_102_444_800)
_PLAIN = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d(:\d\d)?")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?!\d)[,T ]*(.*)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)(?!\d)[, ]*(.*)")
_MONTH = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_NAMED = re.compile(
    rf"(?:[a-z]+,? )?(?:(?P<d>\d\d?)[-. ]*(?P<m>{_MONTH})[a-z]*|(?P<m2>{_MONTH})[a-z]*\.? "
    r"(?P<d2>\d\d?))[-., ]+(?P<y>\d{4}|\d\d)(?![\d:])[,: ]*(?P<rest>.*)",
    re.IGNORECASE,
)
_CLOCK = re.compile(
    r"(?:(\d+):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]\.?m\.?)?)? ?"
    r"(z|utc|gmt|(?:utc|gmt)?[-+]\d\d?(?::?\d\d)?)?",
    re.IGNORECASE,
)


def read_times(
    cells: Sequence[Any], heading: Heading, marks: DecimalMark, order: str, zone: str | None
) -> Any:
    """Timestamps if the first cell that holds anything is one, and otherwise seconds."""
    if isinstance(cells, pd.DatetimeIndex):
        return _in_zone(cells, heading, zone)
    first = next((cell for cell in cells if not is_gap(cell)), "")
    text = tidy(first)
    if isinstance(first, dt.date) or any(p.match(text) for p in (_YEAR_FIRST, _YEAR_LAST, _NAMED)):
        return _in_zone(_timestamps(cells, order), heading, zone)
    if isinstance(first, dt.time | dt.timedelta) or ":" in text:
        return np.array([_duration(i, cell, heading) for i, cell in enumerate(cells)])
    if heading.unit and text and not is_unit(heading.unit, u.TIME):
        raise InputError(f'column "{heading.text}": "{heading.unit}" is not a unit of time.')
    seconds = read_numbers(cells, heading if text else replace(heading, unit=""), marks)
    if heading.unit or np.isnan(seconds).all():
        return seconds
    least, most = np.nanmin(seconds), np.nanmax(seconds)
    if _SERIAL_DAYS[0] < least <= most < _SERIAL_DAYS[1]:
        raise CellError(
            int(np.nanargmin(seconds)),
            "is ambiguous: it may be seconds, or a date that lost its format. Save the column as "
            'dates, or head it "time [s]"',
        )
    is_unix = _UNIX_SECONDS[0] < least <= most < _UNIX_SECONDS[1]
    return pd.to_datetime(seconds, unit="s", utc=True).as_unit("us") if is_unix else seconds


def joined(dates: Sequence[Any], clocks: Sequence[Any]) -> list[str]:
    """One column from a Date column and a Time column."""
    return [
        ""
        if is_gap(date) or is_gap(clock)
        else f"{tidy(date).removesuffix(' 00:00:00')} {tidy(clock)}"
        for date, clock in zip(dates, clocks, strict=True)
    ]


def _duration(position: int, cell: Any, heading: Heading) -> float:
    if is_gap(cell):
        return np.nan
    if isinstance(cell, dt.timedelta):
        return cell.total_seconds()
    clock = _CLOCK.fullmatch(tidy(cell))
    if not clock or not clock[1] or clock[5]:
        raise CellError(position, "is not a time such as 01:30:00 or 2026-03-14 06:00")
    return _seconds(clock) / (60 if heading.unit.lower() == "mm:ss" else 1)


def _seconds(clock: re.Match[str]) -> float:
    hours = int(clock[1] or 0)
    if clock[4]:
        hours = hours % 12 + 12 * (clock[4][0] in "pP")
    return 3600 * hours + 60 * int(clock[2] or 0) + float((clock[3] or "0").replace(",", "."))


def _timestamps(cells: Sequence[Any], order: str) -> pd.DatetimeIndex:
    texts = [tidy(cell) for cell in cells]
    if all(map(_PLAIN.fullmatch, texts)):
        with suppress(ValueError):  # the slow way below names the row
            return pd.DatetimeIndex(np.array(texts, dtype="datetime64[us]"))
    is_day_first = _is_day_first(texts, order)
    stamps: list[dt.datetime | None] = []
    for i, text in enumerate(texts):
        try:
            stamps.append(None if is_gap(text) else _timestamp(text, is_day_first))
        except (ValueError, OverflowError):
            raise CellError(i, "is not a date and time such as 2026-03-14 06:00") from None
    zoned = {stamp.tzinfo is not None: i for i, stamp in enumerate(stamps) if stamp}
    if len(zoned) > 1:
        raise CellError(zoned[False], "has no time zone, though other rows have one")
    return pd.DatetimeIndex(pd.to_datetime(stamps, utc=True in zoned))


def _is_day_first(texts: list[str], order: str) -> bool:
    if order != "detect":
        return order == "day_first"
    dates = {i: match for i, text in enumerate(texts) if (match := _YEAR_LAST.match(text))}
    if any(int(date[1]) > 12 or date[2] == "." for date in dates.values()):
        return True
    if not any(int(date[3]) > 12 for date in dates.values()):
        for i, date in dates.items():
            if int(date[1]) != int(date[3]):
                raise CellError(
                    i,
                    "is ambiguous: the day or the month may come first. In the plant file, set "
                    'tables.date_order to "day_first" or "month_first"',
                )
    return False


def _timestamp(text: str, is_day_first: bool) -> dt.datetime:
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day, rest = match.groups()
    elif match := _YEAR_LAST.fullmatch(text):
        month, day = (match[3], match[1]) if is_day_first else (match[1], match[3])
        year, rest = match[4], match[5]
    elif match := _NAMED.fullmatch(text):
        month = str(_MONTH.split("|").index((match["m"] or match["m2"]).lower()) + 1)
        year, day, rest = match["y"], match["d"] or match["d2"], match["rest"]
    else:
        raise ValueError(text)
    clock = _CLOCK.fullmatch(rest)
    if not clock or _seconds(clock) > 86400 or int(clock[2] or 0) > 59:
        raise ValueError(text)
    midnight = dt.datetime(int(year) + 2000 * (len(year) == 2), int(month), int(day))
    stamp = midnight + dt.timedelta(seconds=_seconds(clock))
    return stamp.replace(tzinfo=_offset(clock[5])) if clock[5] else stamp


def _offset(text: str) -> dt.timezone:
    shift = re.search(r"([-+])(\d\d?):?(\d\d)?$", text)
    if not shift:
        return dt.UTC
    span = dt.timedelta(hours=int(shift[2]), minutes=int(shift[3] or 0))
    return dt.timezone(-span if shift[1] == "-" else span)


def _in_zone(stamps: pd.DatetimeIndex, heading: Heading, zone: str | None) -> pd.DatetimeIndex:
    """Timestamps whose zone is known come out in UTC; the others stay as they were written."""
    stamps = stamps.as_unit("us")
    if stamps.tz is None and re.fullmatch(r"(?i)(utc|gmt)([-+]\d\d?(:?\d\d)?)?", heading.unit):
        stamps = stamps.tz_localize(_offset(heading.unit))
    elif stamps.tz is None and zone:
        try:
            stamps = stamps.tz_localize(zone, ambiguous="infer", nonexistent="NaT")
        except ValueError:  # the hour that the clocks repeat, and too few rows to tell which
            stamps = stamps.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
    return stamps if stamps.tz is None else stamps.tz_convert("UTC")
