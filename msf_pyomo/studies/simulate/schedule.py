"""A transient's changes, checked and turned into signals over time, and the mesh that fits them."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from msf_pyomo.errors import InputError, unknown_name
from msf_pyomo.plant import resolved
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.schema import field_of
from msf_pyomo.plant.schema.equipment import stages_named
from msf_pyomo.plant.specification import expand, is_plant_key
from msf_pyomo.properties.base import saturation_temperature, vapor_pressure
from msf_pyomo.quantities import units as u, vocabulary as q
from msf_pyomo.quantities.shares import percent_in
from msf_pyomo.quantities.volumes import Volumes
from msf_pyomo.solver.functions import Array
from msf_pyomo.studies.simulate.changes import Change, Pulse, Ramp, Step, TimeSeries
from msf_pyomo.studies.simulate.series import read_series

RESOLUTION = 1e-3  # s: times closer than this are one time
# The parameters that may change with time.
VARYING = ("fouling", "heat_transfer_factor", "heat_transfer_coefficient", q.SUPPLY)
_SPAN = q.Quantity(u.TIME, "a length of time", 10 * RESOLUTION)


def read_span(value: Any, place: str) -> float:
    """A duration or a step, in seconds."""
    return _SPAN.read(value, place)


@dataclass(frozen=True)
class Target:
    """What a user's name changes: commands, or else parameters and gates, by full name."""

    names: list[str]
    is_command: bool
    kind: u.Kind
    read: Any
    is_by_pressure: bool = False  # the steam supply, whose parameter is its temperature


def target_of(plant: Plant, name: str) -> Target:
    """Look up a name that can change during a transient."""
    name = next((key for key in q.SUPPLIES if name == f"operation.{key}"), str(name))
    if name == q.SUPPLY_PRESSURE:
        names = target_of(plant, q.SUPPLY).names
        return Target(names, False, u.PRESSURE, q.SUPPLIES[name].read, is_by_pressure=True)
    table, _, plain = name.rpartition(".")
    if plain == "gate_height":
        stages = range(1, plant.stage_count)
        span = stages_named(name)[0]
        if len(span) > 1:
            gates = [expand(plant, q.stage_name(j, plain))[0] for j in span]
        elif table in ("recovery", "rejection"):
            is_recovery = table == "recovery"
            section = [j for j in stages if (j <= plant["recovery.stages"]) == is_recovery]
            gates = [q.stage_name(j, plain) for j in section]
        else:
            gates = expand(plant, name)
        return Target(gates, False, u.LENGTH, q.STAGE[plain].read)
    if name == q.SUPPLY or is_plant_key(name):
        key = f"operation.{name}" if name == q.SUPPLY else name
        field = field_of(key)
        if plain not in VARYING or field.kind is None:
            raise InputError(
                f"{name} cannot change during a run. Of the plant file's keys, only "
                f"{', '.join(VARYING)} and gate_height can; change an input by its own name."
            )
        return Target(resolved.parameters_of(plant, key), False, field.kind, field.read)
    names = expand(plant, name)
    quantity = q.quantity(name, "", plant)
    if name in plant._inputs:
        return Target(names, False, quantity.kind, quantity.read)
    if name in q.VALVES:
        quantity = replace(quantity, low=0.0, high=1.0)
    elif name in ("steam_flow", "brine_flow", "circulation_flow", "drain_coefficient"):
        # These may stop in a transient.
        quantity = replace(quantity, positive=False)
    if q.split_stage(names[0])[0]:
        raise InputError(f"{name} is a result in each stage, so it cannot be changed.")
    return Target(names, True, quantity.kind, quantity.read)


class _Knot(NamedTuple):
    """At `time`, the value is `share` times that before the change, plus `amount`."""

    time: float
    share: float = 1.0
    amount: float = 0.0


class _Move(NamedTuple):
    """One change of one name. `label` names it in messages."""

    label: str
    target: Target
    knots: list[_Knot]


def _new_value(
    plant: Plant, target: Target, change: Step | Pulse | Ramp, label: str
) -> tuple[float, float]:
    """Read a change's new value as a knot's share and amount."""
    is_change = change.by is not None
    value, place = (change.by, f"{label}: by") if is_change else (change.to, f"{label}: to")
    percent = percent_in(value, target.kind, place, is_change=is_change)
    if percent is not None:
        return percent / 100, 0.0
    if is_change:
        return 1.0, Volumes(plant).read_change(target.kind, value, place)
    return 0.0, Volumes(plant).read(target, value, place)


@dataclass(frozen=True)
class Signal:
    """Straight lines between knots. Two knots at one time make a jump."""

    times: Array
    values: Array

    def __call__(self, times: Array) -> Array:
        """At a jump, the value before it: an element that ends there never sees the new one."""
        after = np.clip(np.searchsorted(self.times, times), 1, len(self.times) - 1)
        span = self.times[after] - self.times[after - 1]
        elapsed = times - self.times[after - 1]
        share = np.where(span > 0, np.clip(elapsed / np.maximum(span, 1e-300), 0, 1), elapsed > 0)
        return self.values[after - 1] + share * (self.values[after] - self.values[after - 1])


class Schedule:
    """The changes of one run, on a grid of `step` seconds up to `duration`."""

    def __init__(self, plant: Plant, changes: Any, duration: float, step: float) -> None:
        self.duration, self.step = duration, step
        self.warnings: list[str] = []
        listed = [changes] if isinstance(changes, Change) else changes
        if isinstance(listed, str) or not isinstance(listed, Iterable):
            raise InputError('changes must be a list, such as [Step("steam_flow", to=40, at=600)].')
        self._moves = [move for change in listed for move in self._read(plant, change)]
        self._moves.sort(key=lambda move: (move.knots[0].time, move.knots[-1].time))
        busy: dict[str, _Move] = {}
        for move in self._moves:
            for name in move.target.names:
                if name in busy:
                    first, last = busy[name].knots[0].time, busy[name].knots[-1].time
                    if move.knots[0].time < last or move.knots[-1].time == first:
                        raise InputError(f"{move.label} overlaps {busy[name].label}.")
                busy[name] = move

    @property
    def commands(self) -> list[str]:
        """The inputs and set-points that change."""
        targets = (move.target for move in self._moves)
        return list(dict.fromkeys(target.names[0] for target in targets if target.is_command))

    @property
    def element_count(self) -> int:
        """At most this many elements, known before any array is made."""
        times = {time for move in self._moves for time, _, _ in move.knots if time < self.duration}
        between_rows = sum(time % self.step > 0 for time in times) + len(self.jumps())
        return math.ceil(min(self.duration / self.step, 1e18) - 1e-9) + between_rows

    def rows(self) -> Array:
        """The times that a run reports: every step, and the end."""
        count = math.ceil((self.duration - RESOLUTION) / self.step)
        return np.append(np.arange(count) * self.step, self.duration)

    def mesh(self) -> Array:
        """The elements' boundaries: the rows, and each time that a change starts or ends.

        A sliver of an element follows each jump, to show what responds to it at once.
        """
        knots = [time for move in self._moves for time, _, _ in move.knots]
        knots += [time + RESOLUTION / 2 for time in self.jumps()]
        return np.union1d(self.rows(), [time for time in knots if time < self.duration])

    def jumps(self) -> set[float]:
        """The times at which something jumps."""
        pairs = (pair for move in self._moves for pair in pairwise(move.knots))
        return {a.time for a, b in pairs if a.time == b.time and a != b}

    def signals(self, initial: Mapping[str, float]) -> dict[str, Signal]:
        """Each changing name's history from its initial value."""
        histories: dict[str, list[tuple[float, float]]] = {}
        for move in self._moves:
            for name in move.target.names:
                history = histories.setdefault(name, [(0.0, initial[name])])
                is_by_pressure = move.target.is_by_pressure
                _, before = history[-1]
                before = vapor_pressure(before) if is_by_pressure else before
                for time, share, amount in move.knots:
                    value = share * before + amount
                    if share not in (0, 1) and not before:
                        raise InputError(f"{move.label}: it is 0 there, so a share of it is too.")
                    if share and value != before:
                        move.target.read(value, f"{move.label}: the new value")
                    value = saturation_temperature(value) if is_by_pressure else value
                    history.append((time, value))
        return {name: Signal(*np.array(history).T.copy()) for name, history in histories.items()}

    def _snapped(self, time: float) -> float:
        """Rounding must not leave a sliver of an element beside a row or another change."""
        row = min(round(time / self.step) * self.step, self.duration)
        near = [t for t in (self.duration, row) if abs(time - t) < RESOLUTION]
        return near[0] if near else round(time, 3)

    def _read(self, plant: Plant, change: Any) -> Iterator[_Move]:
        if isinstance(change, TimeSeries):
            yield from self._read_series(plant, change)
            return
        if not isinstance(change, Step | Pulse | Ramp):
            raise InputError(f"A change is a Step, Pulse, Ramp or TimeSeries, not {change!r}.")
        target = target_of(plant, change.name)
        label = f"{type(change).__name__} of {change.name}"
        begin = self._snapped(u.to_number(change.at, u.TIME, f"{label}: at"))
        label += f" at {begin:g} s"
        self._refuse_outside(begin, label)
        if (change.to is None) == (change.by is None):
            raise InputError(f"{label} needs either to= or by=.")
        new = _new_value(plant, target, change, label)
        if isinstance(change, Step):
            knots = [_Knot(begin), _Knot(begin, *new)]
        else:
            end = self._snapped(begin + read_span(change.duration, f"{label}: duration"))
            if isinstance(change, Ramp):
                knots = [_Knot(begin), _Knot(end, *new)]
            else:
                knots = [_Knot(begin), _Knot(begin, *new), _Knot(end, *new), _Knot(end)]
        yield _Move(label, target, knots)

    def _refuse_outside(self, time: float, label: str) -> None:
        if not 0 <= time < self.duration:
            raise InputError(f"{label} is outside the run, which is from 0 to {self.duration:g} s.")

    def _read_series(self, plant: Plant, series: TimeSeries) -> Iterator[_Move]:
        if series.interpolation not in ("linear", "hold"):
            raise unknown_name(series.interpolation, "interpolation", ("linear", "hold"))
        columns, warnings = read_series(series.table, plant)
        self.warnings += warnings
        for name, samples in columns.items():
            target, label = target_of(plant, name), f"The time series of {name}"
            begin, _, _ = samples[0]
            self._refuse_outside(begin, f"{label}, starting at {begin:g} s,")
            knots = [_Knot(self._snapped(begin))]
            for time, value, place in samples:
                if series.interpolation == "hold":
                    knots.append(knots[-1]._replace(time=self._snapped(time)))
                knots.append(_Knot(self._snapped(time), 0.0, target.read(value, place)))
                if time >= self.duration:
                    break
            yield _Move(label, target, knots)
