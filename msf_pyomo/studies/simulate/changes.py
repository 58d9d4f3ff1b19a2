"""What happens during a transient."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

Value = float | str


@dataclass(frozen=True)
class Step:
    """At the time `at`, `name` jumps `to` a value, or `by` an amount.

    `name` is an input, the set-point of a closed loop, or a key such as `recovery.fouling`,
    `stages.4.heat_transfer_factor` or `stages.2.gate_height`. `to="98%"` and `by="-2%"` are
    shares of its value just before.
    """

    name: str
    to: Value | None = None
    at: Value = 0.0
    _: KW_ONLY
    by: Value | None = None


@dataclass(frozen=True)
class _Lasting:
    name: str
    to: Value | None = None
    at: Value = 0.0
    _: KW_ONLY
    duration: Value
    by: Value | None = None


@dataclass(frozen=True)
class Pulse(_Lasting):
    """Like a `Step`, but after `duration` the quantity jumps back."""


@dataclass(frozen=True)
class Ramp(_Lasting):
    """Like a `Step`, but the quantity moves steadily, taking `duration` to get there."""


@dataclass(frozen=True, eq=False)
class TimeSeries:
    """Quantities that follow a table: a DataFrame, or a CSV or XLSX file.

    The table has a column for each quantity, and a `time` column (or a DataFrame's index) of
    elapsed times or of timestamps. Between rows a value moves on a straight line or, with
    `interpolation="hold"`, stays until the next row.
    """

    table: Any
    interpolation: Literal["linear", "hold"] = "linear"


Change = Step | Pulse | Ramp | TimeSeries
