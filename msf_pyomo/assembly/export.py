"""A solved flowsheet of the user's own."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pyomo.environ import Constraint, Suffix, TransformationFactory, Var, units

from msf_pyomo.assembly import catalogue
from msf_pyomo.assembly.compiled import NOW
from msf_pyomo.assembly.controls import add_controls
from msf_pyomo.assembly.dynamic import givens
from msf_pyomo.assembly.equilibrium import find_steady
from msf_pyomo.assembly.flowsheet import build
from msf_pyomo.assembly.scaling import Sizing
from msf_pyomo.assembly.start import initial_variables
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.schedule import Schedule
from msf_pyomo.plant.scheme import Scheme
from msf_pyomo.plant.snapshot import Snapshot
from msf_pyomo.solver.exclusive import exclusive


@exclusive
def steady_flowsheet(plant: Plant, held: Mapping[str, float]) -> Any:
    """A new model at its steady state, with the held quantities fixed."""
    point = find_steady(plant, held)
    model = build(plant)
    initialise(model, point.variables())
    quantities = catalogue.quantities(model.fs)
    model.fs.specification = Constraint(list(held), doc="Held quantities that are not variables")
    for name, number in held.items():
        component = quantities[name][NOW]
        if component.is_variable_type():
            component.fix(number)
        else:
            model.fs.specification[name] = component == number * units.get_units(component)
    return model


@exclusive
def dynamic_flowsheet(
    plant: Plant, scheme: Scheme, schedule: Schedule, start: Snapshot, points: int
) -> Any:
    """A new model of the whole horizon, square, and at the starting state throughout."""
    values = initial_variables(plant, scheme, start)
    mesh = schedule.mesh().tolist()
    model = build(plant, mesh)
    fs = model.fs
    add_controls(fs, scheme)
    TransformationFactory("dae.collocation").apply_to(
        model, wrt=fs.time, nfe=len(mesh) - 1, ncp=points, scheme="LAGRANGE-RADAU"
    )
    given = givens(fs, scheme)
    signals = schedule.signals({name: values[own.name] for name, own in given.items()})
    for variable in model.component_data_objects(Var):
        if variable.fixed:
            variable.set_value(values[catalogue.path(variable)])
    for name, component in given.items():
        component.fix(values[component.name])
        if name in signals:
            for time, number in zip(fs.time, signals[name](np.array(list(fs.time))), strict=True):
                component[time].fix(float(number))
    for state, _ in catalogue.states(fs):
        state[fs.time.first()].fix(values[state.name])
    initialise(model, values)
    return model


def initialise(model: Any, values: Mapping[str, float]) -> None:
    """Give each free variable its value by path, its bounds and its `scaling_factor`."""
    variables = [v for v in model.component_data_objects(Var) if not v.fixed]
    variables = list({id(variable): variable for variable in variables}.values())
    for variable in variables:
        variable.set_value(values.get(catalogue.path(variable), 0.0))
    sizing = Sizing(variables)
    scales = sizing.scale([variable.value for variable in variables])
    model.scaling_factor = Suffix(direction=Suffix.EXPORT)
    for variable, scale, low, high in zip(
        variables, scales.tolist(), sizing.lower.tolist(), sizing.upper.tolist(), strict=True
    ):
        variable.bounds = low, high
        model.scaling_factor[variable] = 1 / scale
