"""What all the units share: their units of measure, and how they declare variables and ports."""

from collections.abc import Callable, Mapping
from typing import Any

from idaes.core import UnitModelBlockData
from pyomo.common.config import ConfigValue
from pyomo.dae import DerivativeVar
from pyomo.environ import Var, units
from pyomo.network import Port

from msf_pyomo.errors import InputError, unknown_name
from msf_pyomo.plant.schema.equipment import STAGE_FIELDS
from msf_pyomo.properties import PropertySet, Sharqawy
from msf_pyomo.quantities import sizes, units as u
from msf_pyomo.quantities.sizes import Scaling
from msf_pyomo.quantities.vocabulary import STAGE
from msf_pyomo.unit_models import reports
from msf_pyomo.unit_models.guesses import Guess, Known
from msf_pyomo.unit_models.initialisation import (
    UNSET,
    MsfInitializer,
    hold_until_square,
    initialise,
    is_unset,
)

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
_SCALING_BY_UNIT = {  # Pyomo's units cannot be hashed
    id(FLOW): sizes.BY_KIND[u.FLOW],
    id(CELSIUS): sizes.BY_KIND[u.TEMPERATURE],
    id(SALINITY): sizes.BY_KIND[u.SALINITY],
}

# A rule's arguments: the block, and a time. Pyomo gives neither a static type.
Unit = Any
Time = float
Rule = Callable[[Unit, Time], Any]


def evaluate(correlation: Callable[..., Any], unit: Any, temperature: Any, *salinity: Any) -> Any:
    """Call a property function on plain numbers, and give its answer a unit."""
    return correlation(temperature / CELSIUS, *(s / SALINITY for s in salinity)) * unit


def _of_liquid(correlation: Callable[..., Any], unit: Any, temperature: Any, salinity: Any) -> Any:
    """Like `evaluate`, for brine or, if `salinity` is None, for pure water."""
    return correlation(temperature / CELSIUS, 0 if salinity is None else salinity / SALINITY) * unit


class MsfUnitData(UnitModelBlockData):
    """A unit whose balances are written directly, without control volumes.

    An equation written as `variable == expression` is eliminated when the model is compiled.
    """

    CONFIG = UnitModelBlockData.CONFIG()
    CONFIG.declare("properties", ConfigValue(default=Sharqawy(), description="Property set"))
    CONFIG.declare("parameters", ConfigValue({}, None, "Values of the unit's plant-file keys"))
    default_initializer = MsfInitializer
    _INPUTS: tuple[str, ...] = ()  # what initialising holds besides the inlets, in order of choice
    _REPORTED: tuple[str, ...] = ()

    def build(self) -> None:
        """Start the lists through which the rest of the package finds states and parameters."""
        super().build()
        self.state_names: list[str] = []
        self.parameter_names: dict[str, str] = {}  # plant-file key -> component
        if not isinstance(self.config.properties, PropertySet):
            raise InputError(f"{self.name}: properties must be a property set, such as Helal().")
        self.config.parameters = self._read(self.config.parameters)

    def _read(self, given: Any) -> dict[str, Any]:
        """The parameters as bare numbers, with the defaults."""
        return dict(given)

    def _guess(self, known: Known, t: Time) -> Guess:
        """A first guess of the variables at one time, by name."""
        return {}

    def guess(self, afresh: bool = False) -> None:
        """Give a rough value to each variable that has none, or to all that are not fixed."""
        self.guess_where((lambda variable: not variable.fixed) if afresh else is_unset)

    def guess_where(self, is_open: Callable[[Any], bool]) -> None:
        """Guess the variables for which `is_open` is true, from the values of the others."""
        for t in self.times:

            def known(name: str, usual: float, t: Time = t) -> float:
                variable = self.component(name)
                return usual if variable is None or is_open(variable[t]) else variable[t].value

            for name, number in self._guess(known, t).items():
                if (variable := self.component(name)) is not None and is_open(variable[t]):
                    variable[t].set_value(number, skip_validation=True)

    def _inlets(self) -> list[Any]:
        ports = self.component_objects(Port, descend_into=False)
        return [port for port in ports if port.local_name.endswith(("inlet", "makeup"))]

    def fix_initialization_states(self) -> None:
        """Fix the inlets at their present values, and whatever else the unit needs to be square."""
        self.guess()
        candidates = [v for port in self._inlets() for v in port.iter_vars()]
        if self.config.dynamic:
            candidates += [self.component(name)[self.times.first()] for name in self.state_names]
        for name in self._INPUTS:
            if self.component(name) is not None:
                candidates += self.component(name).values()
        hold_until_square(self, candidates)

    def initialize_build(
        self,
        state_args: Mapping[str, float] | None = None,
        outlvl: int = 0,
        solver: str | None = None,
        optarg: Mapping[str, Any] | None = None,
    ) -> None:
        """What `initialize` runs. `state_args` gives values to variables, by name."""
        for name, number in (state_args or {}).items():
            variable = self.component(name)
            if not isinstance(variable, Var):
                names = self.component_map(Var).keys()
                raise unknown_name(name, "variable", names, f"{self.name}: state_args")
            for entry in variable.values():
                if not entry.fixed:
                    entry.set_value(number)
        initialise(self, outlvl, solver, optarg)

    def _get_stream_table_contents(self, time_point: float = 0) -> Any:
        return reports.streams_of(self, time_point)

    def _get_performance_contents(self, time_point: float = 0) -> dict[str, dict[str, Any]] | None:
        return reports.performance_of(self, self._REPORTED, time_point) if self._REPORTED else None

    @property
    def times(self) -> Any:
        """The flowsheet's time set."""
        return self.flowsheet().time

    def add_variable(self, name: str, unit: Any, doc: str, scaling: Scaling | None = None) -> None:
        """A time-indexed variable. By default it is scaled as its name or its unit says."""
        variable = Var(self.times, units=unit, initialize=UNSET, doc=doc)
        by_unit = _SCALING_BY_UNIT.get(id(unit), sizes.PLAIN)
        variable.scaling = scaling or (STAGE[name].scaling if name in STAGE else by_unit)
        self.add_component(name, variable)

    def add_state(self, name: str, unit: Any, doc: str, scaling: Scaling | None = None) -> None:
        """A variable with its derivative, `<name>_rate`, which a steady model fixes at zero."""
        self.add_variable(name, unit, doc, scaling)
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
        key = key or name
        if key not in self.config.parameters:
            raise InputError(f"{self.name}.{key} is missing: give it in parameters.")
        index = [self.times] if varies else []
        parameter = Var(*index, units=unit, initialize=self.config.parameters[key])
        self.add_component(name, parameter)
        self.parameter_names[key] = name
        parameter.fix()

    def _term(self, name: str) -> Any:
        """An optional term's parameter if its key is given, or else the default that cancels it."""
        if name in self.config.parameters and name not in self.parameter_names:
            self.add_parameter(name, PLAIN)
        return self.component(name) if name in self.parameter_names else STAGE_FIELDS[name].default

    def add_stream(self, name: str, **members: Any) -> None:
        """A port. Members not given become new variables, `<name>_<member>`; None omits one."""
        for member, unit in STREAM.items():
            if member not in members:
                self.add_variable(f"{name}_{member}", unit, f"{member} of {name}")
                members[member] = self.component(f"{name}_{member}")
        present = {member: members[member] for member in STREAM if members[member] is not None}
        self.add_component(name, Port(initialize=present))

    def enthalpy(self, temperature: Any, salinity: Any = None) -> Any:
        """The enthalpy of brine or, with no salinity, of pure water."""
        return _of_liquid(self.config.properties.enthalpy, ENTHALPY, temperature, salinity)

    def enthalpy_rate(self, t: Time, temperature: str, salinity: str) -> Any:
        """dh/dt of the brine whose temperature and salinity are the variables of these names."""
        state = self.component(temperature)[t], self.component(salinity)[t]
        rate = self.heat_capacity(*state) * self.component(f"{temperature}_rate")[t]
        if salinity not in self.state_names:
            return rate
        slope = evaluate(self.config.properties.enthalpy_slope, ENTHALPY / SALINITY, *state)
        return rate + slope * self.component(f"{salinity}_rate")[t]

    def heat_capacity(self, temperature: Any, salinity: Any = None) -> Any:
        """The heat capacity of brine or, with no salinity, of pure water."""
        correlation = self.config.properties.heat_capacity
        return _of_liquid(correlation, HEAT_CAPACITY, temperature, salinity)

    def density(self, temperature: Any, salinity: Any = None) -> Any:
        """The density of brine or, with no salinity, of pure water."""
        return _of_liquid(self.config.properties.density, DENSITY, temperature, salinity)
