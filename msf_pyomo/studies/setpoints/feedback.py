"""How the plant differs from its model: each measurement's offset, and the limits it breaks."""

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from msf_pyomo.compiled.equilibrium import present_gates
from msf_pyomo.compiled.steady_model import Point
from msf_pyomo.plant import resolved, sensors
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.resolved import Range
from msf_pyomo.plant.specification import expand
from msf_pyomo.properties.base import saturation_temperature, vapor_pressure
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.studies.setpoints import tuning
from msf_pyomo.studies.setpoints.memory import Estimate, Memory
from msf_pyomo.studies.setpoints.readings import Columns

_STEAM = ("steam_pressure", "steam_temperature")


class Measured(NamedTuple):
    """A quantity's value, and the sensor that it is read or worked out from."""

    value: float
    sensor: str


Breaches = dict[str, Measured]  # by the name of the limited quantity


def measurements(plant: Plant, row: Mapping[str, float]) -> dict[str, float]:
    """The row's readings of the plant's quantities that can be true, under the model's names."""
    return {
        expand(plant, name)[0]: reading
        for name, reading in row.items()
        if sensors.is_measurable(plant, name)
        and not math.isnan(reading)
        and not sensors.implausibility(plant, name, reading)
    }


def implied(plant: Plant, measured: Mapping[str, float]) -> dict[str, Measured]:
    """The measured quantities, and those that follow from one measurement alone.

    A level gives its stage's freeboard and gate submergence. The steam's pressure gives its
    temperature, and the other way round.
    """
    found = {}
    for name, value in measured.items():
        stage = plant.stage_count if name == "last_brine_level" else q.split_stage(name)[0]
        if q.is_pool_level(name) and stage:
            room = resolved.stages(plant)[stage - 1]["carry_over_level"] - value
            found[q.stage_name(stage, "freeboard")] = Measured(room, name)
            if stage < plant.stage_count:
                seal = value - present_gates(plant)[q.stage_name(stage, "gate_height")]
                found[q.stage_name(stage, "gate_submergence")] = Measured(seal, name)
        elif name == "steam_pressure":
            found["steam_temperature"] = Measured(saturation_temperature(value), name)
        elif name == "steam_temperature":
            found["steam_pressure"] = Measured(vapor_pressure(value), name)
    return found | {name: Measured(value, name) for name, value in measured.items()}


def breaches(plant: Plant, measured: Mapping[str, float], limits: Mapping[str, Range]) -> Breaches:
    """The quantities that are past a limit, of those that are measured or follow from one."""
    return {
        name: found
        for name, found in implied(plant, measured).items()
        if name in limits and not q.is_within(found.value, *limits[name])
    }


def beyond(value: float, limits: Range) -> float:
    """How far a value is past a limit, or zero."""
    return max(limits[0] - value, value - limits[1], 0.0)


def denoised(
    plant: Plant, columns: Columns, inputs: Mapping[str, float], memory: Memory
) -> dict[str, float]:
    """`inputs`, with the noise taken out of set-points that are known only by a measurement.

    Such set-points are taken to be the last advice, or those in force before it, whichever fits the
    readings better. If neither fits, the readings stand.
    """
    read = [n for n, column in columns.inputs.items() if column == n and n not in q.SEA]
    fits = []
    for known in (memory.in_force, memory.advised):
        if read and known.keys() >= set(read):
            scores = [
                abs(inputs[n] - known[n]) / sensors.error_of(plant, n, known[n]) for n in read
            ]
            if max(scores) < tuning.FOLLOWED:
                fits.append((math.hypot(*scores), [known[n] for n in read]))
    _, best = min(fits, default=(0.0, [inputs[n] for n in read]))
    return {**inputs, **dict(zip(read, best, strict=True))}


def drift_since(memory: Memory, inputs: Mapping[str, float], sizes: Mapping[str, float]) -> float:
    """The process noise: the variance that moves since the last call have added to the offsets."""
    names = (inputs.keys() & memory.in_force.keys()).difference(q.SEA)
    return tuning.DRIFT * sum(
        ((inputs[n] - memory.in_force[n]) / sizes[n]) ** 2 for n in sorted(names)
    )


def filtered(
    plant: Plant,
    memory: Memory,
    readings: Mapping[str, float],
    about: Mapping[str, float],
    drift: float,
    is_new: bool,
) -> dict[str, Estimate]:
    """The estimates after these readings. Unless the readings are new, an estimate stays as it is.

    Each reading has the error of its sensor when that shows the value in `about`.
    """
    found = {}
    for name, reading in readings.items():
        error, before = sensors.error_of(plant, name, about[name]), memory.estimates.get(name)
        if before is None:
            found[name] = Estimate.first(reading, error)
        else:
            found[name] = before.after(reading, error, drift) if is_new else before
    return found


def confirmed(broken: Breaches, limits: Mapping[str, Range], memory: Memory) -> set[str]:
    """The measurements whose breach is beyond their noise, or is there for a second call."""
    return {
        sensor
        for name, (value, sensor) in broken.items()
        if sensor not in memory.estimates
        or sensor in memory.breached
        or beyond(value, limits[name]) > tuning.JUMP * memory.estimates[sensor].noise
    }


def offsets_of(
    point: Point,
    estimates: Mapping[str, Estimate],
    inputs: Collection[str],
    urgent: Collection[str],
) -> dict[str, float]:
    """The offsets to add to the model's quantities, for them to read as the instruments do.

    Quantities that follow from a measured one get an offset too. The measurement of one of the
    `inputs` gets one only if it is beyond the noise, or if its sensor is among the `urgent`.
    """
    plant, values = point.plant, point.values
    offsets = {
        name: estimate.value
        for name, estimate in estimates.items()
        if name in values and name not in q.SEA
        # A loop holds its measurement on its set-point, and what is left is noise.
        if name not in inputs
        or name in urgent
        or abs(estimate.value) > tuning.FOLLOWED * estimate.sigma
    }
    # Levels change smoothly along the plant, so those between two that are read are interpolated.
    names = [q.stage_name(j, "brine_level") for j in range(1, plant.stage_count)]
    if read := [j for j, name in enumerate(names) if name in offsets]:
        known = [*(offsets[names[j]] for j in read), offsets.get("last_brine_level", 0.0)]
        levels = np.interp(range(plant.stage_count), [*read, len(names)], known).tolist()
        offsets |= dict(zip(names, levels, strict=False))
        heads = {
            q.stage_name(j, "gate_head"): levels[j - 1] - levels[j] for j in range(1, len(levels))
        }
        offsets = heads | offsets
    sources = [n for n in offsets if q.is_pool_level(n) or n in _STEAM]
    settled = implied(plant, {name: values[name] + offsets[name] for name in sources})
    return {name: value - values[name] for name, (value, _) in settled.items()} | offsets


def corrected(
    point: Point, offsets: Mapping[str, float], derived: Collection[str]
) -> dict[str, float]:
    """The model's quantities, as the plant's instruments would read them.

    Those of `derived` that no instrument reads, such as a cost, follow from the corrected ones.
    """
    model = point.values
    values = model | {name: model[name] + offset for name, offset in offsets.items()}
    if "heater_duty" not in offsets:  # a steam meter is a meter of the heat too
        values["heater_duty"] *= values["steam_flow"] / model["steam_flow"]
    formulas = point.formulas_at({name: values[name] for name in (*offsets, "heater_duty")})
    return values | {name: formulas[name] for name in (formulas.keys() & derived) - offsets.keys()}
