"""An index-1 differential-algebraic system, and its collocation on one finite element."""

import functools
from collections.abc import Sequence
from functools import cached_property

import casadi as ca
import numpy as np

from msf_pyomo.solver.functions import Array, DerivativeCache, Functions


@functools.cache
def radau(points: int) -> tuple[Array, Array]:
    """The Radau scheme on the unit interval, as pyomo.dae has it.

    Returns the points, and the matrix that gives the derivative at each from the values at the
    start and at the points. They are worked out here, so that a stored plant needs no Pyomo.
    """
    legendre = np.polynomial.Legendre.basis
    roots = (legendre(points, (0, 1)) - legendre(points - 1, (0, 1))).roots()
    nodes = np.concatenate([[0.0], np.sort(roots)[:-1], [1.0]])
    gaps = nodes[:, None] - nodes + np.eye(len(nodes))
    weights = gaps.prod(axis=1)  # barycentric, but inverted
    derivative = weights[:, None] / weights / gaps
    derivative -= np.diag(derivative.sum(axis=1))  # that of a constant is zero
    return nodes[1:], derivative[1:]


class Dae:
    """`residuals(x, rates, p) = 0`, where `rates` are the derivatives of the first entries of x.

    `cache` keeps the Jacobian by all three, which a linearisation needs.
    """

    def __init__(
        self,
        x: ca.SX,
        rates: ca.SX,
        p: ca.SX,
        residuals: ca.SX,
        outputs: ca.SX,
        cache: DerivativeCache | None = None,
    ) -> None:
        self.x, self.rates, self.p, self.residuals = x, rates, p, residuals
        self.size: int = x.numel()
        self.state_count: int = rates.numel()
        self.outputs = Functions(x, p, outputs)
        self.point = ca.Function("point", [x, rates, p], [residuals])
        self._elements: dict[int, Functions] = {}
        self._cache = cache

    def collocate(
        self, start: ca.SX, points: Sequence[ca.SX], parameters: Sequence[ca.SX], length: ca.SX
    ) -> tuple[ca.SX, list[ca.SX]]:
        """The residuals of one element that begins at the states `start`, and the points' rates."""
        changes = ca.horzcat(*(point[: self.state_count] - start for point in points))
        _, derivatives = radau(len(points))
        rates = ca.horzsplit(changes @ ca.DM(derivatives[:, 1:].T) / length)
        at_points = zip(points, rates, parameters, strict=True)
        return ca.vertcat(*(self.point(*arguments) for arguments in at_points)), rates

    def element(self, points: int) -> Functions:
        """One element. Its x is the starting states, then each point's x.

        Its p is each point's p, then the element's length.
        """
        if points not in self._elements:
            start, length = ca.SX.sym("start", self.state_count), ca.SX.sym("length")
            xs = [ca.SX.sym("x", self.size) for _ in range(points)]
            ps = [ca.SX.sym("p", self.p.numel()) for _ in range(points)]
            residuals, _ = self.collocate(start, xs, ps, length)
            x, p = ca.vertcat(start, *xs), ca.vertcat(*ps, length)
            self._elements[points] = Functions(x, p, residuals)
        return self._elements[points]

    @cached_property
    def _sensitivities(self) -> Functions:
        everything = ca.vertcat(self.x, self.rates, self.p)
        rows = ca.vertcat(self.residuals, self.outputs.rows)
        return Functions(everything, ca.SX(0, 1), rows, cache=self._cache)

    def linearise(self, x: Array, p: Array, inputs: Array, outputs: list[int]) -> tuple[Array, ...]:
        """A, B, C and D at a steady state, with the algebraic unknowns eliminated.

        `inputs` has a column for each input: the direction in which it moves p.
        """
        n, states = self.size, self.state_count
        point = np.concatenate([x, np.zeros(states), p])
        jacobian = self._sensitivities.dense_jacobian(point, np.zeros(0))
        jacobian = jacobian[[*range(n), *(n + row for row in outputs)]]
        given = np.hstack([jacobian[:, :states], jacobian[:, n + states :] @ inputs])
        implied = jacobian[:, states : n + states]  # the algebraic unknowns, then the rates
        balance = 1 / np.abs(implied[:n]).max(axis=1, keepdims=True)
        response = -np.linalg.solve(balance * implied[:n], balance * given[:n])
        dynamics, readout = response[n - states :], given[n:] + implied[n:] @ response
        return dynamics[:, :states], dynamics[:, states:], readout[:, :states], readout[:, states:]
