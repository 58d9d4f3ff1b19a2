"""The desuperheater before the brine heater."""

from typing import Any

from pyomo.network import Port

from msf_pyomo.plant.schema.equipment import defaults
from msf_pyomo.properties import steam
from msf_pyomo.properties.algebra import clip, ramp
from msf_pyomo.unit_models import guesses, parameters
from msf_pyomo.unit_models.base import (
    CELSIUS,
    ENTHALPY,
    FLOW,
    PLAIN,
    PRESSURE,
    SALINITY,
    MsfUnitData,
    Time,
    Unit,
    evaluate,
)
from msf_pyomo.unit_models.declaration import declare_unit

Desuperheater: Any


@declare_unit("Desuperheater")
class DesuperheaterData(MsfUnitData):
    """Sprays condensate into superheated steam, to saturate it at the shell's pressure.

    It holds nothing. The spray is at most `spray_available`, so without the condensate pump the
    steam stays superheated. `flow` is reckoned as saturated steam, and sets the supply. The mass
    that leaves is `flow` times `mass_share`, which is 1 unless the spray falls short.

    Its ports are `spray` and `outlet`, which joins a `DetailedHeater`'s `steam_inlet`. Fix
    `supply_pressure` (kPa) and `spray_available` (kg/s); the heater sets the flow.

    Parameters
    ----------
    parameters : dict, optional
        `superheat_temperature` (°C) is that of the steam before the spray, by default 160.
    properties : PropertySet, optional
        From `msf_pyomo.properties`. The default is `Sharqawy()`.

    Raises
    ------
    InputError
        If a parameter is unknown or out of range.

    Examples
    --------
    >>> from pyomo.environ import ConcreteModel
    >>> from msf_pyomo.unit_models import Desuperheater, Flowsheet
    >>> model = ConcreteModel()
    >>> model.fs = fs = Flowsheet()
    >>> fs.spray = Desuperheater(parameters={"superheat_temperature": "180 degC"})
    >>> round(fs.spray.superheat_temperature.value)
    180
    """

    _INPUTS = (
        *("flow", "saturation_temperature", "supply_pressure", "spray_available"),
        *("spray_temperature", "spray_salinity"),
    )
    _REPORTED = ("superheat_temperature", "supply_pressure", "supply_flow")

    def _inlets(self) -> list[Any]:
        """It draws the spray that it needs."""
        return []

    def _read(self, given: Any) -> dict[str, Any]:
        return defaults(parameters.HEATER) | parameters.read(given, parameters.HEATER, self.name)

    def _guess(self, known: guesses.Known, t: Time) -> guesses.Guess:
        return guesses.of_desuperheater(known)

    def build(self) -> None:
        """Mass, salt and energy, and the spray that saturates."""
        super().build()
        self.add_parameter("superheat_temperature", CELSIUS)
        self.add_variable("supply_pressure", PRESSURE, "of the superheated steam")
        self.add_stream("spray")
        self.add_variable("supply_flow", FLOW, "superheated steam")
        self.add_variable("spray_available", FLOW, "condensate that the pump delivers")
        self.add_variable("saturation_temperature", CELSIUS, "in the shell")
        self.add_variable("flow", FLOW, "to the shell, as saturated steam")
        self.add_variable("mass_share", PLAIN, "of flow: the mass that leaves")
        self.add_variable("steam_enthalpy", ENTHALPY, "of the steam to the shell")
        self.add_variable("salt", FLOW * SALINITY, "carried to the shell")
        self.outlet = Port(
            initialize={
                "flow": self.flow,
                "mass_share": self.mass_share,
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
        def supply_share(b: Unit, t: Time) -> Any:
            """Of saturated steam: what comes from the supply. The rest is spray."""
            dry = evaluate(steam.saturated_enthalpy, ENTHALPY, b.saturation_temperature[t])
            return 1 - ramp((b.supplied[t] - dry) / b.cooling[t], 1e-4)

        @self.Expression(self.times)
        def spray_share(b: Unit, t: Time) -> Any:
            """The spray that saturates, or what there is."""
            most = b.spray_available[t] / (abs(b.flow[t]) + 1e-3 * FLOW)
            return clip(1 - b.supply_share[t], 0, most, 1e-4)

        @self.Constraint(self.times)
        def steam_supply(b: Unit, t: Time) -> Any:
            return b.supply_flow[t] == b.supply_share[t] * b.flow[t]

        @self.Constraint(self.times)
        def spray_control(b: Unit, t: Time) -> Any:
            return b.spray_flow[t] == b.spray_share[t] * b.flow[t]

        @self.Constraint(self.times)
        def mass_balance(b: Unit, t: Time) -> Any:
            return b.mass_share[t] == b.supply_share[t] + b.spray_share[t]

        @self.Constraint(self.times)
        def salt_balance(b: Unit, t: Time) -> Any:
            return b.salt[t] == b.spray_flow[t] * b.spray_salinity[t]

        @self.Constraint(self.times)
        def energy_balance(b: Unit, t: Time) -> Any:
            """For each kilogram of the outlet, so that it holds at zero flow too."""
            taken = b.spray_share[t] * b.cooling[t] / b.mass_share[t]
            return b.steam_enthalpy[t] == b.supplied[t] - taken
