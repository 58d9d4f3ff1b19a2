"""From the flowsheet of one time point to compiled models. Only `door` imports this."""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from typing import Any

import casadi as ca
from pyomo.environ import Constraint, Var

from msf_pyomo.assembly import catalogue
from msf_pyomo.assembly.catalogue import NOW, path
from msf_pyomo.assembly.controls import add_controls
from msf_pyomo.assembly.flowsheet import build
from msf_pyomo.compiled.dynamic_model import DynamicModel
from msf_pyomo.compiled.steady_model import SteadyModel
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.resolved import structure
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.quantities.sizes import Sizing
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
        self.constraints = list(self.model.component_data_objects(Constraint, active=True))
        self.equations = Equations()
        self.quantities = {name: c[NOW] for name, c in catalogue.quantities(fs).items()}
        self.modes = [mode for mode in MODES if mode.name in catalogue.modes(fs)]


_LATEST: dict[Hashable, _Source] = {}  # a plant's forms are mostly compiled one after another


@contextmanager
def _source_of(plant: Plant) -> Iterator[_Source]:
    """It is kept only if the work ends well: after an error or Ctrl-C, it may be half changed."""
    source = _LATEST.pop(structure(plant), None) or _Source(plant)
    _LATEST.clear()
    yield source
    _LATEST[structure(plant)] = source


def _states(block: Any) -> tuple[list[Any], list[Any]]:
    pairs = catalogue.states(block)
    return [state[NOW] for state, _ in pairs], [rate[NOW] for _, rate in pairs]


def compile_steady(plant: Plant, varied: tuple[str, ...]) -> SteadyModel:
    """The equations with every rate at zero."""
    with _source_of(plant) as source:
        fs, (keep, rates) = source.fs, _states(source.fs)
        parameters = {n: catalogue.at(c, NOW) for n, c in catalogue.parameters(fs).items()}
        known = {name: own for name, own in parameters.items() if name not in varied}
        outputs = source.quantities | {name: parameters[name] for name in varied}
        inputs = (*q.INPUTS, *q.HEATER_INLET, *q.HEATER_FAULTS, *varied)
        keep += [outputs[name] for name in inputs if name in outputs]
        # As unknowns, these flows make Newton's steps far more linear, and can be bounded.
        for stage in catalogue.stages(fs).values():
            keep += [stage.brine_flow[NOW], stage.vapor_flow[NOW], stage.distillate_flow[NOW]]
        reduced = source.equations.reduce(
            source.constraints,
            keep,
            known=list(known.values()),
            outputs=[*outputs.values(), *(mode.enter(fs.heater, NOW) for mode in source.modes)],
            zero=rates + [switch[NOW] for switch in catalogue.modes(fs).values()],
        )

    def positions(components: dict[str, Any]) -> dict[str, int]:
        return {n: at for n, c in components.items() if (at := reduced.position(c)) is not None}

    x, p, paths = reduced.x, reduced.p, list(map(path, reduced.leaves))
    gates = {name: own for name, own in outputs.items() if name.endswith("gate_height")}
    return SteadyModel(
        Functions(x, p, ca.vertcat(reduced.residuals, reduced.outputs[: len(outputs)])),
        names=list(outputs),
        varied=varied,
        parameter_names=list(known),
        column=positions(outputs),
        places=positions(dict(zip(paths, reduced.leaves, strict=True))),
        sizing=Sizing(list(map(path, reduced.unknowns))),
        everything=Functions(x, p, reduced.everything),
        paths=paths,
        path_of={name: path(own) for name, own in (parameters | gates).items()},
        guards=Functions(x, p, reduced.outputs[len(outputs) :, :]),
        modes={mode.name: mode.cause for mode in source.modes},
    )


def compile_dynamic(plant: Plant, wiring: Wiring) -> DynamicModel:
    """The equations with the controls that take up their degrees of freedom in time."""
    with _source_of(plant) as source:
        fs = source.fs
        add_controls(fs, wiring)
        states, rates = _states(fs)
        named = {name: catalogue.at(c, NOW) for name, c in catalogue.givens(fs, wiring).items()}
        settings = [
            v
            for v in fs.control.component_data_objects(Var)
            if v.fixed and not v.parent_component().is_indexed()
        ]
        known, margins = [*named.values(), *settings], catalogue.margins(fs, wiring)
        outputs = source.quantities | margins
        for mode in source.modes:
            outputs[f"{mode.name}:enter"] = mode.enter(fs.heater, NOW)
            outputs[f"{mode.name}:leave"] = mode.leave(fs.heater, NOW)
        reduced = Equations(source.equations).reduce(
            [*source.constraints, *fs.control.component_data_objects(Constraint)],
            keep=states,
            known=rates + known,
            outputs=list(outputs.values()),
        )
        x, p, x_paths = reduced.x, reduced.p[len(rates) :], list(map(path, reduced.unknowns))
        is_rate = set(map(id, rates))
        own = [i for i, leaf in enumerate(reduced.leaves) if id(leaf) not in is_rate]
        model = DynamicModel(
            Dae(x, reduced.p[: len(rates)], p, reduced.residuals, reduced.outputs),
            names=list(source.quantities),
            margins=list(margins),
            row={name: i for i, name in enumerate(outputs)},
            place={name: i for i, name in enumerate(named)},
            x_paths=x_paths,
            p_paths=list(map(path, known)),
            sizing=Sizing(x_paths),
            everything=Functions(x, p, reduced.everything[own]),
            paths=[path(reduced.leaves[i]) for i in own],
            modes={mode.name: mode.cause for mode in source.modes},
        )
        fs.del_component("control")  # the plant's own blocks serve the next wiring too
    return model
