"""The reference tables that come from the code. `python -m docs.generate` rewrites them."""

import argparse
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace

from docs.pages import fill, table
from msf_pyomo.cli.main import parser
from msf_pyomo.plant.schema import FIELDS, equipment, heater
from msf_pyomo.plant.schema.field import Field
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.unit_models.heater_modes import MODES


def _meaning(meaning: str, *needs: str) -> str:
    needed = [need if need == q.LAST_STAGE else f"`{need}`" for need in needs if need]
    return f"{meaning} (needs {' or '.join(needed)})" if needed else meaning


def _quantities(quantities: Mapping[str, q.Quantity]) -> str:
    def span(quantity: q.Quantity) -> str:
        low = f"{'above' if quantity.positive else 'from'} {quantity.low:g}"
        high = f"to {quantity.high:g}" if quantity.high < q.MAX_FLOW else ""
        return f"{low} {high}".strip() if math.isfinite(quantity.low) else ""

    rows = [
        (f"`{name}`", it.kind.unit, span(it), _meaning(it.meaning, *it.needs))
        for name, it in quantities.items()
    ]
    return table(("Name", "Unit", "Range", "Meaning"), rows)


def _keys(fields: Mapping[str, Field]) -> str:
    def default(field: Field) -> str:
        return (
            f"{field.default:g}" if isinstance(field.default, float) else str(field.default or "")
        )

    rows = [
        (
            f"`{key}`",
            field.kind.unit if field.kind else "",
            default(field),
            _meaning(field.meaning, field.needs),
        )
        for key, field in fields.items()
    ]
    return table(("Key", "Unit", "Default", "Meaning"), rows)


def _deviations() -> str:
    declared = {name: f.quantity for name, f in equipment.STAGE_FIELDS.items() if f.quantity}
    rows = [
        (
            f"`{name}`",
            f"{it.deviation:g} {it.kind.unit}".strip()
            if it.deviation
            else f"{100 * it.relative_deviation:g} % of its value",
        )
        for name, it in declared.items()
        if it.deviation or it.relative_deviation
    ]
    return table(("Key", "Standard deviation"), rows)


def _under(*prefixes: str) -> dict[str, Field]:
    return {key: field for key, field in FIELDS.items() if key.startswith(prefixes)}


def commands() -> dict[str, argparse.ArgumentParser]:
    """Each command's parser, by name."""
    return next(action.choices for action in parser()._actions if isinstance(action.choices, dict))


def _flags() -> str:
    """Each command's arguments. One that several commands share is described once."""
    arguments = {
        name: [
            (
                f"`{' '.join([*action.option_strings, action.metavar or '']).strip()}`",
                action.help.replace("%%", "%"),
            )
            for action in command._actions
            if action.dest not in ("help", "plant", "set", "plot", "json")
        ]
        for name, command in commands().items()
    }
    uses = Counter(row for rows in arguments.values() for row in rows)
    shared = [row for row, count in uses.items() if count > 1]
    parts = ["### Shared arguments", table(("Argument", "Meaning"), shared)]
    for name, command in commands().items():
        names = [f"{row[0].split()[0].rstrip('`')}`" for row in arguments[name] if row in shared]
        takes = f" Shared arguments: {', '.join(names)}." if names else ""
        parts.append(f"### `msf {name}`\n\n{command.description}{takes}")
        rows = [row for row in arguments[name] if row not in shared]
        parts += [table(("Argument", "Meaning"), rows)] if rows else []
    return "\n\n".join(parts)


def parts() -> Iterator[tuple[str, str, str]]:
    """Each page, marker and content."""
    results = {n: it for n, it in q.SUMMARY.items() if n not in q.INPUTS | q.DETAILED_HEATER}
    yield "quantities", "inputs", _quantities(q.INPUTS | q.SUPPLIES)
    yield "quantities", "summary", _quantities(results)
    yield "quantities", "stages", _quantities(q.STAGE)
    yield (
        "quantities",
        "heater",
        _quantities({n: replace(it, needs=()) for n, it in q.DETAILED_HEATER.items()}),
    )
    stage_only = {k: f for k, f in equipment.STAGE_FIELDS.items() if k not in equipment.TUBES}
    general = _under("name", "description", "design.", "heater.model", "properties.")
    yield "plant-file", "general", _keys(general)
    yield "plant-file", "tubes", _keys(equipment.TUBES)
    yield "plant-file", "stages", _keys(_under("recovery.stages", "rejection.stages") | stage_only)
    yield "plant-file", "costs", _keys(_under("costs"))
    yield "plant-file", "valves", _keys(equipment.VALVE_FIELDS | _under("steam_valve.pressure"))
    yield "quantities", "densities", _keys(_under("densities."))
    yield "plant-file", "display", _keys(_under("display."))
    yield "heater", "keys", _keys(heater.DETAILED)
    modes = [(f"`{mode.name}`", mode.cause, mode.reset) for mode in MODES]
    yield "heater", "modes", table(("Mode", "Entered when", "Reset"), modes)
    yield "uncertainty", "deviations", _deviations()
    yield (
        "uncertainty",
        "learnt",
        table(
            ("Key", "Meaning"),
            [(f"`{k}`", field.meaning) for k, field in _under("uncertainty.").items()],
        ),
    )
    yield "command-line", "flags", _flags()


if __name__ == "__main__":
    for part in parts():
        fill(*part)
