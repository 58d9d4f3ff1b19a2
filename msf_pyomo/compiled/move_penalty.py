"""A price on the distance of some quantities from given values, to add to any steady program."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import casadi as ca
import numpy as np

from msf_pyomo.compiled.free_parameters import built_in
from msf_pyomo.compiled.model_cache import form
from msf_pyomo.compiled.steady_model import SteadyModel
from msf_pyomo.plant.plant import Plant
from msf_pyomo.solver.functions import Functions
from msf_pyomo.solver.program import Program


@dataclass(frozen=True)
class MovePenalty:
    """A penalty of `price` for each of its `sizes` by which a quantity is off its `centres`.

    It is an absolute value whose corner is rounded over `softness` sizes. A sharp corner keeps a
    quantity at its centre unless leaving gains more than the price. A soft one is nearly a sum of
    squares.
    """

    centres: Mapping[str, float]
    sizes: Mapping[str, float]
    price: float
    softness: float

    def onto(self, program: Program, model: SteadyModel, plant: Plant, weight: float) -> Program:
        """A program of the model, with the penalty as a last row, which counts `weight` times."""
        names = tuple(self.centres)
        key = "penalty", built_in(plant, model.free_keys), names
        functions = form(plant, key, lambda: _with_penalty(model, names))
        slopes = [1 / (self.softness * self.sizes[name]) for name in names]
        weights = np.zeros(program.row_lower.shape) if program.weights is None else program.weights
        return replace(
            program,
            functions=functions,
            p=np.append(program.p, [*self.centres.values(), *slopes])[None],
            row_lower=np.append(program.row_lower, -np.inf)[None],
            row_upper=np.append(program.row_upper, np.inf)[None],
            weights=np.append(weights, weight * self.price * self.softness)[None],
        )


def _with_penalty(model: SteadyModel, names: tuple[str, ...]) -> Functions:
    base = model.functions
    centres, slopes = (ca.SX.sym(name, len(names)) for name in ("c", "k"))
    gaps = slopes * (base.rows[[model.row[name] for name in names]] - centres)
    penalty = ca.sum1(ca.sqrt(1 + gaps**2) - 1)
    return Functions(base.x, ca.vertcat(base.p, centres, slopes), ca.vertcat(base.rows, penalty))
