"""A horizon as a sparse NLP: the element's equations, repeated."""

import math
from itertools import pairwise

import numpy as np

from msf_pyomo.solver import checked
from msf_pyomo.solver.dae import Dae
from msf_pyomo.solver.functions import Array, Indices
from msf_pyomo.solver.march import Trajectory
from msf_pyomo.solver.options import PIVOTED, UNPIVOTED
from msf_pyomo.solver.program import Program, Solution

# The most unknowns in one NLP, whose factors then take about 500 MB. Two hours of a 22-stage plant
# in steps of 20 s have fewer.
STRETCH = 150_000


def chain(dae: Dae, elements: int, points: int) -> Indices:
    """Each element's columns in a z that holds the starting x, then every point's x."""
    columns = dae.size + np.arange(elements * points * dae.size).reshape(elements, -1)
    return np.hstack([columns[:, : dae.state_count] - dae.size, columns])


def solve_horizon(dae: Dae, guess: Trajectory, scale: Array) -> tuple[Trajectory, Solution]:
    """Solve the elements together, on the mesh and with the inputs of `guess`.

    No element depends on a later one, so a long horizon is solved a stretch at a time, with the
    same answer. The solution is the last stretch's, which is the first that fails, if any does.
    """
    solved, start = list(guess.x), guess.start
    stretches = math.ceil(len(solved) * solved[0].size / STRETCH)
    edges = np.unique(np.linspace(0, len(solved), stretches + 1).astype(int))
    for first, end in pairwise(edges):
        times = guess.times[first : end + 1]
        x, solution = _solve_stretch(
            dae, Trajectory(start, times, guess.x[first:end], guess.p[first:end]), scale
        )
        if not solution.converged:
            break
        solved[first:end], start = list(x), x[-1, -1]
    return Trajectory(guess.start, guess.times, solved, guess.p), solution


def _solve_stretch(dae: Dae, guess: Trajectory, scale: Array) -> tuple[Array, Solution]:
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
    return solution.z[size:].reshape(x.shape), solution
