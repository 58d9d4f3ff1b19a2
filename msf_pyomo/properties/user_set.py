"""Checking a property set that a user has written."""

from typing import Any

import numpy as np

from msf_pyomo.errors import InputError
from msf_pyomo.properties.base import PropertySet

# Each method, and what seawater and its vapour can have at 70 °C and 50 g/kg.
PLAUSIBLE = {
    "density": (800.0, 1400.0, "kg/m3"),
    "heat_capacity": (2.0, 6.0, "kJ/(kg K)"),
    "enthalpy": (140.0, 420.0, "kJ/kg, from 0 °C"),
    "enthalpy_slope": (-5.0, 5.0, "kJ/kg for each g/kg"),
    "boiling_point_elevation": (0.0, 10.0, "K"),
    "latent_heat": (1500.0, 3000.0, "kJ/kg"),
    "steam_latent_heat": (1500.0, 3000.0, "kJ/kg"),
    "vapor_enthalpy": (2000.0, 3500.0, "kJ/kg, from liquid at 0 °C"),
}
_OF_VAPOR = ("latent_heat", "steam_latent_heat", "vapor_enthalpy")
_STEP = 1e-3


def evaluated(properties: PropertySet, name: str, t: Any, s: Any) -> Any:
    """Evaluate one property by name. Those of the vapour take no salinity."""
    method = getattr(properties, name)
    return method(t) if name in _OF_VAPOR else method(t, s)


def checked(given: Any) -> PropertySet:
    """Refuse a set that is in other units, or that would not conserve energy in a transient."""
    try:
        properties = (
            given() if isinstance(given, type) and issubclass(given, PropertySet) else given
        )
    except TypeError as error:
        raise InputError(f"properties: {error}.") from None
    if not isinstance(properties, PropertySet):
        raise InputError(
            f"properties = {given!r} is not a property set. Derive a class from "
            "msf_pyomo.properties.Sharqawy, and override what differs."
        )
    for name in ("temperature_range", "salinity_range"):
        if np.shape(getattr(properties, name)) != (2,):
            raise InputError(f"properties: {name} must be a pair (low, high).")
    for name, (low, high, unit) in PLAUSIBLE.items():
        try:
            number = float(evaluated(properties, name, 70.0, 50.0))
        except (AttributeError, TypeError) as error:
            raise InputError(f"properties: {name} cannot be evaluated ({error}).") from None
        if not low <= number <= high:
            raise InputError(
                f"properties: {name} is {number:.4g} at 70 °C and 50 g/kg. It must be in {unit}."
            )
    _check_slopes(properties)
    return properties


def _check_slopes(properties: PropertySet) -> None:
    """Compare the enthalpy's two slopes, as the set states them, with central differences."""
    for t, s in ((30.0, 40.0), (100.0, 70.0)):
        for name, by, (dt, ds) in (("heat_capacity", "t", (1, 0)), ("enthalpy_slope", "s", (0, 1))):
            high, low = (properties.enthalpy(t + h * dt, s + h * ds) for h in (_STEP, -_STEP))
            slope, stated = (high - low) / (2 * _STEP), evaluated(properties, name, t, s)
            if not np.isclose(slope, stated, rtol=1e-3, atol=1e-4):
                raise InputError(
                    f"properties: {name} is {stated:.5g} at {t:g} °C and {s:g} g/kg, but the slope "
                    f"of enthalpy by {by} is {slope:.5g}. Override both, so that they agree."
                )
