"""Set-points beside those in force."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from msf_pyomo.files import PathLike
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.resolved import Range
from msf_pyomo.quantities.display import Display, figure
from msf_pyomo.reporting.figures import BLUE, GREY, RED, Figure, finish, panels, widen_if_flat

_LEGEND: dict[str, dict[str, Any]] = {
    "in force": {"marker": "o", "color": GREY, "mfc": "white", "ms": 10, "ls": ""},
    "new": {"marker": "o", "color": BLUE, "ms": 5, "ls": ""},
    "limit": {"color": RED, "ls": ":"},
    "one move": {"color": BLUE, "alpha": 0.12, "lw": 8},
}
_BACKING = {"boxstyle": "square,pad=0.1", "fc": "white", "lw": 0}


def draw_move(
    plant: Plant,
    title: str,
    present: Mapping[str, float],
    new: Mapping[str, float],
    limits: Mapping[str, Range],
    path: PathLike | None,
) -> Figure:
    """A scale for each loop. A limit far from the set-point is named at the scale's end."""
    display = Display.of(plant)
    drawing, axes = panels(len(new), title, 1, 0.72)
    drawing.set_size_inches(8.0, drawing.get_figheight() + 0.6)
    for name, panel in zip(new, axes, strict=True):
        before, after = (display.convert(name, values[name]) for values in (present, new))
        panel.set(yticks=[], ylim=(-1, 1.6))
        label = display.label(name).replace(" [", "\n[")
        panel.set_ylabel(label, rotation=0, ha="right", va="center")
        panel.spines["left"].set_visible(False)
        if math.isnan(before):
            panel.set_xticks([])
            panel.text(0.5, 0.5, "not read", ha="center", color=GREY, transform=panel.transAxes)
            continue
        step = display.convert_change(name, plant.get(f"setpoints.max_move.{name}", 0.0))
        reach = 2.5 * max(step, abs(after - before)) or 0.05 * abs(before) or 1.0
        panel.set_xlim(before - reach, before + reach)
        if not step and after == before:
            panel.set_xticks([])
        if step:
            panel.axvspan(before - step, before + step, 0.2, 0.57, color=BLUE, alpha=0.12, lw=0)
        panel.plot((before, after), (0, 0), color=BLUE)
        panel.plot(before, 0, "o", color=GREY, mfc="white", ms=10)
        panel.plot(after, 0, "o", color=BLUE, ms=5)
        old, to = figure(before), figure(after)
        moved = f"{old} → {to}" if after != before else f"stays at {old}"
        panel.text((before + after) / 2, 0.7, moved, ha="center", size="small", bbox=_BACKING)
        ends = ((0, "least", "left"), (1, "most", "right"))
        for (x, word, align), limit in zip(ends, limits.get(name, ()), strict=False):
            if math.isfinite(limit):
                shown = display.convert(name, limit)
                panel.axvline(shown, color=RED, ls=":", zorder=1)
                place = {"ha": align, "transform": panel.transAxes}
                panel.text(x, 0.65, f"{word} {figure(shown)}", color=RED, size="small", **place)
    for label, style in _LEGEND.items():
        axes[0].plot([], [], label=label, **style)
    drawing.legend(loc="outside lower center", ncols=4, frameon=False)
    return finish(drawing, path)


def draw_advice(
    plant: Plant, objective: str, table: pd.DataFrame, present: pd.DataFrame, path: PathLike | None
) -> Figure:
    """A panel for each loop and one for the gain, with a point for each reading."""
    display, names = Display.of(plant), list(present.columns)
    drawing, axes = panels(len(names) + 1, f"Set-points of {plant.name}", 3, sharex=True)
    is_dated = "time" in table and table["time"].dtype.kind == "M" and len(table) > 1
    places = (table["time"] if is_dated else table.index.to_series()).to_numpy()
    is_ok = (table["status"] == "ok").to_numpy()
    for name, panel in zip(names, axes, strict=False):
        old, new = (display.convert(name, t[name].to_numpy()) for t in (present, table))
        panel.vlines(places[is_ok], old[is_ok], new[is_ok], color=GREY, linewidth=0.6)
        panel.plot(places[is_ok], old[is_ok], "o", color=GREY, mfc="white", label="in force")
        panel.plot(places[is_ok], new[is_ok], "o", color=BLUE, markersize=4, label="new")
        panel.plot(places[~is_ok], old[~is_ok], "x", color=RED, label="hold")
        panel.set_ylabel(display.label(name))
        widen_if_flat(panel)
    gains = display.convert_change(objective, table["gain"].to_numpy())
    axes[-1].plot(places[is_ok], gains[is_ok], "o", color=BLUE, markersize=4)
    axes[-1].plot(places[~is_ok], gains[~is_ok], "x", color=RED)
    axes[-1].set_ylabel(f"Gain in {display.label(objective).lower()}")
    drawing.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    for panel in axes[-3:]:
        panel.set_xlabel("Time" if is_dated else "Row of the readings")
        panel.tick_params("x", labelbottom=True, labelrotation=30 if is_dated else 0)
        if not is_dated:
            panel.locator_params("x", integer=True, min_n_ticks=1)
    return finish(drawing, path)
