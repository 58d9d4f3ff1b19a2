"""A sweep's cases, from a grid or from a table, and the order to solve them in."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from msf_pyomo.errors import InputError
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.specification import setting_field
from msf_pyomo.quantities.shares import looks_like_share
from msf_pyomo.quantities.volumes import Volumes
from msf_pyomo.studies.common.present import Present
from msf_pyomo.studies.sweep.axes import MAX_POINTS, refuse_too_many
from msf_pyomo.tables import read
from msf_pyomo.tables.account import UNKNOWN
from msf_pyomo.tables.names import TIME, nearest_name
from msf_pyomo.tables.roles import DOUBTFUL


def read_cases(plant: Plant, over: Any, present: Present) -> pd.DataFrame:
    """A row for each point and a column for each swept name, in the units of a bare number."""
    if isinstance(over, Mapping):
        return _grid(plant, over, present)
    if isinstance(over, list | tuple) and over:
        refuse_too_many(len(over))
        if all(isinstance(case, Mapping) for case in over):
            over = pd.DataFrame(over)
    if not isinstance(over, pd.DataFrame | str | os.PathLike):
        raise InputError(
            'Sweep over a grid, such as {"steam_flow": [32, 36, 40]}, or over a table of cases: '
            "a DataFrame, a list of dicts, or a CSV or XLSX file."
        )
    if isinstance(over, pd.DataFrame):
        over = _shares_resolved(over, present)
    return _table(plant, over)


def _shares_resolved(cases: pd.DataFrame, present: Present) -> pd.DataFrame:
    shared = [
        name
        for name, column in cases.items()
        if column.dtype.kind == "O" and column.map(looks_like_share).any()
        if isinstance(name, str) and name.replace(".", "_").isidentifier()  # with no unit
    ]
    return cases.assign(**{n: [present.number(n, cell) for cell in cases[n]] for n in shared})


def _grid(plant: Plant, over: Mapping[str, Any], present: Present) -> pd.DataFrame:
    """Every combination. The last name varies fastest."""
    if not over:
        raise InputError('There is nothing to sweep over. Try {"steam_flow": [32, 36, 40]}.')
    fields = {name: setting_field(name, plant) for name in over}
    given = {name: _listed(name, values) for name, values in over.items()}
    refuse_too_many(math.prod(map(len, given.values())))
    axes = {
        name: [Volumes(plant).read(fields[name], present.number(name, v), name) for v in values]
        for name, values in given.items()
    }
    for name, values in axes.items():
        if not isinstance(values[0], float | int | str):
            raise InputError(f"{name} cannot be swept: it is neither a number nor a word.")
    places = np.indices([len(values) for values in axes.values()]).reshape(len(axes), -1)
    return pd.DataFrame(
        {name: np.array(axes[name])[place] for name, place in zip(axes, places, strict=True)}
    ).rename_axis("point")


def _listed(name: str, values: Any) -> list[Any]:
    if isinstance(values, str) or not np.iterable(values):
        return [values]
    listed = list(islice(values, MAX_POINTS + 1))
    if not listed:
        raise InputError(f"{name} has no values to sweep over.")
    return listed


def _table(plant: Plant, source: pd.DataFrame | str | os.PathLike[str]) -> pd.DataFrame:
    if isinstance(source, pd.DataFrame):
        refuse_too_many(len(source))
    found = read(source, plant, cases=True)
    table, account = found.frame, found.account
    refuse_too_many(len(table))
    if unknown := account.unused(UNKNOWN, DOUBTFUL):
        heading = unknown[0]
        raise InputError(
            f'{account.source}: unknown column "{heading}".{nearest_name(heading)} Head a column '
            'of labels "case" or "note".'
        )
    index = source.index if isinstance(source, pd.DataFrame) else pd.RangeIndex(len(table))
    if len(index) == len(table) and not index.equals(pd.RangeIndex(len(table))):
        table.index = index
    elif TIME in table:
        table.index = pd.Index(table[TIME])
    else:
        table.index = pd.RangeIndex(len(table), name="point")
    cases = table.drop(columns=TIME, errors="ignore")
    cases.attrs = {"warnings": [f"{account.source}: {text}" for text in account.warnings]}
    for name in cases.columns:
        is_count = setting_field(name, plant).kind is None and cases[name].dtype.kind == "f"
        if is_count and cases[name].isin(range(10_000)).all():
            cases[name] = cases[name].astype(int)
    return cases


def solving_order(plant: Plant, cases: pd.DataFrame) -> np.ndarray:
    """The points' places, sorted so that each follows a neighbour, whatever the order asked.

    Counts and words change the equations, so they vary slowest: each form compiles once. The
    name with the most values varies fastest, since its steps are likely the shortest.
    """
    ranks = {name: pd.factorize(cases[name], sort=True)[0] for name in cases.columns}
    names = sorted(
        ranks, key=lambda n: (setting_field(n, plant).kind is not None, ranks[n].max(), n)
    )
    return np.lexsort([ranks[name] for name in reversed(names)])


def in_groups(
    cases: pd.DataFrame, groups: Iterable[np.ndarray]
) -> Iterator[dict[int, dict[str, Any]]]:
    """For each group of places, its cases as plain Python values."""
    columns = {
        name: column.to_numpy(na_value=np.nan) if column.hasnans else column.to_numpy()
        for name, column in cases.items()
    }
    for places in groups:
        rows = zip(*(column[places].tolist() for column in columns.values()), strict=True)
        yield {
            place: dict(zip(columns, row, strict=True))
            for place, row in zip(places.tolist(), rows, strict=True)
        }
