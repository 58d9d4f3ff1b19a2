"""`SolverFactory("msf_ipopt")`. Importing this registers it, and loads nothing heavy."""

import math
import shlex
import time
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any, Self

from pyomo.common.collections import Bunch
from pyomo.opt import SolverFactory, SolverResults, TerminationCondition

from msf_pyomo.errors import InputError, unknown_name
from msf_pyomo.files import PathLike, write_text
from msf_pyomo.solver.exclusive import exclusive

_CONDITIONS = {
    "Solve_Succeeded": TerminationCondition.optimal,
    "Local_Optimum_Worse_Than_The_Start": TerminationCondition.optimal,
    "Failed_The_Check_Of_Optimality": TerminationCondition.solverFailure,
    "Infeasible_Problem_Detected": TerminationCondition.infeasible,
    "Search_Direction_Becomes_Too_Small": TerminationCondition.minStepLength,
    "Diverging_Iterates": TerminationCondition.unbounded,
    "User_Requested_Stop": TerminationCondition.userInterrupt,
    "Maximum_Iterations_Exceeded": TerminationCondition.maxIterations,
    "Restoration_Failed": TerminationCondition.solverFailure,
    "Error_In_Step_Computation": TerminationCondition.solverFailure,
    "Maximum_CpuTime_Exceeded": TerminationCondition.maxTimeLimit,
    "Maximum_WallTime_Exceeded": TerminationCondition.maxTimeLimit,
    "Not_Enough_Degrees_Of_Freedom": TerminationCondition.invalidProblem,
    "Invalid_Problem_Definition": TerminationCondition.invalidProblem,
    "Invalid_Number_Detected": TerminationCondition.invalidProblem,
    "Insufficient_Memory": TerminationCondition.resourceInterrupt,
}
# Arguments that matter only to solvers that write files.
_IGNORED = ("symbolic_solver_labels", "keepfiles", "report_timing", "suffixes", "warmstart")
# Options of IPOPT's executable, which the library does not have.
_AMPL_ONLY = ("halt_on_ampl_error", "wantsol")


def _parsed(options: Mapping[str, Any] | str) -> dict[str, Any]:
    if isinstance(options, str):
        return {name: value for name, _, value in (w.partition("=") for w in shlex.split(options))}
    return dict(options)


def _seconds(timelimit: Any) -> float:
    try:
        seconds = math.inf if timelimit is None else float(timelimit)
    except (TypeError, ValueError):
        seconds = math.nan
    if not seconds > 0:
        raise InputError(f"timelimit = {timelimit!r} is not a number of seconds above zero.")
    return seconds


@SolverFactory.register("msf_ipopt", doc="IPOPT with exact derivatives, needing no executable")
class MsfIpopt:
    """Solves any smooth Pyomo model. A model is changed only by a solve that converges."""

    name = "msf_ipopt"

    def __init__(
        self,
        options: Mapping[str, Any] | None = None,
        solver_io: object = None,
        executable: object = None,
        validate: object = None,
    ) -> None:
        """Only `options` is used. The rest are accepted because Pyomo's `ipopt` takes them."""
        self.options = Bunch(**(options or {}))
        self.config = Bunch(writer_config={})  # IDAES fills this in, for a writer of files

    def set_options(self, options: Mapping[str, Any] | str) -> None:
        """Add options, from a dict or from text such as `"tol=1e-6 max_iter=50"`."""
        self.options.update(_parsed(options))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """There is nothing to release."""

    def available(self, exception_flag: bool = True) -> bool:
        """Always true: CasADi brings an IPOPT."""
        return True

    def license_is_valid(self) -> bool:
        """No licence is needed."""
        return True

    def version(self) -> tuple[int, ...]:
        """The version of msf_pyomo."""
        return tuple(int(part) for part in version("msf_pyomo").split(".")[:3])

    @exclusive
    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        options: Mapping[str, Any] | None = None,
        options_string: str = "",
        timelimit: float | None = None,
        load_solutions: bool = True,
        logfile: PathLike | None = None,
        **ignored: object,
    ) -> SolverResults:
        """Solve a model or a block. `options` are IPOPT's; `timelimit` is 600 s by default."""
        from msf_pyomo.solver.pyomo_model import PyomoProgram

        if unknown := ignored.keys() - _IGNORED:
            known = ("tee", "options", "timelimit", "load_solutions", "logfile", *_IGNORED)
            raise unknown_name(unknown.pop(), "argument", known, self.name)
        started = time.monotonic()
        given = {**self.options, **(options or {}), **_parsed(options_string)}
        typed = {name.removeprefix("OF_"): v for name, v in given.items() if name not in _AMPL_ONLY}
        output: list[str] = []

        def log(text: str) -> None:
            output.append(text)
            if tee:
                print(text, end="", flush=True)

        results = SolverResults()
        try:
            problem = PyomoProgram(model, started + _seconds(timelimit))
        except TimeoutError:
            return self._ended(results, "Maximum_WallTime_Exceeded", "", 0, started)
        solution, cause = problem.solve(typed, log if tee or logfile else None)
        if logfile:
            write_text(logfile, "".join(output))
        results.problem.number_of_variables = len(problem.variables)
        results.problem.number_of_constraints = len(problem.constraints)
        if solution.converged and load_solutions:
            problem.load(solution)
        elif solution.converged:
            problem.store(solution, results)
        return self._ended(results, solution.status, cause, solution.iterations, started)

    def _ended(
        self, results: SolverResults, status: str, cause: str, iterations: int, started: float
    ) -> SolverResults:
        condition = _CONDITIONS.get(status, TerminationCondition.internalSolverError)
        results.solver.name = self.name
        results.solver.termination_condition = condition
        results.solver.status = TerminationCondition.to_solver_status(condition)
        results.solver.message = f"{status}: {cause}" if cause else status
        results.solver.iterations = iterations
        results.solver.time = time.monotonic() - started
        return results
