"""Reading a table as the studies do."""

import pandas as pd

from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.resolved import setting
from msf_pyomo.studies.common.steadiness import read_window
from msf_pyomo.studies.read.result import CleanTable, Findings
from msf_pyomo.tables import CLEAN, Read, Source, read
from msf_pyomo.tables.account import some
from msf_pyomo.tables.zones import SECOND, instants


def read_table(
    source: Source, plant: Plant, *, every: float | str | None = None, cases: bool = False
) -> CleanTable:
    """Read a CSV, XLSX or Parquet file, a DataFrame or a dict, and show what the studies will see.

    Returns a DataFrame with a column for each quantity, in the units of a bare number, that any
    study takes. Printed, it says how it was read; so do its `layout`, `headings`, `left_out`,
    `span` and `warnings`.

    `every`, such as `"1 min"`, resamples: each row is the mean of a period. With `cases`, the
    table is read as `sweep` reads it, which keeps a row whatever its label.
    """
    period = None if every is None else read_window(every, "every")
    found = read(source, plant, cases=cases, every=period)
    if found.logged and "tables.max_hold" not in plant and found.frame["time"].dtype.kind == "M":
        ages = _ages(found)
        if old := [name for name, age in ages.items() if age > setting(plant, "setpoints.max_age")]:
            found.account.doubts.append(
                f"The latest row holds {some(old)} from more than setpoints.max_age before. This "
                "table does not show that, so give setpoints the export itself."
            )
    table = CleanTable(found.frame)
    table._findings = Findings.of(found)
    table.attrs[CLEAN] = True
    return table


def _ages(found: Read) -> dict[str, float]:
    """In seconds, of the values in the last row."""
    last, row = instants(found.frame["time"]).max(), found.frame.iloc[-1]
    return {n: (last - at[-1]) / SECOND for n, at in found.logged.items() if pd.notna(row[n])}
