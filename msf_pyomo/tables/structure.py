"""Finding the table in a file: its header, its units, and which rows hold data."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any

from msf_pyomo.errors import InputError, unknown_name
from msf_pyomo.tables.cells import is_gap, is_word
from msf_pyomo.tables.headers import (
    DATE,
    TIME,
    Heading,
    bare_unit,
    is_unit,
    recognise,
    tidy,
    vocabulary,
)
from msf_pyomo.tables.sources import Layout, Row

_SEARCHED = 100  # rows in which the header must lie
_TOTALS = re.compile(
    r"(?i)((grand |sub)?totals?|sum|average|avg|mean|median|min(imum)?|max(imum)?|count)\W*"
)


@dataclass(frozen=True)
class Header:
    """The recognised columns by position, and the headings of the others."""

    columns: dict[int, Heading]
    ignored: list[str]


def read_header(cells: list[Any], tagged: Mapping[str, Heading]) -> Header:
    """Recognise each heading."""
    columns: dict[int, Heading] = {}
    ignored = []
    for i, cell in enumerate(cells):
        if found := recognise(cell, tagged):
            heading = found[0].with_unit(found[1])
            for other in columns.values():
                if other.name == heading.name:
                    raise InputError(
                        f'the columns "{other.text}" and "{heading.text}" are both '
                        f"{heading.name}. Remove or rename one."
                    )
            columns[i] = heading
        elif tidy(cell):
            ignored.append(tidy(cell))
    if all(heading.name in (TIME, DATE) for heading in columns.values()):
        raise _no_header(ignored)
    return Header(columns, ignored)


def nearest_name(heading: str) -> str:
    """` Did you mean ...?` for a heading that is nearly a name, or nothing."""
    names = dict.fromkeys(own.name for own in vocabulary().values())
    plain = [name for name in names if not name.startswith(("tags.", "sensors.", "limits."))]
    message = str(unknown_name(re.split(r"\s*[\[(]", heading)[0][:60], "", plain))
    return "".join(message.rpartition(" Did you mean")[1:]) if "Did you mean" in message else ""


def _no_header(cells: list[str]) -> InputError:
    hint = next((f' "{c}" is unknown.{near}' for c in cells[:20] if (near := nearest_name(c))), "")
    return InputError(
        f"no column is recognised.{hint} Head the columns with names such as "
        '"steam_flow [t/h]", or map the historian\'s tags under [tags] in the plant file.'
    )


def _top(layout: Layout) -> list[Row]:
    rows: list[Row] = []
    try:
        rows.extend(islice((row for row in layout.rows() if _filled(row[1])), _SEARCHED))
    except InputError:
        if layout.sheet:  # a text may only be cut at the wrong delimiter
            raise
    return rows


def _filled(cells: list[Any]) -> int:
    return sum(1 for cell in cells if not isinstance(cell, str) or cell.strip())


def find_table(
    layouts: list[Layout], tagged: Mapping[str, Heading]
) -> tuple[Layout, Header, Iterator[Row]]:
    """The layout and the row that give the most known names, and the rows of data below."""
    found, widest = [], []
    for layout in layouts:
        top = _top(layout)
        widest += [[tidy(cell) for cell in cells] for _, cells in top[:10]]
        counts = [_names_in(cells, tagged) for _, cells in top]
        if any(counts):
            at = counts.index(max(counts))
            below = top[at + 1 : at + 4]
            is_even = all(len(cells) == len(top[at][1]) for _, cells in below)
            found.append(((counts[at], is_even or bool(layout.sheet)), layout, top, at))
    if not found:
        if not widest:
            raise InputError("holds no table.")
        raise _no_header(max(widest, key=lambda cells: sum(map(is_word, cells))))
    sheets = [layout.sheet for _, layout, top, at in found if layout.sheet and _has_data(top, at)]
    if len(sheets) > 1:
        raise InputError(
            f"the sheets {' and '.join(map(repr, sheets))} each hold a table. In the plant file, "
            "name one in tables.sheet."
        )
    _, layout, top, at = max(found, key=lambda one: (one[1].sheet in sheets, one[0]))
    header, last = _with_units(read_header(top[at][1], tagged), top, at)
    return layout, header, _data(layout, header, top[at][1], last)


def _names_in(cells: list[Any], tagged: Mapping[str, Heading]) -> float:
    """A `Date:` among the titles counts for less than a quantity does."""
    found = (recognise(cell, tagged) for cell in cells if is_word(cell) or tagged)
    return sum(0.4 if own[0].name in (TIME, DATE) else 1 for own in found if own)


def _has_data(top: list[Row], at: int) -> bool:
    return any(
        isinstance(cell, int | float) or re.fullmatch(r"[-+\d.,]+", tidy(cell))
        for _, cells in top[at + 1 :]
        for cell in cells
    )


def _with_units(header: Header, top: list[Row], at: int) -> tuple[Header, int]:
    """Take in a row of units, pass over descriptions, and return the last row of the heading."""
    columns = dict(header.columns)
    measures = [i for i, own in columns.items() if own.kind and own.name not in (TIME, DATE)]
    last, described = top[at][0], None
    for number, cells in [*top[max(at - 1, 0) : at], *top[at + 1 : at + 5]]:
        texts = {i: bare_unit(tidy(cells[i])) for i in columns if i < len(cells)}
        words = [i for i in measures if texts.get(i) and not is_gap(texts[i])]
        is_text = bool(words) and all(is_word(cells[i]) or texts[i][:2] == "1/" for i in words)
        if is_text and any(is_unit(texts[i], columns[i].kind) for i in words):
            try:
                columns |= {
                    i: columns[i].with_unit(unit) for i, unit in texts.items() if not is_gap(unit)
                }
            except InputError as error:
                raise InputError(f"row {number}, {error}") from None
        elif number < last:
            continue
        elif is_text:
            described = described or (number, words[0], texts[words[0]])
        elif words or not set("".join(map(str, cells))) <= set("-=+: "):
            break
        last = max(last, number)
    if described and not any(columns[i].unit for i in measures):
        number, i, text = described
        raise InputError(
            f'row {number}, column "{columns[i].text}": "{text}" is neither a number nor a known '
            "unit. Give the columns their units, or remove the row."
        )
    return Header(columns, header.ignored), last


def _data(layout: Layout, header: Header, headings: list[Any], last: int) -> Iterator[Row]:
    """Rows as wide as the header, without empty rows, notes, totals and repeated headers."""
    width = len(headings)
    named = max(i for i, cell in enumerate(headings) if tidy(cell)) + 1
    short = None
    for number, cells in layout.rows():
        if number <= last:
            continue
        first = next((cell for cell in cells if not isinstance(cell, str) or cell.strip()), None)
        if first is None:
            continue
        if isinstance(first, str) and not first[0].isdigit() and is_word(first):
            is_note = _filled(cells) == 1 and not is_gap(first) and named > 1
            is_comment = first.startswith(("# ", "```"))
            if is_note or is_comment or _TOTALS.fullmatch(first.strip()) or cells == headings:
                continue
        if layout.delimiter and len(cells) > width and _filled(cells[width:]):
            hint = " Is a decimal comma splitting numbers?" if layout.delimiter == "," else ""
            raise InputError(f"row {number} has {len(cells)} cells under {width} headings.{hint}")
        short = number if len(cells) < named else None
        yield number, cells if len(cells) >= width else cells + [""] * (width - len(cells))
    if short and layout.ends_midline:
        raise InputError(f"row {short} stops short. Is the file still being written?")
