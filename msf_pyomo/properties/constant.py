"""Properties that the plant file gives as constants."""

import math

from msf_pyomo.properties.algebra import Number
from msf_pyomo.properties.base import PropertySet, water_latent_heat


class Constant(PropertySet):
    """Properties that do not change with temperature or salinity.

    Parameters
    ----------
    heat_capacity : float
        Of brine and distillate, in kJ/(kg K).
    density : float
        Of brine and distillate, in kg/m³.
    boiling_point_elevation : float
        In K.
    latent_heat, vapor_enthalpy, steam_latent_heat : float, optional
        In kJ/kg. Each follows the steam curve unless it is given.
    """

    name = "constant"
    temperature_range = (0.0, 200.0)
    salinity_range = (0.0, math.inf)

    def __init__(
        self,
        heat_capacity: Number,
        density: Number,
        boiling_point_elevation: Number,
        latent_heat: Number = None,
        vapor_enthalpy: Number = None,
        steam_latent_heat: Number = None,
    ) -> None:
        self._cp = heat_capacity
        self._density = density
        self._elevation = boiling_point_elevation
        self._latent_heat = latent_heat
        self._vapor_enthalpy = vapor_enthalpy
        self._steam_latent_heat = steam_latent_heat

    def density(self, t: Number, s: Number) -> Number:
        """kg/m³."""
        return self._density + 0 * t

    def heat_capacity(self, t: Number, s: Number) -> Number:
        """kJ/(kg K)."""
        return self._cp + 0 * t

    def enthalpy(self, t: Number, s: Number) -> Number:
        """kJ/kg, from 0 °C."""
        return self._cp * t

    def enthalpy_slope(self, t: Number, s: Number) -> Number:
        """Salt changes nothing in this set."""
        return 0 * t

    def boiling_point_elevation(self, t: Number, s: Number) -> Number:
        """K."""
        return self._elevation + 0 * t

    def latent_heat(self, t: Number) -> Number:
        """kJ/kg."""
        return water_latent_heat(t) if self._latent_heat is None else self._latent_heat + 0 * t

    def steam_latent_heat(self, t: Number) -> Number:
        """kJ/kg."""
        given = self._steam_latent_heat
        return water_latent_heat(t) if given is None else given + 0 * t

    def vapor_enthalpy(self, t: Number) -> Number:
        """kJ/kg, from liquid at 0 °C."""
        given = self._vapor_enthalpy
        return super().vapor_enthalpy(t) if given is None else given + 0 * t
