"""Reading a table as the studies do."""

from dataclasses import replace

import pandas as pd

from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.resolved import setting
from msf_pyomo.studies.common.steadiness import read_window
from msf_pyomo.studies.read.result import CleanTable, Findings
from msf_pyomo.tables import CLEAN, CURRENCIES, PERIODS, QUALITY, Read, Source, read
from msf_pyomo.tables.account import some
from msf_pyomo.tables.periods import until_next
from msf_pyomo.tables.zones import SECOND, instants


def read_table(
    source: Source, plant: Plant, *, every: float | str | None = None, cases: bool = False
) -> CleanTable:
    """Read a table of plant data, and show what the studies will see of it.

    Parameters
    ----------
    source : path, DataFrame, Series, dict or list of dict
        A CSV, XLSX or Parquet file, a table in memory, or one row. Columns are found by their
        names, as `"steam_flow [t/h]"`, or by the plant file's `[tags]`.
    plant : Plant
        From `load`. Its `[tables]` keys settle what a file leaves in doubt.
    every : float or str, optional
        Resample to this period, in seconds or as `"1 min"`. Each row is then the mean over time
        of one period, stamped with its start.
    cases : bool, default False
        Read the table as `sweep` does, which keeps a row whatever its label, and a value whatever
        its range.

    Returns
    -------
    DataFrame
        A column for each quantity, in kg/s, °C, g/kg, m, s, kPa or kW, with NaN for a gap or a
        value out of range. Where the rows are periods, `time` is their start, and a last column
        has their `duration` if the starts do not imply it. Any study takes the table. Printed,
        it says how it was read; so do its `layout`, `headings`,
        `left_out`, `span` and `warnings`.

    Raises
    ------
    InputError
        If the source cannot be read, has no column that is recognised, or could mean two things.
        The message then names the plant-file key that settles it.

    Examples
    --------
    >>> export = {"time [min]": [0, 1, 2, 3], "Steam flow (t/h)": [144, 144, 180, 144]}
    >>> table = msf.read_table(export, msf.load("bay20"), every="2 min")
    >>> table["steam_flow"].round(1).tolist()
    [40.0, 45.0]
    >>> table["time"].tolist()
    [0.0, 120.0]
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
    # Read again with this plant, a time is taken as a start only if it has a duration.
    marks_ends = plant.get("tables.time_marks") == "end"
    if marks_ends and period:
        found = replace(found, lengths=until_next(instants(found.frame["time"])))
    table = CleanTable(found.shown(marks_ends))
    table._findings = Findings.of(found)
    table.attrs[CLEAN] = True
    if found.lengths is not None:
        table.attrs[PERIODS] = True
    if currencies := found.account.currencies:
        table.attrs[CURRENCIES] = {name: currency.text for name, currency in currencies.items()}
    if found.account.unknown_quality:
        table.attrs[QUALITY] = found.account.unknown_quality
    return table


def _ages(found: Read) -> dict[str, float]:
    """How long before the last row each of its values was logged, in seconds."""
    last, row = instants(found.frame["time"]).max(), found.frame.iloc[-1]
    return {n: (last - at[-1]) / SECOND for n, at in found.logged.items() if pd.notna(row[n])}
