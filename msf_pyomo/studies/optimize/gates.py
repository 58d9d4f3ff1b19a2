"""What an optimum on resized gates would do on the gates that the plant has."""

import math
from collections.abc import Iterator, Mapping

from msf_pyomo.compiled.equilibrium import find_steady, present_gates
from msf_pyomo.compiled.steady_model import Point
from msf_pyomo.errors import InfeasibleError, SolverError
from msf_pyomo.plant.resolved import Range
from msf_pyomo.plant.sized_at import has_fixed_gates
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.quantities.display import Display
from msf_pyomo.reporting.findings import broken_limits
from msf_pyomo.studies.optimize.request import Request

_SAME = 0.005  # relative: no fitter sets a gate more closely


def other_gates(
    request: Request, best: Point, inputs: Mapping[str, float], limits: Mapping[str, Range]
) -> Iterator[str]:
    """A warning, if the optimum at these `inputs` needs a gate to be moved."""
    plant = request.plant
    names = (q.stage_name(j, "gate_height") for j in range(1, plant.stage_count))
    moved = [name for name in names if name not in request.held]
    if has_fixed_gates(plant) or not moved:
        return
    try:
        present = present_gates(request.built)
    except (InfeasibleError, SolverError):
        yield "This optimum has gates sized for itself: the plant file's own operation sizes none."
        return
    changes = sorted(100 * (best.values[name] / present[name] - 1) for name in moved)
    if max(map(abs, changes)) <= 100 * _SAME:
        return
    levels = {name.replace("gate_height", "brine_level") for name in moved}
    held = {n: v for n, v in inputs.items() if n not in levels} | {n: present[n] for n in moved}
    try:
        values = find_steady(plant, held, best).values
    except (InfeasibleError, SolverError):
        outcome = "no steady state is found at the same inputs."
    else:
        show = Display.of(plant).show
        depths = [values[name] for name in levels]
        span = " to ".join(show("brine_level", depth) for depth in (min(depths), max(depths)))
        reached = f"{request.objective} is {show(request.objective, values[request.objective])}"
        # The optimum rests on its limits, which any change of level then passes by a hair.
        past = {
            name: sides
            for name, sides in limits.items()
            if not math.isclose(
                values[name], min(max(values[name], sides[0]), sides[1]), rel_tol=1e-3
            )
        }
        broken = " ".join(broken_limits(plant, values, past))
        outcome = f"the same inputs give levels of {span}. "
        outcome += broken or f"Every limit is kept to 0.1 %, and {reached}."
    span = " to ".join(dict.fromkeys(f"{change:+.2g} %" for change in (changes[0], changes[-1])))
    yield (
        f"This optimum needs other gates, changed by {span}. On the present gates, {outcome} "
        'Set design.gates = "fixed" for the best that the plant can do as built.'
    )
