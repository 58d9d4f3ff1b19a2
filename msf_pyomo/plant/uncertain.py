"""Which of a plant's figures are uncertain, and by how much."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from msf_pyomo.errors import InputError
from msf_pyomo.plant import resolved, schema
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.schema import equipment
from msf_pyomo.plant.schema.uncertainty import LEARNT, PREFIX
from msf_pyomo.plant.sized_at import has_fixed_gates
from msf_pyomo.plant.sizes import implied_value
from msf_pyomo.plant.toml import rewritten
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.quantities.shares import percent_in

Array = NDArray[np.float64]
_DESIGN_LEVELS = ("recovery.brine_level", "rejection.brine_level")
_OF_GATES = (*equipment.GATE_OR_LEVEL, "discharge_coefficient", "gate_drowning")
_DIGITS = 7  # of what is stored: a calibration leaves some sums of figures very narrow


@dataclass(frozen=True)
class Figures:
    """The errors of some plant-file keys: each is the true value less the file's.

    They are normal, with the mean `corrections` and this `covariance`.
    """

    keys: tuple[str, ...]
    corrections: Array
    covariance: Array

    @classmethod
    def independent(cls, deviations: Mapping[str, float]) -> "Figures":
        """With these standard deviations, about the file's values."""
        sizes = np.array(list(deviations.values()), float)
        return cls(tuple(deviations), np.zeros(len(sizes)), np.diag(sizes**2))

    @classmethod
    def stated(cls, deviations: Mapping[str, float]) -> "Figures":
        """Independent, but for the sections' design levels: no plant is built with a step there."""
        figures = cls.independent(deviations)
        tied = [i for i, key in enumerate(deviations) if key in _DESIGN_LEVELS]
        sizes = figures.deviations[tied]
        figures.covariance[np.ix_(tied, tied)] = np.outer(sizes, sizes)
        return figures

    @cached_property
    def deviations(self) -> Array:
        """Each key's standard deviation."""
        return np.sqrt(self.covariance.diagonal())

    @cached_property
    def correlations(self) -> Array:
        """The covariance, over the deviations."""
        return self.covariance / np.outer(self.deviations, self.deviations)

    @cached_property
    def factor(self) -> Array:
        """Turns independent standard errors, one for each key, into errors with this covariance.

        Of all such matrices, the symmetric root keeps each error closest to its own key.
        """
        sizes, directions = np.linalg.eigh(self.correlations)
        return self.deviations[:, None] * (directions * np.sqrt(sizes.clip(0.0))) @ directions.T


def value_of(plant: Plant, key: str) -> float:
    """A key's value, or what the plant takes for it if its file has none."""
    if key in plant:
        return plant[key]
    name = key.removeprefix("operation.")
    if name in resolved.operating_point(plant):
        return resolved.operating_point(plant)[name]
    return implied_value(plant, key)


def read_deviations(plant: Plant, given: Mapping[str, Any]) -> dict[str, float]:
    """The standard deviation of each key, from a number, text with a unit, or a share."""
    found = {}
    for key, typed in given.items():
        read = schema.field_of(PREFIX + key).read(typed, PREFIX + key)
        percent = percent_in(read, schema.declared(key).kind, key)
        found[key] = read if percent is None else percent / 100 * abs(value_of(plant, key))
    return found


def stated_deviations(plant: Plant) -> dict[str, float]:
    """Those of the plant file's `[uncertainty]`, and else those declared. 0 means certain."""
    found = {}
    for key in _assumed_keys(plant):
        quantity = schema.declared(key)
        found[key] = quantity.deviation or quantity.relative_deviation * value_of(plant, key)
    keys = [key for key in plant if key.startswith(PREFIX) and not key.startswith(LEARNT)]
    return found | read_deviations(plant, {key.removeprefix(PREFIX): plant[key] for key in keys})


def _assumed_keys(plant: Plant) -> Iterator[str]:
    """The keys with a declared deviation on which this plant's equations or levels depend."""
    fields = {n: f.quantity for n, f in equipment.STAGE_FIELDS.items() if f.quantity}
    names = [n for n, field in fields.items() if field.deviation or field.relative_deviation]
    yield from (
        key for n in names if n in resolved.heater(plant) and is_used(plant, key := f"heater.{n}")
    )
    if not plant.stage_count:
        return
    tables = [key.rpartition(".")[0] for key in plant if key.startswith("stages.")]
    for table in dict.fromkeys(["recovery", "rejection", *tables]):
        for name in names:
            key = f"{table}.{name}"
            if table.startswith("stages.") and key not in plant:
                continue
            if is_used(plant, key):
                yield key


def is_used(plant: Plant, key: str) -> bool:
    """Whether a key is in force in the heater or in some stage, as given or by its default."""
    table, _, name = key.rpartition(".")
    known, replaced = (
        resolved.parameters(plant),
        plant._extension.replaced if plant._extension else (),
    )
    if table.split(".")[0] not in ("recovery", "rejection", "stages"):
        return (key in plant or key in known or table == "operation") and key not in replaced
    stages = equipment.stages_set_by(plant, key)
    if name in _OF_GATES:
        stages = [j for j in stages if j < plant.stage_count]
    if not stages or any(q.stage_name(j, name) in replaced for j in stages):
        return False
    if name == "gate_drowning" and key not in plant:  # it moves only the gates, unless they stay
        return has_fixed_gates(plant) and name not in equipment.unusable_keys(plant)
    if name in (*equipment.GATE_OR_LEVEL, "tube_length", "tube_wall") and key in plant:
        return True
    return any(q.stage_name(j, name) in known for j in stages)


def learnt_figures(plant: Plant) -> Figures:
    """What the plant file's `[uncertainty.learnt]` says, of the keys that are still in force."""
    keys = plant.get(f"{LEARNT}keys", ())
    correlations = np.eye(len(keys))
    for i, row in enumerate(plant.get(f"{LEARNT}correlations", ())):
        correlations[i, :i] = correlations[:i, i] = row
    sizes, corrections = (
        np.array(plant.get(LEARNT + n, ())) for n in ("deviations", "corrections")
    )
    try:
        kept = [
            i
            for i, key in enumerate(keys)
            if schema.declared(key) and is_used(plant, key) and sizes[i]
        ]
    except InputError as error:
        raise InputError(f"{LEARNT}keys: {error}") from None
    covariance = (correlations * np.outer(sizes, sizes))[np.ix_(kept, kept)]
    return Figures(tuple(keys[i] for i in kept), corrections[kept], covariance)


def uncertain_figures(plant: Plant) -> Figures:
    """All that is uncertain in a plant: what was learnt, and beside it what is only stated."""
    stated, learnt = stated_deviations(plant), learnt_figures(plant)
    corrections, covariance = learnt.corrections, learnt.covariance
    for i, key in enumerate(learnt.keys):
        place = plant[f"{LEARNT}keys"].index(key)
        value, before, prior = (plant[LEARNT + n][place] for n in ("values", "stated", "priors"))
        if (
            PREFIX + key not in plant
            or np.isclose(stated[key], before, 1e-5, 0.0)
            or np.isclose(stated[key], prior, 1e-5, 0.0)
        ):
            continue
        # Stated since. It counts as a reading of the key, of just the weight that turns the old
        # deviation into the new, and so it also tells of the figures that are tied to this one.
        noise = (stated[key] * prior) ** 2 / (prior**2 - stated[key] ** 2)
        moved = value_of(plant, key) - value
        if abs(scatter := covariance[i, i] + noise) > 1e-9 * prior**2:
            gain = covariance[i] / scatter
            corrections = corrections + gain * (moved - corrections[i])
            covariance = covariance - np.outer(gain, covariance[i])
        corrections = corrections - moved * (np.arange(len(corrections)) == i)
    least = 1e-6 * learnt.covariance.diagonal()  # what rounding leaves of a variance that is gone
    kept = np.flatnonzero(covariance.diagonal() > least)
    rest = Figures.stated({k: size for k, size in stated.items() if size and k not in learnt.keys})
    whole = np.pad(rest.covariance, (len(kept), 0))
    whole[: len(kept), : len(kept)] = covariance[np.ix_(kept, kept)]
    keys = (*(learnt.keys[i] for i in kept), *rest.keys)
    return Figures(keys, np.append(corrections[kept], rest.corrections), whole)


def with_learnt(
    plant: Plant, prior: Figures, figures: Figures, source: str, sensors: Sequence[str]
) -> Plant:
    """The plant, with `figures` as what has been learnt of it, from the `prior` ones."""

    def rounded(numbers: Iterable[float]) -> tuple[float, ...]:
        return tuple(float(f"{number:.{_DIGITS}g}") + 0.0 for number in numbers)

    stated = stated_deviations(plant)
    correlations = figures.correlations.round(_DIGITS).clip(-1, 1)
    learnt = {
        "source": source,
        "sensors": tuple(sensors),
        "keys": figures.keys,
        "values": rounded(value_of(plant, key) for key in figures.keys),
        "stated": rounded(stated.get(key, 0.0) for key in figures.keys),
        "priors": rounded(prior.deviations),
        "corrections": rounded(figures.corrections),
        "deviations": rounded(figures.deviations),
        "correlations": tuple(rounded(row[:i]) for i, row in enumerate(correlations)),
    }
    values = {**plant, **{LEARNT + name: value for name, value in learnt.items()}}
    return Plant(values, rewritten(plant._text, values), plant._extension)
