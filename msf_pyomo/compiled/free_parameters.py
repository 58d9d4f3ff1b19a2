"""A steady model with some of the plant's numbers as unknowns, made without compiling it again."""

from collections.abc import Hashable, Mapping
from dataclasses import replace

import casadi as ca

from msf_pyomo.compiled.steady_model import FILE, SteadyModel
from msf_pyomo.plant import resolved
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.schema import declared
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.quantities.sizes import Sizing
from msf_pyomo.solver.functions import Functions, column

_LEAST = 1e-6  # of a size that must be above zero
_EQUIPMENT = (
    "design",
    "heater",
    "recovery",
    "rejection",
    "stages",
    "properties",
    "costs",
    *q.VALVES,
)


def built_in(plant: Plant, keys: tuple[str, ...]) -> Hashable:
    """The cache key of `with_keys`: the free keys, and the equipment without its real numbers."""
    if not keys:
        return ()
    built = {key: value for key, value in plant.items() if _may_set_parameter(key)}
    others = {key: "" if isinstance(value, float) else repr(value) for key, value in built.items()}
    return keys, frozenset(others.items())


def _may_set_parameter(key: str) -> bool:
    is_gate = key == "design.gates" or q.plain_name(key) in resolved.HELD_BY_STAGE
    return key.split(".")[0] in _EQUIPMENT and not is_gate


def with_keys(model: SteadyModel, plant: Plant, keys: tuple[str, ...]) -> SteadyModel:
    """The model with these plant-file keys as unknowns.

    Each parameter depends on them as it does in the plant file. So a longer tube has more area
    where the file counts the tubes, and not where it gives the area.
    """
    symbols = {key: ca.SX.sym(key) for key, value in plant.items() if isinstance(value, float)}
    unknowns = {key: symbols.pop(key) for key in keys}
    parameters = unknowns | resolved.parameters_from({**plant, **symbols, **unknowns})
    formulas = {}
    for name in model.parameter_names:
        formula = parameters.get(name)
        if isinstance(formula, ca.SX) and ca.depends_on(formula, column(unknowns.values())):
            formulas[name] = formula
    stacked = column(formulas.values())
    for key, symbol in unknowns.items():
        if not ca.depends_on(stacked, symbol):
            raise resolved.unused(plant, key)
    others = {FILE + key: symbols[key] for key in symbols if ca.depends_on(stacked, symbols[key])}
    return _substituted(model, unknowns, formulas, others)


def _range(key: str) -> resolved.Range:
    quantity = declared(key)
    return quantity.low + _LEAST if quantity.positive else quantity.low, quantity.high


def _substituted(
    model: SteadyModel,
    unknowns: Mapping[str, ca.SX],
    formulas: Mapping[str, ca.SX],
    others: Mapping[str, ca.SX],
) -> SteadyModel:
    """`formulas` give some parameters in terms of new `unknowns`, and of given `others`."""
    count, new = len(model.sizing.lower), column(unknowns.values())
    given = {name: ca.SX.sym(name) for name in model.parameter_names if name not in formulas}
    old_x = ca.SX.sym("x", count)
    old_p = column(given[n] if n in given else formulas[n] for n in model.parameter_names)
    x, p = ca.vertcat(old_x, new), column([*given.values(), *others.values()])

    def substitute(functions: Functions, *more: ca.SX) -> Functions:
        return Functions(x, p, ca.vertcat(functions.values.function(old_x, old_p), *more))

    return replace(
        model,
        functions=substitute(model.functions, new),
        everything=substitute(model.everything),
        guards=substitute(model.guards),
        names=[*model.names, *unknowns],
        free_keys=tuple(unknowns),
        ranges={key: _range(key) for key in unknowns},
        parameter_names=[*given, *others],
        column=model.column | {name: count + i for i, name in enumerate(unknowns)},
        sizing=Sizing([*model.sizing.scalings, *(declared(key).scaling for key in unknowns)]),
    )
