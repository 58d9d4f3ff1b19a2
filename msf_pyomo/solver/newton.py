"""Sparse Newton, for a square program that starts near its solution."""

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import SuperLU, splu

from msf_pyomo.solver.functions import Array, Indices
from msf_pyomo.solver.program import Outcome, Program, ScaledNlp, Solution

TOLERANCE = 1e-11
_REUSE = 0.02  # factors serve again if they shrink the step to this share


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
def solve(program: Program, iterations: int = 12, is_plain: bool = False) -> Solution:
    """Damped Newton steps that stay within the bounds. Check `converged`.

    If it `is_plain`, it gives up where a step would be damped or cut short.
    """
    nlp = ScaledNlp(program)
    x = nlp.start
    if len(x) != len(nlp.bounded):
        raise ValueError(f"Newton got {len(nlp.bounded)} equations in {len(x)} unknowns.")
    factorise = Factoriser(*nlp.jacobianstructure(), len(x))
    residual, multipliers = nlp.constraints(x) - nlp.row_lower, np.zeros(len(x))
    factors, step = None, x
    for iteration in range(3 * iterations + 1):
        if np.abs(residual).max() <= TOLERANCE:
            # Old factors stop short of rounding, and an unstable plant would drift from there.
            for _ in range(2):
                x = np.clip(x - factors.solve(residual), nlp.lower, nlp.upper) if factors else x
                residual = nlp.constraints(x) - nlp.row_lower
            outcome = Outcome(x, multipliers, "Solve_Succeeded", iteration)
            return nlp.solution(outcome, bool(np.abs(residual).max() <= TOLERANCE))
        if factors is None:
            iterations -= 1
            if iterations < 0 or (factors := factorise(nlp.jacobian(x))) is None:
                break
            step = factors.solve(residual)
        size = np.linalg.norm(step)
        for damping in (1.0,) if is_plain else (1.0, 0.5, 0.2, 0.05):
            trial = np.clip(unclipped := x - damping * step, nlp.lower, nlp.upper)
            residual = nlp.constraints(trial) - nlp.row_lower
            # Judging progress by the next step, not the residual, needs no good row scaling.
            next_step = factors.solve(residual)
            if (left := np.linalg.norm(next_step)) < size and not (
                is_plain and (trial != unclipped).any()
            ):
                break
        else:
            break
        x, step = trial, next_step
        factors = factors if left < _REUSE * size else None
    return nlp.solution(Outcome(x, multipliers, "Newton_Failed", iteration), False)
