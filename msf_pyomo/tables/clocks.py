"""Which columns hold times, and which of them is each value's.

A clock, here, is the indices of the columns that give one time: a single column, that of the date
and that of the time of day, or one for each part from the year to the second.
"""

import re
from itertools import pairwise
from typing import Any

from msf_pyomo.errors import InputError
from msf_pyomo.quantities import units as u
from msf_pyomo.tables.account import MORE_TIMES
from msf_pyomo.tables.names import DATE, END, TIME, Heading, is_unit, recognise, tidy, unit_text
from msf_pyomo.tables.roles import TIME_WORDS, Clock, Roles, Value, is_about, says_time
from msf_pyomo.tables.times import is_clock, is_counted_time, is_serial_day, looks_like_time

START = "start"
_SIDES = {
    END: ("end(?:ing|ed|e)?|stop", "to|until|he|bis"),
    START: ("start|begin(?:ning)?|anfang", "from|hb|von"),
}
# In order, so that the first `MM` is the month and the second the minute.
_PARTS = {
    "year": "yy|yyyy|yr|year",
    "month": "mm|mo|month",
    "day": "dd|dy|day",
    "hour": r"hh|h[eb]|(?:delivery |opr |trad(?:e|ing) )?(?:hour|hr|h?ora|heure|stunde)"
    r" ?(?:end|begin|start)?(?:n?ing)?",
    "minute": "mm|mn|min|minute",
    "second": "ss|sec|second",
}


def side_named(text: str) -> str:
    """Whether a heading says that its times are the `start` or the `end` of periods, or nothing."""
    words = _words(re.sub(r"[\[(]", " ", text))
    for side, (anywhere, leading) in _SIDES.items():
        pattern = rf"(?:\b|hour|interval|period|time|date)(?:{anywhere})(?:\b|time|date)"
        if re.search(rf"{pattern}|\b(?:{leading})\b", words):
            return side
    return ""


def _words(text: str) -> str:
    """A heading in lower case, with spaces between its words, and without its brackets."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"[\[(].*", "", text))
    return " ".join(re.findall(r"[^\W_]+", text.lower()))


def _bracketed(text: str) -> str:
    return unit_text(found[0]) if (found := re.search(r"[\[(].*", text)) else ""


def hour_number(cell: Any) -> int | None:
    """The number in a cell such as `7` or `HE07`, if it can be that of an hour."""
    found = re.fullmatch(r"(?i)(?:h[eb]? ?)?(\d\d?)(?:\.0)?", tidy(cell))
    return int(found[1]) if found and int(found[1]) <= 25 else None


def discover_times(roles: Roles, unassigned: dict[int, str]) -> None:
    """Move the columns that hold times, or parts of them, from `unassigned` to `roles.times`."""
    for i, text in list(unassigned.items()):
        if _words(text) == "duration":
            continue
        cells = [cell for cell in roles.samples[i] if re.search(r"\d", str(cell))]
        is_likely = not text or i == 0 or says_time(text)
        found = [looks_like_time(c) or (is_likely and is_counted_time(c)) for c in cells]
        is_serial = (not text or says_time(text)) and any(map(is_serial_day, cells))
        is_range = re.fullmatch(f"hours|{_PARTS['hour']}", _words(text)) and any(
            map(is_clock, cells)
        )
        unit = _bracketed(text) if is_unit(_bracketed(text), u.TIME) else ""
        is_elapsed = unit and len(_words(text).split()) <= 2 and side_named(text)
        if is_serial or is_range or is_elapsed or (cells and 2 * sum(found) >= len(cells)):
            roles.times[i] = Heading("", u.TIME, unit if is_elapsed else "", roles.text(i))
            del unassigned[i]
    _discover_parts(roles, unassigned)
    for i, text in list(unassigned.items()):
        if roles.times and _words(text) == "duration":
            roles.duration, roles.times[i] = i, Heading("", u.TIME, _bracketed(text), text)
            del unassigned[i]
    # A tag may head the first column of a pair, which is that of its times.
    for value in roles.values:
        cells = roles.samples[value.index]
        if cells and looks_like_time(cells[-1]) and unassigned.get(value.index + 1) == "":
            roles.times[value.index] = Heading("", u.TIME, text=roles.text(value.index))
            value.index += 1
            del unassigned[value.index]


def _discover_parts(roles: Roles, unassigned: dict[int, str]) -> None:
    """Find the columns of years, months, days, hours and so on, where together they make a time."""
    found: dict[str, int] = {}
    for i, text in unassigned.items():
        names = (n for n in _PARTS if n not in found and re.fullmatch(_PARTS[n], _words(text)))
        if name := next(names, ""):
            found[name] = i
    if not found.keys() >= {"year", "month", "day"}:
        found = {name: i for name, i in found.items() if name in ("hour", "minute", "second")}
    for i, heading in roles.times.items():  # the plant file's tag may name a column of hours
        is_hours = re.fullmatch(_PARTS["hour"], _words(heading.text)) or _dates(roles)
        if _is_tagged(roles, i) and is_hours and not heading.unit and _holds_hours(roles, i):
            found["hour"] = i
    if "hour" not in found or not _holds_hours(roles, found["hour"]):
        found = {name: i for name, i in found.items() if name in ("year", "month", "day")}
    if "hour" in found and side_named(roles.texts[found["hour"]]) == END:
        found.pop("minute", None)  # which would be within the hour before
    if "minute" not in found:
        found.pop("second", None)
    for name, i in found.items():
        roles.parts[i] = name
        if unassigned.pop(i, None) is not None:
            roles.times[i] = Heading("", u.TIME, text=roles.text(i))


def _holds_hours(roles: Roles, index: int) -> bool:
    return bool(roles.samples[index]) and None not in map(hour_number, roles.samples[index])


def _is_tagged(roles: Roles, index: int) -> bool:
    return bool(roles.times[index].name) and not recognise(roles.texts[index], {})


def assign_times(roles: Roles) -> None:
    """Give each value its own clock if all have one, and otherwise one clock to them all."""
    clocks = _clocks(roles)
    chosen = (
        [_clock_of(roles, value, clocks) for value in roles.values] if len(clocks) > 1 else [()]
    )
    if not all(chosen):
        start, roles.end = _common_clock(roles, clocks)
        chosen = [start] * len(roles.values)
    for value, clock in zip(roles.values, chosen, strict=True):
        value.time = clock
    for i in set(roles.times).difference(*chosen, roles.end, [roles.duration]):
        roles.unused[i] = MORE_TIMES
        del roles.times[i]


def _first_cell(roles: Roles, index: int) -> Any:
    return next((cell for cell in roles.samples[index] if re.search(r"\d", str(cell))), "")


def _dates(roles: Roles) -> list[int]:
    """The columns of dates with no time of day."""
    return [
        i
        for i in sorted(roles.times.keys() - roles.parts.keys() - {roles.duration})
        if (looks_like_time(cell := _first_cell(roles, i)) or is_counted_time(cell))
        and not is_clock(cell)
        and not any(":" in re.sub("[ T]0?0:00(:00)?$", "", str(c)) for c in roles.samples[i])
    ]


def _clocks(roles: Roles) -> list[Clock]:
    """The time columns, with each date joined to its time of day."""
    place = {name: i for i, name in roles.parts.items()}
    whole = sorted(roles.times.keys() - roles.parts.keys() - {roles.duration})
    times: list[Clock] = [(i,) for i in whole if is_clock(_first_cell(roles, i))]
    named = [i for i in whole if roles.times[i].name == DATE and (i,) not in times]
    dates: list[Clock] = [(i,) for i in sorted({*_dates(roles), *(named if times else ())})]
    for clocks, names in ((dates, ("year", "month", "day")), (times, ("hour", "minute", "second"))):
        if parts := tuple(place[name] for name in names if name in place):
            clocks.append(parts)
    found = []
    for time in times:
        date = min(dates, key=lambda date: abs(date[-1] - time[0]), default=())
        found.append((*date, *time))
        dates = [other for other in dates if other != date]
    rest = [(i,) for i in whole if not any(i in clock for clock in (*found, *dates))]
    return sorted([*found, *dates, *rest])


def _common_clock(roles: Roles, clocks: list[Clock]) -> tuple[Clock, Clock]:
    """The clock for all values, and that of the periods' ends if there is one.

    It is chosen by the plant file's tag, else by its heading, and else it is the first.
    """

    def rank(clock: Clock) -> tuple[bool, ...]:
        names = [roles.times[i].name for i in clock]
        is_tagged = any(_is_tagged(roles, i) for i in clock) and END not in names
        return is_tagged, TIME in names, DATE in names, END not in names

    if len(clocks) > 1:  # beside a whole time, an hour's number is only a help to the reader
        clocks = [clock for clock in clocks if roles.parts.get(clock[0]) != "hour"]
    best = [clock for clock in clocks if rank(clock) == max(map(rank, clocks))]
    for start, end in ((a, b) for a in clocks for b in clocks if a != b and best[0] in (a, b)):
        if _is_end_of(roles, start, end):
            return start, end
    if len(best) > 1 and any(rank(best[0])[:3]):
        rivals = " and ".join(f'"{roles.text(clock[-1])}"' for clock in best)
        raise InputError(
            f"the columns {rivals} are both time. Remove one, or in the plant file name the right "
            "one in tags.time."
        )
    return best[0] if best else (), ()


def _is_end_of(roles: Roles, start: Clock, end: Clock) -> bool:
    """Whether one clock ends what the other starts.

    It does if it is named so, if both headings say so, or if each of its times is the next start.
    """
    texts = [roles.texts[clock[-1]] for clock in (start, end)]
    sides = [side_named(text) for text in texts]
    if sides[0] == END:
        return False
    if roles.times[end[-1]].name == END:
        return True
    first, second = (re.findall("utc|gmt|local", text.lower()) for text in texts)
    if first and second and first != second:
        return False
    starts, ends = (roles.raw_samples[clock[-1]] for clock in (start, end))
    follow = len(starts) > 1 and starts != ends and starts[1:] == ends[:-1] and first == second
    return follow or sides == [START, END]


def _clock_of(roles: Roles, value: Value, clocks: list[Clock]) -> Clock:
    """The clock headed with a value's tag, or its neighbour if clocks and values alternate."""
    if value.heading is None:
        return ()
    for clock in clocks:
        stem = re.sub(rf"(?i)[\W_]*({TIME_WORDS})[\W_]*", "", roles.texts[clock[-1]])
        if stem and is_about(stem, value.heading):
            return clock
    headings = {re.sub(r"[\W\d_]+$", "", roles.texts[c[-1]]).casefold() for c in clocks}
    is_apart = all(min(after) - max(before) > 1 for before, after in pairwise(clocks))
    is_alike = len(headings) == 1 or all(re.fullmatch(f"|{TIME_WORDS}", text) for text in headings)
    if not (is_apart and is_alike):
        return ()
    if roles.values[0].index < min(clocks[0]) or max(clocks[-1]) == len(roles.texts) - 1:
        return next((clock for clock in clocks if min(clock) > value.index), ())
    return next((clock for clock in clocks[::-1] if max(clock) < value.index), ())
