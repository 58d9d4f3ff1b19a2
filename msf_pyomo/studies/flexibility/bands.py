"""Bands and ranges, and how to put them into words."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from msf_pyomo.quantities.display import Display, figure
from msf_pyomo.quantities.units import Kind, difference


class Band(NamedTuple):
    """The values within `half_band` of `nominal`."""

    nominal: float
    half_band: float


class Scale(NamedTuple):
    """Puts an output's `middle` at 0, and the ends of its range at -1 and 1."""

    low: float
    middle: float
    high: float

    def scaled(self, values: Any) -> Any:
        """The values on this scale. A side without an end is scaled like the other."""
        sides = np.array([self.middle - self.low, self.high - self.middle])
        below, above = np.where(np.isinf(sides), sides[::-1], sides)
        return (values - self.middle) / np.where(values < self.middle, below, above)


@dataclass(frozen=True)
class Wording:
    """Shows values in display units. `kinds` has the names that the vocabulary does not."""

    display: Display
    kinds: Mapping[str, Kind]

    def kind(self, name: str) -> Kind:
        """What a name measures."""
        return self.kinds.get(name) or self.display.kind(name)

    def show(self, name: str, value: float) -> str:
        """A value with its unit."""
        return self.display.show(self.kind(name), value)

    def band(self, name: str, band: Band) -> str:
        """Such as `30 °C ± 5 K`."""
        kind = self.kind(name)
        half = figure(self.display.convert_change(kind, band.half_band))
        unit = self.display.unit(kind)
        unit = difference(kind).unit if unit == kind.unit else unit
        return f"{self.show(name, band.nominal)} ± {half} {unit}".rstrip()

    def point(self, values: Any) -> str:
        """Some values by name."""
        return ", ".join(f"{name} = {self.show(name, value)}" for name, value in values.items())

    def breach(self, name: str, side: str, limit: float) -> str:
        """An output past one end of its range."""
        return f"{name} {'below' if side == 'min' else 'above'} {self.show(name, limit)}"
