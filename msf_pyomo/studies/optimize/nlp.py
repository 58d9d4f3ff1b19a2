"""Finding an optimal steady state, or what stands in the way of one."""

import functools
import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from msf_pyomo.compiled.equilibrium import any_steady, with_gates
from msf_pyomo.compiled.model_cache import steady_model
from msf_pyomo.compiled.sensitivity import size_of, tied
from msf_pyomo.compiled.steady_model import Point, SteadyModel
from msf_pyomo.compiled.validity import describe, physical_ranges, unphysical_reason
from msf_pyomo.errors import InfeasibleError, SolverError
from msf_pyomo.plant.limits import narrowest
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.resolved import Range
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.quantities.display import Display
from msf_pyomo.solver import checked, shortcuts
from msf_pyomo.solver.exclusive import exclusive
from msf_pyomo.solver.functions import Array
from msf_pyomo.solver.options import PATIENT, QUICK, WARM
from msf_pyomo.solver.program import Program, Solution
from msf_pyomo.studies.common.limit_screening import Screen
from msf_pyomo.studies.optimize.goal import Goal
from msf_pyomo.studies.optimize.result import ActiveLimit

OBJECTIVE_SIZE = 10.0  # the objective is scaled to this value at the start of a search
_ON_LIMIT = 1e-5  # relative distance from a limit, within which it can bind
_LEAST_PRICE = 1e-6  # relative price, below which a limit does not bind
_LIMIT_PENALTY = 300.0  # a plant limit gives way only if no demand can
_HAZARD = re.compile("|".join(q.HAZARDS))
_AGREED = 1e-11  # relative: redundant held values must agree as closely as this
_STOPPED = 1e-3  # of the make-up: a smaller blowdown counts as stopped, as only rounding bounds it
_LEAST_FLOW = 1e-3  # kg/s: the least of a flow that must not stop


class BeyondLimits(InfeasibleError):
    """What is held cannot be met within the limits. The message has the model's figures."""


class NoOptimum(InfeasibleError):
    """The demands can be met, but no limit stops the search short of the model's edge."""


@dataclass(frozen=True)
class Best:
    """An optimum, and the objective's derivatives with respect to what constrains it.

    A hold that cannot move alone, because other holds repeat it, has a price of NaN.
    """

    point: Point
    binding: list[ActiveLimit]
    held_prices: dict[str, float]


@dataclass(frozen=True)
class Problem:
    """The steady equations, with what is held and limited. `asked` has the limits as given."""

    model: SteadyModel
    plant: Plant
    held: Mapping[str, float]
    limits: Mapping[str, Range]
    asked: Mapping[str, Range] = field(default_factory=dict)

    @classmethod
    def of(cls, plant: Plant, held: Mapping[str, float], limits: Mapping[str, Range]) -> "Problem":
        """With the gates, if those are fixed. Refuses a hold that is beyond its own limit."""
        every = with_gates(plant, held)
        _refuse_held_beyond_limits(plant, every, limits)
        others = {name: sides for name, sides in limits.items() if name not in every}
        return cls(steady_model(plant), plant, every, others, limits)

    def program(
        self, start: Array, bounds: Mapping[str, Range], objective: str, weight: float
    ) -> Program:
        """To minimise `weight` times a quantity."""
        program = self.model.program(self.plant, self.held, start, bounds)
        program.weights = np.zeros(program.row_lower.shape)
        program.weights[0, self.model.row[objective]] = weight
        return program

    def ranges(self) -> dict[str, Range]:
        """The physical range of each unknown that has a name, and suction for the brine pumps."""
        ranges = {}
        for name, (low, high) in physical_ranges(self.model).items():
            if name in self.model.column and name not in self.held:
                ranges[name] = _LEAST_FLOW if _must_flow(name) else low, high
        if "last_brine_level" not in self.held:
            ranges["last_brine_level"] = q.DRY_LEVEL, q.quantity("last_brine_level").high
        return ranges

    def bounds(self) -> dict[str, Range]:
        """Limits and physical ranges together."""
        return narrowest(self.ranges(), self.limits)

    def price(self, solution: Solution, name: str, on_row: bool = False) -> float:
        """Give the shadow price of a quantity's bound, or with `on_row` that of its row."""
        assert solution.prices is not None and solution.row_prices is not None
        if name in self.model.column and not on_row:
            return float(solution.prices[self.model.column[name]])
        return float(solution.row_prices[0, self.model.row[name]])

    def binding(
        self, solution: Solution, bounds: Mapping[str, Range], size: float, on_row: bool = False
    ) -> list[ActiveLimit]:
        """The bounds that are reached and have a price. `size` is the objective's."""
        found, scales = [], self.model.sizing.scale(solution.z)
        for name, sides in bounds.items():
            price = self.price(solution, name, on_row)
            if not price:
                continue
            side = int(price < 0)  # raising an upper bound can only lower the minimum
            limit, value = sides[side], solution.rows[0, self.model.row[name]]
            column = self.model.column.get(name)
            scale = max(abs(value), 1.0) if column is None else scales[column]
            if abs(value - limit) <= _ON_LIMIT * scale and abs(price) * scale > _LEAST_PRICE * size:
                stage, plain = q.split_stage(name)
                found.append(ActiveLimit(plain, stage, ("min", "max")[side], limit, price))
        return found

    def optimum(
        self, solution: Solution, objective: str, weight: float, is_strict: bool = True
    ) -> tuple[Point, list[ActiveLimit]]:
        """The point and its binding limits. `is_strict` refuses one at the model's edge."""
        model, plant, held, limits = self.model, self.plant, self.held, self.asked
        point = model.point(plant, solution)
        found = unphysical_reason(point, held)
        is_guarded = "blowdown_flow" in held or limits.get("blowdown_flow", (0.0,))[0] > 0
        is_stopped = point.values["blowdown_flow"] < _STOPPED * point.values["makeup_flow"]
        if is_stopped and not is_guarded:
            found = "blowdown_flow stops"
        if found and is_strict:
            raise NoOptimum(f"At the optimum, {found}. Add a limit that keeps it away.")
        binding = []
        for bound in self.binding(solution, self.bounds(), OBJECTIVE_SIZE):
            asked = limits.get(bound._full_name(), (-math.inf, math.inf))[bound.side == "max"]
            is_asked = math.isfinite(asked) and q.is_within(bound.limit, asked, asked)
            if bound.limit == 0 and bound.name in q.INPUTS:  # a flow that is shut
                point.values[bound.name] = 0.0  # a barrier leaves it at 1e-8 kg/s or so
            elif is_strict and not is_asked and bound.limit != q.DRY_LEVEL:
                raise NoOptimum(
                    f"There is no optimum of {objective} that a plant could run at: the search "
                    f"ends only at the edge of the model, where {describe_bound(plant, bound)}. "
                    "Add limits, or change the demand."
                )
            limit = asked if is_asked else bound.limit
            binding.append(replace(bound, limit=limit, shadow_price=bound.shadow_price / weight))
        return point, binding


@functools.lru_cache(maxsize=4096)
def _must_flow(name: str) -> bool:
    """Whether a quantity is a flow that must stay above zero for the model to hold."""
    if q.plain_name(name) in ("vapor_flow", "blowdown_flow"):
        return True
    return q.is_flow(name) and q.quantity(name).positive


@exclusive
def find_optimum(
    plant: Plant,
    goal: Goal,
    held: Mapping[str, float],
    limits: Mapping[str, Range],
    demands: Collection[str],
    near: Point | None,
    is_warm: bool = False,
) -> Best:
    """Seek a goal. `demands` name what gives way first if not all can be met.

    The search starts at `near`, which `is_warm` says is the optimum of a problem close to this.
    """
    problem = Problem.of(plant, held, limits)
    model, objective = problem.model, goal.name
    if near is None or near.model is not model:
        near = any_steady(plant, {})
    bounds = problem.bounds()
    weight = goal.sense * OBJECTIVE_SIZE / size_of(near, objective)
    for name, (low, high) in bounds.items():
        if low > high:
            ends = " and at most ".join(Display.of(plant).apart(name, low, high))
            raise InfeasibleError(f"{describe(name)} cannot be both at least {ends}.")
    # A limit on a stage's level hardly ever binds where that level is held, and each one costs
    # MUMPS time: those are checked afterwards, and imposed only if one is broken.
    deferred = {name for name in bounds if _HAZARD.sub("brine_level", name, count=1) in held}
    screen = Screen(bounds, bounds.keys() - deferred)
    program = problem.program(near.x, screen.imposed, objective, weight)
    options, solution = QUICK | WARM if is_warm else QUICK, None
    if shortcuts.allowed() and is_warm and near.solution:
        solution = checked.follow(program, near.solution)
    solution = solution or checked.solve(program, options, retries=False, refines=True)
    if not solution.converged or screen.broken(model.point(plant, solution).values):
        problem, start = _feasible_point(problem, demands, near.x)
        program = problem.program(start, problem.bounds(), objective, weight)
        solution = checked.solve(program, PATIENT, refines=True)
    if not solution.converged:
        raise SolverError(
            f"IPOPT found no optimum of {objective} ({solution.status}), although the demands "
            "can be met. Each free input may need a limit."
        )
    point, binding = problem.optimum(solution, objective, weight)
    prices = {name: problem.price(solution, name) / weight for name in held}
    return Best(point, binding, prices | dict.fromkeys(tied(point, list(held)), math.nan))


def _refuse_held_beyond_limits(
    plant: Plant, held: Mapping[str, float], limits: Mapping[str, Range]
) -> None:
    for name, value in held.items():
        if name in limits and not q.is_within(value, *limits[name]):
            low, high = limits[name]
            side, limit = ("least", low) if value < low else ("most", high)
            asked, edge = Display.of(plant).apart(name, value, limit)
            raise BeyondLimits(
                f"Cannot hold {describe(name)} at {asked}: its limit allows at {side} {edge}."
            )


def _feasible_point(
    problem: Problem, demands: Collection[str], start: Array
) -> tuple[Problem, Array]:
    """A point that meets everything, or an InfeasibleError that says how near one can come.

    Holds and limits that repeat each other may agree only as far as they were typed. The problem
    comes back with those moved, within their tolerance, to where they agree exactly.
    """
    model, held = problem.model, problem.held
    soft = {
        name: (value, value)
        for name, value in held.items()
        if name not in (*q.SEA, *q.LAST_LEVELS)
        and (name in demands or name in (*q.HEAT, *q.TEMPERING[1:], *q.FEED[1:]))
    }
    hard = {name: value for name, value in held.items() if name not in soft}
    problem = replace(problem, held=hard)
    rows = {**problem.limits, **soft}
    ranges = problem.ranges()
    program = model.program(problem.plant, hard, start, ranges, rows)
    penalties = np.zeros(program.row_lower.shape)
    for name in rows:
        penalties[0, model.row[name]] = 1.0 if name in demands else _LIMIT_PENALTY
    solution = checked.nearest(program, penalties)
    if not solution.converged:
        raise SolverError(
            f"IPOPT found neither an optimum nor the nearest operable point ({solution.status})."
        )
    values = model.point(problem.plant, solution).values
    missed = {
        name: min(max(values[name], low), high)
        for name, (low, high) in rows.items()
        if not q.is_within(values[name], low, high)
    }
    if not missed:
        if any(not math.isclose(values[name], held[name], rel_tol=_AGREED) for name in soft):
            held = {**held, **{name: values[name] for name in soft}}
        limits = {
            name: widened_around(sides, values[name]) for name, sides in problem.limits.items()
        }
        return replace(problem, held=held, limits=limits), solution.z
    blocking = problem.binding(solution, {n: rows[n] for n in rows if n not in missed}, 1, True)
    blocking += problem.binding(solution, ranges, 1)
    raise BeyondLimits(explanation(problem.plant, values, missed, soft, blocking))


def widened_around(limits: Range, value: float) -> Range:
    """Widen limits slightly around a value that is on one, as an interior-point method needs."""
    room = 0.1 * q.tolerance(value)
    return min(limits[0], value - room), max(limits[1], value + room)


def describe_bound(plant: Plant, bound: ActiveLimit, held: Collection[str] = ()) -> str:
    """A bound that binds, in words."""
    name = bound._full_name()
    if bound.limit == _LEAST_FLOW:
        return f"{describe(name)} stops"
    value = Display.of(plant).show(name, bound.limit)
    return f"{describe(name)} {'is held at' if name in held else 'reaches'} {value}"


def explanation(
    plant: Plant,
    values: Mapping[str, float],
    missed: Mapping[str, float],
    held: Collection[str],
    blocking: list[ActiveLimit],
) -> str:
    """Say which demands are missed, how near the plant can come, and which bounds stop it."""
    worst: dict[tuple[str, bool], str] = {}  # of the stages that miss a limit, name the worst
    for name in sorted(missed, key=lambda name: abs(values[name] - missed[name])):
        worst[q.split_stage(name)[1], values[name] < missed[name]] = name
    failures = []
    for (_, is_short), name in worst.items():
        target, reached = Display.of(plant).apart(name, missed[name], values[name])
        if name == "distillate_flow" and (is_short or name in held):
            aim = f"make {target} of distillate"
        elif name in held:
            aim = f"hold {describe(name)} at {target}"
        else:
            aim = f"keep {describe(name)} {'above' if is_short else 'below'} {target}"
        failures.append(f"{aim}: at {'most' if is_short else 'least'} {reached}")
    reasons = {(b.name, b.side): describe_bound(plant, b, held) for b in blocking}
    where = (
        f", where {' and '.join(dict.fromkeys(reasons.values()))}"
        if reasons
        else " with the inputs left free"
    )
    return f"Cannot {'; nor '.join(failures)}{where}."
