"""The fouling ahead, the water that the plant can make, and the price of each date."""

from collections.abc import Sequence

import pandas as pd

from msf_pyomo.files import PathLike
from msf_pyomo.quantities import units as u
from msf_pyomo.quantities.display import Display
from msf_pyomo.reporting.figures import GREEN, GREY, RED, Figure, colours, finish, panels

_AROUND = pd.Timedelta(days=60)  # of the next date, over which its price is drawn


def draw_plan(
    table: pd.DataFrame,
    keys: Sequence[str],
    dates: Sequence[pd.Timestamp],
    display: Display,
    title: str,
    path: PathLike | None,
) -> Figure:
    """Three panels on one axis of dates, or two if there is no date."""
    from matplotlib.dates import ConciseDateFormatter

    drawing, axes = panels(3 if dates else 2, title, 1, height=2.3, sharex=True)
    drawing.set_figwidth(9.6)
    fouling, water, days = axes[0], axes[1], table.index
    palette = [colour for colour in colours(len(keys) + 2) if colour not in (GREEN, RED)]
    for key, colour in zip(keys, palette, strict=False):
        names = (key, f"{key}.low", f"{key}.high", f"{key}.planned")
        forecast, low, high, planned = (display.convert(u.FOULING, table[name]) for name in names)
        fouling.plot(days, planned, color=colour, label=key.replace(".", " "))
        fouling.plot(days, forecast, "--", color=colour, lw=1)
        fouling.fill_between(days, low, high, color=colour, alpha=0.15, lw=0)
    fouling.set_ylabel(display.label("fouling", u.FOULING))
    capacity, demand = (
        display.convert("distillate_flow", table[n]) for n in ("capacity", "distillate_demand")
    )
    water.plot(days, capacity, "--", color=GREY, label="if never cleaned")
    water.plot(days, demand, color=RED, label="demand")
    water.set_ylabel(f"Most distillate [{display.unit('distillate_flow')}]")
    if dates:
        losses = table.loc[dates[0] - _AROUND : dates[0] + _AROUND, "loss"]
        axes[2].plot(losses.index, losses, color="black")
        axes[2].set_ylabel("Loss if the next\ncleaning is on this day")
    for panel in axes:
        for k, date in enumerate(dates):
            is_named = panel is water and not k
            panel.axvline(date, color=GREEN, ls=":", label="cleaning" if is_named else None)
    axes[-1].xaxis.set_major_formatter(ConciseDateFormatter(axes[-1].xaxis.get_major_locator()))
    drawing.legend(loc="outside lower center", ncols=6, frameon=False)
    return finish(drawing, path)
