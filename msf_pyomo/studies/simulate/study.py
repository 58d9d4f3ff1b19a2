"""How a plant responds over time."""

import traceback
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from msf_pyomo.errors import (
    InfeasibleError,
    InputError,
    SolverError,
    is_out_of_memory,
    unknown_name,
)
from msf_pyomo.plant.limits import limits_in_force
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.resolved import Range
from msf_pyomo.plant.schema.field import count
from msf_pyomo.quantities import units as u
from msf_pyomo.quantities.display import Display
from msf_pyomo.reporting.provenance import recorded
from msf_pyomo.solver.exclusive import exclusive
from msf_pyomo.solver.march import Halt
from msf_pyomo.studies.common.progress import progress_bar
from msf_pyomo.studies.common.unit_hints import with_unit_hints
from msf_pyomo.studies.simulate.changes import Change, Value
from msf_pyomo.studies.simulate.origin import Origin, read_origin
from msf_pyomo.studies.simulate.result import Run
from msf_pyomo.studies.simulate.schedule import Schedule, read_span
from msf_pyomo.studies.simulate.transient import Transient
from msf_pyomo.studies.steady.result import SteadyState
from msf_pyomo.wiring.controller import Controller
from msf_pyomo.wiring.drivers import Wiring

_METHODS = ("simultaneous", "march")
_MOST_STAGE_POINTS = 4_000_000  # stages times collocation points: about 5 GB


@with_unit_hints
@recorded
def simulate(
    plant: Plant,
    /,
    duration: Value,
    changes: Iterable[Change] | Change = (),
    *,
    step: Value = 20.0,
    loops: Iterable[str] | None = None,
    controllers: Sequence[Controller] = (),
    start: SteadyState | Run | None = None,
    method: str = "simultaneous",
    points: int = 2,
    **held: Any,
) -> Run:
    """Find how the plant responds to changes over time.

    The run begins at the steady state of `solve(plant, **held)`, or at `start`. It keeps the gates
    of that start and, after a run, its loops and controllers, unless either is given.

    Parameters
    ----------
    plant : Plant
        From `load`.
    duration : float or str
        The length of the run: in s, or text such as `"30 min"`.
    changes : list of Step, Pulse, Ramp or TimeSeries, optional
        What happens. A change to what a closed loop holds moves its set-point.
    step : float or str, default 20
        The length of a finite element and the spacing of the rows: in s, or text with a unit.
    loops : list of str, optional
        The PI loops to close, from `top_brine_temperature`, `last_brine_level`,
        `last_distillate_level`, `distillate_flow` and a detailed heater's `condensate_level`. By
        default, the levels, and a top brine temperature that is changed, or that the start holds
        with its loop in auto.
    controllers : list of Controller, optional
        Your own linear controllers.
    start : SteadyState or Run, optional
        A steady state to begin at, or a run to go on from.
    method : str, default "simultaneous"
        The elements are solved one by one, and then together by IPOPT. `"march"` stops after the
        first pass, which gives the same numbers sooner.
    points : int, default 2
        The Radau points in each element, from 1 to 5.
    **held : float or str
        Quantities to hold at the start, and plant-file keys to change, as for `solve`.

    Returns
    -------
    Run
        A limit that is broken is among its `events`.

    Raises
    ------
    InputError
        If a name or a value is wrong, two changes of one name overlap, or the run is too large.
    InfeasibleError, SolverError
        If the start has no steady state, or the run cannot go on. In the second case, the error's
        `run` holds the run up to then.

    Examples
    --------
    >>> warmer = msf.Step("top_brine_temperature", by=5, at=20)
    >>> run = msf.simulate(msf.load("bay20"), "1 min", [warmer])
    >>> run["top_brine_temperature"].round().tolist()
    [110.0, 110.0, 112.0, 112.0]
    """
    if method not in _METHODS:
        raise unknown_name(method, "method", _METHODS)
    origin = read_origin(plant, start, held)
    spans = read_span(duration, "duration"), read_span(step, "step")
    schedule = Schedule(origin.plant, changes, *spans)
    wiring = origin.wiring(schedule.commands, loops, controllers)
    points = read_points(points)
    _refuse_too_large(origin.plant, schedule, points)
    return run_transient(origin, wiring, schedule, points, method, limits_in_force(origin.plant))


def read_points(points: Any) -> int:
    """The number of Radau points in an element."""
    return count("", 1, 5).read(points, "points")


def _refuse_too_large(plant: Plant, schedule: Schedule, points: int) -> None:
    most = _MOST_STAGE_POINTS // (max(plant.stage_count, 2) * points)
    if schedule.element_count > most:
        raise InputError(
            f"The run has {schedule.element_count} elements, and memory allows {most} for this "
            "plant. Use a longer step, or shorter runs joined with start=."
        )


@exclusive
def run_transient(
    origin: Origin,
    wiring: Wiring,
    schedule: Schedule,
    points: int,
    method: str,
    limits: Mapping[str, Range],
) -> Run:
    """Carry out a run that has been checked."""
    transient = Transient(origin.plant, wiring, schedule, origin.snapshot(), points)
    try:
        with progress_bar(schedule.duration, "Marching", "s") as bar:
            transient.march(method == "march", bar.update)
            if method == "simultaneous":
                bar.set_description("Solving the whole horizon")
                transient.solve_at_once()
        return transient.result(limits)
    except Halt as halt:
        last = transient.trajectory.times[-1]
        when = Display.of(origin.plant).over(last).show(u.TIME, last)
        failure = SolverError if halt.is_numerical else InfeasibleError
        error = failure(f"The run cannot go on after {when}: {halt}.")
        error.run = transient.result(limits, str(error))
        raise error from None
    except (MemoryError, RuntimeError) as lack:
        if not is_out_of_memory(lack):
            raise
        traceback.clear_frames(lack.__traceback__)  # they hold what filled the memory
        raise _out_of_memory(transient, limits, method) from None
    except (KeyboardInterrupt, SolverError) as stopped:
        run = transient.result(limits, str(stopped) or "It was interrupted.")
        stopped.run = run  # type: ignore[union-attr]
        raise


def _out_of_memory(transient: Transient, limits: Mapping[str, Range], method: str) -> SolverError:
    other = "" if method == "march" else 'method="march", '
    error = SolverError(f"The run is out of memory. Use {other}a longer step or a shorter run.")
    with suppress(MemoryError, RuntimeError):
        error.run = transient.result(limits, str(error))
    return error
