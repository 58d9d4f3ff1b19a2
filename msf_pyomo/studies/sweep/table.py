"""A sweep's table, filled in any order."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from msf_pyomo.compiled.equilibrium import with_gates
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.resolved import Range, operating_point, stages
from msf_pyomo.quantities.vocabulary import (
    FEED,
    INTAKE,
    RECYCLE,
    added,
    in_file_order,
    split_stage,
    stage_name,
    units_of,
)
from msf_pyomo.quantities.volumes import SEA_KEYS
from msf_pyomo.studies.sweep.columns import OPERABLE, TEXTS, operable, swept_names

Row = Mapping[str, Any]

# The plant-file keys that a display reads, for its units and for its streams' densities.
_SHOWN = ("display.", "densities.", "design.makeup", "rejection.stages", *SEA_KEYS)
_MOVES_A_LIMIT = re.compile(
    r"^limits\.|steam_supply|carry_over_level|max_pressure|gate_height|\.stages$"
)


class SweepTable:
    """The cases, and room for their results. `done` marks the rows that are filled.

    `stored` are the headings of a file that holds some rows already, and may lack `operable`.
    """

    def __init__(
        self, cases: pd.DataFrame, reported: Sequence[str], is_optimised: bool, stored: list[str]
    ) -> None:
        self._cases = cases
        self.done = np.zeros(len(cases), bool)
        results = ["status", "reason", *reported, "warnings"]
        if is_optimised:
            results.append("active_limits")
        # Programs may read columns by place, so newer quantities and `operable` come last.
        self.results = in_file_order(results)
        self.columns = {name: cases[name].to_numpy() for name in cases.columns} | {
            name: np.full(len(cases), "", object) if name in TEXTS else np.full(len(cases), np.nan)
            for name in self.results
        }
        if OPERABLE in stored or not stored:
            self.results.append(OPERABLE)
            self.columns[OPERABLE] = np.zeros(len(cases), bool)

    def put(self, place: int, row: Row) -> None:
        """Take one point's results. Those that it lacks stay empty."""
        for name in self.columns.keys() & row.keys():
            self.columns[name][place] = row[name]
        self.done[place] = True

    def frame(self) -> pd.DataFrame:
        """The table, in the order asked."""
        table = pd.DataFrame(self.columns, self._cases.index)
        return table.assign(**{OPERABLE: operable(table).to_numpy()})


def describe(
    table: pd.DataFrame, plant: Plant, objective: str | None, limits: Mapping[str, Range]
) -> pd.DataFrame:
    """Note on a table what its plots need, as plain values that any format can keep."""
    shown = {key: unit for key, unit in plant.items() if key.startswith(_SHOWN)}
    table.attrs = {**table.attrs, "plant": plant.name, "objective": objective, **shown}
    flows = (*INTAKE, *FEED, *RECYCLE)
    table.attrs["flows"] = [name for name in operating_point(plant) if name in flows]
    table.attrs["limits"] = _limits_of_columns(table, plant, limits)
    if added(plant):  # an extension's quantities and freed keys, which only the plant knows
        table.attrs["units"] = units_of(added(plant), plant)
    return table


def _limits_of_columns(
    table: pd.DataFrame, plant: Plant, limits: Mapping[str, Range]
) -> dict[str, list[float | None]]:
    """Give the least and the most of each limited column, unless the sweep may move them."""
    if any(_MOVES_A_LIMIT.search(name) for name in swept_names(table)):
        return {}
    has_levels = (table["status"] == "ok").any() and any("brine_level" in str(n) for n in table)
    gates = with_gates(plant, {}) if has_levels else {}  # the heights, if they are fixed
    found = {}
    for name in map(str, table.columns):
        low, high = limits.get(name, (-math.inf, math.inf))
        stage, plain = split_stage(name)
        if stage and plain == "brine_level" and stage <= plant.stage_count:
            # The least freeboard and the least seal over the gate are limits on the level too.
            freeboard = limits.get(stage_name(stage, "freeboard"), (-math.inf,))[0]
            high = min(high, stages(plant)[stage - 1]["carry_over_level"] - freeboard)
            seal = limits.get(stage_name(stage, "gate_submergence"), (-math.inf,))[0]
            low = max(low, gates.get(stage_name(stage, "gate_height"), -math.inf) + seal)
        if math.isfinite(low) or math.isfinite(high):
            found[name] = [side if math.isfinite(side) else None for side in (low, high)]
    return found
