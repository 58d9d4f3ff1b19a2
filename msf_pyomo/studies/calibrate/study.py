"""Fitting a plant's parameters to its readings."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import pandas as pd

from msf_pyomo.errors import InputError
from msf_pyomo.plant.likely_mistakes import likely_mistakes
from msf_pyomo.plant.plant import Plant
from msf_pyomo.reporting.provenance import recorded
from msf_pyomo.studies.calibrate import raw, trend
from msf_pyomo.studies.calibrate.estimates import calibration_of
from msf_pyomo.studies.calibrate.learnt import with_what_was_learnt
from msf_pyomo.studies.calibrate.request import Request, read_request
from msf_pyomo.studies.calibrate.result import Calibration, Trend
from msf_pyomo.studies.common.steadiness import in_order, read_window
from msf_pyomo.tables import Source, read

_MOST_ROWS, _MOST_STRETCHES = 2000, 500


@recorded
def calibrate(
    plant: Plant,
    readings: Source,
    /,
    parameters: Iterable[str] | None = None,
    *,
    window: float | str | None = None,
    by: float | str | None = None,
    **held: Any,
) -> Calibration:
    """Fit plant-file keys to steady readings, all at once, by weighted least squares.

    The plant file's `[sensors]` gives the weights. Sensors and rows that contradict the rest are
    reported and left out.

    Parameters
    ----------
    plant : Plant
        From `load`. Its values are the first guesses.
    readings : DataFrame, list of dict or path
        A row for each steady period, 2,000 at most, and a column for each sensor. It needs the
        seawater temperature, the intake, the reject or make-up, the recycle and the heat input.
        A heading may give a unit, as `"steam_flow [t/h]"`; bare numbers are in kg/s, °C, g/kg, m,
        kPa or kW.
    parameters : list of str, optional
        The plant-file keys to fit. By default, the fouling of the heater and of each section.
    window : float or str, optional
        A length of time, as `"30 min"` or in s. The readings are then raw ones with a `time`
        column, and their steady stretches of this length are averaged.
    by : float or str, optional
        A length of time, as `"7 d"` or in s. Each period of this length is fitted by itself.
    **held : float or str
        Quantities that are known and the same in every row, and plant-file keys to change, with
        values as in `solve`.

    Returns
    -------
    Calibration
        Its `plant` has the fitted value of each parameter that the readings determine. With `by`,
        it is the latest period's, and its `table`, `cleanings` and plot follow the parameters over
        time.

    Raises
    ------
    InputError
        If a name or a value is wrong, a needed sensor is missing, or no row can be used.
    InfeasibleError
        If the best fit is a state that no plant can be in.
    SolverError
        If no best fit could be found.

    Examples
    --------
    Recover a known fouling, in m² K/kW, from two synthetic readings:

    >>> import pandas as pd
    >>> plant = msf.load("bay20")
    >>> fouled = plant.replace({"recovery.fouling": 0.16})
    >>> sensors = ["seawater_temperature", "seawater_flow", "reject_flow", "recycle_flow"]
    >>> sensors += ["top_brine_temperature", "steam_flow", "distillate_flow"]
    >>> rows = [msf.solve(fouled, seawater_temperature=sea).summary[sensors] for sea in (28, 32)]
    >>> result = msf.calibrate(plant, pd.DataFrame(rows, [0, 1]), ["recovery.fouling"])
    >>> round(result.plant["recovery.fouling"], 2)
    0.16
    """
    request = read_request(plant, parameters, held)
    given = {"window": window, "by": by}
    spans = {name: read_window(span, name) for name, span in given.items() if span is not None}
    if spans.get("window", 0.0) > spans.get("by", 1e99):
        raise InputError("window is longer than by, and each period needs a steady stretch.")
    found = read(readings, request.plant)
    table, notes = found.frame, [*found.account.warnings, *likely_mistakes(request.given)]
    request = replace(request, source=found.account.source)
    for name in spans:
        found.require_times(name)
    origin = in_order(table[["time"]])[1][0] if spans else 0.0
    if "window" in spans:
        table, more = raw.steady_rows(request.plant, table, spans["window"], request.source)
    else:
        more = list(raw.unsteady_warnings(request.plant, table))
        more += raw.untimed_warnings(table) if spans else []
        table = table.assign(**found.unscreened)  # so that a row that is left out is told why
    if "by" in spans:
        return _over_time(request, table, spans["by"], origin, more + notes)
    if "window" in spans and len(table) > _MOST_STRETCHES:
        table = raw.thinned(table, _MOST_STRETCHES)
        more.append(
            f"{_MOST_STRETCHES} of them, evenly spread, are fitted. Pass by to follow time."
        )
    if len(table) > _MOST_ROWS:
        raise InputError(
            f"{request.source}: has {len(table)} rows, and a calibration takes at most "
            f'{_MOST_ROWS}. For raw readings in time, pass window="30 min" (--window).'
        )
    result = with_what_was_learnt(*calibration_of(request, table))
    return replace(result, warnings=list(dict.fromkeys([*more, *result.warnings, *notes])))


def _over_time(
    request: Request, table: pd.DataFrame, length: float, origin: float, notes: list[str]
) -> Trend:
    """Fit each period of `length` seconds from `origin`, and return the latest with the trend."""
    periods = trend.periods(request, table, length, origin)
    results = [period.result for period in periods if period.result]
    if not results and periods[0].error:
        raise periods[0].error
    if any(len(period.rows) > trend.MOST_ROWS for period in periods):
        notes.append(
            f"In each period, {trend.MOST_ROWS} readings at most are fitted, evenly spread."
        )
    if failed := [period for period in periods if not period.result]:
        is_old = "" if periods[-1].result else " The plant is that of an earlier period."
        notes.append(
            f"{len(failed)} of the {len(periods)} periods have no fit.{is_old} From "
            f"{failed[-1].rows['time'].iloc[0]}: {failed[-1].error}"
        )
    suspects = Counter(name for result in results for name in result.suspect_sensors)
    if listed := ", ".join(f"{name} in {count}" for name, count in suspects.most_common()):
        notes.append(f"Sensors are suspect in some of the periods: {listed}.")
    warnings = list(dict.fromkeys([*results[-1].warnings, *notes]))
    fitted = next(period.fitted for period in reversed(periods) if period.fitted)
    latest: dict[str, Any] = vars(with_what_was_learnt(results[-1], fitted)) | {
        "warnings": warnings
    }
    keys = list(results[-1].parameters.index)
    by_time = trend.table_of(periods, keys)
    courses = {key: trend.course_of(periods, key, by_time.index) for key in keys}
    return Trend(**latest, table=by_time, _courses=courses)
