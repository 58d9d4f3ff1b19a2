"""What a converged state should warn its user of."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping

from msf_pyomo.plant import resolved
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.resolved import Range
from msf_pyomo.properties import SETS
from msf_pyomo.properties.correlations import VELOCITY_RANGE
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.quantities.display import Display
from msf_pyomo.reporting.report import spans

_HAZARDS = {
    "gate_submergence": "Blow-through in {}: the level is up to {} below the gate",
    "gate_head": "Brine would back up in {}: the next pool is up to {} too high for its gate",
    "freeboard": "Carry-over in {}: the level is up to {} above carry_over_level",
}


def warnings_of(
    plant: Plant, values: Mapping[str, float], limits: Mapping[str, Range]
) -> list[str]:
    """Limits broken, pumps without suction, and correlations used outside their range."""
    broken = broken_limits(plant, values, limits)
    return [*broken, *_dry_pumps(plant, values), *extrapolations(plant, values)]


def _breaches(
    values: Mapping[str, float], ranges: Mapping[str, Range]
) -> Iterator[tuple[str, str, float, float, str]]:
    """Name, side, limit, worst value and stages: one for all the stages that break one limit."""
    found = defaultdict(list)
    for full, (low, high) in ranges.items():
        value = values[full]
        if not (low <= value <= high or q.is_within(value, low, high)):
            side, limit = ("below", low) if value < low else ("above", high)
            stage, name = q.split_stage(full)
            found[name, side, limit].append((value, stage))
    for (name, side, limit), cases in found.items():
        worst = (min if side == "below" else max)(value for value, _ in cases)
        stages = [stage for _, stage in cases if stage]
        yield name, side, limit, worst, spans(stages) if stages else ""


def broken_limits(
    plant: Plant, values: Mapping[str, float], limits: Mapping[str, Range]
) -> Iterator[str]:
    """Blow-through, carry-over and each limit broken."""
    display = Display.of(plant)
    for name, side, limit, worst, where in _breaches(values, limits):
        if name in _HAZARDS and side == "below" and worst < 0:
            yield _HAZARDS[name].format(where, display.show(name, -worst)) + "."
        else:
            value, edge = display.apart(name, worst, limit)
            yield f"{name} is {value}{' in ' if where else ''}{where}, {side} its limit of {edge}."


def _dry_pumps(plant: Plant, values: Mapping[str, float]) -> Iterator[str]:
    """Each level that feeds a pump, and has no room left to fall."""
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
    properties = SETS[resolved.setting(plant, "properties.set")]
    inlet = "tube_inlet_temperature" if plant.stage_count else "heater_inlet_temperature"
    temperatures = (inlet, "top_brine_temperature", "steam_temperature")
    ranges = dict.fromkeys(temperatures, properties.temperature_range)
    for j, own in enumerate(resolved.stages(plant), 1):
        ranges[q.stage_name(j, "brine_salinity")] = properties.salinity_range
        if "heat_transfer_coefficient" not in own:
            ranges[q.stage_name(j, "tube_velocity")] = VELOCITY_RANGE
    return ranges


def extrapolations(plant: Plant, values: Mapping[str, float]) -> Iterator[str]:
    """Each correlation used outside its range."""
    properties = f"{resolved.setting(plant, 'properties.set')} property correlations"
    for name, side, limit, worst, where in _breaches(values, correlation_ranges(plant)):
        which = "heat transfer correlation" if name == "tube_velocity" else properties
        value, edge = Display.of(plant).apart(name, worst, limit)
        yield (
            f"{name} is {value}{' in ' if where else ''}{where}, outside the range of "
            f"the {which} ({'up to' if side == 'above' else 'from'} {edge})."
        )
    if resolved.setting(plant, "design.formulation") == "reduced" and plant.stage_count:
        if any("heat_transfer_coefficient" not in own for own in resolved.stages(plant)):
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
        if values["top_brine_temperature"] > values["steam_temperature"]:
            places += ["the heater"] * (not q.has_detailed_heater(plant))
        if places:
            yield (
                f"The tubes of {' and '.join(places)} leave hotter than the vapour that heats "
                "them: the reduced model's arithmetic mean does not hold at so low a tube flow."
            )
