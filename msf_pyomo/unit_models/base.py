"""What all the units share: their units of measure, and how they declare variables and ports."""

from collections.abc import Callable
from typing import Any

from idaes.core import UnitModelBlockData
from pyomo.common.config import ConfigValue
from pyomo.dae import DerivativeVar
from pyomo.environ import Var, units
from pyomo.network import Port

from msf_pyomo.properties import Sharqawy

# Pyomo cannot do arithmetic on an offset scale, so a temperature is its difference from 0 °C.
CELSIUS = units.delta_degC
KG, METRE, SECOND = units.kg, units.m, units.s
FLOW = KG / SECOND
SALINITY = units.g / KG
AREA = METRE**2
PRESSURE = units.kPa
POWER = units.kW
DENSITY = KG / METRE**3
ENTHALPY = units.kJ / KG
HEAT_CAPACITY = ENTHALPY / CELSIUS
HEAT_TRANSFER = POWER / (AREA * CELSIUS)
PLAIN = units.dimensionless
STREAM = {"flow": FLOW, "temperature": CELSIUS, "salinity": SALINITY}

# A rule's arguments: the block, and a time. Pyomo gives neither a static type.
Unit = Any
Time = float
Rule = Callable[[Unit, Time], Any]


def evaluate(correlation: Callable[..., Any], unit: Any, temperature: Any, *salinity: Any) -> Any:
    """Call a property function on plain numbers, and give its answer a unit."""
    return correlation(temperature / CELSIUS, *(s / SALINITY for s in salinity)) * unit


class MsfUnitData(UnitModelBlockData):
    """A unit whose balances are written directly, without control volumes.

    An equation written as `variable == expression` is eliminated when the model is compiled.
    """

    CONFIG = UnitModelBlockData.CONFIG()
    CONFIG.declare("properties", ConfigValue(default=Sharqawy(), description="Property set"))
    CONFIG.declare(
        "parameters", ConfigValue(default={}, description="Values of the unit's plant-file keys")
    )

    def build(self) -> None:
        """Start the lists through which the rest of the package finds states and parameters."""
        super().build()
        self.state_names: list[str] = []
        self.parameter_names: dict[str, str] = {}  # plant-file key -> component

    @property
    def times(self) -> Any:
        """The flowsheet's time set."""
        return self.flowsheet().time

    def add_variable(self, name: str, unit: Any, doc: str) -> None:
        """A time-indexed variable."""
        self.add_component(name, Var(self.times, units=unit, initialize=1.0, doc=doc))

    def add_state(self, name: str, unit: Any, doc: str) -> None:
        """A variable with its derivative, `<name>_rate`, which a steady model fixes at zero."""
        self.add_variable(name, unit, doc)
        self.state_names.append(name)
        if self.config.dynamic:
            state = self.component(name)
            rate = DerivativeVar(state, wrt=self.times, units=unit / SECOND, initialize=0.0)
        else:
            rate = Var(self.times, units=unit / SECOND, initialize=0.0)
        self.add_component(f"{name}_rate", rate)
        if not self.config.dynamic:
            rate.fix()

    def add_parameter(self, name: str, unit: Any, varies: bool = False, key: str = "") -> None:
        """A fixed variable with the value of a plant-file key, indexed by time if it `varies`."""
        index = [self.times] if varies else []
        parameter = Var(*index, units=unit, initialize=self.config.parameters[key or name])
        self.add_component(name, parameter)
        self.parameter_names[key or name] = name
        parameter.fix()

    def _optional(self, name: str, neutral: float) -> Any:
        """A plain parameter if it is given, or else the number that leaves its term out."""
        if name in self.config.parameters and name not in self.parameter_names:
            self.add_parameter(name, PLAIN)
        return self.component(name) if name in self.parameter_names else neutral

    def add_stream(self, name: str, **members: Any) -> None:
        """A port. Members not given become new variables, `<name>_<member>`; None omits one."""
        for member, unit in STREAM.items():
            if member not in members:
                self.add_variable(f"{name}_{member}", unit, f"{member} of {name}")
                members[member] = self.component(f"{name}_{member}")
        present = {member: members[member] for member in STREAM if members[member] is not None}
        self.add_component(name, Port(initialize=present))

    def enthalpy(self, temperature: Any, *salinity: Any) -> Any:
        """Of brine or, with no salinity, of pure water."""
        return self._liquid(self.config.properties.enthalpy, ENTHALPY, temperature, *salinity)

    def enthalpy_rate(self, t: Time, temperature: str, salinity: str) -> Any:
        """dh/dt of the brine whose temperature and salinity are the variables of these names."""
        state = self.component(temperature)[t], self.component(salinity)[t]
        rate = self.heat_capacity(*state) * self.component(f"{temperature}_rate")[t]
        if salinity not in self.state_names:
            return rate
        slope = evaluate(self.config.properties.enthalpy_slope, ENTHALPY / SALINITY, *state)
        return rate + slope * self.component(f"{salinity}_rate")[t]

    def heat_capacity(self, temperature: Any, *salinity: Any) -> Any:
        """Of brine or, with no salinity, of pure water."""
        correlation = self.config.properties.heat_capacity
        return self._liquid(correlation, HEAT_CAPACITY, temperature, *salinity)

    def density(self, temperature: Any, *salinity: Any) -> Any:
        """Of brine or, with no salinity, of pure water."""
        return self._liquid(self.config.properties.density, DENSITY, temperature, *salinity)

    @staticmethod
    def _liquid(
        correlation: Callable[..., Any], unit: Any, temperature: Any, *salinity: Any
    ) -> Any:
        if salinity:
            return evaluate(correlation, unit, temperature, *salinity)
        return correlation(temperature / CELSIUS, 0) * unit
