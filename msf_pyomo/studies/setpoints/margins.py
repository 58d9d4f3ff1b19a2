"""Limits as the model must keep them: moved by the offsets, and drawn in by what is uncertain."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from msf_pyomo.compiled.sensitivity import sensitivities
from msf_pyomo.compiled.steady_model import Point
from msf_pyomo.plant import resolved
from msf_pyomo.plant.resolved import Range
from msf_pyomo.quantities import units as u, vocabulary as q
from msf_pyomo.studies.common import sensors
from msf_pyomo.studies.setpoints.feedback import beyond

_LEEWAY = 0.1  # of its uncertainty: so little past a limit is no reason to move
# Behind drowned gates, 1 % of a flow can be a third of a pool, which would leave no room to run in.
_LEVELS = 0.05  # m, assumed: the most uncertainty that a level is given
_WIDEST = 0.4  # of the range between two limits
_OVERSHOOT = 0.15  # of a breach, by which the way back aims inside, since the model's slope is off


@dataclass(frozen=True)
class Bounds:
    """In the model's terms: the `hard` limits, and those to `aim` and to `rest` within."""

    hard: dict[str, Range]
    aim: dict[str, Range]
    rest: dict[str, Range]
    margins: dict[str, float]


def uncertainties(
    point: Point,
    held: Collection[str],
    read: Collection[str],
    known: Mapping[str, str],
    names: Collection[str],
) -> dict[str, float]:
    """One standard deviation of each of `names`.

    It is that of the sensor that `known` gives, or else what the errors of the inputs that are
    `read` make of it in the model.
    """
    plant, values = point.plant, point.values
    errors = [sensors.error_of(plant, name, values[name]) * (name in read) for name in held]
    slopes = sensitivities(point, list(held), list(names))
    found = dict(zip(names, np.linalg.norm(slopes * errors, axis=1).tolist(), strict=True))
    found |= {
        n: min(v, _LEVELS) for n, v in found.items() if q.quantity(n, "", plant).kind == u.LENGTH
    }
    for name in found.keys() & known.keys():
        if name.startswith("steam") and name != known[name]:  # a pressure for a temperature
            ratio = sensitivities(point, list(held), [name, known[name]])[:, 0]
            found[name] = abs(ratio[0] / ratio[1]) * sensors.error_of(
                plant, known[name], values[known[name]]
            )
        else:
            found[name] = sensors.error_of(plant, known[name], values[known[name]])
    return found


def bounds_of(
    point: Point,
    limits: Mapping[str, Range],
    offsets: Mapping[str, float],
    spreads: Mapping[str, float],
    urgent: Collection[str],
) -> Bounds:
    """`spreads` has the limits that get a margin, and `urgent` those that are measured broken."""
    count, found = resolved.setting(point.plant, "setpoints.margin"), Bounds({}, {}, {}, {})
    for name, (low, high) in limits.items():
        spread, widest = spreads.get(name, 0.0), _WIDEST * (high - low)
        offset = offsets.get(name, 0.0)
        if offset > 0 and q.plain_name(name) == "gate_submergence":
            # A pool that is deeper than the model's is less so when it is shallow.
            level = point.values[name.replace("gate_submergence", "brine_level")] + offset
            room = point.values[name] + offset - low - count * spread
            offset *= 1 - min(max(room / level, 0.0), 1.0)
        low, high = low - offset, high - offset
        margin = inward = (
            min(count * spread, widest) if math.isfinite(low) or math.isfinite(high) else 0.0
        )
        leeway = max(margin / 2, _LEEWAY * spread)
        if name in urgent:
            past = min(_OVERSHOOT * beyond(point.values[name], (low, high)), spread / 2)
            inward = min(max(margin, past), widest)
            leeway = 0.0
        found.hard[name] = low, high
        found.aim[name] = low + inward, high - inward
        found.rest[name] = low + inward - leeway, high - inward + leeway
        if margin:
            found.margins[name] = float(margin)
    return found
