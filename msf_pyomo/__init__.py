"""Multi-stage flash desalination plants: steady states, optimal operation and transients."""

import typing as _typing
from importlib import import_module as _import

from msf_pyomo.errors import InfeasibleError, InputError, MsfError, SolverError
from msf_pyomo.solver import plugin as _plugin  # noqa: F401  (registers msf_ipopt)

if _typing.TYPE_CHECKING:
    from msf_pyomo.plant.changes import Pulse, Ramp, Step, TimeSeries
    from msf_pyomo.plant.controller import Controller
    from msf_pyomo.plant.loading import load
    from msf_pyomo.plant.plant import Plant
    from msf_pyomo.results.calibration import Calibration
    from msf_pyomo.results.events import Event
    from msf_pyomo.results.flexibility import Flexibility
    from msf_pyomo.results.linearization import Linearization
    from msf_pyomo.results.optimum import ActiveLimit, Optimum
    from msf_pyomo.results.run import Run
    from msf_pyomo.results.setpoints import Setpoints
    from msf_pyomo.results.steady import SteadyState
    from msf_pyomo.results.sweep import plot_sweep
    from msf_pyomo.results.transition import Transition
    from msf_pyomo.studies.calibrate import calibrate
    from msf_pyomo.studies.flexibility import flexibility
    from msf_pyomo.studies.flowsheet import flowsheet
    from msf_pyomo.studies.linearize import linearize
    from msf_pyomo.studies.optimize import optimize
    from msf_pyomo.studies.setpoints import setpoints
    from msf_pyomo.studies.simulate import simulate
    from msf_pyomo.studies.steady import solve
    from msf_pyomo.studies.sweep import sweep
    from msf_pyomo.studies.transition import optimize_transition

# Loaded on first use, so that importing the package stays quick.
_MODULES = {
    "load": "plant.loading",
    "sweep": "studies.sweep",
    "plot_sweep": "results.sweep",
    "setpoints": "studies.setpoints",
    "Setpoints": "results.setpoints",
    "calibrate": "studies.calibrate",
    "Calibration": "results.calibration",
    "flexibility": "studies.flexibility",
    "Flexibility": "results.flexibility",
    "simulate": "studies.simulate",
    "Run": "results.run",
    "optimize_transition": "studies.transition",
    "Transition": "results.transition",
    "Step": "plant.changes",
    "Controller": "plant.controller",
    "Pulse": "plant.changes",
    "Ramp": "plant.changes",
    "TimeSeries": "plant.changes",
    "linearize": "studies.linearize",
    "Linearization": "results.linearization",
    "Plant": "plant.plant",
    "ActiveLimit": "results.optimum",
    "Event": "results.events",
    "Optimum": "results.optimum",
    "SteadyState": "results.steady",
    "flowsheet": "studies.flowsheet",
    "optimize": "studies.optimize",
    "solve": "studies.steady",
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
