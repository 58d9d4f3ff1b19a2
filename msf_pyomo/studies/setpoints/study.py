"""Supervisory set-points from current readings."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from msf_pyomo.compiled.equilibrium import find_steady_quickly
from msf_pyomo.errors import InfeasibleError, SolverError, status_of
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.schema.control_room import SETTABLE
from msf_pyomo.plant.specification import read_call, require_stages
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.reporting.findings import broken_limits, warnings_of
from msf_pyomo.studies.common import sensors
from msf_pyomo.studies.common.progress import progress_bar
from msf_pyomo.studies.common.sensors import SETPOINT
from msf_pyomo.studies.setpoints.move import WATER, best_move
from msf_pyomo.studies.setpoints.readings import (
    Age,
    Hold,
    ages_of,
    mismatches,
    operation_now,
    refuse_stale,
    without_stale,
)
from msf_pyomo.studies.setpoints.request import Task, plant_of, read_task, request_of
from msf_pyomo.studies.setpoints.result import PREDICTED, Advice, Setpoints
from msf_pyomo.tables import Source, read
from msf_pyomo.tables.zones import newest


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
    found = read(readings, plant)
    table = found.frame
    task = read_task(plant, table, objective, limits, free, asked)
    is_dated = "time" in table and table["time"].dtype.kind == "M"
    notes = [*found.account.warnings, *task.notes]
    if not is_dated and not replay:
        notes.append("The readings have no timestamps, so their age was not checked.")
    ages = ages_of(found) if not replay and "time" in table else [None] * len(table)
    advice = []
    with progress_bar(len(table), "Set-points", "readings") as bar:
        for label, age, *cells in zip(
            table.index, ages, *(c.tolist() for _, c in table.items()), strict=True
        ):
            row = dict(zip(table.columns, cells, strict=True))
            advice.append(_advise(task, int(label), row, age))
            bar.update(1)
    latest = newest(table["time"]) if "time" in table else len(table) - 1
    warnings = [*advice[latest].warnings, *notes]
    return Setpoints(plant, task.request.objective, warnings, advice, latest)


def _advise(task: Task, label: int, row: dict[str, Any], age: Age | None) -> Advice:
    plant = task.request.plant
    for name in q.INPUTS.keys() & row.keys():
        row[name] = sensors.zeroed(plant, name, row[name])
    present = {name: _in_force(task, name, row) for name in task.loops}
    time = row.get("time")
    try:
        if age is not None:
            refuse_stale(plant, time, age.row)
            row = without_stale(plant, row, age)
        return _optimal(task, Advice(label, time, present, present), row)
    except Hold as hold:
        cause, reason = hold.cause, str(hold)
    except (InfeasibleError, SolverError) as error:
        cause, reason = status_of(error), str(error)
    return Advice(label, time, present, present, cause=cause, reason=reason)


def _in_force(task: Task, name: str, row: Mapping[str, Any]) -> float:
    """A set-point as read, or NaN where it was not read or cannot be true."""
    column = next((c for c in (name + SETPOINT, name) if c in row), None)
    if column is None:
        return math.nan
    is_sound = not sensors.implausibility(task.request.plant, column, row[column])
    return row[column] if is_sound else math.nan


def _optimal(task: Task, advice: Advice, row: Mapping[str, Any]) -> Advice:
    plant = plant_of(task, row)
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
    request = request_of(task, plant, row, now, point.values[WATER])
    broken = [f"At present, {text}" for text in broken_limits(plant, point.values, request.limits)]
    move = best_move(request, windows, point)
    best = move.best.point
    return replace(
        advice,
        present=present,
        setpoints={name: best.values[name] for name in task.loops},
        predicted={n: (point.values[n], best.values[n]) for n in PREDICTED if n in best.values},
        active_limits=move.best.binding,
        limited_moves=[b.name for b in move.best.binding if b.limit in windows.get(b.name, ())],
        reason=" ".join(move.shortfalls),
        warnings=[
            *move.shortfalls,
            *broken,
            *warnings,
            *warnings_of(plant, best.values, request.limits),
        ],
    )
