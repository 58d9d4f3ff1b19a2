"""Temperature losses and heat transfer (eq. 34 to 38 of the interior-point paper), and outflow.

The first were fitted in English units, which the paper omits; the conversions are made here.
"""

from msf_pyomo.properties.algebra import (
    KCAL,
    Number,
    exp,
    fahrenheit,
    polynomial,
    power,
    signed_root,
)

_INCH, _FOOT = 0.0254, 0.3048
_BTU_COEFFICIENT = 4.8857 * KCAL / 3600  # kW/(m² K) in one Btu/(h ft² °F), as eq. 36 has it
VELOCITY_RANGE = (0.5, 4.0)  # m/s, assumed: turbulent flow in condenser tubes


def non_equilibrium_allowance(t: Number, drop: Number, level: Number, loading: Number) -> Number:
    """How far the pool stays above equilibrium, K (eq. 34).

    `t` is the vapour's temperature, `drop` the brine's fall in the stage (K), `level` the pool's
    depth (m), and `loading` the brine flow for each metre of width (kg/(s m)). The printed
    `+ 32` on the drop is doubtful, but it keeps the root defined as the drop passes zero.
    """
    depth = power(level / _INCH, 1.1)
    flux = power(3600 * 0.6706e-3 * loading, 0.5)
    return 195.556 * depth * flux / (power(fahrenheit(drop), 0.25) * fahrenheit(t) ** 2.5)


def demister_loss(t: Number) -> Number:
    """Saturation temperature lost across demister and bundle, K (eq. 35)."""
    return exp(1.885 - 0.02063 * fahrenheit(t)) / 1.8


def clean_resistance(
    condensing: Number, brine: Number, velocity: Number, diameter: Number
) -> Number:
    """Of the films inside and outside a clean tube, m² K/kW (eq. 36 to 38).

    The inside film is in its English-unit form: as printed in SI, it gives 13 % less transfer.
    The third term of the outside film has the square that the paper dropped.
    """
    inside = (diameter / _INCH) ** 0.2 / (
        (160 + 1.92 * fahrenheit(brine)) * power(velocity / _FOOT, 0.8)
    )
    outside = polynomial(
        fahrenheit(condensing),
        (0.1024768e-2, -0.7473939e-5, 0.999077e-7, -0.430046e-9, 0.6206744e-12),
    )
    return (inside + outside) / _BTU_COEFFICIENT


def free_outflow(level: Number) -> Number:
    """sqrt(L): the flow through an open outlet, over that at a level of one metre."""
    return signed_root(level, 1e-3)
