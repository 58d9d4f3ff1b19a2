"""Dates, in whichever order of day, month and year the whole column bears out."""

import datetime as dt
import re
from collections.abc import Mapping

from msf_pyomo.tables.account import Account
from msf_pyomo.tables.column import CellError

_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_MONTH, _YEAR = rf"(?:{_MONTHS})[a-z]*", r"(?:\d{4}|\d\d)(?![\d:])"
DATE = (
    rf"\d{{4}}[-/.](?:\d\d?|{_MONTH})[-/.]\d\d?(?!\d)|\d\d?[-/.]\d\d?[-/.](?:\d{{4}}|\d\d)(?!\d)"
    rf"|\d\d?[-./ ]*{_MONTH}[-.,/ ]*(?:\d{{4}}|{_YEAR})|{_MONTH}\.? \d\d?[-., ]+{_YEAR}"
)
_ORDERS = {"day_first": "dmy", "month_first": "mdy", "year_first": "ymd"}
_EPOCH = dt.date(1970, 1, 1)


def days_of(dates: Mapping[str, int], order: str, account: Account) -> list[int]:
    """Each date in days from 1970. `dates` maps its text to its cell's position, for an error.

    With the `order` "detect", each order of day, month and year is tried on all the dates. They are
    refused if two orders fit them all and give different days.
    """
    orders = _ORDERS if order == "detect" else [order]
    if order == "detect" and any(re.fullmatch(r"\d\d?\.\d\d?\.\d+", date) for date in dates):
        orders = ["day_first", "year_first"]  # nobody writes the month first with points
    readings = {name: [_day(date, _ORDERS[name]) for date in dates] for name in orders}
    valid = {name: [d for d in days if d is not None] for name, days in readings.items()}
    complete = {name: days for name, days in valid.items() if len(days) == len(dates)}
    if not complete:
        best = readings[max(valid, key=lambda name: len(valid[name]))]
        setting = "" if order == "detect" else f" with tables.date_order = {order}"
        raise CellError(list(dates.values())[best.index(None)], f"is not a date{setting}")
    by_year = complete.get("year_first")
    if by_year is not None and any(_is_likelier(days, by_year) for days in complete.values()):
        del complete["year_first"]
    (name, days), *others = complete.items()
    if rivals := [other for other, reading in others if reading != days]:
        at = next(i for i, day in enumerate(complete[rivals[0]]) if day != days[i])
        what = "the year or the day" if "year_first" in rivals else "the day or the month"
        choices = " or ".join(f'"{choice}"' for choice in (name, *rivals))
        raise CellError(
            list(dates.values())[at],
            f"is ambiguous: {what} may come first. In the plant file, set tables.date_order to "
            f"{choices}",
        )
    if order == "detect" and any(reading != days for reading in valid.values()):
        account.decisions.append(f"Dates have the {name.replace('_', ' ')}.")
    return days


def _is_likelier(days: list[int], by_year: list[int]) -> bool:
    """Whether `days` are a likelier reading than `by_year`, which takes the year to come first.

    Nearly any date like 14/03/26 could be a day of 2014. `days` must not lie in the future. If one
    reading spans over ten times as long as the other, the shorter is the likelier. Otherwise `days`
    are, unless `by_year` is more recent and still in the past.
    """
    span, other = (max(reading) - min(reading) for reading in (days, by_year))
    today = (dt.date.today() - _EPOCH).days + 1
    if days == by_year or max(days) > today:
        return False
    if max(span, other) > 10 * min(span, other):
        return other > 10 * span
    return not max(days) < max(by_year) <= today


def _day(date: str, order: str) -> int | None:
    """Days from 1970 for a date in an `order` such as `dmy`, or None if there is no such day."""
    parts = re.findall(r"\d+|[a-z]+", date.lower())
    if named := [i for i, part in enumerate(parts) if part.isalpha()]:
        parts[named[0]] = str(_MONTHS.split("|").index(parts[named[0]][:3]) + 1)
        order = "mdy" if named[0] == 0 else "dmy"
    if len(parts[0]) == 4:
        order = "ymd"
    fields = dict(zip(order, parts, strict=True))
    year = int(fields["y"]) + (2000 if len(fields["y"]) == 2 else 0)
    try:
        day = (dt.date(year, int(fields["m"]), int(fields["d"])) - _EPOCH).days
    except ValueError:
        return None
    return day if len(fields["y"]) > 1 else None
