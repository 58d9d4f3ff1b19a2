"""What a call asks of every reading, and the optimisation that one reading makes of it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from msf_pyomo.errors import InputError
from msf_pyomo.plant import resolved
from msf_pyomo.plant.limits import UNLIMITED, limits_in_force, narrowest
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.resolved import Range
from msf_pyomo.plant.schema.control_room import OUTAGES, SETPOINTS, SETTABLE
from msf_pyomo.plant.schema.costs import PRICES
from msf_pyomo.plant.sensors import SETPOINT
from msf_pyomo.plant.specification import is_plant_key, read_call
from msf_pyomo.quantities import money, vocabulary as q
from msf_pyomo.quantities.display import Display
from msf_pyomo.studies.optimize.goal import MOST, USUAL, Goal
from msf_pyomo.studies.optimize.request import Request, read_request
from msf_pyomo.studies.setpoints.move import WATER
from msf_pyomo.studies.setpoints.readings import Columns, Hold, assign_columns
from msf_pyomo.tables import Read

DEMAND, STEAM = "distillate_demand", "steam_available"


@dataclass(frozen=True)
class Task:
    """What is the same for every row of the readings.

    `asked` and `limits` are what the call holds and limits. The other values that `request` holds
    are placeholders for each row's. `loops` are the set-points to advise on, `keys` the columns
    that change the plant, and `moved` the inputs that may change. `sets_load` is whether each row
    fixes the distillate, by its demand or its present production. `distrust` is a reason to trust
    no row.
    """

    request: Request
    asked: dict[str, float]
    limits: Mapping[str, Any] | None
    columns: Columns
    loops: list[str]
    keys: list[str]
    moved: list[str]
    sets_load: bool
    notes: list[str]
    distrust: str


def read_task(
    plant: Plant,
    found: Read,
    goal: Goal,
    limits: Mapping[str, Any] | None,
    free: list[str],
    asked: Mapping[str, float],
) -> Task:
    """Sort out what a table's columns and a call ask for together."""
    table = found.frame
    sea = {name: asked[name] for name in (*q.SEA, *plant._inputs) if name in asked}
    asked = {name: value for name, value in asked.items() if name not in sea}
    request = read_request(plant, goal, limits, free, asked)
    goal = request.goal
    has_demand = DEMAND in table or WATER in asked or request.limits.get(WATER, UNLIMITED)[0] > 0
    if goal == (USUAL, MOST) and STEAM in table and not has_demand:
        goal = Goal(WATER, MOST)  # at a given steam flow the best ratio is the most water
    objective = goal.name
    is_kept = objective != WATER and not has_demand and "steam_flow" not in asked
    sets_load = is_kept or (DEMAND in table and objective != WATER and WATER not in asked)
    if sets_load or objective != request.objective:
        load = {WATER: 1.0} if sets_load else {}  # each row puts in its own
        request = read_request(plant, goal, limits, free, asked | load)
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
        c for c in table.columns if c in q.SUPPLIES or (is_plant_key(c) and c not in columns.checks)
    ]
    notes = []
    # Prices change the advice only where it seeks the least cost, so elsewhere a gap is no matter.
    prices = [key for key in keys if key.removeprefix("costs.") in PRICES]
    if q.quantity(objective, "", plant).kind.is_money:
        kept = {key: plant[key] for key in plant.keys() - set(prices)}
        money.refuse_mixture(
            money.currencies_of(kept, "the plant file's ") | found.account.currencies
        )
    elif unused := [k for k in prices if "costs.steam_price" not in plant or table[k].isna().any()]:
        keys = [key for key in keys if key not in unused]
        notes.append(f"Not used, as the objective is no cost: {', '.join(unused)}.")
    if OUTAGES in table:
        notes.append(f"Not used, as advice is for one unit that is running: {OUTAGES}.")
    if is_kept and STEAM not in table:
        notes.append(f"Neither {DEMAND} nor {STEAM} is given, so the present production is kept.")
    if unread := [n for n in columns.assumed if n in (*loops, *q.SEA) and n not in sea]:
        notes.append(f"Not read, so taken from the plant file: {', '.join(unread)}.")
    if not any(key.startswith("setpoints.max_move.") for key in plant):
        notes.append("The plant file has no setpoints.max_move, so the moves are not limited.")
    distrust = ""
    if heading := found.account.unknown_quality:
        distrust = (
            f'The column "{heading}" may say which readings are bad, in codes that are not known. '
            "In the plant file, give the marks of a good value in tables.good_quality."
        )
    return Task(request, asked, limits, columns, loops, keys, moved, sets_load, notes, distrust)


def plant_of(task: Task, row: Mapping[str, Any]) -> Plant:
    """The plant with this row's steam supply and plant-file keys."""
    if gaps := [key for key in task.keys if pd.isna(row[key])]:
        raise Hold("missing", f"No reading of {', '.join(gaps)}.")
    try:
        return read_call(task.request.plant, {key: row[key] for key in task.keys})[0]
    except InputError as error:
        raise Hold("implausible", f"The readings are implausible: {error}") from None


def limits_of(task: Task, plant: Plant, row: Mapping[str, Any]) -> dict[str, Range]:
    """The limits for one row, with its steam available."""
    try:
        limits = limits_in_force(plant, task.limits) if task.keys else dict(task.request.limits)
    except InputError as error:  # this row's steam supply is below the call's least
        raise Hold("infeasible", str(error)) from None
    if row.get(STEAM, 0.0) > 0:
        limits = narrowest(limits, {"steam_flow": (-math.inf, row[STEAM])})
        if row[STEAM] < (low := limits["steam_flow"][0]):
            there, least = Display.of(plant).apart("steam_flow", row[STEAM], low)
            raise Hold("infeasible", f"{STEAM} is {there}, below the least steam_flow of {least}.")
    return limits


def request_of(
    task: Task, plant: Plant, row: Mapping[str, Any], inputs: Mapping[str, float], water: float
) -> Request:
    """The optimisation for one row: what is not free stays as it is now."""
    request = task.request
    held = dict(task.asked)
    for group in resolved.freedoms(plant):
        if any(name in request.held and name not in (*task.asked, WATER) for name in group):
            held |= {name: inputs[name] for name in group if name in inputs}
    if task.sets_load:
        held[WATER] = row.get(DEMAND, water)
    limits = limits_of(task, plant, row)
    if request.objective == WATER and DEMAND in row:
        demand = (-math.inf, row[DEMAND]) if request.goal.sense == MOST else (row[DEMAND], math.inf)
        limits = narrowest(limits, {WATER: demand})
    return replace(request, plant=plant, held=held, limits=limits)
