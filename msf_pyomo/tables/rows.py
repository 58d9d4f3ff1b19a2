"""Which rows hold data. Each of the others is recorded, with the reason."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from itertools import count, islice
from typing import Any

import numpy as np

from msf_pyomo.errors import InputError
from msf_pyomo.tables.account import EMPTY, HEADING, TITLE, UNITS, Account
from msf_pyomo.tables.cells import is_gap, is_number, is_word
from msf_pyomo.tables.column import Column
from msf_pyomo.tables.header import Header
from msf_pyomo.tables.names import is_unit, tidy, unit_text
from msf_pyomo.tables.roles import Roles
from msf_pyomo.tables.sources import Row
from msf_pyomo.tables.times import looks_like_time

_BLOCK = 300  # rows: few enough to stay in the processor's cache
_PERIOD = r"((dai|hour|week|month)ly |shift |day |period |overall |grand |sub)?"
_SUMMARY = re.compile(
    r"(?i).*\b((sub)?totals?|sum|summe|average|avg|mean|mittelwert|moyenne|median|count|variance"
    r"|st(an)?d(ard)?\W?(dev\w*)?(\.[ps])?(?<!standard)|sd|deviation|percentile)\b.*"
    rf"|{_PERIOD}(min(imum)?|max(imum)?|range|highest|lowest|p\d\d)( values?)?\W*"
)
_STATISTIC = re.compile(
    rf"(?i){_PERIOD}"
    r"(totals?|sum|average|avg|mean|median|min(imum)?|max(imum)?|count|std? ?dev)\W*"
)
_ABOUT_TAGS = re.compile(r"(?i).*(:|\b(number|span|zero|id|interval|precision|digits|limit)\b.*)")
_SAYS_UNITS = re.compile(r"(?i)(eng\w*\W*)?(units?( of \w+)?|uom)\W*$")
_CASES = ("case", "scenario")


def read_heading_rows(header: Header, roles: Roles, account: Account, cases: bool) -> list[Row]:
    """Give the values the units that stand above or below their headings. Returns all such rows."""
    rows: list[Row] = []
    descriptions: list[Row] = []
    for row in header.above:
        is_units = _take_units(roles, row, is_far=row is not header.above[-1])
        account.leave_out([row[0]], UNITS if is_units else TITLE)
    for row in header.below[:12]:
        if _take_units(roles, row, is_far=False):
            account.leave_out([row[0]], UNITS)
            rows += [*descriptions, row]
            account.leave_out([number for number, _ in descriptions], HEADING)
            descriptions = []
        elif _describes(header, roles, row[1]):
            descriptions.append(row)
        else:
            break
    # Without a row of units below it, a row of words may be a case, or a reading that has gaps.
    if header.sheet.columns is not None:
        descriptions = []
    elif cases:
        descriptions = [
            row for row in descriptions if not re.search(r"\w", "".join(map(str, row[1])))
        ]
    _refuse_unknown_units(roles, header.above, descriptions)
    account.leave_out([number for number, _ in descriptions], HEADING)
    return [*header.above, (header.number, header.cells), *rows, *descriptions]


def _words(roles: Roles, cells: list[Any]) -> dict[int, str]:
    """What a row has under each value that takes a unit, gaps aside."""
    indices = (v.index for v in roles.values if v.heading and v.heading.kind)
    texts = {i: unit_text(tidy(cells[i])) for i in indices if i < len(cells)}
    return {i: text for i, text in texts.items() if not is_gap(text)}


def _take_units(roles: Roles, row: Row, is_far: bool) -> bool:
    number, cells = row
    texts = _words(roles, cells)
    if not all(is_word(cells[i]) or text[:2] == "1/" for i, text in texts.items()):
        return False
    kinds = {value.index: value.heading.kind for value in roles.values if value.heading}
    known = [is_unit(text, kinds[i]) for i, text in texts.items()]
    is_labelled = len(texts) > 1 and 0 not in texts and bool(_SAYS_UNITS.match(tidy(cells[0])))
    if not is_labelled and (not any(known) or (is_far and 2 * sum(known) < len(known))):
        return False
    try:
        for value in roles.values:
            if value.heading and value.index in texts:
                value.heading = value.heading.with_unit(texts[value.index])
    except InputError as error:
        raise InputError(f"row {number}, {error}") from None
    for i, time in roles.times.items():
        if i < len(cells) and not _SAYS_UNITS.match(tidy(cells[i])):
            roles.times[i] = replace(time, unit=unit_text(tidy(cells[i])) or time.unit)
    return True


def _describes(header: Header, roles: Roles, cells: list[Any]) -> bool:
    """Whether a row between the headings and the data is about the columns."""
    if set("".join(map(str, cells))) <= set("-=+: "):
        return True
    texts = _words(roles, cells)
    times = [tidy(cells[i]) for i in roles.times if i < len(cells)]
    if any(looks_like_time(text) or not is_word(text) for text in times):
        return False
    if times and not is_gap(times[0]) and any(texts.values()):
        return bool(_ABOUT_TAGS.fullmatch(times[0])) or not any(map(is_number, texts.values()))
    return bool(texts) and all(is_word(cells[i]) or cells[i] == header.cells[i] for i in texts)


def _refuse_unknown_units(roles: Roles, above: list[Row], below: list[Row]) -> None:
    """Over a column with no unit: any word below if none has one, and else one like `Tn/Std`."""
    unitless = {value.index for value in roles.values if value.heading and not value.heading.unit}
    for number, cells in (*above, *below):
        is_strict = len(unitless) == len(roles.values) and (number, cells) in below
        for i, text in _words(roles, cells).items():
            is_suspect = is_strict or re.fullmatch(r"[^\W\d]{1,9}\d?/[^\W\d]{1,9}", text)
            if (
                i in unitless
                and is_suspect
                and is_word(text)
                and text.casefold() not in roles.texts[i].casefold()
            ):
                raise InputError(
                    f'row {number}, column "{roles.text(i)}": "{text}" is neither a number nor a '
                    "known unit. Give the columns their units, or remove the row."
                )


def is_of_cases(roles: Roles) -> bool:
    """Whether a table's own labels say that each row is a case."""
    return any(roles.texts[i].casefold() in _CASES for i in roles.unused)


def read_body(
    header: Header, heading_rows: list[Row], roles: Roles, account: Account, cases: bool
) -> Callable[[int], Column]:
    """Any column that has a part to play, by its place, with the rows of data alone."""
    first = min(value.index for value in roles.values)
    labels = [i for i in range(first + 1) if i not in roles.tags and roles.samples[i]]
    labels = labels[: 1 if header.is_long or first - 1 in roles.times else 3]
    indices = {*labels, *roles.times, *roles.tags}
    for value in roles.values:
        indices |= {value.index, *value.quality, *([] if value.unit is None else [value.unit])}
    if header.sheet.columns is None:
        packed = {value.index for value in roles.values if header.sheet.delimiter}
        whole = _columns_of(
            _data_rows(header, heading_rows, account, cases), sorted(indices), packed
        )
    else:
        whole = [
            c.take(slice(len(heading_rows) - 1, None)) for c in header.sheet.columns
        ].__getitem__
    rows = whole(min(indices)).rows
    is_summary = np.zeros(len(rows), bool)
    is_timed = np.full(len(rows), bool(roles.times))
    for i in roles.times:
        is_timed &= ~whole(i).where(
            lambda cell: not cell[:1].isdigit() and not looks_like_time(cell)
        )
    for i in [] if cases else {*labels, *roles.times}:
        # Beside a time, a remark such as "steam at max" is no summary.
        is_named = whole(i).where(_is_summary) & (~is_timed | whole(i).where(_STATISTIC.fullmatch))
        # A label that every row has says how the data were sampled.
        is_summary |= is_named & (i in roles.times or not is_named.all())
    if is_summary.all():
        raise InputError("has no rows of data.")
    account.leave_out(rows[is_summary], "a summary of other rows")
    return lru_cache(3)(lambda i: whole(i).take(~is_summary) if is_summary.any() else whole(i))


def _is_summary(text: str) -> bool:
    return not text[:2].isdigit() and len(text) < 60 and bool(_SUMMARY.fullmatch(tidy(text)))


def _columns_of(
    rows: Iterator[Row], indices: list[int], packed: set[int]
) -> Callable[[int], Column]:
    """The columns at `places`. The `packed` are text that seldom recurs, kept as one string."""
    seen: Mapping[int, dict[Any, int]] = {i: defaultdict(count().__next__) for i in indices}
    parts: dict[int, list[Any]] = {i: [] for i in indices}
    numbers = []
    while block := list(islice(rows, _BLOCK)):
        block_numbers, cells = zip(*block, strict=True)
        numbers.append(np.array(block_numbers))
        columns = list(zip(*cells, strict=True))
        for i in indices:
            codes = map(seen[i].__getitem__, columns[i])
            parts[i].append("\0".join(columns[i]) if i in packed else np.fromiter(codes, np.int32))
    if not numbers:
        raise InputError("has no rows of data.")
    labels = np.concatenate(numbers)

    def column(i: int) -> Column:
        if i in packed:
            return Column("\0".join(parts[i]).split("\0"), np.arange(len(labels)), labels)
        return Column(list(seen[i]), np.concatenate(parts[i]), labels)

    return column


def _data_rows(
    header: Header, heading_rows: list[Row], account: Account, cases: bool
) -> Iterator[Row]:
    """Rows as wide as the header, without empty rows, notes and repeated headings."""
    sheet, width, last = header.sheet, len(header.cells), max(number for number, _ in heading_rows)
    named = max((i + 1 for i, cell in enumerate(header.cells) if tidy(cell)), default=width)
    repeats = [cells for _, cells in heading_rows]
    is_unnamed_tail = sheet.delimiter == "," and named == 1 < width and bool(tidy(header.cells[0]))
    listed = {number for number, _ in heading_rows}
    notes: list[Row] = []  # in a table of cases, a note is a case unless no other follows it
    short = None
    for number, cells in sheet.rows():
        if number <= last:
            if number not in listed:
                account.leave_out([number], EMPTY)
            continue
        is_usual = len(cells) == width and cells.count("") < max(width - 1, 1)
        is_usual = is_usual and cells not in repeats and str(cells[0])[:1] not in ("#", "`")
        if is_usual and not notes and not is_unnamed_tail:
            short = None
            yield number, cells
            continue
        filled = [cell for cell in cells if tidy(cell)]
        first = (
            filled[0] if filled and is_word(filled[0]) and not looks_like_time(filled[0]) else ""
        )
        is_note = bool(first) and len(filled) == 1 and named > 1 and not is_gap(first)
        if cases and sheet.delimiter and width == 1 and cells == [""]:  # as pandas writes a gap
            yield number, cells
        elif not filled or cells in repeats:
            account.leave_out([number], HEADING if filled else EMPTY)
        elif re.match(r"# (?!\d+$)|```|#(group|datatype|default)$", first):
            account.leave_out([number], "a comment")
        elif is_note and not cases:
            account.leave_out([number], "a note")
        elif is_note and sheet.delimiter and len(cells) == 1:
            notes.append((number, (cells + [""] * width)[:width]))
        else:
            most = named if is_unnamed_tail else width
            if sheet.delimiter and any(map(tidy, cells[most:])) and not _is_summary(first):
                hint = " Is a decimal comma splitting numbers?" * (sheet.delimiter == ",")
                raise InputError(
                    f"row {number} has {len(cells)} cells under {most} headings.{hint}"
                )
            short = number if len(cells) < named else None
            yield from (*notes, (number, (cells + [""] * width)[:width]))
            notes = []
    account.leave_out([number for number, _ in notes], "a note")
    if short and sheet.ends_midline:
        raise InputError(f"row {short} stops short. Is the file still being written?")
