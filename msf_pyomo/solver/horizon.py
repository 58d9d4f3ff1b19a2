"""A whole horizon as one sparse NLP: the element's equations, repeated."""

import numpy as np

from msf_pyomo.solver import checked
from msf_pyomo.solver.dae import Dae
from msf_pyomo.solver.functions import Array, Indices
from msf_pyomo.solver.march import Trajectory
from msf_pyomo.solver.options import PIVOTED, UNPIVOTED
from msf_pyomo.solver.program import Program, Solution


def chain(dae: Dae, elements: int, points: int) -> Indices:
    """Each element's columns in a z that holds the starting x, then every point's x."""
    columns = dae.size + np.arange(elements * points * dae.size).reshape(elements, -1)
    return np.hstack([columns[:, : dae.state_count] - dae.size, columns])


def solve_horizon(dae: Dae, guess: Trajectory, scale: Array) -> tuple[Trajectory, Solution]:
    """Solve every element at once, on the mesh and with the inputs of `guess`."""
    x = np.array(guess.x)
    elements, points, size = x.shape
    columns = chain(dae, elements, points)
    start = np.concatenate([guess.start, x.ravel()])
    lower, upper = start.copy(), start.copy()
    lower[size:], upper[size:] = -np.inf, np.inf
    p = np.column_stack([np.array(guess.p).reshape(elements, -1), np.diff(guess.times)])
    zeros = np.zeros((elements, points * size))
    scales = np.tile(scale, len(start) // size)
    program = Program(dae.element(points), columns, p, start, lower, upper, scales, zeros, zeros)
    solution = checked.solve(program, UNPIVOTED)
    if not solution.converged and solution.status != "Insufficient_Memory":
        solution = checked.solve(program, PIVOTED)
    solved = list(solution.z[size:].reshape(x.shape))
    return Trajectory(guess.start, guess.times, solved, guess.p), solution
