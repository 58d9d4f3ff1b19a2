"""Line and contour plots of a sweep."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.tri import Triangulation

from msf_pyomo.errors import InputError, unknown_name
from msf_pyomo.files import PathLike
from msf_pyomo.plant.limits import limits_in_force
from msf_pyomo.plant.plant import Plant, checked
from msf_pyomo.plant.specification import as_names
from msf_pyomo.quantities.display import Display, figure
from msf_pyomo.reporting.figures import (
    BLUE,
    COLOURS,
    GREY,
    RED,
    Figure,
    check_plot_path,
    draw_bands,
    draw_near_limits,
    finish,
    with_strip,
)
from msf_pyomo.studies.sweep import columns as cols
from msf_pyomo.studies.sweep.table import describe

Span = tuple[float, float]
_KINDS = ("line", "contour")
_PANELS, _LINES, _MARKED = 12, 24, 40  # the most panels by default, lines, and dots on a line
_INTERVAL = 1.96  # standard deviations to either side
_FEW = 4  # with no more values than this on one axis, lines are plainer than contours
_CROSS = {"ls": "", "marker": "x", "color": RED, "ms": 5, "clip_on": False, "zorder": 4}
_RING = {"ls": "", "marker": "o", "mfc": "white", "mec": "black", "mew": 0.7, "zorder": 3}
_PALE_RED = "#fcf0e8"
_BEYOND = _RING | {"mfc": "none", "mec": RED, "mew": 1.2}
_SQUARE = _RING | {"marker": "s", "mfc": "none", "ms": 7, "clip_on": False}


def plot_sweep(
    table: pd.DataFrame,
    columns: Iterable[str] | None = None,
    *,
    over: Iterable[str] | None = None,
    kind: str | None = None,
    plant: Plant | None = None,
    path: PathLike | None = None,
) -> Figure:
    """Draw a sweep's table, with a panel for each column.

    Points with no result are crosses, and points with warnings are hollow. What is not operable
    is red, and a limit is a dotted line. Where the table has a `stable` column, lines are dashed
    through the points where it is false.

    Parameters
    ----------
    table : pandas.DataFrame
        What `sweep` returned, or some rows of it.
    columns : list of str, optional
        The columns to draw. By default, the main results that vary.
    over : list of str, optional
        The axes, with the horizontal one first. By default, the swept names that vary.
    kind : str, optional
        `line`, with a line for each value of the other names, or `contour`, over two names.
        Contours are the default where both names have five values or more.
    plant : Plant, optional
        Gives the title and display units to a table that was read from a file.
    path : str or Path, optional
        A file to save the figure to.

    Returns
    -------
    matplotlib.figure.Figure

    Raises
    ------
    InputError
        If a column is unknown or holds words, no point is `ok`, or the points of a contour plot
        cover no plane.

    Examples
    --------
    >>> table = msf.sweep(msf.load("bay20"), {"seawater_temperature": [28, 30, 32]})
    >>> figure = msf.plot_sweep(table, ["distillate_flow"])
    """
    if not isinstance(table, pd.DataFrame) or "status" not in table:
        raise InputError("plot_sweep needs the table that sweep returned, with its status column.")
    if kind is not None and kind not in _KINDS:
        raise unknown_name(kind, "kind", _KINDS)
    if path is not None:
        check_plot_path(path)
    table = table.reset_index(drop=True)
    if plant is not None:
        table = describe(
            table, checked(plant), table.attrs.get("objective"), limits_in_force(plant)
        )
    if not (table["status"] == "ok").any():
        raise InputError("There is nothing to draw: no point of this table is ok.")
    sweep = _Sweep(table, Display.of(table.attrs))
    names = cols.headline(table)[:_PANELS] if columns is None else sweep.named(columns, "columns")
    for name in names:
        if not sweep.is_number(name):
            raise InputError(f"columns: {name} holds words, which cannot be drawn.")
    axes = sweep.axes() if over is None else sweep.named(over, "over")
    is_contour = _is_contour(sweep, axes, kind)
    is_optimised = "active_limits" in table
    limits = table["active_limits"].fillna("") if is_optimised else cols.limits_broken(table)
    has_strip = not is_contour and (is_optimised or columns is None)
    bands = _limit_bands(sweep, axes, limits) if has_strip else {}
    shape = len(bands), 2 if len(names) < 5 else 3, 3.0
    drawing, grid, strip = with_strip(len(names), cols.title(table), *shape)
    draw = _contours if is_contour else _lines
    draw(sweep, dict(zip(names, grid, strict=True)), axes)
    if bands:
        draw_bands(strip, bands, GREY if is_optimised else RED)
        strip.set(xlim=grid[0].get_xlim(), xlabel=sweep.label(axes[0]))
        heading = "The limits that bind" if is_optimised else "The limits that are broken"
        strip.set_title(heading, size="medium")
        if is_optimised:
            _draw_changes_of_limit(sweep.shown(axes[0]), bands, [*grid, strip])
    if not is_contour:
        _shade_inoperable(sweep, axes, grid)
    _add_legend(drawing, grid)
    return finish(drawing, path)


@dataclass(frozen=True)
class _Sweep:
    table: pd.DataFrame
    display: Display

    def named(self, names: Iterable[str], place: str) -> list[str]:
        listed = list(dict.fromkeys(as_names(names, place)))
        if not listed:
            raise InputError(f"{place} must name a column.")
        for name in listed:
            if name not in self.table:
                raise unknown_name(name, "column", map(str, self.table.columns), place)
        return listed

    def axes(self) -> list[str]:
        """The swept names that vary: numbers first, and of those the one with most values."""
        counts = self.table[cols.swept_names(self.table)].nunique()
        names = list(counts.index[counts > 1]) or list(counts.index[:1])
        return sorted(names, key=lambda name: (not self.is_number(name), -counts[name]))

    def is_number(self, name: str) -> bool:
        return self.table[name].dtype.kind in "biuf"

    def shown(self, name: str) -> pd.Series:
        return cols.in_display_units(self.table, name, self.display)

    def label(self, name: str) -> str:
        return self.display.label(name.replace("stages.", "stage "), cols.kind_of(self.table, name))

    def value(self, name: str, value: Any) -> str:
        if not isinstance(value, str):
            value = self.display.show(cols.kind_of(self.table, name), value)
        return f"{name.replace('_', ' ')} = {value}"

    @property
    def failed(self) -> pd.Series:
        return self.table["status"] != "ok"

    @property
    def warned(self) -> pd.Series:
        if "warnings" not in self.table:
            return pd.Series(False, self.table.index)
        return self.table["warnings"].notna() & (self.table["warnings"] != "")

    @cached_property
    def beyond_limits(self) -> pd.Series:
        return ~self.failed & ~cols.operable(self.table)

    @property
    def unstable(self) -> pd.Series:
        if "stable" not in self.table:
            return pd.Series(False, self.table.index)
        return self.table["stable"].astype("Float64").eq(0).fillna(False).astype(bool)

    def triangles(self, axes: list[str]) -> Any:
        """Triangles between solved points only, so that no contour crosses a failure; or None."""
        points = self.table[axes].astype(float)
        if points.isna().any(axis=None) or points.duplicated().any() or points.nunique().min() < 2:
            return None
        scaled = ((points - points.min()) / (points.max() - points.min())).to_numpy()
        if np.linalg.matrix_rank(scaled - scaled.mean(axis=0), tol=1e-6) < 2:
            return None
        corners = Triangulation(*scaled.T).triangles
        hidden = self.failed.to_numpy()[corners].any(axis=1)
        x, y = map(self.shown, axes)
        return None if hidden.all() else Triangulation(x, y, corners, hidden)


def _is_contour(sweep: _Sweep, axes: list[str], kind: str | None) -> bool:
    """Whether to draw contours: as `kind` asks, or by default on a plane of enough points."""
    if kind == "line":
        return False
    is_plane = len(axes) == 2 and all(map(sweep.is_number, axes))
    if kind is None:
        return bool(is_plane and sweep.table[axes].nunique().min() > _FEW and sweep.triangles(axes))
    if not (is_plane and sweep.triangles(axes)):
        raise InputError(
            "A contour plot needs solved points that cover a plane of two swept numbers, each "
            "point once. Select such rows, and name the two in over."
        )
    return True


def _add_legend(drawing: Figure, grid: list[Any]) -> None:
    handles, labels = grid[0].get_legend_handles_labels()
    if handles:
        across = min(len(handles), 4 if len(grid) > 1 else 2)
        drawing.legend(handles, labels, loc="outside lower center", ncols=across, frameon=False)
        drawing.set_figheight(drawing.get_figheight() + 0.25 * np.ceil(len(handles) / across))


def _limit_bands(sweep: _Sweep, axes: list[str], words: pd.Series) -> dict[str, list[Span]]:
    """Find the intervals of one swept number over which each limit in `words` applies.

    An interval ends half way to the next point that lacks the limit. A limit such as
    `stages.3.freeboard.min` is labelled `least freeboard`.
    """
    if len(axes) != 1 or not sweep.is_number(axes[0]):
        return {}
    x = sweep.shown(axes[0]).dropna().sort_values()
    if not x.is_unique or len(x) < 2:
        return {}
    edges = np.concatenate([x.iloc[:1], x.rolling(2).mean().iloc[1:], x.iloc[-1:]])
    bands: dict[str, list[Span]] = {}
    for i, text in enumerate(words[x.index]):
        for word in dict.fromkeys(re.sub(r"stages\.\d+\.", "", str(text)).split()):
            label = re.sub(r"(.*)\.min$", r"least \1", re.sub(r"(.*)\.max$", r"most \1", word))
            intervals = bands.setdefault(label.replace("_", " "), [])
            begin = edges[i]
            if intervals and begin in intervals[-1]:  # the last interval ends here, so extend it
                begin, _ = intervals.pop()
            intervals.append((begin, edges[i + 1]))
    return bands


def _draw_changes_of_limit(x: pd.Series, bands: dict[str, list[Span]], panels: list[Any]) -> None:
    ends = {end for intervals in bands.values() for interval in intervals for end in interval}
    for end in (end for end in ends if x.min() < end < x.max()):
        for panel in panels:
            panel.axvline(end, color=GREY, ls=":", lw=0.9)


def _shade_inoperable(sweep: _Sweep, axes: list[str], panels: list[Any]) -> None:
    """Shade what is not operable, right up to the operable points: the limit lies in between."""
    if len(axes) != 1 or not sweep.is_number(axes[0]):
        return
    x = sweep.shown(axes[0]).dropna().sort_values()
    is_operable = cols.operable(sweep.table)[x.index].to_numpy()
    for i in np.flatnonzero(~(is_operable[1:] & is_operable[:-1])):
        for panel in panels:
            panel.axvspan(*x.iloc[i : i + 2], color=_PALE_RED, lw=0, zorder=0, antialiased=False)


def _draw_limits(sweep: _Sweep, panel: Any, name: str) -> None:
    kind = cols.kind_of(sweep.table, name)
    sides = zip(sweep.table.attrs.get("limits", {}).get(name, ()), ("least", "most"), strict=False)
    limits = [(sweep.display.convert(kind, side), word) for side, word in sides if side is not None]
    draw_near_limits(panel, limits)


def _lines(sweep: _Sweep, grid: dict[str, Any], axes: list[str]) -> None:
    """Draw a line for each value of the other axes or, failing that, a dot for each row."""
    table, others = sweep.table, axes[1:]
    groups = dict(iter(table.groupby(others))) if others else {(): table}
    is_family = bool(axes) and len(groups) <= min(_LINES, max(len(table) / 2, 1))
    if is_family:
        x, label = sweep.shown(axes[0]), sweep.label(axes[0])
        x = x if sweep.is_number(axes[0]) else x.fillna("-").astype(str)
    else:
        x, label, groups, others = table.index.to_series(), "Point", {(): table}, []
    is_ordered = len(others) == 1 and sweep.is_number(others[0]) and len(groups) > 3
    colours: Any = COLOURS
    if is_ordered or len(groups) > len(COLOURS):
        colours = colormaps["viridis"](np.linspace(0, 0.9, len(groups)))
    for name, panel in grid.items():
        y = sweep.shown(name).astype(float).where(~sweep.failed)
        if x.dtype.kind not in "iuf":  # words: an axis of categories
            panel.xaxis.update_units(x.tolist())
        for (values, rows), colour in zip(groups.items(), colours, strict=False):
            order = x[rows.index].sort_values(kind="stable").index
            legend = ", ".join(map(sweep.value, others, values))
            is_joined = is_family and sweep.is_number(axes[0]) and x[order].is_unique
            style = {"color": colour if others else BLUE, "label": legend}
            _line(panel, x[order], y[order], sweep.unstable[order], is_joined, style)
            if _has_band(table, name):
                half = _INTERVAL * sweep.shown(name + cols.DEVIATION)[order]
                _band(panel, x[order], y[order], half, is_joined, style["color"])
        if any(str(column).endswith(cols.DEVIATION) for column in table):
            panel.fill_between([], [], color=GREY, alpha=0.2, lw=0, label="95 % interval")
        if sweep.unstable.any():
            panel.plot([], [], "--" if is_family else "s", color=GREY, mfc="none", label="unstable")
        _mark_warnings(sweep, panel, x, y)
        bottom = {"transform": panel.get_xaxis_transform()}
        _mark(panel, x, pd.Series(0.0, x.index), sweep.failed, "no result", _CROSS | bottom)
        is_flat = y.notna().any() and not cols.varies(y) and not _has_band(table, name)
        if is_flat:  # do not magnify the solver's rounding
            margin = 0.05 * abs(y.mean()) or 1.0
            panel.set_ylim(y.mean() - margin, y.mean() + margin)
        _draw_limits(sweep, panel, name)
        if x.dtype.kind == "i":
            panel.xaxis.get_major_locator().set_params(integer=True)
        panel.set(xlabel=label, ylabel=sweep.label(name))


def _line(
    panel: Any, x: pd.Series, y: pd.Series, unstable: pd.Series, is_joined: bool, style: Any
) -> None:
    """Draw one line, which is solid only between two stable points."""
    if not is_joined:
        panel.plot(x, y, "o", ms=_size(len(x)), **style)
        _mark(panel, x, y, unstable, "", _SQUARE)
        return
    is_alone = y.notna() & y.shift(1).isna() & y.shift(-1).isna()
    dots = {"marker": "o", "ms": 3.5, "markevery": None if len(x) <= _MARKED else list(is_alone)}
    panel.plot(x, y.where(~unstable), "-", **dots, **style)
    beside = unstable.shift(1, fill_value=False) | unstable.shift(-1, fill_value=False)
    if unstable.any():
        panel.plot(x, y.where(unstable | beside), "--", color=style["color"], **dots)


def _has_band(table: pd.DataFrame, name: str) -> bool:
    return name + cols.DEVIATION in table and bool((table[name + cols.DEVIATION] > 0).any())


def _band(
    panel: Any, x: pd.Series, y: pd.Series, half: pd.Series, is_joined: bool, colour: Any
) -> None:
    if is_joined:
        panel.fill_between(x, y - half, y + half, color=colour, alpha=0.2, lw=0)
    else:
        panel.vlines(x, y - half, y + half, color=colour, alpha=0.2, lw=6)


def _contours(sweep: _Sweep, grid: dict[str, Any], axes: list[str]) -> None:
    mesh, (x, y) = sweep.triangles(axes), map(sweep.shown, axes)
    for name, panel in grid.items():
        z = sweep.shown(name).astype(float).where(~sweep.failed)
        hidden = z.isna().to_numpy()[mesh.triangles].any(axis=1)
        if cols.varies(z) and not hidden.all():
            defined = Triangulation(mesh.x, mesh.y, mesh.triangles, hidden)
            filled = panel.tricontourf(defined, z.fillna(z.mean()), levels=10, cmap="viridis")
            panel.figure.colorbar(filled, ax=panel).formatter.set_useOffset(False)
        else:
            note = f"{figure(z.mean())} throughout" if z.notna().any() else "no values"
            panel.text(0.5, 0.5, note, ha="center", transform=panel.transAxes)
        if sweep.beyond_limits.any():
            beyond = sweep.beyond_limits.astype(float)
            panel.tricontourf(mesh, beyond, [0.5, 1.5], colors="white", alpha=0.6)
            if not beyond.all():
                panel.tricontour(mesh, beyond, [0.5], colors=RED, linestyles=":")
        _mark_warnings(sweep, panel, x, y, clip_on=False)
        _mark(panel, x, y, sweep.unstable, "unstable", _SQUARE)
        _mark(panel, x, y, sweep.failed, "no result", _CROSS | {"ms": _size(len(x))})
        panel.set(xlim=(x.min(), x.max()), ylim=(y.min(), y.max()))
        panel.set(xlabel=sweep.label(axes[0]), ylabel=sweep.label(axes[1]))
        panel.set_title(sweep.label(name), fontsize="medium")
        panel.grid(False)


def _mark_warnings(sweep: _Sweep, panel: Any, x: pd.Series, y: pd.Series, **style: Any) -> None:
    size = _size(len(x))
    _mark(panel, x, y, sweep.warned, "with warnings", _RING | style | {"ms": size})
    _mark(panel, x, y, sweep.beyond_limits, "not operable", _BEYOND | style | {"ms": 2 * size})


def _mark(panel: Any, x: pd.Series, y: pd.Series, where: pd.Series, label: str, style: Any) -> None:
    if where.any():
        panel.plot(x[where], y[where], label=label, **style)


def _size(count: int) -> float:
    """Size the marks: the more there are, the smaller, so that they do not hide the result."""
    return float(np.clip(45 / np.sqrt(count), 1.5, 4.5))
