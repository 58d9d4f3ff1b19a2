"""The keys that say how a plant is run: its operating point, limits and loops."""

import math
from collections.abc import Iterator
from dataclasses import replace

from msf_pyomo.errors import InputError
from msf_pyomo.plant.schema.equipment import under
from msf_pyomo.plant.schema.field import Field, Values, choice, display_unit, names, number, table
from msf_pyomo.properties.base import saturation_temperature
from msf_pyomo.quantities import units as u, vocabulary as q
from msf_pyomo.quantities.display import DEFAULT_UNITS, Display

OPERATING = tuple(name for group in q.groups({"rejection.stages": 1}) for name in group)
FREEABLE = (*OPERATING, "brine_level", "gate_height")
# With the inputs of a detailed heater, and of a heater alone.
ALL_OPERATING = (*OPERATING, *q.HEATER_INLET, "condensate_level", "tube_leak_flow")
# What a plant file may leave out of [operation]. The last levels default to the last stage's.
OPTIONAL = {
    **dict.fromkeys(("reject_flow", "tempering_flow", "recycle_flow", "tube_leak_flow"), 0.0),
    "condensate_level": 0.5,
    "condensate_pump": 1.0,
}

# Each loop is named for what it holds, and drives one flow.
LOOPS = {
    "top_brine_temperature": "steam_flow",
    "last_brine_level": "blowdown_flow",
    "last_distillate_level": "distillate_flow",
    "distillate_flow": "recycle_flow",
    "condensate_level": "condensate_flow",
}
STEAM_LOOP_MODE = "loops.top_brine_temperature.mode"

# What an optimised transition moves, and what it may move only so fast.
MOVED = ("steam_flow", "recycle_flow")
RATES = {
    name: number(q.size(u.quotient(q.SUMMARY[name].kind, u.TIME), f"fastest change; {default}"))
    for name, default in {
        "steam_flow": "by default 20 % of the starting flow a minute",
        "recycle_flow": "by default 5 % of the starting brine flow a minute",
        "top_brine_temperature": "by default 2 K a minute",
    }.items()
}


def _loop_fields(held: str) -> dict[str, Field]:
    driven = LOOPS[held]
    flow = q.SUMMARY[driven].kind
    gain = u.quotient(flow, q.SUMMARY[held].kind)
    return {
        "gain": number(q.size(gain, f"change of {driven} for each unit of error, without sign")),
        "integral_time": number(q.size(u.TIME, "of the PI controller")),
        "min": number(q.flow(f"least {driven}", of=flow.stream), 0.0),
        "max": number(q.flow(f"most {driven}", positive=True, of=flow.stream)),
    }


def limit_field(name: str, plant: object = None) -> Field:
    """The field of a limit, which may lie outside the quantity's physical range."""
    quantity = q.quantity(name, "", plant)
    low = -273.15 if quantity.kind == u.TEMPERATURE else min(quantity.low, 0.0)
    return number(replace(quantity, low=low, high=math.inf, positive=False))


FIELDS: dict[str, Field] = {
    **{f"operation.{name}": number(q.quantity(name)) for name in ALL_OPERATING},
    **{f"operation.{name}": number(supply) for name, supply in q.SUPPLIES.items()},
    **{
        f"limits.{name}.{side}": limit_field(name)
        for name in q.STAGE | q.SUMMARY
        for side in ("min", "max")
    },
    "optimize.free": names("what an optimisation may move", FREEABLE),
    **table("rates", RATES),
    **{f"loops.{held}.{n}": field for held in LOOPS for n, field in _loop_fields(held).items()},
    STEAM_LOOP_MODE: replace(
        choice("whether a run keeps holding a top brine temperature", "auto", "manual"),
        default=None,  # see `wiring.drivers`
    ),
    **{f"display.{kind.name}": display_unit(kind, unit) for kind, unit in DEFAULT_UNITS.items()},
}


def missing(values: Values) -> Iterator[str]:
    """A sentence for each degree of freedom that the operating point leaves open."""
    for group in q.groups(values):
        is_needed = values.get("rejection.stages") and group[0] in ("reject_flow", "recycle_flow")
        is_needed = is_needed or group[0] not in (*OPTIONAL, *q.LAST_LEVELS)
        if is_needed and not under(values, "operation", group):
            others = f" (or {', '.join(group[1:])})" if group[1:] else ""
            yield f"operation.{group[0]}{others} is missing."


def check(values: Values) -> None:
    """Refuse an operating point that is over-specified or impossible."""
    held = under(values, "operation", ALL_OPERATING)
    for name in sorted(held.keys() - {name for group in q.groups(values) for name in group}):
        if name != "tube_inlet_temperature" or q.is_heater_alone(values):
            raise InputError(
                f"operation.{name} is not an input of this plant, or of its heater.model."
            )
    if all(f"operation.{name}" in values for name in q.SUPPLIES):
        raise InputError(f"operation gives both {' and '.join(q.SUPPLIES)}. Keep one.")
    supply = values.get(f"operation.{q.SUPPLY_PRESSURE}")
    coldest = held.get("seawater_temperature", held.get("heater_inlet_temperature", 0.0))
    if supply and saturation_temperature(supply) <= coldest:
        raise InputError(
            f"operation.{q.SUPPLY_PRESSURE} = {supply:.4g} kPa is steam colder than the water that "
            'it is to heat. Give its unit, as in "1.45 barg".'
        )
    for group in q.groups(values):
        given = [name for name in group if name in held]
        if len(given) > 1:
            raise InputError(
                f"operation gives both {given[0]} and {given[1]}, but one follows from the other. "
                "Keep one."
            )
    usual = {name: value for name, value in OPTIONAL.items() if name != "recycle_flow"}
    check_point(usual | held, values, "operation.")
    for key, low in values.items():
        upper = f"{key.removesuffix('.min')}.max"
        if key.endswith(".min") and low > values.get(upper, math.inf):
            raise InputError(f"{key} is above {upper}.")


def check_point(held: Values, values: Values, place: str = "") -> None:
    """Refuse held quantities that no plant could meet together."""
    called = {name: name for name in held}
    if "steam_pressure" in held and "steam_temperature" not in held:
        held = {**held, "steam_temperature": saturation_temperature(held["steam_pressure"])}
        called["steam_temperature"] = "steam_pressure's saturation temperature"

    def ordered(low: str, high: str, why: str, strict: bool = True) -> None:
        if low not in held or high not in held:
            return
        if held[low] >= held[high] + (0 if strict else q.tolerance(held[high])):
            upper, lower = Display.of(values).apart(high, held[high], held[low])
            raise InputError(
                f"{place}{called[high]} = {upper} must be {'above' if strict else 'at least'} "
                f"{called[low]} = {lower}: {why}."
            )

    for intake in q.INTAKE:
        ordered("reject_flow", intake, "the reject is part of the intake, and the rest is make-up")
        ordered("makeup_flow", intake, "make-up is part of the intake", strict=False)
    if values.get("design.makeup") != "last_stage":
        ordered("makeup_flow", "circulation_flow", "the make-up passes the heater", strict=False)
    for hot in ("steam_temperature", "top_brine_temperature"):
        ordered("seawater_temperature", hot, "a heater colder than the sea flashes nothing")
        ordered("heater_inlet_temperature", hot, "the heater warms the brine")
        ordered("tube_inlet_temperature", hot, "a heater colder than the tubes flashes nothing")
    ordered("top_brine_temperature", "steam_temperature", "the steam heats the brine")
    ordered("seawater_salinity", "blowdown_salinity", "flashing concentrates the brine")
    if held.get("condensate_pump", 1) != 1:
        raise InputError("A steady state needs condensate_pump = 1. Trip it in a transient.")
    if not values.get("rejection.stages"):
        for name in ("reject_flow", "tempering_flow"):
            if held.get(name):
                raise InputError(f"{place}{name} must be 0 in a plant with no rejection stages.")
        if "tube_inlet_temperature" in held:
            raise InputError(
                f"{place}tube_inlet_temperature cannot be held: a plant with no rejection stages "
                "has no tempering."
            )
    elif values.get("design.makeup") == "last_stage" and held.get("recycle_flow") == 0:
        raise InputError(
            f"{place}recycle_flow must be above 0: with make-up to the last stage, it is all "
            "that flows through the heater."
        )
