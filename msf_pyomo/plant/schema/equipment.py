"""The keys that say how a plant is built."""

from msf_pyomo.errors import InputError
from msf_pyomo.plant.schema.field import Field, Values, choice, count, number, require, table
from msf_pyomo.quantities import units as u
from msf_pyomo.quantities.vocabulary import (
    STAGE,
    SUMMARY,
    VALVES,
    Quantity,
    is_heater_alone,
    size,
    split_stage,
)
from msf_pyomo.quantities.volumes import STREAMS

MAX_STAGES = 200
TUBE_SIZE = ("tube_inner_diameter", "tube_outer_diameter", "tube_length")
GATE_OR_LEVEL = ("gate_height", "brine_level")

TUBES = {
    "area": number(size(u.AREA, "outer surface of the tubes of one stage or heater", 1e6)),
    "tube_inner_diameter": number(size(u.LENGTH, "of one tube", 0.3)),
    "tube_outer_diameter": number(size(u.LENGTH, "of one tube", 0.3)),
    "tube_length": number(size(u.LENGTH, "of one tube, all its passes together", 200.0)),
    "tube_holdup": number(size(u.MASS, "water in the tubes; by default, from their size")),
    "fouling": number(Quantity(u.FOULING, "resistance added to the tubes'", 0.0, 10.0), 0.0),
    "heat_transfer_coefficient": number(
        size(u.HEAT_TRANSFER, "before fouling; by default, from the correlation", 50.0)
    ),
    "heat_transfer_exponent": number(
        Quantity(u.RATIO, "a given coefficient goes as tube flow to this power", 0.0, 1.0)
    ),
    "reference_flow": number(
        size(u.FLOW.of("circulation"), "tube flow at which a given coefficient holds")
    ),
    "heat_transfer_factor": number(size(u.RATIO, "multiplies the overall coefficient", 10.0), 1.0),
}

STAGE_FIELDS = {
    **TUBES,
    "width": number(size(u.LENGTH, "of the pool and its gate, across the flow", 100.0)),
    "pool_area": number(size(u.AREA, "floor of the pool", 1e4)),
    "tray_area": number(size(u.AREA, "of the tray; by default a tenth of pool_area", 1e4)),
    "brine_level": number(STAGE["brine_level"]),
    "gate_height": number(STAGE["gate_height"]),
    "distillate_level": number(
        size(u.LENGTH, "in the tray; by default 0.1 m, or 0.4 m in the last", 10)
    ),
    "discharge_coefficient": number(size(u.RATIO, "of the gate", 2.0), 0.6),
    "contraction_coefficient": number(size(u.RATIO, "of the gate's jet", 0.66), 0.61),
    "carry_over_level": number(size(u.LENGTH, "above which brine reaches the demister", 10), 1.5),
}

CONSTANT_PROPERTIES = {
    "heat_capacity": number(Quantity(u.HEAT_CAPACITY, "of brine and distillate", 2.0, 6.0)),
    "density": number(Quantity(u.DENSITY, "of brine and distillate", 800.0, 1400.0)),
    "boiling_point_elevation": number(Quantity(u.TEMPERATURE_DIFFERENCE, "of the brine", 0, 10)),
    "latent_heat": number(Quantity(u.ENTHALPY, "in the stages (optional)", 1500.0, 3000.0)),
    "vapor_enthalpy": number(Quantity(u.ENTHALPY, "from water at 0 °C (optional)", 2000.0, 3500.0)),
    "steam_latent_heat": number(Quantity(u.ENTHALPY, "in the heater (optional)", 1500.0, 3000.0)),
}

VALVE_FIELDS = {
    "characteristic": choice("how flow follows opening", "linear", "equal_percentage"),
    "capacity": number(size(u.FLOW, "flow when fully open")),
    "rangeability": number(
        Quantity(u.RATIO, "R of an equal-percentage valve", 1.0, 1e3, positive=True), 50.0
    ),
}

FIELDS: dict[str, Field] = {
    "design.scope": choice("a whole plant, or its brine heater alone", "plant", "heater"),
    "design.formulation": choice("stage equations", "rigorous", "reduced"),
    "design.makeup": choice("where make-up joins the brine", "mixer", "last_stage"),
    "design.gate_law": choice("flow between stages", "sluice", "ali"),
    "properties.set": choice("correlations", "sharqawy", "helal", "constant"),
    **table("properties", CONSTANT_PROPERTIES),
    **{
        f"densities.{stream}": number(
            Quantity(u.DENSITY, "at which its volumes are converted", 900.0, 1300.0)
        )
        for stream in STREAMS
    },
    **table("heater", TUBES),
    "recovery.stages": count("number of heat recovery stages", 1, MAX_STAGES),
    **table("recovery", STAGE_FIELDS),
    "rejection.stages": count("number of heat rejection stages", 0, MAX_STAGES, default=0),
    **table("rejection", STAGE_FIELDS),
    "rejection.reference_flow": number(
        size(u.FLOW.of("seawater"), TUBES["reference_flow"].meaning)
    ),
    **{key: field for valve in VALVES for key, field in table(valve, VALVE_FIELDS).items()},
    **{
        f"{valve}.capacity": number(size(SUMMARY[line].kind, VALVE_FIELDS["capacity"].meaning))
        for valve, line in VALVES.items()
    },
    "steam_valve.pressure_drop": number(
        size(
            u.PRESSURE_DIFFERENCE, "at which capacity holds; flow then goes as the root of the drop"
        )
    ),
}


def stage_count(values: Values) -> int:
    """Recovery and rejection stages together."""
    return values.get("recovery.stages", 0) + values.get("rejection.stages", 0)


def section(values: Values, stage: int) -> str:
    """The section that a stage belongs to."""
    return "recovery" if stage <= values["recovery.stages"] else "rejection"


def under(values: Values, prefix: str, fields: Values) -> dict[str, float]:
    """The values that one table gives."""
    return {name: values[key] for name in fields if (key := f"{prefix}.{name}") in values}


def defaults(fields: Values) -> dict[str, float]:
    """The defaults of those fields that have one."""
    return {name: field.default for name, field in fields.items() if field.default is not None}


def stage_values(values: Values) -> list[dict[str, float]]:
    """Each stage's own values, over its section's, over the defaults."""
    sections = {
        name: defaults(STAGE_FIELDS) | under(values, name, STAGE_FIELDS)
        for name in ("recovery", "rejection")
    }
    stages = [dict(sections[section(values, j + 1)]) for j in range(stage_count(values))]
    for key, value in values.items():
        stage, name = split_stage(key)
        if stage:
            if name in GATE_OR_LEVEL:
                for other in GATE_OR_LEVEL:
                    stages[stage - 1].pop(other, None)
            stages[stage - 1][name] = value
    for own in stages:
        own.setdefault("tray_area", 0.1 * own.get("pool_area", 0.0))
        own.setdefault("distillate_level", 0.4 if own is stages[-1] else 0.1)
    return stages


def refuse_if_overridden(values: Values, key: str) -> None:
    """Refuse a change to a section's key that no stage would see."""
    table_name, _, name = key.partition(".")
    if table_name not in ("recovery", "rejection") or name not in STAGE_FIELDS:
        return
    rivals = GATE_OR_LEVEL if name in GATE_OR_LEVEL else (name,)
    count = stage_count(values) - (name == "gate_height")
    own = [j for j in range(1, count + 1) if section(values, j) == table_name]
    if own and all(any(f"stages.{j}.{rival}" in values for rival in rivals) for j in own):
        raise InputError(f"{key} would change nothing: each stage has its own, under [stages].")


def check(values: Values) -> None:
    """Refuse equipment that is incomplete or contradicts itself."""
    _check_tubes(under(values, "heater", TUBES), "heater", "")
    _check_properties(values)
    _check_valves(values)
    if not is_heater_alone(values):
        _check_stages(values)
        return
    unused = ("recovery", "rejection", "stages", "costs", *VALVES.keys() - {"steam_valve"})
    for key in values:
        if key.split(".")[0] in unused:
            raise InputError(f'{key} has no meaning with design.scope = "heater".')


def _check_stages(values: Values) -> None:
    require(values, "recovery.stages")
    total = stage_count(values)
    if not 2 <= total <= MAX_STAGES:
        raise InputError(f"The plant has {total} stages; it must have from 2 to {MAX_STAGES}.")
    for key in values:
        if (split_stage(key)[0] or 0) > total:
            raise InputError(f"{key}: the plant has only {total} stages.")
        if key.endswith(".gate_height") and key.replace("gate_height", "brine_level") in values:
            raise InputError(
                f"{key} and brine_level are both given. Keep one: the other follows from it."
            )
    for level in ("brine_level", "distillate_level"):
        if f"stages.{total}.{level}" in values and f"operation.last_{level}" in values:
            raise InputError(
                f"stages.{total}.{level} and operation.last_{level} are one level. Keep one."
            )
    if "rejection.stages" not in values and under(values, "rejection", STAGE_FIELDS):
        require(values, "rejection.stages")
    if values.get("design.makeup") == "last_stage" and not values.get("rejection.stages"):
        raise InputError('design.makeup = "last_stage" needs rejection stages.')
    for j, own in enumerate(stage_values(values), 1):
        _check_stage(values, own, j)


def _check_valves(values: Values) -> None:
    for valve in VALVES:
        if any(key.startswith(f"{valve}.") for key in values):
            require(values, f"{valve}.capacity")
    if "steam_valve.pressure_drop" in values:
        require(values, "operation.steam_supply_temperature", "the steam valve's drop needs it")


def _check_stage(values: Values, own: Values, stage: int) -> None:
    place, which = section(values, stage), f" (stage {stage})"
    _check_tubes(own, place, which)
    for name in ("width", "pool_area"):
        if name not in own:
            raise InputError(f"{place}.{name} is missing{which}.")
    if stage == stage_count(values):
        if "brine_level" not in own:
            require(values, "operation.last_brine_level", "the last stage has no gate")
    elif values.get("design.gate_law") == "ali" and "gate_height" not in own:
        raise InputError(f'{place}.gate_height is missing{which}: gate_law = "ali" needs it.')
    elif "gate_height" not in own and "brine_level" not in own:
        raise InputError(f"{place} needs brine_level or gate_height{which}.")


def _check_tubes(own: Values, place: str, which: str) -> None:
    needed = ["area"]
    is_sized = any(name in own for name in TUBE_SIZE)
    if is_sized or "heat_transfer_coefficient" not in own or "tube_holdup" not in own:
        needed += TUBE_SIZE
    if "heat_transfer_exponent" in own or "reference_flow" in own:
        needed += ["heat_transfer_exponent", "reference_flow", "heat_transfer_coefficient"]
    for name in needed:
        if name not in own:
            other = ": give the tubes' size, or heat_transfer_coefficient and tube_holdup"
            hint = other if name in TUBE_SIZE and not is_sized else ""
            raise InputError(f"{place}.{name} is missing{which}{hint}.")
    if is_sized and own["tube_inner_diameter"] >= own["tube_outer_diameter"]:
        raise InputError(f"{place}.tube_inner_diameter{which} must be below tube_outer_diameter.")


def _check_properties(values: Values) -> None:
    given = under(values, "properties", CONSTANT_PROPERTIES)
    if values.get("properties.set") == "constant":
        for name in ("heat_capacity", "density", "boiling_point_elevation"):
            require(values, f"properties.{name}", 'set = "constant" needs it')
    elif given:
        raise InputError(f'properties.{next(iter(given))} is used only with set = "constant".')
