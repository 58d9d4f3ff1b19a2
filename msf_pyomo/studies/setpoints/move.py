"""The best steady state within one move of the set-points in force."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from msf_pyomo.compiled.steady_model import Point
from msf_pyomo.errors import InfeasibleError
from msf_pyomo.plant.resolved import Range
from msf_pyomo.quantities.display import Display
from msf_pyomo.studies.optimize.nlp import Best, find_optimum
from msf_pyomo.studies.optimize.request import Request
from msf_pyomo.studies.optimize.result import OBJECTIVES

WATER = "distillate_flow"
UNLIMITED = (-math.inf, math.inf)
_RESERVE = 0.02  # of the reach of one move: left to the objective while the load changes


@dataclass(frozen=True)
class Move:
    """An optimum within the move limits, and how it falls short of what was asked."""

    best: Best
    shortfalls: list[str]


def best_move(request: Request, windows: Mapping[str, Range], present: Point) -> Move:
    """Solve a request with each set-point kept in its window, inside the optimisation.

    Something held that one move cannot reach is approached, but only if the plant can get there
    in the end. Raises InfeasibleError otherwise, and where no move keeps the plant's limits.
    """
    held, limits = dict(request.held), dict(request.limits)
    display = Display.of(request.plant)
    for name, (low, high) in windows.items():
        if name in held:
            held[name] = min(max(held[name], low), high)
        else:
            least, most = limits.get(name, UNLIMITED)
            limits[name] = max(low, least), min(high, most)
            if low > most or high < least:
                now, limit = display.apart(name, (low + high) / 2, most if low > most else least)
                raise InfeasibleError(
                    f"The move limits allow no step that keeps the plant's limits: {name} is "
                    f"{now}, more than one move from its limit of {limit}."
                )
    step = replace(request, held=held, limits=limits)
    try:
        best = _optimum(step, present)
    except InfeasibleError:
        if not windows:
            raise
        best = None
    if best is None or held != request.held:
        _optimum(request, present)
    if best is None:
        try:
            best = _towards_demand(step, present)
        except InfeasibleError as error:
            raise InfeasibleError(
                f"The move limits allow no step that keeps the plant's limits. {error}"
            ) from None
    reached = best.point.values
    shortfalls = [
        f"The move limits let {name} reach only "
        f"{' of the '.join(display.apart(name, reached[name], value))} wanted. Call again once the "
        "plant has settled."
        for name, value in request.held.items()
        if not math.isclose(reached[name], value, rel_tol=1e-6, abs_tol=1e-6)
    ]
    return Move(best, shortfalls)


def _optimum(request: Request, near: Point, sense: int = 0) -> Best:
    sense = sense or OBJECTIVES[request.objective][0]
    return find_optimum(
        request.plant, request.objective, sense, request.held, request.limits, request.demands, near
    )


def _towards_demand(step: Request, present: Point) -> Best:
    """The optimum at the nearest production that one move reaches."""
    if WATER not in step.held:
        return _optimum(step, present)
    others = {name: value for name, value in step.held.items() if name != WATER}
    unloaded = replace(step, objective=WATER, held=others)
    low, high = (_optimum(unloaded, present, sense).point.values[WATER] for sense in (1, -1))
    reserve = _RESERVE * (high - low)
    water = min(max(step.held[WATER], low + reserve), high - reserve)
    return _optimum(replace(step, held=others | {WATER: water}), present)
