"""Calibration on synthetic readings, whose fouling and faults are known."""

import json
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import least_squares
from synthetic_readings import SENSORS, true_states, with_noise

import msf_pyomo as msf
from msf_pyomo.plant.loading import shipped

TRUTH = {"heater.fouling": 0.25, "recovery.fouling": 0.16, "rejection.fouling": 0.06}
INPUTS = [
    *("seawater_temperature", "seawater_flow", "reject_flow", "recycle_flow"),
    "top_brine_temperature",
]
FEW = [*INPUTS, "steam_flow", "distillate_flow", "steam_temperature", "bottom_brine_temperature"]


@pytest.fixture(scope="module")
def states(rosso):
    return true_states(rosso.replace(TRUTH), 24)


@pytest.fixture
def readings(states):
    return with_noise(states, seed=99)


def misses(result, truth=TRUTH):
    """Each determined parameter's distance from the truth, in standard errors."""
    table = result.parameters
    return ((table["value"] - table.index.map(truth)) / table["standard_error"]).dropna()


@pytest.mark.slow
def test_noiseless_readings_give_the_fouling_back(rosso, states):
    result = msf.calibrate(rosso, states[:5])
    assert result.parameters["value"].to_dict() == pytest.approx(TRUTH, abs=2e-5)
    assert result.reduced_chi_square < 1e-6


@pytest.mark.slow
def test_standard_errors_are_the_scatter_of_repeated_fits(rosso, states):
    results = [msf.calibrate(rosso, with_noise(states[:8], seed)) for seed in range(25)]
    scores = np.array([misses(result) for result in results])
    assert np.abs(scores.mean(axis=0)).max() < 0.6
    assert scores.std(axis=0) == pytest.approx(1, abs=0.35)
    assert np.mean([result.reduced_chi_square for result in results]) == pytest.approx(1, abs=0.1)
    assert not any(result.suspect_sensors or result.suspect_rows for result in results)


@pytest.mark.slow
def test_the_fit_and_its_errors_are_scipys(rosso, readings):
    """SciPy fits the fouling and each row's true inputs, through `solve` alone."""
    table = readings[:2]
    errors = np.where(table.columns.str.endswith("temperature"), 0.3, 0.01 * table)

    def residuals(x):
        plant = rosso.replace(dict(zip(TRUTH, x[:3], strict=True)))
        solved = [
            msf.solve(plant, **dict(zip(INPUTS, row, strict=True))) for row in x[3:].reshape(2, -1)
        ]
        return ((table.to_numpy() - [[s[name] for name in table] for s in solved]) / errors).ravel()

    start = np.r_[list(TRUTH.values()), table[INPUTS].to_numpy().ravel()]
    other = least_squares(residuals, start, x_scale=start, diff_step=1e-5, ftol=1e-7)
    result = msf.calibrate(rosso, table)
    reduced = 2 * other.cost / (table.size - len(start))
    spread = np.sqrt(np.linalg.inv(other.jac.T @ other.jac).diagonal()[:3] * max(reduced, 1))
    assert result.parameters["value"].tolist() == pytest.approx(other.x[:3], abs=1e-4)
    assert result.parameters["standard_error"].tolist() == pytest.approx(spread, rel=0.01)
    assert result.reduced_chi_square == pytest.approx(reduced, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    "faults",
    [
        {"bottom_brine_temperature": lambda t: t["bottom_brine_temperature"] + 1.5},
        {"distillate_flow": lambda t: t["distillate_flow"] * 1.05},
        {"recycle_flow": lambda t: t["recycle_flow"].iloc[0]},
        {"steam_flow": lambda t: t["steam_flow"] * 3.6},
        {"distillate_flow": lambda t: t["distillate_flow"] * np.where(t.index > 15, 0.9, 1)},
        {
            "steam_flow": lambda t: t["steam_flow"] * 1.06,
            "reject_temperature": lambda t: t["reject_temperature"] - 2,
        },
    ],
    ids=["offset", "gain", "stuck input", "wrong unit", "fails midway", "two at once"],
)
def test_a_planted_bad_sensor_is_flagged_and_does_no_harm(rosso, readings, faults):
    result = msf.calibrate(rosso, readings.assign(**faults))
    assert set(result.suspect_sensors) == set(faults)
    assert result.suspect_rows == []
    assert len(misses(result)) == 3
    assert misses(result).abs().max() < 3


@pytest.mark.slow
def test_a_fault_that_few_sensors_cannot_place_widens_the_errors(rosso, readings):
    faulty = readings[FEW].assign(distillate_flow=readings["distillate_flow"] * 1.08)
    result = msf.calibrate(rosso, faulty)
    assert "distillate_flow" in result.suspect_sensors
    assert any("One of the sensors" in text for text in result.warnings)
    assert misses(result).abs().max() < 3


def test_an_offset_that_passes_for_fouling_is_within_the_systematic_error(rosso, states):
    result = msf.calibrate(
        rosso, states.assign(steam_temperature=states["steam_temperature"] + 0.3)
    )
    heater = result.parameters.loc["heater.fouling"]
    assert 0.5 < (heater["value"] - 0.25) / heater["systematic_error"] < 1
    assert any("rests on the sensor steam_temperature" in text for text in result.warnings)


def test_bad_rows_are_left_out_each_with_its_reason(rosso, readings, tmp_path):
    readings.loc[3, "distillate_flow"] *= 1.2
    readings.loc[5, "recycle_flow"] = np.nan
    readings.loc[7, "seawater_temperature"] = -9999
    readings.loc[9, "recycle_flow"] *= 10
    readings.loc[11, ["makeup_flow", "reject_temperature"]] = np.nan, -9999
    result = pickle.loads(pickle.dumps(msf.calibrate(rosso, readings)))
    assert (result.suspect_rows, list(result.left_out)) == ([3, 9], [3, 5, 7, 9])
    for row, words in {3: "distillate_flow", 5: "no reading", 7: "implausible"}.items():
        assert words in result.left_out[row]
    assert result.sensors["readings"][["steam_flow", "reject_temperature"]].tolist() == [20, 19]
    assert result.suspect_sensors == []
    assert misses(result).abs().max() < 3
    labels = result.plot(tmp_path / "fit.png").legends[0].get_texts()
    assert "suspect row" in [label.get_text() for label in labels]


def test_understated_errors_are_a_poor_fit_and_no_sensors_fault(rosso, states, readings):
    noisy = states + 3 * (readings - states)
    result = msf.calibrate(rosso, noisy)
    assert result.suspect_sensors == []
    assert any("fit is poor" in text for text in result.warnings)
    assert misses(result).abs().max() < 3
    stated = {f"sensors.{n}.relative_error": "3 %" for n in noisy if n.endswith("flow")}
    stated |= {f"sensors.{n.split('.')[-1]}.error": "0.9 K" for n in noisy if n.endswith("ure")}
    assert msf.calibrate(rosso, noisy, **stated).reduced_chi_square == pytest.approx(1, abs=0.25)


@pytest.mark.slow
def test_what_the_readings_cannot_determine_keeps_its_value(rosso, readings):
    result = msf.calibrate(rosso, readings[:10].drop(columns="steam_temperature"))
    assert result.undetermined == ["heater.fouling"]
    assert result.plant["heater.fouling"] == rosso["heater.fouling"]
    assert misses(result).abs().max() < 3
    twins = ["heater.fouling", "heater.heat_transfer_factor"]
    assert msf.calibrate(rosso, readings[:10], [*TRUTH, twins[1]]).undetermined == twins


def test_one_stage_can_be_fitted_beside_its_section(rosso):
    truth = {"recovery.fouling": 0.16, "stages.1.fouling": 0.5}
    states = true_states(rosso.replace(truth), 4, [*FEW, "stages.2.tube_temperature"])
    result = msf.calibrate(rosso, states, truth)
    assert {key: result.plant[key] for key in truth} == pytest.approx(truth, rel=0.02)


def test_the_reduced_model_and_a_parameter_at_its_bound(ali):
    truth = {"heater.fouling": 0.05, "recovery.fouling": 0.03, "rejection.fouling": 0.0}
    states = true_states(ali.replace(truth | {"rejection.heat_transfer_factor": 1.02}), 6)
    result = msf.calibrate(ali, states)
    assert misses(result, truth).abs().max() < 1
    assert any("rejection.fouling stops at its bound of 0" in text for text in result.warnings)


def test_an_unmeasured_input_must_be_held(rosso):
    state = msf.solve(rosso.replace(TRUTH))
    reading = {name: state[name] for name in FEW if name != "recycle_flow"} | {"tempering_flow": -1}
    with pytest.raises(msf.InputError, match="no readings of recycle_flow"):
        msf.calibrate(rosso, reading)
    result = msf.calibrate(rosso, reading, recycle_flow="6350 t/h")
    assert result.plant["recovery.fouling"] == pytest.approx(0.16, abs=1e-3)


def test_refusals(rosso, readings):
    with pytest.raises(msf.InputError, match=r"Did you mean recovery\.fouling"):
        msf.calibrate(rosso, readings, ["recovery.foulng"])
    with pytest.raises(msf.InputError, match="not a parameter"):
        msf.calibrate(rosso, readings, ["operation.recycle_flow"])
    with pytest.raises(msf.InputError, match="at most 2000"):
        msf.calibrate(rosso, readings.sample(2001, replace=True, random_state=0))
    with pytest.raises(msf.InputError, match=r"no row can be used.*at most 60 °C"):
        msf.calibrate(rosso, readings.assign(seawater_temperature=305))


def test_the_command_writes_the_plant_with_its_comments_and_units(cli, tmp_path, readings):
    original = shipped()["rosso16"].read_text("utf-8").replace("[heater]", "# Retubed\n[heater]")
    (tmp_path / "plant.toml").write_text(original)
    readings[:8].to_csv(tmp_path / "synthetic.csv", index=False, sep=";", decimal=",")
    words = ("calibrate", "plant.toml", "synthetic.csv", "--out", "plant.toml")
    assert "Wrote plant.toml" in cli(*words)[1]
    readings[8:14].to_csv(tmp_path / "synthetic.csv", index=False)
    status, out, _ = cli(*words, "--json")
    assert status == 0
    for key, own in json.loads(out)["parameters"].items():
        assert msf.load("plant.toml")[key] == pytest.approx(own["value"], rel=1e-4)
    written, learnt = (tmp_path / "plant.toml").read_text().split("\n[uncertainty.learnt]\n")
    assert 'source = "6 readings"' in learnt
    lines = zip(original.splitlines(), written.splitlines(), strict=True)
    changed = [new for old, new in lines if old != new]
    assert len(changed) == 3
    assert changed[0].endswith('kcal" # fitted to 6 readings, was "1.86e-4 h m2 K/kcal"; printed')


LEVELS = [f"stages.{j}.brine_level" for j in (1, 4, 8, 12)]


def planted(plant, truth, sensors):
    """Twelve noisy readings of a plant with other figures, on the same gates."""
    random, rows, true = np.random.default_rng(5), [], plant.replace(truth)
    for _ in range(12):
        top, sea = random.uniform(106, 110), random.uniform(26, 34)
        state = msf.solve(true, top_brine_temperature=top, seawater_temperature=sea)
        rows.append({name: state[name] for name in sensors})
    return with_noise(pd.DataFrame(rows), 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "truth",
    [
        {"stages.1-19.gate_drowning": 0.6, "recovery.non_equilibrium_factor": 1.4},
        {"recovery.heat_loss": 0.02, "rejection.demister_factor": 2.5},
    ],
    ids=["drowning and allowance", "losses"],
)
def test_planted_losses_are_found_beside_fouling_on_gates_that_stay(gulf, truth, tmp_path):
    truth = truth | {"recovery.fouling": 0.16}
    pressures = [f"stages.{j}.pressure" for j in (4, 12, 19)]
    trays = [f"stages.{j}.distillate_temperature" for j in (7, 15)]
    readings = planted(gulf, truth, [*SENSORS, *LEVELS, *pressures, *trays])
    fit = msf.calibrate(gulf, readings, list(truth))
    assert fit.undetermined == []
    errors = (fit.parameters["value"] - pd.Series(truth)) / fit.parameters["standard_error"]
    assert errors.abs().max() < 3
    fit.plant.save(tmp_path / "fitted.toml")
    gates = (
        msf.solve(own)["gate_height"][:19] for own in (msf.load(tmp_path / "fitted.toml"), gulf)
    )
    assert list(next(gates)) == pytest.approx(list(next(gates)), rel=1e-9)


@pytest.mark.slow
def test_drowning_that_the_readings_cannot_see_is_said_to_be_so(rosso):
    fit = msf.calibrate(
        rosso, true_states(rosso, 4), ["recovery.gate_drowning", "recovery.fouling"]
    )
    assert fit.undetermined == ["recovery.gate_drowning"]
    assert "recovery.gate_drowning" not in fit.plant
    assert "shows best in level readings" in " ".join(fit.warnings)


@pytest.mark.slow
def test_gates_sized_at_a_wrong_drowning_do_not_confirm_it(gulf):
    key = "stages.1-19.gate_drowning"
    built = gulf.replace({"design.gates": "resized", key: 0.65}).replace({"design.gates": "fixed"})
    fit = msf.calibrate(gulf, planted(built, {}, [*SENSORS, *LEVELS]), [key, "recovery.fouling"])
    assert fit.undetermined == [key]
    assert fit.suspect_sensors == []
    advised = re.search(r"contradict the gates.* write (0\.\d+) for it", " ".join(fit.warnings))
    assert float(advised[1]) == pytest.approx(0.65, abs=0.08)
