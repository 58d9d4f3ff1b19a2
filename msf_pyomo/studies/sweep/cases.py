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
from msf_pyomo.quantities import money
from msf_pyomo.quantities.shares import looks_like_share
from msf_pyomo.quantities.volumes import Volumes
from msf_pyomo.studies.common.present import Present
from msf_pyomo.studies.sweep.axes import MAX_POINTS, refuse_too_many
from msf_pyomo.tables import Source, read
from msf_pyomo.tables.names import TIME


def read_cases(plant: Plant, over: Any, present: Present) -> pd.DataFrame:
    """A row for each point and a column for each swept name, in the units of a bare number."""
    if isinstance(over, Mapping):
        return _grid(plant, over, present)
    if isinstance(over, list | tuple) and over:
        refuse_too_many(len(over))
        if all(isinstance(case, Mapping) for case in over):
            over = pd.DataFrame(over)
    if not isinstance(over, pd.DataFrame | pd.Series | str | os.PathLike):
        raise InputError(
            'Sweep over a grid, such as {"steam_flow": [32, 36, 40]}, or over a table of cases: '
            "a DataFrame, a list of dicts, or a CSV or XLSX file."
        )
    if isinstance(over, pd.DataFrame):
        over = _shares_resolved(over, present)
    return _table(present.reading_plant(), over)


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
    prices = {
        f"{name} = {v:g}": v
        for name, values in axes.items()
        for v in values
        if isinstance(v, money.Price)
    }
    if prices:
        _refuse_currencies(present.reading_plant(), axes, money.currencies_of(prices))
    places = np.indices([len(values) for values in axes.values()]).reshape(len(axes), -1)
    return pd.DataFrame(
        {name: np.array(axes[name])[place] for name, place in zip(axes, places, strict=True)}
    ).rename_axis("point")


def _refuse_currencies(
    plant: Plant, swept: Iterable[str], given: Mapping[str, money.Currency]
) -> None:
    """Refuse swept prices in another currency than those that they are added to."""
    if given:
        kept = {key: plant[key] for key in plant.keys() - set(swept)}
        money.refuse_mixture({**money.currencies_of(kept, "the plant file's "), **given})


def _listed(name: str, values: Any) -> list[Any]:
    if isinstance(values, str) or not np.iterable(values):
        return [values]
    listed = list(islice(values, MAX_POINTS + 1))
    if not listed:
        raise InputError(f"{name} has no values to sweep over.")
    return listed


def _table(plant: Plant, source: Source) -> pd.DataFrame:
    if isinstance(source, pd.DataFrame):
        refuse_too_many(len(source))
    found = read(source, plant, cases=True)
    table, account = found.frame, found.account
    refuse_too_many(len(table))
    found.refuse_unknown('Head a column of labels "case" or "note".')
    _refuse_currencies(plant, table.columns, account.currencies)
    index = source.index if isinstance(source, pd.DataFrame) else pd.RangeIndex(len(table))
    if len(index) == len(table) and not index.equals(pd.RangeIndex(len(table))):
        table.index = index
    elif TIME in table and table[TIME].notna().any():
        table.index = pd.Index(table[TIME])
    else:
        table.index = pd.RangeIndex(len(table), name="point")
    cases = table.drop(columns=TIME, errors="ignore")
    cases.attrs = {"warnings": found.warnings}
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
