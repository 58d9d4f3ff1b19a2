"""The record of the figures at which fixed gates were sized, so that they outlast a change.

The figures stand under `sized_at`, among the plant's other keys, so they are saved, compared and
sent to workers with the rest.
"""

from typing import Any

from msf_pyomo.errors import InputError
from msf_pyomo.plant.schema import SIZED_AT, UNSET, equipment
from msf_pyomo.plant.schema.field import Values
from msf_pyomo.quantities import vocabulary as q

# The tables whose keys affect the size of the gates.
_SIZING = ("operation.", "heater.", "recovery.", "rejection.", "stages.", "properties.", "design.")
# With another number of stages it is another plant, whose gates are sized anew.
_COUNTS = ("recovery.stages", "rejection.stages")


def has_fixed_gates(values: Values) -> bool:
    """Whether the gates are sized once, and the levels follow."""
    return values.get("design.gates") == "fixed"


def as_sized(values: Values) -> dict[str, Any]:
    """The plant file as it was when the gates were sized. Its steady state gives their heights."""
    before = {k.removeprefix(SIZED_AT): v for k, v in values.items() if k.startswith(SIZED_AT)}
    kept = {key: value for key, value in values.items() if key.startswith((*_SIZING, "name"))}
    kept.pop("design.gates", None)
    return {key: value for key, value in (kept | before).items() if value != UNSET}


def recorded(before: Values, after: Values) -> dict[str, Any]:
    """`after`, with a record of each figure that is no longer the one that sized the gates."""
    values = {key: value for key, value in after.items() if not key.startswith(SIZED_AT)}
    is_same = all(before.get(key, 0) == after.get(key, 0) for key in _COUNTS)
    if not (is_same and has_fixed_gates(before) and has_fixed_gates(after)):
        return values
    sized, last = as_sized(before), equipment.stage_count(values)
    for key in dict.fromkeys((*sized, *values)):
        if key.startswith(_SIZING) and key != "design.gates" and sized.get(key) != values.get(key):
            values[SIZED_AT + key] = sized.get(key, UNSET)
            is_new = key in after and after[key] != before.get(key)
            is_new_level = is_new and q.plain_name(key) == "brine_level"
            if is_new_level and equipment.stages_set_by(after, key) != [last]:
                raise levels_follow(key)
    return values


def levels_follow(name: str) -> InputError:
    """The error for a level or a gate that a call would move."""
    return InputError(
        f'{name} cannot be chosen: with design.gates = "fixed", the gates stay as built and the '
        'levels follow. Move last_brine_level, give a gate_height, or set design.gates = "resized".'
    )
