"""The keys that say how a plant is built."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import combinations
from typing import Any

from msf_pyomo.errors import InputError
from msf_pyomo.plant.estimates import floor_area
from msf_pyomo.plant.schema import tubes
from msf_pyomo.plant.schema.field import (
    Field,
    Values,
    choice,
    count,
    number,
    require,
    structural,
    table,
)
from msf_pyomo.quantities import units as u, vocabulary as q
from msf_pyomo.quantities.quantity import Quantity, size
from msf_pyomo.quantities.volumes import STREAMS

MAX_STAGES = 200
GATE_OR_LEVEL = ("gate_height", "brine_level")
RIVALS = (GATE_OR_LEVEL, *tubes.RIVALS)
TUBES = tubes.FIELDS
_STAGES = re.compile(r"stages\.([1-9]\d{0,5})(?:-([1-9]\d{0,5}))?\.(\w+)", re.ASCII)

# Each of these is in a stage's equations only if it is given. Its default would change nothing.
TERMS = {
    "gate_drowning": number(
        Quantity(
            u.RATIO,
            "0 for a free jet, 1 for a drowned orifice",
            0.0,
            1.0,
            typical=0.5,
            deviation=0.2,
        ),
        0.0,
        needs='design.gate_law = "sluice"',
    ),
    "vent_fraction": number(
        Quantity(
            u.RATIO,
            "share of the vapour that is vented",
            0.0,
            0.1,
            typical=0.005,
            relative_deviation=0.5,
        ),
        0.0,
    ),
    "heat_loss": number(
        Quantity(
            u.RATIO,
            "through the shell, over the stage's duty",
            0.0,
            0.1,
            typical=0.01,
            relative_deviation=0.5,
        ),
        0.0,
    ),
}


STAGE_FIELDS = {
    **TUBES,
    "width": number(size(u.LENGTH, "of the pool and its gate, across the flow", 100.0)),
    "pool_area": number(
        size(u.AREA, "floor of the pool; a steady state needs it only with lior", 1e4)
    ),
    "tray_area": number(size(u.AREA, "of the tray; by default a tenth of pool_area", 1e4)),
    "brine_level": number(replace(q.STAGE["brine_level"], deviation=0.1)),
    "gate_height": number(q.STAGE["gate_height"]),
    "distillate_level": number(
        size(u.LENGTH, "in the tray; by default 0.1 m, or 0.4 m in the last", 10)
    ),
    "discharge_coefficient": number(size(u.RATIO, "of the gate", 2.0, deviation=0.03), 0.6),
    "contraction_coefficient": number(size(u.RATIO, "of the gate's jet", 0.66), 0.61),
    "carry_over_level": number(size(u.LENGTH, "above which brine reaches the demister", 10), 1.5),
    "allowance_max_depth": number(
        size(u.LENGTH, "beyond which the allowance levels off; by default none", 10),
        needs=q.RIGOROUS,
    ),
    "non_equilibrium_factor": number(
        Quantity(u.RATIO, "multiplies the allowance", 0.0, 20.0, typical=1.0, deviation=0.4),
        1.0,
        needs=q.RIGOROUS,
    ),
    "demister_factor": number(
        Quantity(u.RATIO, "multiplies the demister loss", 0.0, 20.0, typical=1.0, deviation=0.3),
        1.0,
        needs=q.RIGOROUS,
    ),
    **TERMS,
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
    "design.scope": structural(
        choice("a whole plant, or its brine heater alone", "plant", "heater")
    ),
    "design.formulation": structural(choice("stage equations", "rigorous", "reduced")),
    "design.makeup": structural(choice("where make-up joins the brine", "mixer", "last_stage")),
    "design.gate_law": structural(choice("flow between stages", "sluice", "ali")),
    "design.gates": choice(
        "sized for brine_level at each steady state, or once", "resized", "fixed"
    ),
    "design.heat_transfer": choice("one correlation, or films and wall", "helal", "films"),
    "design.non_equilibrium": structural(choice("the allowance's correlation", "helal", "lior")),
    "design.blow_through": structural(
        choice(
            "at a gate above the level, only a warning, or vapour passes too", "reported", "vapor"
        )
    ),
    "properties.set": structural(choice("correlations", "sharqawy", "helal", "constant")),
    **table("properties", CONSTANT_PROPERTIES),
    **{
        f"densities.{stream}": number(
            Quantity(u.DENSITY, "at which its volumes are converted", 900.0, 1300.0)
        )
        for stream in STREAMS
    },
    **table("heater", TUBES),
    "recovery.stages": structural(count("number of heat recovery stages", 1, MAX_STAGES)),
    **table("recovery", STAGE_FIELDS),
    "rejection.stages": structural(
        count("number of heat rejection stages", 0, MAX_STAGES, default=0)
    ),
    **table("rejection", STAGE_FIELDS),
    "rejection.reference_flow": number(
        size(u.FLOW.of("seawater"), TUBES["reference_flow"].meaning)
    ),
    **{key: field for valve in q.VALVES for key, field in table(valve, VALVE_FIELDS).items()},
    **{
        f"{valve}.capacity": number(size(q.SUMMARY[line].kind, VALVE_FIELDS["capacity"].meaning))
        for valve, line in q.VALVES.items()
    },
    "steam_valve.pressure_drop": number(
        size(
            u.PRESSURE_DIFFERENCE, "at which capacity holds; flow then goes as the root of the drop"
        )
    ),
}
_DESIGN_CHOICES = [key for key in FIELDS if key.startswith("design.")]


def stage_count(values: Values) -> int:
    """Recovery and rejection stages together."""
    return values.get("recovery.stages", 0) + values.get("rejection.stages", 0)


def section(values: Values, stage: int) -> str:
    """The section that a stage belongs to."""
    return "recovery" if stage <= values["recovery.stages"] else "rejection"


def under(values: Values, prefix: str, names: Iterable[str]) -> dict[str, float]:
    """The values that the table `prefix` gives for any of these names."""
    return {name: values[key] for name in names if (key := f"{prefix}.{name}") in values}


def defaults(fields: Values) -> dict[str, float]:
    """The default of each field that has one, except `TERMS`, which count only if given."""
    usual = {name: field.default for name, field in fields.items() if name not in TERMS}
    return {name: value for name, value in usual.items() if value is not None}


def stages_named(key: str) -> tuple[range, str]:
    """The stages and the name in `stages.3.area` or `stages.1-5.area`; any other has no stages."""
    match = _STAGES.fullmatch(key)
    if not match:
        return range(0), key
    return range(int(match[1]), int(match[2] or match[1]) + 1), match[3]


def rivals_of(name: str) -> tuple[str, ...]:
    """A name and its alternative, if it has one: a stage takes only one of the two."""
    return next((pair for pair in RIVALS if name in pair), (name,))


def _sources(values: Values) -> list[dict[str, str]]:
    """For each stage, the key that gives each name. A stage's beats a range's and a section's."""
    sections = {
        prefix: {name: f"{prefix}.{name}" for name in under(values, prefix, STAGE_FIELDS)}
        for prefix in ("recovery", "rejection")
    }
    stages = [dict(sections[section(values, j + 1)]) for j in range(stage_count(values))]
    spans = {key: stages_named(key)[0] for key in values if key.startswith("stages.")}
    for key in sorted(spans, key=lambda key: -len(spans[key])):  # the widest range first
        span, name = stages_named(key)
        for keys in stages[span.start - 1 : span.stop - 1]:
            for rival in keys.keys() & rivals_of(name):
                if keys[rival].rpartition(".")[0] != key.rpartition(".")[0]:
                    del keys[rival]
            keys[name] = key
    return stages


def stages_set_by(values: Values, key: str) -> list[int]:
    """The stages that take their value from a key, or would if it were given."""
    name = key.rpartition(".")[2]
    return [j for j, keys in enumerate(_sources({**values, key: 0}), 1) if keys.get(name) == key]


def _given(values: Values) -> list[dict[str, Any]]:
    """Each stage's values as the plant file gives them, with the defaults."""
    usual = defaults(STAGE_FIELDS)
    return [usual | {name: values[key] for name, key in keys.items()} for keys in _sources(values)]


def choices_made(values: Values) -> set[str]:
    """Each choice under `design`, defaults included, as in `design.gates = "fixed"`."""
    return {f'{key} = "{values.get(key, FIELDS[key].default)}"' for key in _DESIGN_CHOICES}


def unusable_keys(values: Values) -> dict[str, str]:
    """The stage keys that the plant's equations have no place for, and what each needs."""
    made = {"", *choices_made(values)}
    return {name: field.needs for name, field in STAGE_FIELDS.items() if field.needs not in made}


def tray_area(stage: Values) -> float:
    """The default area of the distillate tray, in m²."""
    return 0.1 * floor_area(stage)


def stage_values(values: Values) -> list[dict[str, float]]:
    """Each stage's values, as its equations take them."""
    stages = [tubes.as_modelled(values, stage) for stage in _given(values)]
    unusable = unusable_keys(values)
    if stages:
        stages[-1].pop("gate_drowning", None)  # the last stage has no gate
    for stage in stages:
        for name in unusable:
            stage.pop(name, None)
        stage.setdefault("tray_area", tray_area(stage))
        stage.setdefault("distillate_level", 0.4 if stage is stages[-1] else 0.1)
    return stages


def refuse_if_overridden(values: Values, key: str) -> None:
    """Refuse a change to a section's key that no stage would see."""
    table_name, _, name = key.partition(".")
    if table_name not in ("recovery", "rejection") or name not in STAGE_FIELDS:
        return
    last = stage_count(values) - 1 if name == "gate_height" else stage_count(values)
    members = [j for j in range(1, last + 1) if section(values, j) == table_name]
    if members and set(members).isdisjoint(stages_set_by(values, key)):
        raise InputError(f"{key} would change nothing: each stage has its own, under [stages].")


def missing(values: Values) -> Iterator[str]:
    """A sentence for each key that the equipment lacks. A section's is named only once."""
    for name, hint in tubes.missing(values, under(values, "heater", TUBES)):
        yield f"heater.{name} is missing{hint}."
    if q.is_heater_alone(values):
        return
    counts = {}
    for table_name in ("recovery", "rejection"):
        is_begun = table_name == "recovery" or under(values, table_name, STAGE_FIELDS)
        if is_begun and f"{table_name}.stages" not in values:
            yield f"{table_name}.stages is missing."
            counts[f"{table_name}.stages"] = 2
    counted, found = {**values, **counts}, dict[str, str]()
    for j, stage in enumerate(_given(counted), 1):
        place = section(counted, j)
        for name, hint in _missing_from_stage(counted, stage, j):
            text = f"{place}.{name} is missing (stage {j}){hint}."
            if name == "brine_level":
                text = f"{place} needs brine_level or gate_height (stage {j})."
            if name == "last_brine_level":
                text = "operation.last_brine_level is missing: the last stage has no gate."
            found.setdefault(f"{place}.{name}", text)
    yield from found.values()


def _missing_from_stage(values: Values, stage: Values, j: int) -> Iterator[tuple[str, str]]:
    yield from tubes.missing(values, stage)
    is_lior = values.get("design.non_equilibrium") == "lior"
    for name in ("width", "pool_area") if is_lior else ("width",):
        if name not in stage:
            yield name, ""
    if j == stage_count(values):
        if "brine_level" not in stage and "operation.last_brine_level" not in values:
            yield "last_brine_level", ""
    elif values.get("design.gate_law") == "ali" and "gate_height" not in stage:
        yield "gate_height", ': gate_law = "ali" needs it'
    elif "gate_height" not in stage and "brine_level" not in stage:
        yield "brine_level", ""


def check(values: Values) -> None:
    """Refuse equipment that contradicts itself."""
    tubes.check(under(values, "heater", TUBES), "heater", "")
    _check_properties(values)
    _check_valves(values)
    if not q.is_heater_alone(values):
        _check_stages(values)
        return
    unused = ("recovery", "rejection", "stages", "costs", *q.VALVES.keys() - {"steam_valve"})
    for key in values:
        if key.split(".")[0] in unused:
            raise InputError(f'{key} has no meaning with design.scope = "heater".')


def _check_stages(values: Values) -> None:
    total = stage_count(values)
    if not 2 <= total <= MAX_STAGES:
        raise InputError(f"The plant has {total} stages; it must have from 2 to {MAX_STAGES}.")
    for key in values:
        if stages_named(key)[0].stop > total + 1:
            raise InputError(f"{key}: the plant has only {total} stages.")
        is_gate = q.is_gate_height(key) and not key.startswith(("sized_at.", "uncertainty."))
        if is_gate and key.replace("gate_height", "brine_level") in values:
            raise InputError(
                f"{key} and brine_level are both given. Keep one: the other follows from it."
            )
    ranges = [(key, *stages_named(key)) for key in values if len(stages_named(key)[0]) > 1]
    for (key, span, name), (other, others, rival) in combinations(ranges, 2):
        is_rival = rival in rivals_of(name) and (span != others or name == rival)
        if is_rival and set(span) & set(others):
            raise InputError(f"{key} and {other} overlap. Give each stage one value.")
    for level in ("brine_level", "distillate_level"):
        if f"stages.{total}.{level}" in values and f"operation.last_{level}" in values:
            raise InputError(
                f"stages.{total}.{level} and operation.last_{level} are one level. Keep one."
            )
    if values.get("design.makeup") == "last_stage" and not values.get("rejection.stages"):
        raise InputError('design.makeup = "last_stage" needs rejection stages.')
    for j, stage in enumerate(_given(values), 1):
        tubes.check(stage, section(values, j), f" (stage {j})")


def _check_valves(values: Values) -> None:
    for valve in q.VALVES:
        if any(key.startswith(f"{valve}.") for key in values):
            require(values, f"{valve}.capacity")
    if "steam_valve.pressure_drop" in values and "operation.steam_supply_pressure" not in values:
        require(values, "operation.steam_supply_temperature", "the steam valve's drop needs it")


def _check_properties(values: Values) -> None:
    given = under(values, "properties", CONSTANT_PROPERTIES)
    if values.get("properties.set") == "constant":
        for name in ("heat_capacity", "density", "boiling_point_elevation"):
            require(values, f"properties.{name}", 'set = "constant" needs it')
    elif given:
        raise InputError(f'properties.{next(iter(given))} is used only with set = "constant".')
