"""The table of a dispatch's periods."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from msf_pyomo.errors import InputError, unknown_name
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.schema import field_of
from msf_pyomo.plant.schema.costs import PRICES
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.quantities.display import duration
from msf_pyomo.tables import Source, read
from msf_pyomo.tables.account import UNKNOWN
from msf_pyomo.tables.names import TIME, Heading, nearest_name
from msf_pyomo.tables.roles import DOUBTFUL

DEMAND, STEAM, OUT = "distillate_demand", "steam_available", "out_of_service"
_KEYS = tuple(f"costs.{name}" for name in PRICES)
_SETTINGS = (*q.SEA, *q.SUPPLIES, *_KEYS)
_HEADINGS = [Heading(OUT, None), *(Heading(key, field_of(key).kind) for key in _KEYS)]
_SINGLE_PERIOD = 3600.0  # s: the length of a table's only period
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


def read_periods(
    source: Source, plant: Plant, units: Collection[str]
) -> tuple[list[Period], list[str]]:
    """The periods, and any warnings. The plant gives the tags and the densities."""
    more = {
        heading.name.removeprefix("costs.").replace("_", gap): heading
        for heading in _HEADINGS
        for gap in "_ -"
    }
    found = read(source, plant, cases=True, more=more)
    table, place = found.frame, found.account.source
    allowed = f"{TIME}, {DEMAND}, {STEAM}, {OUT}, the sea, the steam supply and {', '.join(PRICES)}"
    if unknown := found.account.unused(UNKNOWN, DOUBTFUL):
        heading = unknown[0]
        raise InputError(
            f'{place}: unknown column "{heading}".{nearest_name(heading)} A period has {allowed}. '
            'Head a column of remarks "note".'
        )
    if others := list(table.columns.difference([TIME, DEMAND, STEAM, OUT, *_SETTINGS])):
        raise InputError(f"{place}: {others[0]} is no part of a period, which has {allowed}.")
    if DEMAND not in table:
        raise InputError(f'{place}: a column such as "{DEMAND} [t/h]" is missing.')
    starts = found.elapsed()
    if bad_rows := list(table.index[starts.isna() | (starts.diff() <= 0)]):
        row = bad_rows[0]
        raise InputError(f"{place}: row {row}: the time is missing, or not after the one before.")
    lengths = np.diff(starts) if len(table) > 1 else np.array([_SINGLE_PERIOD])
    periods = [
        _period(row, seconds, units, f"{place}: row {number}")
        for number, row, seconds in zip(
            table.index, table.to_dict("records"), [*lengths, lengths[-1]], strict=False
        )
    ]
    notes = [f"{place}: {text}" for text in found.account.warnings]
    if len(table) == 1:
        notes.append("The table has one period, which is taken to last an hour.")
    if lengths.min() < _SETTLING_TIME:
        notes.append(
            f"A period lasts only {duration(lengths.min())}, and each is taken as a steady state. "
            "A bare time is in seconds."
        )
    return periods, notes


def _period(row: dict[str, Any], seconds: float, units: Collection[str], place: str) -> Period:
    numbers = {name: value for name, value in row.items() if name not in (TIME, OUT)}
    for name, value in numbers.items():
        if pd.isna(value):
            raise InputError(f"{place}: {name} has no value. Each period needs its own.")
        if name in _KEYS and value < 0:
            raise InputError(f"{place}: {name} is negative, and a plan would waste it. Give 0.")
        if name in _KEYS:
            field_of(name).read(value, f"{place}: {name}")
        else:
            (q.quantity(name) if name in _SETTINGS else q.flow("")).read(value, f"{place}: {name}")
    demand, steam = numbers.pop(DEMAND), numbers.pop(STEAM, np.inf)
    out = _units_out(row.get(OUT), units, place)
    return Period(row[TIME], float(seconds), demand, steam, numbers, out)


def _units_out(cell: Any, units: Collection[str], place: str) -> frozenset[str]:
    known = {name.casefold(): name for name in units}
    text = "" if pd.isna(cell) else str(cell).removesuffix(".0")
    typed = [text] if text.casefold() in known else re.split(r"[,;+&|]| and ", text)
    for name in filter(None, map(str.strip, typed)):
        if name.casefold() not in known:
            raise unknown_name(name, "unit", units, f"{place}: {OUT}")
    return frozenset(known[name.strip().casefold()] for name in typed if name.strip())
