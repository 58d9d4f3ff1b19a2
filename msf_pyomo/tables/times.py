"""A time column: timestamps, counts from an epoch, or elapsed time in seconds."""

import datetime as dt
import functools
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from msf_pyomo.errors import InputError
from msf_pyomo.quantities import units as u
from msf_pyomo.tables import zones
from msf_pyomo.tables.account import Account
from msf_pyomo.tables.cells import DecimalMark, is_gap, is_number, read_numbers
from msf_pyomo.tables.column import CellError
from msf_pyomo.tables.dates import DATE, days_of
from msf_pyomo.tables.names import Heading, is_unit, tidy
from msf_pyomo.tables.zones import NEVER, SECOND, Zone, offset_of

# The years 2000 to 2100, as spreadsheets and as Unix count them.
_FIRST_DAY, _LAST_DAY = 36526, 73051
_FIRST_UNIX, _LAST_UNIX = 946_684_800, 4_102_444_800
_PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}
_DAY = 86400
_PLAIN = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d(:\d\d)?", re.ASCII)
_WEEKDAY = (  # in English, German, French and Spanish
    "(?:mon|tue|wed|thu|fri|sat|sun|die|mit|don|fre|sam|son|lun|mar|mer|jeu|ven|dim|mie|jue|vie"
    "|sab|dom)[a-z]{0,7}"
)
_STAMP = re.compile(rf"(?i)(?:{_WEEKDAY},? (?=\d|[a-z]{{3}}))??({DATE})[,:T_ ]*(?:at )?(.*)")
_JAVA = re.compile(rf"(?i){_WEEKDAY} ([a-z]{{3}} \d\d?) (\d\d:\S+(?: \S+)?) (\d{{4}})")
_COMPACT = re.compile(
    r"(20\d\d)(0[1-9]|1[0-2])([0-3]\d)"
    r"(?:[T_ -]?([0-2]\d):?(?:([0-5]\d):?(?:([0-5]\d)\.?(\d{3})?)?)?)?( ?[a-zA-Z+-].*)?"
)
_CLOCK = re.compile(
    r"(?i)(?:(?P<hour>\d+)[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:[.,:]\d+)?))?"
    r" ?(?P<am_pm>[ap]\.?m\.?|[صم])?)? ?"
    r"(?P<zone>(?:utc|gmt)? ?[-+]\d\d?(?::?\d\d)?|[a-z]{1,5})?"
    r"(?: ?[\[(](?P<remark>[\w/ :+-]+)[\])]|(?<=00) utc)?"
)
_FORMAT = "In the plant file, give its form in tables.time_format"


def looks_like_time(cell: Any) -> bool:
    """Whether a cell has the form of a date or of a time of day, readable or not."""
    if not isinstance(cell, str):
        return isinstance(cell, dt.date | dt.time | dt.timedelta)
    text = tidy(cell)
    found = len(text) < 80 and (
        _STAMP.match(text) or re.search(r"\d:\d\d|^20\d{6}[T_-]\d{4}", text)
    )
    return bool(found)


def is_clock(cell: Any) -> bool:
    """Whether a cell is a time of day with no date."""
    is_written = re.match(r"\d+:\d\d|\d\d? ?- ?\d\d?$", tidy(cell))  # or a range of hours
    return isinstance(cell, dt.time | dt.timedelta) or bool(is_written)


def is_counted_time(cell: Any) -> bool:
    """Whether a cell is a number that could be a compact stamp, or a count from 1970."""
    text = _digits(cell)
    if not re.fullmatch(r"\d{8,19}(\.\d+)?|\d\.\d+[eE]\+?\d\d", text):
        return False
    is_unix = any(_FIRST_UNIX < float(text) / n < _LAST_UNIX for n in _PER_SECOND.values())
    return is_unix or bool(_COMPACT.fullmatch(text))


def is_serial_day(cell: Any) -> bool:
    """Whether a cell could be a spreadsheet's date and time that lost its format."""
    day = re.fullmatch(r"(\d{5})[.,]\d+", _digits(cell))
    return bool(day and _FIRST_DAY < int(day[1]) < _LAST_DAY)


def _digits(cell: Any) -> str:
    """A cell's text, with a whole number written out in full."""
    return f"{cell:.0f}" if isinstance(cell, float) and cell.is_integer() else tidy(cell)


def date_of(cell: Any) -> str:
    """The date in a timestamp, as it is written, or nothing."""
    try:
        return _split_stamp(cell)[0]
    except ValueError:
        return ""


def joined(date: Any, clock: Any) -> str:
    """One cell from a date and a time of day."""
    if isinstance(clock, dt.timedelta):  # as a workbook gives 24:00
        minutes, seconds = divmod(clock.total_seconds(), 60)
        clock = f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if is_gap(date) or is_gap(clock):
        return ""
    return f"{_digits(date).removesuffix(' 00:00:00')} {tidy(clock)}"


@dataclass
class TimeReader:
    """Reads one table's times, and notes in `account` what it decides.

    `order`, `zone` and `form` are the plant file's `tables.date_order`, `tables.time_zone` and
    `tables.time_format`.
    """

    heading: Heading
    marks: DecimalMark
    order: str
    zone: Zone
    form: str | None
    account: Account
    is_clock: bool = False  # whether the cells turned out to be times of day

    def parse(self, cells: Any) -> Any:
        """Timestamps if the first cell that holds anything is one, and otherwise seconds."""
        if isinstance(cells, pd.DatetimeIndex):
            return cells.as_unit("us")
        first = next((cell for cell in cells if not is_gap(cell)), "")
        if self.form and not isinstance(first, dt.date):
            return self._formatted(cells)
        if is_clock(first):
            self.is_clock = True
            return np.array([self._duration(i, cell) for i, cell in enumerate(cells)])
        if looks_like_time(first) or self._is_compact(first, cells):
            return self._timestamps(cells)
        return self._numbers(cells) if tidy(first) else np.full(len(cells), np.nan)

    def _formatted(self, cells: Sequence[Any]) -> pd.DatetimeIndex:
        """Timestamps in the form that `tables.time_format` gives."""
        texts = [None if is_gap(cell) else _digits(cell) for cell in cells]
        is_zoned = "%z" in str(self.form).lower()
        stamps = pd.to_datetime(texts, format=self.form, errors="coerce", utc=is_zoned)
        if wrong := np.flatnonzero(stamps.isna() & pd.notna(texts)).tolist():
            raise CellError(
                wrong[0], f'does not have the form of tables.time_format, "{self.form}"'
            )
        stamps = stamps.as_unit("us")
        if not is_zoned:
            return stamps
        form = re.sub("(?i)%z", "", str(self.form))  # the clock's time alone shows the offset
        clock = pd.to_datetime(texts, format=form, errors="coerce", exact=False).as_unit("us")
        return stamps.tz_convert(zones.zone_showing(stamps.asi8, clock.asi8, self.zone))

    def _is_compact(self, first: Any, cells: Sequence[Any]) -> bool:
        """Whether the cells are stamps such as `20260314183000`, and not counts from 1970."""
        text = _digits(first)
        if not _COMPACT.fullmatch(text) or is_unit(self.heading.unit, u.TIME):
            return False
        if len(text) != 10:
            return len(text) not in (13, 16, 19) or not text.isdigit()
        if all(is_gap(cell) or _COMPACT.fullmatch(_digits(cell)) for cell in cells):
            raise CellError(
                list(cells).index(first),
                f"is ambiguous: it may be seconds from 1970, or a date and an hour. {_FORMAT}, "
                'as "%Y%m%d%H", or head the column "time [s]"',
            )
        return False

    def _numbers(self, cells: Sequence[Any]) -> Any:
        """Numbers as timestamps if their size shows that they count from 1970, or else seconds."""
        unit = self.heading.unit.replace("μ", "u")
        unit = re.sub(r"(?i)\b(unix|epoch|utc|gmt)\b|[, ]", "", unit)
        if unit and unit not in _PER_SECOND and not is_unit(unit, u.TIME):
            raise InputError(f'column "{self.heading.text}": "{unit}" is not a unit of time.')
        elapsed_unit = "" if unit in _PER_SECOND else unit
        try:
            numbers = read_numbers(cells, replace(self.heading, unit=elapsed_unit), self.marks)
        except CellError as error:
            cause = f"{error}. If it is a date: {_FORMAT.lower()}"
            raise CellError(error.position, cause) from None
        for i in np.flatnonzero(np.isnan(numbers)).tolist():
            if not is_gap(cells[i]):
                raise CellError(i, "is not a time")
        if elapsed_unit or np.isnan(numbers).all():
            return numbers
        least, most = np.nanmin(numbers), np.nanmax(numbers)
        for name, size in _PER_SECOND.items():
            if unit in ("", name) and _FIRST_UNIX < least / size <= most / size < _LAST_UNIX:
                self._refuse_rounded(cells)
                self.account.decisions.append(f"Times count {name} from 1970, in UTC.")
                counts = np.nan_to_num(numbers * (SECOND / size)).round().astype(np.int64)
                counts[np.isnan(numbers)] = NEVER
                return zones.stamps(counts, self.zone or dt.UTC)
        if not unit and (_FIRST_DAY < least <= most < _LAST_DAY or most > _FIRST_UNIX):
            raise CellError(
                int(np.nanargmax(numbers) if most > _FIRST_UNIX else np.nanargmin(numbers)),
                "is ambiguous: it may be seconds, or a date that lost its format. Save the column "
                'as dates, or head it "time [s]"',
            )
        return numbers / _PER_SECOND.get(unit, 1)

    @staticmethod
    def _refuse_rounded(cells: Sequence[Any]) -> None:
        if isinstance(cells, list) and re.fullmatch(r"\d[.,]\d{0,6}[eE]\+?\d\d", tidy(cells[0])):
            raise CellError(0, "has lost its last digits in a spreadsheet. Export the file again")

    def _duration(self, position: int, cell: Any) -> float:
        """The seconds in a cell such as `01:30:00`. The heading's unit says what `5:00` means."""
        if is_gap(cell):
            return np.nan
        if isinstance(cell, dt.timedelta):
            return cell.total_seconds()
        text, unit = tidy(cell), self.heading.unit.lower()
        if short := re.fullmatch(r"(\d+):(\d\d([.,]\d+)?)", text):
            size = u.conversion(unit, u.TIME)[0] if is_unit(unit, u.TIME) else 3600
            if size == 1 and not short[3]:
                raise CellError(
                    position, 'is ambiguous: head the column "time [mm:ss]" or "[hh:mm]"'
                )
            if size == 60 or short[3] or unit in ("mm:ss", "m:ss", "m:s", "min:s", "min:sec"):
                return 60 * int(short[1]) + float(short[2].replace(",", "."))
        clock = _CLOCK.fullmatch(text)
        if not clock or not clock["hour"] or clock["zone"] or clock["remark"]:
            raise CellError(position, "is not a time such as 01:30:00 or 2026-03-14 06:00")
        return _seconds(clock)

    def _timestamps(self, cells: Sequence[Any]) -> pd.DatetimeIndex:
        """Timestamps from cells that each have a date, and perhaps a time of day and a zone."""
        with suppress(TypeError, ValueError):  # the slow way below names the row
            if all(map(_PLAIN.fullmatch, cells)):
                return pd.DatetimeIndex(np.array(cells, dtype="datetime64[us]"))
        dates: dict[str, int] = {}  # each with the first cell that has it
        parts: list[tuple[int, int, str]] = []
        for i, cell in enumerate(cells):
            try:
                date, rest = _split_stamp(cell)
                parts.append((dates.setdefault(date, i), *_time_of_day(rest)))
            except ValueError:
                raise CellError(
                    i, f"is not a date and time such as 2026-03-14 06:00. {_FORMAT}"
                ) from None
        days = np.full(len(parts), NEVER)
        dated = {date: i for date, i in dates.items() if date}
        days[list(dated.values())] = days_of(dated, self.order, self.account)
        firsts, clocks, written = (np.array(part) for part in zip(*parts, strict=True))
        wall = np.where(days[firsts] != NEVER, days[firsts] * _DAY * SECOND + clocks, NEVER)
        return self._zoned(wall, written)

    def _zoned(self, wall: Any, written: Any) -> pd.DatetimeIndex:
        """Timestamps from clock times in µs and each one's zone as `written`."""
        is_known = wall != NEVER
        names = np.unique(written[is_known]).tolist()
        named = {name: offset_of(name) or zones.named(name) for name in names}
        for name, zone in named.items():
            if not zone and (name or any(named.values())) and not self.zone:
                cause = f'is ambiguous: "{name}" may be one of several time zones'
                cause = cause if name else "has no time zone, though other rows have one"
                at = int((is_known & (written == name)).argmax())
                raise CellError(at, f"{cause}. In the plant file, set tables.time_zone")
        if not any(named.values()):
            return zones.stamps(wall)
        instants = wall.copy()
        for name, zone in named.items():
            in_zone = is_known & (written == name)
            instants[in_zone] = zones.instants_in(wall[in_zone], zone or self.zone)
        likely = self.zone or named[names[0]]
        return zones.stamps(instants, zones.zone_showing(instants, wall, likely))


def _split_stamp(cell: Any) -> tuple[str, str]:
    """A timestamp's date and the rest, or nothing for a gap."""
    text = _digits(cell)
    if not (stamp := _STAMP.fullmatch(text)):
        if java := _JAVA.fullmatch(text):
            return f"{java[1]} {java[3]}", java[2]
        if compact := _COMPACT.fullmatch(text):
            year, month, day, *clock, thousandths, zone = compact.groups("")
            time = ":".join(part or "00" for part in clock)
            return f"{year}-{month}-{day}", f"{time}.{thousandths or 0}{zone}"
        if is_gap(text) and not is_number(text):
            return "", ""
        raise ValueError(text)
    return stamp[1], stamp[2]


@functools.lru_cache(maxsize=4096)
def _time_of_day(text: str) -> tuple[int, str]:
    """Microseconds from midnight, and the zone as written. All of the text must mean something."""
    clock = _CLOCK.fullmatch(text)
    if not clock or _seconds(clock) > _DAY or int(clock["minute"] or 0) > 59:
        raise ValueError(text)
    zone, remark = clock["zone"] or "", clock["remark"] or ""
    if remark.endswith(" Time"):  # as a browser follows an offset with "Arabian Standard Time"
        remark = "" if zone else remark
    for name in filter(None, (zone, remark)):
        if not (offset_of(name) or zones.is_abbreviation(name) or zones.named(name)):
            raise ValueError(text)
    if clock["am_pm"] and clock["am_pm"][0] in "aA" and int(clock["hour"]) > 12:
        raise ValueError(text)
    return round(_seconds(clock) * SECOND), zone or remark


def _seconds(clock: re.Match[str]) -> float:
    """The seconds from midnight, for a match of `_CLOCK`."""
    hours = int(clock["hour"] or 0)
    if clock["am_pm"]:
        hours = hours % 12 + (12 if clock["am_pm"][0] in "pPم" else 0)
    seconds = float(re.sub("[,:]", ".", clock["second"] or "0"))
    return 3600 * hours + 60 * int(clock["minute"] or 0) + seconds


def past_midnight(seconds: Any) -> Any:
    """Add a day wherever times of day pass midnight, whether they run forward or back."""
    is_known = ~np.isnan(seconds)
    steps = np.diff(seconds[is_known])
    if not steps.size or seconds[is_known].max() > _DAY:
        return seconds
    is_back, is_forward = steps < -_DAY / 2, steps > _DAY / 2
    if (is_back | (steps >= 0)).all():
        days = np.cumsum([0, *is_back])
    elif (is_forward | (steps <= 0)).all():
        days = is_forward.sum() - np.cumsum([0, *is_forward])
    else:
        return seconds
    counted = seconds.copy()
    counted[is_known] += _DAY * days
    return counted
