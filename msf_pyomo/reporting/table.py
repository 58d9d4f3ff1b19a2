"""Tables for people: as text, as HTML, and as sheets in display units."""

from __future__ import annotations

import html
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from msf_pyomo.quantities.display import Display
from msf_pyomo.quantities.units import Kind

if TYPE_CHECKING:
    import pandas as pd

_WIDE = 9  # columns, beyond which a page sets a table smaller
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Text with a space for each character that XML, and so a workbook or an SVG, cannot hold."""
    return _CONTROL.sub(" ", text)


def in_words(text: str) -> str:
    """Text with names as words: `steam flow`, `recovery area`, `brine level (stage 3)`."""
    text = re.sub(r"\bstages\.(\d+)\.(\w+)", r"\2 (stage \1)", text)
    return re.sub(r"_|(?<=[a-z])\.(?=[a-z])", " ", text)


@dataclass(frozen=True)
class Table:
    """Rows of text under one or more header rows. The first `words` columns align left."""

    header: Sequence[Sequence[str]]
    rows: Sequence[Sequence[str]]
    title: str = ""
    words: int = 1

    def in_words(self) -> Table:
        """The table with the names in its title, header and left-aligned columns as words."""
        header = [list(map(in_words, cells)) for cells in self.header]
        rows = [[*map(in_words, row[: self.words]), *row[self.words :]] for row in self.rows]
        return replace(self, header=header, rows=rows, title=in_words(self.title))

    def text(self) -> str:
        """The table as text, with aligned columns."""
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
        """The table as HTML, for a notebook or a page."""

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
        style = ' class="wide"' if any(len(cells) > _WIDE for cells in self.header) else ""
        return f"{title}<table{style}><thead>{head}</thead><tbody>{body}</tbody></table>"


def headed(name: str, unit: str) -> str:
    """A column's heading, such as `steam_flow [t/h]`."""
    return f"{name} [{unit}]" if unit else name


def in_display_units(
    frame: pd.DataFrame, display: Display, kinds: Mapping[str, str | Kind]
) -> pd.DataFrame:
    """With the index as columns, and each of `kinds` converted and headed with its unit."""
    table = frame.reset_index() if any(frame.index.names) else frame.copy()
    numeric = {n: kind for n, kind in kinds.items() if n in table and table[n].dtype.kind in "iuf"}
    for name, kind in numeric.items():
        if display.unit(kind):
            table[name] = display.convert(kind, table[name].astype(float))
    return table.rename(columns={n: headed(n, display.unit(kind)) for n, kind in numeric.items()})
