"""Whether the plant changed in the course of some readings."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtri

from msf_pyomo.plant.schema import declared
from msf_pyomo.quantities import units as u
from msf_pyomo.studies.calibrate.fit import Fitted
from msf_pyomo.studies.calibrate.statistics import Regression
from msf_pyomo.studies.common.steadiness import in_order

CHANGED = "The newest readings"  # begins the warning
LEAST_PART = 3  # rows: fewer may as well be faulty
FALL = 4.0  # standard deviations, by which fouling must fall to count as a cleaning


class Change(NamedTuple):
    """A step in the fouling, after the rows `before` it and ahead of those `after`, by label."""

    before: list[int]
    after: list[int]
    is_cleaning: bool


def step_in_fouling(fitted: Fitted, order: np.ndarray) -> Change | None:
    """The significant step, if there is one. `order` has the fit's rows, oldest first.

    This is a change-point test. The linearised fit is solved on either side of every row, and the
    split with the largest Wald statistic for the change in the foulings is tested. Its variance
    includes what the sensors' steady offsets make of a change of load.
    """
    foulings = np.flatnonzero([declared(one.key).kind == u.FOULING for one in fitted.unknowns])
    count, prior = len(order), np.diag(fitted.data.prior_weights**2)
    if count < 2 * LEAST_PART or not foulings.size:
        return None
    factors = fitted.screening.weight_factors
    whole = Regression(fitted.data, np.ones(len(fitted.labels), bool), factors)
    design = whole.design[order]
    information = np.cumsum(design.mT @ design, axis=0)
    early = np.linalg.inv(information + prior)
    late = np.linalg.inv(information[-1] - information + prior)

    def step_from(scores: np.ndarray) -> np.ndarray:
        summed = np.cumsum(scores, axis=0)
        return (late @ (summed[-1] - summed) - early @ summed)[:-1, foulings]

    change = step_from(design.mT @ whole.residuals[order, :, None])
    by_offsets = step_from(design.mT * factors)
    noise = (early + late)[:-1, foulings][:, :, foulings]
    gains = (change.mT @ np.linalg.solve(noise, change))[:, 0, 0]
    at = int(gains.argmax())
    dispersion = whole.noise(explained=gains[at])
    step, covariance = change[at, :, 0], dispersion * noise[at] + by_offsets[at] @ by_offsets[at].T
    if step @ np.linalg.solve(covariance, step) < chdtri(len(foulings), 1e-4 / count):
        return None
    labels = [fitted.labels[k] for k in order]
    is_fall = bool((step < -FALL * np.sqrt(covariance.diagonal())).any())
    return Change(labels[: at + 1], labels[at + 1 :], is_fall)


def change_warnings(table: pd.DataFrame, fitted: Fitted) -> Iterator[str]:
    """Warn if the newest readings are of another plant than the one that was fitted."""
    if "time" not in table:
        return
    place = {label: k for k, label in enumerate(fitted.labels)}
    order = np.array(
        [place[label] for label in in_order(table[["time"]])[0].index if label in place], int
    )
    change = step_in_fouling(fitted, order)
    if change and (change.is_cleaning or len(change.after) < LEAST_PART):
        first = change.after[0]
    elif order.size and not fitted.screening.rows[order[-1]]:
        used = np.flatnonzero(fitted.screening.rows[order])
        first = fitted.labels[order[used.max(initial=-1) + 1]]
    else:
        return
    how = ", as after a cleaning" if change and change.is_cleaning else ", or those are faulty"
    yield (
        f"{CHANGED}, from {table.loc[first, 'time']}, contradict the fit: the plant has "
        f"changed since{how}. Do not advise from this plant. Calibrate on later readings."
    )
