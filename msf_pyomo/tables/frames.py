"""A DataFrame, a Series, a dict or a list of dicts, as a sheet whose first row is its headings."""

import re
from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from msf_pyomo.errors import InputError
from msf_pyomo.quantities import foreign
from msf_pyomo.tables.column import Column, Rows
from msf_pyomo.tables.names import TIME, Heading, recognise
from msf_pyomo.tables.sources import Row, Sheet
from msf_pyomo.tables.times import is_counted_time

HEADINGS = -(2**62)  # the number of the headings' row, which no label has


def sheet_of(source: Any, tagged: Mapping[str, Heading], form: str) -> Sheet:
    """Rows are numbered by the frame's own labels, if those are distinct integers."""
    rows, named = _named_columns(source, tagged)
    columns = [_column(cells, rows) for _, cells in named]

    def first_rows() -> Iterator[Row]:
        yield HEADINGS, [re.sub(r"^Unnamed: \d+.*", "", heading) for heading, _ in named]
        for i, row in enumerate(rows[:20].tolist()):
            cells = (column.cells[column.codes[i]] for column in columns)
            yield row, ["" if pd.isna(cell) else cell for cell in cells]

    return Sheet(first_rows, form, columns=columns)


def _named_columns(
    source: Any, tagged: Mapping[str, Heading]
) -> tuple[Rows, list[tuple[str, Any]]]:
    """The rows' numbers, and each column with its heading. An index may count as a column."""
    if isinstance(source, list | tuple) and source and all(isinstance(r, Mapping) for r in source):
        names = dict.fromkeys(name for row in source for name in row)
        source = {name: [row.get(name) for row in source] for name in names}
    if isinstance(source, Mapping | pd.Series):
        row = {
            name: list(value) if foreign.is_quantity(value) and np.ndim(value.magnitude) else value
            for name, value in source.items()
        }
        if isinstance(getattr(source, "name", None), pd.Timestamp):
            row.setdefault(TIME, source.name)  # type: ignore[union-attr]
        if not any(
            isinstance(v, list | tuple | np.ndarray | pd.Series | pd.Index) for v in row.values()
        ):
            return np.zeros(1, np.int64), [(str(name), [value]) for name, value in row.items()]
        try:
            source = pd.DataFrame({name: _plain(value) for name, value in row.items()})
        except ValueError:
            raise InputError("its columns differ in length.") from None
    if not isinstance(source, pd.DataFrame):
        raise InputError(
            "expected the path of a file, a DataFrame, a dict or a list of dicts, not "
            f"{type(source).__name__}."
        )
    index = source.index
    named = [(_two_rows(c) if isinstance(c, tuple) else str(c), s) for c, s in source.items()]
    present = {found.heading.name for heading, _ in named if (found := recognise(heading, tagged))}
    for level, label in reversed(list(enumerate(index.names))):
        values = index.get_level_values(level)
        found = recognise(TIME if values.dtype.kind in "mM" else label, tagged)
        if found and found.heading.name not in present:
            named.insert(0, (found.heading.text, values))
        elif re.fullmatch("(?i)he|hour.*", str(label)):
            named.insert(0, (label, values))
        elif not found and (values.dtype.kind == "O" or is_counted_time(next(iter(values), ""))):
            named.insert(0, ("case" if label == "case" else "", values))
    is_numbered = index.dtype.kind in "iu" and index.is_unique
    return np.asarray(index if is_numbered else range(len(index)), np.int64), named


def _plain(values: Any) -> Any:
    """Values with each Pint quantity as text, since pandas would strip it of its unit."""
    if isinstance(values, list | tuple):
        return [_plain(value) for value in values]
    return _cell(values) if foreign.is_quantity(values) else values


def _two_rows(heading: tuple[Any, ...]) -> str:
    """A name over a unit, as `read_csv(header=[0, 1])` gives them."""
    unit = str(heading[-1]).strip("[]")
    return str(heading[0]) if unit.startswith("Unnamed") else f"{heading[0]} [{unit}]"


def _column(values: Any, rows: Rows) -> Column:
    if isinstance(values, list):
        return Column([_cell(value) for value in values], np.arange(len(rows)), rows)
    if values.dtype.kind in "iuf":
        return Column(values.to_numpy(float, na_value=np.nan), np.arange(len(rows)), rows)
    if values.dtype.kind == "M":
        return Column(pd.DatetimeIndex(values), np.arange(len(rows)), rows)
    if values.dtype == object:
        values = values.map(_cell)
    codes, cells = pd.factorize(values, use_na_sentinel=False)
    return Column([_cell(cell) for cell in cells.tolist()], codes, rows)


def _cell(value: Any) -> Any:
    """A value as a file's cell would hold it: a quantity or a boolean as text, a gap as empty."""
    if foreign.is_quantity(value):
        return foreign.as_text(value, "delta_" not in str(value.units))
    if isinstance(value, bool | np.bool_) or not isinstance(value, Hashable):
        return str(value)
    return "" if pd.isna(value) is True else value
