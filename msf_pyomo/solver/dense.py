"""A program of a few variables whose every evaluation is dear, as that of a march is.

An interior point must walk its barrier down, at an evaluation a step. An active set needs a third
as many, so SciPy's SLSQP proposes the point here. The usual check of optimality decides.
"""

import functools
from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize, nnls

from msf_pyomo.solver.checked import INFEASIBLE, SOLVED, UNCHECKED
from msf_pyomo.solver.functions import Array, Indices
from msf_pyomo.solver.optimality import is_optimal
from msf_pyomo.solver.program import Outcome

_PENALTIES = (30.0, 300.0, 3000.0)  # on the worst breach: one must exceed the multipliers' sum
_BREACH, _OPTIMAL = 1e-5, 2e-3  # the check's tolerances
_ACTIVE = 1e-3  # a bound within this distance may have a multiplier
_FAR = 1e2  # stands for a value that cannot be evaluated, so that the line search steps back


class DenseNlp:
    """The variables, the objective and the rows must all be of about unit size.

    `values(x)` gives the objective and then the rows, and `slopes(x)` their derivatives.
    """

    least_slope = 1.0

    def __init__(
        self,
        values: Callable[[Array], Array],
        slopes: Callable[[Array], Array],
        start: Array,
        bounds: tuple[Array, Array],
        row_bounds: tuple[Array, Array],
    ) -> None:
        self.values, self.slopes = _remembering(values), _remembering(slopes)
        (self.lower, self.upper), (self.row_lower, self.row_upper) = bounds, row_bounds
        self.start, self.least_size = np.clip(start, *bounds), np.ones(len(start))

    def objective(self, x: Array) -> float:
        return float(self.values(x)[0])

    def gradient(self, x: Array) -> Array:
        return self.slopes(x)[0]

    def constraints(self, x: Array) -> Array:
        return self.values(x)[1:]

    def jacobianstructure(self) -> tuple[Indices, Indices]:
        return np.divmod(np.arange(len(self.row_lower) * len(self.start)), len(self.start))

    def jacobian(self, x: Array) -> Array:
        return self.slopes(x)[1:].ravel()

    def hessianstructure(self) -> tuple[Indices, Indices]:
        return np.zeros(0, np.intp), np.zeros(0, np.intp)

    def hessian(self, x: Array, multipliers: Array, objective_factor: float) -> Array:
        return np.zeros(0)

    def breaches(self, x: Array) -> Array:
        """How far each row is outside its bounds: below zero where it is inside."""
        rows = self.constraints(x)
        return np.nan_to_num(np.maximum(self.row_lower - rows, rows - self.row_upper), nan=_FAR)


def _remembering(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """A solver asks several things of each point."""
    by_bytes = functools.lru_cache(maxsize=4)(lambda key: function(np.frombuffer(key)))
    return lambda x: by_bytes(np.asarray(x, float).tobytes())


def solve(nlp: DenseNlp) -> Outcome:
    """The status is `SOLVED` only for a point that has passed the check.

    It is `INFEASIBLE` where a higher penalty hardly lessens the worst breach. The point is then the
    one whose worst breach is least, of those nearby.
    """
    x, iterations, breach = nlp.start, 0, np.inf
    for penalty in _PENALTIES:
        x, steps = _elastic_minimum(nlp, x, penalty)
        iterations += steps
        before, breach = breach, nlp.breaches(x).max()
        if breach <= _BREACH:
            multipliers = _multipliers(nlp, x)
            if is_optimal(nlp, x, multipliers, _OPTIMAL, _BREACH):
                return Outcome(x, multipliers, SOLVED, iterations)
        elif breach > 0.9 * before and before > _BREACH:
            break
    status = INFEASIBLE if _ACTIVE < breach < _FAR else UNCHECKED
    return Outcome(x, np.zeros(len(nlp.row_lower)), status, iterations)


def _elastic_minimum(nlp: DenseNlp, start: Array, penalty: float) -> tuple[Array, int]:
    """Minimise the objective plus a penalty on one slack, by which every row may give way.

    The linearised rows can then always be met, which SLSQP needs.
    """
    has_lower, has_upper = np.isfinite(nlp.row_lower), np.isfinite(nlp.row_upper)

    def margins(point: Array) -> Array:
        rows = nlp.constraints(point[:-1])
        sides = [(rows - nlp.row_lower)[has_lower], (nlp.row_upper - rows)[has_upper]]
        return np.nan_to_num(np.concatenate(sides), nan=-_FAR) + point[-1]

    def margin_slopes(point: Array) -> Array:
        slopes = nlp.slopes(point[:-1])[1:]
        sides = np.vstack([slopes[has_lower], -slopes[has_upper]])
        return np.column_stack([sides, np.ones(len(sides))])

    found = minimize(
        lambda point: np.nan_to_num(nlp.objective(point[:-1]), nan=_FAR) + penalty * point[-1],
        np.append(start, max(nlp.breaches(start).max(), 0.0)),
        jac=lambda point: np.append(nlp.gradient(point[:-1]), penalty),
        bounds=[*zip(nlp.lower, nlp.upper, strict=True), (0.0, np.inf)],
        constraints={"type": "ineq", "fun": margins, "jac": margin_slopes},
        method="SLSQP",
        options={"ftol": 1e-6, "maxiter": 50},
    )
    return np.clip(found.x[:-1], nlp.lower, nlp.upper), found.nit


def _multipliers(nlp: DenseNlp, x: Array) -> Array:
    """The rows' multipliers, of the right signs, that best cancel the objective's gradient."""
    values = np.append(nlp.constraints(x), x)
    slopes = np.vstack([nlp.slopes(x)[1:], np.eye(len(x))])
    at_upper = np.flatnonzero(np.append(nlp.row_upper, nlp.upper) - values < _ACTIVE)
    at_lower = np.flatnonzero(values - np.append(nlp.row_lower, nlp.lower) < _ACTIVE)
    active, signs = (
        np.append(at_upper, at_lower),
        np.repeat([1, -1], [len(at_upper), len(at_lower)]),
    )
    if not active.size or not np.isfinite(slopes).all():
        return np.zeros(len(nlp.row_lower))
    sizes, _ = nnls(slopes[active].T * signs, -nlp.gradient(x), maxiter=50 * len(active))
    return np.bincount(active, signs * sizes, len(values)).astype(float)[: len(nlp.row_lower)]
