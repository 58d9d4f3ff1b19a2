"""The part that each column plays: a value, its time, its quality or its unit, or none."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from msf_pyomo.errors import InputError
from msf_pyomo.quantities import units as u
from msf_pyomo.tables.account import LABEL, UNKNOWN, WORDS
from msf_pyomo.tables.cells import is_gap, is_number, is_word
from msf_pyomo.tables.header import Header, is_value_heading
from msf_pyomo.tables.names import (
    DATE,
    TIME,
    VALUE,
    Heading,
    is_unit,
    nearest_name,
    recognise,
    tidy,
)
from msf_pyomo.tables.quality import HEADINGS as QUALITY, is_mark
from msf_pyomo.tables.times import is_clock, is_counted_time, is_serial_day, looks_like_time

_UNIT = r"units?(?: ?of ?measure\w*)?|uom|eng(?:ineering)?\.?[ _]?units?|egu|einheit"
_TIME = (
    r"(?:date[\W_]?)?time[\W_]?(?:stamp|string)?|t?_?stamp|date|ts|epoch|utc|zeit\w*|datum|fecha"
)
_TAG = r"(?i).*(tag|name|source|field|point|variable|signal|item|path|parameter|quantity|id).*"
_LABELS = r"(?i)(case|name|label|id|scenario|note|comment|remark|description|index|no\.?|#|row)s?"
_ANY_STEM = r"(?i)|data|opc|row|value|ip_\w+"
DOUBTFUL = "may be a time, a unit or a quality"


@dataclass
class Value:
    """A column of values, and the columns that belong to it. A long table's has no heading."""

    place: int
    heading: Heading | None
    time: tuple[int, ...] = ()  # a column, or that of the date and that of the clock
    quality: list[int] = field(default_factory=list)
    unit: int | None = None


@dataclass
class Roles:
    """`times` has each time column's heading, with no name if only its cells show what it is.

    `unused` has a note for each column that plays no part, and `samples` each one's first data.
    """

    texts: list[str]
    samples: list[list[Any]]
    marks: list[list[Any]]  # the same, with the words that stand for a gap
    values: list[Value] = field(default_factory=list)
    times: dict[int, Heading] = field(default_factory=dict)
    unused: dict[int, str] = field(default_factory=dict)
    tags: list[int] = field(default_factory=list)  # where a long table may have them

    def text(self, place: int) -> str:
        """A column's heading for messages."""
        return self.texts[place] or f"number {place + 1}, with no heading"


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
            if re.fullmatch(f"(?i){QUALITY}|{_TIME}|{VALUE}", cell) and (is_value or not stem):
                roles.texts[i] = f"{stem} {cell}".strip()
    free = dict(enumerate(roles.texts))
    companions = {i: own for i, text in free.items() if (own := _companion(text, tagged))}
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
    companions |= dict(_unheaded_companions(roles))
    if not cases:
        _discover_times(roles, free)
    if header.is_long:
        _long_columns(roles, free, companions, value)
    _assign_times(roles)
    _assign_companions(roles, free, companions, tagged, cases)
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


def _says_time(text: str) -> bool:
    return bool(re.search(rf"(?i)(?<![a-z])({_TIME})(?![a-z])|time$|stamp", text))


def _companion(text: str, tagged: Mapping[str, Heading]) -> tuple[str, str] | None:
    """`quality` or `unit`, and the stem that says whose, for a heading such as `TI100 Quality`."""
    if text.casefold() in tagged:
        return None
    for role, words in (("quality", QUALITY), ("unit", _UNIT)):
        after = rf"(?:(.*?)[\W_]+|(.*\d))??(?:{words})[\])]?(?:[._ ]?\d+)?"
        if match := re.fullmatch(f"(?i){after}|(?:{words})[\\W_]+(.+?)[\\])]?", text):
            return role, match[1] or match[2] or match[3] or ""
    return None


def _discover_times(roles: Roles, free: dict[int, str]) -> None:
    """Columns that hold times, whatever their headings say."""
    for i, text in list(free.items()):
        cells = [cell for cell in roles.samples[i] if re.search(r"\d", str(cell))]
        is_likely = not text or i == 0 or _says_time(text)
        found = [looks_like_time(c) or (is_likely and is_counted_time(c)) for c in cells]
        is_serial = (not text or _says_time(text)) and any(map(is_serial_day, cells))
        if is_serial or (cells and 2 * sum(found) >= len(cells)):
            roles.times[i] = Heading("", u.TIME, text=roles.text(i))
            del free[i]
    # A tag may head the first column of a pair, which is that of its times.
    for own in roles.values:
        cells = roles.samples[own.place]
        if cells and looks_like_time(cells[-1]) and free.get(own.place + 1) == "":
            roles.times[own.place] = Heading("", u.TIME, text=roles.text(own.place))
            own.place += 1
            del free[own.place]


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


def _clocks(roles: Roles) -> list[tuple[int, ...]]:
    """The time columns, with each date joined to its time of day."""
    firsts = {
        i: next((cell for cell in roles.samples[i] if re.search(r"\d", str(cell))), "")
        for i in sorted(roles.times)
    }
    dates = [
        i
        for i, cell in firsts.items()
        if roles.times[i].name == DATE or ":" not in str(cell).removesuffix(" 00:00:00")
    ]
    pairs = []
    for i in (i for i, cell in firsts.items() if is_clock(cell)):
        if near := [j for j in dates if j != i and (abs(i - j) == 1 or roles.times[j].name)]:
            pairs.append((min(near, key=lambda j: abs(i - j)), i))
            dates.remove(pairs[-1][0])
    return sorted([*pairs, *((i,) for i in firsts if not any(i in pair for pair in pairs))])


def _assign_times(roles: Roles) -> None:
    """The time beside each value, or else one for them all."""
    clocks = _clocks(roles)
    own = [_own_clock(roles, value, clocks) for value in roles.values] if clocks[1:] else [()]
    if not all(own):
        own = [_common_clock(roles, clocks)] * len(roles.values)
    for value, clock in zip(roles.values, own, strict=True):
        value.time = clock
    for i in set(roles.times).difference(*own):
        roles.unused[i] = DOUBTFUL
        del roles.times[i]


def _common_clock(roles: Roles, clocks: list[tuple[int, ...]]) -> tuple[int, ...]:
    """The one that the plant file tags, else that is headed as the time, else the only one."""

    def rank(clock: tuple[int, ...]) -> tuple[bool, ...]:
        names = [roles.times[i].name for i in clock]
        is_tagged = any(roles.times[i].name and not recognise(roles.texts[i], {}) for i in clock)
        return is_tagged, TIME in names, DATE in names

    best = [clock for clock in clocks if rank(clock) == max(map(rank, clocks))]
    if best[1:] and any(rank(best[0])):
        rivals = " and ".join(f'"{roles.text(clock[-1])}"' for clock in best)
        raise InputError(
            f"the columns {rivals} are both time. Remove one, or in the plant file name the right "
            "one in tags.time."
        )
    return best[0] if best else ()


def _own_clock(roles: Roles, value: Value, clocks: list[tuple[int, ...]]) -> tuple[int, ...]:
    """The time that is headed with a value's tag, or else its neighbour, where times recur."""
    if value.heading is None:
        return ()
    for clock in clocks:
        stem = re.sub(rf"(?i)[\W_]*({_TIME})[\W_]*", "", roles.texts[clock[-1]])
        if stem and _is_about(stem, value.heading):
            return clock
    headings = {re.sub(r"[\W\d_]+$", "", roles.texts[own[-1]]).casefold() for own in clocks}
    is_apart = all(min(after) - max(before) > 1 for before, after in pairwise(clocks))
    is_alike = len(headings) == 1 or all(re.fullmatch(f"|{_TIME}", own) for own in headings)
    if not (is_apart and is_alike):
        return ()
    if roles.values[0].place < min(clocks[0]) or max(clocks[-1]) == len(roles.texts) - 1:
        return next((own for own in clocks if min(own) > value.place), ())
    return next((own for own in clocks[::-1] if max(own) < value.place), ())


def _is_about(stem: str, heading: Heading) -> bool:
    """Whether `TI100` is all of a heading such as `TI100.PV [degC]` but its value and unit."""
    rest = rf"[\W_]*(?:{VALUE})?\s*(?:[\[(].*)?"
    return bool(re.fullmatch(f"(?i){re.escape(stem)}{rest}", heading.text))


def _assign_companions(
    roles: Roles,
    free: dict[int, str],
    companions: Mapping[int, tuple[str, str]],
    tagged: Mapping[str, Heading],
    cases: bool,
) -> None:
    """A quality or unit is of the value that it names, else of all, else of its neighbour."""
    for i, (role, stem) in companions.items():
        found = recognise(stem, tagged)
        owners = [
            value
            for value in roles.values
            if value.heading is None
            or (stem and _is_about(stem, value.heading))
            or (found and found[0].name == value.heading.name)
        ]
        if not owners and not (cases and role == "quality") and re.fullmatch(_ANY_STEM, stem):
            owners = _unnamed_owners(roles, i, companions)
        if i in free and owners:
            del free[i]
            for value in owners:
                value.quality += [i] * (role == "quality")
                value.unit = i if role == "unit" else value.unit
    # Some historians give their own code beside the OPC one, and 0 is good in theirs.
    for value in roles.values:
        if opc := [i for i in value.quality if "opc" in roles.texts[i].casefold()]:
            roles.unused |= dict.fromkeys(set(value.quality) - set(opc), "the OPC quality is used")
            value.quality = opc


def _unnamed_owners(
    roles: Roles, place: int, companions: Mapping[int, tuple[str, str]]
) -> list[Value]:
    role = companions[place][0]
    alike = [i for i, own in companions.items() if own[0] == role and not own[1]]
    others = [i for i in range(len(roles.texts)) if i not in (*companions, *roles.times)]
    is_lone = roles.texts[place] and not any(
        min(alike or [0]) < i < max(alike or [0]) for i in others
    )
    if is_lone and role == "quality":
        return roles.values
    first = tidy(next(iter(roles.samples[place]), ""))
    fitting = [v for v in roles.values if v.heading and is_unit(first, v.heading.kind)]
    if is_lone and fitting:
        return [value for value in fitting if value.heading and not value.heading.unit]
    is_ahead = bool(alike) and max(alike) < max(others) and min(alike) < roles.values[0].place
    near = (
        min((i for i in others if i > place), default=-1)
        if is_ahead
        else max((i for i in others if i < place), default=-1)
    )
    return [value for value in roles.values if value.place == near]


def _unheaded_companions(roles: Roles) -> Iterator[tuple[int, tuple[str, str]]]:
    """Columns with no heading that follow a value, and hold its quality or its unit."""
    for value in roles.values:
        i = value.place + 1
        if value.heading and roles.texts[i : i + 1] == [""]:
            if any(map(is_mark, roles.marks[i])):
                yield i, ("quality", "")
            elif any(is_word(c) and is_unit(tidy(c), value.heading.kind) for c in roles.samples[i]):
                yield i, ("unit", "")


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
    if is_companion or (_says_time(text) and cells):
        return LABEL if cases and is_wordy and not re.search(f"(?i){_UNIT}", text) else DOUBTFUL
    return WORDS if cases and is_wordy and not nearest_name(text) else UNKNOWN
