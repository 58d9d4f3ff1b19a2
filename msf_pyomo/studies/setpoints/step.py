"""One move towards a steady state that may be several moves away."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from msf_pyomo.compiled.equilibrium import step_to, with_gates
from msf_pyomo.compiled.move_penalty import MovePenalty
from msf_pyomo.compiled.sensitivity import sensitivities
from msf_pyomo.compiled.steady_model import Point
from msf_pyomo.compiled.validity import unphysical_reason
from msf_pyomo.errors import SolverError
from msf_pyomo.plant.limits import narrowest
from msf_pyomo.plant.resolved import Range
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.solver import checked
from msf_pyomo.solver.exclusive import exclusive
from msf_pyomo.solver.options import WARM
from msf_pyomo.studies.optimize.nlp import Problem, widened_around

WATER = "distillate_flow"
_LOAD, _SEAWATER = (*q.HEAT, *q.RECYCLE), (*q.INTAKE, *q.FEED, *q.TEMPERING)
_TRIM = 0.5  # of a move of the heat: this much may be spent on making the demand exactly
_QUADRATIC = 10.0, 3.0  # the price and softness that make a move penalty nearly a sum of squares
_BREACH_PRICE = 2000.0  # the price of a scaled breach, beside that penalty


def is_inside(point: Point, ranges: Mapping[str, Range]) -> bool:
    """Whether a point keeps some limits."""
    values = point.values
    return all(q.is_within(values[name], *sides) for name, sides in ranges.items())


@dataclass(frozen=True)
class MoveSpace:
    """Where a move starts, and what bounds it.

    `inputs` fix the `present` steady state. `sizes` gives a usual move of each input that may
    change, and `move_limits` the range that one move allows. `limits` are the plant's, after
    offsets and back-off.
    """

    present: Point
    inputs: Mapping[str, float]
    sizes: Mapping[str, float]
    move_limits: Mapping[str, Range]
    limits: Mapping[str, Range]

    @property
    def heat(self) -> str:
        """The input that sets the heat."""
        return next(name for name in q.HEAT if name in self.inputs)

    def penalty(self, centres: Mapping[str, float], price: float, softness: float) -> MovePenalty:
        """A penalty on moving each input that may change away from its value in `centres`."""
        centres = {name: centres[name] for name in self.sizes}
        return MovePenalty(centres, self.sizes, price, softness)

    def at(self, held: Mapping[str, float]) -> Point | None:
        """The steady state at other inputs, or None if no valid one is found nearby."""
        plant = self.present.plant
        point = step_to(self.present.model, plant, with_gates(plant, held), self.present.x)
        return point if point and not unphysical_reason(point, held) else None

    def allows(self, point: Point) -> bool:
        """Whether a point is within one move, and within the limits."""
        return is_inside(point, self.move_limits) and is_inside(point, self.limits)

    def waypoint(self, target: Point, kept: Collection[str]) -> dict[str, float]:
        """The inputs after going as far towards `target` as the move limits allow.

        Heat and recycle go the same share of their way, since the levels depend on their balance.
        So do the seawater's flows, whose difference is the make-up, and never further than heat and
        recycle. An input that the call has `kept` at a value goes there as fast as it may.
        """
        start, end, shares = self.present.values, target.values, {}
        for name, (low, high) in self.move_limits.items():
            reached = min(max(end[name], low), high)
            if reached != end[name]:
                shares[name] = max((reached - start[name]) / (end[name] - start[name]), 0.0)
        load = min(shares.get(name, 1.0) for name in _LOAD)
        seawater = min(load, *(shares.get(name, 1.0) for name in _SEAWATER))
        joint = dict.fromkeys(_LOAD, load) | dict.fromkeys(_SEAWATER, seawater)
        shares |= {name: share for name, share in joint.items() if name not in kept}
        moves = {
            name: shares.get(name, 1.0) * (end[name] - self.inputs[name]) for name in self.sizes
        }
        return {name: value + moves.get(name, 0.0) for name, value in self.inputs.items()}

    def trimmed(
        self, waypoint: Mapping[str, float], water: float, kept: Collection[str]
    ) -> Iterator[Point | None]:
        """States at the waypoint that make exactly `water`: by trimming heat, or else recycle."""
        for name in _LOAD:
            if name in self.sizes and name not in kept:
                yield self.at({n: v for n, v in waypoint.items() if n != name} | {WATER: water})


def towards(
    space: MoveSpace, target: Point, water: float | None, kept: Collection[str]
) -> Point | None:
    """The step towards `target` that keeps every limit, or None if there is none.

    If the demand, `water`, is within reach, the step meets it exactly, without trimming an input
    that is to be `kept`.
    """
    waypoint = space.waypoint(target, kept)
    if water is not None and _is_within_reach(space, waypoint, water):
        for point in space.trimmed(waypoint, water, kept):
            if point and space.allows(point):
                return point
        # Try heat and recycle together. The seawater's flows are not trimmed for the demand.
        seawater = {name: value for name, value in waypoint.items() if name in _SEAWATER}
        if point := _nearest(space, waypoint, seawater | {WATER: water}, space.present):
            return point
    ahead = space.at(waypoint)
    if ahead and space.allows(ahead):
        return _heat_first(space, waypoint, ahead, target) if water is not None else ahead
    # A limit is in the way. First try to keep it with no step away from the target's distillate.
    low, high = sorted((space.present.values[WATER], target.values[WATER]))
    onward = replace(
        space, limits=narrowest(space.limits, {WATER: widened_around((low, high), low)})
    )
    start = ahead or space.present
    point = None if target is space.present else _nearest(onward, waypoint, {}, start)
    return point or _nearest(space, waypoint, {}, start)


def _heat_first(
    space: MoveSpace, waypoint: Mapping[str, float], ahead: Point, target: Point
) -> Point:
    """Move the heat beyond the waypoint, as far as the limits allow, to get nearer the demand.

    This helps where the recycle has the longer way to go. `ahead` is the state at the waypoint.
    """
    heat = space.heat
    low, high = space.move_limits.get(heat, (waypoint[heat], waypoint[heat]))
    more = min(max(target.values[heat], low), high) - waypoint[heat]
    lacking = target.values[WATER] - ahead.values[WATER]
    if more * lacking > 1e-6 and heat in space.sizes:
        for share in (1.0, 0.5):
            point = space.at({**waypoint, heat: waypoint[heat] + share * more})
            overshoots = point and (target.values[WATER] - point.values[WATER]) * lacking < 0
            if point and space.allows(point) and not overshoots:
                return point
    return ahead


def _is_within_reach(space: MoveSpace, waypoint: Mapping[str, float], water: float) -> bool:
    """Whether a trim of the heat at a waypoint would make that much water."""
    inputs, heat = space.inputs, space.heat
    if heat not in space.sizes or space.move_limits.keys().isdisjoint(q.HEAT):
        return True
    slopes = dict(zip(inputs, sensitivities(space.present, list(inputs), [WATER])[0], strict=True))
    made = space.present.values[WATER] + sum(slopes[n] * (waypoint[n] - inputs[n]) for n in inputs)
    return bool(abs(water - made) <= _TRIM * abs(slopes[heat]) * space.sizes[heat])


@exclusive
def _nearest(
    space: MoveSpace, waypoint: Mapping[str, float], held: Mapping[str, float], start: Point
) -> Point | None:
    """The point nearest to a waypoint that is within one move, and within the limits."""
    problem = _problem(space, held, narrowest(space.limits, space.move_limits))
    bounds = problem.bounds()
    if any(low > high for low, high in bounds.values()):
        return None
    program = problem.model.program(problem.plant, problem.held, start.x, bounds)
    penalised = space.penalty(waypoint, *_QUADRATIC).onto(
        program, problem.model, problem.plant, 1.0
    )
    solution = checked.solve(penalised, WARM, retries=False)
    point = problem.model.point(problem.plant, solution)
    is_sound = solution.converged and not unphysical_reason(point, problem.held)
    return point if is_sound and space.allows(point) else None


@exclusive
def safest(space: MoveSpace, centres: Mapping[str, float]) -> Point:
    """Within one move: the least breach of the limits, and then the nearest to `centres`.

    No limit that is kept now gives way to one that is broken.
    """
    values, model = space.present.values, space.present.model
    broken = {n: r for n, r in space.limits.items() if not q.is_within(values[n], *r)}
    kept = {n: widened_around(r, values[n]) for n, r in space.limits.items() if n not in broken}
    problem = _problem(space, {}, narrowest(kept, space.move_limits))
    # A row has one pair of bounds, so a quantity that is only a row keeps them for its move limit.
    soft = {n: r for n, r in broken.items() if n in model.column or n not in space.move_limits}
    program = model.program(problem.plant, problem.held, space.present.x, problem.bounds(), soft)
    program = space.penalty(centres, *_QUADRATIC).onto(program, model, problem.plant, 1.0)
    penalties = np.zeros(program.row_lower.shape)
    penalties[0, [model.row[name] for name in soft]] = _BREACH_PRICE
    solution = checked.nearest(program, penalties)
    point = model.point(problem.plant, solution)
    if not solution.converged or unphysical_reason(point, problem.held):
        raise SolverError(f"IPOPT found no move towards the limits ({solution.status}).")
    return point


def _problem(space: MoveSpace, held: Mapping[str, float], limits: Mapping[str, Range]) -> Problem:
    """The steady problem with `held` fixed, and with it every input that may not change."""
    plant = space.present.plant
    fixed = {name: value for name, value in space.inputs.items() if name not in space.sizes}
    held = with_gates(plant, {**fixed, **held})
    others = {name: sides for name, sides in limits.items() if name not in held}
    return Problem(space.present.model, plant, held, others)
