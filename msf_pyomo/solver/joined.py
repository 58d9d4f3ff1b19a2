"""Several programs as one, coupled by linear rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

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


class Joined:
    """The sum of the programs' objectives, within all their rows and the links."""

    least_slope = 1.0

    def __init__(self, programs: Sequence[Program], links: Links) -> None:
        self._parts, self._links = [ScaledNlp(program) for program in programs], links

        def of_all(name: str) -> Array:
            return np.concatenate([getattr(own, name) for own in (*self._parts, links)])

        self.start, self.lower, self.upper = map(of_all, ("start", "lower", "upper"))
        self.row_lower, self.row_upper = of_all("row_lower"), of_all("row_upper")
        self.least_size = np.ones(len(self.start))
        self._x = _slices([*(own.start for own in self._parts), links.start])
        self._rows = _slices([*(own.row_lower for own in self._parts), links.row_lower])
        self._z = _slices([*(own.start for own in programs), links.start])
        pairs = list(zip(self._parts, self._z, strict=False))
        free = [
            *(own.free + z.start for own, z in pairs),
            np.arange(self._z[-1].start, self._z[-1].stop),
        ]
        scale = [*(own.program.scale[own.free] for own in self._parts), np.ones(len(links.start))]
        self._linear = coo_array(
            links.matrix[:, np.concatenate(free)].multiply(np.concatenate(scale))
        )

    def _each(self, x: Array) -> list[tuple[ScaledNlp, Array]]:
        return [(part, x[own]) for part, own in zip(self._parts, self._x, strict=False)]

    def objective(self, x: Array) -> float:
        own = sum(part.objective(own) for part, own in self._each(x))
        return own + float(self._links.cost @ x[self._x[-1]])

    def gradient(self, x: Array) -> Array:
        return np.concatenate(
            [*(part.gradient(own) for part, own in self._each(x)), self._links.cost]
        )

    def constraints(self, x: Array) -> Array:
        z = np.concatenate([*(part.unscaled(own) for part, own in self._each(x)), x[self._x[-1]]])
        rows = (part.constraints(own) for part, own in self._each(x))
        return np.concatenate([*rows, self._links.matrix @ z])

    def jacobianstructure(self) -> tuple[Indices, Indices]:
        patterns = [part.jacobianstructure() for part in self._parts]
        rows = [own[0] + at.start for own, at in zip(patterns, self._rows, strict=False)]
        columns = [own[1] + at.start for own, at in zip(patterns, self._x, strict=False)]
        rows.append(self._linear.row + self._rows[-1].start)
        return np.concatenate(rows), np.concatenate([*columns, self._linear.col])

    def jacobian(self, x: Array) -> Array:
        return np.concatenate(
            [*(part.jacobian(own) for part, own in self._each(x)), self._linear.data]
        )

    def hessianstructure(self) -> tuple[Indices, Indices]:
        patterns = zip((part.hessianstructure() for part in self._parts), self._x, strict=False)
        first, second = np.concatenate([np.array(own) + at.start for own, at in patterns], axis=1)
        return first, second

    def hessian(self, x: Array, multipliers: Array, objective_factor: float) -> Array:
        each = zip(self._each(x), self._rows, strict=False)
        return np.concatenate(
            [part.hessian(own, multipliers[rows], objective_factor) for (part, own), rows in each]
        )

    def solutions(self, outcome: Outcome) -> tuple[list[Solution], Array, Array]:
        """That of each copy of each program, then y, and the price of each link's bound."""
        of_links = outcome.multipliers[self._rows[-1]]
        pulls, found = self._links.matrix.T @ of_links, []
        for (part, x), rows, z in zip(self._each(outcome.x), self._rows, self._z, strict=False):
            whole = part.solution(
                outcome._replace(x=x, multipliers=outcome.multipliers[rows]), True
            )
            assert whole.prices is not None and whole.row_prices is not None
            prices = whole.prices + pulls[z]
            found += [
                replace(
                    whole,
                    z=whole.z[own],
                    rows=whole.rows[[k]],
                    row_prices=whole.row_prices[[k]],
                    prices=prices[own],
                )
                for k, own in enumerate(part.program.columns)
            ]
        return found, outcome.x[self._x[-1]], -of_links


def _slices(arrays: Sequence[Array]) -> list[slice]:
    return [slice(a, b) for a, b in pairwise(np.cumsum([0, *map(len, arrays)]).tolist())]
