"""Controllers, with output limits and without wind-up."""

from collections.abc import Iterable
from typing import Any

from pyomo.common.config import ConfigValue, In

from msf_pyomo.errors import InputError
from msf_pyomo.properties.algebra import clip
from msf_pyomo.quantities import sizes
from msf_pyomo.unit_models.base import FLOW, PLAIN, SECOND, MsfUnitData, Time, Unit
from msf_pyomo.unit_models.declaration import declare_unit

PiController: Any
StateSpaceController: Any

CORNER = 1e-6  # how far a limit's corner is rounded; outside it, a controller is exactly linear


@declare_unit("PiController")
class PiControllerData(MsfUnitData):
    """A PI controller of a flow, with output limits and without wind-up.

    It has no ports. Tie three variables to the plant: `error`, the set-point less the
    measurement; `output`, the flow asked for; and `applied`, the flow that results (both kg/s).

    Parameters
    ----------
    parameters : dict
        As bare numbers: `gain` (kg/s for each unit of error), `integral_time` (s), and the
        output's `min` and `max` (kg/s).
    error_unit : Pyomo unit, optional
        The unit of the measurement. By default it has none.
    sign : {1, -1}, optional
        +1, the default, where more flow raises the measurement.

    Raises
    ------
    InputError
        If a parameter is missing.

    Examples
    --------
    >>> from pyomo.environ import ConcreteModel
    >>> from msf_pyomo.unit_models import Flowsheet, PiController
    >>> model = ConcreteModel()
    >>> model.fs = fs = Flowsheet()
    >>> tuning = {"gain": 2.0, "integral_time": 30.0, "min": 0.0, "max": 100.0}
    >>> fs.loop = PiController(parameters=tuning)
    >>> fs.loop.integral.fix(40)
    >>> fs.loop.error.fix(1.5)
    >>> fs.loop.demand[0]()
    43.0
    """

    CONFIG = MsfUnitData.CONFIG()
    CONFIG.declare("error_unit", ConfigValue(PLAIN, description="Unit of the measurement"))
    CONFIG.declare("sign", ConfigValue(1, In([1, -1]), "Effect of the flow on the measurement"))
    _INPUTS = ("error", "applied")
    _REPORTED = ("output", "applied", "integral")

    def build(self) -> None:
        """The control law, in its external-reset form."""
        super().build()
        self.add_parameter("gain", FLOW / self.config.error_unit)
        self.add_parameter("integral_time", SECOND)
        self.add_parameter("min", FLOW)
        self.add_parameter("max", FLOW)
        self.add_state("integral", FLOW, "the output at zero error")
        self.add_variable(
            "error", self.config.error_unit, "set-point less measurement", sizes.PLAIN
        )
        self.add_variable("output", FLOW, "the flow asked for, within the limits")
        self.add_variable("applied", FLOW, "the flow that the plant delivers")

        @self.Expression(self.times)
        def demand(b: Unit, t: Time) -> Any:
            return b.integral[t] + b.config.sign * b.gain * b.error[t]

        @self.Constraint(self.times)
        def output_limits(b: Unit, t: Time) -> Any:
            within = clip(b.demand[t] / FLOW, b.min / FLOW, b.max / FLOW, CORNER)
            return b.output[t] == within * FLOW

        @self.Constraint(self.times)
        def integral_action(b: Unit, t: Time) -> Any:
            """τ dI/dt = u - I. That is K e while the flow u is as demanded.

            While anything limits the flow, I settles on it and cannot wind up.
            """
            return b.integral_time * b.integral_rate[t] == b.applied[t] - b.integral[t]


def _combination(weights: Iterable[float], terms: Iterable[Any]) -> Any:
    return sum(w * term for w, term in zip(weights, terms, strict=True) if w)


@declare_unit("StateSpaceController")
class StateSpaceControllerData(MsfUnitData):
    """A linear controller in state-space form, with output limits and without wind-up.

    dx/dt = A x + B v + L (u - w) and w = bias + C x + D v, on plain numbers and seconds. The
    inputs v are `input_0`, `input_1` and so on, and the states x are `state_i`.

    Each `output_i` is w_i within its limits, and u_i is `applied_i`, what the plant makes of it.
    The tracking gain L acts only while the two differ, and keeps x from winding up.

    Parameters
    ----------
    matrices : list
        A, B, C, D and L, each as nested lists.
    parameters : dict
        `bias_i`, `min_i` and `max_i` for each output i, as bare numbers.

    Raises
    ------
    InputError
        If the matrices or a parameter are missing.

    Examples
    --------
    >>> from pyomo.environ import ConcreteModel
    >>> from msf_pyomo.unit_models import Flowsheet, StateSpaceController
    >>> model = ConcreteModel()
    >>> model.fs = fs = Flowsheet()
    >>> fs.controller = StateSpaceController(
    ...     matrices=[[[0.0]], [[1.0]], [[0.1]], [[2.0]], [[0.25]]],
    ...     parameters={"bias_0": 40.0, "min_0": 0.0, "max_0": 100.0},
    ... )
    >>> fs.controller.state_0.fix(10)
    >>> fs.controller.input_0.fix(1.5)
    >>> fs.controller.demand[0, 0]()
    44.0
    """

    CONFIG = MsfUnitData.CONFIG()
    CONFIG.declare("matrices", ConfigValue(description="A, B, C, D and L, as nested lists"))

    def build(self) -> None:
        """The inputs `input_i`, the states `state_i`, and each output's variables."""
        super().build()
        if self.config.matrices is None:
            raise InputError(f"{self.name} needs matrices: A, B, C, D and L, as nested lists.")
        a, b, c, d, tracking = self.config.matrices
        inputs = self._numbered(self.add_variable, "input", len(d[0]))
        states = self._numbered(self.add_state, "state", len(a))
        outputs = self._numbered(self.add_variable, "output", len(d))
        applied = self._numbered(self.add_variable, "applied", len(d))
        self._INPUTS = tuple(variable.local_name for variable in (*inputs, *applied))
        self._REPORTED = tuple(variable.local_name for variable in (*inputs, *outputs))
        for name in (f"{what}_{i}" for what in ("bias", "min", "max") for i in range(len(d))):
            self.add_parameter(name, PLAIN)

        @self.Expression(range(len(d)), self.times)
        def demand(block: Unit, i: int, t: Time) -> Any:
            known = [variable[t] for variable in (*states, *inputs)]
            return block.component(f"bias_{i}") + _combination([*c[i], *d[i]], known)

        @self.Constraint(range(len(d)), self.times)
        def output_limits(block: Unit, i: int, t: Time) -> Any:
            low, high = block.component(f"min_{i}"), block.component(f"max_{i}")
            return outputs[i][t] == clip(block.demand[i, t], low, high, CORNER)

        @self.Constraint(range(len(a)), self.times)
        def dynamics(block: Unit, i: int, t: Time) -> Any:
            terms = [variable[t] for variable in (*states, *inputs)]
            terms += [u[t] - block.demand[j, t] for j, u in enumerate(applied)]
            rate = block.component(f"state_{i}_rate")[t]
            return rate * SECOND == _combination([*a[i], *b[i], *tracking[i]], terms)

    def _numbered(self, add: Any, name: str, count: int) -> list[Any]:
        for i in range(count):
            add(f"{name}_{i}", PLAIN, f"{name} {i} of the controller")
        return [self.component(f"{name}_{i}") for i in range(count)]
