"""Optimal Hankel-norm approximation (Glover, 1984)."""

from dataclasses import dataclass
from typing import Any

import control
import numpy as np
from control import StateSpace
from scipy import linalg

from msf_pyomo.control.arguments import read_order, read_system
from msf_pyomo.control.loops import peak_gain
from msf_pyomo.control.realisation import balanced, equilibrated, gain, is_stable, separated, split
from msf_pyomo.control.stored import Stored
from msf_pyomo.errors import InputError, SolverError

_NOISE = 1e-8  # Hankel singular values below this share of the largest are rounding errors
_TIE = 1e-6  # values this close are one repeated value


@dataclass(frozen=True, repr=False, eq=False)
class Reduction:
    """A system with fewer states, from `hankel_reduce`.

    Attributes
    ----------
    error_bound : float
        The most that the response of `system` differs from the original's, at any frequency.
    hankel_values : numpy.ndarray
        The Hankel singular values of the original's stable part, largest first.

    Examples
    --------
    With `reduction` from the example of `hankel_reduce`:

    >>> print(f"{reduction.error_bound:.0e}", len(reduction.hankel_values))
    3e-06 3
    """

    error_bound: float
    hankel_values: np.ndarray
    _system: Stored

    @property
    def system(self) -> StateSpace:
        """The reduced system, with the original's signal names."""
        return self._system.load()

    def __repr__(self) -> str:
        return f"Reduction to order {self.system.nstates}: error at most {self.error_bound:.3g}"


def hankel_reduce(system: Any, order: int) -> Reduction:
    """Find the closest system in the Hankel norm that has at most `order` states.

    Parameters
    ----------
    system : control.StateSpace or control.TransferFunction
        In continuous time. Scale its inputs and outputs alike first.
    order : int
        The most states to keep. Integrators and unstable poles are kept exactly, and count towards
        it.

    Returns
    -------
    Reduction
        The reduced system, and a bound on its error.

    Raises
    ------
    InputError
        If an argument is wrong, or `order` is below the number of integrators and unstable poles.
    SolverError
        If rounding errors swamp the states that would be dropped.

    Examples
    --------
    >>> import control
    >>> s = control.tf("s")
    >>> reduction = msf.control.hankel_reduce(1 / ((s + 1) * (s + 2) * (s + 50)), order=2)
    >>> reduction.system.nstates
    2
    """
    original, order = read_system(system, "system"), read_order(order)
    stable, unstable = split(equilibrated(original))
    if order < unstable.nstates:
        raise InputError(
            f"order = {order} is too low: the system has {unstable.nstates} integrators or "
            "unstable poles, and all are kept."
        )
    reduced, values = _minimal(stable)
    bound = 2 * values[reduced.nstates :].sum()
    if order - unstable.nstates < reduced.nstates:
        near, error = _all_pass_step(reduced, values, order - unstable.nstates)
        reduced, mirrored = _causal_parts(near)
        constant, rest = _nearest_constant(mirrored)
        reduced, bound = reduced + gain(constant), bound + error + rest
    if reduced.nstates + unstable.nstates > order or not is_stable(reduced.A):
        raise SolverError(
            f"Cannot reduce to order {order}: rounding errors swamp the states that would be "
            "dropped. Ask for a lower order."
        )
    bound = max(bound, peak_gain(stable - reduced))  # the theory knows nothing of rounding
    names = {"inputs": original.input_labels, "outputs": original.output_labels}
    return Reduction(float(bound), values, Stored.of(reduced + unstable, **names))


def _minimal(system: StateSpace) -> tuple[StateSpace, np.ndarray]:
    """A balanced minimal realisation of a stable system, and all its Hankel singular values."""
    if not system.nstates:
        return system, np.empty(0)
    system = equilibrated(system)
    controllability = linalg.solve_continuous_lyapunov(system.A, -system.B @ system.B.T)
    observability = linalg.solve_continuous_lyapunov(system.A.T, -system.C.T @ system.C)
    largest = np.sqrt(np.abs(linalg.eigvals(controllability @ observability)).max())
    return balanced(system, controllability, observability, _NOISE * largest)


def _all_pass_step(system: StateSpace, values: np.ndarray, order: int) -> tuple[StateSpace, float]:
    """A system with at most `order` stable poles, and its distance σ from this balanced one."""
    values = values[: system.nstates]
    sigma = values[order]
    tied = np.abs(values - sigma) <= _TIE * sigma
    u = -linalg.pinv(system.C[:, tied].T, rtol=_TIE) @ system.B[tied]
    if tied.all():
        return gain(system.D - sigma * u), sigma
    a, b, c, s = system.A[np.ix_(~tied, ~tied)], system.B[~tied], system.C[:, ~tied], values[~tied]
    # Glover's Γ = Σ² − σ², shared between rows and columns so that the result stays balanced.
    right = np.abs(s**2 - sigma**2) ** -0.5
    left = (np.sign(s - sigma) * right)[:, None]
    near = control.ss(
        left * (sigma**2 * a.T + s[:, None] * a * s - sigma * c.T @ u @ b.T) * right,
        left * (s[:, None] * b + sigma * c.T @ u),
        (c * s + sigma * u @ b.T) * right,
        system.D - sigma * u,
        0,
    )
    return near, sigma


def _causal_parts(system: StateSpace) -> tuple[StateSpace, StateSpace]:
    """The stable part, and the unstable part F(s) as the stable F(−s)."""
    stable, unstable = separated(system, 0.0)
    return stable, control.ss(-unstable.A, unstable.B, -unstable.C, unstable.D, 0)


def _nearest_constant(system: StateSpace) -> tuple[np.ndarray, float]:
    """A matrix near a stable system, and a bound on their distance.

    Adding it in place of the discarded unstable part halves the error bound.
    """
    bound = 0.0
    while system.nstates:
        system, values = _minimal(system)
        bound += 2 * values[system.nstates :].sum()
        if system.nstates:
            system, error = _all_pass_step(system, values, system.nstates - 1)
            bound += error
    return system.D, bound
