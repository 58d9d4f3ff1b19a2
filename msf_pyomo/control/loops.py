"""Closed loops and their measures."""

import control
import numpy as np
from control import StateSpace
from scipy import linalg

from msf_pyomo.control.realisation import equilibrated, gain, is_stable


def close(plant: StateSpace, controller: StateSpace) -> StateSpace:
    """The loop from [set-points, output disturbances] to the plant's outputs.

    The controller takes the errors, or [set-points, measurements] if it has twice the inputs.
    """
    p, n, k = plant.noutputs, plant.nstates, controller.nstates
    b, d = controller.B, controller.D
    if controller.ninputs == p:
        b, d = np.hstack([b, -b]), np.hstack([d, -d])
    # Each of these is a matrix on [plant states, controller states, set-points, disturbances].
    feedforward = np.hstack([np.zeros((len(d), n)), controller.C, d[:, :p], np.zeros((len(d), p))])
    unforced = np.hstack([plant.C, np.zeros((p, k + p)), np.eye(p)])
    y = np.linalg.solve(np.eye(p) - plant.D @ d[:, p:], unforced + plant.D @ feedforward)
    rates = np.vstack([plant.B @ (feedforward + d[:, p:] @ y), b[:, p:] @ y])
    rates[:n, :n] += plant.A
    rates[n:, n:-p] += np.hstack([controller.A, b[:, :p]])
    return control.ss(rates[:, : n + k], rates[:, n + k :], y[:, : n + k], y[:, n + k :], 0)


def response(system: StateSpace, frequencies: np.ndarray) -> np.ndarray:
    """The frequency response, indexed by frequency, output and input."""
    return np.moveaxis(system(1j * frequencies, squeeze=False), -1, 0)


def singular_values(system: StateSpace, frequencies: np.ndarray) -> np.ndarray:
    """The gains, indexed by frequency and then largest first."""
    return np.linalg.svd(response(system, frequencies), compute_uv=False)


def steady_gain(system: StateSpace) -> np.ndarray:
    """The gain matrix of a stable system at zero frequency."""
    return system.D - system.C @ np.linalg.solve(system.A, system.B)


def stability_margin(shaped: StateSpace, feedback: StateSpace) -> float:
    """The coprime-factor uncertainty that u = `feedback` y tolerates; 0 if the loop is unstable."""
    m, p = shaped.ninputs, shaped.noutputs
    crossed = gain(np.roll(np.eye(m + p), m, axis=0))
    loop = equilibrated(control.append(shaped, feedback).feedback(crossed, sign=1))
    if not is_stable(loop.A):
        return 0.0
    # From disturbances at [u, y] to [y, the controller's output]: add the one on y itself.
    return 1 / peak_gain(loop + gain(linalg.block_diag(np.zeros((0, m)), np.eye(p + m, p))))


def peak_gain(system: StateSpace) -> float:
    """The H-infinity norm of a stable system, by Bruinsma and Steinbuch's iteration.

    python-control's own, without slycot, judges with a fixed tolerance whether an eigenvalue is
    imaginary, which a stiff system defeats. Trying every eigenvalue's frequency needs none.
    """
    a, b, c, d = system.A, system.B, system.C, system.D
    peak = linalg.norm(d, 2)
    trials = np.r_[0, np.abs(linalg.eigvals(a))]
    while True:
        found = singular_values(system, trials).max()
        if not len(a) or found == 0 or (found <= peak * (1 + 1e-6) and trials[0] > 0):
            return float(max(peak, found))
        peak = max(peak, found)
        inverse = np.linalg.inv((peak * (1 + 1e-6)) ** 2 * np.eye(system.ninputs) - d.T @ d)
        corner = a + b @ inverse @ d.T @ c
        weight = c.T @ (np.eye(system.noutputs) + d @ inverse @ d.T) @ c
        roots = linalg.eigvals(np.block([[corner, b @ inverse @ b.T], [-weight, -corner.T]]))
        crossings = np.unique(np.r_[0, np.abs(roots.imag), 2 * np.abs(roots).max()])
        trials = (crossings[:-1] + crossings[1:]) / 2
