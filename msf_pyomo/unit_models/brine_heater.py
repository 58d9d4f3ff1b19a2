"""The brine heater, with saturated steam on its shell side."""

from typing import Any

from idaes.core import declare_process_block_class

from msf_pyomo.properties.algebra import ramp
from msf_pyomo.unit_models import guesses
from msf_pyomo.unit_models.base import CELSIUS, ENTHALPY, FLOW, POWER, Time, Unit, evaluate
from msf_pyomo.unit_models.tubes import CondenserData

BrineHeater: Any
_STAGNANT_NTU = 6.0  # UA / W cp, which is about one at work


@declare_process_block_class("BrineHeater")
class BrineHeaterData(CondenserData):
    """Steam condenses at one temperature and leaves as saturated water.

    With its inlet given, the heater has one degree of freedom: the steam's flow or temperature.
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
