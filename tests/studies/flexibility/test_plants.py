"""The flexibility study on plants, against `solve`, and its command."""

import json
import math
import pickle

import numpy as np
import pandas as pd
import pytest

import msf_pyomo as msf
from msf_pyomo.studies.flexibility import neighbourhood as assembly
from msf_pyomo.studies.flexibility.request import read_request

SEA = {"seawater_temperature": (30, 5)}


@pytest.fixture(scope="module")
def thomas():
    return msf.load("thomas18")


@pytest.fixture(scope="module")
def study(thomas):
    return msf.flexibility(thomas, samples=300)


@pytest.mark.slow
def test_thomas18_runs_at_the_printed_point(thomas):
    state = msf.solve(thomas)
    printed = {"blowdown": 0.35, "makeup": 0.42, "steam": 0.54, "tempering": 0.32}
    for valve, opening in (printed | {"recycle": 0.53, "seawater": 0.22}).items():
        assert state[f"{valve}_valve"] == pytest.approx(opening, abs=0.002)
    assert state["steam_temperature"] == pytest.approx(98.16, abs=0.05)  # 0.937 atm
    assert state.warnings == []


@pytest.mark.slow
def test_thomas18_can_be_optimised(thomas):
    best = msf.optimize(thomas, "operating_cost")
    assert best["operating_cost"] < 0.95 * best.current["operating_cost"]
    assert best["distillate_flow"] == pytest.approx(best.current["distillate_flow"])


@pytest.mark.slow
def test_the_tempering_valve_limits_thomas18(thomas, study):
    radius = study.indices["Iv"]
    assert 0.4 < radius < 0.6
    assert (study.limiting, study.failed, study.warnings) == ("tempering_valve", 0, [])
    assert msf.solve(thomas, **study.critical_point)["tempering_valve"] == pytest.approx(0.06)
    for side in np.linspace(-1, 1, 5):
        sea = {"seawater_temperature": 30 + 5 * radius}
        state = msf.solve(thomas, **sea, seawater_salinity=51.5 + 16.5 * radius * side)
        assert state["tempering_valve"] > 0.06 - 1e-7
    assert study.indices["Pc"] < study.indices["Pr"] < 0.92


@pytest.mark.slow
def test_each_sample_is_what_solve_finds(rosso):
    bands = {"reject_flow": (None, 1550), "recovery.fouling": (0.2, 0.2)}
    lifted = {"tube_velocity": (-math.inf, math.inf), "blowdown_salinity": (None, 75)}
    samples = msf.flexibility(rosso, bands, limits=lifted, samples=24).samples.head(24)
    assert set(samples["status"]) == {"ok", "infeasible"}
    for row in samples.to_dict("records"):
        try:
            state = msf.solve(rosso, **{name: row[name] for name in bands})
        except msf.InfeasibleError:
            assert row["status"] == "infeasible"
            continue
        assert (row["status"] == "ok") == (state["blowdown_salinity"] < 75)
        assert row["distillate_flow"] == pytest.approx(state["distillate_flow"], rel=1e-7)


def test_the_slopes_are_those_of_the_margins(thomas):
    bands = SEA | {"makeup_ratio": (None, 0.5), "steam_supply_temperature": (None, 9)}
    region, _ = read_request(thomas, bands, None, None, {}).solve()
    point, steps = np.array([0.3, -0.5, 0.2]), 1e-3 * np.eye(3)
    differences = region.judge(point + steps).margins - region.judge(point - steps).margins
    assert region.slopes(point) == pytest.approx(differences.T / 2e-3, abs=1e-4)


def test_a_plant_limit_is_a_constraint(thomas):
    study = msf.flexibility(thomas, limits={"blowdown_salinity": (None, 70)}, samples=8)
    assert study.limiting == "blowdown_salinity"
    assert study.indices["Iv"] == pytest.approx((70 * 3.6 / 4.6 - 51.5) / 16.5, abs=1e-5)


def test_without_bands_the_set_point_of_the_intake_is_the_limit(thomas):
    study = msf.flexibility(thomas, SEA, {}, samples=256)
    assert study.indices["Iv"] == pytest.approx(0.6, abs=1e-5)
    assert study.indices["Pr"] == pytest.approx(0.92, abs=0.005)


@pytest.mark.slow
def test_a_falling_steam_supply_meets_the_condensing_temperature(thomas):
    bands = SEA | {"makeup_ratio": (None, 0.5), "steam_supply_temperature": (100, 10)}
    study = msf.flexibility(thomas, bands, samples=8)
    assert study.limiting == "steam_supply_margin"
    steam = msf.solve(thomas, **study.critical_point)["steam_temperature"]
    assert steam == pytest.approx(study.critical_point["steam_supply_temperature"], abs=1e-5)


def test_a_solver_failure_is_not_taken_as_inoperable(thomas, monkeypatch):
    solve = assembly.broyden.solve_many

    def unreliable(residuals, inverse, start):
        solved = solve(residuals, inverse, start)
        solved[7::50] = np.nan
        return solved

    def fail(*arguments, **named):
        raise msf.SolverError("No steady state was found.")

    sound = msf.flexibility(thomas, SEA, samples=50)
    monkeypatch.setattr(assembly.broyden, "solve_many", unreliable)
    rescued = msf.flexibility(thomas, SEA, samples=50)
    pd.testing.assert_frame_equal(rescued.samples, sound.samples, rtol=1e-6)
    monkeypatch.setattr(assembly, "step_to", lambda *arguments: None)
    monkeypatch.setattr(assembly, "find_steady", fail)
    study = msf.flexibility(thomas, SEA, samples=50)
    assert list(study.samples.index[study.samples["status"] == "failed"]) == [7, 57]
    assert study.indices["Iv"] == pytest.approx(sound.indices["Iv"])
    assert "2 of 100 samples failed" in study.warnings[0]


def test_what_if_resizes_a_valve_and_an_area(thomas):
    study = pickle.loads(pickle.dumps(msf.flexibility(thomas, SEA, samples=8)))
    cases = {"tempering_valve.capacity": "12000 t/h"}, {"rejection.area": 4200}
    table = study.what_if(*cases)
    assert table["Iv"].nunique() == 3
    for case, radius in zip(cases, table["Iv"].iloc[1:], strict=True):
        state = msf.solve(thomas.replace(case), seawater_temperature=30 + 5 * radius)
        assert state["tempering_valve"] == pytest.approx(0.06)
    with pytest.raises(msf.InputError, match="keeps the bands"):
        study.what_if({"flexibility.outputs.steam_valve.half_band": 0.1})


@pytest.mark.slow
def test_workers_change_nothing(thomas, study):
    shared = msf.flexibility(thomas, samples=300, workers=2)
    pd.testing.assert_frame_equal(shared.samples, study.samples, check_exact=True)


def test_bands_survive_a_plant_file(thomas, tmp_path):
    band = {"flexibility.disturbances.seawater_temperature": {"nominal": 29, "half_band": "9 degF"}}
    fouling = {"flexibility.disturbances.recovery.fouling.half_band": 0.05}
    thomas.replace(band | fouling).save(tmp_path / "plant.toml")
    plant = msf.load(tmp_path / "plant.toml")
    bands = read_request(plant, None, None, None, {}).disturbances
    assert bands["seawater_temperature"] == pytest.approx((29, 5))
    assert bands["recovery.fouling"] == pytest.approx((0.12, 0.05))
    moved = read_request(plant, None, None, None, {"seawater_temperature": 28}).disturbances
    assert moved["seawater_temperature"] == pytest.approx((28, 5))
    with pytest.raises(msf.InputError, match="half_band is missing"):
        thomas.replace({"flexibility.outputs.steam_flow.nominal": 40})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"disturbances": {"seawater_temp": (30, 5)}}, "Did you mean seawater_temperature"),
        ({"disturbances": {"fouling": (0.1, 0.1)}}, "Did you mean .*fouling"),
        ({"disturbances": {"reject_temperature": (40, 1)}}, "not an input"),
        ({"disturbances": {"recovery.stages": (15, 1)}}, "vary smoothly"),
        ({"disturbances": {"steam_flow": (None, 5)}}, "does not hold it"),
        ({"disturbances": {"recovery.fouling": (0.1, 0.2)}}, "outside its physical range"),
        ({"disturbances": {"seawater_temperature": (30, "0 K")}}, "zero width"),
        ({"disturbances": SEA, "seawater_temperature": 28}, "cannot also be held"),
        ({"outputs": {"steam_valv": (0.5, 0.4)}}, "Did you mean steam_valve"),
        ({"outputs": {"steam_flow": (40, "5 m")}}, "not a mass flow"),
    ],
)
def test_bad_input_is_refused(thomas, arguments, message):
    with pytest.raises(msf.InputError, match=message):
        msf.flexibility(thomas, **arguments)


@pytest.mark.slow
def test_the_command_prints_one_document(cli, study, tmp_path):
    words = ["--samples", 20, "--what-if", "tube_inlet_temperature=29", "--plot", "region.png"]
    status, out, _ = cli("flexibility", "thomas18", *words, "--json")
    document = json.loads(out)
    assert (status, document["limiting"]) == (0, "tempering_valve")
    assert document["indices"]["Iv"] == pytest.approx(study.indices["Iv"])
    assert [case["status"] for case in document["what_if"]] == ["ok", "infeasible"]
    assert (tmp_path / "region.png").exists()


def test_the_command_prints_a_table(cli):
    bands = ["--disturbance", "seawater_temperature=:5 K", "--output", "steam_valve=:0.4"]
    words = [*bands, "--samples", 20, "--what-if", "tube_inlet_temperature=34"]
    status, out, _ = cli("flexibility", "thomas18", *words)
    assert status == 0
    assert "Iv     0.6000" in out
    assert "tube_inlet_temperature=34  0.800" in out


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        (["rosso16"], 2, "nothing to disturb"),
        (["thomas18", "--disturbance", "seawater_temperature=30"], 2, "NOMINAL:HALF_BAND"),
        (["thomas18", "--disturbance", "recycle_flow=14000:500 t/h"], 2, "unit on both"),
        (["thomas18", "--what-if", "recovery.are=5"], 2, "Did you mean recovery.area"),
        (["thomas18", "--samples", "many"], 2, "whole number"),
        (["thomas18", "--set", "seawater_temperature=32.8"], 3, "tempering_valve below 0.06"),
        (["thomas18", "--set", "seawater_temperature=35"], 3, "nominal point is not operable"),
    ],
)
def test_the_command_explains_a_refusal(cli, words, status, message):
    code, out, error = cli("flexibility", *words)
    assert (code, out) == (status, "")
    assert message in error
