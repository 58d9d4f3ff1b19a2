"""Steam, saturated or superheated, at temperature `t` (°C) and pressure `p` (kPa).

Each function is an ideal gas with a second and a third virial term. The coefficients are
least-squares fits to IAPWS-IF97, from saturation at 5 to 150 °C up to 250 °C, where they are
within 0.06 %.
"""

from msf_pyomo.properties.algebra import KELVIN, Number, polynomial
from msf_pyomo.properties.base import vapor_pressure

SATURATION_RANGE = (5.0, 150.0)
HOTTEST = 250.0
_GAS_CONSTANT = 0.461526  # kJ/(kg K)


def _departure(t: Number, p: Number, coefficients: tuple[float, float, float]) -> Number:
    cold, bar = 373.15 / (t + KELVIN), p / 100
    first, second, third = coefficients
    return bar * (first * cold**4 + second * cold**9 + third * bar * cold**16)


def volume(t: Number, p: Number) -> Number:
    """The specific volume in m³/kg."""
    compressibility = 1 + _departure(t, p, (-0.01301481, -0.00130303, -0.0010418))
    return compressibility * _GAS_CONSTANT * (t + KELVIN) / p


def enthalpy(t: Number, p: Number) -> Number:
    """The enthalpy in kJ/kg, from liquid water at 0 °C."""
    ideal = polynomial(t, (2501.0843, 1.8547621, 2.036864e-4))
    return ideal + _departure(t, p, (-12.198414, 0.28260545, -0.8866976))


def saturated_enthalpy(t: Number) -> Number:
    """The enthalpy of dry saturated steam in kJ/kg."""
    return enthalpy(t, vapor_pressure(t))
