"""`75%` is a share of the present value, wherever a value is given."""

import json

import pandas as pd
import pytest

import msf_pyomo as msf


@pytest.fixture(scope="module")
def now(bay):
    return msf.solve(bay)


def test_a_hold_and_a_key(bay, now):
    state = msf.solve(bay, steam_flow="95%", **{"recovery.fouling": "110%"})
    assert state.plant["recovery.fouling"] == pytest.approx(0.132)
    assert state.plant == bay.replace({"recovery.fouling": "110%"})
    assert state["steam_flow"] == pytest.approx(0.95 * msf.solve(state.plant)["steam_flow"])


def test_the_present_is_in_the_sea_of_the_call(bay):
    sea = {"seawater_temperature": 25, "seawater_salinity": "90% of present"}
    state = msf.solve(bay, distillate_flow="97%", **sea)
    usual = msf.solve(bay, seawater_temperature=25, seawater_salinity=40.5)
    assert state["seawater_salinity"] == pytest.approx(40.5)
    assert state["distillate_flow"] == pytest.approx(0.97 * usual["distillate_flow"])


def test_a_sign_says_how_far_to_move(bay, now):
    state = msf.solve(bay, **{"operation.steam_flow": "-2%"})
    assert state["steam_flow"] == pytest.approx(0.98 * now["steam_flow"])
    assert msf.solve(bay, **{"heater.tube_count": "+10%"}).plant["heater.tube_count"] == 4510


def test_a_limit(bay, now):
    best = msf.optimize(bay, "distillate_flow", limits={"steam_flow": (None, "80%")})
    assert best["steam_flow"] == pytest.approx(0.8 * now["steam_flow"])


def test_a_list_of_cases(bay, now):
    table = msf.sweep(bay, [{"steam_flow": "97%"}, {"steam_flow": 85}], recycle_flow="99%")
    assert table["steam_flow"].tolist() == pytest.approx([0.97 * now["steam_flow"], 85])
    assert table["recycle_flow"].tolist() == pytest.approx([0.99 * now["recycle_flow"]] * 2)


@pytest.mark.slow
def test_a_change_is_a_share_of_the_value_before_it(bay, now):
    changes = [msf.Step("steam_flow", "98%", 20), msf.Step("steam_flow", "+1%", at=60)]
    steam = msf.simulate(bay, 100, changes, method="march")["steam_flow"] / now["steam_flow"]
    assert steam[[0, 40, 100]].tolist() == pytest.approx([1, 0.98, 0.98 * 1.01])
    with pytest.raises(msf.InputError, match="negative"):
        msf.simulate(bay, 100, msf.Step("steam_flow", by="-120%"))
    with pytest.raises(msf.InputError, match="it is 0 there"):
        msf.simulate(bay, 100, msf.Step("tempering_flow", by="10%"))


@pytest.mark.slow
def test_a_band_and_each_unit_of_a_station(bay, now):
    study = msf.flexibility(bay, {"circulation_flow": ("99%", "2%")}, samples=10)
    flow = 0.99 * now["circulation_flow"]
    assert tuple(study.disturbances["circulation_flow"]) == pytest.approx((flow, 0.02 * flow))
    units = {"a": bay, "b": bay.replace({"operation.top_brine_temperature": 105})}
    day = pd.DataFrame({"time": [0], "distillate_demand": [950]})
    plan = msf.dispatch(units, day, limits={"steam_flow": ("85%", None)})
    least = [0.85 * msf.solve(plant)["steam_flow"] for plant in units.values()]
    assert plan.table["steam_flow"].tolist() == pytest.approx(least, rel=1e-5)


def test_on_the_command_line(cli, now):
    summary = json.loads(cli("solve", "bay20", "--set", "steam_flow=75%", "--json")[1])["summary"]
    assert summary["steam_flow"] == pytest.approx(0.75 * now["steam_flow"])


@pytest.mark.parametrize(
    ("held", "message"),
    [
        ({"top_brine_temperature": "90%"}, "share of a temperature"),
        ({"tempering_flow": "90%"}, "is 0 at present"),
        ({"gate_height": "90%"}, "Each stage has its own"),
        ({"steam_flw": "90%"}, "Did you mean steam_flow"),
    ],
)
def test_a_share_of_nothing_is_refused(bay, held, message):
    with pytest.raises(msf.InputError, match=message):
        msf.solve(bay, **held)
