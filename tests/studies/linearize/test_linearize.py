import json
import pickle

import control
import numpy as np
import pytest

import msf_pyomo as msf
from validation import robust_control
from validation.responses import change

OUTPUTS = ["top_brine_temperature", "distillate_flow", "stages.3.brine_level"]
LEVELS = ["last_brine_level", "last_distillate_level"]


def test_alis_three_cases(ali_constant):
    closed, free = msf.linearize(ali_constant), msf.linearize(ali_constant, loops=[])
    fixed = msf.linearize(
        ali_constant, ["blowdown_flow"], ["last_brine_level", "steam_temperature"], loops=[]
    )
    assert 60 * closed.poles[0] == pytest.approx(-0.0345, rel=0.003)
    assert (closed.stable, free.stable, fixed.stable) == (True, True, False)
    assert len(free.poles) == 68  # as the report counts its states
    assert fixed.poles[0] == 0 > fixed.poles[1].real
    assert fixed.modes.loc[1, "leading_state"] == "stages.22.brine_holdup"
    assert list(fixed.gains["blowdown_flow"]) == pytest.approx([-np.inf, 0], abs=1e-6)
    assert (
        max(closed.modes.loc[1, "states"].items(), key=lambda item: item[1])[0]
        == "brine_temperature"
    )


def test_the_slowest_pole_of_rosso16(rosso):
    assert msf.linearize(rosso).poles[0] == pytest.approx(-0.004, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["rosso16", "ali22"])
@pytest.mark.parametrize(
    ("moved", "size"),
    [
        ("steam_flow", 0.05),
        ("recycle_flow", 3),
        ("seawater_temperature", 0.05),
        ("recovery.fouling", 5e-4),
    ],
)
def test_a_small_step_follows_the_linear_model(name, moved, size):
    plant = msf.load(name)
    run = msf.simulate(plant, 1500, msf.Step(moved, by=size), step=5, method="march")
    system = msf.linearize(plant, [moved], OUTPUTS).system
    linear = size * control.step_response(system, run.table.index.to_numpy()).outputs[:, 0]
    for output, expected in zip(OUTPUTS, linear, strict=True):
        assert np.abs(change(run[output]) - expected)[5:].max() < 0.02 * np.abs(expected).max()


@pytest.mark.slow
def test_gains_are_those_of_the_steady_states(rosso):
    state = msf.solve(rosso)
    linear = msf.linearize(rosso, ["steam_flow", "recycle_flow"], OUTPUTS[:2], start=state)
    gated, held = rosso.with_gates(state["gate_height"]), dict(state.summary[linear.gains.columns])
    for name in held:
        up, down = (
            msf.solve(gated, **held | {name: held[name] + d}).summary for d in (0.01, -0.01)
        )
        assert list(linear.gains[name]) == pytest.approx(
            list((up - down)[OUTPUTS[:2]] / 0.02), rel=1e-5
        )
    (a, b), (c, d) = linear.gains.to_numpy()
    assert linear.relative_gains.iloc[0, 0] == pytest.approx(a * d / (a * d - b * c))


def test_it_is_data_with_named_signals(ali):
    linear = msf.linearize(ali, outputs=OUTPUTS, loops=["top_brine_temperature", *LEVELS])
    assert linear.system.input_labels == ["top_brine_temperature", "recycle_flow"]
    assert linear.system.output_labels[-1] == "stages_3_brine_level"
    assert pickle.loads(pickle.dumps(linear)).gains.iloc[0, 0] == pytest.approx(1)
    assert json.loads(json.dumps(linear.to_dict()))["relative_gains"] is None
    assert linear.plot().axes[0].get_xlabel() == "Real part [1/min]"
    with pytest.raises(msf.InputError, match="as many inputs as outputs"):
        _ = linear.relative_gains


def test_a_badly_tuned_loop_shows_as_unstable_in_a_sweep_and_in_a_run():
    heater, key = msf.load("gambier-heater"), "loops.top_brine_temperature.integral_time"
    table = msf.sweep(heater, {key: [30, 0.1]}, stability=True, top_brine_temperature=98)
    assert list(table["stable"]) == [True, False]
    wild, loops = heater.replace({key: 0.1}), ["top_brine_temperature", "condensate_level"]
    pole = msf.linearize(wild, loops=loops).poles[0]
    kick = msf.Pulse("brine_flow", by=0.1, duration=1)
    run = msf.simulate(wild, 3 / pole.real, kick, step=0.2, loops=loops, method="march")
    swing = change(run["top_brine_temperature"]).abs().to_numpy()
    assert swing[-len(swing) // 4 :].max() > 3 * swing[: len(swing) // 4].max()


def test_a_saturated_loop_has_no_linearisation(ali):
    with pytest.raises(msf.InfeasibleError, match="steam_flow is at or beyond the limit"):
        msf.linearize(ali, loops=["top_brine_temperature"], steam_flow="3.2 t/min")


@pytest.mark.slow
@pytest.mark.parametrize("case", robust_control.CASES)
def test_a_controller_designed_on_the_linearisation_holds_the_nonlinear_plant(case):
    run = robust_control.respond(case, True)
    for name, band in (("top_brine_temperature", 0.01), ("recycle_flow", 0.5)):
        assert run[name].iloc[-1] == pytest.approx(run._setpoints[name][-1], abs=band)
    top = change(run["top_brine_temperature"])
    assert -0.5 < top.min() <= top.max() < max(top.iloc[-1], 0) + 0.3
    assert run["steam_valve"].between(0, 1).all()


@pytest.mark.slow
def test_a_state_space_pi_controller_equals_the_pi_loop(rosso):
    gain, seconds = (
        rosso[f"loops.top_brine_temperature.{key}"] for key in ("gain", "integral_time")
    )
    pi = msf.Controller(
        control.tf([gain, gain / seconds], [1, 0]), ["top_brine_temperature"], ["steam_flow"]
    )
    step = msf.Step("top_brine_temperature", 92, 20)
    own = msf.simulate(rosso, 400, step, controllers=[pi])
    loop = msf.simulate(rosso, 400, step, loops=["top_brine_temperature", *LEVELS])
    assert own.table.to_numpy() == pytest.approx(loop.table.to_numpy(), rel=1e-7)
    assert msf.linearize(rosso, controllers=[pi]).gains.iloc[0, 0] == pytest.approx(1)


@pytest.mark.slow
def test_a_controller_does_not_wind_up_at_a_limit():
    plant, shaped = robust_control.design()
    start = msf.solve(plant)
    most = start["steam_valve"] + 0.02
    wired = msf.Controller(
        shaped.controller, robust_control.HELD, robust_control.VALVES, {"steam_valve": (None, most)}
    )
    greedy = msf.Pulse("top_brine_temperature", by=10, at=20, duration=1500)
    run = msf.simulate(plant, 2500, greedy, controllers=[wired], step=10, method="march")
    (spell,) = [event for event in run.events if event.kind == "actuator_limit"]
    assert run["steam_valve"].max() == pytest.approx(most)
    assert spell.name == "steam_valve" and 1520 < spell.end < 1620
    assert abs(change(run["top_brine_temperature"]).loc[2000:]).max() < 0.2


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda: msf.Controller(
                control.ss([], [], [], [[1, 1, 1]]), "top_brine_temperature", "steam_flow"
            ),
            "3 inputs",
        ),
        (
            lambda: msf.Controller(
                control.ss(1, 1, 1, 0, dt=1), "top_brine_temperature", "steam_flow"
            ),
            "continuous",
        ),
        (lambda: msf.Controller(3.0, "top_brine_temperature", "steam_flow"), "python-control"),
        (
            lambda: msf.Controller(control.ss(0, 1, 1, 0), "top_brine_temperature", "steam_valve"),
            "has no steam_valve",
        ),
        (
            lambda: msf.Controller(control.ss(0, 1, 1, 0), "top_brine_temperature", "heater_duty"),
            "unknown actuator",
        ),
        (
            lambda: msf.Controller(control.ss(0.1, 1, 0, 1), "top_brine_temperature", "steam_flow"),
            "unstable mode",
        ),
    ],
)
def test_a_controller_that_does_not_fit_is_refused(rosso, make, message):
    with pytest.raises(msf.InputError, match=message):
        msf.simulate(rosso, 60, controllers=[make()])
