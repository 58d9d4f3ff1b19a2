"""What every property set offers, and the correlations that they share."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from numpy.polynomial import Polynomial, polynomial as series

from msf_pyomo.properties.algebra import KELVIN, Number, exp, log, polynomial


def vapor_pressure(t: Number) -> Number:
    """The vapour pressure of pure water in kPa, from 0 to 200 °C.

    This is Hyland and Wexler's form (Sharqawy et al. 2010).
    """
    kelvin = t + KELVIN
    powers = polynomial(kelvin, (1.3914993, -4.8640239e-2, 4.1764768e-5, -1.4452093e-8))
    return 1e-3 * exp(powers - 5800.2206 / kelvin + 6.5459673 * log(kelvin))


def saturation_temperature(p: Number) -> Number:
    """The inverse of `vapor_pressure`, for floats and arrays: Newton's method on its logarithm."""
    t = 100.0 + 0 * p
    for _ in range(12):
        t = t + np.log(p / vapor_pressure(t)) / pressure_slope(t) * vapor_pressure(t)
    return t if np.ndim(t) else float(t)


def pressure_slope(t: Number) -> Number:
    """The slope of `vapor_pressure` in kPa/K, by a central difference."""
    return (vapor_pressure(t + 1e-3) - vapor_pressure(t - 1e-3)) / 2e-3


def water_latent_heat(t: Number) -> Number:
    """The latent heat of pure water in kJ/kg, from 0 to 200 °C (Sharqawy et al. 2010)."""
    return polynomial(t, (2501.0, -2.369, 2.678e-4, -8.103e-6, -2.079e-8))


class HeatCapacity:
    """A heat capacity that is a polynomial in t and S, with the enthalpy that it implies.

    It is given as one polynomial in t for each power of S. Integrating it here, from 0 °C, keeps
    dh/dt = cp exact.
    """

    def __init__(self, by_salinity: Sequence[Polynomial]) -> None:
        width = max(len(term.coef) for term in by_salinity)
        table = np.array([np.pad(term.coef, (0, width - len(term.coef))) for term in by_salinity])
        enthalpy = series.polyint(table, axis=1)
        self.heat_capacity = table.tolist()
        self.enthalpy = enthalpy.tolist()
        self.enthalpy_slope = series.polyder(enthalpy, axis=0).tolist()


def _surface(t: Number, s: Number, table: list[list[float]]) -> Number:
    if isinstance(s, int | float) and s == 0:  # pure water
        return polynomial(t, table[0])
    return polynomial(s, [polynomial(t, row) for row in table])


class PropertySet(ABC):
    """The properties of brine and its vapour, at temperature `t` (°C) and salinity `s` (g/kg).

    Each method takes floats, NumPy arrays and Pyomo expressions alike. For a set of your own,
    derive a class from `Sharqawy`, override what differs, and pass it to `Plant.extend`.

    Attributes
    ----------
    name : str
        What messages call the set.
    temperature_range, salinity_range : tuple of float
        Where its correlations hold, in °C and g/kg.
    """

    name: ClassVar[str] = "extension's"
    temperature_range: ClassVar[tuple[float, float]] = (0.0, 180.0)
    salinity_range: ClassVar[tuple[float, float]] = (0.0, 160.0)
    _heat_capacity: ClassVar[HeatCapacity]

    def density(self, t: Number, s: Number) -> Number:
        """The density in kg/m³, 0 to 180 °C and 0 to 160 g/kg (Sharqawy et al. 2010)."""
        x = 1e-3 * s
        water = polynomial(t, (999.9, 2.034e-2, -6.162e-3, 2.261e-5, -4.657e-8))
        return water + x * polynomial(t, (802.0, -2.001, 1.677e-2 - 1.613e-5 * x, -3.060e-5))

    def heat_capacity(self, t: Number, s: Number) -> Number:
        """The heat capacity in kJ/(kg K)."""
        return _surface(t, s, self._heat_capacity.heat_capacity)

    def enthalpy(self, t: Number, s: Number) -> Number:
        """The liquid's enthalpy in kJ/kg, from 0 °C."""
        return _surface(t, s, self._heat_capacity.enthalpy)

    def enthalpy_slope(self, t: Number, s: Number) -> Number:
        """The enthalpy's slope by salinity, in kJ/kg for each g/kg."""
        return _surface(t, s, self._heat_capacity.enthalpy_slope)

    def latent_heat(self, t: Number) -> Number:
        """The latent heat of the vapour that condenses in the stages, in kJ/kg."""
        return water_latent_heat(t)

    def steam_latent_heat(self, t: Number) -> Number:
        """The latent heat of the heating steam, in kJ/kg."""
        return self.latent_heat(t)

    def vapor_enthalpy(self, t: Number) -> Number:
        """The enthalpy of saturated vapour in kJ/kg, from liquid at 0 °C."""
        return self.enthalpy(t, 0) + water_latent_heat(t)

    @abstractmethod
    def boiling_point_elevation(self, t: Number, s: Number) -> Number:
        """How much hotter than pure water the brine boils, in K."""
