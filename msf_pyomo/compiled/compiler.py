"""The equations of one time point, built and translated once for each structure of plant."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np
from pyomo.environ import Constraint

from msf_pyomo.assembly import catalogue
from msf_pyomo.assembly.flowsheet import build, structure
from msf_pyomo.plant import resolved
from msf_pyomo.plant.plant import Plant
from msf_pyomo.solver.equations import Equations
from msf_pyomo.solver.exclusive import exclusive
from msf_pyomo.solver.functions import Array

T = TypeVar("T")
NOW = 0.0
_KEPT = 8  # structures, and compiled forms of each


def _recall(cache: dict[Hashable, Any], key: Hashable, make: Callable[[], T]) -> T:
    """A cache that forgets what was used longest ago."""
    cache[key] = cache.pop(key) if key in cache else make()
    if len(cache) > _KEPT:
        del cache[next(iter(cache))]
    return cache[key]


class PlantEquations:
    """A one-point flowsheet, whose rates are variables, and its translation.

    Steady states, transients and linearisations are all reductions of these constraints. The
    values in the Pyomo model are never read: every number arrives as an argument.
    """

    def __init__(self, plant: Plant) -> None:
        self.model = build(plant)
        self.fs = fs = self.model.fs
        self.constraints = list(self.model.component_data_objects(Constraint, active=True))
        self.equations = Equations()
        self.quantities = {name: c[NOW] for name, c in catalogue.quantities(fs).items()}
        self.parameters = {n: catalogue.at(c, NOW) for n, c in catalogue.parameters(fs).items()}
        self.states = [(state[NOW], rate[NOW]) for state, rate in catalogue.states(fs)]
        self._forms: dict[Hashable, Any] = {}

    @exclusive
    def form(self, key: Hashable, compile_it: Callable[[], T]) -> T:
        """A compiled form of these equations, made on first use."""
        try:
            return _recall(self._forms, key, compile_it)
        except BaseException:  # Ctrl-C too: what was half built must serve no later call
            for own in [own for own, equations in _STRUCTURES.items() if equations is self]:
                del _STRUCTURES[own]
            raise


_STRUCTURES: dict[Hashable, PlantEquations] = {}


@exclusive
def equations_of(plant: Plant) -> PlantEquations:
    """The equations of a plant, shared with every plant that differs from it only in numbers."""
    return _recall(_STRUCTURES, structure(plant), lambda: PlantEquations(plant))


def parameter_values(plant: Plant, names: list[str]) -> Array:
    """A plant's numbers, in the order that a compiled function takes them."""
    return np.fromiter(map(resolved.parameters(plant).__getitem__, names), float, len(names))
