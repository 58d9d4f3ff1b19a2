"""What became of each row and column of a table, and what was decided in reading it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from msf_pyomo.quantities.units import quoted

# Rows that held nothing to lose. Those left out for any other reason draw a warning.
EMPTY, TITLE, HEADING, UNITS = "empty", "title", "heading", "units"
LABEL, UNKNOWN, WORDS = "a label", "not recognised", "not recognised, and taken for labels"
_LISTED = 8


class Use(NamedTuple):
    """A column or tag, the `name` that it is read as, the `unit` taken, and anything more."""

    heading: str
    name: str = ""
    unit: str = ""
    note: str = ""


@dataclass
class Account:
    """`left_out` has the rows for each reason, and `decisions` what the file itself settled."""

    source: str
    layout: str = ""
    uses: list[Use] = field(default_factory=list)
    left_out: dict[str, list[int]] = field(default_factory=dict)
    decisions: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    unheaded: set[str] = field(default_factory=set)

    def leave_out(self, rows: Iterable[int], reason: str) -> None:
        """Record rows that are not used."""
        if listed := [int(row) for row in rows]:
            self.left_out.setdefault(reason, []).extend(listed)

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
        return [*found, *dict.fromkeys(self.doubts)]


def some(items: Sequence[object]) -> str:
    """The first few, and how many more there are."""
    more = f" and {len(items) - _LISTED} more" if len(items) > _LISTED else ""
    return ", ".join(map(str, items[:_LISTED])) + more


def some_rows(rows: Sequence[int]) -> str:
    """`row 3`, or `rows 3, 4`."""
    return f"{'rows' if len(rows) > 1 else 'row'} {some(sorted(rows))}"
