"""The three pictures of Tarifa et al.: the region, the outputs in it, and parallel coordinates."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from msf_pyomo.errors import InputError, unknown_name
from msf_pyomo.files import PathLike
from msf_pyomo.plant.specification import as_names
from msf_pyomo.reporting import figures
from msf_pyomo.reporting.figures import BLUE, GREY, ORANGE, PINK, Figure
from msf_pyomo.studies.flexibility.survey import Survey

_GRID = 41
_OUTPUTS, _DOTS, _LINES = 8, 1000, 200  # the most that stay legible
_SHADE = "#F3CF80"  # a tint of ORANGE
_STYLES = {
    "ok": ("operable", BLUE, "solid"),
    "infeasible": ("not operable", ORANGE, "dashed"),
}


def plot_flexibility(study: Survey, over: Iterable[str] | None, path: PathLike | None) -> Figure:
    """Draw all three, and save them if there is a path."""
    if path is not None:
        figures.check_plot_path(path)
    even = study.samples[study.samples["index"] == "Ir"]
    inputs = pd.DataFrame(
        {n: (even[n] - band.nominal) / band.half_band for n, band in study.disturbances.items()}
    )
    pair = _slice_axes(study, over, inputs, even["status"])
    outputs = _scaled_outputs(study, even)
    figure, (region, within, parallel) = figures.panels(3, study._heading(), height=4.3)
    parallel.set_subplotspec(parallel.get_gridspec()[1, :])
    _draw_region(region, study, pair)
    _draw_outputs(within, study, outputs[even["status"] == "ok"])
    _draw_parallel(parallel, study, inputs.join(outputs).head(_LINES), even["status"])
    return figures.finish(figure, path)


def _slice_axes(
    study: Survey, over: Iterable[str] | None, inputs: pd.DataFrame, status: pd.Series
) -> list[str]:
    """The user's choice, or the two disturbances along which operability varies most."""
    names = list(study.disturbances)
    if over is None:
        is_ok = status == "ok"
        variation = {n: is_ok.groupby(inputs[n] // 0.25).mean().var(ddof=0) for n in names}
        chosen = sorted(names, key=lambda name: -variation[name])[:2]
        return [name for name in names if name in chosen]
    chosen = as_names(over, "over")
    for name in chosen:
        if name not in names:
            raise unknown_name(name, "disturbance", names, "over")
    if not len(set(chosen)) == len(chosen) == min(2, len(names)):
        raise InputError(f"over must name {min(2, len(names))} of {', '.join(names)}.")
    return chosen


def _scaled_outputs(study: Survey, even: pd.DataFrame) -> pd.DataFrame:
    """The outputs with bands, and the limits that are reached; of many, those that stray most."""
    scaled = pd.DataFrame(
        {name: scale.scaled(even[name]) for name, scale in study._scales.items()}, even.index
    )
    reach = scaled.abs().max().sort_values(ascending=False, kind="stable")
    # The reason for a broken limit starts with the output's name: see `Wording.breach`.
    named = {reason.partition(" ")[0] for reason in set(even["reason"])}
    wanted = [name for name in reach.index if name in (*study.outputs, *named, study.limiting)]
    wanted.sort(key=lambda name: name != study.limiting)
    shown = wanted[:_OUTPUTS] or list(reach.index[:3])
    return scaled[[name for name in scaled if name in shown]]


def _draw_region(panel: Any, study: Survey, pair: list[str]) -> None:
    from matplotlib.patches import Patch, Rectangle

    names, wording = list(study.disturbances), study._wording
    middle, half = np.array(list(study.disturbances.values())).T
    critical = np.zeros(len(names))
    if study.critical_point:
        critical = (np.array(list(study.critical_point.values())) - middle) / half
    columns = [names.index(name) for name in pair]
    ticks = np.linspace(-1, 1, _GRID)
    grid = np.array(np.meshgrid(*[ticks] * len(pair))).reshape(len(pair), -1)
    points = np.tile(critical, (grid.shape[1], 1))
    points[:, columns] = grid.T
    clearance = np.clip(study._clearance(points), -2, 2).reshape(-1, _GRID)

    def shown(axis: int, scaled: Any) -> Any:
        if axis == len(pair):  # a single disturbance is drawn as a strip
            return scaled
        value = middle[columns[axis]] + half[columns[axis]] * scaled
        return wording.display.convert(wording.kind(pair[axis]), value)

    x, y = shown(0, ticks), shown(1, ticks)
    clearance = np.broadcast_to(clearance, (_GRID, _GRID))
    panel.contourf(x, y, np.ma.masked_invalid(clearance), [-3, 0], colors=[_SHADE])
    radius = study.indices["Iv"]
    height = radius if len(pair) == 2 else 1.0
    corner = shown(0, -radius), shown(1, -height)
    sides = shown(0, radius) - corner[0], shown(1, height) - corner[1]
    label = f"largest square, Iv = {radius:.3f}"
    square = panel.add_patch(Rectangle(corner, *sides, fill=False, ec=BLUE, lw=2, label=label))
    handles = [Patch(color=_SHADE, label="not operable"), square]
    handles += panel.plot(shown(0, 0), shown(1, 0), "k+", ms=9, label="nominal")
    if study.critical_point:
        place = [*critical[columns], 0.0]
        spot = shown(0, place[0]), shown(1, place[1])
        handles += panel.plot(*spot, "ko", ms=6, label="critical point", clip_on=False)
    at_y, at_x = np.nonzero(np.isnan(clearance))
    if at_x.size:
        handles += panel.plot(x[at_x], y[at_y], "x", c=PINK, ms=3, label="not solved")
    labels = [wording.display.label(name, wording.kind(name)) for name in pair]
    through = "critical" if study.critical_point else "nominal"
    sliced = f", sliced at the {through} point" if len(names) > 2 else ""
    panel.set(xlabel=labels[0], ylabel="".join(labels[1:]), title=f"Operable region{sliced}")
    panel.locator_params(nbins=6)
    if len(pair) == 1:
        panel.set_yticks([])
    panel.legend(handles=handles, loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=2)


def _mark_ends(panel: Any, study: Survey, names: Iterable[str]) -> Any:
    """A bar at each end that an output's range has."""
    for place, name in enumerate(names):
        if scale := study._scales.get(name):
            ends = [end for end, limit in ((-1, scale.low), (1, scale.high)) if np.isfinite(limit)]
            panel.hlines(ends, place - 0.3, place + 0.3, color="black", lw=2, zorder=3)
    return _legend_line(color="black", lw=2, label="end of the allowed range")


def _name_ticks(panel: Any, names: list[str], rotation: float) -> None:
    words = [name.replace("_", " ").replace(".", " ") for name in names]
    side = {"ha": "right", "rotation_mode": "anchor"} if rotation else {}
    panel.set_xticks(range(len(names)), words, rotation=rotation, parse_math=False, **side)
    panel.set(xlim=(-0.5, len(names) - 0.5), ylabel="Scaled deviation from nominal [-]")


def _draw_outputs(panel: Any, study: Survey, outputs: pd.DataFrame) -> None:
    outputs = outputs.head(_DOTS)
    across = np.linspace(-0.25, 0.25, len(outputs))
    for place, name in enumerate(outputs.columns):
        panel.plot(place + across, outputs[name], ".", color=BLUE, ms=2, alpha=0.5)
    _mark_ends(panel, study, outputs.columns)
    _name_ticks(panel, list(outputs.columns), 30 if outputs.shape[1] > 3 else 0)
    panel.set_title("Outputs within the operable region")


def _draw_parallel(panel: Any, study: Survey, rows: pd.DataFrame, status: pd.Series) -> None:
    from matplotlib.collections import LineCollection

    handles = []
    for word, (label, colour, style) in _STYLES.items():
        lines = [list(enumerate(row)) for row in rows[status[rows.index] == word].to_numpy()]
        look: dict[str, Any] = {"color": colour, "linestyle": style}
        panel.add_collection(LineCollection(lines, linewidths=0.7, alpha=0.55, **look))
        handles.append(_legend_line(label=label, **look))
    panel.axvline(len(study.disturbances) - 0.5, color=GREY, lw=0.8, ls=":")
    handles.append(_mark_ends(panel, study, rows.columns))
    _name_ticks(panel, list(rows.columns), 20 if rows.shape[1] > 5 else 0)
    reach = float(np.clip(rows.abs().max().max() + 0.1, 1.15, 3.0))
    panel.set(ylim=(-reach, reach), title="Disturbances (left) and the outputs they lead to")
    panel.figure.legend(handles=handles, loc="outside lower center", ncols=3, frameon=False)


def _legend_line(**look: Any) -> Any:
    """A line for a legend alone."""
    from matplotlib.lines import Line2D

    return Line2D([], [], **look)
