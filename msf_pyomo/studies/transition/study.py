"""The best way from one load to another."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from msf_pyomo.compiled.validity import describe
from msf_pyomo.errors import InfeasibleError, SolverError
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.resolved import Range
from msf_pyomo.quantities import units as u, vocabulary as q
from msf_pyomo.quantities.display import Display
from msf_pyomo.reporting.provenance import recorded
from msf_pyomo.solver.exclusive import exclusive
from msf_pyomo.studies.common.present import resolve_shares
from msf_pyomo.studies.common.unit_hints import with_unit_hints
from msf_pyomo.studies.simulate.changes import Value
from msf_pyomo.studies.simulate.events import Event
from msf_pyomo.studies.simulate.origin import read_steady_origin
from msf_pyomo.studies.simulate.result import Run, describe_events
from msf_pyomo.studies.steady.result import SteadyState
from msf_pyomo.studies.steady.streams import circulating_brine
from msf_pyomo.studies.transition.change import WATER, Change, find_change
from msf_pyomo.studies.transition.flows import FlowPlanner
from msf_pyomo.studies.transition.ramps import RampPlanner
from msf_pyomo.studies.transition.replay import Planner, plan_and_replay
from msf_pyomo.studies.transition.request import Request, read_request
from msf_pyomo.studies.transition.result import Transition


@with_unit_hints
@recorded
def optimize_transition(
    plant: Plant,
    /,
    to: Mapping[str, Value] | SteadyState,
    objective: str = "time",
    *,
    duration: Value | None = None,
    tolerance: float = 0.05,
    limits: Mapping[str, tuple[Any, Any]] | None = None,
    rates: Mapping[str, Value] | None = None,
    loops: Iterable[str] | None = None,
    start: SteadyState | None = None,
    elements: int = 30,
    by: str = "flows",
    **held: Any,
) -> Transition:
    """Plan the best change from one load to another.

    It starts from `solve(plant, **held)` or `start`, and keeps those gates. The plant has arrived
    once all that is moved is at rest and the distillate stays within `tolerance` of its new value.
    On the way, production stays between the two loads, and the limits and rates hold. The plan is
    replayed on a finer mesh, and tightened until the replay keeps the limits too.

    Parameters
    ----------
    plant : Plant
        From `load`.
    to : dict or SteadyState
        The new load, such as `{"distillate_flow": "750 t/h"}`, where `"90%"` is a share of the
        start's value. By set-points, it may be an optimum or any steady state. A `distillate_flow`
        or a `steam_flow` is then met at the best performance ratio, and other names are set while
        the rest stay. By flows, it is one heat specification, and a new `recycle_flow` if wanted.
    objective : str, default "time"
        `time`, to arrive soonest, or `steam`, to arrive at `duration` on the least steam.
    by : str, default "flows"
        `setpoints` plans a few ramps of the set-points with the loops closed, as an operator makes
        a change. Where an end rests on a limit, the way may pass it by under 5 mm or 0.2 %, and a
        warning says so. `flows` plans steam and recycle with the top brine's loop open.
    duration : float or str, optional
        The latest arrival: in s, or text with a unit. By default it is 4 h by set-points and 1 h by
        flows. It must be given for `steam`.
    tolerance : float, default 0.05
        How near the distillate must stay to its new value, as a share of its change.
    limits : dict, optional
        Maps names to `(low, high)`, over the plant file's, as for `optimize`.
    rates : dict, optional
        The fastest change of `steam_flow`, `recycle_flow` or `top_brine_temperature`, such as
        `"2 K/min"`, over the plant file's. By set-points, any other set-point may have one too. A
        number is in kg/s or K, each second.
    loops : list of str, optional
        The PI loops to close, as for `simulate`.
    start : SteadyState, optional
        The steady state to begin at.
    elements : int, default 30
        The plan's finite elements, from 5 to 300. By flows, each is a straight piece of the plan.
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
        If either end breaks a limit, or the plant cannot arrive in time. By flows, also if the new
        load is unstable at a constant steam flow.
    SolverError
        If no plan could be found whose replay keeps the limits.

    Examples
    --------
    >>> load = {"distillate_flow": "90%"}
    >>> change = msf.optimize_transition(msf.load("bay20"), load, by="setpoints")
    >>> change.time < 900, change.loops[0]
    (True, 'top_brine_temperature')
    """
    held, limits = resolve_shares(plant, held, limits)
    origin = read_steady_origin(plant, start, held)
    request = read_request(
        origin, to, objective, duration, tolerance, limits, rates, loops, elements, by
    )
    try:
        return _best_transition(request)
    except (InfeasibleError, SolverError) as error:
        if not request.by_setpoints:
            error.args = (f'{error} Try by="setpoints" (--by setpoints), with the loops closed.',)
        raise


@exclusive
def _best_transition(request: Request) -> Transition:
    change = find_change(request)
    planner: Planner = RampPlanner(change) if request.by_setpoints else FlowPlanner(change)
    _refuse_too_soon(change, planner.moved)
    moves, changes, run = plan_and_replay(change, planner)
    plant, last = change.plant, change.last
    if request.by_setpoints:
        run = _with_allowances_told(run, request.limits)
    warnings = [*_departures_from_goal(change, run), *run.warnings]
    brine = circulating_brine(plant, last.variables)
    target = SteadyState(
        plant, [], last.values, change.held, _circulating=brine, _limits=request.limits
    )
    by = "setpoints" if request.by_setpoints else "flows"
    return Transition(
        plant,
        request.objective,
        moves,
        changes,
        target,
        run,
        warnings,
        by,
        list(request.wiring.loops),
    )


def _refuse_too_soon(change: Change, moved: Iterable[str]) -> None:
    show, longest = Display.of(change.plant).show, change.request.duration
    for name in moved:
        if (needed := change.least_time(name)) > longest:
            raise InfeasibleError(
                f"Cannot arrive in {show(u.TIME, longest)}: at its fastest rate, {name} "
                f"alone takes {show(u.TIME, needed)}."
            )


def _departures_from_goal(change: Change, run: Run) -> Iterator[str]:
    """Where `to` is a state, the ways in which the plan is not what that state was made for."""
    goal, made = change.request.goal, change.last.values[WATER]
    if goal is None:
        return
    if abs(made / goal[WATER] - 1) > 1e-4:
        here, there = Display.of(change.plant).apart(WATER, made, goal[WATER])
        yield f"On the start's gates, those set-points make {here} of distillate, not {there}."
    passed = [
        q.split_stage(name)[1]
        for name, sides in goal._limits.items()
        if sides != change.request.limits.get(name)
        and not all(q.is_within(value, *sides) for value in (run[name].min(), run[name].max()))
    ]
    if passed:
        names = ", ".join(dict.fromkeys(passed))
        yield f"The way passes the target's own limits on {names}. To keep them, pass limits."


def _with_allowances_told(run: Run, limits: Mapping[str, Range]) -> Run:
    """The replay, with one warning for all the `limits` that it passes within their allowance."""
    worst: dict[str, tuple[float, str]] = {}
    for name, (low, high) in limits.items():
        history, plain = run._values[name], q.split_stage(name)[1]
        for excess, limit in ((low - history.min(), low), (history.max() - high, high)):
            if excess > q.tolerance(limit):
                worst[plain] = max(worst.get(plain, (0.0, "")), (excess, name))
    slight = [event for event in run.events if _is_allowed(event, run._limits, limits)]
    told = describe_events(run.plant, slight, run._times[-1])
    warnings = [text for text in run.warnings if text not in told]
    if worst:
        show = Display.of(run.plant).show_change
        # A digit far below any instrument's would only distract.
        passed = (
            f"{describe(name)} by {show(name, max(by, 1e-3), 2)}" for by, name in worst.values()
        )
        note = "The change starts or ends on a limit, and on the way passes it by at most: "
        warnings.insert(0, f"{note}{'; '.join(passed)}.")
    events = [event for event in run.events if event not in slight]
    return replace(run, events=events, warnings=warnings, _limits=limits)


def _is_allowed(event: Event, allowed: Mapping[str, Range], limits: Mapping[str, Range]) -> bool:
    """Whether an event is a hazard that only the allowance of its limit lets in."""
    name = q.stage_name(event.stage or 0, event.name)
    return event.name in q.HAZARDS and allowed[name][0] < 0 <= limits[name][0]
