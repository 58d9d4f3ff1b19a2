"""Normalised left coprime factors, and the largest stability margin that they allow."""

from typing import NamedTuple

import control
import numpy as np
from control import StateSpace
from scipy import linalg

from msf_pyomo.control.realisation import balanced, equilibrated, is_stable, reachable, split
from msf_pyomo.errors import InfeasibleError

_NEGLIGIBLE = 1e-6  # dropping a state moves the margin by at most twice its value
_LEAST_MARGIN = 1e-4


class Factors(NamedTuple):
    """A minimal `system` G = M⁻¹ N, with its Kalman gain and √(I + D D')."""

    system: StateSpace
    observer: np.ndarray
    root: np.ndarray
    max_margin: float

    def pair(self) -> tuple[StateSpace, StateSpace]:
        """N and M, both stable, with N N* + M M* = I at every frequency."""
        g, scale = self.system, linalg.inv(self.root)
        a, c = g.A - self.observer @ g.C, scale @ g.C
        return (
            control.ss(a, g.B - self.observer @ g.D, c, scale @ g.D, 0),
            control.ss(a, -self.observer, c, scale, 0),
        )


def factorise(shaped: StateSpace) -> Factors:
    """Factorise a shaped plant, without the states that feedback would not notice.

    Balancing the two Riccati solutions, not the Gramians, serves unstable plants too, and
    weighs each state by its effect on the closed loop.
    """
    system = equilibrated(shaped)
    _check_hidden_poles(system)
    system, _ = balanced(system, *_riccati_pair(system), _NEGLIGIBLE)
    z, x = _riccati_pair(system)
    max_margin = (1 + np.abs(linalg.eigvals(x @ z)).max(initial=0)) ** -0.5
    if max_margin < _LEAST_MARGIN:
        raise _barely_stabilisable(system)
    r = np.eye(system.noutputs) + system.D @ system.D.T
    observer = (system.B @ system.D.T + z @ system.C.T) @ linalg.inv(r)
    return Factors(system, observer, linalg.sqrtm(r).real, float(max_margin))


def riccati(
    a: np.ndarray, b: np.ndarray, c: np.ndarray, d: np.ndarray, penalty: np.ndarray
) -> np.ndarray | None:
    """The stabilising X for the cost |C x + D v|² + v' diag(penalty) v, or None if there is none.

    SciPy may return a matrix that solves nothing when the penalty is indefinite, so check it.
    """
    if not len(a):
        return np.zeros((0, 0))
    q, r, s = c.T @ c, d.T @ d + np.diag(penalty), c.T @ d
    for balance in (True, False):  # SciPy's own scaling fails on some non-minimal systems
        try:
            x = linalg.solve_continuous_are(a, b, q, r, s=s, balanced=balance)
            feedback = np.linalg.solve(r, b.T @ x + s.T)
        except (linalg.LinAlgError, ValueError):
            continue
        terms = [a.T @ x, x @ a, q, -(x @ b + s) @ feedback]
        size = sum(map(linalg.norm, terms))
        if linalg.norm(sum(terms)) <= 1e-7 * size and is_stable(a - b @ feedback):
            return x
    return None


def _riccati_pair(g: StateSpace) -> tuple[np.ndarray, np.ndarray]:
    """Z and X of the filter and control equations (Phuc et al., eq. 21 and 22)."""
    z = riccati(g.A.T, g.C.T, g.B.T, g.D.T, np.ones(g.noutputs))
    x = riccati(g.A, g.B, g.C, g.D, np.ones(g.ninputs))
    if z is None or x is None:
        raise _barely_stabilisable(g)
    return z, x


def _check_hidden_poles(system: StateSpace) -> None:
    _, part = split(system)
    sides = {
        "no input moves": (part.A, part.B, system.A, system.B),
        "no output shows": (part.A.T, part.C.T, system.A.T, system.C.T),
    }
    for cause, (a, *others) in sides.items():
        basis = reachable(a, *others)
        if basis.shape[1] == len(a):
            continue
        hidden = linalg.null_space(basis.T)
        pole = max(linalg.eigvals(hidden.T @ a @ hidden), key=lambda value: value.real)
        if abs(pole) <= 1e-9 * linalg.norm(system.A, 1):
            raise InfeasibleError(
                f"Cannot stabilise the shaped plant: {cause} its pole at 0. Either the plant has "
                "such an integrator (close that loop first), or the weights have more "
                "integrators than the plant has independent steady gains."
            )
        where = f"{pole.real:.3g}" + (f" ± {abs(pole.imag):.3g}j" if pole.imag else "")
        raise InfeasibleError(
            f"Cannot stabilise the shaped plant: {cause} its pole at {where}. "
            "Choose other inputs or outputs, and see that no weight cancels that pole."
        )


def _barely_stabilisable(system: StateSpace) -> InfeasibleError:
    rightmost = linalg.eigvals(system.A).real.max()
    return InfeasibleError(
        "Cannot stabilise the shaped plant with any usable margin. Its rightmost pole has the "
        f"real part {rightmost:.3g}. Either such a pole is nearly hidden from the inputs or the "
        "outputs (close another loop on it first), or the weights' gain is far too high or low."
    )
