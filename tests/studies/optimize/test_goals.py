"""`minimize` and `maximize`, for any quantity."""

import json

import pytest

import msf_pyomo as msf

LOAD = {"distillate_flow": 560}


def test_the_named_objectives_are_special_cases(gulf):
    named, general = (
        msf.optimize(gulf, **LOAD),
        msf.optimize(gulf, maximize="performance_ratio", **LOAD),
    )
    assert named.to_dict() == general.to_dict()


@pytest.mark.parametrize(
    "name", ["top_brine_temperature", "pumping_power", "scale_index", "stages.3.brine_level"]
)
def test_the_least_and_the_most_are_the_ends_of_what_can_be_held(gulf, name):
    least = msf.optimize(gulf, minimize=name, **LOAD)[name]
    most = msf.optimize(gulf, maximize=name, limits={"seawater_flow": (None, 6000)}, **LOAD)[name]
    assert least < msf.optimize(gulf, **LOAD)[name] <= most + 1e-6
    step = 0.01 * (most - least)
    msf.optimize(gulf, limits={name: (None, least + step)}, **LOAD)
    with pytest.raises(msf.InfeasibleError):
        msf.optimize(gulf, limits={name: (None, least - step)}, **LOAD)


def test_an_objective_that_starts_at_zero_is_found(gulf):
    limits = {"tube_inlet_temperature": (33, None)}
    best = msf.optimize(
        gulf, minimize="tempering_flow", free=["tempering_flow"], limits=limits, **LOAD
    )
    assert best["tube_inlet_temperature"] == pytest.approx(33) and best["tempering_flow"] > 0


def test_the_least_of_anything_keeps_production_up_but_the_least_water(gulf):
    now = msf.solve(gulf)["distillate_flow"]
    coolest = msf.optimize(gulf, minimize="top_brine_temperature")
    assert coolest["distillate_flow"] == pytest.approx(now) and "is kept" in coolest.warnings[0]
    assert msf.optimize(gulf, minimize="distillate_flow")["distillate_flow"] < 0.7 * now


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"minimize": "steam_flow", "maximize": "distillate_flow"}, "only one"),
        ({"objective": "steam_flow", "minimize": "scale_index"}, "only one"),
        ({"minimize": "brine_level"}, "such as stages.1.brine_level"),
        ({"minimize": "seawater_temperature"}, "is held"),
        ({"maximize": "stages.2.gate_height"}, "is held"),
        ({"minimize": "tbt"}, "Did you mean top_brine_temperature"),
        ({"objective": "scale_index"}, "name it in minimize or maximize"),
    ],
)
def test_a_goal_that_cannot_be_sought_is_refused(gulf, asked, message):
    with pytest.raises(msf.InputError, match=message):
        msf.optimize(gulf, **asked)


def test_sweeps_set_points_and_commands_take_them(gulf, cli, tmp_path):
    name = "stages.3.brine_level"
    least = msf.optimize(gulf, minimize=name, **LOAD)[name]
    _, out, _ = cli(
        "optimize", "gulf20", "--minimize", name, "--set", "distillate_flow=560", "--json"
    )
    assert json.loads(out)["stages"][2]["brine_level"] == pytest.approx(least)
    words = "sweep", "gulf20", "--over", "distillate_flow=560,570", "--out", "a.csv", "--json"
    assert json.loads(cli(*words, "--minimize", name)[1])["points"][0][name] == pytest.approx(least)
    assert "another sweep" in cli(*words, "--maximize", name)[2]
    names = "top_brine_temperature recycle_flow seawater_flow reject_flow seawater_temperature"
    now = msf.solve(gulf, top_brine_temperature=106).summary[names.split()]
    now.to_frame().T.to_csv(tmp_path / "now.csv", index=False)
    advice = json.loads(
        cli("setpoints", "gulf20", "now.csv", "--minimize", "pumping_power", "--json")[1]
    )
    power = advice["predicted"]["pumping_power"]
    assert advice["gain"] == pytest.approx(power["present"] - power["new"]) and advice["gain"] > 0


def test_steam_available_below_the_least_steam_is_named(gulf):
    names = "top_brine_temperature recycle_flow seawater_flow reject_flow seawater_temperature"
    now = msf.solve(gulf).summary[names.split()].to_dict() | {"steam_available": 60}
    advice = msf.setpoints(gulf, now, limits={"steam_flow": (70, None)})
    assert (
        advice.cause == "infeasible"
        and "216 t/h, below the least steam_flow of 252" in advice.reason
    )
