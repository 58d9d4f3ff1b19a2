"""A first and a repeated solve and optimisation, and the command as a whole process."""

import resource
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from itertools import cycle
from unittest import mock

from benchmarks.harness import Figure, peak_megabytes, seconds


def measure() -> Iterator[Figure]:
    """On `rosso16`, unless another plant is named. Each repeat asks for a different point."""
    command = [sys.executable, "-m", "msf_pyomo", "optimize", "rosso16"]
    command += ["--set", "distillate_flow=925 t/h"]
    whole = seconds(lambda: subprocess.run(command, check=True, capture_output=True), 5)
    yield Figure("`msf optimize` with no cache, whole process", whole, "s", at_most=5)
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
    yield Figure("Repeated solve", 1e3 * seconds(solve, 110), "ms", at_most=3)
    yield Figure("First optimisation, with its Hessian", seconds(optimize), "s")
    repeated = 1e3 * seconds(optimize, 55)
    yield Figure("Repeated optimisation", repeated, "ms", at_most=40)
    yield Figure("… of which checking the optimum", _share_of_the_check(optimize), "%", at_most=10)
    gulf, loads = msf.load("gulf20"), cycle(range(560, 637, 7))
    msf.optimize(gulf, distillate_flow=next(loads))
    solved = 1e3 * seconds(lambda: msf.solve(gulf, seawater_temperature=next(seas)), 110)
    yield Figure("Repeated solve of `gulf20`", solved, "ms")
    as_built = 1e3 * seconds(lambda: msf.optimize(gulf, distillate_flow=next(loads)), 55)
    yield Figure("Repeated optimisation of `gulf20`", as_built, "ms", at_most=round(2 * repeated))
    yield Figure("`msf_ipopt`, least squares of 8,000 points", seconds(_fit(8000)), "s")


def _share_of_the_check(optimize: Callable[[], None]) -> float:
    from msf_pyomo.solver import checked

    spent = []

    def timed(check: Callable[..., bool]) -> Callable[..., bool]:
        def run(*arguments: object) -> bool:
            started, verdict = time.perf_counter(), check(*arguments)
            spent.append(time.perf_counter() - started)
            return verdict

        return run

    checks = {name: timed(getattr(checked, name)) for name in ("is_optimal", "is_beaten")}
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
