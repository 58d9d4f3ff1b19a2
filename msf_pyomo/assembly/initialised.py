"""New Pyomo models for users to work on: at a steady state, or over a time horizon."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from idaes.core.util.scaling import get_scaling_factor, set_scaling_factor
from pyomo.environ import Constraint, Suffix, TransformationFactory, Var, units

from msf_pyomo.assembly import catalogue
from msf_pyomo.assembly.controls import add_controls
from msf_pyomo.assembly.extension import added_to, entries_of
from msf_pyomo.assembly.flowsheet import build
from msf_pyomo.assembly.paths import path
from msf_pyomo.errors import InputError
from msf_pyomo.plant.plant import Plant
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.wiring.drivers import FREE_SUMP, FREE_TRAY, Horizon


class _Factors(Suffix):
    """The model's scaling factors. Where it has none, it gives that of the variable's block."""

    def __getitem__(self, component: Any) -> float:
        is_local = component in self or component.parent_block() is self.parent_block()
        factor = None if is_local else get_scaling_factor(component)
        return super().__getitem__(component) if factor is None else factor


def at_rest(plant: Plant, values: Mapping[str, float], held: Mapping[str, float]) -> Any:
    """A new model at a steady state, with the held quantities fixed."""
    model = build(plant)
    _initialise(model, values)
    quantities = catalogue.quantities(model.fs)
    for name, component in quantities.items():
        _keep_physical(name, component)
    model.fs.specification = Constraint(list(held), doc="Held quantities that are not variables")
    for name, number in held.items():
        component = catalogue.at((quantities | added_to(model.fs).entries)[name], catalogue.NOW)
        if component.is_parameter_type():
            component.set_value(number)
        elif component.is_variable_type():
            component.fix(number)
        else:
            model.fs.specification[name] = component == number * units.get_units(component)
    return model


def over_horizon(plant: Plant, values: Mapping[str, float], horizon: Horizon) -> Any:
    """A new model of the whole horizon, square, and at the starting state throughout."""
    wiring, mesh, points, signals_from = horizon
    model = build(plant, mesh)
    fs = model.fs
    add_controls(fs, wiring)
    added = added_to(fs)
    constants = {path(v): v.value for v in added.variables if v.fixed}
    for state, _ in added.states:
        constants.pop(path(state), None)
        state.parent_component().unfix()
    TransformationFactory("dae.collocation").apply_to(
        model, wrt=fs.time, nfe=len(mesh) - 1, ncp=points, scheme="LAGRANGE-RADAU"
    )
    given = catalogue.transient_inputs(fs, wiring)
    starts = {name: values[path(catalogue.at(component, 0.0))] for name, component in given.items()}
    signals, times = signals_from(starts), np.array(list(fs.time))
    for variable in model.component_data_objects(Var):
        if variable.fixed or (constants and path(variable) in constants):
            variable.fix(values.get(path(variable), constants.get(path(variable))))
    for name, component in given.items():
        if name in signals and not component.is_indexed():
            raise InputError(f"{name} can change in a flowsheet only if it is indexed by fs.time.")
        profile = signals[name](times) if name in signals else np.full(len(times), starts[name])
        for time, number in zip(fs.time, profile.tolist(), strict=True):
            entry = catalogue.at(component, time)
            if entry.is_variable_type():
                entry.fix(number)
            else:
                entry.set_value(number)
    first = [state[0.0] for state, _ in catalogue.states(fs)] + [state for state, _ in added.states]
    for state in first:
        state.fix(values[path(state)])
    _initialise(model, values)
    # The equations say what the plant makes of a dry pool or a reversed flow, so only what the
    # user may free is bounded.
    for name in set(wiring.commands) - {FREE_TRAY, FREE_SUMP, *added.reported}:
        _keep_physical(name, given[name])
    return model


def _keep_physical(name: str, component: Any) -> None:
    """Bound a quantity, if it is a variable, so that no optimum can leave its range."""
    quantity = q.quantity(name)
    low = q.DRY_LEVEL if name in q.LAST_LEVELS or q.is_pool_level(name) else quantity.low
    high = math.inf if quantity.high == q.MAX_FLOW else quantity.high  # it would bias the barrier
    for variable in (v for v in component.values() if v.is_variable_type()):
        least, most = variable.bounds
        variable.setlb(low if least is None else max(low, least))
        variable.setub(high if most is None else min(high, most))


def _initialise(model: Any, values: Mapping[str, float]) -> None:
    """Give each free variable its value by path, its bounds and its `scaling_factor`."""
    variables = [variable for variable in entries_of(model, Var) if not variable.fixed]
    added = set(map(path, added_to(model.fs).variables))
    for variable in variables:
        name = path(variable)
        default = (variable.value or 0.0) if name in added else 0.0
        variable.set_value(values.get(name, default), skip_validation=True)
    sizing = catalogue.sizing_of(variables)
    scales = sizing.scale([variable.value for variable in variables])
    model.scaling_factor = _Factors(direction=Suffix.EXPORT)
    columns = scales.tolist(), sizing.lower.tolist(), sizing.upper.tolist()
    for variable, scale, low, high in zip(variables, *columns, strict=True):
        if variable.bounds == (None, None):  # else they are an extension's
            variable.bounds = low, high
        # On its own block, where IDAES looks for it and can overwrite it.
        set_scaling_factor(variable, 1 / scale)
