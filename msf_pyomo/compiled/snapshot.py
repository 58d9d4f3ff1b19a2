"""A plant's whole state at one moment, as plain data, for a transient to start from."""

from collections.abc import Mapping
from dataclasses import dataclass

from msf_pyomo.plant.plant import Plant
from msf_pyomo.wiring.controller import Controller


@dataclass(frozen=True)
class Snapshot:
    """`variables` are by their path in the flowsheet, and `values` by quantity.

    `commands` are the inputs and set-points in force, and `loops` and `controllers` are those
    that were at work. A steady state has none of the three.
    """

    plant: Plant
    variables: Mapping[str, float]
    values: Mapping[str, float]
    commands: Mapping[str, float]
    loops: tuple[str, ...] = ()
    controllers: tuple[Controller, ...] = ()
