"""A plant's whole state at one moment, as plain data, for a transient to start from."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field

from msf_pyomo.plant.plant import Plant


@dataclass(frozen=True)
class Snapshot:
    """`variables` are by their path in the flowsheet, and `values` by quantity.

    `commands` are the inputs and set-points in force, and `controllers` identifies the
    controllers whose states are among the variables.
    """

    plant: Plant
    variables: Mapping[str, float]
    values: Mapping[str, float]
    commands: Mapping[str, float]
    controllers: tuple[Hashable, ...] = field(default=())
