"""The best way from one load to another."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from msf_pyomo.compiled.linear import growth_rate
from msf_pyomo.compiled.start import Snapshot, steady_snapshot
from msf_pyomo.errors import InfeasibleError, InputError, SolverError
from msf_pyomo.plant import resolved
from msf_pyomo.plant.limits import narrowest
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.resolved import Range, has_drowned_gates
from msf_pyomo.plant.schema.operation import MOVED
from msf_pyomo.quantities import units as u, vocabulary as q
from msf_pyomo.quantities.display import Display
from msf_pyomo.reporting.findings import broken_limits
from msf_pyomo.reporting.provenance import recorded
from msf_pyomo.solver.exclusive import exclusive
from msf_pyomo.studies.common.limit_screening import likely_to_bind
from msf_pyomo.studies.common.present import resolve_shares
from msf_pyomo.studies.common.unit_hints import with_unit_hints
from msf_pyomo.studies.simulate.changes import Ramp, Value
from msf_pyomo.studies.simulate.origin import read_steady_origin
from msf_pyomo.studies.simulate.result import Run
from msf_pyomo.studies.simulate.schedule import Schedule
from msf_pyomo.studies.simulate.study import run_transient
from msf_pyomo.studies.steady.result import SteadyState
from msf_pyomo.studies.steady.streams import circulating_brine
from msf_pyomo.studies.transition.nlp import Plan, transition_problem
from msf_pyomo.studies.transition.request import Request, read_request
from msf_pyomo.studies.transition.result import Transition

_ATTEMPTS = 4
_LOW, _HIGH = 0, 1  # the sides of a limit
_DRIFT = 2e-4  # 1/s: slower growth does not show in the time for which a plan holds its load


@with_unit_hints
@recorded
def optimize_transition(
    plant: Plant,
    /,
    to: Mapping[str, Value],
    objective: str = "time",
    *,
    duration: Value | None = None,
    tolerance: float = 0.05,
    limits: Mapping[str, tuple[Any, Any]] | None = None,
    rates: Mapping[str, Value] | None = None,
    loops: Iterable[str] | None = None,
    start: SteadyState | None = None,
    elements: int = 30,
    **held: Any,
) -> Transition:
    """Find the steam and recycle moves that best take the plant to another load.

    It starts from `solve(plant, **held)` or `start`, and keeps those gates. The plant has arrived
    once both inputs are at rest and the distillate stays within `tolerance` of its new value. On
    the way, production stays between the two loads, and the limits and rates hold. The plan is
    replayed on a finer mesh, and tightened until the replay keeps the limits too.

    Parameters
    ----------
    plant : Plant
        From `load`.
    to : dict
        The new load, by one heat specification, such as `{"distillate_flow": "750 t/h"}`, and a new
        `recycle_flow` if wanted. `"90%"` is a share of the start's value.
    objective : str, default "time"
        `time`, to arrive soonest, or `steam`, to arrive at `duration` on the least steam.
    duration : float or str, optional
        The latest arrival: in s, or text with a unit. It is an hour by default for `time`, and must
        be given for `steam`.
    tolerance : float, default 0.05
        How near the distillate must stay to its new value, as a share of its change.
    limits : dict, optional
        Maps names to `(low, high)`, over the plant file's, as for `optimize`.
    rates : dict, optional
        The fastest change of `steam_flow`, `recycle_flow` or `top_brine_temperature`, such as
        `"2 K/min"`, over the plant file's. A number is in kg/s or K, each second.
    loops : list of str, optional
        The PI loops to close, as for `simulate`.
    start : SteadyState, optional
        The steady state to begin at.
    elements : int, default 30
        The number of straight pieces in each input's plan, from 5 to 300.
    **held : float or str
        Quantities to hold at the start, and plant-file keys to change, as for `solve`.

    Returns
    -------
    Transition
        The moves, and their replay.

    Raises
    ------
    InputError
        If a name or a value is wrong, or the plant is at that load already.
    InfeasibleError
        If either end breaks a limit, the new load is unstable at a constant steam flow, or the
        plant cannot arrive in time.
    SolverError
        If no plan could be found whose replay keeps the limits.

    Examples
    --------
    A plant of four stages and a coarse plan keep this example quick:

    >>> keys = {"recovery.stages": 3, "rejection.stages": 1, "operation.steam_temperature": 70}
    >>> small = msf.load("rosso16").replace(keys)
    >>> load = {"distillate_flow": "99%"}
    >>> change = msf.optimize_transition(small, load, tolerance=0.3, elements=5)
    >>> round(change.time, -1)
    40.0
    """
    held, limits = resolve_shares(plant, held, limits)
    origin = read_steady_origin(plant, start, held)
    return _best_transition(
        read_request(origin, to, objective, duration, tolerance, limits, rates, loops, elements)
    )


def _target(request: Request, first: Snapshot) -> dict[str, float]:
    """The specification of the steady state that the plant will come to."""
    plant, load = request.origin.plant, request.load
    kept = (*request.wiring.commands, "last_distillate_level")
    held = {}
    for group in resolved.freedoms(plant):
        name = next((name for name in (*load, *kept) if name in group), group[0])
        held[name] = load.get(name, first.values[name])
    flows = steady_snapshot(plant, held).values
    for name in held.keys() - set(request.wiring.loops):
        # A tray with no loop keeps its outlet, so its level moves with the square of its flow.
        if q.plain_name(name) in ("distillate_level", "last_distillate_level"):
            flow = name.replace("level", "flow").removeprefix("last_")
            held[name] *= (flows[flow] / first.values[flow]) ** 2
    return held


def _back_off(plant: Plant, name: str, limit: float) -> float:
    """Give how far inside a limit a plan first stays, to allow for its coarse mesh."""
    kind = q.quantity(name, "", plant).kind
    return {u.TEMPERATURE: 0.03, u.LENGTH: 0.003}.get(kind, 5e-4 * abs(limit))


@exclusive
def _best_transition(request: Request) -> Transition:
    """Find the two steady states, refuse a change that cannot be made, and plan the rest."""
    plant, first = request.origin.plant, request.origin.snapshot()
    held = _target(request, first)
    last = steady_snapshot(plant, held)
    for which, end in (("The start", first), ("The new load, with the start's gates,", last)):
        if broken := list(broken_limits(plant, end.values, request.limits)):
            raise InfeasibleError(f"{which} breaks a limit. {' '.join(broken)}")
    before, after = first.values["distillate_flow"], last.values["distillate_flow"]
    if abs(after - before) < 1e-4 * before:
        made = Display.of(plant).show("distillate_flow", after)
        raise InputError(f"The plant makes {made} already.")
    rates = resolved.fastest_rates(plant, first.values)
    if first.values["recycle_flow"] <= 0 and last.values["recycle_flow"] <= 0:
        rates["recycle_flow"] = 0.0
    rates |= request.rates
    _refuse_too_soon(request, first, last, rates)
    _refuse_unstable(request, last)
    moves, changes, run = _plan_and_replay(request, first, last, rates)
    brine = circulating_brine(plant, last.variables)
    target = SteadyState(plant, [], last.values, held, _circulating=brine, _limits=request.limits)
    return Transition(plant, request.objective, moves, changes, target, run, run.warnings)


def _plan_and_replay(
    request: Request, first: Snapshot, last: Snapshot, rates: dict[str, float]
) -> tuple[pd.DataFrame, list[Ramp], Run]:
    """Solve the NLP and replay its plan, backing off from each limit that the replay passes."""
    plant, top = request.origin.plant, "top_brine_temperature"
    before, after = first.values["distillate_flow"], last.values["distillate_flow"]
    width = request.tolerance * abs(after - before)  # half of the band around the new load
    between = min(before, after) - width, max(before, after) + width
    limits = narrowest(request.limits, {"distillate_flow": between})
    least, most = limits["distillate_flow"]
    for name in q.LAST_LEVELS:  # the pumps must keep their suction
        low, high = limits.get(name, (-math.inf, math.inf))
        limits[name] = low if low > 0 else min(first.values[name], last.values[name]) / 2, high
    limited = likely_to_bind(limits, (first.values, last.values))
    back_offs = {name: [_back_off(plant, name, side) for side in limits[name]] for name in limits}
    back_offs["distillate_flow"] = [0.03 * width] * 2
    relative_back_offs = {"band": 0.05, "rate": 0.02}
    plan = None
    for _ in range(_ATTEMPTS):
        tightened = {
            name: _tightened(sides, back_offs[name], first.values[name], last.values[name])
            for name, sides in limits.items()
            if name in limited
        }
        problem = transition_problem(
            plant, request.wiring, first, last, tuple(tightened), request.elements
        )
        reach = width * (1 - relative_back_offs["band"])
        band = max(after - reach, least), min(after + reach, most)
        speeds = rates | {top: rates[top] * (1 - relative_back_offs["rate"])}
        plan = problem.solve(request.objective, request.duration, tightened, band, speeds, plan)
        if not plan.converged:
            raise _failure(request, plan)
        moves, changes = _moves(plan)
        run = _replay(request, changes, plan.time)
        overruns = _overruns(run, limits, plan.time, after, width, rates[top])
        if not overruns:
            return moves, changes, run
        were_limited = set(limited)
        for (name, side), excess in overruns.items():
            if name in relative_back_offs:
                relative_back_offs[name] = min(relative_back_offs[name] + 1.5 * excess, 0.8)
            elif name not in were_limited:  # the stages beside it may well follow
                plain = q.split_stage(name)[1]
                limited |= {other for other in limits if q.split_stage(other)[1] == plain}
            else:
                back_offs[name][side] += 1.5 * excess
    names = ", ".join(dict.fromkeys(name for name, _ in overruns))
    raise SolverError(
        f"No plan was found whose replay keeps every limit ({names}). Try more elements, or start "
        "and end further inside the limits."
    )


def _tightened(sides: Range, back_offs: list[float], *ends: float) -> Range:
    """Draw a limit in by its back-offs, but never so far as to shut out the start or the target."""
    low, high = sides
    low = low + back_offs[_LOW] if math.isfinite(low) else low
    high = high - back_offs[_HIGH] if math.isfinite(high) else high
    return min(low, *ends), max(high, *ends)


def _refuse_too_soon(
    request: Request, first: Snapshot, last: Snapshot, rates: Mapping[str, float]
) -> None:
    show = Display.of(first.plant).show
    for name in MOVED:
        needed = abs(last.values[name] - first.values[name]) / max(rates[name], 1e-300)
        if needed > request.duration:
            raise InfeasibleError(
                f"Cannot arrive in {show(u.TIME, request.duration)}: at its fastest rate, {name} "
                f"alone takes {show(u.TIME, needed)}."
            )


def _refuse_unstable(request: Request, last: Snapshot) -> None:
    """A plan ends with its inputs at rest, and behind drowned gates that may not hold the load."""
    plant, wiring = request.origin.plant, replace(request.wiring, is_capped=False)
    if not has_drowned_gates(plant):
        return
    growth = growth_rate(plant, wiring, last)
    if growth > _DRIFT:
        doubling = Display.of(plant).show(u.TIME, math.log(2) / growth)
        raise InfeasibleError(
            f"The new load is unstable at a constant steam flow: an upset doubles in {doubling}, "
            "so no plan of steam and recycle can hold it. Ramp the set-points in simulate, with "
            "the top_brine_temperature loop closed."
        )


def _failure(request: Request, plan: Plan) -> Exception:
    within = Display.of(request.origin.plant).show(u.TIME, request.duration)
    if plan.status == "Infeasible_Problem_Detected":
        return InfeasibleError(
            f"Cannot arrive in {within} within the limits and rates. Allow a longer duration, "
            "faster rates or a wider tolerance."
        )
    return SolverError(f"IPOPT found no transition that arrives in {within} ({plan.status}).")


def _moves(plan: Plan) -> tuple[pd.DataFrame, list[Ramp]]:
    times = np.linspace(0, plan.time, len(plan.inputs)).round(2)
    moves = pd.DataFrame(np.maximum(plan.inputs, 0), pd.Index(times, name="time"), list(MOVED))
    changes = [
        Ramp(name, float(value), float(begin), duration=float(end - begin))
        for name in MOVED
        for begin, end, value in zip(times, times[1:], moves[name].iloc[1:], strict=False)
    ]
    return moves, changes


def _replay(request: Request, changes: list[Ramp], time: float) -> Run:
    step = 5.0 * max(1, round(time / 1500))
    duration = step * math.ceil(max(2 * time, time + 1800) / step)
    schedule = Schedule(request.origin.plant, changes, duration, step)
    return run_transient(request.origin, request.wiring, schedule, 3, "march", request.limits)


def _overruns(
    run: Run, limits: Mapping[str, Range], time: float, load: float, width: float, rate: float
) -> dict[tuple[str, int], float]:
    """Find by how much a replay passes each limit, by name and side.

    The name `band` stands for the band around the new load, and `rate` for the rate of top brine
    temperature. Their overruns are relative.
    """
    found: dict[tuple[str, int], float] = {}
    for name, (low, high) in limits.items():
        history = run._values[name]
        found[name, _LOW], found[name, _HIGH] = low - history.min(), history.max() - high
    for event in run.events:  # between two rows
        if event.kind == "limit_broken" or event.name in q.HAZARDS:
            name = event.name
            if name not in limits:
                name = q.stage_name(event.stage or 0, name)
            if event.kind != "limit_broken" and limits[name][_LOW] < 0:
                continue  # the call allows it
            side = _HIGH if found[name, _HIGH] > found[name, _LOW] else _LOW
            back_off = _back_off(run.plant, name, limits[name][side])
            found[name, side] = max(found[name, side], back_off)
    table = run.table
    found["band", _HIGH] = (table["distillate_flow"].loc[time:] - load).abs().max() / width - 0.99
    speed = np.abs(np.diff(table["top_brine_temperature"]) / np.diff(table.index))
    found["rate", _HIGH] = speed.max() / rate - 1
    return {key: excess for key, excess in found.items() if excess > 1e-7}
