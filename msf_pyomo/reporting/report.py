"""What every result can do: print itself, save itself, and be plain data for JSON."""

from __future__ import annotations

import datetime as dt
import html
import math
import textwrap
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from msf_pyomo.errors import InputError
from msf_pyomo.files import PathLike, check_writable, write_text
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.schema import FORMAT
from msf_pyomo.reporting import spreadsheets
from msf_pyomo.reporting.figures import Figure
from msf_pyomo.reporting.page import page
from msf_pyomo.reporting.provenance import assumed_figures
from msf_pyomo.reporting.table import Table
from msf_pyomo.version import __version__

if TYPE_CHECKING:
    import pandas as pd

PAGES = (".html", ".htm")


def check_report_path(path: PathLike) -> None:
    """Refuse, before any long work, a file that a result could not be saved to."""
    check_writable(path)
    if Path(path).suffix.lower() not in (*PAGES, *spreadsheets.FORMATS):
        raise InputError(f"Cannot write {path}: end its name with .csv, .xlsx or .html.")


class Report:
    """A result that prints as a heading, tables and warnings, as text or in a notebook."""

    warnings: list[str]

    def _heading(self) -> str:
        raise NotImplementedError

    def _tables(self) -> Iterable[Table]:
        raise NotImplementedError

    def _verdict(self) -> str:
        """The heading of a page or a workbook. A second line may sum up the result."""
        return self._heading()

    def _sheets(self) -> dict[str, pd.DataFrame]:
        """The numbers in display units, by the name of their sheet. A CSV file gets the first."""
        raise NotImplementedError

    def _figures(self) -> dict[str, Iterable[Figure]]:
        return {"Plots": [self.plot()]}  # type: ignore[attr-defined]

    def _all_tables(self) -> Iterable[Table]:
        """Those of a page, which has more room than a screen."""
        return self._tables()

    def _decision(self) -> Iterable[Table]:
        """The tables that say what to do. They lead a page, and are not repeated further down."""
        return ()

    def _plants(self) -> Mapping[str, Plant]:
        plant = getattr(self, "plant", None)
        return {plant.name: plant} if isinstance(plant, Plant) else {}

    def _origin(self) -> list[tuple[str, str]]:
        """The program, the call and the time, as rows of a table."""
        written = f"{dt.datetime.now().astimezone():%Y-%m-%d %H:%M %z}"
        program, call = f"msf_pyomo {__version__}", vars(self).get("_call", "")
        rows = [("program", program), ("call", call), ("written", written)]
        return [(what, text) for what, text in rows if text]

    def _assumptions(self) -> Iterable[Table]:
        """Each plant's assumed figures. Later plants list only what differs from the first."""
        first: list[tuple[str, str, str]] = []
        for name, plant in self._plants().items():
            rows = list(assumed_figures(plant))
            differing = [row for row in rows if row not in first]
            title = name
            if first and differing != rows:
                title += ": as above, but for" if differing else ": as above"
            yield Table([("key", "value", "note")] if differing else [], differing, title, words=3)
            first = first or rows

    def save(self, path: PathLike) -> None:
        """Write the result to a file, in the plant file's display units.

        Parameters
        ----------
        path : str or path
            Its suffix chooses the format. `.html` gives a page with the plots, tables, warnings
            and assumed figures, `.xlsx` a workbook with the tables and notes, and `.csv` the first
            table alone.

        Raises
        ------
        InputError
            If the suffix is none of these, or the file cannot be written.

        Examples
        --------
        >>> state = msf.solve(msf.load("bay20"))
        >>> state.save("state.csv")
        """
        self._save(path)

    def _save(
        self,
        path: PathLike,
        first: pd.DataFrame | None = None,
        sheets: Mapping[str, pd.DataFrame] | None = None,
    ) -> None:
        """`first` is a table with a fixed layout, for programs: the CSV file, or first sheet."""
        import pandas as pd

        check_report_path(path)
        if Path(path).suffix.lower() in PAGES:
            return write_text(path, self._page())
        if first is not None and Path(path).suffix.lower() == ".csv":
            return spreadsheets.write_table(first, path)
        notes = [("result", self._verdict()), *(("warning", text) for text in self.warnings)]
        book = {**({} if first is None else {"table": first}), **(sheets or self._sheets())}
        book["notes"] = pd.DataFrame([*notes, *self._origin()], columns=["what", "text"])
        spreadsheets.write_tables(book, path)

    def _page(self) -> str:
        decision = list(self._decision())
        tables = {
            "Tables": [table for table in self._all_tables() if table not in decision],
            "Assumed figures": self._assumptions(),
            "Made by": [Table([], self._origin(), words=2)],
        }
        return page(self._verdict(), decision, self.warnings, self._figures(), tables)

    def _text(self, tables: Iterable[Table]) -> str:
        parts = [self._heading(), *(table.text() for table in tables)]
        if self.warnings:
            parts.append("\n".join(map(_warning, self.warnings)))
        return "\n\n".join(parts)

    def __repr__(self) -> str:
        return self._text(self._tables())

    def _repr_html_(self) -> str:
        notes = "".join(f"<p>&#9888; {html.escape(text)}</p>" for text in self.warnings)
        tables = "".join(table.html() for table in self._tables())
        return f"<p><b>{html.escape(self._heading())}</b></p>{tables}{notes}"


def _warning(text: str) -> str:
    return textwrap.fill(f"Warning: {text}", 100, subsequent_indent="  ")


def document(status: str = "ok", **parts: Any) -> dict[str, Any]:
    """A JSON document of this format, holding nothing that JSON cannot."""
    return {"format": FORMAT, "status": status, **_plain(parts)}


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, dt.datetime):
        return value.isoformat() if value == value else None
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def spans(stages: Iterable[int]) -> str:
    """`stage 3`, or `stages 1-4, 9`."""
    numbers = sorted(stages)
    runs: list[list[int]] = []
    for number in numbers:
        if runs and number == runs[-1][-1] + 1:
            runs[-1].append(number)
        else:
            runs.append([number])
    listed = ", ".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs)
    return f"stage{'s' if numbers[1:] else ''} {listed}"
