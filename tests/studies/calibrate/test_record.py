"""Sensors judged over a whole record, and a plant that changes at its end."""

import numpy as np
import pandas as pd
import pytest
from synthetic_readings import METERED, fouling_record, with_bias

import msf_pyomo as msf

pytestmark = pytest.mark.slow


def hourly(states, counts, offsets, seed):
    rows = [
        state.summary[list(METERED)]
        for state, n in zip(states, counts, strict=True)
        for _ in range(n)
    ]
    offset = np.array([offsets.get(name, 0.0) for name in METERED])
    table = with_bias(pd.DataFrame(rows).reset_index(drop=True), offset, seed)
    return table.assign(time=pd.date_range("2026-03-01", periods=len(table), freq="h"))


@pytest.fixture(scope="module")
def two_loads(bay):
    return msf.solve(bay, top_brine_temperature=102, circulation_flow="90%"), msf.solve(bay)


def test_a_meters_small_bias_blames_nothing_and_is_no_cleaning(bay, two_loads):
    trend = msf.calibrate(bay, hourly(two_loads, (24, 24), {"circulation_flow": 1.5}, 0), by="1 d")
    assert trend.cleanings.empty and set(trend.table["suspect_sensors"]) == {""}


def test_a_large_bias_is_judged_alike_in_every_period(bay, two_loads):
    trend = msf.calibrate(bay, hourly(two_loads, (12, 12), {"distillate_flow": 4.5}, 0), by="12 h")
    (suspects,) = set(trend.table["suspect_sensors"])
    assert "distillate_flow" in suspects and trend.cleanings.empty


@pytest.mark.parametrize("by", [None, "2 d"])
def test_a_cleaning_two_readings_before_the_end_is_told(bay, by):
    states = [msf.solve(bay.replace({"recovery.fouling": value})) for value in (0.2, 0.1)]
    result = msf.calibrate(bay, hourly(states, (22, 2), {}, 0), by=by)
    assert "2026-03-01 22:00:00, contradict the fit: the plant has changed" in result.warnings[0]
    assert result.suspect_sensors == []


@pytest.mark.parametrize("seed", [1, 5])
def test_a_biased_meter_is_named_and_hides_no_cleaning(bay, seed):
    """No fit follows the fouling without both large meters. A make-up 90 % off fits as well."""
    record = fouling_record(bay, 36, (18,), 0.03 / 18)
    offsets = np.random.default_rng(seed).uniform(-1, 1, len(METERED))
    offsets *= np.where(record.columns.str.endswith("temperature"), 1, 2)
    trend = msf.calibrate(bay, with_bias(record, offsets, seed).reset_index(), by="6 d")
    assert list(trend.cleanings["before"]) == [record.index[18]]
    assert "distillate_flow" in trend.suspect_sensors
    assert np.nanmax(abs(trend.table["recovery.fouling"] - 0.135)) < 0.06


def test_a_meter_far_off_is_judged_by_the_record_and_hides_no_cleaning(bay):
    record = fouling_record(bay, 36, (18,), 0.03 / 18)
    offsets = np.where(record.columns == "distillate_flow", 8.0, 0.0)
    trend = msf.calibrate(bay, with_bias(record, offsets, 0).reset_index(), by="6 d")
    assert set(trend.table["suspect_sensors"]) == {"circulation_flow distillate_flow"}
    assert list(trend.cleanings["before"]) == [record.index[18]]
    assert trend.table["recovery.fouling"].isna().all()  # either meter gives another level


def test_a_thermometer_that_passes_for_a_meter_stays_suspect_and_the_plan_is_told(bay):
    record = fouling_record(bay, 36, (18,), 0.03 / 18)
    offsets = {"top_brine_temperature": 10.0, "circulation_flow": 1.5, "distillate_flow": -1.5}
    readings = with_bias(record, np.array([offsets.get(n, 0.0) for n in record]), 0)
    trend = msf.calibrate(bay, readings.reset_index(), by="6 d")
    assert all("top_brine_temperature" in names for names in trend.table["suspect_sensors"])
    assert "heater.fouling" in trend.undetermined
    plan = msf.plan_cleaning(bay, trend, cost=50_000, distillate_flow="11 MIGD")
    assert any("changes of heater.fouling, but not its level" in text for text in plan.warnings)
