"""The table of a dispatch's periods."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from msf_pyomo.errors import InputError, unknown_name
from msf_pyomo.plant import sensors
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.schema import field_of
from msf_pyomo.plant.schema.control_room import OUTAGES
from msf_pyomo.plant.schema.costs import PRICES
from msf_pyomo.quantities import money, vocabulary as q
from msf_pyomo.quantities.display import duration
from msf_pyomo.tables import Read, Source, read
from msf_pyomo.tables.account import MORE_TIMES, some
from msf_pyomo.tables.names import TIME
from msf_pyomo.tables.periods import until_next
from msf_pyomo.tables.zones import SECOND, instants

DEMAND, STEAM = "distillate_demand", "steam_available"
MOST_STAGE_PERIODS = 40_000  # stages in service, summed over the periods
_KEYS = tuple(f"costs.{name}" for name in PRICES)
_SETTINGS = (*q.SEA, *q.SUPPLIES, *_KEYS)
_SETTLING_TIME = 900.0  # s, assumed: the least in which a plant comes near a steady state


@dataclass(frozen=True)
class Period:
    """One row of the table. `demand` and the `steam` available are in kg/s.

    `settings` are the sea, the supply and the prices, as a study's call would give them. `out`
    names the units that are out of service.
    """

    time: Any
    seconds: float
    demand: float
    steam: float
    settings: dict[str, float]
    out: frozenset[str]

    @property
    def start(self) -> str:
        """When the period begins, as a date or in hours."""
        if isinstance(self.time, pd.Timestamp):
            return f"{self.time:%Y-%m-%d %H:%M %Z}".strip()
        return f"{self.time / 3600:g} h"

    @property
    def label(self) -> str:
        """The period's name in a message."""
        return f"the period from {self.start}"


def read_periods(source: Source, units: Mapping[str, Plant]) -> tuple[list[Period], list[str]]:
    """The periods, and any warnings. The first unit's plant gives the tags and the densities."""
    found = read(source, next(iter(units.values())))
    table, place = found.frame.assign(**found.unscreened), found.account.source
    allowed = f"{TIME}, {DEMAND}, {STEAM}, {OUTAGES}, the sea, the steam supply and "
    allowed += ", ".join(PRICES)
    found.refuse_unknown(
        f'A period has {allowed}. Head a column of remarks "note". Times that are not recognised '
        'can be written as "2026-03-14 06:00".'
    )
    if others := list(table.columns.difference([TIME, DEMAND, STEAM, OUTAGES, *_SETTINGS])):
        raise found.error(f"{others[0]} is no part of a period, which has {allowed}.")
    if DEMAND not in table:
        raise found.error(f'a column such as "{DEMAND} [t/h]" is missing.')
    currencies = {f"{place}: {name}": c for name, c in found.account.currencies.items()}
    for name, plant in units.items():
        kept = {key: plant[key] for key in _KEYS if key not in table}
        currencies |= money.currencies_of(kept, f"{name}: ")
    money.refuse_mixture(currencies)
    lengths, outages = _lengths(found), _outages(found, units)
    rows = zip(table.index, table.to_dict("records"), lengths, outages, strict=True)
    periods = [_period(row, span, out, units, f"{place}: row {n}") for n, row, span, out in rows]
    notes = found.warnings
    if len(table) == 1 and found.lengths is None:
        notes.append("The table has one period, which is taken to last an hour.")
    if found.lengths is None:
        notes += _missing_rows(periods)
    if lengths.min() < _SETTLING_TIME:
        notes.append(
            f"A period lasts only {duration(lengths.min())}, and each is taken as a steady state. "
            "A bare time is in seconds."
        )
    for key in (key for key in _KEYS if key in table and (table[key] < 0).any()):
        starts = some([period.start for period in periods if period.settings[key] < 0])
        notes.append(
            f"{key.removeprefix('costs.')} is below zero from {starts}, so the plan gains by using "
            "more there."
        )
    return periods, notes


def _missing_rows(periods: list[Period]) -> list[str]:
    """A warning of the periods that last for several steps of a table that is otherwise even."""
    step = min(period.seconds for period in periods)
    longer = [period for period in periods if period.seconds != step]
    if not longer or 4 * len(longer) > len(periods) or any(p.seconds % step for p in longer):
        return []
    return [
        f"Most periods last {duration(step)}, but not those from {some([p.start for p in longer])}"
        ", which last until the next row. Check that no row is missing."
    ]


def _lengths(found: Read) -> np.ndarray:
    """Each period's seconds. The periods must follow each other with nothing between."""
    found.require_times("a dispatch")
    if found.account.period_fault:
        raise found.error(found.account.period_fault)
    table, starts = found.frame, found.elapsed()
    if table[TIME].dtype.kind != "M" and (others := found.account.unused(MORE_TIMES)):
        raise found.error(
            f'the column "{others[0]}" cannot be joined to the times. Remove it, or in the plant '
            "file name the column of times in tags.time."
        )
    if bad_rows := list(table.index[starts.isna() | (starts.diff() <= 0)]):
        raise found.error(
            f"row {bad_rows[0]}: the time is missing, or not after the one before.{_hint(found)}"
        )
    implied = until_next(instants(table[TIME]))
    if found.lengths is None:
        return implied / SECOND
    if (gaps := np.flatnonzero((implied - found.lengths)[:-1])).size:
        gap = duration((implied - found.lengths)[gaps[0]] / SECOND)
        raise found.error(
            f"row {table.index[gaps[0] + 1]}: the period starts {gap} after the one before ends. "
            f"Add the period between.{_hint(found)}"
        )
    return found.lengths / SECOND


def _hint(found: Read) -> str:
    times = found.frame[TIME]
    has_no_zone = times.dtype.kind == "M" and times.dt.tz is None
    return " If the clocks changed there, set tables.time_zone." if has_no_zone else ""


def _outages(found: Read, units: Mapping[str, Plant]) -> list[frozenset[str]]:
    """The units that are out in each period. Refuses, before any long work, too large a plan."""
    cells = found.frame.get(OUTAGES, pd.Series("", found.frame.index)).fillna("")
    place, size, out = found.account.source, 0, {}
    counts = cells.value_counts()
    for row, cell in cells.drop_duplicates().items():
        out[cell] = _units_out(cell, units, f"{place}: row {row}")
        size += counts[cell] * sum(p.stage_count for n, p in units.items() if n not in out[cell])
    if size > MOST_STAGE_PERIODS:
        raise InputError(
            f"The stages in service, summed over the periods, are {size:,}, and a dispatch may "
            f"have {MOST_STAGE_PERIODS:,}. Take longer periods, or plan fewer days at a time."
        )
    if not size:
        raise InputError("Every unit is out of service in every period.")
    return [out[cell] for cell in cells]


def _period(
    row: dict[str, Any], seconds: float, out: frozenset[str], units: Mapping[str, Plant], place: str
) -> Period:
    numbers = {name: value for name, value in row.items() if name not in (TIME, OUTAGES)}
    plant = next(iter(units.values()))
    for name, value in numbers.items():
        if pd.isna(value):
            raise InputError(f"{place}: {name} has no value. Each period needs its own.")
        if name in _KEYS:
            field_of(name).read(value, f"{place}: {name}")
            continue
        (q.quantity(name) if name in _SETTINGS else q.flow("")).read(value, f"{place}: {name}")
        if sensors.is_out_of_range(plant, name, value):
            raise InputError(f"{place}: {sensors.implausibility(plant, name, value)}.")
    demand, steam = numbers.pop(DEMAND), numbers.pop(STEAM, np.inf)
    return Period(row[TIME], float(seconds), demand, steam, numbers, out)


def _units_out(cell: Any, units: Mapping[str, Plant], place: str) -> frozenset[str]:
    known = {name.casefold(): name for name in units}
    text = "" if pd.isna(cell) else str(cell).removesuffix(".0")
    typed = [text] if text.casefold() in known else re.split(r"[,;+&|]| and ", text)
    for name in filter(None, map(str.strip, typed)):
        if name.casefold() not in known:
            raise unknown_name(name, "unit", units, f"{place}: {OUTAGES}")
    return frozenset(known[name.strip().casefold()] for name in typed if name.strip())
