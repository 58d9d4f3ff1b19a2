"""The plot of a steady state along its stages."""

from typing import TYPE_CHECKING

import pandas as pd

from msf_pyomo.figures import COLOURS, GREY, finish, panels
from msf_pyomo.files import PathLike
from msf_pyomo.plant.display import Display
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.quantities import quantity

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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
    path: PathLike | None,
) -> "Figure":
    """Draw `stages`, with `current` operation dashed behind them if it is given."""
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
            panel.axvspan(*span, color=GREY, alpha=0.1, lw=0, label="rejection" * is_first)
        if len(lines) > 1:
            panel.legend(frameon=False)
    for panel in axes[1:3]:
        panel.set_ylim(0, 1.15 * panel.get_ylim()[1])
    for panel in axes[2:]:
        panel.set_xlabel("Stage")
        panel.set_xlim(0.5, plant.stage_count + 0.5)
    return finish(figure, path)
