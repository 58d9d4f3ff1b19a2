"""Initialising a unit or a flowsheet as IDAES does, with no executable."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from idaes.core.initialization import InitializerBase
from idaes.core.util.exceptions import InitializationError
from pyomo.common.config import ConfigValue
from pyomo.contrib.incidence_analysis import IncidenceGraphInterface
from pyomo.environ import Constraint, Objective, SolverFactory, check_optimal_termination
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

UNSET = 1.0  # the value that a variable is built with


def is_unset(variable: Any) -> bool:
    """Whether neither a user nor a solver has given a variable a value."""
    return not variable.fixed and variable.value in (None, UNSET)


def hold_until_square(block: Any, candidates: Sequence[Any]) -> None:
    """Fix as many variables as a block has degrees of freedom, the earliest candidates first.

    In a plant, what is held may be a unit's outlet. Fixing all its inlets too would then be one too
    many, so the equations are matched to the variables that are least wanted as inputs.
    """
    graph = IncidenceGraphInterface(block, include_inequality=False)
    if len(graph.variables) <= len(graph.constraints):
        return
    rank = {id(variable): 2 + len(candidates) - i for i, variable in enumerate(candidates)}
    costs = np.array([rank.get(id(variable), 1) for variable in graph.variables])
    pattern = graph.incidence_matrix
    try:
        _, matched = min_weight_full_bipartite_matching(
            csr_matrix((costs[pattern.col], (pattern.row, pattern.col)), pattern.shape)
        )
    except ValueError:
        _, over = graph.dulmage_mendelsohn()
        raise InitializationError(
            f"Too much of {block.name} is fixed: no variable is left for "
            f"{_listed([*over.unmatched, *over.overconstrained])}."
        ) from None
    for i in set(range(len(costs))) - set(matched.tolist()):
        graph.variables[i].fix()


def _listed(components: Iterable[Any]) -> str:
    return ", ".join([component.name for component in components][:6])


class MsfInitializer(InitializerBase):
    """Solves a unit or a flowsheet from its present values or, failing that, from a first guess."""

    CONFIG = InitializerBase.CONFIG()
    CONFIG.declare("solver", ConfigValue("msf_ipopt", description="Name of the solver"))
    CONFIG.declare("solver_options", ConfigValue({}, dict, "Options for the solver"))

    def initialization_routine(self, model: Any) -> Any:
        """Solve the model's equations, with its objectives and inequalities switched off."""
        suspended = list(model.component_data_objects(Objective, active=True))
        constraints = model.component_data_objects(Constraint, active=True)
        suspended += [constraint for constraint in constraints if not constraint.equality]
        solver = SolverFactory(self.config.solver, options=self.config.solver_options)
        try:
            for component in suspended:
                component.deactivate()
            results = solver.solve(model)
            if not check_optimal_termination(results):
                model.guess(afresh=True)
                results = solver.solve(model)
        finally:
            for component in suspended:
                component.activate()
        if not check_optimal_termination(results):
            raise InitializationError(
                f"{model.name} could not be initialised ({results.solver.message}). Check the "
                "values that are fixed: they are in kg/s, °C, g/kg, m, kPa and kW."
            )
        return results


def initialise(
    block: Any, outlvl: int, solver: str | None, optarg: Mapping[str, Any] | None
) -> None:
    """Run a block's default initializer, with the arguments of IDAES's `initialize`."""
    chosen = {"solver": solver} if solver else {}
    initializer = block.default_initializer(**chosen, solver_options=optarg or {})
    initializer.initialize(block, output_level=outlvl)
