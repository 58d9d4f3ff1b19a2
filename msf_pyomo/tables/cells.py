"""From a column's cells to numbers, whichever decimal mark the file uses."""

import math
import numbers
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from msf_pyomo.errors import InputError
from msf_pyomo.quantities import units as u
from msf_pyomo.quantities.volumes import Volumes
from msf_pyomo.tables.headers import Heading, tidy

_HISTORIAN = re.compile(
    r"[-?*.=_/ ]*|#.*|\[-\d+\].*|-?1\.#\w+|[-+]?inf(inity)?"
    r"|n/?a[nt]?|<na>|n\.a\.|null|none|nil|missing"
    r"|(bad|err|invalid|uncertain|questionable|calc|comm|scan|intf|pt |no |not |out of|arc )\D*"
    r"|(i/?o )?time ?out|shut ?down|off(line)?|(over|under)[ -]?range|fail\w*|configure",
    re.IGNORECASE,
)
_PLAIN = re.compile(r"-?\d+(?:([.,])\d+)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")  # a decimal mark, or a thousands separator
_ODD_GROUPS = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}}){{2,}}") for mark in ".,"}
# A number that can only be read with this decimal mark.
_PROOF = {
    mark: re.compile(
        rf"(?m)^ *[-+]?(?:[\d '\{other}]*\{mark}(?:\d\d?|\d{{4,}})"
        rf"|(?:0?|\d{{4,}}|[\d '\{other}]*[ '\{other}]\d{{3}})\{mark}\d{{3}})(?![\d.,])"
    )
    for mark, other in (".,", ",.")
}


class CellError(InputError):
    """What is wrong with the cell at `position` in its column, as the end of a sentence."""

    def __init__(self, position: int, cause: str) -> None:
        super().__init__(cause)
        self.position = position


def is_gap(cell: object) -> bool:
    """Whether a cell is empty, or holds a word that historians and spreadsheets use for that."""
    return bool(_HISTORIAN.fullmatch(tidy(cell)))


def is_word(cell: object) -> bool:
    """Whether a cell is text that does not start as a number does."""
    return isinstance(cell, str) and not re.match(r"[-+]? ?[.,]?\d", tidy(cell))


class DecimalMark:
    """The file's decimal mark: the plant file's word, or else what its plain cases show."""

    def __init__(self, setting: str, has_semicolons: bool) -> None:
        self._given = {"point": ".", "comma": ","}.get(setting)
        self._seen: set[str] = set()
        self._has_semicolons = has_semicolons

    def learn(self, columns: Iterable[Sequence[Any]]) -> None:
        """Look at more cells."""
        for cells in columns:
            if not isinstance(cells, np.ndarray):
                text = "\n".join([cell for cell in cells if type(cell) is str])
                text = text if text.isascii() else "\n".join(map(tidy, text.split("\n")))
                unseen = (mark for mark in ".," if mark not in self._seen and mark in text)
                self._seen.update([mark for mark in unseen if _PROOF[mark].search(text)])

    def is_decimal(self, mark: str) -> bool | None:
        """Whether the mark in `1.234` or `1,234` is the decimal one; None if nothing tells."""
        if self._given:
            return mark == self._given
        if len(self._seen) == 1:
            return mark in self._seen
        usual = "," if self._has_semicolons else "."
        return True if mark == usual and not self._seen else None


def read_numbers(
    cells: Sequence[Any], heading: Heading, marks: DecimalMark, volumes: Volumes | None = None
) -> NDArray[np.float64]:
    """A column in the unit of a bare number, with NaN for each gap."""
    kind, volumes = heading.kind or u.RATIO, volumes or Volumes({})
    values = _all_plain(cells, marks)
    if values is not None:
        values = volumes.bare(values, heading.unit, kind)
    else:
        values, grouped = np.empty(len(cells)), []
        for i, cell in enumerate(cells):
            try:
                number, unit, is_grouped = _read(cell, marks, heading)
                values[i] = volumes.bare(number, unit or heading.unit, kind)
            except InputError as error:
                raise CellError(i, str(error)) from None
            grouped += [i] * is_grouped
        _refuse_stray_marks(values, grouped)
    return np.where(np.isfinite(values), values, np.nan)


def _all_plain(cells: Sequence[Any], marks: DecimalMark) -> NDArray[np.float64] | None:
    """The quick way, for a column of nothing but plain numbers."""
    if isinstance(cells, np.ndarray):
        return cells
    try:
        text = "\0".join(cells)
        if "_" in text or any(mark in text and not marks.is_decimal(mark) for mark in ".,"):
            return None
        return np.array(text.replace(",", ".").split("\0"), dtype=float)
    except (TypeError, ValueError):
        return None


def _read(cell: Any, marks: DecimalMark, heading: Heading) -> tuple[float, str, bool]:
    """A cell's number, its own unit, and whether its one mark was taken to part thousands."""
    if isinstance(cell, numbers.Real | Decimal) and not isinstance(cell, bool):
        return float(cell) if abs(cell) < 1e300 else math.nan, "", False  # type: ignore[operator]
    if cell is None or cell is pd.NA or cell is pd.NaT:
        return math.nan, "", False
    if not isinstance(cell, str):
        raise InputError("is not a number")
    if (plain := _PLAIN.fullmatch(cell)) and (not plain[1] or marks.is_decimal(plain[1])):
        return float(cell.replace(",", ".")), "", False
    text = tidy(cell)
    if not re.search(r"\d", text) or _HISTORIAN.fullmatch(text):
        return math.nan, "", False
    digits, unit = u.split_unit(text)
    if either := _EITHER.fullmatch(digits):
        is_decimal = marks.is_decimal(either[1])
        if is_decimal is None and u.is_in_thousands(unit or heading.unit, heading.kind or u.RATIO):
            is_decimal = False
        readings = digits.replace(",", "."), digits.replace(either[1], "")
        if is_decimal is None:
            raise InputError(
                f"is ambiguous: it may be {readings[0]} or {readings[1]}. In the plant file, set "
                'tables.decimal_mark to "point" or "comma"'
            )
        return float(readings[not is_decimal]), unit, not is_decimal
    if _ODD_GROUPS["."].fullmatch(digits):
        digits = digits.replace(".", "")
    return u.read_number(digits), unit, False


def _refuse_stray_marks(values: NDArray[np.float64], grouped: list[int]) -> None:
    """One `2.453` typed among `2,45` and `2,46` is not two thousand."""
    others = np.abs(np.delete(values, grouped))
    others = others[others > 0]
    if grouped and others.size:
        largest = others.max()
        for i in grouped:
            if abs(values[i]) > 100 * largest:
                raise CellError(
                    i, "is ambiguous: its mark is not the decimal mark of the other cells"
                )
