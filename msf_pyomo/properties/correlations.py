"""Temperature losses, the `helal` heat transfer, outflow and scale.

Equation numbers are those of the Rosso-plant study (see docs/sources.md). Its correlations were
fitted in English units, which it omits; the conversions are made here.
"""

import math

from msf_pyomo.properties.algebra import (
    KCAL,
    Number,
    clip,
    exp,
    fahrenheit,
    log,
    polynomial,
    power,
    ramp,
    signed_root,
)

_INCH, _FOOT = 0.0254, 0.3048
_BTU_COEFFICIENT = 4.8857 * KCAL / 3600  # kW/(m² K) in one Btu/(h ft² °F), as eq. 36 has it
VELOCITY_RANGE = (0.5, 4.0)  # m/s, assumed: turbulent flow in condenser tubes
_CONVECTION = 0.1  # m/s, assumed: natural convection in brine at rest is about as good as this
_FLOODED = 100.0  # kg/(s m), assumed: half of a usual shell load
LARGEST_ALLOWANCE = 10.0  # K, assumed: three times a cold stage's usual drop


def non_equilibrium_allowance(t: Number, drop: Number, level: Number, loading: Number) -> Number:
    """How far the pool stays above equilibrium, K (eq. 34).

    `t` is the vapour's temperature, `drop` the brine's fall in the stage (K), `level` the pool's
    depth (m), and `loading` the brine flow for each metre of width (kg/(s m)). The printed
    `+ 32` on the drop is doubtful, but it keeps the root defined as the drop passes zero.

    In a pool flooded to over a metre, the loading counts as no less than `_FLOODED`. Otherwise the
    square root of a small inflow would lower the pressure so fast as to draw in ever more brine.

    The allowance is capped, since it grows without bound at low temperatures, which would give a
    hot pool's equations a second solution near freezing.
    """
    loading = loading + ramp(_FLOODED * clip(2 * level - 2.1, 0, 1, 0.1) - loading - 1, 1.0)
    depth = power(level / _INCH, 1.1)
    flux = power(3600 * 0.6706e-3 * loading, 0.5)
    allowance = 195.556 * depth * flux / (power(fahrenheit(drop), 0.25) * fahrenheit(t) ** 2.5)
    return allowance - ramp(allowance - LARGEST_ALLOWANCE, 1.0)


def lior_allowance(
    t: Number, drop: Number, level: Number, loading: Number, length: Number
) -> Number:
    """Lior's non-equilibrium allowance, K: (N / (ΔT/2 + N))^(0.3281 L) (ΔT/2 + N).

    N = 0.9784^T 15.7378^H 1.3777^(V / 1e6) is the allowance of a stage 10 ft long. `t` is the
    pool's temperature, V the `loading` in kg/(h m), and `length` is in m. N grows without bound in
    a pool that backs up, so it is capped; and a drop below zero counts as none.
    """
    exponent = (
        math.log(0.9784) * t + math.log(15.7378) * level + math.log(1.3777) * 3.6e-3 * loading
    )
    cap = math.log(LARGEST_ALLOWANCE)
    standard = exp(exponent - ramp(exponent - cap, 0.1))
    superheat = ramp(drop, 0.1) / 2 + standard
    return (standard / superheat) ** (0.3281 * length) * superheat


def levelled_off(depth: Number, most: Number) -> Number:
    """A depth as it is up to `most`, and beyond that levelling off smoothly, 0.1 m higher."""
    return depth - ramp(depth - most - 0.1, 0.1)


def demister_loss(t: Number) -> Number:
    """Saturation temperature lost across demister and bundle, K (eq. 35)."""
    return exp(1.885 - 0.02063 * fahrenheit(t)) / 1.8


def clean_resistance(
    condensing: Number, brine: Number, velocity: Number, diameter: Number
) -> Number:
    """The resistance of the films inside and outside a clean tube, m² K/kW (eq. 36 to 38).

    The inside film is in an English-unit form that is unverified against any source: as printed
    in SI, it gives 13 % less transfer. The third term of the outside film has the square that the
    Rosso-plant study dropped.
    """
    speed = _CONVECTION + ramp(power(velocity, 1) - _CONVECTION, _CONVECTION / 4)
    inside = (diameter / _INCH) ** 0.2 / ((160 + 1.92 * fahrenheit(brine)) * (speed / _FOOT) ** 0.8)
    outside = polynomial(
        fahrenheit(condensing),
        (0.1024768e-2, -0.7473939e-5, 0.999077e-7, -0.430046e-9, 0.6206744e-12),
    )
    return (inside + outside) / _BTU_COEFFICIENT


def free_outflow(level: Number) -> Number:
    """sqrt(L): the flow through an open outlet, over that at a level of one metre."""
    return signed_root(level, 1e-3)


def scale_index(t: Number, s: Number) -> Number:
    """log10 of anhydrite's saturation ratio in concentrated standard seawater.

    A least-squares fit to PHREEQC's Pitzer model, within 0.006 from 30 to 120 g/kg and from 40 to
    160 °C.
    """
    heat, salt = t / 100, power(s / 100, 1)
    activity = polynomial(heat, (0.4283, -0.0682)) * log(salt)
    strength = polynomial(heat, (0.2957, 0.1189, -0.1604)) * salt
    return polynomial(heat, (-0.9501, 1.1512, -0.0842)) + activity + strength
