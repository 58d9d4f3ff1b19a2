"""A bundle of tubes with vapour condensing on it, as in a stage or in the brine heater."""

from typing import Any

from pyomo.common.config import ConfigValue, In
from pyomo.environ import Expression, exp

from msf_pyomo.plant.schema import tubes
from msf_pyomo.properties import films
from msf_pyomo.properties.algebra import power
from msf_pyomo.properties.correlations import clean_resistance
from msf_pyomo.quantities.sizes import STAND_IN_HOLDUP
from msf_pyomo.unit_models import parameters
from msf_pyomo.unit_models.base import (
    AREA,
    CELSIUS,
    DENSITY,
    FLOW,
    HEAT_TRANSFER,
    KG,
    METRE,
    PLAIN,
    POWER,
    PRESSURE,
    SALINITY,
    SECOND,
    MsfUnitData,
    Time,
    Unit,
)

_HOLDUP_DENSITY = 1030 * DENSITY  # the water in the tubes has a constant mass


class CondenserData(MsfUnitData):
    """A unit with tubes. It has the ports `tube_inlet` and `tube_outlet`.

    The coefficient comes from the tubes' size and the `helal` correlation, unless the parameters
    give a `heat_transfer_coefficient`, or a `wall_conductivity` for the sum of films and wall.
    """

    CONFIG = MsfUnitData.CONFIG()
    CONFIG.declare("formulation", ConfigValue("rigorous", In(["rigorous", "reduced"]), "Equations"))

    def _read(self, given: Any) -> dict[str, Any]:
        return parameters.of_bundle(given, parameters.HEATER, self.name)

    @property
    def is_rigorous(self) -> bool:
        """Whether the unit follows the Rosso-plant study, and not Ali's reduced model."""
        return self.config.formulation == "rigorous"

    def add_tubes(self, condensing_temperature: Any) -> None:
        """Add the inlet, `heat_transfer_coefficient` and `heat_capacity_flow`."""
        self.add_state("tube_temperature", CELSIUS, "at the tubes' outlet")
        self.add_stream("tube_inlet")

        @self.Expression(self.times)
        def tube_mean_temperature(b: Unit, t: Time) -> Any:
            return (b.tube_inlet_temperature[t] + b.tube_temperature[t]) / 2

        @self.Expression(self.times)
        def heat_capacity_flow(b: Unit, t: Time) -> Any:
            """W cp, kept above zero so that a stopped flow has a defined heat transfer."""
            cp = b.heat_capacity(b.tube_mean_temperature[t], b.tube_inlet_salinity[t])
            return power(b.tube_inlet_flow[t] / FLOW, 1) * FLOW * cp

        self._add_tube_geometry()
        self._add_coefficient(condensing_temperature)

    def heat_transfer(self, t: Time, hot_temperature: Any) -> Any:
        """The heat that the tubes take from a side at one temperature.

        Rigorous: Q = W cp (T - T_in) (1 - exp(-UA / W cp)). At steady state this equals the
        log-mean form, and unlike it has no singularity in a transient.
        Reduced: Q = UA (T - (T_in + T_out) / 2).
        """
        conductance = self.heat_transfer_coefficient[t] * self.area
        if not self.is_rigorous:
            return conductance * (hot_temperature - self.tube_mean_temperature[t])
        capacity = self.heat_capacity_flow[t]
        approach = hot_temperature - self.tube_inlet_temperature[t]
        return capacity * approach * (1 - exp(-conductance / capacity))

    def _stagnant_heat_transfer(self, t: Time, hot_temperature: Any, weight: Any) -> Any:
        """`heat_transfer`, tending by `weight` to UA (T - T_out), which warms brine at rest.

        In the rigorous form, the added term is zero at steady state.
        """
        flowing, outlet = self.heat_transfer(t, hot_temperature), self.tube_temperature[t]
        conductance = self.heat_transfer_coefficient[t] * self.area
        if not self.is_rigorous:
            return flowing + weight * conductance * (self.tube_mean_temperature[t] - outlet)
        settled = self.tube_inlet_temperature[t] + flowing / self.heat_capacity_flow[t]
        return flowing + weight * conductance * (settled - outlet)

    def pressure_drop(self, t: Time) -> Any:
        """The pressure drop along the tubes, all passes together."""
        brine = self.tube_mean_temperature[t] / CELSIUS, self.tube_inlet_salinity[t] / SALINITY
        size = self.tube_inner_diameter / METRE, self.tube_length / METRE
        velocity = self.tube_velocity[t] / (METRE / SECOND)
        one = films.pressure_drop(self.config.properties, *brine, velocity, *size)
        return self._passes * one * PRESSURE

    @property
    def _passes(self) -> Any:
        return self.tube_passes if "tube_passes" in self.parameter_names else 1

    def _transfer_units(self, t: Time) -> Any:
        """UA / W cp."""
        return self.heat_transfer_coefficient[t] * self.area / self.heat_capacity_flow[t]

    def add_tube_balance(self) -> None:
        """Close the tube side on the unit's `duty`, for tubes that are always full."""
        self.add_stream(
            "tube_outlet",
            flow=self.tube_inlet_flow,
            temperature=self.tube_temperature,
            salinity=self.tube_inlet_salinity,
        )

        @self.Constraint(self.times)
        def tube_energy_balance(b: Unit, t: Time) -> Any:
            """M cp dT/dt = W (h_in - h) + Q. Flow and salinity pass straight through."""
            inlet, outlet = b.tube_inlet_temperature[t], b.tube_temperature[t]
            salinity = b.tube_inlet_salinity[t]
            heating = b.tube_holdup * b.heat_capacity(outlet, salinity) * b.tube_temperature_rate[t]
            gain = b.enthalpy(outlet, salinity) - b.enthalpy(inlet, salinity)
            return heating == b.duty[t] - b.tube_inlet_flow[t] * gain

    def _add_tube_geometry(self) -> None:
        given = self.config.parameters
        self.add_parameter("area", AREA)
        if "tube_holdup" in given:
            self.add_parameter("tube_holdup", KG)
        elif "tube_length" not in given:
            self.tube_holdup = Expression(expr=self.area * STAND_IN_HOLDUP * KG / AREA)
        if "tube_length" not in given:
            return
        for name in tubes.SIZE:
            self.add_parameter(name, METRE)
        if "tube_passes" in given:
            self.add_parameter("tube_passes", PLAIN)
        path = self.tube_length * self._passes

        @self.Expression()
        def flow_area(b: Unit) -> Any:
            return tubes.flow_area(b.area, b.tube_inner_diameter, b.tube_outer_diameter, path)

        @self.Expression(self.times)
        def tube_velocity(b: Unit, t: Time) -> Any:
            density = b.density(b.tube_mean_temperature[t], b.tube_inlet_salinity[t])
            return b.tube_inlet_flow[t] / (density * b.flow_area)

        if "tube_holdup" not in given:

            @self.Expression()
            def tube_holdup(b: Unit) -> Any:
                return _HOLDUP_DENSITY * b.flow_area * path

    def _add_coefficient(self, condensing_temperature: Any) -> None:
        given = self.config.parameters
        self.add_parameter("fouling", HEAT_TRANSFER**-1, varies=True)
        self.add_parameter("heat_transfer_factor", PLAIN, varies=True)
        if "heat_transfer_coefficient" in given:
            self.add_parameter(
                "clean_coefficient", HEAT_TRANSFER, varies=True, key="heat_transfer_coefficient"
            )
        if "reference_flow" in given:
            self.add_parameter("reference_flow", FLOW)
            self.add_parameter("heat_transfer_exponent", PLAIN)

        if "wall_conductivity" in given:
            self.add_parameter("wall_conductivity", HEAT_TRANSFER * METRE)
            self.add_parameter("tube_rows", PLAIN)
            self.add_parameter("gas_factor", PLAIN)

        def resistance(b: Unit, t: Time) -> Any:
            if "reference_flow" in given:
                ratio = b.tube_inlet_flow[t] / b.reference_flow
                return 1 / (b.clean_coefficient[t] * power(ratio, b.heat_transfer_exponent))
            if "heat_transfer_coefficient" in given:
                return 1 / b.clean_coefficient[t]
            if "wall_conductivity" in given:
                return b._films_and_wall(t, condensing_temperature[t] / CELSIUS) / HEAT_TRANSFER
            both_films = clean_resistance(
                condensing_temperature[t] / CELSIUS,
                b.tube_mean_temperature[t] / CELSIUS,
                b.tube_velocity[t] / (METRE / SECOND),
                b.tube_inner_diameter / METRE,
            )
            return both_films / HEAT_TRANSFER

        @self.Expression(self.times)
        def heat_transfer_coefficient(b: Unit, t: Time) -> Any:
            """U = factor / (clean resistance + fouling)."""
            return b.heat_transfer_factor[t] / (resistance(b, t) + b.fouling[t])

    def _films_and_wall(self, t: Time, condensing: Any) -> Any:
        """1/U = (d_o/d_i)/h_i + d_o ln(d_o/d_i)/2k + 1/h_o, in m² K/kW."""
        water = self.config.properties
        inner, outer = self.tube_inner_diameter / METRE, self.tube_outer_diameter / METRE
        brine = self.tube_mean_temperature[t] / CELSIUS, self.tube_inlet_salinity[t] / SALINITY
        velocity = self.tube_velocity[t] / (METRE / SECOND)
        flux = self.duty[t] / self.area / (POWER / AREA)
        return (
            films.inside_resistance(water, *brine, velocity, inner, outer)
            + films.wall_resistance(self.wall_conductivity / (HEAT_TRANSFER * METRE), inner, outer)
            + films.condensing_resistance(
                water, condensing, flux, outer, self.tube_rows, self.gas_factor
            )
        )
