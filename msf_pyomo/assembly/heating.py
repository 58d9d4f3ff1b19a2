"""The heater's part of a flowsheet: a simple heater, or a detailed one with its spray circuit."""

from collections.abc import Mapping
from typing import Any

from pyomo.environ import Expression, Reference, Var
from pyomo.network import Arc

from msf_pyomo.plant import resolved
from msf_pyomo.plant.plant import Plant
from msf_pyomo.properties import PropertySet, correlations
from msf_pyomo.properties.base import vapor_pressure
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.unit_models.base import CELSIUS, PRESSURE, Time, evaluate
from msf_pyomo.unit_models.brine_heater import BrineHeater
from msf_pyomo.unit_models.desuperheater import Desuperheater
from msf_pyomo.unit_models.detailed_heater import DetailedHeater
from msf_pyomo.unit_models.junctions import Splitter


def add_heater(fs: Any, plant: Plant, properties: PropertySet) -> None:
    """Add `fs.heater`, and its quantities under their own names."""
    shared = {"properties": properties, "parameters": resolved.heater(plant)}
    if q.has_detailed_heater(plant):
        fs.heater = DetailedHeater(**shared)
        _add_spray_circuit(fs, shared)
    else:
        fs.heater = BrineHeater(**shared, formulation=resolved.setting(plant, "design.formulation"))
    heater = fs.heater
    variables = {
        "steam_flow": heater.steam_flow,
        "steam_temperature": heater.steam_temperature,
        "top_brine_temperature": heater.tube_temperature,
        "heater_duty": heater.duty,
    }
    if heater.component("tube_velocity") is not None:
        variables["heater_tube_velocity"] = heater.tube_velocity
    if q.has_detailed_heater(plant):
        present = [name for name in q.DETAILED_HEATER if heater.component(name) is not None]
        variables |= {name: heater.component(name) for name in present}
        variables |= {"heater_pressure": heater.pressure, "spray_flow": fs.desuperheater.spray_flow}
    if q.is_heater_alone(plant):
        inlet = heater.tube_inlet
        members = inlet.flow, inlet.temperature, inlet.salinity
        variables.update(zip(q.HEATER_INLET, members, strict=True))
    for name, variable in variables.items():
        if variable.ctype is Var:
            fs.add_component(name, Reference(variable[:]))
        else:  # pyomo.dae would leave a reference to an expression empty at the new times
            fs.add_component(
                name, Expression(fs.time, rule=lambda _, t, source=variable: source[t])
            )

    @fs.Expression(fs.time)
    def steam_pressure(b: Any, t: Time) -> Any:
        return evaluate(vapor_pressure, PRESSURE, b.steam_temperature[t])

    @fs.Expression(fs.time)
    def scale_index(b: Any, t: Time) -> Any:
        outlet = b.heater.tube_outlet
        return evaluate(correlations.scale_index, 1, outlet.temperature[t], outlet.salinity[t])


def _add_spray_circuit(fs: Any, shared: Mapping[str, Any]) -> None:
    fs.desuperheater = Desuperheater(**shared)
    fs.spray_splitter = Splitter(properties=shared["properties"], outlets=("spray", "returned"))
    fs.steam_arc = Arc(source=fs.desuperheater.outlet, destination=fs.heater.steam_inlet)
    fs.condensate_arc = Arc(source=fs.heater.condensate_outlet, destination=fs.spray_splitter.inlet)
    fs.spray_arc = Arc(source=fs.spray_splitter.spray, destination=fs.desuperheater.spray)

    @fs.Constraint(fs.time)
    def spray_supply(b: Any, t: Time) -> Any:
        return b.desuperheater.spray_available[t] == b.heater.condensate_flow[t]

    @fs.Constraint(fs.time)
    def steam_supply(b: Any, t: Time) -> Any:
        return b.desuperheater.supply_pressure[t] == b.heater.max_pressure


def is_detailed(fs: Any) -> bool:
    """Whether a flowsheet has the detailed heater."""
    return fs.component("desuperheater") is not None


def steam_demand(fs: Any) -> Any:
    """The steam flow that a valve or a controller sets. A detailed heater may take less."""
    return fs.heater.steam_demand if is_detailed(fs) else fs.heater.steam_flow


def steam_ceiling(fs: Any, t: Time) -> Any:
    """The hottest that steam can condense, in °C: as hot as its supply, or as the model allows.

    None for a detailed heater with no supply, which has the pressure of its shell for a limit.
    """
    if (supply := fs.component(q.SUPPLY)) is not None:
        return supply[t] / CELSIUS
    return None if is_detailed(fs) else q.INPUTS["steam_temperature"].high
