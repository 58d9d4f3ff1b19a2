"""A move, told in the terms of the plant's own instruments."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from msf_pyomo.plant import resolved
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.quantities.display import Display
from msf_pyomo.reporting.findings import broken_limits, cautions
from msf_pyomo.studies.optimize.nlp import BeyondLimits, describe_bound
from msf_pyomo.studies.optimize.request import Request
from msf_pyomo.studies.optimize.result import ActiveLimit
from msf_pyomo.studies.setpoints.feedback import corrected
from msf_pyomo.studies.setpoints.margins import Bounds
from msf_pyomo.studies.setpoints.move import Move, water_value
from msf_pyomo.studies.setpoints.result import PREDICTED, Advice
from msf_pyomo.studies.setpoints.step import WATER, MoveSpace

_AT_EDGE = 1e-3  # of a window


@dataclass(frozen=True)
class Situation:
    """What a move was found from. The `request` is in the figures of the plant's instruments.

    `shifts` are the `offsets` that apply to set-points, and `broken` the measured breaches.
    `unsteady` says why the plant is not steady, if it is not.
    """

    request: Request
    space: MoveSpace
    offsets: Mapping[str, float]
    shifts: Mapping[str, float]
    bounds: Bounds
    broken: Mapping[str, object]
    unsteady: str


def advice_of(
    advice: Advice, present: dict[str, float], situation: Situation, move: Move
) -> Advice:
    """Complete `advice` with a move and its warnings. `present` has every loop's set-point."""
    request, space = situation.request, situation.space
    plant, limits = request.plant, request.limits
    predicted = (*PREDICTED, request.objective)
    before = corrected(space.present, situation.offsets, predicted)
    after = corrected(move.point, situation.offsets, predicted)
    new = dict(present)
    for name in new:
        start, end = space.present.values[name], move.point.values[name]
        if not math.isclose(end, start, rel_tol=1e-9, abs_tol=1e-7):
            new[name] = end + situation.shifts.get(name, 0.0)
    unmeasured = {name: sides for name, sides in limits.items() if name not in situation.broken}
    warnings = [f"At present, {text}" for text in broken_limits(plant, before, unmeasured)]
    warnings += advice.warnings
    margins = situation.bounds.margins if move.has_margins else {}
    advice = replace(advice, offsets=dict(situation.offsets), margins=margins)
    reasons = list(_reasons(situation, move, after))
    if move.failure and resolved.setting(plant, "setpoints.when_infeasible") == "hold":
        if new != present:
            reasons.append('That move is in retreat, and when_infeasible = "approach" advises it.')
        reason, warnings = " ".join(reasons), [*advice.breaches, *warnings]
        return replace(advice, retreat=new, cause="infeasible", reason=reason, warnings=warnings)
    limited = [
        name
        for name, (low, high) in space.move_limits.items()
        if min(move.point.values[name] - low, high - move.point.values[name])
        < _AT_EDGE * (high - low) / 2
    ]
    change = after[request.objective] - before[request.objective]
    return replace(
        advice,
        present=present,
        setpoints=new,
        retreat=new if move.failure else {},
        predicted={name: (before[name], after[name]) for name in predicted if name in after},
        active_limits=list(_binding(situation, move, limited, change)),
        limited_moves=limited,
        margin_cost=_margin_cost(situation, move),
        reason=" ".join([*reasons, move.why_stay]).strip(),
        warnings=[
            *advice.breaches,
            *reasons,
            *warnings,
            *([] if move.why_stay else broken_limits(plant, after, limits)),
            *cautions(plant, after, limits),
        ],
    )


def _reasons(situation: Situation, move: Move, after: Mapping[str, float]) -> Iterator[str]:
    """How a move falls short of what was asked."""
    request, display = situation.request, Display.of(situation.request.plant)
    if situation.unsteady:
        yield f"{situation.unsteady} This move is only to restore the limits."
    if not move.has_margins and situation.bounds.margins:
        yield "The margins leave no room to run in, so this advice keeps none."
    if move.failure:
        yield _failure(situation, move)
        for name, (low, high) in situation.space.move_limits.items():
            least, most = situation.bounds.hard.get(name, (low, high))
            if low > most or high < least:
                offset, edge = situation.offsets.get(name, 0.0), most if low > most else least
                now, limit = display.apart(name, (low + high) / 2 + offset, edge + offset)
                yield f"{name} is {now}, more than one move from its limit of {limit}."
        for text in broken_limits(request.plant, after, request.limits):
            yield f"After the best move, {text}"
    if not situation.unsteady and (move.failure or not move.why_stay):
        yield from _shortfalls(situation, move, after)


def _shortfalls(situation: Situation, move: Move, after: Mapping[str, float]) -> Iterator[str]:
    """A sentence for each held quantity, such as the demand, that the move does not reach."""
    display = Display.of(situation.request.plant)
    for name, wanted in situation.request.held.items():
        shift = situation.shifts.get(name, 0.0)
        reached = after[name] if name == WATER else move.point.values[name] + shift
        if not math.isclose(reached, wanted, rel_tol=1e-6, abs_tol=1e-6):
            got, goal = display.apart(name, reached, wanted)
            if reached < wanted:
                way = f"reach only {got} of the {goal} wanted"
            else:
                way = f"fall only to {got}, where {goal} is wanted"
            start = situation.space.present.values[name] + after[name] - move.point.values[name]
            if abs(reached - wanted) > abs(start - wanted) + q.tolerance(wanted):
                yield f"Keeping the limits takes {name} to {got}, where {goal} is wanted."
            elif move.failure:
                yield f"The best move lets {name} {way}."
            else:
                yield f"One move towards the optimum lets {name} {way}. Call again once settled."


def _failure(situation: Situation, move: Move) -> str:
    """Why the request cannot be met: in the instruments' figures where possible, or the model's."""
    request, offsets = situation.request, situation.offsets
    if move.target and WATER in request.held and move.objective == WATER:
        wanted, made = request.held[WATER], corrected(move.target.point, offsets, ())[WATER]
        goal, most = Display.of(request.plant).apart(WATER, wanted, made)
        limits = {(b.name, b.side): b for b in move.target.binding if b.name != WATER}
        where = " and ".join(
            describe_bound(request.plant, _as_read(b, offsets)) for b in limits.values()
        )
        if where:
            side = "most" if made < wanted else "least"
            return f"Cannot make {goal} of distillate: at {side} {most}, where {where}."
    is_moved = situation.bounds.margins or any(abs(offset) > 1e-6 for offset in offsets.values())
    if is_moved and isinstance(move.failure, BeyondLimits):
        return f"{move.failure} These are the model's figures, after offsets and margins."
    return str(move.failure)


def _as_read(limit: ActiveLimit, offsets: Mapping[str, float]) -> ActiveLimit:
    """A limit on the model's value, as the plant's instrument would read it."""
    return replace(limit, limit=limit.limit + offsets.get(limit._full_name(), 0.0))


def _binding(
    situation: Situation, move: Move, limited: list[str], change: float
) -> Iterator[ActiveLimit]:
    """The target's limits that this move reaches, and the move limits that stop it short."""
    values, start = move.point.values, situation.space.present.values
    for limit in move.target.binding if move.target else ():
        name = limit._full_name()
        is_reached = move.why_stay or abs(values[name] - limit.limit) <= 100 * q.tolerance(
            limit.limit
        )
        if is_reached and name not in limited:
            yield _as_read(limit, situation.offsets)
    # A longer move would go on along the same line. A change of load is no gain or loss.
    change -= water_value(move.target, values[WATER] - start[WATER])
    for name in limited:
        step = values[name] - start[name]
        low, high = situation.space.move_limits[name]
        side, edge = ("max", high) if step > 0 else ("min", low)
        edge += situation.shifts.get(name, 0.0)
        yield ActiveLimit(name, None, side, edge, change / step / len(limited))


def _margin_cost(situation: Situation, move: Move) -> float:
    """What the back-off costs in the objective, by the shadow prices of the target's limits."""
    margins = situation.bounds.margins
    if move.target is None or move.objective != situation.request.objective:
        return math.nan if margins else 0.0
    return sum(abs(b.shadow_price) * margins.get(b._full_name(), 0.0) for b in move.target.binding)
