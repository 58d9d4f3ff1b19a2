"""Newton's method on the conditions of optimality, for an optimum whose binding limits are known.

It sharpens what IPOPT has nearly found, and carries an optimum over to a neighbouring problem. It
only proposes a point: the check of optimality decides.
"""

import numpy as np
from scipy.sparse.linalg import SuperLU

from msf_pyomo.solver.functions import Array
from msf_pyomo.solver.newton import Factoriser
from msf_pyomo.solver.program import Outcome, ScaledNlp

_STEPS = 12
_CONVERGED = 1e-11  # the last step, in scaled variables
_FLAT = 1e7  # the inverse of the least curvature that tells one optimum from its surroundings
_ROUNDING = 1e-11


def lagrangian_gradient(nlp: ScaledNlp, x: Array, multipliers: Array) -> Array:
    """The Lagrangian's gradient: positive where a variable rests on its lower bound."""
    rows, columns = nlp.jacobianstructure()
    return nlp.gradient(x) + np.bincount(columns, nlp.jacobian(x) * multipliers[rows], len(x))


def binding(nlp: ScaledNlp, x: Array, multipliers: Array) -> tuple[Array, Array]:
    """Of a barrier's point: -1, 0 or 1 for the bound that each row and each variable is on.

    The product of a price and its distance is the barrier's small weight, so the larger tells.
    """

    def sides(prices: Array, at: Array, lower: Array, upper: Array) -> Array:
        return 1.0 * (prices > upper - at) * (prices > 0) - (-prices > at - lower) * (prices < 0)

    of_rows = sides(multipliers, nlp.constraints(x), nlp.row_lower, nlp.row_upper)
    return of_rows, sides(-lagrangian_gradient(nlp, x, multipliers), x, nlp.lower, nlp.upper)


class _KktSystem:
    """The rows that hold, and stationarity in the variables that are on no bound."""

    def __init__(self, nlp: ScaledNlp, of_rows: Array, of_x: Array) -> None:
        self.nlp = nlp
        self.rows = np.flatnonzero((of_rows != 0) | (nlp.row_lower == nlp.row_upper))
        self.free = np.flatnonzero(of_x == 0)
        self.targets = np.where(of_rows > 0, nlp.row_upper, nlp.row_lower)[self.rows]
        n, m = len(self.free), len(self.rows)
        self.freedoms = n - m
        row_of, column_of = np.full(len(of_rows), -1), np.full(len(of_x), -1)
        row_of[self.rows], column_of[self.free] = np.arange(m), np.arange(n)
        rows, columns = nlp.jacobianstructure()
        self._slopes = np.flatnonzero((row_of[rows] >= 0) & (column_of[columns] >= 0))
        r, c = row_of[rows[self._slopes]], column_of[columns[self._slopes]]
        if not self.freedoms:  # at a vertex, the rows alone fix the point
            self._factorise = Factoriser(r, c, n)
            return
        a, b = (column_of[index] for index in nlp.hessianstructure())
        self._curvatures = np.flatnonzero((a >= 0) & (b >= 0))
        a, b = a[self._curvatures], b[self._curvatures]
        self._mirrored = self._curvatures[a != b]
        first, second = [a, b[a != b], n + r, c], [b, a[a != b], c, n + r]
        self._factorise = Factoriser(np.concatenate(first), np.concatenate(second), n + m)

    def factors(self, x: Array, multipliers: Array) -> SuperLU | None:
        slopes = self.nlp.jacobian(x)[self._slopes]
        if not self.freedoms:
            return self._factorise(slopes)
        curvatures = self.nlp.hessian(x, multipliers, 1.0)
        entries = [curvatures[self._curvatures], curvatures[self._mirrored], slopes, slopes]
        return self._factorise(np.concatenate(entries))

    def step(self, factors: SuperLU, x: Array, multipliers: Array) -> tuple[Array, Array]:
        """Of the free variables, and of the multipliers."""
        gaps = self.targets - self.nlp.constraints(x)[self.rows]
        if not self.freedoms:
            return factors.solve(gaps), np.zeros(len(gaps))
        both = factors.solve(
            np.concatenate([-lagrangian_gradient(self.nlp, x, multipliers)[self.free], gaps])
        )
        return both[: len(self.free)], both[len(self.free) :]

    def is_minimum(self, factors: SuperLU) -> bool:
        """Whether the objective curves upwards in every direction that the rows leave open.

        A push on the variables moves the point by the inverse of that curvature.
        """
        count = len(self.free)
        probes = np.cos(np.outer(np.arange(1, count + 1) ** 2, np.arange(1, self.freedoms + 1)))
        moves = factors.solve(np.vstack([probes, np.zeros((len(self.rows), self.freedoms))]))[
            :count
        ]
        inverse_curvatures = np.linalg.eigvalsh(probes.T @ moves)
        return bool(inverse_curvatures.min() > 0 and inverse_curvatures.max() < _FLAT * count)


@np.errstate(all="ignore")
def settle(
    nlp: ScaledNlp, x: Array, multipliers: Array, of_rows: Array, of_x: Array, reach: float
) -> Outcome | None:
    """The strict local optimum, within `reach` of x, at which just these bounds bind; or None."""
    if np.count_nonzero((of_rows != 0) | (nlp.row_lower == nlp.row_upper)) > np.sum(of_x == 0):
        return None
    kkt, start = _KktSystem(nlp, of_rows, of_x), x
    x = np.where(of_x > 0, nlp.upper, np.where(of_x < 0, nlp.lower, x))
    y, factors, before = np.zeros(len(multipliers)), None, np.inf
    y[kkt.rows] = multipliers[kkt.rows]
    for _ in range(_STEPS):
        if not (factors := factors or kkt.factors(x, y)):
            return None
        dx, dy = kkt.step(factors, x, y)
        x[kkt.free] += dx
        y[kkt.rows] += dy
        if not np.abs(x - start).max() <= reach:
            return None
        if (size := np.abs(dx).max()) <= _CONVERGED and np.abs(dy).max() <= 1e-7:
            break
        # Old factors serve as long as each step is far smaller than the last.
        factors, before = factors if size < 0.02 * min(before, 1.0) else None, size
    else:
        return None
    if not kkt.freedoms:
        if not (factors := kkt.factors(x, y)):
            return None
        y[kkt.rows] = -factors.solve(nlp.gradient(x)[kkt.free], "T")
    elif not kkt.is_minimum(factors):
        return None
    is_inequality, values = nlp.row_lower != nlp.row_upper, nlp.constraints(x)
    breaches = nlp.row_lower - values, values - nlp.row_upper, nlp.lower - x, x - nlp.upper
    wrong_signs = -(of_rows * y)[is_inequality], of_x * lagrangian_gradient(nlp, x, y)
    is_valid = np.concatenate([*breaches, *wrong_signs]).max() <= _ROUNDING
    return Outcome(x, y, "Solve_Succeeded", 0) if is_valid else None
