"""A first and a repeated solve and optimisation, and the command as a whole process."""

import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import cycle
from unittest import mock

from benchmarks.harness import Figure, peak_megabytes, seconds


def measure() -> Iterator[Figure]:
    """On `bay20`, unless another plant is named. Each repeat asks for a different point."""
    command = [sys.executable, "-m", "msf_pyomo", "optimize", "bay20"]
    command += ["--set", "distillate_flow=12 MIGD"]
    whole = seconds(lambda: subprocess.run(command, check=True, capture_output=True), 5)
    yield Figure("`msf optimize` with no cache, whole process", whole, "s")
    megabytes = peak_megabytes(resource.RUSAGE_CHILDREN)
    yield Figure("`msf optimize`, peak memory", megabytes, "MB")

    import msf_pyomo as msf

    yield Figure("Importing IDAES", seconds(lambda: __import__("idaes.core")), "s")
    plant = msf.load("bay20")
    seas, demands = cycle(range(25, 36)), cycle(range(560, 637, 7))

    def solve() -> None:
        msf.solve(plant, seawater_temperature=next(seas))

    def optimize() -> None:
        msf.optimize(plant, distillate_flow=next(demands))

    yield Figure("First solve, with compilation", seconds(solve), "s")
    yield Figure("Repeated solve", 1e3 * seconds(solve, 110), "ms")
    yield Figure("First optimisation, with its Hessian", seconds(optimize), "s")
    repeated = 1e3 * seconds(optimize, 55)
    yield Figure("Repeated optimisation", repeated, "ms")
    yield Figure("… of which checking the optimum", _share_of_the_check(optimize), "%")
    yield Figure("… over that of `gulf20`", _over_gulf20(), "×")
    yield Figure("`msf_ipopt`, least squares of 8,000 points", seconds(_fit(8000)), "s")


def _over_gulf20() -> float:
    """The two plants take turns, so that the machine's own changes of speed cancel."""
    import msf_pyomo as msf

    plants, loads = [msf.load(name) for name in ("bay20", "gulf20")], [*range(560, 637, 7)] * 5
    times = [
        [seconds(partial(msf.optimize, plant, distillate_flow=load)) for plant in plants]
        for load in loads
    ]
    bay, gulf = map(statistics.median, zip(*times, strict=True))
    return bay / gulf


def _share_of_the_check(optimize: Callable[[], None]) -> float:
    from msf_pyomo.solver import checked

    spent = []

    def timed(check: Callable[..., bool]) -> Callable[..., bool]:
        def run(*arguments: object) -> bool:
            started, verdict = time.perf_counter(), check(*arguments)
            spent.append(time.perf_counter() - started)
            return verdict

        return run

    checks = {name: timed(getattr(checked, name)) for name in ("is_optimal", "is_worse_than")}
    with mock.patch.multiple(checked, **checks):
        whole = sum(seconds(optimize) for _ in range(55))
    return 100 * sum(spent) / whole


def _fit(count: int) -> Callable[[], None]:
    """The solve of an exponential decay's two parameters, with a variable for each residual."""
    import pyomo.environ as pyo

    m, times = pyo.ConcreteModel(), [4 * i / count for i in range(count)]
    m.size, m.rate, m.error = pyo.Var(initialize=1), pyo.Var(initialize=1), pyo.Var(times)
    m.point = pyo.Constraint(
        times, rule=lambda m, t: m.error[t] == m.size * pyo.exp(-m.rate * t) - 2 / (1 + t)
    )
    m.cost = pyo.Objective(expr=sum(error**2 for error in m.error.values()))
    return lambda: pyo.assert_optimal_termination(pyo.SolverFactory("msf_ipopt").solve(m))
