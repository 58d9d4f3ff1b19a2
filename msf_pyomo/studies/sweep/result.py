"""A sweep as the command line and its files show it."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from msf_pyomo.files import PathLike
from msf_pyomo.plant.plant import Plant
from msf_pyomo.quantities.display import Display, figure
from msf_pyomo.reporting.figures import Figure
from msf_pyomo.reporting.report import Report, document
from msf_pyomo.reporting.table import Table, in_display_units
from msf_pyomo.studies.sweep import columns as cols

if TYPE_CHECKING:
    import pandas as pd

_ROWS, _ON_A_PAGE, _NOTES = 40, 2000, 5  # the most that are printed


@dataclass(frozen=True, repr=False, eq=False)
class SweepReport(Report):
    """The main columns of `table`, and why points failed. `out` is the file that holds it all."""

    table: pd.DataFrame
    out: str | None
    warnings: list[str]
    plant: Plant | None = None

    @classmethod
    def of(cls, table: pd.DataFrame, out: str | None, plant: Plant | None = None) -> SweepReport:
        """The report of what `sweep` returned."""
        table = table.reset_index(drop=True).rename_axis("point")
        warnings = [*table.attrs.get("warnings", []), *_notes(table["warnings"], "have warnings")]
        return cls(table, out, warnings, plant)

    @property
    def status(self) -> str:
        """`ok` if any point is: the rest have their own."""
        found = set(self.table["status"])
        return next(status for status in ("ok", "failed", "infeasible") if status in found)

    def plot(self, path: PathLike | None = None) -> Figure | None:
        """Draw the sweep, if any point has results."""
        from msf_pyomo.studies.sweep.plots import plot_sweep  # it imports Matplotlib

        return plot_sweep(self.table, path=path) if self.status == "ok" else None

    def _figures(self) -> dict[str, Iterable[Figure]]:
        drawing = self.plot()
        return {"Plots": [drawing] if drawing else []}

    def _sheets(self) -> dict[str, pd.DataFrame]:
        kinds = {name: cols.kind_of(self.table, name) for name in self.table}
        return {"display units": in_display_units(self.table, Display.of(self.table.attrs), kinds)}

    def _verdict(self) -> str:
        return "\n".join([self._heading(), *_notes(self.table["reason"], "have no result")[-1:]])

    def _all_tables(self) -> Iterable[Table]:
        return self._tables(_ON_A_PAGE)

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        table = self.table
        names = [name for name in table.columns if name not in (*cols.TEXTS, cols.OPERABLE)]
        return document(
            self.status,
            **({} if self.status == "ok" else {"reason": table["reason"].iloc[0]}),
            plant=table.attrs["plant"],
            objective=table.attrs["objective"],
            over=cols.swept_names(table),
            counts=self._counts(),
            operable=int(table[cols.OPERABLE].sum()),
            points=table.reset_index().to_dict("records"),
            units={name: cols.kind_of(table, name).unit for name in names},
            warnings=self.warnings,
        )

    def _counts(self) -> dict[str, int]:
        return {status: int((self.table["status"] == status).sum()) for status in cols.STATUSES}

    def _heading(self) -> str:
        counts = ", ".join(f"{count} {status}" for status, count in self._counts().items() if count)
        text = f"{cols.title(self.table)}: {counts}; {self.table[cols.OPERABLE].sum()} operable"
        return f"{text}, in {self.out}" if self.out else text

    def _tables(self, most: int = _ROWS) -> Iterable[Table]:
        table, display = self.table, Display.of(self.table.attrs)
        names = [*cols.swept_names(table), *cols.headline(table)[:9]]
        if "active_limits" in table:  # an optimum's flows are to be set, even if they do not vary
            names += [n for n in table.attrs.get("flows", []) if n in table and n not in names]
        is_cut = len(table) > most
        shown = table.iloc[list(range(most // 2)) + list(range(-most // 2, 0))] if is_cut else table
        parts = [name.replace(".", "_").rpartition("_") for name in names]
        header = [
            ["", "", *(words.replace("_", " ") for words, _, _ in parts)],
            ["point", "status", *(last_word for _, _, last_word in parts)],
            ["", "", *(display.unit(cols.kind_of(table, name)) for name in names)],
        ]
        columns = [
            [
                value if isinstance(value, str) else figure(value)
                for value in cols.in_display_units(shown, name, display)
            ]
            for name in names
        ]
        statuses = shown["status"].where(shown["warnings"] == "", "ok (warns)")
        statuses = statuses.mask((shown["status"] == "ok") & ~shown[cols.OPERABLE], "not operable")
        rows = list(zip(map(str, shown.index), statuses, *columns, strict=True))
        if is_cut:
            rows.insert(most // 2, ("...", *[""] * (len(names) + 1)))
        yield Table(header, rows, words=2)
        if reasons := _notes(table["reason"], "have no result"):
            yield Table([], [], "\n".join(map(_wrapped, reasons)))


def _wrapped(text: str) -> str:
    return textwrap.fill(text, 100, subsequent_indent="  ")


def _notes(texts: pd.Series, what: str) -> list[str]:
    """The first few rows' texts, and how many more there are."""
    texts = texts[texts != ""]
    notes = [f"Point {place}: {text}" for place, text in texts.head(_NOTES).items()]
    more = len(texts) - _NOTES
    return [*notes, f"In all, {len(texts)} points {what}."] if more > 0 else notes
