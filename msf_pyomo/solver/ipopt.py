"""IPOPT, through cyipopt or else through CasADi."""

import functools
import os
import re
import signal
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from msf_pyomo.errors import InputError
from msf_pyomo.solver.exclusive import exclusive
from msf_pyomo.solver.functions import Array
from msf_pyomo.solver.program import Program, ScaledNlp, Solution

STATUSES = {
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
QUIET = {"print_level": 0, "sb": "yes", "option_file_name": "", "max_wall_time": 600.0}
# For programs that come scaled: MUMPS's own scaling and ordering only cost time on them.
SCALED = {
    "tol": 1e-9,
    "constr_viol_tol": 1e-10,
    "acceptable_iter": 0,
    "bound_relax_factor": 0.0,
    "nlp_scaling_method": "none",
    "check_derivatives_for_naninf": "yes",
    "max_iter": 200,
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_pivot_order": 0,
    "mumps_mem_percent": 100,
    "min_refinement_steps": 0,
}
# The endings of the names of IPOPT's integer options.
_WHOLE = re.compile(
    "(iters?|iter_max|level|steps|history|skipping|trigger|resets|index|percent|order|scaling"
    "|_soc|soc_method|variables)$"
)
_FEASIBLE, _SOLVED = 1e-8, 1e-10
_FEASIBLE_ONLY = ("Feasible_Point_Found", "User_Requested_Stop")

Outcome = tuple[Array, Array, str, int]  # x, multipliers, status, iterations


@functools.cache
def _has_cyipopt() -> bool:
    try:
        import cyipopt  # noqa: F401
    except (ImportError, OSError, ValueError):  # the last two: a binary built for something else
        return False
    return True


def backend() -> str:
    """`cyipopt` where it can be imported, else `casadi`. `MSF_IPOPT` can name either."""
    choice = os.environ.get("MSF_IPOPT") or ("cyipopt" if _has_cyipopt() else "casadi")
    if choice not in ("cyipopt", "casadi"):
        raise InputError(f"MSF_IPOPT={choice}: choose cyipopt or casadi.")
    if choice == "cyipopt" and not _has_cyipopt():
        raise InputError("MSF_IPOPT=cyipopt, but cyipopt cannot be imported.")
    return choice


def solve(program: Program, options: Mapping[str, Any] | None = None) -> Solution:
    """Solve a scaled program. Check `converged`."""
    return solve_scaled(ScaledNlp(program), options)


def solve_scaled(nlp: ScaledNlp, options: Mapping[str, Any] | None = None) -> Solution:
    """`converged` needs both IPOPT's word and a check of the residuals."""
    x, multipliers, status, iterations = run(nlp, {**SCALED, **(options or {})})
    accepted = status == "Solve_Succeeded" or (not nlp.has_curvature and status in _FEASIBLE_ONLY)
    converged = accepted and nlp.violation(x) <= _FEASIBLE
    return nlp.solution(x, status, converged, iterations, multipliers)


@exclusive
def run(
    nlp: ScaledNlp, options: Mapping[str, Any], log: Callable[[str], object] | None = None
) -> Outcome:
    """Run IPOPT. `log` gets its output as it comes."""
    settings = {name: _typed(name, value) for name, value in {**QUIET, **options}.items()}
    with ExitStack() as stack:
        relay: Callable[[], object] = bool  # does nothing
        if log:
            folder = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
            settings.setdefault("output_file", str(Path(folder) / "log"))
            reader = stack.enter_context(Path(settings["output_file"]).open("w+"))
            relay = lambda: log(reader.read())  # noqa: E731
            stack.callback(relay)
        interrupted = stack.enter_context(_deferring_interrupts())

        def carry_on() -> bool:
            relay()
            # Left to itself, IPOPT would factorise a solved square program once more, for
            # multipliers that nobody reads.
            is_solved = not nlp.has_curvature and nlp.latest_violation() <= _SOLVED
            return not (interrupted or is_solved)

        if backend() == "cyipopt":
            return _with_cyipopt(nlp, settings, carry_on)
        from msf_pyomo.solver.casadi_ipopt import with_casadi

        return with_casadi(nlp, settings, carry_on)


def _typed(name: str, value: Any) -> Any:
    """Pyomo's users give `tol="1e-6"` or `max_cpu_time=10`, but IPOPT's interface is strict."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    try:
        number = float(value)
    except (TypeError, ValueError):
        return str(value)
    return int(number) if _WHOLE.search(name) and number.is_integer() else number


@contextmanager
def _deferring_interrupts() -> Iterator[list[int]]:
    """Let Ctrl-C end the solve at the next iteration, not somewhere inside compiled code."""
    caught: list[int] = []
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield caught
        return
    signal.signal(signal.SIGINT, lambda number, _: caught.append(number))
    try:
        yield caught
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if caught:
            raise KeyboardInterrupt


class _Callbacks:
    """A program's callbacks, with the one that cyipopt calls after each iteration."""

    def __init__(self, nlp: ScaledNlp, carry_on: Callable[[], bool]) -> None:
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


def _with_cyipopt(
    nlp: ScaledNlp, settings: Mapping[str, Any], carry_on: Callable[[], bool]
) -> Outcome:
    import cyipopt

    callbacks = _Callbacks(nlp, carry_on)
    sizes = len(nlp.start), len(nlp.row_lower)
    problem = cyipopt.Problem(*sizes, callbacks, nlp.lower, nlp.upper, nlp.row_lower, nlp.row_upper)
    try:
        for name, value in settings.items():
            try:
                problem.add_option(name, value)
            except TypeError:
                return nlp.start, np.zeros(sizes[1]), "Invalid_Option", 0
        with np.errstate(all="ignore"):
            x, info = problem.solve(nlp.start)
    finally:
        problem.close()
    if callbacks.errors:
        raise callbacks.errors[0]
    status = STATUSES.get(info["status"], "Internal_Error")
    return x, info["mult_g"], status, callbacks.iterations
