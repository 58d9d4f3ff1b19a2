"""From one reading to its advice."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from msf_pyomo.compiled.sensitivity import size_of
from msf_pyomo.compiled.steady_model import Point
from msf_pyomo.errors import InfeasibleError, SolverError, status_of
from msf_pyomo.plant import resolved, sensors
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.resolved import Range
from msf_pyomo.plant.schema.control_room import SETTABLE
from msf_pyomo.plant.sensors import SETPOINT
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.reporting.findings import broken_limits
from msf_pyomo.studies.optimize.request import Request
from msf_pyomo.studies.setpoints import margins, tuning
from msf_pyomo.studies.setpoints.feedback import Breaches
from msf_pyomo.studies.setpoints.memory import Memory
from msf_pyomo.studies.setpoints.move import WATER, Optimum, Room, find_move, find_target, outside
from msf_pyomo.studies.setpoints.observe import Observation, Reading, observe
from msf_pyomo.studies.setpoints.outcome import Move, advice_of
from msf_pyomo.studies.setpoints.readings import Hold, refuse_stale, without_stale
from msf_pyomo.studies.setpoints.request import DEMAND, Task, limits_of, plant_of, request_of
from msf_pyomo.studies.setpoints.result import Advice


def advise(task: Task, reading: Reading, memory: Memory) -> Advice:
    """The advice for one reading, which is to hold if the reading or the solve cannot be trusted.

    A sound reading also updates `memory`.
    """
    plant, row = task.request.plant, dict(reading.row)
    for name in q.INPUTS.keys() & row.keys():
        row[name] = sensors.zero_if_shut(plant, name, row[name])
    present = {name: _in_force(task, name, row) for name in task.loops}
    inputs = [name for name in task.columns.inputs if name in task.moved]
    advice = Advice(reading.label, row.get("time"), present, present, readings=row, inputs=inputs)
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
    room = Room(point, seen.inputs, moving, move_limits, bounds, _wanted(request, seen, shifts))
    if not reading.unsteady:
        target = find_target(room, request.goal)
        if bounds.margins and outside(target.point, bounds.backed_off):
            room = replace(room, bounds=margins.Bounds(bounds.hard, bounds.hard, bounds.hard, {}))
            target = find_target(room, request.goal)
            seen.warnings.append("The margins leave no room to run in, so this advice keeps none.")
        gain = _gain(request, room, target, seen)
        why_stay = _why_stay(request, room, target, gain, memory.hysteresis)
    elif _stays_broken(task, seen, bounds):
        target, gain, why_stay = Optimum(point, [], 0.0), None, ""
    else:
        raise Hold("unsteady", reading.unsteady)
    after = point if why_stay else find_move(room, target.point)
    move = Move(request, room, target, after, offsets, shifts, why_stay, reading.unsteady)
    breaches = _breach_warnings(plant, broken, limits)
    advice = advice_of(
        replace(advice, breaches=breaches, warnings=seen.warnings), present, move, broken
    )
    if seen.is_new:  # only a new, steady reading updates the filters
        memory.time, memory.estimates, memory.last = reading.instant, seen.estimates, seen.last
        given_up = 0.0 if why_stay else -(gain or 0.0)
        memory.hysteresis = min(max(tuning.DECAY * memory.hysteresis, given_up), tuning.HYSTERESIS)
        memory.breached = sorted({breach.sensor for breach in broken.values()})
    if seen.is_new or reading.unsteady:
        memory.in_force, memory.advised = seen.inputs, {n: after.values[n] for n in seen.inputs}
    if advice.moves:
        memory.moved_at = reading.instant
    return advice


def _wanted(request: Request, seen: Observation, shifts: Mapping[str, float]) -> dict[str, Range]:
    """The demand and the call's other holds, as ranges of the model's values."""
    biases = {**shifts, WATER: seen.offsets.get(WATER, 0.0)}
    return {
        name: (value - biases.get(name, 0.0),) * 2
        for name, value in request.held.items()
        if name not in seen.inputs or (name in request.demands and name in seen.sizes)
    }


def _gain(request: Request, room: Room, target: Optimum, seen: Observation) -> float | None:
    """The target's gain, as a share of the objective; None if it is another load that is wanted.

    It is corrected to the present production, so that making less water does not count as a saving.
    """
    before, after, name = room.present.values, target.point.values, request.objective
    more = after[WATER] - before[WATER]
    holds = {name: (after[name],) * 2 for name in room.wanted if name != WATER}
    offset = seen.estimates.get(WATER)
    noisy = tuning.FOLLOWED * offset.sigma / before[WATER] if offset and offset.count > 1 else 0.0
    tolerance = min(max(noisy, tuning.TOLERANCE), tuning.NOISY_TOLERANCE)
    is_near = abs(more) <= tolerance * before[WATER]
    if (WATER in room.wanted and not is_near) or outside(room.present, holds):
        return None
    if math.isnan(target.water_price) or name == WATER:
        return 0.0 if is_near else abs(more) / before[WATER]
    change = after[name] - before[name] - target.water_price * more
    return -request.goal.sense * change / size_of(room.present, name)


def _why_stay(
    request: Request, room: Room, target: Optimum, gain: float | None, given_up: float
) -> str:
    """The reason to leave the plant at rest, or nothing if it is to move."""
    if gain is None or outside(room.present, room.bounds.tolerated):
        return ""
    deadband = resolved.setting(request.plant, "setpoints.deadband")
    allowances = {
        "comes from limits that are within half a margin of their aim": _slack(
            request, room, target
        ),
        "was lately given up to restore a limit": given_up,
    }
    if gain >= deadband + sum(allowances.values()):
        return ""
    text = f"the best would gain {100 * max(gain, 0.0):.2f} % in {request.objective}"
    parts = [f"{100 * share:.2f} % {why}" for why, share in allowances.items() if share >= 5e-5]
    if gain >= deadband and parts:
        text += f". But up to {' and '.join(parts)}, and the rest"
    else:
        text += ", which"
    return f"No move is worth making: {text} is under setpoints.deadband, {100 * deadband:.2g} %."


def _slack(request: Request, room: Room, target: Optimum) -> float:
    """The share of the objective that is lost by resting up to half a back-off inside the aims.

    A plant is tolerated as far beyond them, and noise alone takes it from one side to the other.
    """
    lost = 0.0
    for limit in [] if math.isnan(target.water_price) else target.binding:
        name = limit._full_name()
        inside = (limit.limit - room.present.values[name]) * (1 if limit.side == "max" else -1)
        half = room.bounds.margins.get(name, 0.0) / 2
        lost += abs(limit.shadow_price) * max(min(inside, half), 0.0)
    return lost / size_of(room.present, request.objective)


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
