"""Arithmetic that works on floats, arrays and Pyomo expressions alike."""

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

Number = Any  # a float, an array or a Pyomo expression
KELVIN = 273.15
KCAL = 4.1868  # kJ


def _is_pyomo(x: Number) -> bool:
    return hasattr(x, "is_expression_type")


def _pyomo() -> Any:
    """Look up Pyomo, which is loaded if an expression exists. Importing it here would be slow."""
    return sys.modules["pyomo.core.expr"]


def exp(x: Number) -> Number:
    """e to the x."""
    return _pyomo().exp(x) if _is_pyomo(x) else np.exp(x)


def log(x: Number) -> Number:
    """Natural logarithm."""
    return _pyomo().log(x) if _is_pyomo(x) else np.log(x)


def fahrenheit(t: Number) -> Number:
    """°F from °C."""
    return 1.8 * t + 32


def polynomial(x: Number, coefficients: Sequence[Number]) -> Number:
    """c0 + c1 x + c2 x² + ..., by Horner's rule."""
    total = coefficients[-1]
    for coefficient in reversed(coefficients[:-1]):
        total = coefficient + x * total
    return total


def power(x: Number, exponent: Number, width: float = 1e-4) -> Number:
    """|x| to a fractional power, rounded off within `width` of zero so that it has a slope."""
    return (x**2 + width**2) ** (exponent / 2)


def signed_root(x: Number, width: float) -> Number:
    """sign(x) sqrt(|x|), turning linear within `width` of zero."""
    return x * power(x, -0.5, width)


def ramp(x: Number, width: float) -> Number:
    """max(x, 0): twice differentiable, and exact wherever |x| exceeds `width`."""
    size = abs(x)
    inside = width - size
    return (x + size) / 2 + (inside + abs(inside)) ** 3 / (48 * width**2)


def clip(x: Number, low: Number, high: Number, width: float) -> Number:
    """x kept between two bounds, with the corners of `ramp`."""
    return low + ramp(x - low, width) - ramp(x - high, width)
