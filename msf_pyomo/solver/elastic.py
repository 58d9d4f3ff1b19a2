"""The nearest that a program can come to bounds that it cannot meet."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from msf_pyomo.solver import ipopt
from msf_pyomo.solver.functions import Array, Indices
from msf_pyomo.solver.program import Program, ScaledNlp, Solution


class _Elastic(ScaledNlp):
    """Adds two slack variables to each row that may give way, and charges for them."""

    def __init__(self, program: Program, penalties: Array) -> None:
        self._count = int((program.lower != program.upper).sum())
        super().__init__(program)
        charge = penalties.ravel()[self.bounded]
        soft = np.flatnonzero(charge)
        self._rows, self._signs = np.tile(soft, 2), np.repeat([1.0, -1.0], len(soft))
        self._charge = charge[self._rows]
        rows = ScaledNlp.constraints(self, self.start)[soft]
        breach = np.concatenate([self.row_lower[soft] - rows, rows - self.row_upper[soft]])
        self.start = np.concatenate([self.start, np.maximum(breach, 0.0)])
        self.lower = np.concatenate([self.lower, np.zeros(len(self._rows))])
        self.upper = np.concatenate([self.upper, np.full(len(self._rows), np.inf)])

    def unscaled(self, x: Array) -> Array:
        return super().unscaled(x[: self._count])

    def objective(self, x: Array) -> float:
        return float(self._charge @ x[self._count :])

    def gradient(self, x: Array) -> Array:
        return np.concatenate([np.zeros(self._count), self._charge])

    def constraints(self, x: Array) -> Array:
        slack = np.bincount(self._rows, self._signs * x[self._count :], len(self.bounded))
        return super().constraints(x) + slack

    def jacobianstructure(self) -> tuple[Indices, Indices]:
        rows, columns = super().jacobianstructure()
        slacks = self._count + np.arange(len(self._rows))
        return np.concatenate([rows, self._rows]), np.concatenate([columns, slacks])

    def jacobian(self, x: Array) -> Array:
        return np.concatenate([super().jacobian(x), self._signs])


def nearest(
    program: Program, penalties: Array, options: Mapping[str, Any] | None = None
) -> Solution:
    """Minimise the scaled breaches of the rows, each times its penalty; zero keeps a row hard.

    The prices of the solution show which bounds stand in the way of doing better.
    """
    without_objective = replace(program, weights=np.zeros(penalties.shape))
    return ipopt.solve_scaled(_Elastic(without_objective, penalties), options)
