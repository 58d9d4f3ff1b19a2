"""What a column's heading means: a name in any spelling or a historian's tag, and a unit."""

import functools
import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from msf_pyomo.errors import InputError, did_you_mean
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.resolved import once_per_plant
from msf_pyomo.plant.schema import FIELDS, equipment
from msf_pyomo.plant.schema.control_room import OUTAGES, REQUESTS
from msf_pyomo.plant.schema.costs import PRICES
from msf_pyomo.quantities import money, units as u, vocabulary as q

TIME, DATE, END = "time", "date", "end"
_BRACKETED = re.compile(r"(.*?)[\s_]*(?:\[([^\[]*)\]|\((.*)\)|\{(.*)\})", re.DOTALL)
_ARABIC = str.maketrans("٫٬،", ".',")  # the decimal mark, the thousands separator and the comma
VALUE = r"(?:_|var|numeric ?|raw ?)?(?:values?|valuey|val|pv|reading|wert|valeur|valor)"
_LONGEST = 200  # characters: anything longer is prose


@dataclass(frozen=True)
class Heading:
    """A recognised column. A plant-file key that is no measure, such as a count, has no kind."""

    name: str
    kind: u.Kind | None
    unit: str = ""
    text: str = ""

    @property
    def is_time(self) -> bool:
        """Whether it is the time, the date, or the end of a period."""
        return self.name in (TIME, DATE, END)

    @property
    def takes_words(self) -> bool:
        """Whether its cells are words, as those of `properties.set` are."""
        return not (self.kind or self.name.endswith((".stages", "count", "passes")))

    def with_unit(self, unit: str) -> "Heading":
        """This heading with a unit, which must suit its kind and agree with any that it has."""
        if not unit or self.kind is None:
            return self
        if self.name.endswith("performance_ratio") and "/" in unit:
            is_standard = re.search(r"(?i)2,?326|1,?000 ?btu", unit)
            if is_standard or re.fullmatch(r"(?i)(kg|t|lb)\b[^/]*/ ?\1\b.*", unit):
                return replace(self, name="standard_performance_ratio") if is_standard else self
        if self.is_time:  # it may be a date format or a time zone
            return replace(self, unit=unit)
        try:
            scale = u.check_unit(unit, self.kind)
        except InputError as error:
            usual = "EUR" + u.everyday(self.kind) if self.kind.is_money else self.kind.unit or "-"
            raise InputError(
                f'column "{self.text}": the unit "{unit}" {error}. Try "{usual}".'
            ) from None
        if self.unit and u.check_unit(self.unit, self.kind) != scale:
            raise InputError(
                f'column "{self.text}" is given two units, "{self.unit}" and "{unit}". Keep one.'
            )
        if self.kind.is_money:
            named = {f'"{text}"': money.split(text).currency for text in (self.unit, unit)}
            money.refuse_mixture({place: found for place, found in named.items() if found})
            unit = unit if named[f'"{unit}"'] else self.unit or unit
        return replace(self, unit=unit)


class Recognised(NamedTuple):
    """What a heading means, and the unit written in it, which is not checked yet."""

    heading: Heading
    unit: str


def tidy(cell: object) -> str:
    """A cell's text, without odd spaces, invisible marks or a spreadsheet's text markers."""
    text = str(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.replace("º", "°"))
        text = re.sub(r"[^\D0-9]", lambda digit: str(int(digit[0])), text).translate(_ARABIC)
        text = re.sub("[\u061c\u200b-\u200f\u202a-\u202e\u2060\ufeff]", "", text)
        text = re.sub("[−–—]", "-", text).replace("’", "'")
    text = " ".join(text.split())
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text.strip("'")


def unit_text(text: str) -> str:
    """`t/h`, from `[t/h]` or `(t/h)`."""
    match = re.fullmatch(r"\[(.*)\]|\(([^()]*(?:\([^()]*\)[^()]*)*)\)", text)
    unit = (match[match.lastindex or 0] if match else text).strip()
    return "" if unit == "-" else unit.removeprefix("in ")


def is_unit(text: str, kind: u.Kind | None) -> bool:
    """Whether a text is a unit of this kind."""
    try:
        return kind is not None and bool(text and u.check_unit(text, kind))
    except InputError:
        return False


def _name_key(name: str) -> str:
    """A name's letters and digits alone, by which all its spellings are matched."""
    return re.sub(r"[\W_]+", "", name.casefold()).replace("vapour", "vapor")


@functools.cache
def vocabulary() -> dict[str, Heading]:
    """Every name that needs no stage, by its letters and digits alone."""
    quantities = q.STAGE | q.SUMMARY | q.SUPPLIES | REQUESTS
    kinds: dict[str, u.Kind | None] = {key: f.kind for key, f in FIELDS.items() if "." in key}
    kinds |= {name: quantity.kind for name, quantity in quantities.items()}
    kinds |= {TIME: u.TIME, DATE: u.TIME, END: u.TIME, OUTAGES: None}
    known = {_name_key(name): Heading(name, kind) for name, kind in kinds.items()}
    known |= {_name_key(name): known[_name_key(f"costs.{name}")] for name in PRICES}
    times = ("timestamp", "datetime", "dateandtime", "elapsed", "elapsedtime")
    return known | dict.fromkeys(times, known[TIME])


@functools.cache
def _stage_vocabulary() -> dict[str, Heading]:
    """The quantities and plant-file keys of one stage, by `_name_key`."""
    kinds = {name: field.kind for name, field in equipment.STAGE_FIELDS.items()}
    kinds |= {name: quantity.kind for name, quantity in q.STAGE.items()}
    return {_name_key(name): Heading(name, kind) for name, kind in kinds.items()}


def named(text: str) -> Heading | None:
    """The quantity or key that a name such as `Stage 3 brine level` stands for, if any."""
    if span := re.fullmatch(r"(?i)stages?\W*(\d+) ?- ?(\d+)(\D+)", text):
        heading = _stage_vocabulary().get(_name_key(span[3]))
        if heading is None or heading.name not in equipment.STAGE_FIELDS:
            return None
        return replace(heading, name=f"stages.{span[1]}-{span[2]}.{heading.name}")
    key = _name_key(text)
    match = re.fullmatch(r"stages?0*(?P<j>[1-9]\d{0,5})(?P<name>\D+)", key)
    match = match or re.fullmatch(r"(?P<name>\D+)stage0*(?P<j>[1-9]\d{0,5})", key)
    if match and (heading := _stage_vocabulary().get(match["name"])):
        return replace(heading, name=q.stage_name(int(match["j"]), heading.name))
    return vocabulary().get(key)


def _splits(text: str) -> Iterator[tuple[str, str, bool]]:
    """Each way to part a name from its unit, and whether brackets make that certain."""
    if match := _BRACKETED.fullmatch(text):
        yield match[1], unit_text(match[match.lastindex or 0].strip()), True
    for gap in re.finditer(r"[\s,_/]+", text):
        yield text[: gap.start()], unit_text(text[gap.end() :]), False


def tag_and_unit(entry: str, kind: u.Kind | None) -> tuple[str, str]:
    """Split a plant file's `TAG [unit]`. The brackets in a tag like `[default]AI[3]` stay in it."""
    last = re.fullmatch(r"(.+?)( ?)\[([^\[\]]*)\]", entry)
    if last and (last[2] or (is_unit(last[3], kind) and not last[3].isdigit())):
        return last[1], last[3].strip()
    return entry, ""


@once_per_plant
def tags(plant: Plant) -> dict[str, Heading]:
    """What each of the plant file's tags stands for, and each name that its extension adds."""
    found = {name.casefold(): Heading(name, added.kind) for name, added in q.added(plant).items()}
    for key, value in plant.items():
        if not key.startswith("tags."):
            continue
        name = key.removeprefix("tags.")
        listed = enumerate(value, 1) if isinstance(value, tuple) else [(0, value)]
        for stage, entry in listed:
            heading = named(q.stage_name(stage, name) if stage else name)
            tag, unit = tag_and_unit(tidy(entry), heading.kind if heading else None)
            if heading and tag:
                if (other := found.get(tag.casefold())) is not None:
                    raise InputError(
                        f'tags: "{tag}" is given to {other.name} and to {heading.name}.'
                    )
                found[tag.casefold()] = replace(heading, text=tag).with_unit(unit)
    return found


def recognise(cell: object, tagged: Mapping[str, Heading]) -> Recognised | None:
    """Look up a heading among the names and the plant's tags. None if it is unknown."""
    if not isinstance(cell, str | int):
        return None
    text = tidy(cell)
    if heading := tagged.get(text.casefold()):
        return Recognised(replace(heading, text=text), "")
    if len(text) > _LONGEST:
        return None
    # A sign such as % is lost from a name's letters, so a unit is looked for first.
    for name, unit, is_certain in [*_splits(text), (text, "", True)]:
        heading = tagged.get(name.casefold()) or named(name)
        if heading and (is_certain or is_unit(unit, heading.kind)):
            sign = re.search("[%‰°]", name)
            if sign and not unit and name.casefold() not in tagged:
                unit = name[sign.start() :]
            return Recognised(replace(heading, text=text), unit)
    if suffixed := re.fullmatch(rf"(?i)(.+?)[\W_]+{VALUE}( ?[\[(].*)?", text):
        found = recognise(suffixed[1] + (suffixed[2] or ""), tagged)
        return Recognised(replace(found.heading, text=text), found.unit) if found else None
    return None


def nearest_name(heading: str) -> str:
    """` Did you mean ...?` for a heading that is nearly a name, or nothing."""
    names = dict.fromkeys([*PRICES, *(known.name for known in vocabulary().values())])
    plain = [name for name in names if not name.startswith(("tags.", "sensors.", "limits.", END))]
    return did_you_mean(re.split(r"\s*[\[(]", heading)[0][:60], plain)
