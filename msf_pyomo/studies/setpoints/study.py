"""Supervisory set-points from current readings."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from msf_pyomo.compiled.equilibrium import find_steady_quickly
from msf_pyomo.errors import InfeasibleError, InputError, SolverError
from msf_pyomo.plant import resolved
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.schema.readings import SETPOINTS, SETTABLE
from msf_pyomo.plant.specification import is_plant_key, limits_in_force, read_call, require_stages
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.reporting.findings import broken_limits
from msf_pyomo.studies.common import sensors
from msf_pyomo.studies.common.progress import progress_bar
from msf_pyomo.studies.common.sensors import SETPOINT
from msf_pyomo.studies.optimize.study import Request, active_limits_of, read_request
from msf_pyomo.studies.setpoints.move import UNLIMITED, WATER, best_move
from msf_pyomo.studies.setpoints.readings import (
    Columns,
    Hold,
    assign_columns,
    mismatches,
    operation_now,
    refuse_stale,
)
from msf_pyomo.studies.setpoints.result import PREDICTED, Advice, Setpoints
from msf_pyomo.studies.steady.study import warnings_of
from msf_pyomo.tables import Source, ignored_columns, read_table

DEMAND, STEAM = "distillate_demand", "steam_available"


def setpoints(
    plant: Plant,
    readings: Source,
    /,
    objective: str = "performance_ratio",
    *,
    limits: Mapping[str, tuple[Any, Any]] | None = None,
    free: Iterable[str] = (),
    replay: bool = False,
    **held: Any,
) -> Setpoints:
    """Return the best set-points within one move of those in force, or the advice to hold.

    `readings` is one reading as a dict, or a DataFrame, CSV or XLSX table of them. It gives the
    sea, the set-points in force (`recycle_flow_setpoint`, or else `recycle_flow`), and optionally
    `time`, `distillate_demand`, `steam_available` and other measurements to check the model by.
    With neither a demand nor the steam available, the present production is kept.

    Missing, implausible or stale readings and a failed solve do not raise: they give the status
    `hold`. `replay` takes old readings as if each were fresh. The rest is as in `optimize`.
    """
    plant, asked = read_call(plant, held)
    require_stages(plant, "Advice on set-points")
    table = read_table(readings, plant)
    task = _read_task(plant, table, objective, limits, free, asked)
    is_dated = "time" in table and table["time"].dtype.kind == "M"
    notes = [*ignored_columns(table), *task.notes]
    if not is_dated and not replay:
        notes.append("The readings have no timestamps, so their age was not checked.")
    advice = []
    with progress_bar(len(table), "Set-points", "readings") as bar:
        for label, *cells in zip(table.index, *(c.tolist() for _, c in table.items()), strict=True):
            row = dict(zip(table.columns, cells, strict=True))
            advice.append(_advise(task, int(label), row, not replay))
            bar.update(1)
    latest = len(table) - 1
    if "time" in table and table["time"].notna().any():
        latest -= int(table["time"].iloc[::-1].argmax())
    warnings = [*advice[latest].warnings, *notes]
    return Setpoints(plant, task.request.objective, warnings, advice, latest)


@dataclass(frozen=True)
class _Task:
    """What is the same for every row. The request's unasked values give way to each row's."""

    request: Request
    asked: dict[str, float]
    limits: Mapping[str, Any] | None
    columns: Columns
    loops: list[str]
    keys: list[str]
    sets_load: bool
    notes: list[str]


def _read_task(
    plant: Plant,
    table: pd.DataFrame,
    objective: str,
    limits: Mapping[str, Any] | None,
    free: Iterable[str],
    asked: Mapping[str, float],
) -> _Task:
    sea = {name: asked[name] for name in q.SEA if name in asked}
    asked = {name: value for name, value in asked.items() if name not in sea}
    free = free if isinstance(free, str) or not isinstance(free, Iterable) else list(free)
    request = read_request(plant, objective, limits, free, asked)
    has_demand = DEMAND in table or WATER in asked or request.limits.get(WATER, UNLIMITED)[0] > 0
    if objective == "performance_ratio" and STEAM in table and not has_demand:
        objective = WATER  # at a given steam flow the best ratio is the most water
    is_kept = objective != WATER and not has_demand and "steam_flow" not in asked
    sets_load = is_kept or (DEMAND in table and objective != WATER and WATER not in asked)
    if sets_load or objective != request.objective:
        load = {WATER: 1.0} if sets_load else {}  # each row puts in its own
        request = read_request(plant, objective, limits, free, asked | load)
    fixed = request.held.keys() - asked.keys() - {WATER}
    groups = resolved.freedoms(plant)
    moved = [name for group in groups if fixed.isdisjoint(group) for name in group]
    columns = assign_columns(plant, list(table.columns), moved, sea)
    in_use = {*SETPOINTS, *columns.inputs, *(n for n in SETTABLE if n + SETPOINT in table)}
    if not plant.get("rejection.stages"):
        in_use -= {"reject_flow", "tempering_flow"}
    if columns.assumed.get("recycle_flow") == 0:
        in_use.remove("recycle_flow")
    loops = [name for name in dict.fromkeys((*SETPOINTS, *SETTABLE)) if name in in_use]
    keys = [
        c for c in table.columns if c == q.SUPPLY or (is_plant_key(c) and c not in columns.checks)
    ]
    notes = [f"Neither {DEMAND} nor {STEAM} is given, so the present production is kept."]
    notes *= is_kept and STEAM not in table
    unread = [n for n in columns.assumed if n in (*loops, *q.SEA) and n not in sea]
    notes += [f"Not read, so taken from the plant file: {', '.join(unread)}."] * bool(unread)
    if not any(key.startswith("setpoints.max_move.") for key in plant):
        notes.append("The plant file has no setpoints.max_move, so the moves are not limited.")
    return _Task(request, asked, limits, columns, loops, keys, sets_load, notes)


def _advise(task: _Task, label: int, row: dict[str, Any], checks_age: bool) -> Advice:
    plant = task.request.plant
    for name in q.INPUTS.keys() & row.keys():
        row[name] = sensors.zeroed(plant, name, row[name])
    present = {name: _in_force(task, name, row) for name in task.loops}
    time = row.get("time")
    try:
        if checks_age and time is not None:
            refuse_stale(plant, time)
        return _optimal(task, Advice(label, time, present, present), row)
    except Hold as hold:
        cause, reason = hold.cause, str(hold)
    except InfeasibleError as error:
        cause, reason = "infeasible", str(error)
    except SolverError as error:
        cause, reason = "failed", str(error)
    return Advice(label, time, present, present, cause=cause, reason=reason)


def _in_force(task: _Task, name: str, row: Mapping[str, Any]) -> float:
    """A set-point as read, or NaN where it was not read or cannot be true."""
    column = next((c for c in (name + SETPOINT, name) if c in row), None)
    if column is None:
        return math.nan
    is_sound = not sensors.implausibility(task.request.plant, column, row[column])
    return row[column] if is_sound else math.nan


def _optimal(task: _Task, advice: Advice, row: Mapping[str, Any]) -> Advice:
    plant = _plant_of(task, row)
    now = operation_now(plant, task.columns, row)

    try:
        point = find_steady_quickly(plant, now)
    except InfeasibleError as error:
        raise Hold("implausible", f"The set-points in force are implausible. {error}") from None
    warnings = mismatches(task.columns, row, now, point)
    present = {n: point.values[n] if math.isnan(v) else v for n, v in advice.present.items()}
    windows = {}
    for name in SETTABLE:
        if most := plant.get(f"setpoints.max_move.{name}"):
            middle = present.get(name, point.values[name])
            windows[name] = middle - most, middle + most
    request = _request_of(task, plant, row, now, point.values[WATER])
    broken = [f"At present, {text}" for text in broken_limits(plant, point.values, request.limits)]
    move = best_move(request, windows, point)
    best = move.best.point
    active = active_limits_of(move.best)
    return replace(
        advice,
        present=present,
        setpoints={name: best.values[name] for name in task.loops},
        predicted={n: (point.values[n], best.values[n]) for n in PREDICTED if n in best.values},
        active_limits=active,
        limited_moves=[b.name for b in move.best.binding if b.limit in windows.get(b.name, ())],
        reason=" ".join(move.shortfalls),
        warnings=[*move.shortfalls, *broken, *warnings, *warnings_of(best, request.limits)],
    )


def _plant_of(task: _Task, row: Mapping[str, Any]) -> Plant:
    """The plant with this row's steam supply and plant-file keys."""
    if gaps := [key for key in task.keys if pd.isna(row[key])]:
        raise Hold("missing", f"No reading of {', '.join(gaps)}.")
    try:
        return read_call(task.request.plant, {key: row[key] for key in task.keys})[0]
    except InputError as error:
        raise Hold("implausible", f"The readings are implausible: {error}") from None


def _request_of(
    task: _Task, plant: Plant, row: Mapping[str, Any], now: Mapping[str, float], water: float
) -> Request:
    """The optimisation for one row: what is not free stays as it is now."""
    request = task.request
    held = dict(task.asked)
    for group in resolved.freedoms(plant):
        if any(name in request.held and name not in (*task.asked, WATER) for name in group):
            held |= {name: now[name] for name in group if name in now}
    if task.sets_load:
        held[WATER] = row.get(DEMAND, water)
    limits = limits_in_force(plant, task.limits) if task.keys else dict(request.limits)
    caps = {"steam_flow": STEAM} | ({WATER: DEMAND} if request.objective == WATER else {})
    for name, column in caps.items():
        low, high = limits.get(name, UNLIMITED)
        if column in row:
            if row[column] < low:
                raise InfeasibleError(f"{column} is below the least {name} that the limits allow.")
            limits[name] = low, min(high, row[column])
    return replace(request, plant=plant, held=held, limits=limits)
