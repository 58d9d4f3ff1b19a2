"""Beside WaterTAP, which must be installed."""

import pyomo.environ as pyo
import pytest
from idaes.core.util.initialization import propagate_state
from pyomo.network import Arc
from pyomo.util.check_units import assert_units_consistent
from test_notebooks import NOTEBOOKS, run_and_check, set_apart
from watertap.property_models.seawater_prop_pack import SeawaterParameterBlock

import msf_pyomo as msf
from msf_pyomo.unit_models import Flowsheet, SeawaterTranslator


@pytest.mark.parametrize("path", set_apart(NOTEBOOKS, True), ids=lambda path: path.stem)
def test_the_hybrid_runs(path, tmp_path, tmp_path_factory):
    run_and_check(path, tmp_path, tmp_path_factory)


@pytest.mark.parametrize("salinity", [45, None])
def test_a_stream_comes_back_as_it_went(salinity):
    model = pyo.ConcreteModel()
    model.fs = fs = Flowsheet()
    fs.sea = SeawaterParameterBlock()
    fs.there = SeawaterTranslator(property_package=fs.sea, fresh=salinity is None)
    fs.back = SeawaterTranslator(property_package=fs.sea, direction="from_watertap")
    fs.arc = Arc(source=fs.there.outlet, destination=fs.back.inlet)
    pyo.TransformationFactory("network.expand_arcs").apply_to(model)
    for name, member in fs.there.inlet.vars.items():
        member.fix({"flow": 200, "temperature": 89, "salinity": salinity}[name])
    fs.there.initialize()
    propagate_state(fs.arc)
    fs.back.initialize()
    state = fs.there.state[0]
    assert state.temperature.value == pytest.approx(362.15)
    assert state.flow_mass_phase_comp["Liq", "TDS"].value == pytest.approx(
        9 * bool(salinity), abs=1e-6
    )
    back = [member[0].value for member in fs.back.outlet.vars.values()]
    assert back == pytest.approx([200, 89, salinity or 0], abs=1e-5)
    assert_units_consistent(model)


def test_a_plant_is_extended_by_a_watertap_state(gulf):
    def osmosis(fs):
        fs.sea = SeawaterParameterBlock()
        fs.to_ro = SeawaterTranslator(property_package=fs.sea)
        fs.arc = Arc(source=fs.seawater_splitter.reject, destination=fs.to_ro.inlet)
        state = fs.to_ro.state[0]
        return {"osmotic": state.pressure_osm_phase["Liq"], "feed_temperature": state.temperature}

    plant = gulf.extend(osmosis)
    state = msf.solve(plant)
    assert state["feed_temperature"] == pytest.approx(state["reject_temperature"] + 273.15)
    assert 33e5 < state["osmotic"] < 38e5  # about 0.8 bar for each g/kg
    best = msf.optimize(plant, distillate_flow=600, limits={"feed_temperature": (None, "40 degC")})
    assert best["reject_temperature"] == pytest.approx(40)
