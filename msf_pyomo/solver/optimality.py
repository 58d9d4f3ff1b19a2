"""Whether a point is an optimum, judged from our own derivatives and not from a solver's status.

The solver's multipliers are not trusted: wrong ones make a true optimum fail, and huge ones, which
could cancel any gradient, count as an error. Each error is divided by the slope of the row or the
objective that it belongs to, so scaling these does not hide it. A slope is the largest change that
moving one variable by its size would cause.
"""

from dataclasses import dataclass

import numpy as np

from msf_pyomo.solver.functions import Array
from msf_pyomo.solver.program import Nlp

_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Sizes:
    """The size of each variable, and the slope of each row and of the objective."""

    x: Array
    rows: Array
    objective: float


def _slopes(nlp: Nlp, x: Array, size: Array | None = None) -> Sizes:
    """Measure the slopes at x. A variable's size is its magnitude, unless `size` is given."""
    size = np.maximum(np.abs(x), nlp.least_size) if size is None else size
    rows, columns = nlp.jacobianstructure()
    largest = np.full(len(nlp.row_lower), nlp.least_slope)
    np.maximum.at(largest, rows, _finite(nlp.jacobian(x) * size[columns]))
    steepest = float(_finite(nlp.gradient(x) * size).max(initial=0.0))
    # One steep term, such as a penalty, must not excuse an error in all the gentle ones.
    return Sizes(size, largest, max(min(steepest, 1.0), 1e-3 * steepest))


def _finite(numbers: Array) -> Array:
    return np.where(np.isfinite(numbers), np.abs(numbers), 0.0)


def sizes_near(nlp: Nlp, x: Array) -> Sizes:
    """The slopes at x, or a little way off where those are larger, but then no more than one.

    A slope can vanish at the solution itself, as the objective's does where nothing binds.
    """
    here = _slopes(nlp, x)
    size = here.x
    # Each variable moves by a different share, so that every difference of two changes too.
    share = 0.25 + 0.25 * (_GOLDEN * np.arange(len(x)) % 1)
    up, down = np.minimum(nlp.upper - x, size), np.minimum(x - nlp.lower, size)
    off = _slopes(nlp, x + share * np.where(up >= down, up, -down), size)

    def larger(at_x: Array | float, further: Array | float) -> Array:
        return np.maximum(at_x, np.where(further > 0, np.minimum(further, 1.0), at_x == 0))

    # Where the curvature is high, the rounding of x limits how well the gradient is known.
    first, second = nlp.hessianstructure()
    curvatures = _finite(nlp.hessian(x, np.zeros(len(here.rows)), 1.0) * size[first] * size[second])
    objective = max(
        float(larger(here.objective, off.objective)), 1e-6 * curvatures.max(initial=0.0)
    )
    return Sizes(size, larger(here.rows, off.rows), objective)


def _infeasibility(nlp: Nlp, x: Array, sizes: Sizes) -> float:
    """The largest relative breach of a bound; NaN where a row cannot be evaluated."""
    rows = nlp.constraints(x)
    of_rows = np.maximum(nlp.row_lower - rows, rows - nlp.row_upper) / sizes.rows
    of_x = np.maximum(nlp.lower - x, x - nlp.upper) / sizes.x
    return float(np.max(np.concatenate([of_rows, of_x]), initial=0.0))


def _gains(slope: Array, at: Array, lower: Array, upper: Array, size: Array) -> Array:
    """What the objective would gain, to first order, from a move down each slope.

    The move ends at the bound that lies downhill, or after one `size`. At an optimum each slope is
    zero or that bound is active. So a gain shows all three faults: no such bound (not stationary),
    a distant one (not complementary), and the other bound active (a multiplier of the wrong sign).
    """
    room = np.abs(np.where(slope > 0, at - lower, upper - at))
    return np.abs(slope) * np.minimum(room, size)


def lagrangian_gradient(nlp: Nlp, x: Array, multipliers: Array) -> Array:
    """The Lagrangian's gradient. At an optimum it is positive where a lower bound binds."""
    rows, columns = nlp.jacobianstructure()
    return nlp.gradient(x) + np.bincount(columns, nlp.jacobian(x) * multipliers[rows], len(x))


def _suboptimality(nlp: Nlp, x: Array, multipliers: Array, sizes: Sizes) -> float:
    """The largest error in stationarity, complementarity and the multipliers' signs."""
    gradient, values = nlp.gradient(x), nlp.constraints(x)
    if not np.isfinite(nlp.objective(x)):
        return np.nan
    if not gradient.any():  # then x is optimal, with multipliers of zero
        return 0.0
    of_x = _gains(lagrangian_gradient(nlp, x, multipliers), x, nlp.lower, nlp.upper, sizes.x)
    of_rows = _gains(-multipliers, values, nlp.row_lower, nlp.row_upper, sizes.rows)
    # A row that is redundant but for rounding can seem active, with a huge multiplier.
    rounding = np.abs(multipliers) * (1e-14 * sizes.rows + 1e-11 * nlp.least_slope)
    rounding /= max(sizes.objective, np.abs(gradient * sizes.x).max())
    errors = of_x / sizes.objective, of_rows / sizes.objective + rounding
    return float(np.concatenate(errors).max())


@np.errstate(all="ignore")
def is_feasible(nlp: Nlp, x: Array, breach: float) -> bool:
    """Whether x meets every bound to within `breach`."""
    return _infeasibility(nlp, x, sizes_near(nlp, x)) <= breach


@np.errstate(all="ignore")
def is_worse_than(nlp: Nlp, x: Array, other: Array, breach: float) -> bool:
    """Whether another point is feasible, and plainly better than x."""
    lead = nlp.objective(x) - nlp.objective(other)
    is_better = lead > 0 and _infeasibility(nlp, other, _slopes(nlp, other)) <= breach
    return is_better and lead > 1e-3 * sizes_near(nlp, other).objective


@np.errstate(all="ignore")
def is_optimal(nlp: Nlp, x: Array, multipliers: Array, tolerance: float, breach: float) -> bool:
    """Whether x is feasible to within `breach`, and a first-order optimum to within `tolerance`."""

    def passes(sizes: Sizes) -> bool:
        is_inside = _infeasibility(nlp, x, sizes) <= breach
        return is_inside and _suboptimality(nlp, x, multipliers, sizes) <= tolerance

    # The slopes at x are the stricter measure, and the solver has just evaluated them.
    return passes(_slopes(nlp, x)) or passes(sizes_near(nlp, x))
