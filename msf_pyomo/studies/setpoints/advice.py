"""From one reading to its advice."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from msf_pyomo.compiled.steady_model import Point
from msf_pyomo.errors import InfeasibleError, SolverError, status_of
from msf_pyomo.plant import sensors
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.resolved import Range
from msf_pyomo.plant.schema.control_room import SETTABLE
from msf_pyomo.plant.sensors import SETPOINT
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.reporting.findings import broken_limits
from msf_pyomo.studies.optimize.request import Request
from msf_pyomo.studies.setpoints import margins
from msf_pyomo.studies.setpoints.feedback import Breaches
from msf_pyomo.studies.setpoints.memory import Estimate, Memory
from msf_pyomo.studies.setpoints.move import Move, best_move, least_move
from msf_pyomo.studies.setpoints.observe import Observation, Reading, observe
from msf_pyomo.studies.setpoints.outcome import Situation, advice_of
from msf_pyomo.studies.setpoints.readings import Hold, refuse_stale, without_stale
from msf_pyomo.studies.setpoints.request import DEMAND, Task, limits_of, plant_of, request_of
from msf_pyomo.studies.setpoints.result import Advice
from msf_pyomo.studies.setpoints.step import WATER, MoveSpace

# Where the model's slope is wrong, a gain that was given up to restore a limit soon looks free
# again. Hysteresis stops that cycle: it is a share of the objective, and decays at each call.
_MAX_HYSTERESIS, _DECAY = 0.006, 0.98
_MIN_TOLERANCE, _MAX_TOLERANCE = 1e-3, 2e-3  # of the demand, with a quiet and with a noisy meter


def advise(task: Task, reading: Reading, memory: Memory) -> Advice:
    """The advice for one reading, which is to hold if the reading or the solve cannot be trusted.

    A sound reading also updates `memory`.
    """
    plant, row = task.request.plant, dict(reading.row)
    for name in q.INPUTS.keys() & row.keys():
        row[name] = sensors.zero_if_shut(plant, name, row[name])
    present = {name: _in_force(task, name, row) for name in task.loops}
    advice = Advice(reading.label, row.get("time"), present, present, readings=row)
    try:
        # Whatever else is wrong with the readings, a breach is named.
        limits = limits_of(task, plant, row)
        advice = replace(
            advice, breaches=_breach_warnings(plant, reading.breaches(plant, limits), limits)
        )
        if task.distrust:
            raise Hold("implausible", task.distrust)
        if reading.age is not None:
            refuse_stale(plant, advice.time, reading.age.row)
            row = without_stale(plant, row, reading.age)
        return _optimal(task, advice, replace(reading, row=row), memory)
    except Hold as hold:
        cause, reason = hold.cause, str(hold)
    except (InfeasibleError, SolverError) as error:
        cause, reason = status_of(error), str(error)
    return replace(advice, cause=cause, reason=reason, warnings=advice.breaches)


def _in_force(task: Task, name: str, row: Mapping[str, Any]) -> float:
    """A set-point as read, or NaN where it was not read or cannot be true."""
    column = name + SETPOINT if name + SETPOINT in row else name
    is_sound = column in row and not sensors.implausibility(task.request.plant, column, row[column])
    return row[column] if is_sound else math.nan


def _breach_warnings(plant: Plant, broken: Breaches, limits: Mapping[str, Range]) -> list[str]:
    """A warning for each limit that the measurements show to be broken."""
    values = {name: value for name, (value, _) in broken.items()}
    texts = broken_limits(plant, values, {name: limits[name] for name in values})
    return [f"As measured, {text[0].lower()}{text[1:]}" for text in texts]


def _optimal(task: Task, advice: Advice, reading: Reading, memory: Memory) -> Advice:
    """Observe the plant, find the next move, and complete `advice` with it. May raise Hold."""
    plant, row = plant_of(task, reading.row), reading.row
    limits = limits_of(task, plant, row)
    broken = reading.breaches(plant, limits)
    seen = observe(plant, task.columns, reading, limits, broken, memory)
    point, offsets = seen.point, seen.offsets
    water = point.values[WATER] + offsets.get(WATER, 0.0)
    request = request_of(task, plant, row, seen.inputs, water)
    moving = {name: size for name, size in seen.sizes.items() if name in task.moved}
    bounds = _bounds(task, request, seen, DEMAND in row)
    # A set-point that is an input of the model is passed to its loop as it is, with no offset.
    shifts = {name: offset for name, offset in offsets.items() if name not in task.columns.inputs}
    present = {
        name: read if name + SETPOINT in row else point.values[name] + shifts.get(name, 0.0)
        for name, read in advice.present.items()
    }
    present |= {name: seen.inputs[name] for name in present.keys() & task.columns.inputs.keys()}
    move_limits = _move_limits(point, present, shifts)
    space = MoveSpace(point, seen.inputs, moving, move_limits, bounds.backed_off)
    if reading.unsteady:
        if not _stays_broken(task, seen, bounds):
            raise Hold("unsteady", reading.unsteady)
        move = least_move(space, bounds)
    else:
        biases = shifts | {WATER: offsets.get(WATER, 0.0)}
        held = {name: value - biases.get(name, 0.0) for name, value in request.held.items()}
        modelled = replace(request, held=held, limits=bounds.backed_off)
        tolerance = _tolerance(seen.estimates.get(WATER), water)
        move = best_move(modelled, space, bounds, tolerance, memory.hysteresis)
    _remember(memory, reading, seen, broken, move)
    advice = replace(
        advice, breaches=_breach_warnings(plant, broken, limits), warnings=seen.warnings
    )
    situation = Situation(request, space, offsets, shifts, bounds, broken, reading.unsteady)
    advice = advice_of(advice, present, situation, move)
    memory.moved_at = reading.instant if advice.moves else memory.moved_at
    return advice


def _remember(
    memory: Memory, reading: Reading, seen: Observation, broken: Breaches, move: Move
) -> None:
    """Keep what the next call needs. Only a new, steady reading updates the filters."""
    if seen.is_new:
        memory.time, memory.estimates, memory.last = reading.instant, seen.estimates, seen.last
        memory.hysteresis = min(max(_DECAY * memory.hysteresis, move.loss), _MAX_HYSTERESIS)
        memory.breached = sorted({breach.sensor for breach in broken.values()})
    if seen.is_new or reading.unsteady:
        memory.in_force = seen.inputs
        memory.advised = {name: move.point.values[name] for name in seen.inputs}


def _stays_broken(task: Task, seen: Observation, bounds: margins.Bounds) -> bool:
    """Whether a limit would stay broken when a moving plant has settled.

    Only the measured breaches, the set-points and the steam flow that they call for are checked.
    The model cannot be trusted for the rest while the plant moves.
    """
    inputs = task.columns.inputs
    names = seen.urgent | {name for name, column in inputs.items() if column != name}
    names |= {"steam_flow"} - inputs.keys()
    return any(
        not q.is_within(seen.point.values[name], *bounds.hard[name])
        and not q.is_within(seen.point.values[name], *bounds.tolerated[name])
        for name in names & bounds.hard.keys()
    )


def _bounds(task: Task, request: Request, seen: Observation, has_demand: bool) -> margins.Bounds:
    """The limits on the model's values, with their back-off.

    There is no back-off for an input that cannot move, for a quantity that the call holds, or for
    the distillate where there is a demand.
    """
    names = [name for name in request.limits if name in task.moved or name not in seen.inputs]
    names = [n for n in names if n not in task.asked and not (n == WATER and has_demand)]
    read = task.columns.inputs
    sigmas = margins.uncertainties(seen.point, seen.inputs, read, seen.sensor_of, names)
    return margins.bounds_of(seen.point, request.limits, seen.offsets, sigmas, seen.urgent)


def _move_limits(
    point: Point, present: Mapping[str, float], shifts: Mapping[str, float]
) -> dict[str, Range]:
    """The range that one move allows each set-point, in the model's terms."""
    start = point.values | {name: value - shifts.get(name, 0.0) for name, value in present.items()}
    steps = {name: point.plant.get(f"setpoints.max_move.{name}") for name in SETTABLE}
    return {name: (start[name] - most, start[name] + most) for name, most in steps.items() if most}


def _tolerance(offset: Estimate | None, water: float) -> float:
    """The share by which the distillate may miss its demand: wider if its meter is noisy."""
    noisy = 2.5 * offset.sigma / water if offset and offset.count > 1 else 0.0
    return min(max(noisy, _MIN_TOLERANCE), _MAX_TOLERANCE)
