"""The operable part of a grid of steady states, and the limits that close it."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from msf_pyomo.plant.resolved import Range
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.solver.functions import Array

TOP, WATER = "top_brine_temperature", "distillate_flow"
SHOWN = (WATER, "performance_ratio", "steam_flow")
_FINER = 8
Limit = tuple[str, str, float]  # name, side and value: one for all the stages


def _smooth_distance(margin: Array) -> Array:
    """The signed distance from a margin's zero, averaged over about one step of the solved grid.

    A margin may bend sharply between two solved points, as a gate's seal does when the pool drains
    to it, and interpolation then scallops the edge. Averaging leaves a straight edge where it is.
    """
    from contourpy import contour_generator
    from scipy.ndimage import gaussian_filter
    from scipy.spatial import KDTree

    lines = list(map(np.asarray, contour_generator(z=np.ma.masked_invalid(margin)).lines(0.0)))
    if not lines:
        return margin
    places = np.moveaxis(np.indices(margin.shape)[::-1], 0, -1)  # the (x, y) of each point
    distance = np.sign(margin) * KDTree(np.concatenate(lines)).query(places)[0]
    width = min(_FINER, len(margin) // 30) or 1  # a coarse grid's step would round real bends
    reach = 3 * width
    padded = np.pad(distance, reach, "reflect", reflect_type="odd")
    smooth = gaussian_filter(padded, width, radius=reach)[reach:-reach, reach:-reach]
    return np.where(np.isnan(smooth), distance, smooth)


@dataclass(frozen=True)
class Edge:
    """Where one limit closes the region: its `lines` of (x, y), and the way that it faces."""

    limit: Limit
    lines: list[Array]
    facing: str


@dataclass(frozen=True)
class Region:
    """Steady states on a grid, where `x` is the flow named `across` and `y` the top temperature.

    Arrays have a row for each of `y` and a column for each of `x`, and NaN with no steady state. A
    limit's margin is that of its worst stage, and is positive where the limit is kept.
    """

    across: str
    x: Array
    y: Array
    values: dict[str, Array]
    margins: dict[Limit, Array]

    @classmethod
    def of(
        cls,
        across: str,
        x: Array,
        y: Array,
        states: Mapping[tuple[int, int], Mapping[str, float]],
        limits: Mapping[str, Range],
    ) -> Self:
        """Make a region from the steady states, which are keyed by row and column."""

        def over_the_grid(name: str) -> Array:
            grid = np.full((len(y), len(x)), np.nan)
            for place, values in states.items():
                grid[place] = values[name]
            return grid

        margins = defaultdict(list)
        for full, sides in limits.items():
            for sign, side, limit in zip((1, -1), ("min", "max"), sides, strict=True):
                if math.isfinite(limit):
                    margin = sign * (over_the_grid(full) - limit) + q.tolerance(limit)
                    margins[q.split_stage(full)[1], side, limit].append(margin)
        worst = {limit: np.min(grid, axis=0) for limit, grid in margins.items()}
        return cls(across, x, y, {name: over_the_grid(name) for name in SHOWN}, worst)

    @cached_property
    def clearance(self) -> Array:
        """Each point's distance from the nearest limit, in grid steps; negative beyond a limit."""
        return np.min([self.values[WATER], *map(self._in_steps, self.margins)], axis=0)

    def _in_steps(self, limit: Limit) -> Array:
        """A limit's margin in grid steps, so that limits in different units can be compared."""
        slopes = np.hypot(*np.gradient(self.margins[limit]))
        usual = np.nanmedian(slopes) if np.isfinite(slopes).any() else 1.0
        return self.margins[limit] / max(float(usual), 1e-12)

    @cached_property
    def finer(self) -> Self:
        """On a grid several times as fine, by interpolation, so that corners come out sharp."""
        x, y = (np.linspace(a[0], a[-1], _FINER * (len(a) - 1) + 1) for a in (self.x, self.y))

        def refined(grid: Array) -> Array:
            rows = np.array([np.interp(x, self.x, row) for row in grid])
            return np.array([np.interp(y, self.y, column) for column in rows.T]).T

        values = {name: refined(grid) for name, grid in self.values.items()}
        margins = {limit: refined(grid) for limit, grid in self.margins.items()}
        return replace(self, x=x, y=y, values=values, margins=margins)

    def smoothed(self) -> Self:
        """For drawing, with each margin as the distance from its smoothed edge."""
        margins = {limit: _smooth_distance(grid) for limit, grid in self.margins.items()}
        return replace(self, margins=margins)

    @cached_property
    def edges(self) -> list[Edge]:
        """Each limit's line of no margin, where no other limit is broken."""
        from contourpy import contour_generator
        from scipy.ndimage import binary_dilation

        edges, steps = [], {limit: self._in_steps(limit) for limit in self.margins}
        for limit, margin in steps.items():
            others = np.min([0 * margin, *(s for key, s in steps.items() if key != limit)], axis=0)
            near = np.ma.masked_where(~(others > -1), margin)
            lines = list(map(np.asarray, contour_generator(self.x, self.y, near).lines(0.0)))
            on_edge = (margin >= 0) & (others >= 0) & binary_dilation(margin < 0)
            if lines and on_edge.any():
                slopes = np.nanmean(np.array(np.gradient(margin))[:, on_edge], axis=1)
                edges.append(Edge(limit, lines, self._facing(*slopes)))
        return edges

    @property
    def open_sides(self) -> list[str]:
        """The sides of the grid that the region reaches."""
        inside, flow = self.clearance >= 0, self.across.removesuffix("_flow")
        sides = {"cooler": inside[0], "hotter": inside[-1]}
        sides |= {f"with less {flow}": inside[:, 0], f"with more {flow}": inside[:, -1]}
        return [side for side, border in sides.items() if border.any()]

    def _facing(self, by_y: float, by_x: float) -> str:
        """In words, the direction in which a margin with these slopes falls."""
        flow = self.across.removesuffix("_flow")
        ways = {"hotter" if by_y < 0 else "cooler": abs(by_y)}
        ways[f"{'more' if by_x < 0 else 'less'} {flow}"] = abs(by_x)
        return ", ".join(way for way, slope in ways.items() if slope > 0.3 * max(ways.values()))
