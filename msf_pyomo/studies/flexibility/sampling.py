"""The distributions of the scaled disturbances, samples of them, and what the samples show."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from msf_pyomo.errors import InputError, unknown_name
from msf_pyomo.solver.functions import Array

NAMED = ("triangular", "uniform")
CONFIDENCE = 0.95
_NARROW = 0.1  # of a half-band: a middle half within this suggests a distribution in units


@dataclass(frozen=True)
class Distribution:
    """Of one scaled deviation. `source` is from scipy.stats, in its old style or its new."""

    name: str
    source: Any

    def quantile(self, shares: Array) -> Array:
        """The inverse of the cumulative distribution."""
        inverse = getattr(self.source, "ppf", None) or self.source.icdf
        return np.asarray(inverse(shares), dtype=float)

    def within(self, radius: float) -> float:
        """The probability of a deviation no larger than this."""
        return float(self.source.cdf(radius) - self.source.cdf(np.nextafter(-radius, -2)))

    def is_narrow(self) -> bool:
        """Whether it covers so little of the band that it was probably not scaled."""
        return bool(np.ptp(self.quantile(np.array([0.25, 0.75]))) < _NARROW)


def read_distributions(given: Any, names: Sequence[str]) -> list[Distribution]:
    """One for each disturbance, from one for all or from a dict of them."""
    if not isinstance(given, Mapping):
        return [_read(given, "distribution")] * len(names)
    for name in given:
        if name not in names:
            raise unknown_name(name, "disturbance", names, "distribution")
    return [_read(given.get(name, NAMED[0]), f"distribution.{name}") for name in names]


def _read(given: Any, place: str) -> Distribution:
    if isinstance(given, str):
        if given not in NAMED:
            raise unknown_name(given, "distribution", NAMED)
        source = stats.uniform(-1, 2) if given == "uniform" else stats.triang(0.5, -1, 2)
        return Distribution(given, source)
    name = getattr(getattr(given, "dist", given), "name", None) or type(given).__name__
    distribution = Distribution(str(name), given)
    try:
        median = distribution.quantile(np.array(0.5)).item()
        is_valid = math.isfinite(median + distribution.within(1.0))
    except (AttributeError, TypeError, ValueError):
        is_valid = False
    if not is_valid:
        raise InputError(
            f'{place} must be "triangular", "uniform", or a distribution of one variable from '
            "scipy.stats with valid parameters, such as scipy.stats.norm(0, 1 / 3)."
        )
    if abs(median) > 1:
        raise InputError(
            f"{place} has its median at {median:g}, outside the band. It must be the distribution "
            "of (value - nominal) / half_band, which runs from -1 to 1."
        )
    return distribution


def draw(distributions: Sequence[Distribution], count: int, seed: int) -> tuple[Array, Array]:
    """Points spread evenly over the bands, and the same points spread by the distributions.

    They come from a scrambled Sobol sequence, whose shares settle far sooner than random points'.
    """
    sobol = stats.qmc.Sobol(len(distributions), bits=52, seed=np.random.default_rng(seed))
    shares = sobol.random_base2(math.ceil(math.log2(count)))[:count]
    columns = [law.quantile(share) for law, share in zip(distributions, shares.T, strict=True)]
    return 2 * shares - 1, np.column_stack(columns)


def operable_share(status: np.ndarray) -> tuple[float, tuple[float, float]]:
    """The share of the solved samples that are operable, and its Clopper-Pearson interval.

    The interval counts a failed sample as inoperable at its low end, and operable at its high end.
    """
    operable, failed = (int((status == word).sum()) for word in ("ok", "failed"))
    low, high = (
        stats.binomtest(hits, len(status)).proportion_ci(CONFIDENCE)
        for hits in (operable, operable + failed)
    )
    solved = len(status) - failed
    return operable / solved if solved else math.nan, (float(low.low), float(high.high))
