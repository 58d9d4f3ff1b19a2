"""A sweep's table: filling it in any order, and what can be told from a finished one."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.schema import field_of
from msf_pyomo.plant.specification import is_plant_key
from msf_pyomo.quantities import units as u
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.quantities.display import Display

Row = Mapping[str, Any]
STATUSES = ("ok", "infeasible", "failed")
TEXTS = ("status", "reason", "warnings", "active_limits")
_ROUNDING = 1e-5  # kg/s: the interior-point method leaves a shut flow this far above zero


class SweepTable:
    """The cases, and room for their results. `done` marks the rows that have come."""

    def __init__(self, cases: pd.DataFrame, reported: Sequence[str], is_optimised: bool) -> None:
        self._cases = cases
        self.done = np.zeros(len(cases), bool)
        self.results = ["status", "reason", *reported, "warnings", *TEXTS[3:] * is_optimised]
        self.columns = {name: cases[name].to_numpy() for name in cases.columns} | {
            name: np.full(len(cases), "", object) if name in TEXTS else np.full(len(cases), np.nan)
            for name in self.results
        }

    def put(self, place: int, row: Row) -> None:
        """Take one point's results. Those that it lacks stay empty."""
        for name, value in row.items():
            self.columns[name][place] = value
        self.done[place] = True

    def frame(self) -> pd.DataFrame:
        """The table, in the order asked."""
        return pd.DataFrame(self.columns, self._cases.index)


def describe(table: pd.DataFrame, plant: Plant, objective: str | None) -> pd.DataFrame:
    """Note on a table what its plots need, as plain values that any format can keep."""
    shown = {key: unit for key, unit in plant.items() if key.startswith("display.")}
    table.attrs = {"plant": plant.name, "objective": objective, **shown}
    return table


def swept_names(table: pd.DataFrame) -> list[str]:
    """The columns before `status`: this holds of a table read back from its file too."""
    names = list(table.columns)
    return [name for name in names[: names.index("status")] if _is_known(name)]


def _is_known(name: object) -> bool:
    plain = q.split_stage(str(name))[1]
    return is_plant_key(str(name)) or plain in (*q.SUMMARY, *q.STAGE, q.SUPPLY)


def kind_of(name: str) -> u.Kind:
    """A column's kind. Counts, words and a user's own columns are plain."""
    if not _is_known(name):
        return u.RATIO
    return (field_of(name).kind if is_plant_key(name) else q.quantity(name).kind) or u.RATIO


def in_display_units(table: pd.DataFrame, name: str, display: Display) -> pd.Series:
    """A column, converted if it has a unit."""
    kind = kind_of(name)
    if kind == u.RATIO:
        return table[name]
    column = table[name].astype(float)
    return display.convert(
        kind, column.mask(column.abs() < _ROUNDING, 0) if kind == u.FLOW else column
    )


def headline(table: pd.DataFrame) -> list[str]:
    """What to show of a sweep that names nothing: the main results, and the inputs that moved."""
    main = ["performance_ratio", "distillate_flow", "top_brine_temperature", "steam_flow"]
    objective = table.attrs.get("objective")
    if "active_limits" in table:
        main += ["recycle_flow", "seawater_flow", "reject_flow", "seawater_temperature"]
    else:
        main += ["tempering_flow", "seawater_flow", "blowdown_flow"]
        main += ["bottom_brine_temperature", "last_brine_level"]
    extra = [name for name in table.columns if q.split_stage(str(name))[0]]
    swept = swept_names(table)
    names = dict.fromkeys([objective, *main, *extra] if objective else [*main, *extra])
    present = [name for name in names if name in table and name not in swept]
    return [name for name in present if name in extra or varies(table[name])] or present[:4]


def varies(column: pd.Series) -> bool:
    """Whether a column of results changes by more than the solver's rounding."""
    return bool(column.max() - column.min() > max(1e-7 * column.abs().max(), _ROUNDING))


def title(table: pd.DataFrame) -> str:
    """`Sweep of rosso16`, and what was optimised."""
    plant, objective = table.attrs.get("plant"), table.attrs.get("objective")
    text = f"Sweep of {plant}" if plant else "Sweep"
    return f"{text}, optimised for {objective.replace('_', ' ')}" if objective else text
