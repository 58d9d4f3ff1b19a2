"""Every key of a plant file. Each module gives its `FIELDS`, and a `check` across them."""

from dataclasses import replace
from typing import Any

from msf_pyomo.errors import InputError, unknown_name
from msf_pyomo.plant.schema import (
    control_room,
    costs,
    equipment,
    flexibility,
    heater,
    operation,
    uncertainty,
)
from msf_pyomo.plant.schema.field import Field, Values, text
from msf_pyomo.quantities.quantity import Quantity
from msf_pyomo.quantities.units import SALINITY
from msf_pyomo.quantities.volumes import Volumes

FORMAT = 1
SIZED_AT, UNSET = "sized_at.", "unset"  # see `plant.sized_at`
_MODULES = (equipment, heater, operation, costs, control_room, flexibility, uncertainty)

FIELDS: dict[str, Field] = {
    "name": text("shown in titles; by default, the file's name"),
    "description": text("one line about the plant", ""),
    **{key: field for module in _MODULES for key, field in module.FIELDS.items()},
}


def field_of(key: str) -> Field:
    """Look up a key, or refuse it with the nearest valid one."""
    if key in FIELDS:
        return FIELDS[key]
    table, _, name = str(key).rpartition(".")
    if equipment.stages_named(str(key))[0]:
        if name in equipment.STAGE_FIELDS:
            return equipment.STAGE_FIELDS[name]
        raise unknown_name(key, "key", (f"{table}.{valid}" for valid in equipment.STAGE_FIELDS))
    if str(key).startswith("stages"):
        raise InputError(
            f"unknown key {key!r}. Stages count from 1, as in stages.3.fouling or "
            "stages.1-5.fouling."
        )
    if str(key).startswith(SIZED_AT):
        field = field_of(key.removeprefix(SIZED_AT))
        return replace(field, read=lambda v, place: v if v == UNSET else field.read(v, place))
    if str(key).startswith(uncertainty.PREFIX) and not key.startswith(uncertainty.LEARNT):
        return uncertainty.deviation_field(declared(key.removeprefix(uncertainty.PREFIX)))
    if f"operation.{key}" in FIELDS:
        raise InputError(f"unknown key {key!r}. Did you mean operation.{key}?")
    if f"{key}.max" in FIELDS:
        raise InputError(f"{key} must be a table, such as {{ min = ..., max = ... }}.")
    raise unknown_name(key, "key", FIELDS)


def declared(key: str) -> Quantity:
    """The declaration of a key that holds a real number."""
    if (quantity := field_of(key).quantity) is None:
        raise InputError(f"{key} is not a real number.")
    return quantity


def read_all(given: Values, known: Values) -> dict[str, Any]:
    """Read each key's value. Volumes come last, since their densities follow from the rest."""
    fields, values = {key: field_of(key) for key in given}, dict(known)
    by_mass = Volumes({}).by_mass  # gives back the very value, unless that is a volume
    is_volume = {key: by_mass(given[key], fields[key].kind) is not given[key] for key in given}
    for key in sorted(given, key=lambda key: (is_volume[key], fields[key].kind != SALINITY)):
        values[key] = Volumes(values).read(fields[key], given[key], key)
    return {key: values[key] for key in given}


def check(values: Values) -> None:
    """Refuse values that are incomplete, with all that they lack, or that do not fit together."""
    if lacking := [text for part in (equipment, operation, costs) for text in part.missing(values)]:
        raise InputError(" ".join(lacking))
    for module in _MODULES:
        module.check(values)
