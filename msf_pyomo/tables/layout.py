"""Giving each column its role, by the headings and the first rows."""

import re
from collections.abc import Mapping
from typing import Any

from msf_pyomo.errors import InputError
from msf_pyomo.tables.account import LABEL, UNKNOWN, WORDS
from msf_pyomo.tables.cells import is_gap, is_number, is_word
from msf_pyomo.tables.clocks import assign_times, discover_times
from msf_pyomo.tables.header import Header, is_value_heading
from msf_pyomo.tables.names import (
    VALUE,
    Heading,
    nearest_name,
    recognise,
    tidy,
)
from msf_pyomo.tables.quality import HEADINGS as QUALITY
from msf_pyomo.tables.roles import DOUBTFUL, TIME_WORDS, Roles, Value, says_time
from msf_pyomo.tables.side_columns import (
    UNIT_WORDS,
    assign_companions,
    companion,
    unheaded_companions,
)
from msf_pyomo.tables.times import looks_like_time

_TAG = r"(?i).*(tag|name|source|field|point|variable|signal|item|path|parameter|quantity|id).*"
_LABELS = r"(?i)(case|name|label|id|scenario|note|comment|remark|description|index|no\.?|#|row)s?"


def find_roles(header: Header, tagged: Mapping[str, Heading], value: str, cases: bool) -> Roles:
    """By the headings and by the first rows. In a table of `cases`, by the headings alone."""
    width = len(header.cells)
    rows = [(cells + [""] * width)[:width] for _, cells in header.below]
    data = [row for row in rows if any(_is_datum(cell) for cell in row)]
    samples = [[row[i] for row in data if not is_gap(row[i])] for i in range(width)]
    roles = Roles(
        [tidy(cell) for cell in header.cells],
        samples,
        [[row[i] for row in data] for i in range(width)],
    )
    # A second row of headings may say what each column under a tag is.
    if rows and not header.is_long and any(is_value_heading(cell, "") for cell in rows[0]):
        for i, cell in reversed(list(enumerate(map(tidy, rows[0])))):
            stem = next((text for text in roles.texts[i::-1] if text), "")
            is_value = (named := recognise(stem, tagged)) and not named[0].is_time
            if re.fullmatch(f"(?i){QUALITY}|{TIME_WORDS}|{VALUE}", cell) and (is_value or not stem):
                roles.texts[i] = f"{stem} {cell}".strip()
    free = dict(enumerate(roles.texts))
    companions = {i: own for i, text in free.items() if (own := companion(text, tagged))}
    for i, text in list(free.items()):
        if i not in companions and (found := recognise(text, tagged)):
            heading = found[0].with_unit(found[1])
            if heading.is_time:
                roles.times[i] = heading
            elif not header.is_long:
                roles.values.append(Value(i, heading))
            else:
                continue
            del free[i]
    refuse_twins([own.heading for own in roles.values if own.heading])
    companions |= dict(unheaded_companions(roles))
    if not cases:
        discover_times(roles, free)
    if header.is_long:
        _long_columns(roles, free, companions, value)
    assign_times(roles)
    assign_companions(roles, free, companions, tagged, cases)
    for i in free:
        roles.unused[i] = _note(roles, i, i in companions, cases)
    return roles


def refuse_twins(headings: list[Heading]) -> None:
    """Refuse two columns or tags that stand for one name."""
    seen: dict[str, Heading] = {}
    for own in headings:
        if (other := seen.setdefault(own.name, own)) is not own:
            raise InputError(
                f'the columns "{other.text}" and "{own.text}" are both {own.name}. Remove or '
                "rename one."
            )


def _is_datum(cell: Any) -> bool:
    return cell != "" and (not is_word(cell) or looks_like_time(cell))


def _long_columns(
    roles: Roles, free: dict[int, str], others: Mapping[int, Any], given: str
) -> None:
    places = [i for i, text in free.items() if is_value_heading(text, given)]
    if not places and not given:
        numeric = (i for i in free if i not in others and not all(map(is_word, roles.samples[i])))
        places = [i for i in numeric if free[i] or not _is_counter(roles.samples[i])]
    if len(places) != 1:
        headings = " or ".join(f'"{roles.text(i)}"' for i in places or free)
        raise InputError(
            f"has a row for each tag, and the values may be in column {headings}. In the plant "
            "file, name the column in tables.value_column."
        )
    roles.values.append(Value(places[0], None))
    del free[places[0]]
    roles.tags = [
        i
        for i, text in free.items()
        if i not in others
        and (re.fullmatch(_TAG, text) or not any(map(is_number, roles.samples[i])))
    ]


def _is_counter(cells: list[Any]) -> bool:
    return bool(cells) and all(re.fullmatch(r"\d{1,7}(\.0)?", tidy(cell)) for cell in cells)


def _note(roles: Roles, place: int, is_companion: bool, cases: bool) -> str:
    """Words label a row, and so do the rows' numbers. Any other column may be a misspelt input."""
    text, cells = roles.texts[place], roles.samples[place]
    is_wordy = all(is_word(cell) or looks_like_time(cell) for cell in cells)
    if not text and not any(map(tidy, roles.marks[place])):
        return "empty"
    if not text and (is_wordy or _is_counter(cells)):
        return LABEL if cases or place < roles.values[0].place else DOUBTFUL
    if re.fullmatch(_LABELS, text):
        return LABEL
    if is_companion or (says_time(text) and cells):
        return (
            LABEL if cases and is_wordy and not re.search(f"(?i){UNIT_WORDS}", text) else DOUBTFUL
        )
    return WORDS if cases and is_wordy and not nearest_name(text) else UNKNOWN
