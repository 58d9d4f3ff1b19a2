"""The plot of a steady state along its stages."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from msf_pyomo.files import PathLike
from msf_pyomo.plant.plant import Plant
from msf_pyomo.quantities.display import Display
from msf_pyomo.quantities.vocabulary import quantity
from msf_pyomo.reporting.figures import COLOURS, GREY, RED, Figure, finish, legend_above, panels
from msf_pyomo.reporting.table import in_words

_PANELS = {
    "temperature": {"brine_temperature": "brine", "tube_temperature": "tube outlet"},
    "vapour flashed": {"vapor_flow": ""},
    "height": {"brine_level": "brine level", "gate_height": "gate"},
    "brine salinity": {"brine_salinity": ""},
}


def plot_profile(
    plant: Plant,
    title: str,
    stages: pd.DataFrame,
    current: pd.DataFrame | None,
    troubles: Mapping[str, Sequence[int]],
    path: PathLike | None,
) -> Figure:
    """Draw `stages`, with `current` operation dashed behind them, and `troubles` on the levels."""
    display = Display.of(plant)
    figure, axes = panels(len(_PANELS), title, sharex=True)
    for panel, (what, lines) in zip(axes, _PANELS.items(), strict=True):
        for (name, label), colour, marker in zip(lines.items(), COLOURS, "os", strict=False):
            shown = display.convert(name, stages[name])
            panel.plot(shown, color=colour, marker=marker, markersize=3.5, label=label)
            if current is not None:
                panel.plot(display.convert(name, current[name]), "--", color=colour, alpha=0.6)
        panel.set_ylabel(display.label(what, quantity(name).kind))
        panel.xaxis.get_major_locator().set_params(integer=True)
        is_first = panel is axes[0]
        if current is not None and is_first:
            panel.plot([], "--", color=GREY, label="current operation")
        if plant.get("rejection.stages"):
            span = plant["recovery.stages"] + 0.5, plant.stage_count + 0.5
            panel.axvspan(*span, color=GREY, alpha=0.1, lw=0, label="rejection" if is_first else "")
        if what == "height":
            for (trouble, troubled), marker in zip(troubles.items(), "Xsv^", strict=False):
                levels = display.convert("brine_level", stages["brine_level"][list(troubled)])
                panel.plot(
                    levels, marker, color=RED, mfc="none", markersize=9, label=in_words(trouble)
                )
        legend_above(panel, 2 if what == "height" and troubles else 4)
    _, vapour, height, salinity = axes
    for panel in (vapour, height):
        panel.set_ylim(0, 1.15 * panel.get_ylim()[1])
    for panel in (height, salinity):  # the bottom row
        panel.set_xlabel("Stage")
        panel.set_xlim(0.5, plant.stage_count + 0.5)
    return finish(figure, path)


def plot_heater_profile(
    plant: Plant, title: str, values: Mapping[str, float], path: PathLike | None
) -> Figure:
    """Draw how the brine warms along the tubes of a heater that stands alone."""
    display = Display.of(plant)
    steam = values["steam_temperature"]
    approaches = steam - values["heater_inlet_temperature"], steam - values["top_brine_temperature"]
    along, name = np.linspace(0, 100, 50), "steam_temperature"
    figure, (panel,) = panels(1, title, height=3.5)
    panel.plot(along, display.convert(name, steam - np.geomspace(*approaches, 50)), label="brine")
    panel.plot(along, display.convert(name, steam + 0 * along), label="condensing steam")
    ylabel = display.label("temperature", quantity(name).kind)
    panel.set(xlabel="Along the tubes [%]", ylabel=ylabel)
    legend_above(panel)
    return finish(figure, path)
