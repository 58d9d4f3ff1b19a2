"""A plan of set-points, with the loops closed.

The top brine temperature and the recycle each go in a few straight pieces of equal length. Every
other set-point goes in one. A march eliminates the plant's states, so the unknowns are only each
knot's offset from the straight line, and last the logarithm of the time, T. After T the set-points
rest, and the march goes on until the plant has settled.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from msf_pyomo.compiled.model_cache import dynamic_model, form
from msf_pyomo.compiled.start import initial_variables
from msf_pyomo.compiled.validity import describe
from msf_pyomo.errors import InfeasibleError, SolverError
from msf_pyomo.plant.resolved import Range
from msf_pyomo.quantities import units as u, vocabulary as q
from msf_pyomo.quantities.display import Display, duration
from msf_pyomo.solver import dense
from msf_pyomo.solver.checked import INFEASIBLE, SOLVED
from msf_pyomo.solver.dae import radau
from msf_pyomo.solver.functions import Array
from msf_pyomo.solver.shooting import Linear, Shooting, shooting_element
from msf_pyomo.solver.stepper import Stepper
from msf_pyomo.studies.simulate.changes import Ramp
from msf_pyomo.studies.transition.change import WATER, Change
from msf_pyomo.studies.transition.request import TOP, rated_as

PIECES = 6
_POINTS = 2
_TAIL = 12.0 * 1.5 ** np.arange(13)  # s: the elements after T, 1.3 h in all
# The objective is log T, so these weigh as shares of the time. The first is on the squared moves,
# and keeps them even. The second is on the mean distance from the new load, so that production gets
# there early where only a last trim must wait.
_EVENNESS, _EARLINESS = 0.2, 0.5
_HOLD = 1e-4  # of a set-point's usual move: a smaller move is none
_SLIGHT = 0.04  # of the same: a corner that stands out less than this may be straightened
_HARMLESS = 0.006  # a scaled breach that the back-offs have room for: 0.6 mm of level


class _Rows(NamedTuple):
    """Rows of the program, in their quantity's units, and the size of a breach that matters."""

    what: str
    name: str
    values: Array  # a row's value, and then its derivatives if they were asked for
    low: Array | float
    high: Array | float
    size: float


class RampPlanner:
    """Finds the knots, each time from the plan before."""

    rated = (TOP, "steam_flow", "recycle_flow")  # the results whose rates a replay must check
    level_back_off = 0.001  # m
    band_back_off, least_step = 0.12, 0.04

    def __init__(self, change: Change) -> None:
        self._change, request = change, change.request
        given = [n for n in (*request.wiring.commands, *change.plant._inputs) if n in change.held]
        changing = [
            n for n in given if not math.isclose(*change.ends(n), rel_tol=1e-7, abs_tol=1e-6)
        ]
        self._shaped = [
            name
            for name in (changing if request.names_its_moves else given)
            if name in (TOP, *q.RECYCLE) and change.rates[rated_as(name)]
        ]
        self.moved = list(dict.fromkeys([*self._shaped, *changing]))
        # A rate of zero belongs to a plant with no recycle.
        self._rated = [name for name in self.rated if change.rates[name]]
        self._outputs = list(dict.fromkeys([*self.rated, *change.limits]))
        self._moving = PIECES * max(round((request.elements - len(_TAIL)) / PIECES), 1)
        self._least_time = least = max(map(change.least_time, self.moved))
        self._usual_time = (
            request.duration
            if request.objective == "steam"
            else min(1.5 * least + 300, request.duration)
        )
        self._x = np.zeros(len(self._shaped) * (PIECES - 1) + 1)
        self._knots = self._knots_by_unknowns()
        self._lengths = Linear(
            np.pad(_TAIL, (self._moving, 0)), np.zeros((self._moving + len(_TAIL), len(self._x)))
        )
        self._lengths.slopes[: self._moving, -1] = self._usual_time / self._moving
        self._shooting = self._shooting_through_knots()
        self._directions: dict[str, Array] = {}  # of each piece, once those must be imposed

    def _usual_move(self, name: str) -> float:
        """A set-point's change, or that of a fair change of load if it has less."""
        before, after = self._change.ends(name)
        return max(abs(after - before), 8.0 if name == TOP else 0.15 * max(before, after))

    def _knots_by_unknowns(self) -> Linear:
        """The set-points, by knot and name."""
        first, last = np.transpose([self._change.ends(name) for name in self.moved])
        straight = np.linspace(first, last, PIECES + 1)
        slopes = np.zeros((*straight.shape, len(self._x)))
        inner = np.arange(PIECES - 1)
        for i, name in enumerate(self._shaped):
            slopes[inner + 1, i, inner + i * len(inner)] = self._usual_move(name)
        return Linear(straight, slopes)

    def _shooting_through_knots(self) -> Shooting:
        """A limit on the steam stands in for its supply's cap, so that the model stays smooth."""
        plant, wiring = self._change.plant, replace(self._change.request.wiring, is_capped=False)
        model = dynamic_model(plant, wiring)
        x, p = model.vectors(initial_variables(plant, wiring, self._change.first))
        moved, outputs = [model.place[n] for n in self.moved], [model.row[n] for n in self._outputs]
        key = "shooting", wiring.key, tuple(moved), tuple(outputs)
        element = form(plant, key, lambda: shooting_element(model.dae, _POINTS, moved, outputs))
        elements = np.arange(len(self._lengths.constant))[:, None]
        pieces_done = PIECES * np.minimum((elements + radau(_POINTS)[0]) / self._moving, 1.0)
        shares = np.maximum(1 - np.abs(pieces_done[..., None] - np.arange(PIECES + 1)), 0.0)
        inputs = Linear(*(np.tensordot(shares, part, 1) for part in self._knots))
        sizing = model.sizing
        stepper = Stepper(model.dae, _POINTS, sizing.scale(x), (sizing.lower, sizing.upper))
        return Shooting(stepper, element, x, p, moved, inputs, self._lengths)

    def plan(
        self, limits: Mapping[str, Range], band: Range, rates: Mapping[str, float]
    ) -> tuple[pd.DataFrame, list[Ramp]]:
        """The set-points at equally spaced times, and the same as ramps."""
        nlp = self._solve(limits, band, rates)
        if any(_reversals(moves) > 1 for moves in self._moves(self._x).values()):
            self._directions = {
                n: _one_reversal(moves) for n, moves in self._moves(self._x).items()
            }
            nlp = self._solve(limits, band, rates)
        x = self._with_fewer_corners(nlp)
        time = self._usual_time * math.exp(x[-1])
        if self._change.request.objective == "time":  # each piece then takes whole seconds
            time = min(PIECES * math.ceil(time / PIECES), self._change.request.duration)
        times = pd.Index(np.linspace(0, time, PIECES + 1).round(2), name="time")
        knots = pd.DataFrame(self._knots.at(_with_time(x)), times, self.moved)
        for name, moves in self._moves(x).items():
            knots[name] = _with_exact_holds(knots[name].to_numpy(), moves)
        ramps = [ramp for name in self.moved for ramp in _ramps(name, knots[name])]
        return knots, sorted(ramps, key=lambda ramp: ramp.at)

    def _with_fewer_corners(self, nlp: dense.DenseNlp) -> Array:
        """The unknowns, with each slight corner straightened that the limits can do without."""
        x, inner = self._x.copy(), np.arange(1, PIECES)
        for i in range(len(self._shaped)):
            columns, corners = i * len(inner) + inner - 1, set(range(PIECES + 1))
            offsets = np.pad(self._x[columns], 1)
            for knot in inner[np.abs(np.diff(offsets, 2)).argsort()]:
                kept, trial = sorted(corners - {knot}), x.copy()
                trial[columns] = np.interp(inner, kept, offsets[kept])
                shift = np.abs(trial - self._x)[columns].max()
                if shift < _HOLD or (shift < _SLIGHT and nlp.breaches(trial).max() < _HARMLESS):
                    x, corners = trial, set(kept)
        return x

    def _moves(self, x: Array) -> dict[str, Array]:
        """Each piece of each shaped set-point, as a share of its usual move."""
        changes = np.diff(self._knots.at(_with_time(x)), axis=0)
        return {name: changes[:, i] / self._usual_move(name) for i, name in enumerate(self._shaped)}

    def _solve(
        self, limits: Mapping[str, Range], band: Range, rates: Mapping[str, float]
    ) -> dense.DenseNlp:
        def evaluated(x: Array, with_slopes: bool) -> Array:
            objective, rows = self._program(x, with_slopes, limits, band, rates)
            return np.vstack([objective, *(group.values / group.size for group in rows)])

        request, rows = self._change.request, self._program(self._x, False, limits, band, rates)[1]
        low = np.concatenate([np.full(len(g.values), g.low / g.size) for g in rows])
        high = np.concatenate([np.full(len(g.values), g.high / g.size) for g in rows])
        nlp = dense.DenseNlp(
            lambda x: evaluated(x, False)[:, 0],
            lambda x: evaluated(x, True)[:, 1:],
            self._x,
            self._bounds(),
            (low, high),
        )
        found, longest = dense.solve(nlp), nlp.upper[-1]
        # The loops ring, so a search can be caught at a T that nothing near it improves. A slower
        # change is gentler, and only a search that has come to the longest shows there is no way.
        while found.status != SOLVED and found.x[-1] < longest - 1e-6:
            nlp.lower[-1] = min(found.x[-1] + math.log(1.5), longest)
            nlp.start = np.append(found.x[:-1], nlp.lower[-1])
            found = dense.solve(nlp)
        within = duration(request.duration)
        if found.status == INFEASIBLE:
            breaches = nlp.breaches(found.x)
            worst = [group for group in rows for _ in group.values][breaches.argmax()]
            raise InfeasibleError(
                f"Found no ramps that arrive in {within} within the limits and rates. The nearest "
                f"{self._breach_in_words(worst, breaches.max() * worst.size)}. Allow a longer "
                "duration, a wider tolerance or limit, or end further inside the limits."
            )
        if found.status != SOLVED:
            raise SolverError(
                f"The search for ramps that arrive in {within} ended at no optimum. Try a wider "
                "tolerance, or more elements."
            )
        self._x = found.x
        return nlp

    def _breach_in_words(self, rows: _Rows, excess: float) -> str:
        amount = Display.of(self._change.plant).show_change(rows.name, excess, 2)
        by = f" by {amount}" if rows.what in ("limit", "band") else ""
        return f"break the {rows.what} of {describe(rows.name)}{by}"

    def _bounds(self) -> tuple[Array, Array]:
        """No set-point is ever outside its quantity's limits, whatever the allowance."""
        request, lower, upper = self._change.request, [], []
        for i, name in enumerate(self._shaped):
            low, high = request.limits.get(name, (-math.inf, math.inf))
            ends = self._change.ends(name)
            straight, size = self._knots.constant[1:-1, i], self._usual_move(name)
            lower += list(np.maximum((min(max(low, 0.0), *ends) - straight) / size, -1.5))
            upper += list(np.minimum((max(high, *ends) - straight) / size, 1.5))
        shortest = (
            request.duration
            if request.objective == "steam"
            else min(max(5.0 * PIECES, self._least_time), request.duration)
        )
        times = np.log(np.array([shortest, request.duration]) / self._usual_time)
        return np.append(lower, times[0]), np.append(upper, times[1])

    def _program(
        self,
        x: Array,
        with_slopes: bool,
        limits: Mapping[str, Range],
        band: Range,
        rates: Mapping[str, float],
    ) -> tuple[Array, list[_Rows]]:
        """The objective and the rows. Each array's last axis has a value, then its derivatives."""
        z, change, moving = _with_time(x), self._change, self._moving
        chain = np.append(np.ones(len(x) - 1), z[-1])  # the derivative of z by x

        def joined(values: Array, slopes: Array | None) -> Array:
            columns = [values[..., None]] if slopes is None else [values[..., None], slopes * chain]
            return np.concatenate(columns, axis=-1)

        def linear(of_z: Linear) -> Array:
            return joined(of_z.at(z), of_z.slopes if with_slopes else None)

        marched = joined(
            self._shooting.outputs(z), self._shooting.slopes(z) if with_slopes else None
        )
        history = dict(zip(self._outputs, marched.swapaxes(0, 1), strict=True))
        lengths, pieces = linear(self._lengths), np.diff(linear(self._knots), axis=0)
        one = np.eye(marched.shape[-1])[0]  # a constant

        rows = [
            _Rows("limit", name, history[name], *sides, self._breach_that_matters(name, sides))
            for name, sides in limits.items()
        ]
        size = min(self._breach_that_matters(WATER, band), 3 * change.band_width)
        rows.append(_Rows("band", WATER, history[WATER][moving - 1 :], *band, size))
        for name in self._rated:
            steps = np.diff(history[name], axis=0, prepend=[change.first.values[name] * one])
            rows.append(
                _Rows(
                    "rate",
                    name,
                    _quotient(steps, lengths),
                    -rates[name],
                    rates[name],
                    change.rates[name],
                )
            )
        objective = self._objective(
            history, joined(np.array(x[-1]), np.eye(len(x))[-1] / z[-1] if with_slopes else None)
        )
        for i, name in enumerate(self._shaped):
            rate, size = change.rates[rated_as(name)], self._usual_move(name)
            speeds = _quotient(pieces[:, i], lengths[:1] * moving / PIECES)
            rows.append(_Rows("rate", name, speeds, -rate, rate, rate))
            if name in self._directions:
                onwards = self._directions[name][:, None] * pieces[:, i]
                rows.append(_Rows("one reversal", name, onwards, 0.0, math.inf, size))
            objective = objective + _EVENNESS * PIECES * _squares(pieces[:, i] / size)
        return objective, rows

    def _objective(self, history: Mapping[str, Array], log_time: Array) -> Array:
        """All but the price of uneven moves."""
        if self._change.request.objective == "steam":
            before, after = self._change.ends("steam_flow")
            steam = history["steam_flow"][: self._moving]
            mean = steam.mean(axis=0) - steam[-1] / (
                2 * self._moving
            )  # by trapezoids, but for a constant
            return 20 * mean / max(abs(after - before), 0.05 * before)
        before, after = self._change.ends(WATER)
        remaining = history[WATER][: self._moving].mean(axis=0)
        remaining[0] -= after
        return log_time + _EARLINESS * remaining * np.sign(before - after) / max(
            abs(before - after), 0.05 * after
        )

    def _breach_that_matters(self, name: str, sides: Range) -> float:
        """Sizes under which all the allowances weigh about alike."""
        if q.quantity(name, "", self._change.plant).kind == u.LENGTH:
            return 0.1
        sizes = [abs(value) for value in (*sides, *self._change.ends(name)) if math.isfinite(value)]
        return 0.03 * max(sizes) or 1.0


def _with_time(x: Array) -> Array:
    """The unknowns with T itself, over its usual value, in place of its logarithm."""
    return np.append(x[:-1], math.exp(x[-1]))


def _quotient(top: Array, bottom: Array) -> Array:
    """Of rows that each have a value and then its derivatives."""
    ratio = top[:, :1] / bottom[:, :1]
    return np.hstack([ratio, (top[:, 1:] - ratio * bottom[:, 1:]) / bottom[:, :1]])


def _squares(rows: Array) -> Array:
    """The sum of squares of such rows."""
    return np.append(rows[:, 0] @ rows[:, 0], 2 * rows[:, 0] @ rows[:, 1:])


def _reversals(moves: Array) -> int:
    return int(np.count_nonzero(np.diff(np.sign(moves[np.abs(moves) > _HOLD]))))


def _one_reversal(moves: Array) -> Array:
    """The direction of each piece, with one reversal at most, that these moves go least against."""
    turns = [np.where(np.arange(len(moves)) < turn, 1.0, -1.0) for turn in range(len(moves))]
    choices = [*turns, *(-directions for directions in turns)]
    return min(choices, key=lambda directions: np.sum(np.minimum(directions * moves, 0) ** 2))


def _with_exact_holds(knots: Array, moves: Array) -> Array:
    """Without the solver's rounding in a piece that does not move."""
    knots = knots.copy()
    is_move = np.abs(moves) > _HOLD
    last_move = np.flatnonzero(is_move).max(initial=len(moves) - 1 if not is_move.any() else 0)
    knots[last_move + 1 :] = knots[-1]
    for piece in np.flatnonzero(~is_move[:last_move]):
        knots[piece + 1] = knots[piece]
    return knots


def _ramps(name: str, knots: pd.Series) -> list[Ramp]:
    """A ramp for each run of pieces with one slope, and none for a hold."""
    values = knots.to_numpy()
    bends = np.abs(np.diff(values, 2)) > 1e-3 * np.abs(np.diff(values)).max()
    corners = knots[[True, *bends, True]]
    return [
        Ramp(name, float(after), float(begin), duration=float(end - begin))
        for (begin, before), (end, after) in pairwise(corners.items())
        if not math.isclose(before, after, rel_tol=1e-7)
    ]
