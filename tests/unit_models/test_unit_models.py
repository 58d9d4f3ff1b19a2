"""One harness for every unit: units of measure, degrees of freedom, index and conservation."""

from collections.abc import Callable
from dataclasses import dataclass, field

import pyomo.environ as pyo
import pytest
from idaes.core import FlowsheetBlock
from idaes.core.util.model_statistics import degrees_of_freedom
from pyomo.common.collections import ComponentSet
from pyomo.contrib.incidence_analysis import IncidenceGraphInterface, IncidenceMethod
from pyomo.util.check_units import assert_units_consistent

import msf_pyomo as msf
from msf_pyomo.plant import resolved
from msf_pyomo.properties import Helal, Sharqawy, steam
from msf_pyomo.unit_models.brine_heater import BrineHeater
from msf_pyomo.unit_models.controllers import PiController, StateSpaceController
from msf_pyomo.unit_models.desuperheater import Desuperheater
from msf_pyomo.unit_models.detailed_heater import DetailedHeater
from msf_pyomo.unit_models.flash_stage import FlashStage
from msf_pyomo.unit_models.junctions import Mixer, Splitter
from msf_pyomo.unit_models.valve import Valve

ROSSO = msf.load("rosso16")
STAGE, HEATER = resolved.stages(ROSSO)[1], resolved.heater(ROSSO)
DETAILED = resolved.heater(msf.load("gambier-heater"))
WATER = Sharqawy()


def stream(name, flow, temperature, salinity=None):
    values = {"flow": flow, "temperature": temperature, "salinity": salinity}
    return {f"{name}_{member}": value for member, value in values.items() if value is not None}


def carried(unit, port):
    """Mass, salt and enthalpy through a port."""
    members = {name: variable[0].value for name, variable in unit.component(port).vars.items()}
    flow, salinity = members["flow"], members.get("salinity", 0)
    if "enthalpy" in members:
        mass = flow * members["mass_share"]
        return mass, members["salt"], mass * members["enthalpy"]
    return (
        flow,
        flow * salinity,
        flow * unit.config.properties.enthalpy(members["temperature"], salinity),
    )


def condensing_steam(b):
    return 0, 0, b.steam_flow[0].value * WATER.latent_heat(b.steam_temperature[0].value)


def distillate_gained(b):
    """In the reduced stage, distillate that passes through gives up no heat."""
    made = b.vapor_flow[0].value
    return -made, 0, -made * WATER.enthalpy(b.distillate_temperature[0].value, 0)


@dataclass
class Case:
    make: Callable
    fixed: dict
    inlets: tuple = ()
    outlets: tuple = ()
    source: Callable = lambda _: (0, 0, 0)
    start: dict = field(default_factory=dict)
    # Held at steady state, and the inputs that take their place in a transient.
    steady_only: dict = field(default_factory=dict)
    transient_only: tuple = ()
    expected: dict = field(default_factory=dict)


def stage(formulation="rigorous", properties=WATER, **options):
    fixed = stream("inlet", 3300, 86, 63) | stream("tube_inlet", 3340, 76, 62)
    inlets, outlets = ["inlet", "tube_inlet"], ["outlet", "tube_outlet"]
    is_reduced, is_last = formulation == "reduced", options.get("last")
    if not options.get("first"):
        fixed |= stream("distillate_inlet", 20, 85)
        inlets += ["distillate_inlet"] * (not is_reduced)
    if options.get("makeup"):
        fixed |= stream("makeup", 800, 80, 45)
        inlets.append("makeup")
    steady_only, transient_only = {}, []
    if is_last:
        steady_only = {"brine_level": 0.5, "distillate_level": 0.3}
        transient_only = ["brine_flow", "distillate_flow"]
    else:
        fixed |= {"gate_height": 0.1} | ({} if is_reduced else {"tray_coefficient": 100})
        fixed |= {} if options.get("gate_law") == "ali" else {"downstream_pressure": 45}
    start = {"brine_holdup": 2e4, "distillate_holdup": 500, "brine_flow": 3300, "pressure": 50}
    return Case(
        lambda: FlashStage(
            formulation=formulation, properties=properties, parameters=STAGE, **options
        ),
        fixed,
        tuple(inlets),
        (*outlets, *["distillate_outlet"] * (not is_reduced)),
        distillate_gained if is_reduced else Case.source,
        start | {"brine_level": 0.5, "duty": 4e4, "distillate_level": 0.2},
        steady_only,
        tuple(transient_only),
    )


def heater(formulation):
    return Case(
        lambda: BrineHeater(formulation=formulation, parameters=HEATER),
        stream("tube_inlet", 3340, 82, 62) | {"steam_temperature": 97},
        ("tube_inlet",),
        ("tube_outlet",),
        condensing_steam,
    )


CASES = {
    "rigorous stage": stage(),
    "rigorous first stage, helal": stage(properties=Helal(), first=True),
    "rigorous last stage with make-up": stage(last=True, makeup=True),
    "reduced stage": stage("reduced"),
    "reduced stage, Ali's gate": stage("reduced", gate_law="ali"),
    "reduced last stage": stage("reduced", last=True, makeup=True),
    "rigorous heater": heater("rigorous"),
    "reduced heater": heater("reduced"),
    "mixer": Case(
        lambda: Mixer(inlets=("a", "b")),
        stream("a", 100, 20, 40) | stream("b", 300, 60, 80),
        ("a", "b"),
        ("outlet",),
        expected={"outlet_salinity": 70},
    ),
    "splitter": Case(
        lambda: Splitter(outlets=("a", "b")),
        stream("inlet", 100, 20, 40) | {"a_flow": 30},
        ("inlet",),
        ("a", "b"),
        expected={"b_flow": 70},
    ),
    "detailed heater with a leak": Case(
        lambda: DetailedHeater(parameters=DETAILED),
        stream("tube_inlet", 4000, 88, 57)
        | {"steam_demand": 70, "steam_enthalpy": 2700, "steam_salt": 0.5, "steam_mass_share": 1}
        | {"tube_leak_flow": 2, "condensate_pump": 1},
        ("tube_inlet", "steam_inlet"),
        ("tube_outlet", "condensate_outlet"),
        start={"brine_holdup": 1.26e5, "vapor_holdup": 70, "vapor_energy": 1.8e5, "pressure": 145}
        | {"condensate_holdup": 9500, "steam_temperature": 110, "vapor_temperature": 112}
        | {"duty": 1.5e5, "condensation": 70, "steam_flow": 70},
        steady_only={"condensate_level": 0.5},
        transient_only=("condensate_demand",),
        expected={"condensate_flow": 72},
    ),
    "desuperheater": Case(
        lambda: Desuperheater(parameters=DETAILED),
        {"flow": 70, "saturation_temperature": 110, "spray_available": 70, "supply_pressure": 200}
        | {"spray_temperature": 110, "spray_salinity": 1},
        ("spray",),
        ("outlet",),
        lambda b: (b.supply_flow[0].value, 0, b.supply_flow[0].value * steam.enthalpy(160, 200)),
        expected={"steam_enthalpy": steam.saturated_enthalpy(110)},
    ),
    "equal-percentage valve": Case(
        lambda: Valve(parameters={"capacity": 100, "rangeability": 25, "pressure_drop": 50}),
        {"opening": 0.5, "drop": 200},
        expected={"flow": 100 * 25**-0.5 * 2},
    ),
    "linear valve": Case(
        lambda: Valve(parameters={"capacity": 100}), {"opening": 0.3}, expected={"flow": 30}
    ),
    "PI controller at its limit": Case(
        lambda: PiController(parameters={"gain": 2, "integral_time": 9, "min": 0, "max": 12}),
        {"error": 3, "applied": 12},
        expected={"output": 12, "integral": 12},
    ),
    "state-space controller": Case(
        lambda: StateSpaceController(
            matrices=[[[-2]], [[4]], [[3]], [[1]], [[0]]],
            parameters={"bias_0": 10, "min_0": 0, "max_0": 100},
        ),
        {"input_0": 1, "applied_0": 17},
        expected={"output_0": 17},
    ),
}
each_unit = pytest.mark.parametrize("case", CASES.values(), ids=CASES)


def build(case, dynamic=False):
    model = pyo.ConcreteModel()
    model.fs = FlowsheetBlock(dynamic=dynamic, time_units=pyo.units.s)
    model.fs.unit = unit = case.make()
    for variable in unit.component_objects(pyo.Var):
        typical = {"temperature": 82, "salinity": 60}.get(variable.local_name.split("_")[-1])
        for entry in variable.values():
            if not entry.fixed:
                entry.value = case.start.get(variable.local_name, typical or entry.value)
    for name, value in (case.fixed | ({} if dynamic else case.steady_only)).items():
        unit.component(name).fix(value)
    return model, unit


@pytest.mark.slow
@each_unit
@pytest.mark.parametrize("dynamic", [False, True])
def test_units_of_measure_are_consistent(case, dynamic):
    model, unit = build(case, dynamic)
    assert_units_consistent(model)
    assert list(unit.component_objects(pyo.Constraint))


@pytest.mark.slow
@each_unit
def test_it_solves_from_its_inlets_and_conserves(case):
    model, unit = build(case)
    assert degrees_of_freedom(model) == 0
    pyo.assert_optimal_termination(pyo.SolverFactory("msf_ipopt").solve(model))
    entering = [carried(unit, port) for port in case.inlets] + [case.source(unit)]
    leaving = [carried(unit, port) for port in case.outlets]
    for what in range(3):
        assert sum(s[what] for s in leaving) == pytest.approx(
            sum(s[what] for s in entering), rel=1e-9
        )
    assert case.outlets or case.expected
    for name, value in case.expected.items():
        assert unit.component(name)[0].value == pytest.approx(value, rel=1e-6)


def assert_index_one(model, time):
    """With the states given, the equations at one time determine all else, rates included."""
    equations = [
        c
        for c in model.component_data_objects(pyo.Constraint, active=True)
        if time in (c.index() if isinstance(c.index(), tuple) else (c.index(),))[-1:]
        and not c.parent_component().local_name.endswith("disc_eq")
    ]
    graph = IncidenceGraphInterface(model, method=IncidenceMethod.identify_variables)
    unknowns = ComponentSet(v for c in equations for v in graph.get_adjacent_to(c))
    assert len(graph.maximum_matching(list(unknowns), equations)) == len(equations) == len(unknowns)


@each_unit
def test_its_dynamics_have_index_one(case):
    model, unit = build(case, dynamic=True)
    for name in (*unit.state_names, *case.transient_only):
        unit.component(name).fix()
    assert_index_one(model, 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "changes"),
    [("rosso16", {}), ("ali22", {}), ("thomas18", {}), ("rosso16", {"heater.model": "detailed"})],
)
def test_a_whole_plant_has_index_one_and_consistent_units(name, changes):
    plant = msf.load(name).replace({"recovery.stages": 3} | changes)
    loops = ["top_brine_temperature", "last_brine_level", "last_distillate_level"]
    model = msf.flowsheet(plant, duration=20, points=1, loops=loops, top_brine_temperature=60)
    assert degrees_of_freedom(model) == 0
    assert_index_one(model, 0)
    for constraint in model.component_objects(pyo.Constraint):
        if not constraint.local_name.endswith("disc_eq"):  # pyomo.dae gives time no unit
            assert_units_consistent(constraint)
