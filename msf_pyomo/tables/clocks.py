"""Which columns hold times, and which of them is each value's.

A clock, here, is the indices of the columns that give one time: a single column, or that of the
date and that of the time of day.
"""

import re
from itertools import pairwise

from msf_pyomo.errors import InputError
from msf_pyomo.quantities import units as u
from msf_pyomo.tables.names import DATE, TIME, Heading, recognise
from msf_pyomo.tables.roles import DOUBTFUL, TIME_WORDS, Roles, Value, is_about, says_time
from msf_pyomo.tables.times import is_clock, is_counted_time, is_serial_day, looks_like_time


def discover_times(roles: Roles, unassigned: dict[int, str]) -> None:
    """Move the columns whose cells hold times from `unassigned` to `roles.times`."""
    for i, text in list(unassigned.items()):
        cells = [cell for cell in roles.samples[i] if re.search(r"\d", str(cell))]
        is_likely = not text or i == 0 or says_time(text)
        found = [looks_like_time(c) or (is_likely and is_counted_time(c)) for c in cells]
        is_serial = (not text or says_time(text)) and any(map(is_serial_day, cells))
        if is_serial or (cells and 2 * sum(found) >= len(cells)):
            roles.times[i] = Heading("", u.TIME, text=roles.text(i))
            del unassigned[i]
    # A tag may head the first column of a pair, which is that of its times.
    for value in roles.values:
        cells = roles.samples[value.index]
        if cells and looks_like_time(cells[-1]) and unassigned.get(value.index + 1) == "":
            roles.times[value.index] = Heading("", u.TIME, text=roles.text(value.index))
            value.index += 1
            del unassigned[value.index]


def assign_times(roles: Roles) -> None:
    """Give each value its own clock if all have one, and otherwise one clock to them all."""
    clocks = _clocks(roles)
    chosen = (
        [_clock_of(roles, value, clocks) for value in roles.values] if len(clocks) > 1 else [()]
    )
    if not all(chosen):
        chosen = [_common_clock(roles, clocks)] * len(roles.values)
    for value, clock in zip(roles.values, chosen, strict=True):
        value.time = clock
    for i in set(roles.times).difference(*chosen):
        roles.unused[i] = DOUBTFUL
        del roles.times[i]


def _clocks(roles: Roles) -> list[tuple[int, ...]]:
    """The time columns, with each date joined to its time of day."""
    firsts = {
        i: next((cell for cell in roles.samples[i] if re.search(r"\d", str(cell))), "")
        for i in sorted(roles.times)
    }
    dates = [
        i
        for i, cell in firsts.items()
        if roles.times[i].name == DATE or ":" not in str(cell).removesuffix(" 00:00:00")
    ]
    pairs = []
    for i in (i for i, cell in firsts.items() if is_clock(cell)):
        if near := [j for j in dates if j != i and (abs(i - j) == 1 or roles.times[j].name)]:
            date = min(near, key=lambda j: abs(i - j))
            pairs.append((date, i))
            dates.remove(date)
    return sorted([*pairs, *((i,) for i in firsts if not any(i in pair for pair in pairs))])


def _common_clock(roles: Roles, clocks: list[tuple[int, ...]]) -> tuple[int, ...]:
    """The clock for all values: by the plant file's tag, else by its heading, else the first."""

    def rank(clock: tuple[int, ...]) -> tuple[bool, ...]:
        names = [roles.times[i].name for i in clock]
        is_tagged = any(roles.times[i].name and not recognise(roles.texts[i], {}) for i in clock)
        return is_tagged, TIME in names, DATE in names

    best = [clock for clock in clocks if rank(clock) == max(map(rank, clocks))]
    if len(best) > 1 and any(rank(best[0])):
        rivals = " and ".join(f'"{roles.text(clock[-1])}"' for clock in best)
        raise InputError(
            f"the columns {rivals} are both time. Remove one, or in the plant file name the right "
            "one in tags.time."
        )
    return best[0] if best else ()


def _clock_of(roles: Roles, value: Value, clocks: list[tuple[int, ...]]) -> tuple[int, ...]:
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
