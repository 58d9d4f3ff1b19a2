"""Tables for people, and plain data for JSON."""

import datetime as dt
import html
import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from msf_pyomo.plant.schema import FORMAT


@dataclass(frozen=True)
class Table:
    """Rows of text under one or more header rows. The first `words` columns align left."""

    header: Sequence[Sequence[str]]
    rows: Sequence[Sequence[str]]
    title: str = ""
    words: int = 1

    def text(self) -> str:
        """With aligned columns."""
        lines = [*self.header, *self.rows]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        aligned = [
            "  ".join(
                cell.ljust(width) if i < self.words else cell.rjust(width)
                for i, (cell, width) in enumerate(zip(line, widths, strict=True))
            ).rstrip()
            for line in lines
        ]
        return "\n".join([self.title, *aligned] if self.title else aligned)

    def html(self) -> str:
        """For a notebook."""

        def row(cells: Sequence[str], tag: str) -> str:
            sides = ["left" if i < self.words else "right" for i in range(len(cells))]
            inner = (
                f'<{tag} style="text-align:{side}">{html.escape(cell)}</{tag}>'
                for cell, side in zip(cells, sides, strict=True)
            )
            return f"<tr>{''.join(inner)}</tr>"

        head = "".join(row(cells, "th") for cells in self.header)
        body = "".join(row(cells, "td") for cells in self.rows)
        title = f"<p>{html.escape(self.title)}</p>" if self.title else ""
        return f"{title}<table><thead>{head}</thead><tbody>{body}</tbody></table>"


class Report:
    """A result that prints as a heading, tables and warnings, as text or in a notebook."""

    warnings: list[str]

    def _heading(self) -> str:
        raise NotImplementedError

    def _tables(self) -> Iterable[Table]:
        raise NotImplementedError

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
