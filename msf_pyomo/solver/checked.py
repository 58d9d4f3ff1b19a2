"""Solve with IPOPT, and accept an optimum only if it passes the check in `optimality`."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from msf_pyomo.solver import active_set, ipopt
from msf_pyomo.solver.elastic import Elastic
from msf_pyomo.solver.functions import Array
from msf_pyomo.solver.optimality import Sizes, is_feasible, is_optimal, is_worse_than, sizes_near
from msf_pyomo.solver.options import ELASTIC, PATIENT, QUIET, SCALED, WARM, Options
from msf_pyomo.solver.program import Nlp, Outcome, Program, ScaledNlp, Solution

SOLVED, UNCHECKED = "Solve_Succeeded", "Failed_The_Check_Of_Optimality"
INFEASIBLE, WORSE_THAN_START = "Infeasible_Problem_Detected", "Local_Optimum_Worse_Than_The_Start"
_ACCEPTABLE = "Solved_To_Acceptable_Level"
_SUCCESSES = (SOLVED, _ACCEPTABLE, "Feasible_Point_Found")
_REDUNDANT_ROWS = (UNCHECKED, "Not_Enough_Degrees_Of_Freedom")
_EXHAUSTED = ("Maximum_CpuTime_Exceeded", "Maximum_WallTime_Exceeded", "Insufficient_Memory")
_FEASIBLE, _RESIDUAL = 1e-8, 1e-10
# As multiples of the objective's slope. The least that exceeds every multiplier works best.
_PENALTIES = (1e1, 1e2, 1e4, 1e6)
_NEAR, _STRIDE = 0.02, 0.25  # how far Newton may go: from IPOPT's point, and from a neighbour's
_ZERO_MULTIPLIER = 1e-8


def solve(
    program: Program, options: Options | None = None, retries: bool = True, refines: bool = False
) -> Solution:
    """Scale a program and solve it. The caller must check `converged`.

    `retries` is as in `optimise`. With `refines`, which suits a small program, Newton steps then
    remove the slight offset from the active bounds that IPOPT's barrier leaves in an optimum.
    """
    nlp, settings = ScaledNlp(program), SCALED | {**(options or {})}
    if nlp.has_objective:
        if nlp.unmet.size:
            return nlp.solution(Outcome.unstarted(nlp, INFEASIBLE), False)
        outcome = optimise(nlp, settings, retries=retries)
        if refines and outcome.status == SOLVED:
            outcome = _refined(nlp, outcome) or outcome
        return nlp.solution(outcome, outcome.status == SOLVED)
    # Left to itself, IPOPT would factorise a solved square program once more, for multipliers
    # that nobody reads.
    outcome = ipopt.run(nlp, settings, is_done=lambda: nlp.latest_violation() <= _RESIDUAL)
    is_claimed = outcome.status in (*_SUCCESSES, "User_Requested_Stop")
    return nlp.solution(outcome, is_claimed and nlp.violation(outcome.x) <= _FEASIBLE)


def follow(program: Program, neighbour: Solution) -> Solution | None:
    """Find the optimum without IPOPT, given that of a `neighbour`: a slightly different program.

    The same bounds are assumed to be active. Returns None if that leads to no optimum nearby.
    """
    nlp = ScaledNlp(program)
    if nlp.unmet.size or neighbour.prices is None or neighbour.row_prices is None:
        return None
    multipliers = -neighbour.row_prices.ravel()[nlp.bounded] / nlp.row_scale
    on_bounds = -(neighbour.prices * program.scale)[nlp.free]
    of_rows, of_x = (np.sign(m) * (np.abs(m) > _ZERO_MULTIPLIER) for m in (multipliers, on_bounds))
    found = _checked(nlp, active_set.settle(nlp, nlp.start, multipliers, of_rows, of_x, _STRIDE))
    return found and nlp.solution(found, True)


def _refined(nlp: ScaledNlp, near: Outcome) -> Outcome | None:
    """Refine IPOPT's optimum by Newton steps on its active set. None if that fails."""
    sides = active_set.binding(nlp, near.x, near.multipliers)
    found = _checked(nlp, active_set.settle(nlp, near.x, near.multipliers, *sides, _NEAR))
    return found and found._replace(iterations=near.iterations)


def _checked(nlp: ScaledNlp, found: Outcome | None) -> Outcome | None:
    return found if found and is_optimal(nlp, found.x, found.multipliers, 1e-6, _FEASIBLE) else None


def nearest(program: Program, penalties: Array) -> Solution:
    """Minimise the scaled breaches of the rows, each times its penalty; zero keeps a row hard.

    Any objective of the program's is added. The prices of the solution show which bounds stand in
    the way of doing better.
    """
    weights = np.zeros(penalties.shape) if program.weights is None else program.weights
    nlp = ScaledNlp(replace(program, weights=weights), keep=penalties > 0)
    as_scaled = Sizes(np.ones(len(nlp.start)), np.ones(len(nlp.bounded)), 1.0)
    elastic = Elastic(nlp, nlp.start, penalties.ravel()[nlp.bounded], as_scaled)
    outcome = elastic.of_inner(optimise(elastic, SCALED | PATIENT | {"tol": _FEASIBLE}))
    return nlp.solution(outcome, outcome.status == SOLVED)


def optimise(
    nlp: Nlp,
    options: Options,
    log: ipopt.Log | None = None,
    breach: float = _FEASIBLE,
    retries: bool = True,
) -> Outcome:
    """Run IPOPT. The status is `SOLVED` only for a point that has passed the check.

    `breach` is the largest violation of a row that is allowed, relative to the row's slope.

    If IPOPT reports an optimum that fails the check, it is sought again in the `Elastic` form of
    the program. Redundant equalities cannot mislead IPOPT there, and the check is still made on the
    program itself. Such equalities can also make IPOPT fail in any other way, so with `retries`
    the same follows any failure that no limit in `options` caused.

    The status is `WORSE_THAN_START` for a local optimum that is worse than a feasible start.
    """
    started = time.monotonic()

    def attempt(start: Array, penalty: float, more: Options, tolerance: float) -> Outcome:
        elastic = _elastic_form(nlp, start, penalty)
        allowed = float((QUIET | {**options})["max_wall_time"])
        left = {"max_wall_time": max(started + allowed - time.monotonic(), 1e-9)}
        found = elastic.of_inner(ipopt.run(elastic, {**options, **ELASTIC, **more, **left}, log))
        found = _judged(nlp, found, options, tolerance)
        uses_slacks = found.status == UNCHECKED and not is_feasible(nlp, found.x, 10 * breach)
        return found._replace(status=INFEASIBLE) if uses_slacks else found

    first = best = _judged(nlp, ipopt.run(nlp, options, log), options, breach)
    if first.status == SOLVED and (
        is_worse_than(nlp, first.x, nlp.start, breach) or _may_ignore_objective(nlp, first.x)
    ):
        # A strong barrier can lead to another local optimum. A weak one stays near the start.
        near = attempt(nlp.start, _PENALTIES[1], WARM, _FEASIBLE)
        if near.status == SOLVED and nlp.objective(near.x) < nlp.objective(first.x):
            best = near
        status = WORSE_THAN_START if is_worse_than(nlp, best.x, nlp.start, breach) else SOLVED
        return best._replace(status=status, iterations=first.iterations + near.iterations)
    is_final = {
        "Maximum_Iterations_Exceeded": "max_iter" in options,
        "Invalid_Number_Detected": not first.iterations,
    }.get(first.status, first.status in (SOLVED, *_EXHAUSTED))
    if is_final or not (retries or first.status in _REDUNDANT_ROWS):
        return first
    return _retry(first, nlp.start, attempt)


def _retry(first: Outcome, start: Array, attempt: Callable[..., Outcome]) -> Outcome:
    """After the failure `first`, attempt the elastic form with ever higher penalties."""
    latest, iterations = first, first.iterations
    # IPOPT is seldom wrong about infeasibility, so only a tightly feasible point overrules it.
    tolerance = _RESIDUAL if first.status == INFEASIBLE else _FEASIBLE
    for penalty in _PENALTIES[1:3] if first.status == INFEASIBLE else _PENALTIES:
        if latest.status == UNCHECKED:
            start = latest.x
        latest = attempt(start, penalty, {}, tolerance)
        iterations += latest.iterations
        if latest.status in (SOLVED, *_EXHAUSTED):
            break
    prefers_latest = latest.status == SOLVED or first.status in _REDUNDANT_ROWS
    return (latest if prefers_latest else first)._replace(iterations=iterations)


def _may_ignore_objective(nlp: Nlp, x: Array) -> bool:
    """Whether x may be a maximum that IPOPT accepted because it ignored the objective.

    It can do so when there are as many equalities as variables. A zero gradient would then pass the
    first-order check, although the objective is curved.
    """
    is_square = (nlp.row_lower == nlp.row_upper).sum() == len(x)
    is_flat = is_square and not nlp.gradient(x).any()
    return bool(is_flat and nlp.hessian(x, np.zeros(len(nlp.row_lower)), 1.0).any())


def _judged(nlp: Nlp, outcome: Outcome, options: Options, breach: float) -> Outcome:
    """Turn IPOPT's success into `SOLVED` or `UNCHECKED`. A looser `tol` loosens the check."""
    if outcome.status not in _SUCCESSES:
        return outcome
    asked = max(float(options.get(name, 0.0)) for name in ("tol", "mu_target"))
    if outcome.status == _ACCEPTABLE:
        asked = max(asked, float(options.get("acceptable_tol", 1e-6)))
    is_good = is_optimal(nlp, outcome.x, outcome.multipliers, max(1e-6, 10 * asked), breach)
    return outcome._replace(status=SOLVED if is_good else UNCHECKED)


@np.errstate(all="ignore")
def _elastic_form(nlp: Nlp, start: Array, penalty: float) -> Elastic:
    """Let every row be violated, at `penalty` times the objective's slope at `start`."""
    sizes = sizes_near(nlp, start)
    slope = np.nanmax(np.abs(nlp.gradient(start)) * sizes.x / sizes.objective, initial=1.0)
    return Elastic(nlp, start, np.full(len(nlp.row_lower), penalty * min(slope, 1e3)), sizes)
