"""The calls that an IDAES user makes first, and a flowsheet of one's own."""

import io

import pyomo.environ as pyo
import pytest
from idaes.core import FlowsheetBlock, UnitModelBlockData
from idaes.core.initialization import BlockTriangularizationInitializer
from idaes.core.util import DiagnosticsToolbox
from idaes.core.util.exceptions import InitializationError
from idaes.core.util.model_statistics import degrees_of_freedom, large_residuals_set
from idaes.core.util.tables import arcs_to_stream_dict, create_stream_table_dataframe
from pyomo.network import Arc

import msf_pyomo as msf
from msf_pyomo.properties import Sharqawy
from msf_pyomo.unit_models import BrineHeater, FlashStage, Flowsheet, Mixer, PiController, Valve

pytestmark = pytest.mark.slow
TUBES = {"tube_count": 4000, "tube_length": "12 m", "tube_outer_diameter": "1 in"}
TUBES |= {"tube_wall": "18 BWG", "tube_material": "titanium"}


@pytest.fixture(scope="module")
def plant(rosso):
    changes = {"recovery.stages": 3, "heater.model": "detailed", "recycle_valve.capacity": 3000}
    return rosso.replace(changes)


def test_every_unit_reports_and_initialises_without_moving_a_solved_plant(plant):
    model = msf.flowsheet(plant, top_brine_temperature=70)
    before = [(v.value, v.fixed) for v in model.component_data_objects(pyo.Var)]
    blocks = model.fs.component_data_objects(pyo.Block)
    units = [block for block in blocks if isinstance(block, UnitModelBlockData)]
    assert len(units) == 14 and isinstance(model.fs, FlowsheetBlock)
    for block in (*units, model.fs):
        block.report(ostream=(text := io.StringIO()))
        assert block.name in text.getvalue()
        block.initialize()
        block.default_initializer().initialize(block)
    for variable, (number, fixed) in zip(
        model.component_data_objects(pyo.Var), before, strict=True
    ):
        assert (variable.value, variable.fixed) == (pytest.approx(number, abs=1e-6), fixed)


def test_tables_and_reports_show_true_kelvins(plant):
    fs = msf.flowsheet(plant, top_brine_temperature=70).fs
    for table in (fs.stream_table(), create_stream_table_dataframe(arcs_to_stream_dict(fs))):
        assert str(table.loc["temperature", "Units"]) == "kelvin"
        assert table.loc["temperature", "heating_arc[5]"] == pytest.approx(343.15)
    assert "pressure" not in fs.stream_table().index
    fs.report(ostream=(text := io.StringIO()))
    assert "top_brine_temperature : 343.15 : kelvin" in " ".join(text.getvalue().split())


def test_block_triangularization_solves_a_changed_plant_and_diagnostics_pass(rosso):
    plant = rosso.replace({"recovery.stages": 3})
    model = msf.flowsheet(plant)
    model.fs.steam_temperature.fix(93)
    BlockTriangularizationInitializer(block_solver="msf_ipopt").initialize(model.fs)
    expected = msf.solve(plant, steam_temperature=93)["distillate_flow"]
    assert model.fs.distillate_flow[0].value == pytest.approx(expected, rel=1e-7)
    DiagnosticsToolbox(model).assert_no_structural_warnings(ignore_evaluation_errors=True)


def once_through(count):
    model = pyo.ConcreteModel()
    model.fs = fs = Flowsheet()
    shell = TUBES | {"width": "12 m"}
    ends = {j: {"first": j == 1, "last": j == count} for j in range(1, count + 1)}
    fs.stage = FlashStage(list(ends), initialize={j: {"parameters": shell} | ends[j] for j in ends})
    fs.heater = BrineHeater(parameters=TUBES)
    links = [
        (fs.stage[1].tube_outlet, fs.heater.tube_inlet),
        (fs.heater.tube_outlet, fs.stage[1].inlet),
    ]
    for a, b in ((fs.stage[j], fs.stage[j + 1]) for j in range(1, count)):
        links += [(a.outlet, b.inlet), (a.distillate_outlet, b.distillate_inlet)]
        links += [(b.tube_outlet, a.tube_inlet), (b.vapor_space, a.downstream)]
    fs.arcs = Arc(range(len(links)), rule=lambda _, i: links[i], directed=True)
    feed = fs.stage[count].tube_inlet
    for variable, number in ((feed.flow, 2500), (feed.temperature, 30), (feed.salinity, 45)):
        variable.fix(number)
    fs.stage[:].brine_level.fix(0.5)
    fs.stage[:].distillate_level.fix(0.2)
    return model


@pytest.mark.parametrize("count", [2, 10])
def test_a_flowsheet_of_ones_own_initialises_from_nothing(count):
    model = once_through(count)
    fs = model.fs
    with pytest.raises(InitializationError, match="not expanded"):
        fs.initialize()
    pyo.TransformationFactory("network.expand_arcs").apply_to(model)
    with pytest.raises(InitializationError, match="DoF = 1"):
        fs.initialize()
    fs.heater.steam_temperature.fix(100)
    fs.initialize()
    last, h = fs.stage[count], Sharqawy().enthalpy
    brine, water = (last.outlet, last.distillate_outlet)
    leaving = brine.flow[0] * h(brine.temperature[0].value, brine.salinity[0].value)
    leaving += water.flow[0] * h(water.temperature[0].value, 0)
    assert pyo.value(leaving) == pytest.approx(2500 * h(30, 45) + fs.heater.duty[0].value)
    assert water.flow[0].value > 30


@pytest.mark.parametrize(
    "make",
    [
        lambda: FlashStage(parameters=TUBES | {"width": 12}),
        lambda: FlashStage(parameters=TUBES | {"width": 12}, last=True, makeup=True),
        lambda: msf.unit_models.DetailedHeater(parameters=TUBES),
        lambda: msf.unit_models.Desuperheater(),
        lambda: Mixer(inlets=("a", "b"), fresh=("b",)),
        lambda: Valve(parameters={"capacity": "900 t/h", "rangeability": 30}),
        lambda: PiController(parameters={"gain": 2, "integral_time": 9, "min": 0, "max": 12}),
    ],
)
def test_a_new_unit_initialises_in_a_plain_flowsheet_and_is_left_as_free_as_it_was(make):
    model = pyo.ConcreteModel()
    model.fs = FlowsheetBlock()
    model.fs.unit = unit = make()
    freedom = degrees_of_freedom(unit)
    unit.initialize()
    assert not large_residuals_set(unit, 1e-4) and degrees_of_freedom(unit) == freedom > 0


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: FlashStage(parameters=TUBES), "fs.unit.width is missing"),
        (lambda: FlashStage(), "fs.unit.area is missing"),
        (lambda: BrineHeater(parameters={"area": 3000}), "tube_inner_diameter is missing"),
        (lambda: BrineHeater(parameters=TUBES | {"foulling": 0.1}), "Did you mean fouling"),
        (lambda: BrineHeater(parameters=TUBES | {"tube_length": "3 kg"}), "not a length"),
        (lambda: PiController(parameters={"gain": 1}), "integral_time is missing"),
        (lambda: Valve(), "capacity is missing"),
        (lambda: Mixer(), "needs inlets"),
    ],
)
def test_a_missing_or_wrong_parameter_is_named(make, message):
    model = pyo.ConcreteModel()
    model.fs = Flowsheet()
    with pytest.raises(msf.InputError, match=message):
        model.fs.unit = make()
