"""Solve a transient one finite element at a time, and locate its switches by root finding.

A guard is a function of the state that crosses zero where the system must change its mode.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Protocol

import numpy as np

from msf_pyomo.solver.functions import Array
from msf_pyomo.solver.stepper import Stepper

SHORTEST = 1e-4  # s: the shortest element, and so the precision of a switching time


class Halt(Exception):
    """A march cannot go on: for a numerical reason if `is_numerical`, or else a physical one."""

    def __init__(self, reason: str, is_numerical: bool = False) -> None:
        super().__init__(reason)
        self.is_numerical = is_numerical


class Supervisor(Protocol):
    """The discrete side of a system: it gives the inputs, and watches guards."""

    def inputs(self, times: Array) -> Array:
        """p at each time, in the present modes."""

    def guards(self, x: Array, p: Array) -> Array:
        """One value for each guard, which fires on falling below zero."""

    def switch(self, time: float, guard: int) -> None:
        """Change mode, or raise Halt. The states carry over, so every balance holds across it."""


@dataclass
class Trajectory:
    """Elements in order. `x` and `p` hold a row for each point."""

    start: Array
    times: list[float] = field(default_factory=lambda: [0.0])
    x: list[Array] = field(default_factory=list)
    p: list[Array] = field(default_factory=list)


@dataclass
class _Element:
    end: float
    x: Array
    p: Array
    guards: Array


class March:
    """Extends a trajectory. Whatever stops it, `trajectory` holds the elements solved so far.

    After a jump or a switch, elements grow again from `restart_length`, so that a guard which
    fires only briefly is seen.
    """

    def __init__(
        self,
        stepper: Stepper,
        supervisor: Supervisor,
        start: Array,
        tolerance: float,
        restart_length: float = np.inf,
    ) -> None:
        self.trajectory = Trajectory(start)
        self._stepper, self._supervisor, self._tolerance = stepper, supervisor, tolerance
        self._x = start
        self._slope = np.zeros(len(start))
        self._longest = self._restart_length = restart_length

    @property
    def time(self) -> float:
        """How far the march has come."""
        return self.trajectory.times[-1]

    def run(
        self, boundaries: Array, jumps: set[float], advanced: Callable[[float], object]
    ) -> None:
        """March through the `boundaries` of the mesh, in s.

        An input changes abruptly at each time in `jumps`. `advanced` is called with the length of
        each interval that is done.
        """
        with np.errstate(all="ignore"):
            for begin, end in pairwise(boundaries.tolist()):
                if begin in jumps:
                    self._restart()
                while self.time < end:
                    self._advance(end)
                advanced(end - begin)

    def _advance(self, goal: float) -> None:
        """Add one element: up to `goal`, or up to a switch, or as far as Newton can manage."""
        end = goal if goal - self.time < 1.3 * self._longest else self.time + self._longest
        element = self._solve(end)
        if element is not None and (element.guards < 0).any():
            element = self._locate(element)
        if element is None:
            if end - self.time < 2 * SHORTEST:
                raise Halt("the equations have no solution that Newton's method can find", True)
            self._longest = (end - self.time) / 3
            self._slope[:] = 0.0
            return
        self._longest *= 2
        if len(element.x) > 1:
            interval = (1 - self._stepper.fractions[-2]) * (element.end - self.time)
            self._slope = (element.x[-1] - element.x[-2]) / interval
        self._x = element.x[-1]
        self.trajectory.x.append(element.x)
        self.trajectory.p.append(element.p)
        self.trajectory.times.append(float(element.end))
        fired = np.flatnonzero(element.guards < 0)
        if fired.size:
            self._supervisor.switch(self.time, int(fired[0]))
            self._restart()

    def _restart(self) -> None:
        self._slope[:] = 0.0
        self._longest = self._restart_length

    def _solve(self, end: float) -> _Element | None:
        offsets = self._stepper.fractions * (end - self.time)
        p = self._supervisor.inputs(np.append(self.time + offsets[:-1], end))
        guess = self._x + offsets[:, None] * self._slope
        x = self._stepper.solve(self._x, guess, p, end - self.time, self._tolerance)
        return None if x is None else _Element(end, x, p, self._supervisor.guards(x[-1], p[-1]))

    def _locate(self, late: _Element) -> _Element | None:
        """Shorten an element until it ends just past the first guard's zero."""
        early = self._solve(min(self.time + SHORTEST, late.end))
        if early is None or (early.guards < 0).any():
            return early
        for attempt in range(200):
            width = late.end - early.end
            if width <= SHORTEST:
                break
            fired = late.guards < 0
            secant = (early.guards[fired] / (early.guards[fired] - late.guards[fired])).min()
            share = 0.5 if attempt % 3 == 2 else secant  # a bisection ensures progress
            inset = 0.45 * SHORTEST
            trial = self._solve(early.end + min(max(share * width, inset), width - inset))
            if trial is None:
                return None
            early, late = (early, trial) if (trial.guards < 0).any() else (trial, late)
        return late
