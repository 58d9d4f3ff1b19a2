"""The plot of an operating envelope."""

from collections.abc import Mapping

import numpy as np

from msf_pyomo.files import PathLike
from msf_pyomo.quantities.display import Display, figure
from msf_pyomo.reporting.figures import GREY, RED, Figure, colours, finish, panels
from msf_pyomo.studies.envelope.region import TOP, WATER, Region

_OPERABLE, _NOTHING = "#d5efdf", "#e6e6e6"


def draw_envelope(
    region: Region,
    display: Display,
    title: str,
    marks: Mapping[str, tuple[float, float]],
    path: PathLike | None,
) -> Figure:
    """Draw the region. `marks` has the present point and then the best, by their labels."""
    drawing, (panel,) = panels(1, title, height=5.6)
    drawing.set_figwidth(8.5)
    x, y = display.convert(region.across, region.x), display.convert(TOP, region.y)
    water = np.ma.masked_invalid(display.convert(WATER, region.values[WATER]))
    if water.mask.any():
        panel.contourf(x, y, water.mask.astype(float), [0.01, 1.1], colors=[_NOTHING])
        panel.fill([], [], color=_NOTHING, label="no steady state found")
    if (region.clearance >= 0).any():
        clearance = np.ma.masked_invalid(region.clearance)
        panel.contourf(x, y, clearance, [0, clearance.max() + 1], colors=[_OPERABLE])
        panel.fill([], [], color=_OPERABLE, label="operable")
    else:
        panel.set_title("No point here keeps every limit", color=RED)
    if water.count() > 3:
        lines = panel.contour(x, y, water, 12, colors=GREY, linewidths=0.6)
        panel.clabel(lines, fmt=figure, fontsize="x-small")
        panel.plot([], [], color=GREY, lw=0.6, label=display.label(WATER).replace("Dist", "dist"))
    for edge, colour in zip(region.edges, colours(len(region.edges)), strict=True):
        name, side, limit = edge.limit
        sign = "≥" if side == "min" else "≤"
        label = f"{name.replace('_', ' ')} {sign} {display.show(name, limit)}"
        for line in edge.lines:
            shown = display.convert(region.across, line[:, 0]), display.convert(TOP, line[:, 1])
            panel.plot(
                *shown,
                color=colour,
                lw=2.6,
                solid_capstyle="butt",
                label=label if line is edge.lines[0] else None,
            )
    styles = ({"marker": "o", "mfc": "white", "ms": 14}, {"marker": "*", "ms": 11})
    for (label, (flow, top)), style in zip(marks.items(), styles, strict=False):
        place = display.convert(region.across, flow), display.convert(TOP, top)
        panel.plot(*place, ls="", color="black", zorder=5, label=label.replace("_", " "), **style)
    panel.set(xlabel=display.label(region.across), ylabel=display.label(TOP))
    panel.grid(False)
    drawing.legend(loc="outside lower center", ncols=3, frameon=False, fontsize="small")
    return finish(drawing, path)
