"""What a plant's keys amount to, once sections, overrides and defaults are put together."""

import functools
import math
from collections.abc import Callable, Hashable, Mapping
from typing import Any, TypeVar

from msf_pyomo.errors import InputError
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.schema import FIELDS, costs, equipment, field_of
from msf_pyomo.plant.schema.equipment import defaults, under
from msf_pyomo.plant.schema.field import Values
from msf_pyomo.plant.schema.heater import DETAILED
from msf_pyomo.plant.schema.operation import ALL_OPERATING, OPTIONAL
from msf_pyomo.plant.schema.tubes import as_modelled
from msf_pyomo.plant.sized_at import has_fixed_gates
from msf_pyomo.properties import SETS, PropertySet
from msf_pyomo.properties.base import saturation_temperature
from msf_pyomo.quantities import vocabulary as q

T = TypeVar("T")
Range = tuple[float, float]
# A stage is given these, but they are unknowns of the model, which a specification holds.
HELD_BY_STAGE = ("brine_level", "gate_height", "distillate_level")
_STRUCTURAL = [key for key, field in FIELDS.items() if field.is_structural]


def once_per_plant(derive: Callable[[Plant], T]) -> Callable[[Plant], T]:
    """Keep a function's result with the plant. Callers must not change it."""

    @functools.wraps(derive)
    def cached(plant: Plant) -> T:
        if derive.__name__ not in plant._derived:
            plant._derived[derive.__name__] = derive(plant)
        return plant._derived[derive.__name__]

    return cached


def setting(plant: Values, key: str) -> Any:
    """A key's value, or its default."""
    return plant[key] if key in plant else field_of(key).default


@once_per_plant
def stages(plant: Plant) -> list[dict[str, float]]:
    """Each stage's values, from stage 1."""
    return equipment.stage_values(plant._values)


@once_per_plant
def heater(plant: Plant) -> dict[str, float]:
    """The heater's values."""
    return _heater_from(plant)


def _heater_from(values: Values) -> dict[str, float]:
    fields = equipment.TUBES | (DETAILED if q.has_detailed_heater(values) else {})
    return as_modelled(values, defaults(fields) | under(values, "heater", fields))


@once_per_plant
def supply(plant: Plant) -> float | None:
    """The steam supply's saturation temperature, whichever way it is given."""
    pressure = plant.get(f"operation.{q.SUPPLY_PRESSURE}")
    return saturation_temperature(pressure) if pressure else plant.get(f"operation.{q.SUPPLY}")


def property_set(plant: Plant) -> PropertySet | type[PropertySet]:
    """The extension's property set, or the class of the plant file's."""
    custom = plant._extension.properties if plant._extension else None
    return custom or SETS[setting(plant, "properties.set")]


def properties(plant: Plant, constants: Mapping[str, Any] | None = None) -> PropertySet:
    """The plant's property set, made with these constants or else the plant file's."""
    if constants is None:
        constants = under(plant, "properties", equipment.CONSTANT_PROPERTIES)
    chosen = property_set(plant)
    return chosen if isinstance(chosen, PropertySet) else chosen(**constants)


def has_drowned_gates(plant: Plant) -> bool:
    """Whether the flow through any gate depends on the level downstream of it."""
    return any(stage.get("gate_drowning") for stage in stages(plant))


def has_recycle(plant: Plant) -> bool:
    """Whether the plant file's operation recirculates brine."""
    return any(operating_point(plant).get(name) for name in q.RECYCLE)


@once_per_plant
def parameters(plant: Plant) -> dict[str, float]:
    """Every number that the equations take as given, by full name."""
    numbers = parameters_from(plant._values)
    if supply(plant) is not None:
        numbers[f"operation.{q.SUPPLY}"] = supply(plant)
    return numbers


def parameters_from(values: Values) -> dict[str, Any]:
    """The parameters, less the steam supply. Only arithmetic is used, so values may be symbols."""
    tables = {
        "heater": _heater_from(values),
        "properties": under(values, "properties", equipment.CONSTANT_PROPERTIES),
        "costs": costs.parameters(values),
    }
    for j, stage in enumerate(equipment.stage_values(values), 1):
        tables[f"stages.{j}"] = {k: v for k, v in stage.items() if k not in HELD_BY_STAGE}
    for valve in q.VALVES:
        if f"{valve}.capacity" in values:
            tables[valve] = under(values, valve, ("capacity", "pressure_drop"))
            if values.get(f"{valve}.characteristic") == "equal_percentage":
                tables[valve]["rangeability"] = setting(values, f"{valve}.rangeability")
    return {f"{table}.{k}": v for table, given in tables.items() for k, v in given.items()}


@once_per_plant
def structure(plant: Plant) -> Hashable:
    """Equal for two plants exactly when they have the same equations, whatever their numbers."""
    return base_structure(plant), plant._extension_key


@once_per_plant
def base_structure(plant: Plant) -> Hashable:
    """The `structure` of the plant without its extension."""
    choices = tuple(setting(plant, key) for key in _STRUCTURAL)
    return choices, frozenset(parameters(plant))


def is_absent_term(plant: Plant, key: str) -> bool:
    """Whether a key would bring a term into the equations that is not there now."""
    name = key.rpartition(".")[2]
    if field_of(key) is not equipment.TERMS.get(name) or key in plant:
        return False
    return any(name not in stages(plant)[j - 1] for j in equipment.stages_set_by(plant, key))


def parameters_of(plant: Plant, key: str) -> list[str]:
    """The parameters that a plant-file key sets: `recovery.fouling` sets one in each stage."""
    field_of(key)
    table, _, name = key.rpartition(".")
    names = [key]
    if table.startswith(("recovery", "rejection", "stages")) and name != "stages":
        names = [q.stage_name(j, name) for j in equipment.stages_set_by(plant, key)]
    replaced = plant._extension.replaced if plant._extension else ()
    names = [name for name in names if name in parameters(plant) and name not in replaced]
    if not names:
        raise unused(plant, key)
    return names


def unused(plant: Plant, key: str) -> InputError:
    """The error for a key that a study would vary to no effect."""
    return InputError(f"{key} is not a parameter that the equations of {plant.name} use.")


@once_per_plant
def freedoms(plant: Plant) -> list[tuple[str, ...]]:
    """The degrees of freedom of a steady state, each with the quantities that can fix it."""
    groups = list(q.groups(plant))
    for j in range(1, plant.stage_count):
        if not has_fixed_gates(plant):  # else the gates are no choice of a study's
            groups.append(tuple(q.stage_name(j, name) for name in equipment.GATE_OR_LEVEL))
        if setting(plant, "design.formulation") == "rigorous":
            groups.append((q.stage_name(j, "distillate_level"),))
    return groups + [(name,) for name in plant._inputs]


@once_per_plant
def operating_point(plant: Plant) -> dict[str, float]:
    """The plant file's choice for each degree of freedom."""
    given = under(plant, "operation", ALL_OPERATING)
    fallback = {**OPTIONAL, **plant._inputs}
    for j, stage in enumerate(stages(plant), 1):
        for name in HELD_BY_STAGE:
            if name in stage:
                is_last = j == plant.stage_count
                fallback[f"last_{name}" if is_last else q.stage_name(j, name)] = stage[name]
    held = {}
    for group in freedoms(plant):
        source = given if any(name in given for name in group) else fallback
        held.update({name: source[name] for name in group if name in source})
    return held


def ranges_under(plant: Plant, table: str) -> dict[str, Range]:
    """The `min` and `max` of each name in a table, such as `limits` or `alarms`."""
    names = dict.fromkeys(key.split(".")[1] for key in plant if key.startswith(f"{table}."))
    return {
        name: (
            plant.get(f"{table}.{name}.min", -math.inf),
            plant.get(f"{table}.{name}.max", math.inf),
        )
        for name in names
    }


def fastest_rates(plant: Plant, values: Mapping[str, float]) -> dict[str, float]:
    """How fast steam, recycle and top brine temperature may change, each second, from a state."""
    usual = {
        "steam_flow": 0.2 * values["steam_flow"] / 60,
        "recycle_flow": 0.05 * values["stages.1.brine_flow"] / 60,
        "top_brine_temperature": 2 / 60,
    }
    return usual | under(plant, "rates", usual)
