"""Newton's method on the optimality (KKT) conditions, when it is known which bounds are active.

It refines an optimum that IPOPT has nearly found, or moves an optimum to that of a neighbouring
problem. It only proposes a point, which `checked` then tests. The arrays `of_rows` and `of_x` give
the active bound of each row and each variable: -1 for the lower, 1 for the upper and 0 for none.
"""

import numpy as np
from scipy.sparse.linalg import SuperLU

from msf_pyomo.solver.functions import Array, Indices
from msf_pyomo.solver.newton import Factoriser
from msf_pyomo.solver.optimality import lagrangian_gradient
from msf_pyomo.solver.program import Outcome, ScaledNlp, positions

_STEPS = 12
_CONVERGED = 1e-11  # the last step, in scaled variables
_FLAT = 1e7  # the inverse of the least curvature that tells one optimum from its surroundings
_ROUNDING = 1e-11


def binding(nlp: ScaledNlp, x: Array, multipliers: Array) -> tuple[Array, Array]:
    """Tell which bounds are active at a point that IPOPT found. Returns `of_rows` and `of_x`.

    There, each multiplier times the distance to its bound equals the small barrier parameter. So a
    bound is taken to be active if its multiplier is the larger of the two.
    """

    def sides(prices: Array, at: Array, lower: Array, upper: Array) -> Array:
        on_upper = (prices > 0) & (prices > upper - at)
        return on_upper.astype(float) - ((prices < 0) & (-prices > at - lower))

    of_rows = sides(multipliers, nlp.constraints(x), nlp.row_lower, nlp.row_upper)
    return of_rows, sides(-lagrangian_gradient(nlp, x, multipliers), x, nlp.lower, nlp.upper)


class _KktSystem:
    """Each `active` row equals its target, and the Lagrangian is stationary in the `free` x."""

    def __init__(self, nlp: ScaledNlp, active: Indices, targets: Array, free: Indices) -> None:
        self.nlp, self.rows, self.targets, self.free = nlp, active, targets, free
        n, m = len(free), len(active)
        self.freedoms = n - m
        row_of, column_of = positions(active, len(nlp.row_lower)), positions(free, len(nlp.start))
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
        """Factorise the system's matrix at a point. None if it is singular."""
        slopes = self.nlp.jacobian(x)[self._slopes]
        if not self.freedoms:
            return self._factorise(slopes)
        curvatures = self.nlp.hessian(x, multipliers, 1.0)
        entries = [curvatures[self._curvatures], curvatures[self._mirrored], slopes, slopes]
        return self._factorise(np.concatenate(entries))

    def step(self, factors: SuperLU, x: Array, multipliers: Array) -> tuple[Array, Array]:
        """Return Newton's step in the free variables and in the active rows' multipliers."""
        gaps = self.targets - self.nlp.constraints(x)[self.rows]
        if not self.freedoms:
            return factors.solve(gaps), np.zeros(len(gaps))
        gradient = lagrangian_gradient(self.nlp, x, multipliers)[self.free]
        both = factors.solve(np.concatenate([-gradient, gaps]))
        return both[: len(self.free)], both[len(self.free) :]

    def is_minimum(self, factors: SuperLU) -> bool:
        """Whether the objective curves upwards in every direction that the active rows allow.

        Solving the system for a probe vector multiplies that by the inverse of the reduced Hessian,
        so one probe for each degree of freedom shows the signs of the curvatures.
        """
        count = len(self.free)
        probes = np.cos(np.outer(np.arange(1, count + 1) ** 2, np.arange(1, self.freedoms + 1)))
        moves = factors.solve(np.vstack([probes, np.zeros((len(self.rows), self.freedoms))]))
        inverse_curvatures = np.linalg.eigvalsh(probes.T @ moves[:count])
        return bool(inverse_curvatures.min() > 0 and inverse_curvatures.max() < _FLAT * count)


@np.errstate(all="ignore")
def settle(
    nlp: ScaledNlp, x: Array, multipliers: Array, of_rows: Array, of_x: Array, reach: float
) -> Outcome | None:
    """Find the strict local optimum at which exactly the given bounds are active.

    Returns None if there is none within `reach` of x, in any scaled variable.
    """
    is_inequality = nlp.row_lower != nlp.row_upper
    rows, free = np.flatnonzero((of_rows != 0) | ~is_inequality), np.flatnonzero(of_x == 0)
    if len(rows) > len(free):
        return None
    targets = np.where(of_rows > 0, nlp.row_upper, nlp.row_lower)[rows]
    kkt, start = _KktSystem(nlp, rows, targets, free), x
    x = np.where(of_x > 0, nlp.upper, np.where(of_x < 0, nlp.lower, x))
    y, factors, before = np.zeros(len(multipliers)), None, np.inf
    y[rows] = multipliers[rows]
    for _ in range(_STEPS):
        if not (factors := factors or kkt.factors(x, y)):
            return None
        dx, dy = kkt.step(factors, x, y)
        x[free] += dx
        y[rows] += dy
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
        y[rows] = -factors.solve(nlp.gradient(x)[free], "T")
    elif not kkt.is_minimum(factors):
        return None
    values = nlp.constraints(x)
    breaches = nlp.row_lower - values, values - nlp.row_upper, nlp.lower - x, x - nlp.upper
    wrong_signs = -(of_rows * y)[is_inequality], of_x * lagrangian_gradient(nlp, x, y)
    is_valid = np.concatenate([*breaches, *wrong_signs]).max() <= _ROUNDING
    return Outcome(x, y, "Solve_Succeeded", 0) if is_valid else None
