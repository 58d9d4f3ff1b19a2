"""A table as the studies see it, with the account of how it was read."""

import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from msf_pyomo.quantities.display import duration
from msf_pyomo.reporting.report import Report, document
from msf_pyomo.reporting.table import Table
from msf_pyomo.tables import Read
from msf_pyomo.tables.account import Account, Use, some
from msf_pyomo.tables.names import TIME


@dataclass(frozen=True, repr=False, eq=False)
class Findings(Report):
    """The layout, what each column is, the rows left out and the span of time."""

    account: Account
    count: int
    span: tuple[Any, Any] | None
    warnings: list[str]

    @classmethod
    def of(cls, table: Read) -> "Findings":
        """The findings for a table that has been read."""
        times = table.frame.get(TIME, pd.Series()).dropna()
        span = (times.min(), times.max()) if len(times) else None
        return cls(table.account, len(table.frame), span, table.account.warnings)

    @property
    def left_out(self) -> dict[int, str]:
        """The reason for each row of the source that is not used."""
        return dict(sorted((r, why) for why, rows in self.account.left_out.items() for r in rows))

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        return document(
            source=self.account.source,
            layout=self.account.layout,
            rows=self.count,
            span=self.span,
            headings=[use._asdict() for use in self.account.uses],
            left_out=[{"row": row, "reason": why} for row, why in self.left_out.items()],
            decisions=list(dict.fromkeys(self.account.decisions)),
            warnings=self.warnings,
        )

    def _heading(self) -> str:
        lines = [
            f"{self.account.source}: {self.count} {'rows' if self.count > 1 else 'row'}",
            f"Layout: {self.account.layout}.",
            self._span(),
            *dict.fromkeys(self.account.decisions),
        ]
        return "\n".join(textwrap.fill(line, 100) for line in lines)

    def _span(self) -> str:
        if self.span is None:
            return "There are no times."
        first, last = self.span
        if not isinstance(first, pd.Timestamp):
            return f"Elapsed time from {first:g} s to {last:g} s, which says nothing of age."
        length = duration((last - first).total_seconds())
        begin, end = (f"{time:%Y-%m-%d %H:%M:%S %Z}".rstrip() for time in self.span)
        zone = "" if first.tz else " by this machine's clock"
        return f"From {begin} to {end}{zone} ({length})."

    def _tables(self) -> Iterable[Table]:
        rows = [(use.heading, use.name or "-", use.unit, use.note) for use in self.account.uses]
        yield Table([("column or tag", "read as", "unit", "")], rows, words=4)
        if reasons := [
            (why, some(sorted(numbers))) for why, numbers in self.account.left_out.items()
        ]:
            yield Table([("left out as", "rows")], reasons, words=2)


class CleanTable(pd.DataFrame):
    """A DataFrame that says how it was read. Anything made from it is a plain DataFrame.

    Attributes
    ----------
    layout : str
        How the source is laid out, in words.
    headings : DataFrame
        For each column or tag of the source: its `name` here, its `unit` there, and a `note`.
    left_out : dict of int to str
        The reason for each row of the source that is not used.
    span : tuple or None
        The first and the last time, as timestamps or in seconds.
    warnings : list of str
        What a study would warn of, on reading the source.

    Examples
    --------
    With `table` from the example of `read_table`:

    >>> table.headings["name"].tolist()
    ['time', 'steam_flow']
    """

    _metadata = ["_findings"]  # noqa: RUF012  (as pandas declares it)
    _findings: Findings

    @property
    def layout(self) -> str:
        """How the source is laid out, in words."""
        return self._findings.account.layout

    @property
    def headings(self) -> pd.DataFrame:
        """For each column or tag of the source: its `name` here, its `unit` there, and a `note`."""
        return pd.DataFrame(self._findings.account.uses, columns=Use._fields)

    @property
    def left_out(self) -> dict[int, str]:
        """The reason for each row of the source that is not used."""
        return self._findings.left_out

    @property
    def span(self) -> tuple[Any, Any] | None:
        """The first and the last time, if there are any."""
        return self._findings.span

    @property
    def warnings(self) -> list[str]:
        """What a study would warn of, on reading the source."""
        return self._findings.warnings

    def __repr__(self) -> str:
        return f"{self._findings}\n\n{pd.DataFrame(self)!r}"

    def _repr_html_(self) -> str:
        return self._findings._repr_html_() + (pd.DataFrame(self)._repr_html_() or "")
