"""The one reader for users' tables: readings, cases and time series, from CSV, XLSX or pandas."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from msf_pyomo.errors import InputError
from msf_pyomo.files import PathLike
from msf_pyomo.plant.plant import Plant, checked
from msf_pyomo.plant.resolved import setting
from msf_pyomo.quantities import units as u
from msf_pyomo.quantities.vocabulary import split_stage
from msf_pyomo.quantities.volumes import Volumes
from msf_pyomo.tables import times
from msf_pyomo.tables.cells import CellError, DecimalMark, is_gap, read_numbers
from msf_pyomo.tables.headers import DATE, TIME, Heading, recognise, tags, tidy
from msf_pyomo.tables.sources import Row, layouts
from msf_pyomo.tables.structure import Header, find_table, nearest_name, read_header

Source: TypeAlias = PathLike | pd.DataFrame | pd.Series | Mapping[str, Any]
Block = tuple[Sequence[int], Mapping[int, Any]]  # row numbers, and cells by column
_BLOCK = 20_000  # rows held as text at once


def read_table(
    source: Source, plant: Plant, *, strict: bool = False, complete: bool = False
) -> pd.DataFrame:
    """Read a CSV or XLSX file, a DataFrame, or one row as a dict or Series.

    The columns have their canonical names (quantities, `stages.3.brine_level`, plant-file keys)
    and hold floats in the units of a bare number, with NaN for a gap. Ranges are the caller's to
    check. A plant-file key that takes words keeps them. `time` holds either seconds or
    timestamps, which are in UTC if their zone is known; `elapsed` makes seconds of both.

    The index, `row`, is the file's row as a spreadsheet numbers it, or the DataFrame's own
    integer label. `attrs["source"]` names the table for messages, and `attrs["ignored"]` lists
    the headings that were not recognised. `strict` refuses those, and `complete` refuses a gap.
    """
    plant = checked(plant)
    is_file = isinstance(source, str | os.PathLike)
    name = str(source) if is_file else "the table"
    tagged = tags(plant)
    try:
        if isinstance(source, str | os.PathLike):
            with layouts(Path(source).expanduser(), plant.get("tables.sheet")) as candidates:
                layout, header, rows = find_table(candidates, tagged)
                frame = _frame(plant, header, _blocks(header, rows), complete, layout.delimiter)
        else:
            labels, headings, columns = _in_memory(source, tagged)
            header = read_header(headings, tagged)
            block = labels, {i: columns[i] for i in header.columns}
            frame = _frame(plant, header, [block] if len(labels) else [], complete, "")
        if strict and header.ignored:
            raise InputError(
                f'unknown column "{header.ignored[0]}".{nearest_name(header.ignored[0])}'
            )
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    frame.attrs = {"source": name, "ignored": header.ignored}
    return frame


def elapsed(table: pd.DataFrame) -> pd.Series:
    """A read table's `time` in seconds. Timestamps count from the first."""
    if TIME not in table:
        raise InputError(f'{table.attrs["source"]}: a column such as "time [min]" is missing.')
    time = table[TIME]
    return (time - time.iloc[0]).dt.total_seconds() if time.dtype.kind == "M" else time


def ignored_columns(table: pd.DataFrame) -> list[str]:
    """A warning about a read table's unrecognised columns, if it has any."""
    ignored = table.attrs["ignored"]
    if not ignored:
        return []
    listed = ", ".join(map(u.quoted, ignored[:8]))
    more = f" and {len(ignored) - 8} more" if ignored[8:] else ""
    return [f"Columns not recognised, and so not used: {listed}{more}."]


def _in_memory(
    source: Any, tagged: Mapping[str, Heading]
) -> tuple[Sequence[int], list[Any], list[Any]]:
    """Row labels, headings and columns."""
    if isinstance(source, Mapping | pd.Series):
        row = dict(source.items())
        if isinstance(getattr(source, "name", None), pd.Timestamp):
            row.setdefault(TIME, source.name)  # type: ignore[union-attr]
        if not any(isinstance(v, list | tuple | np.ndarray | pd.Series) for v in row.values()):
            return [0], list(row), [[value] for value in row.values()]
        try:
            source = pd.DataFrame(row)
        except ValueError:
            raise InputError("its columns differ in length.") from None
    if not isinstance(source, pd.DataFrame):
        raise InputError(
            f"expected a CSV or XLSX path, a DataFrame or a dict, not {type(source).__name__}."
        )
    index = source.index
    series = [(str(c) if not isinstance(c, tuple) else _two_rows(c), s) for c, s in source.items()]
    present = {found[0].name for heading, _ in series if (found := recognise(heading, tagged))}
    for level, label in enumerate(index.names):
        values = index.get_level_values(level)
        found = recognise(TIME if values.dtype.kind in "mM" else label, tagged)
        if found and found[0].name not in present:
            series.insert(0, (found[0].text, values))
    labels = index if index.dtype.kind in "iu" and index.is_unique else range(len(index))
    return list(labels), [heading for heading, _ in series], [_cells(s) for _, s in series]


def _two_rows(heading: tuple[Any, ...]) -> str:
    """A name over a unit, as `read_csv(header=[0, 1])` gives them."""
    unit = str(heading[-1]).strip("[]")
    return str(heading[0]) if unit.startswith("Unnamed") else f"{heading[0]} [{unit}]"


def _cells(column: Any) -> Any:
    if column.dtype.kind in "iuf":
        return column.to_numpy(float, na_value=np.nan)
    return pd.DatetimeIndex(column) if column.dtype.kind == "M" else column.tolist()


def _blocks(header: Header, rows: Iterator[Row]) -> Iterator[Block]:
    while block := list(islice(rows, _BLOCK)):
        columns = {i: [cells[i] for _, cells in block] for i in header.columns}
        yield [number for number, _ in block], columns


def _frame(
    plant: Plant, header: Header, blocks: Iterable[Block], complete: bool, delimiter: str
) -> pd.DataFrame:
    for heading in header.columns.values():
        if (split_stage(heading.name)[0] or 0) > plant.stage_count:
            raise InputError(
                f'column "{heading.text}": {plant.name} has only {plant.stage_count} stages.'
            )
    marks = DecimalMark(setting(plant, "tables.decimal_mark"), delimiter == ";")
    measures = {i: own for i, own in header.columns.items() if own.name not in (TIME, DATE)}
    clocks: dict[int, Any] = {i: [] for i in header.columns if i not in measures}
    parts: dict[int, list[Any]] = {i: [] for i in measures}
    rows: list[int] = []

    def column(numbers: Sequence[int], cells: Any, heading: Heading) -> Any:
        try:
            values = _values(cells, heading, marks, plant)
            if complete and (gaps := np.flatnonzero(pd.isna(values))).size:
                raise CellError(gaps[0], "is not a value, and this table needs one in every cell")
        except CellError as error:
            cell = u.quoted(cells[error.position])
            place = f'row {numbers[error.position]}, column "{heading.text}"'
            raise InputError(f"{place}: {cell} {error}.") from None
        return values

    for numbers, cells in blocks:
        marks.learn(cells.values())
        for i, heading in measures.items():
            parts[i].append(column(numbers, cells[i], heading))
        for i in clocks:
            clocks[i] = clocks[i] + cells[i] if rows else cells[i]
        rows += numbers
    if not rows:
        raise InputError("has no rows of data.")
    data = {}
    if clocks:
        by_name = sorted(clocks, key=lambda i: header.columns[i].name)  # the date, then the time
        stamps = clocks[by_name[-1]]
        if by_name[1:]:
            stamps = times.joined(clocks[by_name[0]], stamps)
        data[TIME] = column(rows, stamps, header.columns[by_name[-1]])
    data |= {heading.name: np.concatenate(parts.pop(i)) for i, heading in measures.items()}
    return pd.DataFrame(data, pd.Index(rows, name="row"))


def _values(cells: Any, heading: Heading, marks: DecimalMark, plant: Plant) -> Any:
    if heading.name in (TIME, DATE):
        order, zone = setting(plant, "tables.date_order"), plant.get("tables.time_zone")
        return times.read_times(cells, heading, marks, order, zone)
    if heading.kind is None and not heading.name.endswith((".stages", "count", "passes")):
        return np.array([None if is_gap(cell) else tidy(cell) for cell in cells], dtype=object)
    return read_numbers(cells, heading, marks, Volumes(plant))
