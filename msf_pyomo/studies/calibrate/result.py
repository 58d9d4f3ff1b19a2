"""A plant fitted to its readings."""

import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from msf_pyomo.files import PathLike
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.schema import field_of
from msf_pyomo.quantities import units as u
from msf_pyomo.quantities.display import Display, figure
from msf_pyomo.quantities.vocabulary import quantity
from msf_pyomo.reporting.figures import BLUE, GREY, ORANGE, RED, Figure, finish, panels
from msf_pyomo.reporting.report import Report, Table, document

_LISTED = 10  # rows left out, in a printed report
_WIDEST_AXIS = 12.0  # stated errors, beyond which a plot's axis turns logarithmic


def show_change(plant: Plant, name: str | u.Kind, change: float) -> str:
    """A difference of a quantity, with its unit."""
    display = Display.of(plant)
    return f"{display.convert_change(name, change):.3g} {display.change_unit(name)}".rstrip()


@dataclass(frozen=True, repr=False, eq=False)
class Calibration(Report):
    """The calibrated `plant`, and how far to trust it. `plant.save(path)` writes it.

    `parameters` and `sensors` have a row for each. `residuals` are readings less the model, by
    row and sensor. `left_out` gives the reason for each row that the fit did not use;
    `suspect_rows` are those of them that were complete, but contradict the model or the rest.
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
        """The document that `--json` prints."""
        units = {key: _kind(key).unit for key in self.parameters.index}
        return document(
            plant=self.plant.name,
            parameters=self.parameters.to_dict("index"),
            undetermined=self.undetermined,
            sensors=self.sensors.to_dict("index"),
            suspect_sensors=self.suspect_sensors,
            suspect_rows=self.suspect_rows,
            left_out=[{"row": row, "reason": why} for row, why in self.left_out.items()],
            reduced_chi_square=self.reduced_chi_square,
            units=units | {name: quantity(name).kind.unit for name in self.sensors.index},
            warnings=self.warnings,
        )

    def plot(self, path: PathLike | None = None) -> Figure:
        """Draw the residuals by sensor and by row, in units of each sensor's stated error."""
        scaled = self.residuals / self.sensors["error"]
        height = max(3.5, 0.22 * len(self.sensors) + 1.2)
        drawing, (by_sensor, by_row) = panels(2, self._heading(), height=height)
        values = scaled.to_numpy()
        rows, sensors = np.meshgrid(scaled.index, range(scaled.shape[1]), indexing="ij")
        is_left_out = np.isin(rows, self.suspect_rows)
        is_suspect = self.sensors["suspect"].to_numpy() & ~is_left_out
        for chosen, marker, colour, label in (
            (~is_left_out & ~is_suspect, ".", BLUE, "used"),
            (is_suspect, "+", ORANGE, "suspect sensor"),
            (is_left_out, "x", RED, "suspect row"),
        ):
            if chosen.any():
                style = {"color": colour, "markersize": 4, "alpha": 0.7, "label": label}
                by_sensor.plot(values[chosen], sensors[chosen], marker, **style)
                by_row.plot(rows[chosen], values[chosen], marker, **style)
        by_sensor.set_yticks(range(scaled.shape[1]), list(scaled.columns), fontsize=8)
        by_sensor.invert_yaxis()
        by_sensor.axvspan(-3, 3, color=GREY, alpha=0.12, linewidth=0)
        by_row.axhspan(-3, 3, color=GREY, alpha=0.12, linewidth=0, label="±3 errors")
        if np.nanmax(np.abs(values)) > 2 * _WIDEST_AXIS:
            by_sensor.set_xscale("symlog", linthresh=10, linscale=2)
            by_row.set_yscale("symlog", linthresh=10, linscale=2)
        what = "Reading − model [stated errors]"
        by_sensor.set_xlabel(what)
        by_row.set(xlabel="Row of the readings", ylabel=what)
        by_row.locator_params("x", integer=True, min_n_ticks=1)
        drawing.legend(*by_row.get_legend_handles_labels(), loc="outside lower center", ncols=4)
        return finish(drawing, path)

    def _heading(self) -> str:
        used = len(self.residuals.index.difference(list(self.left_out)))
        return (
            f"Calibration of {self.plant.name} on {used} of {used + len(self.left_out)} readings "
            f"(reduced chi-square {figure(round(self.reduced_chi_square, 2))})"
        )

    def _tables(self) -> Iterable[Table]:
        display, rows = Display.of(self.plant), []
        for key, own in self.parameters.iterrows():
            kind = _kind(key)
            initial, value = (figure(display.convert(kind, own[c])) for c in ("initial", "value"))
            errors = [
                f"{display.convert_change(kind, own[column]):.2g}"
                for column in ("standard_error", "systematic_error")
            ]
            cells = [value, *errors] if own["determined"] else ["undetermined", "-", "-"]
            rows.append([key, display.unit(kind), initial, *cells])
        header = ("parameter", "unit", "initial", "value", "standard error", "systematic error")
        yield Table([header], rows, words=2)
        rows = [
            [
                name,
                display.unit(name),
                str(own["readings"]),
                *(
                    f"{display.convert_change(name, own[column]):.3g}"
                    for column in ("error", "mean_residual", "rms_residual")
                ),
                "suspect" * own["suspect"],
            ]
            for name, own in self.sensors.iterrows()
        ]
        names = ("sensor", "unit", "readings", "stated error", "mean residual", "rms residual", "")
        yield Table([names], rows, words=2)
        if self.left_out:
            listed = list(self.left_out.items())[:_LISTED]
            rows = [[str(row), textwrap.shorten(why, 200)] for row, why in listed]
            more = f" (the first {_LISTED} of {len(self.left_out)})" * (
                len(self.left_out) > _LISTED
            )
            yield Table([("row", "reason")], rows, f"Rows left out{more}", words=2)


def _kind(key: str) -> u.Kind:
    return field_of(key).kind or u.RATIO
