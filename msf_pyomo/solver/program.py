"""One nonlinear program, made of copies of one compiled function.

A steady state is one copy. A horizon is a copy for each finite element, and a calibration one
for each reading; copies are coupled by sharing variables.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from msf_pyomo.solver.functions import Array, Functions, Indices

_Terms = tuple[Indices, Array, Indices]


@dataclass
class Program:
    """Minimise `sum(weights * rows)` over z, with bounds on z and on the rows.

    Copy k evaluates `functions.values(z[columns[k]], p[k])`. Arrays over rows have the shape
    (copies, rows). Equal bounds fix an entry of z, and a row with no bounds is no constraint.
    `scale` is the typical size of each entry of z. Rows are scaled by their largest derivative
    at the start, unless `row_scale` gives their multipliers.
    """

    functions: Functions
    columns: Indices
    p: Array
    start: Array
    lower: Array
    upper: Array
    scale: Array
    row_lower: Array
    row_upper: Array
    weights: Array | None = None
    row_scale: Array | None = None


@dataclass
class Solution:
    """Where a solver stopped. `status` is IPOPT's name for why.

    `row_prices` and `prices` are shadow prices: the objective's derivatives with respect to the
    bounds of the rows and of z. They are None where there is no objective.
    """

    z: Array
    rows: Array
    status: str
    converged: bool
    iterations: int
    row_prices: Array | None = None
    prices: Array | None = None


class Nlp(Protocol):
    """What IPOPT and the check of optimality see of a program. `ScaledNlp` says what each is."""

    start: Array
    lower: Array
    upper: Array
    row_lower: Array
    row_upper: Array
    least_size: Array
    least_slope: float

    def objective(self, x: Array) -> float: ...
    def gradient(self, x: Array) -> Array: ...
    def constraints(self, x: Array) -> Array: ...
    def jacobianstructure(self) -> tuple[Indices, Indices]: ...
    def jacobian(self, x: Array) -> Array: ...
    def hessianstructure(self) -> tuple[Indices, Indices]: ...
    def hessian(self, x: Array, multipliers: Array, objective_factor: float) -> Array: ...


class Outcome(NamedTuple):
    """Where a solver left an `Nlp`. A multiplier is positive where a row's upper bound binds."""

    x: Array
    multipliers: Array
    status: str
    iterations: int

    @classmethod
    def unstarted(cls, nlp: Nlp, status: str) -> "Outcome":
        """The outcome of a solve that ended before its first iteration."""
        return cls(nlp.start, np.zeros(len(nlp.row_lower)), status, 0)


def row_scaling(functions: Functions, jacobian: Array, scale: Array) -> Array:
    """Multipliers that bring each row's largest scaled derivative to one, for each copy."""
    rows, columns = functions.jacobian.pattern
    sizes = np.nan_to_num(np.abs(jacobian) * scale[:, columns], posinf=0.0)
    largest = np.zeros((len(jacobian), functions.row_count))
    np.maximum.at(largest.T, rows, sizes.T)
    return 1 / np.where(largest > 1e-30, largest, 1.0)


class ScaledNlp:
    """A program in scaled free variables, with the callbacks that cyipopt asks for.

    Where there is an objective, a row that no free variable enters is left out if it is met, unless
    `keep` marks it: IPOPT would count it against the degrees of freedom. `unmet` lists the others.

    The check of optimality takes a variable to be no smaller than `least_size`, and a row's slope
    to be no less than `least_slope`. That is zero if the program came with a `row_scale`.
    """

    def __init__(self, program: Program, keep: NDArray[np.bool_] | bool = False) -> None:
        self.program = program
        self._functions = functions = program.functions
        self.free = np.flatnonzero(program.lower != program.upper)
        self._scale = program.scale[self.free]
        self._z = np.clip(program.start, program.lower, program.upper)
        self.start = self._z[self.free] / self._scale
        self.lower = program.lower[self.free] / self._scale
        self.upper = program.upper[self.free] / self._scale

        is_auto_scaled = program.row_scale is None
        self.least_size = np.minimum(1.0, np.where(is_auto_scaled, 1.0, 1 / self._scale))
        self.least_slope = float(is_auto_scaled)

        self._cache: dict[str, tuple[Array, Array]] = {}
        row_scale = program.row_scale
        if row_scale is None:
            jacobian = self._evaluate("jacobian", self.start)
            row_scale = row_scaling(functions, jacobian, program.scale[program.columns])
        self._column_of = positions(self.free, len(self._z))[program.columns]
        self.has_objective = program.weights is not None
        is_bounded = np.isfinite(program.row_lower) | np.isfinite(program.row_upper)
        self.unmet: Indices = np.zeros(0, dtype=np.intp)
        if self.has_objective and (is_constant := is_bounded & self._is_constant(keep)).any():
            values = self._evaluate("values", self.start)
            breach = np.abs(np.clip(values, program.row_lower, program.row_upper) - values)
            tolerance = 1e-8 / row_scale if is_auto_scaled else 1e-6
            is_met = breach <= tolerance + 1e-6 * np.abs(values)
            self.unmet = np.flatnonzero(is_constant & ~is_met)
            is_bounded &= ~(is_constant & is_met)
        self.bounded = np.flatnonzero(is_bounded)
        self.row_scale = row_scale.ravel()[self.bounded]
        self.row_lower = program.row_lower.ravel()[self.bounded] * self.row_scale
        self.row_upper = program.row_upper.ravel()[self.bounded] * self.row_scale

        row_of = positions(self.bounded, program.row_lower.size).reshape(program.row_lower.shape)
        local_rows, local_columns = functions.jacobian.pattern
        rows, cols = row_of[:, local_rows].ravel(), self._column_of[:, local_columns].ravel()
        self._entries = np.flatnonzero((rows >= 0) & (cols >= 0))
        self._pattern = rows[self._entries], cols[self._entries]
        self._entry_scale = self.row_scale[self._pattern[0]] * self._scale[self._pattern[1]]
        self._weights = program.weights if program.weights is not None else np.zeros(row_of.shape)
        self._objective_rows = np.flatnonzero(self._weights)

    def _is_constant(self, keep: NDArray[np.bool_] | bool) -> NDArray[np.bool_]:
        """Mark each row that no free variable enters, and that `keep` does not mark."""
        rows, columns = self._functions.jacobian.pattern
        has_free = np.zeros(self.program.row_lower.shape, dtype=bool)
        copies, entries = np.nonzero(self._column_of[:, columns] >= 0)
        has_free[copies, rows[entries]] = True
        return ~(has_free | keep)

    def unscaled(self, x: Array) -> Array:
        """Return the whole of z, fixed entries included, from the scaled free variables."""
        z = self._z.copy()
        z[self.free] = x * self._scale
        return z

    def _evaluate(self, what: str, x: Array) -> Array:
        """Evaluate every copy's `values` or `jacobian`, unless x is the same as last time."""
        if what not in self._cache or not np.array_equal(self._cache[what][0], x):
            point = self.unscaled(x)[self.program.columns]
            self._cache[what] = x.copy(), getattr(self._functions, what)(point, self.program.p)
        return self._cache[what][1]

    def _terms(self, weights: Array) -> _Terms:
        """The Jacobian's entries that a weighted sum of rows takes, their weights and places."""
        rows, columns = self._functions.jacobian.pattern
        used = np.flatnonzero(np.abs(weights).sum(axis=0)[rows])
        return used, weights[:, rows[used]], self.program.columns[:, columns[used]].ravel()

    @cached_property
    def _objective_terms(self) -> _Terms:
        return self._terms(self._weights)

    def _weighted_gradient(self, x: Array, terms: _Terms) -> Array:
        used, weights, places = terms
        slopes = self._evaluate("jacobian", x)[:, used] * weights
        return np.bincount(places, slopes.ravel(), len(self._z)).astype(float)

    def _row_weights(self, multipliers: Array, objective_factor: float) -> Array:
        """The weight of each unscaled row in the Lagrangian."""
        weights = objective_factor * self._weights
        weights.reshape(-1)[self.bounded] += multipliers * self.row_scale
        return weights

    def objective(self, x: Array) -> float:
        """The objective."""
        rows = self._objective_rows
        return float(self._evaluate("values", x).ravel()[rows] @ self._weights.ravel()[rows])

    def gradient(self, x: Array) -> Array:
        """The objective's gradient."""
        if not self._objective_rows.size:
            return np.zeros(len(x))
        return self._weighted_gradient(x, self._objective_terms)[self.free] * self._scale

    def constraints(self, x: Array) -> Array:
        """The bounded rows."""
        return self._evaluate("values", x).ravel()[self.bounded] * self.row_scale

    def jacobianstructure(self) -> tuple[Indices, Indices]:
        """Row and column of each entry of `jacobian`. Entries in the same place add up."""
        return self._pattern

    def jacobian(self, x: Array) -> Array:
        """The constraints' Jacobian."""
        return self._evaluate("jacobian", x).ravel()[self._entries] * self._entry_scale

    @cached_property
    def _hessian_layout(self) -> tuple[tuple[Indices, Indices], Indices, Array]:
        """The Hessian's pattern, which of the copies' entries fill it, and the scale of each."""
        first, second = self._functions.hessian.pattern
        a, b = self._column_of[:, first], self._column_of[:, second]
        # Two arguments that share one variable put both mirror entries on its diagonal.
        twice = ((a == b) & (first != second)).ravel()
        entries = np.flatnonzero((a >= 0) & (b >= 0))
        a, b = a.ravel()[entries], b.ravel()[entries]
        scale = self._scale[a] * self._scale[b] * (1 + twice[entries])
        return (np.maximum(a, b), np.minimum(a, b)), entries, scale

    def hessianstructure(self) -> tuple[Indices, Indices]:
        """Row and column of each entry of `hessian`, in the lower triangle."""
        if not self.has_objective:
            return np.arange(len(self.free)), np.arange(len(self.free))
        pattern, _, _ = self._hessian_layout
        return pattern

    def hessian(self, x: Array, multipliers: Array, objective_factor: float) -> Array:
        """The Lagrangian's Hessian.

        A program without an objective is square, so its Newton step is the same whatever the
        Hessian. The identity spares MUMPS the 2 by 2 pivots of a zero block, and halves its time.
        """
        if not self.has_objective:
            return np.full(len(x), objective_factor)
        _, entries, scale = self._hessian_layout
        point = self.unscaled(x)[self.program.columns]
        weights = self._row_weights(multipliers, objective_factor)
        return self._functions.hessian(point, self.program.p, weights).ravel()[entries] * scale

    def violation(self, x: Array) -> float:
        """The largest scaled breach of a row's bounds; NaN where a row cannot be evaluated."""
        rows = self.constraints(x)
        with np.errstate(invalid="ignore"):
            breach = np.maximum(self.row_lower - rows, rows - self.row_upper)
        return float(np.max(breach, initial=0.0))

    def latest_violation(self) -> float:
        """`violation` at the point where the constraints were last evaluated."""
        return self.violation(self._cache["values"][0]) if "values" in self._cache else np.inf

    def solution(self, outcome: Outcome, converged: bool) -> Solution:
        """Undo the scaling of an outcome, and work out its shadow prices."""
        x, multipliers, status, iterations = outcome
        z, rows = self.unscaled(x), self._evaluate("values", x)
        result = Solution(z, rows, status, converged, iterations)
        if self.has_objective:
            result.row_prices = -self._row_weights(multipliers, 0.0)
            terms = self._terms(self._row_weights(multipliers, 1.0))
            result.prices = self._weighted_gradient(x, terms)
        return result


def positions(chosen: Indices, size: int) -> Indices:
    """For each index below `size`, give its position in `chosen`, or -1 if it is not there."""
    places = np.full(size, -1, dtype=np.int32)
    places[chosen] = np.arange(len(chosen))
    return places  # type: ignore[return-value]
