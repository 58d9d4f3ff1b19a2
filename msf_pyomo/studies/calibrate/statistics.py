"""The fit, linearised: its standard errors, and gross-error tests of its rows and sensors.

Each reading's true inputs are nuisance parameters. They are projected out, which leaves a small
linear regression in the fitted parameters. Leaving out a row or a sensor then costs no new solve
of the model. A sensor's "stated error" is the standard deviation that the plant file gives it.
`chdtri(dof, level)` is the critical value of chi-square at that significance level.
"""

from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtri

from msf_pyomo.solver.functions import Array

Mask = NDArray[np.bool_]
_FALSE_ALARM = 1e-3  # each test's significance level, for a whole table of sound readings
_LEAST_OFFSET = 2.0  # stated errors: many readings prove smaller offsets, which every sensor has
_UNUSUAL = 1.5  # times what an offset of one stated error in each of the sensors would pass for
_LEAST_SCATTER = 2.0  # stated errors
_AMBIGUITY = 9.0  # of chi-square: a second sensor that explains as much cannot be ruled out
_AMBIGUITY_WITH_OFFSETS = 4.0  # the same, where every other sensor may have its usual offset
_WIDEST_PREDICTION = 10.0  # stated errors, within which the others must predict a sensor set aside
_LEAST_NOISE = 0.1  # of the stated variance: below this, the model's own errors would show
_FEW_ROWS = 12  # among fewer, two rows are too many to do without
_LEAST_REDUNDANCY = 1e-4  # below this, no other reading can check a reading


@dataclass(frozen=True)
class Linearised:
    """The model, linearised at each row of readings. Arrays are by row and sensor.

    `weights` are one over the stated errors, and 0 where a reading is missing. `by_input` and
    `by_parameter` are the model's derivatives, along a third axis. Each parameter has a weak
    normal prior about its initial value: `prior_weights` are one over its standard deviations, and
    `shifts` are how far the parameters now are from those values.
    """

    residuals: Array
    weights: Array
    by_input: Array
    by_parameter: Array
    prior_weights: Array
    shifts: Array


class Regression:
    """The weighted least-squares solution on some `rows`, with the weights times `factors`.

    Attributes
    ----------
    design, residuals
        The weighted design matrix and the residuals after `step`, with the inputs projected out.
    redundancy
        Each reading's redundancy number: 1 less its leverage on its row's inputs.
    information, covariance, step
        The parameters' information matrix, its inverse, and their Gauss-Newton step.
    row_dof, dof, chi_square
        The degrees of freedom of each row and of the fit, and the sum of squared residuals.
    offset_bias
        The bias of each parameter that an offset of one stated error in each sensor gives.
    offset_information, offset_score
        The two sides of the normal equations for a constant offset in each sensor.
    """

    def __init__(self, data: Linearised, rows: Mask, factors: Array) -> None:
        self.rows = rows
        weights = data.weights * factors
        inputs = data.by_input * weights[..., None]
        inputs /= np.maximum(np.linalg.norm(inputs, axis=1, keepdims=True), 1e-300)
        basis, sizes, _ = np.linalg.svd(inputs, full_matrices=False)
        basis *= (sizes > 1e-10)[:, None]

        def project(columns: Array) -> Array:
            weighted = columns * weights[..., None]
            return weighted - basis @ (basis.mT @ weighted)

        self.redundancy = np.where(weights > 0, 1 - (basis**2).sum(axis=2), 0.0).clip(0.0)
        self.design = project(data.by_parameter)
        residuals = project(data.residuals[..., None])[..., 0]
        used = self.design[rows].reshape(-1, len(data.prior_weights))
        self.information = used.T @ used + np.diag(data.prior_weights**2)
        self.covariance = np.linalg.inv(self.information)
        prior_score = data.prior_weights**2 * data.shifts
        self.step = step = self.covariance @ (used.T @ residuals[rows].ravel() - prior_score)
        self.residuals = residuals - self.design @ step
        # A sensor that is set aside tests nothing: its residual is always all but zero.
        self.row_dof = self.redundancy[:, factors == 1].sum(axis=1)
        fitted = len(step) - self.covariance.diagonal() @ data.prior_weights**2
        self.dof = max(float(self.row_dof[rows].sum() - fitted), 0.0)
        self.chi_square = float((self.residuals[rows] ** 2).sum())
        coupling = self.design[rows].sum(axis=0)
        self.offset_bias = self.covariance @ (coupling * factors[:, None]).T
        # The parameters are left free while the offsets are estimated.
        projector = np.diag((weights[rows] > 0).sum(axis=0)) - (basis @ basis.mT)[rows].sum(axis=0)
        self.offset_information = projector - coupling @ self.covariance @ coupling.T
        self.offset_score = self.residuals[rows].sum(axis=0)

    @property
    def unchecked(self) -> Mask:
        """The sensors in which an offset of five stated errors could pass unnoticed."""
        level = _FALSE_ALARM / len(self.offset_score)
        return 5**2 * self.offset_information.diagonal() < chdtri(1, level)

    def noise(self, explained: float = 0.0) -> float:
        """The readings' variance over the stated one, without their steady offsets.

        It also leaves out so much of the chi-square as is `explained`. Means of many readings are
        far quieter than the stated errors, and show a smaller change.
        """
        sizes, directions = np.linalg.eigh(self.offset_information)
        is_seen = sizes > _LEAST_REDUNDANCY
        by_offsets = ((self.offset_score @ directions)[is_seen] ** 2 / sizes[is_seen]).sum()
        dof = self.dof - is_seen.sum()
        variance = (self.chi_square - by_offsets - explained) / max(dof, 1.0)
        return float(max(variance, _LEAST_NOISE if dof >= _FEW_ROWS else 1.0))

    @property
    def unusualness(self) -> Array:
        """Each sensor's offset, over what the usual offsets of all the sensors would pass for.

        A meter's small offset may pass for a thermometer's large one.
        """
        information = self.offset_information
        damping = np.linalg.inv(np.eye(len(information)) + information)
        usual = np.sqrt((damping @ information).diagonal().clip(1e-12))
        return np.abs(damping @ self.offset_score) / usual

    @property
    def standardised(self) -> Array:
        """The standardised residuals: each over its standard deviation, or 0 with no redundancy."""
        is_checked = self.redundancy > _LEAST_REDUNDANCY
        return self.residuals / np.sqrt(np.where(is_checked, self.redundancy, np.inf))


@dataclass
class Screening:
    """The `rows` to use, and `weight_factors`: 1 for a sound sensor, and less for one set aside.

    `suspects` are the groups of sensors set aside: a group has several where the readings cannot
    tell which of them is at fault. `retained` is a suspect group that the fit cannot do without,
    with the size in stated errors that each one's fault would have.
    """

    rows: Mask
    weight_factors: Array
    suspects: list[list[int]] = field(default_factory=list)
    retained: dict[int, float] = field(default_factory=dict)


def screen(data: Linearised, least: float = 0.0, known: Screening | None = None) -> Screening:
    """Set aside the worst sensor, and test again, until none need be off by `least` stated errors.

    This is serial elimination. Outlying rows are left out afresh in each round. The suspects that
    are `known` already stay so.
    """
    count, width = data.weights.shape
    screening = Screening(np.ones(count, bool), np.ones(width))
    if known:
        screening = replace(known, suspects=list(known.suspects))
    while True:
        whole = Regression(data, np.ones(count, bool), screening.weight_factors)
        fit = _without_bad_rows(data, whole, screening.weight_factors)
        screening.rows = fit.rows
        worst = np.abs(fit.standardised).argmax(axis=1)
        # A sensor that spoils many rows has failed; the rows are sound without it.
        spoilt = np.bincount(worst[~fit.rows], minlength=width).max()
        tested = whole if spoilt >= max(5, count / 10) else fit
        suspects, sizes = _worst_sensors(tested, screening.weight_factors)
        if not screening.retained.keys().isdisjoint(suspects):
            return screening
        if suspects and not _is_confirmed(data, tested, screening.weight_factors):
            return screening
        if not suspects or sizes.min() < least or len(screening.suspects) >= max(1, width // 3):
            return screening
        factors = screening.weight_factors.copy()
        factors[suspects] = weight_left(count, sizes)
        if not _is_replaceable(data, fit.rows, factors):
            screening.retained = dict(zip(suspects, sizes.tolist(), strict=True))
            return screening
        screening.weight_factors = factors
        screening.suspects.append(suspects)


def _is_confirmed(data: Linearised, fit: Regression, factors: Array) -> bool:
    """Whether a sensor is still suspect without the two worst rows, whose fault it may be."""
    if fit.rows.sum() < _FEW_ROWS:
        return True
    rows = fit.rows.copy()
    rows[np.argsort((fit.residuals**2).sum(axis=1) * rows)[-2:]] = False
    return bool(_worst_sensors(Regression(data, rows, factors), factors)[0])


def weight_left(count: int, sizes: Array) -> Array:
    """The factor on a sensor that is set aside, for faults of these sizes in stated errors.

    A little weight is left, since nothing else may measure an input. Over `count` rows, it moves
    the parameters by at most a third of their standard errors.
    """
    return 1 / (3 * np.sqrt(count) * np.maximum(sizes, 1.0))


def _is_replaceable(data: Linearised, rows: Mask, factors: Array) -> bool:
    """Whether the other sensors can work out what those set aside should have read."""
    aside = factors < 1
    redundancy = Regression(data, rows, factors).redundancy[:, aside]
    variances = (1 - redundancy) / np.maximum(redundancy, 1e-12) / factors[aside] ** 2
    variances[data.weights[:, aside] == 0] = 0.0
    return bool((np.median(variances, axis=0) < _WIDEST_PREDICTION**2).all())


def _without_bad_rows(data: Linearised, fit: Regression, factors: Array) -> Regression:
    """Leave out rows that fit far worse than both the stated errors and the median row allow."""
    row_dof = np.maximum(fit.row_dof, 1.0)
    critical = chdtri(row_dof, _FALSE_ALARM / len(row_dof))
    for _ in range(10):
        squares = (fit.residuals**2).sum(axis=1)
        excess = squares / (critical * max(1.0, np.median(squares / chdtri(row_dof, 0.5))))
        # The worst go first, as they drag the fit away from rows that are sound.
        rows = excess <= max(1.0, excess[fit.rows].max() / 10)
        if (rows == fit.rows).all():
            break
        fit = Regression(data, rows, factors)
    return fit


def _worst_sensors(fit: Regression, factors: Array) -> tuple[list[int], Array]:
    """The sensors whose fault best explains the residuals, and its size in stated errors.

    Each sensor is tested for a constant offset and for excess scatter. Its gain is the fall in
    chi-square that the better of the two gives, less a penalty for the degrees of freedom spent.
    The dispersion is the reduced chi-square without that sensor, and at least 1.
    """
    width = len(factors)
    gains, sizes, dispersions = np.full(width, -np.inf), np.zeros(width), np.ones(width)
    is_bad, standardised, unusualness = np.zeros(width, bool), fit.standardised, fit.unusualness
    is_unusual = unusualness > _UNUSUAL
    for s in np.flatnonzero(factors == 1):
        rows = fit.rows & (fit.redundancy[:, s] > _LEAST_REDUNDANCY)
        count, redundancy = int(rows.sum()), fit.redundancy[rows, s]
        if not count:
            continue
        slopes = fit.design[rows, s]
        information = max(fit.offset_information[s, s], 1e-6)
        offset = fit.offset_score[s] / information
        by_offset = offset**2 * information
        design = slopes / np.sqrt(redundancy)[:, None]
        gradient = design.T @ standardised[rows, s]
        rest = np.linalg.pinv(fit.information - design.T @ design, hermitian=True)
        by_removal = (standardised[rows, s] ** 2).sum() + gradient @ rest @ gradient
        unexplained = float((fit.chi_square - by_removal) / max(fit.dof - count, 1.0))
        dispersions[s] = dispersion = max(1.0, unexplained)
        level = _FALSE_ALARM / width
        is_off = is_unusual[s] and by_offset > dispersion * chdtri(1, level)
        is_off &= abs(offset) > _LEAST_OFFSET and not fit.unchecked[s]
        is_noisy = by_removal > dispersion * max(_LEAST_SCATTER**2 * count, chdtri(count, level))
        is_noisy &= by_removal - by_offset > _LEAST_SCATTER**2 * (count - 1) or is_unusual[s]
        is_bad[s] = is_off or is_noisy
        # Removing a sensor frees one number in each row, and an offset frees only one in all.
        gains[s] = max(by_offset - 1, by_removal - count - 3 * np.sqrt(2 * count))
        sizes[s] = max(abs(offset) if is_off else 0.0, np.sqrt(by_removal / redundancy.sum()))
    best = int(gains.argmax())
    # Two faulty sensors can look like a third, sound one.
    first, offset, gain = _worst_pair(fit, (factors == 1) & ~fit.unchecked, best)
    if is_unusual[first] and gain > gains[best] + dispersions[best] * chdtri(
        1, _FALSE_ALARM / width**2
    ):
        return [first], np.array([offset])
    if not is_bad[best]:
        return [], np.zeros(0)
    order = np.argsort(-gains, kind="stable")
    near = gains >= gains[best] - _AMBIGUITY * dispersions[best]
    if is_unusual[best]:
        near |= unusualness**2 > unusualness[best] ** 2 - _AMBIGUITY_WITH_OFFSETS
    suspects = [int(s) for s in order if near[s] and is_bad[s]]
    return suspects, sizes[suspects]


def _worst_pair(fit: Regression, eligible: Mask, leading: int) -> tuple[int, float, float]:
    """The best two large offsets, if they beat every pair that has the sensor `leading` in it.

    Returns the sensor with the larger offset, that offset, and the chi-square explained.
    """
    pairs = np.array(list(combinations(np.flatnonzero(eligible), 2)))
    if not len(pairs):
        return leading, 0.0, -np.inf
    matrices = fit.offset_information[pairs[:, :, None], pairs[:, None, :]] + 1e-6 * np.eye(2)
    score = fit.offset_score[pairs]
    offsets = np.linalg.solve(matrices, score[..., None])[..., 0]
    gains = (offsets * score).sum(axis=1)
    best = gains.argmax()
    sizes = np.abs(offsets[best])
    with_leading = gains[(pairs == leading).any(axis=1)].max(initial=0.0)
    if gains[best] < with_leading + _AMBIGUITY or sizes.min() < _LEAST_OFFSET:
        return leading, 0.0, -np.inf
    return int(pairs[best, sizes.argmax()]), float(sizes.max()), float(gains[best])
