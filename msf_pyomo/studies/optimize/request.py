"""An optimisation, as a call asks for it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from msf_pyomo.errors import InputError
from msf_pyomo.plant.limits import limits_in_force
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.resolved import Range, has_recycle
from msf_pyomo.plant.sized_at import has_fixed_gates
from msf_pyomo.plant.specification import (
    expand,
    open_specification,
    read_call,
    read_free,
    require_stages,
)
from msf_pyomo.quantities import money, vocabulary as q
from msf_pyomo.studies.optimize.goal import Goal


@dataclass(frozen=True)
class Request:
    """An optimisation, checked and in full names. `demands` are those that the call set.

    `built` is the plant without the call's keys, whose own operation gives the present gates.
    `fixed_inputs` are the inputs that only the plant file holds.
    """

    plant: Plant
    goal: Goal
    held: dict[str, float]
    limits: dict[str, Range]
    demands: frozenset[str]
    built: Plant
    fixed_inputs: tuple[str, ...] = ()

    @property
    def objective(self) -> str:
        """The quantity sought."""
        return self.goal.name


def read_request(
    plant: Plant,
    goal: Goal,
    limits: Mapping[str, Any] | None,
    free: Iterable[str],
    held: Mapping[str, Any],
) -> Request:
    """Check the arguments of `optimize`."""
    built, (plant, asked) = plant, read_call(plant, held)
    require_stages(plant, "An optimisation")
    plant, free = read_free(plant, free, held)
    name, *others = expand(plant, goal.name, "objective" if goal.is_named else goal.word)
    if others:
        raise InputError(f"{goal.word}: each stage has a {goal.name}. Name one, such as {name}.")
    if q.quantity(name, "", plant).kind.is_money:
        money.refuse_mixture(money.currencies_of(plant))
    specification = open_specification(plant, asked, free)
    if name in specification or (q.is_gate_height(name) and has_fixed_gates(plant)):
        raise InputError(
            f"{name} is held, so it cannot be the objective. Free it, or choose another."
        )
    ranges = limits_in_force(plant, limits)
    limited = {full for name in limits or {} for full in expand(plant, name)}
    if any(plant.get(key) != built.get(key) for key in ("recovery.stages", "rejection.stages")):
        built = plant
    demands = frozenset({*asked, *limited})
    fixed = tuple(n for n in _operators_inputs(plant) if n in specification and n not in asked)
    return Request(plant, Goal(name, goal.sense), specification, ranges, demands, built, fixed)


def _operators_inputs(plant: Plant) -> list[str]:
    """Every name for an input that an operator sets, and that an objective may depend on."""
    names = ["last_brine_level", *q.HEAT, *q.INTAKE, *q.FEED[1:]]
    if has_recycle(plant):
        names += q.RECYCLE
    if plant.get("rejection.stages"):
        names += ["reject_flow", *q.TEMPERING]
    return names
