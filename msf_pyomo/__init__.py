"""Multi-stage flash desalination plants: steady states, optimal operation and transients."""

import typing as _typing
from importlib import import_module as _import

from msf_pyomo.errors import InfeasibleError, InputError, MsfError, SolverError
from msf_pyomo.solver import plugin as _plugin  # noqa: F401  (registers msf_ipopt)

if _typing.TYPE_CHECKING:
    from msf_pyomo.plant.loading import load
    from msf_pyomo.plant.plant import Plant
    from msf_pyomo.studies.calibrate.result import Calibration
    from msf_pyomo.studies.calibrate.study import calibrate
    from msf_pyomo.studies.flexibility.result import Flexibility
    from msf_pyomo.studies.flexibility.study import flexibility
    from msf_pyomo.studies.flowsheet.study import flowsheet
    from msf_pyomo.studies.linearize.result import Linearization
    from msf_pyomo.studies.linearize.study import linearize
    from msf_pyomo.studies.optimize.result import ActiveLimit, Optimum
    from msf_pyomo.studies.optimize.study import optimize
    from msf_pyomo.studies.setpoints.result import Setpoints
    from msf_pyomo.studies.setpoints.study import setpoints
    from msf_pyomo.studies.simulate.changes import Pulse, Ramp, Step, TimeSeries
    from msf_pyomo.studies.simulate.events import Event
    from msf_pyomo.studies.simulate.result import Run
    from msf_pyomo.studies.simulate.study import simulate
    from msf_pyomo.studies.steady.result import SteadyState
    from msf_pyomo.studies.steady.study import solve
    from msf_pyomo.studies.sweep.plots import plot_sweep
    from msf_pyomo.studies.sweep.study import sweep
    from msf_pyomo.studies.transition.result import Transition
    from msf_pyomo.studies.transition.study import optimize_transition
    from msf_pyomo.wiring.controller import Controller

# Loaded on first use, so that importing the package stays quick.
_MODULES = {
    "load": "plant.loading",
    "sweep": "studies.sweep.study",
    "plot_sweep": "studies.sweep.plots",
    "setpoints": "studies.setpoints.study",
    "Setpoints": "studies.setpoints.result",
    "calibrate": "studies.calibrate.study",
    "Calibration": "studies.calibrate.result",
    "flexibility": "studies.flexibility.study",
    "Flexibility": "studies.flexibility.result",
    "simulate": "studies.simulate.study",
    "Run": "studies.simulate.result",
    "optimize_transition": "studies.transition.study",
    "Transition": "studies.transition.result",
    "Step": "studies.simulate.changes",
    "Controller": "wiring.controller",
    "Pulse": "studies.simulate.changes",
    "Ramp": "studies.simulate.changes",
    "TimeSeries": "studies.simulate.changes",
    "linearize": "studies.linearize.study",
    "Linearization": "studies.linearize.result",
    "Plant": "plant.plant",
    "ActiveLimit": "studies.optimize.result",
    "Event": "studies.simulate.events",
    "Optimum": "studies.optimize.result",
    "SteadyState": "studies.steady.result",
    "flowsheet": "studies.flowsheet.study",
    "optimize": "studies.optimize.study",
    "solve": "studies.steady.study",
}

__all__ = [
    "ActiveLimit",
    "Calibration",
    "Controller",
    "Event",
    "Flexibility",
    "InfeasibleError",
    "InputError",
    "Linearization",
    "MsfError",
    "Optimum",
    "Plant",
    "Pulse",
    "Ramp",
    "Run",
    "Setpoints",
    "SolverError",
    "SteadyState",
    "Step",
    "TimeSeries",
    "Transition",
    "calibrate",
    "flexibility",
    "flowsheet",
    "linearize",
    "load",
    "optimize",
    "optimize_transition",
    "plot_sweep",
    "setpoints",
    "simulate",
    "solve",
    "sweep",
]


def __getattr__(name: str) -> _typing.Any:
    if name in ("control", "examples"):
        return _import(f"{__name__}.{name}")
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(_import(f"{__name__}.{_MODULES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
