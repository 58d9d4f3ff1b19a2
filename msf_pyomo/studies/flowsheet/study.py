"""The Pyomo model itself, for those who want to extend it."""

from collections.abc import Iterable, Sequence
from typing import Any

from msf_pyomo.compiled import model_cache
from msf_pyomo.compiled.equilibrium import find_steady, with_gates
from msf_pyomo.compiled.start import initial_variables
from msf_pyomo.errors import InputError
from msf_pyomo.plant.plant import Plant
from msf_pyomo.studies.simulate.changes import Change, Value
from msf_pyomo.studies.simulate.origin import read_origin, read_steady_origin
from msf_pyomo.studies.simulate.result import Run
from msf_pyomo.studies.simulate.schedule import Schedule, read_span
from msf_pyomo.studies.simulate.study import read_points
from msf_pyomo.studies.steady.result import SteadyState
from msf_pyomo.wiring.controller import Controller
from msf_pyomo.wiring.drivers import Horizon

_MOST_STAGE_POINTS = 50_000  # about 4 GB of Pyomo objects


def flowsheet(
    plant: Plant,
    /,
    *,
    duration: Value | None = None,
    changes: Iterable[Change] | Change = (),
    step: Value = 20.0,
    loops: Iterable[str] | None = None,
    controllers: Sequence[Controller] = (),
    start: SteadyState | Run | None = None,
    points: int = 2,
    **held: Any,
) -> Any:
    """Build a new IDAES flowsheet of the plant, at the steady state that `solve` would give.

    Unfix some variables, add constraints and an objective, and solve it with
    `SolverFactory("msf_ipopt")`. The plant's limits are not included.

    Parameters
    ----------
    plant : Plant
        From `load`.
    duration : float or str, optional
        In s, or as text with a unit. With it, the model is the discretised pyomo.dae model of what
        `simulate` would run, with the starting state at every time, ready to solve.
    changes : Step, Pulse, Ramp or TimeSeries, or a list of them, optional
        What changes during the `duration`.
    step : float or str, optional
        The length of a finite element, in s or as text with a unit.
    loops : list of str, optional
        The PI loops to close during the `duration`, by default those that `simulate` closes.
    controllers : list of Controller, optional
        Your own controllers, to act during the `duration`.
    start : SteadyState or Run, optional
        The state to start at, in place of held quantities. A run needs a `duration`.
    points : int, optional
        The number of Radau points in an element, from 1 to 5.
    **held : float or str
        Quantities to hold, and plant-file keys to change, as in `solve`.

    Returns
    -------
    pyomo.environ.ConcreteModel
        Quantities are under `model.fs` by their names, indexed by time: `fs.steam_flow[0]`,
        `fs.stage[3].brine_level[0]`. Values are in kg/s, °C, g/kg, m, kPa or kW, and the held ones
        are fixed. With a `duration`, the inputs and set-points are the fixed variables
        `fs.control.<name>[t]`.

    Raises
    ------
    InputError
        If a name or a value is wrong, an argument needs a `duration`, or the model would be too
        large for memory.
    InfeasibleError
        If there is no such steady state.
    SolverError
        If none could be found.

    Examples
    --------
    >>> model = msf.flowsheet(msf.load("bay20"), top_brine_temperature=108)
    >>> temperature = model.fs.top_brine_temperature[0]
    >>> round(temperature.value, 1), temperature.fixed
    (108.0, True)
    """
    interval, points = read_span(step, "step"), read_points(points)
    if duration is None:
        if changes or loops is not None or controllers:
            raise InputError("changes, loops and controllers need a duration.")
        origin = read_steady_origin(plant, start, held)
        point = find_steady(origin.plant, origin.held)
        return model_cache.steady_flowsheet(
            origin.plant, point.variables(), with_gates(origin.plant, origin.held)
        )
    origin, span = read_origin(plant, start, held), read_span(duration, "duration")
    schedule = Schedule(origin.plant, changes, span, interval)
    wiring = origin.wiring(schedule.commands, loops, controllers)
    most = _MOST_STAGE_POINTS // (max(origin.plant.stage_count, 2) * points)
    if schedule.element_count > most:
        raise InputError(
            f"The model would have {schedule.element_count} elements, and memory allows {most} for "
            'this plant. Use a longer step, or simulate(..., method="march").'
        )
    values = initial_variables(origin.plant, wiring, origin.snapshot())
    horizon = Horizon(wiring, schedule.mesh().tolist(), points, schedule.signals)
    return model_cache.dynamic_flowsheet(origin.plant, values, horizon)
