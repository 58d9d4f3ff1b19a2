"""Limits on the model's values: shifted by the offsets, and backed off by the uncertainty."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from msf_pyomo.compiled.sensitivity import sensitivities
from msf_pyomo.compiled.steady_model import Point
from msf_pyomo.plant import resolved, sensors
from msf_pyomo.plant.resolved import Range
from msf_pyomo.quantities import units as u, vocabulary as q
from msf_pyomo.studies.setpoints import tuning


@dataclass(frozen=True)
class Bounds:
    """The plant's limits, less the offsets, so that they apply to the model's values.

    `hard` must not be broken. `backed_off` are tighter by `margins`, and a move aims within them.
    `tolerated` lie between the two: a plant that is within them need not move.
    """

    hard: dict[str, Range]
    backed_off: dict[str, Range]
    tolerated: dict[str, Range]
    margins: dict[str, float]


def uncertainties(
    point: Point,
    held: Collection[str],
    read: Collection[str],
    sensor_of: Mapping[str, str],
    names: Collection[str],
) -> dict[str, float]:
    """One standard deviation of each of `names`.

    A quantity in `sensor_of` has the error of its sensor. For any other, the errors of those `held`
    inputs that are `read` are propagated through the model.
    """
    plant, values = point.plant, point.values
    errors = [sensors.error_of(plant, n, values[n]) if n in read else 0.0 for n in held]
    slopes = sensitivities(point, list(held), list(names))
    found = dict(zip(names, np.linalg.norm(slopes * errors, axis=1).tolist(), strict=True))
    found |= {
        n: min(v, tuning.LEVELS)
        for n, v in found.items()
        if q.quantity(n, "", plant).kind == u.LENGTH
    }
    for name in found.keys() & sensor_of.keys():
        sensor = sensor_of[name]
        found[name] = sensors.error_of(plant, sensor, values[sensor])
        if name.startswith("steam") and name != sensor:  # a pressure for a temperature
            slope, sensor_slope = sensitivities(point, list(held), [name, sensor])[:, 0]
            found[name] *= abs(slope / sensor_slope)
    return found


def bounds_of(
    point: Point,
    limits: Mapping[str, Range],
    offsets: Mapping[str, float],
    sigmas: Mapping[str, float],
    urgent: Collection[str],
) -> Bounds:
    """Shift each limit by its offset, and back it off by `setpoints.margin` standard deviations.

    Only the quantities in `sigmas` get a back-off. For those in `urgent`, whose breach is
    confirmed, nothing short of the backed-off limit is tolerated.
    """
    count, found = resolved.setting(point.plant, "setpoints.margin"), Bounds({}, {}, {}, {})
    for name, (low, high) in limits.items():
        sigma, widest = sigmas.get(name, 0.0), tuning.WIDEST * (high - low)
        offset = offsets.get(name, 0.0)
        if offset > 0 and q.plain_name(name) == "gate_submergence":
            # A level's offset is taken to shrink in proportion as the pool falls to its limit.
            level = point.values[name.replace("gate_submergence", "brine_level")] + offset
            room = point.values[name] + offset - low - count * sigma
            offset *= 1 - min(max(room / level, 0.0), 1.0)
        low, high = low - offset, high - offset
        is_limited = math.isfinite(low) or math.isfinite(high)
        margin = min(count * sigma, widest) if is_limited else 0.0
        leeway = 0.0 if name in urgent else max(margin / 2, tuning.LEEWAY * sigma)
        found.hard[name] = low, high
        found.backed_off[name] = low + margin, high - margin
        found.tolerated[name] = low + margin - leeway, high - margin + leeway
        if margin:
            found.margins[name] = float(margin)
    return found
