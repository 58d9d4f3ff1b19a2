"""A plan of steam and recycle flows, with the top brine temperature's loop open."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from msf_pyomo.compiled.linear import growth_rate
from msf_pyomo.errors import InfeasibleError, SolverError
from msf_pyomo.plant.resolved import Range, has_drowned_gates
from msf_pyomo.plant.schema.operation import MOVED
from msf_pyomo.quantities import units as u
from msf_pyomo.quantities.display import Display
from msf_pyomo.solver.checked import INFEASIBLE
from msf_pyomo.studies.simulate.changes import Ramp
from msf_pyomo.studies.transition.change import Change
from msf_pyomo.studies.transition.nlp import Plan, transition_problem

_DRIFT = 2e-4  # 1/s: slower growth does not show in the time for which a plan holds its load


class FlowPlanner:
    """Solves the NLP of all the states, each time from the plan before."""

    moved = MOVED
    rated = ("top_brine_temperature",)  # the results whose rates a replay must check
    level_back_off = 0.003  # m
    band_back_off, least_step = 0.05, 0.0

    def __init__(self, change: Change) -> None:
        self._change = change
        self._latest: Plan | None = None
        _refuse_unstable(change)

    def plan(
        self, limits: Mapping[str, Range], band: Range, rates: Mapping[str, float]
    ) -> tuple[pd.DataFrame, list[Ramp]]:
        """The flows at equally spaced times, and the same as a ramp for each piece."""
        change, request = self._change, self._change.request
        problem = transition_problem(
            change.plant, request.wiring, change.first, change.last, tuple(limits), request.elements
        )
        plan = problem.solve(request.objective, request.duration, limits, band, rates, self._latest)
        within = Display.of(change.plant).show(u.TIME, request.duration)
        if plan.status == INFEASIBLE:
            raise InfeasibleError(
                f"Cannot arrive in {within} within the limits and rates. Allow a longer duration, "
                "faster rates or a wider tolerance."
            )
        if not plan.converged:
            raise SolverError(
                f"IPOPT found no transition that arrives in {within} ({plan.status})."
            )
        self._latest = plan
        times = np.linspace(0, plan.time, len(plan.inputs)).round(2)
        moves = pd.DataFrame(np.maximum(plan.inputs, 0), pd.Index(times, name="time"), list(MOVED))
        changes = [
            Ramp(name, float(value), float(begin), duration=float(end - begin))
            for name in MOVED
            for begin, end, value in zip(times, times[1:], moves[name].iloc[1:], strict=False)
        ]
        return moves, changes


def _refuse_unstable(change: Change) -> None:
    """A plan ends with its inputs at rest, and behind drowned gates that may not hold the load."""
    if not has_drowned_gates(change.plant):
        return
    growth = growth_rate(change.plant, replace(change.request.wiring, is_capped=False), change.last)
    if growth > _DRIFT:
        doubling = Display.of(change.plant).show(u.TIME, math.log(2) / growth)
        raise InfeasibleError(
            f"The new load is unstable at a constant steam flow: an upset doubles in {doubling}, "
            "so no plan of steam and recycle can hold it."
        )
