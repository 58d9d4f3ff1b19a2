"""Multi-stage flash desalination plants: steady states, optimal operation and transients."""

import importlib
from typing import TYPE_CHECKING, Any

import msf_pyomo.solver.plugin  # noqa: F401  (registers msf_ipopt)
from msf_pyomo.errors import InfeasibleError, InputError, MsfError, SolverError

if TYPE_CHECKING:
    from msf_pyomo.plant.loading import load
    from msf_pyomo.plant.plant import Plant
    from msf_pyomo.results.optimum import Optimum
    from msf_pyomo.results.steady import SteadyState
    from msf_pyomo.studies.flowsheet import flowsheet
    from msf_pyomo.studies.optimize import optimize
    from msf_pyomo.studies.steady import solve

# Loaded on first use, so that importing the package stays quick.
_MODULES = {
    "load": "plant.loading",
    "Plant": "plant.plant",
    "Optimum": "results.optimum",
    "SteadyState": "results.steady",
    "flowsheet": "studies.flowsheet",
    "optimize": "studies.optimize",
    "solve": "studies.steady",
}

__all__ = [
    "InfeasibleError",
    "InputError",
    "MsfError",
    "Optimum",
    "Plant",
    "SolverError",
    "SteadyState",
    "flowsheet",
    "load",
    "optimize",
    "solve",
]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
