"""The steady state of a plant."""

from collections.abc import Iterable, Mapping
from typing import Any

from msf_pyomo.compiled.equilibrium import find_steady
from msf_pyomo.compiled.steady_model import Point
from msf_pyomo.plant import resolved
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.resolved import Range
from msf_pyomo.plant.sizes import as_found
from msf_pyomo.reporting.findings import mistaken_recycle, warnings_of
from msf_pyomo.reporting.provenance import recorded
from msf_pyomo.studies.common.instability import steady_instability
from msf_pyomo.studies.common.present import resolve_shares
from msf_pyomo.studies.common.unit_hints import with_unit_hints
from msf_pyomo.studies.steady.pairing import refuse_unpaired
from msf_pyomo.studies.steady.request import SteadyRequest, read_steady_request
from msf_pyomo.studies.steady.result import SteadyState
from msf_pyomo.studies.steady.streams import circulating_brine


@with_unit_hints
@recorded
def solve(plant: Plant, /, *, free: Iterable[str] = (), **held: Any) -> SteadyState:
    """Find the plant's steady state.

    Parameters
    ----------
    plant : Plant
        From `load`.
    free : list of str, optional
        Inputs or plant-file numbers to solve for, each in exchange for one more held quantity.
        The result's `plant` then has the sizes found, and runs at this state.
    **held : float or str
        Quantities to hold, and plant-file keys to change. A value is text with a unit, as
        `"250 t/h"`, a share of the present, as `"90%"`, or a number in kg/s, °C, g/kg, m, kPa or
        kW. A quantity takes the place of the plant file's own of the same group:

        - the heat input: `steam_flow`, `steam_temperature`, `steam_pressure`,
          `top_brine_temperature` or `distillate_flow`
        - the intake: `seawater_flow` or `cooling_flow`
        - the feed: `reject_flow`, `makeup_flow`, `makeup_ratio`, `blowdown_flow` or
          `blowdown_salinity`
        - the recycle: `recycle_flow` or `circulation_flow`
        - the last pool: `last_brine_level` or `drain_coefficient`
        - tempering: `tempering_flow` or `tube_inlet_temperature`

    Returns
    -------
    SteadyState
        A limit that is broken is among its `warnings`.

    Raises
    ------
    InputError
        If a name or a value is wrong, or what is held does not determine one state.
    InfeasibleError
        If there is no such steady state.
    SolverError
        If none could be found.

    Examples
    --------
    >>> plant = msf.load("bay20")
    >>> state = msf.solve(plant, seawater_temperature=25, top_brine_temperature="108 degC")
    >>> round(state["top_brine_temperature"], 1)
    108.0
    >>> larger = msf.solve(plant, free=["recovery.area"], performance_ratio=7.5)
    >>> round(larger["performance_ratio"], 2)
    7.5
    """
    held, _ = resolve_shares(plant, held)
    return steady_state_of(read_steady_request(plant, held, free=free))[0]


def steady_state_of(request: SteadyRequest, near: Point | None = None) -> tuple[SteadyState, Point]:
    """Solve a request, from a neighbouring state if given. The point is the next `near`."""
    if request.free and near is None:
        refuse_unpaired(request)
    point, held = find_steady(request.plant, request.held, near), request.held
    if request.free:
        held = {name: point.values[name] for name in resolved.operating_point(request.plant)}
        held |= {name: value for name, value in request.held.items() if name in held}
    state = state_of(point, held, request.limits)
    state.warnings.extend(steady_instability(state.plant, point, request.held))
    return state, point


def state_of(point: Point, held: Mapping[str, float], limits: Mapping[str, Range]) -> SteadyState:
    """A solved point as a result. `held` is a specification that gives it again."""
    plant, sized = as_found(point.plant, point.values), point.plant._sized
    warnings = warnings_of(plant, point.values, limits)
    warnings += mistaken_recycle(plant, point.values, held)
    held = {name: value for name, value in held.items() if name not in sized}
    brine = circulating_brine(plant, point.variables())
    return SteadyState(
        plant, warnings, point.values, held, _circulating=brine, _sized=sized, _limits=limits
    )
