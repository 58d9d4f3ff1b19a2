"""Newton's method on one finite element at a time."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse.linalg import SuperLU

from msf_pyomo.solver.dae import Dae, radau
from msf_pyomo.solver.functions import Array
from msf_pyomo.solver.newton import Factoriser

_ITERATIONS = 25
_ROUNDING = 1e-10  # a step so small is not taken, so that noise cannot move a plant at rest
_LEAST_SHARE = 0.3
_SLOW = 0.1  # a step that shrinks by less than this calls for a fresh Jacobian


class Stepper:
    """Solves elements, and reuses the Jacobian's LU factors for as long as Newton converges fast.

    `gradual` lists states that may not lose more than 70 % of their value in one element. Such an
    element is refused, so that the caller shortens it: its polynomial would overshoot a decay that
    ends just above zero.
    """

    def __init__(
        self,
        dae: Dae,
        points: int,
        scale: Array,
        bounds: tuple[Array, Array],
        gradual: Sequence[int] = (),
    ) -> None:
        self.dae, self._gradual = dae, list(gradual)
        self.fractions, _ = radau(points)
        self._element = dae.element(points)
        self._scale = np.tile(scale, points)
        self._lower, self._upper = (np.tile(side, points) for side in bounds)
        rows, columns = self._element.jacobian.pattern
        self._entries = np.flatnonzero(columns >= dae.state_count)
        self._rows, self._columns = rows[self._entries], columns[self._entries] - dae.state_count
        self._factorise = Factoriser(self._rows, self._columns, len(self._scale))
        self._factors: SuperLU | None = None
        self._row_scale = np.ones(len(self._scale))
        self._length = 0.0

    def solve(
        self, start: Array, guess: Array, p: Array, length: float, tolerance: float
    ) -> Array | None:
        """x at each point of the element, or None if Newton fails. `p` has a row for each point."""
        states = self.dae.state_count
        parameters = np.append(p, length)
        x = np.concatenate([start[:states], np.clip(guess.ravel(), self._lower, self._upper)])
        residual = self._element.values(x, parameters)
        is_fresh = self._factors is None or abs(length / self._length - 1) > 0.2
        for _ in range(_ITERATIONS):
            if is_fresh and not self._refresh(x, parameters, length):
                break
            step = self._step(residual)
            size = np.abs(step).max()
            if size <= _ROUNDING:
                return x[states:].reshape(guess.shape)
            for damping in (1.0, 0.5, 0.2, 0.05) if is_fresh else (1.0,):
                trial = x.copy()
                moved = x[states:] - damping * step * self._scale
                trial[states:] = np.clip(moved, self._lower, self._upper)
                trial_residual = self._element.values(trial, parameters)
                remaining = np.abs(self._step(trial_residual)).max()
                if remaining <= tolerance:
                    found = trial[states:].reshape(guess.shape)
                    is_sudden = found[:, self._gradual] < _LEAST_SHARE * start[self._gradual]
                    return None if is_sudden.any() else found
                if remaining < size:
                    break
            else:
                if not is_fresh:
                    is_fresh = True
                    continue
                # Across a kink, such as an actuator's limit, no step looks like progress to the
                # old Jacobian. Cross it and look again.
                trial[states:] = np.clip(x[states:] - step * self._scale, self._lower, self._upper)
                trial_residual = self._element.values(trial, parameters)
            x, residual, is_fresh = trial, trial_residual, not remaining < _SLOW * size
        self._factors = None
        return None

    def _step(self, residual: Array) -> Array:
        assert self._factors is not None
        return self._factors.solve(residual * self._row_scale)

    def _refresh(self, x: Array, parameters: Array, length: float) -> bool:
        """Factorise the scaled Jacobian at x. Returns False if it is singular."""
        entries = self._element.jacobian(x, parameters)[self._entries] * self._scale[self._columns]
        sizes = np.bincount(self._rows, np.abs(entries), len(self._scale))
        self._row_scale = 1 / np.maximum(sizes, 1e-300)
        self._factors = self._factorise(entries * self._row_scale[self._rows])
        self._length = length
        return self._factors is not None
