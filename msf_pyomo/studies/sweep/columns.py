"""What can be told from a finished sweep's table."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from msf_pyomo.plant.schema import field_of
from msf_pyomo.plant.specification import is_plant_key
from msf_pyomo.quantities import units as u, vocabulary as q
from msf_pyomo.quantities.display import Display
from msf_pyomo.reporting.findings import limits_named_in

if TYPE_CHECKING:
    import pandas as pd

STATUSES = ("ok", "infeasible", "failed")
TEXTS = ("status", "reason", "warnings", "active_limits")
OPERABLE = "operable"
DEVIATION = ".deviation"  # after the name of a result
_ROUNDING = 1e-5  # kg/s: the interior-point method leaves a shut flow this far above zero


def swept_names(table: pd.DataFrame) -> list[str]:
    """The columns before `status`: this holds of a table read back from its file too."""
    names = list(table.columns)
    before_status = names[: names.index("status")]
    return [name for name in before_status if _is_known(name) or name in _added(table)]


def _added(table: pd.DataFrame) -> dict[str, str]:
    """The unit of each quantity of an extension."""
    return table.attrs.get("units", {})


def _is_known(name: object) -> bool:
    plain = q.split_stage(str(name))[1]
    return is_plant_key(str(name)) or plain in (*q.SUMMARY, *q.STAGE, *q.SUPPLIES)


def kind_of(table: pd.DataFrame, name: str) -> u.Kind:
    """A column's kind. Counts, words and a user's own columns are plain."""
    if str(name).endswith(DEVIATION) and name.removesuffix(DEVIATION) in table:
        return u.difference(kind_of(table, name.removesuffix(DEVIATION)))
    if name in _added(table):
        return u.kind_in(_added(table)[name], name)
    if not _is_known(name):
        return u.RATIO
    return (field_of(name).kind if is_plant_key(name) else q.quantity(name).kind) or u.RATIO


def in_display_units(table: pd.DataFrame, name: str, display: Display) -> pd.Series:
    """A column, converted if it has a unit."""
    kind = kind_of(table, name)
    if kind == u.RATIO:
        return table[name]
    column = table[name].astype(float)
    if kind == u.FLOW:
        column = column.mask(column.abs() < _ROUNDING, 0)
    return display.convert(kind, column)


def headline(table: pd.DataFrame) -> list[str]:
    """What to show of a sweep that names nothing: the main results, and the inputs that moved."""
    main = ["performance_ratio", "distillate_flow", "top_brine_temperature", "steam_flow"]
    objective = table.attrs.get("objective")
    if "active_limits" in table:
        # By the names that the plant file runs the plant by.
        flows = table.attrs.get("flows", ["seawater_flow", "reject_flow", "recycle_flow"])
        main += [*flows[-1:], *flows[:-1], "seawater_temperature"]
    else:
        main += ["tempering_flow", "seawater_flow", "blowdown_flow"]
        main += ["bottom_brine_temperature", "last_brine_level"]
    extra = [name for name in table.columns if q.split_stage(str(name))[0] or name in _added(table)]
    swept = swept_names(table)
    freed = table.attrs.get("free", [])
    names = dict.fromkeys([objective, *main[:2], *freed, *main, *extra])
    present = [name for name in names if name in table and name not in swept]
    shown = [name for name in present if name in (*freed, *extra) or varies(table[name])]
    return shown or present[:4]


def varies(column: pd.Series) -> bool:
    """Whether a column of results changes by more than the solver's rounding."""
    least = 0.0 if column.name == "water_cost" else _ROUNDING
    return bool(column.max() - column.min() > max(1e-7 * column.abs().max(), least))


def title(table: pd.DataFrame) -> str:
    """`Sweep of rosso16`, and what was optimised."""
    plant, objective = table.attrs.get("plant"), table.attrs.get("objective")
    text = f"Sweep of {plant}" if plant else "Sweep"
    words = re.sub(r"[_.]", " ", (objective or "").replace("stages.", "stage "))
    if objective:
        text += f", optimised for {words}"
    if freed := table.attrs.get("free"):
        text += f", with {', '.join(freed)} free"
    return text


def limits_broken(table: pd.DataFrame) -> pd.Series:
    """The limits that each row breaks, in the form of `active_limits`. An optimum breaks none."""
    if "warnings" not in table or "active_limits" in table:
        return table["status"].map(lambda _: "")
    return table["warnings"].fillna("").map(lambda text: " ".join(limits_named_in(str(text))))


def operable(table: pd.DataFrame) -> pd.Series:
    """The column of that name or, for a file that was begun without it, what the rows tell."""
    if OPERABLE in table:
        return table[OPERABLE].astype(bool)
    return (table["status"] == "ok") & (limits_broken(table) == "")
