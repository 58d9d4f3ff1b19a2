"""A column as its cells and a code for each row, so that a cell that recurs is read only once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from msf_pyomo.errors import InputError
from msf_pyomo.quantities.units import quoted

Mask = NDArray[np.bool_]
Rows = NDArray[np.int64]


class CellError(InputError):
    """What is wrong with the cell at `position` among some, as the end of a sentence."""

    def __init__(self, position: int, cause: str) -> None:
        super().__init__(cause)
        self.position = position


@dataclass(frozen=True)
class Column:
    """Row `rows[i]` holds `cells[codes[i]]`. Cells are a list, or an array of numbers or times."""

    cells: Any
    codes: NDArray[Any]
    rows: Rows

    def take(self, chosen: Any) -> "Column":
        """Some of the rows, and only the cells that they hold."""
        codes = self.codes[chosen]
        is_used = np.zeros(len(self.cells), bool)
        is_used[codes] = True
        if is_used.all():
            return Column(self.cells, codes, self.rows[chosen])
        kept = np.flatnonzero(is_used)
        is_list = isinstance(self.cells, list)
        cells = [self.cells[i] for i in kept.tolist()] if is_list else self.cells[kept]
        return Column(cells, (np.cumsum(is_used, dtype=np.int32) - 1)[codes], self.rows[chosen])

    def distinct(self) -> "Column":
        """The same column, with equal cells stored once."""
        code_of: dict[Any, int] = {}
        codes = np.array([code_of.setdefault(cell, len(code_of)) for cell in self.cells], np.int64)
        return Column(list(code_of), codes[self.codes], self.rows)

    def where(self, test: Callable[[str], Any]) -> Mask:
        """The rows whose cell is text that passes a test."""
        if not isinstance(self.cells, list):
            return np.zeros(len(self.codes), bool)
        passes = [isinstance(cell, str) and bool(test(cell)) for cell in self.cells]
        return np.array(passes, bool)[self.codes]

    def read(self, parse: Callable[[Any], Any], heading: str) -> Any:
        """Each row's value, from a `parse` of all the cells. An error names the row and column."""
        try:
            return parse(self.cells)[self.codes]
        except CellError as error:
            raise self.refusal(self.codes == error.position, heading, str(error)) from None

    def refusal(self, is_wrong: Mask, heading: str, cause: str) -> InputError:
        """The error that names the first row that `is_wrong`, its cell and the `cause`."""
        at = is_wrong.argmax()
        cell = quoted(self.cells[self.codes[at]])
        return InputError(f'row {self.rows[at]}, column "{heading}": {cell} {cause}.')


def stacked(columns: Sequence[Column]) -> Column:
    """One column below another."""
    if len(columns) == 1:
        return columns[0]
    starts = np.cumsum([0, *(len(column.cells) for column in columns)])
    return Column(
        [cell for column in columns for cell in column.cells],
        np.concatenate([c.codes + start for c, start in zip(columns, starts, strict=False)]),
        np.concatenate([column.rows for column in columns]),
    )


def paired(join: Callable[[Any, Any], Any], first: Column, second: Column) -> Column:
    """One column, made by applying `join` to the two cells of each row."""
    width = len(second.cells)
    keys = first.codes.astype(np.int64) * width + second.codes
    pairs, codes = np.unique(keys, return_inverse=True)
    left, right = list(first.cells), list(second.cells)
    cells = [join(left[pair // width], right[pair % width]) for pair in pairs.tolist()]
    return Column(cells, codes, first.rows)
