"""Where raw readings are steady, allowing for each sensor's noise."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import chdtri

from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.sensors import error_of
from msf_pyomo.quantities import units as u, vocabulary as q
from msf_pyomo.solver.functions import Array
from msf_pyomo.tables.zones import SECOND, instants, time_order

LEAST_ROWS = 4
_COVERED = 0.6  # of a window, from its first row to its last
# A sensor moves where it does so by more than chance allows, plus this share of its stated error.
_TOLERATED, _DRIFT, _JUMP, _SCATTER = 0.3, 4.0, 5.0, 4.0
_FALSE_ALARM = 1e-3  # for the drifts of all the sensors together
_STATISTICS: dict[str, Any] = {"count": len, "mean": np.mean, "min": np.min, "max": np.max}
_STATISTICS["std"] = partial(np.std, ddof=1)
_PRIOR = 10  # readings that the stated error counts for, in the estimate of the noise


def read_window(window: object, name: str = "window") -> float:
    """An argument that is a length of time, in seconds."""
    return q.size(u.TIME, "", 1e9).read(window, name)


@dataclass(frozen=True)
class Steadiness:
    """The verdict on the window that ends at each row, and begins at row `first`.

    `excess` is above 1 where the window is moving, most of all in the sensor `mover`. It is NaN
    where the window has too few rows to tell.
    """

    seconds: Array
    window: float
    first: NDArray[np.intp]
    excess: Array
    mover: NDArray[np.object_]

    def stretches(self) -> list[slice]:
        """Steady windows that do not overlap, each well inside its steady period."""
        edges = np.flatnonzero(np.diff(self.excess <= 1, prepend=False, append=False))
        found: list[slice] = []
        for begin, end in zip(edges[::2], edges[1::2] - 1, strict=True):
            early, late = self.seconds[[begin, end]]
            count = max(int((late - early) / self.window + 0.2), 1)
            ends = (early + late) / 2 + self.window * (np.arange(count) - (count - 1) / 2)
            for last in np.searchsorted(self.seconds, ends, side="right").clip(begin + 1, end + 1):
                if not found or self.first[last - 1] >= found[-1].stop:
                    found.append(slice(int(self.first[last - 1]), int(last)))
        return found

    def worst(self) -> str:
        """The sensor that most often shows a window to be moving."""
        return str(pd.Series(self.mover[self.excess > 1]).mode()[0])


def steadiness(
    plant: Plant, seconds: Array, values: pd.DataFrame, window: float, last_only: bool = False
) -> Steadiness:
    """Test each sensor for a drift, a jump and a scatter. The rows are in order of time.

    With `last_only`, which is quicker, only the last row's verdict stands.
    """
    first = np.searchsorted(seconds, seconds - window * (1 - 1e-9), side="right")
    excess, mover = np.zeros(len(seconds)), np.full(len(seconds), "", object)
    squares, count, elapsed = np.zeros(len(seconds)), 0, seconds - seconds[:1]
    for name, column in values.items():
        if column.count() >= LEAST_ROWS:
            typical = float(np.nanmedian(column[column != 0])) if column.any() else 0.0
            error, readings = error_of(plant, name, typical), column.to_numpy(float)
            sensor_excess, drift = _excess(elapsed, readings, first, error, last_only)
            mover[sensor_excess > excess] = name
            excess = np.fmax(excess, sensor_excess)
            squares, count = squares + np.nan_to_num(drift) ** 2, count + 1
    # A change of load moves every sensor a little, before it plainly moves any one.
    excess = np.fmax(excess, np.sqrt(squares / chdtri(max(count, 1), _FALSE_ALARM)))
    is_filled = np.arange(len(seconds)) - first + 1 >= LEAST_ROWS
    is_filled &= seconds - seconds[first] >= _COVERED * window
    return Steadiness(seconds, window, first, np.where(is_filled, excess, np.nan), mover)


def in_order(table: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """The rows that have a time, oldest first, and those times in seconds."""
    at = instants(table["time"])
    order = time_order(at)
    return table.iloc[order], at[order] / SECOND


class _Windows(pd.api.indexers.BaseIndexer):
    def get_window_bounds(
        self, num_values: int, min_periods: Any, center: Any, closed: Any, step: Any
    ) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        return self.first, np.arange(1, num_values + 1, dtype=np.int64)


def _excess(
    seconds: Array, values: Array, first: NDArray[np.intp], error: float, last_only: bool
) -> tuple[Array, Array]:
    """Test one sensor in each window.

    Return the largest ratio of its drift, jump and scatter to what its noise allows, and its drift
    in standard errors.
    """

    def over(numbers: Array, *what: str) -> list[Array]:
        if last_only:
            last = numbers[first[-1] :]
            last = last[~np.isnan(last)]
            return [
                np.array(_STATISTICS[name](last) if last.size >= 3 else np.nan) for name in what
            ]
        windows = pd.Series(numbers).rolling(_Windows(first=first.astype(np.int64)), min_periods=3)
        return [getattr(windows, name)().to_numpy() for name in what]

    y = values - np.nanmedian(values)
    t = np.where(np.isnan(y), np.nan, seconds)
    noise, fresh = _noise(y[~np.isnan(y)], error)
    rows, mean, scatter, least, most = over(y, "count", "mean", "std", "min", "max")
    middle, spread = over(t, "mean", "std")
    count, spread = np.maximum(fresh * rows, 2.0), spread * np.sqrt(1 - 1 / np.fmax(rows, 1))
    product = over(t * y, "mean")[0] - mean * middle
    # A line's rise over the window, whose length is sqrt(12) times the spread of its times.
    drift = 12**0.5 * np.abs(product) / np.where(spread > 0, spread, np.inf)
    jump = np.maximum(most - mean, mean - least)
    slack = _TOLERATED * error
    chance = noise * (12 / count) ** 0.5
    ratios = [
        drift / (slack + _DRIFT * chance),
        jump / (slack + _JUMP * noise),
        scatter / (slack + noise * (1 + _SCATTER / (2 * count) ** 0.5)),
    ]
    return np.max(ratios, axis=0), drift / np.maximum(np.hypot(chance, slack), 1e-300)


def _noise(values: Array, error: float) -> tuple[float, float]:
    """A sensor's noise from one reading to the next, and the share of readings that are new.

    The stated error includes offsets, so the noise may be far less. A historian that holds a
    value repeats it, and repeats say nothing of noise.
    """
    steps = np.diff(values)
    changes = steps[steps != 0]
    if not changes.size:
        return 0.0, 1.0
    fresh = changes.size / steps.size
    # For normal noise, half of the steps are within 0.954 deviations of their middle.
    seen = min(np.median(np.abs(changes - np.median(changes))) / 0.954, 3 * error)
    seen = seen if fresh > 0.5 else min(np.median(np.abs(changes)) / 0.954, error)
    variance = (changes.size * seen**2 + _PRIOR * error**2) / (changes.size + _PRIOR)
    return float(variance**0.5), fresh
