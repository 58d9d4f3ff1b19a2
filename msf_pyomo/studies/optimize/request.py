"""An optimisation, as a call asks for it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from msf_pyomo.errors import InputError, unknown_name
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.resolved import Range
from msf_pyomo.plant.specification import (
    expand,
    limits_in_force,
    open_specification,
    read_call,
    require_stages,
)
from msf_pyomo.studies.optimize.result import OBJECTIVES


@dataclass(frozen=True)
class Request:
    """An optimisation, checked and in full names. `demands` are those that the call set.

    `built` is the plant without the call's keys, whose own operation gives the present gates.
    """

    plant: Plant
    objective: str
    held: dict[str, float]
    limits: dict[str, Range]
    demands: frozenset[str]
    built: Plant


def read_request(
    plant: Plant,
    objective: str,
    limits: Mapping[str, Any] | None,
    free: Iterable[str],
    held: Mapping[str, Any],
) -> Request:
    """Check the arguments of `optimize`."""
    built, (plant, asked) = plant, read_call(plant, held)
    require_stages(plant, "An optimisation")
    if not isinstance(objective, str) or objective not in OBJECTIVES:
        raise unknown_name(objective, "objective", OBJECTIVES)
    expand(plant, objective, "objective")
    specification = open_specification(plant, asked, free)
    if objective in specification:
        raise InputError(
            f"{objective} is held, so it cannot be the objective. Free it, or choose another."
        )
    ranges = limits_in_force(plant, limits)
    limited = {full for name in limits or {} for full in expand(plant, name)}
    if any(plant.get(key) != built.get(key) for key in ("recovery.stages", "rejection.stages")):
        built = plant
    return Request(plant, objective, specification, ranges, frozenset({*asked, *limited}), built)
