"""What a call holds and frees, put together with what the plant file says.

Nothing here needs the model, so bad input is refused before anything heavy is imported.
"""

from collections.abc import Container, Iterable, Mapping
from typing import Any

from msf_pyomo.errors import InputError, unknown_name
from msf_pyomo.plant import resolved
from msf_pyomo.plant.features import available
from msf_pyomo.plant.plant import Plant, checked
from msf_pyomo.plant.schema import FIELDS, equipment, field_of
from msf_pyomo.plant.schema.field import Field, number
from msf_pyomo.plant.schema.operation import FREEABLE, check_point
from msf_pyomo.plant.sized_at import has_fixed_gates, levels_follow
from msf_pyomo.plant.sizes import with_free_keys
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.quantities.volumes import Volumes

_PLANT_TABLES = {"stages", *(key.split(".")[0] for key in FIELDS if "." in key)}


def is_plant_key(name: str) -> bool:
    """Whether a name is a key of the plant file, as opposed to a quantity."""
    stage, plain = q.split_stage(name)
    if stage:
        return plain in equipment.STAGE_FIELDS or plain not in q.STAGE
    return "." in name and name.split(".")[0] in _PLANT_TABLES


def setting_field(name: object, plant: object) -> Field:
    """How to read a value of a quantity or of a plant-file key."""
    if not isinstance(name, str):
        raise InputError(f"{name!r} is not the name of a quantity or of a plant-file key.")
    if is_plant_key(name):
        return field_of(name)
    if "." in name and not q.split_stage(name)[0]:
        raise unknown_name(name, "key", FIELDS)
    return number(q.quantity(name, "", plant))


def is_stage_level(name: str) -> bool:
    """Whether a name is one stage's level or gate, which a call holds though it is a key too."""
    stage, plain = q.split_stage(name)
    return bool(stage) and plain in resolved.HELD_BY_STAGE


def expand(plant: Plant, name: str, place: str = "") -> list[str]:
    """The full names that a user's name stands for. Refuses one that this plant does not have."""
    if name in q.added(plant):
        return [name]
    if place == "limits" and is_plant_key(name) and not is_stage_level(name):
        raise InputError(f"limits: {name} is fixed by the plant file. Name it in free too.")
    quantity = q.quantity(name, place, plant)
    stage, plain = q.split_stage(name)
    names = available(plant).get(plain, [])
    if stage:
        is_there = name in names or (plain in q.SUMMARY and stage <= plant.stage_count)
        names = [name] if is_there else []
    if not names:
        where = f"{place}: " if place else ""
        raise InputError(where + quantity.missing_from(plant.name, name))
    # The last stage's levels and product have names of their own in the summary.
    last = f"stages.{plant.stage_count}."
    same = {
        f"{last}brine_level": "last_brine_level",
        f"{last}distillate_level": "last_distillate_level",
        f"{last}distillate_flow": "distillate_flow",
        f"{last}brine_salinity": "blowdown_salinity",
        f"{last}brine_temperature": "bottom_brine_temperature",
    }
    return [same.get(full, full) for full in names]


def read_call(plant: Plant, settings: Mapping[str, Any]) -> tuple[Plant, dict[str, float]]:
    """Apply a call's plant-file keys, and read its quantities by full name."""
    plant = checked(plant)
    keys = {
        name: value
        for name, value in settings.items()
        if is_plant_key(str(name)) and (value is None or not is_stage_level(str(name)))
    }
    rest = {name: value for name, value in settings.items() if name not in keys}
    keys |= {f"operation.{name}": rest.pop(name) for name in q.SUPPLIES if name in rest}
    if "design.gates" in keys:  # first, so that the other keys do not size the gates
        plant = plant.replace({"design.gates": keys.pop("design.gates")})
    if keys:
        plant = plant.replace(keys)
    asked: dict[str, float] = {}
    for name in sorted(rest, key=lambda name: is_stage_level(str(name))):
        if "." in str(name) and not q.split_stage(name)[0]:
            raise unknown_name(name, "key", FIELDS)
        names = expand(plant, name)
        stage, plain = q.split_stage(name)
        if stage and plain in equipment.GATE_OR_LEVEL:  # one stage's overrides that of them all
            for rival in set(equipment.GATE_OR_LEVEL) & rest.keys():
                asked.pop(q.stage_name(stage, rival), None)
        quantity = q.quantity(name, "", plant)
        asked |= dict.fromkeys(names, Volumes(plant).read(quantity, rest[name], name))
    gates = [name for name in asked if q.is_gate_height(name)]
    if gates and has_fixed_gates(plant):
        plant = plant.replace({name: asked.pop(name) for name in gates})
    return plant, asked


def steady_specification(plant: Plant, asked: Mapping[str, float]) -> dict[str, float]:
    """One held quantity for each degree of freedom: the call's, or else the plant file's."""
    held = dict(resolved.operating_point(plant))
    unplaced = dict(asked)
    for group in resolved.freedoms(plant):
        chosen = [name for name in group if name in unplaced]
        if len(chosen) > 1:
            role = "the heat input" if group[0] == q.HEAT[0] else "the same degree of freedom"
            raise InputError(
                f"{chosen[0]} and {chosen[1]} both fix {role}, so one follows from the other. "
                f"Pass only one of {', '.join(group)}; or in solve, name in free what may move."
            )
        if chosen:
            for name in group:
                held.pop(name, None)
            held[chosen[0]] = unplaced.pop(chosen[0])
    if any(q.plain_name(name) == "brine_level" for name in unplaced):
        raise levels_follow("brine_level")
    if unplaced:
        raise InputError(
            f"{q.split_stage(next(iter(unplaced)))[1]} is a result, and solve would not know what "
            "to move to hold it. Name that in free, or hold it in optimize."
        )
    _check(plant, held)
    return held


def _check(plant: Plant, held: Mapping[str, float]) -> None:
    check_point(held, plant)
    if resolved.setting(plant, "design.gate_law") == "ali" and not has_fixed_gates(plant):
        gates = [q.stage_name(j, "gate_height") for j in range(1, plant.stage_count)]
        if any(gate not in held for gate in gates):
            raise InputError('With gate_law = "ali" the gates are fixed, and the levels follow.')


def read_free(plant: Plant, free: Iterable[str], call: Container[str]) -> tuple[Plant, list[str]]:
    """Return the plant with the keys among `free` as inputs, and `free` as a list."""
    names = list(dict.fromkeys(as_names(free, "free")))
    keys = [name for name in names if "." in name and not is_stage_level(name)]
    keys = [key for key in keys if is_plant_key(key) or not q.split_stage(key)[0]]
    if both := [key for key in keys if key in call]:
        raise InputError(f"{both[0]} is both given and free. Keep one.")
    return with_free_keys(plant, keys), names


def _held_besides(plant: Plant, asked: Mapping[str, float], free: list[str]) -> dict[str, float]:
    """The call's holds, and the plant file's where the call neither holds nor frees another."""
    has_rejection, usual = bool(plant.get("rejection.stages")), resolved.operating_point(plant)
    freed = set()
    for name in free:
        if q.split_stage(name)[1] not in FREEABLE and name not in plant._inputs:
            if name in q.SUMMARY or name in q.STAGE or name in q.added(plant):
                raise InputError(f"free: {name} is a result, so it is free already.")
            raise unknown_name(name, "quantity", (*FREEABLE, *plant._inputs), "free")
        if has_fixed_gates(plant) and q.split_stage(name)[1] in equipment.GATE_OR_LEVEL:
            raise levels_follow(f"free: {name}")
        if not has_rejection and name in ("reject_flow", *q.TEMPERING):
            raise InputError(f"free: a plant with no rejection stages has no {name} to move.")
        freed.update(expand(plant, name, "free"))
    held = dict(asked)
    for group in resolved.freedoms(plant):
        if freed.isdisjoint(group) and asked.keys().isdisjoint(group):
            held |= {name: usual[name] for name in group if name in usual}
    return held


def square_specification(
    plant: Plant, asked: Mapping[str, float], free: list[str]
) -> dict[str, float]:
    """What a steady state holds, where any quantity may be held in exchange for one that is free.

    A hold such as the production usually takes the place of the plant file's heat input. Where the
    count is short by just such holds, they are what the free ones are to meet.
    """
    held, groups = _held_besides(plant, asked, free), resolved.freedoms(plant)
    usual = resolved.operating_point(plant)
    freed = {full for name in free for full in expand(plant, name)}
    if both := freed & asked.keys():
        raise InputError(f"{min(both)} is both held and free. Keep one.")
    unfreed = [group for group in groups if freed.isdisjoint(group)]
    displaced = {n: usual[n] for group in unfreed for n in group if n in usual and n not in held}
    if len(held) + len(displaced) == len(groups):
        held |= displaced
    if surplus := len(held) - len(groups):
        targets = ", ".join(list(asked)[:6]) or "nothing"
        more = f"Hold {-surplus} more" if surplus < 0 else f"Free {surplus} more, or hold fewer"
        same = [name for name in asked if any(name in group for group in unfreed)]
        if surplus < 0 and same:
            more += f": {' and '.join(same[:6])} only took the place of the plant file's own choice"
        raise InputError(
            f"With {', '.join(free)} free and {targets} held, the plant is "
            f"{'under' if surplus < 0 else 'over'}-determined by {abs(surplus)}. {more}."
        )
    _check(plant, held)
    return held


def open_specification(
    plant: Plant, asked: Mapping[str, float], free: Iterable[str]
) -> dict[str, float]:
    """What an optimisation holds: the call's quantities, and the inputs that are not free."""
    default = ["steam_flow", "seawater_flow"]
    if plant.get("rejection.stages"):
        default.append("reject_flow")
    if resolved.has_recycle(plant):
        default.append("recycle_flow")
    freed = [*plant.get("optimize.free", default), *as_names(free, "free")]
    held = _held_besides(plant, asked, freed)
    # Two holds of one group may only say the same thing twice, and then they leave room.
    groups = resolved.freedoms(plant)
    repeats = sum(max(len(held.keys() & group) - 1, 0) for group in groups)
    if len(held) - repeats > len(groups):
        if has_fixed_gates(plant) and any(q.plain_name(name) == "brine_level" for name in asked):
            raise levels_follow("brine_level")
        raise overspecified_error(plant, asked, held)
    _check(plant, held)
    return held


def overspecified_error(
    plant: Plant, asked: Iterable[str], held: Mapping[str, float]
) -> InputError:
    """The error for more holds than degrees of freedom."""
    return InputError(
        f"Holding {', '.join(list(asked)[:6])} fixes {len(held) - len(resolved.freedoms(plant))} "
        "more than the plant's degrees of freedom. Hold fewer quantities, limit them instead, or "
        "free an input."
    )


def require_stages(plant: Plant, study: str) -> None:
    """Refuse a heater that stands alone, for a study of a whole plant."""
    if q.is_heater_alone(checked(plant)):
        raise InputError(f"{study} needs a whole plant, and {plant.name} is a heater alone.")


def as_names(names: Any, place: str) -> list[str]:
    """One name or several, as a list."""
    listed = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    if not all(isinstance(name, str) for name in listed):
        raise InputError(f"{place} must be a list of names.")
    return listed
