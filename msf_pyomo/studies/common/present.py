"""The present value of each name, of which a call's `75%` is a share."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

from msf_pyomo.compiled.equilibrium import find_steady
from msf_pyomo.errors import InputError, MsfError
from msf_pyomo.plant.plant import Plant, checked
from msf_pyomo.plant.sized_at import has_fixed_gates
from msf_pyomo.plant.sizes import with_free_keys
from msf_pyomo.plant.specification import (
    expand,
    is_plant_key,
    read_call,
    setting_field,
    steady_specification,
)
from msf_pyomo.quantities import units as u, vocabulary as q
from msf_pyomo.quantities.shares import looks_like_share, percent_in, share_of

_FOR_READING = ("tags.", "tables.", "sensors.", "densities.", "costs.")


class Present:
    """The plant file's own operation, with the keys and in the sea that a call holds."""

    def __init__(self, plant: Plant, held: Mapping[str, Any]) -> None:
        self._plant, self._held = checked(plant), held

    def number(self, name: str, value: Any) -> Any:
        """A share as a bare number, and any other value as it is."""
        if not looks_like_share(value):
            return value
        if q.plain_name(name) == "tube_count" and name in self._plant:
            of_area = percent_in(value, u.AREA, name) or 0.0  # its share is that of the area
            return round(share_of(self._plant[name], of_area, name))
        percent = percent_in(value, setting_field(name, self._plant).kind, name)
        return value if percent is None else share_of(self.value(name), percent, name)

    def numbers(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Each value, as `number` gives it."""
        return {name: self.number(name, value) for name, value in values.items()}

    def pairs(self, ranges: Any) -> Any:
        """Both sides of each limit. What has another shape is left for its reader to refuse."""
        if not isinstance(ranges, Mapping):
            return ranges
        return {
            name: [self.number(name, side) for side in pair]
            if isinstance(pair, tuple | list)
            else pair
            for name, pair in ranges.items()
        }

    def value(self, name: str) -> float:
        """Give the present value of a quantity or of a plant-file key."""
        name = name.removeprefix("operation.")
        key = f"operation.{name}" if name in q.SUPPLIES else name
        is_key = is_plant_key(key) and q.split_stage(key)[1] not in q.STAGE
        try:
            plant = self._with(self._conditions)
            if key in plant:
                return plant[key]
            if is_key:
                return with_free_keys(plant, [key])[key]
            if name in q.SEA:
                return plant[f"operation.{name}"]
            full, *more = expand(plant, name)
            values = self._state
        except MsfError as error:
            raise InputError(f"{name} has no present value to take a share of. {error}") from None
        if more:
            raise InputError(
                f"{name} has no present value to take a share of. Each stage has its own."
            )
        # Rounded, so that the points, by which a sweep's file is known, are the same everywhere.
        return float(f"{values[full]:.8g}")

    def reading_plant(self) -> Plant:
        """The plant with those of the call's keys that bear on how a table is read.

        The others may be complete only with a table's own columns.
        """
        return self._with({n: v for n, v in self._held.items() if n.startswith(_FOR_READING)})

    def _with(self, keys: Mapping[str, Any]) -> Plant:
        return read_call(self._plant, {n: v for n, v in keys.items() if not looks_like_share(v)})[0]

    @cached_property
    def _state(self) -> dict[str, float]:
        plant, sea = read_call(self._plant, self.numbers(self._conditions))
        return find_steady(plant, steady_specification(plant, sea)).values

    @cached_property
    def _conditions(self) -> dict[str, Any]:
        return {name: value for name, value in self._held.items() if self._is_condition(name)}

    def _is_condition(self, name: str) -> bool:
        """Whether a name says what the plant is or where it runs, and not what a study seeks."""
        stage, plain = q.split_stage(name)
        if name.startswith("operation.") and looks_like_share(self._held[name]):
            return name.removeprefix("operation.") in (*q.SEA, *q.SUPPLIES)
        if stage and plain in q.STAGE:
            is_gated = plain == "brine_level" and stage < self._plant.stage_count
            has_gates = has_fixed_gates({**self._plant, **self._held})
            if looks_like_share(self._held[name]) or (is_gated and has_gates):
                return False
        return name in (*q.SEA, *q.SUPPLIES) or is_plant_key(name)


def resolve_shares(
    plant: Plant, held: Mapping[str, Any], limits: Any = None
) -> tuple[dict[str, Any], Any]:
    """What a call holds and limits, with each share as a number."""
    present = Present(plant, held)
    return present.numbers(held), present.pairs(limits)
