"""What happened during a transient."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.resolved import Range, heater, ranges_under, supply
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.quantities.display import Display
from msf_pyomo.solver.functions import Array

_DRY_TRAY = 0.002  # m: the level at which a tray with no pump has all but stopped
_HAZARDS = {
    "gate_submergence": ("blow_through", "the level is below the gate, so vapour blows through"),
    "gate_head": ("back_up", "the next pool is so high that brine would back up"),
    "freeboard": ("carry_over", "the level is above carry_over_level"),
}
_ACTUATORS = {
    "min": "the demand for {} is at its least",
    "max": "the demand for {} is at its most",
    "supply": "{} is capped by the supply",
}


@dataclass(frozen=True)
class Event:
    """A condition that held for some time during a run.

    Attributes
    ----------
    time : float
        When it began, in s.
    end : float or None
        When it ended, in s, or None if it lasted to the end of the run.
    kind : str
        `blow_through`, `carry_over`, `back_up`, `pool_dry`, `tray_dry`, `actuator_limit`,
        `limit_broken`, or, for a detailed heater, `mode` or `alarm`.
    name : str
        The quantity or the mode concerned.
    stage : int or None
        Its stage, if it has one.
    cause : str
        What happened, in words.

    Examples
    --------
    With `run` from the example of `simulate`:

    >>> event = run.events[0]
    >>> event.kind, event.name, round(event.time)
    ('limit_broken', 'top_brine_temperature', 20)
    """

    time: float
    end: float | None
    kind: str
    name: str
    stage: int | None
    cause: str


def _intervals(times: Array, margin: Array) -> Iterator[tuple[float, float | None]]:
    """Yield the start and end of each time that a margin is below zero, by interpolation."""
    below = margin < 0
    if not below.any():
        return
    i = np.flatnonzero(below[1:] != below[:-1])
    with np.errstate(all="ignore"):
        share = np.nan_to_num(margin[i] / (margin[i] - margin[i + 1]), nan=1.0)
    crossings = (times[i] + share * np.diff(times)[i]).tolist()
    if below[0]:
        crossings.insert(0, 0.0)
    yield from zip(crossings[::2], [*crossings[1::2], None], strict=False)


def _conditions(
    plant: Plant,
    values: Mapping[str, Array],
    margins: Mapping[str, Array],
    limits: Mapping[str, Range],
) -> Iterator[tuple[str, str, Array, str]]:
    """Yield each condition's kind, full name, margin (negative while it holds) and cause."""
    show = Display.of(plant).show
    for full, history in values.items():
        stage, name = q.split_stage(full)
        if name in _HAZARDS and full in limits:
            kind, cause = _HAZARDS[name]
            yield kind, full, history + q.tolerance(0), cause
        elif name == "brine_level":
            yield "pool_dry", full, history - q.DRY_LEVEL, "the pool runs dry"
        elif name == "distillate_level":
            dry = q.DRY_LEVEL if stage == plant.stage_count else _DRY_TRAY
            yield "tray_dry", full, history - dry, "the tray runs dry"
    for key, margin in margins.items():
        name, side = key.split(":")
        yield "actuator_limit", name, margin - 1e-6, _ACTUATORS[side].format(name)
    reported_elsewhere = {(name, 0.0) for name in _HAZARDS}
    reported_elsewhere.add(("heater_pressure", heater(plant).get("max_pressure", 0.0)))
    if "limits.steam_temperature.max" not in plant:
        reported_elsewhere.add(("steam_temperature", supply(plant) or 0.0))
    ranges = [("limit_broken", "limit", *item) for item in limits.items()]
    ranges += [("alarm", "alarm", *item) for item in ranges_under(plant, "alarms").items()]
    for kind, noun, full, sides in ranges:
        name = q.split_stage(full)[1]
        for sign, word, limit in zip((1, -1), ("below", "above"), sides, strict=True):
            if np.isfinite(limit) and (name, limit) not in reported_elsewhere:
                margin = sign * (values[full] - limit) + q.tolerance(limit)
                yield kind, full, margin, f"{name} is {word} its {noun} of {show(name, limit)}"


def find_events(
    plant: Plant,
    times: Array,
    values: Mapping[str, Array],
    margins: Mapping[str, Array],
    limits: Mapping[str, Range],
) -> list[Event]:
    """List an event for each interval in which a condition holds, in no order."""
    events = []
    for kind, full, margin, cause in _conditions(plant, values, margins, limits):
        stage, name = q.split_stage(full)
        if name.startswith("last_"):
            stage = plant.stage_count
        events += [
            Event(*interval, kind, name, stage, cause) for interval in _intervals(times, margin)
        ]
    return events
