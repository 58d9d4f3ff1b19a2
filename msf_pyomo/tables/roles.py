"""The part that each column plays: a value, its time, its quality or its unit, or none."""

import re
from dataclasses import dataclass, field
from typing import Any

from msf_pyomo.tables.names import VALUE, Heading

TIME_WORDS = (
    r"(?:date[\W_]?)?time[\W_]?(?:stamp|string)?|t?_?stamp|date|ts|epoch|utc|zeit\w*|datum|fecha"
)
Clock = tuple[int, ...]  # the columns that give one time, from its year or date to its last part


@dataclass
class Value:
    """A column of values, with the indices of the columns that give its time, quality and unit.

    The one such column of a long table has no `heading`, since each row's tag names the quantity.
    """

    index: int
    heading: Heading | None
    time: Clock = ()
    quality: list[int] = field(default_factory=list)
    unit: int | None = None


@dataclass
class Roles:
    """The role of each column of a table. Columns are known by their index, from 0.

    `texts` are the headings as written, and `samples` each column's first data, without gaps.
    `times` has each time column's heading, with no name if only its cells show what it is, and
    `parts` says which of them hold only a `year`, an `hour` and so on. Rows that are periods may
    have an `end` or a `duration`. `unused` has a note for each column that has no role.
    """

    texts: list[str]
    samples: list[list[Any]]
    raw_samples: list[list[Any]]  # `samples`, with the words that stand for a gap
    values: list[Value] = field(default_factory=list)
    times: dict[int, Heading] = field(default_factory=dict)
    parts: dict[int, str] = field(default_factory=dict)
    end: Clock = ()
    duration: int | None = None
    unused: dict[int, str] = field(default_factory=dict)
    tags: list[int] = field(default_factory=list)  # the columns that may hold a long table's tags

    @property
    def is_wide(self) -> bool:
        """Whether each quantity has a column. If not, the table is long: its rows have tags."""
        return self.values[0].heading is not None

    @property
    def has_one_time(self) -> bool:
        """Whether all the values share their times, or none has any."""
        return len({value.time for value in self.values}) == 1

    def text(self, index: int) -> str:
        """A column's heading for messages."""
        return self.texts[index] or f"number {index + 1}, with no heading"


def is_about(stem: str, heading: Heading) -> bool:
    """Whether a heading such as `TI100.PV [degC]` is `stem`, but for a value's suffix and unit."""
    rest = rf"[\W_]*(?:{VALUE})?\s*(?:[\[(].*)?"
    return bool(re.fullmatch(f"(?i){re.escape(stem)}{rest}", heading.text))


def says_time(text: str) -> bool:
    """Whether a heading has a word for time in it."""
    return bool(re.search(rf"(?i)(?<![a-z])({TIME_WORDS})(?![a-z])|time$|stamp", text))
