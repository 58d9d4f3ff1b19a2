"""A control valve."""

from typing import Any

from pyomo.environ import log

from msf_pyomo.properties.algebra import power, ramp
from msf_pyomo.unit_models import guesses, parameters
from msf_pyomo.unit_models.base import FLOW, PLAIN, PRESSURE, MsfUnitData, Time, Unit
from msf_pyomo.unit_models.declaration import declare_unit

Valve: Any


@declare_unit("Valve")
class ValveData(MsfUnitData):
    """A control valve, which ties `flow` to an `opening` from 0 to 1 (eq. 1 and 2 of Phuc et al.).

    Linear: F = F_max u. With a `rangeability` R, equal-percentage: F = F_max R^(u - 1).
    With a `pressure_drop`, F_max is the capacity times the root of `drop / pressure_drop`.

    The law is solved for the opening. An opening above 1 then says that the valve is too small
    for the flow, and by how much. The valve has no ports: fix `flow` (kg/s) or `opening`, and
    `drop` (kPa) if it has one.

    Parameters
    ----------
    parameters : dict
        `capacity` (kg/s), the flow when fully open; optionally `rangeability`, and
        `pressure_drop` (kPa), at which the capacity holds. A value may be text with a unit.

    Raises
    ------
    InputError
        If a parameter is missing, unknown or out of range.

    Examples
    --------
    >>> from pyomo.environ import ConcreteModel
    >>> from msf_pyomo.unit_models import Flowsheet, Valve
    >>> model = ConcreteModel()
    >>> model.fs = fs = Flowsheet()
    >>> fs.valve = Valve(parameters={"capacity": "360 t/h"})
    >>> fs.valve.flow.fix(25)
    >>> _ = fs.valve.initialize()
    >>> round(fs.valve.opening[0].value, 2)
    0.25
    """

    _INPUTS = _REPORTED = ("drop", "flow", "opening")

    def _read(self, given: Any) -> dict[str, Any]:
        return parameters.read(given, parameters.VALVE, self.name)

    def _guess(self, known: guesses.Known, t: Time) -> guesses.Guess:
        return guesses.of_valve(self)

    def build(self) -> None:
        """The characteristic."""
        super().build()
        given = self.config.parameters
        self.add_parameter("capacity", FLOW)
        self.add_variable("flow", FLOW, "through the valve")
        self.add_variable("opening", PLAIN, "1 when fully open")
        if "rangeability" in given:
            self.add_parameter("rangeability", PLAIN)
        if "pressure_drop" in given:
            self.add_parameter("pressure_drop", PRESSURE)
            self.add_variable("drop", PRESSURE, "across the valve")

        @self.Constraint(self.times)
        def characteristic(b: Unit, t: Time) -> Any:
            share = b.flow[t] / b.capacity
            if "pressure_drop" in given:
                share = share / power(ramp(b.drop[t] / b.pressure_drop, 1e-3), 0.5, 1e-6)
            if "rangeability" not in given:
                return b.opening[t] == share
            return b.opening[t] == 1 + log(power(share, 1, 1e-9)) / log(b.rangeability)
