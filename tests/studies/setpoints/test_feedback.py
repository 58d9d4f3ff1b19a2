"""Advice on a plant that differs from its model. The truth is another plant file, solved apart."""

import json
import math
import re

import numpy as np
import pandas as pd
import pytest

import msf_pyomo as msf
from msf_pyomo.files import locked
from validation import closed_loop

LOOPS = closed_loop.LOOPS
APPROACH = {"setpoints.when_infeasible": "approach"}


@pytest.fixture(scope="module")
def built(rosso):
    return rosso.replace({"design.gates": "fixed"})


def reading_of(truth, setpoints=None, measured=(), **more):
    state = msf.solve(truth, **(setpoints or {}))
    in_force = {f"{name}_setpoint": state[name] for name in LOOPS}
    return in_force | {name: state[name] for name in ("seawater_temperature", *measured)} | more


def followed(plant, truth, calls, more, measured=(), start=None, gains=None, **arguments):
    """The truth's steady state after each call, and each call's advice."""
    setpoints, states, advice = start, [], []
    for _ in range(calls):
        reading = reading_of(truth, setpoints, measured, **more)
        reading |= {name: gain * reading[name] for name, gain in (gains or {}).items()}
        advice.append(msf.setpoints(plant, reading, **arguments))
        setpoints = {name: advice[-1][name] for name in LOOPS}
        states.append(msf.solve(truth, **setpoints))
    return states, advice


@pytest.mark.slow
def test_no_move_needs_another_gate(rosso, built):
    states, advice = followed(rosso, built, 12, {}, free=["brine_level"])
    assert [state.warnings for state in states] == [[]] * 12
    assert "never moves a gate" in " ".join(advice[0].warnings)
    best = msf.optimize(built, distillate_flow=states[0]["distillate_flow"])
    assert states[-1]["performance_ratio"] == pytest.approx(best["performance_ratio"], rel=1e-3)
    assert not advice[-1].moves and "No move is worth making" in repr(advice[-1])


@pytest.mark.slow
def test_a_fouled_plant_meets_its_demand_and_a_high_meter_its_limit(rosso, built):
    truth, measured = (
        built.replace({"recovery.fouling": 0.17}),
        ("distillate_flow", "blowdown_salinity"),
    )
    arguments = {"gains": {"blowdown_salinity": 1.04}, "objective": "operating_cost"}
    states, advice = followed(rosso, truth, 5, {"distillate_demand": 260}, measured, **arguments)
    assert advice[0].warnings[0].startswith("As measured, blowdown_salinity is 70.")
    assert max(1.04 * state["blowdown_salinity"] for state in states) < 70.1
    assert states[-1]["distillate_flow"] == pytest.approx(260, rel=1e-3)
    predicted = advice[-1].predicted["new"]["distillate_flow"]
    assert predicted == pytest.approx(states[-1]["distillate_flow"], rel=1e-3)


@pytest.mark.slow
def test_a_level_that_reads_low_keeps_its_gate_sealed(rosso, built):
    level, gates = "stages.1.brine_level", msf.solve(built)["gate_height"]
    states, advice = followed(rosso, built, 12, {}, [level], gains={level: 0.8})
    assert 0.8 * states[-1][level] - gates[1] == pytest.approx(0, abs=0.005)
    assert advice[0].offsets["stages.1.gate_submergence"] == pytest.approx(-0.2 * 0.457)


@pytest.mark.parametrize(
    ("change", "status"),
    [
        ({}, "ok"),
        ({"time": "2020-01-01 00:00"}, "hold"),
        ({"recycle_flow_setpoint": "Bad"}, "hold"),
    ],
)
def test_a_measured_breach_is_named_whatever_the_advice(rosso, change, status):
    reading = reading_of(rosso, top_brine_temperature=91.4) | {"top_brine_temperature_setpoint": 90}
    advice = msf.setpoints(rosso, reading | change, limits={"top_brine_temperature": (None, 90)})
    assert advice.status == status
    assert advice.warnings[0] == (
        "As measured, top_brine_temperature is 91.4 °C, above its limit of 90 °C."
    )
    assert advice["top_brine_temperature"] <= (88.6 if status == "ok" else 90)


@pytest.mark.slow
def test_margins_are_sensor_errors_and_cost_what_the_advice_says(rosso, built):
    free = rosso.replace({key: None for key in rosso if key.startswith("setpoints.max_move")})
    reading = reading_of(built, None, ["blowdown_salinity"])
    plain, wary = (
        msf.setpoints(free, reading, "operating_cost", **{"setpoints.margin": n}) for n in (0, 1)
    )
    assert plain.margins.empty and plain.margin_cost == 0
    assert wary.margins["top_brine_temperature"] == 0.3
    assert wary.margins["blowdown_salinity"] == pytest.approx(0.01 * reading["blowdown_salinity"])
    # The velocity is not measured, and goes as the intake, which is known to 1 %.
    velocity = msf.solve(built)["stages.16.tube_velocity"]
    assert wary.margins["stages.16.tube_velocity"] == pytest.approx(0.01 * velocity, rel=0.02)
    state = msf.solve(built, **{name: wary[name] for name in LOOPS})
    assert state["stages.16.tube_velocity"] >= 1.5 + 0.0099 * velocity
    assert wary.margin_cost == pytest.approx(plain.gain - wary.gain, rel=0.5)
    assert "The margins cost" in repr(wary)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("more", "limits", "name", "most"),
    [
        ({"steam_available": 30, "distillate_demand": 258}, None, "steam_flow", 30),
        ({"distillate_demand": 258}, {"top_brine_temperature": (None, 84)}, LOOPS[0], 84),
    ],
    ids=["steam cut", "too hot"],
)
def test_a_retreat_is_offered_or_advised_and_breaks_nothing_else(
    rosso, built, more, limits, name, most
):
    held = followed(rosso, built, 1, more, limits=limits)[1][0]
    states, advice = followed(rosso, built, 5, more, limits=limits, **APPROACH)
    assert (held.status, held.cause, advice[0].status) == ("hold", "infeasible", "ok")
    assert held["recycle_flow"] == held.present["recycle_flow"]
    assert dict(held.retreat) == pytest.approx(dict(advice[0].setpoints))
    assert "After the best move" in advice[0].reason
    assert advice[0]["top_brine_temperature"] == pytest.approx(held["top_brine_temperature"] - 2)
    assert states[-1][name] <= most + 1e-4
    # rosso16 has no limit on its heater's velocity, so that only warns.
    assert len(states) == 5
    assert not [text for state in states for text in state.warnings if "of its own" not in text]


@pytest.mark.slow
def test_an_impossible_demand_gets_the_most_that_there_is(gulf):
    plant = gulf.replace({"setpoints.margin": 0})
    states, advice = followed(plant, plant, 7, {"distillate_demand": 900})
    most = msf.optimize(plant, "distillate_flow")["distillate_flow"]
    assert states[-1]["distillate_flow"] == pytest.approx(most, rel=2e-3)
    assert "Cannot make 3240 t/h" in advice[-1].reason and not advice[-1].moves


@pytest.mark.slow
def test_a_load_cut_heads_for_its_optimum_and_leaves_the_salinity_alone(rosso, built):
    states, _ = followed(rosso, built, 14, {"distillate_demand": 200})
    best, start = msf.optimize(built, distillate_flow=200), msf.solve(built)
    for name in ("recycle_flow", "seawater_flow", "reject_flow"):
        steps = np.diff([state[name] for state in (start, *states)])
        assert (steps * np.sign(best[name] - start[name]) > -1).all()
    highest = max(start["blowdown_salinity"], best["blowdown_salinity"])
    assert max(state["blowdown_salinity"] for state in states) < highest + 0.5
    assert states[-1]["performance_ratio"] == pytest.approx(best["performance_ratio"], rel=1e-3)


@pytest.mark.slow
def test_noisy_measurements_in_place_of_set_points_move_nothing(rosso, built):
    best, state, random = msf.optimize(built, distillate_flow=250), {}, np.random.default_rng(0)
    true = {name: best[name] for name in (*LOOPS, "seawater_temperature", "distillate_flow")}
    keys, moves = {"setpoints.margin": 1}, []
    for _ in range(20):
        reading = {name: v * (1 + 0.001 * random.standard_normal()) for name, v in true.items()}
        advice = msf.setpoints(rosso, reading | {"distillate_demand": 250}, state=state, **keys)
        moves.append(advice.moves)
        now = msf.solve(built, **{name: advice[name] for name in LOOPS})
        true = {name: now[name] for name in true}
    assert sum(moves[6:]) <= 1


def raw(plant, minutes=40, **courses):
    reading = reading_of(plant, None, ["steam_flow", "top_brine_temperature", "distillate_flow"])
    table = pd.DataFrame([reading] * minutes)
    noisy = table.columns[~table.columns.str.endswith("_setpoint")]
    table[noisy] *= np.random.default_rng(0).normal(1, 0.002, (minutes, len(noisy)))
    for name, change in courses.items():
        table[name] += change
    times = pd.date_range(end=pd.Timestamp.now("UTC"), periods=minutes, freq="min")
    return table.assign(time=times)


STEP = (np.arange(40) == 39).astype(float)


def test_a_window_is_averaged_if_it_is_steady(rosso):
    table = raw(rosso, steam_flow=3.0 * (np.arange(40) < 15))
    advice = msf.setpoints(rosso, table, window="20 min")
    means = table[20:].drop(columns="time").mean()
    assert dict(advice.setpoints) == pytest.approx(dict(msf.setpoints(rosso, means).setpoints))
    assert len(advice.table) == 1


@pytest.mark.parametrize(
    ("courses", "rows", "reason"),
    [
        ({"steam_flow": 2 * STEP}, 40, "steam_flow has moved"),
        ({"distillate_flow": 0.4 * np.arange(40)}, 40, "distillate_flow has moved"),
        ({"top_brine_temperature_setpoint": 0.2 * STEP}, 40, "_setpoint has moved"),
        ({}, 5, "5 rows cannot show"),
    ],
)
def test_and_otherwise_holds(rosso, courses, rows, reason):
    advice = msf.setpoints(rosso, raw(rosso, **courses)[-rows:], window="20 min")
    assert (advice.status, advice.cause) == ("hold", "unsteady")
    assert reason in advice.reason


def test_a_breach_does_not_wait_for_steadiness_and_moves_only_what_it_must(rosso):
    table, state = raw(rosso, top_brine_temperature=2 * (np.arange(40) >= 38)), {}
    limits = {"top_brine_temperature": (None, 90.5)}
    advice = msf.setpoints(rosso, table, window="20 min", limits=limits, state=state)
    assert advice.status == "ok" and "only to restore the limits" in advice.reason
    breach = table["top_brine_temperature"].iloc[-1] - 90.5
    change = advice.setpoints - advice.present
    assert change["top_brine_temperature"] == pytest.approx(-breach - 0.1, abs=0.1)
    assert change[list(LOOPS[1:])].abs().max() < 0.5
    assert state["estimates"] == {}


def test_a_spike_a_lagging_reading_and_our_own_transient_are_named_but_not_chased(rosso):
    def advice(table, **more):
        limits = {"top_brine_temperature": (None, 90.5)}
        found = msf.setpoints(rosso, table, window="20 min", limits=limits, **more)
        assert found.warnings[0].startswith("As measured, top_brine_temperature")
        return found

    assert advice(raw(rosso, top_brine_temperature=2 * STEP)).cause == "unsteady"
    lagging = raw(rosso, top_brine_temperature=2.0, top_brine_temperature_setpoint=-2 * STEP)
    assert advice(lagging).cause == "unsteady"
    table, state = raw(rosso, top_brine_temperature=2 * (np.arange(40) >= 38)), {}
    assert msf.setpoints(rosso, table[:37], window="20 min", state=state).moves
    assert advice(table, state=state).cause == "unsteady"


def test_a_set_point_past_its_limit_does_not_wait_either(rosso):
    table = raw(rosso, steam_flow=2 * STEP).drop(columns="top_brine_temperature")
    advice = msf.setpoints(rosso, table, window="20 min", limits={LOOPS[0]: (None, 88)})
    assert advice[LOOPS[0]] == pytest.approx(88, abs=0.01)


@pytest.mark.slow
def test_a_frozen_meter_is_not_chased(rosso, built):
    more = {"distillate_flow": 258.0, "distillate_demand": 252}
    states, advice = followed(rosso, built, 8, more, state={})
    assert "distillate_flow is frozen" in " ".join(advice[-1].warnings)
    assert states[-1]["distillate_flow"] > 245


@pytest.mark.slow
def test_gulf20_as_shipped_follows_a_load_cut_with_no_level_measured(gulf):
    demand = 0.85 * msf.solve(gulf)["distillate_flow"]
    states, _ = followed(gulf, gulf, 7, {"distillate_demand": demand})
    assert states[-1]["distillate_flow"] == pytest.approx(demand, rel=1e-3)
    assert [state.warnings for state in states] == [[]] * 7


def test_a_file_carries_what_a_dict_does_and_a_dead_sensor_keeps_its_offset(rosso, tmp_path):
    usual, kept = reading_of(rosso, None, ["distillate_flow"]), {}
    for gain in (0.98, 0.984, 0.979, math.nan):
        reading = usual | {"distillate_flow": gain * usual["distillate_flow"]}
        living, scheduled = (
            msf.setpoints(rosso, reading, state=own) for own in (kept, tmp_path / "state.json")
        )
        assert living.to_dict() == scheduled.to_dict()
    assert "distillate_flow has no reading" in " ".join(living.warnings)
    assert -0.0195 < living.offsets["distillate_flow"] / usual["distillate_flow"] < -0.018
    assert json.loads((tmp_path / "state.json").read_text()) == kept and kept["format"] == 1
    fouled = msf.setpoints(rosso, reading, state=kept, **{"heater.fouling": 0.2})
    assert "start afresh" in " ".join(fouled.warnings) and "distillate_flow" not in fouled.offsets


def test_the_same_reading_twice_teaches_nothing(rosso):
    table, state = raw(rosso), {}
    first = msf.setpoints(rosso, table, window="20 min", state=state)
    before = json.dumps(state)
    assert msf.setpoints(rosso, table, window="20 min", state=state).to_dict() == first.to_dict()
    assert json.dumps(state) == before


def test_a_state_that_is_not_this_plants_is_refused_and_left(rosso, tmp_path):
    path, reading = tmp_path / "state.json", reading_of(rosso)
    msf.setpoints(rosso, reading, state=path)
    text = path.read_text()
    with locked(path, "call"), pytest.raises(msf.InputError, match="in use by another call"):
        msf.setpoints(rosso, reading, state=path)
    for plant, content, cause in (
        (rosso.replace({"name": "unit 2"}), text, "belongs to another plant, rosso16"),
        (rosso.replace({"recovery.area": 4100}), text, "of other sizes"),
        (rosso, text.replace('"format": 1', '"format": 2'), "has format 2"),
        (rosso, text.replace('"doubt": 1.0', '"doubt": NaN'), "is damaged"),
        (rosso, text[:50], "is not a state"),
        (rosso, "[]", "is not a state"),
    ):
        path.write_text(content)
        with pytest.raises(msf.InputError, match=cause):
            msf.setpoints(plant, reading, state=path)
        assert path.read_text() == content


def test_the_command_logs_each_call(cli, rosso, tmp_path):
    words = "setpoints", "rosso16", "raw.csv", "--window", "20 min", "--state", "state.json"
    for table, status in ((raw(rosso), 0), (raw(rosso, steam_flow=2 * STEP), 3)):
        table.to_csv("raw.csv", index=False)
        assert cli(*words, "--log", "log.jsonl")[0] == status
    first, second = map(json.loads, (tmp_path / "log.jsonl").read_text().splitlines())
    assert first["readings"]["seawater_temperature"] == pytest.approx(35, abs=0.1)
    assert first["moves"] and "steam_flow has moved" in second["reason"]
    assert "not a log" in cli(*words, "--log", "state.json")[2]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("loop", "plant", "seed"),
    [
        (closed_loop.dynamic_loop, "bay20", 0),
        (closed_loop.dynamic_loop, "rosso16", 1),
        (closed_loop.steady_loop, "gulf20", 0),
    ],
)
def test_in_closed_loop_through_a_step_a_cut_a_warmer_sea_and_a_dead_sensor(loop, plant, seed):
    scores, _ = loop(closed_loop.Truth(closed_loop.model(plant), seed))
    assert scores["miss"] < 0.003 and scores["broken"] <= 2
    assert abs(scores["cost"]) < 0.01 and scores["moves"] <= 0.1


def test_a_plant_at_rest_says_why_a_gain_beyond_the_deadband_is_left(gulf):
    in_force = zip(LOOPS, (103.8482, 5241.362, 4065.34, 1949.868), strict=True)
    reading = {f"{name}_setpoint": value for name, value in in_force}
    reading |= {"seawater_temperature": 32, "distillate_demand": 520}
    advice = msf.setpoints(gulf, reading)
    gain, allowed, deadband = map(float, re.findall(r"([\d.]+) %", advice.reason))
    assert not advice.moves and "within half a margin" in advice.reason
    assert deadband < gain < deadband + allowed


@pytest.mark.slow
def test_the_program_of_the_move_confirms_a_straight_step(bay, monkeypatch):
    reading = reading_of(bay, None, distillate_demand=600)
    quick = msf.setpoints(bay, reading)
    monkeypatch.setenv("MSF_SHORTCUTS", "off")
    assert dict(msf.setpoints(bay, reading).setpoints) == pytest.approx(dict(quick.setpoints))


@pytest.mark.slow
def test_a_value_that_is_held_outranks_the_production(gulf):
    states, advice = followed(gulf, gulf, 7, {}, top_brine_temperature=100)
    assert states[-1]["top_brine_temperature"] == pytest.approx(100)
    assert "Cannot make" in advice[-1].reason


def test_a_limit_on_production_outranks_the_demand_and_says_so(rosso):
    made = msf.solve(rosso)["distillate_flow"]
    reading, limits = (
        reading_of(rosso, distillate_demand=made),
        {"distillate_flow": (None, 0.95 * made)},
    )
    assert msf.setpoints(rosso, reading, limits=limits).cause == "infeasible"
    advice = msf.setpoints(rosso, reading, limits=limits, **APPROACH)
    assert advice.predicted["new"]["distillate_flow"] <= 0.95 * made + 1e-3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "column", "share"),
    [
        ("ali", "distillate_demand", 1.005),
        ("mine", "steam_available", 0.4),
        ("bay", "distillate_demand", 0.5),
    ],
)
def test_near_and_far_targets_are_found(request, name, column, share):
    plant = request.getfixturevalue(name).replace({"setpoints.margin": 0} | APPROACH)
    now = msf.solve(plant)["steam_flow" if "steam" in column else "distillate_flow"]
    assert msf.setpoints(plant, reading_of(plant, **{column: share * now})).moves
