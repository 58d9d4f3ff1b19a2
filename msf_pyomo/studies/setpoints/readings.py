"""What one row of readings says of the plant now, and every reason not to trust it."""

import math
import time
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from msf_pyomo.compiled.sensitivity import sensitivities
from msf_pyomo.compiled.steady_model import Point
from msf_pyomo.errors import InputError, MsfError
from msf_pyomo.plant import resolved, sensors
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.schema.control_room import REQUESTS
from msf_pyomo.plant.schema.operation import check_point
from msf_pyomo.plant.sensors import SETPOINT
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.quantities.display import Display, duration
from msf_pyomo.studies.setpoints.tuning import CLOCK_SLACK
from msf_pyomo.tables import Read
from msf_pyomo.tables.zones import SECOND, instants


class Hold(MsfError):
    """A reason to leave the set-points alone. `cause` is its one word for scripts."""

    def __init__(self, cause: str, reason: str) -> None:
        super().__init__(reason)
        self.cause = cause


@dataclass(frozen=True)
class Age:
    """In seconds: of a row, and of those of its `values` that were logged at their own times."""

    row: float
    values: dict[str, float]


@dataclass(frozen=True)
class Columns:
    """The part that each of a table's columns plays.

    `inputs` gives the column that fixes each degree of freedom, `assumed` the values of those that
    have none, and `absent` those that need one but lack it. `checks` are measurements to compare
    with the model, and `requests` the demand and the steam available.
    """

    inputs: dict[str, str]
    assumed: dict[str, float]
    absent: list[str]
    checks: list[str]
    requests: list[str]


def assign_columns(
    plant: Plant, columns: Collection[str], moved: Collection[str], sea: Mapping[str, float]
) -> Columns:
    """Decide which column fixes each degree of freedom, preferring a set-point to a measurement.

    An input that may be `moved` must be read, and so must the sea's temperature unless the call
    gives it in `sea`. The rest are the plant file's unless the table has them.
    """
    of_file = resolved.operating_point(plant) | dict(sea)
    absent_lines = () if plant.get("rejection.stages") else ("reject_flow", *q.TEMPERING)
    inputs, assumed, absent = {}, {}, []
    # Any one quantity of a group fixes its degree of freedom. The first is the plant's raw input.
    for group in resolved.freedoms(plant):
        raw_input, by_preference = group[0], sensors.preferred(plant, group)
        default = next(name for name in by_preference if name in of_file)
        can_change = raw_input in moved or default == "seawater_temperature"
        is_needed = can_change and default in q.SUMMARY and default not in sea
        options = [name + SETPOINT for name in by_preference]
        if is_needed:
            options += by_preference
        elif default in (*q.SUMMARY, *plant._inputs):
            options += [default, raw_input]
        column = next((option for option in options if option in columns), None)
        if column and default not in (*sea, *absent_lines):
            inputs[column.removesuffix(SETPOINT)] = column
        elif is_needed:
            absent.append(by_preference[0])
        else:
            assumed[default] = of_file[default]
    checks = [
        column
        for column in columns
        if sensors.is_measurable(plant, column.removesuffix(SETPOINT))
        and column not in (*inputs.values(), *sea)
    ]
    requests = [column for column in columns if column in REQUESTS and SETPOINT not in column]
    return Columns(inputs, assumed, absent, checks, requests)


def ages_of(table: Read, places: list[int]) -> Iterator[Age]:
    """Some rows' ages by this machine's clock, and those of values carried forward into them."""
    times, now = table.frame["time"], time.time()
    if times.dtype.kind != "M":  # elapsed time says nothing of age
        yield from [Age(0.0, {})] * len(places)
        return
    at = instants(times)[places]
    carried = {}
    for name, logged in table.logged.items():
        latest = np.searchsorted(logged, at, side="right") - 1
        # Before a tag's first sample that is -1, which picks the 0 appended: as old as can be.
        carried[name] = now - np.append(logged, 0)[latest] / SECOND
    lengths = np.zeros(len(at)) if table.lengths is None else table.lengths[places] / SECOND
    for i, stamp in enumerate(at.tolist()):
        # A period's age counts from its end, once that has come.
        passed = lengths[i] if stamp / SECOND + lengths[i] <= now + CLOCK_SLACK else 0.0
        values = {name: float(ages[i] - passed) for name, ages in carried.items()}
        yield Age(now - stamp / SECOND - passed, values)


def without_stale(plant: Plant, row: Mapping[str, Any], age: Age) -> dict[str, Any]:
    """The row, with NaN for each value that was carried forward from too old a sample."""
    most = max(resolved.setting(plant, "setpoints.max_age"), plant.get("tables.max_hold", 0.0))
    return {name: math.nan if age.values.get(name, 0.0) > most else v for name, v in row.items()}


def refuse_stale(plant: Plant, time: Any, age: float) -> None:
    """Raise Hold unless a timestamp is recent."""
    if pd.isna(time):
        raise Hold("missing", "The time of the readings is missing.")
    if not isinstance(time, pd.Timestamp):
        return
    most = resolved.setting(plant, "setpoints.max_age")
    when = f"{time:%Y-%m-%d %H:%M:%S %Z}".rstrip()
    if age > most:
        raise Hold(
            "stale",
            f"The readings of {when} are stale: {duration(age)} old, and setpoints.max_age is "
            f"{duration(most)}.",
        )
    if age < -CLOCK_SLACK:
        raise Hold(
            "implausible",
            f"The readings are dated {when}, {duration(-age)} in the future. Check the clocks and "
            "tables.time_zone.",
        )


def operation_now(plant: Plant, columns: Columns, row: Mapping[str, float]) -> dict[str, float]:
    """The specification of the steady state that the set-points in force lead to."""
    if columns.absent:
        raise Hold("missing", f"The readings have no column for {', '.join(columns.absent)}.")
    needed = [*columns.inputs.values(), *columns.requests]
    needed += [column for column in columns.checks if column.endswith(SETPOINT)]
    if gaps := [column for column in needed if math.isnan(row[column])]:
        raise Hold("missing", f"No reading of {', '.join(gaps)}.")
    for column in (*needed, *columns.checks):
        why = "" if math.isnan(row[column]) else sensors.implausibility(plant, column, row[column])
        if why:
            raise Hold("implausible", f"{why}.")
    held = columns.assumed | {name: row[column] for name, column in columns.inputs.items()}
    try:
        check_point(held, plant)
    except InputError as error:
        raise Hold("implausible", f"The readings are implausible: {error}") from None
    return held


def mismatches(
    columns: Columns, row: Mapping[str, float], held: Mapping[str, float], present: Point
) -> list[str]:
    """Warnings of readings that the model does not reproduce. Raises Hold if one is far off."""
    plant = present.plant
    most = resolved.setting(plant, "setpoints.max_mismatch")  # in standard errors of a sensor
    doubtful = {}
    for column in columns.checks:
        name = column.removesuffix(SETPOINT)
        gap = abs(row[column] - present.values[name])
        error = sensors.error_of(plant, name, present.values[name])
        if gap > most / 2 * error:
            doubtful[column] = name, gap, error
    if not doubtful:
        return []
    # The model's own figure is only as good as the readings that it was solved from.
    errors = [sensors.error_of(plant, n, v) if n in columns.inputs else 0 for n, v in held.items()]
    slopes = sensitivities(present, list(held), [name for name, _, _ in doubtful.values()])
    show, found = Display.of(plant).show, []
    for (column, (name, gap, error)), slope in zip(doubtful.items(), slopes, strict=True):
        text = (
            f"{column} reads {show(name, row[column])}, where the model gives "
            f"{show(name, present.values[name])} at the set-points in force."
        )
        found.append((gap / math.hypot(error, *(slope * errors)), text))
    found.sort(reverse=True)
    worst, text = found[0]
    if worst > most:
        why = "A sensor is at fault, the plant is not steady, or the plant file needs calibrating."
        raise Hold("implausible", f"{text} {why}")
    return [text for size, text in found[:3] if size > most / 2]
