"""Plant-file numbers that a study is to find, such as an area."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from msf_pyomo.errors import InputError
from msf_pyomo.plant import resolved
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.schema import field_of
from msf_pyomo.quantities import vocabulary as q

_INSTEAD = {
    "stages": "Sweep over it.",
    "tube_count": "Free the area in its place.",
    "gate_height": 'Free "gate_height", with design.gates = "resized".',
    "brine_level": 'Free "brine_level", with design.gates = "resized".',
}


def with_free_keys(plant: Plant, keys: list[str]) -> Plant:
    """The plant, with these keys as inputs that a study may find."""
    if not keys:
        return plant
    for key in keys:
        table, _, name = key.rpartition(".")
        if table == "operation":
            raise InputError(f"free: {key} is how the plant is run. Name the input, as {name}.")
        if field_of(key).quantity is None or name in _INSTEAD:
            hint = _INSTEAD.get(name, "")
            raise InputError(f"free: {key} is not a number that can be sized. {hint}".strip())
    given = with_keys_given(plant, keys)
    return Plant(given._values, given._text, given._extension, tuple(dict.fromkeys(keys)))


def with_keys_given(plant: Plant, keys: Collection[str]) -> Plant:
    """Return the plant with a value for each of these keys, which a key needs to be an unknown.

    A key that the plant file left out gets the value that its other keys imply.
    """
    for key in keys:
        if field_of(key).quantity is None:
            raise InputError(f"{key} is not a number that can vary smoothly.")
    implied = {key: implied_value(plant, key) for key in keys if key not in plant}
    return plant.replace(implied) if implied else plant


def implied_value(plant: Plant, key: str) -> float:
    """The default of an absent term, or else the mean of the parameters that the key sets."""
    if resolved.is_absent_term(plant, key):
        return field_of(key).default
    values = [resolved.parameters(plant)[name] for name in resolved.parameters_of(plant, key)]
    return sum(values) / len(values)


def as_found(plant: Plant, values: Mapping[str, float]) -> Plant:
    """The plant with the sizes that a study found, and the operation that it found them at."""
    if not plant._sized:
        return plant
    changes: dict[str, Any] = {key: values[key] for key in plant._sized}
    for name, usual in resolved.operating_point(plant).items():
        if name not in plant._inputs and not math.isclose(values[name], usual, abs_tol=1e-9):
            last = q.stage_name(plant.stage_count, name.removeprefix("last_"))
            key = last if last in plant else f"operation.{name}"
            if name.startswith("stages."):
                key = name
            changes[key] = max(values[name], 0.0) if q.is_flow(name) else values[name]
    return with_extension_inputs(plant.replace(changes), values)


def with_extension_inputs(plant: Plant, values: Mapping[str, float]) -> Plant:
    """The plant with its extension's inputs set from `values`, where that has them."""
    if plant._extension is None:
        return plant
    inputs = {name: values[name] for name in plant._extension.inputs if name in values}
    extension = replace(plant._extension, settings={**plant._extension.settings, **inputs})
    return Plant(plant._values, plant._text, extension)
