"""Set-points beside those in force."""

import pandas as pd

from msf_pyomo.files import PathLike
from msf_pyomo.plant.plant import Plant
from msf_pyomo.quantities.display import Display
from msf_pyomo.reporting.figures import BLUE, GREY, RED, Figure, finish, panels, widen_if_flat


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
    axes[0].legend()
    for panel in axes[-3:]:
        panel.set_xlabel("Time" if is_dated else "Row of the readings")
        panel.tick_params("x", labelbottom=True, labelrotation=30 * is_dated)
        if not is_dated:
            panel.locator_params("x", integer=True, min_n_ticks=1)
    return finish(drawing, path)
