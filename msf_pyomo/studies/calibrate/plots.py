"""A calibration's residuals, and its parameters over time."""

import numpy as np
import pandas as pd

from msf_pyomo.files import PathLike
from msf_pyomo.plant.schema import field_of
from msf_pyomo.quantities import units as u
from msf_pyomo.quantities.display import Display
from msf_pyomo.reporting.figures import BLUE, GREEN, GREY, ORANGE, RED, Figure, finish, panels

_WIDEST_AXIS = 12.0  # stated errors, beyond which a plot's axis turns logarithmic


def kind_of(key: str) -> u.Kind:
    """The dimension of a fitted key."""
    return field_of(key).kind or u.RATIO


def draw_residuals(
    scaled: pd.DataFrame,
    suspect: pd.Series,
    suspect_rows: list[int],
    title: str,
    path: PathLike | None,
) -> Figure:
    """By sensor and by row, in stated errors."""
    height = max(3.5, 0.22 * len(suspect) + 1.2)
    drawing, (by_sensor, by_row) = panels(2, title, height=height)
    values = scaled.to_numpy()
    rows, sensors = np.meshgrid(scaled.index, range(scaled.shape[1]), indexing="ij")
    is_left_out = np.isin(rows, suspect_rows)
    is_suspect = suspect.to_numpy() & ~is_left_out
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


def draw_trend(
    table: pd.DataFrame, keys: list[str], display: Display, title: str, path: PathLike | None
) -> Figure:
    """A panel for each parameter, with its errors and a line at each of its cleanings."""
    from matplotlib.dates import ConciseDateFormatter

    drawing, axes = panels(len(keys), title, 1, height=2.3, sharex=True)
    drawing.set_figwidth(9.6)
    is_dated = table.index.dtype.kind == "M"
    places, starts, ends = (
        pd.Index(times) if is_dated else pd.Index(times) / 86400
        for times in (table.index, table["start"], table["end"])
    )
    for key, panel in zip(keys, axes, strict=True):
        kind = kind_of(key)
        value = display.convert(kind, table[key].to_numpy())
        standard, systematic = (
            display.convert_change(kind, table[f"{key}.{error}_error"].to_numpy())
            for error in ("standard", "systematic")
        )
        cuts = np.flatnonzero([key in cleaned.split() for cleaned in table["cleaned"]])
        for spell in np.split(np.arange(len(table)), cuts):
            x, y = places[spell], value[spell]
            band = {"color": GREY, "alpha": 0.15, "linewidth": 0, "label": "systematic error"}
            panel.fill_between(x, (y - systematic[spell]).clip(0), y + systematic[spell], **band)
            line = {"color": BLUE, "linewidth": 1, "label": "fitted, ± 2 standard errors"}
            panel.errorbar(x, y, 2 * standard[spell], fmt=".-", **line)
        for cut in cuts:
            when = ends[cut - 1] + (starts[cut] - ends[cut - 1]) / 2
            panel.axvline(when, color=GREEN, linestyle="--", label="cleaning")
        panel.set_ylabel(display.label(key, kind).replace(" [", "\n["))
    if is_dated:
        axes[-1].xaxis.set_major_formatter(ConciseDateFormatter(axes[-1].xaxis.get_major_locator()))
    else:
        axes[-1].set_xlabel("Time [d]")
    named = {
        label: handle
        for panel in axes
        for handle, label in zip(*panel.get_legend_handles_labels(), strict=True)
    }
    drawing.legend(named.values(), named.keys(), loc="outside lower center", ncols=3)
    return finish(drawing, path)
