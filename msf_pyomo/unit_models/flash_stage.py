"""One flash stage: brine pool, vapour space, condenser tubes and distillate tray."""

from typing import Any

from pyomo.common.config import Bool, ConfigValue, In
from pyomo.environ import Expression
from pyomo.network import Port

from msf_pyomo.plant.schema.equipment import STAGE_FIELDS, tray_area
from msf_pyomo.properties import correlations, steam
from msf_pyomo.properties.algebra import ramp
from msf_pyomo.properties.base import vapor_pressure
from msf_pyomo.quantities.sizes import HOLDUP, STAND_IN_LENGTH
from msf_pyomo.unit_models import guesses, hydraulics, parameters
from msf_pyomo.unit_models.base import (
    AREA,
    CELSIUS,
    DENSITY,
    ENTHALPY,
    FLOW,
    KG,
    METRE,
    POWER,
    PRESSURE,
    SALINITY,
    Time,
    Unit,
    evaluate,
)
from msf_pyomo.unit_models.declaration import declare_unit
from msf_pyomo.unit_models.tubes import CondenserData

FlashStage: Any


@declare_unit("FlashStage")
class FlashStageData(CondenserData):
    """One flash stage: a brine pool, a vapour space, condenser tubes and a distillate tray.

    The vapour space holds seconds' worth of vapour at most, so it is quasi-steady: the condenser
    sets the vapour flow. That keeps the system at index 1.

    The streams' ports are `inlet`, `outlet`, `tube_inlet`, `tube_outlet`, `distillate_inlet` and
    `distillate_outlet`. Join the next stage's `vapor_space` to this one's `downstream`, and with
    `gate_drowning` its `pool` to `downstream_pool`. Besides the inlets, fix `brine_level` or
    `gate_height` (m), and `distillate_level` (m) or `tray_coefficient` (kg/s).

    Parameters
    ----------
    parameters : dict
        The keys of a plant file's `[recovery]`, with their units and defaults. It needs `width`
        (m), `area` (m²) or `tube_count`, and the tubes' size or `heat_transfer_coefficient`
        (kW/(m² K)). The levels and `gate_height` are only first guesses here.
    first : bool, optional
        Whether it is the first stage, which no distillate enters.
    last : bool, optional
        Whether it is the last stage, which has no gate. Pumps draw its brine and its distillate,
        so both flows are degrees of freedom in a transient, and both levels in a steady state.
    makeup : bool, optional
        Whether make-up enters the pool, through the port `makeup`.
    formulation : {"rigorous", "reduced"}, optional
        The equations of the Rosso-plant study, which are the default, or Ali's reduced ones.
    gate_law : {"sluice", "ali"}, optional
        The law of the flow under the gate.
    blow_through : {"reported", "vapor"}, optional
        With "vapor", vapour passes under a gate that is above the level. Join `vapor_outlet` to
        the next stage's `vapor_inlet`.
    non_equilibrium : {"helal", "lior"}, optional
        The correlation of the non-equilibrium allowance. Lior's needs `pool_area` (m²).
    properties : PropertySet, optional
        From `msf_pyomo.properties`. The default is `Sharqawy()`.

    Raises
    ------
    InputError
        If a parameter is missing, unknown or out of range.

    Examples
    --------
    >>> from pyomo.environ import ConcreteModel
    >>> from msf_pyomo.unit_models import FlashStage, Flowsheet
    >>> model = ConcreteModel()
    >>> model.fs = fs = Flowsheet()
    >>> tubes = {"area": "3500 m2", "heat_transfer_coefficient": 2.5}
    >>> fs.stage = FlashStage(parameters=tubes | {"width": "12 m"}, first=True, last=True)
    >>> list(fs.stage.outlet.vars), list(fs.stage.distillate_outlet.vars)
    (['flow', 'temperature', 'salinity'], ['flow', 'temperature'])
    """

    CONFIG = CondenserData.CONFIG()
    CONFIG.declare("first", ConfigValue(False, Bool, "No distillate enters"))
    CONFIG.declare("last", ConfigValue(False, Bool, "Pumps draw the brine and the distillate"))
    CONFIG.declare("makeup", ConfigValue(False, Bool, "Make-up enters the pool"))
    CONFIG.declare("gate_law", ConfigValue("sluice", In(["sluice", "ali"]), "Flow under the gate"))
    CONFIG.declare(
        "blow_through",
        ConfigValue("reported", In(["reported", "vapor"]), "Whether vapour passes an open gate"),
    )
    CONFIG.declare("non_equilibrium", ConfigValue("helal", In(["helal", "lior"]), "The allowance"))
    _INPUTS = (
        *("downstream_pressure", "downstream_level", "brine_level", "gate_height"),
        *("distillate_level", "tray_coefficient", "brine_flow", "distillate_flow"),
    )
    _REPORTED = (
        *("brine_temperature", "pressure", "vapor_flow", "duty", "brine_level", "gate_height"),
        *("area", "heat_transfer_coefficient", "tube_velocity"),
    )

    def _read(self, given: Any) -> dict[str, Any]:
        values = parameters.of_bundle(given, STAGE_FIELDS, self.name)
        return {"tray_area": tray_area(values)} | values if "width" in values else values

    def _guess(self, known: guesses.Known, t: Time) -> guesses.Guess:
        return guesses.of_stage(self, known)

    def build(self) -> None:
        """Variables and ports, then one part of the stage at a time."""
        super().build()
        self._add_variables()
        self.add_tubes(self.condensing_temperature)
        self._add_losses()
        self._add_vapor_space()
        self._add_pool()
        self._add_salt()
        self._add_condenser()
        self.add_tube_balance()
        if self.is_rigorous or self.config.last:
            self._add_tray()
        else:
            self._add_tray_without_holdup()
        if not self.config.last:
            hydraulics.add_gate(self)
        self._add_outlets()

    def feeds(self, t: Time) -> list[tuple[Any, Any, Any]]:
        """Flow, temperature and salinity of each stream that enters the pool."""
        ports = [self.inlet, self.makeup] if self.config.makeup else [self.inlet]
        return [(port.flow[t], port.temperature[t], port.salinity[t]) for port in ports]

    def distillate_in(self, t: Time) -> Any:
        """The distillate that comes from the stage before."""
        return 0 * FLOW if self.config.first else self.distillate_inlet_flow[t]

    @property
    def receives_vapor(self) -> bool:
        """Whether vapour can blow through from the stage before."""
        return self.config.blow_through == "vapor" and not self.config.first

    @property
    def passes_vapor(self) -> bool:
        """Whether vapour can blow through to the next stage."""
        return self.config.blow_through == "vapor" and not self.config.last

    def net_blow_through(self, t: Time) -> Any:
        """F_in - F: the vapour that enters under the gate before, less that under this gate."""
        entering = self.vapor_inlet_flow[t] if self.receives_vapor else 0
        leaving = self.blow_through_flow[t] if self.passes_vapor else 0
        return entering - leaving

    def vapor_to_tubes(self, t: Time) -> Any:
        """V + F_in - F. The vents take their share of this, and the rest condenses."""
        return self.vapor_flow[t] + self.net_blow_through(t)

    def collected(self, t: Time) -> Any:
        """What reaches the tray: the distillate from before, and all the vapour that condenses."""
        return self.distillate_in(t) + self.vapor_to_tubes(t) - self.vent_flow[t]

    def _add_variables(self) -> None:
        self.add_parameter("width", METRE)
        if "pool_area" in self.config.parameters or self.config.non_equilibrium == "lior":
            self.add_parameter("pool_area", AREA)
        else:
            self.pool_area = Expression(expr=self.width * STAND_IN_LENGTH * METRE)
        self.add_parameter("carry_over_level", METRE)
        self.add_state("brine_holdup", KG, "in the pool", HOLDUP)
        self.add_state("brine_temperature", CELSIUS, "of the pool")
        add_salinity = self.add_state if self.is_rigorous else self.add_variable
        add_salinity("brine_salinity", SALINITY, "of the pool")
        self.add_variable("brine_level", METRE, "depth of the pool")
        self.add_variable("brine_flow", FLOW, "leaving the pool")
        self.add_variable("vapor_flow", FLOW, "flashed from the pool")
        self.add_variable("condensing_temperature", CELSIUS, "of the vapour on the tubes")
        self.add_variable("pressure", PRESSURE, "in the vapour space")
        self.add_variable("duty", POWER, "heat given to the tubes")
        self.add_variable("distillate_flow", FLOW, "leaving the tray")
        self.add_stream("inlet")
        if self.config.makeup:
            self.add_stream("makeup")
        if not self.config.first:
            self.add_stream("distillate_inlet", salinity=None)
        if self.receives_vapor:
            self.add_stream("vapor_inlet", salinity=None)
        if self.passes_vapor:
            self.add_variable("blow_through_flow", FLOW, "vapour passing under the gate")

    def _add_outlets(self) -> None:
        self.add_stream(
            "outlet",
            flow=self.brine_flow,
            temperature=self.brine_temperature,
            salinity=self.brine_salinity,
        )
        self.add_stream(
            "distillate_outlet",
            flow=self.distillate_flow,
            temperature=self.distillate_temperature,
            salinity=None,
        )
        self.vapor_space = Port(initialize={"pressure": self.pressure})
        self.pool = Port(initialize={"level": self.brine_level})

    def _add_losses(self) -> None:
        """The reduced model has neither the demister loss nor the allowance."""
        vented, lost = self._term("vent_fraction"), self._term("heat_loss")
        self.vent_flow = Expression(
            self.times, rule=lambda b, t: vented * b.vapor_to_tubes(t) + 0 * FLOW
        )
        self.shell_loss = Expression(self.times, rule=lambda b, t: lost * b.duty[t] + 0 * POWER)
        self.shell_load = Expression(self.times, rule=lambda b, t: b.inlet_flow[t] / b.width)
        if self.is_rigorous:
            factor = self._term("demister_factor")

            @self.Expression(self.times)
            def demister_loss(b: Unit, t: Time) -> Any:
                loss = evaluate(correlations.demister_loss, CELSIUS, b.condensing_temperature[t])
                return factor * loss

        @self.Expression(self.times)
        def vapor_temperature(b: Unit, t: Time) -> Any:
            """T_V = T_D + ΔT_demister."""
            return b.condensing_temperature[t] + (b.demister_loss[t] if b.is_rigorous else 0)

        if self.is_rigorous:
            if "allowance_max_depth" in self.config.parameters:
                self.add_parameter("allowance_max_depth", METRE)
            share = self._term("non_equilibrium_factor")
            self.non_equilibrium_allowance = Expression(
                self.times, rule=lambda b, t: share * b._allowance(t) * CELSIUS
            )

    def _allowance(self, t: Time) -> Any:
        brine, depth = self.brine_temperature[t], self.brine_level[t] / METRE
        if "allowance_max_depth" in self.parameter_names:
            depth = correlations.levelled_off(depth, self.allowance_max_depth / METRE)
        drop = (self.inlet_temperature[t] - brine) / CELSIUS
        loading = self.shell_load[t] / (FLOW / METRE)
        if self.config.non_equilibrium == "lior":
            length = self.pool_area / self.width / METRE
            return correlations.lior_allowance(brine / CELSIUS, drop, depth, loading, length)
        vapor = self.vapor_temperature[t] / CELSIUS
        return correlations.non_equilibrium_allowance(vapor, drop, depth, loading)

    def _add_vapor_space(self) -> None:
        properties = self.config.properties

        @self.Constraint(self.times)
        def flash_equilibrium(b: Unit, t: Time) -> Any:
            """T_B = T_V + BPE + NEA. The reduced model has no non-equilibrium allowance."""
            brine, salinity = b.brine_temperature[t], b.brine_salinity[t]
            elevation = evaluate(properties.boiling_point_elevation, CELSIUS, brine, salinity)
            if not b.is_rigorous:
                return b.condensing_temperature[t] == brine - elevation
            return b.vapor_temperature[t] + elevation + b.non_equilibrium_allowance[t] == brine

        @self.Constraint(self.times)
        def saturation(b: Unit, t: Time) -> Any:
            return b.pressure[t] == evaluate(vapor_pressure, PRESSURE, b.vapor_temperature[t])

        @self.Expression(self.times)
        def vapor_enthalpy(b: Unit, t: Time) -> Any:
            return evaluate(properties.vapor_enthalpy, ENTHALPY, b.vapor_temperature[t])

        if "pool_area" in self.config.parameters:

            @self.Expression(self.times)
            def release_velocity(b: Unit, t: Time) -> Any:
                return b.vapor_flow[t] / (b.vapor_density(t) * b.pool_area)

    def vapor_density(self, t: Time) -> Any:
        """The density of the vapour above the pool."""
        state = self.vapor_temperature[t] / CELSIUS, self.pressure[t] / PRESSURE
        return DENSITY / steam.volume(*state)

    def _add_pool(self) -> None:
        @self.Expression(self.times)
        def brine_density(b: Unit, t: Time) -> Any:
            return b.density(b.brine_temperature[t], b.brine_salinity[t])

        @self.Constraint(self.times)
        def pool_depth(b: Unit, t: Time) -> Any:
            return b.brine_level[t] == b.brine_holdup[t] / (b.brine_density[t] * b.pool_area)

        @self.Expression(self.times)
        def freeboard(b: Unit, t: Time) -> Any:
            return b.carry_over_level - b.brine_level[t]

        @self.Constraint(self.times)
        def mass_balance(b: Unit, t: Time) -> Any:
            """dM/dt = B_in - B - V."""
            inflow = sum(flow for flow, _, _ in b.feeds(t))
            return b.brine_holdup_rate[t] == inflow - b.brine_flow[t] - b.vapor_flow[t]

        @self.Constraint(self.times)
        def energy_balance(b: Unit, t: Time) -> Any:
            """M dh/dt = B_in (h_in - h) - V (h_V - h) + F_in (h_V,in - h_V).

            Vapour that blows through rises through this pool, and leaves its superheat there.
            """
            pool = b.enthalpy(b.brine_temperature[t], b.brine_salinity[t])
            rate = b.enthalpy_rate(t, "brine_temperature", "brine_salinity")
            brought = sum(flow * (b.enthalpy(*feed) - pool) for flow, *feed in b.feeds(t))
            if b.receives_vapor:
                correlation = b.config.properties.vapor_enthalpy
                entering = evaluate(correlation, ENTHALPY, b.vapor_inlet_temperature[t])
                brought = brought + b.vapor_inlet_flow[t] * (entering - b.vapor_enthalpy[t])
            flashed = b.vapor_flow[t] * (b.vapor_enthalpy[t] - pool)
            return b.brine_holdup[t] * rate == brought - flashed

    def _add_salt(self) -> None:
        @self.Constraint(self.times)
        def salt_balance(b: Unit, t: Time) -> Any:
            """M dx/dt = B_in (x_in - x) + V x: the vapour leaves its salt behind.

            The reduced model has no salt dynamics, so the left side is zero. Where the inflow
            all but stops, that would leave x undefined, so there it is drawn towards the inlet's.
            """
            pool = b.brine_salinity[t]
            brought = sum(flow * (salinity - pool) for flow, _, salinity in b.feeds(t))
            if b.is_rigorous:
                accumulation = b.brine_holdup[t] * b.brine_salinity_rate[t]
                return brought + b.vapor_flow[t] * pool == accumulation
            shortfall = ramp((3 * b.vapor_flow[t] - b.inlet_flow[t]) / FLOW + 0.02, 0.01) * FLOW
            return brought + b.vapor_flow[t] * pool + shortfall * (b.inlet_salinity[t] - pool) == 0

    def _add_condenser(self) -> None:
        @self.Constraint(self.times)
        def heat_transfer_rate(b: Unit, t: Time) -> Any:
            """Vapour condenses on tubes colder than itself; warmer tubes stay dry."""
            wet = b.heat_transfer(t, b.condensing_temperature[t])
            return b.duty[t] == ramp(wet / POWER, 1.0) * POWER

        @self.Expression(self.times)
        def condensate_enthalpy(b: Unit, t: Time) -> Any:
            return b.enthalpy(b.condensing_temperature[t])

        @self.Constraint(self.times)
        def condenser_balance(b: Unit, t: Time) -> Any:
            """Q + Q_loss = V' (h_V - h_D) + D_in (h_D,in - h_D), where V' = V + F_in - F - V_vent.

            Incoming distillate gives up its heat. The reduced model leaves that out, and has λ.
            """
            properties, condensate = b.config.properties, b.condensate_enthalpy[t]
            from_condensing = b.duty[t] + b.shell_loss[t]
            if b.is_rigorous and not b.config.first:
                cooling = b.enthalpy(b.distillate_inlet_temperature[t]) - condensate
                from_condensing = from_condensing - b.distillate_in(t) * cooling
            if b.is_rigorous:
                latent = b.vapor_enthalpy[t] - condensate
            else:
                latent = evaluate(properties.latent_heat, ENTHALPY, b.condensing_temperature[t])
            to_tubes = from_condensing / ((1 - b._term("vent_fraction")) * latent)
            return b.vapor_flow[t] == to_tubes - b.net_blow_through(t)

    def _add_tray(self) -> None:
        self.add_parameter("tray_area", AREA)
        self.add_state("distillate_holdup", KG, "in the tray")
        self.add_variable("distillate_level", METRE, "in the tray")
        if self.is_rigorous:
            self._add_tray_temperature()
        else:
            self._equate_distillate_temperature()

        @self.Constraint(self.times)
        def tray_depth(b: Unit, t: Time) -> Any:
            volume = b.distillate_holdup[t] / b.density(b.distillate_temperature[t])
            return b.distillate_level[t] == volume / b.tray_area

        @self.Constraint(self.times)
        def tray_mass_balance(b: Unit, t: Time) -> Any:
            """dM/dt = D_in + V' - D."""
            return b.distillate_holdup_rate[t] == b.collected(t) - b.distillate_flow[t]

        if not self.config.last:
            hydraulics.add_tray_outlet(self)

    def _add_tray_temperature(self) -> None:
        self.add_state("distillate_temperature", CELSIUS, "in the tray")

        @self.Constraint(self.times)
        def tray_energy_balance(b: Unit, t: Time) -> Any:
            """M cp dT/dt = (D_in + V') (h_D - h): all enters at the condensing temperature.

            One kilogram of wetted surface keeps the temperature of a dry tray defined.
            """
            tray = b.distillate_temperature[t]
            mass = b.distillate_holdup[t] + 1 * KG
            heating = mass * b.heat_capacity(tray) * b.distillate_temperature_rate[t]
            return heating == b.collected(t) * (b.condensate_enthalpy[t] - b.enthalpy(tray))

    def _equate_distillate_temperature(self) -> None:
        self.add_variable("distillate_temperature", CELSIUS, "leaving the tray")

        @self.Constraint(self.times)
        def saturated_distillate(b: Unit, t: Time) -> Any:
            return b.distillate_temperature[t] == b.condensing_temperature[t]

    def _add_tray_without_holdup(self) -> None:
        self._equate_distillate_temperature()

        @self.Constraint(self.times)
        def tray_mass_balance(b: Unit, t: Time) -> Any:
            """0 = D_in + V' - D."""
            return b.collected(t) - b.distillate_flow[t] == 0
