"""Multi-stage flash desalination plants: steady states, optimal operation and transients."""

import typing as _typing
from importlib import import_module as _import

from msf_pyomo import files as _files  # noqa: F401  (notes the time of this import)
from msf_pyomo.errors import (
    InfeasibleError as InfeasibleError,
    InputError as InputError,
    MsfError as MsfError,
    SolverError as SolverError,
)
from msf_pyomo.plant import model_builder as _model_builder
from msf_pyomo.solver.exclusive import exclusive as _exclusive
from msf_pyomo.solver.registering import register as _register
from msf_pyomo.version import __version__ as __version__

if _typing.TYPE_CHECKING:
    from msf_pyomo.plant.loading import load as load
    from msf_pyomo.plant.plant import Plant as Plant
    from msf_pyomo.studies.calibrate.result import Calibration as Calibration
    from msf_pyomo.studies.calibrate.study import calibrate as calibrate
    from msf_pyomo.studies.cleaning.result import CleaningPlan as CleaningPlan
    from msf_pyomo.studies.cleaning.study import plan_cleaning as plan_cleaning
    from msf_pyomo.studies.dispatch.result import Dispatch as Dispatch
    from msf_pyomo.studies.dispatch.study import dispatch as dispatch
    from msf_pyomo.studies.envelope.result import Envelope as Envelope
    from msf_pyomo.studies.envelope.study import envelope as envelope
    from msf_pyomo.studies.flexibility.result import Flexibility as Flexibility
    from msf_pyomo.studies.flexibility.study import flexibility as flexibility
    from msf_pyomo.studies.flowsheet.study import flowsheet as flowsheet
    from msf_pyomo.studies.linearize.result import Linearization as Linearization
    from msf_pyomo.studies.linearize.study import linearize as linearize
    from msf_pyomo.studies.optimize.result import ActiveLimit as ActiveLimit, Optimum as Optimum
    from msf_pyomo.studies.optimize.study import optimize as optimize
    from msf_pyomo.studies.read.study import read_table as read_table
    from msf_pyomo.studies.setpoints.result import Setpoints as Setpoints
    from msf_pyomo.studies.setpoints.study import setpoints as setpoints
    from msf_pyomo.studies.sheet.result import SheetMatch as SheetMatch
    from msf_pyomo.studies.sheet.study import match_sheet as match_sheet
    from msf_pyomo.studies.simulate.changes import (
        Pulse as Pulse,
        Ramp as Ramp,
        Step as Step,
        TimeSeries as TimeSeries,
    )
    from msf_pyomo.studies.simulate.events import Event as Event
    from msf_pyomo.studies.simulate.result import Run as Run
    from msf_pyomo.studies.simulate.study import simulate as simulate
    from msf_pyomo.studies.steady.result import SteadyState as SteadyState
    from msf_pyomo.studies.steady.study import solve as solve
    from msf_pyomo.studies.sweep.plots import plot_sweep as plot_sweep
    from msf_pyomo.studies.sweep.study import sweep as sweep
    from msf_pyomo.studies.transition.result import Transition as Transition
    from msf_pyomo.studies.transition.study import optimize_transition as optimize_transition
    from msf_pyomo.studies.uncertainty.result import Uncertainty as Uncertainty
    from msf_pyomo.studies.uncertainty.study import uncertainty as uncertainty
    from msf_pyomo.wiring.controller import Controller as Controller


def _describe_extension(plant: "Plant", before: "Plant") -> "Plant":
    from msf_pyomo.compiled.model_cache import described

    return described(plant, before)


_model_builder.describe_extension = _describe_extension
_register()
# Loaded on first use, so that importing the package stays quick.
_HOMES = {
    "plant.loading": ["load"],
    "plant.plant": ["Plant"],
    "studies.calibrate.result": ["Calibration"],
    "studies.calibrate.study": ["calibrate"],
    "studies.cleaning.result": ["CleaningPlan"],
    "studies.cleaning.study": ["plan_cleaning"],
    "studies.dispatch.result": ["Dispatch"],
    "studies.dispatch.study": ["dispatch"],
    "studies.envelope.result": ["Envelope"],
    "studies.envelope.study": ["envelope"],
    "studies.flexibility.result": ["Flexibility"],
    "studies.flexibility.study": ["flexibility"],
    "studies.flowsheet.study": ["flowsheet"],
    "studies.linearize.result": ["Linearization"],
    "studies.linearize.study": ["linearize"],
    "studies.optimize.result": ["ActiveLimit", "Optimum"],
    "studies.optimize.study": ["optimize"],
    "studies.read.study": ["read_table"],
    "studies.setpoints.result": ["Setpoints"],
    "studies.setpoints.study": ["setpoints"],
    "studies.sheet.result": ["SheetMatch"],
    "studies.sheet.study": ["match_sheet"],
    "studies.simulate.changes": ["Pulse", "Ramp", "Step", "TimeSeries"],
    "studies.simulate.events": ["Event"],
    "studies.simulate.result": ["Run"],
    "studies.simulate.study": ["simulate"],
    "studies.steady.result": ["SteadyState"],
    "studies.steady.study": ["solve"],
    "studies.sweep.plots": ["plot_sweep"],
    "studies.sweep.study": ["sweep"],
    "studies.transition.result": ["Transition"],
    "studies.transition.study": ["optimize_transition"],
    "studies.uncertainty.result": ["Uncertainty"],
    "studies.uncertainty.study": ["uncertainty"],
    "wiring.controller": ["Controller"],
}
_MODULES = {name: module for module, names in _HOMES.items() for name in names}
__all__ = sorted([*_MODULES, "InfeasibleError", "InputError", "MsfError", "SolverError"])


@_exclusive  # Pyomo cannot be imported by two threads at once
def __getattr__(name: str) -> _typing.Any:
    if name in ("control", "examples", "properties", "unit_models"):
        return _import(f"{__name__}.{name}")
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(_import(f"{__name__}.{_MODULES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
