"""Seawater correlations reviewed by Sharqawy, Lienhard and Zubair (2010)."""

from numpy.polynomial import Polynomial

from msf_pyomo.properties.algebra import KELVIN, Number, polynomial
from msf_pyomo.properties.base import HeatCapacity, PropertySet

_KELVIN = Polynomial([KELVIN, 1.0])


class Sharqawy(PropertySet):
    """The default set. The boiling-point elevation sets its salinity range."""

    name = "sharqawy"
    temperature_range = (0.0, 180.0)
    salinity_range = (0.0, 120.0)
    _heat_capacity = HeatCapacity(
        [
            Polynomial([5.328, -6.913e-3, 9.6e-6, 2.5e-9])(_KELVIN),
            Polynomial([-9.76e-2, 7.351e-4, -1.927e-6, 1.666e-9])(_KELVIN),
            Polynomial([4.04e-4, -3.15e-6, 8.23e-9, -7.125e-12])(_KELVIN),
        ]
    )

    def boiling_point_elevation(self, t: Number, s: Number) -> Number:
        """The boiling-point elevation in K, from 0 to 200 °C and 0 to 120 g/kg."""
        x = 1e-3 * s
        linear = polynomial(t, (6.56, 5.267e-2, 1.536e-4))
        return x * (linear + x * polynomial(t, (17.95, 0.2823, -4.584e-4)))
