"""The fit, linearised: its standard errors, and which rows and sensors spoil it.

Each reading's true inputs are projected out, which leaves a small linear regression in the
parameters. Leaving out a row or a sensor then costs no new solve of the model.
"""

from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtri

from msf_pyomo.solver.functions import Array

Mask = NDArray[np.bool_]
_FALSE_ALARM = 1e-3  # for a whole table of sound readings, in each of the tests
_LEAST_OFFSET = 2.0  # stated errors: many readings prove smaller offsets, which every sensor has
_LEAST_SCATTER = 2.0  # stated errors
_RIVALRY = 9.0  # of chi-square: a second sensor that explains as much cannot be ruled out
_VAGUEST = 10.0  # stated errors, within which the others must replace a sensor that is set aside
_UNCHECKED = 1e-4  # redundancy, below which nothing else can vouch for a reading


@dataclass(frozen=True)
class Linearised:
    """Arrays by row and sensor. `weights` are one over the stated errors, and 0 in a gap.

    `by_input` and `by_parameter` are the model's derivatives. `moved` is how far the parameters
    are from their initial values, which count as readings with the weights `prior`.
    """

    residuals: Array
    weights: Array
    by_input: Array
    by_parameter: Array
    prior: Array
    moved: Array


class Regression:
    """The weighted least-squares solution on some `rows`, with each sensor's weight x `trust`."""

    def __init__(self, data: Linearised, rows: Mask, trust: Array) -> None:
        self.rows = rows
        weights = data.weights * trust
        inputs = data.by_input * weights[..., None]
        inputs /= np.maximum(np.linalg.norm(inputs, axis=1, keepdims=True), 1e-300)
        basis, sizes, _ = np.linalg.svd(inputs, full_matrices=False)
        basis *= (sizes > 1e-10)[:, None]

        def project(columns: Array) -> Array:
            weighted = columns * weights[..., None]
            return weighted - basis @ (basis.mT @ weighted)

        self.redundancy = np.where(weights > 0, 1 - (basis**2).sum(axis=2), 0.0).clip(0.0)
        self.design = project(data.by_parameter)
        misfit = project(data.residuals[..., None])[..., 0]
        used = self.design[rows].reshape(-1, len(data.prior))
        self.information = used.T @ used + np.diag(data.prior**2)
        self.covariance = np.linalg.inv(self.information)
        step = self.covariance @ (used.T @ misfit[rows].ravel() - data.prior**2 * data.moved)
        self.step = step
        self.misfit = misfit - self.design @ step
        # A sensor that is set aside tests nothing: its residual is always all but zero.
        self.freedoms = self.redundancy[:, trust == 1].sum(axis=1)
        fitted = len(step) - self.covariance.diagonal() @ data.prior**2
        self.freedom = max(float(self.freedoms[rows].sum() - fitted), 0.0)
        self.chi_square = float((self.misfit[rows] ** 2).sum())
        # How the parameters follow an offset of one stated error in each sensor.
        coupling = self.design[rows].sum(axis=0)
        self.pulls = self.covariance @ (coupling * trust[:, None]).T
        # The normal equations for a constant offset in each sensor, the parameters left free.
        projector = np.diag((weights[rows] > 0).sum(axis=0)) - (basis @ basis.mT)[rows].sum(axis=0)
        self.offset_information = projector - coupling @ self.covariance @ coupling.T
        self.offset_evidence = self.misfit[rows].sum(axis=0)

    @property
    def unchecked(self) -> Mask:
        """The sensors in which an offset of five stated errors could pass unnoticed."""
        level = _FALSE_ALARM / len(self.offset_evidence)
        return 5**2 * self.offset_information.diagonal() < chdtri(1, level)

    @property
    def scores(self) -> Array:
        """Each residual over its own standard deviation."""
        is_checked = self.redundancy > _UNCHECKED
        return self.misfit / np.sqrt(np.where(is_checked, self.redundancy, np.inf))


@dataclass
class Screening:
    """What to leave out. `trust` multiplies the sensors' weights.

    `rivals` are the groups of sensors set aside: a group has several where the readings cannot
    tell which of them is at fault. `needed` is a group that the fit cannot do without, with the
    size in stated errors that each one's fault would have.
    """

    rows: Mask
    trust: Array
    rivals: list[list[int]] = field(default_factory=list)
    needed: dict[int, float] = field(default_factory=dict)


def screen(data: Linearised, least: float = 0.0) -> Screening:
    """Set aside the worst sensor, and look again, until none is off by `least` stated errors."""
    count, width = data.weights.shape
    found = Screening(np.ones(count, bool), np.ones(width))
    while True:
        whole = Regression(data, np.ones(count, bool), found.trust)
        fit = _without_bad_rows(data, whole, found.trust)
        found.rows = fit.rows
        worst = np.abs(fit.scores).argmax(axis=1)
        # A sensor that spoils many rows has failed; the rows are sound without it.
        spoilt = np.bincount(worst[~fit.rows], minlength=width).max()
        rivals, sizes = _worst_sensors(whole if spoilt >= max(5, count / 10) else fit, found.trust)
        if not rivals or sizes.max() < least or len(found.rivals) >= max(1, width // 3):
            return found
        # A little weight is left, since nothing else may measure an input. It moves the
        # parameters by at most a third of their standard errors.
        trust = found.trust.copy()
        trust[rivals] = 1 / (3 * np.sqrt(count) * np.maximum(sizes, 1.0))
        if not _is_replaceable(data, fit.rows, trust):
            found.needed = dict(zip(rivals, sizes.tolist(), strict=True))
            return found
        found.trust = trust
        found.rivals.append(rivals)


def _is_replaceable(data: Linearised, rows: Mask, trust: Array) -> bool:
    """Whether the other sensors can work out what those set aside should have read."""
    aside = trust < 1
    shares = Regression(data, rows, trust).redundancy[:, aside]
    variances = (1 - shares) / np.maximum(shares, 1e-12) / trust[aside] ** 2
    variances[data.weights[:, aside] == 0] = 0.0
    return bool((np.median(variances, axis=0) < _VAGUEST**2).all())


def _without_bad_rows(data: Linearised, fit: Regression, trust: Array) -> Regression:
    """Leave out rows that fit far worse than both the stated errors and the median row allow."""
    freedoms = np.maximum(fit.freedoms, 1.0)
    bar = chdtri(freedoms, _FALSE_ALARM / len(freedoms))
    for _ in range(10):
        squares = (fit.misfit**2).sum(axis=1)
        excess = squares / (bar * max(1.0, np.median(squares / chdtri(freedoms, 0.5))))
        # The worst go first, as they drag the fit away from rows that are sound.
        rows = excess <= max(1.0, excess[fit.rows].max() / 10)
        if (rows == fit.rows).all():
            break
        fit = Regression(data, rows, trust)
    return fit


def _worst_sensors(fit: Regression, trust: Array) -> tuple[list[int], Array]:
    """The sensors whose offset or scatter best explains the misfit, and its size in errors."""
    width = len(trust)
    merits, sizes, noises = np.full(width, -np.inf), np.zeros(width), np.ones(width)
    is_bad, scores = np.zeros(width, bool), fit.scores
    for s in np.flatnonzero(trust == 1):
        rows = fit.rows & (fit.redundancy[:, s] > _UNCHECKED)
        count, shares = int(rows.sum()), fit.redundancy[rows, s]
        if not count:
            continue
        slopes = fit.design[rows, s]
        spread = max(fit.offset_information[s, s], 1e-6)
        offset = fit.offset_evidence[s] / spread
        by_offset = offset**2 * spread
        leverage = slopes / np.sqrt(shares)[:, None]
        pull = leverage.T @ scores[rows, s]
        rest = np.linalg.pinv(fit.information - leverage.T @ leverage, hermitian=True)
        by_removal = (scores[rows, s] ** 2).sum() + pull @ rest @ pull
        unexplained = float((fit.chi_square - by_removal) / max(fit.freedom - count, 1.0))
        noises[s] = noise = max(1.0, unexplained)
        level = _FALSE_ALARM / width
        is_off = abs(offset) > _LEAST_OFFSET and by_offset > noise * chdtri(1, level)
        is_off &= not fit.unchecked[s]
        is_noisy = by_removal > noise * max(_LEAST_SCATTER**2 * count, chdtri(count, level))
        is_bad[s] = is_off or is_noisy
        # Removing a sensor frees one number in each row, and an offset frees only one in all.
        merits[s] = max(by_offset - 1, by_removal - count - 3 * np.sqrt(2 * count))
        sizes[s] = max(abs(offset) * is_off, np.sqrt(by_removal / shares.sum()))
    best = int(merits.argmax())
    # Two faulty sensors can look like a third, sound one.
    first, offset, merit = _worst_pair(fit, (trust == 1) & ~fit.unchecked, best)
    if merit > merits[best] + noises[best] * chdtri(1, _FALSE_ALARM / width**2):
        return [first], np.array([offset])
    if not is_bad[best]:
        return [], np.zeros(0)
    order = np.argsort(-merits, kind="stable")
    near = merits >= merits[best] - _RIVALRY * noises[best]
    rivals = [int(s) for s in order if near[s] and is_bad[s]]
    return rivals, sizes[rivals]


def _worst_pair(fit: Regression, eligible: Mask, favourite: int) -> tuple[int, float, float]:
    """The best two large offsets, if they beat every pair that has the `favourite` in it.

    Returns the sensor with the larger offset, that offset, and the chi-square explained.
    """
    pairs = np.array(list(combinations(np.flatnonzero(eligible), 2)))
    if not len(pairs):
        return favourite, 0.0, -np.inf
    matrices = fit.offset_information[pairs[:, :, None], pairs[:, None, :]] + 1e-6 * np.eye(2)
    evidence = fit.offset_evidence[pairs]
    offsets = np.linalg.solve(matrices, evidence[..., None])[..., 0]
    merits = (offsets * evidence).sum(axis=1)
    best = merits.argmax()
    sizes = np.abs(offsets[best])
    with_favourite = merits[(pairs == favourite).any(axis=1)].max(initial=0.0)
    if merits[best] < with_favourite + _RIVALRY or sizes.min() < _LEAST_OFFSET:
        return favourite, 0.0, -np.inf
    return int(pairs[best, sizes.argmax()]), float(sizes.max()), float(merits[best])
