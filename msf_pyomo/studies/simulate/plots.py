"""The plots of a transient."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from msf_pyomo.files import PathLike
from msf_pyomo.plant.specification import as_names
from msf_pyomo.quantities import units as u, vocabulary as q
from msf_pyomo.quantities.display import Display
from msf_pyomo.reporting.figures import BLUE, COLOURS, GREY, Figure, finish, panels, widen_if_flat

_USUAL = (
    *("top_brine_temperature", "bottom_brine_temperature", "distillate_flow", "steam_flow"),
    *("brine_level", "blowdown_flow"),
)
_HEATER = (
    *("steam_flow", "brine_flow", "heater_pressure", "top_brine_temperature"),
    *("condensate_level", "condensate_salinity", "condensate_flow", "heater_duty"),
)
_IF_MOVED = (*q.SEA, "seawater_flow", "reject_flow", "recycle_flow")


def draw_courses(run: Any, names: Iterable[str] | None, title: str) -> Figure:
    """A panel for each quantity. A stage quantity shows its first, middle and last stages."""
    display = Display.of(run.plant)
    if names is None:
        names = _usual_names(run)
    courses = {name: run[name] for name in as_names(names, "names")}
    time = display.convert(u.TIME, run._times)
    spells = [event for event in run.events if event.kind == "mode"]
    count = len(courses) + (2 + len(courses) % 2) * bool(spells)
    figure, axes = panels(count, title, height=2.2, sharex=True)
    for panel in axes[len(courses) :]:
        _draw_modes(panel, spells, display, run._times[-1])
    if count > len(courses) + 2:
        axes[len(courses)].remove()
    for panel, (name, course) in zip(axes, courses.items(), strict=False):
        shown = display.convert(name, course)
        if shown.ndim == 2:
            stages = shown.dropna(axis="columns", how="all").columns
            for j in dict.fromkeys(stages[[0, len(stages) // 2, -1]] if len(stages) else []):
                panel.plot(time, shown[j], label=f"stage {j}")
        else:
            panel.plot(time, shown, color=BLUE)
        if name in run._setpoints:
            setpoint = display.convert(name, run._setpoints[name])
            panel.plot(time, setpoint, "--", color=GREY, drawstyle="steps-pre", label="set-point")
        if panel.get_legend_handles_labels()[0]:
            panel.legend(fontsize="small", framealpha=0.8)
        widen_if_flat(panel)
        panel.set_ylabel(display.label(name).replace(" [", "\n["))
    for panel in axes[-2:]:
        panel.set_xlabel(display.label("time", u.TIME))
        panel.tick_params(labelbottom=True)
    return figure


def _usual_names(run: Any) -> list[str]:
    moved = [name for name in _IF_MOVED if np.ptp(run._values.get(name, 0.0)) > 1e-6]
    if q.is_heater_alone(run.plant):
        return list(_HEATER)
    if q.has_detailed_heater(run.plant):
        moved += ["condensate_flow", "condensate_level"]
    return [*moved, *_USUAL, *[n for n, own in q.added(run.plant).items() if own.is_shown][:4]]


def _draw_modes(panel: Any, spells: list[Any], display: Display, last: float) -> None:
    """A band for each mode, while it is on."""
    names = list(dict.fromkeys(spell.name for spell in spells))
    for spell in spells:
        ends = np.array([spell.time, last if spell.end is None else spell.end])
        begin, end = display.convert(u.TIME, ends)
        row = names.index(spell.name)
        colour = COLOURS[row % len(COLOURS)]
        panel.barh(row, end - begin, 0.7, left=begin, color=colour, edgecolor=colour)
    panel.set_yticks(range(len(names)), [name.replace("_", " ") for name in names])
    panel.set_ylim(len(names) - 0.4, -0.6)
    panel.use_sticky_edges = False


def plot_heat_map(run: Any, name: str, path: PathLike | None) -> Figure:
    """The change from the start, with each stage's events marked."""
    display = Display.of(run.plant)
    table = run.stages(name)
    change = display.convert_change(name, table - table.iloc[0])
    reach = max(float(change.abs().fillna(0).to_numpy().max()), 1e-6)
    figure, (panel,) = panels(1, run._heading(), height=4.0)
    time = display.convert(u.TIME, run._times)
    mesh = panel.pcolormesh(
        time, table.columns, change.T, cmap="RdBu_r", vmin=-reach, vmax=reach, rasterized=True
    )
    figure.colorbar(mesh, label=display.label(f"change of {name}", q.STAGE[name].kind))
    marks = [(display.convert(u.TIME, e.time), e.stage) for e in run.events if e.stage]
    if marks:
        panel.plot(*zip(*marks, strict=True), "x", color="black", label="an event begins")
        panel.legend(fontsize="small")
    panel.set(xlabel=display.label("time", u.TIME), ylabel="Stage")
    panel.invert_yaxis()
    panel.yaxis.get_major_locator().set_params(integer=True)
    panel.grid(False)
    return finish(figure, path)
