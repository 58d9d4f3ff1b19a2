"""Set-point advice in closed loop with a plant that differs from its model. All is synthetic."""

import functools
import multiprocessing
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

import msf_pyomo as msf
from msf_pyomo.plant.limits import limits_in_force
from msf_pyomo.studies.setpoints.feedback import breaches

HEADER = ("Figure (target)", "`bay20`", "… without feedback", "`rosso16`", "`gulf20`")
LOOPS = ("top_brine_temperature", "recycle_flow", "seawater_flow", "reject_flow")
LEVELS = tuple(f"stages.{j}.brine_level" for j in (1, 4, 8, 12, 15))
METERS = ("distillate_flow", "steam_flow", "blowdown_salinity")
KEYS = {"setpoints.when_infeasible": "approach", "setpoints.margin": 2}
_NOISE = {"temperature": 0.15, "level": 0.01}  # of a raw reading; any other's is 0.5 %
_AVERAGED = 20  # raw readings behind one call


def model(name: str = "rosso16") -> msf.Plant:
    """The plant file that the advice is computed from."""
    plant = msf.load(name)
    if name == "rosso16":
        plant = plant.replace({"stages.1-15.gate_drowning": 0.5, "design.gates": "fixed"})
    return plant.replace(KEYS)


@dataclass
class Truth:
    """A plant with other fouling, allowance and drowning, whose meters are off by up to 2 %.

    The flow loops hold their own meters' readings, so the true flows are off too.
    """

    known: msf.Plant
    seed: int
    random: np.random.Generator = field(init=False)

    def __post_init__(self) -> None:
        self.random = random = np.random.default_rng(self.seed)
        keys = {
            f"{part}.fouling": self.known[f"{part}.fouling"] * random.uniform(0.8, 1.3)
            for part in ("heater", "recovery", "rejection")
        }
        keys["recovery.non_equilibrium_factor"] = random.uniform(0.8, 1.3)
        for key in [key for key in self.known if key.endswith("gate_drowning")]:
            keys[key] = self.known[key] + random.uniform(-0.1, 0.1)
        if not any(key.endswith("gate_drowning") and self.known[key] for key in self.known):
            drowning = random.uniform(0.0, 0.2)  # a free jet can only be wrong in one way
            keys |= {f"{part}.gate_drowning": drowning for part in ("recovery", "rejection")}
        self.plant = self.known.replace(keys)
        self.gains = {name: random.uniform(0.98, 1.02) for name in (*LOOPS[1:], *METERS)}

    def inputs(self, setpoints) -> dict[str, float]:
        """What the plant really runs at."""
        return {name: setpoints[name] / self.gains.get(name, 1.0) for name in LOOPS}

    def shown(self, state) -> dict:
        """What noiseless instruments would show of a steady state or a run."""
        names = ("seawater_temperature", "top_brine_temperature", "steam_temperature")
        return {n: state[n] * self.gains.get(n, 1.0) for n in (*names, *METERS, *LEVELS)}

    def noisy(self, shown: dict, averaged: int = 1) -> dict:
        """With the noise of a raw reading, or of the mean of several."""
        sizes = {n: _NOISE.get(n.rpartition("_")[2]) or 0.005 * v for n, v in shown.items()}
        draws = {n: self.random.standard_normal(np.shape(v)) for n, v in shown.items()}
        return {n: v + sizes[n] * draws[n] / averaged**0.5 for n, v in shown.items()}

    def least_cost(self, advice: msf.Setpoints, demand: float, sea: float) -> float:
        """Its own optimum for a metered demand, within the advice's margins on what is metered."""
        drawn = {}
        for name, (low, high) in limits_in_force(self.known).items():
            margin, gain = advice.margins.get(name, 0.0), self.gains.get(name, 1.0)
            drawn[name] = (low + margin) / gain, (high - margin) / gain
        water = demand / self.gains["distillate_flow"]
        best = msf.optimize(
            self.plant,
            "operating_cost",
            limits=drawn,
            distillate_flow=water,
            seawater_temperature=sea,
        )
        return best["operating_cost"]


def broken(known: msf.Plant, shown: dict, steam: float) -> list[str]:
    """The limits that the instruments show to be broken."""
    limits = limits_in_force(known) | {"steam_flow": (0, steam)}
    return list(breaches(known, shown, limits))


def longest(breaches_by_call: pd.Series) -> int:
    """The most calls on end for which any one limit stayed broken."""
    runs, most = {}, 0
    for names in breaches_by_call:
        runs = {name: runs.get(name, 0) + 1 for name in names}
        most = max([most, *runs.values()])
    return most


@functools.cache
def conditions(known: msf.Plant, spell: int) -> dict[str, float]:
    """The sea, the demand and the steam available, in each of five spells.

    They are: at first; a step in demand; a cut in steam; a warmer sea, in which a sensor dies; the
    same again.
    """
    usual = msf.solve(known)
    return {
        "seawater_temperature": usual["seawater_temperature"] - (1 if spell >= 3 else 3),
        "distillate_demand": usual["distillate_flow"] * (0.96 if spell else 1.0),
        "steam_available": usual["steam_flow"] * (0.88 if spell == 2 else 1.5),
    }


def _scores(truth: Truth, calls: pd.DataFrame, advice: msf.Setpoints) -> dict[str, float]:
    """The demand is judged at the end of each spell but the steam cut, and the cost at the last."""
    ends, now = calls.groupby("spell").last(), conditions(truth.known, 4)
    least = truth.least_cost(advice, now["distillate_demand"], now["seawater_temperature"])
    return {
        "miss": (ends["distillate_flow"] / ends["distillate_demand"] - 1).drop(2).abs().max(),
        "broken": longest(calls["broken"]),
        "cost": ends["operating_cost"].iloc[-1] / least - 1,
        "moves": calls["moves"][calls["spell"] == 4].mean(),
    }


def _record(truth: Truth, spell: int, state, reading: dict, advice: msf.Setpoints) -> dict:
    now = conditions(truth.known, spell)
    return (
        truth.shown(state)
        | now
        | dict(advice.setpoints[list(LOOPS[1:])])
        | {
            "spell": spell,
            "operating_cost": state["operating_cost"],
            "broken": broken(truth.known, reading, now["steam_available"]),
            "moves": advice.moves,
            "cause": advice.cause,
            "reason": advice.reason,
        }
    )


def _seen(truth: Truth, spell: int, reading: dict, setpoints: dict) -> dict:
    asked = {n: v for n, v in conditions(truth.known, spell).items() if n not in reading}
    dead = {LEVELS[1]: np.nan} if spell >= 3 else {}
    return reading | dead | asked | {f"{name}_setpoint": v for name, v in setpoints.items()}


def steady_loop(truth: Truth, has_feedback: bool = True, calls=(10, 6, 6, 10, 20)):
    """The scores and each call, where the plant settles between calls."""
    usual = msf.solve(truth.known)
    setpoints, state, rows = {name: usual[name] for name in LOOPS}, {}, []
    for spell in np.repeat(range(5), calls):
        sea = conditions(truth.known, spell)["seawater_temperature"]
        true = msf.solve(truth.plant, seawater_temperature=sea, **truth.inputs(setpoints))
        reading = truth.noisy(truth.shown(true), _AVERAGED)
        seen = _seen(truth, spell, reading, setpoints)
        seen = {
            n: v
            for n, v in seen.items()
            if has_feedback or n not in (*METERS, *LEVELS, "steam_temperature")
        }
        advice = msf.setpoints(truth.known, seen, "operating_cost", state=state)
        setpoints = {name: advice[name] for name in LOOPS}
        rows.append(_record(truth, spell, true, reading, advice))
    return _scores(truth, pd.DataFrame(rows), advice), pd.DataFrame(rows)


def dynamic_loop(truth: Truth, calls=(14, 8, 8, 12, 20)):
    """The same against `simulate`, with a call each half hour on the raw readings of each minute.

    The plant's own loops take five minutes over each move, and the sea as long over its change.
    """
    usual, minutes = msf.solve(truth.known), np.arange(1, 31)
    setpoints, state, rows = {name: usual[name] for name in LOOPS}, {}, []
    sea = conditions(truth.known, 0)["seawater_temperature"]
    run = msf.solve(truth.plant, seawater_temperature=sea, **truth.inputs(setpoints))
    loops = ["top_brine_temperature", "last_brine_level", "last_distillate_level"]
    for call, spell in enumerate(np.repeat(range(5), calls)):
        sea = conditions(truth.known, spell)["seawater_temperature"]
        ends = truth.inputs(setpoints) | {"seawater_temperature": sea}
        ramps = [msf.Ramp(name, to=end, duration="5 min") for name, end in ends.items()]
        run = msf.simulate(
            truth.plant, "30 min", ramps, step=60, loops=loops, method="march", start=run
        )
        names = (*truth.shown(usual), "operating_cost")
        course = {name: run[name].to_numpy()[1:] for name in names}
        raw = truth.noisy(truth.shown(course))
        table = pd.DataFrame(
            _seen(truth, spell, raw, setpoints) | {"time": 60 * (30 * call + minutes)}
        )
        table = table.rename(columns={"time": "time [s]"})
        advice = msf.setpoints(truth.known, table, "operating_cost", window="15 min", state=state)
        setpoints = {name: advice[name] for name in LOOPS}
        last, means = (
            {n: own[n][first:].mean() for n in own} for own, first in ((course, -1), (raw, -15))
        )
        rows.append(_record(truth, spell, last, means, advice))
    return _scores(truth, pd.DataFrame(rows), advice), pd.DataFrame(rows)


def _scored(name: str, has_feedback: bool, seed: int) -> dict[str, float]:
    return steady_loop(Truth(model(name), seed), has_feedback)[0]


def _summary(name: str, has_feedback: bool, count: int) -> list[str]:
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as workers:
        scores = pd.DataFrame(
            workers.map(functools.partial(_scored, name, has_feedback), range(count))
        )
    lines = []
    for score, most in (("miss", 0.003), ("broken", 2), ("cost", 0.01), ("moves", 0.1)):
        own = scores[score]
        middle, worst = (
            f"{v:g}" if score == "broken" else f"{100 * v:.2f} %" for v in (own.median(), own.max())
        )
        lines.append(f"{middle}, {worst}, {(own <= most).sum()} of {count}")
    return [*lines, f"{100 * scores['moves'].mean():.1f} %"]


def rows() -> Iterator[tuple[str, ...]]:
    """Each figure's median and worst, and the number of plants that meet its target."""
    columns = (
        ("bay20", True, 100),
        ("bay20", False, 20),
        ("rosso16", True, 40),
        ("gulf20", True, 40),
    )
    labels = (
        "Demand missed, as metered (0.3 %)",
        "Calls on end with a measured limit broken (2)",
        "Cost above the plant's own optimum (1 %)",
        "Calls that move anything, at constant conditions (10 %)",
        "The same, over all the plants together",
    )
    yield from zip(labels, *(_summary(*column) for column in columns), strict=True)
