"""The weighted least-squares NLP: a copy of the steady equations for each reading.

The copies share the fitted parameters. The inputs are measured with error like everything else,
so each copy's true inputs are unknowns too.
"""

from collections.abc import Mapping, Sequence

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from msf_pyomo.compiled.equilibrium import with_gates
from msf_pyomo.compiled.free_parameters import built_in
from msf_pyomo.compiled.model_cache import form
from msf_pyomo.compiled.steady_model import Point, SteadyModel
from msf_pyomo.errors import SolverError
from msf_pyomo.plant.sized_at import has_fixed_gates
from msf_pyomo.solver import checked
from msf_pyomo.solver.exclusive import exclusive
from msf_pyomo.solver.functions import Array, Functions
from msf_pyomo.solver.options import LEAST_SQUARES, STRONGER_BARRIERS
from msf_pyomo.solver.program import Program
from msf_pyomo.studies.calibrate.readings import Readings
from msf_pyomo.studies.calibrate.unknown import Unknown

_OBJECTIVE_WEIGHT = 1e-3  # a temperature's scale is a hundred of its errors


def _with_squares(model: SteadyModel, names: Sequence[str]) -> Functions:
    """The model's rows, and then the sum of squares. Readings and weights join the parameters."""
    steady = model.functions
    readings, weights = (ca.SX.sym(name, len(names)) for name in ("y", "w"))
    squares = ca.sumsqr(weights * (readings - steady.rows[[model.row[name] for name in names]]))
    parameters = ca.vertcat(steady.p, readings, weights)
    return Functions(steady.x, parameters, ca.vertcat(steady.rows, squares))


@exclusive
def fit(
    starts: Mapping[int, Point], readings: Readings, unknowns: Sequence[Unknown], weights: Array
) -> dict[int, Point]:
    """The steady states nearest to the readings, by row, with the `unknowns` shared among them.

    Only the rows in `starts`, the first guesses, are fitted. `weights` has a row for each of them
    and a column for each sensor.
    """
    first, measured = next(iter(starts.values())), readings.values.loc[list(starts)]
    model, plant, count = first.model, first.plant, len(starts)
    names = (*measured.columns, *(unknown.key for unknown in unknowns))
    key = "calibration", built_in(plant, model.free_keys), names
    functions = form(plant, key, lambda: _with_squares(model, names))
    bounds = {unknown.key: unknown.bounds for unknown in unknowns}
    copies = [
        model.program(plant, with_gates(plant, readings.exact[label]), start.x, bounds)
        for label, start in starts.items()
    ]

    # Every copy takes its fitted parameters from the first copy's variables.
    places = np.arange(count * len(first.x)).reshape(count, -1)
    for unknown in unknowns:
        places[:, model.column[unknown.key]] = model.column[unknown.key]
    kept, columns = np.unique(places, return_inverse=True)

    def joined(what: str) -> Array:
        return np.concatenate([getattr(copy, what) for copy in copies])

    def beside(left: Array, right: ArrayLike) -> Array:
        return np.hstack([left, np.tile(right, (count, 1))])

    scale = joined("scale")
    for unknown in unknowns:
        scale[model.column[unknown.key]] = unknown.size
    targets = beside(np.nan_to_num(measured.to_numpy()), [unknown.initial for unknown in unknowns])
    priors = [unknown.prior_weight / np.sqrt(count) for unknown in unknowns]
    program = Program(
        functions,
        columns.reshape(places.shape),
        np.hstack([joined("p"), targets, beside(weights, priors)]),
        joined("start")[kept],
        joined("lower")[kept],
        joined("upper")[kept],
        scale[kept],
        beside(joined("row_lower"), -np.inf),
        beside(joined("row_upper"), np.inf),
        beside(np.zeros((count, model.functions.row_count)), _OBJECTIVE_WEIGHT),
    )
    # Levels behind fixed gates are far from linear in the readings, and need a stronger barrier.
    retries = STRONGER_BARRIERS if has_fixed_gates(plant) else ({}, *STRONGER_BARRIERS)
    for more in retries:
        if (solution := checked.solve(program, {**LEAST_SQUARES, **more}, retries=False)).converged:
            break
    else:
        raise SolverError(
            f"IPOPT found no best fit ({solution.status}). Check the readings' units, and that "
            "the plant file describes this plant; or fit fewer parameters."
        )
    values = solution.rows[:, model.equation_count : -1].tolist()
    return {
        label: Point(model, plant, solution.z[indices], dict(zip(model.names, row, strict=True)))
        for label, indices, row in zip(starts, program.columns, values, strict=True)
    }
