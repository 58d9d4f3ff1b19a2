"""Where the plant stands: its steady state in the model, and how its instruments differ."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from msf_pyomo.compiled.equilibrium import find_steady_quickly
from msf_pyomo.compiled.steady_model import Point
from msf_pyomo.errors import InfeasibleError, SolverError
from msf_pyomo.plant import sensors
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.resolved import Range
from msf_pyomo.plant.sensors import SETPOINT
from msf_pyomo.quantities import units as u, vocabulary as q
from msf_pyomo.studies.setpoints import feedback, tuning
from msf_pyomo.studies.setpoints.feedback import Breaches
from msf_pyomo.studies.setpoints.memory import Estimate, Memory
from msf_pyomo.studies.setpoints.readings import Age, Columns, Hold, mismatches, operation_now
from msf_pyomo.studies.setpoints.window import Window

_USUAL_MOVES = {u.TEMPERATURE: tuning.USUAL_KELVINS, u.LENGTH: tuning.USUAL_METRES}


@dataclass(frozen=True)
class Reading:
    """One row, or the mean of a `window`.

    `age` is None where it is not to be checked, and `instant` where there is no time.
    """

    label: int
    row: dict[str, Any]
    age: Age | None
    instant: float | None
    window: Window | None = None

    @property
    def unsteady(self) -> str:
        """Why the window is not steady, or nothing."""
        return self.window.unsteady if self.window else ""

    def breaches(self, plant: Plant, limits: Mapping[str, Range]) -> Breaches:
        """The limits that this reading shows to be broken.

        In a window, the latest raw row is noisier than the mean, so it counts by itself only if it
        is over two sensor errors past a limit.
        """
        found = feedback.breaches(plant, feedback.measurements(plant, self.row), limits)
        if self.window is None:
            return found
        measured, clear = feedback.measurements(plant, self.window.latest), {}
        for name, breach in feedback.breaches(plant, measured, limits).items():
            error = sensors.error_of(plant, breach.sensor, measured[breach.sensor])
            is_far = feedback.beyond(breach.value, limits[name]) > 2 * error
            if is_far or (self.unsteady and name in found):
                clear[name] = breach
        # In a plant that is moving, a breach that has passed is none.
        return clear if self.unsteady else clear | found


@dataclass(frozen=True)
class Observation:
    """The model's steady state, `point`, at the present `inputs`, and its `offsets` from the plant.

    `sizes` is a usual move of each input. `sensor_of` gives the sensor behind each quantity that
    has one, and `urgent` names the limits whose breach is confirmed and calls for a move. `is_new`
    is whether this reading has updated `estimates`. `last` is the next value of `Memory.last`.
    """

    point: Point
    inputs: dict[str, float]
    sizes: dict[str, float]
    estimates: dict[str, Estimate]
    offsets: dict[str, float]
    sensor_of: dict[str, str]
    urgent: set[str]
    is_new: bool
    last: dict[str, list[float]]
    warnings: list[str]


def observe(
    plant: Plant,
    columns: Columns,
    reading: Reading,
    limits: Mapping[str, Range],
    broken: Breaches,
    memory: Memory,
) -> Observation:
    """Solve the model at the set-points in force, and estimate its offsets from the measurements.

    `broken` are the reading's breaches of `limits`. Raises Hold for a reading that cannot be used.
    `memory` is left as it is.
    """
    memory, is_new = _recalled(memory, reading)
    if reading.window and reading.unsteady:
        # A moving plant differs from any steady state, so only sensors that show a breach are used.
        row = reading.row | reading.window.latest
        alarms = _alarms(plant, reading, limits, broken, memory)
        columns = replace(columns, checks=[name for name in columns.checks if name in alarms])
        inputs = operation_now(plant, columns, row)
    else:
        row, alarms = reading.row, feedback.confirmed(broken, limits, memory)
        inputs = feedback.denoised(plant, columns, operation_now(plant, columns, row), memory)
    sizes = {name: _usual_move(plant, name, inputs) for name in inputs}
    sea = {name: inputs[name] for name in q.SEA if name in columns.inputs}
    estimates = memory.estimates | feedback.filtered(plant, memory, sea, sea, 0.0, is_new)
    inputs |= {name: estimates[name].value for name in sea}
    try:
        point = find_steady_quickly(plant, inputs)
    except InfeasibleError as error:
        raise Hold("implausible", f"The set-points in force are implausible. {error}") from None
    measured, last, warnings = _screened(point, inputs, columns, row, memory)
    measured = {n: v for n, v in measured.items() if n in alarms or not reading.unsteady}
    residuals = {name: value - point.values[name] for name, value in measured.items()}
    drift = feedback.drift_since(memory, inputs, sizes)
    estimates |= feedback.filtered(plant, memory, residuals, measured, drift, is_new)
    for name in alarms & measured.keys():  # a breach bypasses the filter
        offset = broken[name].value - point.values[name] if name in broken else residuals[name]
        if before := _state_before(point, inputs, reading):
            offset = _milder(name, limits, broken)(offset, measured[name] - before.values[name])
        estimates[name] = replace(estimates[name], value=offset, variance=1.0)
    offsets = feedback.offsets_of(point, estimates, columns.inputs, alarms)
    sensor_of = _sensors_behind(point, [*columns.inputs, *estimates], offsets)
    urgent = {name for name, breach in broken.items() if breach.sensor in alarms}
    return Observation(
        point, inputs, sizes, estimates, offsets, sensor_of, urgent, is_new, last, warnings
    )


def _recalled(memory: Memory, reading: Reading) -> tuple[Memory, bool]:
    """The memory, less any estimates that are too old, and whether the reading may update it."""
    if memory.time is None or reading.instant is None:
        return memory, not reading.unsteady
    if reading.instant - memory.time > tuning.MAX_GAP:
        return replace(memory, estimates={}), not reading.unsteady
    return memory, reading.instant > memory.time and not reading.unsteady


def _alarms(
    plant: Plant, reading: Reading, limits: Mapping[str, Range], broken: Breaches, memory: Memory
) -> set[str]:
    """The sensors whose breach is acted on in a moving plant.

    The breach must show in two rows running. None counts within one window of an advised move,
    whose transient may be the cause.
    """
    assert reading.window is not None and reading.instant is not None
    if memory.moved_at is not None and reading.instant - memory.moved_at < reading.window.span:
        return set()
    before = feedback.breaches(plant, feedback.measurements(plant, reading.window.previous), limits)
    return {breach.sensor for name, breach in broken.items() if name in before}


def _state_before(point: Point, inputs: Mapping[str, float], reading: Reading) -> Point | None:
    """The steady state at the set-points that an unsteady window began with, if they differ."""
    first = reading.window.earliest if reading.window and reading.unsteady else {}
    held = {name: first.get(name + SETPOINT, value) for name, value in inputs.items()}
    with suppress(InfeasibleError, SolverError):
        return None if held == inputs else find_steady_quickly(point.plant, held)
    return None


def _milder(sensor: str, limits: Mapping[str, Range], broken: Breaches) -> Callable[..., float]:
    """`min` or `max`: whichever picks, of two offsets of a sensor, that with the smaller breach.

    Just after a move, a reading may still belong to the set-points before it. Only the part of the
    breach that would be there at both the old and the new set-points is acted on.
    """
    name = next(name for name, breach in broken.items() if breach.sensor == sensor)
    _, high = limits[name]
    is_reversed = q.plain_name(name) == "freeboard"  # which falls as the level rises
    return min if (broken[name].value > high) != is_reversed else max


def _screened(
    point: Point, inputs: dict[str, float], columns: Columns, row: dict[str, Any], memory: Memory
) -> tuple[dict[str, float], dict[str, list[float]], list[str]]:
    """The measurements that may correct the model, the new `Memory.last`, and warnings.

    A sensor is frozen, and is left out, if its reading has stayed exactly the same while the
    model's value has moved. Raises Hold if a reading is far from the model.
    """
    measured, last, frozen = feedback.measurements(point.plant, row), dict(memory.last), {}
    for name in (name for name in columns.checks if name in measured and name in point.values):
        reading, modelled = last.get(name, (math.nan, math.nan))
        error = sensors.error_of(point.plant, name, measured[name])
        if reading != measured[name]:
            last[name] = [measured[name], point.values[name]]
        elif abs(point.values[name] - modelled) > tuning.FROZEN * error:
            frozen[name] = math.nan
    row = row | frozen
    warnings = mismatches(columns, row, inputs, point)
    for name in (name for name in columns.checks if math.isnan(row[name])):
        state = "is frozen" if name in frozen else "has no reading"
        instead = "keeps its last offset" if name in memory.estimates else "is the model's alone"
        warnings.append(f"The sensor {name} {state}, so that figure {instead}.")
    measured = feedback.measurements(point.plant, row)
    usable = [n for n in measured if n in point.values and not (n in q.SEA or q.is_gate_height(n))]
    return {name: measured[name] for name in usable}, last, warnings


def _sensors_behind(point: Point, read: list[str], offsets: Mapping[str, float]) -> dict[str, str]:
    """For each quantity that is read, or follows from a reading, the sensor whose error it has."""
    names = [name for name in read if name in point.values] + [*filter(q.is_pool_level, offsets)]
    implied = feedback.implied(point.plant, {name: point.values[name] for name in names})
    heads = {n: n.replace("gate_head", "brine_level") for n in offsets if "gate_head" in n}
    return {name: found.sensor for name, found in implied.items()} | heads


def _usual_move(plant: Plant, name: str, inputs: Mapping[str, float]) -> float:
    """The scale of a move of an input: its `max_move`, or else a default for its kind."""
    usual, size = _USUAL_MOVES.get(q.quantity(name, "", plant).kind), abs(inputs[name])
    if q.is_flow(name) and not size:
        size = max(value for other, value in inputs.items() if q.is_flow(other))
    return plant.get(f"setpoints.max_move.{name}") or usual or tuning.USUAL_SHARE * size or 1.0
