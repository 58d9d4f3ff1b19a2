"""The best way to run a plant."""

import functools
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from msf_pyomo.compiled.equilibrium import find_steady_quickly
from msf_pyomo.compiled.sensitivity import sensitivities
from msf_pyomo.compiled.steady_model import Point
from msf_pyomo.errors import InfeasibleError, InputError, SolverError
from msf_pyomo.plant import resolved
from msf_pyomo.plant.limits import limits_in_force
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.sized_at import has_fixed_gates
from msf_pyomo.plant.sizes import as_found
from msf_pyomo.plant.specification import overspecified_error
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.quantities.display import Display
from msf_pyomo.reporting.findings import mistaken_recycle, warnings_of
from msf_pyomo.reporting.provenance import recorded
from msf_pyomo.studies.common.instability import steady_instability
from msf_pyomo.studies.common.present import resolve_shares
from msf_pyomo.studies.common.unit_hints import with_unit_hints
from msf_pyomo.studies.optimize.gates import other_gates
from msf_pyomo.studies.optimize.goal import LEAST, read_goal
from msf_pyomo.studies.optimize.nlp import Best, find_optimum
from msf_pyomo.studies.optimize.request import Request, read_request
from msf_pyomo.studies.optimize.result import Optimum
from msf_pyomo.studies.optimize.untapped import untapped_gains
from msf_pyomo.studies.steady.streams import circulating_brine
from msf_pyomo.studies.steady.study import state_of

_WATER = "distillate_flow"


@with_unit_hints
@recorded
def optimize(
    plant: Plant,
    /,
    objective: str = "performance_ratio",
    *,
    minimize: str | None = None,
    maximize: str | None = None,
    limits: Mapping[str, tuple[Any, Any]] | None = None,
    free: Iterable[str] = (),
    **held: Any,
) -> Optimum:
    """Find the best steady state within the plant's limits.

    The search starts from current operation, and finds a local optimum. The least of anything
    keeps up the current production, unless the call holds `distillate_flow` or gives it a lower
    limit.

    Parameters
    ----------
    plant : Plant
        From `load`. Its file says which inputs may move.
    objective : str, default "performance_ratio"
        `performance_ratio` or `distillate_flow` (the most), or `steam_flow`, `operating_cost` or
        `water_cost` (the least).
    minimize, maximize : str, optional
        In place of `objective`, the name of any quantity.
    limits : dict, optional
        Maps names to `(low, high)`, over the plant file's. None leaves a side as it is, and an
        infinity lifts it. Values are written as those of `held`.
    free : list of str, optional
        More inputs that may move, or plant-file numbers to size, such as `recovery.area`. The
        result's `plant` has the sizes found.
    **held : float or str
        Quantities to hold, and plant-file keys to change. A value is text with a unit, a share of
        the present, as `"90%"`, or a number in kg/s, °C, g/kg, m, kPa or kW.

    Returns
    -------
    Optimum
        The steady state, with the limits that bind and their shadow prices.

    Raises
    ------
    InputError
        If a name or a value is wrong, or too much is held.
    InfeasibleError
        If the demands cannot be met. The message names the limits in the way.
    SolverError
        If no optimum could be found.

    Examples
    --------
    >>> best = msf.optimize(msf.load("bay20"), "steam_flow", distillate_flow="90%")
    >>> round(best["steam_flow"]), round(best.current["steam_flow"])
    (72, 87)
    """
    goal = read_goal(objective, minimize, maximize)
    held, limits = resolve_shares(plant, held, limits)
    return optimum_of(read_request(plant, goal, limits, free, held))[0]


def optimum_of(
    request: Request, near: Point | None = None, freed: dict[str, Point] | None = None
) -> tuple[Optimum, Point]:
    """Solve a request, from a neighbouring optimum if given. The point is the next `near`.

    `freed` carries the starts of `untapped_gains` from one neighbour to the next.
    """
    plant, objective, held = request.plant, request.objective, request.held
    conditions = {name: held[name] for name in (*q.SEA, *plant._inputs) if name in held}
    usual = resolved.operating_point(plant) | conditions
    current, why_not = _current_operation(plant, tuple(usual.items()))
    low, high = request.limits.get(_WATER, (-math.inf, math.inf))
    is_water_free = _WATER not in (*held, objective) and low <= 0
    keeps_production = is_water_free and request.goal.sense == LEAST
    if keeps_production:
        if current is None:
            raise InfeasibleError(
                f"The least {objective} keeps up the current production, unless distillate_flow "
                f"is held, and there is none to keep. {why_not}"
            )
        low = min(current.values[_WATER], high)
        limits = request.limits | {_WATER: (low, high)}
        request = replace(request, limits=limits, demands=request.demands | {_WATER})
    best = _search(request, near or current, near is not None)

    values, prices, warnings = best.point.values, best.held_prices, []
    if current is not None and keeps_production:
        kept = Display.of(plant).show(_WATER, low)
        warnings.append(f"No distillate_flow was demanded, so at least the current {kept} is kept.")
        if current.values[_WATER] < high:
            prices = _with_kept_production(best, current, list(usual))
    elif current is not None and is_water_free and not held.keys() & {"steam_flow", "heater_duty"}:
        warnings += _lost_production(plant, current.values[_WATER], values[_WATER])
    inputs = {n: values[n] for n in _as_controlled(plant, held, values) if n not in plant._sized}
    found = as_found(plant, values)
    warnings += warnings_of(found, values, request.limits)
    if not plant._sized:  # a plant that is being designed has no gates yet
        warnings += other_gates(request, best.point, inputs)
    warnings += steady_instability(found, best.point, held)
    warnings += untapped_gains(request, best, {} if freed is None else freed)
    current_state = None
    if current is not None:
        warnings += mistaken_recycle(plant, current.values, usual)
        current_state = state_of(replace(current, plant=plant), usual, limits_in_force(plant))
    optimum = Optimum(
        found,
        warnings,
        values,
        inputs,
        objective,
        best.binding,
        {name: prices[name] for name in prices if name in q.SUMMARY or name in q.added(plant)},
        current_state,
        request.goal,
        _sized=plant._sized,
        _circulating=circulating_brine(found, best.point.variables()),
        _limits=dict(request.limits),
    )
    return optimum, best.point


def _search(request: Request, start: Point | None, is_warm: bool) -> Best:
    """Find the optimum. A failure with more holds than degrees of freedom is the call's mistake."""
    plant, held, demands = request.plant, request.held, request.demands
    try:
        return find_optimum(plant, request.goal, held, request.limits, demands, start, is_warm)
    except InfeasibleError as error:
        if len(held) <= len(resolved.freedoms(plant)):
            raise
        asked = (name for name in held if name in demands)
        raise InputError(f"{error} {overspecified_error(plant, asked, held)}") from None


def _with_kept_production(best: Best, current: Point, usual: list[str]) -> dict[str, float]:
    """Add to the sea's shadow prices its effect on the current production, which is kept up."""
    prices = dict(best.held_prices)
    kept = [limit for limit in best.binding if (limit.name, limit.side) == (_WATER, "min")]
    if kept:
        slopes = dict(zip(usual, sensitivities(current, usual, [_WATER])[0].tolist(), strict=True))
        for name in prices.keys() & {*q.SEA, *current.plant._inputs}:
            prices[name] += kept[0].shadow_price * slopes[name]
    return prices


def _lost_production(plant: Plant, current: float, optimal: float) -> list[str]:
    """Warn if the optimum makes less water than now, which the call did not ask for."""
    share = 100 * (1 - optimal / current)
    if share < 0.5:
        return []
    made, before = Display.of(plant).apart(_WATER, optimal, current)
    return [
        f"No distillate_flow was demanded, and production falls by {share:.2g} %, "
        f"from the current {before} to {made}. Hold distillate_flow, or give it a lower limit."
    ]


def _as_controlled(
    plant: Plant, held: Mapping[str, float], values: Mapping[str, float]
) -> Iterator[str]:
    """A name for each degree of freedom, which a transient from the optimum goes on holding.

    It is the call's or the plant file's, except for the steam and for a flow that is shut. On fixed
    gates, one steam flow can have several steady states, so there the plant file's choice stays.
    """
    usual = resolved.operating_point(plant)
    for group in resolved.freedoms(plant):
        full_steps_only = values[group[0]] == 0 or (group == q.HEAT and not has_fixed_gates(plant))
        preferred = usual if group == q.HEAT else (*held, *usual)
        yield group[0] if full_steps_only else next(name for name in preferred if name in group)


@functools.lru_cache(maxsize=8)
def _current_operation(
    plant: Plant, usual: tuple[tuple[str, float], ...]
) -> tuple[Point | None, str]:
    try:
        return find_steady_quickly(plant, dict(usual)), ""
    except (InfeasibleError, SolverError) as error:
        return None, str(error)
