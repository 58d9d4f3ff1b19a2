"""The steady state of a plant."""

from collections.abc import Mapping
from typing import Any

from msf_pyomo.compiled.equilibrium import find_steady
from msf_pyomo.compiled.steady_model import Point
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.resolved import Range
from msf_pyomo.plant.specification import limits_in_force, read_call, steady_specification
from msf_pyomo.reporting.findings import broken_limits, dry_pumps, extrapolations
from msf_pyomo.studies.steady.result import SteadyState


def solve(plant: Plant, /, **held: Any) -> SteadyState:
    """Return the steady state, with each quantity passed by name held at that value.

    One of `steam_flow`, `steam_temperature`, `top_brine_temperature` and `distillate_flow` fixes
    the heat input, in place of the plant file's choice. Likewise `tube_inlet_temperature` takes
    the place of `tempering_flow`, `cooling_flow` of `seawater_flow`, and `makeup_flow`,
    `makeup_ratio`, `blowdown_flow` or `blowdown_salinity` of `reject_flow`.

    A limit broken is a warning on the result. Raises InfeasibleError where there is no steady
    state, and SolverError where none could be found.
    """
    plant, asked = read_call(plant, held)
    specification = steady_specification(plant, asked)
    limits = limits_in_force(plant)

    return state_of(find_steady(plant, specification), specification, limits)


def warnings_of(point: Point, limits: Mapping[str, Range]) -> list[str]:
    """Limits broken, pumps without suction, and correlations used outside their range."""
    plant, values = point.plant, point.values
    return [
        *broken_limits(plant, values, limits),
        *dry_pumps(plant, values),
        *extrapolations(plant, values),
    ]


def state_of(point: Point, held: Mapping[str, float], limits: Mapping[str, Range]) -> SteadyState:
    """A solved point as a result. `held` is a specification that gives it again."""
    return SteadyState(point.plant, warnings_of(point, limits), point.values, held)
