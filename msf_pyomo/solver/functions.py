"""A vector function with its exact sparse derivatives, evaluated straight into NumPy arrays."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
# Called with a derivative's name and the function that compiles it, in case it is not stored yet.
DerivativeCache = Callable[[str, Callable[[], ca.Function]], ca.Function]


def column(entries: Any) -> ca.SX:
    """A dense symbolic column, even of no entries or of plain numbers."""
    return ca.densify(ca.vertcat(ca.SX(0, 1), *entries))


class _Buffered:
    """Calls a CasADi function once for each row of its arguments, without converting to DM."""

    def __init__(self, function: ca.Function) -> None:
        self.function = function
        self.pattern = tuple(np.array(i, np.intp) for i in function.sparsity_out(0).get_triplet())
        self._size = function.nnz_out(0)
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

    The `wide_rows` are differentiated separately. A row with most of the variables, beside a
    variable that is in most of the rows, would otherwise take one sweep for each variable.
    """

    has_hessian = True  # if a solver will estimate the Hessian, False leaves it empty
    _wide_rows: Sequence[int] = ()

    def __init__(
        self,
        x: ca.SX,
        p: ca.SX,
        rows: ca.SX,
        wide_rows: Sequence[int] = (),
        cache: DerivativeCache | None = None,
    ) -> None:
        self._cache = cache
        self._symbols, self._wide_rows = (x, p, ca.densify(rows)), list(wide_rows)
        self.row_count: int = rows.numel()
        self.values = _Buffered(ca.Function("f", [x, p], [self.rows]))

    @classmethod
    def of(cls, function: ca.Function, cache: DerivativeCache) -> "Functions":
        """From a compiled `rows(x, p)`, whose symbols are made again only if they are needed."""
        new = cls.__new__(cls)
        new.row_count, new.values, new._cache = function.numel_out(0), _Buffered(function), cache
        return new

    @cached_property
    def _symbols(self) -> tuple[ca.SX, ca.SX, ca.SX]:
        x, p = self.values.function.sx_in()
        return x, p, self.values.function(x, p)

    x = property(lambda self: self._symbols[0])
    p = property(lambda self: self._symbols[1])
    rows = property(lambda self: self._symbols[2])

    def _compiled(self, name: str, make: Callable[[], ca.Function]) -> _Buffered:
        return _Buffered(self._cache(name, make) if self._cache else make())

    @cached_property
    def jacobian(self) -> _Buffered:
        """`jacobian(x, p)`."""

        def make() -> ca.Function:
            if wide := list(self._wide_rows):
                only_wide, others = ca.SX.zeros(self.row_count), ca.SX(self.rows)
                only_wide[wide], others[wide] = self.rows[wide], 0
                matrix = ca.jacobian(only_wide, self.x) + ca.jacobian(others, self.x)
            else:
                matrix = ca.jacobian(self.rows, self.x)
            return ca.Function("f", [self.x, self.p], [matrix])

        return self._compiled("jacobian", make)

    @cached_property
    def hessian(self) -> _Buffered:
        """`hessian(x, p, weights)`: the lower triangle of the Hessian of `weights @ rows`."""

        def make() -> ca.Function:
            weights = ca.SX.sym("w", self.row_count)
            total = ca.dot(weights, self.rows) if self.has_hessian else ca.SX(0)
            full, _ = ca.hessian(total, self.x)
            return ca.Function("f", [self.x, self.p, weights], [ca.tril(full)])

        return self._compiled("hessian", make)

    def dense_jacobian(self, x: Array, p: Array) -> Array:
        """The Jacobian at one point, as a matrix."""
        matrix = np.zeros((self.row_count, len(x)))
        matrix[self.jacobian.pattern] = self.jacobian(x, p)
        return matrix
