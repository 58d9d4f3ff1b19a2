"""A plant's linear dynamics about a steady state."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from msf_pyomo.compiled.linear import linear_model
from msf_pyomo.errors import InfeasibleError, InputError
from msf_pyomo.plant import resolved
from msf_pyomo.plant.limits import limits_in_force
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.specification import as_names, expand
from msf_pyomo.properties.base import pressure_slope
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.reporting.findings import warnings_of
from msf_pyomo.reporting.provenance import recorded
from msf_pyomo.studies.linearize.result import Linearization
from msf_pyomo.studies.simulate.origin import read_steady_origin
from msf_pyomo.studies.simulate.schedule import target_of
from msf_pyomo.studies.steady.result import SteadyState
from msf_pyomo.wiring.controller import Controller
from msf_pyomo.wiring.drivers import Wiring, level_loops

_OUTPUTS = ("top_brine_temperature", "distillate_flow")


@recorded
def linearize(
    plant: Plant,
    /,
    inputs: Iterable[str] | None = None,
    outputs: Iterable[str] | None = None,
    *,
    loops: Iterable[str] | None = None,
    controllers: Sequence[Controller] = (),
    start: SteadyState | None = None,
    **held: Any,
) -> Linearization:
    """Linearise the plant's dynamics about a steady state.

    The result is the exact linearisation of what `simulate` runs, with the algebraic variables
    eliminated. It is taken at the steady state of `solve(plant, **held)`, or at `start`.

    Parameters
    ----------
    plant : Plant
        From `load`.
    inputs : list of str, optional
        Anything that a `Step` could change. By default the steam and the recycle or, where a loop
        drives one, its set-point.
    outputs : list of str, optional
        Any quantities. By default the top brine temperature and the distillate flow.
    loops : list of str, optional
        The PI loops to close, by default those that `simulate` closes. With `loops=[]` the blowdown
        drains freely, unless `blowdown_flow` is among the inputs, which fixes it.
    controllers : list of Controller, optional
        Your own controllers, whose states become part of the result.
    start : SteadyState, optional
        A steady state of this plant, in place of held quantities.
    **held : float or str
        Quantities to hold, and plant-file keys to change, as in `solve`.

    Returns
    -------
    Linearization
        The state-space system, with its poles, slowest modes and steady gains.

    Raises
    ------
    InputError
        If a name or a value is wrong.
    InfeasibleError
        If there is no such steady state, or a loop is at its output limit there.
    SolverError
        If no steady state could be found, or the equations are singular at it.

    Examples
    --------
    >>> linear = msf.linearize(msf.load("bay20"), inputs=["steam_flow", "recycle_flow"])
    >>> linear.stable
    True
    >>> print(f"{linear.gains.loc['distillate_flow', 'steam_flow']:.0f} kg for each kg of steam")
    14 kg for each kg of steam
    """
    origin = read_steady_origin(plant, start, held)
    plant = origin.plant
    targets = {name: target_of(plant, name) for name in _listed(inputs, "inputs") or ()}
    commands = [target.names[0] for target in targets.values() if target.is_command]
    if (supplies := targets.keys() & q.SUPPLIES) and "steam_valve.pressure_drop" not in plant:
        raise InputError(f"{supplies.pop()} has no effect while it does not cap the steam.")
    wiring = origin.wiring(commands, loops, controllers)
    targets = targets or {name: target_of(plant, name) for name in _default_inputs(plant, wiring)}
    default_outputs = _OUTPUTS if plant.stage_count else ("top_brine_temperature",)
    asked = _listed(outputs, "outputs") or default_outputs
    names = list(dict.fromkeys(full for name in asked for full in expand(plant, name, "outputs")))
    limits = limits_in_force(plant)
    snapshot = origin.snapshot()
    moved = {name: target.names for name, target in targets.items()}
    matrices, states, saturated = linear_model(
        plant, replace(wiring, is_capped=False), snapshot, moved, names
    )
    _, b, _, d = matrices
    for column, target in enumerate(targets.values()):
        if target.is_by_pressure:  # the model takes the supply as a saturation temperature
            for matrix in (b, d):
                matrix[:, column] /= pressure_slope(resolved.supply(plant))
    if stuck := [name for name in saturated if name != "steam_temperature"]:
        raise InfeasibleError(
            f"{stuck[0]} is at or beyond the limit of the loop that drives it, so there is no "
            "linearisation here. Widen that limit, or open the loop."
        )
    warnings = warnings_of(plant, snapshot.values, limits)
    if saturated:
        warnings.append("The steam supply caps this state; the linearisation ignores that.")
    kinds = {name: target.kind for name, target in targets.items()}
    return Linearization(plant, list(wiring.loops), warnings, matrices, states, kinds, names)


def _listed(names: Iterable[str] | None, place: str) -> list[str] | None:
    listed = None if names is None else as_names(names, place)
    if listed is not None and (not listed or len(set(listed)) < len(listed)):
        raise InputError(f"{place} must list one or more different names.")
    return listed


def _default_inputs(plant: Plant, wiring: Wiring) -> list[str]:
    """The set-points other than levels, and the steam and brine inputs that no loop drives."""
    brine = ("recycle", "circulation") if resolved.has_recycle(plant) else "seawater"
    direct = [
        name
        for prefix in ("steam", brine if plant.stage_count else "brine_flow")
        for name in wiring.inputs
        if name.startswith(prefix) and name not in q.SEA
    ]
    setpoints = [name for name in wiring.setpoints if name not in level_loops(plant)]
    return list(dict.fromkeys([*setpoints, *direct]))


def is_stable(state: SteadyState) -> bool:
    """Whether a steady state is stable, under the loops that would hold what it holds."""
    held: dict[str, Any] = dict(state._held)
    loops = [name for name in ("top_brine_temperature", *level_loops(state.plant)) if name in held]
    limits = [k for k in state.plant if k.startswith("loops.") and k.endswith((".min", ".max"))]
    return linearize(state.plant.replace(dict.fromkeys(limits)), loops=loops, **held).stable
