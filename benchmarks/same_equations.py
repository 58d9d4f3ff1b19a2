"""The best ratio of `bay20`, beside two other ways to solve the very same equations.

CasADi's `nlpsol` gets our compiled equations, bounds and scales, with IPOPT's own settings but for
the tolerance. Pyomo's `ipopt` gets our flowsheet, and is left out unless that program is on the
PATH. Every solve starts from the plant file's operation, and building a peer is not timed.
"""

import math
import shutil
from collections.abc import Callable, Iterator

import casadi as ca
import numpy as np
import pyomo.environ as pyo

import msf_pyomo as msf
from benchmarks.harness import Figure, in_turn
from msf_pyomo.assembly import catalogue
from msf_pyomo.compiled.equilibrium import any_steady
from msf_pyomo.plant.limits import limits_in_force
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.specification import open_specification
from msf_pyomo.solver.program import ScaledNlp
from msf_pyomo.studies.optimize.nlp import Problem

WATER, RATIO = "distillate_flow", "performance_ratio"
Peer = Callable[[float], float]  # from a production to its best ratio


def by_nlpsol(plant: Plant) -> Peer:
    """The production is an unknown, so its bounds hold it."""
    start = any_steady(plant, {})
    held = open_specification(plant, {WATER: start.values[WATER]}, ())
    problem = Problem.of(plant, held, limits_in_force(plant))
    program = problem.program(start.x, problem.bounds(), RATIO, -1.0)
    scaled, model = ScaledNlp(program), problem.model
    x = ca.SX.sym("x", len(program.start))
    rows = model.functions.values.function(x * program.scale, program.p[0])
    nlp = {"x": x, "f": -rows[model.row[RATIO]], "g": rows[scaled.bounded] * scaled.row_scale}
    options = {"print_level": 0, "sb": "yes", "tol": 1e-9, "bound_relax_factor": 0.0}
    solver = ca.nlpsol(
        "peer", "ipopt", nlp, {"print_time": False, "ipopt": options, "error_on_fail": True}
    )

    def solve(water: float) -> float:
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[model.column[WATER]] = upper[model.column[WATER]] = water
        x0, lbx, ubx = (side / program.scale for side in (program.start, lower, upper))
        return -float(
            solver(x0=x0, lbx=lbx, ubx=ubx, lbg=scaled.row_lower, ubg=scaled.row_upper)["f"]
        )

    return solve


def by_pyomo(plant: Plant) -> Peer:
    """The stock route: the NL writer, the `ipopt` program, and reading its solution back."""
    model = msf.flowsheet(plant, distillate_flow=msf.solve(plant)[WATER])
    fs, quantities = model.fs, catalogue.quantities(model.fs)
    for name in ("cooling_flow", "makeup_flow", "circulation_flow"):
        if name in fs.specification:
            fs.specification[name].deactivate()
        else:
            quantities[name].unfix()
    fs.limits = pyo.ConstraintList()
    for name, sides in limits_in_force(plant).items():
        low, high = (side if math.isfinite(side) else None for side in sides)
        fs.limits.add((low, quantities[name][0], high))
    fs.ratio = pyo.Objective(expr=quantities[RATIO][0], sense=pyo.maximize)
    start = [(variable, variable.value) for variable in model.component_data_objects(pyo.Var)]
    solver = pyo.SolverFactory(
        "ipopt", options={"tol": 1e-9, "bound_relax_factor": 0.0, "acceptable_iter": 0}
    )

    def solve(water: float) -> float:
        for variable, value in start:
            variable.set_value(value, skip_validation=True)
        quantities[WATER].fix(water)
        pyo.assert_optimal_termination(solver.solve(model))
        return pyo.value(fs.ratio)

    return solve


def figures() -> Iterator[Figure]:
    """Each peer must reach our optimum, or its time would say nothing."""
    plant, demands = msf.load("bay20"), np.linspace(560, 640, 5)

    def ours(water: float) -> float:
        return msf.optimize(plant, distillate_flow=water)[RATIO]

    peers = {"CasADi's `nlpsol`": by_nlpsol(plant)}
    if shutil.which("ipopt"):
        peers["Pyomo's `ipopt` route"] = by_pyomo(plant)
    ratios = np.array(list(map(ours, demands)))
    for name, peer in peers.items():
        gap = np.abs(np.array(list(map(peer, demands))) / ratios - 1).max()
        assert gap < 1e-6, f"{name} finds another optimum, by {gap:.1e}"
        theirs, mine = in_turn(
            lambda peer=peer: list(map(peer, demands)), lambda: list(map(ours, demands)), rounds=5
        )
        yield Figure(f"One optimum of `bay20` by {name}", 1e3 * theirs / len(demands), "ms")
        yield Figure("… its ratio differs from ours by", 1e9 * gap, "parts in 10⁹")
        yield Figure("… our `optimize`, with its checks, over that", mine / theirs, "×")
