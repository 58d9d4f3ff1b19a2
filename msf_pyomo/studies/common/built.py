"""A plant as an operator has it: with fixed gates, and with no size to choose."""

from collections.abc import Iterable, Mapping
from typing import Any

from msf_pyomo.errors import InputError
from msf_pyomo.plant import resolved
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.schema.equipment import GATE_OR_LEVEL
from msf_pyomo.plant.sized_at import has_fixed_gates
from msf_pyomo.plant.specification import as_names, read_call, require_stages
from msf_pyomo.quantities import vocabulary as q


def as_built(
    plant: Plant, free: Iterable[str], held: Mapping[str, Any], study: str
) -> tuple[Plant, dict[str, float], list[str], list[str]]:
    """Read a call for a study that cannot move gates.

    Return the plant with fixed gates and the call's keys, what the call holds, what it frees, and a
    warning if any gate or stage level that it names is ignored.
    """
    require_stages(plant, study)
    keys = {name: value for name, value in held.items() if name != "design.gates"}
    free = [*as_names(free, "free")]
    for name in free:
        if name in plant._inputs or ("." in name and q.plain_name(name) not in GATE_OR_LEVEL):
            raise InputError(f"free: {name} is no loop's set-point, so an operator cannot move it.")
    ignored = [name for name in free if q.split_stage(name)[1] in GATE_OR_LEVEL]
    last = q.stage_name(plant.stage_count, "brine_level")
    ignored += [n for n in keys if q.split_stage(str(n))[1] == "brine_level" and n != last]
    keys = {name: value for name, value in keys.items() if name not in ignored}
    built, asked = read_call(_with_fixed_gates(plant), keys)
    ignored += sorted(set(plant.get("optimize.free", ())) & set(GATE_OR_LEVEL))
    notes = [f"Advice never moves a gate, so {', '.join(ignored)} is neither free nor held."]
    return built, asked, [name for name in free if name not in ignored], notes if ignored else []


@resolved.once_per_plant
def _with_fixed_gates(plant: Plant) -> Plant:
    changes: dict[str, Any] = {} if has_fixed_gates(plant) else {"design.gates": "fixed"}
    free = plant.get("optimize.free", ())
    if not set(free).isdisjoint(GATE_OR_LEVEL):
        changes["optimize.free"] = [name for name in free if name not in GATE_OR_LEVEL]
    return plant.replace(changes) if changes else plant
