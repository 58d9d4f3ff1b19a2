"""The brine heater, with saturated steam on its shell side."""

from typing import Any

from msf_pyomo.properties.algebra import ramp
from msf_pyomo.unit_models import guesses
from msf_pyomo.unit_models.base import CELSIUS, ENTHALPY, FLOW, POWER, Time, Unit, evaluate
from msf_pyomo.unit_models.declaration import declare_unit
from msf_pyomo.unit_models.tubes import CondenserData

BrineHeater: Any
_STAGNANT_NTU = 6.0  # UA / W cp above which the brine stagnates; it is about one in operation


@declare_unit("BrineHeater")
class BrineHeaterData(CondenserData):
    """A brine heater in which steam condenses at one temperature and leaves as saturated water.

    Its ports are `tube_inlet` and `tube_outlet`. With its inlet given, the heater has one degree
    of freedom: fix `steam_flow` (kg/s) or `steam_temperature` (°C).

    Parameters
    ----------
    parameters : dict
        The keys of a plant file's `[heater]`, with their units and defaults. It needs `area` (m²)
        or `tube_count`, and the tubes' size or `heat_transfer_coefficient` (kW/(m² K)).
    formulation : {"rigorous", "reduced"}, optional
        The equations of the Rosso-plant study, which are the default, or Ali's reduced ones.
    properties : PropertySet, optional
        From `msf_pyomo.properties`. The default is `Sharqawy()`.

    Raises
    ------
    InputError
        If a parameter is missing, unknown or out of range.

    Examples
    --------
    >>> from pyomo.environ import ConcreteModel
    >>> from msf_pyomo.unit_models import BrineHeater, Flowsheet
    >>> model = ConcreteModel()
    >>> model.fs = fs = Flowsheet()
    >>> fs.heater = BrineHeater(parameters={"area": "3500 m2", "heat_transfer_coefficient": 2.5})
    >>> fs.heater.tube_inlet.flow.fix(3000)
    >>> fs.heater.tube_inlet.temperature.fix(85)
    >>> fs.heater.tube_inlet.salinity.fix(60)
    >>> fs.heater.steam_temperature.fix(100)
    >>> _ = fs.heater.initialize()
    >>> round(fs.heater.tube_outlet.temperature[0].value)
    93
    """

    _INPUTS = ("steam_temperature", "steam_flow")
    _REPORTED = (*_INPUTS, "duty", "area", "heat_transfer_coefficient", "tube_velocity")

    def _guess(self, known: guesses.Known, t: Time) -> guesses.Guess:
        return guesses.of_heater(known)

    def build(self) -> None:
        """Tubes, heat transfer and the steam's balance."""
        super().build()
        self.add_variable("steam_flow", FLOW, "heating steam")
        self.add_variable("steam_temperature", CELSIUS, "at which the steam condenses")
        self.add_variable("duty", POWER, "heat given to the brine")
        self.add_tubes(self.steam_temperature)
        self.add_tube_balance()

        @self.Constraint(self.times)
        def steam_balance(b: Unit, t: Time) -> Any:
            """Q = W_s λ(T_s)."""
            correlation = b.config.properties.steam_latent_heat
            latent_heat = evaluate(correlation, ENTHALPY, b.steam_temperature[t])
            return b.duty[t] == b.steam_flow[t] * latent_heat

        @self.Constraint(self.times)
        def heat_transfer_rate(b: Unit, t: Time) -> Any:
            """The brine counts as at rest only at a small share of any working flow."""
            at_rest = ramp(1 - _STAGNANT_NTU / b._transfer_units(t), 0.1) ** 2
            return b._stagnant_heat_transfer(t, b.steam_temperature[t], at_rest) == b.duty[t]
