"""The keys that say what running and building a plant cost."""

import math
from collections.abc import Iterator

from msf_pyomo.errors import InputError
from msf_pyomo.plant.schema.equipment import defaults, section, stage_values, under
from msf_pyomo.plant.schema.field import Values, choice, number, require, structural, table
from msf_pyomo.quantities import units as u, vocabulary as q

PRICES = ("steam_price", "electricity_price", "chemicals_price")
_RISES = {"seawater": 200.0, "recycle": 600.0, "blowdown": 200.0, "distillate": 400.0}  # kPa
_BESIDES_FRICTION = {"seawater_pump_pressure": 100.0, "recycle_pump_pressure": 250.0}
# Each of these keys is used only if the other is given.
_USED_WITH = {"capital_charge": "surface_price", "condenser_temperature": "turbine_efficiency"}
CAPITAL_KEYS = ("costs.surface_price", "costs.capital_charge")

NUMBERS = {
    "steam_price": number(q.Quantity(u.MASS_PRICE, "of heating steam", -math.inf)),
    "electricity_price": number(q.Quantity(u.ENERGY_PRICE, "of the pumps' electricity", -math.inf)),
    "chemicals_price": number(q.Quantity(u.MASS_PRICE, "of dosing, per mass of make-up")),
    "pump_efficiency": number(q.size(u.RATIO, "of pump and motor together", 1.0), 0.75),
    **{
        f"{pump}_pump_pressure": number(
            q.Quantity(u.PRESSURE_DIFFERENCE, "rise across the pump"), rise
        )
        for pump, rise in _RISES.items()
    },
    "surface_price": number(q.Quantity(u.AREA_PRICE, "of the tubes' surface, installed")),
    "capital_charge": number(
        q.size(u.RATIO, "share of that price that each year of running must pay", 1.0), 0.1
    ),
    "turbine_efficiency": number(
        q.size(u.RATIO, "over Carnot's, at which the steam would have made power", 1.0)
    ),
    "condenser_temperature": number(q.temperature("of that turbine's condenser", 80.0), 40.0),
}
FIELDS = {
    **table("costs", NUMBERS),
    "costs.pumping": structural(
        choice("constant rises, or those plus the tubes' friction", "fixed", "friction")
    ),
}


def parameters(values: Values) -> dict[str, float]:
    """The numbers that the equations take: none, for a plant with no prices."""
    if "costs.steam_price" not in values:
        return {}
    rises = _BESIDES_FRICTION if values.get("costs.pumping") == "friction" else {}
    given = defaults(NUMBERS) | rises | under(values, "costs", NUMBERS)
    return {name: number for name, number in given.items() if _USED_WITH.get(name, name) in given}


def missing(values: Values) -> Iterator[str]:
    """A sentence for each price that is lacking, in a file that has any."""
    for name in PRICES if any(key.startswith("costs.") for key in values) else ():
        if f"costs.{name}" not in values:
            yield f"costs.{name} is missing: write 0 for a cost that does not count."


def check(values: Values) -> None:
    """Refuse costs that lack what they depend on."""
    for name, required in _USED_WITH.items():
        if f"costs.{name}" in values:
            require(values, f"costs.{required}", f"costs.{name} serves only that")
    if values.get("costs.pumping") == "friction":
        why = 'costs.pumping = "friction" needs the size of the tubes of'
        if "heater.tube_length" not in values:
            raise InputError(f"{why} heater.")
        for j, stage in enumerate(stage_values(values), 1):
            if "tube_length" not in stage:
                raise InputError(f"{why} {section(values, j)}.")
