"""From the flowsheet of one time point to compiled models. Only `model_cache` imports this."""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from typing import Any

import casadi as ca
from pyomo.environ import Constraint, Var, value

from msf_pyomo.assembly import catalogue, extended
from msf_pyomo.assembly.catalogue import NOW
from msf_pyomo.assembly.controls import add_controls
from msf_pyomo.assembly.extension import added_to
from msf_pyomo.assembly.fingerprint import digest
from msf_pyomo.assembly.flowsheet import build
from msf_pyomo.assembly.paths import path
from msf_pyomo.compiled.dynamic_model import DynamicModel
from msf_pyomo.compiled.steady_model import SteadyModel
from msf_pyomo.errors import InputError
from msf_pyomo.plant import resolved
from msf_pyomo.plant.features import declared_quantities
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.schema.equipment import TERMS
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.solver.dae import Dae
from msf_pyomo.solver.equations import Equations
from msf_pyomo.solver.functions import Functions
from msf_pyomo.unit_models.heater_modes import MODES
from msf_pyomo.wiring.drivers import Wiring


class _Source:
    """A one-point flowsheet, whose rates are variables, and its translation so far.

    Steady states, transients and linearisations are all reductions of these constraints. The
    values in the Pyomo model are never read: every number arrives as an argument.
    """

    def __init__(self, plant: Plant) -> None:
        self.model = build(plant)
        self.fs = fs = self.model.fs
        self.constraints = catalogue.equalities(self.model)
        self.equations = Equations()
        self.quantities = {name: c[NOW] for name, c in catalogue.quantities(fs).items()}
        _check_declarations(plant, fs)
        self.modes = [mode for mode in MODES if mode.name in catalogue.modes(fs)]
        self.added = added = added_to(fs)
        self.quantities |= added.entries
        self.constants: list[tuple[Any, float]] = []  # the extension's, at any time
        self.digest, self.used = "", set[int]()
        if plant._extension:
            found = extended.fingerprint_of(fs, plant._extension)
            moving = {id(variable) for pair in added.states for variable in pair}
            moving |= {id(added.entries[name]) for name in added.inputs}
            self.constants = [(c, value(c)) for i, c in found.constants.items() if i not in moving]
            self.digest, self.used = digest(found.lines), found.used


def _check_declarations(plant: Plant, fs: Any) -> None:
    """Raise if the model differs from the declarations, as when a new term is half added."""
    declared, built = declared_quantities(plant), catalogue.quantities(fs).keys()
    given = resolved.parameters(plant).keys()
    used = catalogue.parameters(fs).keys() | catalogue.parameters(fs, are_freed=True).keys()
    faults = {
        "declared but not built. Add a component of that name": declared - built,
        "built but not declared for this plant. Build it only where its needs hold": built
        - declared,
        "a parameter that no key gives. Declare its key": used - given,
        "given, but in no equation. Read it with _term": {
            key for key in given - used if q.plain_name(key) in TERMS
        },
    }
    for fault, names in faults.items():
        if names:
            raise RuntimeError(f"In the model of {plant.name}, {min(names)} is {fault}.")


_LATEST: dict[Hashable, _Source] = {}  # a plant's forms are mostly compiled one after another


@contextmanager
def _source_of(plant: Plant) -> Iterator[_Source]:
    """Lend a flowsheet. After an error or Ctrl-C it may be half changed, so is dropped."""
    source = _LATEST.pop(resolved.structure(plant), None) or _Source(plant)
    _LATEST.clear()
    if plant._extension and plant._extension.digest != source.digest:
        raise InputError(
            f"The extension of {plant.name} no longer gives the equations that it gave: something "
            "that its function uses has changed. Call extend again."
        )
    yield source
    _LATEST[resolved.structure(plant)] = source


def described(plant: Plant) -> Plant:
    """An extended plant, checked, and with the quantities that its extension adds."""
    extended.refuse_numeric_properties(plant)
    source = _Source(plant)
    plant = Plant(plant._values, plant._text, extended.describe(plant, source.fs))
    _LATEST.clear()
    _LATEST[resolved.structure(plant)] = source
    return plant


def _states(fs: Any) -> tuple[list[Any], list[Any]]:
    pairs = [(state[NOW], rate[NOW]) for state, rate in catalogue.states(fs)]
    pairs += added_to(fs).states
    return [state for state, _ in pairs], [rate for _, rate in pairs]


def compile_steady(plant: Plant) -> SteadyModel:
    """The equations with every rate at zero."""
    with _source_of(plant) as source:
        fs, (states, rates) = source.fs, _states(source.fs)
        keep = [state for state in states if not state.fixed]
        constants = [(variable, variable.value) for variable in (*states, *rates) if variable.fixed]
        constants += [(switch[NOW], 0.0) for switch in catalogue.modes(fs).values()]
        parameters = {n: catalogue.at(c, NOW) for n, c in catalogue.parameters(fs).items()}
        outputs = source.quantities
        inputs = (*q.INPUTS, *q.HEATER_INLET, *q.HEATER_FAULTS, *source.added.inputs)
        keep += [outputs[name] for name in inputs if name in outputs]
        # As unknowns, these flows make Newton's steps far more linear, and can be bounded.
        for stage in catalogue.stages(fs).values():
            keep += [stage.brine_flow[NOW], stage.vapor_flow[NOW], stage.distillate_flow[NOW]]
        reduced = source.equations.reduce(
            source.constraints,
            keep,
            known=list(parameters.values()),
            outputs=[*outputs.values(), *(mode.enter(fs.heater, NOW) for mode in source.modes)],
            constants=constants + source.constants,
        )
        variables = {name: entry for name, entry in outputs.items() if _is_variable(entry)}
        derived = [name for name in outputs if name not in variables and not q.split_stage(name)[0]]
        formulas = Equations(source.equations).reduce(
            [], [], [], [outputs[name] for name in derived], constants + source.constants
        )

    def positions(components: dict[str, Any]) -> dict[str, int]:
        return {n: at for n, c in components.items() if (at := reduced.position(c)) is not None}

    x, p, paths = reduced.x, reduced.p, list(map(path, reduced.leaves))
    return SteadyModel(
        Functions(x, p, ca.vertcat(reduced.residuals, reduced.outputs[: len(outputs)])),
        names=list(outputs),
        parameter_names=list(parameters),
        column=positions(outputs),
        places=positions(dict(zip(paths, reduced.leaves, strict=True))),
        sizing=catalogue.sizing_of(reduced.unknowns),
        everything=Functions(x, p, reduced.everything),
        paths=paths,
        path_of={name: path(variable) for name, variable in (parameters | variables).items()},
        guards=Functions(x, p, reduced.outputs[len(outputs) :, :]),
        modes={mode.name: mode.cause for mode in source.modes},
        added=list(source.added.entries),
        starts=extended.first_guesses(source.added),
        formulas=Functions(formulas.x, formulas.p, formulas.outputs),
        formula_names=derived,
        formula_paths=list(map(path, formulas.unknowns)),
    )


def _is_variable(entry: Any) -> bool:
    """Whether an entry is a Pyomo variable. An extension may report a plain number too."""
    return hasattr(entry, "is_variable_type") and entry.is_variable_type()


def _rate_stand_in(fs: Any, rate: Any) -> Any:
    """A stand-in for a rate that an extension uses, since no output may depend on a rate."""
    name = f"rate_{id(rate)}"
    fs.control.add_component(name, stand_in := Var())
    fs.control.add_component(f"{name}_link", Constraint(expr=stand_in - rate == 0))
    return stand_in


def compile_dynamic(plant: Plant, wiring: Wiring) -> DynamicModel:
    """The equations with the controls that take up their degrees of freedom in time."""
    with _source_of(plant) as source:
        fs = source.fs
        add_controls(fs, wiring)
        states, rates = _states(fs)
        named = {
            name: catalogue.at(c, NOW) for name, c in catalogue.transient_inputs(fs, wiring).items()
        }
        controls = fs.control.component_data_objects(Var)
        settings = [v for v in controls if v.fixed and not v.parent_component().is_indexed()]
        known, margins = [*named.values(), *settings], catalogue.margins(fs, wiring)
        outputs = source.quantities | margins
        for mode in source.modes:
            outputs[f"{mode.name}:enter"] = mode.enter(fs.heater, NOW)
            outputs[f"{mode.name}:leave"] = mode.leave(fs.heater, NOW)
        extended.refuse_high_index(plant, fs, [*states, *known])
        rates = [_rate_stand_in(fs, rate) if id(rate) in source.used else rate for rate in rates]
        reduced = Equations(source.equations).reduce(
            [*source.constraints, *catalogue.equalities(fs.control)],
            keep=states,
            known=rates + known,
            outputs=list(outputs.values()),
            constants=source.constants,
        )
        x, p, x_paths = reduced.x, reduced.p[len(rates) :], list(map(path, reduced.unknowns))
        is_rate = set(map(id, rates))
        not_rates = [i for i, leaf in enumerate(reduced.leaves) if id(leaf) not in is_rate]
        model = DynamicModel(
            Dae(x, reduced.p[: len(rates)], p, reduced.residuals, reduced.outputs),
            names=list(source.quantities),
            margins=list(margins),
            row={name: i for i, name in enumerate(outputs)},
            place={name: i for i, name in enumerate(named)},
            x_paths=x_paths,
            p_paths=list(map(path, known)),
            sizing=catalogue.sizing_of(reduced.unknowns),
            everything=Functions(x, p, reduced.everything[not_rates]),
            paths=[path(reduced.leaves[i]) for i in not_rates],
            modes={mode.name: mode.cause for mode in source.modes},
        )
        fs.del_component("control")  # the plant's own blocks serve the next wiring too
    return model
