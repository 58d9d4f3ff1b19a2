"""Judging the sensors over a whole record, in which a bias is one number and the load varies."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from msf_pyomo.studies.calibrate.fit import Fitted
from msf_pyomo.studies.calibrate.statistics import Linearised, screen, weight_left
from msf_pyomo.studies.calibrate.verdict import Verdict

# Stated errors. A sensor that is off by so much in one period has failed, whatever the record says.
UNJUDGED = Verdict(least=5.0)
_MOST_PERIODS, _MOST_ROWS = 40, 480


def judged(fits: Sequence[Fitted]) -> Verdict:
    """Screen the sensors on the periods' fits together. Each period keeps its own parameters."""
    fits = [fits[i] for i in evenly(len(fits), _MOST_PERIODS)]
    names = list(dict.fromkeys(name for fitted in fits for name in fitted.readings.values))
    data = _joined(fits, names)
    screening = screen(data)
    sizes = weight_left(len(data.weights), np.ones(1)) / screening.weight_factors
    return replace(
        UNJUDGED,
        aside=[{names[s]: sizes[s] for s in group} for group in screening.suspects],
        retained={names[s]: size for s, size in screening.retained.items()},
    )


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
