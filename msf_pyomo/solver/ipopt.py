"""Choose an IPOPT that works, and run it once. It is for `checked` to verify the result."""

import functools
import importlib
import os
import signal
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np

from msf_pyomo.errors import InputError, SolverError
from msf_pyomo.solver.exclusive import exclusive
from msf_pyomo.solver.functions import Functions
from msf_pyomo.solver.options import QUIET, SCALED, Options
from msf_pyomo.solver.program import Nlp, Outcome, Program, ScaledNlp

_BACKENDS = ("cyipopt", "casadi")  # in the order of preference
_OLDEST_TRUSTED = (3, 14)
_FAULTS: dict[str, str] = {}  # why each backend that was tried cannot be used; empty if it can

Log = Callable[[str], object]


@functools.cache
def _interface(name: str) -> Any:
    """The module with a backend's `run`, `accepts` and `ipopt_version`."""
    return importlib.import_module(f"msf_pyomo.solver.via_{name}")


def _fault(name: str) -> str:
    """Say why a backend cannot be used. The text is empty if it can."""
    if name not in _FAULTS:
        try:
            interface = _interface(name)
        except (ImportError, OSError, ValueError):  # the last two: a binary for something else
            _FAULTS[name] = f"{name} cannot be imported"
        else:
            is_old = name == "cyipopt" and interface.ipopt_version() < _OLDEST_TRUSTED
            _FAULTS[name] = _self_test(name) if is_old else ""
    return _FAULTS[name]


@exclusive
def backend() -> str:
    """`cyipopt` where it works, else `casadi`. `MSF_IPOPT` can name either."""
    if choice := os.environ.get("MSF_IPOPT"):
        if choice not in _BACKENDS:
            raise InputError(f"MSF_IPOPT={choice}: choose cyipopt or casadi.")
        if fault := _fault(choice):
            raise InputError(f"MSF_IPOPT={choice}, but {fault}. Unset it to use the other IPOPT.")
        return choice
    for name in _BACKENDS:
        if not _fault(name):
            return name
    raise SolverError(f"No IPOPT works here: {'; '.join(_FAULTS.values())}. Reinstall casadi.")


def _title(name: str) -> str:
    number = ".".join(map(str, _interface(name).ipopt_version())) or "of unknown version"
    return f"IPOPT {number} from {name}"


@exclusive
def description() -> str:
    """The IPOPT in use, once it has passed the self-test, and why any other was passed over."""
    while fault := _self_test(name := backend()):
        _FAULTS[name] = fault
    reasons = [_FAULTS.get(other) for other in _BACKENDS[: _BACKENDS.index(name)]]
    return _title(name) + "".join(f", because {reason}" for reason in reasons if reason)


def _self_test(name: str) -> str:
    """Find the point of a line nearest to (1, 2). Returns what went wrong, or else no text."""
    interface, options = _interface(name), QUIET | SCALED
    if lacking := [
        option for option, value in options.items() if not interface.accepts(option, value)
    ]:
        return f"{_title(name)} lacks the option {lacking[0]}"
    x, free = ca.SX.sym("x", 2), np.full(2, np.inf)
    line = Program(
        Functions(x, ca.SX(0, 1), ca.vertcat(ca.sum1(x), ca.sumsqr(x - [1, 2]))),
        columns=np.arange(2)[None],
        p=np.zeros((1, 0)),
        start=np.zeros(2),
        lower=-free,
        upper=free,
        scale=np.ones(2),
        row_lower=np.array([[1.0, -np.inf]]),
        row_upper=np.array([[1.0, np.inf]]),
        weights=np.array([[0.0, 1.0]]),
    )
    found = interface.run(ScaledNlp(line), options, lambda: True)
    if np.allclose(found.x, [0.0, 1.0], atol=1e-6):
        return ""
    return f"{_title(name)} fails on a problem in two variables ({found.status})"


@exclusive
def run(
    nlp: Nlp, options: Options, log: Log | None = None, is_done: Callable[[], bool] = lambda: False
) -> Outcome:
    """Run IPOPT, until it ends or `is_done`. `log` gets its output as it comes.

    If an option is refused and the backend then fails its self-test, the next backend is tried.
    """
    name, asked = backend(), {**QUIET, **options}
    settings = {option: _typed(name, option, str(value)) for option, value in asked.items()}
    refused = [option for option, value in settings.items() if value is None]
    if not refused:
        outcome = _run(name, nlp, settings, log, is_done)
        if outcome.status != "Invalid_Option":
            return outcome
    _FAULTS[name] = _self_test(name)
    if _FAULTS[name]:
        return run(nlp, options, log, is_done)
    # An option such as `linear_solver` is found wanting only once IPOPT acts on it.
    words = [option for option in options if isinstance(settings[option], str)]
    suspects = refused or [option for option in words if settings[option] not in ("yes", "no")]
    given = ", ".join(f"{option} = {asked[option]!r}" for option in suspects)
    raise InputError(f"{_title(name)} refused the name or the value of an option: {given}.")


@functools.lru_cache(maxsize=256)
def _typed(name: str, option: str, text: str) -> int | float | str | None:
    """The value in the type that IPOPT wants, or None if it takes it in none.

    Pyomo's users give `tol="1e-6"` or `max_cpu_time=10`, but IPOPT's interface is strict.
    """
    forms: list[int | float | str] = [{"True": "yes", "False": "no"}.get(text, text)]
    with suppress(ValueError):
        number = float(text)
        is_whole = number.is_integer() and abs(number) < 2**31
        forms = [int(number), number, text] if is_whole else [number, text]
    return next((form for form in forms if _interface(name).accepts(option, form)), None)


def _run(
    name: str, nlp: Nlp, settings: dict[str, Any], log: Log | None, is_done: Callable[[], bool]
) -> Outcome:
    nlp.hessianstructure()  # compiling it may take long, and Ctrl-C must not wait for that
    with ExitStack() as stack:
        if log:
            folder = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
            settings = {"output_file": str(Path(folder) / "log")} | settings
            reader = stack.enter_context(Path(settings["output_file"]).open("w+"))
            stack.callback(lambda: log(reader.read()))
        interrupted = stack.enter_context(_deferring_interrupts())

        def carry_on() -> bool:
            if log:
                log(reader.read())
            return not (interrupted or is_done())

        return _interface(name).run(nlp, settings, carry_on)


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
