"""What an optimum would gain from an input that the plant file holds fixed."""

import math
from collections.abc import Iterator

from msf_pyomo.compiled.sensitivity import size_of
from msf_pyomo.compiled.steady_model import Point
from msf_pyomo.errors import InfeasibleError, SolverError
from msf_pyomo.plant.limits import narrowest
from msf_pyomo.quantities import units as u, vocabulary as q
from msf_pyomo.quantities.display import Display
from msf_pyomo.studies.optimize.nlp import Best, find_optimum
from msf_pyomo.studies.optimize.request import Request

_LEVEL = "last_brine_level"
_LEAST_GAIN = 0.01  # of the objective


def untapped_gains(request: Request, best: Best, nearby: dict[str, Point]) -> Iterator[str]:
    """A warning for each input that would gain more than 1 % if it alone were freed.

    The input's price says where that is possible, and only there is the optimum sought again.
    `nearby` has such optima of a neighbouring problem, by input, to start from, and gets these.
    """
    size = size_of(best.point, request.objective) if request.fixed_inputs else 1.0
    for name in request.fixed_inputs:
        if _linear_gain(request, best, name) < _LEAST_GAIN * size:
            continue
        limits = request.limits
        if name == _LEVEL:
            if not _is_last_gate_binding(request, best):
                continue
            limits = narrowest({_LEVEL: (request.held[_LEVEL] / 2, math.inf)}, limits)
        held = {other: value for other, value in request.held.items() if other != name}
        problem = request.plant, request.goal, held, limits, request.demands
        near = nearby.pop(name, None)
        try:
            freed = find_optimum(*problem, near or best.point, is_warm=near is not None).point
        except (InfeasibleError, SolverError):
            yield f"{_kept(request, name)}, and moving it would gain. Free it, and give it limits."
            continue
        nearby[name] = freed
        gain = abs(freed.values[request.objective] - best.point.values[request.objective]) / size
        if gain > _LEAST_GAIN:
            yield _advice(request, name, freed, gain)


def _is_last_gate_binding(request: Request, best: Best) -> bool:
    """Whether a level limit binds at the last gate.

    If none does, the last level gains only by a shallower pool, the model's least certain part.
    """
    last_gate = request.plant.stage_count - 1
    return any(limit.name in q.HAZARDS and limit.stage == last_gate for limit in best.binding)


def _linear_gain(request: Request, best: Best, name: str) -> float:
    """Bound an input's gain by its shadow price times its longest plausible move.

    Returns diminish, so the true gain is less.
    """
    values, slope = best.point.values, -request.goal.sense * best.held_prices[name]
    if math.isnan(slope):  # other holds fix it too
        return 0.0
    low, high = request.limits.get(name, (-math.inf, math.inf))
    longest = values[name]
    if q.quantity(name).kind == u.FLOW:
        longest = max(values["circulation_flow"], values["cooling_flow"])
    room = high - values[name] if slope > 0 else values[name] - max(low, 0.0)
    return abs(slope) * min(room, longest)


def _kept(request: Request, name: str) -> str:
    value = Display.of(request.plant).show(name, request.held[name])
    return f"The plant file keeps {name} at {value}"


def _advice(request: Request, name: str, freed: Point, gain: float) -> str:
    def shown(quantity: str) -> str:
        return Display.of(request.plant).show(quantity, freed.values[quantity])

    text = (
        f"{_kept(request, name)}. At {shown(name)}, {request.objective} would be "
        f"{shown(request.objective)}, which is {100 * gain:.1f} % better: name it in free (--free)."
    )
    if name == _LEVEL:
        text += " Limit it to the level that the brine pumps need."
    intake = "tube_inlet_temperature"
    if name in q.TEMPERING and math.isinf(request.limits.get(intake, (0.0, math.inf))[1]):
        text += (
            f" That warms the intake to {shown(intake)}, so limit {intake} to what its tubes and "
            "pumps can take."
        )
    return text
