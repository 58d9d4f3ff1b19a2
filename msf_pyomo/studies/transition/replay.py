"""Replaying a plan on a finer mesh, and planning again until the replay keeps the limits too."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Protocol

import numpy as np
import pandas as pd

from msf_pyomo.errors import SolverError
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.resolved import Range
from msf_pyomo.quantities import units as u, vocabulary as q
from msf_pyomo.solver.functions import Array
from msf_pyomo.studies.common.limit_screening import Screen, likely_to_bind
from msf_pyomo.studies.simulate.changes import Ramp
from msf_pyomo.studies.simulate.result import Run
from msf_pyomo.studies.simulate.schedule import Schedule
from msf_pyomo.studies.simulate.study import run_transient
from msf_pyomo.studies.transition.change import WATER, Change

_ATTEMPTS = 6
_LOW, _HIGH = 0, 1  # the sides of a limit
_BAND = "the band of arrival"


class Planner(Protocol):
    """A way to plan. `moved` names its inputs, and `rated` the results that have a fastest rate.

    Its coarse mesh may miss a level's peak by about `level_back_off`, and that of the distillate by
    about the share `band_back_off` of its band. A band or a rate that a replay passes is drawn in
    by at least the share `least_step`.
    """

    @property
    def moved(self) -> Sequence[str]: ...
    @property
    def rated(self) -> Sequence[str]: ...

    level_back_off: float
    band_back_off: float
    least_step: float

    def plan(
        self, limits: Mapping[str, Range], band: Range, rates: Mapping[str, float]
    ) -> tuple[pd.DataFrame, list[Ramp]]: ...


def plan_and_replay(change: Change, planner: Planner) -> tuple[pd.DataFrame, list[Ramp], Run]:
    """Plan and replay, backing off from each limit, band or rate that the replay passes."""
    limits, width, after = change.limits, change.band_width, change.last.values[WATER]
    screen = Screen(limits, likely_to_bind(limits, (change.first.values, change.last.values)))
    back_offs = {
        name: [_back_off(change.plant, planner, name, side) for side in limits[name]]
        for name in limits
    }
    back_offs[WATER] = [0.6 * planner.band_back_off * width] * 2
    shares_off = {_BAND: planner.band_back_off} | dict.fromkeys(planner.rated, 0.02)
    for _ in range(_ATTEMPTS):
        tightened = {
            name: _tightened(sides, back_offs[name], *change.ends(name))
            for name, sides in screen.imposed.items()
        }
        reach = width * (1 - shares_off[_BAND])
        band = max(after - reach, limits[WATER][_LOW]), min(after + reach, limits[WATER][_HIGH])
        rates = {
            name: rate * (1 - shares_off.get(name, 0.0)) for name, rate in change.rates.items()
        }
        moves, changes = planner.plan(tightened, band, rates)
        run = _replay(change, changes, moves.index[-1])
        overruns, shares_over = (
            _overruns(run, limits, planner),
            _shares_over(change, run, moves.index[-1], planner.rated),
        )
        if not overruns and not shares_over:
            return moves, changes, run
        for name, excess in shares_over.items():
            shares_off[name] = min(shares_off[name] + max(1.5 * excess, planner.least_step), 0.8)
        for (name, side), excess in overruns.items():
            if name in tightened:
                back_offs[name][side] += 1.5 * excess
        screen.impose(name for name, _ in overruns)
    names = ", ".join(dict.fromkeys([*(name for name, _ in overruns), *shares_over]))
    raise SolverError(
        f"No plan was found whose replay keeps every limit and rate ({names}). Try more elements, "
        "or start and end further inside the limits."
    )


def _back_off(plant: Plant, planner: Planner, name: str, limit: float) -> float:
    """Give how far inside a limit a plan first stays, to allow for its coarse mesh."""
    kind = q.quantity(name, "", plant).kind
    return {u.TEMPERATURE: 0.03, u.LENGTH: planner.level_back_off}.get(kind, 5e-4 * abs(limit))


def _tightened(sides: Range, back_offs: list[float], *ends: float) -> Range:
    """Draw a limit in by its back-offs, but never so far as to shut out the start or the target."""
    low, high = sides
    low = low + back_offs[_LOW] if math.isfinite(low) else low
    high = high - back_offs[_HIGH] if math.isfinite(high) else high
    return min(low, *ends), max(high, *ends)


class _Settling(Schedule):
    """A run until the salinity has settled, with a row only each minute once the rest has."""

    def __init__(self, plant: Plant, changes: list[Ramp], arrival: float, step: float) -> None:
        super().__init__(plant, changes, 60.0 * math.ceil(arrival / 60 + 90), step)
        self._fine_until = arrival + 600

    def rows(self) -> Array:
        fine = super().rows()
        return np.union1d(
            fine[fine <= self._fine_until], np.arange(self.duration, self._fine_until + 30, -60.0)
        )


def _replay(change: Change, changes: list[Ramp], time: float) -> Run:
    request, step = change.request, 5.0 * max(1, round(time / 1500))
    if not request.by_setpoints:
        duration = step * math.ceil(max(2 * time, time + 1800) / step)
        schedule = Schedule(change.plant, changes, duration, step)
        return run_transient(request.origin, request.wiring, schedule, 3, "march", request.limits)
    # With their allowances, so that an event is a true overrun.
    allowed = {
        name: change.limits[name] for name in request.limits.keys() - {WATER, *q.LAST_LEVELS}
    }
    schedule = _Settling(change.plant, changes, time, step)
    return run_transient(
        request.origin, request.wiring, schedule, 2, "march", request.limits | allowed
    )


def _overruns(
    run: Run, limits: Mapping[str, Range], planner: Planner
) -> dict[tuple[str, int], float]:
    """Find by how much a replay passes each limit, by name and side."""
    found: dict[tuple[str, int], float] = {}
    for name, (low, high) in limits.items():
        history = run._values[name]
        found[name, _LOW], found[name, _HIGH] = low - history.min(), history.max() - high
    for event in run.events:  # between two rows
        if event.kind == "limit_broken" or event.name in q.HAZARDS:
            name = event.name
            if name not in limits:
                name = q.stage_name(event.stage or 0, name)
            if event.kind != "limit_broken" and limits[name][_LOW] < 0:
                continue  # the call allows it
            side = _HIGH if found[name, _HIGH] > found[name, _LOW] else _LOW
            back_off = _back_off(run.plant, planner, name, limits[name][side])
            found[name, side] = max(found[name, side], back_off)
    return {key: excess for key, excess in found.items() if excess > 1e-7}


def _shares_over(change: Change, run: Run, time: float, rated: Iterable[str]) -> dict[str, float]:
    """Find by what share a replay leaves the band after `time`, and passes each fastest rate."""
    distance = (run[WATER].loc[time:] - change.last.values[WATER]).abs().max()
    found = {_BAND: distance / change.band_width - 0.99}
    for name in rated:
        if change.rates[name]:
            speed = np.abs(np.diff(run[name]) / np.diff(run[name].index))
            found[name] = speed.max() / change.rates[name] - 1
    return {name: excess for name, excess in found.items() if excess > 1e-7}
