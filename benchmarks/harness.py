"""What the benchmarks share. Each module has `measure()`, which yields `Figure`s."""

import importlib
import os
import resource
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    """One measurement."""

    what: str
    value: float
    unit: str


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The median wall time of some calls."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def in_turn(*works: Callable[[], object], rounds: int) -> list[float]:
    """The median time of each, so that a slow spell of the machine falls on all alike."""
    times = [[seconds(work) for work in works] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*times, strict=True)]


def measure_pinned(name: str) -> list[Figure]:
    """Run a benchmark on one core, or on as many as its `CORES` says.

    The cache on disk is off, unless it has `USES_CACHE`: then it starts with an empty one.
    """
    module = importlib.import_module(f"benchmarks.{name}")
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: getattr(module, "CORES", 1)])
    with tempfile.TemporaryDirectory() as folder:
        os.environ["MSF_CACHE"] = folder if getattr(module, "USES_CACHE", False) else "off"
        return list(module.measure())


def import_everything() -> None:
    """Load the heavy libraries, for timings that leave imports out."""
    for name in ("pandas", "tqdm", "casadi", "idaes.core", "cyipopt"):
        importlib.import_module(name)


def peak_megabytes(whose: int = resource.RUSAGE_SELF) -> float:
    """The most memory held so far."""
    return resource.getrusage(whose).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
