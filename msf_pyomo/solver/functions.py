"""A vector function with its exact sparse derivatives, evaluated straight into NumPy arrays."""

from collections.abc import Sequence
from functools import cached_property

import casadi as ca
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]


class _Buffered:
    """Calls a CasADi function once for each row of its arguments, without converting to DM."""

    def __init__(self, inputs: list[ca.SX], output: ca.SX) -> None:
        self.function = ca.Function("f", inputs, [output])
        self.pattern = tuple(np.array(i, dtype=np.intp) for i in output.sparsity().get_triplet())
        self._size = output.nnz()
        self._buffers = {1: self.function.buffer()}  # for one point, and for the last count asked

    def __call__(self, *arguments: Array) -> Array:
        copies = arguments[0].shape[:-1]
        result = np.empty((*copies, self._size))
        if not result.size:
            return result
        count = copies[0] if copies else 1
        if count not in self._buffers:
            self._buffers = {1: self._buffers[1], count: self.function.map(count).buffer()}
        buffer, evaluate = self._buffers[count]
        contiguous = [np.ascontiguousarray(argument, dtype=float) for argument in arguments]
        for i, argument in enumerate(contiguous):
            buffer.set_arg(i, argument.data)
        buffer.set_res(0, result.data)
        evaluate()
        return result


class Functions:
    """`rows(x, p)`, differentiated in x. Each derivative is compiled when first used.

    Every callable takes vectors, or matrices with one row for each point to evaluate, and
    returns likewise. A derivative comes as its nonzeros, which its `pattern` places.

    The rows in `apart` are differentiated by themselves. A row with most of the variables, beside
    a variable that is in most of the rows, would otherwise take one sweep for each variable.
    """

    def __init__(self, x: ca.SX, p: ca.SX, rows: ca.SX, apart: Sequence[int] = ()) -> None:
        self.x, self.p, self.rows = x, p, ca.densify(rows)
        self._apart = list(apart)
        self.is_curved = True  # if a solver will estimate the Hessian, False leaves it empty
        self.row_count: int = rows.numel()
        self.values = _Buffered([x, p], self.rows)

    @cached_property
    def jacobian(self) -> _Buffered:
        """`jacobian(x, p)`."""
        if not self._apart:
            return _Buffered([self.x, self.p], ca.jacobian(self.rows, self.x))
        wide, rest = ca.SX.zeros(self.row_count), ca.SX(self.rows)
        wide[self._apart], rest[self._apart] = self.rows[self._apart], 0
        return _Buffered([self.x, self.p], ca.jacobian(wide, self.x) + ca.jacobian(rest, self.x))

    @cached_property
    def hessian(self) -> _Buffered:
        """`hessian(x, p, weights)`: the lower triangle of the weighted sum of the rows'."""
        weights = ca.SX.sym("w", self.row_count)
        full = ca.hessian(ca.dot(weights, self.rows) if self.is_curved else ca.SX(0), self.x)[0]
        return _Buffered([self.x, self.p, weights], ca.tril(full))

    def dense_jacobian(self, x: Array, p: Array) -> Array:
        """The Jacobian at one point, as a matrix."""
        matrix = np.zeros((self.row_count, len(x)))
        matrix[self.jacobian.pattern] = self.jacobian(x, p)
        return matrix
