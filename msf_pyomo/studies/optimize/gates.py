"""What an optimum on resized gates would do on the gates that the plant has."""

import math
from collections.abc import Iterator, Mapping

from msf_pyomo.compiled.equilibrium import find_steady, present_gates
from msf_pyomo.compiled.steady_model import Point
from msf_pyomo.errors import InfeasibleError, SolverError
from msf_pyomo.plant.sized_at import has_fixed_gates
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.quantities.display import Display
from msf_pyomo.reporting.findings import broken_limits
from msf_pyomo.studies.optimize.request import Request

_SAME = 0.005  # relative: no fitter sets a gate more closely


def other_gates(request: Request, best: Point, inputs: Mapping[str, float]) -> Iterator[str]:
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
    outcome = _on_gates(request, best, inputs, {name: present[name] for name in moved})
    span = " to ".join(dict.fromkeys(f"{change:+.2g} %" for change in (changes[0], changes[-1])))
    yield (
        f"This optimum needs other gates, changed by {span}. On the present gates, {outcome} "
        'Set design.gates = "fixed" for the best that the plant can do as built.'
    )


def _on_gates(
    request: Request, best: Point, inputs: Mapping[str, float], gates: dict[str, float]
) -> str:
    """Say what the optimum's inputs give when these gate heights are held in place of levels."""
    levels = {name.replace("gate_height", "brine_level") for name in gates}
    held = {name: value for name, value in inputs.items() if name not in levels} | gates
    try:
        values = find_steady(request.plant, held, best).values
    except (InfeasibleError, SolverError):
        return "no steady state is found at the same inputs."
    show = Display.of(request.plant).show
    depths = [values[name] for name in levels]
    span = " to ".join(show("brine_level", depth) for depth in (min(depths), max(depths)))
    reached = f"{request.objective} is {show(request.objective, values[request.objective])}"
    # The optimum rests on its limits, so any change of level passes them slightly: allow 0.1 %.
    passed = {
        name: (low, high)
        for name, (low, high) in request.limits.items()
        if not math.isclose(values[name], min(max(values[name], low), high), rel_tol=1e-3)
    }
    broken = " ".join(broken_limits(request.plant, values, passed))
    verdict = broken or f"Every limit is kept to 0.1 %, and {reached}."
    return f"the same inputs give levels of {span}. {verdict}"
