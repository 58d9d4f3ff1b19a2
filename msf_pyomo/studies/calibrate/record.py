"""Judging the sensors over a whole record, in which a bias is one number and the load varies."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from msf_pyomo.solver.functions import Array
from msf_pyomo.studies.calibrate.fit import Fitted
from msf_pyomo.studies.calibrate.statistics import Linearised, Regression, screen, weight_left
from msf_pyomo.studies.calibrate.verdict import Verdict

# Stated errors. A sensor that is off by so much in one period has failed, whatever the record says.
UNJUDGED = Verdict(least=5.0)
_MOST_PERIODS, _MOST_ROWS = 40, 480


def judged(fits: Sequence[Fitted]) -> Verdict:
    """Screen the sensors on the periods' fits together. Each period keeps its own parameters.

    A suspect is set aside only if the parameters are then surer than they are with its fault.
    """
    fits = [fits[i] for i in evenly(len(fits), _MOST_PERIODS)]
    names = list(dict.fromkeys(name for fitted in fits for name in fitted.readings.values))
    data = _joined(fits, names)
    screening = screen(data)
    factors = screening.weight_factors
    sizes = weight_left(len(data.weights), np.ones(1)) / factors
    aside, retained = [], {names[s]: size for s, size in screening.retained.items()}
    error_without = _expected_error(data, Regression(data, screening.rows, factors))
    for group in screening.suspects:
        faults, with_group = {names[s]: sizes[s] for s in group}, factors.copy()
        with_group[group] = 1.0
        kept = Regression(data, screening.rows, with_group)
        by_fault = np.abs(kept.offset_bias[:, group] * sizes[group]).max(axis=1)
        # A steady bias shifts every period alike. A fit without the sensor may follow no change.
        if _expected_error(data, kept, by_fault) < error_without:
            retained |= faults
        else:
            aside.append(faults)
    return replace(UNJUDGED, aside=aside, retained=retained)


def _expected_error(data: Linearised, fit: Regression, by_fault: Array | float = 0.0) -> float:
    """Of all the parameters, each over its size: from noise, the usual offsets and a fault."""
    squares = fit.covariance.diagonal() + (fit.offset_bias**2).sum(axis=1) + by_fault**2
    return float(np.sqrt(squares @ data.prior_weights**2))


def evenly(count: int, most: int) -> np.ndarray:
    """At `most` so many of `count` places, evenly spread."""
    return np.unique(np.linspace(0, count - 1, most).round().astype(int))


def _joined(fits: Sequence[Fitted], names: list[str]) -> Linearised:
    """Some rows of each fit, with a column for each of `names`."""
    width, inputs = len(fits[0].data.shifts), max(f.data.by_input.shape[2] for f in fits)
    parts = []
    for k, fitted in enumerate(fits):
        used, data = np.flatnonzero(fitted.screening.rows), fitted.data
        rows = used[evenly(len(used), _MOST_ROWS // len(fits))]
        columns, shape = [names.index(n) for n in fitted.readings.values], (len(rows), len(names))
        residuals, weights = np.zeros(shape), np.zeros(shape)
        by_input, by_parameter = np.zeros((*shape, inputs)), np.zeros((*shape, width * len(fits)))
        residuals[:, columns], weights[:, columns] = data.residuals[rows], data.weights[rows]
        by_input[:, columns, : data.by_input.shape[2]] = data.by_input[rows]
        by_parameter[:, columns, k * width : (k + 1) * width] = data.by_parameter[rows]
        parts.append((residuals, weights, by_input, by_parameter, data.prior_weights, data.shifts))
    return Linearised(*map(np.concatenate, zip(*parts, strict=True)))
