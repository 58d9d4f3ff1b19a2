"""Broyden's method on many neighbouring square systems at once, with one factorisation for all."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from msf_pyomo.solver.functions import Array, Indices

TOLERANCE = 1e-10
_ITERATIONS = 30


def solve_many(
    residuals: Callable[[Array, Indices], Array], inverse: Callable[[Array], Array], start: Array
) -> Array:
    """Solve a scaled system from each row of `start`. A row that did not converge is NaN.

    `residuals(x, which)` evaluates the systems numbered `which`, and `inverse` applies the inverse
    of one nearby Jacobian to each row. A system whose step outgrows its first is given up, since
    it may be leaving for another branch of solutions.
    """
    solved = np.full(start.shape, np.nan)
    x, which = start, np.arange(len(start))
    steps: list[tuple[Array, Array]] = []  # each with its squared length
    with np.errstate(all="ignore"):
        for _ in range(_ITERATIONS):
            residual = residuals(x, which)
            worst = np.abs(residual).max(axis=1)
            solved[which[worst <= TOLERANCE]] = x[worst <= TOLERANCE]
            going = np.isfinite(worst) & (worst > TOLERANCE)
            if steps:
                (_, first_length), (_, last_length) = steps[0], steps[-1]
                going &= last_length <= first_length
            if not going.any():
                break
            if not going.all():
                x, which, residual = x[going], which[going], residual[going]
                steps = [(step[going], length[going]) for step, length in steps]
            step = _updated(-inverse(residual), steps)
            steps.append((step, np.vecdot(step, step)))
            x = x + step
    return solved


def _updated(step: Array, steps: list[tuple[Array, Array]]) -> Array:
    """Apply Broyden's rank-one updates, which the earlier steps alone determine."""
    for (earlier, length), (later, _) in pairwise(steps):
        step = step + later * (np.vecdot(earlier, step) / length)[:, None]
    if steps:
        last, length = steps[-1]
        step = step / (1 - np.vecdot(last, step) / length)[:, None]
    return step
