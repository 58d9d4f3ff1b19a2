"""Finding a steady state: from a neighbour, from the first guess, or by continuation."""

import functools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from msf_pyomo.compiled.model_cache import steady_model
from msf_pyomo.compiled.steady_model import Point, SteadyModel
from msf_pyomo.compiled.validity import describe, unphysical_reason
from msf_pyomo.errors import InfeasibleError, MsfError, SolverError
from msf_pyomo.plant import resolved
from msf_pyomo.plant.limits import extension_limits
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.sized_at import as_sized, has_fixed_gates
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.quantities.display import Display
from msf_pyomo.solver import checked, newton, shortcuts
from msf_pyomo.solver.exclusive import exclusive
from msf_pyomo.solver.functions import Array
from msf_pyomo.solver.options import PATIENT, SQUARE
from msf_pyomo.solver.program import Solution

_SMALLEST_STEP = 2e-4


@exclusive
def find_steady(
    plant: Plant,
    held: Mapping[str, float],
    near: Point | None = None,
    free_keys: tuple[str, ...] = (),
) -> Point:
    """The steady state with one quantity held for each degree of freedom. Raises if there is none.

    `near` is a neighbour to start from; the answer does not depend on it.
    """
    model, held = steady_model(plant, free_keys), with_gates(plant, held)
    if near is not None and near.model is model:
        point = step_to(model, plant, held, near.x)
        if point and not unphysical_reason(point, held):
            return point
    point = None if _unheld(plant, held) else _from_guess(model, plant, held)
    return point or _by_continuation(model, plant, held)


def _unheld(plant: Plant, held: Mapping[str, float]) -> list[str]:
    """The inputs that are to be found from other holds. The first guess needs them all."""
    return [group[0] for group in resolved.freedoms(plant) if held.keys().isdisjoint(group)]


@exclusive
def step_to(
    model: SteadyModel, plant: Plant, held: Mapping[str, float], start: Array
) -> Point | None:
    """Newton's method from `start`. The point is converged, but may be unphysical."""
    solution = newton.solve(model.program(plant, held, start))
    return model.point(plant, solution) if solution.converged else None


def _from_guess(model: SteadyModel, plant: Plant, held: Mapping[str, float]) -> Point | None:
    """Solve from the first guess. None if that fails, or gives an unphysical state."""
    program = model.program(plant, held, model.guess(plant, held))
    # Undamped Newton steps are those that IPOPT would take, so they lead to the same root.
    plain = newton.solve(program, full_steps_only=True) if shortcuts.allowed() else None
    solution = plain if plain and plain.converged else checked.solve(program, SQUARE)
    if model.starts and not (
        solution.converged and _is_in_bounds(model.point(plant, solution), held)
    ):
        solution = _from_unextended(model, plant, held) or solution
    if not solution.converged:
        return None
    point = model.point(plant, solution)
    return None if unphysical_reason(point, held) else point


def _is_in_bounds(point: Point, held: Mapping[str, float]) -> bool:
    """Whether a point keeps an extension's bounds, which may be there to choose among roots."""
    limits, model = extension_limits(point.plant), point.model
    names = (n for n in model.added if n in limits and n in model.column and n not in held)
    return all(q.is_within(point.values[name], *limits[name]) for name in names)


def _from_unextended(
    model: SteadyModel, plant: Plant, held: Mapping[str, float]
) -> Solution | None:
    """Solve an extended plant whose first guess may be far off.

    Start from the plant solved without the extension, and allow more iterations. Try within the
    extension's bounds first, and then without them.
    """
    base = Plant(plant._values, "", None, plant._sized)
    base_held = {name: value for name, value in held.items() if name not in model.added}
    solved = _from_guess(steady_model(base, model.free_keys), base, base_held)
    if solved is None:
        return None
    first = model.guess(plant, held)
    for path, value in solved.variables().items():
        if path in model.places:
            first[model.places[path]] = value
    limits = extension_limits(plant)
    bounds = {n: sides for n, sides in limits.items() if n in model.column and n not in held}
    for within in (bounds, {}):
        start = first
        # The first pass also shows the unknowns' sizes, by which the second is scaled.
        for _ in range(2):
            solution = checked.solve(model.program(plant, held, start, within), PATIENT)
            if solution.converged:
                return solution
            start = solution.z if np.isfinite(solution.rows).all() else start
    return None


def _easy_specifications(
    plant: Plant, held: Mapping[str, float], free_keys: tuple[str, ...]
) -> Iterator[dict[str, float]]:
    """The plant file's operating point, then ever gentler versions of the one asked for."""
    usual = with_gates(plant, resolved.operating_point(plant))
    parameters = {name: value for name, value in held.items() if name in free_keys}
    if usual | parameters != held:
        yield usual | parameters
    if q.is_heater_alone(plant):
        rest = {name: value for name, value in usual.items() if name not in q.HEAT} | parameters
        yield rest | {"top_brine_temperature": usual["heater_inlet_temperature"] + 1}
        return
    intake = next((usual[name] for name in q.INTAKE + q.FEED[1:] if name in usual), 0.0)
    recycle = next(usual[name] for name in q.RECYCLE if name in usual)
    intake = max(intake, 0.3 * recycle)
    replaced = {*q.RECYCLE, *q.HEAT, *q.INTAKE, *q.FEED, *q.TEMPERING}
    rest = {name: value for name, value in usual.items() if name not in replaced} | parameters
    for share, rise in ((1.0, 45.0), (1.0, 15.0), (0.3, 30.0), (0.05, 30.0), (3.0, 30.0)):
        yield rest | {
            "top_brine_temperature": usual["seawater_temperature"] + rise,
            "seawater_flow": share * intake,
            "reject_flow": 0.4 * share * intake if plant.get("rejection.stages") else 0.0,
            "tempering_flow": 0.0,
            "recycle_flow": share * recycle,
        }


def any_steady(plant: Plant, held: Mapping[str, float], free_keys: tuple[str, ...] = ()) -> Point:
    """Some steady state of the plant, for a search to start from."""
    model = steady_model(plant, free_keys)
    for easy in _easy_specifications(plant, held, model.free_keys):
        if point := _from_guess(model, plant, easy):
            return point
    suspects = "the sizes and units of its areas, widths, gates and flows"
    if plant._extension:
        any_steady(Plant(plant._values), {})
        suspects = "its extension, without which it has one, and give the new variables a first "
        suspects += "guess with initialize="
    raise SolverError(
        f"No steady state of {plant.name} was found, even at gentle conditions. Check {suspects}."
    )


def _by_continuation(model: SteadyModel, plant: Plant, held: Mapping[str, float]) -> Point:
    """Move the held quantities from a known steady state to their targets, in shrinking steps."""
    point = any_steady(plant, held, model.free_keys)
    origin = {name: point.values[name] for name in held}
    done, step, cause = 0.0, 0.25, None
    while step >= _SMALLEST_STEP:
        share = min(done + step, 1.0)
        between = {name: (1 - share) * origin[name] + share * held[name] for name in held}
        trial = step_to(model, plant, held if share == 1 else between, point.x)
        found = unphysical_reason(trial, held) if trial else None
        if trial is None or found:
            step, cause = (share - done) / 2, found or cause
        elif share == 1:
            return trial
        else:
            point, done, step = trial, share, step if cause else 2 * step
    raise _stalled(point, origin, held, cause)


def _stalled(
    point: Point, origin: Mapping[str, float], held: Mapping[str, float], cause: str | None
) -> MsfError:
    """The error for a continuation that ended at `point`. `cause` is a flaw met beyond it."""
    plant, show = point.plant, Display.of(point.plant).show
    moves = {
        name: abs(held[name] - origin[name]) / max(abs(held[name]), abs(origin[name]), 1e-9)
        for name in held
        if name not in point.model.free_keys
    }
    moved = [name for name in sorted(moves, key=lambda n: -moves[n])[:3] if moves[name] > 1e-6]
    asked, reached = (
        ", ".join(f"{describe(name)} = {show(name, values[name])}" for name in moved)
        for values in (held, point.values)
    )
    if sought := _unheld(plant, held)[:3]:
        found = [f"{describe(name)} = {show(name, point.values[name])}" for name in sought]
        reached += f", where {' and '.join(found)}"
    if cause and moved:
        return InfeasibleError(f"There is no steady state at {asked}. Beyond {reached}, {cause}.")
    if cause:
        return InfeasibleError(f"There is no steady state: {cause}.")
    message = f"No steady state was found at {asked}. The solver got as far as {reached}."
    is_lior = plant.get("design.non_equilibrium") == "lior"
    is_capped = "allowance_max_depth" in map(q.plain_name, plant)
    if is_lior and not is_capped and any(map(q.is_gate_height, held)):
        message += (
            " Lior's allowance grows so fast with depth that a rising pool can choke its own "
            "gate. Give allowance_max_depth, or less recycle."
        )
    return SolverError(message)


@exclusive
def find_steady_quickly(plant: Plant, held: Mapping[str, float]) -> Point:
    """`find_steady`, trying Newton on the first guess before IPOPT: for a starting point."""
    model, held = steady_model(plant), with_gates(plant, held)
    point = step_to(model, plant, held, model.guess(plant, held))
    is_good = point and not unphysical_reason(point, held) and _is_in_bounds(point, held)
    return point if point and is_good else find_steady(plant, held)


def with_gates(plant: Plant, held: Mapping[str, float]) -> dict[str, float]:
    """Add the plant's gate heights to a specification, if its gates are fixed."""
    return present_gates(plant) | {**held} if has_fixed_gates(plant) else {**held}


@resolved.once_per_plant
def present_gates(plant: Plant) -> dict[str, float]:
    """Each gate's height: as given, or else as sized for the plant file's own operation."""
    gates = {
        q.stage_name(j, "gate_height"): stage.get("gate_height")
        for j, stage in enumerate(resolved.stages(plant)[:-1], 1)
    }
    sized = {} if all(gates.values()) else _as_sized(tuple(as_sized(plant).items()))
    return {name: height or sized[name] for name, height in gates.items()}


@functools.lru_cache(maxsize=16)
def _as_sized(items: tuple[tuple[str, Any], ...]) -> dict[str, float]:
    """The steady state that sizes the gates, for the plant with these keys and values."""
    try:
        plant = Plant(dict(items))
        return find_steady_quickly(plant, resolved.operating_point(plant)).values
    except MsfError as error:
        raise type(error)(
            f"The gates cannot be sized at the plant file's operation. {error}"
        ) from None
