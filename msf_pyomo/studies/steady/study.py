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
from msf_pyomo.studies.steady.request import Square, read_square
from msf_pyomo.studies.steady.result import SteadyState
from msf_pyomo.studies.steady.streams import circulating_brine


@with_unit_hints
@recorded
def solve(plant: Plant, /, *, free: Iterable[str] = (), **held: Any) -> SteadyState:
    """Return the steady state, with each quantity passed by name held at that value.

    One of `steam_flow`, `steam_temperature`, `top_brine_temperature` and `distillate_flow` fixes
    the heat input, in place of the plant file's choice. Likewise `tube_inlet_temperature` takes
    the place of `tempering_flow`, `cooling_flow` of `seawater_flow`, and `makeup_flow`,
    `makeup_ratio`, `blowdown_flow` or `blowdown_salinity` of `reject_flow`; `steam_pressure` is
    a heat input too, and `circulation_flow` takes the place of `recycle_flow`.

    Any other quantity can be held in exchange for an input or a plant-file number that is `free`:
    `solve(plant, free=["recovery.area"], performance_ratio=8.5)`. The result's `plant` then has the
    sizes found, and runs at this state.

    A limit broken is a warning on the result. Raises InfeasibleError where there is no steady
    state, and SolverError where none could be found.
    """
    held, _ = resolve_shares(plant, held)
    return steady_state_of(read_square(plant, held, free=free))[0]


def steady_state_of(request: Square, near: Point | None = None) -> tuple[SteadyState, Point]:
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
    return SteadyState(
        plant,
        warnings,
        point.values,
        held,
        _circulating=circulating_brine(plant, point.variables()),
        _sized=sized,
        _limits=limits,
    )
