"""A move, told in the terms of the plant's own instruments."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace

from msf_pyomo.compiled.steady_model import Point
from msf_pyomo.plant import resolved
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.quantities.display import Display
from msf_pyomo.reporting.findings import broken_limits, cautions
from msf_pyomo.studies.optimize.nlp import explanation
from msf_pyomo.studies.optimize.request import Request
from msf_pyomo.studies.optimize.result import ActiveLimit
from msf_pyomo.studies.setpoints.feedback import corrected
from msf_pyomo.studies.setpoints.move import WATER, Optimum, Room, outside
from msf_pyomo.studies.setpoints.result import PREDICTED, Advice, Modelled


@dataclass(frozen=True)
class Move:
    """The steady state `after` one move towards a `target`.

    The `request` is in the figures of the plant's instruments, and `shifts` are the `offsets` that
    apply to set-points. The texts say why nothing moves, and why the plant is not steady.
    """

    request: Request
    room: Room
    target: Optimum
    after: Point
    offsets: Mapping[str, float]
    shifts: Mapping[str, float]
    why_stay: str
    unsteady: str

    def as_read(self, limit: ActiveLimit) -> ActiveLimit:
        """A limit on the model's value, as the plant's instrument would read it."""
        return replace(limit, limit=limit.limit + self.offsets.get(limit._full_name(), 0.0))


def advice_of(
    advice: Advice, present: dict[str, float], move: Move, breached: Collection[str]
) -> Advice:
    """Complete `advice` with a move and its warnings. `present` has every loop's set-point."""
    request, room, end = move.request, move.room, move.after.values
    plant, limits, predicted = request.plant, request.limits, (*PREDICTED, request.objective)
    before, after = (corrected(p, move.offsets, predicted) for p in (room.present, move.after))
    new = dict(present)
    for name in new:
        if not math.isclose(end[name], room.present.values[name], rel_tol=1e-9, abs_tol=1e-7):
            new[name] = end[name] + move.shifts.get(name, 0.0)
    unmeasured = {name: sides for name, sides in limits.items() if name not in breached}
    warnings = [f"At present, {text}" for text in broken_limits(plant, before, unmeasured)]
    warnings += advice.warnings
    advice = replace(advice, offsets=dict(move.offsets), margins=room.bounds.margins)
    failures = list(_failures(move, after))
    reasons = [*failures, *_shortfalls(move, before, after, bool(failures))]
    if move.unsteady:
        reasons.insert(0, f"{move.unsteady} This move is only to restore the limits.")
    if failures and resolved.setting(plant, "setpoints.when_infeasible") == "hold":
        if new != present:
            reasons.append('That move is in retreat, and when_infeasible = "approach" advises it.')
        reason, warnings = " ".join(reasons), [*advice.breaches, *warnings]
        return replace(advice, retreat=new, cause="infeasible", reason=reason, warnings=warnings)
    limited = [
        name
        for name, sides in room.move_limits.items()
        if any(q.is_within(end[name], edge, edge) for edge in sides)
    ]
    if not move.why_stay:
        warnings += broken_limits(plant, after, limits)
    change = after[request.objective] - before[request.objective]
    return replace(
        advice,
        present=present,
        setpoints=new,
        retreat=new if failures else {},
        predicted={name: (before[name], after[name]) for name in predicted if name in after},
        active_limits=list(_binding(move, limited, change)),
        limited_moves=limited,
        modelled=Modelled(plant, limits, room.inputs, {name: end[name] for name in room.inputs}),
        margin_cost=_margin_cost(move),
        reason=" ".join([*reasons, move.why_stay]).strip(),
        warnings=[*advice.breaches, *reasons, *warnings, *cautions(plant, after, limits)],
    )


def _failures(move: Move, after: Mapping[str, float]) -> Iterator[str]:
    """What the target cannot meet, and the limits that one move cannot restore."""
    room, plant, target = move.room, move.request.plant, move.target.point
    missed = (
        {} if move.unsteady else outside(target, room.bounds.hard) | outside(target, room.wanted)
    )
    if missed:
        reached = {name: target.values[name] + move.offsets.get(name, 0.0) for name in missed}
        aims = {
            name: min(max(target.values[name], low), high) + move.offsets.get(name, 0.0)
            for name, (low, high) in missed.items()
        }
        blocking = [move.as_read(b) for b in move.target.binding]
        yield explanation(plant, reached, aims, move.request.held, blocking)
    broken = {} if move.why_stay else outside(move.after, room.bounds.hard)
    if broken.keys() - missed.keys():
        yield "The move limits allow no step that keeps the plant's limits."
    for name in (name for name in broken if name in room.move_limits):
        offset, now = move.offsets.get(name, 0.0), room.present.values[name]
        edge = min(max(now, broken[name][0]), broken[name][1])
        value, limit = Display.of(plant).apart(name, now + offset, edge + offset)
        yield f"{name} is {value}, more than one move from its limit of {limit}."
    if missed or broken:
        for text in broken_limits(plant, after, move.request.limits):
            yield f"After the best move, {text}"


def _shortfalls(
    move: Move, before: Mapping[str, float], after: Mapping[str, float], has_failed: bool
) -> Iterator[str]:
    """A sentence for each held quantity, such as the demand, that the move does not reach."""
    if move.unsteady or (move.why_stay and not has_failed):
        return
    for name in outside(move.after, move.room.wanted).keys() & move.request.held.keys():
        wanted, reached = move.request.held[name], after[name]
        got, goal = Display.of(move.request.plant).apart(name, reached, wanted)
        way = f"fall only to {got}, where {goal} is wanted"
        if reached < wanted:
            way = f"reach only {got} of the {goal} wanted"
        if abs(reached - wanted) > abs(before[name] - wanted) + q.tolerance(wanted):
            yield f"Keeping the limits takes {name} to {got}, where {goal} is wanted."
        elif has_failed:
            yield f"The best move lets {name} {way}."
        else:
            yield f"One move towards the optimum lets {name} {way}. Call again once settled."


def _binding(move: Move, limited: list[str], change: float) -> Iterator[ActiveLimit]:
    """The target's limits that this move reaches, and the move limits that stop it short."""
    values, start = move.after.values, move.room.present.values
    for limit in move.target.binding:
        name = limit._full_name()
        is_reached = abs(values[name] - limit.limit) <= 100 * q.tolerance(limit.limit)
        if (move.why_stay or is_reached) and name not in limited:
            yield move.as_read(limit)
    # A longer move would go on along the same line. A change of load is no gain or loss.
    if not math.isnan(move.target.water_price):
        change -= move.target.water_price * (values[WATER] - start[WATER])
    for name in limited:
        step = values[name] - start[name]
        edge = values[name] + move.shifts.get(name, 0.0)
        side = "max" if step > 0 else "min"
        yield ActiveLimit(name, None, side, edge, change / step / len(limited))


def _margin_cost(move: Move) -> float:
    """What the back-off costs in the objective, by the shadow prices of the target's limits."""
    margins = move.room.bounds.margins
    if move.unsteady or math.isnan(move.target.water_price):
        return math.nan if margins else 0.0
    return sum(abs(b.shadow_price) * margins.get(b._full_name(), 0.0) for b in move.target.binding)
