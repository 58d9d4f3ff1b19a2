"""Each unit's optimum at an equal share of the demand: the plan's baseline and its first guess."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from msf_pyomo.compiled.steady_model import Point
from msf_pyomo.errors import InfeasibleError, SolverError
from msf_pyomo.studies.dispatch.periods import Period
from msf_pyomo.studies.dispatch.station import WATER, Station
from msf_pyomo.studies.optimize.goal import LEAST, MOST, Goal
from msf_pyomo.studies.optimize.nlp import find_optimum
from msf_pyomo.studies.optimize.request import Request

_CLOSE = 0.05  # of the load: so near an optimum is a warm start


@dataclass(frozen=True)
class Share:
    """One unit in the period numbered `place`.

    If its share `is_met`, `point` makes it at least cost. If not, `point` is an end of the unit's
    range of production.
    """

    unit: str
    place: int
    request: Request
    point: Point
    is_met: bool


class Sharing:
    """Finds the equal shares, and caches the optima so that like cases are solved once."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self._found: dict[Any, Point] = {}
        self._latest: dict[str, Point] = {}

    def of(self, place: int, period: Period) -> list[Share]:
        """The shares of one period. Raises InfeasibleError if a unit cannot run at any load."""
        running, shares = self._station.running(period), []
        for unit in running:
            request, water = self._station.request(unit, period), period.demand / len(running)
            try:
                point, is_met = self._nearest(unit, request, water)
            except InfeasibleError as error:
                raise InfeasibleError(
                    f"In {period.label}, {unit} cannot run at any load. {error}"
                ) from None
            shares.append(Share(unit, place, request, point, is_met))
        return shares

    def _nearest(self, unit: str, request: Request, water: float) -> tuple[Point, bool]:
        """The optimum that makes `water` kg/s, or else an end of the range; and whether it is met.

        Proving a share infeasible is slow, so the ends of the range already found are tried first.
        """
        for sign in (LEAST, MOST):
            end = self._found.get(self._key(replace(request, goal=Goal(WATER, sign))))
            if end and sign * (end.values[WATER] - water) > 0:
                return end, False
        held = replace(
            request, held=request.held | {WATER: water}, demands=request.demands | {WATER}
        )
        if water > 0:
            with suppress(InfeasibleError, SolverError):
                self._latest[unit] = self._optimum(unit, held)
                return self._latest[unit], True
        most = self._optimum(unit, replace(request, goal=Goal(WATER, MOST)))
        if most.values[WATER] > water:
            with suppress(InfeasibleError, SolverError):
                return self._optimum(unit, replace(request, goal=Goal(WATER, LEAST))), False
        return most, False

    @staticmethod
    def _key(request: Request) -> Any:
        return request.plant, request.goal, *request.held.items()

    def _optimum(self, unit: str, request: Request) -> Point:
        if (key := self._key(request)) not in self._found:
            problem = request.goal, request.held, request.limits, request.demands
            near = self._latest.get(unit)
            water = request.held.get(WATER, math.nan)
            is_warm = near is not None and math.isclose(near.values[WATER], water, rel_tol=_CLOSE)
            self._found[key] = find_optimum(request.plant, *problem, near, is_warm).point
        return self._found[key]
