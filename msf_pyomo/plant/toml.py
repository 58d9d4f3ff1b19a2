"""Between the text of a plant file and its values."""

import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from msf_pyomo.errors import InputError
from msf_pyomo.plant import schema
from msf_pyomo.plant.schema.uncertainty import LEARNT
from msf_pyomo.quantities import money
from msf_pyomo.quantities.units import Kind, check_unit, quoted, split_unit
from msf_pyomo.quantities.volumes import Volumes

# A line that is changed again keeps the value that its author's own comment is about.
_EARLIER_NOTE = re.compile(r"(?:changed|fitted to \d+ readings?)(, was [^;]+)?(?:; |$)")
# The first word of a line's comment marks where its figure came from.
SOURCED, UNSURE = ("printed", "measured", "given"), ("assumed", "fitted", "changed")
MARKED = re.compile(rf"({'|'.join((*SOURCED, *UNSURE))})\b", re.IGNORECASE)


def flatten(tables: Mapping[Any, Any], prefix: str = "") -> dict[str, Any]:
    """Turn nested tables into dotted keys."""
    flat = {}
    for key, value in tables.items():
        if isinstance(value, Mapping):
            flat.update(flatten(value, f"{prefix}{key}."))
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def parse(text: str) -> dict[str, Any]:
    """Read each value of a plant file."""
    try:
        raw = flatten(tomllib.loads(text))
    except (ValueError, RecursionError) as error:
        raise InputError(f"broken TOML: {error}.{_quote_line(text, str(error))}") from None
    version = raw.pop("format", None)
    if version is None:
        raise InputError(f"format is missing. Start the file with: format = {schema.FORMAT}")
    if type(version) is not int or version != schema.FORMAT:
        raise InputError(
            f"format = {quoted(version)} is not known to this version of msf_pyomo, "
            f"which reads format = {schema.FORMAT}."
        )
    return schema.read_all(raw, {})


def measures(text: str) -> list[tuple[str, Kind, Any]]:
    """The key, kind and typed value of each number in a valid plant file."""
    typed = flatten(tomllib.loads(text))
    kinds = {key: schema.field_of(key).kind for key in typed.keys() - {"format"}}
    return [(key, kind, value) for key, value in typed.items() if (kind := kinds.get(key))]


def volumes_typed(text: str, values: Mapping[str, Any]) -> dict[str, str]:
    """The figures that a file gives by volume, as typed, of those that `values` still hold."""
    volumes = Volumes(values)
    return {
        key: typed
        for key, kind, typed in measures(text)
        if volumes.by_mass(typed, kind) is not typed
        and volumes.read(schema.field_of(key), typed, key) == values.get(key)
    }


def _quote_line(text: str, message: str) -> str:
    found = re.search(r"line (\d+)", message)
    if not found:
        return ""
    line = text.split("\n")[int(found[1]) - 1].strip()[:100]
    hint = ""
    if re.search(r"=\s*[-+]?[\d.]+,\d", line):
        hint = " (write a decimal point, not a comma)"
    elif re.search(r"=\s*[-+\d.eE]+\s*[^\s\d#,}.eE]", line):
        hint = ' (a number with a unit goes in quotes, as in "12.2 m")'
    elif re.search("[“”„‘’]", line):
        hint = ' (use straight quotes, ")'
    return f" The line reads: {line}{hint}"


def rewritten(text: str, values: Mapping[str, Any], note: str = "changed") -> str:
    """Return a plant file's text, edited to hold `values`.

    A line that changes keeps its unit and its comment, behind `note` and the old value, so that
    a mark such as `printed` is not left beside a figure that nobody printed.
    """
    import tomlkit

    text = text or f"format = {schema.FORMAT}\n"
    # Under another sea, a volume that stays as it is written would be another mass.
    volumes, document = Volumes(values), tomlkit.parse(text)
    typed = flatten(tomllib.loads(text))
    before = {key: volumes.read(schema.field_of(key), typed[key], key) for key in parse(text)}
    currencies = money.currencies_of(before), money.currencies_of(values)
    for key in [*(key for key in before if key not in values), *values]:
        is_in_same_money = currencies[0].get(key) == currencies[1].get(key)
        if before.get(key) == values.get(key) and is_in_same_money:
            continue
        *path, name = key.split(".")
        parent = _table_at(document, path)
        if key not in values:
            del parent[name]
            continue
        old = parent.get(name)
        was = "" if old is None else f", was {old.as_string()}"
        parent[name] = tomlkit.item(_as_written(key, values[key], old, volumes))
        line = parent if isinstance(parent, tomlkit.items.InlineTable) else parent[name]
        if key == f"{LEARNT}correlations":
            parent[name].multiline(True)
        if path and not key.startswith((schema.SIZED_AT, LEARNT)):
            comment = line.trivia.comment.lstrip("# ")
            if line is not parent and (earlier := _EARLIER_NOTE.match(comment)):
                was, comment = earlier[1] or "", comment[earlier.end() :]
            line.comment(" ".join(f"{note}{was}{'; ' if comment else ''}{comment}".split()))
    edited = tomlkit.dumps(document)
    if parse(edited) != dict(values):
        raise InputError("The plant file's layout cannot be edited without changing its meaning.")
    return edited


def _table_at(table: Any, path: list[str]) -> Any:
    """The table of a document at a path, which is made if it is missing."""
    import tomlkit

    for depth, part in enumerate(path, 1):
        if part not in table:
            is_inline = isinstance(table, tomlkit.items.InlineTable)
            table[part] = tomlkit.inline_table() if is_inline else tomlkit.table(depth < len(path))
        table = table[part]
    return table


def rounded(text: str, key: str, value: float, digits: int) -> float:
    """A value, rounded in the unit in which a plant file gives that key, so that it reads well."""
    old, kind = flatten(tomllib.loads(text)).get(key), schema.field_of(key).kind
    factor, offset = 1.0, 0.0
    with suppress(InputError):  # a wire gauge is no unit
        if kind and isinstance(old, str):
            factor, offset = check_unit(split_unit(old)[1], kind)
    return factor * float(f"{(value - offset) / factor:.{digits}g}") + offset


def _as_written(key: str, value: Any, old: Any, volumes: Volumes) -> Any:
    """A value in the unit that the file used, if it reads back exactly, or else the base unit."""
    field = schema.field_of(key)
    if field.kind is None or isinstance(value, str):
        return list(value) if isinstance(value, tuple) else value
    with suppress(InputError):  # the old text may be no number with a unit, as a wire gauge is not
        if isinstance(old, str) and (unit := split_unit(old)[1]):
            if isinstance(value, money.Price):  # which may be in another currency than the old
                unit = value.currency.text + money.split(unit).rest
            for digits in range(6, 18):
                written = f"{volumes.in_unit(value, unit, field.kind):.{digits}g} {unit}"
                if volumes.to_bare_units(float(written.split()[0]), unit, field.kind) == value:
                    return written
    return f"{value!r} {field.kind.unit}" if field.kind.unit else value


def annotated(text: str, typed: Mapping[str, Any], marks: Mapping[str, str], usual: str) -> str:
    """A plant file's text with just the keys of `typed`, and a mark of its source on each figure.

    A key that has one of the `marks` gets that. Any other keeps the mark that it has, or else gets
    the `usual` one.
    """
    import tomlkit

    # A new line goes under its table's heading: the comments at a table's end are about the next.
    for key in reversed([key for key in typed if key not in flatten(tomllib.loads(text))]):
        table, _, name = key.rpartition(".")
        text = text.replace(f"\n[{table}]\n", f'\n[{table}]\n{name} = ""\n')
    document, before = tomlkit.parse(text), flatten(tomllib.loads(text))
    for key in before.keys() - typed.keys() - {"format"}:
        *path, name = key.split(".")
        del _table_at(document, path)[name]
        while path and not _table_at(document, path):
            *path, name = path
            del _table_at(document, path)[name]
    for key, value in typed.items():
        *path, name = key.split(".")
        parent = _table_at(document, path)
        if before.get(key) != value:
            parent[name] = tomlkit.item(value)
        is_inline = isinstance(parent, tomlkit.items.InlineTable)
        is_figure = schema.field_of(key).kind or name.startswith(("tube_", "stages"))
        if is_figure and path[0] != "display":
            line = parent if is_inline else parent[name]
            comment = line.trivia.comment.lstrip("# ")
            if key in marks or not MARKED.match(comment):
                note = "" if MARKED.match(comment) else comment
                line.comment(f"{marks.get(key, usual)}{'; ' if note else ''}{note}")
    return tomlkit.dumps(document)


def marks_in(text: str) -> dict[str, str]:
    """The first word of the comment on each key's line, where that says its source."""
    import tomlkit

    document, found = tomlkit.parse(text), {}
    for key in flatten(tomllib.loads(text)):
        *path, name = key.split(".")
        parent = _table_at(document, path)
        line = (
            parent if isinstance(parent, tomlkit.items.InlineTable) else tomlkit.item(parent[name])
        )
        if mark := MARKED.match(line.trivia.comment.lstrip("# ")):
            found[key] = mark[1].lower()
    return found
