"""Where to go, whether it is worth going, and how far one move gets."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

from msf_pyomo.compiled.sensitivity import size_of
from msf_pyomo.compiled.steady_model import Point
from msf_pyomo.errors import InfeasibleError, SolverError
from msf_pyomo.plant import resolved
from msf_pyomo.plant.limits import narrowest
from msf_pyomo.plant.resolved import Range
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.studies.optimize.goal import LEAST, MOST, Goal
from msf_pyomo.studies.optimize.nlp import Best, NoOptimum, find_optimum
from msf_pyomo.studies.optimize.request import Request
from msf_pyomo.studies.setpoints.margins import Bounds
from msf_pyomo.studies.setpoints.step import WATER, MoveSpace, is_inside, safest, towards

_PRICE = 1e-4  # the penalty on a whole move, as a share of the objective
_SOFTNESS = 0.1  # of a move: the width over which the penalty's corner at zero is rounded
_NO_STEP = "The move limits allow no step that keeps the plant's limits."
_SLIGHT = 0.05  # of a move: an operator is not troubled with less


@dataclass(frozen=True)
class Move:
    """The steady state after one move, and the optimum, `target`, that it heads for.

    `failure` says why what was asked cannot be had, and `why_stay` why no move is worth making.
    """

    point: Point
    target: Best | None = None
    failure: InfeasibleError | None = None
    why_stay: str = ""
    objective: str = ""  # the target's, which is the water if the demand cannot be met
    has_margins: bool = True
    loss: float = 0.0  # the share of the objective that is given up to restore a limit


def best_move(
    request: Request, space: MoveSpace, bounds: Bounds, tolerance: float, hysteresis: float
) -> Move:
    """The next move, for a request whose holds and limits apply to the model's values.

    The plant stays as it is if it is within the tolerated bounds, meets its demand to within
    `tolerance`, and would gain less than the deadband plus `hysteresis`. Those are relative shares.
    """
    failure = None
    try:
        target = _optimum(request, space)
    except InfeasibleError as error:
        failure = error
        if not (nearest := _next_best(request, space)):
            if bounds.backed_off == bounds.hard:
                return Move(safest(space, space.inputs), None, failure)
            # The margins leave no room at any load, so they give way.
            limits = bounds.hard
            bounds = Bounds(limits, limits, limits, {})
            request, space = replace(request, limits=limits), replace(space, limits=limits)
            move = best_move(request, space, bounds, tolerance, hysteresis)
            return replace(move, has_margins=False)
        request, target = nearest
    gain = _gain(request, space.present, target)
    is_met = _is_met(request, space.present, tolerance)
    least = _deadband(request, space.present, target, bounds) + hysteresis
    least = max(least, tolerance) if request.objective == WATER else least
    if is_met and gain < least and is_inside(space.present, bounds.tolerated):
        best = f"{100 * max(gain, 0):.2f} % in {request.objective}"
        why_stay = f"No move is worth making: the best would gain {best}."
        return Move(space.present, target, failure, why_stay, request.objective)
    kept = request.held.keys() - {WATER}
    water = target.point.values[WATER] if WATER in request.held else None
    point: Point | None
    if is_inside(target.point, space.move_limits):
        point = _without_slight_moves(space, target.point, water, request)
    elif not (point := towards(space, target.point, water, kept)):
        point = safest(space, space.waypoint(target.point, kept))
        if not failure and not is_inside(point, bounds.hard):
            failure = InfeasibleError(_NO_STEP)
    loss = max(-gain, 0.0) if is_met else 0.0
    return Move(point, target, failure, objective=request.objective, loss=loss)


def least_move(space: MoveSpace, bounds: Bounds) -> Move:
    """The smallest move that restores the limits, or else the one that comes nearest."""
    point = towards(space, space.present, None, ()) or safest(space, space.inputs)
    return Move(point, None, None if is_inside(point, bounds.hard) else InfeasibleError(_NO_STEP))


def _optimum(request: Request, space: MoveSpace) -> Best:
    """The optimum with a small move penalty, which keeps still any input that gains nothing."""
    penalty = space.penalty(space.inputs, _PRICE, _SOFTNESS)

    def within(limits: Mapping[str, Range]) -> Best:
        problem = request.goal, request.held, limits, request.demands
        return find_optimum(request.plant, *problem, space.present, penalty=penalty)

    try:
        return within(request.limits)
    except (NoOptimum, SolverError):
        if not space.move_limits:
            raise
    # Nothing but the move limits bounds this plant, so they must do.
    return within(narrowest(request.limits, space.move_limits))


def _next_best(request: Request, space: MoveSpace) -> tuple[Request, Best] | None:
    """The nearest feasible request and its optimum: holds yield to the limits, then the demand."""
    held = dict(request.held)
    for name in held.keys() & request.limits.keys():
        low, high = request.limits[name]
        held[name] = min(max(held[name], low), high)
    for nearer in _concessions(replace(request, held=held), held != request.held):
        with suppress(InfeasibleError):
            return nearer, _optimum(nearer, space)
    return None


def _concessions(request: Request, is_new: bool) -> Iterator[Request]:
    """Ever weaker requests to try. The first is `request` itself, if it `is_new` and so untried."""
    if is_new:
        yield request
    least, most = request.limits.get(WATER, (0.0, q.MAX_FLOW))
    water = request.held.get(WATER, max(least, 0.0))
    if water and request.objective != WATER:
        others = {name: value for name, value in request.held.items() if name != WATER}
        # The most water up to the demand; or, if the plant cannot make so little, the least.
        for sense, sides in ((MOST, (0.0, water)), (LEAST, (water, most))):
            limits = {**request.limits, WATER: sides}
            yield replace(request, goal=Goal(WATER, sense), held=others, limits=limits)


def water_value(target: Best | None, more: float) -> float:
    """The change in the objective from `more` kg/s of distillate, by its shadow price, or zero."""
    price = target.held_prices.get(WATER, 0.0) if target else 0.0
    return 0.0 if math.isnan(price) else price * more


def _gain(request: Request, present: Point, target: Best) -> float:
    """The target's gain, as a share of the objective.

    It is corrected to the present production, so that making less water does not count as a saving.
    """
    before, after, name = present.values, target.point.values, request.objective
    if name == WATER:  # which is sought up to a demand, or down to it
        return abs(after[name] / before[name] - 1)
    change = after[name] - before[name] - water_value(target, after[WATER] - before[WATER])
    return -request.goal.sense * change / size_of(present, name)


def _is_met(request: Request, present: Point, tolerance: float) -> bool:
    """Whether the plant already has every value that the request holds."""
    return all(
        abs(present.values[name] - value)
        <= (tolerance * value if name == WATER else q.tolerance(value))
        for name, value in request.held.items()
    )


def _deadband(request: Request, present: Point, target: Best, bounds: Bounds) -> float:
    """The least gain that is worth a move, as a share of the objective.

    A plant is tolerated up to half a back-off beyond a backed-off limit. So that it is treated
    alike when it is as far inside, the plant file's deadband is widened by what that slack costs,
    at the limit's shadow price.
    """
    worth = 0.0
    for limit in target.binding:
        name = limit._full_name()
        room = (limit.limit - present.values[name]) * (1 if limit.side == "max" else -1)
        worth += abs(limit.shadow_price) * max(min(room, bounds.margins.get(name, 0.0) / 2), 0.0)
    size = size_of(present, request.objective)
    return resolved.setting(request.plant, "setpoints.deadband") + worth / size


def _without_slight_moves(
    space: MoveSpace, target: Point, water: float | None, request: Request
) -> Point:
    """The target without its slightest moves, if limits, demand and gain can do without them."""
    kept, objective = request.held.keys() - {WATER}, request.objective
    end = {name: target.values[name] for name in space.inputs}
    slight = {
        name: space.inputs[name]
        for name, size in space.sizes.items()
        if name not in (*q.HEAT, *kept) and abs(end[name] - space.inputs[name]) < _SLIGHT * size
    }
    if not slight or water is None:
        return target
    point = next(space.trimmed(end | slight, water, {*kept, *q.RECYCLE}), None)
    if not (point and space.allows(point)):
        return target
    loss = abs(point.values[objective] - target.values[objective]) / size_of(target, objective)
    return point if loss <= resolved.setting(request.plant, "setpoints.deadband") / 2 else target
