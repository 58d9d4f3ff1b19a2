"""The limits in force: the plant file's, a call's over those, and what physics imposes on both."""

import math
from collections.abc import Mapping
from typing import Any

from msf_pyomo.errors import InputError
from msf_pyomo.plant import resolved
from msf_pyomo.plant.features import available
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.resolved import Range
from msf_pyomo.plant.schema.operation import limit_field
from msf_pyomo.plant.specification import expand
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.quantities.display import Display
from msf_pyomo.quantities.volumes import Volumes

UNLIMITED: Range = (-math.inf, math.inf)
HEATER_VELOCITY = "heater_tube_velocity"
_Sides = tuple[float | None, float | None]  # None leaves a side as it was


def narrowest(*sets: Mapping[str, Range]) -> dict[str, Range]:
    """Intersect several sets of limits."""
    ranges: dict[str, Range] = {}
    for limits in sets:
        for name, (low, high) in limits.items():
            least, most = ranges.get(name, UNLIMITED)
            ranges[name] = max(low, least), min(high, most)
    return ranges


def read_range(plant: Plant, name: str, pair: Any, place: str) -> _Sides:
    """Read `(low, high)`. None leaves a side as it was, and an infinity lifts it."""
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise InputError(f"{place} must be a pair (low, high), with None for a side left alone.")
    sides: list[float | None] = []
    for side, lifted in zip(pair, UNLIMITED, strict=True):
        if side is None:
            sides.append(None)
        elif str(side).strip().lstrip("+") == str(lifted):
            sides.append(lifted)
        else:
            sides.append(Volumes(plant).read(limit_field(name, plant), side, place))
    return sides[0], sides[1]


def limits_in_force(plant: Plant, asked: Mapping[str, Any] | None = None) -> dict[str, Range]:
    """The limit on each full name.

    A call's limit takes the place of the plant file's of the same name. One on a single quantity
    also takes the place of a limit on every stage there. None lifts what physics imposes.
    """
    if asked is not None and not isinstance(asked, Mapping):
        raise InputError('limits must be a dict, such as {"top_brine_temperature": (None, 105)}.')
    if not asked:
        return dict(_default_limits(plant))
    full_names_of = {name: expand(plant, name, "limits") for name in asked}
    sides = {name: read_range(plant, name, pair, f"limits.{name}") for name, pair in asked.items()}
    ranges = _merged(plant, sides)
    for name, full_names in full_names_of.items():
        for full in full_names:
            _refuse_crossed(plant, name, full, ranges[full])
    return ranges


@resolved.once_per_plant
def _default_limits(plant: Plant) -> dict[str, Range]:
    return _merged(plant, {})


def _merged(plant: Plant, asked: Mapping[str, _Sides]) -> dict[str, Range]:
    """Lay a call's limits over the plant file's, and apply the physical caps."""
    by_name = _file_limits(plant)
    singles = {}
    for name, sides in asked.items():
        if name in q.STAGE and name not in q.SUMMARY:
            by_name[name] = _replaced(by_name.get(name, UNLIMITED), sides)
        else:
            singles[name] = sides
    is_heater_sized = any(key.startswith("heater.") for key in plant._sized)
    if is_heater_sized and available(plant)[HEATER_VELOCITY] and "tube_velocity" in by_name:
        given = by_name.get(HEATER_VELOCITY, UNLIMITED)
        by_name[HEATER_VELOCITY] = _replaced(by_name["tube_velocity"], _finite(given))
    ranges = narrowest(
        *(dict.fromkeys(expand(plant, n, f"limits.{n}"), sides) for n, sides in by_name.items())
    )
    # Two names may be one quantity, as `blowdown_salinity` is the last stage's `brine_salinity`.
    ranges |= narrowest(
        *(
            {full: _replaced(ranges.get(full, UNLIMITED), sides)}
            for name, sides in singles.items()
            for full in expand(plant, name)
        )
    )
    return narrowest(ranges, physical_caps(plant))


def _replaced(before: Range, sides: _Sides) -> Range:
    """A range with each side replaced by the new one, unless that is None."""
    low, high = sides
    return before[0] if low is None else low, before[1] if high is None else high


def _finite(sides: Range) -> _Sides:
    low, high = (side if math.isfinite(side) else None for side in sides)
    return low, high


def inherited_by_heater(plant: Plant, limits: Mapping[str, Range]) -> dict[str, Range]:
    """The first stage's limit on tube velocity, on each side where the heater's has none.

    The same brine runs in both. A heater's limit that is lifted on both sides inherits nothing.
    """
    of_stage, of_heater = limits.get(q.stage_name(1, "tube_velocity")), limits.get(HEATER_VELOCITY)
    if of_stage is None or of_heater == UNLIMITED or not available(plant)[HEATER_VELOCITY]:
        return {}
    (stage_low, stage_high), (low, high) = of_stage, _finite(of_heater or UNLIMITED)
    sides = stage_low if low is None else -math.inf, stage_high if high is None else math.inf
    return {HEATER_VELOCITY: sides}


def _file_limits(plant: Plant) -> dict[str, Range]:
    """The plant file's and the extension's limits, by plain name.

    Blow-through, backing up and carry-over are limits too, unless the file overrides them.
    """
    hazards = list(q.HAZARDS) if plant.stage_count else []
    if hazards and resolved.setting(plant, "design.gate_law") == "ali":
        hazards.remove("gate_head")  # that law's head is not across the gate
    ranges = dict.fromkeys(hazards, (0.0, math.inf))
    for name in resolved.ranges_under(plant, "limits"):
        sides = plant.get(f"limits.{name}.min"), plant.get(f"limits.{name}.max")
        ranges[name] = _replaced(ranges.get(name, UNLIMITED), sides)
    return ranges | extension_limits(plant)


def extension_limits(plant: Plant) -> dict[str, Range]:
    """The limits that an extension's bounds and inequalities give."""
    return dict(plant._extension.limits) if plant._extension else {}


def physical_caps(plant: Plant) -> dict[str, Range]:
    """What no limit can lift: the steam supply, the heater's shell, and each valve's travel."""
    ceilings = {
        "steam_temperature": resolved.supply(plant),
        "heater_pressure": resolved.heater(plant).get("max_pressure"),
    }
    caps = {name: (-math.inf, most) for name, most in ceilings.items() if most is not None}
    for valve in q.VALVES:
        if f"{valve}.capacity" in plant:
            # A linear valve is shut when its flow is zero, which needs no second limit.
            is_linear = f"{valve}.rangeability" not in resolved.parameters(plant)
            caps[valve] = -math.inf if is_linear else 0.0, 1.0
    return caps


def _refuse_crossed(plant: Plant, name: str, full: str, sides: Range) -> None:
    least, most = sides
    if least > most:
        low, high = Display.of(plant).apart(name, least, most)
        _, cap = physical_caps(plant).get(full, UNLIMITED)
        why = ", which is the most that the plant can give" if most == cap else ""
        raise InputError(f"limits.{name}: the low, {low}, is above the high, {high}{why}.")
