"""Changes of state that make a stiff or non-minimal system safe to compute with."""

import control
import numpy as np
from control import StateSpace
from scipy import linalg

EPS = float(np.finfo(float).eps)


def gain(matrix: np.ndarray) -> StateSpace:
    """A system without states."""
    return control.ss([], [], [], matrix, 0)


def projected(system: StateSpace, left: np.ndarray, right: np.ndarray) -> StateSpace:
    """The system in the states `left @ x`, where `left @ right` is the identity."""
    if not len(left):
        return gain(system.D)
    return control.ss(left @ system.A @ right, left @ system.B, system.C @ right, system.D, 0)


def equilibrated(system: StateSpace) -> StateSpace:
    """Rescale each state by a power of two, so that its units no longer matter."""
    if not system.nstates:
        return system
    input_norms, output_norms = linalg.norm(system.B, axis=1), linalg.norm(system.C, axis=0)
    bordered = np.block([[system.A, input_norms[:, None]], [output_norms, 0.0]])
    *_, scale, _ = linalg.lapack.dgebal(bordered, scale=1)
    scale = scale[:-1] / scale[-1]
    return projected(system, np.diag(1 / scale), np.diag(scale))


def is_stable(matrix: np.ndarray) -> bool:
    """Whether every pole lies further left than rounding could have put it."""
    poles = np.linalg.eigvals(matrix)
    return bool(np.all(poles.real < -100 * EPS * np.abs(poles).max(initial=0)))


def split(system: StateSpace) -> tuple[StateSpace, StateSpace]:
    """Split a system into a sum: its stable part, and its integrators and unstable poles."""
    poles, left, right = linalg.eig(system.A, left=True)
    # Rounding moves a repeated pole far: a double integrator may come out as ±1e-8.
    alignment = np.maximum(np.abs(np.sum(left.conj() * right, axis=0)), EPS)
    rounding = np.minimum(1e3 * EPS / alignment, 1e-7) * linalg.norm(system.A, 1)
    edge = poles.real[poles.real >= -rounding].min(initial=0)
    return separated(system, 0.75 * poles.real[poles.real < 2 * edge].max(initial=-np.inf))


def separated(system: StateSpace, boundary: float) -> tuple[StateSpace, StateSpace]:
    """Split a system into a sum: its feedthrough and poles left of `boundary`, and the rest."""
    zero = np.zeros_like(system.D)
    schur, basis, n = linalg.schur(system.A, sort=lambda real, _: real < boundary)
    if n == system.nstates:
        return system, gain(zero)
    if n == 0:
        return gain(system.D), control.ss(system.A, system.B, system.C, zero, 0)
    coupling = linalg.solve_sylvester(schur[:n, :n], -schur[n:, n:], -schur[:n, n:])
    b, c = basis.T @ system.B, system.C @ basis
    return (
        control.ss(schur[:n, :n], b[:n] - coupling @ b[n:], c[:, :n], system.D, 0),
        control.ss(schur[n:, n:], b[n:], c[:, :n] @ coupling + c[:, n:], zero, 0),
    )


def reachable(a: np.ndarray, b: np.ndarray, whole_a: np.ndarray, whole_b: np.ndarray) -> np.ndarray:
    """An orthonormal basis of the states that `b` reaches, in a part split from a whole system.

    The whole system says how large rounding errors are. Pass transposes for the visible states.
    """
    basis = np.zeros((len(a), 0))
    block = b / np.maximum(linalg.norm(whole_b, axis=0), np.finfo(float).tiny)
    while basis.shape[1] < len(a):
        for _ in range(2):  # one pass leaves rounding errors along the basis
            block = block - basis @ (basis.T @ block)
        directions, sizes, _ = linalg.svd(block, full_matrices=False)
        found = directions[:, sizes > 1e-11]
        if not found.size:
            break
        basis = np.hstack([basis, found])
        block = a @ found / (linalg.norm(whole_a, 1) or 1.0)
    return basis


def balanced(
    system: StateSpace, controllability: np.ndarray, observability: np.ndarray, floor: float
) -> tuple[StateSpace, np.ndarray]:
    """Make two Gramians equal and diagonal, and drop the states whose entry is below `floor`.

    Returns the system and the whole diagonal, largest first.
    """
    control_root, observe_root = _root(controllability), _root(observability)
    u, values, vt = linalg.svd(observe_root.T @ control_root)
    kept = values > floor
    scale = values[kept] ** -0.5
    left, right = (observe_root @ u[:, kept] * scale).T, control_root @ vt[kept].T * scale
    return projected(system, left, right), values


def _root(gramian: np.ndarray) -> np.ndarray:
    """R with R R' = gramian. Cholesky's would fail on the singular one of a non-minimal system."""
    values, vectors = linalg.eigh((gramian + gramian.T) / 2)
    return vectors * np.sqrt(np.maximum(values, 0))
