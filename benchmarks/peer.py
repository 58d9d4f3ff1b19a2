"""Our time over that of the same work by other means, with both taken in turn in one run.

The peer is the optimum of `ali22-constant` as one would write it by hand for CasADi's IPOPT. It
leaves out what the optimum does not need: levels, gates, pressures and the checks on the answer.
"""

import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial

import casadi as ca
import numpy as np

import msf_pyomo as msf
from benchmarks import same_equations
from benchmarks.harness import Figure, in_turn
from msf_pyomo.plant.plant import Plant

USES_CACHE = True
LIBRARIES = [sys.executable, "-c", "import numpy, casadi, cyipopt, pandas"]
COMMAND = [sys.executable, "-m", "msf_pyomo", "optimize", "bay20"]
_LIMITED = ("top_brine_temperature", "steam_temperature", "steam_flow", "blowdown_salinity")
_FLOWS = ("recycle_flow", "seawater_flow", "reject_flow", "blowdown_flow")


def by_hand(plant: Plant) -> Callable[[float], float]:
    """The best ratio for a production. Each solve starts from the plant file's point."""
    first, count = plant["recovery.stages"], plant["recovery.stages"] + plant["rejection.stages"]
    cp, elevation, latent, vapor_enthalpy, steam_heat = (
        plant[f"properties.{name}"]
        for name in (
            "heat_capacity",
            "boiling_point_elevation",
            "latent_heat",
            "vapor_enthalpy",
            "steam_latent_heat",
        )
    )
    ua = {
        part: plant[f"{part}.area"] * plant[f"{part}.heat_transfer_coefficient"]
        for part in ("heater", "recovery", "rejection")
    }
    x, demand = ca.SX.sym("x", 3 * count + 8), ca.SX.sym("demand")
    brine, pool, tube = ca.vertsplit(x[: 3 * count], count)
    top, steam_temperature, steam, salinity, recycle, sea, reject, blowdown = ca.vertsplit(x[-8:])
    makeup, rows, made = sea - reject, [], 0
    for i in range(count):
        feeds = [(brine[i - 1], pool[i - 1]) if i else (recycle, top)]
        feeds += [(makeup, tube[first])] * (i == count - 1)
        vapor = sum(flow for flow, _ in feeds) - brine[i]
        coolant, own = (recycle, "recovery") if i < first else (sea, "rejection")
        ends = {first - 1: pool[-1], count - 1: plant["operation.seawater_temperature"]}
        inlet = ends[i] if i in ends else tube[i + 1]
        cooling = sum(flow * cp * (t - pool[i]) for flow, t in feeds)
        rows += [
            cooling - vapor * (vapor_enthalpy - cp * pool[i]),
            vapor * latent - coolant * cp * (tube[i] - inlet),
            vapor * latent - ua[own] * (pool[i] - elevation - (inlet + tube[i]) / 2),
        ]
        made += vapor
    rows += [
        steam * steam_heat - recycle * cp * (top - tube[0]),
        steam * steam_heat - ua["heater"] * (steam_temperature - (top + tube[0]) / 2),
        brine[-1] - recycle - blowdown,
        makeup * plant["operation.seawater_salinity"] - blowdown * salinity,
        made - demand,
    ]
    state = msf.solve(plant)
    by_stage = ("brine_flow", "brine_temperature", "tube_temperature")
    names = [name for name in by_stage for _ in range(count)] + [*_LIMITED, *_FLOWS]
    start = [*state.stages[list(by_stage)].to_numpy().T.ravel(), *(state[n] for n in names[-8:])]
    lower = [plant.get(f"limits.{name}.min", 0.0) for name in names]
    upper = [plant.get(f"limits.{name}.max", np.inf) for name in names]
    problem = {"x": x, "p": demand, "f": -demand / steam, "g": ca.vertcat(*rows)}
    quiet = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes"}, "error_on_fail": True}
    solver = ca.nlpsol("peer", "ipopt", problem, quiet)
    return lambda water: -float(solver(x0=start, p=water, lbx=lower, ubx=upper, lbg=0, ubg=0)["f"])


def measure() -> Iterator[Figure]:
    """The peer must find our optimum, or the times would say nothing."""
    plant, demands = msf.load("ali22-constant"), np.linspace(280, 330, 11)
    peer = by_hand(plant)

    def ours(water: float) -> float:
        best = msf.optimize(plant, distillate_flow=water)
        return best["distillate_flow"] / best["steam_flow"]

    np.testing.assert_allclose(list(map(ours, demands)), list(map(peer, demands)), rtol=1e-6)
    load = {"distillate_flow": np.linspace(280, 330, 100)}
    theirs, repeated, swept = in_turn(
        lambda: list(map(peer, demands)),
        lambda: list(map(ours, demands)),
        lambda: msf.sweep(plant, load, "performance_ratio"),
        rounds=7,
    )
    one = theirs / len(demands)
    yield Figure("`ali22-constant` by hand in CasADi, 74 unknowns, solved cold", 1e3 * one, "ms")
    yield Figure("Our repeated optimum, over that", repeated / theirs, "×")
    yield Figure("A point of an optimised load sweep, over that", swept / 100 / one, "×")
    yield from same_equations.figures()

    run = partial(subprocess.run, check=True, capture_output=True)
    run(COMMAND)
    imports, command = in_turn(partial(run, LIBRARIES), partial(run, COMMAND), rounds=7)
    yield Figure("Importing NumPy, CasADi, cyipopt and pandas, whole process", imports, "s")
    yield Figure("`msf optimize bay20` run again, over that", command / imports, "×")
