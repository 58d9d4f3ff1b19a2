"""Raw readings in time: their steady stretches, and fouling period by period."""

import json

import numpy as np
import pandas as pd
import pytest
from synthetic_readings import CLEANINGS, fouling_at, raw_history

import msf_pyomo as msf
from msf_pyomo.studies.common.steadiness import steadiness

DAYS, START = 12, pd.Timestamp("2025-01-01", tz="UTC")


@pytest.fixture(scope="module")
def history(rosso):
    return raw_history(rosso, DAYS)


def share(times):
    return np.asarray((times - START) / pd.Timedelta(days=DAYS))


def verdicts(plant, course, noise, seed=0):
    """Whether each half hour of one thermometer, read every minute, is steady."""
    read = course + noise * np.random.default_rng(seed).standard_normal(len(course))
    values = pd.DataFrame({"top_brine_temperature": read})
    return steadiness(plant, 60.0 * np.arange(len(read)), values, 1800.0).excess[30:] <= 1


@pytest.mark.parametrize("noise", [0, 0.02, 0.3, 0.7])
def test_noise_alone_is_steady(rosso, noise):
    assert verdicts(rosso, np.full(3000, 90.0), noise).mean() > 0.98


def test_a_drift_shows_as_soon_as_the_noise_lets_it(rosso):
    course = 90 + 0.4 * np.arange(600) / 30
    assert not verdicts(rosso, course, 0.02).any()
    assert verdicts(rosso, course, 0.5).mean() > 0.9
    assert not verdicts(rosso, 10 * course - 810, 0.5).any()


def test_a_step_shows_in_its_first_reading_and_until_it_has_left_the_window(rosso):
    steady = verdicts(rosso, 90 + 2.0 * (np.arange(200) >= 100), 0.1)
    assert np.flatnonzero(~steady).tolist() == list(range(70, 99))


def test_a_value_that_the_historian_repeats_is_not_taken_for_a_quiet_sensor(rosso):
    held = np.repeat(np.random.default_rng(1).normal(90, 0.3, 300), 10)
    assert verdicts(rosso, held, 0).mean() > 0.95


@pytest.mark.slow
def test_a_ramp_is_warned_of_and_a_window_fits_around_it(rosso, history):
    ramp = msf.calibrate(rosso, history[470:510])
    assert ramp.warnings[0].startswith("The readings are not steady")
    assert "not steady" not in " ".join(msf.calibrate(rosso, history[300:340]).warnings)
    fit = msf.calibrate(rosso, history[400:640], window="20 min")
    true = fouling_at(np.array([520 / (1440 * DAYS)])).iloc[0]
    assert ((fit.parameters["value"] - true).abs() < fit.parameters["standard_error"]).all()
    assert fit.suspect_sensors == []
    assert not [row for row in fit.residuals.index if 475 < row < 525]


@pytest.mark.slow
def test_a_plant_that_is_mostly_down_is_fitted_where_it_runs(rosso, history):
    day = history[:1440].copy()
    day.loc[400:, day.columns.str.endswith("flow")] = 0.0
    assert msf.calibrate(rosso, day, window="1 h").undetermined == []


@pytest.mark.slow
def test_fouling_is_followed_through_its_cleanings(rosso, history, tmp_path):
    trend = msf.calibrate(rosso, history, window="2 h", by="1 d")
    table = trend.table
    assert len(table) in (DAYS, DAYS + 1, DAYS + 2)
    for key, true in fouling_at(share(table.index)).items():
        assert (np.abs(table[key] - true.to_numpy()) < 2 * table[f"{key}.standard_error"]).all()
    found = trend.cleanings
    assert (share(found["after"]) < CLEANINGS).all() and (share(found["before"]) > CLEANINGS).all()
    assert set(found["keys"]) == {"heater.fouling recovery.fouling"}
    assert trend.plant["heater.fouling"] == pytest.approx(table["heater.fouling"].iloc[-1], 1e-4)
    assert len(json.loads(json.dumps(trend.to_dict()))["table"]) == len(table)
    lines = [line.get_label() for line in trend.plot(tmp_path / "trend.png").axes[0].lines]
    assert lines.count("cleaning") == 2


@pytest.mark.slow
def test_a_period_with_no_fit_keeps_its_row_and_the_rest(cli, history):
    broken = history[: 3 * 1440].copy()
    broken.loc[1300:3000, "recycle_flow"] = np.nan
    broken.to_csv("raw.csv", index=False)
    words = "calibrate", "rosso16", "raw.csv", "--window", "2 h", "--by", "1 d", "--out", "t.csv"
    status, out, _ = cli(*words)
    assert status == 0 and "1 of the 3 periods have no fit" in out
    assert pd.read_csv("t.csv")["heater.fouling"].isna().tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("rows", "arguments", "cause"),
    [
        (slice(None, None, 60), {"window": "30 min"}, "4 rows or more.*steps of 60 min"),
        (slice(470, 530), {"window": "50 min"}, "no stretch of 50 min is steady. .* moves most"),
        (slice(None), {}, "at most 2000.*window"),
        (slice(9), {"window": "1 d", "by": "1 h"}, "longer than by"),
        (slice(9), {"window": "1 kg"}, "window.*is not a time"),
    ],
)
@pytest.mark.slow
def test_refusals(rosso, history, rows, arguments, cause):
    with pytest.raises(msf.InputError, match=cause):
        msf.calibrate(rosso, history[rows], **arguments)
    with pytest.raises(msf.InputError, match="by needs the time"):
        msf.calibrate(rosso, history[:9].drop(columns="time"), by="1 d")
