"""A sweep's table, filled in any order."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from msf_pyomo.plant.plant import Plant
from msf_pyomo.quantities.vocabulary import added, in_file_order, units_of
from msf_pyomo.quantities.volumes import SEA_KEYS
from msf_pyomo.studies.sweep.columns import TEXTS

Row = Mapping[str, Any]

# The plant-file keys that a display reads, for its units and for its streams' densities.
_SHOWN = ("display.", "densities.", "design.makeup", "rejection.stages", *SEA_KEYS)


class SweepTable:
    """The cases, and room for their results. `done` marks the rows that have come."""

    def __init__(self, cases: pd.DataFrame, reported: Sequence[str], is_optimised: bool) -> None:
        self._cases = cases
        self.done = np.zeros(len(cases), bool)
        results = "status", "reason", *reported, "warnings", *TEXTS[3:] * is_optimised
        self.results = in_file_order(results)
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


def describe(
    table: pd.DataFrame, plant: Plant, objective: str | None, warnings: Sequence[str] = ()
) -> pd.DataFrame:
    """Note on a table what its plots need, as plain values that any format can keep."""
    shown = {key: unit for key, unit in plant.items() if key.startswith(_SHOWN)}
    table.attrs = {"plant": plant.name, "objective": objective, **shown}
    table.attrs |= {"units": units_of(added(plant), plant)} if added(plant) else {}
    table.attrs |= {"warnings": list(warnings)} if warnings else {}
    return table
