import json

import numpy as np
import pytest

import msf_pyomo as msf
from validation.numerics import load_change
from validation.responses import settling_time


@pytest.mark.slow
def test_the_quickest_cut_keeps_its_limits_and_beats_every_plain_step(rosso, tmp_path):
    best, plain = load_change()
    run = msf.simulate(rosso, 3000, best.changes, step=2, method="march")
    before, top = run["distillate_flow"][0], run["top_brine_temperature"]
    # rosso16 has no limit on its heater's velocity, so that only warns.
    assert run.events == [] == [text for text in best.warnings if "of its own" not in text]
    assert np.abs(np.diff(top)).max() / 2 <= 1.001 * rosso["rates.top_brine_temperature"]
    for name, moves in best.moves.items():
        assert np.abs(np.diff(moves) / np.diff(moves.index)).max() <= 1.002 * rosso[f"rates.{name}"]
    assert settling_time(run["distillate_flow"], 0.8 * before, 0.01 * before) <= best.time
    assert best.time < min(seconds for seconds, _ in plain.values())
    assert top.iloc[-1] == pytest.approx(best.target["top_brine_temperature"], abs=0.05)
    trays = run.stages("distillate_level").iloc[-1]
    assert list(trays) == pytest.approx(list(best.target["distillate_level"]), rel=0.01)
    assert json.loads(json.dumps(best.to_dict()))["time"] == best.time
    for moves in best.moves.to_numpy().T:  # there and back, with no zig-zag
        steps = np.diff(moves)
        assert np.count_nonzero(np.diff(np.sign(steps[np.abs(steps) > 2e-3 * moves.max()]))) <= 1
    best.save(tmp_path / "change.html")
    assert "The moves, in straight lines" in (tmp_path / "change.html").read_text("utf-8")
    assert f"in {best.time:.4g} s" in repr(best)
    assert len(best.plot(tmp_path / "change.png").axes) == 6


@pytest.fixture(scope="module")
def small(rosso):
    return rosso.replace(
        {"recovery.stages": 5, "rejection.stages": 2, "operation.steam_temperature": 80}
    )


@pytest.mark.slow
def test_the_least_steam_uses_less_than_a_step_and_respects_a_limit(small):
    before = msf.solve(small)
    floor = before["recycle_flow"] - 30
    best = msf.optimize_transition(
        small,
        {"distillate_flow": 1.1 * before["distillate_flow"]},
        "steam",
        duration=600,
        limits={"recycle_flow": (floor, None)},
        elements=15,
    )
    assert best.time == 600
    assert best.steam < 0.97 * 600 * best.target["steam_flow"]
    assert floor <= best.run["recycle_flow"].min() < floor + 2
    assert best.run["distillate_flow"].min() >= 0.995 * before["distillate_flow"]


@pytest.mark.slow
def test_a_deadline_that_cannot_be_met(small):
    with pytest.raises(msf.InfeasibleError, match="Cannot arrive in 100 s"):
        msf.optimize_transition(
            small,
            {"steam_temperature": 75},
            duration=100,
            rates={"top_brine_temperature": "1 K/min"},
            elements=10,
        )


@pytest.mark.parametrize(
    ("to", "arguments", "error", "message"),
    [
        (
            {"distillate_flow": "1200 t/h"},
            {},
            msf.InfeasibleError,
            "The new load.*blowdown_salinity",
        ),
        ({"steam_flow": 33}, {"duration": 5}, msf.InfeasibleError, "steam_flow alone takes"),
        ({"steam_flow": 33}, {"seawater_salinity": 65}, msf.InfeasibleError, "The start breaks"),
        ({"steam_temperature": 97}, {}, msf.InputError, "already"),
        ({"reject_flow": 9}, {}, msf.InputError, "unknown load"),
        ({"steam_flow": 33}, {"objective": "steam"}, msf.InputError, "needs a duration"),
        (
            {"steam_flow": 33},
            {"rates": {"steam_flow": "1 t/h"}},
            msf.InputError,
            "is not a mass flow over",
        ),
        (
            {"steam_flow": 33},
            {"loops": ["top_brine_temperature"]},
            msf.InputError,
            "drives steam_flow",
        ),
    ],
)
def test_refusals(rosso, to, arguments, error, message):
    with pytest.raises(error, match=message):
        msf.optimize_transition(rosso, to, **arguments)


@pytest.mark.slow
def test_a_load_that_constant_steam_cannot_hold_is_refused():
    plant = msf.load("gulf20")
    assert not msf.linearize(plant, ["steam_flow"], top_brine_temperature=109.5).stable
    with pytest.raises(
        msf.InfeasibleError, match=r'unstable at a constant steam flow.*by="setpoints"'
    ):
        msf.optimize_transition(plant, {"top_brine_temperature": 109.5})
