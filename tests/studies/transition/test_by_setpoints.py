"""A plan of set-points is applied as an operator would, and judged by a replay of its own."""

import dataclasses
import json

import numpy as np
import pytest

import msf_pyomo as msf
from msf_pyomo.plant.limits import limits_in_force
from msf_pyomo.quantities import units as u, vocabulary as q

slow = pytest.mark.slow
TOP, WATER = "top_brine_temperature", "distillate_flow"


def optima(plant, sea):
    full = msf.solve(plant)[WATER]
    return [
        msf.optimize(plant, distillate_flow=share * full, seawater_temperature=sea)
        for share in (1, 0.75)
    ]


def assert_it_can_be_followed(change, start, goal):
    plant, end = start.plant, change.time + 1200
    run = msf.simulate(
        plant, end, change.changes, start=start, loops=change.loops, step=5, method="march"
    )
    for name, (low, high) in limits_in_force(plant).items():
        is_level = q.quantity(name).kind == u.LENGTH
        assert run[name].min() > low - (0.005 if is_level else 0.002 * abs(low) + 1e-9), name
        assert run[name].max() < high + (0.005 if is_level else 0.002 * abs(high)), name
    for name, setpoint in change.moves.items():
        steps = np.diff(setpoint)
        assert np.count_nonzero(np.diff(np.sign(steps[steps != 0]))) <= 1, name
        assert (setpoint.iloc[0], run[name].iloc[-1]) == pytest.approx(
            (start[name], goal[name]), rel=1e-3
        )
    band = 0.05 * abs(goal[WATER] - start[WATER])
    assert (run[WATER].loc[change.time :] - goal[WATER]).abs().max() <= band
    assert np.abs(np.diff(run["steam_flow"])).max() / 5 <= 1.01 * 0.2 * start["steam_flow"] / 60
    assert np.abs(np.diff(run[TOP])).max() / 5 <= 1.01 * 2 / 60


def assert_it_survives_other_fouling(change, start, factor):
    keys = [f"{part}.fouling" for part in ("heater", "recovery", "rejection")]
    real = start.plant.replace({key: factor * start.plant[key] for key in keys})
    run = msf.simulate(
        real,
        change.time + 3000,
        change.changes,
        loops=change.loops,
        step=60,
        method="march",
        **start.inputs,
    )
    assert not {"blow_through", "carry_over"} & {event.kind for event in run.events}


@slow
@pytest.mark.parametrize(
    ("name", "sea", "is_down"), [("bay", 18, True), ("gulf", 35, False), ("mine", 35, False)]
)
def test_between_optima_that_rest_on_their_limits(request, name, sea, is_down):
    """`python -m validation load-changes` makes every such change, on each plant in each sea."""
    plant = request.getfixturevalue(name)
    start, goal = optima(plant, sea)[:: 1 if is_down else -1]
    assert start.active_limits and goal.active_limits
    change = msf.optimize_transition(plant, goal, start=start, by="setpoints")
    assert change.time < 1800 and "ends on a limit" in change.warnings[0]
    assert_it_can_be_followed(change, start, goal)
    assert_it_survives_other_fouling(change, start, 0.8)


@slow
def test_a_set_point_that_is_named_moves_and_the_rest_stay(gulf):
    change = msf.optimize_transition(gulf, {TOP: 109}, by="setpoints")
    assert set(change.instructions["name"]) == {TOP}
    assert change.target[TOP] == pytest.approx(109) and not change.run.events


@slow
def test_a_move_to_the_best_operation_at_the_same_load_is_planned(bay):
    """Its band is narrow, and the search is first caught by the ringing of the loops."""
    change = msf.optimize_transition(bay, {"distillate_flow": "100%"}, by="setpoints")
    best = msf.optimize(bay, distillate_flow="100%")
    assert change.time < 1200 and not change.run.events
    assert change.target["steam_flow"] == pytest.approx(best["steam_flow"], rel=1e-6)


@slow
def test_the_command_gives_an_instruction_for_a_demand(cli, bay):
    """Both shares are of the plant file's load."""
    words = "transition", "bay20", "--from", "distillate_flow=98%", "--to", "distillate_flow=90%"
    status, out, _ = cli(*words, "--rate", f"{TOP}=1 K/min", "--out", "change.html", "--json")
    found = json.loads(out)
    best = msf.optimize(bay, distillate_flow="90%")
    assert status == 0 and found["target"]["steam_flow"] == pytest.approx(
        best["steam_flow"], rel=1e-6
    )
    ramps = [row for row in found["instructions"] if row["name"] == "circulation_flow"]
    assert ramps[-1]["to"] == pytest.approx(best["circulation_flow"])
    moved = sum(row["rate"] * row["duration"] for row in ramps)
    start = msf.optimize(bay, distillate_flow="98%")
    assert moved == pytest.approx(best["circulation_flow"] - start["circulation_flow"])
    assert (
        max(abs(row["rate"]) for row in found["instructions"] if row["name"] == TOP) <= 1.0001 / 60
    )
    with open("change.html", encoding="utf-8") as page:
        text = page.read()
    assert text.index("lower circulation flow") < text.index("<img")
    assert "t/h a minute" in text


@pytest.fixture(scope="module")
def small(rosso):
    return rosso.replace(
        {"recovery.stages": 5, "rejection.stages": 2, "operation.steam_temperature": 80}
    )


@slow
def test_the_steam_that_the_loop_draws_keeps_its_limit_and_the_least_steam_waits(small):
    to = {TOP: msf.solve(small)[TOP] + 3}
    free = msf.optimize_transition(small, to, by="setpoints")
    most = (free.target["steam_flow"] + free.run["steam_flow"].max()) / 2
    limited = msf.optimize_transition(
        small, to, by="setpoints", limits={"steam_flow": (None, most)}
    )
    assert limited.run["steam_flow"].max() <= most and limited.time > free.time
    thrifty = msf.optimize_transition(small, to, "steam", duration=900, by="setpoints")
    assert thrifty.time == 900
    assert thrifty.steam < free.steam + (900 - free.time) * free.target["steam_flow"]
    with pytest.raises(msf.InfeasibleError, match="Found no ramps that arrive in 100 s"):
        msf.optimize_transition(small, to, by="setpoints", duration=100)


@slow
def test_another_set_point_can_be_slowed_and_a_goals_own_limit_is_told(small):
    start = msf.solve(small)
    tight = {
        "last_brine_level": (start["last_brine_level"] - 1e-4, start["last_brine_level"] + 1e-4)
    }
    goal = msf.solve(
        small, top_brine_temperature=start[TOP], reject_flow=start["reject_flow"] - 100
    )
    goal = dataclasses.replace(goal, _limits=limits_in_force(small, tight))
    change = msf.optimize_transition(small, goal, by="setpoints", rates={"reject_flow": 0.1})
    assert change.time >= 1000 and "own limits on last_brine_level" in change.warnings[1]


def test_refusals(bay, gulf):
    def refusal(to, **arguments):
        with pytest.raises(msf.InputError) as caught:
            msf.optimize_transition(bay, to, **{"by": "setpoints"} | arguments)
        return str(caught.value)

    assert "No plan moves the sea" in refusal(msf.solve(bay, seawater_temperature=20))
    assert "another plant" in refusal(msf.solve(gulf))
    assert "at those set-points already" in refusal(msf.solve(bay))
    assert 'pass by="setpoints"' in refusal(msf.solve(bay), by="flows")
    assert "Did you mean setpoints" in refusal({TOP: 105}, by="set-points")
    assert "must have top_brine" in refusal({TOP: 105}, loops=[])
    assert "and not distillate_flow" in refusal({TOP: 105}, loops=[TOP, WATER])
