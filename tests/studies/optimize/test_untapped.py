"""An optimum names a flow that the plant file keeps still at a cost."""

import pytest

import msf_pyomo as msf

pytestmark = pytest.mark.slow
WINTER = {"distillate_flow": "12 MIGD", "seawater_temperature": 16}


def test_tempering_in_a_cold_sea(gulf):
    kept, freed = (msf.optimize(gulf, free=free, **WINTER) for free in ([], ["tempering_flow"]))
    assert kept["performance_ratio"] == pytest.approx(6.98, abs=0.01)
    (warning,) = kept.warnings
    for words in ("keeps tempering_flow at 0", "would be 7.39", "limit tube_inlet_temperature"):
        assert words in warning
    assert freed["performance_ratio"] == pytest.approx(7.39, abs=0.01) and not freed.warnings


@pytest.mark.parametrize(
    "call",
    [
        {"tempering_flow": 0},
        {"limits": {"tube_inlet_temperature": (None, 17)}},
        {"seawater_temperature": 32},
    ],
    ids=["the call holds it", "its limit leaves under 1 %", "a warm sea"],
)
def test_otherwise_there_is_no_word(gulf, call):
    assert msf.optimize(gulf, **WINTER | call).warnings == []


def test_any_flow_that_is_not_free_and_any_objective(bay):
    still = bay.replace({"optimize.free": ["steam_flow", "seawater_flow", "reject_flow"]})
    best = msf.optimize(still, "operating_cost", distillate_flow="88%", tempering_flow=0)
    freed = msf.optimize(bay, "operating_cost", distillate_flow="88%", tempering_flow=0)
    gain = 100 * (1 - freed["operating_cost"] / best["operating_cost"])
    (warning,) = best.warnings
    assert "keeps circulation_flow" in warning and f"{gain:.1f} % better" in warning


def test_the_last_level_where_its_gate_holds_the_recycle_up(bay):
    call = {"distillate_flow": "60%", "tempering_flow": 0}
    (warning,) = msf.optimize(bay, **call).warnings
    freed = msf.optimize(bay, free=["last_brine_level"], **call)["performance_ratio"]
    assert "keeps last_brine_level at 0.5 m" in warning and f"would be {freed:.4g}" in warning


def test_tempering_that_nothing_limits(bay):
    best = msf.optimize(bay, distillate_flow="50%", free=["tempering_flow"], last_brine_level=0.5)
    assert best["tube_inlet_temperature"] > 50 and "warmer than any sea" in best.warnings[0]
