"""A table that has been read, and what a study may ask of it."""

from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from msf_pyomo.errors import InputError
from msf_pyomo.tables import periods
from msf_pyomo.tables.account import DOUBTFUL, UNKNOWN, Account
from msf_pyomo.tables.names import TIME, nearest_name
from msf_pyomo.tables.zones import NEVER, SECOND, Instants, instants

DURATION = "duration"


@dataclass(frozen=True)
class Read:
    """A table in `frame`, and the `account` of how it was read.

    The columns have their canonical names and hold floats in the units of a bare number, with NaN
    for a gap; a key that takes words keeps them. `time` holds seconds or timestamps, in the table's
    zone if that is known. The index is the file's row as a spreadsheet numbers it, or a DataFrame's
    own integer label.

    Where the rows are periods, `time` is their start, and `lengths` has their lengths in µs. Where
    values were aligned, the rows are new, and `logged` has the instants at which each column's
    values were really taken. `unscreened` has the columns in which a value was out of range, with
    that value in place of its gap, for a study that must say why it cannot use a row. `labels`
    name the rows of a table of cases.
    """

    frame: pd.DataFrame
    account: Account
    lengths: Instants | None = None
    logged: dict[str, Instants] = field(default_factory=dict)
    unscreened: dict[str, pd.Series] = field(default_factory=dict)
    labels: list[str] = field(default_factory=list)

    @property
    def warnings(self) -> list[str]:
        """The account's warnings, each with the name of the source."""
        return [f"{self.account.source}: {text}" for text in self.account.warnings]

    def shown(self, with_duration: bool) -> pd.DataFrame:
        """The frame, with a `duration` in seconds if asked, or if the starts do not imply it."""
        if self.lengths is None:
            return self.frame
        implied = periods.until_next(instants(self.frame[TIME]))
        if np.array_equal(self.lengths, implied) and not with_duration:
            return self.frame
        return self.frame.assign(**{DURATION: self.lengths / SECOND})

    def error(self, cause: str) -> InputError:
        """An error about this table."""
        return InputError(f"{self.account.source}: {cause}")

    def refuse_unknown(self, advice: str, spared: Collection[str] = ()) -> None:
        """Refuse a column that was not used and may be a misspelt input, unless it is `spared`."""
        for heading in self.account.unused(UNKNOWN, DOUBTFUL):
            if heading not in spared:
                raise self.error(
                    f'unknown column "{heading}".{nearest_name(heading)} {advice}'.strip()
                )

    def require_times(self, purpose: str) -> None:
        """Refuse a table that has no times, which `purpose` needs."""
        if TIME in self.frame and self.frame[TIME].notna().any():
            return
        cause = self.account.time_fault or 'a column such as "time [min]" is missing.'
        raise self.error(f"{purpose} needs the time of each row, and none was read: {cause}")

    def elapsed(self) -> pd.Series:
        """The time of each row, in seconds. Timestamps are counted from the first that is known."""
        time = self.frame[TIME]
        if time.dtype.kind != "M":
            return time
        at = instants(time)
        return pd.Series((at - at[(at != NEVER).argmax()]) / SECOND, time.index).where(at != NEVER)
