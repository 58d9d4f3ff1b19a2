"""Which loops are closed when a call names none."""

import pytest

import msf_pyomo as msf

LEVELS = ["last_brine_level", "last_distillate_level"]


@pytest.mark.slow
def test_behind_drowned_gates_a_held_top_brine_temperature_stays_held(gulf):
    closed, opened = msf.linearize(gulf), msf.linearize(gulf, ["steam_flow"])
    assert (closed.loops, closed.stable) == (["top_brine_temperature", *LEVELS], True)
    assert (opened.loops, opened.stable) == (LEVELS, False)


@pytest.mark.parametrize(
    "keys",
    [{"steam_pressure": "1 barg"}, {"recovery.gate_drowning": 0, "rejection.gate_drowning": 0}],
)
@pytest.mark.slow
def test_otherwise_only_the_levels_are_held(gulf, keys):
    assert msf.linearize(gulf, **keys).loops == LEVELS
