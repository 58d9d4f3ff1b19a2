"""The plots of a transient."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from msf_pyomo.files import PathLike
from msf_pyomo.plant.resolved import ranges_under, stages as stages_of
from msf_pyomo.plant.specification import as_names
from msf_pyomo.quantities import units as u, vocabulary as q
from msf_pyomo.reporting.figures import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PINK,
    RED,
    SKY,
    Figure,
    draw_near_limits,
    finish,
    legend_above,
    over_strips,
    panels,
    widen_if_flat,
)
from msf_pyomo.reporting.report import spans

_USUAL = (
    *("top_brine_temperature", "bottom_brine_temperature", "distillate_flow", "steam_flow"),
    *("brine_level", "blowdown_flow"),
)
_HEATER = (
    *("steam_flow", "brine_flow", "heater_pressure", "top_brine_temperature"),
    *("condensate_level", "condensate_salinity", "condensate_flow", "heater_duty"),
)
_OF_LINES = (BLUE, ORANGE, GREEN, PINK, SKY)  # red is for trouble
_WORDS = {
    "mode": "{}",
    "alarm": "alarm on {}",
    "limit_broken": "{} past its limit",
    "actuator_limit": "{} saturated",
}
_IF_MOVED = (*q.SEA, "seawater_flow", "reject_flow", "recycle_flow")


def draw_histories(run: Any, names: Iterable[str] | None, title: str) -> Figure:
    """A panel for each quantity, with its limits and events, over strips of all that happened."""
    names = as_names(_usual_names(run) if names is None else names, "names")
    histories = {name: run[name] for name in names}
    bands = _bands(run)
    figure, axes, strips = over_strips(len(histories), title, len(bands), 2.2)
    for panel, (name, history) in zip(axes, histories.items(), strict=True):
        _draw_history(panel, run, name, history)
    for strip in strips:
        _draw_events(strip, bands)
    for panel in (*axes, *strips):
        panel.set_xlim(0, run._display.convert(u.TIME, run._times[-1]) or 1.0)
        panel.tick_params(labelbottom=True)
    for panel in strips or axes[-2:]:
        panel.set_xlabel(run._display.label("time", u.TIME))
    return figure


def _draw_events(strip: Any, bands: Mapping[str, Sequence[tuple[float, float]]]) -> None:
    """A row for each name, which stands above its spells so that the strip needs no margin."""
    for row, (name, spells) in enumerate(bands.items()):
        strip.text(0.01, row - 0.2, name, size="small", transform=strip.get_yaxis_transform())
        for spell in spells:
            strip.plot(spell, (row, row), "|-", color=RED, lw=5, ms=5, solid_capstyle="butt")
    strip.set(yticks=[], ylim=(len(bands) - 0.7, -0.8), ylabel="Events")


def _draw_history(panel: Any, run: Any, name: str, history: Any) -> None:
    """Draw one quantity, or a few stages of it, with its set-point, limits and events."""
    display, last = run._display, run._times[-1]
    time = display.convert(u.TIME, run._times)
    shown = display.convert(name, history)
    stage, plain = q.split_stage(name)
    lines = {stage: shown}
    if shown.ndim == 2:
        lines = {j: shown[j] for j in _stages_to_show(run, name, shown)}
    for (j, line), colour in zip(lines.items(), _OF_LINES, strict=False):
        panel.plot(time, line, color=colour, label=f"stage {j}" if shown.ndim == 2 else None)
        gate = run._values.get(f"stages.{j}.gate_height") if plain == "brine_level" else None
        if gate is not None:
            panel.plot(time, display.convert(name, gate), ":", color=colour, lw=1.2)
        for event in (e for e in run.events if _concerns(e, plain, j)):
            during = (run._times >= event.time) & (run._times <= (event.end or last))
            panel.plot(time[during], line[during], color=RED, lw=6, alpha=0.3, zorder=1)
    if plain == "brine_level" and any(f"stages.{j}.gate_height" in run._values for j in lines):
        panel.plot([], ":", color=GREY, label="its gate")
    if name in run._setpoints:
        setpoint = display.convert(name, run._setpoints[name])
        panel.plot(time, setpoint, "--", color=GREY, drawstyle="steps-pre", label="set-point")
    widen_if_flat(panel)
    _draw_limits(panel, run, name, [q.stage_name(j, plain) if j else name for j in lines])
    legend_above(panel, 3)
    panel.set_ylabel(display.label(name).replace(" [", "\n["))


def _concerns(event: Any, name: str, stage: int | None) -> bool:
    plotted = "brine_level" if event.name in q.HAZARDS else event.name
    return name in (plotted, event.name) and (stage is None or event.stage == stage)


def _stages_to_show(run: Any, name: str, table: Any) -> list[int]:
    """The first, the middle and the last, and the two that are in trouble longest."""
    stages = table.dropna(axis="columns", how="all").columns
    trouble: Counter[int] = Counter()
    for event in (e for e in run.events if e.stage in stages and _concerns(e, name, None)):
        trouble[event.stage] += (event.end or run._times[-1]) - event.time
    usual = stages[[0, len(stages) // 2, -1]] if len(stages) else []
    return sorted({*usual, *(j for j, _ in trouble.most_common(2))})


def _draw_limits(panel: Any, run: Any, name: str, full_names: list[str]) -> None:
    limits = {
        (limit, word)
        for full in full_names
        for limit, word in zip(run._limits.get(full, ()), ("least", "most"), strict=False)
    }
    alarms = ranges_under(run.plant, "alarms").get(name, ())
    limits |= {(limit, "alarm") for limit in alarms}
    if q.is_pool_level(name):
        stages = [q.split_stage(full)[0] or run.plant.stage_count for full in full_names]
        limits |= {(stages_of(run.plant)[j - 1]["carry_over_level"], "carry-over") for j in stages}
    finite = sorted((limit, word) for limit, word in limits if np.isfinite(limit))
    draw_near_limits(panel, [(run._display.convert(name, limit), word) for limit, word in finite])


def _bands(run: Any) -> dict[str, list[tuple[float, float]]]:
    """A row for each mode and each kind of event, whatever stages have it."""
    by_kind = defaultdict(list)
    for event in run.events:
        by_kind[_WORDS.get(event.kind, event.kind).format(event.name)].append(event)
    bands = {}
    for words, events in by_kind.items():
        stages = {event.stage for event in events if event.stage}
        where = f", {spans(stages)}" if stages else ""
        where = where if len(where) < 25 else f", {len(stages)} stages"
        ends = np.array([(e.time, run._times[-1] if e.end is None else e.end) for e in events])
        bands[words.replace("_", " ") + where] = run._display.convert(u.TIME, ends).tolist()
    return bands


def _usual_names(run: Any) -> list[str]:
    moved = [name for name in _IF_MOVED if np.ptp(run._values.get(name, 0.0)) > 1e-6]
    if q.is_heater_alone(run.plant):
        return list(_HEATER)
    if q.has_detailed_heater(run.plant):
        moved += ["condensate_flow", "condensate_level"]
    return [*moved, *_USUAL, *[n for n, added in q.added(run.plant).items() if added.is_shown][:4]]


def plot_heat_map(run: Any, name: str, path: PathLike | None) -> Figure:
    """The change from the start, with each stage's events marked."""
    display = run._display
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
        legend_above(panel)
    panel.set(xlabel=display.label("time", u.TIME), ylabel="Stage")
    panel.invert_yaxis()
    panel.yaxis.get_major_locator().set_params(integer=True)
    panel.grid(False)
    return finish(figure, path)
