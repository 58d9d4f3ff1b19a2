"""The plant and its controls as a compiled differential-algebraic system."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pyomo.environ import Constraint, Var

from msf_pyomo.assembly import catalogue
from msf_pyomo.assembly.controls import add_controls, local_name
from msf_pyomo.compiled.compiler import NOW, PlantEquations, equations_of
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.schema.operation import LOOPS
from msf_pyomo.quantities.sizes import Sizing
from msf_pyomo.quantities.vocabulary import SUPPLY, stage_name
from msf_pyomo.solver.dae import Dae
from msf_pyomo.solver.equations import Equations
from msf_pyomo.solver.functions import Array, Functions
from msf_pyomo.unit_models.heater_modes import MODES
from msf_pyomo.wiring.drivers import Wiring


def givens(fs: Any, wiring: Wiring) -> dict[str, Any]:
    """What a transient takes as given: parameters, modes, gates and commands."""
    found = catalogue.parameters(fs) | catalogue.modes(fs)
    for j, stage in catalogue.stages(fs).items():
        for name in ("gate_height", "tray_coefficient"):
            if (component := stage.component(name)) is not None:
                found[stage_name(j, name)] = component
    return found | {name: fs.control.component(local_name(name)) for name in wiring.commands}


def _margins(fs: Any, wiring: Wiring) -> dict[str, Any]:
    """How far each actuator is from a limit, by the name of what it moves and the side."""
    margins = {}
    for held in wiring.loops:
        loop = fs.control.component(f"{held}_loop")
        margins[f"{LOOPS[held]}:min"] = loop.demand[NOW] - loop.min
        margins[f"{LOOPS[held]}:max"] = loop.max - loop.demand[NOW]
    for number, controller in enumerate(wiring.controllers):
        block = fs.control.component(f"controller_{number}")
        for i, name in enumerate(controller.driven):
            margins[f"{name}:min"] = block.demand[i, NOW] - block.component(f"min_{i}")
            margins[f"{name}:max"] = block.component(f"max_{i}") - block.demand[i, NOW]
    if fs.component(SUPPLY) is not None:
        margins["steam_temperature:supply"] = fs.component(SUPPLY)[NOW] - fs.steam_temperature[NOW]
    if "tube_inlet_temperature" in wiring.inputs:
        margins["tempering_flow:min"] = fs.tempering_flow[NOW]
    return margins


class DynamicModel:
    """`dae.outputs` gives the quantities in `names`, the actuators' `margins`, and the guards.

    `x_paths` and `p_paths` name the entries of x and p; `place` finds a given in p by its name.
    """

    def __init__(self, plant: PlantEquations, wiring: Wiring) -> None:
        fs = plant.fs
        add_controls(fs, wiring)
        try:
            self._compile(plant, wiring)
        finally:
            fs.del_component("control")  # the plant's own blocks serve other wirings too

    def _compile(self, plant: PlantEquations, wiring: Wiring) -> None:
        fs = plant.fs
        states = plant.states + [(s[NOW], rate[NOW]) for s, rate in catalogue.states(fs.control)]
        rates = [rate for _, rate in states]
        named = {name: catalogue.at(c, NOW) for name, c in givens(fs, wiring).items()}
        settings = [
            v
            for v in fs.control.component_data_objects(Var)
            if v.fixed and not v.parent_component().is_indexed()
        ]
        known = [*named.values(), *settings]
        margins = _margins(fs, wiring)
        self.modes = [mode for mode in MODES if mode.name in named]
        guards = {
            f"{mode.name}:{way}": guard(fs.heater, NOW)
            for mode in self.modes
            for way, guard in (("enter", mode.enter), ("leave", mode.leave))
        }
        reduced = Equations(plant.equations).reduce(
            [*plant.constraints, *fs.control.component_data_objects(Constraint)],
            keep=[state for state, _ in states],
            known=rates + known,
            outputs=[*plant.quantities.values(), *margins.values(), *guards.values()],
        )
        count = len(rates)
        p = reduced.p[count:]
        self.dae = Dae(reduced.x, reduced.p[:count], p, reduced.residuals, reduced.outputs)
        self.names, self.margins = list(plant.quantities), list(margins)
        self.row = {name: i for i, name in enumerate([*self.names, *self.margins, *guards])}
        self.place = {name: i for i, name in enumerate(named)}
        self.x_paths = [catalogue.path(variable) for variable in reduced.unknowns]
        self.p_paths = [catalogue.path(variable) for variable in known]
        self.sizing = Sizing(reduced.unknowns)
        is_rate = set(map(id, rates))
        own = [i for i, leaf in enumerate(reduced.leaves) if id(leaf) not in is_rate]
        self._paths = [catalogue.path(reduced.leaves[i]) for i in own]
        self._everything = Functions(reduced.x, p, reduced.everything[own])

    def variables(self, x: Array, p: Array) -> dict[str, float]:
        """The value of every variable, by path."""
        return dict(zip(self._paths, self._everything.values(x, p).tolist(), strict=True))

    def vectors(self, variables: Mapping[str, float]) -> tuple[Array, Array]:
        """x and p, from the values of the variables by path."""
        x, p = (np.array([variables[path] for path in own]) for own in (self.x_paths, self.p_paths))
        return x, p


def dynamic_model(plant: Plant, wiring: Wiring) -> DynamicModel:
    """The compiled dynamics of a plant's structure under a wiring."""
    equations = equations_of(plant)
    return equations.form(("dynamic", wiring.key), lambda: DynamicModel(equations, wiring))
