"""The values that a transient begins with."""

from collections.abc import Mapping
from dataclasses import dataclass

from msf_pyomo.compiled.equilibrium import find_steady_quickly, with_gates
from msf_pyomo.compiled.model_cache import steady_model
from msf_pyomo.errors import InputError
from msf_pyomo.plant import resolved
from msf_pyomo.plant.limits import read_range
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.schema.operation import LOOPS
from msf_pyomo.properties.correlations import free_outflow
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.wiring.controller import Controller
from msf_pyomo.wiring.drivers import FREE_SUMP, FREE_TRAY, Wiring, local_name
from msf_pyomo.wiring.tuning import loop_settings

# An outlet that drains freely is sized to pass the starting flow at the starting level.
_FREE_OUTLETS = {
    FREE_TRAY: ("distillate_flow", "last_distillate_level"),
    FREE_SUMP: ("condensate_flow", "condensate_level"),
}


@dataclass(frozen=True)
class Snapshot:
    """A plant's whole state at one moment, as plain data.

    `variables` are by their path in the flowsheet, and `values` by quantity. `commands` are the
    inputs and set-points in force, and `loops` and `controllers` are those that were at work. A
    steady state has none of the three.
    """

    plant: Plant
    variables: Mapping[str, float]
    values: Mapping[str, float]
    commands: Mapping[str, float]
    loops: tuple[str, ...] = ()
    controllers: tuple[Controller, ...] = ()


def steady_snapshot(plant: Plant, held: Mapping[str, float]) -> Snapshot:
    """The steady state, as a start."""
    point = find_steady_quickly(plant, held)
    return Snapshot(plant, point.variables(), point.values, {})


def initial_variables(plant: Plant, wiring: Wiring, start: Snapshot) -> dict[str, float]:
    """Every variable of the flowsheet and its controls, by path.

    A loop that was open before starts at the present flow, for a bumpless transfer.
    """
    variables = dict(start.variables)
    if plant != start.plant:
        if resolved.structure(plant) != resolved.structure(start.plant):
            raise InputError(
                f"start is a state of {start.plant.name}, whose stages, formulation or keys "
                f"differ from those of {plant.name}."
            )
        variables |= _differences(plant, start.plant)
    values = {**start.values}
    for name, (flow_name, level) in _FREE_OUTLETS.items():
        if name in wiring.inputs:
            values[name] = values[flow_name] / free_outflow(max(values[level], 1e-3))
    for name in wiring.commands:
        variables[f"fs.control.{local_name(name)}"] = start.commands.get(name, values[name])
    for held in wiring.loops:
        path, flow = f"fs.control.{held}_loop", values[LOOPS[held]]
        settings = loop_settings(plant, held, values)
        settings |= {"integral": flow, "output": flow, "applied": flow, "error": 0.0}
        for name, number in settings.items():
            if f"loops.{held}.{name}" in plant or f"{path}.{name}" not in variables:
                variables[f"{path}.{name}"] = number
    for number, controller in enumerate(wiring.controllers):
        settings = _limits(plant, controller)
        is_new = number >= len(start.controllers)
        if is_new or start.controllers[number]._identity() != controller._identity():
            settings |= _at_rest(controller, values)
        variables |= {f"fs.control.controller_{number}.{name}": v for name, v in settings.items()}
    return variables


def _differences(plant: Plant, before: Plant) -> dict[str, float]:
    """The parameters and gates that one plant changes from another, by path."""
    paths = steady_model(plant).path_of
    now, then = _parameters_and_gates(plant), _parameters_and_gates(before)
    return {paths[n]: number for n, number in now.items() if n in paths and then.get(n) != number}


def _parameters_and_gates(plant: Plant) -> dict[str, float]:
    held = with_gates(plant, resolved.operating_point(plant))
    return resolved.parameters(plant) | {n: v for n, v in held.items() if q.is_gate_height(n)}


def _limits(plant: Plant, controller: Controller) -> dict[str, float]:
    limits = {}
    for i, name in enumerate(controller.driven):
        pair = controller.limits.get(name, (None, None))
        low, high = read_range(plant, name, pair, f"Controller: limits of {name}")
        most = 1.0 if name in q.VALVES else q.MAX_FLOW
        limits[f"min_{i}"] = max(low or 0.0, 0.0)
        limits[f"max_{i}"] = most if high is None else min(high, most)
        if limits[f"min_{i}"] >= limits[f"max_{i}"]:
            raise InputError(f"Controller: the limits of {name} leave it no room.")
    return limits


def _at_rest(controller: Controller, values: Mapping[str, float]) -> dict[str, float]:
    """A new controller's variables: zero states, about the present measurements and outputs."""
    _, input_matrix, *_ = controller._matrices()
    states, inputs = input_matrix.shape
    state = {f"state_{i}": 0.0 for i in range(states)} | {f"input_{i}": 0.0 for i in range(inputs)}
    state |= {f"origin_{i}": values[name] for i, name in enumerate(controller.measured)}
    for i, name in enumerate(controller.driven):
        state |= {f"{what}_{i}": values[name] for what in ("bias", "output", "applied")}
    return state
