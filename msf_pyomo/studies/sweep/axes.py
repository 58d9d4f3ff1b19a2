"""What may be swept, and how much. The command line needs this before pandas is imported."""

import re

from msf_pyomo.errors import InputError, unknown_name
from msf_pyomo.plant.schema import FIELDS, field_of
from msf_pyomo.plant.schema.field import Field, number
from msf_pyomo.plant.specification import is_plant_key
from msf_pyomo.quantities import units as u, vocabulary as q

MAX_POINTS = 1_000_000
_SHARE = re.compile(
    r"\s*((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*%\s*(of\s+present)?\s*", re.IGNORECASE
)


def setting_field(name: object, plant: object) -> Field:
    """How to read a value of a quantity or of a plant-file key."""
    if not isinstance(name, str):
        raise InputError(f"{name!r} is not the name of a quantity or of a plant-file key.")
    if is_plant_key(name):
        return field_of(name)
    if "." in name and not q.split_stage(name)[0]:
        raise unknown_name(name, "key", FIELDS)
    return number(q.quantity(name, "", plant))


def refuse_too_many(count: int) -> None:
    """Refuse a sweep above the limit, before anything of its size is made."""
    if count > MAX_POINTS:
        raise InputError(
            f"A sweep may have at most {MAX_POINTS:,} points, and this has {count:,} or more. "
            "Take fewer values, or split it."
        )


def share_in(plant: object, name: str, value: object) -> float | None:
    """The per cent that a value asks for. For a salinity or a ratio, `%` alone is its own unit."""
    if not (isinstance(value, str) and (found := _SHARE.fullmatch(value))):
        return None
    kind = setting_field(name, plant).kind
    if kind in (u.TEMPERATURE, u.KELVINS):
        raise InputError(
            f'{name} = "{value}": a share of a temperature has no meaning. Give degrees.'
        )
    return float(found[1]) if kind and (found[2] or kind not in (u.RATIO, u.SALINITY)) else None
