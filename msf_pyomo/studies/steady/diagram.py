"""The heat and mass balance diagram.

The page is 128 by 60 units whatever the plant. The stages share a fixed width, and each label has a
place of its own, so no number of stages can make two labels meet.
"""

import math
import textwrap
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import pandas as pd

from msf_pyomo.files import PathLike
from msf_pyomo.plant import resolved
from msf_pyomo.plant.plant import Plant
from msf_pyomo.quantities.display import Display
from msf_pyomo.reporting.figures import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PINK,
    RED,
    SKY,
    Figure,
    finish,
    panels,
)
from msf_pyomo.reporting.report import spans
from msf_pyomo.reporting.table import in_words
from msf_pyomo.studies.steady.streams import kind_of

_LEFT, _RIGHT, _FLOOR, _ROOF = 30.0, 96.0, 24.0, 43.0  # of the stages
_TUBES, _TRAYS, _POOLS = 40.5, 34.5, 25.0  # the heights of the three pipes along the stages
_DEEPEST, _VENTS = 8.0, 44.2  # the depth of the deepest pool, and the height of the vents' pipe
_GAP, _NARROWEST = 8.0, 14.0  # between the sections, and of one
_NODE, _EDGE = 101.0, 113.0  # right of the stages: where pipes branch, and where they end
_NAMES = {"makeup": "Make-up", "heater_inlet": "To the heater", "cooling": "To the tubes"}
_TROUBLED, _BRINE = "#f6c5b0", "#9cc8e4"
_Place = tuple[float, float]


class _Sheet:
    """Draws lines, boxes and the streams' labels."""

    def __init__(self, panel: Any, display: Display, streams: pd.DataFrame) -> None:
        self.panel, self.display, self.streams = panel, display, streams
        self.walls: dict[int, tuple[float, float]] = {}  # left and right, of each stage drawn

    def pipe(self, colour: str, *places: _Place, ends: bool = True) -> None:
        """Draw a pipe through some places, over earlier pipes, and with an arrow if it `ends`."""
        for (x, y), (a, b) in pairwise(places):
            if x == a and abs(b - y) > 9:
                inner = min(y, b) + 1.2, max(y, b) - 1.2
                self.panel.plot((x, x), inner, color="white", lw=5, solid_capstyle="butt")
        self.panel.plot(*zip(*places, strict=True), color=colour, lw=1.7, solid_capstyle="butt")
        if ends:
            (x, y), (a, b) = places[-2:]
            back = a - 1.3 * ((a > x) - (a < x)), b - 1.3 * ((b > y) - (b < y))
            style = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0}
            self.panel.annotate("", (a, b), back, arrowprops=style)

    def box(self, left: float, low: float, right: float, colour: str, line: float) -> None:
        corners = (left, right, right, left), (low, low, _ROOF, _ROOF)
        self.panel.fill(*corners, facecolor=colour, edgecolor=GREY, lw=line)

    def text(
        self, x: float, y: float, words: str, ha: str = "center", va: str = "center", **style: Any
    ) -> None:
        self.panel.text(x, y, words, ha=ha, va=va, **{"size": 8, **style})

    def label(self, stream: str, x: float, y: float, ha: str = "center") -> None:
        """Write a stream's name above the height `y`, and its figures below."""
        row = self.streams.loc[stream]
        columns = ["flow", "temperature"]
        if stream not in ("steam", "condensate", "distillate"):
            columns.append("salinity")
        lines = [self.display.show(kind_of(stream, name), row[name]) for name in columns]
        title = _NAMES.get(stream, stream.replace("_", " ").capitalize())
        self.text(x, y, title, ha, "bottom", weight="bold")
        self.text(x, y - 0.15, "\n".join(lines), ha, "top")

    def flows(self, stream: str) -> bool:
        return bool(self.streams.loc[stream, "flow"] > 1e-3)


def draw_diagram(
    plant: Plant,
    title: str,
    streams: pd.DataFrame,
    stages: pd.DataFrame,
    facts: Sequence[str],
    troubles: Mapping[str, Sequence[int]],
    path: PathLike | None,
) -> Figure:
    """Draw the balance. `troubles` maps each trouble to its stages; `facts` go at the foot."""
    figure, (panel,) = panels(1, title)
    sheet = _Sheet(panel, Display.of(plant), streams)
    _draw_heater(sheet)
    troubled = {j for numbers in troubles.values() for j in numbers}
    if not plant.stage_count:
        figure.set_size_inches(6.0, 4.6)
        panel.set(xlim=(-8, 52), ylim=(14, 58))
        sheet.text(22, 15, "\n".join(textwrap.wrap("   ".join(facts), 90)), va="bottom")
    else:
        notes = [f"{in_words(what)}: {spans(numbers)}." for what, numbers in troubles.items()]
        lines = [line for note in notes for line in textwrap.wrap(note, 170)]
        bottom = -1.0 - 1.7 * len(lines)
        figure.set_size_inches(11.5, 0.4 + 11.3 * (59 - bottom) / 128)
        panel.set(xlim=(0, 128), ylim=(bottom, 59))
        draw_stages = _draw_with_rejection if plant.get("rejection.stages") else _draw_once_through
        draw_stages(sheet, plant, troubled)
        _draw_pools(sheet, stages)
        _draw_vents(sheet, plant)
        sheet.pipe(GREEN, (_LEFT + 1, _TRAYS), (_EDGE, _TRAYS))
        sheet.pipe(BLUE, (_RIGHT, _POOLS), (_EDGE, _POOLS))
        for stream, y in (
            ("seawater", _TUBES + 2.3),
            ("distillate", _TRAYS + 0.4),
            ("blowdown", _POOLS + 1),
        ):
            sheet.label(stream, _EDGE + 1, y, "left")
        _draw_recycle_and_makeup(sheet, plant)
        sheet.text(1, 1.5, "      ".join(facts), "left")
        sheet.text(1, -0.3, "\n".join(lines), "left", "top", color=RED)
    panel.axis("off")
    return finish(figure, path)


def _draw_heater(sheet: _Sheet) -> None:
    sheet.box(11, 31, 19, "#fbe9c6", 1.0)
    sheet.text(15, 36, "Brine\nheater")
    sheet.pipe(ORANGE, (15, 51), (15, _ROOF))
    sheet.label("steam", 15, 55.2)
    sheet.pipe(ORANGE, (11, _TRAYS), (6, _TRAYS), (6, 25))
    sheet.label("condensate", 6, 22.3)
    sheet.pipe(BLUE, (_LEFT, _TUBES), (19, _TUBES))
    sheet.label("heater_inlet", 24.3, 48.3)
    sheet.pipe(BLUE, (15, 31), (15, _POOLS), (_LEFT, _POOLS))
    sheet.label("top_brine", 22, 22.3)


def _draw_section(
    sheet: _Sheet, name: str, stages: range, left: float, right: float, troubled: set[int]
) -> None:
    """Draw a section's stages. Where they are too narrow to number them all, number some."""
    width = (right - left) / len(stages)
    every = math.ceil(0.95 * (len(str(stages[-1])) + 0.7) / width)
    for i, j in enumerate(stages):
        colour = _TROUBLED if j in troubled else "#f4f7fa"
        start, end = sheet.walls[j] = left + i * width, left + (i + 1) * width
        sheet.box(start, _FLOOR, end, colour, min(0.6, width / 3))
        if i % every == every // 2 and i + (every - 1) // 2 < len(stages):
            backing = {"boxstyle": "square,pad=0.05", "fc": colour, "lw": 0}
            sheet.text(left + (i + 0.5) * width, 37.5, str(j), size=7, color=GREY, bbox=backing)
    sheet.text((left + right) / 2, _VENTS + 0.3, name, va="bottom", style="italic")


def _draw_pools(sheet: _Sheet, stages: pd.DataFrame) -> None:
    """Draw each level and gate to one scale. Brine leaves under the gate, at the stage's right."""
    levels, gates = stages["brine_level"], stages["gate_height"].dropna()
    deepest = max([*levels, *gates])
    scale, top = _DEEPEST / deepest, _FLOOR + _DEEPEST
    for j, (left, right) in sheet.walls.items():
        surface = _FLOOR + scale * levels[j]
        sheet.panel.fill_between((left, right), _FLOOR, surface, color=_BRINE, lw=0, gid="level")
        if j in gates:
            plate = (right, right), (_FLOOR + scale * gates[j], top + 1)
            style = {"lw": min(2.2, 1.2 * (right - left)), "solid_capstyle": "butt"}
            sheet.panel.plot(*plate, color="black", gid="gate", **style)
    sheet.panel.plot((_LEFT - 0.6, _LEFT), (top, top), color=GREY, lw=0.6)
    sheet.text(_LEFT - 0.9, top, sheet.display.show("brine_level", deepest, 3), "right", size=7)

    def extent(name: str, heights: pd.Series) -> str:
        ends = (sheet.display.show(name, end, 3) for end in (heights.min(), heights.max()))
        return " to ".join(dict.fromkeys(ends))

    sheet.panel.fill_between((1, 3), 9.3, 10.7, color=_BRINE, lw=0)
    sheet.text(4, 10, f"Brine level, {extent('brine_level', levels)}", "left")
    if len(gates):
        sheet.panel.plot((2, 2), (6.8, 8.2), color="black", lw=2.2, solid_capstyle="butt")
        sheet.text(4, 7.5, f"Gate, open by {extent('gate_height', gates)}", "left")


def _draw_vents(sheet: _Sheet, plant: Plant) -> None:
    """Draw a branch from each stage that is vented, and the pipe that gathers them."""
    if "vents_and_shells" not in sheet.streams.index:
        return
    vented = [j for j, stage in enumerate(resolved.stages(plant), 1) if stage.get("vent_fraction")]
    if not vented:
        return
    places, outlet = [sum(sheet.walls[j]) / 2 for j in vented], _LEFT + 1
    sheet.panel.vlines(places, _ROOF, _VENTS, color=PINK, lw=1.0, gid="vents")
    sheet.panel.plot((min(outlet, *places), places[-1]), (_VENTS, _VENTS), color=PINK, lw=1.0)
    sheet.pipe(PINK, (outlet, _VENTS), (outlet, 52.6))
    flow = sheet.display.show("vent_flow", sheet.streams.loc["vents_and_shells", "flow"])
    sheet.text(outlet, 55.2, "Vents", va="bottom", weight="bold")
    sheet.text(outlet, 55.05, flow, va="top")


def _recovery_end(plant: Plant) -> float:
    """Give the horizontal position at which the recovery section ends."""
    room = _RIGHT - _LEFT - _GAP
    share = room * plant["recovery.stages"] / plant.stage_count
    return _LEFT + min(max(share, _NARROWEST), room - _NARROWEST)


def _draw_with_rejection(sheet: _Sheet, plant: Plant, troubled: set[int]) -> None:
    end, count = _recovery_end(plant), plant["recovery.stages"]
    _draw_section(sheet, "Heat recovery", range(1, count + 1), _LEFT, end, troubled)
    stages = range(count + 1, plant.stage_count + 1)
    _draw_section(sheet, "Heat rejection", stages, end + _GAP, _RIGHT, troubled)
    down = end + 5.5
    sheet.pipe(BLUE, (end, _POOLS), (end + _GAP, _POOLS), ends=False)
    sheet.pipe(SKY, (_EDGE, _TUBES), (_RIGHT, _TUBES))
    sheet.pipe(SKY, (_RIGHT, _TUBES), (down, _TUBES), (down, 49.4))
    sheet.label("reject", down, 55.2)
    if sheet.flows("tempering"):
        sheet.pipe(SKY, (down, 46.5), (_NODE, 46.5), (_NODE, _TUBES))
        sheet.label("tempering", 95, 52.5)
        sheet.label("cooling", _NODE + 1, 46.3, "left")


def _draw_once_through(sheet: _Sheet, plant: Plant, troubled: set[int]) -> None:
    _draw_section(sheet, "Heat recovery", range(1, plant.stage_count + 1), _LEFT, _RIGHT, troubled)
    sheet.pipe(SKY, (_EDGE, _TUBES), (_NODE + 3, _TUBES))
    sheet.pipe(BLUE, (_NODE + 3, _TUBES), (_LEFT, _TUBES), ends=False)


def _draw_recycle_and_makeup(sheet: _Sheet, plant: Plant) -> None:
    """The recycle and the make-up, which pass over the other pipes."""
    if not plant.get("rejection.stages"):
        if sheet.flows("recycle"):
            sheet.pipe(BLUE, (_NODE + 3, _POOLS), (_NODE + 3, _TUBES))
            sheet.label("recycle", _NODE + 3, 22.3)
            sheet.label("circulation", _NODE + 2, 47.3)
        return
    end = _recovery_end(plant)
    up, down, low = end + 2.5, end + 5.5, 12.0
    sheet.pipe(BLUE, (_NODE, _POOLS), (_NODE, low), (up, low), (up, _TUBES), (end, _TUBES))
    sheet.pipe(BLUE, (end, _TUBES), (_LEFT, _TUBES), ends=False)
    sheet.label("recycle", _NODE + 1, 17.5, "left")
    sheet.label("makeup", down + 1.5, 21.3, "left")
    if plant.get("design.makeup") == "last_stage":
        last = _RIGHT - (_RIGHT - end - _GAP) / plant["rejection.stages"] / 2
        inlet = max(last, 93)
        sheet.pipe(SKY, (down, _TUBES), (down, 14.7), (inlet, 14.7), (inlet, _FLOOR))
    else:
        sheet.pipe(SKY, (down, _TUBES), (down, low))
        sheet.label("circulation", up - 1, 21.3, "right")
