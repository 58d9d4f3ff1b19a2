"""The one reader for users' tables: readings, cases, periods and time series.

`header` finds the table, `layout` the part that each column plays and `rows` the rows of data.
`series` reads their cells, `timing` their times, and `align` brings different times together. Each
step records in the `account` what it leaves out and what it decides, and refuses where the file
does not decide.
"""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from msf_pyomo.errors import InputError
from msf_pyomo.files import PathLike
from msf_pyomo.plant import sensors
from msf_pyomo.plant.plant import Plant, checked
from msf_pyomo.plant.resolved import setting
from msf_pyomo.plant.schema.control_room import OUTAGES, REQUESTS
from msf_pyomo.quantities import money, vocabulary as q
from msf_pyomo.tables import align
from msf_pyomo.tables.account import EMPTY, Account, some_rows
from msf_pyomo.tables.datasheet import SheetNames, with_cases_in_rows
from msf_pyomo.tables.frames import sheet_of
from msf_pyomo.tables.header import find_header, none_recognised
from msf_pyomo.tables.layout import find_roles
from msf_pyomo.tables.names import TIME, Heading, tags
from msf_pyomo.tables.periods import until_next
from msf_pyomo.tables.result import Read as Read
from msf_pyomo.tables.rows import is_of_cases, read_body, read_heading_rows
from msf_pyomo.tables.series import Cells
from msf_pyomo.tables.sources import Sheet, opened
from msf_pyomo.tables.zones import HOUR, NEVER, SECOND, direction, instants, zoned_if_repeated

Source: TypeAlias = (
    PathLike | pd.DataFrame | pd.Series | Mapping[str, Any] | Sequence[Mapping[str, Any]]
)
# In the attrs of a frame that `read_table` made. Its gaps are gaps, and are not to be filled, and
# it keeps what else of its source bears on a study.
CLEAN, PERIODS, CURRENCIES, QUALITY = "is_aligned", "is_of_periods", "currencies", "unknown_quality"
_SPIKE = 10  # times its median, beyond which a flow may be a historian's fill value


def read(
    source: Source,
    plant: Plant,
    *,
    cases: bool = False,
    every: float | None = None,
    as_logged: bool = False,
    is_datasheet: bool = False,
) -> Read:
    """Read a file, a DataFrame, a list of dicts, or one row as a dict or Series.

    A table of `cases` holds questions and not readings, so each row is kept whatever its label, and
    each value whatever its range. `every` resamples, to periods of so many seconds. `as_logged` is
    for a caller that interpolates: no value is then held to fill a gap. A table that `is_datasheet`
    may use a maker's words, and have a column for each case.
    """
    account = Account(str(source) if isinstance(source, str | os.PathLike) else "the table")
    attrs, turned = getattr(source, "attrs", {}), False
    try:
        tagged = tags(checked(plant))
        with _sheets(source, plant, tagged) as sheets:
            if is_datasheet:
                tagged = SheetNames(tagged)
                sheets = [with_cases_in_rows(sheet, tagged) for sheet in sheets]
                turned = any(sheet.is_turned for sheet in sheets)
            cells = _cells(sheets, plant, tagged, account, cases)
        del sheets  # and with them the text
        series = _without_skipped(cells.series(), account)
        _inherit(account, attrs)
        may_fill = cells.roles.is_wide and cells.roles.has_one_time and series[0].lengths is None
        may_fill = may_fill and not as_logged and not attrs.get(CLEAN)
        is_sparse = may_fill and _is_sparse(series, "tables.max_hold" in plant, account)
        hold = 0.0 if as_logged else setting(plant, "tables.max_hold")
        screened = series if cases else [_screened(plant, s, account) for s in series]
        if every:
            for quantity in screened:
                _doubt_spikes(quantity, account)
        found = _assembled(screened, account, every, hold, is_sparse)
        changed = [old.name for old, new in zip(series, screened, strict=True) if old is not new]
        if changed and not every:
            whole = _assembled(series, Account(""), None, hold, is_sparse).frame
            found = replace(found, unscreened={name: whole[name] for name in changed})
    except InputError as error:
        cause = re.sub(r'row \d+, column (?=")', "row ", str(error)) if turned else error
        raise InputError(f"{account.source}: {cause}") from None
    if is_datasheet:
        found = replace(found, labels=cells.labels())
    if TIME in found.frame and found.frame[TIME].dtype.kind == "M":
        found.frame[TIME] = zoned_if_repeated(pd.DatetimeIndex(found.frame[TIME]))
        _doubt_clock_change(found)
    if attrs.get(PERIODS) and found.lengths is None and TIME in found.frame:
        found = replace(found, lengths=until_next(instants(found.frame[TIME])))
    return found


def _doubt_clock_change(found: Read) -> None:
    """Warn where the rows are evenly spaced on the clock, and take no notice of its change."""
    times = found.frame[TIME]
    on_clock = np.diff(pd.DatetimeIndex(times).tz_localize(None).as_unit("us").asi8)
    if found.lengths is None and on_clock.size and 0 < on_clock.min() == on_clock.max() <= HOUR:
        is_changed = np.diff(instants(times)) != on_clock
        if is_changed.any():
            found.account.doubts.append(
                f"The clocks change after row {times.index[is_changed.argmax()]}, but the table "
                'does not show it. If its clock has no summer time, set tables.time_zone to "UTC".'
            )


def _inherit(account: Account, attrs: Mapping[str, Any]) -> None:
    """Take over what a frame from `read_table` knows of its source."""
    used = {use.name for use in account.uses}
    for name, text in attrs.get(CURRENCIES, {}).items():
        if name in used and (currency := money.split(text).currency):
            account.currencies.setdefault(name, currency)
    account.unknown_quality = account.unknown_quality or attrs.get(QUALITY, "")


def _without_skipped(series: list[align.Series], account: Account) -> list[align.Series]:
    """Leave out the empty row that some markets write for the hour that the clocks skip."""
    first = series[0]
    if not any(s.is_skipped is not None and s.is_skipped.any() for s in series):
        return series
    rows = {row for s in series for row in s.rows[s.is_skipped & pd.notna(s.values)].tolist()}
    if rows:
        account.doubts.append(
            f"The clocks never showed the time of {some_rows(list(rows))}, so it is taken as "
            "missing. Check tables.time_zone."
        )
    if rows or first.is_skipped is None or not _share_rows(series):
        return series
    is_kept = ~first.is_skipped
    account.leave_out(first.rows[~is_kept], EMPTY)
    lengths = None if first.lengths is None else first.lengths[is_kept]
    times, kept = first.times[is_kept], first.rows[is_kept]
    return [
        align.Series(s.name, s.values[is_kept], s.is_blank[is_kept], kept, times, lengths)
        for s in series
    ]


def _screened(plant: Plant, series: align.Series, account: Account) -> align.Series:
    """A series with a gap for each value outside its sensor's or its physical range."""
    name = series.name
    if not (name in REQUESTS or name in q.SUPPLIES or sensors.is_sensor(plant, name)):
        return series
    if not (is_wrong := sensors.is_out_of_range(plant, name, series.values)).any():
        return series
    why = sensors.implausibility(plant, name, series.values[is_wrong][0])
    account.doubts.append(sensors.implausible_rows(series.rows[is_wrong].tolist(), why))
    return replace(series, values=np.where(is_wrong, np.nan, series.values))


def _doubt_spikes(series: align.Series, account: Account) -> None:
    """Warn of a flow that would swamp its mean. No physical range tells it from a fill value."""
    if not q.is_flow(series.name) or not (flows := series.values[series.values > 0]).size:
        return
    if (is_spike := series.values > _SPIKE * np.median(flows)).any():
        account.doubts.append(
            f"In {some_rows(series.rows[is_spike].tolist())}, {series.name} is over {_SPIKE} times "
            f"its median, and enters the mean. To leave it out, give sensors.{series.name}.max."
        )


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
    blanks = [s.is_blank for s in series if not s.is_blank.all() and s.name != OUTAGES]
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
    first, same_rows = series[0], _share_rows(series)
    if first.times is None:
        if every:
            raise InputError("has no times, so it cannot be resampled.")
        return Read(_side_by_side(series) if same_rows else _one_reading(series), account)
    if same_rows and not is_sparse and not every:
        _doubt_order(first, account)
        return Read(_side_by_side(series), account, first.lengths)
    tracks = {s.name: align.track_of(s, account) for s in series}
    if every:
        frame, lengths = align.resampled(tracks, every, hold), None
    else:
        frame, lengths = align.aligned(tracks, hold)
    if frame.empty:
        raise InputError("has no rows of data.")
    method = f"Each row is the mean of {every:g} s" if every else "Values are aligned by time"
    span = f"{hold:g} s at most (tables.max_hold)" if first.lengths is None else "its period"
    account.decisions.append(f"{method}, and a value holds for {span}. The rows are numbered anew.")
    return Read(frame, account, lengths, {name: track.at for name, track in tracks.items()})


def _share_rows(series: list[align.Series]) -> bool:
    first = series[0]
    return all(s.times is first.times and np.array_equal(s.rows, first.rows) for s in series)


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
