"""The Pyomo model itself, for those who want to extend it."""

from typing import Any

from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.specification import read_call, steady_specification


def flowsheet(plant: Plant, /, **held: Any) -> Any:
    """Return a new, solved IDAES flowsheet of the steady state that `solve` would give.

    Quantities are under `model.fs` by their own names, indexed by time: `fs.steam_flow[0]`,
    `fs.stage[3].brine_level[0]`. The held ones are fixed. Unfix some, add constraints and an
    objective, and solve with `SolverFactory("msf_ipopt")`. The plant's limits are not included.
    """
    plant, asked = read_call(plant, held)
    specification = steady_specification(plant, asked)
    from msf_pyomo.assembly.export import steady_flowsheet

    return steady_flowsheet(plant, specification)
