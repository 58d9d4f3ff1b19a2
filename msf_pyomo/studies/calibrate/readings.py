"""From a table to the readings that a calibration can use."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import pandas as pd

from msf_pyomo.errors import InputError
from msf_pyomo.plant import resolved, sensors
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.schema.operation import check_point
from msf_pyomo.plant.sensors import SETPOINT
from msf_pyomo.plant.specification import steady_specification
from msf_pyomo.quantities import vocabulary as q


@dataclass(frozen=True)
class Readings:
    """`values` has a column for each sensor, and NaN for what is missing or implausible.

    For each row, `exact` holds what is taken as known, and `inputs` the readings that complete
    a steady state to start from. `left_out` gives the reason for each row that is not here.
    """

    values: pd.DataFrame
    exact: dict[int, dict[str, float]]
    inputs: dict[int, dict[str, float]]
    left_out: dict[int, str]
    notes: list[str]


def usable_readings(
    plant: Plant, table: pd.DataFrame, source: str, asked: Mapping[str, float]
) -> Readings:
    """Sort a table's columns and rows. `asked` is what the call holds in every row."""
    values, notes = _sensor_columns(plant, table, asked)
    exact, measured_inputs = _degrees_of_freedom(plant, values, asked, source)
    assumed = [
        n for n in ("seawater_salinity", "tempering_flow") if exact.get(n) and n not in asked
    ]
    if assumed:
        notes.append(f"Not read, so taken from the plant file: {', '.join(assumed)}.")
    found = Readings(values, {}, {}, {}, notes)
    implausible: dict[str, list[tuple[int, str]]] = {}
    for label, row in values.to_dict("index").items():
        faults = {}
        for name, reading in row.items():
            row[name] = reading = sensors.zero_if_shut(plant, name, reading)
            if not math.isnan(reading) and (why := sensors.implausibility(plant, name, reading)):
                faults[name] = why
                row[name] = values.loc[label, name] = math.nan
                implausible.setdefault(name, []).append((label, why))
        try:
            inputs = {
                n: row[n] for n in (_first_read(group, row, faults) for group in measured_inputs)
            }
            check_point(exact | inputs, plant)
        except InputError as error:
            found.left_out[label] = str(error).rstrip(".")
            continue
        # A shut line is known to be shut, and its flow cannot err to either side.
        found.exact[label] = exact | {n: v for n, v in inputs.items() if v == 0 and n not in q.SEA}
        found.inputs[label] = {n: v for n, v in inputs.items() if n not in found.exact[label]}
        values.loc[label, [name for name in found.exact[label] if name in row]] = math.nan
    for cases in implausible.values():
        notes.append(sensors.implausible_rows([label for label, _ in cases], cases[0][1]))
    if not found.inputs:
        raise no_rows(source, found.left_out)
    kept = values.loc[list(found.inputs)].dropna(axis="columns", how="all")
    return replace(found, values=kept)


def no_rows(source: str, left_out: Mapping[int, str]) -> InputError:
    """The error for a table with nothing to fit."""
    row, why = next(iter(left_out.items()))
    return InputError(f"{source}: no row can be used. In row {row}: {why}. Check the units.")


def _sensor_columns(
    plant: Plant, table: pd.DataFrame, asked: Mapping[str, float]
) -> tuple[pd.DataFrame, list[str]]:
    """The columns that are measurements, and a warning of those that are not used.

    A set-point stands in for a measurement that the table lacks.
    """
    chosen, unused = {}, []
    for column in table.columns.drop("time", errors="ignore"):
        name = column.removesuffix(SETPOINT)
        is_sensor = (
            sensors.is_measurable(plant, name) and not q.quantity(name, "", plant).is_derived
        )
        is_known_otherwise = name in asked or (name != column and name in table)
        if is_sensor and not is_known_otherwise and table[column].notna().any():
            chosen[name] = table[column]
        elif name == column:
            unused.append(column)
    note = f"Not used, being empty, held or no measurement: {', '.join(unused)}."
    return pd.DataFrame(chosen, table.index), [note] if unused else []


def _degrees_of_freedom(
    plant: Plant, values: pd.DataFrame, asked: Mapping[str, float], source: str
) -> tuple[dict[str, float], list[list[str]]]:
    """What is known exactly, and for each other degree of freedom the sensors that can fix it."""
    usual = steady_specification(plant, asked)
    needed = {"steam_flow", "seawater_flow", "seawater_temperature"}
    needed |= {"reject_flow"} if plant.get("rejection.stages") else set()
    needed |= {"recycle_flow"} if any(usual.get(name) for name in q.RECYCLE) else set()
    exact, measured_inputs = {}, []
    for group in resolved.freedoms(plant):
        held = next(name for name in group if name in usual)
        is_needed = group[0] in needed and held not in asked
        options = sensors.preferred(plant, group) if is_needed else [held]
        if held == "tube_inlet_temperature" and held not in asked:
            options.append("tempering_flow")  # a metered flow outranks the file's set-point
        if measured := [name for name in options if name in values]:
            measured_inputs.append(measured)
        elif is_needed:
            raise InputError(
                f"{source}: has no readings of {' or '.join(options)}. Add the column, or hold "
                f"one at a known value, as in --set {options[0]}=VALUE."
            )
        else:
            exact[held] = usual[held]
    return exact, measured_inputs


def _first_read(group: list[str], row: Mapping[str, float], faults: Mapping[str, str]) -> str:
    """The first sensor of a group that has a reading in this row."""
    for name in group:
        if not math.isnan(row[name]):
            return name
    raise InputError(faults.get(group[0], f"no reading of {group[0]}"))
