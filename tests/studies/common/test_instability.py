"""Behind drowned gates, a state that constant steam cannot hold says so."""

import math
import re

import pytest

import msf_pyomo as msf

pytestmark = pytest.mark.slow


def unstable(warnings):
    return [text for text in warnings if "unstable at a constant steam flow" in text]


def test_the_doubling_time_is_that_of_a_run_and_the_loop_is_named(gulf):
    (warning,) = unstable(msf.solve(gulf, steam_flow="100%").warnings)
    assert "Closing the top_brine_temperature loop cures that" in warning
    nudge = msf.Pulse("steam_flow", by=-1e-3, duration=20)
    run = msf.simulate(gulf, "40 min", nudge, method="march")
    level = run["stages.1.brine_level"] - 0.5
    minutes = 10 * math.log(2) / math.log(level[2400] / level[1800])
    assert float(re.search(r"doubles in (\S+) min", warning)[1]) == pytest.approx(minutes, rel=0.1)
    assert unstable(run.warnings) == [warning.replace("This state", "The start")]


def test_an_optimum_and_a_sweep_warn_too(gulf):
    assert unstable(msf.optimize(gulf, steam_flow="98%").warnings)
    assert unstable(msf.sweep(gulf, {"steam_flow": ["100%"]})["warnings"])


def test_no_warning_where_the_temperature_is_held_or_the_state_is_stable(gulf):
    assert msf.solve(gulf).warnings == msf.simulate(gulf, 60, method="march").warnings == []
    flooded = msf.solve(gulf, steam_flow="90%")
    assert msf.linearize(gulf, ["steam_flow"], start=flooded).stable
    assert not unstable(flooded.warnings)
