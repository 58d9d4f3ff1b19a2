"""Which disturbances a model can be operated at.

A point here is a row of scaled deviations, (value - nominal) / half_band: the bands are a cube
from -1 to 1.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from msf_pyomo.errors import InfeasibleError, InputError, MsfError, SolverError, status_of
from msf_pyomo.quantities.vocabulary import split_stage
from msf_pyomo.solver.functions import Array
from msf_pyomo.studies.flexibility.bands import Band, Wording
from msf_pyomo.studies.flexibility.models import Model

_STEP = 1e-6  # of a half-band, for finite differences


@dataclass(frozen=True)
class Edge:
    """One side (`min` or `max`) of an output's range. `slack` lets the output rest on it."""

    name: str
    side: str
    limit: float
    slack: float

    @property
    def sign(self) -> int:
        """The direction in which the output leaves."""
        return -1 if self.side == "min" else 1

    @property
    def boundary(self) -> float:
        """The first value that is not operable."""
        return self.limit + self.sign * self.slack


@dataclass(frozen=True)
class Verdicts:
    """For each point: the outputs, the margin to each edge, and a status as in a sweep."""

    values: Array
    margins: Array
    status: np.ndarray
    reasons: list[str]


class Region:
    """A model with the edges of its outputs. `readers` refuse a disturbance that cannot be.

    A margin is the distance to an edge, as a share of that distance at the nominal point.
    """

    def __init__(
        self,
        model: Model,
        disturbances: Mapping[str, Band],
        readers: list[Callable[[float, str], object]],
        edges: Iterable[Edge],
        wording: Wording,
        nominal: Array,
    ) -> None:
        """Keep the tightest edge on each side of each output, and check the nominal point."""
        self.model, self.nominal, self._readers = model, nominal, readers
        self.names = list(disturbances)
        self._centre, self._half = np.array(list(disturbances.values())).T
        tightest: dict[tuple[str, str], Edge] = {}
        for edge in edges:
            other = tightest.setdefault((edge.name, edge.side), edge)
            if edge.sign * (other.boundary - edge.boundary) > 0:
                tightest[edge.name, edge.side] = edge
        self.edges = list(tightest.values())
        self._breaches = [wording.breach(e.name, e.side, e.limit) for e in self.edges]
        self._columns = [model.names.index(edge.name) for edge in self.edges]
        self._limits = np.array([edge.boundary for edge in self.edges])
        self._nominal_distance = nominal[self._columns] - self._limits
        broken = {}  # of the stages that break the same limit, only one is reported
        for edge, breach, value in zip(
            self.edges, self._breaches, nominal[self._columns], strict=True
        ):
            if edge.sign * (value - edge.boundary) >= 0:
                shown = wording.show(edge.name, value)
                broken[split_stage(edge.name)[1], edge.side] = f"{breach} (it is {shown})"
        if broken:
            raise InfeasibleError(
                f"The nominal point is not operable: {'; '.join(broken.values())}. Move the "
                "nominal point, or widen that band or limit."
            )

    def unscaled(self, points: Array) -> Array:
        """The disturbances in their own units."""
        return self._centre + self._half * points

    def judge(self, points: Array) -> Verdicts:
        """Solve each point. It is `ok`, `infeasible`, or `failed` if nothing is known of it."""
        asked = self.unscaled(points)
        errors: dict[int, MsfError] = {}
        for i, j in np.argwhere(np.abs(points) > 1).tolist():  # a distribution's tails
            try:
                self._readers[j](asked[i, j], "")
            except InputError:
                errors[i] = SolverError(f"{self.names[j]} was drawn outside its physical range.")
        values = np.full((len(points), len(self.nominal)), np.nan)
        if (solvable := np.setdiff1d(np.arange(len(points)), list(errors))).size:
            values[solvable], unsolved = self.model.respond(asked[solvable])
            errors |= {int(solvable[i]): error for i, error in unsolved.items()}
        margins = (values[:, self._columns] - self._limits) / self._nominal_distance
        status = np.full(len(points), "ok", dtype=object)
        reasons = [""] * len(points)
        for i in np.flatnonzero((margins <= 0).any(axis=1)).tolist():
            status[i], reasons[i] = "infeasible", self._breaches[np.nanargmin(margins[i])]
        for i, error in errors.items():
            status[i], reasons[i] = status_of(error), str(error)
        return Verdicts(values, margins, status, reasons)

    def slopes(self, point: Array) -> Array:
        """Each margin's gradient. Differences are taken inwards, so they stay within the bands."""
        steps = -np.copysign(_STEP, point) * self._half
        slopes = self.model.slopes(self.unscaled(point), steps)
        return slopes[self._columns] * self._half / self._nominal_distance[:, None]

    def clearance(self, points: Array) -> Array:
        """Each point's least margin: -1 where there is no steady state, and NaN where unknown."""
        verdicts = self.judge(points)
        least = verdicts.margins.min(axis=1)
        return np.where(np.isnan(least) & (verdicts.status == "infeasible"), -1.0, least)
