"""The brine heater of Gambier et al.: tubes, a vapour space with its own pressure, and a sump."""

from typing import Any

from pyomo.environ import Var, exp
from pyomo.network import Port

from msf_pyomo.properties import steam
from msf_pyomo.properties.algebra import ramp, signed_root
from msf_pyomo.properties.base import vapor_pressure
from msf_pyomo.quantities.sizes import HOLDUP, Scaling
from msf_pyomo.unit_models import guesses
from msf_pyomo.unit_models.base import (
    AREA,
    CELSIUS,
    ENTHALPY,
    FLOW,
    KG,
    METRE,
    PLAIN,
    POWER,
    PRESSURE,
    SALINITY,
    SECOND,
    Time,
    Unit,
    evaluate,
)
from msf_pyomo.unit_models.declaration import declare_unit
from msf_pyomo.unit_models.heater_modes import MODES
from msf_pyomo.unit_models.tubes import CondenserData

DetailedHeater: Any

VOLUME = METRE**3
ENERGY = ENTHALPY * KG
_EMPTY = 0.01  # of the tubes' brine, and metres of condensate: what is left when they are empty
_PIPE = 0.02  # of the shell's volume: the steam pipe, which a flood leaves to the vapour
# A holdup or a pressure that a mode pins is drawn to its value in this time. Pinning it outright
# would make a state algebraic, and raise the index.
_SETTLING = 0.2 * SECOND
# These two only set how fast mist forms, which is all but at once.
_VAPOR_HEAT_CAPACITY, _MISTING = 1.5 * ENTHALPY / CELSIUS, 0.02 * SECOND


@declare_unit("DetailedHeater")
class DetailedHeaterData(CondenserData):
    """The brine heater of Gambier et al., with tubes, a vapour space and a condensate sump.

    Its ports are `tube_inlet`, `tube_outlet`, `steam_inlet` (from a `Desuperheater`) and
    `condensate_outlet`. With its inlets given, its degrees of freedom are `steam_demand`,
    `condensate_demand` and `tube_leak_flow` (kg/s), and `condensate_pump` (1 or 0). In a steady
    state, fix `condensate_level` (m) in place of `condensate_demand`.

    `mode_<name>[t]` is 1 while a mode of `heater_modes.MODES` is on; a steady state has none.

    Parameters
    ----------
    parameters : dict
        Those of `BrineHeater`, and optionally `sump_area` (m²), `shell_volume` (m³),
        `flood_level` (m), `max_pressure` (kPa) and `drain_time` (s).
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
    >>> from msf_pyomo.unit_models import DetailedHeater, Flowsheet
    >>> model = ConcreteModel()
    >>> model.fs = fs = Flowsheet()
    >>> tubes = {"area": "3500 m2", "heat_transfer_coefficient": 2.5}
    >>> fs.heater = DetailedHeater(parameters=tubes | {"max_pressure": "2.5 bar"})
    >>> round(fs.heater.max_pressure.value), fs.heater.mode_flooded[0].value
    (250, 0.0)
    """

    _INPUTS = (
        *("steam_mass_share", "steam_enthalpy", "steam_salt", "tube_leak_flow", "condensate_pump"),
        *("steam_demand", "condensate_level", "condensate_demand"),
    )
    _REPORTED = ("steam_flow", "steam_temperature", "pressure", "duty", "condensate_level", "area")

    def _inlets(self) -> list[Any]:
        """Of the steam's port, the heater itself sets the flow and the temperature."""
        return [self.tube_inlet]

    def _guess(self, known: guesses.Known, t: Time) -> guesses.Guess:
        return guesses.of_detailed_heater(self, known)

    def build(self) -> None:
        """Variables and ports, then one part of the heater at a time."""
        super().build()
        self._add_variables()
        self.add_tubes(self.steam_temperature)
        self._add_heat_transfer()
        self._add_brine()
        self._add_vapor_space()
        self._add_steam_inlet()
        self._add_sump()

    def is_on(self, mode: str, t: Time) -> Any:
        """1 or 0."""
        return self.component(f"mode_{mode}")[t]

    def steam_to_reach(self, t: Time, pressure: Any) -> Any:
        """The steam flow that brings the shell to a pressure, and holds it there."""
        shortfall = pressure / self.pressure[t] - 1
        mass = self.condensation[t] + self.vapor_holdup[t] * shortfall / _SETTLING
        return mass / self.steam_mass_share[t]

    def _add_variables(self) -> None:
        for name, unit in (
            *(("sump_area", AREA), ("shell_volume", VOLUME), ("flood_level", METRE)),
            *(("max_pressure", PRESSURE), ("drain_time", SECOND)),
        ):
            self.add_parameter(name, unit)
        for mode in MODES:
            self.add_component(f"mode_{mode.name}", Var(self.times, initialize=0.0))
            self.component(f"mode_{mode.name}").fix()
        self.add_state("brine_holdup", KG, "in the tubes", HOLDUP)
        self.add_state("brine_salinity", SALINITY, "in the tubes")
        self.add_state("vapor_holdup", KG, "in the shell", Scaling(1.0, 1e-6))
        self.add_state("vapor_energy", ENERGY, "internal energy of the vapour")
        self.add_state("condensate_holdup", KG, "in the sump", HOLDUP)
        self.add_state("condensate_temperature", CELSIUS, "in the sump")
        self.add_state("condensate_salinity", SALINITY, "in the sump")
        for name, unit, doc in (
            ("brine_flow", FLOW, "leaving the tubes"),
            ("tube_leak_flow", FLOW, "that would leak from full tubes"),
            ("steam_demand", FLOW, "asked for"),
            ("steam_flow", FLOW, "entering the shell, reckoned as saturated"),
            ("steam_mass_share", PLAIN, "of steam_flow: the mass that enters"),
            ("steam_enthalpy", ENTHALPY, "of the steam entering"),
            ("steam_salt", FLOW * SALINITY, "brought by the spray"),
            ("steam_temperature", CELSIUS, "at which the vapour condenses"),
            ("pressure", PRESSURE, "in the shell"),
            ("condensation", FLOW, "on the tubes"),
            ("duty", POWER, "heat given to the brine"),
            ("condensate_level", METRE, "in the sump"),
            ("condensate_demand", FLOW, "asked of the pump"),
            ("condensate_pump", PLAIN, "1 while the pump runs, and 0 when it has tripped"),
            ("condensate_flow", FLOW, "leaving the sump"),
        ):
            self.add_variable(name, unit, doc)
        superheated = Scaling(30.0, -100.0, 600.0)  # filling an empty shell heats it briefly
        self.add_variable("vapor_temperature", CELSIUS, "of the vapour", superheated)
        self.steam_inlet = Port(
            initialize={
                "flow": self.steam_flow,
                "mass_share": self.steam_mass_share,
                "enthalpy": self.steam_enthalpy,
                "salt": self.steam_salt,
                "saturation_temperature": self.steam_temperature,
            }
        )
        self.add_stream(
            "condensate_outlet",
            flow=self.condensate_flow,
            temperature=self.condensate_temperature,
            salinity=self.condensate_salinity,
        )

    def _heat_from(self, t: Time, hot: Any) -> Any:
        """What all the wetted tubes would take from a side at one temperature."""
        wetted = self.tube_fill[t] * (1 - self.is_on("no_brine", t))
        return wetted * self._stagnant_heat_transfer(t, hot, 1 - exp(-self._transfer_units(t)))

    def _add_heat_transfer(self) -> None:
        @self.Expression(self.times)
        def tube_fill(b: Unit, t: Time) -> Any:
            return b.brine_holdup[t] / b.tube_holdup

        @self.Expression(self.times)
        def flooded_share(b: Unit, t: Time) -> Any:
            """Of the tubes: none at flood_level, and all where the vapour space is gone."""
            top = b.shell_volume / b.sump_area
            dry = (top - b.condensate_level[t]) / (top - b.flood_level)
            return b.is_on("flooded", t) * (1 - ramp(dry, 1e-3))

        @self.Expression(self.times)
        def steam_duty(b: Unit, t: Time) -> Any:
            """Eq. 26. Tubes warmer than the vapour stay dry."""
            wet = ramp(b._heat_from(t, b.steam_temperature[t]) / POWER, 1.0) * POWER
            return (1 - b.flooded_share[t]) * wet

        @self.Expression(self.times)
        def condensate_duty(b: Unit, t: Time) -> Any:
            """Eq. 27."""
            return b.flooded_share[t] * b._heat_from(t, b.condensate_temperature[t])

        @self.Constraint(self.times)
        def heat_transfer_rate(b: Unit, t: Time) -> Any:
            return b.duty[t] == b.steam_duty[t] + b.condensate_duty[t]

    def _add_brine(self) -> None:
        self.add_stream(
            "tube_outlet",
            flow=self.brine_flow,
            temperature=self.tube_temperature,
            salinity=self.brine_salinity,
        )

        @self.Expression()
        def empty_holdup(b: Unit) -> Any:
            return _EMPTY * b.tube_holdup

        @self.Expression(self.times)
        def leak(b: Unit, t: Time) -> Any:
            return b.tube_leak_flow[t] * (1 - b.is_on("no_brine", t))

        @self.Expression(self.times)
        def net_inflow(b: Unit, t: Time) -> Any:
            return b.tube_inlet_flow[t] - b.tube_leak_flow[t]

        @self.Expression(self.times)
        def drainage(b: Unit, t: Time) -> Any:
            """By gravity: Torricelli's law, which empties full tubes in drain_time."""
            return 2 * b.tube_holdup / b.drain_time * signed_root(b.tube_fill[t], 1e-4)

        @self.Constraint(self.times)
        def brine_outflow(b: Unit, t: Time) -> Any:
            """Full or empty tubes pass on what enters; in between, they drain."""
            empty = b.is_on("no_brine", t)
            draining = b.is_on("draining", t) * (1 - empty)
            kept = empty * b.empty_holdup + (1 - empty) * b.tube_holdup
            passed = b.tube_inlet_flow[t] - b.leak[t] + (b.brine_holdup[t] - kept) / _SETTLING
            return b.brine_flow[t] == draining * b.drainage[t] + (1 - draining) * passed

        @self.Constraint(self.times)
        def brine_mass_balance(b: Unit, t: Time) -> Any:
            """dM/dt = F_in - F - F_leak (eq. 2, with its sign put right, and eq. 28)."""
            return b.brine_holdup_rate[t] == b.tube_inlet_flow[t] - b.brine_flow[t] - b.leak[t]

        @self.Constraint(self.times)
        def brine_salt_balance(b: Unit, t: Time) -> Any:
            """M dx/dt = F_in (x_in - x)."""
            brought = b.tube_inlet_flow[t] * (b.tube_inlet_salinity[t] - b.brine_salinity[t])
            return b.brine_holdup[t] * b.brine_salinity_rate[t] == brought

        @self.Expression(self.times)
        def brine_enthalpy(b: Unit, t: Time) -> Any:
            return b.enthalpy(b.tube_temperature[t], b.brine_salinity[t])

        @self.Constraint(self.times)
        def brine_energy_balance(b: Unit, t: Time) -> Any:
            """M dh/dt = F_in (h_in - h) + Q (eq. 3)."""
            inlet = b.enthalpy(b.tube_inlet_temperature[t], b.tube_inlet_salinity[t])
            heating = b.brine_holdup[t] * b.enthalpy_rate(t, "tube_temperature", "brine_salinity")
            return heating == b.tube_inlet_flow[t] * (inlet - b.brine_enthalpy[t]) + b.duty[t]

    def _add_vapor_space(self) -> None:
        def of_vapor(function: Any, unit: Any, t: Time) -> Any:
            return function(self.vapor_temperature[t] / CELSIUS, self.pressure[t] / PRESSURE) * unit

        @self.Expression(self.times)
        def vapor_volume(b: Unit, t: Time) -> Any:
            """Eq. 11, and the steam pipe."""
            free = 1 - b.sump_area * b.condensate_level[t] / b.shell_volume
            return b.shell_volume * (_PIPE + ramp(free, 1e-3))

        @self.Expression(self.times)
        def vapor_enthalpy(b: Unit, t: Time) -> Any:
            return of_vapor(steam.enthalpy, ENTHALPY, t)

        @self.Constraint(self.times)
        def saturation(b: Unit, t: Time) -> Any:
            return b.pressure[t] == evaluate(vapor_pressure, PRESSURE, b.steam_temperature[t])

        @self.Constraint(self.times)
        def vapor_density(b: Unit, t: Time) -> Any:
            """Eq. 10."""
            return b.vapor_holdup[t] * of_vapor(steam.volume, VOLUME / KG, t) == b.vapor_volume[t]

        @self.Constraint(self.times)
        def internal_energy(b: Unit, t: Time) -> Any:
            """U = m h - p V."""
            work = b.pressure[t] * b.vapor_volume[t] * ENERGY / (PRESSURE * VOLUME)
            return b.vapor_holdup[t] * b.vapor_enthalpy[t] - work == b.vapor_energy[t]

        @self.Constraint(self.times)
        def condensation_rate(b: Unit, t: Time) -> Any:
            """Eq. 18, and the mist that keeps expanding vapour from falling below saturation."""
            latent = b.vapor_enthalpy[t] - b.enthalpy(b.steam_temperature[t])
            subcooling = ramp((b.steam_temperature[t] - b.vapor_temperature[t]) / CELSIUS, 0.1)
            mist = b.vapor_holdup[t] * _VAPOR_HEAT_CAPACITY * subcooling * CELSIUS / _MISTING
            return b.condensation[t] == (b.steam_duty[t] + mist) / latent

        @self.Constraint(self.times)
        def vapor_mass_balance(b: Unit, t: Time) -> Any:
            """dm/dt = F_steam - F_condensed (eq. 13)."""
            entering = b.steam_flow[t] * b.steam_mass_share[t]
            return b.vapor_holdup_rate[t] == entering - b.condensation[t]

        @self.Constraint(self.times)
        def vapor_energy_balance(b: Unit, t: Time) -> Any:
            """dU/dt = F_steam h_steam - F_condensed h_sat - Q, in place of eq. 14 to 17.

            The work that a rising sump does on the vapour, a few kW, is left out of both.
            """
            brought = b.steam_flow[t] * b.steam_mass_share[t] * b.steam_enthalpy[t]
            drained = b.condensation[t] * b.enthalpy(b.steam_temperature[t])
            return b.vapor_energy_rate[t] == brought - drained - b.steam_duty[t]

    def _add_steam_inlet(self) -> None:
        @self.Expression()
        def trickle(b: Unit) -> Any:
            """Less steam than this is none: about a thousandth of the usual."""
            return b.area * 2e-5 * FLOW / AREA

        @self.Expression(self.times)
        def steam_allowance(b: Unit, t: Time) -> Any:
            return b.steam_to_reach(t, b.max_pressure)

        @self.Constraint(self.times)
        def steam_inflow(b: Unit, t: Time) -> Any:
            """Shutting the steam off at max_pressure, as Gambier et al. do, would chatter."""
            full = b.is_on("overpressure", t)
            allowed = ramp(b.steam_allowance[t] / FLOW, 1e-4) * FLOW
            return b.steam_flow[t] == full * allowed + (1 - full) * b.steam_demand[t]

    def _add_sump(self) -> None:
        @self.Expression()
        def empty_sump_holdup(b: Unit) -> Any:
            return _EMPTY * METRE * b.sump_area * 950 * KG / VOLUME

        @self.Constraint(self.times)
        def sump_depth(b: Unit, t: Time) -> Any:
            density = b.density(b.condensate_temperature[t], b.condensate_salinity[t])
            return b.condensate_level[t] == b.condensate_holdup[t] / (density * b.sump_area)

        @self.Expression(self.times)
        def sump_inflow(b: Unit, t: Time) -> Any:
            return b.condensation[t] + b.leak[t]

        @self.Expression(self.times)
        def pumped_flow(b: Unit, t: Time) -> Any:
            return b.condensate_pump[t] * b.condensate_demand[t]

        @self.Constraint(self.times)
        def sump_outflow(b: Unit, t: Time) -> Any:
            empty = b.is_on("empty_sump", t)
            passed = b.sump_inflow[t] + (b.condensate_holdup[t] - b.empty_sump_holdup) / _SETTLING
            return b.condensate_flow[t] == empty * passed + (1 - empty) * b.pumped_flow[t]

        @self.Constraint(self.times)
        def sump_mass_balance(b: Unit, t: Time) -> Any:
            """dM/dt = F_condensed + F_leak - F (eq. 21, with the leak that it omits)."""
            return b.condensate_holdup_rate[t] == b.sump_inflow[t] - b.condensate_flow[t]

        @self.Constraint(self.times)
        def sump_salt_balance(b: Unit, t: Time) -> Any:
            """M dx/dt = F_leak x_brine - (F_condensed + F_leak) x (eq. 29), and the spray's."""
            brought = b.leak[t] * b.brine_salinity[t] + b.steam_salt[t]
            diluted = b.sump_inflow[t] * b.condensate_salinity[t]
            return b.condensate_holdup[t] * b.condensate_salinity_rate[t] == brought - diluted

        @self.Constraint(self.times)
        def sump_energy_balance(b: Unit, t: Time) -> Any:
            """M dh/dt = F_condensed (h_sat - h) + F_leak (h_brine - h) - Q_flooded."""
            sump = b.enthalpy(b.condensate_temperature[t], b.condensate_salinity[t])
            brought = b.condensation[t] * (b.enthalpy(b.steam_temperature[t]) - sump)
            brought += b.leak[t] * (b.brine_enthalpy[t] - sump)
            rate = b.enthalpy_rate(t, "condensate_temperature", "condensate_salinity")
            return b.condensate_holdup[t] * rate == brought - b.condensate_duty[t]
