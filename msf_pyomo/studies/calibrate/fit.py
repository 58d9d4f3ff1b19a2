"""Fitting and screening in turn, until what is left out no longer changes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from msf_pyomo.compiled.equilibrium import find_steady
from msf_pyomo.compiled.sensitivity import sensitivities
from msf_pyomo.compiled.steady_model import Point
from msf_pyomo.compiled.validity import unphysical_reason
from msf_pyomo.errors import InfeasibleError, SolverError
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.sensors import error_of
from msf_pyomo.solver.functions import Array
from msf_pyomo.studies.calibrate.gates import Sizings, gate_sizings
from msf_pyomo.studies.calibrate.nlp import fit
from msf_pyomo.studies.calibrate.readings import Readings, no_rows
from msf_pyomo.studies.calibrate.statistics import Linearised, Regression, Screening, screen
from msf_pyomo.studies.calibrate.unknown import Unknown
from msf_pyomo.studies.calibrate.verdict import NO_VERDICT, Verdict
from msf_pyomo.studies.common.progress import progress_bar

_PASSES = 4
_GROSS = 15.0  # stated errors: before any fit, a smaller offset may be the linearisation's


@dataclass(frozen=True)
class Fitted:
    """A converged fit. `labels` are the rows of `data`; `unsolved` have no steady state.

    The regression's parameters are the unknowns, and then one for each of `sizings`.
    """

    values: Array
    labels: list[int]
    data: Linearised
    screening: Screening
    regression: Regression
    unsolved: dict[int, str]
    sizings: Sizings
    fastest: Point  # the fitted state with the most brine in the heater's tubes
    readings: Readings
    unknowns: Sequence[Unknown]

    @property
    def excess_scatter(self) -> float:
        """The variance of the readings over the stated variance, and at least one.

        It comes from the unbounded regression's residuals. The misfit of a parameter that stops at
        a bound, or of a gate of another size, is not scatter, and so gets a separate warning.
        """
        return float(np.fmax(self.reduced(self.regression.chi_square), 1.0))

    def chi_square(self, residuals: Array) -> float:
        """The weighted squares of some residuals, over the rows and sensors that the fit used."""
        weighted = residuals * self.data.weights * self.screening.weight_factors
        return float(np.nansum(weighted[self.screening.rows] ** 2))

    def reduced(self, chi_square: float) -> float:
        """A chi-square over the fit's degrees of freedom, or NaN if there are none."""
        return chi_square / self.regression.dof if self.regression.dof >= 0.5 else np.nan


def fit_readings(
    plant: Plant,
    readings: Readings,
    unknowns: Sequence[Unknown],
    source: str,
    verdict: Verdict = NO_VERDICT,
) -> Fitted:
    """Screen the readings on the linearised model, fit those that pass, and screen again."""
    values = np.array([unknown.initial for unknown in unknowns])
    points, unsolved = _states(plant, readings, {u.key: float(u.initial) for u in unknowns}, {})
    if not points:
        raise no_rows(source, unsolved)
    sizings = gate_sizings(plant, unknowns)
    data = _linearised(readings, points, unknowns, values, sizings)
    known = verdict.screening(list(readings.values.columns), len(points))
    screening = screen(data, _GROSS, known)
    nearer = _nearer_states(plant, readings, unknowns, data, screening)
    points = {label: nearer.get(label, point) for label, point in points.items()}
    for passes in range(1, _PASSES + 1):
        chosen = list(compress(points, screening.rows))
        weights = (data.weights * screening.weight_factors)[screening.rows]
        fitted = fit({label: points[label] for label in chosen}, readings, unknowns, weights)
        parameters = {u.key: fitted[chosen[0]].values[u.key] for u in unknowns}
        values = np.array(list(parameters.values()))
        points, unsolved = _states(plant, readings, parameters, fitted)
        data = _linearised(readings, points, unknowns, values, sizings)
        used, screening = screening, screen(data, verdict.least, known)
        is_same = list(compress(points, screening.rows)) == chosen
        is_same = is_same and np.array_equal(used.weight_factors < 1, screening.weight_factors < 1)
        if is_same or passes == _PASSES:  # a borderline case may come and go for ever
            rows = np.isin(list(points), chosen)
            screening = replace(used, rows=rows, retained=screening.retained)
            break
    for label, point in fitted.items():
        if found := unphysical_reason(point, readings.exact[label]):
            raise InfeasibleError(
                f"The best fit is no state that a plant can be in: in row {label}, {found}. Check "
                "the readings' units, and that the plant file describes this plant."
            )
    regression = Regression(data, screening.rows, screening.weight_factors)
    fastest = max(fitted.values(), key=lambda point: point.values["circulation_flow"])
    return Fitted(
        values,
        list(points),
        data,
        screening,
        regression,
        unsolved,
        sizings,
        fastest,
        readings,
        unknowns,
    )


def residuals_of(plant: Plant, readings: Readings, fitted: Fitted) -> Array:
    """The fit's residuals, had it been of a plant with no parameter left to move.

    Each row's true inputs are found again. A row at which that plant cannot run has NaN.
    """
    points = _states(plant, readings, {}, {})[0]
    is_used = fitted.screening.rows & np.isin(fitted.labels, list(points))
    labels, names = list(compress(fitted.labels, is_used)), list(readings.values.columns)
    if labels:
        weights = (fitted.data.weights * fitted.screening.weight_factors)[is_used]
        points |= fit({label: points[label] for label in labels}, readings, [], weights)
    modelled = [
        [points[label].values[name] if label in points else np.nan for name in names]
        for label in fitted.labels
    ]
    return readings.values.loc[fitted.labels].to_numpy() - modelled


def _nearer_states(
    plant: Plant,
    readings: Readings,
    unknowns: Sequence[Unknown],
    data: Linearised,
    screening: Screening,
) -> dict[int, Point]:
    """The states after one Gauss-Newton step of the parameters, from which IPOPT has less to do."""
    steps = Regression(data, screening.rows, screening.weight_factors).step
    parameters = {}
    for unknown, step in zip(unknowns, steps.tolist(), strict=False):
        low, high = (0.1 * unknown.initial + 0.9 * bound for bound in unknown.bounds)
        parameters[unknown.key] = min(max(unknown.initial + step, low), high)
    return _states(plant, readings, parameters, {})[0]


def _states(
    plant: Plant, readings: Readings, parameters: dict[str, float], fitted: dict[int, Point]
) -> tuple[dict[int, Point], dict[int, str]]:
    """Each row's `fitted` state, or else its steady state at the inputs as they were read.

    Also returns the reason for each row that has no steady state.
    """
    points, unsolved, near = {}, {}, next(iter(fitted.values()), None)
    with progress_bar(len(readings.inputs), "Calibrating", "readings") as bar:
        for label, inputs in readings.inputs.items():
            held = readings.exact[label] | inputs | parameters
            try:
                near = fitted.get(label) or find_steady(plant, held, near, tuple(parameters))
                points[label] = near
            except (InfeasibleError, SolverError) as error:
                unsolved[label] = str(error).rstrip(".")
            bar.update(1)
    return points, unsolved


def _linearised(
    readings: Readings,
    points: dict[int, Point],
    unknowns: Sequence[Unknown],
    values: Array,
    sizings: Sizings,
) -> Linearised:
    """The residuals, weights and sensitivities of each row, with the parameters at `values`."""
    names = list(readings.values.columns)
    measured = readings.values.loc[list(points)].to_numpy()
    modelled = np.array([[point.values[name] for name in names] for point in points.values()])
    plant = next(iter(points.values())).plant
    errors = np.array(
        [[error_of(plant, *pair) for pair in zip(names, row, strict=True)] for row in measured]
    )
    moves = [*({unknown.key: 1.0} for unknown in unknowns), *sizings.values()]
    names_moved = [name for move in moves for name in move]
    sharing = np.array([[move.get(name, 0.0) for move in moves] for name in names_moved])
    by_input = np.zeros((*measured.shape, max(len(readings.inputs[k]) for k in points)))
    by_parameter = np.zeros((*measured.shape, len(moves)))
    for k, (label, point) in enumerate(points.items()):
        inputs = list(readings.inputs[label])
        slopes = sensitivities(point, [*inputs, *readings.exact[label], *names_moved], names)
        by_input[k, :, : len(inputs)] = slopes[:, : len(inputs)]
        by_parameter[k] = slopes[:, -len(names_moved) :] @ sharing
    return Linearised(
        np.nan_to_num(measured - modelled),
        np.where(np.isnan(measured), 0.0, 1 / errors),
        by_input,
        by_parameter,
        np.array([unknown.prior_weight for unknown in (*unknowns, *sizings)]),
        np.append(values - [unknown.initial for unknown in unknowns], np.zeros(len(sizings))),
    )
