"""Any square specification, and design optima."""

import json
import math

import pytest
from fluids.friction import Colebrook

import msf_pyomo as msf
from msf_pyomo.properties import Sharqawy, films


def again(state, tmp_path):
    state.plant.save(tmp_path / "sized.toml")
    return msf.solve(msf.load(tmp_path / "sized.toml"))


@pytest.mark.parametrize(
    ("free", "held"),
    [
        (["recovery.area"], {"performance_ratio": 8.0}),
        (["recovery.tube_length"], {"performance_ratio": 7.6, "seawater_temperature": 31}),
        (["heater.area"], {"steam_temperature": 119}),
        (["stages.3-5.fouling"], {"performance_ratio": 7.25}),
        (
            ["heater.tube_wall", "rejection.area"],
            {"steam_pressure": 225, "distillate_flow": 632, "top_brine_temperature": 110},
        ),
    ],
)
def test_a_sized_plant_saved_and_loaded_gives_what_it_was_sized_for(gulf, free, held, tmp_path):
    state = msf.solve(gulf, free=free, **held)
    loaded = again(state, tmp_path)
    assert {name: loaded[name] for name in held} == pytest.approx(held, rel=1e-7)
    assert loaded["top_brine_temperature"] == pytest.approx(110)
    assert dict(state.sizes) == pytest.approx({key: loaded.plant[key] for key in free})
    assert loaded["gate_height"][:-1].tolist() == pytest.approx(
        msf.solve(gulf)["gate_height"][:-1].tolist()
    )


def test_a_longer_tube_has_more_area_only_where_the_tubes_are_counted(gulf, rosso):
    for plant, ratio, is_counted in ((gulf, 7.6, True), (rosso, 6.55, False)):
        state = msf.solve(plant, free=["recovery.tube_length"], performance_ratio=ratio)
        speeds = [own["stages.1.tube_velocity"] for own in (state, msf.solve(plant))]
        assert (speeds[0] == pytest.approx(speeds[1], rel=0.005)) == is_counted


@pytest.mark.parametrize(
    ("free", "held"),
    [
        ("recycle_flow", {"distillate_flow": 600, "top_brine_temperature": 109}),
        ("seawater_flow", {"bottom_brine_temperature": 43}),
    ],
)
def test_an_input_is_found_for_another_hold(gulf, free, held):
    state = msf.solve(gulf, free=[free], **held)
    assert state.plant is gulf and state.sizes.empty
    plain = msf.solve(gulf, **state.inputs)
    assert {name: plain[name] for name in held} == pytest.approx(held, rel=1e-8)


@pytest.mark.parametrize(
    ("free", "held", "message"),
    [
        (["recovery.area"], {}, "recovery.area free and nothing held.*under-determined by 1"),
        (["recovery.area"], {"performance_ratio": 8, "scale_index": 0.2}, "over-determined by 1"),
        (["costs.steam_price"], {"performance_ratio": 8}, "steam_price cannot be found from perf"),
        (
            ["recovery.area"],
            {"concentration_ratio": 1.4, "blowdown_salinity": 63},
            "fix each other",
        ),
        (["recovery.stages"], {"performance_ratio": 8}, "Sweep over it"),
        (["recovery.tube_count"], {"performance_ratio": 8}, "Free the area"),
        (["recovery.aera"], {"performance_ratio": 8}, "Did you mean recovery.area"),
        (["recycle_flow"], {"recycle_flow": 5000}, "both held and free"),
        (["rates.steam_flow"], {"performance_ratio": 8}, "not a parameter"),
    ],
)
def test_a_specification_that_is_not_square_is_refused_by_name(gulf, free, held, message):
    with pytest.raises(msf.InputError, match=message):
        msf.solve(gulf, free=free, **held)


def test_a_size_that_cannot_be_had_says_how_far_it_got(rosso):
    with pytest.raises(msf.InfeasibleError, match="tube_length would exceed 200 m"):
        msf.solve(rosso, free=["recovery.tube_length"], performance_ratio=8)


@pytest.mark.slow
def test_a_design_optimum_beats_its_neighbours(gulf, tmp_path):
    plant = gulf.replace({"design.gates": "resized", "costs.pumping": "friction"})
    keys, load = ["recovery.area", "heater.area", "recovery.tube_length"], {"distillate_flow": 620}
    limits = {"recovery.tube_length": ("10 m", "18 m")}
    best = msf.optimize(plant, "water_cost", free=keys, limits=limits, **load)
    assert again(best, tmp_path)["water_cost"] == pytest.approx(best["water_cost"], rel=1e-8)
    assert best.comparison.loc["heater.area", "optimal"] == best.plant["heater.area"]
    assert "recovery tube length  " in repr(best) and best.plant[
        "recovery.tube_length"
    ] == pytest.approx(18)
    assert best["heater_tube_velocity"] == pytest.approx(1.5)
    for key, factor in (*((key, 0.97) for key in keys), (keys[0], 1.03)):
        other = best.plant.replace({key: factor * best.plant[key]})
        assert msf.optimize(other, "water_cost", **load)["water_cost"] > best["water_cost"]


def test_the_costs_are_what_their_formulas_say(gulf):
    keys = {"costs.pumping": "friction", "costs.turbine_efficiency": 0.85}
    state, plain = msf.solve(gulf, **keys), msf.solve(gulf)
    surface = math.pi * 0.03175 * (4100 * 11.5 + 17 * 4260 * 16 + 3 * 3460 * 14.5)
    assert plain["capital_cost"] * 365.25 * 86400 == pytest.approx(0.1 * 135 * surface)
    cost = plain["operating_cost"] + plain["capital_cost"]
    assert plain["water_cost"] == pytest.approx(cost / plain["distillate_flow"])
    assert state["forgone_power"] / (3.6 * state["distillate_flow"]) == pytest.approx(14, rel=0.1)
    more = state["forgone_power"] + state["pumping_power"] - plain["pumping_power"]
    assert state["operating_cost"] - plain["operating_cost"] == pytest.approx(more * 0.06 / 3600)
    shorter = msf.solve(gulf, **keys, **{"recovery.tube_length": 15})
    assert (
        shorter["pumping_power"]
        < state["pumping_power"]
        == pytest.approx(plain["pumping_power"], rel=0.2)
    )


def test_friction_agrees_with_colebrook():
    density, viscosity = Sharqawy().density(70, 60), films.viscosity(70, 60)
    heads = Colebrook(density * 2 * 0.03 / viscosity, 0) * 16 / 0.03 + 1.5
    drop = films.pressure_drop(Sharqawy(), 70, 60, 2, 0.03, 16)
    assert drop == pytest.approx(heads * density * 2 / 1e3, rel=0.01)


@pytest.mark.slow
def test_a_sweep_sizes_each_number_of_stages(gulf):
    table = msf.sweep(
        gulf, {"recovery.stages": [16, 17]}, free=["recovery.area"], performance_ratio=7.5
    )
    alone = msf.solve(gulf, free=["recovery.area"], performance_ratio=7.5)
    assert (
        table["recovery.area"][0]
        > table["recovery.area"][1]
        == pytest.approx(alone["recovery.area"])
    )


def test_a_sweep_of_a_shipped_plant_from_before_its_surface_had_a_price_resumes(gulf, tmp_path):
    over, out = {"seawater_temperature": [30, 31]}, tmp_path / "sweep.csv"
    before = msf.sweep(gulf.replace({"costs.surface_price": None}), over, out=out)
    assert msf.sweep(gulf, over, out=out).equals(before)


def test_the_command_sizes_and_saves(cli):
    words = "--free", "recovery.area", "--set", "performance_ratio=8", "--save-plant", "big.toml"
    area = json.loads(cli("solve", "gulf20", *words, "--json")[1])["sizes"]["recovery.area"]
    assert msf.load("big.toml")["recovery.area"] == pytest.approx(area)
    assert "in free too" in cli("optimize", "gulf20", "--limit", "heater.area=:5000")[2]
