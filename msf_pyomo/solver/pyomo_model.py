"""Any Pyomo model as a program, and the solution back into it."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from pyomo.common.collections import ComponentMap
from pyomo.core import Block, Constraint, Objective, Suffix, SymbolMap, base, value
from pyomo.dae import ContinuousSet, DerivativeVar
from pyomo.network import Port
from pyomo.opt import SolutionStatus

from msf_pyomo.errors import InputError
from msf_pyomo.solver import ipopt
from msf_pyomo.solver.functions import Array, Functions
from msf_pyomo.solver.program import Program, ScaledNlp, Solution
from msf_pyomo.solver.translate import Translator, column

_UNDERSTOOD = (
    *(Block, Constraint, Objective, Suffix, base.Var, base.Param, base.Expression, Port),
    *(base.Set, base.SetOf, base.RangeSet, ContinuousSet, base.ExternalFunction),
    *(base.BuildAction, base.BuildCheck, base.BooleanVar),
)
_DEFAULTS = {
    "acceptable_constr_viol_tol": 1e-6,
    "honor_original_bounds": "yes",
    "check_derivatives_for_naninf": "yes",
}


def _bounds(components: list[Any]) -> tuple[Array, Array]:
    lower = [-np.inf if c.lb is None else c.lb for c in components]
    upper = [np.inf if c.ub is None else c.ub for c in components]
    return np.array(lower, dtype=float), np.array(upper, dtype=float)


def _refuse_what_is_not_smooth(model: Any) -> None:
    """Any other kind of component may stand for constraints, which must not be dropped."""
    for kind in model.collect_ctypes(active=True).difference(_UNDERSTOOD):
        if kind is DerivativeVar:
            raise InputError("The model has derivatives that are not discretised yet.")
        for component in model.component_objects(kind, active=True):
            raise InputError(
                f"Cannot solve the {kind.__name__} {component.name}: transform or expand it first."
            )


class PyomoProgram:
    """The active constraints and objective of a model, with its `scaling_factor` suffixes."""

    def __init__(self, model: Any) -> None:
        self.model = model
        _refuse_what_is_not_smooth(model)
        self.constraints = list(model.component_data_objects(Constraint, active=True))
        objectives = list(model.component_data_objects(Objective, active=True))
        if len(objectives) > 1:
            names = ", ".join(objective.name for objective in objectives)
            raise InputError(f"The model has more than one active objective: {names}.")
        translate = Translator()
        rows = column(
            [translate(c.body, c) for c in self.constraints]
            + [translate(objectives[0].expr, objectives[0]) if objectives else 0.0]
        )
        is_free = [leaf.is_variable_type() and not leaf.fixed for leaf in translate.leaves]
        pairs = list(zip(translate.leaves, translate.symbols, is_free, strict=True))
        self.variables = [leaf for leaf, _, free in pairs if free]
        known = [leaf for leaf, _, free in pairs if not free]
        for leaf in self.variables:
            if not leaf.is_continuous():
                raise InputError(f"{leaf.name} is discrete, and IPOPT solves smooth models only.")
        for leaf in known:
            if value(leaf, exception=False) is None:
                raise InputError(f"{leaf.name} is fixed, or a parameter, but has no value.")
        x, p = (column(s for _, s, free in pairs if free == wanted) for wanted in (True, False))

        factors = ComponentMap()
        for suffix in model.component_data_objects(Suffix, descend_into=Block):
            if suffix.local_name == "scaling_factor" and suffix.active:
                factors.update(suffix)

        def factor(component: Any) -> float:
            return abs(factors.get(component, factors.get(component.parent_component(), 1.0)))

        self._weight = float(objectives[0].sense) * factor(objectives[0]) if objectives else 1.0
        row_lower, row_upper = _bounds(self.constraints)
        self.program = Program(
            Functions(x, p, rows),
            np.arange(len(self.variables))[None],
            np.array([[value(leaf) for leaf in known]], dtype=float),
            np.array([variable.value or 0.0 for variable in self.variables], dtype=float),
            *_bounds(self.variables),
            scale=np.array([1 / factor(variable) for variable in self.variables]),
            row_lower=np.append(row_lower, -np.inf)[None],
            row_upper=np.append(row_upper, np.inf)[None],
            weights=np.append(np.zeros(len(self.constraints)), self._weight)[None],
            row_scale=np.array([[*map(factor, self.constraints), 1.0]]),
        )

    def solve(self, options: Mapping[str, Any], log: Callable[[str], object] | None) -> Solution:
        """Run IPOPT with a user's options."""
        nlp = ScaledNlp(self.program)
        is_crossed = (nlp.lower > nlp.upper).any() or (nlp.row_lower > nlp.row_upper).any()
        if is_crossed or not len(nlp.start):
            holds = not is_crossed and nlp.violation(nlp.start) <= 1e-8
            status = "Solve_Succeeded" if holds else "Infeasible_Problem_Detected"
            return nlp.solution(nlp.start, status, holds, 0, np.zeros(len(nlp.bounded)))
        settings = {**_DEFAULTS, **options}
        if log:
            settings.setdefault("file_print_level", settings.pop("print_level", 5))
        if settings.get("nlp_scaling_method") == "user-scaling":
            settings["nlp_scaling_method"] = "none"  # the suffixes are applied already
        x, multipliers, status, iterations = ipopt.run(nlp, settings, log)
        return nlp.solution(x, status, status == "Solve_Succeeded", iterations, multipliers)

    def _suffix_values(self, solution: Solution) -> Iterator[tuple[str, Any, float]]:
        """Duals as Pyomo signs them: the objective's change for each unit of the bound."""
        assert solution.row_prices is not None and solution.prices is not None
        for constraint, price in zip(self.constraints, solution.row_prices[0], strict=False):
            yield "dual", constraint, float(price / self._weight)
        for variable, price in zip(self.variables, solution.prices, strict=True):
            if variable.has_lb():
                yield "ipopt_zL_out", variable, float(max(price, 0.0) / self._weight)
            if variable.has_ub():
                yield "ipopt_zU_out", variable, float(min(price, 0.0) / self._weight)

    def load(self, solution: Solution) -> None:
        """Set the variables, and fill the suffixes that the model imports."""
        for variable, number in zip(self.variables, solution.z, strict=True):
            variable.set_value(float(number), skip_validation=True)
        importing = {
            suffix.local_name: suffix
            for block in (self.model.model(), self.model)
            for suffix in block.component_objects(Suffix, descend_into=False)
            if suffix.import_enabled()
        }
        for name in importing.keys() & {"dual", "ipopt_zL_out", "ipopt_zU_out"}:
            importing[name].clear_all_values()
        for name, component, price in self._suffix_values(solution):
            if name in importing:
                importing[name][component] = price

    def store(self, solution: Solution, results: Any) -> None:
        """Put the solution where `model.solutions.load_from(results)` finds it."""
        symbols = SymbolMap()
        stored = results.solution.add()
        stored.status = SolutionStatus.optimal
        stored._cuid = False
        for variable, number in zip(self.variables, solution.z, strict=True):
            stored.variable[symbols.getSymbol(variable, str)] = {"Value": float(number)}
        for name, component, price in self._suffix_values(solution):
            if name == "dual":
                stored.constraint[symbols.getSymbol(component, str)] = {"Dual": price}
            else:
                stored.variable[symbols.getSymbol(component)][name] = price
        results._smap = symbols
