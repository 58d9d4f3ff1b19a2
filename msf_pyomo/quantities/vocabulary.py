"""The one vocabulary: the declaration of each quantity, and finding one by its name."""

import math
import re
from collections.abc import Container, Iterable, Mapping
from dataclasses import replace
from typing import Any

from msf_pyomo.errors import unknown_name
from msf_pyomo.quantities import units as u
from msf_pyomo.quantities.quantity import (
    MAX_FLOW as MAX_FLOW,
    Quantity,
    Role,
    Scope,
    flow,
    size,
    temperature,
)

DRY_LEVEL = 0.02  # m: below this a pump loses suction
MAX_SALINITY = 240.0  # g/kg: close to saturation with sodium chloride

INPUT, DERIVED, HAZARD = Role.INPUT, Role.DERIVED, Role.HAZARD
HEATER, GATE = Scope.HEATER, Scope.GATE
RIGOROUS = 'design.formulation = "rigorous"'
LAST_STAGE = "to be in the last stage"
_LOSSES = ("vent_fraction", "heat_loss")
_PRICES = ("costs.steam_price",)
_CAPITAL = ("costs.surface_price",)


def _all(quantities: Mapping[str, Quantity], **declared: Any) -> dict[str, Quantity]:
    return {name: replace(quantity, **declared) for name, quantity in quantities.items()}


INPUTS = _all(
    {
        "seawater_flow": flow("drawn from the sea", positive=True, of="seawater"),
        "seawater_temperature": temperature("of the sea", 60.0),
        "seawater_salinity": Quantity(u.SALINITY.of("seawater"), "of the sea", 0.0, 120.0),
        "reject_flow": flow("cooling water sent back to the sea", of="reject"),
        "tempering_flow": flow("warm reject returned to the intake", of="reject"),
        "recycle_flow": flow("brine drawn from the last stage and sent round again", of="brine"),
        "steam_flow": flow("heating steam", positive=True, scope=HEATER),
        "steam_temperature": temperature(
            "at which the heating steam condenses", 200.0, scope=HEATER
        ),
    },
    role=INPUT,
)

VALVES = {
    "steam_valve": "steam_flow",
    "recycle_valve": "recycle_flow",
    "seawater_valve": "seawater_flow",
    "tempering_valve": "tempering_flow",
    "makeup_valve": "makeup_flow",
    "blowdown_valve": "blowdown_flow",
}

DETAILED_HEATER = _all(
    {
        "heater_pressure": size(u.PRESSURE, "absolute, in the heater's shell"),
        "condensate_level": Quantity(u.LENGTH, "in the heater's sump", 0.0, 20.0),
        "condensate_flow": flow("drawn from the heater's sump, spray included", of="condensate"),
        "condensate_temperature": temperature("in the heater's sump", 200.0),
        "condensate_salinity": Quantity(
            u.SALINITY.of("condensate"), "in the heater's sump", 0.0, MAX_SALINITY
        ),
        "condensate_pump": Quantity(
            u.RATIO, "1 while the heater's pump runs, 0 when tripped", 0, 1
        ),
        "spray_flow": flow("condensate sprayed into the superheated steam", of="condensate"),
        "tube_leak_flow": flow("brine leaking from the heater's tubes into its sump", of="brine"),
        "tube_fill": Quantity(u.RATIO, "share of the heater's tubes that holds brine"),
        "flooded_share": Quantity(u.RATIO, "share of the heater's tubes under condensate"),
    },
    scope=HEATER,
    needs=('heater.model = "detailed"',),
)

SUMMARY = {
    **INPUTS,
    "steam_pressure": Quantity(
        u.PRESSURE, "absolute, at which the heating steam condenses", 0.6, 1554.0, scope=HEATER
    ),
    "top_brine_temperature": temperature("of the brine leaving the heater", scope=HEATER),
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
    "heater_duty": size(u.POWER, "heat given to the brine in the heater", scope=HEATER),
    "performance_ratio": size(u.RATIO, "kg of distillate per kg of steam", role=DERIVED),
    "standard_performance_ratio": size(
        u.RATIO, "kg of distillate for each 2326 kJ of heater duty", role=DERIVED
    ),
    "specific_heat_consumption": size(u.ENTHALPY, "heater duty per kg of distillate", role=DERIVED),
    "cooling_flow": flow(
        "seawater plus tempering: the flow in the rejection tubes", True, of="seawater"
    ),
    "circulation_flow": flow(
        "through the heater: what a datasheet calls the recycle", True, of="circulation"
    ),
    "concentration_ratio": Quantity(u.RATIO, "blowdown salinity over the sea's", role=DERIVED),
    "scale_index": Quantity(
        u.RATIO,
        "anhydrite's saturation index in the brine leaving the heater",
        -math.inf,
        scope=HEATER,
        role=DERIVED,
    ),
    "heater_tube_velocity": size(
        u.VELOCITY,
        "inside the heater's tubes",
        scope=HEATER,
        role=DERIVED,
        needs=("heater.tube_length",),
        is_appended=True,
    ),
    "vent_flow": flow("vapour lost through the vents", role=DERIVED, needs=_LOSSES),
    "lost_heat": Quantity(
        u.POWER, "through the stages' shells and vents", role=DERIVED, needs=_LOSSES
    ),
    "makeup_ratio": Quantity(
        u.RATIO, "kg of make-up per kg of distillate", 1.0, positive=True, role=DERIVED
    ),
    "last_brine_level": size(u.LENGTH, "of the brine in the last stage", 10.0),
    "last_distillate_level": size(u.LENGTH, "of the distillate in the last tray", 10.0),
    "drain_coefficient": flow(
        "blowdown at a last level of 1 m; hold it to let the blowdown drain freely",
        positive=True,
        role=DERIVED,
    ),
    "pumping_power": Quantity(u.POWER, "of the four main pumps", needs=_PRICES),
    "operating_cost": Quantity(
        u.COST_RATE, "steam, pumping and chemicals", -math.inf, role=DERIVED, needs=_PRICES
    ),
    "forgone_power": Quantity(
        u.POWER,
        "that the steam would have made",
        -math.inf,
        needs=("costs.turbine_efficiency",),
        is_appended=True,
    ),
    "capital_cost": Quantity(
        u.COST_RATE, "of the tubes' surface", role=DERIVED, needs=_CAPITAL, is_appended=True
    ),
    "water_cost": Quantity(
        u.MASS_PRICE,
        "operating and capital cost, over the distillate",
        -math.inf,
        role=DERIVED,
        needs=_CAPITAL,
        is_appended=True,
    ),
    **{
        valve: Quantity(
            u.RATIO,
            f"opening of the valve on {line}, 1 when full",
            -math.inf,
            scope=HEATER if line == "steam_flow" else Scope.PLANT,
            needs=(f"{valve}.capacity",),
        )
        for valve, line in VALVES.items()
    },
    "heater_inlet_temperature": temperature(
        "of the brine entering the heater", scope=HEATER, needs=('design.scope = "heater"',)
    ),
    **DETAILED_HEATER,
}


def _of_stages(quantities: Mapping[str, Quantity]) -> dict[str, Quantity]:
    """Each belongs to every stage, unless it is declared to be a gate's."""
    return {
        name: quantity if quantity.scope is GATE else replace(quantity, scope=Scope.STAGE)
        for name, quantity in quantities.items()
    }


STAGE = _of_stages(
    {
        "brine_flow": flow(
            "brine leaving the pool", positive=True, of="brine", search_range=(0.0, math.inf)
        ),
        "brine_temperature": temperature("of the pool"),
        "brine_salinity": Quantity(u.SALINITY.of("brine"), "of the pool", 0.0, 1.05 * MAX_SALINITY),
        "brine_level": size(u.LENGTH, "depth of the pool", 10.0),
        "gate_height": size(
            u.LENGTH,
            "of the gate to the next stage; the last stage has none",
            5.0,
            scope=GATE,
            search_range=(1e-5, 50.0),
        ),
        "pressure": size(u.PRESSURE, "absolute, in the vapour space"),
        "vapor_flow": flow("flashed from the pool"),
        "distillate_flow": flow("leaving the tray, upstream stages' included", of="distillate"),
        "distillate_temperature": temperature("leaving the tray"),
        "distillate_level": size(u.LENGTH, "in the tray", 10.0, needs=(RIGOROUS, LAST_STAGE)),
        "tube_temperature": temperature("at the tubes' outlet"),
        "tube_velocity": size(u.VELOCITY, "inside the tubes", needs=("tube_length",)),
        "heat_transfer_coefficient": size(
            u.HEAT_TRANSFER, "overall, fouling included", role=DERIVED
        ),
        "non_equilibrium_allowance": Quantity(
            u.TEMPERATURE_DIFFERENCE,
            "of the pool above equilibrium",
            role=DERIVED,
            needs=(RIGOROUS,),
        ),
        "demister_loss": Quantity(
            u.TEMPERATURE_DIFFERENCE, "across demister and bundle", role=DERIVED, needs=(RIGOROUS,)
        ),
        "shell_load": Quantity(u.LOADING, "brine entering, for each metre of width", role=DERIVED),
        "release_velocity": Quantity(
            u.VELOCITY, "of the vapour off the pool", role=DERIVED, needs=("pool_area",)
        ),
        "gate_submergence": Quantity(
            u.LENGTH,
            "level above the gate; below zero, vapour blows through",
            -math.inf,
            scope=GATE,
            role=HAZARD,
        ),
        "gate_head": Quantity(
            u.LENGTH,
            "of pressure and level across the gate; below zero, brine backs up",
            -math.inf,
            scope=GATE,
            role=HAZARD,
        ),
        "freeboard": Quantity(
            u.LENGTH,
            "room below carry_over_level; below zero, brine carries over",
            -math.inf,
            role=HAZARD,
        ),
        "blow_through_flow": flow(
            "vapour passing under the gate to the next stage",
            scope=GATE,
            role=DERIVED,
            needs=('design.blow_through = "vapor"',),
        ),
    }
)
HAZARDS = tuple(name for name, quantity in STAGE.items() if quantity.role is HAZARD)

SUPPLY = "steam_supply_temperature"
SUPPLY_QUANTITY = temperature("saturation temperature of the steam supply", 250.0)
SUPPLY_PRESSURE = "steam_supply_pressure"
SUPPLIES = {  # two ways to give one thing
    SUPPLY: SUPPLY_QUANTITY,
    SUPPLY_PRESSURE: Quantity(u.PRESSURE, "absolute, of the steam supply", 0.6, 3970.0),
}

# A steady state needs exactly one quantity of each group. The first is the plant's own input.
HEAT = (
    "steam_flow",
    "steam_temperature",
    "steam_pressure",
    "top_brine_temperature",
    "distillate_flow",
    "heater_duty",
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
        heat = tuple(name for name in HEAT if name != "distillate_flow")
        return (heat, *((name,) for name in (*HEATER_INLET, *single)))
    single += SEA
    shared = (LAST_POOL, *((name,) for name in single), RECYCLE, ("last_distillate_level",))
    if values.get("rejection.stages"):
        return (HEAT, INTAKE, FEED, TEMPERING, *shared)
    return (HEAT, INTAKE + FEED[1:], FEED[:1], TEMPERING[:1], *shared)


def added(plant: object) -> Mapping[str, Quantity]:
    """The quantities of a plant's extension and free keys. A plain dict of values has none."""
    return getattr(plant, "_added", {})


def summary_names(present: Container[str], plant: object) -> list[str]:
    """Those of the full names in `present` that belong to a summary, in its order."""
    shown = (name for name, quantity in added(plant).items() if quantity.is_shown)
    return [name for name in dict.fromkeys((*HEATER_INLET, *SUMMARY, *shown)) if name in present]


def in_file_order(names: Iterable[str]) -> list[str]:
    """Put later additions last, since programs may read the columns of a file by position."""
    return sorted(names, key=lambda name: name in SUMMARY and SUMMARY[name].is_appended)


def stage_name(stage: int, name: str) -> str:
    """The full name of one stage's quantity or parameter."""
    return f"stages.{stage}.{name}"


def split_stage(name: str) -> tuple[int | None, str]:
    """Split `stages.3.brine_level` into (3, `brine_level`); any other name has no stage."""
    match = _STAGE_NAME.fullmatch(name)
    return (int(match[1]), match[2]) if match else (None, name)


def plain_name(name: str) -> str:
    """A quantity's or a key's name without its stage or table: `fouling`, of `heater.fouling`."""
    return name.rpartition(".")[2]


def is_gate_height(name: str) -> bool:
    """Whether a quantity or a key is the height of a gate."""
    return plain_name(name) == "gate_height"


def is_pool_level(name: str) -> bool:
    """Whether a quantity or a key is the level of a stage's brine."""
    return plain_name(name) in ("brine_level", "last_brine_level")


def is_flow(name: str) -> bool:
    """Whether a name is that of a stream's flow. One of an extension or a key is not known here."""
    quantity = _PLAIN.get(split_stage(name)[1])
    return quantity is not None and quantity.kind == u.FLOW and name != "drain_coefficient"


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
