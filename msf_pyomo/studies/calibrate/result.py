"""A plant fitted to its readings."""

import textwrap
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from msf_pyomo.files import PathLike
from msf_pyomo.plant.plant import Plant
from msf_pyomo.quantities import units as u
from msf_pyomo.quantities.display import Display, figure
from msf_pyomo.quantities.vocabulary import units_of
from msf_pyomo.reporting.figures import Figure
from msf_pyomo.reporting.report import Report, document
from msf_pyomo.reporting.table import Table, headed, in_display_units
from msf_pyomo.studies.calibrate.plots import draw_residuals, draw_trend, kind_of

_LISTED = 10  # rows left out, in a printed report


def show_change(plant: Plant, name: str | u.Kind, change: float) -> str:
    """A difference of a quantity, with its unit."""
    display = Display.of(plant)
    return f"{display.convert_change(name, change):.3g} {display.change_unit(name)}".rstrip()


@dataclass(frozen=True, repr=False, eq=False)
class Calibration(Report):
    """A plant fitted to its readings, and how far to trust it. `calibrate` returns it.

    Numbers are in kg/s, °C, g/kg, m, kPa or kW, and a fouling is in m² K/kW.

    Attributes
    ----------
    plant : Plant
        The calibrated plant. `plant.save(path)` writes it.
    warnings : list of str
        What is suspect or undetermined, and what was done about it.
    parameters : DataFrame
        For each fitted key: `initial`, `value`, `standard_error` (from random noise),
        `systematic_error` (from an offset of one stated error in every sensor) and `determined`.
    sensors : DataFrame
        For each sensor: the number of `readings`, the stated `error`, `mean_residual`,
        `rms_residual` and `suspect`.
    residuals : DataFrame
        The readings less the model, by row and sensor.
    suspect_rows : list of int
        The rows left out that were complete, but contradict the model or the other rows.
    left_out : dict of int to str
        The reason for each row that the fit did not use.
    reduced_chi_square : float
        Near 1 if the model and the stated errors are right, and NaN with no degrees of freedom.

    Examples
    --------
    With `result` from the example of `calibrate`:

    >>> result.parameters["value"].round(2).to_dict()
    {'recovery.fouling': 0.16}
    >>> result.suspect_sensors, result.left_out
    ([], {})
    """

    plant: Plant
    warnings: list[str]
    parameters: pd.DataFrame
    sensors: pd.DataFrame
    residuals: pd.DataFrame
    suspect_rows: list[int]
    left_out: dict[int, str]
    reduced_chi_square: float

    @property
    def suspect_sensors(self) -> list[str]:
        """The sensors that contradict the rest. `warnings` say how, and what was done."""
        return list(self.sensors.index[self.sensors["suspect"]])

    @property
    def undetermined(self) -> list[str]:
        """The parameters that the readings do not determine, and that keep their values."""
        return list(self.parameters.index[~self.parameters["determined"]])

    def to_dict(self) -> dict[str, Any]:
        """Return the calibration as plain data, without the plant's keys or the residuals.

        Returns
        -------
        dict
            The document that `--json` prints. Its `units` give each parameter's and sensor's unit.

        Examples
        --------
        With `result` from the example of `calibrate`:

        >>> result.to_dict()["parameters"]["recovery.fouling"]["determined"]
        True
        """
        units = {key: kind_of(key).unit for key in self.parameters.index}
        return document(
            plant=self.plant.name,
            parameters=self.parameters.to_dict("index"),
            undetermined=self.undetermined,
            sensors=self.sensors.to_dict("index"),
            suspect_sensors=self.suspect_sensors,
            suspect_rows=self.suspect_rows,
            left_out=[{"row": row, "reason": why} for row, why in self.left_out.items()],
            reduced_chi_square=self.reduced_chi_square,
            units=units | units_of(self.sensors.index, self.plant),
            warnings=self.warnings,
        )

    def plot(self, path: PathLike | None = None) -> Figure:
        """Draw the residuals by sensor and by row, in units of each sensor's stated error.

        Parameters
        ----------
        path : str or Path, optional
            A file to save the figure to, in the format of its suffix.

        Returns
        -------
        matplotlib.figure.Figure

        Raises
        ------
        InputError
            If the figure cannot be saved to `path`.

        Examples
        --------
        With `result` from the example of `calibrate`:

        >>> figure = result.plot()
        """
        scaled = self.residuals / self.sensors["error"]
        return draw_residuals(
            scaled, self.sensors["suspect"], self.suspect_rows, self._heading(), path
        )

    def _sheets(self) -> dict[str, pd.DataFrame]:
        display = Display.of(self.plant)

        def by_row(
            table: pd.DataFrame, kinds: list[u.Kind], values: tuple[str, ...]
        ) -> pd.DataFrame:
            """Convert each row to its display unit. Errors and residuals convert as differences."""
            shown = table.copy()
            for name in (n for n in table if n in values or n.endswith(("error", "residual"))):
                convert = display.convert if name in values else display.convert_change
                shown[name] = list(map(convert, kinds, table[name]))
            shown.index = pd.Index(map(headed, table.index, map(display.unit, kinds)), name="name")
            return shown.reset_index()

        kinds = {name: display.kind(name) for name in self.sensors.index}
        key_kinds = list(map(kind_of, self.parameters.index))
        residuals = {
            headed(name, display.change_unit(kind)): display.convert_change(
                kind, self.residuals[name]
            )
            for name, kind in kinds.items()
        }
        return {
            "parameters": by_row(self.parameters, key_kinds, ("initial", "value")),
            "sensors": by_row(self.sensors, list(kinds.values()), ()),
            "residuals": pd.DataFrame(residuals).reset_index(),
            "left out": pd.DataFrame(self.left_out.items(), columns=["row", "reason"]),
        }

    @property
    def _used_rows(self) -> pd.Index:
        return self.residuals.index.difference(list(self.left_out), sort=False)

    def _heading(self) -> str:
        used = len(self._used_rows)
        return (
            f"Calibration of {self.plant.name} on {used} of {used + len(self.left_out)} readings "
            f"(reduced chi-square {figure(round(self.reduced_chi_square, 2))})"
        )

    def _parameter_table(self) -> Table:
        display, rows = Display.of(self.plant), []
        for key, row in self.parameters.iterrows():
            kind = kind_of(key)
            initial, value = (figure(display.convert(kind, row[c])) for c in ("initial", "value"))
            errors = [
                f"{display.convert_change(kind, row[column]):.2g}"
                for column in ("standard_error", "systematic_error")
            ]
            cells = [value, *errors] if row["determined"] else ["undetermined", "-", "-"]
            rows.append([key, display.unit(kind), initial, *cells])
        header = ("parameter", "unit", "initial", "value", "standard error", "systematic error")
        return Table([header], rows, words=2)

    def _tables(self) -> Iterable[Table]:
        yield self._parameter_table()
        display, rows = Display.of(self.plant), []
        for name, row in self.sensors.iterrows():
            sizes = row[["error", "mean_residual", "rms_residual"]]
            cells = [f"{display.convert_change(name, size):.3g}" for size in sizes]
            mark = "suspect" if row["suspect"] else ""
            rows.append([name, display.unit(name), str(row["readings"]), *cells, mark])
        names = ("sensor", "unit", "readings", "stated error", "mean residual", "rms residual", "")
        yield Table([names], rows, words=2)
        if count := len(self.left_out):
            listed = list(self.left_out.items())[:_LISTED]
            rows = [[str(row), textwrap.shorten(why, 200)] for row, why in listed]
            more = f" (the first {_LISTED} of {count})" if count > _LISTED else ""
            yield Table([("row", "reason")], rows, f"Rows left out{more}", words=2)


@dataclass(frozen=True, repr=False, eq=False)
class Trend(Calibration):
    """The calibration of the latest period, which `calibrate` returns when it is given `by`.

    Attributes
    ----------
    table : DataFrame
        By `time`, the middle of each period: `start`, `end`, the number of `readings`, each
        parameter with its `.standard_error` and `.systematic_error`, the keys `cleaned` just
        before, `suspect_sensors`, and the `reason` for a period with no fit.
    """

    table: pd.DataFrame
    _courses: dict[str, pd.DataFrame]  # see `trend.course_of`

    @property
    def cleanings(self) -> pd.DataFrame:
        """Each fall in fouling: it came `after` one time and `before` another, in these `keys`."""
        table = self.table[self.table["readings"] > 0]
        spans = {"after": table["end"].shift(), "before": table["start"], "keys": table["cleaned"]}
        return pd.DataFrame(spans)[table["cleaned"] != ""].reset_index(drop=True)

    def to_dict(self) -> dict[str, Any]:
        """Return the document that `--json` prints: a calibration's, `table` and `cleanings`."""
        frames = {"table": self.table.reset_index(), "cleanings": self.cleanings}
        return super().to_dict() | document(**{n: f.to_dict("records") for n, f in frames.items()})

    def plot(self, path: PathLike | None = None) -> Figure:
        """Draw each parameter over time, with its errors and each cleaning."""
        keys, title = list(self.parameters.index), f"{self.plant.name}, fitted period by period"
        return draw_trend(self.table, keys, Display.of(self.plant), title, path)

    def _sheets(self) -> dict[str, pd.DataFrame]:
        kinds = {"start": u.TIME, "end": u.TIME}
        for key in self.parameters.index:
            errors = (name for name in self.table if name.startswith(f"{key}."))
            kinds |= {key: kind_of(key)} | dict.fromkeys(errors, u.difference(kind_of(key)))
        periods = in_display_units(self.table, Display.of(self.plant), kinds)
        return {"periods": periods} | super()._sheets()

    def _heading(self) -> str:
        count = len(self.cleanings)
        return (
            f"Calibration of {self.plant.name} in {len(self.table)} periods, with {count} "
            f"cleaning{'' if count == 1 else 's'}"
        )

    def _tables(self) -> Iterable[Table]:
        display, keys, rows = Display.of(self.plant), list(self.parameters.index), []
        for _, row in self.table.iterrows():
            start = row["start"]
            when = (
                f"{start:%Y-%m-%d %H:%M %Z}" if isinstance(start, pd.Timestamp) else f"{start:g} s"
            )
            remark = "no fit" if row["reason"] else ""
            cells = [when.strip(), "cleaned" if row["cleaned"] else remark]
            for key in keys:
                value = figure(display.convert(kind_of(key), row[key]), 3)
                error = display.convert_change(kind_of(key), row[f"{key}.standard_error"])
                cells.append(value if np.isnan(error) else f"{value} ± {error:.2g}")
            rows.append([*cells, str(row["readings"])])
        units = [display.unit(kind_of(key)) for key in keys]
        yield Table([["from", "", *keys, "readings"], ["", "", *units, ""]], rows, words=2)
        yield replace(self._parameter_table(), title="The latest period")
