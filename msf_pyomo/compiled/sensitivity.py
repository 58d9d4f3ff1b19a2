"""How a steady state's quantities change with what is held."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import null_space
from scipy.sparse import csr_array
from scipy.sparse.linalg import splu

from msf_pyomo.compiled.equilibrium import with_gates
from msf_pyomo.compiled.steady_model import Point
from msf_pyomo.errors import SolverError
from msf_pyomo.plant.resolved import freedoms, operating_point
from msf_pyomo.solver.exclusive import exclusive
from msf_pyomo.solver.functions import Array


@exclusive
def tied(point: Point, held: Sequence[str]) -> list[str]:
    """Those of `held` that cannot change while the others stay as they are."""
    if sum(not set(held).isdisjoint(group) for group in freedoms(point.plant)) == len(held):
        return []  # each takes up a degree of freedom of its own
    usual = list(operating_point(point.plant))
    try:
        slopes = sensitivities(point, usual, held)
    except SolverError:
        return []
    sizes, steps = (np.abs([point.values[name] for name in names]) + 1.0 for names in (held, usual))
    shares = np.abs(null_space((slopes * steps).T / sizes, rcond=1e-9))
    return [name for name, share in zip(held, shares, strict=True) if (share > 1e-6).any()]


@exclusive
def sensitivities(point: Point, held: Sequence[str], names: Sequence[str]) -> Array:
    """The derivative of each of `names` (rows) by each of `held`, a full specification."""
    matrix, steps = derivatives(point, held)
    return matrix[[point.model.row[name] for name in names]] @ steps


@exclusive
def derivatives(point: Point, held: Sequence[str]) -> tuple[csr_array, Array]:
    """The derivatives of the model's rows by its unknowns, and of those by each of `held`."""
    model, jacobian = point.model, point.model.functions.jacobian
    entries = jacobian(point.x, model.parameters(point.plant))
    matrix = csr_array((entries, jacobian.pattern), (model.functions.row_count, len(point.x)))
    gates = [name for name in with_gates(point.plant, {}) if name not in held]
    square = matrix[[*range(model.equation_count), *(model.row[name] for name in (*held, *gates))]]
    try:
        steps = splu(square.tocsc()).solve(np.eye(len(point.x), len(held), -model.equation_count))
    except RuntimeError:
        raise SolverError(f"{', '.join(held[:6])} do not fix the steady state.") from None
    return matrix, steps


@exclusive
def size_of(point: Point, name: str) -> float:
    """A quantity's magnitude or, near zero, what a small move of the plant makes of it."""
    model, jacobian = point.model, point.model.functions.jacobian
    rows, columns = jacobian.pattern
    slopes = jacobian(point.x, model.parameters(point.plant)) * model.sizing.scale(point.x)[columns]
    steepest = np.nanmax(np.abs(slopes[rows == model.row[name]]), initial=0.0)
    return max(abs(point.values[name]), 0.02 * float(steepest)) or 1.0
