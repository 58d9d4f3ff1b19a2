"""What a fit's readings tell of all the plant's uncertain figures."""

from dataclasses import replace

import numpy as np

from msf_pyomo.plant.uncertain import with_learnt
from msf_pyomo.studies.calibrate.fit import Fitted
from msf_pyomo.studies.calibrate.record import evenly
from msf_pyomo.studies.calibrate.result import Calibration
from msf_pyomo.studies.common.learning import Evidence, prior_to_fit, updated

_MOST_ROWS = 24  # more would narrow little, as the sensors' steady offsets remain


def with_what_was_learnt(result: Calibration, fitted: Fitted) -> Calibration:
    """The result, with `[uncertainty.learnt]` in its plant."""
    known = result.parameters[result.parameters["determined"]]
    sizes = {u.key: u.size for u in fitted.unknowns if u.key in known.index}
    prior = prior_to_fit(result.plant, known["initial"].to_dict(), sizes)
    if not prior.keys:
        return result
    readings, screening, names = fitted.readings, fitted.screening, result.sensors.index
    # A suspect's errors are as large as its fault.
    widths = 1 / screening.weight_factors
    widths[list(screening.retained)] = list(screening.retained.values())
    scatter, evidence = np.sqrt(fitted.excess_scatter), []
    used = np.flatnonzero(screening.rows)
    for k in used[evenly(len(used), _MOST_ROWS)]:
        label, weights = fitted.labels[k], fitted.data.weights[k]
        read = readings.values.loc[label]
        true = read - fitted.data.residuals[k]
        held = readings.exact[label] | {name: true[name] for name in readings.inputs[label]}
        noise = scatter * widths[weights > 0] / weights[weights > 0]
        noises = dict(zip(names[weights > 0], noise, strict=True))
        evidence.append(Evidence(held, read[weights > 0].to_dict(), noises))
    offsets = (result.sensors["error"].fillna(0.0) * widths).to_dict()
    figures = updated(result.plant, prior, evidence, offsets)
    source = f"{len(used)} reading{'s' if len(used) > 1 else ''}"
    trusted = list(names[~result.sensors["suspect"]])
    return replace(result, plant=with_learnt(result.plant, prior, figures, source, trusted))
