"""Parameters followed over time: a calibration for each period, parted at each cleaning."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from msf_pyomo.errors import InputError, MsfError
from msf_pyomo.plant.schema import declared
from msf_pyomo.quantities import units as u
from msf_pyomo.studies.calibrate.changes import FALL, LEAST_PART, step_in_fouling
from msf_pyomo.studies.calibrate.estimates import WIDEST_ERROR, calibration_of
from msf_pyomo.studies.calibrate.fit import Fitted
from msf_pyomo.studies.calibrate.raw import thinned
from msf_pyomo.studies.calibrate.record import UNJUDGED, judged
from msf_pyomo.studies.calibrate.request import Request
from msf_pyomo.studies.calibrate.result import Calibration
from msf_pyomo.studies.calibrate.verdict import Verdict
from msf_pyomo.studies.common.progress import progress_bar
from msf_pyomo.studies.common.steadiness import in_order

MOST_PERIODS, MOST_ROWS = 1000, 48


@dataclass(frozen=True)
class Period:
    """The rows of one span of time, and their calibration or the error in its place."""

    rows: pd.DataFrame
    result: Calibration | None = None
    fitted: Fitted | None = None
    error: MsfError | None = None

    def value(self, key: str) -> float:
        """A parameter as it was fitted, even if a suspect sensor leaves its level in doubt."""
        assert self.result and self.fitted
        return float(self.fitted.values[self.result.parameters.index.get_loc(key)])

    def noise(self, key: str) -> float:
        """A parameter's standard error, by the scatter that the readings really have."""
        assert self.result and self.fitted
        fit, k = self.fitted.regression, self.result.parameters.index.get_loc(key)
        return float(np.sqrt(fit.noise() * fit.covariance[k, k]))

    def offset_bias(self, key: str) -> pd.Series:
        """How far an offset of one stated error in each sensor moves a parameter."""
        assert self.result and self.fitted
        row = self.fitted.regression.offset_bias[self.result.parameters.index.get_loc(key)]
        return pd.Series(row, self.result.sensors.index)


def periods(request: Request, table: pd.DataFrame, length: float, origin: float) -> list[Period]:
    """One for each `length` seconds from `origin` that has rows, or two if it has a cleaning.

    They are fitted, the sensors are judged over them all, and those that disagree are fitted again.
    """
    rows, seconds = in_order(table)
    groups = [group for _, group in rows.groupby((seconds - origin) // length)]
    if len(groups) > MOST_PERIODS:
        raise InputError(f"by makes {len(groups)} periods, and the most is {MOST_PERIODS}.")
    found: list[list[Period]] = []
    with progress_bar(len(groups), "Periods", "fits") as bar:
        for group in groups:
            found.append(list(_split_at_cleanings(request, group, UNJUDGED)))
            bar.update(1)
    fits = [part.fitted for parts in found for part in parts if part.fitted]
    verdict = judged(fits) if fits else UNJUDGED
    with progress_bar(len(groups), "Without the suspects", "fits") as bar:
        for k, parts in enumerate(found):
            if any(_disagrees(part, verdict) for part in parts):
                found[k] = list(_split_at_cleanings(request, groups[k], verdict))
            bar.update(1)
    return [part for parts in found for part in parts]


def _disagrees(period: Period, verdict: Verdict) -> bool:
    """Whether a period's fit took a suspect for sound, or blamed others with it."""
    if period.result is None:
        return bool(verdict.aside)
    sensors = period.result.sensors
    suspects = verdict.suspects.intersection(sensors.index)
    if not (suspects and period.fitted):
        return False
    aside = set(sensors.index[period.fitted.screening.weight_factors < 1])
    return suspects != set(period.result.suspect_sensors) or aside != suspects - {*verdict.retained}


def _split_at_cleanings(request: Request, rows: pd.DataFrame, verdict: Verdict) -> Iterator[Period]:
    """Fit the rows as one period, or, if they have a cleaning, each side of it by itself."""
    try:
        result, fitted = calibration_of(request, thinned(rows, MOST_ROWS), verdict)
    except MsfError as error:
        yield Period(rows, error=error)
        return
    change = step_in_fouling(fitted, np.arange(len(fitted.labels)))
    if change and change.is_cleaning and min(len(change.before), len(change.after)) >= LEAST_PART:
        # The rows between the two that were fitted may be from either side.
        yield from _split_at_cleanings(request, rows.loc[: change.before[-1]], verdict)
        yield from _split_at_cleanings(request, rows.loc[change.after[0] :], verdict)
        return
    # Rows that were left out at either end may be from beyond a cleaning.
    first, last = result._used_rows[[0, -1]]
    yield Period(rows.loc[first:last], result, fitted)


def _has_fallen(key: str, earlier: Period, later: Period) -> bool:
    """Whether a fouling fell by more than noise and the sensors' steady offsets explain."""
    by_offsets = earlier.offset_bias(key).sub(later.offset_bias(key), fill_value=0.0)
    deviation = np.linalg.norm([earlier.noise(key), later.noise(key), *by_offsets])
    return (
        declared(key).kind == u.FOULING and earlier.value(key) - later.value(key) > FALL * deviation
    )


def course_of(found: list[Period], key: str, times: pd.Index) -> pd.DataFrame:
    """A parameter's `value` by time, with the `error` that differs from one period to the next.

    That is its noise, and the change in the effect of the sensors' offsets. What a steady bias
    does to every period alike hides no growth.
    """
    fitted = {
        time: period
        for time, period in zip(times, found, strict=True)
        if period.result and period.fitted
    }
    biases = pd.DataFrame([period.offset_bias(key) for period in fitted.values()]).fillna(0.0)
    wander = np.linalg.norm(biases - biases.median(), axis=1)
    values, errors = np.array(
        [(period.value(key), period.noise(key)) for period in fitted.values()]
    ).T
    course = pd.DataFrame({"value": values, "error": np.hypot(errors, wander)}, list(fitted))
    return course[course["error"] < WIDEST_ERROR * np.maximum(values, declared(key).typical)]


def table_of(found: list[Period], keys: list[str]) -> pd.DataFrame:
    """A row for each period, at the middle of its readings."""
    records = []
    last: dict[str, Period] = {}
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
            if result:
                if key in last and _has_fallen(key, last[key], period):
                    cleaned.append(key)
                last[key] = period
            record |= {key: value, f"{key}.standard_error": error, f"{key}.systematic_error": bias}
        record["cleaned"] = " ".join(cleaned)
        record["suspect_sensors"] = " ".join(result.suspect_sensors) if result else ""
        records.append(record | {"reason": str(period.error or "")})
    frame = pd.DataFrame(records)
    if frame["time"].dtype.kind == "M":
        frame["time"] = frame["time"].dt.floor("s")
    return frame.set_index("time")
