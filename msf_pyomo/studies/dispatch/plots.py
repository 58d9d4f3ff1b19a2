"""The plot of a station's plan."""

import numpy as np
import pandas as pd

from msf_pyomo.files import PathLike
from msf_pyomo.quantities import units as u
from msf_pyomo.quantities.display import Display
from msf_pyomo.reporting.figures import (
    BLUE,
    Figure,
    colours,
    draw_limit,
    finish,
    panels,
    widen_if_flat,
)
from msf_pyomo.studies.dispatch.station import Tank


def draw_plan(
    display: Display,
    title: str,
    table: pd.DataFrame,
    periods: pd.DataFrame,
    tank: Tank | None,
    path: PathLike | None,
) -> Figure:
    """Draw production, top brine temperature, steam, marginal cost and tank, a step a period."""
    figure, axes = panels(5 if tank else 4, title, 1, 1.7, sharex=True)
    water, temperature, steam, cost = axes[:4]
    seconds = np.append(0, periods["duration"].cumsum())
    display = display.over(seconds[-1])
    label = display.label("time", u.TIME)
    first = periods.index[0]
    is_dated = isinstance(first, pd.Timestamp)
    edges = display.convert(u.TIME, seconds + (0 if is_dated else first))
    units, below = list(table.index.unique("unit")), np.zeros(len(periods))
    # Each unit's line is thinner than the one before, so that lines that coincide all show.
    widths = 1.5 + min(3.0, 12 / len(units)) * np.arange(len(units))[::-1]
    for unit, colour, width in zip(units, colours(len(units)), widths, strict=True):
        name = f" {unit}" if unit.startswith("_") else unit  # or Matplotlib hides it
        rows = table.xs(unit, level="unit")
        above = below + display.convert("distillate_flow", rows["distillate_flow"].to_numpy())
        water.stairs(above, edges, baseline=below, fill=True, color=colour, alpha=0.8, label=name)
        hottest = display.convert("top_brine_temperature", rows["top_brine_temperature"])
        temperature.stairs(hottest, edges, baseline=None, color=colour, lw=width)
        below = above
    demand = display.convert("distillate_flow", periods["distillate_demand"])
    water.stairs(demand, edges, baseline=None, color="black", lw=1.5, label="demand")
    steam.stairs(display.convert(u.FLOW, periods["steam_flow"]), edges, baseline=None, color=BLUE)
    if "steam_available" in periods:
        available = display.convert(u.FLOW, periods["steam_available"])
        steam.stairs(
            available, edges, baseline=None, color="black", ls=":", label="steam available"
        )
    costs = display.convert(u.MASS_PRICE, periods["marginal_cost"])
    cost.stairs(costs, edges, baseline=None, color=BLUE)
    labels = [
        display.label(name) for name in ("distillate_flow", "top_brine_temperature", "steam_flow")
    ]
    labels.append(display.label("marginal cost", u.MASS_PRICE))
    if tank:
        least, start, most = display.convert(u.MASS, np.array(tank))
        level = axes[-1]
        level.plot(edges, [start, *display.convert(u.MASS, periods["tank_level"])], color=BLUE)
        draw_limit(level, least, "empty")
        draw_limit(level, most, "full")
        labels.append(display.label("tank", u.MASS))
    for panel, text in zip(axes, labels, strict=True):
        widen_if_flat(panel)
        panel.set_ylabel(text.replace(" [", "\n[").replace("brine ", "brine\n"))
    axes[-1].set_xlabel(f"{label} from {first:%Y-%m-%d %H:%M %Z}".strip() if is_dated else label)
    figure.legend(loc="outside lower center", ncols=min(len(units) + 2, 5), frameon=False)
    return finish(figure, path)
