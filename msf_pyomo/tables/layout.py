"""Giving each column its role, by the headings and the first rows."""

import re
from collections.abc import Mapping
from typing import Any

from msf_pyomo.errors import InputError
from msf_pyomo.tables.account import DOUBTFUL, LABEL, UNKNOWN, WORDS
from msf_pyomo.tables.cells import is_gap, is_number, is_word
from msf_pyomo.tables.clocks import assign_times, discover_times
from msf_pyomo.tables.header import Header, is_value_heading
from msf_pyomo.tables.names import VALUE, Heading, nearest_name, recognise, tidy
from msf_pyomo.tables.quality import HEADINGS as QUALITY
from msf_pyomo.tables.roles import TIME_WORDS, Roles, Value, says_time
from msf_pyomo.tables.side_columns import UNIT_WORDS, Side, assign_sides, side_of, unheaded_sides
from msf_pyomo.tables.times import looks_like_time

_TAG = r"(?i).*(tag|name|source|field|point|variable|signal|item|path|parameter|quantity|id).*"
_LABELS = r"(?i)(case|name|label|id|scenario|note|comment|remark|description|index|no\.?|#|row)s?"


def find_roles(
    header: Header, tagged: Mapping[str, Heading], value_heading: str, cases: bool
) -> Roles:
    """Give each column its role. In a table of `cases`, more of them may be labels."""
    width = len(header.cells)
    rows = [header.padded(cells) for _, cells in header.below]
    data = [row for row in rows if any(_is_datum(cell) for cell in row)]
    raw = [[row[i] for row in data] for i in range(width)]
    samples = [[cell for cell in cells if not is_gap(cell)] for cells in raw]
    roles = Roles([tidy(cell) for cell in header.cells], samples, raw)
    if rows and not header.is_long and any(is_value_heading(cell, "") for cell in rows[0]):
        _join_subheadings(roles.texts, rows[0], tagged)
    unassigned = dict(enumerate(roles.texts))
    sides = {i: side for i, text in unassigned.items() if (side := side_of(text, tagged))}
    for i, text in list(unassigned.items()):
        if i not in sides and (found := recognise(text, tagged)):
            heading = found.heading.with_unit(found.unit)
            if heading.is_time:
                roles.times[i] = heading
            elif not header.is_long:
                roles.values.append(Value(i, heading))
            else:
                continue
            del unassigned[i]
    refuse_duplicates([v.heading for v in roles.values if v.heading])
    sides |= dict(unheaded_sides(roles))
    labels = {i: text for i, text in unassigned.items() if cases and re.fullmatch(_LABELS, text)}
    unassigned = {i: text for i, text in unassigned.items() if i not in labels}
    discover_times(roles, unassigned)
    unassigned |= labels
    if header.is_long:
        _long_columns(roles, unassigned, sides, value_heading)
    assign_times(roles)
    assign_sides(roles, unassigned, sides, tagged, cases)
    for i in unassigned:
        roles.unused[i] = _note(roles, i, i in sides, cases)
    return roles


def _join_subheadings(texts: list[str], row: list[Any], tagged: Mapping[str, Heading]) -> None:
    """Add a second row of headings, such as `Time, Value, Quality`, to the tags in `texts`."""
    for i, cell in reversed(list(enumerate(map(tidy, row)))):
        stem = next((text for text in texts[i::-1] if text), "")
        found = recognise(stem, tagged)
        is_value = found and not found.heading.is_time
        if re.fullmatch(f"(?i){QUALITY}|{TIME_WORDS}|{VALUE}", cell) and (is_value or not stem):
            texts[i] = f"{stem} {cell}".strip()


def refuse_duplicates(headings: list[Heading]) -> None:
    """Refuse two columns or tags that stand for one name."""
    seen: dict[str, Heading] = {}
    for heading in headings:
        if (other := seen.setdefault(heading.name, heading)) is not heading:
            raise InputError(
                f'the columns "{other.text}" and "{heading.text}" are both {heading.name}. '
                "Remove or rename one."
            )


def _is_datum(cell: Any) -> bool:
    return cell != "" and (not is_word(cell) or looks_like_time(cell))


def _long_columns(
    roles: Roles, unassigned: dict[int, str], sides: Mapping[int, Side], value_heading: str
) -> None:
    """Find a long table's one column of values, and the columns that may hold its tags."""
    others = {i: text for i, text in unassigned.items() if i not in sides}
    indices = [i for i, text in unassigned.items() if is_value_heading(text, value_heading)]
    if not indices and not value_heading:
        numeric = (i for i in others if not all(map(is_word, roles.samples[i])))
        indices = [i for i in numeric if unassigned[i] or not _is_counter(roles.samples[i])]
    if len(indices) != 1:
        headings = " or ".join(f'"{roles.text(i)}"' for i in indices or unassigned)
        raise InputError(
            f"has a row for each tag, and the values may be in column {headings}. In the plant "
            "file, name the column in tables.value_column."
        )
    roles.values.append(Value(indices[0], None))
    del unassigned[indices[0]]
    for i, text in others.items():
        is_tag = re.fullmatch(_TAG, text) or not any(map(is_number, roles.samples[i]))
        if is_tag and i in unassigned:
            roles.tags.append(i)


def _is_counter(cells: list[Any]) -> bool:
    """Whether the cells are all small whole numbers, as the numbers of rows are."""
    return bool(cells) and all(re.fullmatch(r"\d{1,7}(\.0)?", tidy(cell)) for cell in cells)


def _note(roles: Roles, index: int, is_side: bool, cases: bool) -> str:
    """Why a column is not used: it is empty, a label, doubtful or not recognised.

    Words or row numbers may only label the rows. Any other column may be a misspelt input.
    """
    text, cells = roles.texts[index], roles.samples[index]
    is_wordy = all(is_word(cell) or looks_like_time(cell) for cell in cells)
    if not text and not any(map(tidy, roles.raw_samples[index])):
        return "empty"
    if not text and (is_wordy or _is_counter(cells)):
        return LABEL if cases or index < roles.values[0].index else DOUBTFUL
    if re.fullmatch(_LABELS, text):
        return LABEL
    if is_side or (says_time(text) and cells):
        says_unit = re.search(f"(?i){UNIT_WORDS}", text)
        return LABEL if cases and is_wordy and not says_unit else DOUBTFUL
    return WORDS if cases and is_wordy and not nearest_name(text) else UNKNOWN
