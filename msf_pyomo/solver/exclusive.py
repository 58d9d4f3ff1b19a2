"""Pyomo, CasADi's symbols, the shared buffers and MUMPS are not thread-safe: threads take turns."""

import functools
import threading
from collections.abc import Callable
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")
_LOCK = threading.RLock()


def exclusive(function: Callable[P, T]) -> Callable[P, T]:
    """Let only one thread at a time into any function that is marked so."""

    @functools.wraps(function)
    def locked(*args: P.args, **kwargs: P.kwargs) -> T:
        with _LOCK:
            return function(*args, **kwargs)

    return locked
