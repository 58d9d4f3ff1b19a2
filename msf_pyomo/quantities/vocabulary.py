"""The one vocabulary: each quantity's unit, meaning and physical range."""

import math
import re
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from msf_pyomo.errors import InputError, unknown_name
from msf_pyomo.quantities import units as u
from msf_pyomo.quantities.foreign import is_quantity

MAX_FLOW = 1e6
DRY_LEVEL = 0.02  # m: below this a pump loses suction
MAX_SALINITY = 240.0  # g/kg: close to saturation with sodium chloride


@dataclass(frozen=True)
class Quantity:
    """What a name means. `positive` excludes the low end of the range."""

    kind: u.Kind
    meaning: str
    low: float = 0.0
    high: float = math.inf
    positive: bool = False
    is_shown: bool = True  # an extension's may be there only to be limited

    def read(self, value: object, place: str) -> float:
        """Convert a user's value, and refuse one outside the physical range."""
        number = u.to_number(value, self.kind, place)
        if self.low <= number <= self.high and not (self.positive and number == self.low):
            return number
        unit = f" {self.kind.unit}".rstrip()
        if number > self.high:
            allowed = f"at most {self.high:g}{unit}"
        else:
            allowed = f"{'above' if self.positive else 'at least'} {self.low:g}{unit}"
        has_unit = is_quantity(value) or (isinstance(value, str) and u.split_unit(value)[1])
        is_bare = unit and number != 0 and not has_unit
        hint = f" A bare number is in{unit}." if is_bare else ""
        negative = "negative" if number < 0 <= self.low else "out of range"
        raise InputError(f"{place} = {u.quoted(value)} is {negative}: it must be {allowed}.{hint}")


def flow(meaning: str, positive: bool = False, of: str = "") -> Quantity:
    """A mass flow. That `of` a liquid stream may be given by volume."""
    return Quantity(u.FLOW.of(of), meaning, 0.0, MAX_FLOW, positive)


def temperature(meaning: str, high: float = 160.0) -> Quantity:
    """A temperature of liquid water or of condensing steam."""
    return Quantity(u.TEMPERATURE, meaning, -2.0, high)


def size(kind: u.Kind, meaning: str, high: float = math.inf) -> Quantity:
    """Something above zero."""
    return Quantity(kind, meaning, 0.0, high, positive=True)


INPUTS = {
    "seawater_flow": flow("drawn from the sea", positive=True, of="seawater"),
    "seawater_temperature": temperature("of the sea", 60.0),
    "seawater_salinity": Quantity(u.SALINITY.of("seawater"), "of the sea", 0.0, 120.0),
    "reject_flow": flow("cooling water sent back to the sea", of="reject"),
    "tempering_flow": flow("warm reject returned to the intake", of="reject"),
    "recycle_flow": flow("brine drawn from the last stage and sent round again", of="brine"),
    "steam_flow": flow("heating steam", positive=True),
    "steam_temperature": temperature("at which the heating steam condenses", 200.0),
}

VALVES = {
    "steam_valve": "steam_flow",
    "recycle_valve": "recycle_flow",
    "seawater_valve": "seawater_flow",
    "tempering_valve": "tempering_flow",
    "makeup_valve": "makeup_flow",
    "blowdown_valve": "blowdown_flow",
}

DETAILED_HEATER = {
    "heater_pressure": size(u.PRESSURE, "absolute, in the heater's shell"),
    "condensate_level": Quantity(u.LENGTH, "in the heater's sump", 0.0, 20.0),
    "condensate_flow": flow("drawn from the heater's sump, spray included", of="condensate"),
    "condensate_temperature": temperature("in the heater's sump", 200.0),
    "condensate_salinity": Quantity(
        u.SALINITY.of("condensate"), "in the heater's sump", 0.0, MAX_SALINITY
    ),
    "condensate_pump": Quantity(u.RATIO, "1 while the heater's pump runs, 0 when tripped", 0, 1),
    "spray_flow": flow("condensate sprayed into the superheated steam", of="condensate"),
    "tube_leak_flow": flow("brine leaking from the heater's tubes into its sump", of="brine"),
    "tube_fill": Quantity(u.RATIO, "share of the heater's tubes that holds brine"),
    "flooded_share": Quantity(u.RATIO, "share of the heater's tubes under condensate"),
}

SUMMARY = {
    **INPUTS,
    "steam_pressure": Quantity(
        u.PRESSURE, "absolute, at which the heating steam condenses", 0.6, 1554.0
    ),
    "top_brine_temperature": temperature("of the brine leaving the heater"),
    "bottom_brine_temperature": temperature("of the brine in the last stage"),
    "tube_inlet_temperature": temperature("of the water entering the last stage's tubes"),
    "distillate_flow": flow("product water", positive=True, of="distillate"),
    "distillate_temperature": temperature("of the product water"),
    "makeup_flow": flow("seawater that joins the brine", positive=True, of="reject"),
    "blowdown_flow": flow("brine sent to the sea", of="brine"),
    "blowdown_salinity": Quantity(
        u.SALINITY.of("brine"), "of the last stage's brine", 0.0, MAX_SALINITY
    ),
    "reject_temperature": temperature("of the cooling water leaving the rejection section"),
    "heater_duty": size(u.POWER, "heat given to the brine in the heater"),
    "performance_ratio": size(u.RATIO, "kg of distillate per kg of steam"),
    "standard_performance_ratio": size(u.RATIO, "kg of distillate for each 2326 kJ of heater duty"),
    "specific_heat_consumption": size(u.ENTHALPY, "heater duty per kg of distillate"),
    "cooling_flow": flow(
        "seawater plus tempering: the flow in the rejection tubes", True, of="seawater"
    ),
    "circulation_flow": flow(
        "through the heater: what a datasheet calls the recycle", True, of="circulation"
    ),
    "concentration_ratio": Quantity(u.RATIO, "blowdown salinity over the sea's"),
    "scale_index": Quantity(
        u.RATIO, "anhydrite's saturation index in the brine leaving the heater", -math.inf
    ),
    "heater_tube_velocity": size(
        u.VELOCITY, "inside the heater's tubes, where their size is given"
    ),
    "vent_flow": flow("vapour lost through the vents (needs vent_fraction or heat_loss)"),
    "lost_heat": Quantity(u.POWER, "through the stages' shells and vents (needs the same)"),
    "makeup_ratio": Quantity(u.RATIO, "kg of make-up per kg of distillate", 1.0, positive=True),
    "last_brine_level": size(u.LENGTH, "of the brine in the last stage", 10.0),
    "last_distillate_level": size(u.LENGTH, "of the distillate in the last tray", 10.0),
    "drain_coefficient": flow(
        "blowdown at a last level of 1 m; hold it to let the blowdown drain freely", positive=True
    ),
    "pumping_power": Quantity(u.POWER, "of the four main pumps (needs [costs])"),
    "operating_cost": Quantity(u.COST_RATE, "steam, pumping and chemicals (needs [costs])"),
    "forgone_power": Quantity(
        u.POWER, "that the steam would have made (needs costs.turbine_efficiency)", -math.inf
    ),
    "capital_cost": Quantity(u.COST_RATE, "of the tubes' surface (needs costs.surface_price)"),
    "water_cost": Quantity(
        u.MASS_PRICE, "operating and capital cost, over the distillate (needs costs.surface_price)"
    ),
    **{
        valve: Quantity(
            u.RATIO, f"opening of the valve on {line}, 1 when full (needs [{valve}])", -math.inf
        )
        for valve, line in VALVES.items()
    },
    "heater_inlet_temperature": temperature("of the brine entering a heater that stands alone"),
    **DETAILED_HEATER,
}
_APPENDED = ("heater_tube_velocity", "forgone_power", "capital_cost", "water_cost")

STAGE = {
    "brine_flow": flow("brine leaving the pool", positive=True, of="brine"),
    "brine_temperature": temperature("of the pool"),
    "brine_salinity": Quantity(u.SALINITY.of("brine"), "of the pool", 0.0, 1.05 * MAX_SALINITY),
    "brine_level": size(u.LENGTH, "depth of the pool", 10.0),
    "gate_height": size(u.LENGTH, "of the gate to the next stage; the last stage has none", 5.0),
    "pressure": size(u.PRESSURE, "absolute, in the vapour space"),
    "vapor_flow": flow("flashed from the pool"),
    "distillate_flow": flow("leaving the tray, upstream stages' included", of="distillate"),
    "distillate_temperature": temperature("leaving the tray"),
    "distillate_level": size(u.LENGTH, "in the tray, where the stage holds distillate", 10.0),
    "tube_temperature": temperature("at the tubes' outlet"),
    "tube_velocity": size(u.VELOCITY, "inside the tubes, where their size is given"),
    "heat_transfer_coefficient": size(u.HEAT_TRANSFER, "overall, fouling included"),
    "non_equilibrium_allowance": Quantity(
        u.TEMPERATURE_DIFFERENCE, "of the pool above equilibrium (rigorous model)"
    ),
    "demister_loss": Quantity(
        u.TEMPERATURE_DIFFERENCE, "across demister and bundle (rigorous model)"
    ),
    "shell_load": Quantity(u.LOADING, "brine entering, for each metre of width"),
    "release_velocity": Quantity(
        u.VELOCITY, "of the vapour off the pool, where pool_area is given"
    ),
    "gate_submergence": Quantity(
        u.LENGTH, "level above the gate; below zero, vapour blows through", -math.inf
    ),
    "gate_head": Quantity(
        u.LENGTH, "of pressure and level across the gate; below zero, brine backs up", -math.inf
    ),
    "freeboard": Quantity(
        u.LENGTH, "room below carry_over_level; below zero, brine carries over", -math.inf
    ),
    "blow_through_flow": flow(
        'vapour passing under the gate to the next stage (needs design.blow_through = "vapor")'
    ),
}

# Each of these must stay above zero, in every plant.
HAZARDS = ("gate_submergence", "gate_head", "freeboard")

SUPPLY = "steam_supply_temperature"
SUPPLY_QUANTITY = temperature("saturation temperature of the steam supply", 250.0)
SUPPLY_PRESSURE = "steam_supply_pressure"
SUPPLIES = {  # two ways to give one thing
    SUPPLY: SUPPLY_QUANTITY,
    SUPPLY_PRESSURE: Quantity(u.PRESSURE, "absolute, of the steam supply", 0.6, 3970.0),
}
# These follow from other quantities, so their ranges need no watching, and no sensor reads them.
DERIVED = (
    *("performance_ratio", "standard_performance_ratio", "specific_heat_consumption"),
    *("makeup_ratio", "drain_coefficient", "concentration_ratio", "scale_index", "vent_flow"),
    *("lost_heat", "non_equilibrium_allowance", "demister_loss", "shell_load", "release_velocity"),
    *("capital_cost", "water_cost", "heater_tube_velocity", "blow_through_flow"),
)

# A steady state needs exactly one quantity of each group. The first is the plant's own input.
HEAT = (
    "steam_flow",
    "steam_temperature",
    "steam_pressure",
    "top_brine_temperature",
    "distillate_flow",
)
INTAKE = ("seawater_flow", "cooling_flow")
TEMPERING = ("tempering_flow", "tube_inlet_temperature")
FEED = ("reject_flow", "makeup_flow", "makeup_ratio", "blowdown_flow", "blowdown_salinity")
RECYCLE = ("recycle_flow", "circulation_flow")
SEA = ("seawater_temperature", "seawater_salinity")
LAST_POOL = ("last_brine_level", "drain_coefficient")
LAST_LEVELS = ("last_brine_level", "last_distillate_level")
# A heater that stands alone has these inputs, two of which are otherwise a stage's quantities.
HEATER_INLET = ("brine_flow", "heater_inlet_temperature", "brine_salinity")
HEATER_FAULTS = ("tube_leak_flow", "condensate_pump")

_PLAIN = STAGE | SUMMARY | SUPPLIES
_STAGE_NAME = re.compile(r"stages\.([1-9]\d{0,5})\.(\w+)", re.ASCII)


def is_heater_alone(values: Mapping[str, Any]) -> bool:
    """Whether a plant file's values describe a heater without stages."""
    return values.get("design.scope") == "heater"


def has_detailed_heater(values: Mapping[str, Any]) -> bool:
    """Whether a plant file's values ask for the heater with fault modes."""
    return values.get("heater.model") == "detailed"


def groups(values: Mapping[str, Any]) -> tuple[tuple[str, ...], ...]:
    """The degrees of freedom of a steady state, each with the quantities that can fix it."""
    single = ["condensate_level", *HEATER_FAULTS] if has_detailed_heater(values) else []
    if is_heater_alone(values):
        return (HEAT[:-1], *((name,) for name in (*HEATER_INLET, *single)))
    single += SEA
    shared = (LAST_POOL, *((name,) for name in single), RECYCLE, ("last_distillate_level",))
    if values.get("rejection.stages"):
        return (HEAT, INTAKE, FEED, TEMPERING, *shared)
    return (HEAT, INTAKE + FEED[1:], FEED[:1], TEMPERING[:1], *shared)


def added(plant: object) -> Mapping[str, Quantity]:
    """A plant's own quantities: its extension's, and its free keys. Its values alone have none."""
    return getattr(plant, "_added", {})


def summary_names(present: Container[str], plant: object) -> list[str]:
    """Those of the full names in `present` that belong to a summary, in its order."""
    own = (name for name, quantity in added(plant).items() if quantity.is_shown)
    return [name for name in dict.fromkeys((*HEATER_INLET, *SUMMARY, *own)) if name in present]


def in_file_order(names: Iterable[str]) -> list[str]:
    """Programs may read a file's columns by place, so those of `_APPENDED` follow all others."""
    return sorted(names, key=lambda name: name in _APPENDED)


def stage_name(stage: int, name: str) -> str:
    """The full name of one stage's quantity or parameter."""
    return f"stages.{stage}.{name}"


def split_stage(name: str) -> tuple[int | None, str]:
    """Split `stages.3.brine_level` into (3, `brine_level`); any other name has no stage."""
    match = _STAGE_NAME.fullmatch(name)
    return (int(match[1]), match[2]) if match else (None, name)


def tolerance(limit: float) -> float:
    """How far past a limit a value may be, and still count as on it."""
    return 1e-6 * max(abs(limit), 1.0)


def is_within(value: float, low: float, high: float) -> bool:
    """Whether a value is between two limits, or on one."""
    return low - tolerance(low) <= value <= high + tolerance(high)


def quantity(name: str, place: str = "", plant: object = None) -> Quantity:
    """Look up a summary or stage quantity. Where both have the name, the summary's is meant."""
    stage, plain = split_stage(str(name))
    if str(name) in added(plant):
        return added(plant)[str(name)]
    table = STAGE if stage else _PLAIN
    if plain not in table:
        raise unknown_name(plain, "quantity", [*table, *added(plant)], place)
    return table[plain]


def units_of(names: Iterable[str], plant: object) -> dict[str, str]:
    """The unit of each one's bare numbers."""
    return {name: quantity(name, "", plant).kind.unit for name in names}
