"""The steady state of a plant."""

from collections.abc import Mapping
from typing import Any

from msf_pyomo.compiled.equilibrium import find_steady
from msf_pyomo.compiled.steady_model import Point
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.resolved import Range
from msf_pyomo.reporting.findings import mistaken_recycle, warnings_of
from msf_pyomo.studies.common.bare import noting_bare_numbers
from msf_pyomo.studies.steady.request import Square, read_square
from msf_pyomo.studies.steady.result import SteadyState


@noting_bare_numbers
def solve(plant: Plant, /, **held: Any) -> SteadyState:
    """Return the steady state, with each quantity passed by name held at that value.

    One of `steam_flow`, `steam_temperature`, `top_brine_temperature` and `distillate_flow` fixes
    the heat input, in place of the plant file's choice. Likewise `tube_inlet_temperature` takes
    the place of `tempering_flow`, `cooling_flow` of `seawater_flow`, and `makeup_flow`,
    `makeup_ratio`, `blowdown_flow` or `blowdown_salinity` of `reject_flow`; `steam_pressure` is
    a heat input too, and `circulation_flow` takes the place of `recycle_flow`.

    A limit broken is a warning on the result. Raises InfeasibleError where there is no steady
    state, and SolverError where none could be found.
    """
    return steady_state_of(read_square(plant, held))[0]


def steady_state_of(request: Square, near: Point | None = None) -> tuple[SteadyState, Point]:
    """Solve a request, from a neighbouring state if given. The point is the next `near`."""
    point = find_steady(request.plant, request.held, near)
    return state_of(point, request.held, request.limits), point


def state_of(point: Point, held: Mapping[str, float], limits: Mapping[str, Range]) -> SteadyState:
    """A solved point as a result. `held` is a specification that gives it again."""
    warnings = warnings_of(point.plant, point.values, limits)
    warnings += mistaken_recycle(point.plant, point.values, held)
    return SteadyState(point.plant, warnings, point.values, held)
