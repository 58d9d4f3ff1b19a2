"""Flows and salinities by volume, converted at the density of their own stream.

Each stream's density is worked out once from the plant file's sea, so that a volume means one mass
in every call on that plant.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from msf_pyomo.errors import InputError
from msf_pyomo.properties import Sharqawy
from msf_pyomo.quantities import units as u
from msf_pyomo.quantities.foreign import is_quantity

STREAMS = ("seawater", "brine", "distillate", "condensate")  # whose density a plant file may give
SEA_KEYS = ("operation.seawater_temperature", "operation.seawater_salinity")
_SEA_TEMPERATURE, _SEA_SALINITY = SEA_KEYS
_WARMING = 8.0  # K: the reject, the last pool and the product are about this much above the sea
_SALTIEST = 68.0  # g/kg: recirculating plants run just under the usual limit of 70
_WATER = Sharqawy()


@dataclass(frozen=True)
class Volumes:
    """Converts for the plant whose file has these `values`."""

    values: Mapping[str, Any]

    def _state(self, stream: str) -> tuple[float, float]:
        """The temperature (°C) and salinity (g/kg) at which a stream is assumed to be."""
        get = self.values.get
        if stream == "condensate":
            return 100.0, 0.0
        if "operation.heater_inlet_temperature" in self.values:
            return get("operation.heater_inlet_temperature", 0), get("operation.brine_salinity", 0)
        temperature, sea = get(_SEA_TEMPERATURE, 30.0), get(_SEA_SALINITY, 45.0)
        is_recirculating = bool(get("rejection.stages"))
        brine = max(min(1.5 * sea, _SALTIEST), 1.1 * sea) if is_recirculating else 1.2 * sea
        mixed = brine if get("design.makeup") == "last_stage" else 0.6 * brine + 0.4 * sea
        if stream == "seawater":
            return temperature, sea
        salinity = {"reject": sea, "brine": brine, "circulation": mixed, "distillate": 0.0}[stream]
        return temperature + _WARMING, salinity

    def _given(self, stream: str) -> float | None:
        source = {"reject": "seawater", "circulation": "brine"}.get(stream, stream)
        return self.values.get(f"densities.{source}")

    def density(self, stream: str) -> float:
        """A stream's density in kg/m³: the plant file's, or else that at its assumed state."""
        return self._given(stream) or _WATER.density(*self._state(stream))

    def _linear(self, unit: str, kind: u.Kind) -> tuple[float, float]:
        """The factor and offset that turn a number in this unit into a bare number."""
        if not u.is_by_volume(unit, kind):
            return u.conversion(unit, kind)
        density = self.density(kind.stream)
        if kind == u.SALINITY and not self._given(kind.stream):  # more salt is also more dense
            t, s = self._state(kind.stream)
            density += s * (_WATER.density(t, s + 0.5) - _WATER.density(t, s - 0.5))
        return u.conversion(unit, kind, density)

    def _density_function(self, unit: str, kind: u.Kind) -> Any:
        """For a salinity by volume, the density as a function of that salinity; else None."""
        is_salinity = kind == u.SALINITY and not kind.is_change and u.is_by_volume(unit, kind)
        if not is_salinity or self._given(kind.stream):
            return None
        temperature, _ = self._state(kind.stream)
        return lambda salinity: _WATER.density(temperature, salinity)

    def to_bare_units(self, numbers: Any, unit: str, kind: u.Kind) -> Any:
        """Numbers in a unit, as bare numbers."""
        if density := self._density_function(unit, kind):
            salinity = 0.0
            for _ in range(16):
                salinity = numbers * u.conversion(unit, kind, 1.0)[0] / density(salinity)
            return salinity
        factor, offset = self._linear(unit, kind)
        return factor * numbers + offset

    def in_unit(self, numbers: Any, unit: str, kind: u.Kind) -> Any:
        """The inverse of `to_bare_units`."""
        if density := self._density_function(unit, kind):
            return numbers * density(numbers) / u.conversion(unit, kind, 1.0)[0]
        factor, offset = self._linear(unit, kind)
        return (numbers - offset) / factor

    def by_mass(self, value: Any, kind: u.Kind | None) -> Any:
        """A typed value in terms of mass. Any other is left for its reader to take or refuse."""
        if (isinstance(value, str) or is_quantity(value)) and kind is not None and kind.stream:
            with suppress(InputError):
                digits, unit = u.split_unit(str(u.as_typed(value, kind)))
                if u.is_by_volume(unit, kind):
                    number = u.read_number(digits, u.is_in_thousands(unit, kind))
                    return f"{self.to_bare_units(number, unit, kind)!r} {kind.unit}"
        return value

    def read(self, reader: Any, value: Any, place: str) -> Any:
        """Read a value with a `Quantity` or a `Field`, taking volumes too."""
        return reader.read(self.by_mass(value, reader.kind), place)

    def read_change(self, kind: u.Kind, value: Any, place: str) -> float:
        """Read a difference between two values of a kind, taking volumes too."""
        change = u.difference(kind)
        return u.to_number(self.by_mass(value, change), change, place)
