"""Answers that once came out wrong with no word, each with its right value."""

import math

import applied
import pandas as pd
import pytest

import msf_pyomo as msf
from msf_pyomo.plant.limits import limits_in_force
from msf_pyomo.reporting.provenance import assumed_figures

slow = pytest.mark.slow
SENSORS = [*applied.DRIVEN[:4], "seawater_temperature", "steam_flow", "steam_temperature"]
SENSORS += ["bottom_brine_temperature", "reject_temperature", "distillate_flow"]


@slow
def test_no_limit_lifts_the_steam_supply(gulf):
    limits = {"steam_temperature": (None, 125)}
    best = msf.optimize(gulf, "distillate_flow", steam_supply_pressure=171, limits=limits)
    assert best.summary[["distillate_flow", "steam_pressure"]].tolist() == pytest.approx(
        [558.4, 171], abs=0.05
    )
    day = {"time [h]": [0, 8], "distillate_demand": 620, "steam_supply_pressure": [246, 171]}
    with pytest.raises(msf.InfeasibleError, match=r"period from 8 h\. The shortfall"):
        msf.dispatch([gulf], pd.DataFrame(day), limits=limits)
    with pytest.raises(msf.InputError, match="the most that the plant can give"):
        msf.optimize(gulf, limits={"steam_temperature": (130, 140)})


def test_nor_a_valves_travel_nor_a_limit_of_another_name(gulf):
    lifted = limits_in_force(msf.load("thomas18"), {"steam_valve": (None, math.inf)})
    assert lifted["steam_valve"][1] == 1
    assert limits_in_force(gulf, {"brine_salinity": (None, 80)})["blowdown_salinity"][1] == 70
    assert limits_in_force(gulf, {"blowdown_salinity": (None, 80)})["blowdown_salinity"][1] == 80
    only_most = msf.load("rosso16").replace({"limits.freeboard.max": 2})
    assert limits_in_force(only_most)["stages.1.freeboard"] == (0, 2)


def test_one_stages_limit_outranks_that_of_all_in_either_order(gulf):
    limits = {"stages.3.tube_velocity": (None, 2.0), "tube_velocity": (None, 2.5)}
    for asked in (limits, dict(reversed(limits.items()))):
        found = limits_in_force(gulf, asked)
        assert [found[f"stages.{j}.tube_velocity"][1] for j in (2, 3)] == [2.5, 2.0]


@slow
@pytest.mark.parametrize(
    ("key", "true"),
    [
        ("recovery.tube_length", 14.5),
        ("heater.tube_length", 10),
        ("recovery.tube_outer_diameter", 0.03),
    ],
)
def test_a_fitted_size_of_counted_tubes(gulf, key, true):
    states = [msf.solve(gulf, seawater_temperature=sea, **{key: true}) for sea in (28, 31, 34)]
    readings = pd.DataFrame([state.summary[SENSORS] for state in states], index=range(3))
    assert msf.calibrate(gulf, readings, [key]).plant[key] == pytest.approx(true, rel=1e-3)


@slow
def test_a_fit_that_stops_at_a_bound_is_poor(gulf):
    clean = msf.solve(gulf.replace({"recovery.fouling": 0, "rejection.fouling": 0}))
    names = "seawater_temperature top_brine_temperature steam_temperature bottom_brine_temperature"
    names += " seawater_flow makeup_flow circulation_flow steam_flow distillate_flow"
    row = {name: clean[name] for name in names.split()}
    fit = msf.calibrate(gulf, row | {"steam_flow": 0.9 * row["steam_flow"]})
    squares = ((fit.sensors["rms_residual"] / fit.sensors["error"]) ** 2).sum()
    assert squares > 28 and fit.reduced_chi_square == pytest.approx(squares / (9 - 5 - 3), rel=0.01)
    assert any("The fit is poor" in text for text in fit.warnings)


@slow
def test_the_heaters_velocity_is_warned_of_or_kept(gulf, bay):
    narrow = {"heater.tube_count": 3300, "heater.tube_length": 14.3}
    plant = gulf.replace(narrow)
    most = msf.optimize(plant, "distillate_flow")
    assert most["heater_tube_velocity"] == pytest.approx(2.80, abs=0.01)
    reading = msf.solve(plant).summary[[*applied.DRIVEN, "seawater_temperature"]]
    day = pd.DataFrame({"time": [0], "distillate_demand": [600]})
    for result in (
        *(most, msf.solve(plant), msf.linearize(plant), msf.simulate(plant, 40, method="march")),
        *(msf.setpoints(plant, reading), msf.dispatch(plant, day), msf.envelope(plant, points=5)),
        msf.flexibility(plant, {"seawater_temperature": (None, 1)}, samples=1),
    ):
        assert any("heater_tube_velocity is 2." in text for text in result.warnings), type(result)
    kept = msf.optimize(bay.replace({"heater.tube_count": 3700}), "distillate_flow")
    assert kept["heater_tube_velocity"] == pytest.approx(2.3)


@slow
def test_steam_that_reads_high_costs_its_forgone_power(gulf):
    plant = gulf.replace({"costs.turbine_efficiency": 0.85, "costs.steam_price": 0})
    now = msf.solve(plant)
    reading = {f"{name}_setpoint": now[name] for name in applied.DRIVEN[:4]}
    reading |= {"seawater_temperature": 32, "steam_flow": 1.03 * now["steam_flow"]}
    cost = msf.setpoints(plant, reading, "operating_cost").predicted.loc[
        "operating_cost", "present"
    ]
    more = 0.03 * now["forgone_power"] * plant["costs.electricity_price"]
    assert cost == pytest.approx(now["operating_cost"] + more, rel=1e-9)


@slow
def test_a_sized_plant_keeps_its_extensions_inputs(gulf, tmp_path):
    plant = gulf.extend(applied.scaled_fouling)
    sized = msf.solve(
        plant, free=["recovery.tube_length"], performance_ratio=7.5, scaling=1.5
    ).plant
    assert msf.solve(sized)["performance_ratio"] == pytest.approx(7.5)
    assert msf.solve(sized, **{"design.non_equilibrium": "helal"})["scaling"] == 1.5
    with pytest.warns(UserWarning, match="pass scaling=1.5"):
        sized.save(tmp_path / "sized.toml")


@slow
def test_a_slow_unit_is_short_in_the_period_that_it_cannot_reach(gulf):
    unit = gulf.replace({"rates.top_brine_temperature": "2 K/h"})
    day = pd.DataFrame({"time [h]": [0, 1, 2, 3], "distillate_demand": [400, 400, 640, 640]})
    with pytest.raises(msf.InfeasibleError, match=r"from 2 h\. The shortfall .* its fastest rate"):
        msf.dispatch([unit], day)


@slow
def test_the_seas_price_follows_the_production_that_is_kept(gulf):
    best, warmer = (
        msf.optimize(gulf, "operating_cost", seawater_temperature=t) for t in (32, 32.01)
    )
    slope = (warmer["operating_cost"] - best["operating_cost"]) / 0.01
    assert slope < 0 and best.held_prices["seawater_temperature"] == pytest.approx(slope, rel=0.01)


def test_every_figure_is_assumed_unless_it_is_marked_otherwise(mine, rosso):
    listed = {key for key, _, _ in assumed_figures(mine)}
    assert listed >= {"recovery.gate_drowning", "heater.gas_factor", "recovery.vent_fraction"}
    assert "heater.tube_count" in listed
    assert "costs.steam_price" in listed and "design.formulation" not in listed
    listed = {key for key, _, _ in assumed_figures(rosso)}
    assert "recovery.area" not in listed and "recovery.tube_outer_diameter" in listed


@slow
def test_a_calibrated_plant_keeps_its_extensions_input(gulf):
    plant = gulf.extend(applied.scaled_fouling)
    truth = msf.solve(plant, scaling=2)
    fit = msf.calibrate(
        plant,
        pd.DataFrame([dict(truth.summary[SENSORS])]),
        ["recovery.fouling"],
        scaling=2,
    )
    assert msf.solve(fit.plant)["steam_temperature"] == pytest.approx(
        truth["steam_temperature"], abs=0.01
    )


@slow
def test_a_fit_takes_a_wall_given_as_a_gauge_and_warns_of_the_heaters_velocity():
    plant = msf.load("bay20").replace({"heater.tube_count": 3300, "heater.tube_length": "125%"})
    truth = msf.solve(plant, **{"recovery.tube_wall": "1.1 mm"})
    sensors = [*SENSORS, "stages.1.tube_velocity"]
    fit = msf.calibrate(
        plant, pd.DataFrame([{name: truth[name] for name in sensors}]), ["recovery.tube_wall"]
    )
    assert fit.plant["recovery.tube_wall"] == pytest.approx(1.1e-3, rel=0.01)
    assert any(text.startswith("heater_tube_velocity is") for text in fit.warnings)


@slow
def test_a_heater_with_only_a_greatest_velocity_has_the_stages_least():
    plant = msf.load("bay20")
    (warning,) = msf.solve(plant, **{"heater.tube_count": 9000}).warnings
    assert "below the limit of 1.5 m/s" in warning
    best = msf.optimize(plant, "distillate_flow", free=["heater.area"])
    assert best["heater_tube_velocity"] >= 1.5 - 1e-6


@slow
def test_a_key_whose_name_ends_as_a_levels_does_can_be_disturbed():
    plant, key = msf.load("bay20"), "recovery.carry_over_level"
    row = msf.flexibility(plant, {key: (None, 0.1)}, samples=2).samples.iloc[0]
    assert row[key] != plant.get(key, 1.5) and abs(row[key] - plant.get(key, 1.5)) <= 0.1


@slow
@pytest.mark.parametrize(
    "column", [{"steam_supply_pressure": [246, 246, 140]}, {"steam_available": [100, 100, 50]}]
)
def test_a_unit_that_cannot_come_down_in_time_is_told_so(column):
    unit = msf.load("bay20").replace({"rates.top_brine_temperature": "2 K/h"})
    day = pd.DataFrame({"time [h]": [0, 1, 2], "distillate_demand": [620, 620, 500]} | column)
    with pytest.raises(msf.InfeasibleError, match=r"from 2 h.* rates?\b.* allow faster rates"):
        msf.dispatch([unit], day)
