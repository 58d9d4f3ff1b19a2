"""Parameters followed over time: a calibration for each period, parted at each cleaning."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtri

from msf_pyomo.errors import InputError, MsfError
from msf_pyomo.plant.schema import declared
from msf_pyomo.quantities import units as u
from msf_pyomo.studies.calibrate.estimates import calibration_of
from msf_pyomo.studies.calibrate.fit import Fitted
from msf_pyomo.studies.calibrate.raw import thinned
from msf_pyomo.studies.calibrate.request import Request
from msf_pyomo.studies.calibrate.result import Calibration
from msf_pyomo.studies.calibrate.statistics import Regression
from msf_pyomo.studies.common.progress import progress_bar
from msf_pyomo.studies.common.steadiness import in_order

MOST_PERIODS, MOST_ROWS = 1000, 48
_LEAST_PART = 3  # rows: fewer may as well be faulty
_FALL = 4.0  # standard errors, by which fouling must fall to count as a cleaning


@dataclass(frozen=True)
class Period:
    """The rows of one span of time, and their calibration or the error in its place."""

    rows: pd.DataFrame
    result: Calibration | None
    error: MsfError | None = None


def periods(request: Request, table: pd.DataFrame, length: float, origin: float) -> list[Period]:
    """One for each `length` seconds from `origin` that has rows, or two if it has a cleaning."""
    rows, seconds = in_order(table)
    groups = rows.groupby((seconds - origin) // length)
    if groups.ngroups > MOST_PERIODS:
        raise InputError(f"by makes {groups.ngroups} periods, and the most is {MOST_PERIODS}.")
    found: list[Period] = []
    with progress_bar(groups.ngroups, "Periods", "fits") as bar:
        for _, group in groups:
            found += _split_at_cleanings(request, group)
            bar.update(1)
    return found


def _split_at_cleanings(request: Request, rows: pd.DataFrame) -> Iterator[Period]:
    """Fit the rows as one period, or, if they have a cleaning, each side of it by itself."""
    try:
        result, fitted = calibration_of(request, thinned(rows, MOST_ROWS))
    except MsfError as error:
        yield Period(rows, None, error)
        return
    is_fouling = [declared(key).kind == u.FOULING for key in result.parameters.index]
    if (cut := _cleaning(fitted, np.flatnonzero(is_fouling))) is None:
        # Rows that were left out at either end may be from beyond a cleaning.
        first, last = map(rows.index.get_loc, result._used_rows[[0, -1]])
        yield Period(rows.iloc[first : last + 1], result)
        return
    # The rows between the two that were fitted may be from either side.
    before, after = (rows.index.get_loc(label) for label in fitted.labels[cut - 1 : cut + 1])
    yield from _split_at_cleanings(request, rows.iloc[: before + 1])
    yield from _split_at_cleanings(request, rows.iloc[after:])


def _cleaning(fitted: Fitted, foulings: np.ndarray) -> int | None:
    """The position of the first row after a significant fall in fouling, if there is one.

    This is a change-point test. The linearised fit is solved on either side of every row, and the
    split with the largest Wald statistic for the change in the `foulings` is tested.
    """
    count, prior = len(fitted.labels), np.diag(fitted.data.prior_weights**2)
    if count < 2 * _LEAST_PART or not foulings.size:
        return None
    whole = Regression(fitted.data, np.ones(count, bool), np.ones(fitted.data.weights.shape[1]))
    information = np.cumsum(whole.design.mT @ whole.design, axis=0)
    score = np.cumsum(whole.design.mT @ whole.residuals[..., None], axis=0)
    early = np.linalg.inv(information + prior)
    late = np.linalg.inv(information[-1] - information + prior)
    change = (late @ (score[-1] - score) - early @ score)[:, foulings]
    covariance = (early + late)[:, foulings][:, :, foulings]
    gains = (change.mT @ np.linalg.solve(covariance, change))[:, 0, 0]
    at = int(gains.argmax())
    dispersion = max((whole.chi_square - gains[at]) / max(whole.dof, 1.0), 1.0)
    scores = change[at, :, 0] / np.sqrt(dispersion * covariance[at].diagonal())
    if gains[at] > dispersion * chdtri(len(foulings), 1e-4 / count) and scores.min() < -_FALL:
        return at + 1 if _LEAST_PART <= at + 1 <= count - _LEAST_PART else None
    return None


def table_of(found: list[Period], keys: list[str]) -> pd.DataFrame:
    """A row for each period, at the middle of its readings."""
    records = []
    last: dict[str, tuple[float, float]] = {}
    for period in found:
        times, result = period.rows["time"], period.result
        record = {"time": times.mean(), "start": times.iloc[0], "end": times.iloc[-1]}
        record["readings"] = len(result._used_rows) if result else 0
        cleaned = []
        for key in keys:
            value = error = bias = np.nan
            if result and key not in result.undetermined:
                columns = ["value", "standard_error", "systematic_error"]
                value, error, bias = result.parameters.loc[key, columns]
                last_value, last_error = last.get(key, (-np.inf, 0.0))
                has_fallen = last_value - value > _FALL * np.hypot(last_error, error)
                if has_fallen and declared(key).kind == u.FOULING:
                    cleaned.append(key)
                last[key] = value, error
            record |= {key: value, f"{key}.standard_error": error, f"{key}.systematic_error": bias}
        record["cleaned"] = " ".join(cleaned)
        record["suspect_sensors"] = " ".join(result.suspect_sensors) if result else ""
        records.append(record | {"reason": str(period.error or "")})
    frame = pd.DataFrame(records)
    if frame["time"].dtype.kind == "M":
        frame["time"] = frame["time"].dt.floor("s")
    return frame.set_index("time")
