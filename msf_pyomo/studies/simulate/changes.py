"""What happens during a transient."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

Value = float | str


@dataclass(frozen=True)
class Step:
    """A jump of one quantity, for `simulate`.

    Parameters
    ----------
    name : str
        An input, the set-point of a closed loop, or a key such as `recovery.fouling`,
        `stages.4.heat_transfer_factor` or `stages.2.gate_height`.
    to : float or str, optional
        The new value: text with a unit, or a number in kg/s, °C, g/kg, m or kPa. `"98%"` is a share
        of the value just before.
    at : float or str, default 0
        When it jumps: in s, or text such as `"2 min"`.
    by : float or str, optional
        The amount of the change, in place of `to`. `"-2%"` is a share of the value just before.

    Examples
    --------
    >>> cut = msf.Step("steam_flow", by="-2%", at="1 min")
    """

    name: str
    to: Value | None = None
    at: Value = 0.0
    _: KW_ONLY
    by: Value | None = None


@dataclass(frozen=True)
class _Lasting:
    """The fields of a change that takes some time."""

    name: str
    to: Value | None = None
    at: Value = 0.0
    _: KW_ONLY
    duration: Value
    by: Value | None = None


@dataclass(frozen=True)
class Pulse(_Lasting):
    """Like a `Step`, but after `duration` the quantity jumps back.

    Parameters
    ----------
    name : str
        What changes, as for `Step`.
    to : float or str, optional
        The new value, as for `Step`.
    at : float or str, default 0
        When it begins: in s, or text such as `"2 min"`.
    duration : float or str
        How long it lasts: in s, or text with a unit.
    by : float or str, optional
        The amount of the change, in place of `to`.

    Examples
    --------
    >>> dip = msf.Pulse("recycle_flow", to="95%", at=60, duration="2 min")
    """


@dataclass(frozen=True)
class Ramp(_Lasting):
    """Like a `Step`, but the quantity moves steadily to its new value.

    As with every change, its arguments are checked by the study that takes it.

    Parameters
    ----------
    name : str
        What changes, as for `Step`.
    to : float or str, optional
        The new value, as for `Step`.
    at : float or str, default 0
        When it begins: in s, or text such as `"2 min"`.
    duration : float or str
        How long it takes to get there: in s, or text with a unit.
    by : float or str, optional
        The amount of the change, in place of `to`.

    Examples
    --------
    >>> cooling = msf.Ramp("seawater_temperature", by=-3, at="10 min", duration="5 min")
    """


@dataclass(frozen=True, eq=False)
class TimeSeries:
    """Quantities that follow a table, for `simulate`.

    Parameters
    ----------
    table : DataFrame or path
        A DataFrame, or a CSV or XLSX file. It has a column for each quantity, and a `time` column
        (or a DataFrame's index) of elapsed times or of timestamps. A heading may give a unit;
        otherwise numbers are in s, kg/s, °C, g/kg, m or kPa.
    interpolation : str, default "linear"
        Between rows a value moves on a straight line or, with `"hold"`, stays until the next row.

    Examples
    --------
    >>> import pandas as pd
    >>> sea = msf.TimeSeries(pd.DataFrame({"time": [0, 40], "seawater_temperature": [32, 31]}))
    >>> cooled = msf.simulate(msf.load("bay20"), 40, sea, method="march")
    >>> cooled["seawater_temperature"].round(1).tolist()
    [32.0, 31.5, 31.0]
    """

    table: Any
    interpolation: Literal["linear", "hold"] = "linear"


Change = Step | Pulse | Ramp | TimeSeries
