"""The two programs of a call: one for the target, and one for the move towards it.

In both, what is kept now is a hard constraint and everything else is soft, so the present state is
always feasible. The soft terms rank safety, then what the call holds, then the demand, then the
rest.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from msf_pyomo.compiled.equilibrium import step_to, with_gates
from msf_pyomo.compiled.sensitivity import size_of
from msf_pyomo.compiled.steady_model import Point
from msf_pyomo.compiled.validity import unphysical_reason
from msf_pyomo.errors import InfeasibleError, SolverError
from msf_pyomo.plant import sensors
from msf_pyomo.plant.limits import UNLIMITED, narrowest
from msf_pyomo.plant.resolved import Range
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.solver import shortcuts, soft
from msf_pyomo.solver.exclusive import exclusive
from msf_pyomo.solver.options import ELASTIC_STEP
from msf_pyomo.studies.optimize.goal import Goal
from msf_pyomo.studies.optimize.nlp import NoOptimum, Problem, explanation, widened_around
from msf_pyomo.studies.optimize.result import ActiveLimit
from msf_pyomo.studies.setpoints import tuning
from msf_pyomo.studies.setpoints.margins import Bounds

WATER, _DEMAND = "distillate_flow", "demand"
_LOAD, _SEAWATER = (*q.HEAT, *q.RECYCLE), (*q.INTAKE, *q.FEED, *q.TEMPERING)


def outside(point: Point, ranges: Mapping[str, Range]) -> dict[str, Range]:
    """The ranges that a point is not within."""
    return {n: sides for n, sides in ranges.items() if not q.is_within(point.values[n], *sides)}


@dataclass(frozen=True)
class Room:
    """Where the plant is and where it may go, in the model's values.

    `inputs` fix the `present` steady state. `sizes` gives a usual move of each input that may
    change, and `move_limits` the range that one move allows. `wanted` has the demand, and whatever
    else the call holds.
    """

    present: Point
    inputs: Mapping[str, float]
    sizes: Mapping[str, float]
    move_limits: Mapping[str, Range]
    bounds: Bounds
    wanted: Mapping[str, Range]


@dataclass(frozen=True)
class Optimum:
    """A program's solution. `water_price` is what one more kg/s of demand does to its objective.

    That is NaN where anything is missed.
    """

    point: Point
    binding: list[ActiveLimit]
    water_price: float


def find_target(room: Room, goal: Goal) -> Optimum:
    """The best steady state within the backed-off limits, or else the nearest to them."""
    weight = goal.sense / size_of(room.present, goal.name)
    stay = _near(room, room.inputs, tuning.STILLNESS)
    problem, ranges = _constraints(room, room.wanted, {})
    # A target that only the model's edge stops may still show the way, unless it is the move.
    return _solve(problem, room.present, ranges, stay, goal.name, weight, not room.move_limits)


def find_move(room: Room, target: Point) -> Point:
    """Within one move: the safest state, then the nearest to the demand and to the straight way."""
    waypoint = _straight_step(room, target)
    seeks_water = WATER in room.wanted and target is not room.present
    ahead = (
        _trimmed(room, waypoint, target.values[WATER]) if seeks_water else _state_at(room, waypoint)
    )
    # Where that state breaks nothing, the program could only confirm it.
    limits = narrowest(room.bounds.backed_off, room.move_limits)
    if ahead and not outside(ahead, limits) and shortcuts.allowed():
        return ahead
    end = (ahead or target).values
    wanted = {name: (end[name],) * 2 for name in room.wanted if name != WATER or seeks_water}
    centres = {name: ahead.values[name] for name in waypoint} if ahead else waypoint
    problem, ranges = _constraints(room, wanted, room.move_limits)
    way = _near(room, centres, tuning.DETOUR)
    found = _solve(problem, ahead or room.present, ranges, way, WATER, 0.0, is_strict=True).point
    # An interior point leaves each input a hair from where it would be, which is no move.
    inputs = {name: found.values[name] for name in room.inputs}
    unmoved = {n: v for n, v in room.inputs.items() if q.is_within(inputs[n], v, v)}
    return _state_at(room, inputs | unmoved, found) or found


def _straight_step(room: Room, target: Point) -> dict[str, float]:
    """The inputs after going as far towards the target as the move limits allow.

    Heat and recycle go the same share of their way, since the levels depend on their balance. So do
    the seawater's flows, whose difference is the make-up, and never further than heat and recycle.
    An input that the call holds goes as fast as it may.
    """
    start, end, shares = room.present.values, target.values, {}
    for name, (low, high) in room.move_limits.items():
        reached = min(max(end[name], low), high)
        if reached != end[name]:
            shares[name] = max((reached - start[name]) / (end[name] - start[name]), 0.0)
    load = min(shares.get(name, 1.0) for name in _LOAD)
    seawater = min(load, *(shares.get(name, 1.0) for name in _SEAWATER))
    joint = dict.fromkeys(_LOAD, load) | dict.fromkeys(_SEAWATER, seawater)
    shares |= {name: share for name, share in joint.items() if name not in room.wanted}
    waypoint = dict(room.inputs)
    for name, size in room.sizes.items():
        way = end[name] - room.inputs[name]
        if abs(way) > tuning.SLIGHT * size or name in room.wanted:
            waypoint[name] += shares.get(name, 1.0) * way
        waypoint[name] = _within(waypoint[name], _reach(room, name))
    return waypoint


def _trimmed(room: Room, waypoint: Mapping[str, float], water: float) -> Point | None:
    """The state at a waypoint, with the heat trimmed by up to `TRIM` to make `water`.

    Where the heat is on its limit, the recycle is trimmed.
    """
    held = dict(waypoint)
    for name in (name for name in _LOAD if name in room.sizes and name not in room.wanted):
        point = _state_at(room, {n: v for n, v in held.items() if n != name} | {WATER: water})
        if point is None:
            break
        most = tuning.TRIM * room.sizes[name]
        trim = _within(point.values[name], (held[name] - most, held[name] + most))
        held[name] = _within(trim, _reach(room, name))
        if held[name] == point.values[name]:
            return point
        is_on_limit = any(held[name] == side for side in room.bounds.backed_off.get(name, ()))
        if not is_on_limit:
            break
    return _state_at(room, held)


def _reach(room: Room, name: str) -> Range:
    """The values of an input that one move allows, and of those the nearest to its limits."""
    allowed = room.move_limits.get(name, UNLIMITED)
    low, high = (_within(side, allowed) for side in room.bounds.backed_off.get(name, UNLIMITED))
    return low, high


def _within(value: float, sides: Range) -> float:
    return min(max(value, sides[0]), sides[1])


def _state_at(room: Room, held: Mapping[str, float], near: Point | None = None) -> Point | None:
    """The steady state at other inputs, or None if no valid one is found nearby."""
    start = near or room.present
    point = step_to(start.model, start.plant, with_gates(start.plant, held), start.x)
    return point if point and not unphysical_reason(point, held) else None


def _near(room: Room, centres: Mapping[str, float], price: float) -> list[soft.Soft]:
    """A price on each move by which an input is off its centre."""
    row = room.present.model.row
    return [soft.Soft(row[n], centres[n], centres[n], price / s) for n, s in room.sizes.items()]


def _constraints(
    room: Room, wanted: Mapping[str, Range], move_limits: Mapping[str, Range]
) -> tuple[Problem, list[tuple[str, soft.Soft]]]:
    """The steady problem with its hard constraints, and the soft ones with their names."""
    model, plant, now = room.present.model, room.present.plant, room.present.values
    fixed = with_gates(plant, {n: v for n, v in room.inputs.items() if n not in room.sizes})
    aims = {n: sides for n, sides in room.bounds.backed_off.items() if n not in (*fixed, WATER)}
    broken = outside(room.present, aims)
    limits = {name: room.bounds.hard[name] for name in broken}
    if move_limits and outside(room.present, limits):
        # To restore a limit sooner, a move may use part of the other limits' back-offs.
        eased = narrowest(room.bounds.tolerated, room.bounds.hard)
        aims = {name: eased[name] for name in aims}
    kept = {
        name: (min(low, now[name]), max(high, now[name]))
        for name, (low, high) in (aims | limits).items()
        if q.is_within(now[name], low, high)
    }
    hard = narrowest(kept, move_limits)
    interior = {name: widened_around(sides, now[name]) for name, sides in hard.items()}

    def by_error(ranges: Mapping[str, Range], price: float) -> list[tuple[str, soft.Soft]]:
        prices = {name: price / sensors.error_of(plant, name, now[name]) for name in ranges}
        return [(n, soft.Soft(model.row[n], *sides, prices[n])) for n, sides in ranges.items()]

    held = {name: sides for name, sides in wanted.items() if name != WATER}
    if WATER in room.bounds.backed_off:
        held[WATER] = room.bounds.backed_off[WATER]
    ranges = [*by_error(broken, tuning.SAFETY), *by_error(held, tuning.HELD)]
    if WATER in wanted:
        price = tuning.DEMAND / (0.01 * now[WATER])
        ranges.append((_DEMAND, soft.Soft(model.row[WATER], *wanted[WATER], price)))
    return Problem(model, plant, fixed, interior, hard), ranges


@exclusive
def _solve(
    problem: Problem,
    start: Point,
    ranges: list[tuple[str, soft.Soft]],
    nearness: list[soft.Soft],
    objective: str,
    weight: float,
    is_strict: bool,
) -> Optimum:
    """Minimise `weight` times the objective, with the soft terms."""
    program = problem.program(start.x, problem.bounds(), objective, weight)
    solution, prices = soft.solve(program, [*(term for _, term in ranges), *nearness], ELASTIC_STEP)
    if not solution.converged:
        raise SolverError(f"IPOPT found no best set-points ({solution.status}).")
    values = solution.rows[0]
    missed = {n: t for n, t in ranges if not q.is_within(values[t.row], t.low, t.high)}
    unmet = {n: min(max(values[t.row], t.low), t.high) for n, t in missed.items() if n != _DEMAND}
    try:
        point, binding = problem.optimum(solution, objective, weight or 1.0, is_strict)
    except NoOptimum:
        if not unmet:
            raise
        reached = {name: values[missed[name].row] for name in unmet}
        raise InfeasibleError(explanation(problem.plant, reached, unmet, (), [])) from None
    water_price = 0.0
    for (name, term), price in zip(ranges, (prices / (weight or 1.0)).tolist(), strict=False):
        if name == _DEMAND:
            water_price = price
        elif term.low < term.high:
            stage, plain = q.split_stage(name)
            for side, limit in (("min", term.low), ("max", term.high)):
                if math.isfinite(limit) and q.is_within(values[term.row], limit, limit):
                    binding.append(ActiveLimit(plain, stage, side, limit, price))
    if missed:  # a limit's price is then in the water that it costs, or else only in a penalty
        per_price = math.nan if unmet else -1 / water_price
        binding = [replace(b, shadow_price=b.shadow_price * per_price) for b in binding]
    return Optimum(point, binding, math.nan if missed else water_price)
