"""Narrowing a plant's uncertain figures by what was read of it: a linear Bayesian update.

All the figures are updated together, with a steady offset in each sensor. So a fitted fouling that
makes up for a wrong allowance stays tied to it, and their errors cancel near the readings.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from msf_pyomo.compiled.possible import possible_plants
from msf_pyomo.errors import InfeasibleError, SolverError
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.uncertain import Figures, learnt_figures, stated_deviations


@dataclass(frozen=True)
class Evidence:
    """The `readings` of one steady state, each with the standard deviation of its `noise`.

    `held` gives a state of the model that is close to it. What is held but not read is exact.
    """

    held: Mapping[str, float]
    readings: Mapping[str, float]
    noise: Mapping[str, float]


def prior_to_fit(plant: Plant, initial: Mapping[str, float], sizes: Mapping[str, float]) -> Figures:
    """What was known of a plant before some keys were fitted, away from their `initial` values.

    A stated deviation widens by the move, so that the fit cannot contradict it. A key with none is
    known only to within its `sizes`. An earlier calibration is set aside, as it may have had the
    same sensors' errors, but for the keys that only it made uncertain.
    """
    learnt = learnt_figures(plant)
    before = plant.replace(initial) if initial else plant
    stated = stated_deviations(before)
    deviations = dict(zip(learnt.keys, learnt.deviations.tolist(), strict=True)) | stated
    corrections = dict.fromkeys(deviations, 0.0)
    for key, size in sizes.items():
        move = initial.get(key, plant[key]) - plant[key]
        is_stated = bool(stated.get(key))
        deviations[key] = float(np.hypot(stated[key], move)) if is_stated else size
        corrections[key] = move if is_stated else 0.0
    prior = Figures.stated({key: size for key, size in deviations.items() if size})
    return Figures(prior.keys, np.array([corrections[key] for key in prior.keys]), prior.covariance)


def updated(
    plant: Plant, prior: Figures, evidence: Sequence[Evidence], offsets: Mapping[str, float]
) -> Figures:
    """The figures after the evidence. `offsets` has the deviation of each sensor's steady error."""
    family, count = possible_plants(plant, prior.keys), len(prior.keys)
    information, score = np.eye(count + len(offsets)), np.zeros(count + len(offsets))
    tangent = None
    for row in evidence:
        try:
            tangent = family.at(row.held, tangent)
        except (InfeasibleError, SolverError):
            continue  # a row that is left out only leaves the figures wider
        inputs = [name for name in row.readings if name in row.held]
        outputs = [name for name in row.readings if name not in row.held]
        read = [*outputs, *inputs]
        # An input's error of reading passes to each output, by the model's slope.
        passing = np.hstack([np.eye(len(outputs)), -tangent.input_slopes(outputs, inputs)])
        slopes = tangent.slopes(outputs)
        misfit = passing @ [row.readings[name] - tangent.point.values[name] for name in read]
        by_offset = np.array([[size * (n == name) for n, size in offsets.items()] for name in read])
        design = np.hstack([slopes @ prior.factor, passing @ by_offset.reshape(len(read), -1)])
        noise = passing * [row.noise[name] for name in read]
        weighted = np.linalg.solve(noise @ noise.T, design)
        information += design.T @ weighted
        score += weighted.T @ (misfit - slopes @ prior.corrections)
    covariance = np.linalg.inv(information)
    corrections = prior.corrections + prior.factor @ (covariance @ score)[:count]
    return Figures(
        prior.keys, corrections, prior.factor @ covariance[:count, :count] @ prior.factor.T
    )
