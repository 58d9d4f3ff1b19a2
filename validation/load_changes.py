"""From the optimum at full load to that at 75 % and back, by set-points, judged by a replay."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import msf_pyomo as msf
from msf_pyomo.cli.main import run as command
from msf_pyomo.plant.limits import limits_in_force
from msf_pyomo.quantities import units as u, vocabulary as q

HEADER = (
    *("Plant", "Sea, °C", "Load, %", "Arrival, min", "A level past its limit, mm"),
    *("Another limit passed, %", "Most reversals", "Least seal with other fouling, m"),
)


def _overruns(change: msf.Transition, start: msf.SteadyState) -> tuple[float, float]:
    """The worst of the levels in m, and of the rest as a share, until an hour after arrival."""
    plant, end = start.plant, change.time + 3600
    run = msf.simulate(
        plant, end, change.changes, start=start, loops=change.loops, step=5, method="march"
    )
    level = other = 0.0
    for name, (low, high) in limits_in_force(plant).items():
        for excess, limit in ((low - run[name].min(), low), (run[name].max() - high, high)):
            if q.quantity(name).kind == u.LENGTH:
                level = max(level, excess)
            elif excess > 0:
                other = max(other, excess / abs(limit))
    return level, other


def _least_seal(change: msf.Transition, start: msf.SteadyState) -> float:
    """With 20 % less fouling than the plan's, or more. Neither plant may carry over."""
    seals, keys = [], [f"{part}.fouling" for part in ("heater", "recovery", "rejection")]
    for factor in (0.8, 1.2):
        real = start.plant.replace({key: factor * start.plant[key] for key in keys})
        run = msf.simulate(
            real,
            change.time + 3600,
            change.changes,
            loops=change.loops,
            method="march",
            **start.inputs,
        )
        assert run.stages("freeboard").min().min() > 0
        seals.append(run.stages("gate_submergence").min().min())
    return min(seals)


def _reversals(change: msf.Transition) -> int:
    by_name = change.instructions.groupby("name")["rate"]
    return max(np.count_nonzero(np.diff(np.sign(rates))) for _, rates in by_name)


def rows() -> Iterator[tuple[str, ...]]:
    """A row for each change."""
    with tempfile.TemporaryDirectory() as folder:
        command(["new", path := str(Path(folder) / "mine.toml")])
        plants = {
            "`bay20`": msf.load("bay20"),
            "`gulf20`": msf.load("gulf20"),
            "`msf new`": msf.load(path),
        }
    for name, plant in plants.items():
        water = msf.solve(plant)["distillate_flow"]
        for sea in (18, 35):
            best = {
                load: msf.optimize(
                    plant, distillate_flow=water * load / 100, seawater_temperature=sea
                )
                for load in (100, 75)
            }
            for before, after in ((100, 75), (75, 100)):
                start = best[before]
                change = msf.optimize_transition(plant, best[after], start=start, by="setpoints")
                level, other = _overruns(change, start)
                yield (
                    *(name, str(sea), f"{before} to {after}", f"{change.time / 60:.0f}"),
                    *(f"{1e3 * level:.1f}", f"{100 * other:.2f}", str(_reversals(change))),
                    f"{_least_seal(change, start):.2f}",
                )
