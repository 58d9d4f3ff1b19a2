"""Where a plant can run, by its recycle and its top brine temperature."""

from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from msf_pyomo.compiled.equilibrium import find_steady, step_to, with_gates
from msf_pyomo.compiled.steady_model import Point
from msf_pyomo.compiled.validity import unphysical_reason
from msf_pyomo.errors import InfeasibleError, InputError, SolverError
from msf_pyomo.plant import resolved
from msf_pyomo.plant.limits import limits_in_force
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.resolved import Range
from msf_pyomo.plant.schema.field import count
from msf_pyomo.plant.specification import expand, steady_specification
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.reporting.provenance import recorded
from msf_pyomo.solver.exclusive import exclusive
from msf_pyomo.solver.functions import Array
from msf_pyomo.studies.common.built import as_built
from msf_pyomo.studies.common.present import resolve_shares
from msf_pyomo.studies.common.progress import progress_bar
from msf_pyomo.studies.common.unit_hints import with_unit_hints
from msf_pyomo.studies.envelope.region import TOP, WATER, Region
from msf_pyomo.studies.envelope.result import Envelope
from msf_pyomo.studies.optimize.goal import LEAST, MOST, Goal, read_goal
from msf_pyomo.studies.optimize.nlp import find_optimum
from msf_pyomo.studies.optimize.request import Request
from msf_pyomo.studies.optimize.study import optimum_of
from msf_pyomo.studies.steady.study import state_of

_BORDER = 0.2  # of the operable span, shown beyond it on each side


@recorded
@with_unit_hints
def envelope(
    plant: Plant,
    /,
    objective: str = "performance_ratio",
    *,
    minimize: str | None = None,
    maximize: str | None = None,
    limits: Mapping[str, tuple[Any, Any]] | None = None,
    points: int = 31,
    **held: Any,
) -> Envelope:
    """Map the production over recycle and top brine temperature, and where the plant is operable.

    The present point is `solve(plant, **held)`, on the plant's own gates. Its other inputs stay as
    they are. The best point is the optimum of these two alone, at the present production unless
    that is the objective. A plant with no recycle is mapped by its intake.

    Parameters
    ----------
    plant : Plant
        From `load`.
    objective : str, optional
        What to optimise: the most `performance_ratio` or `distillate_flow`, or the least
        `steam_flow`, `operating_cost` or `water_cost`.
    minimize, maximize : str, optional
        Any quantity to seek the least or the most of, in place of `objective`.
    limits : dict, optional
        `(low, high)` by quantity, as in `optimize`. A side that is None keeps the plant file's.
    points : int, optional
        The size of the grid each way, from 5 to 201.
    **held : float or str
        Quantities to hold at the present point, and plant-file keys to change, as in `solve`: text
        with a unit, or a number in kg/s, °C, g/kg, m, kPa or kW.

    Returns
    -------
    Envelope
        If no best point is found, its `best` is None and a warning says why.

    Raises
    ------
    InputError
        If a name or a value is wrong, or the objective is held over the whole envelope.
    InfeasibleError
        If there is no steady state at the present point.
    SolverError
        If none could be found there.

    Examples
    --------
    >>> found = msf.envelope(msf.load("bay20"), top_brine_temperature=108, points=7)
    >>> round(found.present["top_brine_temperature"], 1)
    108.0
    >>> len(found.table), bool(found.table["operable"].any())
    (49, True)
    """
    goal = read_goal(objective, minimize, maximize)
    points = count("", 5, 201).read(points, "points")
    held, limits = resolve_shares(plant, held, limits)
    plant, asked, _, notes = as_built(plant, (), held, "An envelope")
    name, *others = expand(plant, goal.name, goal.word)
    if others:
        raise InputError(f"{goal.word}: each stage has a {goal.name}. Name one, such as {name}.")
    present, ranges = steady_specification(plant, asked), limits_in_force(plant, limits)
    return _envelope(plant, present, ranges, Goal(name, goal.sense), points, notes)


@exclusive
def _envelope(
    plant: Plant,
    held: dict[str, float],
    limits: dict[str, Range],
    goal: Goal,
    points: int,
    notes: list[str],
) -> Envelope:
    now = find_steady(plant, held)
    across = "recycle_flow" if now.values["recycle_flow"] > 1e-3 else "seawater_flow"
    moved = (*q.HEAT, *next(group for group in resolved.freedoms(plant) if across in group))
    fixed = {name: value for name, value in held.items() if name not in moved}
    if goal.name in with_gates(plant, fixed):
        raise InputError(
            f"{goal.name} is held over the whole envelope, so it cannot be the objective."
        )
    x, y = (np.linspace(*_span(now, name, fixed, limits), points) for name in (across, TOP))
    region = Region.of(across, x, y, _grid(now, fixed, across, x, y), limits)
    load = {} if goal.name == WATER else {WATER: now.values[WATER]}
    try:
        best = optimum_of(Request(plant, goal, fixed | load, limits, frozenset(load), plant), now)[
            0
        ]
    except (InfeasibleError, SolverError) as error:
        best, notes = None, [f"There is no best point. {error}", *notes]
    present = state_of(now, held, limits)
    at_best = [text for text in best.warnings if text not in present.warnings] if best else []
    notes = [
        *(f"At present: {text}" for text in present.warnings),
        *(f"At the best point: {text}" for text in at_best),
        *notes,
    ]
    if sides := " or ".join(region.open_sides):
        notes.append(
            f"No limit closes the region where the plant runs {sides}: it goes on beyond the plot."
        )
    return Envelope(plant, present, best, notes, region)


def _span(now: Point, name: str, fixed: Mapping[str, float], limits: Mapping[str, Range]) -> Range:
    """The range of one axis: what the limits allow and the present point, with a border.

    A side that no limit closes ends at a default distance from the present point.
    """
    value = now.values[name]
    ends = [value - 15, value + 8] if name == TOP else [0.7 * value, 1.25 * value]
    for side, sense in enumerate((LEAST, MOST)):
        with suppress(InfeasibleError, SolverError):
            best = find_optimum(now.plant, Goal(name, sense), fixed, limits, (), now)
            ends[side] = best.point.values[name]
    low, high = min(ends[0], value), max(ends[1], value)
    border = _BORDER * max(high - low, 0.02 * value)
    return max(low - border, 0.05 * low), high + border


def _grid(
    now: Point, fixed: Mapping[str, float], across: str, x: Array, y: Array
) -> dict[tuple[int, int], dict[str, float]]:
    """The steady states by row and column, solved outwards from the present point.

    Each starts from a solved neighbour. A point where none is found is left out.
    """
    held = with_gates(now.plant, fixed)
    first = int(np.abs(y - now.values[TOP]).argmin()), int(np.abs(x - now.values[across]).argmin())
    found: dict[tuple[int, int], dict[str, float]] = {}
    waiting = deque([(first, now.x)])
    with progress_bar(len(x) * len(y), "Envelope", "points") as bar:
        while waiting:
            (i, j), start = waiting.popleft()
            if (i, j) in found or not (0 <= i < len(y) and 0 <= j < len(x)):
                continue
            inputs = held | {TOP: y[i], across: x[j]}
            point = step_to(now.model, now.plant, inputs, start)
            if point and not unphysical_reason(point, inputs):
                found[i, j] = point.values
                neighbours = (i + 1, j), (i - 1, j), (i, j + 1), (i, j - 1)
                waiting += [(place, point.x) for place in neighbours]
                bar.update(1)
    return found
