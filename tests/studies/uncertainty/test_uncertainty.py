"""Deviations against plants that are really solved, and what calibration does to them."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from synthetic_readings import METERED, near_design, possible_truth, with_bias

import msf_pyomo as msf

pytestmark = pytest.mark.slow
RATIO, LEVEL = "performance_ratio", "stages.1.brine_level"


@pytest.fixture(scope="module")
def best(bay):
    return msf.optimize(bay, distillate_flow="11.5 MIGD")


@pytest.fixture(scope="module")
def spread(best):
    return msf.uncertainty(best)


@pytest.fixture(scope="module")
def truth(bay):
    return possible_truth(bay, 3)


@pytest.fixture(scope="module")
def readings(truth):
    return with_bias(near_design(truth, 6), np.resize([0.7, -0.7], len(METERED)), 0)


@pytest.fixture(scope="module")
def calibrated(bay, readings):
    return msf.calibrate(bay, readings).plant


def deviation(plant, name=RATIO):
    return msf.uncertainty(msf.solve(plant)).table.loc[name, "deviation"]


@pytest.mark.parametrize(
    "key", ["recovery.fouling", "recovery.brine_level", "recovery.gate_drowning"]
)
def test_a_figures_effect_is_that_on_a_plant_with_gates_of_its_own(bay, best, spread, key):
    step = 1e-4
    other = bay.replace({"design.gates": "resized"}).replace({key: bay[key] + step})
    other = other.replace({"design.gates": "fixed"})
    moved, now = msf.solve(other, **best.inputs), msf.solve(other)
    alone = msf.uncertainty(best, {key: 0.02})
    for name in (RATIO, LEVEL):
        slope = abs(moved[name] - best[name]) / step
        assert alone.table.loc[name, "deviation"] == pytest.approx(0.02 * slope, rel=0.01)
    slope = abs(moved[RATIO] - now[RATIO] - alone.gain["value"]) / step
    assert alone.gain["deviation"] == pytest.approx(0.02 * slope, rel=0.02)
    assert key in spread.contributions


def test_measured_gates_stay(bay):
    state = msf.solve(bay)
    measured = msf.solve(bay.with_gates(state["gate_height"]))
    only = {"recovery.discharge_coefficient": 0.03}
    sized, kept = (
        msf.uncertainty(it, only).table.loc[LEVEL, "deviation"] for it in (state, measured)
    )
    assert sized == 0 and kept > 0.03


def test_most_errors_cancel_in_the_gain_and_a_binding_limit_is_a_toss_up(bay, spread):
    assert spread.gain["deviation"] < 0.3 * spread.table.loc[RATIO, "deviation"]
    assert spread.contributions.loc[RATIO].sum() == pytest.approx(1)
    best = msf.optimize(bay, distillate_flow="11 MIGD")
    spread = msf.uncertainty(best)
    (bound, *_) = (limit for limit in best.active_limits if limit.stage)
    chances = spread.limits[spread.limits["side"] == bound.side]["chance"]
    assert chances[bound.name] == pytest.approx(0.5, abs=0.15)
    assert spread.instruments.index[0] == "steam_flow"


def test_samples_agree_where_the_slopes_serve_and_levels_are_flagged(best, spread):
    sampled = msf.uncertainty(best, samples=200).table
    assert not spread.table.loc[RATIO, "needs_samples"] and spread.table.loc[LEVEL, "needs_samples"]
    assert sampled.loc[RATIO, "deviation"] == pytest.approx(
        spread.table.loc[RATIO, "deviation"], rel=0.2
    )
    assert any("brine_level" in text and "samples" in text for text in spread.warnings)


def test_a_gain_that_is_not_sure_is_said_to_be(best):
    unsure = msf.uncertainty(best, {"recovery.non_equilibrium_factor": 5})
    assert unsure.gain["low"] < 0 and "is not sure" in unsure.warnings[0]


def test_the_plant_file_states_deviations(bay, tmp_path):
    keys = {"uncertainty.recovery.fouling": "10%", "uncertainty.recovery.brine_level": "certain"}
    bay.replace(keys).save(tmp_path / "stated.toml")
    figures = msf.uncertainty(msf.solve(msf.load(tmp_path / "stated.toml"))).to_dict()["figures"]
    assert (
        figures["recovery.fouling"] == pytest.approx(0.012)
        and "recovery.brine_level" not in figures
    )


def test_calibration_narrows_it_and_the_file_keeps_that(bay, truth, calibrated, tmp_path):
    calibrated.save(tmp_path / "today.toml")
    again = msf.load(tmp_path / "today.toml")
    assert again == calibrated
    spread = msf.uncertainty(msf.solve(again))
    row = spread.table.loc[RATIO]
    assert row["deviation"] < 0.5 * deviation(bay)
    assert row["low"] < msf.solve(truth)[RATIO] < row["high"]
    assert set(spread.instruments.index).isdisjoint(METERED)


def test_the_same_readings_twice_teach_no_more(calibrated, readings):
    twice = msf.calibrate(calibrated, readings).plant
    assert deviation(twice) == pytest.approx(deviation(calibrated), rel=0.05)


def test_a_figure_that_is_measured_later_narrows_the_rest(calibrated):
    measured = calibrated.replace({"uncertainty.recovery.brine_level": 0})
    assert deviation(measured, LEVEL) < 0.7 * deviation(calibrated, LEVEL)
    assert deviation(measured) < 1.1 * deviation(calibrated)


def test_a_figure_that_is_measured_later_leaves_the_readings_in_force(calibrated):
    key = "recovery.non_equilibrium_factor"
    read = msf.solve(calibrated)[RATIO]
    spread = msf.uncertainty(msf.solve(calibrated.replace({key: 0.3, f"uncertainty.{key}": 0})))
    low, high = spread.table.loc[RATIO, ["low", "high"]]
    assert low < read < high and "Calibrate again" in spread.warnings[0]


def test_a_deviation_that_is_stated_later_counts_as_if_it_were_before(bay, readings, calibrated):
    for share in (0.1, 0.8):
        stated = {"uncertainty.recovery.non_equilibrium_factor": share}
        early, late = msf.calibrate(bay.replace(stated), readings).plant, calibrated.replace(stated)
        first, second = (
            msf.uncertainty(msf.solve(it)).to_dict()["figures"] for it in (early, late)
        )
        assert second == pytest.approx(first, rel=0.01)


def test_a_ratio_that_no_uncertain_figure_affects_is_not_called_sure(best):
    spread = msf.uncertainty(best, {"costs.steam_price": "10%"})
    assert "not to say that it is exact" in spread.warnings[0]


def test_an_advice_has_its_gain_and_its_readings_narrow_it(bay):
    state = msf.solve(bay)
    row = {name: state[name] for name in METERED} | {"distillate_demand": state["distillate_flow"]}
    advice = msf.setpoints(bay, row)
    spread = msf.uncertainty(advice)
    assert advice.moves and spread.gain["value"] == pytest.approx(advice.gain)
    assert 0 < spread.gain["deviation"] < 0.3 * spread.table.loc[RATIO, "deviation"]
    assert spread.table.loc[RATIO, "deviation"] < 0.5 * deviation(bay)


def test_a_sweep_has_each_points_deviation_and_a_band(bay, best):
    table = msf.sweep(bay, {"distillate_flow": ["11 MIGD", "11.5 MIGD"]}, RATIO, uncertainty=True)
    held = {n: v for n, v in best.inputs.items() if n != "top_brine_temperature"}
    same = msf.solve(bay, distillate_flow="11.5 MIGD", **held)
    expected = msf.uncertainty(same).table.loc[RATIO, "deviation"]
    assert table[f"{RATIO}.deviation"].iloc[1] == pytest.approx(expected, rel=1e-4)
    (band, *_) = msf.plot_sweep(table, [RATIO]).axes[0].collections
    assert band.get_paths()[0].vertices[:, 1].min() == pytest.approx(
        table[RATIO].iloc[1] - 1.96 * expected, rel=1e-3
    )


def test_the_command_adds_it_to_the_page_and_the_document(cli, spread):
    words = ["optimize", "bay20", "--set", "distillate_flow=11.5 MIGD", "--uncertainty"]
    status, out, _ = cli(*words, "--json", "--out", "best.html")
    found = json.loads(out)
    assert status == 0 and found["uncertainty"]["table"][RATIO]["value"] == pytest.approx(
        found["summary"][RATIO]
    )
    assert f"± {spread.table.loc[RATIO, 'deviation']:.2f}" in Path("best.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ({"deviations": {"recovery.foulng": 0.02}}, "recovery.fouling"),
        ({"deviations": {"recovery.fouling": -1}}, "negative"),
        ({"deviations": {"recovery.stages": 1}}, "not a real number"),
        ({"deviations": {"limits.freeboard.min": 0.1}}, "not a parameter"),
        ({"deviations": {"steam_flow": 1}}, "cannot be uncertain"),
        ({"samples": 3}, "whole number"),
        ({"quantity": "ratio"}, "unknown quantity"),
    ],
)
def test_refusals(best, arguments, text):
    with pytest.raises(msf.InputError, match=re.escape(text)):
        msf.uncertainty(best, **arguments)
