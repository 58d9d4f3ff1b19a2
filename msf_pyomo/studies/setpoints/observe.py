"""Where the plant stands: its steady state in the model, and how its instruments differ."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from msf_pyomo.compiled.equilibrium import find_steady_quickly
from msf_pyomo.compiled.steady_model import Point
from msf_pyomo.errors import InfeasibleError, SolverError
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.resolved import Range
from msf_pyomo.quantities import units as u, vocabulary as q
from msf_pyomo.studies.common import sensors
from msf_pyomo.studies.common.sensors import SETPOINT
from msf_pyomo.studies.setpoints import feedback
from msf_pyomo.studies.setpoints.feedback import Breaches
from msf_pyomo.studies.setpoints.memory import Estimate, Memory
from msf_pyomo.studies.setpoints.readings import Age, Columns, Hold, mismatches, operation_now
from msf_pyomo.studies.setpoints.window import Window

_USUAL_MOVES, _USUAL_SHARE = {u.TEMPERATURE: 2.0, u.LENGTH: 0.05}, 0.05  # with no max_move
_FROZEN = 2.0  # errors by which the model must move, for a reading that has not to be frozen
_MAX_GAP = 86400.0  # s, after which the filters start afresh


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
        """One raw row is noisier than a mean, and counts alone only if it is well past a limit."""
        found = feedback.breaches(plant, feedback.measurements(plant, self.row), limits)
        if self.window is None:
            return found
        measured, clear = feedback.measurements(plant, self.window.latest), {}
        for name, (value, sensor) in feedback.breaches(plant, measured, limits).items():
            error = sensors.error_of(plant, sensor, measured[sensor])
            if feedback.beyond(value, limits[name]) > 2 * error or (
                self.unsteady and name in found
            ):
                clear[name] = value, sensor
        # In a plant that is moving, a breach that has passed is none.
        return clear if self.unsteady else clear | found


@dataclass(frozen=True)
class Observation:
    """`inputs` fixes the steady state `point`, and `sizes` is a usual move of each of its inputs.

    `sensor_of` gives the sensor behind each quantity that has one, and `urgent` the sensors whose
    breach calls for a move. `is_new` is whether `estimates` have learnt from this reading.
    `last` is as in `Memory`.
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
    """Raises Hold for a reading that cannot be used. `memory` is left as it is."""
    row, alarmed = reading.row, {sensor for _, sensor in broken.values()}
    if reading.window and reading.unsteady:
        # A moving plant differs from any steady state, so only what breaks a limit is heard.
        row, alarmed = row | reading.window.latest, _alarms(plant, reading, limits, broken, memory)
        columns = replace(columns, checks=[name for name in columns.checks if name in alarmed])
    read = operation_now(plant, columns, row)
    waited = (
        None if memory.time is None or reading.instant is None else reading.instant - memory.time
    )
    memory = replace(memory, estimates={}) if (waited or 0.0) > _MAX_GAP else memory
    is_new = not reading.unsteady and (waited is None or waited > 0)

    def learnt(
        readings: Mapping[str, float], about: Mapping[str, float], drift: float
    ) -> dict[str, Estimate]:
        fresh = feedback.filtered(plant, memory, readings, about, drift)
        return {
            name: item if is_new else memory.estimates.get(name, item)
            for name, item in fresh.items()
        }

    inputs = read if reading.unsteady else feedback.denoised(plant, columns, read, memory)
    sizes = {name: _usual_move(plant, name, inputs) for name in inputs}
    sea = {name: read[name] for name in q.SEA if name in columns.inputs}
    estimates = memory.estimates | learnt(sea, sea, 0.0)
    inputs |= {name: estimates[name].value for name in sea}
    try:
        point = find_steady_quickly(plant, inputs)
    except InfeasibleError as error:
        raise Hold("implausible", f"The set-points in force are implausible. {error}") from None
    last, frozen = _frozen(point, feedback.measurements(plant, row), columns, memory)
    row = row | dict.fromkeys(frozen, math.nan)
    warnings = [*mismatches(columns, row, inputs, point), *_dead(columns, row, frozen, memory)]

    measured = {
        name: value
        for name, value in feedback.measurements(plant, row).items()
        if name in point.values and name not in q.SEA and not q.is_gate_height(name)
        if name in alarmed or not reading.unsteady
    }
    gaps = {name: value - point.values[name] for name, value in measured.items()}
    estimates |= learnt(gaps, measured, feedback.drift_since(memory, inputs, sizes))
    urgent = alarmed if reading.unsteady else feedback.confirmed(broken, limits, memory)
    for name in urgent & gaps.keys():  # a breach is not left to a filter
        gap = broken[name][0] - point.values[name] if name in broken else gaps[name]
        if reading.unsteady and (before := _before(point, inputs, reading)):
            # The reading may still be that of the set-points before. Act on what it shows of both.
            limited, (value, _) = next(item for item in broken.items() if item[1][1] == name)
            side = (
                1 if (value > limits[limited][1]) != (q.plain_name(limited) == "freeboard") else -1
            )
            gap = side * min(side * gap, side * (measured[name] - before.values[name]))
        estimates[name] = replace(estimates[name], value=gap, variance=1.0)
    offsets = feedback.offsets_of(point, estimates, columns.inputs, urgent)
    heard = [name for name in (*columns.inputs, *estimates) if name in point.values]
    heard += [name for name in offsets if q.is_pool_level(name)]
    implied = feedback.implied(plant, {name: point.values[name] for name in heard})
    sensor_of = {name: sensor for name, (_, sensor) in implied.items()}
    sensor_of |= {
        name: name.replace("gate_head", "brine_level") for name in offsets if "gate_head" in name
    }
    return Observation(
        point, inputs, sizes, estimates, offsets, sensor_of, urgent, is_new, last, warnings
    )


def _alarms(
    plant: Plant, reading: Reading, limits: Mapping[str, Range], broken: Breaches, memory: Memory
) -> set[str]:
    """The sensors to act on in a moving plant: none for a lone spike, or for our own last move."""
    assert reading.window is not None and reading.instant is not None
    if memory.moved_at is not None and reading.instant - memory.moved_at < reading.window.span:
        return set()
    before = feedback.breaches(plant, feedback.measurements(plant, reading.window.previous), limits)
    return {sensor for name, (_, sensor) in broken.items() if name in before}


def _before(point: Point, inputs: Mapping[str, float], reading: Reading) -> Point | None:
    """The steady state at the set-points that the window began with, if those were others."""
    first = reading.window.earliest if reading.window else {}
    held = {name: first.get(name + SETPOINT, value) for name, value in inputs.items()}
    with suppress(InfeasibleError, SolverError):
        return None if held == inputs else find_steady_quickly(point.plant, held)
    return None


def _frozen(
    point: Point, measured: Mapping[str, float], columns: Columns, memory: Memory
) -> tuple[dict[str, list[float]], list[str]]:
    """`Memory.last` brought up to date, and the sensors that have not followed the plant at all."""
    last, frozen = dict(memory.last), []
    for name in (name for name in columns.checks if name in measured and name in point.values):
        if name not in last or last[name][0] != measured[name]:
            last[name] = [measured[name], point.values[name]]
        error = sensors.error_of(point.plant, name, measured[name])
        frozen += [name] * (abs(point.values[name] - last[name][1]) > _FROZEN * error)
    return last, frozen


def _dead(
    columns: Columns, row: Mapping[str, float], frozen: list[str], memory: Memory
) -> Iterator[str]:
    for name in (name for name in columns.checks if math.isnan(row[name])):
        state = "is frozen" if name in frozen else "has no reading"
        instead = "keeps its last offset" if name in memory.estimates else "is the model's alone"
        yield f"The sensor {name} {state}, so that figure {instead}."


def _usual_move(plant: Plant, name: str, inputs: Mapping[str, float]) -> float:
    usual, size = _USUAL_MOVES.get(q.quantity(name, "", plant).kind), abs(inputs[name])
    if q.is_flow(name) and not size:
        size = max(value for other, value in inputs.items() if q.is_flow(other))
    return plant.get(f"setpoints.max_move.{name}") or usual or _USUAL_SHARE * size or 1.0
