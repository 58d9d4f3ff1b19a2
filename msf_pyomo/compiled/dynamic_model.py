"""The plant and its controls as a compiled differential-algebraic system."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from msf_pyomo.quantities.sizes import Sizing
from msf_pyomo.solver.dae import Dae
from msf_pyomo.solver.functions import Array, Functions


@dataclass(frozen=True, eq=False)
class DynamicModel:
    """`dae.outputs` gives the quantities in `names`, the actuators' `margins`, and the guards.

    `x_paths` and `p_paths` name the entries of x and p; `place` finds a given in p by its name.
    `everything` gives all the variables, in the order of `paths`. `modes` gives the cause of each
    of the heater's modes.
    """

    dae: Dae
    names: list[str]
    margins: list[str]
    row: dict[str, int]
    place: dict[str, int]
    x_paths: list[str]
    p_paths: list[str]
    sizing: Sizing
    everything: Functions
    paths: list[str]
    modes: dict[str, str]

    def variables(self, x: Array, p: Array) -> dict[str, float]:
        """The value of every variable, by path."""
        return dict(zip(self.paths, self.everything.values(x, p).tolist(), strict=True))

    def vectors(self, variables: Mapping[str, float]) -> tuple[Array, Array]:
        """x and p, from the values of the variables by path."""
        x = np.array([variables[path] for path in self.x_paths])
        return x, np.array([variables[path] for path in self.p_paths])
