"""Steady states around a nominal one, by the thousand, and their exact derivatives."""

from collections.abc import Mapping, Sequence

import numpy as np

from msf_pyomo.compiled.equilibrium import find_steady, step_to
from msf_pyomo.compiled.model_cache import steady_model
from msf_pyomo.compiled.steady_model import Point
from msf_pyomo.compiled.validity import unphysical_reason
from msf_pyomo.errors import InfeasibleError, MsfError, SolverError
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.specification import is_stage_level
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.solver import broyden
from msf_pyomo.solver.exclusive import exclusive
from msf_pyomo.solver.functions import Array, Indices
from msf_pyomo.solver.newton import Factoriser
from msf_pyomo.solver.program import row_scaling

_STRIDES = 4  # from the nominal point to one that is hard to reach


class Neighbourhood:
    """The steady equations of `plant`, with some of the `held` values moved.

    `moved` has the held name that each disturbance sets. `start` is the nominal
    solution. Every solve starts there, so no answer depends on what was solved before it.
    """

    @exclusive
    def __init__(
        self, plant: Plant, held: Mapping[str, float], moved: Sequence[str], start: Array
    ) -> None:
        self._plant, self._start = plant, start
        self._model = model = steady_model(plant, free_keys_in(plant, held))
        self._p = model.parameters(plant)
        self._held = list(held)
        # The system is the equations, then `quantity = target` for each held quantity.
        count = model.equation_count
        self._rows = np.array([*range(count), *(model.row[name] for name in held)])
        self._selection = np.zeros((len(moved), len(self._rows)))
        for row, name in zip(self._selection, moved, strict=True):
            row[count + self._held.index(name)] = 1.0
        self._nominal = np.array([*np.zeros(count), *held.values()])
        self._scale = model.sizing.scale(start)
        self._row_scale = row_scaling(
            model.functions, model.functions.jacobian(start[None], self._p[None]), self._scale[None]
        )[0, self._rows]

        rows, columns = model.functions.jacobian.pattern
        place = np.full(model.functions.row_count, -1)
        place[self._rows] = np.arange(len(self._rows))
        self._entries = np.flatnonzero(place[rows] >= 0)
        rows, columns = place[rows[self._entries]], columns[self._entries]
        self._entry_scale = self._row_scale[rows] * self._scale[columns]
        self._factorise = Factoriser(rows, columns, len(start))
        factors = self._factorise(self._jacobian(start))
        if factors is None:
            raise SolverError(f"The nominal steady state of {plant.name} is not unique.")
        self._factors = factors
        # The last solution is kept, as a descent asks for the slopes of what it has just solved.
        self._last_points, self._last_x = b"", start[None]
        self._sized = [
            model.names.index(q.stage_name(j, "gate_submergence"))
            for j in range(1, plant.stage_count)
            if q.stage_name(j, "gate_height") not in held
        ]

    @exclusive
    def solve(self, points: Array) -> tuple[Array, dict[int, MsfError]]:
        """For each row of disturbances: every quantity, or else NaN and why.

        A converged point may lie outside `physical_ranges`: how far outside is what lets a search
        find their edge.
        """
        targets = np.where(self._selection.any(axis=0), points @ self._selection, self._nominal)

        def residuals(scaled: Array, which: Indices) -> Array:
            rows = self._evaluate(scaled * self._scale)[:, self._rows]
            return (rows - targets[which]) * self._row_scale

        def inverse(rows: Array) -> Array:
            # One at a time, a row's rounding cannot depend on the threads of the BLAS.
            return np.array([self._factors.solve(row) for row in rows])

        tangent = inverse((targets - self._nominal) * self._row_scale)
        x = self._scale * broyden.solve_many(
            residuals, inverse, self._start / self._scale + tangent
        )
        sizing, errors = self._model.sizing, dict[int, MsfError]()
        for i in np.flatnonzero(~((x >= sizing.lower) & (x <= sizing.upper)).all(axis=1)):
            try:
                x[i] = self._approach(targets[i]).x
            except (InfeasibleError, SolverError) as error:
                x[i], errors[int(i)] = np.nan, error
        values = self._evaluate(x)[:, self._model.equation_count :]
        # A gate sized above its level may be past any that could pass the flow: no range says so.
        for i in np.flatnonzero((values[:, self._sized] < 0).any(axis=1)):
            named = dict(zip(self._model.names, values[i].tolist(), strict=True))
            point = Point(self._model, self._plant, x[i], named)
            if found := unphysical_reason(point, self._specification(targets[i])):
                errors[int(i)] = InfeasibleError(f"There is no steady state: {found}.")
        values[list(errors)] = np.nan
        self._last_points, self._last_x = points.tobytes(), x
        return values, errors

    @exclusive
    def slopes(self, point: Array) -> Array:
        """Each quantity's derivative by each disturbance, with the equations kept satisfied."""
        if self._last_points != point.tobytes():
            self.solve(point[None])
        x = self._last_x[0]
        factors = self._factorise(self._jacobian(x))
        if factors is None:
            return np.full((len(self._model.names), len(self._selection)), np.nan)
        moves = factors.solve((self._selection * self._row_scale).T) * self._scale[:, None]
        jacobian = self._model.functions.dense_jacobian(x, self._p)
        return jacobian[self._model.equation_count :] @ moves

    def _evaluate(self, x: Array) -> Array:
        return self._model.functions.values(x, np.broadcast_to(self._p, (len(x), len(self._p))))

    def _jacobian(self, x: Array) -> Array:
        return self._model.functions.jacobian(x, self._p)[self._entries] * self._entry_scale

    def _specification(self, target: Array) -> dict[str, float]:
        return dict(zip(self._held, target[self._model.equation_count :].tolist(), strict=True))

    def _approach(self, target: Array) -> Point:
        """Newton's method at once, then in a few strides, then the search of `find_steady`."""
        held = self._specification(target)
        point = step_to(self._model, self._plant, held, self._start)
        if point and not unphysical_reason(point, held):
            return point
        point = None
        for share in np.linspace(0, 1, _STRIDES + 1)[1:]:
            between = self._specification((1 - share) * self._nominal + share * target)
            reached = step_to(self._model, self._plant, between, point.x if point else self._start)
            if reached is None:
                if point and (found := unphysical_reason(point, held)):
                    raise InfeasibleError(f"There is no steady state: {found}.")
                return find_steady(self._plant, held, free_keys=self._model.free_keys)
            point = reached
        assert point is not None
        return point


def free_keys_in(plant: Plant, held: Mapping[str, float]) -> tuple[str, ...]:
    """Those of the held names that are plant-file keys, which the model must make unknowns of."""
    return tuple(name for name in held if name in plant and not is_stage_level(name))
