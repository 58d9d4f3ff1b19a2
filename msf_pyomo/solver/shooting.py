"""Single shooting: a few numbers shape the inputs, and a march eliminates the states.

The elements are those of any other run. Each one's own LU factors carry the sensitivities on, so a
solver sees only the few numbers, and the outputs along the way with their exact derivatives.
"""

from collections.abc import Sequence
from typing import NamedTuple

import casadi as ca
import numpy as np
from scipy.sparse import csr_array

from msf_pyomo.solver.dae import Dae
from msf_pyomo.solver.functions import Array, Functions
from msf_pyomo.solver.newton import Factoriser
from msf_pyomo.solver.stepper import Stepper

_TOLERANCE = 1e-9  # Newton's: its noise must be far below what a search can resolve
_NEAR = 1.0  # in z: further off, a first guess from the sensitivities is worse than none


class Linear(NamedTuple):
    """An array that is `constant + slopes @ z`."""

    constant: Array
    slopes: Array

    def at(self, z: Array) -> Array:
        """Its value."""
        return self.constant + self.slopes @ z


def shooting_element(
    dae: Dae, points: int, moved: Sequence[int], outputs: Sequence[int]
) -> Functions:
    """An element's residuals, then the `outputs` at its end.

    Its x is each point's x, then what the element is given: the starting states, the `moved`
    entries of p at each point, and its length. Its p is the rest of the system's.
    """
    start, length = ca.SX.sym("start", dae.state_count), ca.SX.sym("length")
    xs = [ca.SX.sym("x", dae.size) for _ in range(points)]
    inputs = [ca.SX.sym("input", len(moved)) for _ in range(points)]
    p = ca.SX.sym("p", dae.p.numel())
    ps = [ca.SX(p) for _ in range(points)]
    for at_point, values in zip(ps, inputs, strict=True):
        at_point[list(moved)] = values
    residuals, _ = dae.collocate(start, xs, ps, length)
    readout = ca.Function("readout", [dae.x, dae.p], [dae.outputs.rows[list(outputs)]])
    rows = ca.vertcat(residuals, readout(xs[-1], ps[-1]))
    return Functions(ca.vertcat(*xs, start, *inputs, length), p, rows)


class Shooting:
    """The outputs at the end of each element, as functions of z.

    `element` is the `shooting_element` of the `moved` entries of p. `inputs` gives those entries by
    element and point, and `lengths` the elements' lengths. The system starts at rest, at x and p.
    """

    def __init__(
        self,
        stepper: Stepper,
        element: Functions,
        x: Array,
        p: Array,
        moved: Sequence[int],
        inputs: Linear,
        lengths: Linear,
    ) -> None:
        self._stepper, self._element, self._start, self._p = stepper, element, x, p
        self._moved, self._inputs, self._lengths = list(moved), inputs, lengths
        self._size = len(stepper.fractions) * stepper.dae.size
        rows, columns = element.jacobian.pattern
        self._is_square = (rows < self._size) & (columns < self._size)
        self._factorise = Factoriser(rows[self._is_square], columns[self._is_square], self._size)
        self._marched: tuple[Array, Array | None] | None = None
        # The last z whose sensitivities are known, its elements, and their sensitivities.
        self._anchor: tuple[Array, Array, Array] | None = None

    def outputs(self, z: Array) -> Array:
        """By element and output. NaN where the march fails, so that a search steps back."""
        if (arguments := self._arguments(z)) is None:
            return np.full(
                (len(self._lengths.constant), self._element.row_count - self._size), np.nan
            )
        return self._element.values(arguments, np.tile(self._p, (len(arguments), 1)))[
            :, self._size :
        ]

    def slopes(self, z: Array) -> Array:
        """The outputs' derivatives, by element, output and entry of z."""
        size, dae = self._size, self._stepper.dae
        count = len(self._lengths.constant)
        slopes = np.full((count, self._element.row_count - size, len(z)), np.nan)
        if (arguments := self._arguments(z)) is None:
            return slopes
        jacobians = self._element.jacobian(arguments, np.tile(self._p, (count, 1)))
        rows, columns = self._element.jacobian.pattern
        shape = self._element.row_count, arguments.shape[1]
        matrix = csr_array((np.arange(len(rows), dtype=float) + 1, (rows, columns)), shape)
        order = matrix.data.astype(int) - 1
        of_points, of_states = np.zeros((count, size, len(z))), np.zeros((dae.state_count, len(z)))
        for k, entries in enumerate(jacobians):
            square = entries[self._is_square]
            balance = 1 / np.bincount(rows[self._is_square], np.abs(square), size)
            if (factors := self._factorise(square * balance[rows[self._is_square]])) is None:
                return slopes
            matrix.data = entries[order]
            given = [of_states, self._inputs.slopes[k].reshape(-1, len(z)), self._lengths.slopes[k]]
            moves = np.vstack([of_points[k], *given])
            moves[:size] = of_points[k] = -factors.solve(balance[:, None] * (matrix @ moves)[:size])
            slopes[k] = (matrix @ moves)[size:]
            of_states = of_points[k, -dae.size :][: dae.state_count]
        self._anchor = z.copy(), arguments[:, :size], of_points
        return slopes

    def _arguments(self, z: Array) -> Array | None:
        """The x of `element`, for each element of the march at z."""
        if self._marched is None or not np.array_equal(self._marched[0], z):
            with np.errstate(all="ignore"):
                self._marched = z.copy(), self._march(z)
        return self._marched[1]

    def _march(self, z: Array) -> Array | None:
        dae, points = self._stepper.dae, len(self._stepper.fractions)
        p, x, arguments = np.tile(self._p, (points, 1)), self._start, []
        for k, (inputs, length) in enumerate(
            zip(self._inputs.at(z), self._lengths.at(z), strict=True)
        ):
            p[:, self._moved] = inputs
            guess = np.tile(x, (points, 1))
            if self._anchor and np.abs(z - self._anchor[0]).max() < _NEAR:
                near, solved, sensitivities = self._anchor
                guess = (solved[k] + sensitivities[k] @ (z - near)).reshape(guess.shape)
            if (found := self._stepper.solve(x, guess, p, length, _TOLERANCE)) is None:
                return None
            arguments.append(
                np.concatenate([found.ravel(), x[: dae.state_count], inputs.ravel(), [length]])
            )
            x = found[-1]
        return np.array(arguments)
