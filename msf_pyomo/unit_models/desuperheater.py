"""The desuperheater before the brine heater."""

from typing import Any

from idaes.core import declare_process_block_class
from pyomo.network import Port

from msf_pyomo.properties import steam
from msf_pyomo.properties.algebra import clip
from msf_pyomo.unit_models.base import (
    CELSIUS,
    ENTHALPY,
    FLOW,
    PRESSURE,
    SALINITY,
    MsfUnitData,
    Time,
    Unit,
    evaluate,
)

Desuperheater: Any


@declare_process_block_class("Desuperheater")
class DesuperheaterData(MsfUnitData):
    """Sprays condensate into superheated steam, to saturate it at the shell's pressure.

    It holds nothing. The spray is at most `spray_available`, so without the condensate pump the
    steam stays superheated. The shell draws `outlet`, and the supply makes up the difference.
    """

    def build(self) -> None:
        """Mass, salt and energy, and the spray that saturates."""
        super().build()
        self.add_parameter("superheat_temperature", CELSIUS)
        self.add_variable("supply_pressure", PRESSURE, "of the superheated steam")
        self.add_stream("spray")
        self.add_variable("supply_flow", FLOW, "superheated steam")
        self.add_variable("spray_available", FLOW, "condensate that the pump delivers")
        self.add_variable("saturation_temperature", CELSIUS, "in the shell")
        self.add_variable("flow", FLOW, "steam to the shell")
        self.add_variable("steam_enthalpy", ENTHALPY, "of the steam to the shell")
        self.add_variable("salt", FLOW * SALINITY, "carried to the shell")
        self.outlet = Port(
            initialize={
                "flow": self.flow,
                "enthalpy": self.steam_enthalpy,
                "salt": self.salt,
                "saturation_temperature": self.saturation_temperature,
            }
        )

        @self.Expression(self.times)
        def supplied(b: Unit, t: Time) -> Any:
            """The enthalpy of the superheated steam."""
            state = b.superheat_temperature / CELSIUS, b.supply_pressure[t] / PRESSURE
            return steam.enthalpy(*state) * ENTHALPY

        @self.Expression(self.times)
        def cooling(b: Unit, t: Time) -> Any:
            """What a kilogram of spray takes from the supply."""
            return b.supplied[t] - b.enthalpy(b.spray_temperature[t], b.spray_salinity[t])

        @self.Expression(self.times)
        def spray_share(b: Unit, t: Time) -> Any:
            """Of the outlet: what saturates it, or what there is."""
            dry = evaluate(steam.saturated_enthalpy, ENTHALPY, b.saturation_temperature[t])
            most = b.spray_available[t] / (abs(b.flow[t]) + 1e-3 * FLOW)
            return clip((b.supplied[t] - dry) / b.cooling[t], 0, most, 1e-4)

        @self.Constraint(self.times)
        def spray_control(b: Unit, t: Time) -> Any:
            return b.spray_flow[t] == b.spray_share[t] * b.flow[t]

        @self.Constraint(self.times)
        def mass_balance(b: Unit, t: Time) -> Any:
            return b.supply_flow[t] == b.flow[t] - b.spray_flow[t]

        @self.Constraint(self.times)
        def salt_balance(b: Unit, t: Time) -> Any:
            return b.salt[t] == b.spray_flow[t] * b.spray_salinity[t]

        @self.Constraint(self.times)
        def energy_balance(b: Unit, t: Time) -> Any:
            """For each kilogram of the outlet, so that it holds at zero flow too."""
            return b.steam_enthalpy[t] == b.supplied[t] - b.spray_share[t] * b.cooling[t]
