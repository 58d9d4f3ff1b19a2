"""Showing numbers in a plant file's display units."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from msf_pyomo.quantities import units as u
from msf_pyomo.quantities.vocabulary import quantity
from msf_pyomo.quantities.volumes import Volumes

DEFAULT_UNITS = {
    u.FLOW: "t/h",
    u.TEMPERATURE: "°C",
    u.SALINITY: "g/kg",
    u.LENGTH: "m",
    u.PRESSURE: "kPa",
    u.POWER: "MW",
    u.VELOCITY: "m/s",
    u.ENTHALPY: "kJ/kg",
    u.HEAT_TRANSFER: "kW/(m2 K)",
    u.FOULING: "m2 K/kW",
    u.TIME: "s",
    u.COST_RATE: "/h",
    u.MASS_PRICE: "/t",
    u.MASS: "t",
}
_IN_SECONDS = 600.0  # a shorter span is shown so


def figure(number: float, digits: int = 4) -> str:
    """Four significant digits or more, without an exponent at everyday sizes."""
    if math.isnan(number):
        return "-"
    is_large = 10 ** (digits - 1) <= abs(number) < 1e9
    return f"{number:.0f}" if is_large else f"{number + 0.0:.{digits}g}"


def time_unit(seconds: float) -> tuple[float, str]:
    """The unit that suits a length of time, and the seconds in it."""
    units = ((86400, "days"), (3600, "h"), (60, "min"))
    return next(((size, unit) for size, unit in units if seconds >= 2 * size), (1, "s"))


def duration(seconds: float, digits: int = 4) -> str:
    """A length of time in the unit that suits it, such as `3 h`."""
    size, unit = time_unit(seconds)
    return f"{figure(seconds / size, digits)} {unit}"


@dataclass(frozen=True)
class Display:
    """Converts bare numbers to display units. Each method takes a quantity's name, or a kind."""

    units: Mapping[u.Kind, str]
    volumes: Volumes = field(default_factory=lambda: Volumes({}))

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Self:
        """The display that a plant file's values ask for."""
        units = {k: values.get(f"display.{k.name}", unit) for k, unit in DEFAULT_UNITS.items()}
        return cls(units, Volumes(values))

    def over(self, span: float) -> Self:
        """With times in the unit that suits a span, unless the plant file has chosen one."""
        if "display.time" in self.volumes.values or span < _IN_SECONDS:
            return self
        return replace(self, units={**self.units, u.TIME: time_unit(span)[1]})

    def kind(self, what: str | u.Kind) -> u.Kind:
        """A kind, or that of one of the plant's quantities or keys."""
        if isinstance(what, u.Kind):
            return what
        plant = self.volumes.values
        of_key = getattr(plant, "_kind_of", None) if "." in what and what in plant else None
        return of_key(what) if of_key else quantity(what, "", plant).kind

    def unit(self, what: str | u.Kind) -> str:
        """The unit shown. Steam and vapour stay by mass where liquids are shown by volume."""
        kind = self.kind(what)
        unit = self.units.get(kind, kind.unit)
        is_gas = not kind.stream and unit != DEFAULT_UNITS.get(kind, unit)
        return DEFAULT_UNITS[kind] if is_gas and u.is_by_volume(unit, kind.of("brine")) else unit

    def change_unit(self, what: str | u.Kind) -> str:
        """The unit shown for a difference: K, not °C."""
        return "K" if self.unit(what) == u.TEMPERATURE.unit else self.unit(what)

    def convert(self, what: str | u.Kind, value: Any) -> Any:
        """A number or an array, in the unit shown."""
        return self.volumes.in_unit(value, self.unit(what), self.kind(what))

    def convert_change(self, what: str | u.Kind, change: Any) -> Any:
        """A difference, in the unit shown."""
        return self.volumes.in_unit(change, self.unit(what), u.difference(self.kind(what)))

    def show(self, what: str | u.Kind, value: float, digits: int = 4) -> str:
        """A number with its unit, such as `925 t/h`."""
        return f"{figure(self.convert(what, value), digits)} {self.unit(what)}".rstrip()

    def show_change(self, what: str | u.Kind, change: float, digits: int = 4) -> str:
        """A difference with its unit, such as `2 K`."""
        return (
            f"{figure(self.convert_change(what, change), digits)} {self.change_unit(what)}".rstrip()
        )

    def apart(self, what: str | u.Kind, value: float, other: float) -> tuple[str, str]:
        """Two numbers, such as a value and its limit, with the digits that tell them apart."""
        pairs = [(self.show(what, value, n), self.show(what, other, n)) for n in range(4, 10)]
        return next((pair for pair in pairs if pair[0] != pair[1]), pairs[0])

    def label(self, name: str, kind: u.Kind | None = None) -> str:
        """An axis label, such as `Steam flow [t/h]`."""
        unit = self.unit(kind or name)
        words = name.replace("_", " ").replace(".", " ").capitalize()
        return f"{words} [{unit}]" if unit else words


def missing_unit_notes(
    values: Mapping[str, Any], typed: Iterable[tuple[str, u.Kind, Any]], error: str
) -> str:
    """Sentences to add to an error, for each bare number that it quotes in another unit."""
    notes, display = [], Display.of(values)
    for name, kind, value in typed:
        is_bare = re.fullmatch(r"[\d.]*[1-9][\d.]*(e[-+]?\d+)?", str(value).strip())
        word = name.rpartition(".")[2].removesuffix("_flow")
        is_converted = display.unit(kind) != kind.unit
        if is_bare and is_converted and word in error and "bare number" not in error:
            notes.append(f" {name} = {float(value):g} has no unit, so it was taken in {kind.unit}.")
    return "".join(notes)
