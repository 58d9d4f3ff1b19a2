"""A steady state to solve for."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from msf_pyomo.plant.limits import limits_in_force
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.resolved import Range
from msf_pyomo.plant.specification import (
    read_call,
    read_free,
    square_specification,
    steady_specification,
)


@dataclass(frozen=True)
class SteadyRequest:
    """One held quantity for each degree of freedom, and the limits to warn of, by full name."""

    plant: Plant
    held: dict[str, float]
    limits: dict[str, Range]
    free: list[str]


def read_steady_request(
    plant: Plant,
    held: Mapping[str, Any],
    limits: Mapping[str, Any] | None = None,
    free: Iterable[str] = (),
) -> SteadyRequest:
    """Check the arguments of `solve`."""
    plant, asked = read_call(plant, held)
    plant, names = read_free(plant, free, held)
    if names:
        specification = square_specification(plant, asked, names)
    else:
        specification = steady_specification(plant, asked)
    return SteadyRequest(plant, specification, limits_in_force(plant, limits), names)
