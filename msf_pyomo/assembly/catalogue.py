"""Finding a flowsheet's components by the names that users know."""

from collections.abc import Iterable
from typing import Any

from pyomo.environ import Block, Constraint, Var

from msf_pyomo.assembly.extension import added_to
from msf_pyomo.assembly.heating import steam_ceiling
from msf_pyomo.plant.schema.operation import LOOPS
from msf_pyomo.quantities.sizes import PLAIN, Sizing
from msf_pyomo.quantities.vocabulary import HEATER_INLET, STAGE, SUMMARY, SUPPLY, VALVES, stage_name
from msf_pyomo.unit_models.base import CELSIUS, MsfUnitData
from msf_pyomo.unit_models.heater_modes import MODES
from msf_pyomo.wiring.drivers import Wiring, local_name

NOW = 0.0  # the one time of a steady model


def at(component: Any, time: float) -> Any:
    """A component's entry for a time, if it has one for each."""
    return component[time] if getattr(component, "is_indexed", bool)() else component


def equalities(block: Any) -> list[Any]:
    """The equations inside a block. An extension's inequalities are limits, and not among them."""
    return [c for c in block.component_data_objects(Constraint, active=True) if c.equality]


def sizing_of(variables: Iterable[Any]) -> Sizing:
    """Each variable's scale and bounds, as its unit declared them."""
    return Sizing(getattr(v.parent_component(), "scaling", PLAIN) for v in variables)


def stages(fs: Any) -> dict[int, Any]:
    """The stages by number: none, for a heater alone."""
    return {} if fs.component("stage") is None else dict(fs.stage.items())


def modes(fs: Any) -> dict[str, Any]:
    """The switch of each of the heater's modes, by name: none, for a simple heater."""
    switches = {mode.name: fs.heater.component(f"mode_{mode.name}") for mode in MODES}
    return {name: switch for name, switch in switches.items() if switch is not None}


def quantities(fs: Any) -> dict[str, Any]:
    """The flowsheet's summary and stage quantities by full name, without an extension's."""
    if (before := getattr(fs, "_quantities", None)) is not None:
        return dict(before)
    found = {}
    for name in (*HEATER_INLET, *SUMMARY):
        if (component := fs.component(name)) is not None:
            found[name] = component.opening if name in VALVES else component
    for j, stage in stages(fs).items():
        for name in STAGE:
            if (component := stage.component(name)) is not None:
                found[stage_name(j, name)] = component
    return found


def parameters(fs: Any, are_freed: bool = False) -> dict[str, Any]:
    """Every parameter that the equations use, named as `plant.resolved.parameters` names it.

    Those that an extension has freed are left out, or with `are_freed` are the only ones given.
    """
    freed = {id(variable.parent_component()) for variable in added_to(fs).freed}
    units = {f"stages.{j}": stage for j, stage in stages(fs).items()}
    units |= {name: fs.component(name) for name in ("heater", *VALVES)}
    found = {
        f"{table}.{key}": unit.component(name)
        for table, unit in units.items()
        if unit is not None
        for key, name in unit.parameter_names.items()
    }
    if (spray := fs.component("desuperheater")) is not None:
        found["heater.superheat_temperature"] = spray.superheat_temperature
    for table in ("properties", "costs"):
        if (block := fs.component(table)) is not None:
            found |= {f"{table}.{v.local_name}": v for v in block.component_objects(Var)}
    if (supply := fs.component(SUPPLY)) is not None:
        found[f"operation.{SUPPLY}"] = supply
    return {
        name: variable for name, variable in found.items() if (id(variable) in freed) == are_freed
    }


def states(fs: Any) -> list[tuple[Any, Any]]:
    """Each differential variable of the plant's units and controls, with its rate."""
    others = set(map(id, added_to(fs).blocks))
    return [
        (unit.component(name), unit.component(f"{name}_rate"))
        for unit in fs.component_data_objects(Block, active=True)
        if isinstance(unit, MsfUnitData) and id(unit) not in others
        for name in unit.state_names
    ]


def transient_inputs(fs: Any, wiring: Wiring) -> dict[str, Any]:
    """What a transient is given: parameters, modes, gates, an extension's inputs and commands."""
    found = parameters(fs) | modes(fs)
    found |= {name: added_to(fs).reported[name] for name in added_to(fs).inputs}
    for j, stage in stages(fs).items():
        for name in ("gate_height", "tray_coefficient"):
            if (component := stage.component(name)) is not None:
                found[stage_name(j, name)] = component
    return found | {name: fs.control.component(local_name(name)) for name in wiring.commands}


def margins(fs: Any, wiring: Wiring) -> dict[str, Any]:
    """How far each actuator is from a limit, by the name of what it moves and the side."""
    found = {}
    for held in wiring.loops:
        loop = fs.control.component(f"{held}_loop")
        found[f"{LOOPS[held]}:min"] = loop.demand[NOW] - loop.min
        found[f"{LOOPS[held]}:max"] = loop.max - loop.demand[NOW]
    for number, controller in enumerate(wiring.controllers):
        block = fs.control.component(f"controller_{number}")
        for i, name in enumerate(controller.driven):
            found[f"{name}:min"] = block.demand[i, NOW] - block.component(f"min_{i}")
            found[f"{name}:max"] = block.component(f"max_{i}") - block.demand[i, NOW]
    if (ceiling := steam_ceiling(fs, NOW)) is not None:
        found["steam_temperature:supply"] = ceiling * CELSIUS - fs.steam_temperature[NOW]
    if "tube_inlet_temperature" in wiring.inputs:
        found["tempering_flow:min"] = fs.tempering_flow[NOW]
    return found
