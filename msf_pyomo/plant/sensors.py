"""What the plant file says of its instruments, and what a table of readings measures."""

import math
from collections.abc import Collection, Sequence
from typing import Any

from msf_pyomo.plant import resolved
from msf_pyomo.plant.features import available
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.schema.control_room import REQUESTS
from msf_pyomo.quantities import units as u, vocabulary as q
from msf_pyomo.quantities.display import Display

SETPOINT = "_setpoint"
# Assumed standard deviations, for sensors that the plant file says nothing of.
_ABSOLUTE = {u.TEMPERATURE: 0.3, u.LENGTH: 0.02}
_RELATIVE = {u.FLOW: 0.01, u.SALINITY: 0.01}
_OTHERS = 0.02
_MAY_BE_SHUT = ("tempering_flow", "reject_flow", "recycle_flow")


def quantity_of(plant: Plant, column: str) -> q.Quantity:
    """The meaning and range of a column of readings."""
    return REQUESTS.get(column) or q.quantity(column, "", plant)


def is_measurable(plant: Plant, column: str) -> bool:
    """Whether a column is one quantity that the plant's model has."""
    stage, plain = q.split_stage(column)
    is_shared = bool(stage) and plain in q.STAGE and plain in q.SUMMARY
    return is_shared or column in available(plant).get(plain, ())


def error_of(plant: Plant, column: str, reading: float) -> float:
    """The standard deviation of a reading."""
    name = q.split_stage(column.removesuffix(SETPOINT))[1]
    kind = q.quantity(name, "", plant).kind
    share = plant.get(f"sensors.{name}.relative_error")
    if f"sensors.{name}.error" in plant:
        return plant[f"sensors.{name}.error"]
    if share is None and (kind in _ABSOLUTE or name in q.VALVES):
        return _ABSOLUTE.get(kind, _OTHERS)
    # A meter on a shut line still wavers.
    least = 0.1 * _largest_flow(plant) if name in _MAY_BE_SHUT else 1e-3
    return (share or _RELATIVE.get(kind, _OTHERS)) * max(abs(reading), least)


@resolved.once_per_plant
def _largest_flow(plant: Plant) -> float:
    return max(v for name, v in resolved.operating_point(plant).items() if q.is_flow(name))


def zero_if_shut(plant: Plant, column: str, reading: float) -> float:
    """Zero for a flow whose meter cannot tell it from zero, and otherwise the reading."""
    is_shut = column in _MAY_BE_SHUT and abs(reading) <= 4 * error_of(plant, column, 0.0)
    return 0.0 if is_shut else reading


def _plausible_range(plant: Plant, column: str) -> resolved.Range:
    quantity, name = quantity_of(plant, column), q.split_stage(column.removesuffix(SETPOINT))[1]
    low = max(quantity.low, plant.get(f"sensors.{name}.min", -math.inf))
    high = min(quantity.high, plant.get(f"sensors.{name}.max", math.inf))
    return low, high


def is_sensor(plant: Plant, column: str) -> bool:
    """Whether a column is a measurement or a set-point of the plant."""
    return is_measurable(plant, column.removesuffix(SETPOINT))


def is_out_of_range(plant: Plant, column: str, readings: Any) -> Any:
    """Which of an array of readings are outside their sensor's or their physical range."""
    low, high = _plausible_range(plant, column)
    if column in _MAY_BE_SHUT and not low:
        low = -4 * error_of(plant, column, 0.0)
    return (readings < low) | (readings > high)


def without_zeros(plant: Plant, table: Any) -> tuple[Any, list[str]]:
    """A frame's sensors and set-points, with NaN for a zero that no running plant has."""
    names = [n for n, column in table.items() if is_sensor(plant, n) and column.dtype.kind == "f"]
    found, notes = table[names].copy(deep=False), []
    for name in names:
        quantity = quantity_of(plant, name)
        if quantity.positive and (is_zero := table[name] == quantity.low).any():
            found[name] = table[name].mask(is_zero)
            why = implausibility(plant, name, quantity.low)
            notes.append(implausible_rows(table.index[is_zero].tolist(), why))
    return found, notes


def implausible_rows(rows: Sequence[int], why: str) -> str:
    """A warning of one sensor's implausible readings. `why` is about the first."""
    first, *rest = rows
    listed = ", ".join(map(str, rest[:8])) + (f" and {len(rest) - 8} more" if rest[8:] else "")
    more = f", and so is the value in row{'s' if rest[1:] else ''} {listed}" if rest else ""
    return f"In row {first}, {why}. It is taken as missing{more}."


def implausibility(plant: Plant, column: str, reading: float) -> str:
    """Say why a reading cannot be true. The text is empty for a plausible one."""
    quantity, (low, high) = quantity_of(plant, column), _plausible_range(plant, column)
    is_empty = quantity.positive and reading <= quantity.low
    if low <= reading <= high and not is_empty:
        return ""
    side, edge = ("at most", high) if reading > high else ("at least", low)
    side = "above" if is_empty and low == quantity.low else side
    shown, limit = Display.of(plant).apart(quantity.kind, reading, edge)
    return f"{column} = {shown} is implausible: it must be {side} {limit}"


def preferred(plant: Plant, group: Collection[str]) -> list[str]:
    """The quantities that can fix a degree of freedom, the one that fixes it best first."""
    usual = resolved.operating_point(plant)
    return sorted(group, key=lambda name: (name != "top_brine_temperature", name not in usual))
