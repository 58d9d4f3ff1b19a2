"""A unit's `parameters`, read as a plant file's keys are: with units, ranges and defaults."""

from collections.abc import Mapping
from typing import Any

from msf_pyomo.errors import InputError, unknown_name
from msf_pyomo.plant.schema import FIELDS, equipment, heater, tubes
from msf_pyomo.plant.schema.field import Field

HEATER = equipment.TUBES | heater.DETAILED
VALVE = {key: FIELDS[f"steam_valve.{key}"] for key in ("capacity", "rangeability", "pressure_drop")}


def read(given: Any, fields: Mapping[str, Field], unit: str) -> dict[str, Any]:
    """Read each parameter as a bare number. A key that is not among `fields` is refused."""
    if not isinstance(given, Mapping):
        raise InputError(f'{unit}: parameters must be a dict, such as {{"area": "3500 m2"}}.')
    if unknown := [key for key in given if key not in fields]:
        raise unknown_name(unknown[0], "parameter", fields, unit)
    return {key: fields[key].read(value, f"{unit}.{key}") for key, value in given.items()}


def of_bundle(given: Any, fields: Mapping[str, Field], unit: str) -> dict[str, float]:
    """Read the parameters of a unit with tubes. A given metal selects the sum of films and wall."""
    values = equipment.defaults(fields) | read(given, fields, unit)
    has_metal = not values.keys().isdisjoint(("tube_material", "wall_conductivity"))
    design = {"design.heat_transfer": "films" if has_metal else "helal"}
    if lacking := [
        f"{unit}.{name} is missing{hint}." for name, hint in tubes.missing(design, values)
    ]:
        raise InputError(" ".join(lacking))
    tubes.check(values, unit, "")
    return tubes.as_modelled(design, values)
