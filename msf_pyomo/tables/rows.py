"""Which rows hold data. Each of the others is recorded, with the reason."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import count, islice
from typing import Any

import numpy as np

from msf_pyomo.errors import InputError
from msf_pyomo.quantities import units as u
from msf_pyomo.tables.account import EMPTY, HEADING, TITLE, UNITS, Account, some_rows
from msf_pyomo.tables.cells import is_gap, is_number, is_word
from msf_pyomo.tables.column import Column, Mask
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
_NOTE = "a note"


def read_heading_rows(header: Header, roles: Roles, account: Account, cases: bool) -> list[Row]:
    """Read any units above and below the headings, and return the rows that precede the data."""
    for position, (number, cells) in enumerate(header.above, 1):
        is_units = _is_units(roles, cells, is_far=position < len(header.above))
        if is_units:
            _take_units(roles, number, cells)
        account.leave_out([number], UNITS if is_units else TITLE)
    rows, descriptions = _read_below(header, roles, account)
    # Without a row of units below it, a row of words may be a case, or a reading that has gaps.
    if header.sheet.columns is not None:
        descriptions = []
    elif cases:
        texts = {number: "".join(map(str, cells)) for number, cells in descriptions}
        descriptions = [(n, cells) for n, cells in descriptions if not re.search(r"\w", texts[n])]
    _refuse_unknown_units(roles, header.above, descriptions)
    account.leave_out([number for number, _ in descriptions], HEADING)
    return [*header.above, (header.number, header.cells), *rows, *descriptions]


def _read_below(header: Header, roles: Roles, account: Account) -> tuple[list[Row], list[Row]]:
    """The rows below the headings down to the last row of units, and any descriptions after it."""
    rows: list[Row] = []
    descriptions: list[Row] = []
    for number, cells in header.below[:12]:
        if _is_units(roles, cells):
            _take_units(roles, number, cells)
            account.leave_out([number], UNITS)
            account.leave_out([n for n, _ in descriptions], HEADING)
            rows += [*descriptions, (number, cells)]
            descriptions = []
        elif _describes(header, roles, cells):
            descriptions.append((number, cells))
        else:
            break
    return rows, descriptions


def _words(roles: Roles, cells: list[Any]) -> dict[int, str]:
    """A row's text in each column of values that can have a unit, by index, without gaps."""
    indices = (v.index for v in roles.values if v.heading and v.heading.kind)
    texts = {i: unit_text(tidy(cells[i])) for i in indices if i < len(cells)}
    return {i: text for i, text in texts.items() if not is_gap(text)}


def _is_units(roles: Roles, cells: list[Any], is_far: bool = False) -> bool:
    """Whether a row gives units. One that `is_far` from the headings needs half of them known."""
    texts = _words(roles, cells)
    times = [cells[i] for i in roles.times if i < len(cells)]
    # Ocean data give a salinity's unit as 1e-3, which only the words beside it tell from a value.
    has_words = any(is_word(c) and not is_gap(c) for c in (*texts.values(), *times))
    may_be_factor = has_words and not any(looks_like_time(c) or is_number(c) for c in times)
    for i, text in texts.items():
        is_factor = may_be_factor and is_number(text) and is_unit(text, u.SALINITY) and text != "1"
        if not (is_word(cells[i]) or text[:2] == "1/" or is_factor):
            return False
    kinds = {value.index: value.heading.kind for value in roles.values if value.heading}
    known = [is_unit(text, kinds[i]) for i, text in texts.items()]
    is_labelled = len(texts) > 1 and 0 not in texts and bool(_SAYS_UNITS.match(tidy(cells[0])))
    return is_labelled or (any(known) and (not is_far or 2 * sum(known) >= len(known)))


def _take_units(roles: Roles, number: int, cells: list[Any]) -> None:
    """Give each column of values or times the unit that this row has for it."""
    texts = _words(roles, cells)
    try:
        for value in roles.values:
            if value.heading and value.index in texts:
                value.heading = value.heading.with_unit(texts[value.index])
    except InputError as error:
        raise InputError(f"row {number}, {error}") from None
    for i, time in roles.times.items():
        if i < len(cells) and not _SAYS_UNITS.match(tidy(cells[i])):
            roles.times[i] = replace(time, unit=unit_text(tidy(cells[i])) or time.unit)


def _describes(header: Header, roles: Roles, cells: list[Any]) -> bool:
    """Whether a row below the headings is a rule or describes the columns, and is not data."""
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
    """Refuse a word that seems to be a unit, but is not known, in a column that has no unit.

    A word such as `Tn/Std` is suspect anywhere. If no column has a unit, so is any word below the
    headings. To pass over it would be to read the numbers in the wrong unit.
    """
    unitless = {value.index for value in roles.values if value.heading and not value.heading.unit}
    for number, cells in (*above, *below):
        is_strict = len(unitless) == len(roles.values) and (number, cells) in below
        for i, text in _words(roles, cells).items():
            is_suspect = is_strict or re.fullmatch(r"[^\W\d]{1,9}\d?/[^\W\d]{1,9}", text)
            is_in_heading = text.casefold() in roles.texts[i].casefold()
            if i in unitless and is_suspect and is_word(text) and not is_in_heading:
                raise InputError(
                    f'row {number}, column "{roles.text(i)}": "{text}" is neither a number nor a '
                    "known unit. Give the columns their units, or remove the row."
                )


def is_of_cases(roles: Roles) -> bool:
    """Whether a column headed `case` or `scenario` says that each row is a case."""
    return any(roles.texts[i].casefold() in _CASES for i in roles.unused)


def read_body(
    header: Header, heading_rows: list[Row], roles: Roles, account: Account, cases: bool
) -> Callable[[int], Column]:
    """A function from a column's index to its cells in the rows of data, without summaries."""
    labels = _label_columns(roles, header.is_long)
    indices = {*labels, *roles.times, *roles.tags}
    for value in roles.values:
        indices |= {value.index, *value.quality, *([] if value.unit is None else [value.unit])}
    if header.sheet.columns is None:
        packed = {value.index for value in roles.values if header.sheet.delimiter}
        column = _columns_of(_data_rows(header, heading_rows, account, cases), indices, packed)
    else:
        body = slice(len(heading_rows) - 1, None)
        column = [whole.take(body) for whole in header.sheet.columns].__getitem__
    rows = column(min(indices)).rows
    size = len(rows)
    is_summary = np.zeros(size, bool) if cases else _summary_rows(column, labels, roles, size)
    for i in labels if cases else ():
        if (
            is_total := column(i).where(re.compile(r"(?i)(grand )?(totals?|sum)\W*").fullmatch)
        ).any():
            where = some_rows(rows[is_total].tolist())
            account.doubts.append(f"Taken as a case, though it may be a total of others: {where}.")
    if is_summary.all():
        raise InputError("has no rows of data.")
    account.leave_out(rows[is_summary], "a summary of other rows")
    return lru_cache(3)(lambda i: column(i).take(~is_summary) if is_summary.any() else column(i))


def _label_columns(roles: Roles, is_long: bool) -> list[int]:
    """The leading columns, in which a label such as `Average` may mark a row as a summary."""
    first = min(value.index for value in roles.values)
    labels = [i for i in range(first + 1) if i not in roles.tags and roles.samples[i]]
    return labels[: 1 if is_long or first - 1 in roles.times else 3]


def _summary_rows(
    column: Callable[[int], Column], labels: list[int], roles: Roles, size: int
) -> Mask:
    """Which of the `size` rows have a summary's label, in a column of `labels` or of times."""
    is_summary, is_timed = np.zeros(size, bool), np.full(size, bool(roles.times))
    for i in roles.times:
        is_timed &= ~column(i).where(lambda c: not c[:1].isdigit() and not looks_like_time(c))
    for i in {*labels, *roles.times}:
        cells = column(i)
        # Beside a time, a remark such as "steam at max" is no summary.
        is_named = cells.where(_is_summary) & (~is_timed | cells.where(_STATISTIC.fullmatch))
        # A label that every row has says how the data were sampled.
        if i in roles.times or not is_named.all():
            is_summary |= is_named
    return is_summary


def _is_summary(text: str) -> bool:
    """Whether a label, such as `Daily average`, is that of a statistic of other rows."""
    return not text[:2].isdigit() and len(text) < 60 and bool(_SUMMARY.fullmatch(tidy(text)))


def _columns_of(
    rows: Iterator[Row], indices: set[int], packed: set[int]
) -> Callable[[int], Column]:
    """Collect the rows' cells at `indices`, and return a function from an index to its column.

    To save memory, a cell that recurs is stored once. The `packed` columns hold text that seldom
    recurs, so they are kept as long strings until they are asked for.
    """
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
    sheet, width = header.sheet, len(header.cells)
    headed = max((i + 1 for i, cell in enumerate(header.cells) if tidy(cell)), default=width)
    # Under one heading and trailing commas, a second cell may be the rest of a number like `1,5`.
    is_lone = sheet.delimiter == "," and headed == 1 < width
    numbers, repeats = zip(*heading_rows, strict=True)
    account.leave_out((n for n in range(1, max(numbers)) if n not in numbers), EMPTY)
    notes: list[Row] = []  # in a table of cases, a note is a case unless no other follows it
    short_row = None
    for number, cells in islice(sheet.rows(), max(numbers), None):
        # Nearly every row passes this quick test, and needs no closer look.
        is_usual = len(cells) == width and cells.count("") < max(width - 1, 1)
        is_usual = is_usual and cells not in repeats and str(cells[0])[:1] not in ("#", "`")
        if sheet.delimiter == " " and cells and not is_usual:
            cells = _between_spaces(number, cells, repeats, width)
        elif is_usual and not notes and not is_lone:
            short_row = None
            yield number, cells
            continue
        reason = _why_not_data(cells, repeats, headed)
        if cases and sheet.delimiter and width == 1 and cells == [""]:  # as pandas writes a gap
            yield number, cells
        elif reason and not (cases and reason == _NOTE):
            account.leave_out([number], reason)
        elif reason and sheet.delimiter and len(cells) == 1:
            notes.append((number, header.padded(cells)))
        else:
            _refuse_extra_cells(number, cells, headed if is_lone else width, sheet.delimiter)
            short_row = number if len(cells) < headed else None
            yield from (*notes, (number, header.padded(cells)))
            notes = []
    account.leave_out([number for number, _ in notes], _NOTE)
    if short_row and sheet.ends_midline:
        raise InputError(f"row {short_row} stops short. Is the file still being written?")


def _between_spaces(number: int, cells: list[str], repeats: Sequence[Any], width: int) -> list[str]:
    """An unusual row of a text parted by spaces. It cannot show which of its cells is missing."""
    if cells in repeats:
        return cells
    if cells[0].startswith("#"):
        return [f"# {' '.join(cells)}"]
    if not any(map(is_number, cells)):
        return [" ".join(cells)]
    raise InputError(
        f"row {number} has {len(cells)} cells under {width} headings. Where spaces part the "
        "columns, a heading must be one word, and a gap needs a mark such as NaN."
    )


def _why_not_data(cells: list[Any], repeats: Sequence[list[Any]], headed: int) -> str:
    """The reason to leave a row out, or "" for data. The first `headed` columns have headings."""
    filled, word = sum(bool(tidy(cell)) for cell in cells), _first_word(cells)
    if not filled or cells in repeats:
        return HEADING if filled else EMPTY
    if re.match(r"# (?!\d+$)|```|#(group|datatype|default)$", word):
        return "a comment"
    return _NOTE if filled == 1 and headed > 1 and not is_gap(word) else ""


def _first_word(cells: list[Any]) -> str:
    """A row's first filled cell if that is text, and "" if it is a number or a time."""
    first = next(filter(tidy, cells), "")
    return first if is_word(first) and not looks_like_time(first) else ""


def _refuse_extra_cells(number: int, cells: list[Any], width: int, delimiter: str) -> None:
    """Refuse a line of text with data beyond the headings, unless it is a summary."""
    if delimiter and any(map(tidy, cells[width:])) and not _is_summary(_first_word(cells)):
        hint = " Is a decimal comma splitting numbers?" if delimiter == "," else ""
        raise InputError(f"row {number} has {len(cells)} cells under {width} headings.{hint}")
