"""Sparse Newton, for a square program that starts near its solution."""

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import SuperLU, splu

from msf_pyomo.solver.functions import Array, Indices
from msf_pyomo.solver.program import Outcome, Program, ScaledNlp, Solution

_TOLERANCE = 1e-11  # on the largest scaled residual
_FACTORISATIONS = 12
_REUSE = 0.02  # LU factors are used again if they shrink the step to this share of the last


class Factoriser:
    """LU factors of square matrices that share one pattern."""

    def __init__(self, rows: Indices, columns: Indices, size: int) -> None:
        places, self._slot = np.unique(columns.astype(np.int64) * size + rows, return_inverse=True)
        starts = np.searchsorted(places, np.arange(size + 1) * size)
        arrays = np.zeros(len(places)), (places % size).astype(np.int32), starts.astype(np.int32)
        self._matrix = csc_array(arrays, shape=(size, size))

    def __call__(self, entries: Array) -> SuperLU | None:
        """Factorise; None for a singular matrix."""
        if not np.isfinite(entries).all():
            return None
        self._matrix.data = np.bincount(self._slot, entries, len(self._matrix.data))
        try:
            return splu(self._matrix)
        except RuntimeError:
            return None


@np.errstate(over="ignore", invalid="ignore")
def solve(program: Program, full_steps_only: bool = False) -> Solution:
    """Take damped Newton steps that stay within the bounds. The caller must check `converged`.

    If `full_steps_only`, only full steps are taken: it gives up where one would be damped or
    clipped.
    """
    nlp = ScaledNlp(program)
    x, multipliers = nlp.start, np.zeros(len(nlp.start))
    if len(x) != len(nlp.bounded):
        raise ValueError(f"Newton got {len(nlp.bounded)} equations in {len(x)} unknowns.")
    factorise, factorisations = Factoriser(*nlp.jacobianstructure(), len(x)), 0
    residual, factors = nlp.constraints(x) - nlp.row_lower, None
    for iteration in range(3 * _FACTORISATIONS + 1):
        if np.abs(residual).max() <= _TOLERANCE:
            x, converged = (x, True) if factors is None else _polish(nlp, factors, x, residual)
            status = "Solve_Succeeded" if converged else "Newton_Failed"
            return nlp.solution(Outcome(x, multipliers, status, iteration), converged)
        if factors is None:
            factorisations += 1
            if factorisations > _FACTORISATIONS or (factors := factorise(nlp.jacobian(x))) is None:
                break
            step = factors.solve(residual)
        if (accepted := _line_search(nlp, factors, x, step, full_steps_only)) is None:
            break
        x, residual, step, is_fast = accepted
        factors = factors if is_fast else None
    return nlp.solution(Outcome(x, multipliers, "Newton_Failed", iteration), False)


def _line_search(
    nlp: ScaledNlp, factors: SuperLU, x: Array, step: Array, full_steps_only: bool
) -> tuple[Array, Array, Array, bool] | None:
    """Damp a step until the step that would follow it is shorter. None if no damping does that.

    Returns the new x, its residual, the next step, and whether that has shrunk enough to use the
    factors again. Judging progress by the next step, not the residual, needs no good row scaling.
    """
    size = np.linalg.norm(step)
    for damping in (1.0,) if full_steps_only else (1.0, 0.5, 0.2, 0.05):
        unclipped = x - damping * step
        trial = np.clip(unclipped, nlp.lower, nlp.upper)
        residual = nlp.constraints(trial) - nlp.row_lower
        next_step = factors.solve(residual)
        next_size = np.linalg.norm(next_step)
        if next_size < size and not (full_steps_only and (trial != unclipped).any()):
            return trial, residual, next_step, bool(next_size < _REUSE * size)
    return None


def _polish(nlp: ScaledNlp, factors: SuperLU, x: Array, residual: Array) -> tuple[Array, bool]:
    """Take two more steps from a solution. Returns the new x, and whether it is still a solution.

    Reused factors leave an error above rounding, from which an unstable plant would drift.
    """
    for _ in range(2):
        x = np.clip(x - factors.solve(residual), nlp.lower, nlp.upper)
        residual = nlp.constraints(x) - nlp.row_lower
    return x, bool(np.abs(residual).max() <= _TOLERANCE)
