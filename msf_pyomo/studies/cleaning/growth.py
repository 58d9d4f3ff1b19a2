"""How each fouling grows: in a straight line, or levelling off. Times are in days."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import least_squares
from scipy.special import exprel

from msf_pyomo.solver.functions import Array

_SURE = 3.0  # standard deviations, beyond which a growth, or its levelling off, is believed
_BENT = 4.0  # the same for a change of rate, which is sought on every day
_SLIGHT = 0.005  # m² K/kW: so small a departure from the law moves no date
_SLOWEST, _QUICKEST = 0.0, 0.5  # 1/day, of the levelling off


def _grown(start: Array | float, rate: float, slowing: float, days: Array) -> Array:
    """The solution of d(fouling)/d(day) = rate - slowing * fouling."""
    return start + (rate - slowing * start) * days * exprel(-slowing * days)


@dataclass(frozen=True)
class Growth:
    """A fouling that is `today` so much, and `clean` after a cleaning. Each day it gains `rate`,
    less `slowing` times itself. `covariance` is that of `today`, `rate` and `slowing`.
    """

    today: float
    clean: float
    rate: float
    slowing: float = 0.0
    covariance: Array = field(default_factory=lambda: np.zeros((3, 3)))

    def after(self, start: float, days: Array) -> Array:
        """The fouling some days after it was `start`. It never falls by itself."""
        return np.maximum(_grown(start, self.rate, self.slowing, days), start)

    def deviation(self, days: Array) -> Array:
        """The standard deviation of the forecast from today."""
        known = np.array([self.today, self.rate, self.slowing])
        steps = np.diag([1e-6, 1e-8, 1e-7])
        base = _grown(known[0], known[1], known[2], days)
        slopes = np.array(
            [
                (_grown(a, b, c, days) - base) / h
                for (a, b, c), h in zip(known + steps, steps.diagonal(), strict=True)
            ]
        )
        return np.sqrt(np.einsum("id,ij,jd->d", slopes, self.covariance, slopes).clip(0.0))

    @property
    def form(self) -> str:
        """In a word or two."""
        if not self.rate:
            return "no growth"
        return "levelling off" if self.slowing else "straight"


class Evidence(NamedTuple):
    """What a record says beside its growth.

    It `has_clean` if it shows a cleaning. A rate below `least_rate` would not show in it. If the
    growth has left its law, `changed_on` is the day and `newer_rate` the rate since then.
    """

    has_clean: bool
    least_rate: float
    changed_on: float | None = None
    newer_rate: float = 0.0


def _bend(days: Array, errors: Array, residuals: Array, jacobian: Array) -> float | None:
    """The day from which the weighted residuals of a fit run off in a straight line, if they do."""
    bends = (days[:, None] - days[1:-1]).clip(0.0) / errors[:, None]
    bends -= jacobian @ np.linalg.lstsq(jacobian, bends, rcond=None)[0]
    gains = (residuals @ bends) ** 2 / (bends**2).sum(axis=0).clip(1e-9)
    freedom = len(days) - jacobian.shape[1] - 1
    if freedom < 1 or not gains.size:
        return None
    scatter = max((residuals @ residuals - gains.max()) / freedom, 1.0)
    return float(days[1 + gains.argmax()]) if gains.max() > _BENT**2 * scatter else None


def fitted_growth(
    record: pd.DataFrame, cleanings: pd.Series, listed: float
) -> tuple[Growth, Evidence]:
    """The growth that a record supports, and what else the record says.

    `record` has a `value` and its `error` by day, counted back from today. `cleanings` says by day
    whether this fouling fell. Each spell between two starts where it will, and all grow by one law.
    With no fall, the clean value is the record's first, or the plant file's `listed` one if less.
    """
    days, values, errors = (
        record.index.to_numpy(),
        record["value"].to_numpy(),
        record["error"].to_numpy(),
    )
    numbers, spells = np.unique(np.searchsorted(cleanings.index, days), return_inverse=True)
    ends = np.array([days[spells == k].max() for k in range(len(numbers))])

    def curve(unknowns: Array, spell: Any, at: Array) -> Array:
        rate, slowing = np.append(unknowns[len(ends) :], [0.0, 0.0])[:2]
        return _grown(unknowns[spell], rate, slowing, at - ends[spell])

    def fit(law: list[float]) -> tuple[Array, float, Array]:
        """The spells' last values and then the law's constants, the chi-square and the Jacobian."""
        first = np.append([values[spells == k].mean() for k in range(len(ends))], law)
        low, high = np.full(len(first), -np.inf), np.full(len(first), np.inf)
        low[len(ends) + 1 :], high[len(ends) + 1 :] = _SLOWEST, _QUICKEST
        found = least_squares(
            lambda x: (curve(x, spells, days) - values) / errors,
            first,
            bounds=(low, high),
            x_scale="jac",
        )
        return found.x, 2 * found.cost, found.jac

    fits = [fit(law) for law in ([], [0.0], [0.01 * values.max(), 0.01])]
    chosen = 0
    for k in (1, 2):
        unknowns, chi_square, _ = fits[k]
        freedom = len(days) - len(unknowns)
        is_better = fits[chosen][1] - chi_square > _SURE**2 * max(chi_square / max(freedom, 1), 1.0)
        if freedom > 1 and is_better and fits[1][0][-1] > 0:
            chosen = k
    unknowns, chi_square, jacobian = fits[chosen]
    scatter = max(chi_square / max(len(days) - len(unknowns), 1), 1.0)
    covariance = scatter * np.linalg.pinv(jacobian.T @ jacobian)[len(ends) - 1 :, len(ends) - 1 :]
    falls = [k for k, number in enumerate(numbers) if number and cleanings.iloc[number - 1]]
    if falls:
        clean = curve(
            unknowns, np.array(falls), cleanings.index.to_numpy()[numbers[falls] - 1]
        ).mean()
    else:
        clean = min(listed, curve(unknowns, spells[:1], days[:1])[0])
    today = max(float(curve(unknowns, spells[-1:], np.zeros(1))[0]), 0.0)
    rate, slowing = np.append(unknowns[len(ends) :], [0.0, 0.0])[:2].tolist()
    covariance = np.pad(covariance, (0, 3 - len(covariance)))
    # What does not grow and was never seen to fall gains nothing from a cleaning.
    clean = float(np.clip(clean, 0.0, today)) if rate or falls else today
    straight = fits[1][2]
    evidence = Evidence(
        bool(falls), _SURE * np.sqrt(scatter * np.linalg.pinv(straight.T @ straight)[-1, -1])
    )
    residuals = (curve(unknowns, spells, days) - values) / errors
    is_slight = np.abs(residuals * errors)[-2:].max() < _SLIGHT
    bend = None if is_slight else _bend(days, errors, residuals, jacobian)
    if bend is not None and (is_new := (days >= bend) & (spells == spells[-1])).sum() > 1:
        newer = float(np.polyfit(days[is_new], values[is_new], 1)[0])
        evidence = evidence._replace(changed_on=bend, newer_rate=newer)
    return Growth(today, clean, rate, slowing, covariance), evidence
