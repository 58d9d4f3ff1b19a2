"""How some numbers spread over the possible plants: by their slopes, or by solving each plant."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from msf_pyomo.compiled.possible import PossiblePlants, Tangent
from msf_pyomo.plant.resolved import Range
from msf_pyomo.plant.uncertain import Figures
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.solver.functions import Array
from msf_pyomo.studies.common.progress import progress_bar

TAIL = 0.025  # of the plants, to either side of an interval
_CURVED = 0.35  # of a deviation: what slopes may miss, as it adds 6 % to that deviation
_ROUNDING = 1e-6  # of a value


@dataclass(frozen=True)
class Spread:
    """Some `values` as they were reported, and the `expected` ones, by what has been learnt.

    `effects` has a column for each figure: how far one standard deviation of it moves each value.
    """

    names: Sequence[str]
    values: Array
    expected: Array
    effects: Array

    def at(self, scores: Array) -> Array:
        """A row of values for each row of standard errors of the figures, by the slopes."""
        return self.expected + scores @ self.effects.T

    def linear(self) -> pd.DataFrame:
        """Each value, its deviation and its interval."""
        width = np.linalg.norm(self.effects, axis=1)
        half = ndtri(1 - TAIL) * width
        deviation = np.hypot(width, self.expected - self.values)
        return self._table(deviation, self.expected - half, self.expected + half)

    def sampled(self, found: Array) -> pd.DataFrame:
        """The same, from a row of values for each plant."""
        deviation = np.sqrt(np.mean((found - self.values) ** 2, axis=0))
        return self._table(deviation, *np.quantile(found, [TAIL, 1 - TAIL], axis=0))

    def is_curved(self, scores: Array, found: Array) -> Array:
        """Whether the slopes miss much of what was found at some scores."""
        missed = np.sqrt(np.mean((found - self.at(scores)) ** 2, axis=0))
        return missed > _CURVED * self.linear()["deviation"].to_numpy() + self._rounding

    def shares(self) -> Array:
        """Each figure's share of each value's variance."""
        squares = self.effects**2
        total = squares.sum(axis=1, keepdims=True)
        return squares / np.where(total > self._rounding[:, None] ** 2, total, np.inf)

    @property
    def _rounding(self) -> Array:
        return _ROUNDING * np.maximum(np.abs(self.values), 1e-2)

    def _table(self, deviation: Array, low: Array, high: Array) -> pd.DataFrame:
        is_exact = deviation <= self._rounding
        low, high = (np.where(is_exact, self.values, side) for side in (low, high))
        columns = {
            "value": self.values,
            "deviation": deviation * ~is_exact,
            "low": low,
            "high": high,
        }
        return pd.DataFrame(columns, pd.Index(self.names, name="quantity"))


def spread_of(
    tangent: Tangent, figures: Figures, names: Sequence[str], reported: Mapping[str, float]
) -> Spread:
    """That of one state's quantities. Those in `reported` were corrected from the model's."""
    slopes, model = tangent.slopes(names), tangent.point.values
    values = np.array([reported.get(name, model[name]) for name in names])
    expected = [model[name] for name in names] + slopes @ figures.corrections
    return Spread(names, values, expected, slopes @ figures.factor)


def change_of(before: Spread, after: Spread, names: Sequence[str]) -> Spread:
    """That of the change from one state to another, in the same plant."""
    rows = [list(after.names).index(name) for name in names]
    parts = (
        (getattr(after, n) - getattr(before, n))[rows] for n in ("values", "expected", "effects")
    )
    return Spread(names, *parts)


def standard_scores(count: int, width: int, seed: int) -> Array:
    """Random standard errors, in pairs of opposite sign, so that their mean is zero."""
    half = np.random.default_rng(seed).standard_normal(((count + 1) // 2, width))
    return np.vstack([half, -half])[:count]


def solved(
    family: PossiblePlants,
    tangents: Sequence[Tangent],
    figures: Figures,
    scores: Array,
    names: Sequence[str],
) -> tuple[Array, Array]:
    """The scores of the plants that have these states, and the values by state, plant and name."""
    kept, found = [], []
    with progress_bar(len(scores), "Possible plants", "plants") as bar:
        for i, errors in enumerate(
            family.within_ranges(figures.corrections + scores @ figures.factor.T)
        ):
            if points := family.states(tangents, errors):
                kept.append(i)
                found.append(np.array([[point.values[name] for name in names] for point in points]))
            bar.update(1)
    return scores[kept], np.reshape(found, (-1, len(tangents), len(names))).swapaxes(0, 1)


def chances_of_breaking(limits: Mapping[str, Range], found: Mapping[str, Array]) -> pd.DataFrame:
    """The share of the plants that break each limit. One on the stages counts if any breaks it."""
    broken: dict[tuple[str, str, float], Any] = {}
    for name, (low, high) in limits.items():
        for side, limit, excess in (
            ("min", low, low - found[name]),
            ("max", high, found[name] - high),
        ):
            if np.isfinite(limit):
                key = q.split_stage(name)[1], side, limit
                broken[key] = broken.get(key, False) | (excess > q.tolerance(limit))
    rows = [(*key, is_broken.mean()) for key, is_broken in broken.items()]
    table = pd.DataFrame(rows, columns=["quantity", "side", "limit", "chance"])
    return table.sort_values("chance", ascending=False, kind="stable").set_index("quantity")
