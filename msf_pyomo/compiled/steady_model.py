"""The steady equations, compiled once for any specification, objective and limits."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import casadi as ca
import numpy as np

from msf_pyomo.assembly import catalogue
from msf_pyomo.compiled.compiler import NOW, PlantEquations, equations_of, parameter_values
from msf_pyomo.compiled.first_guess import first_guess
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.resolved import Range, parameters
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.quantities.sizes import Sizing
from msf_pyomo.solver.exclusive import exclusive
from msf_pyomo.solver.functions import Array, Functions
from msf_pyomo.solver.program import Program, Solution
from msf_pyomo.unit_models.heater_modes import MODES


class SteadyModel:
    """The rows of `functions` are the equations, then every quantity in `names`.

    The inputs are among the unknowns. A specification fixes some of them and bounds some rows,
    so that no choice of what is held or limited needs another compilation. The parameters named
    in `varied` are unknowns and quantities too, and a specification must hold or bound them.
    """

    def __init__(self, plant: PlantEquations, varied: tuple[str, ...]) -> None:
        fs = plant.fs
        outputs = plant.quantities | {name: plant.parameters[name] for name in varied}
        keep = [state for state, _ in plant.states]
        inputs = (*q.INPUTS, *q.HEATER_INLET, *q.HEATER_FAULTS, *varied)
        keep += [outputs[name] for name in inputs if name in outputs]
        # As unknowns, these flows make Newton's steps far more linear, and can be bounded.
        for stage in catalogue.stages(fs).values():
            keep += [stage.brine_flow[NOW], stage.vapor_flow[NOW], stage.distillate_flow[NOW]]
        guards = {m.name: m.enter(fs.heater, NOW) for m in MODES if m.name in catalogue.modes(fs)}
        self.varied = varied
        self.parameter_names = [name for name in plant.parameters if name not in varied]
        self._reduced = reduced = plant.equations.reduce(
            plant.constraints,
            keep,
            known=[plant.parameters[name] for name in self.parameter_names],
            outputs=[*outputs.values(), *guards.values()],
            zero=[rate for _, rate in plant.states]
            + [m[NOW] for m in catalogue.modes(fs).values()],
        )
        self.functions = Functions(
            reduced.x, reduced.p, ca.vertcat(reduced.residuals, reduced.outputs[: len(outputs)])
        )
        self._guards = (
            list(guards),
            Functions(reduced.x, reduced.p, reduced.outputs[len(outputs) :, :]),
        )
        self.equation_count = reduced.residuals.numel()
        self.names = list(outputs)
        self.row = {name: self.equation_count + i for i, name in enumerate(outputs)}
        self.column = {
            name: place
            for name, output in outputs.items()
            if (place := reduced.position(output)) is not None
        }
        self.sizing = Sizing(reduced.unknowns)
        self._fs = fs
        self._guessed: dict[str, tuple[list[int], list[int]]] = {}

    def guess(self, plant: Plant, held: Mapping[str, float]) -> Array:
        """A first guess of the unknowns, from the plant's data alone."""
        x = np.ones(len(self.sizing.lower))
        for name, values in first_guess(plant, held).items():
            units, columns = self._guessed.get(name) or self._locate(name)
            x[columns] = values[units] if isinstance(values, np.ndarray) else values
        for name in self.varied:
            x[self.column[name]] = held.get(name, parameters(plant)[name])
        return x

    def _locate(self, name: str) -> tuple[list[int], list[int]]:
        unit_name, variable = name.split(".")
        unit = self._fs.component(unit_name)
        components = [] if unit is None else [u.component(variable) for u in unit.values()]
        places = [None if c is None else self._reduced.position(c[NOW]) for c in components]
        self._guessed[name] = (
            [i for i, place in enumerate(places) if place is not None],
            [place for place in places if place is not None],
        )
        return self._guessed[name]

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
        for name, (low, high) in (bounds or {}).items():
            if (i := self.column.get(name)) is None:
                on_rows.append((name, (low, high)))
            else:
                lower[i], upper[i] = max(lower[i], low), min(upper[i], high)
        for name, (low, high) in on_rows:
            i = self.row[name]
            row_lower[i], row_upper[i] = max(row_lower[i], low), min(row_upper[i], high)
        for name, value in held.items():
            if (i := self.column.get(name)) is None:
                row_lower[self.row[name]] = row_upper[self.row[name]] = value
            else:
                lower[i] = upper[i] = value
        start = np.clip(start, lower, upper)
        return Program(
            self.functions,
            np.arange(len(start))[None],
            parameter_values(plant, self.parameter_names)[None],
            start,
            lower,
            upper,
            self.sizing.scale(start),
            row_lower[None],
            row_upper[None],
        )

    def point(self, plant: Plant, solution: Solution) -> "Point":
        """Name a solution's values."""
        values = solution.rows[0, self.equation_count :].tolist()
        return Point(self, plant, solution.z, dict(zip(self.names, values, strict=True)))

    def mode_guards(self, point: "Point") -> dict[str, float]:
        """For each of the heater's modes, the guard that would enter it: positive if it would."""
        names, function = self._guards
        values = function.values(point.x, parameter_values(point.plant, self.parameter_names))
        return dict(zip(names, values.tolist(), strict=True))

    @cached_property
    def every_variable(self) -> tuple[list[str], Functions]:
        """The path of each variable of the flowsheet, and the function that gives their values."""
        reduced = self._reduced
        paths = [catalogue.path(leaf) for leaf in reduced.leaves]
        return paths, Functions(reduced.x, reduced.p, reduced.everything)


@dataclass(frozen=True)
class Point:
    """A solution of the steady equations: the unknowns, and every quantity by full name."""

    model: SteadyModel
    plant: Plant
    x: Array
    values: dict[str, float]

    @exclusive
    def variables(self) -> dict[str, float]:
        """The value of every variable of the flowsheet, by path."""
        paths, function = self.model.every_variable
        values = function.values(self.x, parameter_values(self.plant, self.model.parameter_names))
        return dict(zip(paths, values.tolist(), strict=True))


def steady_model(plant: Plant, varied: tuple[str, ...] = ()) -> SteadyModel:
    """The compiled steady equations of a plant's structure."""
    equations = equations_of(plant)
    return equations.form(("steady", varied), lambda: SteadyModel(equations, varied))
