"""Several programs as one, coupled by linear rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array

from msf_pyomo.solver.functions import Array, Indices
from msf_pyomo.solver.program import Outcome, Program, ScaledNlp, Solution


def side_by_side(copies: Sequence[Program]) -> Program:
    """Programs of one copy each, of the same functions, as one in which they share nothing."""
    names = ("p", "start", "lower", "upper", "scale", "row_lower", "row_upper", "weights")
    arrays = {name: np.concatenate([getattr(copy, name) for copy in copies]) for name in names}
    columns = np.arange(len(arrays["start"])).reshape(len(copies), -1)
    return Program(copies[0].functions, columns, **arrays)


@dataclass
class Links:
    """`row_lower <= matrix @ [z of each program, y] <= row_upper`, and `cost @ y` in the objective.

    The rows, and the new variables y, must be of a size near one.
    """

    matrix: csr_array
    row_lower: Array
    row_upper: Array
    start: Array
    lower: Array
    upper: Array
    cost: Array


class _Part(NamedTuple):
    """One program, and its slices of the joined scaled variables, rows and unscaled variables."""

    nlp: ScaledNlp
    x: slice
    rows: slice
    z: slice


class Joined:
    """An `Nlp` that minimises the sum of the programs' objectives, within their rows and the links.

    Its variables are those of each program in turn and then y. Its rows end with the links'.
    """

    least_slope = 1.0

    def __init__(self, programs: Sequence[Program], links: Links) -> None:
        nlps, self._links = [ScaledNlp(program) for program in programs], links

        def of_all(name: str) -> Array:
            return np.concatenate([getattr(source, name) for source in (*nlps, links)])

        self.start, self.lower, self.upper = map(of_all, ("start", "lower", "upper"))
        self.row_lower, self.row_upper = of_all("row_lower"), of_all("row_upper")
        self.least_size = np.ones(len(self.start))
        *xs, self._y = _slices([*(nlp.start for nlp in nlps), links.start])
        *rows, self._link_rows = _slices([*(nlp.row_lower for nlp in nlps), links.row_lower])
        *zs, y = _slices([*(program.start for program in programs), links.start])
        self._parts = list(map(_Part, nlps, xs, rows, zs))
        free = [*(p.nlp.free + p.z.start for p in self._parts), np.arange(y.start, y.stop)]
        scale = [*(nlp.program.scale[nlp.free] for nlp in nlps), np.ones(len(links.start))]
        by_free = links.matrix[:, np.concatenate(free)]
        self._link_jacobian = coo_array(by_free.multiply(np.concatenate(scale)))

    def objective(self, x: Array) -> float:
        total = sum(part.nlp.objective(x[part.x]) for part in self._parts)
        return total + float(self._links.cost @ x[self._y])

    def gradient(self, x: Array) -> Array:
        gradients = (part.nlp.gradient(x[part.x]) for part in self._parts)
        return np.concatenate([*gradients, self._links.cost])

    def constraints(self, x: Array) -> Array:
        z = np.concatenate([*(part.nlp.unscaled(x[part.x]) for part in self._parts), x[self._y]])
        rows = (part.nlp.constraints(x[part.x]) for part in self._parts)
        return np.concatenate([*rows, self._links.matrix @ z])

    def jacobianstructure(self) -> tuple[Indices, Indices]:
        places = [_shifted(p.nlp.jacobianstructure(), p.rows.start, p.x.start) for p in self._parts]
        of_links = self._link_jacobian.row + self._link_rows.start, self._link_jacobian.col
        rows, columns = np.concatenate([*places, of_links], axis=1)
        return rows, columns

    def jacobian(self, x: Array) -> Array:
        entries = (part.nlp.jacobian(x[part.x]) for part in self._parts)
        return np.concatenate([*entries, self._link_jacobian.data])

    def hessianstructure(self) -> tuple[Indices, Indices]:
        places = [_shifted(p.nlp.hessianstructure(), p.x.start, p.x.start) for p in self._parts]
        rows, columns = np.concatenate(places, axis=1)
        return rows, columns

    def hessian(self, x: Array, multipliers: Array, objective_factor: float) -> Array:
        return np.concatenate(
            [p.nlp.hessian(x[p.x], multipliers[p.rows], objective_factor) for p in self._parts]
        )

    def solutions(self, outcome: Outcome) -> tuple[list[Solution], Array, Array]:
        """Return a solution for each copy of each program, y, and each link's shadow price."""
        of_links = outcome.multipliers[self._link_rows]
        link_prices, found = self._links.matrix.T @ of_links, []
        for part in self._parts:
            x, multipliers = outcome.x[part.x], outcome.multipliers[part.rows]
            whole = part.nlp.solution(outcome._replace(x=x, multipliers=multipliers), True)
            assert whole.prices is not None and whole.row_prices is not None
            prices = whole.prices + link_prices[part.z]
            for k, columns in enumerate(part.nlp.program.columns):
                copy = replace(whole, z=whole.z[columns], prices=prices[columns])
                copy.rows, copy.row_prices = whole.rows[[k]], whole.row_prices[[k]]
                found.append(copy)
        return found, outcome.x[self._y], -of_links


def _shifted(pattern: tuple[Indices, Indices], down: int, right: int) -> tuple[Indices, Indices]:
    rows, columns = pattern
    return rows + down, columns + right


def _slices(arrays: Sequence[Array]) -> list[slice]:
    """Where each of the arrays lies once they are concatenated."""
    return [slice(a, b) for a, b in pairwise(np.cumsum([0, *map(len, arrays)]).tolist())]
