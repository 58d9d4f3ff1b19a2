"""A plant's units, joined by arcs."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from pyomo.dae import ContinuousSet, DerivativeVar
from pyomo.environ import Block, ConcreteModel, TransformationFactory, Var
from pyomo.network import Arc

from msf_pyomo.assembly import catalogue, extension
from msf_pyomo.assembly.costs import add_costs
from msf_pyomo.assembly.heating import add_heater, steam_demand
from msf_pyomo.assembly.performance import add_quantities
from msf_pyomo.plant import resolved
from msf_pyomo.plant.plant import Plant
from msf_pyomo.properties import PropertySet
from msf_pyomo.properties.algebra import ramp
from msf_pyomo.properties.base import vapor_pressure
from msf_pyomo.quantities.vocabulary import MAX_SALINITY, SUPPLY, VALVES
from msf_pyomo.unit_models.base import CELSIUS, FLOW, PRESSURE, SALINITY, SECOND, Time, evaluate
from msf_pyomo.unit_models.flash_stage import FlashStage
from msf_pyomo.unit_models.flowsheet import Flowsheet
from msf_pyomo.unit_models.hydraulics import add_gate_head
from msf_pyomo.unit_models.junctions import Mixer, Splitter
from msf_pyomo.unit_models.valve import Valve


def _table_of(plant: Plant, table: str) -> dict[str, float]:
    """The plant's parameters under one table of its file, without the table's name."""
    return {
        name.removeprefix(f"{table}."): value
        for name, value in resolved.parameters(plant).items()
        if name.startswith(f"{table}.")
    }


def build(plant: Plant, times: Sequence[float] | None = None) -> Any:
    """Return the Pyomo model: steady, or dynamic over `times` and not yet discretised.

    Its parameters are fixed at the plant's values; nothing else is fixed or initialised.
    """
    model = ConcreteModel(name=plant.name)
    horizon = {} if times is None else {"time_set": list(times), "time_units": SECOND}
    functions = plant._extension.functions if plant._extension else ()
    if functions and times is None:  # a DerivativeVar needs a continuous time, even of one point
        model.time = ContinuousSet(initialize=[catalogue.NOW, 1.0])
        model.time.remove(1.0)
        horizon = {"time": model.time, "time_units": SECOND}
    model.fs = fs = Flowsheet(dynamic=times is not None, **horizon)
    properties = _add_properties(fs, plant)
    add_heater(fs, plant, properties)
    if plant.stage_count:
        _add_units(fs, plant, properties)
        _connect(fs, plant)
        add_quantities(fs)
        if prices := _table_of(plant, "costs"):
            add_costs(fs, plant, prices)
        if not fs.stage[1].is_rigorous:
            _balance_salt_over_the_plant(fs)
    TransformationFactory("network.expand_arcs").apply_to(model)
    _add_valves(fs, plant)
    if functions:
        # Listed now, before a component that the user adds can be taken for one of them.
        fs._quantities = catalogue.quantities(fs)
        added = extension.apply(fs, functions, fs._quantities)
        if times is None:
            _bring_to_rest(model, added)
    return model


def _bring_to_rest(model: Any, added: extension.Added) -> None:
    """Fix the rates of an extension's states at zero, and make every rate an ordinary variable.

    A state whose first value is fixed, such as a running total, need not be at rest.
    """
    for state, rate in added.states:
        if not state.fixed:
            rate.fix(0.0)
    for rate in list(model.component_objects(DerivativeVar)):
        rate.parent_block().reclassify_component_type(rate, Var)


def _add_properties(fs: Any, plant: Plant) -> PropertySet:
    fs.properties = Block()
    constants = {}
    for name, value in _table_of(plant, "properties").items():
        constants[name] = Var(initialize=value)
        fs.properties.add_component(name, constants[name])
        constants[name].fix()
    return resolved.properties(plant, constants)


def _add_units(fs: Any, plant: Plant, properties: PropertySet) -> None:
    count = plant.stage_count
    has_mixer = resolved.setting(plant, "design.makeup") == "mixer"
    design = ("formulation", "gate_law", "blow_through", "non_equilibrium")
    shared = {option: resolved.setting(plant, f"design.{option}") for option in design}
    configurations = {}
    for j, parameters in enumerate(resolved.stages(plant), 1):
        place = {"first": j == 1, "last": j == count, "makeup": j == count and not has_mixer}
        configurations[j] = {"properties": properties, "parameters": parameters} | shared | place
    fs.stage = FlashStage(list(configurations), initialize=configurations)
    for stage, following in pairwise(fs.stage.values()):
        add_gate_head(stage, following)
    fs.intake = Mixer(properties=properties, inlets=("sea", "tempering"))
    fs.seawater_splitter = Splitter(
        properties=properties, outlets=("makeup", "reject", "tempering")
    )
    fs.brine_splitter = Splitter(properties=properties, outlets=("recycle", "blowdown"))
    if has_mixer:
        fs.makeup_mixer = Mixer(properties=properties, inlets=("recycle", "makeup"))


def _connect(fs: Any, plant: Plant) -> None:
    stages = list(fs.stage.values())
    recovery, rejection = stages[: plant["recovery.stages"]], stages[plant["recovery.stages"] :]
    arcs: dict[str, list[tuple[Any, Any]]] = {}

    def through_tubes(source: Any, units: list[Any], destination: Any) -> list[tuple[Any, Any]]:
        outlets = [source, *(unit.tube_outlet for unit in units)]
        return list(zip(outlets, [*(unit.tube_inlet for unit in units), destination], strict=True))

    feed = fs.brine_splitter.recycle
    if fs.component("makeup_mixer") is None:
        arcs["makeup"] = [(fs.seawater_splitter.makeup, stages[-1].makeup)]
    else:
        arcs["makeup"] = [(fs.seawater_splitter.makeup, fs.makeup_mixer.makeup)]
        arcs["recycle"] = [(feed, fs.makeup_mixer.recycle)]
        feed = fs.makeup_mixer.outlet
    arcs["cooling"] = through_tubes(fs.intake.outlet, rejection[::-1], fs.seawater_splitter.inlet)
    arcs["tempering"] = [(fs.seawater_splitter.tempering, fs.intake.tempering)]
    arcs["heating"] = through_tubes(feed, [*recovery[::-1], fs.heater], stages[0].inlet)
    arcs["brine"] = [(a.outlet, b.inlet) for a, b in pairwise(stages)]
    arcs["brine"].append((stages[-1].outlet, fs.brine_splitter.inlet))
    arcs["distillate"] = [(a.distillate_outlet, b.distillate_inlet) for a, b in pairwise(stages)]
    if stages[0].passes_vapor:
        arcs["vapor"] = [(a.vapor_outlet, b.vapor_inlet) for a, b in pairwise(stages)]
    if stages[0].component("downstream") is not None:
        arcs["pressure"] = [(b.vapor_space, a.downstream) for a, b in pairwise(stages)]
    drowned = [(a, b) for a, b in pairwise(stages) if "gate_drowning" in a.parameter_names]
    if drowned:
        arcs["level"] = [(b.pool, a.downstream_pool) for a, b in drowned]
    for name, ends in arcs.items():
        links = dict(enumerate(ends, 1))
        arc = Arc(list(links), rule=lambda _, i, links=links: links[i], directed=True)
        fs.add_component(f"{name}_arc", arc)


def _balance_salt_over_the_plant(fs: Any) -> None:
    """Give a reduced plant's last pool the salinity that the plant would settle at.

    With no salt holdup, the pools' own balances form a loop through the recycle that turns
    singular in a transient. This form is the same at steady state, and stops at saturation.
    """
    last = fs.stage[len(fs.stage)]
    last.del_component("salt_balance")

    @fs.Constraint(fs.time)
    def salt_balance(b: Any, t: Time) -> Any:
        salt = b.makeup_flow[t] * b.seawater_salinity[t]
        least = salt / (1.04 * MAX_SALINITY * SALINITY) + 1e-3 * FLOW
        vented = sum(stage.vent_flow[t] for stage in b.stage.values())
        surplus = b.makeup_flow[t] - last.collected(t) - vented
        return last.brine_salinity[t] * (least + ramp((surplus - least) / FLOW, 0.1) * FLOW) == salt


def _add_valves(fs: Any, plant: Plant) -> None:
    if supply := _table_of(plant, "operation"):
        fs.add_component(SUPPLY, Var(fs.time, units=CELSIUS, initialize=supply[SUPPLY]))
        fs.component(SUPPLY).fix()
    fitted = {name: _table_of(plant, name) for name in VALVES if _table_of(plant, name)}
    for name, given in fitted.items():
        fs.add_component(name, Valve(parameters=given))

    @fs.Constraint(list(fitted), fs.time)
    def valve_flow(b: Any, name: str, t: Time) -> Any:
        line = steam_demand(b) if name == "steam_valve" else b.component(VALVES[name])
        return b.component(name).flow[t] == line[t]

    if "pressure_drop" in fitted.get("steam_valve", {}):

        @fs.Constraint(fs.time)
        def steam_valve_drop(b: Any, t: Time) -> Any:
            upstream = evaluate(vapor_pressure, PRESSURE, b.steam_supply_temperature[t])
            downstream = evaluate(vapor_pressure, PRESSURE, b.steam_temperature[t])
            return b.steam_valve.drop[t] == upstream - downstream
