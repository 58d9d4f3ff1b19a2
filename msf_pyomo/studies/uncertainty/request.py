"""The answer whose uncertainty is asked for, and the figures that are uncertain in it."""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from msf_pyomo.errors import InputError
from msf_pyomo.plant import sensors
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.resolved import Range
from msf_pyomo.plant.toml import flatten
from msf_pyomo.plant.uncertain import Figures, read_deviations, uncertain_figures
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.studies.common.learning import Evidence, updated
from msf_pyomo.studies.optimize.goal import Goal
from msf_pyomo.studies.optimize.result import Optimum
from msf_pyomo.studies.setpoints.result import Setpoints
from msf_pyomo.studies.steady.result import SteadyState

_FEWEST, _MOST = 20, 100_000  # samples


@dataclass(frozen=True)
class Answer:
    """A steady state that holds `held`, and for a move the `present` one that it leaves.

    An advice has corrected some of the model's values by its `offsets` from the readings: those are
    its `predicted` pairs of a present and a new value.
    """

    plant: Plant
    held: Mapping[str, float]
    limits: Mapping[str, Range]
    present: Mapping[str, float] | None = None
    goal: Goal | None = None
    offsets: Mapping[str, float] = field(default_factory=dict)
    predicted: Mapping[str, tuple[float, float]] = field(default_factory=dict)


def answer_of(result: object) -> Answer:
    """Refuse anything but a steady state, an optimum or an advice."""
    if isinstance(result, Setpoints):
        now = result._now
        if now.modelled is None:
            raise InputError(f"The advice is to hold, so it predicts nothing. {now.reason}")
        plant, limits, before, after = now.modelled
        return Answer(plant, after, limits, before, result._goal, now.offsets, now.predicted)
    if not isinstance(result, SteadyState):
        raise InputError(
            "uncertainty takes what solve, optimize or setpoints returned, not "
            f"{type(result).__name__}. For a sweep, pass uncertainty=True to it."
        )
    if not isinstance(result, Optimum):
        return Answer(result.plant, result._held, result._limits)
    # A plant that was sized is another plant, with no present operation.
    present = None if result.current is None or result._sized else result.current._held
    return Answer(result.plant, result._held, result._limits, present, result._goal)


def figures_of(plant: Plant, deviations: Mapping[str, Any] | None) -> Figures:
    """The plant's own uncertain figures, or else just those of the call."""
    if deviations is None:
        figures = uncertain_figures(plant)
    elif isinstance(deviations, Mapping):
        given = {
            f"operation.{k}" if k in q.SUMMARY else k: v for k, v in flatten(deviations).items()
        }
        figures = Figures.independent({k: v for k, v in read_deviations(plant, given).items() if v})
    else:
        raise InputError('deviations must be a dict, such as {"recovery.fouling": 0.02}.')
    if not figures.keys:
        raise InputError(
            "No figure of this plant is uncertain. Give a deviation in its file, as in "
            '[uncertainty] heater.heat_transfer_coefficient = "10 %".'
        )
    return figures


def with_readings(answer: Answer, figures: Figures, model: Mapping[str, float]) -> Figures:
    """The figures, given what an advice read of the present state. `model` is that state."""
    assert answer.present is not None
    read = {name: model[name] + offset for name, offset in answer.offsets.items()}
    read = {
        name: value
        for name, value in read.items()
        if not q.quantity(name, "", answer.plant).is_derived
    }
    read |= {name: value for name, value in answer.present.items() if value and name in q.SUMMARY}
    noise = {name: sensors.error_of(answer.plant, name, value) for name, value in read.items()}
    return updated(answer.plant, figures, [Evidence(answer.present, read, noise)], {})


def check_samples(samples: object, seed: object) -> None:
    """Refuse a count or a seed that is no whole number in range."""
    if samples is not None and not (
        isinstance(samples, numbers.Integral) and _FEWEST <= int(samples) <= _MOST
    ):
        raise InputError(f"samples = {samples!r} must be a whole number from {_FEWEST} to {_MOST}.")
    if not isinstance(seed, numbers.Integral) or int(seed) < 0:
        raise InputError(f"seed = {seed!r} must be a whole number, 0 or more.")
