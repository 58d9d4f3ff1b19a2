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
_SETTLED = 1e-11  # the last step, in scaled variables
_FLAT = 1e7  # the inverse of the least curvature that tells one optimum from its surroundings
_ROUNDING = 1e-11


def forces(nlp: ScaledNlp, x: Array, multipliers: Array) -> Array:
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
    return of_rows, sides(-forces(nlp, x, multipliers), x, nlp.lower, nlp.upper)


class _Conditions:
    """The rows that hold, and stationarity in the variables that are on no bound."""

    def __init__(self, nlp: ScaledNlp, of_rows: Array, of_x: Array) -> None:
        self.nlp = nlp
        self.rows = np.flatnonzero((of_rows != 0) | (nlp.row_lower == nlp.row_upper))
        self.free = np.flatnonzero(of_x == 0)
        self.targets = np.where(of_rows > 0, nlp.row_upper, nlp.row_lower)[self.rows]
        n, m = len(self.free), len(self.rows)
        self.spare = n - m
        row_of, column_of = np.full(len(of_rows), -1), np.full(len(of_x), -1)
        row_of[self.rows], column_of[self.free] = np.arange(m), np.arange(n)
        rows, columns = nlp.jacobianstructure()
        self._slopes = np.flatnonzero((row_of[rows] >= 0) & (column_of[columns] >= 0))
        r, c = row_of[rows[self._slopes]], column_of[columns[self._slopes]]
        if not self.spare:  # at a vertex, the rows alone fix the point
            self._factorise = Factoriser(r, c, n)
            return
        a, b = (column_of[own] for own in nlp.hessianstructure())
        self._bends = np.flatnonzero((a >= 0) & (b >= 0))
        a, b = a[self._bends], b[self._bends]
        self._mirrored = self._bends[a != b]
        first, second = [a, b[a != b], n + r, c], [b, a[a != b], c, n + r]
        self._factorise = Factoriser(np.concatenate(first), np.concatenate(second), n + m)

    def factors(self, x: Array, multipliers: Array) -> SuperLU | None:
        slopes = self.nlp.jacobian(x)[self._slopes]
        if not self.spare:
            return self._factorise(slopes)
        bends = self.nlp.hessian(x, multipliers, 1.0)
        entries = [bends[self._bends], bends[self._mirrored], slopes, slopes]
        return self._factorise(np.concatenate(entries))

    def step(self, factors: SuperLU, x: Array, multipliers: Array) -> tuple[Array, Array]:
        """Of the free variables, and of the multipliers."""
        gaps = self.targets - self.nlp.constraints(x)[self.rows]
        if not self.spare:
            return factors.solve(gaps), np.zeros(len(gaps))
        both = factors.solve(np.concatenate([-forces(self.nlp, x, multipliers)[self.free], gaps]))
        return both[: len(self.free)], both[len(self.free) :]

    def is_a_valley(self, factors: SuperLU) -> bool:
        """Whether the objective curves upwards in every direction that the rows leave open.

        A push on the variables moves the point by the inverse of that curvature.
        """
        count = len(self.free)
        pushes = np.cos(np.outer(np.arange(1, count + 1) ** 2, np.arange(1, self.spare + 1)))
        moves = factors.solve(np.vstack([pushes, np.zeros((len(self.rows), self.spare))]))[:count]
        yields = np.linalg.eigvalsh(pushes.T @ moves)
        return bool(yields.min() > 0 and yields.max() < _FLAT * count)


@np.errstate(all="ignore")
def settle(
    nlp: ScaledNlp, x: Array, multipliers: Array, of_rows: Array, of_x: Array, reach: float
) -> Outcome | None:
    """The strict local optimum, within `reach` of x, at which just these bounds bind; or None."""
    if np.count_nonzero((of_rows != 0) | (nlp.row_lower == nlp.row_upper)) > np.sum(of_x == 0):
        return None
    own, start = _Conditions(nlp, of_rows, of_x), x
    x = np.where(of_x > 0, nlp.upper, np.where(of_x < 0, nlp.lower, x))
    y, factors, before = np.zeros(len(multipliers)), None, np.inf
    y[own.rows] = multipliers[own.rows]
    for _ in range(_STEPS):
        if not (factors := factors or own.factors(x, y)):
            return None
        dx, dy = own.step(factors, x, y)
        x[own.free] += dx
        y[own.rows] += dy
        if not np.abs(x - start).max() <= reach:
            return None
        if (size := np.abs(dx).max()) <= _SETTLED and np.abs(dy).max() <= 1e-7:
            break
        # Old factors serve as long as each step is far smaller than the last.
        factors, before = factors if size < 0.02 * min(before, 1.0) else None, size
    else:
        return None
    if not own.spare:
        if not (factors := own.factors(x, y)):
            return None
        y[own.rows] = -factors.solve(nlp.gradient(x)[own.free], "T")
    elif not own.is_a_valley(factors):
        return None
    is_open, values = nlp.row_lower != nlp.row_upper, nlp.constraints(x)
    breaches = nlp.row_lower - values, values - nlp.row_upper, nlp.lower - x, x - nlp.upper
    wrong_signs = -(of_rows * y)[is_open], of_x * forces(nlp, x, y)
    is_sound = np.concatenate([*breaches, *wrong_signs]).max() <= _ROUNDING
    return Outcome(x, y, "Solve_Succeeded", 0) if is_sound else None
