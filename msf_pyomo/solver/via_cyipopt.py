"""A program's callbacks, handed to the IPOPT that cyipopt was built with."""

import functools
from collections.abc import Callable, Mapping
from types import SimpleNamespace
from typing import Any

import cyipopt
import numpy as np

from msf_pyomo.solver.program import Nlp, Outcome

_STATUSES = {
    0: "Solve_Succeeded",
    1: "Solved_To_Acceptable_Level",
    2: "Infeasible_Problem_Detected",
    3: "Search_Direction_Becomes_Too_Small",
    4: "Diverging_Iterates",
    5: "User_Requested_Stop",
    6: "Feasible_Point_Found",
    -1: "Maximum_Iterations_Exceeded",
    -2: "Restoration_Failed",
    -3: "Error_In_Step_Computation",
    -4: "Maximum_CpuTime_Exceeded",
    -5: "Maximum_WallTime_Exceeded",
    -10: "Not_Enough_Degrees_Of_Freedom",
    -11: "Invalid_Problem_Definition",
    -12: "Invalid_Option",
    -13: "Invalid_Number_Detected",
    -100: "Unrecoverable_Exception",
    -101: "NonIpopt_Exception_Thrown",
    -102: "Insufficient_Memory",
    -199: "Internal_Error",
}


def ipopt_version() -> tuple[int, ...]:
    """As cyipopt's build recorded it. An old cyipopt recorded none."""
    return tuple(getattr(cyipopt, "IPOPT_VERSION", ()))


@functools.cache
def _silent_problem() -> Any:
    """IPOPT prints about each option that it refuses, until a solve has read `print_level`."""
    parabola = SimpleNamespace(objective=lambda x: x[0] ** 2, gradient=lambda x: 2 * x)
    problem = cyipopt.Problem(1, 0, parabola)
    for name, value in {"print_level": 0, "sb": "yes", "option_file_name": ""}.items():
        problem.add_option(name, value)
    problem.solve([0.0])
    return problem


def accepts(name: str, value: int | float | str) -> bool:
    """Whether IPOPT has this option, with this type, and allows this value."""
    try:
        _silent_problem().add_option(name, value)
    except (TypeError, OverflowError):
        return False
    return True


class _Callbacks:
    """A program's callbacks, with the one that cyipopt calls after each iteration."""

    def __init__(self, nlp: Nlp, carry_on: Callable[[], bool]) -> None:
        self._nlp, self._carry_on = nlp, carry_on
        self.iterations = 0
        self.errors: list[BaseException] = []

    def __getattr__(self, name: str) -> Any:
        callback = getattr(self._nlp, name)

        def keeping_errors(*arguments: Any) -> Any:
            try:
                return callback(*arguments)
            except BaseException as error:  # cyipopt would lose one raised in the Hessian
                self.errors.append(error)
                raise

        return keeping_errors

    def intermediate(self, _mode: int, iteration: int, *_progress: float) -> bool:
        self.iterations = iteration
        return self._carry_on() and not self.errors


def run(nlp: Nlp, settings: Mapping[str, Any], carry_on: Callable[[], bool]) -> Outcome:
    """Run IPOPT until it ends, or `carry_on` says no."""
    callbacks = _Callbacks(nlp, carry_on)
    sizes = len(nlp.start), len(nlp.row_lower)
    problem = cyipopt.Problem(*sizes, callbacks, nlp.lower, nlp.upper, nlp.row_lower, nlp.row_upper)
    try:
        for name, value in settings.items():
            try:
                problem.add_option(name, value)
            except TypeError:
                return Outcome.unstarted(nlp, "Invalid_Option")
        with np.errstate(all="ignore"):
            x, info = problem.solve(nlp.start)
    finally:
        problem.close()
    if callbacks.errors:
        raise callbacks.errors[0]
    status = _STATUSES.get(info["status"], "Internal_Error")
    return Outcome(x, info["mult_g"], status, callbacks.iterations)
