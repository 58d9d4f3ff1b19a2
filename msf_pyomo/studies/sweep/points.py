"""Solving a sweep's points, each from the one before it. This is what a worker runs."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from msf_pyomo.compiled.steady_model import Point
from msf_pyomo.errors import InputError, MsfError, status_of
from msf_pyomo.plant.plant import Plant
from msf_pyomo.reporting.findings import keeps_limits
from msf_pyomo.solver.exclusive import exclusive
from msf_pyomo.studies.linearize.study import is_stable
from msf_pyomo.studies.optimize.goal import Goal
from msf_pyomo.studies.optimize.request import Request, read_request
from msf_pyomo.studies.optimize.result import Optimum
from msf_pyomo.studies.optimize.study import optimum_of
from msf_pyomo.studies.steady.request import SteadyRequest, read_steady_request
from msf_pyomo.studies.steady.result import SteadyState
from msf_pyomo.studies.steady.study import steady_state_of
from msf_pyomo.studies.sweep.columns import DEVIATION, OPERABLE
from msf_pyomo.studies.sweep.table import Row
from msf_pyomo.studies.uncertainty.study import deviations_in

Case = dict[str, Any]  # the swept values of one point
STABLE = "stable"
_CLOSE = 0.03  # relative: the furthest neighbour that an optimisation starts from


@dataclass(frozen=True)
class Job:
    """What all the points share. `reported` names the quantities that a row holds."""

    plant: Plant
    goal: Goal | None
    limits: Mapping[str, Any] | None
    free: Sequence[str]
    held: Mapping[str, Any]
    reported: Sequence[str] = ()

    def request(self, case: Case) -> SteadyRequest | Request:
        """One point's problem, or an InputError."""
        settings = {**self.held, **case}
        if self.goal is not None:
            return read_request(self.plant, self.goal, self.limits, self.free, settings)
        return read_steady_request(self.plant, settings, self.limits, self.free)


@dataclass(frozen=True)
class Batch:
    """Neighbouring points, by their place in the sweep. The first starts cold."""

    job: Job
    cases: dict[int, Case]


@dataclass(frozen=True)
class _Solved:
    case: Case
    state: SteadyState
    point: Point
    freed: dict[str, Point] = field(default_factory=dict)  # its optima with one more input free


def solve_batch(batch: Batch) -> list[tuple[int, Row]]:
    """All of a batch's rows, as a task for a worker."""
    return list(rows_of(batch))


def rows_of(batch: Batch) -> Iterator[tuple[int, Row]]:
    """Each point's place and row, as it is solved."""
    last = None
    for index, case in batch.cases.items():
        row, last = _attempt(batch.job, case, last)
        yield index, row


@exclusive  # for the first import of IDAES too, which two threads cannot make at once
def _attempt(job: Job, case: Case, last: _Solved | None) -> tuple[Row, _Solved | None]:
    """Solve one point. Return its row, and the solution that the next point starts from.

    Only this package's own errors become a status: any other is a bug, and is raised.
    """
    if missing := [name for name, value in case.items() if value is None or value != value]:
        return _failure("failed", f"The case has no {' or '.join(missing)}."), last
    try:
        request = job.request(case)
    except InputError as error:  # such as a corner of a grid with more reject than intake
        return _failure("infeasible", error), last
    try:
        if isinstance(request, Request):
            solved = _optimise(request, case, last)
        else:
            solved = _Solved(case, *steady_state_of(request, last.point if last else None))
        row = _row(job, case, solved.state)
    except MsfError as error:
        return _failure(status_of(error), error), None
    return row, solved


def _failure(status: str, reason: object) -> Row:
    return {"status": status, "reason": " ".join(str(reason).split())}  # a row is one line


def _optimise(request: Request, case: Case, last: _Solved | None) -> _Solved:
    """Optimise one point, from its neighbour's optimum where that is safe.

    A plant can have several local optima, and the start decides which is found. So a neighbour's
    start counts only for a short step that leaves the same limits binding. Any other point, and
    every failure, comes from the start that `optimize` uses.
    """
    if last and all(_is_close(value, last.case[name]) for name, value in case.items()):
        try:
            warm = _Solved(case, *optimum_of(request, last.point, last.freed), last.freed)
            if _binding(warm.state) == _binding(last.state):
                return warm
        except MsfError:
            pass
    freed: dict[str, Point] = {}
    return _Solved(case, *optimum_of(request, freed=freed), freed)


def _is_close(value: Any, other: Any) -> bool:
    return math.isclose(value, other, rel_tol=_CLOSE) if type(value) is float else value == other


def _binding(state: SteadyState) -> str:
    limits = state.active_limits if isinstance(state, Optimum) else []
    return " ".join(f"{limit._full_name()}.{limit.side}" for limit in limits)


def _row(job: Job, case: Case, state: SteadyState) -> Row:
    row: dict[str, Any] = {name: state._values.get(name, math.nan) for name in job.reported}
    row |= {"status": "ok", "warnings": " ".join(state.warnings)}
    row[OPERABLE] = keeps_limits(state._values, state._limits)
    if uncertain := [n.removesuffix(DEVIATION) for n in job.reported if n.endswith(DEVIATION)]:
        found = deviations_in(
            state, [name for name in uncertain if name in state._values], [*case, *job.held]
        )
        row |= {name + DEVIATION: deviation for name, deviation in found.items()}
    if STABLE in job.reported:
        try:
            row[STABLE] = float(is_stable(state))
        except MsfError as error:
            row["warnings"] = f"{row['warnings']} Its stability is unknown: {error}".strip()
    if job.goal is not None:
        row["active_limits"] = _binding(state)
    return row
