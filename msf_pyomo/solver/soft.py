"""Soft constraints: ranges that rows of a program may leave, each at a price.

A soft range is put on a copy of its row, so a row may have several, besides its hard bounds. The
prices are exact penalties: a range is kept exactly unless leaving it gains more than its price.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from msf_pyomo.solver import checked
from msf_pyomo.solver.elastic import Elastic
from msf_pyomo.solver.functions import Array, Functions, Indices
from msf_pyomo.solver.optimality import Sizes
from msf_pyomo.solver.options import SCALED, Options
from msf_pyomo.solver.program import Program, ScaledNlp, Solution


class Soft(NamedTuple):
    """Each unit by which a `row` is outside its range adds `price` to the objective."""

    row: int
    low: float
    high: float
    price: float


class _Derivative:
    """A derivative's function, with the `pattern` of its nonzeros."""

    def __init__(self, function: Any, pattern: tuple[Indices, ...]) -> None:
        self._function, self.pattern = function, pattern

    def __call__(self, *arguments: Array) -> Array:
        return self._function(*arguments)


class _Repeated:
    """Compiled functions with some rows given again at the end, at no cost in compiling."""

    def __init__(self, inner: Functions, rows: Indices) -> None:
        self._inner, self._rows = inner, np.append(np.arange(inner.row_count), rows)
        self.row_count = len(self._rows)
        of_row, of_column = inner.jacobian.pattern
        copies, repeated = np.nonzero(rows[:, None] == of_row)
        entries = np.append(np.arange(len(of_row)), repeated)
        pattern = np.append(of_row, inner.row_count + copies), of_column[entries]
        self.jacobian = _Derivative(lambda x, p: inner.jacobian(x, p)[:, entries], pattern)
        self.hessian = _Derivative(self._hessian, inner.hessian.pattern)

    def values(self, x: Array, p: Array) -> Array:
        return self._inner.values(x, p)[:, self._rows]

    def _hessian(self, x: Array, p: Array, weights: Array) -> Array:
        return self._inner.hessian(x, p, np.bincount(self._rows, weights[0])[None].astype(float))


def solve(program: Program, ranges: Sequence[Soft], options: Options) -> tuple[Solution, Array]:
    """Solve a program of one copy with soft ranges. Also returns each range's shadow price."""
    rows, lows, highs, prices = (np.array(part) for part in zip(*ranges, strict=True))
    count = program.functions.row_count
    weights = np.zeros(count) if program.weights is None else program.weights[0]
    longer = replace(
        program,
        functions=_Repeated(program.functions, rows),  # type: ignore[arg-type]
        row_lower=np.append(program.row_lower, lows)[None],
        row_upper=np.append(program.row_upper, highs)[None],
        weights=np.pad(weights, (0, len(rows)))[None],
    )
    penalties = np.pad(prices, (count, 0))
    nlp = ScaledNlp(longer, keep=penalties[None] > 0)
    as_scaled = Sizes(np.ones(len(nlp.start)), np.ones(len(nlp.bounded)), 1.0)
    elastic = Elastic(nlp, nlp.start, penalties[nlp.bounded] / nlp.row_scale, as_scaled)
    outcome = elastic.of_inner(checked.optimise(elastic, SCALED | {**options}))
    solution = nlp.solution(outcome, outcome.status == checked.SOLVED)
    assert solution.row_prices is not None
    return solution, solution.row_prices[0, count:]
