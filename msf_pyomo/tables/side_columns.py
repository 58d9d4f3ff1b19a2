"""Side columns, which give a value's quality or its unit, and the values that they belong to."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from msf_pyomo.tables.cells import is_word
from msf_pyomo.tables.names import Heading, is_unit, recognise, tidy
from msf_pyomo.tables.quality import HEADINGS as QUALITY, is_mark, says_quality
from msf_pyomo.tables.roles import Roles, Value, is_about

UNIT_WORDS = r"units?(?: ?of ?measure\w*)?|uom|eng(?:ineering)?\.?[ _]?units?|egu|einheit"
_ANY_STEM = r"(?i)|data|opc|row|value|ip_\w+"  # stems that name no value in particular


class Side(NamedTuple):
    """A side column gives a quality, or else a unit. `stem` is the `TI100` of `TI100 Quality`."""

    is_quality: bool
    stem: str = ""


def side_of(text: str, tagged: Mapping[str, Heading]) -> Side | None:
    """What a heading such as `TI100 Quality` or `Unit` says, or None if it is no side column's."""
    if text.casefold() in tagged:
        return None
    for is_quality, words in ((True, QUALITY), (False, UNIT_WORDS)):
        after = rf"(?:(.*?)[\W_]+|(.*\d))??(?:{words})[\])]?(?:[._ ]?\d+)?"
        if match := re.fullmatch(f"(?i){after}|(?:{words})[\\W_]+(.+?)[\\])]?", text):
            return Side(is_quality, match[1] or match[2] or match[3] or "")
    return None


def unheaded_sides(roles: Roles) -> Iterator[tuple[int, Side]]:
    """Columns with no heading that follow a value, and hold its quality or its unit."""
    for value in roles.values:
        i = value.index + 1
        if value.heading and roles.texts[i : i + 1] == [""]:
            if any(map(is_mark, roles.raw_samples[i])):
                yield i, Side(is_quality=True)
            elif any(is_word(c) and is_unit(tidy(c), value.heading.kind) for c in roles.samples[i]):
                yield i, Side(is_quality=False)


def assign_sides(
    roles: Roles,
    unassigned: dict[int, str],
    sides: Mapping[int, Side],
    tagged: Mapping[str, Heading],
    cases: bool,
) -> None:
    """Attach each side column to its values, and take it out of `unassigned`.

    It belongs to the value that its heading names. If it names none, its position decides. In a
    table of `cases`, a bare `Status` is a label, unless it marks some value as bad.
    """
    for i, (is_quality, stem) in sides.items():
        found = recognise(stem, tagged)
        values = [
            value
            for value in roles.values
            if value.heading is None
            or (stem and is_about(stem, value.heading))
            or (found and found.heading.name == value.heading.name)
        ]
        is_label = cases and is_quality and not says_quality(roles.texts[i], roles.raw_samples[i])
        if not values and not is_label and re.fullmatch(_ANY_STEM, stem):
            values = _values_by_position(roles, i, sides)
        if i in unassigned and values:
            del unassigned[i]
            for value in values:
                if is_quality:
                    value.quality.append(i)
                else:
                    value.unit = i
    # Some historians give their own code beside the OPC one, and 0 is good in theirs.
    for value in roles.values:
        if opc := [i for i in value.quality if "opc" in roles.texts[i].casefold()]:
            roles.unused |= dict.fromkeys(set(value.quality) - set(opc), "the OPC quality is used")
            value.quality = opc


def _values_by_position(roles: Roles, index: int, sides: Mapping[int, Side]) -> list[Value]:
    """The values that belong to a side column whose heading names none.

    A lone column of qualities applies to all the values, and a lone column of units to those that
    lack a unit and fit its first. Otherwise it applies to its neighbour: on the right if the side
    columns stand before their values, and else on the left.
    """
    is_quality = sides[index].is_quality
    alike = [i for i, side in sides.items() if side.is_quality == is_quality and not side.stem]
    others = [i for i in range(len(roles.texts)) if i not in (*sides, *roles.times)]
    is_spread = bool(alike) and any(min(alike) < i < max(alike) for i in others)
    is_lone = roles.texts[index] and not is_spread
    if is_lone and is_quality:
        return roles.values
    first = tidy(next(iter(roles.samples[index]), ""))
    fitting = [v for v in roles.values if v.heading and is_unit(first, v.heading.kind)]
    if is_lone and fitting:
        return [value for value in fitting if value.heading and not value.heading.unit]
    if alike and max(alike) < max(others) and min(alike) < roles.values[0].index:
        near = min((i for i in others if i > index), default=-1)
    else:
        near = max((i for i in others if i < index), default=-1)
    return [value for value in roles.values if value.index == near]
