"""What a converged state should warn its user of."""

import math
import re
from collections import defaultdict
from collections.abc import Container, Iterator, Mapping

from msf_pyomo.plant import resolved
from msf_pyomo.plant.features import available
from msf_pyomo.plant.likely_mistakes import likely_mistakes
from msf_pyomo.plant.limits import HEATER_VELOCITY, inherited_by_heater, limits_in_force
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.resolved import Range
from msf_pyomo.properties.correlations import LARGEST_ALLOWANCE, VELOCITY_RANGE
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.quantities.display import Display
from msf_pyomo.reporting.report import spans

_HAZARDS = {  # what each is called, and how far it goes
    "gate_submergence": ("Blow-through", "the level is up to {} below the gate"),
    "gate_head": ("Brine would back up", "the next pool is up to {} too high for its gate"),
    "freeboard": ("Carry-over", "the level is up to {} above carry_over_level"),
}
_BROKEN = re.compile(r"([\w.-]+) is -?\d[^,:]*(?:, [\d-]+)*, (below|above) its limit of ")
_MOST_SCALE = 0.33  # anhydrite forms slowly: a pilot plant ran clean at this index
_COOLEST_TOP = 60.0  # °C, assumed
_WARMEST_INTAKE = 45.0  # °C, assumed: above any sea
_FASTEST, _SLOWEST = 2.3, 1.2  # m/s, assumed: in the tubes of a plant as designed
_CORRELATIONS = {
    "tube_velocity": "heat transfer correlation",
    "non_equilibrium_allowance": "allowance's correlation",
}
_RANGE_NOTES = {
    ("scale_index", "above"): "above {}: calcium sulphate may scale the heater's tubes",
    ("tube_inlet_temperature", "above"): "above {}, which is warmer than any sea. Limit it to what "
    "the intake's tubes and pumps can take",
    ("top_brine_temperature", "below"): "below {}, which is too cool for the model to vouch for: "
    "gas and the weak drive through the gates, which it leaves out or assumes, then rule the plant",
}


def warnings_of(
    plant: Plant, values: Mapping[str, float], limits: Mapping[str, Range]
) -> list[str]:
    """The limits that are broken, and the `cautions`."""
    return [*broken_limits(plant, values, limits), *cautions(plant, values, limits)]


def cautions(plant: Plant, values: Mapping[str, float], limits: Mapping[str, Range]) -> list[str]:
    """Undefined formulas, pumps without suction, what is out of range, and likely mistakes."""
    undefined = [name for name in q.added(plant) if not math.isfinite(values.get(name, 0.0))]
    return [
        *(f"The formula of {name} is undefined here." for name in undefined),
        *_dry_pumps(plant, values),
        *doubts(plant, values, limits),
        *likely_mistakes(plant),
    ]


def _breaches(
    values: Mapping[str, float], ranges: Mapping[str, Range]
) -> Iterator[tuple[str, str, float, float, str]]:
    """Yield the name, side, limit, worst value and place of each range that is broken.

    Stages that break one limit share an entry. Its place is ` in stages 1-4`, or else empty.
    """
    found = defaultdict(list)
    for full, (low, high) in ranges.items():
        value = values[full]
        if not (low <= value <= high or q.is_within(value, low, high)):
            side, limit = ("below", low) if value < low else ("above", high)
            stage, name = q.split_stage(full)
            stage, name = (stage, name) if name in q.STAGE else (None, full)  # a key is named whole
            found[name, side, limit].append((value, stage))
    for (name, side, limit), cases in found.items():
        worst = (min if side == "below" else max)(value for value, _ in cases)
        stages = [stage for _, stage in cases if stage]
        yield name, side, limit, worst, f" in {spans(stages)}" if stages else ""


def broken_limits(
    plant: Plant, values: Mapping[str, float], limits: Mapping[str, Range]
) -> Iterator[str]:
    """A warning for each hazard, such as blow-through or carry-over, and each broken limit."""
    display = Display.of(plant)
    hazards = {
        full: (0.0, math.inf)
        for full, (low, _) in limits.items()
        if values[full] < min(low, 0.0)
        and q.split_stage(full)[1] in _HAZARDS
        and not q.is_within(values[full], low, math.inf)
    }
    for name, _, _, worst, where in _breaches(values, hazards):
        title, extent = _HAZARDS[name]
        yield f"{title}{where}: {extent.format(display.show(name, -worst))}."
    # A hazard's warning covers a limit of zero. A limit above zero gets a warning as well.
    rest = {n: (low, high) for n, (low, high) in limits.items() if n not in hazards or low > 0}
    for name, side, limit, worst, where in _breaches(values, rest):
        value, bound = display.apart(name, worst, limit)
        text = f"{name} is {value}{where}, {side} its limit of {bound}."
        supply = plant.get(f"operation.{q.SUPPLY_PRESSURE}")
        if name == "steam_temperature" and supply and limit == resolved.supply(plant):
            pressure = display.show("steam_pressure", supply)
            text += f" That is where the steam supply condenses, at {pressure} absolute."
        yield text


def keeps_limits(values: Mapping[str, float], limits: Mapping[str, Range]) -> bool:
    """Whether a state is within all its limits."""
    return all(q.is_within(values[name], *sides) for name, sides in limits.items())


def limits_named_in(warnings: str) -> list[str]:
    """The limits that `broken_limits` has told of, as in `freeboard.min`.

    A sweep's file keeps a row's warnings and not its stages, so stored files fix this wording.
    """
    named = [f"{name}.min" for name, (title, _) in _HAZARDS.items() if f"{title} in " in warnings]
    for name, side in _BROKEN.findall(warnings):
        named.append(f"{name}.{'min' if side == 'below' else 'max'}")
    return list(dict.fromkeys(named))


def stage_troubles(
    values: Mapping[str, float], limits: Mapping[str, Range]
) -> dict[str, list[int]]:
    """The stages that have each hazard, or break each limit."""
    found = defaultdict(list)
    for full, (low, high) in limits.items():
        stage, name = q.split_stage(full)
        if stage and not q.is_within(values[full], low, high):
            title = f"{name} {'below' if values[full] < low else 'above'} its limit"
            if name in _HAZARDS and values[full] < 0:
                title, _ = _HAZARDS[name]
            found[title].append(stage)
    return dict(found)


def _dry_pumps(plant: Plant, values: Mapping[str, float]) -> Iterator[str]:
    """Warn of each level that is so low that its pump loses suction."""
    for name in q.LAST_LEVELS:
        if values.get(name, math.inf) <= q.DRY_LEVEL + q.tolerance(q.DRY_LEVEL):
            level, least = (Display.of(plant).show(name, v) for v in (values[name], q.DRY_LEVEL))
            yield (
                f"{name} is {level}, and its pump loses suction below {least}. Hold it higher, or "
                "limit it to what the pump needs."
            )


@resolved.once_per_plant
def correlation_ranges(plant: Plant) -> dict[str, Range]:
    """Where each quantity must stay for the plant's correlations to hold."""
    properties = resolved.property_set(plant)
    inlet = "tube_inlet_temperature" if plant.stage_count else "heater_inlet_temperature"
    temperatures = (inlet, "top_brine_temperature", "steam_temperature")
    ranges = dict.fromkeys(temperatures, properties.temperature_range)
    ranges["scale_index"] = -math.inf, _MOST_SCALE
    if plant.stage_count:
        coldest, hottest = properties.temperature_range
        ranges["top_brine_temperature"] = _COOLEST_TOP, hottest
        ranges[inlet] = coldest, _WARMEST_INTAKE
    for name in available(plant)["non_equilibrium_allowance"]:
        ranges[name] = -math.inf, LARGEST_ALLOWANCE / 2
    for j, stage in enumerate(resolved.stages(plant), 1):
        ranges[q.stage_name(j, "brine_salinity")] = properties.salinity_range
        if "heat_transfer_coefficient" not in stage:
            ranges[q.stage_name(j, "tube_velocity")] = VELOCITY_RANGE
    return ranges


def trusted_ranges(plant: Plant, limits: Mapping[str, Range]) -> dict[str, Range]:
    """The ranges outside which `doubts` gives a warning."""
    return correlation_ranges(plant) | inherited_by_heater(plant, limits)


def doubts(plant: Plant, values: Mapping[str, float], limits: Mapping[str, Range]) -> list[str]:
    """Warnings for values outside the trusted ranges, which are not limits in force."""
    return [*_heater_cautions(plant, values, limits), *_extrapolations(plant, values)]


def heater_velocity_warnings(plant: Plant, values: Mapping[str, float]) -> list[str]:
    """Warnings on the heater's tube velocity alone, for a study that checks no other limit."""
    limits = limits_in_force(plant)
    of_heater = {name: limits[name] for name in limits if name == HEATER_VELOCITY}
    return [*broken_limits(plant, values, of_heater), *_heater_cautions(plant, values, limits)]


def _heater_cautions(
    plant: Plant, values: Mapping[str, float], limits: Mapping[str, Range]
) -> Iterator[str]:
    """Warn where the heater's tubes break the velocity limit inherited from the stages."""
    for name, side, limit, worst, _ in _breaches(values, inherited_by_heater(plant, limits)):
        value, bound = Display.of(plant).apart(name, worst, limit)
        yield (
            f"{name} is {value}, {side} the limit of {bound} on the stages' tube_velocity. Give "
            f"{name} a limit of its own, for an optimum to keep."
        )


def _extrapolations(plant: Plant, values: Mapping[str, float]) -> Iterator[str]:
    """Each correlation used outside its range."""
    properties = f"{resolved.property_set(plant).name} property correlations"
    for name, side, limit, worst, where in _breaches(values, correlation_ranges(plant)):
        which = _CORRELATIONS.get(name, properties)
        value, bound = Display.of(plant).apart(name, worst, limit)
        reach = "up to" if side == "above" else "from"
        outside = f"outside the range of the {which} ({reach} {bound})"
        why = _RANGE_NOTES.get((name, side), outside).format(bound)
        yield f"{name} is {value}{where}, {why}."
    sea = values.get("seawater_salinity", 0.0)
    if 0 < sea < 1:
        yield (
            f"seawater_salinity is {1e3 * sea:.4g} ppm, which is fresh water. A bare number is in "
            'g/kg, and a point is a decimal point: a usual sea is "45000 ppm".'
        )
    if resolved.setting(plant, "design.formulation") == "reduced" and plant.stage_count:
        yield from _reduced_model_cautions(plant, values)


def _reduced_model_cautions(plant: Plant, values: Mapping[str, float]) -> Iterator[str]:
    if any("heat_transfer_coefficient" not in stage for stage in resolved.stages(plant)):
        yield (
            "The reduced model recovers no heat from the distillate, which is often 40 % of "
            "the heater's duty. Fit heat_transfer_coefficient to the plant, or use rigorous."
        )
    crossed = [
        j
        for j in range(1, plant.stage_count + 1)
        if values[f"stages.{j}.tube_temperature"] > values[f"stages.{j}.distillate_temperature"]
    ]
    places = [spans(crossed)] if crossed else []
    is_heater_crossed = values["top_brine_temperature"] > values["steam_temperature"]
    if is_heater_crossed and not q.has_detailed_heater(plant):
        places.append("the heater")
    if places:
        yield (
            f"The tubes of {' and '.join(places)} leave hotter than the vapour that heats "
            "them: the reduced model's arithmetic mean does not hold at so low a tube flow."
        )


def mistaken_recycle(
    plant: Plant, values: Mapping[str, float], held: Container[str]
) -> Iterator[str]:
    """Warn where `recycle_flow` was probably given with the make-up included.

    The sign is that the tubes run too fast, but would not if they carried `recycle_flow` alone.
    """
    velocity = values.get("stages.1.tube_velocity", 0.0)
    fastest = max(_FASTEST, plant.get("limits.tube_velocity.max", 0.0))
    if "recycle_flow" not in held or velocity <= fastest:
        return
    recycle, circulation = values["recycle_flow"], values["circulation_flow"]
    if _SLOWEST <= velocity * recycle / circulation <= _FASTEST:
        show = Display.of(plant).show
        yield (
            f"recycle_flow is {show('recycle_flow', recycle)} before the make-up joins it, so "
            f"{show('circulation_flow', circulation)} pass the heater, at "
            f"{show('tube_velocity', velocity)}. If it is a datasheet's recycle, which includes "
            "the make-up, give it as circulation_flow."
        )
