"""A solved flowsheet of the user's own."""

from collections.abc import Mapping
from typing import Any

from pyomo.environ import Constraint, Suffix, Var, units

from msf_pyomo.assembly import catalogue
from msf_pyomo.assembly.compiled import NOW
from msf_pyomo.assembly.equilibrium import find_steady
from msf_pyomo.assembly.flowsheet import build
from msf_pyomo.assembly.scaling import Sizing
from msf_pyomo.plant.plant import Plant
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
