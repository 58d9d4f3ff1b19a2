"""A plant and a user's function, behind one interface. Both can be sent to another process."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from msf_pyomo.compiled.equilibrium import find_steady, with_gates
from msf_pyomo.compiled.validity import physical_ranges
from msf_pyomo.errors import InputError, MsfError, SolverError, unknown_name
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.resolved import Range
from msf_pyomo.properties.base import pressure_slope, saturation_temperature
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.solver.functions import Array
from msf_pyomo.studies.flexibility.neighbourhood import Neighbourhood, free_keys_in

# Where the steam supply is a disturbance, the cap that it sets moves with it.
SUPPLY_MARGIN = "steam_supply_margin"
SUPPLY_KEY = f"operation.{q.SUPPLY}"


class Model(Protocol):
    """What a flexibility study asks of the thing that it studies."""

    @property
    def names(self) -> list[str]:
        """The outputs, in the order of the columns of `respond`."""

    def respond(self, points: Array) -> tuple[Array, dict[int, MsfError]]:
        """The outputs for each row of disturbances; or NaN, with the row's error.

        An InfeasibleError says that there is no steady state, and any other that none was found.
        """

    def slopes(self, point: Array, steps: Array) -> Array:
        """Each output's derivative by each disturbance. `steps` are fit for finite differences."""


@dataclass(frozen=True)
class FunctionModel:
    """`function(**disturbances, **fixed)`, which returns at least the outputs in `names`."""

    function: Callable[..., Any]
    inputs: list[str]
    names: list[str]
    fixed: Mapping[str, Any]

    def outputs(self, point: Array) -> list[float]:
        """Call the function at one point. Whatever it raises is passed on."""
        result = self.function(**dict(zip(self.inputs, point.tolist(), strict=True)), **self.fixed)
        values = []
        for name in self.names:
            try:
                value = result[name]
            except (LookupError, TypeError):
                if hasattr(result, "keys"):
                    raise unknown_name(name, "output", map(str, result.keys())) from None
                raise InputError(
                    f"The model must return a dict of its outputs, not {type(result).__name__}."
                ) from None
            if np.iscomplexobj(value) or not math.isfinite(value):
                raise SolverError(f"The model gave {name} = {value}.")
            values.append(float(value))
        return values

    def respond(self, points: Array) -> tuple[Array, dict[int, MsfError]]:
        """Whatever the function raises at one point is that point's failure."""
        values = np.full((len(points), len(self.names)), np.nan)
        errors: dict[int, MsfError] = {}
        for i, point in enumerate(points):
            try:
                values[i] = self.outputs(point)
            except MsfError as error:
                errors[i] = error
            except Exception as error:
                errors[i] = SolverError(f"The model raised {type(error).__name__}: {error}")
        return values, errors

    def slopes(self, point: Array, steps: Array) -> Array:
        """Forward differences."""
        values, _ = self.respond(np.vstack([point, point + np.diag(steps)]))
        return (values[1:] - values[0]).T / steps


@dataclass(frozen=True)
class PlantModel:
    """A plant with its loops at their set-points. `ranges` are those of any physical state.

    `is_pressure` marks a disturbance that gives the steam supply by its pressure.
    """

    plant: Plant
    held: Mapping[str, float]
    moved: list[str]
    names: list[str]
    ranges: Mapping[str, Range]
    start: Array
    is_pressure: NDArray[np.bool_]

    @classmethod
    def at(
        cls,
        plant: Plant,
        held: Mapping[str, float],
        moved: list[str],
        is_pressure: NDArray[np.bool_],
    ) -> "PlantModel":
        """Solve the nominal point."""
        held = with_gates(plant, held)
        point = find_steady(plant, held, free_keys=free_keys_in(plant, held))
        ranges = {n: sides for n, sides in physical_ranges(point.model).items() if n not in held}
        names = list(point.model.names)
        if SUPPLY_KEY in held:
            ranges[SUPPLY_MARGIN] = 0.0, math.inf
            names.append(SUPPLY_MARGIN)
        return cls(plant, held, moved, names, ranges, point.x, is_pressure)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_around"}

    @cached_property
    def _around(self) -> Neighbourhood:
        return Neighbourhood(self.plant, self.held, self.moved, self.start)

    def respond(self, points: Array) -> tuple[Array, dict[int, MsfError]]:
        """The outputs of the steady state at each row of disturbances, and the rows' errors."""
        values, errors = self._around.solve(self._as_held(points))
        return self._with_margin(values), errors

    def slopes(self, point: Array, steps: Array) -> Array:
        """Exact derivatives."""
        held = self._as_held(point)
        slopes = self._with_margin(self._around.slopes(held).T).T
        slopes[:, self.is_pressure] /= pressure_slope(held[self.is_pressure])
        return slopes

    def _as_held(self, points: Array) -> Array:
        """The disturbances with any steam supply pressure turned into its temperature."""
        held = points.copy()
        if self.is_pressure.any():
            held[..., self.is_pressure] = saturation_temperature(points[..., self.is_pressure])
        return held

    def _with_margin(self, values: Array) -> Array:
        if SUPPLY_MARGIN not in self.ranges:
            return values
        supply, steam = (values[:, self.names.index(n)] for n in (SUPPLY_KEY, "steam_temperature"))
        return np.column_stack([values, supply - steam])
