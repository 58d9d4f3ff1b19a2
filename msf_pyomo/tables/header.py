"""Finding the table in a file: the sheet or delimiter, and the row of headings."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from msf_pyomo.errors import InputError
from msf_pyomo.tables.cells import is_number, is_word
from msf_pyomo.tables.names import VALUE, Heading, is_unit, nearest_name, recognise, tidy
from msf_pyomo.tables.sources import Row, Sheet
from msf_pyomo.tables.times import looks_like_time

_SEARCHED = 100  # rows in which the header must lie


@dataclass(frozen=True)
class Header:
    """The headings, `cells`, in row `number` of a sheet, with the first rows around them.

    `score` weighs the names that were recognised. A long table has a row for each tag and time, and
    a wide one a column for each quantity.
    """

    sheet: Sheet
    number: int
    cells: list[Any]
    above: list[Row]
    below: list[Row]
    score: float
    is_long: bool

    @property
    def rank(self) -> tuple[float, bool, int]:
        """Orders the ways to cut a text: by score, then by rows of even width, then by width."""
        is_even = all(len(cells) == len(self.cells) for _, cells in self.below[:3])
        return self.score, is_even or not self.sheet.delimiter, len(self.cells)

    def padded(self, cells: list[Any]) -> list[Any]:
        """A row's cells, cut or filled out to the width of the headings."""
        return (cells + [""] * len(self.cells))[: len(self.cells)]


def find_header(sheets: list[Sheet], tagged: Mapping[str, Heading], value_heading: str) -> Header:
    """The header of the one sheet that holds a table, or of the best way to cut a text.

    `value_heading` is the plant file's `tables.value_column`, or is empty.
    """
    if [sheet.name for sheet in sheets[:1] + sheets[-1:]] == ["table", "notes"]:
        sheets = sheets[:1]  # a workbook of ours: the others repeat or explain the first
    tops: list[list[Row]] = []
    found: list[Header] = []
    for sheet in sheets:
        if sheet.delimiter == " " and any(header.score > 0.5 for header in found):
            continue  # nearly any text has spaces, so they part columns only if nothing else does
        tops.append(_first_rows(sheet))
        header = _header_in(sheet, tops[-1], tagged, value_heading)
        if header and sheet.delimiter == " " and not _has_columns(header):
            tops.pop()
        elif header:
            found.append(header)
    if not found:
        marked = [top for top in tops[:4] if any(len(cells) > 1 for _, cells in top)] or tops
        rows = [[tidy(cell) for cell in cells] for top in marked for _, cells in top[:10]]
        if not rows:
            raise InputError("holds no table.")
        raise none_recognised(max(rows, key=lambda cells: sum(map(is_word, cells))))
    filled = [h for h in found if h.sheet.name and any(_has_data(cells) for _, cells in h.below)]
    filled = [header for header in filled if header.score >= 1] or filled
    if len(filled) > 1:
        names = " and ".join(repr(header.sheet.name) for header in filled)
        raise InputError(
            f"the sheets {names} each hold a table. In the plant file, name one in tables.sheet."
        )
    return max(filled or found, key=lambda header: header.rank)


def none_recognised(names: list[str], what: str = "column") -> InputError:
    """The error for a table with nothing in it that the plant knows."""
    unknown = (name for name in names[:20] if not recognise(name, {}))
    hint = next((f' "{c}" is unknown.{near}' for c in unknown if (near := nearest_name(c))), "")
    return InputError(
        f'no {what} is recognised.{hint} Use names such as "steam_flow [t/h]", or map the '
        "historian's tags under [tags] in the plant file."
    )


def is_value_heading(cell: object, given: str) -> bool:
    """Whether a heading is that of a long table's values."""
    pattern = re.escape(given) if given else VALUE
    return bool(re.fullmatch(rf"(?i){pattern}( ?[\[(].*)?", tidy(cell)))


def _first_rows(sheet: Sheet) -> list[Row]:
    """The rows in which to look for the header, and a few more, without a file's empty rows."""
    rows: list[Row] = []
    try:
        filled = ((n, cells) for n, cells in sheet.rows() if any(map(tidy, cells)) or sheet.columns)
        rows.extend(islice(filled, _SEARCHED + 20))
    except InputError:
        if not sheet.delimiter:  # a text may only be cut at the wrong delimiter
            raise
    return rows


def _has_columns(header: Header) -> bool:
    """Whether some row below the headings has several cells, with a number among them."""
    return any(len(cells) > 1 and _has_data(cells) for _, cells in header.below)


def _has_data(cells: list[Any]) -> bool:
    return any(is_number(cell) or str(cell).startswith("=") for cell in cells)


def _header_in(
    sheet: Sheet, top: list[Row], tagged: Mapping[str, Heading], value_heading: str
) -> Header | None:
    """The header among a sheet's `top` rows, or None if they hold no table.

    The row with the most known names heads a wide table. If names come one to a row, the table is
    long. Its header is then the row with a heading such as `Value`, or else the row of words above
    the data, or else it has no headings.
    """
    searched = top[: 1 if sheet.columns is not None else _SEARCHED]
    names = [_names_in(cells, tagged) for _, cells in searched]
    counts = [sum(0.4 if heading.is_time else 1 for heading in row.values()) for row in names]
    if not counts:
        return None
    numbers, rows = zip(*top, strict=True)

    def headed(at: int, score: float, is_long: bool) -> Header:
        return Header(sheet, numbers[at], rows[at], top[:at], top[at + 1 :], score, is_long)

    at = counts.index(max(counts))
    measures = {i: heading for i, heading in names[at].items() if not heading.is_time}
    if measures and not _is_tag_list(rows[at : at + 4], list(measures), tagged):
        # In `steam_flow, t/h` the comma is no delimiter.
        cells, first = rows[at], measures.get(0)
        is_pair = sheet.delimiter == "," and len(cells) == 2
        is_miscut = is_pair and first and is_unit(tidy(cells[1]), first.kind)
        return None if is_miscut else headed(at, counts[at], False)
    # A long table of known tags outranks a wide one of a single name; a guess at one does not.
    score = 1.5 if measures else 0.5
    for i in reversed(range(at if measures else len(searched))):
        if len(rows[i]) > 1 and any(is_value_heading(cell, value_heading) for cell in rows[i]):
            return headed(i, score, True)
    if not measures:
        has_tags = sheet.columns and any(_names_in(cells, tagged) for cells in rows[1:])
        return headed(0, score, True) if has_tags else None
    width = len(rows[at])
    while at and len(rows[at - 1]) == width:
        at -= 1
        if not _has_data(rows[at]):
            return headed(at, score, True)
    return Header(sheet, numbers[at] - 1, [""] * width, top[:at], top[at:], score, True)


def _is_tag_list(
    rows: Sequence[list[Any]], indices: list[int], tagged: Mapping[str, Heading]
) -> bool:
    """Whether the first row's one name is a tag: beside data, and with no numbers below it."""
    index, cells = indices[0], rows[0]
    beside = (cell for i, cell in enumerate(cells) if i != index)
    below = [row[index] for row in rows[1:] if index < len(row)]
    return (
        len(indices) == 1
        and any(is_number(cell) or looks_like_time(cell) for cell in beside)
        and not any(is_number(cell) and not recognise(cell, tagged) for cell in below)
    )


def _names_in(cells: list[Any], tagged: Mapping[str, Heading]) -> dict[int, Heading]:
    """The headings that are recognised in a row, by their column's index."""
    names = {}
    for i, cell in enumerate(cells):
        is_candidate = isinstance(cell, str | int) and not is_number(cell)
        if (is_candidate or tidy(cell).casefold() in tagged) and (found := recognise(cell, tagged)):
            names[i] = found.heading
    return names
