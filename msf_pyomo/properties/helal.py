"""Helal's correlations, as eq. 28 to 33 of the Rosso-plant study give them."""

from numpy.polynomial import Polynomial

from msf_pyomo.properties.algebra import KCAL, KELVIN, Number, log, polynomial
from msf_pyomo.properties.base import HeatCapacity, PropertySet

_F = Polynomial([32.0, 1.8])
_WATER = KCAL * Polynomial([1.001183, -6.1666652e-5, 1.3999989e-7, 1.3333336e-9])(_F)  # eq. 28
_PER_WEIGHT_PERCENT = 0.011311 - 1.146e-5 * _F  # eq. 29


class Helal(PropertySet):
    """Helal's correlations, as the Rosso-plant study prints them.

    The study states neither units nor ranges, so the ranges here are assumed. Its enthalpy, cp·t,
    disagrees with dh/dt = cp, so the heat capacity is integrated instead. It has no density, so
    Sharqawy's is used.
    """

    name = "helal"
    temperature_range = (10.0, 130.0)
    salinity_range = (0.0, 120.0)
    _heat_capacity = HeatCapacity([_WATER, -0.1 * _PER_WEIGHT_PERCENT * _WATER])

    def vapor_enthalpy(self, t: Number) -> Number:
        """The enthalpy of saturated vapour in kJ/kg (eq. 30)."""
        return KCAL * polynomial(t, (596.912, 0.46694, -0.000460256))

    def latent_heat(self, t: Number) -> Number:
        """The vapour's enthalpy less the liquid's."""
        return self.vapor_enthalpy(t) - self.enthalpy(t, 0)

    def boiling_point_elevation(self, t: Number, s: Number) -> Number:
        """The boiling-point elevation in K (eq. 33)."""
        kelvin = t + KELVIN
        c = 19.819 * s / (1000 - s)
        inverse = polynomial(c, (565.757, -337.178, 32.681))
        constant = polynomial(c, (-9.81559, 6.41981, -0.55368))
        logarithmic = polynomial(c, (1.54739, -0.922753, 0.079022))
        bracket = inverse / kelvin + constant + logarithmic * log(kelvin)
        return c * kelvin**2 * bracket / polynomial(kelvin, (266919.6, -379.669, 0.334169))
