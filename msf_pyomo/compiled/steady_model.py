"""The steady equations, compiled once for any specification, objective and limits."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from msf_pyomo.compiled.first_guess import first_guess
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.resolved import Range, parameters
from msf_pyomo.quantities.sizes import Sizing
from msf_pyomo.solver.exclusive import exclusive
from msf_pyomo.solver.functions import Array, Functions
from msf_pyomo.solver.program import Program, Solution

FILE = "file:"  # before a parameter that is a plant-file key as it stands


@dataclass(frozen=True, eq=False)
class SteadyModel:
    """The rows of `functions` are the equations, then every quantity in `names`.

    The inputs are among the unknowns. A specification fixes some of them and bounds some rows,
    so that no choice of what is held or limited needs another compilation. The plant-file keys
    in `free_keys` are unknowns and quantities too, within `ranges`, and a specification must hold
    or bound them.

    `column` finds the quantities that are unknowns by name, and `places` any variable that is one
    by its path in the flowsheet. `everything` gives all the variables, in the order of `paths`,
    and `path_of` is the path of each parameter, and of each quantity that is a variable. `guards`
    has a row for each of the heater's `modes`, which is positive where it would begin; `modes` also
    gives their causes.
    `added` are an extension's quantities, and `starts` the first guess of its variables, by path.
    `formulas` gives the summary's other quantities, `formula_names`, straight from the variables at
    `formula_paths`, with no equation in between.
    """

    functions: Functions
    names: list[str]
    parameter_names: list[str]
    column: dict[str, int]
    places: dict[str, int]
    sizing: Sizing
    everything: Functions
    paths: list[str]
    path_of: dict[str, str]
    guards: Functions
    modes: dict[str, str]
    added: list[str]
    starts: dict[str, float]
    formulas: Functions
    formula_names: list[str]
    formula_paths: list[str]
    free_keys: tuple[str, ...] = ()
    ranges: dict[str, Range] = field(default_factory=dict)

    @cached_property
    def equation_count(self) -> int:
        """The rows before the first quantity."""
        return self.functions.row_count - len(self.names)

    @cached_property
    def row(self) -> dict[str, int]:
        """The row of each quantity."""
        return {name: self.equation_count + i for i, name in enumerate(self.names)}

    def parameters(self, plant: Plant) -> Array:
        """A plant's numbers, in the order that the functions take them."""
        known = parameters(plant)
        if self.ranges:
            known = known | {FILE + key: value for key, value in plant.items()}
        return np.fromiter(map(known.__getitem__, self.parameter_names), float)

    def guess(self, plant: Plant, held: Mapping[str, float]) -> Array:
        """A first guess of the unknowns, from the plant's data alone."""
        x = np.ones(len(self.sizing.lower))
        for path, value in (self.starts | first_guess(plant, held)).items():
            if path in self.places:
                x[self.places[path]] = value
        for name in self.free_keys:
            x[self.column[name]] = held.get(name, plant[name])
        return x

    def program(
        self,
        plant: Plant,
        held: Mapping[str, float],
        start: Array,
        bounds: Mapping[str, Range] | None = None,
        rows: Mapping[str, Range] | None = None,
    ) -> Program:
        """The equations with `held` quantities and with `bounds`.

        Each becomes a bound on an unknown where the quantity is one. Those in `rows` are always
        bounds on rows, which an elastic solve can relax.
        """
        lower, upper = self.sizing.lower.copy(), self.sizing.upper.copy()
        row_upper = np.full(self.functions.row_count, np.inf)
        row_upper[: self.equation_count] = 0.0
        row_lower = -row_upper
        on_rows = list((rows or {}).items())
        # Two names may be one unknown. Once that is held, whatever else is asked of it is a row's.
        fixed: dict[int, float] = {}
        for name, value in held.items():
            if (i := self.column.get(name)) is None or fixed.setdefault(i, value) != value:
                on_rows.append((name, (value, value)))
        for name, (low, high) in (bounds or {}).items():
            if (i := self.column.get(name)) is not None and i not in fixed:
                lower[i], upper[i] = max(lower[i], low), min(upper[i], high)
            elif i is None or not low <= fixed[i] <= high:
                on_rows.append((name, (low, high)))
        for name, (low, high) in on_rows:
            i = self.row[name]
            if name not in held or low == high:
                row_lower[i], row_upper[i] = max(row_lower[i], low), min(row_upper[i], high)
        lower[list(fixed)] = upper[list(fixed)] = list(fixed.values())
        start = np.clip(start, lower, upper)
        return Program(
            self.functions,
            np.arange(len(start))[None],
            self.parameters(plant)[None],
            start,
            lower,
            upper,
            self.sizing.scale(start),
            row_lower[None],
            row_upper[None],
        )

    def point(self, plant: Plant, solution: Solution) -> "Point":
        """Name a solution's values."""
        values = solution.rows[0, self.equation_count : self.functions.row_count].tolist()
        return Point(self, plant, solution.z, dict(zip(self.names, values, strict=True)), solution)


@dataclass(frozen=True)
class Point:
    """A solution of the steady equations: the unknowns, and every quantity by full name."""

    model: SteadyModel
    plant: Plant
    x: Array
    values: dict[str, float]
    solution: Solution | None = None

    @exclusive
    def variables(self) -> dict[str, float]:
        """The value of every variable of the flowsheet, by path."""
        values = self.model.everything.values(self.x, self.model.parameters(self.plant))
        return dict(zip(self.model.paths, values.tolist(), strict=True))

    @exclusive
    def formulas_at(self, values: Mapping[str, float]) -> dict[str, float]:
        """Evaluate the ratios and costs as if some quantities had these other values."""
        model, variables = self.model, self.variables()
        variables |= {model.path_of[name]: values[name] for name in values.keys() & model.path_of}
        given = np.array([variables[path] for path in model.formula_paths])
        results = model.formulas.values(given, np.zeros(0)).tolist()
        return dict(zip(model.formula_names, results, strict=True))
