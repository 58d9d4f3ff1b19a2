"""The plant at its best, for every sea, demand and fouling that a plan may meet.

There are a hundred thousand such cases in a year. A few dozen, as far apart as can be, are
optimised, and the rest are interpolated between them.
"""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.spatial import KDTree

from msf_pyomo.compiled.steady_model import Point
from msf_pyomo.errors import InfeasibleError, SolverError
from msf_pyomo.plant.limits import UNLIMITED
from msf_pyomo.plant.plant import Plant
from msf_pyomo.solver.functions import Array
from msf_pyomo.studies.cleaning.request import WATER
from msf_pyomo.studies.common.progress import progress_bar
from msf_pyomo.studies.optimize.goal import LEAST, MOST, Goal
from msf_pyomo.studies.optimize.nlp import find_optimum
from msf_pyomo.studies.optimize.request import read_request

COST = "operating_cost"
_ROOM = 1e-4  # of the capacity: an optimum at the very capacity would have no room to move
_SAME = 1e-3  # of the cases' spread: nearer cases count as one, and narrower directions as none
_CANDIDATES = 5000


class Best(NamedTuple):
    """The most water that the plant can make, and its cheapest state for the demand or for that."""

    capacity: float
    point: Point

    @property
    def cost(self) -> float:
        """Each second."""
        return self.point.values[COST]


class Running:
    """Optimises cases and interpolates them. A case is a row of values of the `names`."""

    def __init__(
        self,
        plant: Plant,
        names: Sequence[str],
        cases: Array,
        held: Mapping[str, Any],
        limits: Mapping[str, Any] | None,
        free: Iterable[str],
    ) -> None:
        self._plant, self._names, self._asked = plant, list(names), (limits, list(free))
        self._held, self._demand = held, self._names.index(WATER)
        self._centre, spread = cases.mean(axis=0), np.ptp(cases, axis=0)
        scale = np.where(spread > 1e-9 * np.abs(self._centre), spread, np.inf)
        scaled = (cases - self._centre) / scale
        variances, directions = np.linalg.eigh(scaled.T @ scaled)
        self._axes = directions[:, variances > _SAME**2 * variances.max()] / scale[:, None]
        self._places: list[Array] = []
        self._results: list[tuple[float, float]] = []  # capacity and cost of a kg, or NaN
        self._near: dict[str, Point] = {}

    def best(self, case: Array) -> Best:
        """Optimise one case. Raises if the plant cannot run within its limits."""
        settings = dict(zip(self._names, case.tolist(), strict=True))
        demand = settings.pop(WATER)
        request = read_request(
            self._plant, Goal(COST, LEAST), *self._asked, {**self._held, **settings}
        )

        def optimum(goal: Goal, least: float) -> Point:
            low, high = request.limits.get(WATER, UNLIMITED)
            limits = request.limits | {WATER: (max(low, least), high)}
            near = self._near.get(goal.name)
            found = find_optimum(request.plant, goal, request.held, limits, {WATER}, near)
            self._near[goal.name] = found.point
            return found.point

        capacity = optimum(Goal(WATER, MOST), -np.inf).values[WATER]
        return Best(capacity, optimum(request.goal, min(demand, (1 - _ROOM) * capacity)))

    def learn(self, cases: Array, count: int) -> bool:
        """Optimise `count` cases, each the farthest from those known. False if none is new."""
        if not len(cases):
            return False
        before = len(self._places)
        if len(cases) > _CANDIDATES:
            ends = [*cases.argmin(axis=0), *cases.argmax(axis=0)]
            cases = cases[[*ends, *np.random.default_rng(0).choice(len(cases), _CANDIDATES)]]
        places = self._placed(cases)
        apart = KDTree(self._places).query(places)[0] if self._places else np.ones(len(cases))
        with progress_bar(count, "The days ahead", "optima") as bar:
            for _ in range(count):
                if apart[k := apart.argmax()] < _SAME:
                    break
                apart = np.minimum(apart, np.linalg.norm(places - places[k], axis=1))
                result = np.nan, np.nan
                with suppress(InfeasibleError, SolverError):
                    best = self.best(cases[k])
                    result = best.capacity, best.cost / min(cases[k, self._demand], best.capacity)
                self._places.append(places[k])
                self._results.append(result)
                bar.update(1)
        return len(self._places) > before

    @property
    def dimensions(self) -> int:
        """The number of independent ways in which the cases differ."""
        return self._axes.shape[1]

    @property
    def failures(self) -> int:
        """The number of cases with no optimum."""
        return int(np.isnan(self._results)[:, 0].sum())

    def estimate(self, cases: Array) -> tuple[Array, Array]:
        """The capacity, and the cost each second. Near a case with no optimum, both are 0."""
        known, results, places = (
            np.array(self._places),
            np.array(self._results),
            self._placed(cases),
        )
        is_solved = ~np.isnan(results[:, 0])
        found = results[KDTree(known).query(places)[1]]
        if is_solved.sum() > self.dimensions + 1 > 1:
            smooth = RBFInterpolator(known[is_solved], results[is_solved], kernel="cubic")
            found = np.where(np.isnan(found), np.nan, smooth(places))
        capacity, unit_cost = np.nan_to_num(found).T
        return capacity, unit_cost * np.minimum(cases[:, self._demand], capacity)

    def _placed(self, cases: Array) -> Array:
        return (cases - self._centre) @ self._axes if self.dimensions else np.zeros((len(cases), 1))
