"""The ways that a file might be cut into rows of cells. The header decides between them."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from msf_pyomo.errors import InputError, unknown_name
from msf_pyomo.plant.loading import decode

MAX_BYTES = 200_000_000
Row = tuple[int, list[Any]]  # its number, as a spreadsheet shows it, and its cells
_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Layout:
    """A text cut at one delimiter, or one sheet of a workbook."""

    rows: Callable[[], Iterator[Row]]
    delimiter: str = ""
    sheet: str = ""
    ends_midline: bool = False


@contextmanager
def layouts(path: Path, sheet: str | None) -> Iterator[list[Layout]]:
    """Open a file by what it holds, whatever its suffix says."""
    try:
        _refuse_size(path.stat().st_size, "is")
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise InputError("no such file.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read ({getattr(error, 'strerror', None) or error}).") from None
    _refuse_size(len(data), "is")
    if data.startswith(_OLD_EXCEL):
        raise InputError("an old or password-protected workbook. Save it as plain XLSX or as CSV.")
    if data.startswith(b"PK\x03\x04"):
        with _workbook(data) as book:
            if sheet is not None and sheet not in book.sheetnames:
                raise unknown_name(sheet, "sheet", book.sheetnames, "tables.sheet")
            yield [
                Layout(partial(_sheet_rows, page), sheet=page.title)
                for page in book.worksheets
                if page.title == sheet or (sheet is None and page.sheet_state == "visible")
            ]
        return
    text = decode(data)
    del data
    ends_midline = not text.endswith(("\n", "\r"))
    yield [Layout(partial(_text_rows, text, mark), mark, "", ends_midline) for mark in "\t;,|"]


def _refuse_size(size: int, verb: str) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{verb} larger than {MAX_BYTES / 1e6:.0f} MB, the limit for a table. Export fewer "
            "rows or columns."
        )


def _text_rows(text: str, delimiter: str) -> Iterator[Row]:
    lines = (line[0] for line in _LINE.finditer(text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 0
    try:
        for number, cells in enumerate(reader, 1):
            if reader.line_num > number and _swallows_rows(cells, delimiter):
                raise csv.Error
            yield number, cells
            number += 1
    except csv.Error:
        raise InputError(f"row {number or 1}: a quotation mark is not closed.") from None


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """A note may run over several lines, but not over lines that look like rows of numbers."""
    numbers = re.compile(rf"[\r\n][^\r\n]*\d{re.escape(delimiter)}-?\d")
    return any(numbers.search(cell) for cell in cells)


@contextmanager
def _workbook(data: bytes) -> Iterator[Any]:
    import openpyxl

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles and extensions it drops
        with _refusing_damage():
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                _refuse_size(sum(part.file_size for part in archive.infolist()), "unpacked, is")
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        try:
            yield book
        finally:
            book.close()


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error class of its own for a damaged file
        raise InputError(f"not a readable XLSX workbook ({error}).") from None


def _sheet_rows(sheet: Any) -> Iterator[Row]:
    with _refusing_damage():
        sheet.reset_dimensions()  # some exporters write wrong ones
        for number, cells in enumerate(sheet.iter_rows(), 1):
            yield number, [_shown(cell) for cell in cells]


def _shown(cell: Any) -> Any:
    """A cell that shows 5.7 % holds 0.057, which a header's `wt%` would scale a second time."""
    if cell.value is None:
        return ""
    is_number = cell.data_type == "n"
    if is_number and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or ""):
        return f"{100 * cell.value:.14e} %"
    return cell.value
