"""The station over all its periods as one NLP: a steady state for each unit in each period.

Linear rows couple the states: the demand, the steam available, the tank and the rates of change.
The first three are soft constraints, whose slack variables carry a high penalty. The penalty falls
with time, so the plan of an impossible day meets the demand for as long as it can.
"""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from msf_pyomo.compiled.steady_model import Point
from msf_pyomo.errors import InfeasibleError, SolverError
from msf_pyomo.plant.resolved import fastest_rates
from msf_pyomo.solver import checked
from msf_pyomo.solver.functions import Array
from msf_pyomo.solver.joined import Joined, Links, side_by_side
from msf_pyomo.solver.options import JOINED, SCALED
from msf_pyomo.solver.program import Program
from msf_pyomo.studies.common.limit_screening import Screen, likely_to_bind
from msf_pyomo.studies.dispatch.result import Duty
from msf_pyomo.studies.dispatch.shares import Share
from msf_pyomo.studies.dispatch.station import COST, WATER, Station
from msf_pyomo.studies.optimize.nlp import OBJECTIVE_SIZE, Problem

_PENALTY = 100.0  # the price of missing water, over its usual cost
_NEAR = 0.05  # m: a level's limit that is this near at equal shares is imposed from the first
_TIE_BREAK = 1e-3  # the weight of the cost, while the misses are minimised
_TOLERANCE = 1e-7  # of one unit's flow
# What one unit of each kind of slack variable makes up for, in its scaled row.
_SLACK = {
    "short": 1 / _PENALTY,
    "surplus": 1 / _PENALTY,
    "steam": 0.1 / _PENALTY,
    "tank": 1 / _PENALTY,
}
_Slacks = dict[tuple[str, int], int]  # the variable's column, by kind and period


class TooSlow(InfeasibleError):
    """The rates and limits, which are hard constraints, allow no plan up to the last period."""


@dataclass(frozen=True)
class Plan:
    """`points` and `duties` are in the order of the shares; the arrays are by period.

    `misses` has, by `short`, `surplus`, `steam` and `tank`, what could not be met, in kg/s or kg.
    """

    points: list[Point]
    duties: list[Duty]
    levels: Array
    marginal_costs: Array
    misses: dict[str, Array]


class _Rows:
    """Linear rows, gathered one at a time, and the variables that they add from column `first`."""

    def __init__(self, first: int) -> None:
        self._first = first
        self.variables: list[tuple[float, float, float, float]] = []
        self._entries: list[tuple[int, int, float]] = []
        self._bounds: list[tuple[float, float]] = []

    def variable(self, start: float, low: float, high: float, cost: float = 0.0) -> int:
        self.variables.append((start, low, high, cost))
        return self._first + len(self.variables) - 1

    def add(self, terms: dict[int, float], low: float, high: float) -> int:
        self._entries += [(len(self._bounds), column, factor) for column, factor in terms.items()]
        self._bounds.append((low, high))
        return len(self._bounds) - 1

    def links(self, z: Array) -> Links:
        """The rows as a matrix. Each slack starts at what its row lacks, with the units at z."""
        rows, columns, factors = zip(*self._entries, strict=True)
        shape = len(self._bounds), self._first + len(self.variables)
        bounds, variables = np.array(self._bounds).T, np.array(self.variables).T
        links = Links(csr_array((factors, (rows, columns)), shape), *bounds, *variables)
        values = links.matrix @ np.append(z, links.start)
        lack = np.clip(values, links.row_lower, links.row_upper) - values
        for row, column, factor in self._entries:
            variable = column - self._first
            if variable >= 0 and links.cost[variable]:
                links.start[variable] = np.clip(lack[row] / factor, 0.0, links.upper[variable])
        return links


class StationNlp:
    """The NLP of a station, started from its equal `shares`.

    Flows are scaled by one unit's usual flow, and times by the mean period. With `must_refill`, the
    tank ends no lower than it began. The first `met` periods are known to be feasible, and may miss
    nothing.
    """

    def __init__(
        self, station: Station, shares: list[Share], must_refill: bool = True, met: int = 0
    ) -> None:
        self._station, self._must_refill, self._met = station, must_refill, met
        models = list(dict.fromkeys(share.point.model for share in shares))
        self._order = sorted(range(len(shares)), key=lambda i: models.index(shares[i].point.model))
        self._shares = shares
        sizes = np.array([len(shares[i].point.x) for i in self._order])
        self._offsets = dict(zip(self._order, (sizes.cumsum() - sizes).tolist(), strict=True))
        self._count = int(sizes.sum())
        self._usual = {
            name: float(np.mean([share.point.values[name] for share in shares])) or 1.0
            for name in (WATER, "steam_flow", COST)
        }
        seconds = np.array([period.seconds for period in station.periods])
        self._spans, self._mass = seconds / seconds.mean(), self._usual[WATER] * seconds.mean()
        self._weights = OBJECTIVE_SIZE * self._spans / abs(self._usual[COST])
        self._problems = [
            Problem.of(s.request.plant, s.request.held, s.request.limits) for s in shares
        ]
        self._screens = [
            Screen(
                p.bounds(),
                p.ranges().keys() | likely_to_bind(p.limits, [share.point.values], _NEAR),
            )
            for p, share in zip(self._problems, shares, strict=True)
        ]

    def solve(self) -> Plan:
        """The least cost; or, with `misses`, the nearest that the station can come."""
        plan = self._solve([share.point for share in self._shares])
        if not plan.misses:
            return plan
        # The last of a plant's capacity may cost more than the penalty, so check for a true miss.
        nearest = self._solve(plan.points, _TIE_BREAK)
        return nearest if nearest.misses else self._solve(nearest.points, may_miss=False)

    def _programs(self, starts: list[Point], cost_weight: float) -> list[Program]:
        by_model = defaultdict(list)
        for i in self._order:
            problem, weight = self._problems[i], cost_weight * self._weights[self._shares[i].place]
            by_model[problem.model].append(
                problem.program(starts[i].x, self._screens[i].imposed, COST, weight)
            )
        return [side_by_side(copies) for copies in by_model.values()]

    def _solve(self, starts: list[Point], cost_weight: float = 1.0, may_miss: bool = True) -> Plan:
        rows = _Rows(self._count)
        levels = self._add_tank(rows)
        balances, slacks = self._add_periods(rows, levels, may_miss)
        rates = self._add_rates(rows)
        z = np.concatenate([starts[i].x for i in self._order])
        nlp = Joined(self._programs(starts, cost_weight), rows.links(z))
        outcome = checked.optimise(nlp, SCALED | JOINED, retries=False)
        if outcome.status == checked.INFEASIBLE:
            raise TooSlow(
                f"In {self._station.periods[-1].label}, the units cannot get within their limits "
                "in time: their rates of change are too slow, from the operation that the periods "
                "before need. Lower the demand before it, or allow faster rates."
            )
        if outcome.status not in (checked.SOLVED, checked.WORSE_THAN_START):
            raise SolverError(f"IPOPT found no least-cost plan ({outcome.status}).")
        solutions, extra, prices = nlp.solutions(outcome)
        by_share = dict(zip(self._order, solutions, strict=True))
        found = [
            problem.model.point(problem.plant, by_share[i])
            for i, problem in enumerate(self._problems)
        ]
        broken = {
            name
            for screen, point in zip(self._screens, found, strict=True)
            for name in screen.broken(point.values)
        }
        if broken:  # in every period, or the load would only move on to the next that lacks it
            for screen in self._screens:
                screen.impose(broken)
            return self._solve(starts, cost_weight, may_miss)
        misses = self._misses(slacks, extra)
        points, duties = [], []
        for i, (share, problem) in enumerate(zip(self._shares, self._problems, strict=True)):
            try:
                weight = cost_weight * self._weights[share.place]
                point, limits = problem.optimum(by_share[i], COST, weight, is_strict=not misses)
            except InfeasibleError as error:
                where = self._station.periods[share.place].label
                raise InfeasibleError(f"{share.unit}, in {where}: {error}") from None
            points.append(point)
            duties.append(Duty(share.request.plant, point.values, limits, []))
        for i, before, name, most in rates:
            if abs(points[i].values[name] - points[before].values[name]) > (1 - 1e-5) * most:
                duties[i].rate_limited.append(name)
        masses = extra[np.array(levels, int) - self._count] * self._mass
        marginal = prices[balances] / self._usual[WATER] / self._weights
        return Plan(points, duties, masses, marginal, misses)

    def _misses(self, slacks: _Slacks, extra: Array) -> dict[str, Array]:
        """The slacks that are not zero, in kg/s or kg. `extra` has the added variables."""
        sizes = {"steam": self._usual["steam_flow"], "tank": self._mass}
        misses: dict[str, Array] = {}
        for (kind, k), column in slacks.items():
            missed = extra[column - self._count] * _SLACK[kind]
            if missed > _TOLERANCE:
                by_period = misses.setdefault(kind, np.zeros(len(self._spans)))
                by_period[k] = missed * sizes.get(kind, self._usual[WATER])
        return misses

    def _add_tank(self, rows: _Rows) -> list[int]:
        """Add a variable for the tank's level at the end of each period, and return the columns."""
        tank = self._station.tank
        if tank is None or tank.least == tank.most:
            return []
        sides = tank.start / self._mass, tank.least / self._mass, tank.most / self._mass
        return [rows.variable(*sides) for _ in self._spans]

    def _column(self, i: int, name: str) -> int:
        return self._offsets[i] + self._problems[i].model.column[name]

    def _add_periods(
        self, rows: _Rows, levels: list[int], may_miss: bool
    ) -> tuple[list[int], _Slacks]:
        """Add each period's water balance and steam limit. Returns the balances and the slacks."""
        station, count = self._station, len(self._spans)
        slacks: _Slacks = {}
        members, balances = defaultdict(list), []
        for i, share in enumerate(self._shares):
            members[share.place].append(i)
        start = station.tank.start / self._mass if station.tank else 0.0

        def slack(kind: str, k: int, price: float, sign: int) -> dict[int, float]:
            """Add a slack variable, and return its term of a row."""
            is_open = may_miss and (k >= self._met or kind == "tank")
            most = math.inf if is_open else _TOLERANCE
            slacks[kind, k] = rows.variable(0.0, 0.0, most, OBJECTIVE_SIZE * price)
            return {slacks[kind, k]: sign * _SLACK[kind]}

        for k, (period, span) in enumerate(zip(station.periods, self._spans, strict=True)):
            price = span * (2 - k / count)
            terms = {self._column(i, WATER): 1 / self._usual[WATER] for i in members[k]}
            terms |= slack("short", k, price, 1) | slack("surplus", k, price, -1)
            demand = period.demand / self._usual[WATER]
            if levels:
                terms |= {levels[k]: -1 / span} | ({levels[k - 1]: 1 / span} if k else {})
                demand -= 0.0 if k else start / span
            balances.append(rows.add(terms, demand, demand))
            if math.isfinite(period.steam):
                usual = self._usual["steam_flow"]
                terms = {self._column(i, "steam_flow"): 1 / usual for i in members[k]}
                rows.add(terms | slack("steam", k, price, -1), -math.inf, period.steam / usual)
        if levels and self._must_refill:
            rows.add({levels[-1]: 1.0} | slack("tank", count - 1, 0.9, 1), start, math.inf)
        return balances, slacks

    def _add_rates(self, rows: _Rows) -> list[tuple[int, int, str, float]]:
        """Limit each move to its fastest rate times the length of the period before.

        Most such limits are too wide to bind, and get no row. For each row, this returns the share,
        the share before it, the quantity's name and its largest move.
        """
        added = []
        places = {(share.unit, share.place): i for i, share in enumerate(self._shares)}
        for (unit, k), i in places.items():
            if (before := places.get((unit, k - 1))) is None:
                continue
            values = self._shares[before].point.values
            for name, rate in fastest_rates(self._problems[i].plant, values).items():
                most, size = rate * self._station.periods[k - 1].seconds, max(values[name], 1.0)
                if 0 < most < 2 * size:
                    terms = {self._column(i, name): 1 / size, self._column(before, name): -1 / size}
                    rows.add(terms, -most / size, most / size)
                    added.append((i, before, name, most))
        return added
