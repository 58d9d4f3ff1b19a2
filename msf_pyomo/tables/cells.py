"""From a column's cells to numbers, whichever decimal mark the file uses."""

import math
import numbers
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from msf_pyomo.errors import InputError
from msf_pyomo.plant.schema import field_of
from msf_pyomo.quantities import money, units as u
from msf_pyomo.quantities.volumes import Volumes
from msf_pyomo.tables.column import CellError
from msf_pyomo.tables.names import Heading, tidy

_GAP = re.compile(
    r"[-?*.=_/ ]*|#.*|\[-\d+\].*|-?1\.#\w+|[-+]?inf(inity)?"
    r"|n/?a[nt]?|<na>|n\.a\.|null|none|nil|missing"
    r"|(bad|err|invalid|uncertain|questionable|calc|comm|scan|intf|pt |no |not |out of|arc )\D*"
    r"|(i/?o )?time ?out|shut ?down|off(line)?|(over|under)[ -]?range|fail\w*|configure",
    re.IGNORECASE,
)
_CHUNK = 2000  # cells
_PLAIN = re.compile(r"-?\d+(?:([.,])\d+)?")
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")  # a decimal mark, or a thousands separator
_POINT_GROUPS = re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3}){2,}")  # as in 1.234.567
# A number that can only be read with this decimal mark.
_PROOF = {
    mark: re.compile(
        rf"(?m)^ *[-+]?(?:[\d '\{other}]*\{mark}(?:\d\d?|\d{{4,}})"
        rf"|(?:0?|\d{{4,}}|[\d '\{other}]*[ '\{other}]\d{{3}})\{mark}\d{{3}})(?![\d.,])"
    )
    for mark, other in (".,", ",.")
}


def is_gap(cell: object) -> bool:
    """Whether a cell is empty, or holds a word that historians and spreadsheets use for that."""
    return bool(_GAP.fullmatch(tidy(cell)))


def is_word(cell: object) -> bool:
    """Whether a cell is text that does not start as a number does."""
    if not isinstance(cell, str) or cell[:1].isdigit():
        return False
    return not re.match(r"[-+]? ?[.,]?\d", tidy(cell))


def is_number(cell: object) -> bool:
    """Whether a cell is a number alone, with any marks."""
    if isinstance(cell, str):
        return bool(re.fullmatch(r"[-+]?[.,]?\d[\d.,' ]*([eE][-+]?\d+)?", tidy(cell)))
    return isinstance(cell, numbers.Real | Decimal) and cell == cell


def _lines(cells: list[Any]) -> str:
    try:
        return "\n".join(cells)
    except TypeError:
        return "\n".join([cell for cell in cells if isinstance(cell, str)])


class DecimalMark:
    """The file's decimal mark: as the plant file sets it, or as unambiguous numbers show it."""

    def __init__(self, setting: str, has_semicolons: bool) -> None:
        self._given = {"point": ".", "comma": ","}.get(setting)
        self._seen: set[str] = set()
        self._has_semicolons = has_semicolons

    def learn(self, columns: Iterable[Sequence[Any]]) -> None:
        """Note each mark that some number in these columns proves to be a decimal mark."""
        for cells in columns:
            if isinstance(cells, list):
                text = _lines(cells)
                text = text if text.isascii() else "\n".join(map(tidy, text.split("\n")))
                unseen = (mark for mark in ".," if mark not in self._seen and mark in text)
                self._seen.update([mark for mark in unseen if _PROOF[mark].search(text)])

    @property
    def decision(self) -> str:
        """What the file showed, in words, or nothing."""
        if self._given or len(self._seen) != 1:
            return ""
        return f"The decimal mark is a {'point' if '.' in self._seen else 'comma'}."

    def is_decimal(self, mark: str) -> bool | None:
        """Whether the mark in `1.234` or `1,234` is the decimal one; None if nothing tells."""
        if self._given:
            return mark == self._given
        if len(self._seen) == 1:
            return mark in self._seen
        usual = "," if self._has_semicolons else "."
        return True if mark == usual and not self._seen else None


def read_numbers(
    cells: Any,
    heading: Heading,
    marks: DecimalMark,
    volumes: Volumes | None = None,
    largest: float = 0.0,
) -> NDArray[np.float64]:
    """Cells in the unit of a bare number, with NaN for a gap.

    `largest` is the greatest size among the column's other cells, if these are only some of them.
    """
    kind, volumes = heading.kind or u.RATIO, volumes or Volumes({})
    if isinstance(cells, np.ndarray):
        values = volumes.to_bare_units(cells, heading.unit, kind)
        return np.where(np.isfinite(values), values, np.nan)
    numbers, units, grouped = np.empty(len(cells)), defaultdict(list), []
    try:
        for i, cell in enumerate(cells):
            numbers[i], unit, is_grouped = _read(cell, marks, heading)
            units[unit or heading.unit].append(i)
            if is_grouped:
                grouped.append(i)
        for unit, indices in units.items():
            i = indices[0]
            unit_heading = replace(heading, unit=unit)
            numbers[indices] = read_numbers(numbers[indices], unit_heading, marks, volumes)
    except InputError as error:
        raise CellError(i, str(error)) from None
    _refuse_stray_marks(numbers, grouped, largest)
    return numbers


def as_price(cell: Any, column_unit: str) -> Any:
    """A cell such as `-$5.20` or `45 €` as a number and a whole unit, as in `-5.20 $/MWh`."""
    written = re.fullmatch(
        r"([-+]?)([^\d.,+-][^\d+-]*?)? ?([-+]?[.,]?\d[\d.,' ]*?) ?([^\d.,].*)?", tidy(cell)
    )
    if not isinstance(cell, str) or not written or is_gap(cell) or is_number(cell):
        return cell
    sign, before, digits, after = written.groups("")
    paid = money.split(unit := before + after)
    if paid.rest == unit:
        return cell
    return f"{sign}{digits} {unit}{'' if paid.rest else money.split(column_unit).rest}"


def plain_numbers(cells: Any, marks: DecimalMark) -> NDArray[np.float64]:
    """The quick way: each cell that is nothing but a plain number, and NaN for any other."""
    if isinstance(cells, np.ndarray):
        return cells
    numbers = np.full(len(cells), np.nan)
    mark = next((mark for mark in ".," if marks.is_decimal(mark)), "")
    # The kinds of character: 1 for a digit, 0 for a sign, an exponent or the mark, and 2 else.
    kinds = np.full(256, 2, np.uint8)
    kinds[list(b"0123456789")], kinds[list(f"\0+-eE{mark}".encode())] = 1, 0
    for start in range(0, len(cells) if isinstance(cells, list) else 0, _CHUNK):
        chunk = cells[start : start + _CHUNK]
        with suppress(TypeError, ValueError, IndexError):  # then each is read by itself
            text = "\0".join(chunk)
            letters = np.frombuffer(f"\0{text}".encode(), np.uint8)
            full_steps_only = np.maximum.reduceat(kinds[letters], np.flatnonzero(letters == 0)) == 1
            chunk = text.replace(",", ".").split("\0") if mark == "," else chunk
            plain = np.fromiter(map(float, compress(chunk, full_steps_only.tolist())), float)
            numbers[start : start + _CHUNK][full_steps_only] = plain
    return numbers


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
    if not re.search(r"\d", text) or _GAP.fullmatch(text):
        return math.nan, "", False
    if heading.name.endswith("tube_wall") and re.search("(?i)[bs]wg", text):
        return field_of(heading.name).read(text, heading.name), "m", False
    digits, unit = u.split_unit(text)
    if either := _AMBIGUOUS.fullmatch(digits):
        is_decimal = "٫" in cell or marks.is_decimal(either[1])
        if is_decimal is None and u.is_in_thousands(unit or heading.unit, heading.kind or u.RATIO):
            is_decimal = False
        as_decimal, as_thousands = digits.replace(",", "."), digits.replace(either[1], "")
        if is_decimal is None:
            raise InputError(
                f"is ambiguous: it may be {as_decimal} or {as_thousands}. In the plant file, set "
                'tables.decimal_mark to "point" or "comma"'
            )
        return float(as_decimal if is_decimal else as_thousands), unit, not is_decimal
    if _POINT_GROUPS.fullmatch(digits):
        digits = digits.replace(".", "")
    return u.read_number(digits), unit, False


def _refuse_stray_marks(values: NDArray[np.float64], grouped: list[int], largest: float) -> None:
    """Refuse a `2.453` typed among `2,45` and `2,46`, which would be read as over two thousand.

    `grouped` are the positions of the values whose mark was taken for a thousands separator.
    """
    others = np.abs(np.append(np.delete(values, grouped), largest))
    largest = others[others > 0].max(initial=0.0)
    for i in grouped:
        if largest and abs(values[i]) > 100 * largest:
            raise CellError(i, "is ambiguous: its mark is not the decimal mark of the other cells")
