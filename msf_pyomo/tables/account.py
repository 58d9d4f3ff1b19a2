"""What became of each row and column of a table, and what was decided in reading it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from msf_pyomo.quantities.money import Currency
from msf_pyomo.quantities.units import quoted

# Rows that held nothing to lose. Those left out for any other reason draw a warning.
EMPTY, TITLE, HEADING, UNITS = "empty", "title", "heading", "units"
LABEL, UNKNOWN, WORDS = "a label", "not recognised", "not recognised, and taken for labels"
DOUBTFUL, MORE_TIMES = "may be a time, a unit or a quality", "holds other times"
_LISTED = 8


class Use(NamedTuple):
    """How a column or tag was read. The `name` of its quantity is empty if it was not used."""

    heading: str
    name: str = ""
    unit: str = ""
    note: str = ""


@dataclass
class Account:
    """The record of how one table was read, which each step of the reader adds to.

    `uses` has an entry for each column and tag, and `left_out` the numbers of the rows left out for
    each reason. `decisions` are what the file itself settled, such as its decimal mark, and
    `doubts` are guesses that the user is warned of. `unheaded` has the stand-in headings, in
    `uses`, of the columns that have none.

    Some doubts stop only some studies. `time_fault` says why the times cannot be read,
    `period_fault` why the rows cannot be taken for periods, `unknown_quality` names a column whose
    marks may say that a value is bad, and `currencies` has that of each price.
    """

    source: str
    layout: str = ""
    uses: list[Use] = field(default_factory=list)
    left_out: dict[str, list[int]] = field(default_factory=dict)
    decisions: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    unheaded: set[str] = field(default_factory=set)
    time_fault: str = ""
    period_fault: str = ""
    unknown_quality: str = ""
    currencies: dict[str, Currency] = field(default_factory=dict)

    def leave_out(self, rows: Iterable[int], reason: str) -> None:
        """Record rows that are not used."""
        if listed := [int(row) for row in rows]:
            self.left_out.setdefault(reason, []).extend(listed)

    def doubt_periods(self, why: str) -> None:
        """Record a doubt that only a study of periods cannot bear."""
        self.doubts.append(why)
        self.period_fault = why

    def unused(self, *notes: str) -> list[str]:
        """The headings that were passed over with one of these notes."""
        return [use.heading for use in self.uses if not use.name and use.note in notes]

    @property
    def warnings(self) -> list[str]:
        """All that a study must pass on to its user."""
        found = []
        if unknown := some([quoted(heading) for heading in self.unused(UNKNOWN, WORDS)]):
            found.append(f"Columns not recognised, and so not used: {unknown}.")
        for reason, rows in self.left_out.items():
            if reason not in (EMPTY, TITLE, HEADING, UNITS):
                found.append(f"Left out, as {reason}: {some_rows(rows)}.")
        found += dict.fromkeys(self.doubts)
        for note in (MORE_TIMES, DOUBTFUL):
            if headings := some([quoted(heading) for heading in self.unused(note)]):
                found.append(f"Not used, though it {note}: column {headings}.")
        return found


def some(items: Sequence[object]) -> str:
    """The first few items as a list in words, with the count of the rest."""
    more = f" and {len(items) - _LISTED} more" if len(items) > _LISTED else ""
    return ", ".join(map(str, items[:_LISTED])) + more


def some_rows(rows: Sequence[int]) -> str:
    """`row 3`, or `rows 3, 4`."""
    return f"{'rows' if len(rows) > 1 else 'row'} {some(sorted(rows))}"
