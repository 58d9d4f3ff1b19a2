"""Heat transfer across a tube from first principles: the film inside, the wall, the condensate.

Each resistance is in m² K/kW on the tube's outer area.
"""

from msf_pyomo.properties import steam
from msf_pyomo.properties.algebra import KELVIN, Number, exp, log, polynomial, power
from msf_pyomo.properties.base import PropertySet, vapor_pressure, water_latent_heat

_GRAVITY = 9.80665
_TRANSITION = 2300.0  # the least Reynolds number: slower flows are given its transfer
_END_LOSSES = 1.5  # velocity heads: a half on entering a tube, and one on leaving it
_LEAST_FLUX = 0.05  # kW/m²: at a smaller flux, the condensate's film is taken to thin no further


def viscosity(t: Number, s: Number) -> Number:
    """The viscosity in Pa s, 0 to 180 °C and 0 to 150 g/kg (Sharqawy et al. 2010)."""
    x, water = 1e-3 * s, 4.2844e-5 + 1 / (0.157 * (t + 64.993) ** 2 - 91.296)
    linear = polynomial(t, (1.541, 1.998e-2, -9.52e-5))
    return water * (1 + x * (linear + x * polynomial(t, (7.974, -7.561e-2, 4.724e-4))))


def conductivity(t: Number, s: Number) -> Number:
    """The thermal conductivity in kW/(m K), 0 to 180 °C and 0 to 160 g/kg.

    The correlation is Jamieson and Tudhope's, in Sharqawy et al. 2010.
    """
    kelvin = t + KELVIN
    subcritical = (1 - kelvin / (647 + 0.03 * s)) ** 0.333
    return 1e-6 * (240 + 2e-4 * s) * exp((2.3 - (343.5 + 0.037 * s) / kelvin) * subcritical)


def _at_least_turbulent(reynolds: Number) -> Number:
    """The larger of a Reynolds number and `_TRANSITION`, smoothly."""
    return ((reynolds / _TRANSITION) ** 4 + 1) ** 0.25 * _TRANSITION


def _inverse_root_friction(reynolds: Number) -> Number:
    return 0.79 * log(reynolds) - 1.64


def pressure_drop(
    water: PropertySet, t: Number, s: Number, velocity: Number, inner: Number, length: Number
) -> Number:
    """The pressure drop of one pass in kPa: (f L / d + 1.5) ρ v² / 2.

    The friction factor f is Petukhov's, and the 1.5 is for the losses at the two ends.
    """
    density = water.density(t, s)
    reynolds = _at_least_turbulent(density * velocity * inner / viscosity(t, s))
    heads = length / inner / _inverse_root_friction(reynolds) ** 2 + _END_LOSSES
    return 1e-3 * heads * density * velocity**2 / 2


def inside_resistance(
    water: PropertySet, t: Number, s: Number, velocity: Number, inner: Number, outer: Number
) -> Number:
    """Gnielinski: Nu = (f/8) (Re - 1000) Pr / (1 + 12.7 sqrt(f/8) (Pr^(2/3) - 1)).

    The friction factor is Petukhov's for a smooth tube, f = (0.79 ln Re - 1.64)^-2.
    """
    mu, k = viscosity(t, s), conductivity(t, s)
    reynolds = _at_least_turbulent(water.density(t, s) * velocity * inner / mu)
    prandtl = water.heat_capacity(t, s) * mu / k
    root = 8**-0.5 / _inverse_root_friction(reynolds)
    nusselt = root**2 * (reynolds - 1000) * prandtl / (1 + 12.7 * root * (prandtl ** (2 / 3) - 1))
    return outer / (nusselt * k)


def wall_resistance(metal: Number, inner: Number, outer: Number) -> Number:
    """d_o ln(d_o / d_i) / 2k, for a conductivity in kW/(m K)."""
    return outer * log(outer / inner) / (2 * metal)


def condensing_resistance(
    water: PropertySet, t: Number, flux: Number, outer: Number, rows: Number, gas_factor: Number
) -> Number:
    """Nusselt: h = 0.725 (ρ (ρ - ρ_v) g λ k³ / (μ d ΔT))^(1/4), times rows^(-1/6) and gas_factor.

    The film's own drop is ΔT = flux / h, which makes h explicit in the flux, in kW/m².
    """
    liquid, vapor = water.density(t, 0), 1 / steam.volume(t, vapor_pressure(t))
    drainage = liquid * (liquid - vapor) * _GRAVITY / (viscosity(t, 0) * outer)
    single = 0.725 * (drainage * water_latent_heat(t) * conductivity(t, 0) ** 3) ** 0.25
    return power(flux, 1 / 3, _LEAST_FLUX) / (single * rows ** (-1 / 6) * gas_factor) ** (4 / 3)
