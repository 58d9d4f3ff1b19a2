"""A steady state to solve for."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.resolved import Range
from msf_pyomo.plant.specification import limits_in_force, read_call, steady_specification


@dataclass(frozen=True)
class Square:
    """One held quantity for each degree of freedom, and the limits to warn of, by full name."""

    plant: Plant
    held: dict[str, float]
    limits: dict[str, Range]


def read_square(
    plant: Plant, held: Mapping[str, Any], limits: Mapping[str, Any] | None = None
) -> Square:
    """Check the arguments of `solve`."""
    plant, asked = read_call(plant, held)
    return Square(plant, steady_specification(plant, asked), limits_in_force(plant, limits))
