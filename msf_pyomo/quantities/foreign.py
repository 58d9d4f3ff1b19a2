"""Quantities and units of a Pint registry that is not ours: a user's, or Pyomo's."""

from typing import Any

from msf_pyomo.errors import InputError

_BASE = {"[mass]": "kg", "[length]": "m", "[time]": "s", "[temperature]": "K"}


def is_quantity(value: object) -> bool:
    """Whether a value is a Pint quantity."""
    return hasattr(value, "magnitude") and hasattr(value, "dimensionality")


def in_base_units(value: Any) -> tuple[float, str]:
    """The number and the unit in kg, m, s and K. A temperature counts as a difference."""
    powers = dict(value.dimensionality)
    if not powers.keys() <= _BASE.keys() or any(power % 1 for power in powers.values()):
        raise InputError("has a unit that is not made of mass, length, time and temperature")
    target = " * ".join(f"{_BASE[name]} ** {power}" for name, power in powers.items())
    number = (value - type(value)(0, value.units)).m_as(target)
    return float(number), " ".join(f"{_BASE[name]}{int(power)}" for name, power in powers.items())


def as_text(value: Any, is_temperature: bool) -> str:
    """A Pint quantity as a user might have typed it. Its own registry says what its unit means."""
    if getattr(value.magnitude, "shape", ()):
        raise InputError("is an array, not one number")
    if is_temperature and dict(value.dimensionality) == {"[temperature]": 1}:
        if "delta_" in str(value.units):
            raise InputError("is a temperature difference, not a temperature")
        return f"{value.m_as('degC'):.15g} degC"
    number, unit = in_base_units(value)
    return f"{number:.15g} {unit or 'kg/kg'}"
