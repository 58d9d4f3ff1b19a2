"""Rows that stand for periods. However a table writes them, each becomes a start and a length.

Times here are counts of microseconds: a `clock` is what a zone's clocks showed, and the results are
instants. NEVER stands for one that is missing.
"""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from msf_pyomo.errors import InputError
from msf_pyomo.tables.account import Account
from msf_pyomo.tables.cells import is_gap
from msf_pyomo.tables.names import tidy
from msf_pyomo.tables.times import date_of, is_clock
from msf_pyomo.tables.zones import DAY, HOUR, NEVER, SECOND, Instants, Zone, instants_in, passes

_SPACED_RANGE = re.compile(
    r"(?i)(.+\S)(?: - | to |(?<=\dZ)/|(?<=:\d\d)/(?=\d{4}-))(\d.*|\w{3} \d.*)"
)
# With no spaces, a range such as 06:00-07:00 has the form of a time and its offset from UTC.
_TIGHT_RANGE = re.compile(
    r"(?i)((?:.*[^T\d:])?\d\d?(?::\d\d(:\d\d)?)?(?: ?[ap]m)?) ?- ?"
    r"(\d\d?(?::\d\d(?(2):\d\d))?(?: ?[ap]m)?(?: \(?[a-z]{1,5}\)?)?)"
)
_ZONE_AT_END = re.compile(r" \(?(?![AP]M)[A-Z]{3,5}\)?$")


def ranges_in(cells: Sequence[Any], account: Account) -> tuple[list[Any], list[Any]] | None:
    """The starts and the ends of cells such as `06:00-07:00`, or None if they are single times."""
    first = next((cell for cell in cells if not is_gap(cell)), "")
    if not isinstance(first, str) or not _sides(first):
        return None
    pairs = [_sides(cell) or (cell, "") for cell in cells]
    clocks = [(start.rpartition(" ")[2], end) for start, end in pairs if end]
    starts, ends = (list(dict.fromkeys(side)) for side in zip(*clocks, strict=True))
    # Each start of a range has an end of its own. A table has one offset, or two in a year.
    is_range = len(ends) == len(starts) and (not date_of(first) or starts[1:] == ends[:1])
    if is_range or len(ends) > 2 or _SPACED_RANGE.fullmatch(tidy(first)):
        return [start for start, _ in pairs], [end for _, end in pairs]
    if len(starts) == len(ends) == 1 and starts[0] < ends[0]:
        account.doubt_periods(
            f'"{first}" is taken as a time and its offset from UTC. For a range, put spaces around '
            "the dash. For an offset, give tables.time_format."
        )
    return None


def _sides(cell: Any) -> tuple[str, str] | None:
    text = tidy(cell)
    if apart := _SPACED_RANGE.fullmatch(text):
        start, end = apart.groups()
    elif close := _TIGHT_RANGE.fullmatch(text):
        start, _, end = close.groups()
    else:
        return None
    start, end = (f"{side}:00" if re.fullmatch(r"\d\d?", side) else side for side in (start, end))
    if not is_clock(start) and not (date_of(start) and (date_of(end) or ":" in start)):
        return None  # as in 2026-03-14, or in 14.03.2026 - 06:00
    if (zone := _ZONE_AT_END.search(end)) and not _ZONE_AT_END.search(start):
        start += zone[0]
    return start, end


def lengths_until(starts: Instants, start_clock: Instants, end_clock: Instants, zone: Zone) -> Any:
    """The length of each period, from its start and the clock's time at its end.

    Where the clocks change, an end may be written by the old time or the new, and so may be one of
    several instants. It is the start of another row if it can be, and else the one that gives the
    length nearest to that on the clock.
    """
    is_known = (starts != NEVER) & (end_clock != NEVER)
    ends, choices = np.where(is_known, end_clock, 0), []
    for moment_before in (0, 1):
        early, late = passes(ends - moment_before, zone)
        choices += [np.where(early > late, NEVER, at + moment_before) for at in (early, late)]
    options = np.array(choices)
    is_possible = is_known & (options != NEVER) & (options >= starts)
    lengths = np.where(is_possible, options - starts, 0)
    is_next = np.isin(options, starts) & (lengths > 0)
    misfit = np.where(
        is_next, lengths, np.abs(lengths - (ends - np.where(is_known, start_clock, 0)))
    )
    best = np.lexsort((misfit, ~is_next, ~is_possible), axis=0)[0]
    return lengths[best, np.arange(len(starts))]


def left_off(start_clock: Instants, end_clock: Instants, are_dates: bool) -> int:
    """What the ends lack, where each is written as the period's last second, minute or date."""
    gaps = start_clock[1:] - end_clock[:-1]
    ticks = (DAY,) if are_dates else (SECOND, 60 * SECOND)
    return next((tick for tick in ticks if gaps.size and (gaps == tick).mean() >= 0.5), 0)


def midnights_moved(ends: Instants, step: int) -> Instants:
    """Ends, where a day's last is written as 00:00 under the date of the day that it closes."""
    after_last = np.where(ends == NEVER, NEVER, ends + step - DAY)
    closes_day = np.zeros(len(ends), bool)
    closes_day[1:] |= ends[1:] == after_last[:-1]
    closes_day[:-1] |= ends[:-1] == after_last[1:]  # newest first
    closes_day &= (ends != NEVER) & (ends % DAY == 0) & (step < DAY / 2)
    return np.where(closes_day, ends + DAY, ends)


def ending_at(clock: Instants, step: int, zone: Zone, counted: Instants | None) -> Instants:
    """The instants at which periods end, from the clock's times, which are `step` apart as a rule.

    On the day that the clocks change, markets write these in three ways: as the clocks showed them,
    as the start's time plus a step, or as hours `counted` from midnight. The way that leaves the
    fewest gaps and overlaps is the table's.
    """
    is_known = clock != NEVER
    begun = instants_in(np.where(is_known, clock - step, NEVER), zone)
    ways = [np.where(begun == NEVER, NEVER, begun + step), *([] if counted is None else [counted])]
    if counted is None or (np.abs(np.diff(clock)) != step).any():  # no plain count is a clock's
        ways.append(instants_in(clock, zone))
    return most_regular(ways, step)


def most_regular(ways: list[Instants], step: int) -> Instants:
    """Of several readings of a column of times, the one whose rows most often follow each other."""
    faults = [(at == NEVER).sum() + (np.abs(np.diff(at)) != step).sum() for at in ways]
    best, *rivals = (at for at, count in zip(ways, faults, strict=True) if count == min(faults))
    if any((rival != best).any() for rival in rivals):
        raise InputError(
            "the clocks change on one of its days, and it does not show how the periods are "
            "counted there. Give the whole of that day, or each period's start."
        )
    return best


def since_previous(ends: Instants) -> Instants:
    """The length of periods that each begin where the one before ends. The first is as the next."""
    order = np.argsort(ends, kind="stable")[(ends == NEVER).sum() :]
    lengths, steps = np.zeros(len(ends), np.int64), np.diff(ends[order])
    lengths[order] = np.append(steps[:1], steps) if steps.size else HOUR
    return lengths


def first_overlap(starts: Instants, lengths: Instants) -> int | None:
    """The position of a period that has no length, or that runs into the next."""
    order = np.argsort(starts, kind="stable")[(starts == NEVER).sum() :]
    steps, spans = np.diff(starts[order]), lengths[order]
    is_unsound = (spans <= 0) | np.append((steps > 0) & (steps < spans[:-1]), False)[: len(spans)]
    return int(order[is_unsound.argmax()]) if is_unsound.any() else None


def until_next(starts: Instants) -> Instants:
    """The lengths that starts alone imply. The last is as the one before, or an hour if alone."""
    steps = np.diff(starts)
    return np.append(steps, steps[-1:] if steps.size else HOUR)
