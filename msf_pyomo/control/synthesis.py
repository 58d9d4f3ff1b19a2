"""The H-infinity controller of a shaped plant, with one or two degrees of freedom.

The problem is that of Phuc et al., eq. 26. Its inputs, the set-points r and the coprime-factor
disturbance φ, can both be rebuilt from what the controller measures. So the controller is an
exact observer and a full-information law, and each trial cost takes one Riccati equation.
"""

from typing import NamedTuple

import control
import numpy as np
from control import StateSpace
from scipy import linalg

from msf_pyomo.control.coprime import Factors, riccati
from msf_pyomo.control.realisation import is_stable
from msf_pyomo.errors import SolverError


class _Problem(NamedTuple):
    """dx/dt = a x + b [w, u] with the penalised signals c x + d [w, u], where w = [r, φ].

    The measurements, as many as w has entries, are c_measured x + d_measured [w, u].
    """

    a: np.ndarray
    b: np.ndarray
    c: np.ndarray
    d: np.ndarray
    c_measured: np.ndarray
    d_measured: np.ndarray


def synthesise(
    factors: Factors, reference: StateSpace | None, matching: float, backoff: float
) -> tuple[StateSpace, float]:
    """The controller at `backoff` times the least cost, and that least cost.

    It takes [set-points, outputs] if there is a reference model and else the outputs alone, and
    its output goes to the shaped plant with no change of sign.
    """
    problem = _problem(factors, reference, matching)
    least = 1 / factors.max_margin
    if reference is not None:
        least = _least_cost(problem, least)
    law = _law(problem, backoff * least)
    if law is None:
        raise SolverError(
            f"Found no controller at {backoff:g} times the least cost: the problem is too "
            "ill-conditioned. Raise backoff, or bring the weighted gain nearer 1 at crossover."
        )
    return _with_observer(problem, law), least


def _problem(factors: Factors, reference: StateSpace | None, matching: float) -> _Problem:
    g, root = factors.system, factors.root
    n, m, p = g.nstates, g.ninputs, g.noutputs
    b = np.hstack([factors.observer @ root, g.B])
    y = np.hstack([root, g.D])
    c, d = np.vstack([np.zeros((m, n)), g.C]), np.vstack([np.eye(m, p + m, p), y])
    if reference is None:
        return _Problem(g.A, b, c, d, g.C, y)
    k = reference.nstates
    return _Problem(
        a=linalg.block_diag(g.A, reference.A),
        b=np.block([[np.zeros((n, p)), b], [reference.B, np.zeros((k, p + m))]]),
        c=np.block([[c, np.zeros((m + p, k))], [matching * g.C, -(matching**2) * reference.C]]),
        d=np.block([[np.zeros((m + p, p)), d], [-(matching**2) * reference.D, matching * y]]),
        c_measured=np.block([[np.zeros((p, n + k))], [g.C, np.zeros((p, k))]]),
        d_measured=linalg.block_diag(matching * np.eye(p), y),
    )


def _law(problem: _Problem, cost: float) -> np.ndarray | None:
    """F such that u = F [x, w] keeps the gain from w below `cost`, or None if none does."""
    a, b, c, d, c_measured, _ = problem
    w = len(c_measured)
    dw, du, bu = d[:, :w], d[:, w:], b[:, w:]
    if linalg.norm(dw - du @ linalg.pinv(du) @ dw, 2) >= cost:  # already at infinite frequency
        return None
    scale = np.r_[np.full(w, 1 / cost), np.ones(du.shape[1])]
    x = riccati(a, b * scale, c, d * scale, np.r_[-np.ones(w), np.zeros(du.shape[1])])
    if x is None:
        return None
    law = -np.linalg.solve(du.T @ du, np.hstack([bu.T @ x + du.T @ c, du.T @ dw]))
    # Stability here is equivalent to X ≥ 0, and needs no tolerance on a singular X.
    return law if is_stable(a + bu @ law[:, : len(a)]) else None


def _least_cost(problem: _Problem, low: float) -> float:
    """Bisect upwards from the cost of robustness alone."""
    high = 2 * low
    while _law(problem, high) is None:
        low, high = high, 2 * high
        if high > 1e8:
            raise SolverError(
                "Found no controller that follows the reference model at any cost. Lower "
                "matching, or bring the weighted gain nearer 1 at crossover."
            )
    while high > low * (1 + 1e-4):
        middle = (low + high) / 2
        low, high = (middle, high) if _law(problem, middle) is None else (low, middle)
    return high


def _with_observer(problem: _Problem, law: np.ndarray) -> StateSpace:
    """Solve the law and the measurement equation together for w and u."""
    a, b, _, _, c_measured, d_measured = problem
    n, w, m = len(a), len(c_measured), len(law)
    signals = np.linalg.solve(
        np.block([[d_measured], [-law[:, n:], np.eye(m)]]),
        np.block([[-c_measured, np.eye(w)], [law[:, :n], np.zeros((m, w))]]),
    )
    by_state, by_measurement = signals[:, :n], signals[:, n:]
    return control.ss(a + b @ by_state, b @ by_measurement, by_state[w:], by_measurement[w:], 0)
