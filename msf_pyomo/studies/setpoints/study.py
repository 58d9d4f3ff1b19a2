"""Supervisory set-points from current readings."""

import datetime as dt
import time
from collections.abc import Iterable, Iterator, Mapping, MutableMapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from msf_pyomo.errors import InputError, Unsaved
from msf_pyomo.files import PathLike, refuse_shared
from msf_pyomo.plant.plant import Plant
from msf_pyomo.reporting.provenance import recorded
from msf_pyomo.reporting.report import document
from msf_pyomo.studies.common.built import as_built
from msf_pyomo.studies.common.present import resolve_shares
from msf_pyomo.studies.common.progress import progress_bar
from msf_pyomo.studies.common.steadiness import read_window
from msf_pyomo.studies.optimize.goal import Goal, read_goal
from msf_pyomo.studies.setpoints.advice import advise
from msf_pyomo.studies.setpoints.log import appended, check_log
from msf_pyomo.studies.setpoints.memory import Memory, State, recalled, stored
from msf_pyomo.studies.setpoints.observe import Reading
from msf_pyomo.studies.setpoints.readings import Age, ages_of
from msf_pyomo.studies.setpoints.request import Task, read_task
from msf_pyomo.studies.setpoints.result import Advice, Setpoints
from msf_pyomo.studies.setpoints.tuning import CLOCK_SLACK
from msf_pyomo.studies.setpoints.window import last_window
from msf_pyomo.tables import Read, Source, read
from msf_pyomo.tables.zones import NEVER, SECOND, instants, newest


@recorded
def setpoints(
    plant: Plant,
    readings: Source,
    /,
    objective: str = "performance_ratio",
    *,
    minimize: str | None = None,
    maximize: str | None = None,
    limits: Mapping[str, tuple[Any, Any]] | None = None,
    free: Iterable[str] = (),
    replay: bool = False,
    window: float | str | None = None,
    state: PathLike | MutableMapping[str, Any] | None = None,
    log: PathLike | None = None,
    **held: Any,
) -> Setpoints:
    """Advise the next move of the set-points towards the best operation, or advise to hold.

    No gate is ever moved. Missing, implausible, stale or unsteady readings and a failed solve do
    not raise: they give the status `hold`.

    Parameters
    ----------
    plant : Plant
        From `load`.
    readings : dict, list of dict, DataFrame or path
        One reading as a dict, or a table of them. It gives the sea, the set-points in force
        (`recycle_flow_setpoint`, or else `recycle_flow`), and optionally `time`,
        `distillate_demand`, `steam_available` and measurements, which correct the model. With
        neither a demand nor the steam available, the present production is kept.
    objective : str, optional
        What to optimise: the most `performance_ratio` or `distillate_flow`, or the least
        `steam_flow`, `operating_cost` or `water_cost`.
    minimize, maximize : str, optional
        Any quantity to seek the least or the most of, in place of `objective`.
    limits : dict, optional
        `(low, high)` by quantity, as in `optimize`. A side that is None keeps the plant file's.
    free : list of str, optional
        More inputs that may move, as in `optimize`.
    replay : bool, optional
        Take old readings as if each were fresh.
    window : float or str, optional
        A time in seconds, or such as `"20 min"`. The readings are then raw, and the last window's
        mean is used if it is steady.
    state : path or dict, optional
        Carries the filtered offsets and the last advice from call to call. It is updated in place.
    log : path, optional
        A file that gains a line of JSON for each call.
    **held : float or str
        Quantities to hold, and plant-file keys to change, as in `optimize`: text with a unit, or a
        number in kg/s, °C, g/kg, m, kPa or kW.

    Returns
    -------
    Setpoints
        Apply its set-points only if its `status` is `ok`.

    Raises
    ------
    InputError
        If an argument is wrong, the readings are not a table that can be read, or `state` or `log`
        cannot be used.

    Examples
    --------
    >>> plant = msf.load("bay20")
    >>> now = msf.solve(plant)
    >>> loops = ["top_brine_temperature", "recycle_flow", "seawater_flow", "reject_flow"]
    >>> reading = {name: now[name] for name in ["seawater_temperature", *loops]}
    >>> advice = msf.setpoints(plant, reading)
    >>> advice.status
    'ok'
    >>> msf.setpoints(plant, reading | {"recycle_flow": float("nan")}).reason
    'No reading of recycle_flow.'
    """
    goal = read_goal(objective, minimize, maximize)
    call = Call(plant, goal, limits, free, held, replay, window, state, log)
    with call.advising(readings) as advice:
        return advice


@dataclass(frozen=True)
class Call:
    """The arguments of `setpoints`, but for the readings."""

    plant: Plant
    goal: Goal
    limits: Mapping[str, tuple[Any, Any]] | None
    free: Iterable[str]
    held: Mapping[str, Any]
    replay: bool
    window: float | str | None
    state: State
    log: PathLike | None

    @contextmanager
    def advising(self, readings: Source) -> Iterator[Setpoints]:
        """Yield the advice, to be delivered. If that fails, the state and the log forget it."""
        held, limits = resolve_shares(self.plant, self.held, self.limits)
        plant, asked, free, notes = as_built(self.plant, self.free, held, "Advice on set-points")
        span = None if self.window is None else read_window(self.window)
        check_log(self.log)
        refuse_shared({"state": self.state, "log": self.log})
        found = read(readings, plant)
        task = read_task(plant, found, self.goal, limits, free, asked)
        notes = [*found.account.warnings, *task.notes, *notes]
        if not self.replay and not (
            "time" in found.frame and found.frame["time"].dtype.kind == "M"
        ):
            notes.append("The readings have no timestamps, so their age was not checked.")
        rows, latest = _readings(plant, found, span, self.replay)
        with ExitStack() as records:
            memory = records.enter_context(recalled(self.state, plant, notes))
            if memory and not self.replay and (memory.time or 0.0) > time.time() + CLOCK_SLACK:
                notes.append("The state is dated in the future, so its time is set aside.")
                memory.time = memory.moved_at = None
            advice = _each_row(task, rows, latest, memory, notes)
            warnings, request = [*advice[latest].warnings, *notes], task.request
            result = Setpoints(
                plant, request.objective, warnings, advice, latest, request.goal, request.limits
            )
            called, used = dt.datetime.now(dt.UTC), advice[latest].readings
            try:
                if self.log is not None:
                    line = result.to_dict() | document(result.status, called=called, readings=used)
                    records.enter_context(appended(self.log, line))
                records.enter_context(stored(self.state, memory, plant))
            except InputError as error:
                raise Unsaved(error, result) from None
            yield result


def _each_row(
    task: Task, rows: list[Reading], latest: int, memory: Memory | None, notes: list[str]
) -> list[Advice]:
    """Advise on the rows in order of time. One from before the state's time does not use it."""
    advice = {}
    with progress_bar(len(rows), "Set-points", "readings") as bar:
        for place in sorted(range(len(rows)), key=lambda i: (i == latest, rows[i].instant or 0.0)):
            at, since = rows[place].instant, memory.time if memory else None
            is_past = at is not None and since is not None and at < since
            advice[place] = advise(task, rows[place], Memory() if is_past or not memory else memory)
            if is_past and place == latest:
                notes.append("The state is of a later reading than this, and is left alone.")
            bar.update(1)
    return [advice[place] for place in range(len(rows))]


def _readings(
    plant: Plant, found: Read, window: float | None, replay: bool
) -> tuple[list[Reading], int]:
    """Each row, or the one reading that a window makes of them, and the place of the latest."""
    table = found.frame
    is_timed = "time" in table
    latest = newest(table["time"]) if is_timed else len(table) - 1
    places = list(range(len(table))) if window is None else [latest]
    at = instants(table["time"]) if is_timed else np.full(len(table), NEVER)
    ages = ages_of(found, places) if is_timed and not replay else [None] * len(places)
    # A value that is out of range is a reason to hold, where in a window's mean it is a gap.
    chosen = table.assign(**found.unscreened) if window is None else table.iloc[places]
    cells = zip(*(column.tolist() for _, column in chosen.items()), strict=True)
    rows = []
    for i, age, values in zip(places, ages, cells, strict=True):
        row = dict(zip(table.columns, values, strict=True))
        instant = None if at[i] == NEVER else int(at[i]) / SECOND
        rows.append(Reading(int(table.index[i]), row, age, instant))
    if window is None:
        return rows, latest
    if not is_timed:
        found.require_times("window")
    if rows[0].instant is None:  # which is a reason to hold, in a replay too
        return [replace(rows[0], age=Age(0.0, {}))], 0
    last = last_window(plant, table, window)
    return [replace(rows[0], row=last.latest | last.means, window=last)], 0
