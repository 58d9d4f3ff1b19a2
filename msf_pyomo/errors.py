"""The errors that every study raises."""

import difflib
import re
from collections.abc import Iterable
from typing import Any


class MsfError(Exception):
    """Base class of every error that this package raises on purpose.

    Attributes
    ----------
    run : Run or None
        Where a transient could not go on, the run up to that time. Otherwise it is None.

    Examples
    --------
    >>> try:
    ...     msf.load("no_such_plant")
    ... except msf.MsfError as error:
    ...     print(type(error).__name__, error.run)
    InputError None
    """

    run: Any = None


class InputError(MsfError, ValueError):
    """A name, value or file cannot be used. The message gives the place and the cause.

    It is a `ValueError` too.

    Examples
    --------
    >>> msf.solve(msf.load("bay20"), steam_flw="100 t/h")
    Traceback (most recent call last):
    msf_pyomo.errors.InputError: ...Did you mean steam_flow?
    """


class Unsaved(InputError):
    """A result is finished, but a file could not be written. The command line still prints it."""

    def __init__(self, error: InputError, result: Any = None) -> None:
        super().__init__(str(error))
        self.result = result


class InfeasibleError(MsfError):
    """The plant cannot do what was asked. The message names what is in the way.

    Examples
    --------
    >>> msf.solve(msf.load("bay20"), distillate_flow="5000 t/h")
    Traceback (most recent call last):
    msf_pyomo.errors.InfeasibleError: There is no steady state at distillate_flow = 5000 t/h...
    """


class SolverError(MsfError):
    """The solver did not converge, so there is no result.

    Unlike `InfeasibleError`, this does not show that the request is impossible.

    Examples
    --------
    >>> try:
    ...     state = msf.solve(msf.load("bay20"), seawater_temperature=25)
    ... except msf.SolverError as error:
    ...     print(f"No answer, although there may be one: {error}")
    """


def _abbreviated(name: str) -> str:
    """`limits.tbt.max`, from `limits.top_brine_temperature.max`."""
    return re.sub(r"[a-z]+(_[a-z]+)+", lambda m: "".join(w[0] for w in m[0].split("_")), name)


def did_you_mean(name: object, choices: list[str]) -> str:
    """The question that offers the valid names nearest to a misspelt one, or nothing."""
    typed = str(name).lower().replace(" ", "_")
    short = re.sub(r"\bgor\b|gain(ed)?_output_ratio", "pr", typed)  # the trade's other name for it
    meant = [choice for choice in choices if _abbreviated(choice) == short]
    nearest = meant[:3] or difflib.get_close_matches(typed, choices, n=1, cutoff=0.65)
    nearest = nearest or [choice for choice in choices if len(typed) > 2 and typed in choice][:3]
    return f" Did you mean {' or '.join(nearest)}?" if nearest else ""


def unknown_name(name: object, what: str, known: Iterable[str], place: str = "") -> InputError:
    """Return the error for a misspelt name, with the nearest valid one."""
    choices = list(known)
    hint = did_you_mean(name, choices)
    if not hint and 0 < len(choices) <= 40:
        hint = f" Choose from: {', '.join(choices)}."
    return InputError(f"{place}{': ' if place else ''}unknown {what} {name!r}.{hint}")


def status_of(error: MsfError) -> str:
    """How a row of a table or a JSON document says that there is no result."""
    return "infeasible" if isinstance(error, InfeasibleError) else "failed"


def is_out_of_memory(error: BaseException) -> bool:
    """Whether Python, or a library in C++, could not allocate."""
    return isinstance(error, MemoryError) or "bad_alloc" in str(error)
