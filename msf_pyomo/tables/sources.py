"""The ways that a file might be cut into rows of cells. The header decides between them."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import chain, count
from pathlib import Path
from typing import Any

import pandas as pd

from msf_pyomo.errors import InputError, unknown_name
from msf_pyomo.plant.loading import decode
from msf_pyomo.tables.column import Column

MAX_BYTES = 1_000_000_000
MAX_VALUES = 60_000_000  # where a table is made, or unpacked, from something smaller
Row = tuple[int, list[Any]]  # its number, as a spreadsheet shows it, and its cells
_CHUNK = 1 << 20  # characters
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars"}
# Between spaces, a unit stays with its name, and a time of day with its date, in a heading too.
_DATE_AND_TIME = r"(?:date +time|[\dymd]+[-/.]\w+[-/.][\dymd]+ +[\dh]+:\S+(?: [ap]m\b)?)(?!\S)"
_WORD, _UNIT = r"[^\s\[(]*(?:[\[(][^\])]*[\])])?\S*", r" \[[^\]]*\]| \([^)]*\)"
_SPACED = re.compile(rf'(?i)"([^"]*)"|((?:# +)?(?:{_DATE_AND_TIME}|{_WORD})(?:{_UNIT})?)')


class Unsaved(str):
    """A formula whose value the workbook does not hold."""


@dataclass(frozen=True)
class Sheet:
    """A text cut at one delimiter, one sheet of a workbook, or a frame, which has `columns`."""

    rows: Callable[[], Iterator[Row]]
    form: str
    delimiter: str = ""
    name: str = ""
    ends_midline: bool = False
    columns: list[Column] | None = None
    is_turned: bool = False  # whether its rows were the file's columns


@contextmanager
def _naming_errors() -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise InputError("no such file.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read ({getattr(error, 'strerror', None) or error}).") from None


@contextmanager
def opened(path: Path, sheet: str | None) -> Iterator[list[Sheet] | pd.DataFrame]:
    """Open a file by what it holds, whatever its suffix says. Parquet comes as a frame."""
    with _naming_errors():
        size = path.stat().st_size
    _refuse_size(size)
    with _naming_errors(), path.open("rb") as file:
        data = file.read(size + 1 if size else MAX_BYTES + 1)  # a pipe has no size
        data += file.read(max(MAX_BYTES + 1 - len(data), 0)) if file.peek(1) else b""
    _refuse_size(len(data))
    if data.startswith(_OLD_EXCEL):
        raise InputError("an old or password-protected workbook. Save it as plain XLSX or as CSV.")
    if data.startswith(b"PAR1\x15"):
        yield _parquet(data)
    elif data.startswith(b"PK\x03\x04"):
        with _workbook(data) as (book, formulas):
            if sheet is not None and sheet not in book.sheetnames:
                raise unknown_name(sheet, "sheet", book.sheetnames, "tables.sheet")
            yield [
                Sheet(partial(_sheet_rows, page, formulas), f'sheet "{page.title}"', "", page.title)
                for page in book.worksheets
                if page.title == sheet or (sheet is None and page.sheet_state == "visible")
            ]
    else:
        text = decode(data)
        del data
        is_cut = not text.endswith(("\n", "\r"))
        yield [
            Sheet(partial(_text_rows, text, mark), f"text with {name}", mark, "", is_cut)
            for mark, name in _DELIMITERS.items()
        ] + [Sheet(partial(_spaced_rows, text), "text with spaces", " ", "", is_cut)]


def _refuse_size(size: int, verb: str = "is") -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{verb} larger than {MAX_BYTES / 1e6:.0f} MB, the limit for a table. Export fewer "
            "rows or columns."
        )


def _parquet(data: bytes) -> pd.DataFrame:
    try:
        from pyarrow import ArrowException, parquet
    except ImportError:
        raise InputError(
            "is Parquet, which needs pyarrow. Install msf_pyomo with its parquet extra."
        ) from None
    try:
        file = parquet.ParquetFile(io.BytesIO(data))
        if file.metadata.num_rows * file.metadata.num_columns <= MAX_VALUES:
            return file.read().to_pandas(strings_to_categorical=True)
    except (ArrowException, OSError, ValueError) as error:
        raise InputError(f"not a readable Parquet file ({error}).") from None
    raise InputError(f"holds more than {MAX_VALUES:,} values. Export fewer rows or columns.")


def _chunks(text: str) -> Iterator[io.StringIO]:
    """Whole lines, a megabyte at a time."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _CHUNK) + 1 or len(text)
        yield io.StringIO(text[start:end], newline="")
        start = end


def _text_rows(text: str, delimiter: str) -> Iterator[Row]:
    lines = chain.from_iterable(_chunks(text))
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


def _spaced_rows(text: str) -> Iterator[Row]:
    for number, line in enumerate(chain.from_iterable(_chunks(text)), 1):
        yield number, [quoted or word for quoted, word in _SPACED.findall(line) if quoted or word]


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """Whether a quoted cell runs over lines that look like data, as an unclosed quote does."""
    numbers = re.compile(rf"[\r\n][^\r\n]*\d{re.escape(delimiter)}-?\d")
    return any(numbers.search(cell) for cell in cells)


@contextmanager
def _workbook(data: bytes) -> Iterator[tuple[Any, Callable[[str], Any] | None]]:
    """The saved values, and if there are formulas, each sheet's by its name."""
    import openpyxl

    with warnings.catch_warnings(), ExitStack() as books:
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles and extensions it drops

        def load(values: bool) -> Any:
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values)
            books.callback(book.close)
            return book

        with _refusing_damage():
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                _refuse_size(sum(part.file_size for part in archive.infolist()), "unpacked, is")
                pages = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
                has_formulas = any(re.search(rb"<(\w+:)?f[ >/]", page) for page in pages)
            both = load(True), load(False).__getitem__ if has_formulas else None
        yield both


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error class of its own for a damaged file
        raise InputError(f"not a readable XLSX workbook ({error}).") from None


def _sheet_rows(sheet: Any, formulas: Callable[[str], Any] | None) -> Iterator[Row]:
    with _refusing_damage():
        pages = [sheet, formulas(sheet.title)] if formulas else [sheet]
        for page in pages:
            page.reset_dimensions()  # some exporters write wrong ones
        for number, *rows in zip(count(1), *(page.iter_rows() for page in pages)):
            yield number, list(map(_cell_value, rows[0], rows[-1]))


def _cell_value(cell: Any, formula: Any) -> Any:
    """A workbook cell's value. `formula` is the same cell, as loaded with its formula.

    A cell that shows 5.7 % holds 0.057, which a heading's `wt%` would scale a second time, so it is
    returned as text with its unit.
    """
    if cell.value is None:
        is_unsaved = formula.data_type == "f" and cell.data_type == "n"
        return Unsaved(getattr(formula.value, "text", formula.value)) if is_unsaved else ""
    if isinstance(cell.value, bool | str):
        return str(cell.value).strip()
    is_number = cell.data_type == "n"
    if is_number and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or ""):
        return f"{100 * cell.value:.14e} %"
    return cell.value
