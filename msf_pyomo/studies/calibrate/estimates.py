"""One fit, as a result: the parameters with their errors, and what is suspect."""

from collections.abc import Iterator
from itertools import compress

import numpy as np
import pandas as pd
from scipy.special import chdtri

from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.toml import rewritten, rounded
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.quantities.display import Display
from msf_pyomo.reporting.findings import heater_velocity_warnings
from msf_pyomo.studies.calibrate.changes import change_warnings
from msf_pyomo.studies.calibrate.fit import Fitted, fit_readings, residuals_of
from msf_pyomo.studies.calibrate.plots import kind_of
from msf_pyomo.studies.calibrate.readings import usable_readings
from msf_pyomo.studies.calibrate.request import Request
from msf_pyomo.studies.calibrate.result import Calibration, show_change
from msf_pyomo.studies.calibrate.unknown import Unknown
from msf_pyomo.studies.calibrate.verdict import NO_VERDICT, Verdict

WIDEST_ERROR = 0.5  # of a parameter's typical size: beyond this, the readings do not determine it
_POOR_FIT = 2.0  # reduced chi-square
_DIGITS = 5


def calibration_of(
    request: Request, table: pd.DataFrame, verdict: Verdict = NO_VERDICT
) -> tuple[Calibration, Fitted]:
    """Fit a table whose rows are steady. Returns the result, and the fit that it reports."""
    plant, unknowns = request.plant, request.unknowns
    usable = usable_readings(plant, table, request.source, request.asked)
    fitted = fit_readings(plant, usable, unknowns, request.source, verdict)
    estimates = _estimates(unknowns, fitted)
    is_used = fitted.screening.rows
    calibrated = _calibrated(request.given, estimates, int(is_used.sum()))
    differences = fitted.data.residuals
    if not estimates["determined"].all():  # the plant returned is then not the one that was fitted
        differences = residuals_of(calibrated, usable, fitted)
    chi_square = fitted.chi_square(differences)
    index, names = pd.Index(fitted.labels, name="row"), usable.values.columns
    residuals = pd.DataFrame(np.where(fitted.data.weights > 0, differences, np.nan), index, names)
    sensors = _sensor_table(residuals, fitted)
    worst = names[np.abs(fitted.regression.standardised).argmax(axis=1)]
    suspect_rows = {
        int(label): f"it contradicts the other rows, most of all in {name}"
        for label, name in zip(index[~is_used], worst[~is_used], strict=True)
    }
    left_out = dict(sorted((usable.left_out | fitted.unsolved | suspect_rows).items()))
    warnings = [
        *change_warnings(table, fitted),
        *_parameter_warnings(plant, unknowns, estimates),
        *_drowning_warnings(unknowns, estimates, fitted),
        *_unchecked_warnings(plant, estimates, sensors, fitted),
        *_sensor_warnings(plant, sensors, fitted),
        *_fit_warnings(fitted, chi_square, len(left_out)),
        *heater_velocity_warnings(plant, fitted.fastest.values),
        *usable.notes,
    ]
    suspects, reduced = sorted(suspect_rows | fitted.unsolved), fitted.reduced(chi_square)
    result = Calibration(
        calibrated, warnings, estimates, sensors, residuals, suspects, left_out, reduced
    )
    return result, fitted


def _sensor_table(residuals: pd.DataFrame, fitted: Fitted) -> pd.DataFrame:
    """Each sensor's stated error and residuals, over the rows that the fit used."""
    screening, weights = fitted.screening, fitted.data.weights
    errors = 1 / np.where(weights > 0, weights, np.nan)
    used = residuals[screening.rows]
    columns = {
        "readings": used.count(),
        "error": pd.DataFrame(errors, columns=used.columns)[screening.rows].mean(),
        "mean_residual": used.mean(),
        "rms_residual": (used**2).mean() ** 0.5,
        "suspect": [
            f < 1 or s in screening.retained for s, f in enumerate(screening.weight_factors)
        ],
    }
    return pd.DataFrame(columns).rename_axis("sensor")


def _estimates(unknowns: list[Unknown], fitted: Fitted) -> pd.DataFrame:
    """The table of the parameters, with their errors and whether the readings determine them.

    Readings that scatter more than stated widen the errors; quieter ones never narrow them.
    """
    fit, count = fitted.regression, len(unknowns)
    variances = fit.covariance.diagonal() * fitted.excess_scatter
    # A faulty sensor that stays in the fit biases it, and so do gates of another size.
    biases = [size * fit.offset_bias[:, s] for s, size in fitted.screening.retained.items()]
    sizing = fit.covariance[count:, count:]
    biases.append(fit.covariance[:, count:] @ np.linalg.solve(sizing, fit.step[count:]))
    errors = np.sqrt(variances + np.max(np.square(biases), axis=0))[:count]
    sizes = np.maximum([unknown.size for unknown in unknowns], np.abs(fitted.values))
    is_known = errors <= WIDEST_ERROR * sizes
    is_known &= [unknown not in _contradicted(fitted) for unknown in unknowns]
    initial = [unknown.initial for unknown in unknowns]
    systematic = np.linalg.norm(fit.offset_bias[:count], axis=1)
    columns = {
        "initial": initial,
        "value": np.where(is_known, fitted.values, initial),
        "standard_error": np.where(is_known, errors, np.nan),
        "systematic_error": np.where(is_known, systematic, np.nan),
        "determined": is_known,
    }
    return pd.DataFrame(columns, pd.Index([unknown.key for unknown in unknowns], name="parameter"))


def _contradicted(fitted: Fitted) -> list[Unknown]:
    """The drownings whose gates, by the readings, are not of the size that the plant file gives."""
    fit, count = fitted.regression, len(fitted.values)
    scores = fit.step**2 / fit.covariance.diagonal() / fitted.excess_scatter
    return list(compress(fitted.sizings, scores[count:] > chdtri(1, 1e-3)))


def _calibrated(plant: Plant, estimates: pd.DataFrame, count: int) -> Plant:
    """The plant with its fitted values, and its text with a note beside each."""
    text = rewritten(plant._text, plant)
    known = estimates["value"][estimates["determined"]]
    changed = plant.replace({k: rounded(text, k, round(v, 9), _DIGITS) for k, v in known.items()})
    note = f"fitted to {count} reading{'s' if count > 1 else ''}"
    return Plant(dict(changed), rewritten(text, changed, note), plant._extension)


def _parameter_warnings(
    plant: Plant, unknowns: list[Unknown], estimates: pd.DataFrame
) -> Iterator[str]:
    if undetermined := list(estimates.index[~estimates["determined"]]):
        yield (
            f"The readings do not determine {', '.join(undetermined)}: left as in the plant file. "
            "Add sensors or readings at other loads, or fit fewer parameters."
        )
    for unknown, (_, estimate) in zip(unknowns, estimates.iterrows(), strict=True):
        kind = kind_of(unknown.key)
        nearest = min(unknown.bounds, key=lambda bound: abs(bound - estimate["value"]))
        if estimate["determined"] and abs(nearest - estimate["value"]) <= 1e-3 * unknown.size:
            yield (
                f"{unknown.key} stops at its bound of {Display.of(plant).show(kind, nearest)}. If "
                "that is not to be expected, a sensor or another figure of the plant file is off."
            )


def _drowning_warnings(
    unknowns: list[Unknown], estimates: pd.DataFrame, fitted: Fitted
) -> Iterator[str]:
    for i, unknown in enumerate(unknowns):
        if unknown in _contradicted(fitted):
            better = np.clip(fitted.values[i] + fitted.regression.step[i], 0, 1)
            yield (
                f"The readings contradict the gates, which were sized from brine_level and a guess "
                f"of {unknown.key}. Give each measured gate_height; or write {better:.2f} for it "
                "in the plant file by hand, which sizes the gates anew, and calibrate again."
            )
        elif q.plain_name(unknown.key) == "gate_drowning" and not estimates["determined"].iloc[i]:
            yield (
                f"{unknown.key} shows best in level readings at several loads, with "
                'design.gates = "fixed" and measured gate heights.'
            )


def _unchecked_warnings(
    plant: Plant, estimates: pd.DataFrame, sensors: pd.DataFrame, fitted: Fitted
) -> Iterator[str]:
    """Warn where a parameter rests largely on one sensor whose offset would pass for fouling."""
    fit = fitted.regression
    for (key, estimate), bias in zip(estimates.iterrows(), np.abs(fit.offset_bias), strict=False):
        s = (bias * fit.unchecked).argmax()
        if fit.unchecked[s] and bias[s] > 0.4 * estimate["systematic_error"]:
            name, kind = sensors.index[s], kind_of(key)
            yield (
                f"{key} rests on the sensor {name}, which no other can check: an offset of "
                f"{show_change(plant, name, sensors['error'].iloc[s])} in it moves the fit by "
                f"{show_change(plant, kind, bias[s])}."
            )


def _sensor_warnings(plant: Plant, sensors: pd.DataFrame, fitted: Fitted) -> Iterator[str]:
    if retained := list(sensors.index[list(fitted.screening.retained)]):
        yield (
            f"{'One of the sensors' if retained[1:] else 'The sensor'} {', '.join(retained)} is "
            "suspect, but too few others are left to fit without. The standard errors are widened "
            "by what the fault may do."
        )
    for suspects in fitted.screening.suspects:
        names = list(sensors.index[suspects])
        if len(names) > 1:
            yield (
                f"One of the sensors {', '.join(names)} is suspect, and the readings cannot tell "
                "which. All are set aside."
            )
            continue
        mean, rms, error = sensors.loc[names[0], ["mean_residual", "rms_residual", "error"]]
        how = f"scatters by {show_change(plant, names[0], rms)} about the model"
        if abs(mean) > 0.7 * rms:
            how = f"reads {show_change(plant, names[0], abs(mean))} {'high' if mean > 0 else 'low'}"
        yield (
            f"The sensor {names[0]} is suspect, and is set aside: it {how}, against a stated "
            f"error of {show_change(plant, names[0], error)}."
        )


def _fit_warnings(fitted: Fitted, chi_square: float, left_out: int) -> Iterator[str]:
    fit, reduced = fitted.regression, fitted.reduced(chi_square)
    if np.isnan(reduced):
        yield "There are no more readings than unknowns, so nothing checks the fit."
    elif reduced > _POOR_FIT and chi_square > chdtri(fit.dof, 0.01):
        yield (
            f"The fit is poor: the residuals are {reduced**0.5:.2g} times the stated errors. "
            "Check [sensors] and the plant file."
        )
    if left_out > fit.rows.sum():
        yield f"Only {fit.rows.sum()} of {left_out + fit.rows.sum()} rows could be used."
