"""Any Pyomo model as a program, and the solution back into it."""

import math
import shlex
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np
from pyomo.core import Block, Constraint, Objective, Suffix, SymbolMap, base, value
from pyomo.core.base.block import BlockData
from pyomo.core.base.suffix import SuffixFinder
from pyomo.dae import ContinuousSet, DerivativeVar
from pyomo.network import Port
from pyomo.opt import SolutionStatus

from msf_pyomo.errors import InputError
from msf_pyomo.solver import checked, ipopt
from msf_pyomo.solver.functions import Array, Functions, column
from msf_pyomo.solver.options import PYOMO
from msf_pyomo.solver.program import Outcome, Program, ScaledNlp, Solution
from msf_pyomo.solver.translate import Translator, undefined_part

_SUPPORTED = (
    *(Block, Constraint, Objective, Suffix, base.Var, base.Param, base.Expression, Port),
    *(base.Set, base.SetOf, base.RangeSet, ContinuousSet, base.ExternalFunction),
    *(base.BuildAction, base.BuildCheck, base.BooleanVar),
)
_MOST_COUPLED = 400  # entries in an average row of the Hessian: compiling more takes minutes
_BREACH = 1e-6  # of a constraint, for each unit of its slope


def _settings(options: Mapping[str, Any], has_log: bool) -> dict[str, Any]:
    """An options file is read here, because the check of optimality must know what it asks."""
    settings = {**PYOMO, **options}
    if (file := Path(settings.pop("option_file_name", "") or "")).is_file():
        words = shlex.split(file.read_text(errors="replace").replace("\\", "\\\\"), comments=True)
        settings |= dict(zip(words[::2], [*words[1::2], ""], strict=False))
    if has_log:
        settings.setdefault("file_print_level", settings.pop("print_level", 5))
    if settings.get("nlp_scaling_method") == "user-scaling":
        settings["nlp_scaling_method"] = "none"  # the suffixes are applied already
    return settings


def _bounds(components: list[Any]) -> tuple[Array, Array]:
    lower = [-np.inf if c.lb is None else c.lb for c in components]
    upper = [np.inf if c.ub is None else c.ub for c in components]
    return np.array(lower, dtype=float), np.array(upper, dtype=float)


def _refuse_what_cannot_be_solved(model: Any) -> None:
    if not isinstance(model, BlockData):
        raise InputError(f"Pass a Pyomo model or one block of it, not {type(model).__name__}.")
    if not model.is_constructed():
        raise InputError(f"{model.name} is not constructed. Solve its create_instance().")
    if not model.active:
        raise InputError(f"{model.name} is deactivated, so it has nothing to solve. Activate it.")
    # Any other kind of component may stand for constraints, which must not be dropped.
    for kind in model.collect_ctypes(active=True).difference(_SUPPORTED):
        if kind is DerivativeVar:
            raise InputError("The model has derivatives that are not discretised yet.")
        if (component := next(model.component_objects(kind, active=True), None)) is not None:
            raise InputError(
                f"Cannot solve the {kind.__name__} {component.name}: transform or expand it first."
            )


def _wide_rows(constraints: ca.SX, x: ca.SX) -> list[int]:
    """The constraints that hold far more variables than the rest, such as a sum over all data."""
    counts = np.bincount(np.array(ca.jacobian_sparsity(constraints, x).row(), dtype=int))
    return np.flatnonzero(counts**2 > counts.sum()).tolist()


class PyomoProgram:
    """The active constraints and objective of a model, with its `scaling_factor` suffixes.

    Raises TimeoutError if `time.monotonic` passes `deadline` while they are translated.
    """

    def __init__(self, model: Any, deadline: float = math.inf) -> None:
        self.model, self._deadline = model, deadline
        _refuse_what_cannot_be_solved(model)
        self.constraints = list(model.component_data_objects(Constraint, active=True))
        objectives = list(model.component_data_objects(Objective, active=True))
        if len(objectives) > 1:
            names = ", ".join(objective.name for objective in objectives)
            raise InputError(f"The model has more than one active objective: {names}.")
        self._owners = [*self.constraints, *objectives]
        self._bodies = [*(c.body for c in self.constraints), *(o.expr for o in objectives)]
        translate = Translator(folds=True, deadline=deadline)
        translated = list(map(translate, self._bodies, self._owners))
        count = len(self.constraints)
        rows, x = (
            column(translated if objectives else [*translated, 0.0]),
            column(translate.symbols),
        )
        self.variables = translate.leaves
        for variable in self.variables:
            if not variable.is_continuous():
                raise InputError(f"{variable.name} is discrete: IPOPT solves smooth models only.")
        wide = [*_wide_rows(rows[:count, :], x), count]
        functions = Functions(x, column([]), rows, wide)
        slopes = ca.gradient(ca.sum1(rows[wide]), x)[:: max(x.numel() // 50, 1), :]  # a sample
        self._is_dense = ca.jacobian_sparsity(slopes, x).nnz() > _MOST_COUPLED * slopes.numel()
        self.program = self._scaled_program(functions, objectives)

    def _scaled_program(self, functions: Functions, objectives: list[Any]) -> Program:
        """Add the model's start, bounds and scaling factors. The last row is the objective."""
        factors = SuffixFinder("scaling_factor", 1.0, self.model)

        def factor(component: Any) -> float:
            if not 0 < (size := abs(value(factors.find(component)))) < math.inf:
                raise InputError(f"{component.name} has a scaling_factor of {size}.")
            return size

        self._weight = float(objectives[0].sense) * factor(objectives[0]) if objectives else 1.0
        start = np.array([variable.value or 0.0 for variable in self.variables], dtype=float)
        lower, upper = _bounds(self.variables)
        # A variable that folding has cancelled stays put, and is no degree of freedom.
        is_unused = (lower <= upper) & ~np.isin(
            np.arange(len(start)), functions.jacobian.pattern[1]
        )
        lower[is_unused] = upper[is_unused] = np.clip(start, lower, upper)[is_unused]
        row_lower, row_upper = _bounds(self.constraints)
        return Program(
            functions,
            np.arange(len(start))[None],
            np.zeros((1, 0)),
            start,
            lower,
            upper,
            scale=np.array([1 / factor(variable) for variable in self.variables]),
            row_lower=np.append(row_lower, -np.inf)[None],
            row_upper=np.append(row_upper, np.inf)[None],
            weights=np.append(np.zeros(len(self.constraints)), self._weight)[None],
            row_scale=np.array([[*map(factor, self.constraints), 1.0]]),
        )

    def solve(self, options: Mapping[str, Any], log: ipopt.Log | None) -> tuple[Solution, str]:
        """Solve with a user's options. The text names the cause of a failure, where it is known."""
        settings = _settings(options, bool(log))
        if str(settings.get("obj_scaling_factor")).startswith("-"):  # IPOPT's way to maximise
            settings["obj_scaling_factor"] = str(settings["obj_scaling_factor"])[1:]
            self._weight = -self._weight
            self.program.weights = -np.asarray(self.program.weights)
        method = settings.setdefault(
            "hessian_approximation", "limited-memory" if self._is_dense else "exact"
        )
        self.program.functions.has_hessian = method == "exact"
        nlp = ScaledNlp(self.program)
        self._refuse_undefined_constants(nlp)
        cause = self._contradiction(nlp)
        if cause or not len(nlp.start):
            status = checked.INFEASIBLE if cause else checked.SOLVED
            return nlp.solution(Outcome.unstarted(nlp, status), not cause), cause
        if math.isfinite(self._deadline):
            nlp.hessianstructure()  # compiling it counts against the time
            settings["max_wall_time"] = max(self._deadline - time.monotonic(), 1e-9)
        outcome = checked.optimise(nlp, settings, log, _BREACH)
        solution = nlp.solution(
            outcome, outcome.status in (checked.SOLVED, checked.WORSE_THAN_START)
        )
        is_undefined = outcome.status == "Invalid_Number_Detected"
        return solution, self._undefined_at(solution.z) if is_undefined else ""

    def _refuse_undefined_constants(self, nlp: ScaledNlp) -> None:
        values = self.program.functions.values(nlp.unscaled(nlp.start), np.zeros(0))
        for row in np.flatnonzero(~np.isfinite(values)):
            if (part := undefined_part(self._bodies[row])) is not None:
                raise InputError(
                    f"Cannot evaluate {self._owners[row].name}: {part} is undefined at the "
                    "fixed values."
                )

    def _contradiction(self, nlp: ScaledNlp) -> str:
        """What makes the model infeasible whatever its variables do."""
        program = self.program
        crossed = [self.variables[i] for i in np.flatnonzero(program.lower > program.upper)]
        crossed += [self._owners[i] for i in np.flatnonzero(program.row_lower > program.row_upper)]
        if crossed:
            return f"{crossed[0].name} has a lower bound above its upper bound"
        if nlp.unmet.size:
            names = ", ".join(self.constraints[row].name for row in nlp.unmet[:5])
            more = " and more" if len(nlp.unmet) > 5 else ""
            return f"the fixed values alone violate {names}{more}"
        return ""

    def _undefined_at(self, z: Array) -> str:
        functions, p = self.program.functions, np.zeros(0)
        is_bad = ~np.isfinite(functions.values(z, p))
        rows, _ = functions.jacobian.pattern
        is_bad[rows[~np.isfinite(functions.jacobian(z, p))]] = True
        if not is_bad.any():
            return ""
        return f"{self._owners[is_bad.argmax()].name} or its derivative cannot be evaluated there"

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
