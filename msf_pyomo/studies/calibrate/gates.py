"""Fitting `gate_drowning` on gates whose heights were not measured.

Such a gate was sized for a brine level at an assumed drowning. A fit that took its height as true
would only return that assumption. So the fit's statistics treat the drowning that sized the gates
as one more unknown, which moves their heights.
"""

from collections.abc import Sequence

from msf_pyomo.compiled.equilibrium import present_gates
from msf_pyomo.plant import resolved
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.sized_at import as_sized, has_fixed_gates
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.studies.calibrate.unknown import Unknown

Sizings = dict[Unknown, dict[str, float]]
_STEP = 0.02


def gate_sizings(plant: Plant, unknowns: Sequence[Unknown]) -> Sizings:
    """For each drowning to fit, the slope of each gate's height by the drowning that sized it."""
    found: Sizings = {}
    for unknown in unknowns:
        if not (has_fixed_gates(plant) and q.plain_name(unknown.key) == "gate_drowning"):
            continue
        sized = Plant(as_sized(plant))
        stages = [
            q.split_stage(name)[0] or 0 for name in resolved.parameters_of(plant, unknown.key)
        ]
        shares = {
            q.stage_name(j, "gate_drowning"): resolved.stages(sized)[j - 1].get("gate_drowning", 0)
            for j in stages
            if "gate_height" not in resolved.stages(plant)[j - 1]
        }
        if shares:
            steps = {name: -_STEP if share > 0.5 else _STEP for name, share in shares.items()}
            before = present_gates(sized)
            after = present_gates(sized.replace({n: shares[n] + steps[n] for n in shares}))
            gates = {name.replace("drowning", "height"): step for name, step in steps.items()}
            found[unknown] = {n: (after[n] - before[n]) / step for n, step in gates.items()}
    return found
