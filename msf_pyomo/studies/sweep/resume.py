"""A sweep's output file, which is also what it resumes from.

Each row is one appended line that carries its point's number and the sweep's identity, so a run
that is killed loses at most half a line. A workbook or a page cannot be appended to: its rows
gather in a CSV file beside it. At the end the file is replaced by the whole table, in order.
"""

import codecs
import csv
import io
import math
import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO, Self

import pandas as pd

from msf_pyomo.errors import InputError
from msf_pyomo.files import PathLike, is_read_only, locked, naming_errors
from msf_pyomo.reporting.report import PAGES, Report, check_report_path
from msf_pyomo.reporting.spreadsheets import safe_text
from msf_pyomo.studies.sweep.columns import OPERABLE, STATUSES, TEXTS
from msf_pyomo.studies.sweep.table import SweepTable
from msf_pyomo.tables.sources import opened

_LONGEST_LINE = 1 << 22


class SweepFile:
    """In `with`, fills `table` with the rows that `path` holds. With no path, it does nothing."""

    def __init__(self, path: PathLike | None, table: SweepTable, identity: str) -> None:
        self._table, self._identity = table, identity
        self._header = ["point", *table.columns, "sweep_id"]
        self._file: BinaryIO | None = None
        self._whole_bytes = 0  # bytes of the journal that are whole lines
        self._last, self._is_final = -1, True
        self._path = None
        self._lock = ExitStack()
        if path is not None:
            if not isinstance(path, str) and not hasattr(path, "__fspath__"):
                raise InputError(f"out = {path!r} must be the path of a CSV, XLSX or HTML file.")
            self._path = self._journal = Path(path).expanduser()
            if self._path.suffix.lower() != ".csv":
                self._journal = _journal_of(self._path)

    def __enter__(self) -> Self:
        if self._path is not None:
            with ExitStack() as lock:
                self._open(self._path, lock)
                self._lock = lock.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._close()

    def _open(self, path: Path, lock: ExitStack) -> None:
        try:
            check_report_path(path)
        except InputError:
            # A sweep that is finished needs only to be read.
            if not (is_read_only(path) or (path.is_file() and not os.access(path.parent, os.W_OK))):
                raise
        else:
            lock.enter_context(locked(path, "sweep", tidies=True))
        if self._journal != path and path.exists() and not _is_page(path):
            self._load_rows(path, _sheet_rows(path) or [[]])
        with naming_errors(self._journal):
            if self._journal.exists():
                with self._journal.open("rb") as file:
                    self._load_rows(self._journal, self._whole_lines(file))
                is_whole = self._whole_bytes == self._journal.stat().st_size
                self._is_final &= is_whole and self._journal == path
            if not self._table.done.all():
                check_report_path(path)
                self._is_final = False
                self._file = self._journal.open("ab")
                self._file.truncate(self._whole_bytes)
                if not self._whole_bytes:
                    self._write(self._header)

    def _close(self) -> None:
        if self._file is not None:
            with naming_errors(self._journal):
                self._file.close()

    def append(self, place: int) -> None:
        """Write one finished row."""
        if self._file is not None:
            cells = (_cell(column[place]) for column in self._table.columns.values())
            with naming_errors(self._journal):
                self._write([place, *cells, self._identity])

    def finish(self, report: Report) -> None:
        """Leave the whole table, in order. A file that holds it already is not touched."""
        if self._path is None or self._is_final:
            return
        self._close()
        frame = pd.DataFrame(self._table.columns).rename_axis("point")
        report._save(self._path, frame.assign(sweep_id=self._identity).reset_index())
        if self._journal != self._path:
            self._journal.unlink(missing_ok=True)

    def _write(self, cells: list[Any]) -> None:
        assert self._file is not None
        self._file.write(_line(cells))
        self._file.flush()

    def _whole_lines(self, file: BinaryIO) -> Iterator[list[str]]:
        """The journal's rows, without a last one that was cut short."""
        while line := file.readline(_LONGEST_LINE):
            text = line.removeprefix(codecs.BOM_UTF8).decode(errors="replace")
            try:
                cells = next(csv.reader([text]), [])
            except csv.Error:
                cells = [text]
            if line.endswith(b"\n"):
                self._whole_bytes += len(line)
            elif len(line) < _LONGEST_LINE and self._is_cut_short(line, cells):
                return
            yield cells

    def _is_cut_short(self, line: bytes, cells: list[str]) -> bool:
        if not self._whole_bytes:
            return _line(self._header).startswith(line)
        return len(cells) != len(self._header) or self._identity.startswith(cells[-1].strip("\0"))

    def _load_rows(self, path: Path, lines: Iterable[list[Any]]) -> None:
        """Put a file's rows in the table. Nothing is written yet, so a refused file is intact."""
        rows = iter(lines)
        header = next(rows, self._header)
        if header[-1:] != ["sweep_id"]:
            raise InputError(
                f"{path} is not the output of a sweep, or was saved again in another form. "
                "Choose another name for the output."
            )
        another_sweep = InputError(
            f"{path} belongs to another sweep: the plant, points or settings differ. "
            "Choose another name for the output, or delete that file to start again."
        )
        if header != self._header:
            raise another_sweep
        for number, cells in enumerate(rows, 2):
            if all(cell == "" for cell in cells):
                continue
            if len(cells) == len(header) and cells[-1] != self._identity:
                raise another_sweep
            try:
                self._restore(dict(zip(header, cells, strict=True)))
            except ValueError:
                raise InputError(
                    f"{path}: row {number} is damaged. Delete that row, and it is solved again."
                ) from None

    def _restore(self, cells: dict[str, Any]) -> None:
        place = int(cells["point"])
        if not 0 <= place < len(self._table.done) or cells["status"] not in STATUSES:
            raise ValueError
        row = {name: cells[name] for name in self._table.results if cells[name] != ""}
        self._table.put(place, {name: _value(name, cell) for name, cell in row.items()})
        self._is_final &= place > self._last
        self._last = place


def columns_in(path: object) -> list[Any]:
    """The headings of the sweep that a file holds already, if it has got that far."""
    if not isinstance(path, str | os.PathLike):
        return []
    file = Path(path).expanduser()
    is_csv = file.suffix.lower() == ".csv"
    headings: list[Any] = []
    with suppress(OSError, ValueError), (file if is_csv else _journal_of(file)).open("rb") as text:
        headings = text.readline(_LONGEST_LINE).decode("utf-8-sig").strip().split(",")
    if not is_csv and not headings and file.is_file() and not _is_page(file):
        headings = next(iter(_sheet_rows(file, 1)), [])
    return headings if headings[-1:] == ["sweep_id"] else []


def _is_page(path: Path) -> bool:
    """Whether a file is an HTML page. That cannot be read back, so a finished one is made again."""
    return path.suffix.lower() in PAGES


def _journal_of(workbook: Path) -> Path:
    return workbook.with_name(f"{workbook.name}.partial.csv")


def _sheet_rows(path: Path, most: int | None = None) -> list[list[Any]]:
    try:
        with opened(path, None) as found:
            sheets = found[:1] if isinstance(found, list) else []
            return [cells for sheet in sheets for _, cells in islice(sheet.rows(), most)]
    except InputError:
        return []


def _value(name: str, cell: Any) -> Any:
    """Read one stored cell, and raise ValueError if it is damaged."""
    if name == OPERABLE:  # a spreadsheet writes it in capitals
        return bool(("false", "true").index(str(cell).lower()))
    return cell if name in TEXTS else float(cell)


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return safe_text(" ".join(value.splitlines()))
    return "" if value is None or math.isnan(value) else value


def _line(cells: list[Any]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerow(cells)
    return text.getvalue().encode()
