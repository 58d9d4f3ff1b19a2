"""The one reader for users' tables: readings, cases and time series, from files or pandas.

`header` finds the table, `layout` the part that each column plays and `rows` the rows of data.
`series` reads their cells, and `align` brings different times together. Each step records in the
`account` what it leaves out and what it decides, and refuses where the file does not decide.
"""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from msf_pyomo.errors import InputError
from msf_pyomo.files import PathLike
from msf_pyomo.plant.plant import Plant, checked
from msf_pyomo.plant.resolved import setting
from msf_pyomo.quantities import units as u
from msf_pyomo.tables import align
from msf_pyomo.tables.account import Account, some
from msf_pyomo.tables.frames import sheet_of
from msf_pyomo.tables.header import find_header, none_recognised
from msf_pyomo.tables.layout import find_roles
from msf_pyomo.tables.names import TIME, Heading, tags
from msf_pyomo.tables.roles import DOUBTFUL
from msf_pyomo.tables.rows import is_of_cases, read_body, read_heading_rows
from msf_pyomo.tables.series import Cells
from msf_pyomo.tables.sources import Sheet, opened
from msf_pyomo.tables.zones import NEVER, SECOND, Instants, direction, instants

Source: TypeAlias = PathLike | pd.DataFrame | pd.Series | Mapping[str, Any]
CLEAN = "is_aligned"  # in the attrs of a frame whose gaps are gaps, and are not to be filled


@dataclass(frozen=True)
class Read:
    """A table in `frame`, and the `account` of how it was read.

    The columns have their canonical names and hold floats in the units of a bare number, with NaN
    for a gap; a key that takes words keeps them. Ranges are the caller's to check. `time` holds
    seconds or timestamps, which are in UTC if their zone is known. The index is the file's row as
    a spreadsheet numbers it, or a DataFrame's own integer label. Where values were aligned, the
    rows are new, and `logged` has the instants at which each column's values were really taken.
    """

    frame: pd.DataFrame
    account: Account
    logged: dict[str, Instants] = field(default_factory=dict)

    def elapsed(self) -> pd.Series:
        """The time of each row, in seconds. Timestamps are counted from the first that is known."""
        if TIME not in self.frame:
            raise InputError(f'{self.account.source}: a column such as "time [min]" is missing.')
        time = self.frame[TIME]
        if time.dtype.kind != "M":
            return time
        at = instants(time)
        return pd.Series((at - at[(at != NEVER).argmax()]) / SECOND, time.index).where(at != NEVER)


def read(
    source: Source,
    plant: Plant,
    *,
    cases: bool = False,
    every: float | None = None,
    hold: float | None = None,
    more: Mapping[str, Heading] | None = None,
) -> Read:
    """Read a file, a DataFrame, or one row as a dict or Series.

    Each row of a table of `cases` is kept, whatever its label. `every` resamples, and `hold` takes
    the place of the plant file's `tables.max_hold`; both are in seconds. `more` are a study's own
    headings, by their text in lower case.
    """
    account = Account(str(source) if isinstance(source, str | os.PathLike) else "the table")
    try:
        tagged = {**(more or {}), **tags(checked(plant))}
        with _sheets(source, plant, tagged) as sheets:
            cells = _cells(sheets, plant, tagged, account, cases)
        del sheets  # and with them the text
        series = cells.series()
        if doubtful := [u.quoted(heading) for heading in account.unused(DOUBTFUL)]:
            account.doubts.append(f"Not used, though it {DOUBTFUL}: column {some(doubtful)}.")
        if cases and series[0].times is not None and cells.roles.is_wide:
            return Read(_side_by_side(series), account)
        is_clean = getattr(source, "attrs", {}).get(CLEAN)
        may_fill = cells.roles.is_wide and cells.roles.has_one_time and hold != 0 and not is_clean
        is_sparse = may_fill and _is_sparse(series, "tables.max_hold" in plant, account)
        hold = setting(plant, "tables.max_hold") if hold is None else hold
        return _assembled(series, account, every, hold, is_sparse)
    except InputError as error:
        raise InputError(f"{account.source}: {error}") from None


@contextmanager
def _sheets(source: Source, plant: Plant, tagged: Mapping[str, Heading]) -> Iterator[list[Sheet]]:
    """The candidates for the table: a workbook's sheets, or a text cut at each delimiter."""
    if not isinstance(source, str | os.PathLike):
        yield [sheet_of(source, tagged, "in memory")]
        return
    with opened(Path(source).expanduser(), plant.get("tables.sheet")) as found:
        yield found if isinstance(found, list) else [sheet_of(found, tagged, "Parquet")]


def _cells(
    sheets: list[Sheet], plant: Plant, tagged: Mapping[str, Heading], account: Account, cases: bool
) -> Cells:
    """Find the headings, the role of each column and the rows of data, and record the layout."""
    value_heading = plant.get("tables.value_column", "")
    header = find_header(sheets, tagged, value_heading)
    roles = find_roles(header, tagged, value_heading, cases)
    if not roles.values:
        raise none_recognised(roles.texts)
    cases = cases or is_of_cases(roles)
    heading_rows = read_heading_rows(header, roles, account, cases)
    columns = read_body(header, heading_rows, roles, account, cases)
    shape = "a row for each tag and time" if header.is_long else "a column for each quantity"
    if not roles.has_one_time:
        shape += ", each with its own time"
    account.layout = f"{shape}; {header.sheet.form}"
    return Cells(plant, tagged, roles, columns, header.sheet.delimiter, account)


def _is_sparse(series: list[align.Series], has_max_hold: bool, account: Account) -> bool:
    """Whether an empty cell means that a value has not changed, and so is to be filled.

    That is so if the plant file gives `tables.max_hold`, or if at least half of the cells are empty
    and no row is whole. Otherwise an empty cell is a gap.
    """
    blanks = [s.is_blank for s in series if not s.is_blank.all()]
    if series[0].times is None or not any(blank.any() for blank in blanks):
        return False
    if has_max_hold or np.mean(blanks) < 0.5:
        return has_max_hold
    is_sparse = bool(np.any(blanks, axis=0).all())
    account.doubts.append(
        "No row is whole, so an empty cell is filled with the value before it (tables.max_hold)."
        if is_sparse
        else "Half of the cells are empty, and are gaps. To fill them, give tables.max_hold."
    )
    return is_sparse


def _assembled(
    series: list[align.Series], account: Account, every: float | None, hold: float, is_sparse: bool
) -> Read:
    """Make one frame of the series: as they stand if they share their rows, or else by time."""
    first = series[0]
    same_rows = all(s.times is first.times and np.array_equal(s.rows, first.rows) for s in series)
    if first.times is None:
        if every:
            raise InputError("has no times, so it cannot be resampled.")
        return Read(_side_by_side(series) if same_rows else _one_reading(series), account)
    if same_rows and not is_sparse and not every:
        _doubt_order(first, account)
        return Read(_side_by_side(series), account)
    tracks = {s.name: align.track_of(s, account) for s in series}
    frame = align.resampled(tracks, every, hold) if every else align.aligned(tracks, hold)
    if frame.empty:
        raise InputError("has no rows of data.")
    method = f"Each row is the mean of {every:g} s" if every else "Values are aligned by time"
    account.decisions.append(
        f"{method}, and a value holds for {hold:g} s at most (tables.max_hold). The rows are "
        "numbered anew."
    )
    return Read(frame, account, {name: track.at for name, track in tracks.items()})


def _side_by_side(series: list[align.Series]) -> pd.DataFrame:
    """The frame of series that all have the same rows."""
    times = {} if series[0].times is None else {TIME: series[0].times}
    columns = times | {s.name: s.values for s in series}
    return pd.DataFrame(columns, pd.Index(series[0].rows, name="row"), copy=False)


def _one_reading(series: list[align.Series]) -> pd.DataFrame:
    """A frame of one row, from a list of names and values that has no times."""
    for quantity in series:
        if len(quantity.rows) > 1:
            raise InputError(
                f"rows {quantity.rows[0]} and {quantity.rows[1]} both give {quantity.name}, and "
                "no column of times is recognised. In the plant file, name it in tags.time."
            )
    columns = {s.name: s.values for s in series}
    return pd.DataFrame(columns, pd.Index([align.FIRST_ROW], name="row"))


def _doubt_order(series: align.Series, account: Account) -> None:
    """Warn of rare steps back of up to an hour, which suggest a clock change in another zone."""
    if not isinstance(series.times, pd.DatetimeIndex) or series.times.tz or len(series.rows) < 3:
        return
    at = instants(series.times)
    rows, at = series.rows[at != NEVER], at[at != NEVER]
    steps = np.diff(at) * direction(at)
    if 0 < (steps < 0).sum() <= 1 + len(at) // 1000 and steps.min() >= -3600 * SECOND:
        account.doubts.append(
            f"The time runs back at row {rows[1:][steps < 0][0]}. If the clocks changed there, "
            "set tables.time_zone."
        )
