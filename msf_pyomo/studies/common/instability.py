"""The warning for a state that a constant steam flow cannot hold.

Behind drowned gates, a pool that rises flashes less, which leaves less pressure to drive the brine
on, so it rises further. Gates that discharge freely are not checked: it would cost every solve a
compilation of the dynamics.
"""

import math
from collections.abc import Collection
from dataclasses import replace

from msf_pyomo.compiled.linear import growth_rate
from msf_pyomo.compiled.start import Snapshot
from msf_pyomo.compiled.steady_model import Point
from msf_pyomo.errors import InputError, SolverError
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.resolved import has_drowned_gates
from msf_pyomo.quantities.display import duration
from msf_pyomo.wiring.drivers import Wiring, choose_wiring, level_loops

_STEAM, _LOOP = "steam_flow", "top_brine_temperature"
_NO_GROWTH = 1e-7  # 1/s: an upset would take months to double


def steady_instability(plant: Plant, point: Point, held: Collection[str]) -> list[str]:
    """Warn if a steady state, at which the quantities in `held` were given, is unstable."""
    if _STEAM not in held or not has_drowned_gates(plant):
        return []
    try:
        wiring = choose_wiring(plant, held, [_STEAM], [n for n in level_loops(plant) if n in held])
    except InputError as error:
        return [_unknown(error)]
    state = Snapshot(plant, point.variables(), point.values, {})
    return instability(plant, replace(wiring, is_capped=False), state, "This state")


def instability(plant: Plant, wiring: Wiring, state: Snapshot, which: str) -> list[str]:
    """Warn if a state is unstable under a wiring. `which` names it, and begins the sentence."""
    if _STEAM not in wiring.inputs or not has_drowned_gates(plant):
        return []
    try:
        growth = growth_rate(plant, wiring, state)
        if growth <= _NO_GROWTH:
            return []
        remedy = _remedy(plant, wiring, state)
    except (InputError, SolverError) as error:
        return [_unknown(error)]
    return [
        f"{which} is unstable at a constant steam flow: an upset doubles in "
        f"{duration(math.log(2) / growth, digits=2)}. {remedy}"
    ]


def _remedy(plant: Plant, wiring: Wiring, state: Snapshot) -> str:
    if _LOOP in wiring.setpoints:
        return f"Let the {_LOOP} loop drive the steam."
    inputs = tuple(name for name in wiring.inputs if name != _STEAM)
    closed = replace(wiring, inputs=inputs, loops=(_LOOP, *wiring.loops))
    if growth_rate(plant, closed, state) > _NO_GROWTH:
        return f"It is unstable with the {_LOOP} loop closed too, as that loop is tuned."
    return f"Closing the {_LOOP} loop cures that: hold {_LOOP} in place of {_STEAM}."


def _unknown(error: Exception) -> str:
    return (
        "Behind drowned gates a constant steam flow can be unstable, and this could not be "
        f"checked. {error}"
    )
