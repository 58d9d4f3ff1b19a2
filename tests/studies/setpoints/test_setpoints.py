"""Advice is checked against `solve` and `optimize`, which know nothing of readings or moves."""

import datetime as dt
import json
import math
import pickle
import subprocess
import sys

import pandas as pd
import pytest

import msf_pyomo as msf

LOOPS = ("top_brine_temperature", "recycle_flow", "seawater_flow", "reject_flow")
NOW = {
    "seawater_temperature": 32.0,
    "top_brine_temperature": 91.0,
    "recycle_flow": 1700.0,
    "seawater_flow": 3100.0,
    "reject_flow": 1500.0,
}


@pytest.fixture(scope="module")
def built(rosso):
    return rosso.replace({"design.gates": "fixed"})


def ago(minutes):
    return dt.datetime.now(dt.UTC) - dt.timedelta(minutes=minutes)


def applied(reading, advice):
    return reading | {name: advice[name] for name in LOOPS}


def unlimited(plant):
    return plant.replace({key: None for key in plant if key.startswith("setpoints.max_move")})


def test_a_step_is_a_steady_state_within_every_limit_and_gains_what_it_says(rosso, built):
    advice = msf.setpoints(rosso, NOW)
    before, after = msf.solve(built, **NOW), msf.solve(built, **applied(NOW, advice))
    assert (advice.status, advice.cause, advice.reason) == ("ok", "", "")
    assert not [text for text in after.warnings if "limit" in text]
    for name, value in advice.setpoints.items():
        assert value == pytest.approx(after[name], abs=1e-6)
        assert advice.present[name] == pytest.approx(before[name], abs=1e-6)
    for name in LOOPS:
        share = abs(advice[name] - NOW[name]) / rosso[f"setpoints.max_move.{name}"]
        assert share <= 1 + 1e-9
        assert (share > 0.999) == (name in advice.limited_moves)
    assert advice.limited_moves
    assert after["distillate_flow"] == pytest.approx(before["distillate_flow"])
    assert advice.gain == pytest.approx(after["performance_ratio"] - before["performance_ratio"])
    assert advice.gain > 0.05


def test_every_loop_that_ali_lists_gets_a_set_point(ali):
    state = msf.solve(ali)
    advice = msf.setpoints(ali, {name: state[name] for name in NOW})
    listed = {*LOOPS, "steam_temperature", "last_brine_level", "last_distillate_level"}
    assert advice.status == "ok"
    assert listed <= set(advice.setpoints.index)


@pytest.mark.slow
def test_a_once_through_plant_has_no_recycle_or_reject_loop():
    plant = msf.load("once-through")
    reading = {"seawater_temperature": 28, "top_brine_temperature": 91, "seawater_flow": 3333}
    advice = msf.setpoints(plant, reading)
    assert advice.gain > 0
    assert {"recycle_flow", "reject_flow"}.isdisjoint(advice.setpoints.index)


@pytest.mark.slow
def test_repeated_calls_ramp_to_a_far_demand_and_end_at_the_optimum(rosso, built):
    reading, steps = NOW | {"distillate_demand": 350.0}, []
    for _ in range(16):
        steps.append(msf.setpoints(rosso, reading))
        reading = applied(reading, steps[-1])
    assert {step.status for step in steps} == {"ok"}
    assert "reach only" in steps[0].reason
    first = steps[0].predicted.loc["distillate_flow"]
    assert first["present"] < first["new"] < 350
    best = msf.optimize(built, distillate_flow=350, seawater_temperature=32)
    assert steps[-1].predicted["new"]["performance_ratio"] == pytest.approx(
        best["performance_ratio"], rel=1e-5
    )
    assert steps[-1].limited_moves == []


def test_the_steam_available_is_used_as_well_as_it_can_be(rosso, built):
    advice = msf.setpoints(unlimited(rosso), NOW | {"steam_available": "130 t/h"})
    best = msf.optimize(built, steam_flow="130 t/h", seawater_temperature=32)
    assert advice.objective == "distillate_flow"
    assert advice.predicted["new"]["performance_ratio"] == pytest.approx(
        best["performance_ratio"], rel=1e-5
    )
    assert any("not limited" in text for text in advice.warnings)


def test_a_gain_in_steam_is_a_saving(rosso, built):
    advice = msf.setpoints(rosso, NOW, "steam_flow")
    saved = msf.solve(built, **NOW)["steam_flow"]
    saved -= msf.solve(built, **applied(NOW, advice))["steam_flow"]
    assert advice.gain == pytest.approx(saved)
    assert saved > 0


def test_moves_start_from_the_set_point_and_not_from_its_measurement(rosso):
    advice = msf.setpoints(
        rosso, NOW | {"top_brine_temperature_setpoint": 90.6, "distillate_demand": 350}
    )
    assert advice.present["top_brine_temperature"] == 90.6
    assert 90.6 < advice["top_brine_temperature"] <= 92.6


def test_what_is_not_free_stays_as_read_and_what_is_held_is_approached(rosso):
    advice = msf.setpoints(
        rosso, NOW | {"last_brine_level": 0.5, "distillate_demand": 330}, top_brine_temperature=100
    )
    assert advice["last_brine_level"] == pytest.approx(0.5)
    assert advice["top_brine_temperature"] == pytest.approx(93)
    assert "93 °C of the 100 °C wanted" in advice.reason


def test_the_steam_supply_read_caps_the_steam_temperature(rosso):
    advice = msf.setpoints(unlimited(rosso), NOW | {"steam_supply_temperature": 101})
    assert advice["steam_temperature"] == pytest.approx(101)


@pytest.mark.parametrize(
    ("change", "cause", "reason"),
    [
        ({"seawater_temperature": "Bad"}, "missing", "No reading of seawater_temperature"),
        ({"seawater_salinity": None}, "missing", "seawater_salinity"),
        ({"distillate_demand": math.nan}, "missing", "distillate_demand"),
        ({"reject_flow_setpoint": "I/O Timeout"}, "missing", "reject_flow_setpoint"),
        ({"time": ""}, "missing", "time"),
        ({"seawater_temperature": -9999}, "implausible", "at least -2 °C"),
        ({"seawater_temperature": 45}, "implausible", "at most 42 °C"),
        ({"seawater_flow": 1400}, "implausible", "must be above reject_flow"),
        ({"seawater_flow": 1600}, "implausible", "no steady state"),
        ({"distillate_flow": 150}, "implausible", "distillate_flow reads 540 t/h"),
        ({"stages.5.brine_temperature": 60}, "implausible", "stages.5.brine_temperature reads"),
        ({"time": "2020-01-01 00:00"}, "stale", "max_age is 15 min"),
        ({"time": "2200-01-01 00:00"}, "implausible", "in the future"),
        ({"distillate_demand": 900}, "infeasible", "Cannot make 3240 t/h"),
        ({"steam_available": 20}, "infeasible", "move limits allow no step"),
    ],
)
def test_hold_gives_the_reason_and_the_set_points_in_force(rosso, change, cause, reason):
    advice = msf.setpoints(rosso, NOW | change, **{"sensors.seawater_temperature.max": 42})
    assert (advice.status, advice.cause, advice.gain) == ("hold", cause, 0)
    assert reason in advice.reason
    assert advice["recycle_flow"] == NOW["recycle_flow"]
    assert advice["top_brine_temperature"] == NOW["top_brine_temperature"]
    assert math.isnan(advice["steam_temperature"])  # not read, so not known
    assert advice.predicted.empty


def test_a_set_point_in_force_is_never_taken_from_the_plant_file(rosso):
    advice = msf.setpoints(rosso, {k: v for k, v in NOW.items() if k != "recycle_flow"})
    assert (advice.cause, "recycle_flow" in advice.reason) == ("missing", True)


def test_a_set_point_more_than_one_move_beyond_its_limit_holds(rosso):
    advice = msf.setpoints(rosso, NOW, limits={"top_brine_temperature": (None, 88)})
    assert advice.cause == "infeasible"
    assert "91 °C, more than one move from its limit of 88 °C" in advice.reason


def test_a_failed_solve_holds_and_spoils_nothing(rosso, monkeypatch):
    from msf_pyomo.solver import ipopt

    with monkeypatch.context() as patch:
        patch.setitem(ipopt.QUIET, "max_wall_time", 1e-9)
        advice = msf.setpoints(rosso, NOW)
    assert (advice.status, advice.cause) == ("hold", "failed")
    assert msf.setpoints(rosso, NOW).status == "ok"


def test_a_mismatch_counts_the_errors_of_the_inputs(ali):
    """The blowdown is a small difference of large flows, each of which is known to 1 %."""
    state = msf.solve(ali)
    reading = {name: state[name] for name in NOW}
    blowdown = {"blowdown_flow": 1.2 * state["blowdown_flow"]}
    assert msf.setpoints(ali, reading | blowdown).status == "ok"
    doubtful = msf.setpoints(ali, reading | {"steam_temperature": state["steam_temperature"] + 3})
    assert doubtful.status == "ok"
    assert any("steam_temperature reads" in text for text in doubtful.warnings)


def test_a_table_is_advised_row_by_row_and_the_newest_counts(rosso, tmp_path):
    rows = [NOW | {"time": ago(age), "seawater_temperature": 30 + age / 60} for age in (1, 60, 5)]
    rows[2]["recycle_flow"] = math.nan
    table = pd.DataFrame(rows)
    advice = msf.setpoints(rosso, table)
    assert advice.table["cause"].tolist() == ["", "stale", "missing"]
    assert advice.setpoints.equals(msf.setpoints(rosso, rows[0]).setpoints)
    replayed = pickle.loads(pickle.dumps(msf.setpoints(rosso, table, replay=True)))
    assert replayed.table["status"].tolist() == ["ok", "ok", "hold"]
    assert "3 readings, 1 on hold" in repr(replayed)
    assert "Recycle flow [t/h]" in [p.get_ylabel() for p in replayed.plot(tmp_path / "a.png").axes]


def test_repeated_calls_compile_nothing(rosso, monkeypatch):
    import casadi

    msf.setpoints(rosso, NOW)
    monkeypatch.setattr(casadi, "Function", None)
    assert msf.setpoints(msf.load("rosso16"), NOW | {"distillate_demand": 270}).status == "ok"


def test_the_command_tells_a_script_what_to_do(cli, tmp_path):
    pd.DataFrame([NOW | {"time": ago(1)}]).to_csv(tmp_path / "now.csv", index=False)
    pd.DataFrame([NOW | {"time": ago(60)}]).to_csv(tmp_path / "old.csv", index=False)
    status, out, _ = cli("setpoints", "rosso16", "now.csv", "--json", "--out", "advice.csv")
    document = json.loads(out)
    assert (status, document["status"]) == (0, "ok")
    written = pd.read_csv(tmp_path / "advice.csv").iloc[0]
    assert written["recycle_flow"] == pytest.approx(document["setpoints"]["recycle_flow"])
    status, out, _ = cli("setpoints", "rosso16", "old.csv", "--json", "--plot", "hold.png")
    document = json.loads(out)
    assert (status, document["status"], document["cause"]) == (3, "hold", "stale")
    assert document["setpoints"] == document["present"]
    assert cli("setpoints", "rosso16", "old.csv")[1].startswith("HOLD")
    assert cli("setpoints", "rosso16", "old.csv", "--replay")[0] == 0
    assert cli("setpoints", "rosso16", "none.csv")[0] == 2
    assert "the table being read" in cli("setpoints", "rosso16", "now.csv", "--out", "now.csv")[2]


@pytest.mark.slow
def test_unusable_readings_are_found_without_idaes():
    script = """if True:
        import sys, msf_pyomo as msf
        plant, reading = msf.load("rosso16"), {"seawater_temperature": "Bad"}
        assert msf.setpoints(plant, reading).status == "hold"
        try:
            msf.calibrate(plant, reading)
        except msf.InputError:
            print("idaes" in sys.modules)
    """
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert run.stdout.strip() == "False", run.stderr
