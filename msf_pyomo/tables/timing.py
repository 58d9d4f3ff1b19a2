"""When each row is: its time, and its length if it stands for a period."""

import datetime as dt
import re
import zoneinfo
from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from msf_pyomo.errors import InputError
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.resolved import setting
from msf_pyomo.quantities import units as u
from msf_pyomo.tables import periods, zones
from msf_pyomo.tables.account import Account
from msf_pyomo.tables.cells import DecimalMark, is_gap
from msf_pyomo.tables.clocks import START, hour_number, side_named
from msf_pyomo.tables.column import CellError, Column, Mask, paired, stacked
from msf_pyomo.tables.names import END, TIME, Heading
from msf_pyomo.tables.roles import Clock, Roles
from msf_pyomo.tables.times import TimeReader, date_of, is_clock, joined, past_midnight
from msf_pyomo.tables.zones import DAY, HOUR, NEVER, SECOND, Instants, Zone

_STATED = re.compile(
    r"(?:(?<![A-Za-z])|(?=UTC))(?i:(utc(?:[-+]\d\d?(?::?\d\d)?)?|gmt[-+]\d\d?(?::?\d\d)?)(?![a-z]))"
    r"|[\[(]([A-Z][a-z]+/[A-Z][\w/]+|[-+]\d\d:?\d\d)[\])]"
)
_SUGGESTED = re.compile(r"[\[(]([A-Z]{2,3}[TZ](?:/[A-Z]{2,3}[TZ])?)[\])]|(?i:(?<![a-z])(gmt)\b)")
# Zones that keep summer time, by the names of their winter's and their summer's.
_SEASONAL = {
    **dict.fromkeys(("CET/CEST", "MEZ/MESZ"), "Europe/Brussels"),
    **{"EET/EEST": "Europe/Athens", "WET/WEST": "Europe/Lisbon", "GMT/BST": "Europe/London"},
}


class When(NamedTuple):
    """Rows' timestamps or seconds, their lengths in µs if they are periods, and those skipped."""

    times: Any
    lengths: Instants | None = None
    is_skipped: Mask | None = None


class Timing:
    """Reads all of a table's time columns together, since they share one order of day and month."""

    def __init__(
        self,
        plant: Plant,
        roles: Roles,
        column: Callable[[int], Column],
        marks: DecimalMark,
        account: Account,
    ) -> None:
        self._plant, self._roles, self._column, self._account = plant, roles, column, account
        self._clocks = list(dict.fromkeys(value.time for value in roles.values))
        last = self._clocks[0][-1]
        self._heading = replace(roles.times[last], unit=self._unit(last), name=TIME)
        name = plant.get("tables.time_zone")
        self._declared: Zone = zoneinfo.ZoneInfo(name) if name else None
        zone_columns = (*self._clocks[0], *roles.end)
        text = " ".join(f"{roles.texts[i]} [{roles.times[i].unit}]" for i in zone_columns)
        self._heading_zone = _STATED.search(text) or _SUGGESTED.search(text)
        seasonal = next((zones.named(z) for pair, z in _SEASONAL.items() if pair in text), None)
        order, form = setting(plant, "tables.date_order"), plant.get("tables.time_format")
        zone = self._declared or seasonal
        self._reader = TimeReader(self._heading, marks, order, zone, form, account)
        self._side = self._side_marked()
        self._may_pass_midnight = self._ends_are_dates = False
        self._starts: dict[Clock, Any] = {}
        self._ends = self._hours = self._lengths = None
        self._known: dict[Clock, When] = {}
        try:
            self._parse()
        except InputError as error:
            if roles.times[last].name or len(self._clocks) > 1 or not roles.is_wide:
                raise
            # Not every study needs the time, but none may take these rows for fresh.
            account.doubts.append(f"The times cannot be read: {error}")
            account.time_fault = str(error)
            unknown = zones.stamps(np.full(len(column(last).codes), NEVER))
            self._known[self._clocks[0]] = When(unknown)

    def _side_marked(self) -> str:
        """Whether a row's one time is the `start` or the `end` of its period, if that is known."""
        roles, clock = self._roles, self._clocks[0]
        text = " ".join(roles.texts[i] for i in clock)
        side, declared = side_named(text), setting(self._plant, "tables.time_marks")
        if declared != "detect" and roles.duration is None:  # a time with a duration is a start
            return declared
        if side == END and not re.search(r"(?i)hour|interval|period|ending|\bhe\b", text):
            if not roles.end:
                self._account.doubt_periods(
                    f'The times under "{text}" are taken as they stand. If they end periods, set '
                    'tables.time_marks to "end", and if not, to "start".'
                )
            return ""
        return side or (START if roles.texts[clock[-1]] == "hh" else "")

    def _unit(self, index: int) -> str:
        return "" if index in self._roles.parts else self._roles.times[index].unit

    def of(self, clock: Clock, rows: Any) -> When:
        """When the `rows` of one series are. That depends on their order, if the clocks go back."""
        if not isinstance(rows, slice):
            return self._when(clock, rows)
        if clock not in self._known:
            self._known[clock] = self._when(clock, rows)
        return self._known[clock]

    def _parse(self) -> None:
        roles, first = self._roles, self._clocks[0]
        if roles.duration is not None:
            column, unit = self._column(roles.duration), roles.times[roles.duration].unit
            unit = unit or ("" if any(map(is_clock, roles.samples[roles.duration])) else "s")
            reader = replace(
                self._reader, heading=Heading(TIME, u.TIME, unit, "duration"), form=None
            )
            seconds = column.read(reader.parse, "duration")
            self._lengths = np.nan_to_num(seconds * SECOND).round().astype(np.int64)
        if roles.parts.get(first[-1]) == "hour":
            self._parse_hours(first)
            return
        columns = [self._joined(clock) for clock in self._clocks]
        if len(columns) == 1:
            columns = self._with_ends(first)
        times = stacked(columns).read(self._reader.parse, self._heading.text)
        count = len(columns[0].codes)
        self._starts = {c: times[k * count : (k + 1) * count] for k, c in enumerate(self._clocks)}
        if len(columns) > len(self._clocks):
            self._ends = times[count:]

    def _parse_hours(self, clock: Clock) -> None:
        """Read hours that are numbered, and the dates beside them."""
        column = self._column(clock[-1])
        self._hours = hours = column.read(_hour_numbers, self._heading.text)
        if not self._side:
            if 0 not in hours and 24 not in hours:
                cause = (
                    "is ambiguous: an hour may be numbered by its start or by its end. In the "
                    'plant file, set tables.time_marks to "start" or "end"'
                )
                raise column.refusal(column.codes >= 0, self._heading.text, cause)
            self._side = START if 0 in hours else END
        if len(clock) == 1:
            self._starts[clock] = np.zeros(len(hours))
        else:
            dates = self._joined(clock[:-1])
            self._starts[clock] = dates.read(self._reader.parse, self._roles.text(clock[0]))

    def _joined(self, clock: Clock, last: Column | None = None) -> Column:
        """A clock's columns as one. `last` takes the place of its last column."""
        columns = {i: self._column(i) for i in clock[:-1]}
        columns[clock[-1]] = last or self._column(clock[-1])
        pieces = []
        for mark, names in (("-", ("year", "month", "day")), (":", ("hour", "minute", "second"))):
            parts = [columns.pop(i) for i in clock if self._roles.parts.get(i) in names]
            pieces.append(
                [reduce(lambda a, b: paired(_joining(mark), a, b), parts)] if parts else []
            )
        date, *time = [*pieces[0], *columns.values(), *pieces[1]]
        return paired(joined, date, time[0]) if time else date

    def _with_ends(self, clock: Clock) -> list[Column]:
        """The column of times, and that of the periods' ends if the table has them."""
        last = self._column(clock[-1])
        may_be_range = isinstance(last.cells, list) and "%z" not in (self._reader.form or "")
        if self._roles.end:
            starts, ends = self._joined(clock), self._joined(self._roles.end)
        elif may_be_range and (sides := periods.ranges_in(last.cells, self._account)):
            first, ends = (replace(last, cells=cells) for cells in sides)
            starts = self._joined(clock, first)
        else:
            return [self._joined(clock)]
        first_end = next((cell for cell in ends.cells if not is_gap(cell)), "")
        self._may_pass_midnight = is_clock(first_end)
        self._ends_are_dates = isinstance(first_end, str) and date_of(first_end) == first_end
        if self._may_pass_midnight and any(map(date_of, starts.cells[:20])):
            ends = paired(lambda start, end: joined(date_of(start), end), starts, ends)
        return [starts, ends]

    def _when(self, clock: Clock, rows: Any) -> When:
        written = self._starts[clock][rows]
        is_period = self._side == END or any(
            given is not None for given in (self._ends, self._hours, self._lengths)
        )
        is_dated = isinstance(written, pd.DatetimeIndex)
        zone = self._zone(written) if is_dated and written.tz is None else dt.UTC
        if not is_dated and self._reader.is_clock:
            written = past_midnight(written)
        if not is_period and (zone is None or not is_dated or written.tz):
            return When(written)
        on_clock = _counts(written)
        if zone is None and not self._is_this_machines(on_clock):
            zone = dt.UTC  # which has no summer time
        at, lengths = self._periods(on_clock, zone, rows, is_dated)
        is_skipped = (at == NEVER) & (on_clock != NEVER)
        if lengths is not None and (wrong := periods.first_overlap(at, lengths)) is not None:
            row = self._column(clock[-1]).rows[rows][wrong]
            why = f"The period of row {row} has no end, or overlaps the next, so no end is used."
            self._account.doubt_periods(why)
            lengths = None
        if not is_dated:
            return When(np.where(at == NEVER, np.nan, at / SECOND), lengths)
        shown = written.tz or self._zone(written)
        times = zones.stamps(zones.clock_times(at) if zone is None else at, shown)
        return When(times, lengths, is_skipped)

    def _is_this_machines(self, on_clock: Instants) -> bool:
        """Whether times with no zone can be this machine's: its clock must have shown them all."""
        if self._hours is not None or self._side == END:
            return True
        early, late = zones.passes(on_clock, None)
        return not (early > late).any()

    def _periods(
        self, on_clock: Instants, zone: Zone, rows: Any, is_dated: bool
    ) -> tuple[Instants, Instants | None]:
        """The instants at which the rows start, and their lengths if the table gives them."""
        if self._hours is not None:
            return self._numbered(on_clock, zone, self._hours[rows], is_dated)
        lengths = None if self._lengths is None else self._lengths[rows]
        if self._side == END and self._ends is None:
            steps = np.abs(np.diff(on_clock[on_clock != NEVER]))
            is_hourly = re.search(r"(?i)(?<!half.)(?<!ter.)hour.?end|\bhe\b", self._heading.text)
            step = HOUR if is_hourly or not steps.any() else int(np.median(steps[steps > 0]))
            ends = periods.ending_at(periods.midnights_moved(on_clock, step), step, zone, None)
            if lengths is None:  # only the plant file can say that uneven periods leave no gaps
                is_declared = "tables.time_marks" in self._plant and not is_hourly
                lengths = periods.since_previous(ends) if is_declared else np.full(len(ends), step)
            self._account.decisions.append("Each time marks a period's end. Its start is shown.")
            return np.where(ends == NEVER, NEVER, ends - lengths), lengths
        at = zones.instants_in(on_clock, zone)
        if self._ends is None:
            return at, lengths
        ends = _counts(self._ends[rows])
        ends = np.where(
            ends == NEVER, NEVER, ends + periods.left_off(on_clock, ends, self._ends_are_dates)
        )
        if self._may_pass_midnight:
            # An end before its start is of the next day, unless the clocks went back between.
            early, late = zones.passes(ends, zone)
            is_before = (ends != NEVER) & (on_clock != NEVER) & (np.maximum(early, late) <= at)
            ends = np.where(is_before, ends + DAY * (1 + (on_clock - ends) // DAY), ends)
        return at, periods.lengths_until(at, on_clock, ends, zone)

    def _numbered(
        self, days: Instants, zone: Zone, hours: Any, is_dated: bool
    ) -> tuple[Instants, Instants | None]:
        """The starts and the lengths of hours that are numbered within their days."""
        self._account.decisions.append(f"Hours are numbered by their {self._side}s.")
        numbers = hours if is_dated else past_midnight(3600.0 * np.minimum(hours, 24)) / 3600
        is_known = (days != NEVER) & ~np.isnan(hours)
        since_midnight = np.nan_to_num(numbers).astype(np.int64) * HOUR
        on_clock = np.where(is_known, days + since_midnight, NEVER)
        counted = np.where(is_known, zones.passes(days, zone)[0] + since_midnight, NEVER)
        if self._side == START:
            starts = periods.most_regular([zones.instants_in(on_clock, zone), counted], HOUR)
        else:
            ends = periods.ending_at(on_clock, HOUR, zone, counted)
            starts = np.where(ends == NEVER, NEVER, ends - HOUR)
        next_days = zones.passes(np.where(is_known, days + DAY, 0), zone)[0]
        is_beyond = is_known & (starts >= next_days) if is_dated else hours > 24
        if is_beyond.any():
            raise InputError(
                f'column "{self._heading.text}" has more hours than its day. If the clocks '
                "changed, check tables.time_zone in the plant file."
            )
        return starts, None if self._side == START else np.full(len(starts), HOUR)

    def _zone(self, written: pd.DatetimeIndex) -> Zone:
        """The zone of timestamps that name none.

        A heading's `UTC`, offset or full name states it. A short name such as `CET` only suggests
        it, as that is often written the year round, and so gives way to the plant file.
        """
        if (found := self._heading_zone) is None:
            return self._declared
        name, doubts = found[found.lastindex or 0], self._account.doubts
        zone = zones.offset_of(name) or zones.named(_SEASONAL.get(name, name))
        on_clock = written.asi8[[0, len(written) // 2, -1]]
        if self._declared is None and zone is None:
            raise InputError(
                f'column "{self._heading.text}": "{name}" is no one time zone. In the plant file, '
                "set tables.time_zone."
            )
        if self._declared is None:
            seasonal = next((z for names, z in _SEASONAL.items() if f"{name}/" in names), "")
            if seasonal and _differ(on_clock, zone, zones.named(seasonal)):
                doubts.append(
                    f"The heading's {name} is taken to hold in summer too. If the clocks change, "
                    f'set tables.time_zone to "{seasonal}" or its like.'
                )
            return zone
        if found.re is _STATED and zone:
            if _differ(on_clock, zone, self._declared):
                doubts.append(f"The heading states {name}, so tables.time_zone is not used.")
            return zone
        if name.partition("/")[0] not in _short_names(self._declared) and zone:
            doubts.append(f"The heading suggests {name}, but tables.time_zone is used.")
        return self._declared


def _counts(times: Any) -> Instants:
    """Timestamps or seconds, in µs as they stand."""
    return times.asi8 if isinstance(times, pd.DatetimeIndex) else zones.instants(times)


def _differ(on_clock: Instants, zone: Zone, other: Zone) -> bool:
    return bool((zones.passes(on_clock, zone)[0] != zones.passes(on_clock, other)[0]).any())


def _short_names(zone: dt.tzinfo) -> set[str | None]:
    """A zone's names in winter and in summer."""
    return {zone.tzname(dt.datetime(2026, month, 1)) for month in (1, 7)}


def _hour_numbers(cells: Any) -> Any:
    numbers = [np.nan if is_gap(cell) else hour_number(cell) for cell in cells]
    if None in numbers:
        raise CellError(numbers.index(None), "is not the number of an hour")
    return np.array(numbers, float)


def _joining(mark: str) -> Callable[[Any, Any], str]:
    """Joins two parts of a date or of a time of day."""

    def join(*parts: Any) -> str:
        texts = (str(part).removesuffix(".0").zfill(2) for part in parts)
        return "" if any(map(is_gap, parts)) else mark.join(texts)

    return join
