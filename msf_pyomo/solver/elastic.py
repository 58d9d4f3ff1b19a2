"""The elastic form of a program: its rows may be violated, at a penalty in the objective.

Each such row gets two slack variables, one for each direction. The rows are then linearly
independent whatever they were before, and a feasible point always exists.
"""

import numpy as np

from msf_pyomo.solver.functions import Array, Indices
from msf_pyomo.solver.optimality import Sizes
from msf_pyomo.solver.program import Nlp, Outcome


class Elastic:
    """`inner`, scaled by `sizes`, plus each row's violation times its penalty.

    A penalty of zero keeps a row hard. The variables are those of `inner` and then the slacks, each
    scaled so that it adds to the objective with a weight of one.
    """

    def __init__(self, inner: Nlp, start: Array, penalties: Array, sizes: Sizes) -> None:
        self._inner, self._sizes, self._count = inner, sizes, len(start)
        soft = np.flatnonzero(penalties)
        self._rows = np.tile(soft, 2)
        self._slack_slopes = np.concatenate([1 / penalties[soft], -1 / penalties[soft]])
        self.row_lower, self.row_upper = inner.row_lower / sizes.rows, inner.row_upper / sizes.rows
        rows = inner.constraints(start) / sizes.rows
        breach = (np.clip(rows, self.row_lower, self.row_upper) - rows)[self._rows]
        self.start = np.concatenate([start / sizes.x, np.fmax(breach / self._slack_slopes, 0.0)])
        self.lower = np.concatenate([inner.lower / sizes.x, np.zeros(len(self._rows))])
        self.upper = np.concatenate([inner.upper / sizes.x, np.full(len(self._rows), np.inf)])
        self.least_size, self.least_slope = np.ones(len(self.start)), inner.least_slope

    def _inner_x(self, x: Array) -> Array:
        return x[: self._count] * self._sizes.x

    def _inner_multipliers(self, multipliers: Array) -> Array:
        return multipliers * self._sizes.objective / self._sizes.rows

    def of_inner(self, outcome: Outcome) -> Outcome:
        """The same outcome, in the inner program's variables and multipliers."""
        x = np.clip(self._inner_x(outcome.x), self._inner.lower, self._inner.upper)
        return outcome._replace(x=x, multipliers=self._inner_multipliers(outcome.multipliers))

    def objective(self, x: Array) -> float:
        value = self._inner.objective(self._inner_x(x)) / self._sizes.objective
        return value + float(x[self._count :].sum())

    def gradient(self, x: Array) -> Array:
        slopes = self._inner.gradient(self._inner_x(x)) * self._sizes.x / self._sizes.objective
        return np.concatenate([slopes, np.ones(len(self._rows))])

    def constraints(self, x: Array) -> Array:
        slack = np.bincount(self._rows, self._slack_slopes * x[self._count :], len(self.row_lower))
        return self._inner.constraints(self._inner_x(x)) / self._sizes.rows + slack

    def jacobianstructure(self) -> tuple[Indices, Indices]:
        rows, columns = self._inner.jacobianstructure()
        slacks = self._count + np.arange(len(self._rows))
        return np.concatenate([rows, self._rows]), np.concatenate([columns, slacks])

    def jacobian(self, x: Array) -> Array:
        rows, columns = self._inner.jacobianstructure()
        entries = self._inner.jacobian(self._inner_x(x)) * self._sizes.x[columns]
        return np.concatenate([entries / self._sizes.rows[rows], self._slack_slopes])

    def hessianstructure(self) -> tuple[Indices, Indices]:
        return self._inner.hessianstructure()

    def hessian(self, x: Array, multipliers: Array, objective_factor: float) -> Array:
        first, second = self._inner.hessianstructure()
        multipliers = self._inner_multipliers(multipliers)
        entries = self._inner.hessian(self._inner_x(x), multipliers, objective_factor)
        return entries * self._sizes.x[first] * self._sizes.x[second] / self._sizes.objective
