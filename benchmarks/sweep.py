"""Sweeps of `bay20` on one core, each row written to a file as it finishes."""

import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.harness import Figure, seconds

USES_CACHE = True
OPTIMISED = ("--over", "steam_flow=50:86:200", "--objective", "performance_ratio")
SOLVED = ("--over", "steam_flow=80:88:50", "--over", "seawater_temperature=28:35:40")


def command_seconds(*flags: str) -> float:
    """`msf sweep bay20` as a whole process, which must solve every point."""
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "sweep.csv"
        command = [sys.executable, "-m", "msf_pyomo", "sweep", "bay20", "--out", out, *flags]
        taken = seconds(lambda: subprocess.run(command, check=True, capture_output=True))
        rows = out.read_text("utf-8").splitlines()[1:]
    if not all(",ok," in row for row in rows):
        raise RuntimeError(f"Some points of {flags} were not solved.")
    return taken


def measure() -> Iterator[Figure]:
    """Whole commands, with the plant in the cache; then calls in a running process."""
    whole = statistics.median(command_seconds(*OPTIMISED) for _ in range(3))
    yield Figure("200 optimised points, whole process", whole, "s")
    yield Figure("2,000 solved points, whole process", command_seconds(*SOLVED), "s")

    import msf_pyomo as msf

    plant = msf.load("bay20")
    msf.optimize(plant)

    def call_seconds(count: int, objective: str | None = None) -> float:
        over = {"steam_flow": np.linspace(50 if objective else 80, 86, count)}
        with tempfile.TemporaryDirectory() as folder:
            return seconds(lambda: msf.sweep(plant, over, objective, out=f"{folder}/sweep.csv"))

    optimised = call_seconds(200, "performance_ratio")
    yield Figure("200 optimised points, once compiled", optimised, "s")
    short, long = call_seconds(2000), call_seconds(20_000)
    yield Figure("2,000 solved points, once compiled", short, "s")
    yield Figure("Time for 20,000 solved points, over that for 2,000", long / short, "×")
