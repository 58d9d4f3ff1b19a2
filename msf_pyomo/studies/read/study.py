"""Reading a table as the studies do."""

from msf_pyomo.plant.plant import Plant
from msf_pyomo.studies.common.steadiness import read_window
from msf_pyomo.studies.read.result import CleanTable, Findings
from msf_pyomo.tables import CLEAN, Source, read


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
    table = CleanTable(found.frame)
    table._findings = Findings.of(found)
    table.attrs[CLEAN] = True
    return table
