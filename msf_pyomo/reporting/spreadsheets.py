"""Writing tables that spreadsheets open, without any text becoming a formula."""

from __future__ import annotations

import datetime as dt
import io
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from msf_pyomo.errors import InputError
from msf_pyomo.files import PathLike, check_writable, replacing
from msf_pyomo.reporting.table import printable

if TYPE_CHECKING:  # the command line imports this, and its help must not wait for pandas
    import pandas as pd

FORMATS = (".csv", ".xlsx")
_SHEET_ROWS, _SHEET_COLUMNS, _CELL_LENGTH = 1_048_576, 16_384, 32_767
# A spreadsheet set to another delimiter starts a new cell after a semicolon, tab or line break.
_FORMULA = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[-=+@＝＋－＠])""")


def safe_text(text: str) -> str:
    """Text for a CSV cell, with an apostrophe before anything that would start a formula."""
    return _FORMULA.sub(r"\1'", printable(text))


def check_table_path(path: PathLike) -> None:
    """Refuse, before any long work, a file that a table could not be saved to."""
    check_writable(path)
    if Path(path).suffix.lower() not in FORMATS:
        raise InputError(f"Cannot write {path}: end its name with {' or '.join(FORMATS)}.")


def write_table(frame: pd.DataFrame, path: PathLike, *, index: bool = False, gap: str = "") -> None:
    """Write CSV or XLSX, by the suffix, atomically. `index` makes the index the first column."""
    write_tables({"table": frame.reset_index() if index else frame}, path, gap)


def write_tables(tables: Mapping[str, pd.DataFrame], path: PathLike, gap: str = "") -> None:
    """Write a workbook with a sheet for each table, or a CSV file of the first.

    `gap` is the text of a missing value.
    """
    check_table_path(path)
    with replacing(path) as scratch:
        if Path(path).suffix.lower() == ".csv":
            return _write_csv(next(iter(tables.values())), scratch, gap)
        if any(len(t) >= _SHEET_ROWS or t.shape[1] > _SHEET_COLUMNS for t in tables.values()):
            raise InputError(f"Cannot write {path}: the table is too large for a sheet. Use CSV.")
        from openpyxl import Workbook

        book = Workbook(write_only=True)
        for name, table in tables.items():
            _write_sheet(table, book.create_sheet(name), gap)
        book.save(whole := io.BytesIO())  # a ZipFile on a full disk complains again as it dies
        scratch.write_bytes(whole.getvalue())


def _write_csv(table: pd.DataFrame, path: Path, gap: str) -> None:
    safe = table.copy(deep=False)
    for i, dtype in enumerate(table.dtypes):
        if dtype.kind == "O":
            cells = table.iloc[:, i].tolist()
            safe.isetitem(i, [safe_text(c) if isinstance(c, str) else c for c in cells])
    headings = [safe_text(str(name)) for name in table.columns]
    # Without a byte-order mark, Excel garbles a heading's °C. Others are left as programs expect.
    encoding = "utf-8" if "".join(headings).isascii() else "utf-8-sig"
    safe.to_csv(
        path, header=headings, na_rep=gap, index=False, encoding=encoding, lineterminator="\r\n"
    )


def _write_sheet(table: pd.DataFrame, sheet: Any, gap: str) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    sheet.freeze_panes = "A2"
    for i, name in enumerate(table.columns):
        first = table.iloc[:50, i]
        texts = [str(name), *(map(str, first) if first.dtype.kind in "OM" else ["0" * 10])]
        sheet.column_dimensions[get_column_letter(i + 1)].width = min(max(map(len, texts)) + 2, 100)

    def cell(value: Any) -> Any:
        if isinstance(value, float):
            return value if math.isfinite(value) else None
        if isinstance(value, dt.datetime) and value.tzinfo:
            value = value.isoformat()  # a sheet has no time zones
        if isinstance(value, int | dt.date | dt.timedelta):
            return value
        text = WriteOnlyCell(sheet, printable(str(value))[:_CELL_LENGTH])
        text.data_type, text.quotePrefix = "s", True
        return text

    sheet.append([cell(str(name)) for name in table.columns])
    for row, gaps in zip(table.itertuples(index=False), table.isna().to_numpy(), strict=True):
        cells = zip(row, gaps, strict=True)
        sheet.append([(gap or None) if is_gap else cell(value) for value, is_gap in cells])
