"""What all the plots share."""

import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from msf_pyomo.errors import InputError
from msf_pyomo.files import PathLike, check_writable, replacing
from msf_pyomo.reporting.table import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure
else:
    Figure = Any  # for annotations: only drawing waits for Matplotlib to be imported

# Okabe and Ito's palette, which the colour-blind can tell apart.
BLUE, ORANGE, GREEN, RED, PINK, SKY, GREY = COLOURS = (
    *("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#666666"),
)
FORMATS = (".png", ".pdf", ".svg", ".jpg", ".jpeg")


def check_plot_path(path: PathLike) -> None:
    """Refuse a file that a plot could not be saved to."""
    check_writable(path)
    if Path(path).suffix.lower() not in FORMATS:
        raise InputError(f"Cannot draw {path}: end its name with one of {', '.join(FORMATS)}.")


def panels(
    count: int, title: str, columns: int = 2, height: float = 2.7, **shared: Any
) -> tuple[Figure, list[Any]]:
    """A figure with `count` gridded panels."""
    from matplotlib import pyplot

    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure, grid = pyplot.subplots(
        rows,
        columns,
        figsize=(max(4.8 * columns, 7.0), height * rows + 0.5),
        layout="constrained",
        squeeze=False,
        **shared,
    )
    figure.suptitle(title)
    return figure, _styled(list(grid.flat), count)


def _styled(axes: list[Any], count: int) -> list[Any]:
    """Style the first `count` panels, and remove the rest."""
    for spare in axes[count:]:
        spare.remove()
    for panel in axes[:count]:
        panel.set_prop_cycle(color=COLOURS)
        panel.grid(alpha=0.3)
        panel.ticklabel_format(useOffset=False)
        panel.spines[["top", "right"]].set_visible(False)
    return axes[:count]


def colours(count: int) -> list[Any]:
    """`count` colours, from a larger palette if the usual one has too few."""
    from matplotlib import colormaps

    if count <= len(COLOURS):
        return list(COLOURS[:count])
    return [colormaps["tab20"](i % 20) for i in range(count)]


def draw_limit(panel: Any, value: float, text: str) -> None:
    """A dotted line across a panel, named at its right end."""
    panel.axhline(value, color=RED, ls=":", lw=1.2, zorder=1)
    style = {"ha": "right", "va": "bottom", "color": RED, "size": "x-small"}
    panel.annotate(text, (1, value), (-2, 1), ("axes fraction", "data"), "offset points", **style)


def draw_near_limits(panel: Any, limits: Iterable[tuple[float, str]]) -> None:
    """Draw each limit, unless it is so far from the curves that it would flatten them."""
    low, high = panel.get_ylim()
    for value, text in limits:
        if 1.5 * low - 0.5 * high <= value <= 1.5 * high - 0.5 * low:
            draw_limit(panel, value, text)


def legend_above(panel: Any, columns: int = 4) -> None:
    """Name a panel's labelled lines, if it has any, above it and so clear of them."""
    if panel.get_legend_handles_labels()[0]:
        spacing = {"borderaxespad": 0.1, "columnspacing": 1.2, "handlelength": 1.8}
        place = {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": columns}
        panel.legend(frameon=False, fontsize="small", **place, **spacing)


def draw_bands(panel: Any, bands: Mapping[str, Sequence[tuple[float, float]]], colour: str) -> None:
    """Draw a thin row for each name, filled from the start to the end of each of its spells."""
    for row, spells in enumerate(bands.values()):
        for spell in spells:
            panel.plot(spell, (row, row), "|-", color=colour, lw=5, ms=5, solid_capstyle="butt")
    panel.set_yticks(range(len(bands)), list(bands), size="small")
    panel.set_ylim(len(bands) - 0.4, -0.6)


def with_strip(
    count: int, title: str, rows: int, columns: int, height: float
) -> tuple[Figure, list[Any], Any]:
    """`panels`, over one strip of the full width with room for some rows of bands, if any."""
    if not rows:
        return *panels(count, title, columns, height), None
    from matplotlib import pyplot

    columns = min(columns, count)
    panel_rows = math.ceil(count / columns)
    heights = [height * panel_rows, 0.65 + 0.2 * rows]
    figure = pyplot.figure(
        figsize=(max(4.8 * columns, 7.0), sum(heights) + 0.5), layout="constrained"
    )
    figure.suptitle(title)
    above, below = figure.subfigures(2, height_ratios=heights, squeeze=False).flat
    axes = _styled(list(above.subplots(panel_rows, columns, squeeze=False).flat), count)
    return figure, axes, _styled([below.subplots()], 1)[0]


def over_strips(
    count: int, title: str, rows: int, height: float
) -> tuple[Figure, list[Any], list[Any]]:
    """Two columns of panels on one x axis, each over a strip for some rows of bands, if any."""
    if not rows:
        figure, axes = panels(count, title, height=height, sharex=True)
        return figure, axes, []
    columns = min(2, count)
    panel_rows = math.ceil(count / columns)
    heights = [height] * panel_rows + [0.1 + 0.4 * rows]
    places = columns * len(heights)
    figure, axes = panels(places, title, columns, sharex=True, height_ratios=heights)
    figure.set_figheight(sum(heights) + 1.0)
    for spare in axes[count:-columns]:
        spare.remove()
    return figure, axes[:count], axes[-columns:]


def widen_if_flat(panel: Any) -> None:
    """Keep rounding noise from filling a panel."""
    low, high = panel.get_ylim()
    least = 1e-3 * max(abs(high), 1e-2)
    if high - low < least / 10:
        panel.set_ylim(low - least, high + least)


def _as_plain_text(figure: Figure) -> None:
    """A user's words may have control characters, or two dollar signs, which mean mathematics."""
    from matplotlib.text import Text

    for panel in figure.axes:
        for axis in (panel.xaxis, panel.yaxis):
            labels = [label.get_text() for label in axis.get_ticklabels()]  # which makes them
            if labels != (cleaned := list(map(printable, labels))):
                axis.set_ticks(axis.get_ticklocs(), cleaned)
    for text in figure.findobj(Text):
        text.set_text(printable(text.get_text()))
        # A logarithmic axis does write its powers of ten so, and copies its first label's style.
        if "$" in text.get_text() and "\\mathdefault" not in text.get_text():
            text.set_parse_math(False)


def _move_legends_out(figure: Figure) -> None:
    """Put beside its panel any legend that was left inside, where it could cover a line."""
    for panel in figure.axes:
        legend = panel.get_legend()
        if legend and legend.get_bbox_to_anchor() is panel.bbox:
            legend.set_loc("upper left")
            legend.set_bbox_to_anchor((1, 1))


def finish(figure: Figure, path: PathLike | None) -> Figure:
    """Save a figure if there is a path, and see that a notebook shows it once."""
    from matplotlib import get_backend, pyplot

    _move_legends_out(figure)
    _as_plain_text(figure)
    if path is not None:
        pyplot.close(figure)
        check_plot_path(path)
        with replacing(path) as scratch:
            figure.savefig(scratch, dpi=130)
    elif "inline" in get_backend():
        # A notebook shows a cell's open figures at its end, and would show a returned one twice.

        def show_and_close() -> None:
            from IPython.display import display

            del vars(figure)["_ipython_display_"]
            pyplot.close(figure)
            display(figure)

        vars(figure)["_ipython_display_"] = show_and_close
    return figure
