"""What a plant costs to run and to build, as components of the flowsheet."""

from typing import Any

from pyomo.environ import Block, Var, units

from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.schema import declared
from msf_pyomo.properties.algebra import KELVIN
from msf_pyomo.quantities import units as u
from msf_pyomo.unit_models.base import (
    AREA,
    CELSIUS,
    KG,
    METRE,
    PLAIN,
    POWER,
    PRESSURE,
    SECOND,
    Time,
)

_KILOJOULE = POWER * SECOND
_YEAR = 365.25 * 86400 * SECOND
_UNITS = {
    u.ENERGY_PRICE: 1 / _KILOJOULE,
    u.AREA_PRICE: 1 / AREA,
    u.MASS_PRICE: 1 / KG,
    u.PRESSURE_DIFFERENCE: PRESSURE,
    u.TEMPERATURE: CELSIUS,
    u.RATIO: PLAIN,
}


def add_costs(fs: Any, plant: Plant, numbers: dict[str, float]) -> None:
    """Add `fs.costs`, `fs.operating_cost[t]` and whatever else the plant's prices allow."""
    fs.costs = costs = Block()
    for name, value in numbers.items():
        unit = _UNITS[declared(f"costs.{name}").kind]
        costs.add_component(name, Var(initialize=value, units=units.get_units(unit)))
        costs.component(name).fix()
    _add_pumping(fs, plant)
    has_turbine = "turbine_efficiency" in numbers
    if has_turbine:

        @fs.Expression(fs.time)
        def forgone_power(b: Any, t: Time) -> Any:
            """η Q (1 - T_condenser / T_steam)."""
            lift = b.steam_temperature[t] - costs.condenser_temperature
            carnot = lift / (b.steam_temperature[t] + KELVIN * CELSIUS)
            return costs.turbine_efficiency * b.heater_duty[t] * carnot

    @fs.Expression(fs.time)
    def operating_cost(b: Any, t: Time) -> Any:
        power = b.pumping_power[t] + b.forgone_power[t] if has_turbine else b.pumping_power[t]
        return (
            costs.steam_price * b.steam_flow[t]
            + costs.electricity_price * power
            + costs.chemicals_price * b.makeup_flow[t]
        )

    if "surface_price" in numbers:

        @fs.Expression(fs.time)
        def capital_cost(b: Any, _: Time) -> Any:
            surface = sum(unit.area for unit in (b.heater, *b.stage.values()))
            return surface * costs.surface_price * costs.capital_charge / _YEAR

        @fs.Expression(fs.time)
        def water_cost(b: Any, t: Time) -> Any:
            return (b.operating_cost[t] + b.capital_cost[t]) / b.distillate_flow[t]


def _add_pumping(fs: Any, plant: Plant) -> None:
    stages, recovery = list(fs.stage.values()), plant["recovery.stages"]
    # The recycle pump drives all that passes the heater, make-up included.
    pumped = {"seawater": fs.intake.outlet, "recycle": fs.heater.tube_inlet}
    pumped |= {"blowdown": fs.brine_splitter.blowdown, "distillate": stages[-1].distillate_outlet}
    tubes = {}
    if plant.get("costs.pumping") == "friction":
        tubes = {"seawater": stages[recovery:], "recycle": [*stages[:recovery], fs.heater]}

    def rise(pump: str, t: Time) -> Any:
        drops = (unit.pressure_drop(t) for unit in tubes.get(pump, ()))
        return sum(drops, fs.costs.component(f"{pump}_pump_pressure"))

    @fs.Expression(fs.time)
    def pumping_power(b: Any, t: Time) -> Any:
        """Σ W Δp / (ρ η), all with the last pool's density."""
        work = sum(port.flow[t] * rise(pump, t) for pump, port in pumped.items())
        in_kilowatts = _KILOJOULE / (PRESSURE * METRE**3)
        return work * in_kilowatts / (stages[-1].brine_density[t] * b.costs.pump_efficiency)
