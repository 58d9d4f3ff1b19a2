"""Between our ports and the state of WaterTAP's seawater."""

from typing import Any

from pyomo.common.config import Bool, ConfigValue, In
from pyomo.environ import units, value

from msf_pyomo.errors import InputError
from msf_pyomo.properties.algebra import KELVIN
from msf_pyomo.unit_models.base import CELSIUS, SALINITY, MsfUnitData, Time, Unit
from msf_pyomo.unit_models.declaration import declare_unit
from msf_pyomo.unit_models.guesses import Guess, Known, outlet

SeawaterTranslator: Any
_ATMOSPHERE = 101325.0  # Pa


@declare_unit("SeawaterTranslator")
class SeawaterTranslatorData(MsfUnitData):
    """Joins a stream of this package to one of WaterTAP's seawater, in either direction.

    One of `inlet` and `outlet` is a port of this package, in kg/s, °C and g/kg. The other is that
    of `state`, WaterTAP's state block, which has kelvins.

    Mass, salt and temperature pass unchanged. Our streams have no pressure: `state[t].pressure`
    is fixed at one atmosphere on the way to WaterTAP, and is left behind on the way back.

    Parameters
    ----------
    property_package : SeawaterParameterBlock
        WaterTAP's, or another of water and one solute.
    direction : {"to_watertap", "from_watertap"}, optional
        Which way the stream flows. By default, `outlet` is WaterTAP's port.
    fresh : bool, optional
        Whether the inlet is distillate, with no salinity.

    Raises
    ------
    InputError
        If the package is not of water and one solute, or a stream from WaterTAP is `fresh`.

    Examples
    --------
    >>> from pyomo.environ import ConcreteModel
    >>> from msf_pyomo.unit_models import Flowsheet, SeawaterTranslator
    >>> model = ConcreteModel()
    >>> model.fs = fs = Flowsheet()

    The rest needs WaterTAP, which is installed apart:

    >>> from watertap.property_models import seawater_prop_pack  # doctest: +SKIP
    >>> fs.seawater = seawater_prop_pack.SeawaterParameterBlock()  # doctest: +SKIP
    >>> fs.feed = SeawaterTranslator(property_package=fs.seawater)  # doctest: +SKIP
    >>> fs.feed.state[0].pressure.value  # doctest: +SKIP
    101325.0
    """

    CONFIG = MsfUnitData.CONFIG()
    CONFIG.declare("property_package", ConfigValue(description="A SeawaterParameterBlock"))
    CONFIG.declare(
        "direction", ConfigValue("to_watertap", In(["to_watertap", "from_watertap"]), "Of the flow")
    )
    CONFIG.declare("fresh", ConfigValue(False, Bool, "The inlet is distillate, with no salinity"))

    def build(self) -> None:
        """Both ports, and an equation each for water, salt and temperature."""
        super().build()
        package, is_outward = self.config.property_package, self.config.direction == "to_watertap"
        solutes = [name for name in getattr(package, "component_list", ()) if name != "H2O"]
        if len(solutes) != 1:
            raise InputError(
                f"{self.name} needs a property_package of water and one solute, such as "
                "WaterTAP's SeawaterParameterBlock."
            )
        if self.config.fresh and not is_outward:
            raise InputError(f"{self.name}: fresh would drop the salt of WaterTAP's stream.")
        self._solute = solutes[0]
        self._msf_port, watertap_port = ("inlet", "outlet") if is_outward else ("outlet", "inlet")
        self.add_stream(self._msf_port, **{"salinity": None} if self.config.fresh else {})
        self.state = package.build_state_block(self.times, defined_state=True)
        self.add_port(watertap_port, self.state)
        if is_outward:
            self.state[:].pressure.fix(_ATMOSPHERE)
        port = self.component(self._msf_port)

        @self.Constraint(self.times)
        def mass_balance(b: Unit, t: Time) -> Any:
            return port.flow[t] == sum(b._flows(t))

        @self.Constraint(self.times)
        def salt_balance(b: Unit, t: Time) -> Any:
            share = 0 if b.config.fresh else port.salinity[t] / (1e3 * SALINITY)
            _, salt = b._flows(t)
            return salt == share * port.flow[t]

        @self.Constraint(self.times)
        def temperature_scale(b: Unit, t: Time) -> Any:
            """T = t + 273.15. Pyomo's check of units would not notice a missing offset."""
            return b.state[t].temperature == (port.temperature[t] / CELSIUS + KELVIN) * units.K

    def _flows(self, t: Time) -> list[Any]:
        """Of water and of salt."""
        return [self.state[t].flow_mass_phase_comp["Liq", name] for name in ("H2O", self._solute)]

    def _guess(self, known: Known, t: Time) -> Guess:
        state, (water, salt) = self.state[t], self._flows(t)
        if self._msf_port == "outlet":
            flow = value(water + salt)
            salinity = 1e3 * value(salt) / max(flow, 1e-12)
            return outlet(flow, value(state.temperature) - KELVIN, salinity)
        flow, share = known("inlet_flow", 1.0), known("inlet_salinity", 0.0) / 1e3
        flows = (water, (1 - share) * flow), (salt, share * flow)
        kelvin = known("inlet_temperature", 25) + KELVIN
        for variable, number in (*flows, (state.temperature, kelvin)):
            if not variable.fixed:
                variable.set_value(number, skip_validation=True)
        return {"inlet_temperature": 25.0}
