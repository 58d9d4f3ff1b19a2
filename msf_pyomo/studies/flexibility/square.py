"""The largest cube around the nominal point that holds only operable points.

Its half-side solves: minimise r, such that some point with |point| <= r is not operable. The search
alternates two steps. Within the cube so far, it minimises each margin, which may end on a vertex,
on a face or inside. Where that finds an inoperable point, the cube shrinks to the boundary on the
ray to it. The cube is thus always limited by a point that was solved and found inoperable.
"""

import itertools
from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy.optimize import minimize
from scipy.stats import qmc

from msf_pyomo.solver.functions import Array
from msf_pyomo.studies.flexibility.region import Edge, Region, Verdicts

_PRECISION = 1e-10  # of the boundary along a ray
_LEAST_GAIN = 1e-7  # the least shrinking that is worth another round
_EDGES = 24  # margins minimised in each round, the tightest first
_STARTS = 4  # for each of them, on different faces
_DESCENT = {"maxiter": 60, "ftol": 1e-13, "gtol": 1e-9}


class _NoValueError(Exception):
    """A descent has met a point without margins."""


def half_side(points: Array) -> Array:
    """The half-side of the cube that each point lies on."""
    return np.abs(points).max(axis=-1)


class Square:
    """The search for the largest cube, whose half-side is `radius`.

    `critical` is the inoperable point that limits it, and `edge` the limit broken there, if that
    point has a steady state. A point that could not be solved shrinks nothing, and is kept in
    `unsolved`.
    """

    def __init__(self, region: Region, progress: Callable[[int], object]) -> None:
        self._region, self._progress = region, progress
        self.radius = 1.0
        self.critical: Array | None = None
        self.edge: Edge | None = None
        self.reason = ""
        self.unsolved: list[Array] = []
        self._probes = _probes(len(region.names))

    def search(self, hints: Array | None = None) -> None:
        """Shrink until no inoperable point can be found inside. `hints` may hold some."""
        if hints is not None and not self._shrink(hints, self._judge(hints)):
            return
        while self._inside > 0:
            probes = self._inside * self._probes
            verdicts = self._judge(probes)
            has_shrunk = self._shrink(probes, verdicts) or self._descend(probes, verdicts)
            if not (has_shrunk or self._compass_search()):
                break
        self._centre()

    @property
    def _inside(self) -> float:
        return self.radius - _LEAST_GAIN

    def _judge(self, points: Array) -> Verdicts:
        verdicts = self._region.judge(points)
        self.unsolved.extend(points[verdicts.status == "failed"])
        self._progress(len(points))
        return verdicts

    def _shrink(self, points: Array, verdicts: Verdicts) -> bool:
        """Bisect the ray to the inoperable point whose boundary seems nearest, if one is inside."""
        sizes = half_side(points)
        is_inside = sizes < self.radius - _LEAST_GAIN / 2
        found = np.flatnonzero((verdicts.status == "infeasible") & is_inside)
        if not found.size:
            return False
        # A margin falls from 1 at the centre: a straight line says where it passes zero.
        depth = np.nan_to_num(verdicts.margins[found].min(axis=1))
        best = found[np.argmin(sizes[found] / (1 - depth))]
        ray, low, high = points[best] / sizes[best], 0.0, float(sizes[best])
        self._accept(points[best], verdicts, best)
        while high - low > _PRECISION:
            for share in (0.5, 0.3, 0.7, 0.1, 0.9):  # the others only to step round a failure
                middle = low + share * (high - low)
                verdicts = self._judge(middle * ray[None])
                if verdicts.status[0] != "failed":
                    break
            if verdicts.status[0] == "infeasible":
                high = middle
                self._accept(middle * ray, verdicts, 0)
            else:
                low = middle
        return True

    def _accept(self, point: Array, verdicts: Verdicts, row: int) -> None:
        margins = verdicts.margins[row]
        self.critical, self.radius = point, float(half_side(point))
        self.reason = verdicts.reasons[row]
        self.edge = None if np.isnan(margins).all() else self._region.edges[np.nanargmin(margins)]

    def _descend(self, probes: Array, verdicts: Verdicts) -> bool:
        """Minimise the tightest margins over the cube, each from its best probes."""
        margins = np.nan_to_num(verdicts.margins, nan=np.inf)
        axis = np.abs(probes).argmax(axis=1)
        faces = 2 * axis + (probes[np.arange(len(probes)), axis] > 0)
        known: dict[bytes, tuple[Verdicts, Array]] = {}  # most descents end on the same vertices
        for edge in np.argsort(margins.min(axis=0), kind="stable")[:_EDGES]:
            order = np.argsort(margins[:, edge], kind="stable")
            firsts = np.sort(np.unique(faces[order], return_index=True)[1])
            for start in probes[order[firsts[:_STARTS]]]:
                if self._minimise(edge, start, known):
                    while self._inside > 0 and self._minimise(edge, self.critical, known):
                        pass
                    return True
        return False

    def _minimise(
        self, edge: int, start: Array | None, known: dict[bytes, tuple[Verdicts, Array]]
    ) -> bool:
        """Minimise one margin over the cube from `start`, and return whether the cube shrank."""
        visited: list[tuple[float, Array, Verdicts]] = []

        def margin(point: Array) -> tuple[float, Array]:
            if (key := point.tobytes()) not in known:
                known[key] = self._judge(point[None]), self._region.slopes(point)
            verdicts, slopes = known[key]
            value = verdicts.margins[0, edge]
            if verdicts.status[0] == "infeasible":
                visited.append((np.nan_to_num(value), point.copy(), verdicts))
            if not (np.isfinite(value) and np.isfinite(slopes[edge]).all()):
                raise _NoValueError
            return value, slopes[edge]

        assert start is not None
        bounds = [(-self._inside, self._inside)] * len(start)
        with suppress(_NoValueError):
            minimize(margin, start, jac=True, method="L-BFGS-B", bounds=bounds, options=_DESCENT)
        if not visited:
            return False
        _, point, verdicts = min(visited, key=lambda visit: visit[0])
        return self._shrink(point[None], verdicts)

    def _compass_search(self) -> bool:
        """A compass search over the faces, for a boundary that no gradient leads to."""
        before, step = self.radius, self.radius / 2
        while self.critical is not None and step > 1e-5 and self._inside > 0:
            moves = step * np.eye(len(self.critical))
            points = (self.critical + np.vstack([moves, -moves])).clip(-self._inside, self._inside)
            if not self._shrink(points, self._judge(points)):
                step /= 2
        return self.radius < before

    def _centre(self) -> None:
        """Put each disturbance that plays no part in the critical point back at nominal."""
        for axis in range(len(self._region.names)):
            if self.critical is None:
                return
            point = self.critical.copy()
            point[axis] = 0.0
            if half_side(point) == self.radius:
                verdicts = self._judge(point[None])
                if verdicts.status[0] == "infeasible":
                    self._accept(point, verdicts, 0)


def _probes(count: int) -> Array:
    """The middle of each face, each vertex, and a fixed spread over the faces and the inside."""
    spread = 2 * qmc.Sobol(count, seed=np.random.default_rng(0)).random(256) - 1
    vertices = list(itertools.product((-1.0, 1.0), repeat=count))
    on_faces = spread[:128] / half_side(spread[:128])[:, None]
    return np.vstack([np.eye(count), -np.eye(count), vertices, on_faces, spread[128:]])
