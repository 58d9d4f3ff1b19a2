"""How a steady state's quantities change with what is held."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import splu

from msf_pyomo.assembly.compiled import parameter_values
from msf_pyomo.assembly.steady import Point
from msf_pyomo.errors import SolverError
from msf_pyomo.solver.exclusive import exclusive
from msf_pyomo.solver.functions import Array


@exclusive
def sensitivities(point: Point, held: Sequence[str], names: Sequence[str]) -> Array:
    """The derivative of each of `names` (rows) by each of `held`, a full specification."""
    model, jacobian = point.model, point.model.functions.jacobian
    entries = jacobian(point.x, parameter_values(point.plant, model.parameter_names))
    matrix = csr_array((entries, jacobian.pattern), (model.functions.row_count, len(point.x)))
    square = matrix[[*range(model.equation_count), *(model.row[name] for name in held)]]
    try:
        steps = splu(square.tocsc()).solve(np.eye(len(point.x), len(held), -model.equation_count))
    except RuntimeError:
        raise SolverError(f"{', '.join(held[:6])} do not fix the steady state.") from None
    return matrix[[model.row[name] for name in names]] @ steps
