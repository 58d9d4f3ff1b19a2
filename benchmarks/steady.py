"""A first and a repeated solve and optimisation, and the command as a whole process."""

import resource
import subprocess
import sys
from collections.abc import Iterator
from itertools import cycle

from benchmarks.harness import Figure, peak_megabytes, seconds


def measure() -> Iterator[Figure]:
    """On `rosso16`. Each repeat asks for a different point."""
    command = [sys.executable, "-m", "msf_pyomo", "optimize", "rosso16"]
    command += ["--set", "distillate_flow=925 t/h"]
    whole = seconds(lambda: subprocess.run(command, check=True, capture_output=True), 5)
    yield Figure("`msf optimize`, whole process", whole, "s", at_most=5)
    megabytes = peak_megabytes(resource.RUSAGE_CHILDREN)
    yield Figure("`msf optimize`, peak memory", megabytes, "MB", at_most=400)

    import msf_pyomo as msf

    yield Figure("Importing IDAES", seconds(lambda: __import__("idaes.core")), "s")
    plant = msf.load("rosso16")
    seas, demands = cycle(range(25, 36)), cycle(range(240, 273, 3))

    def solve() -> None:
        msf.solve(plant, seawater_temperature=next(seas))

    def optimize() -> None:
        msf.optimize(plant, distillate_flow=next(demands))

    yield Figure("First solve, with compilation", seconds(solve), "s")
    yield Figure("Repeated solve", 1e3 * seconds(solve, 110), "ms", at_most=15)
    yield Figure("First optimisation, with its Hessian", seconds(optimize), "s")
    yield Figure("Repeated optimisation", 1e3 * seconds(optimize, 55), "ms", at_most=40)
