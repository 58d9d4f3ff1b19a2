"""Vapour under a gate that the brine no longer seals."""

import balances
import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

import msf_pyomo as msf

pytestmark = pytest.mark.slow


def at(plant, share):
    return msf.solve(plant, circulation_flow=f"{share}%")


def test_a_sealed_gate_passes_none_so_the_design_point_is_gulf20s(bay, gulf):
    state = msf.solve(bay)
    assert state["blow_through_flow"].iloc[:-1].tolist() == [0.0] * 19
    assert list(state.summary) == pytest.approx(list(msf.solve(gulf).summary), rel=1e-7, abs=1e-7)
    assert msf.solve(gulf)["blow_through_flow"].isna().all()


def test_it_follows_the_orifice_law(bay):
    stages = at(bay, 65).stages
    first, drop = stages.loc[1], 1e3 * (stages["pressure"][1] - stages["pressure"][2])
    density = PropsSI("D", "P", 1e3 * first["pressure"], "Q", 1, "Water")
    expected = 0.6 * 19 * -first["gate_submergence"] * np.sqrt(2 * density * drop)
    assert first["blow_through_flow"] == pytest.approx(expected, rel=3e-3)


def test_the_ratio_passes_a_maximum_as_the_circulation_falls(bay):
    """The figures are those of our own prototype of the same law, which is not kept."""
    shares, reported = (86, 80, 70, 60), bay.replace({"design.blow_through": "reported"})
    without, passing = (
        [at(plant, share)["performance_ratio"] for share in shares] for plant in (reported, bay)
    )
    assert without == pytest.approx([8.12, 8.44, 8.94, 9.45], abs=0.006)
    assert passing == pytest.approx([8.12, 8.42, 8.25, 7.38], rel=0.015)
    assert np.argmax(passing) == 1


def test_the_balances_close_at_rest_and_in_time(bay):
    entering, leaving = balances.crossing(bay, at(bay, 60).summary)
    assert leaving == pytest.approx(entering, rel=1e-10)
    bay = bay.replace({"operation.circulation_flow": "72%"})
    change = msf.Ramp("circulation_flow", "97%", duration=100)
    gained, net, ends = balances.over_a_run(bay, 300, [change], 2)
    assert ends[-1]["stages.1.blow_through_flow"] > 3
    gained[2] += balances.energy_in_passing(bay, ends)
    passed = 300 * balances.crossing(bay, ends[0])[0]
    assert np.abs((gained - net) / passed).max() < 1e-8


@pytest.mark.parametrize("step", [7, 20, 300])
def test_a_pump_trip_runs_to_its_end_with_no_tray_below_empty(bay, step):
    run = msf.simulate(bay, "20 min", msf.Step("recycle_flow", 0, 60), step=step, method="march")
    assert run.table.index[-1] == 1200 and run["blow_through_flow"].max().max() > 0
    assert run["distillate_level"].min().min() > -1e-4


def test_the_reduced_model_passes_it_too(ali):
    keys = {"design.blow_through": "vapor", "stages.3.gate_height": 0.7}
    state = msf.solve(ali, **keys)
    assert state["stages.3.blow_through_flow"] > 0
    assert state["distillate_flow"] == pytest.approx(state["vapor_flow"].sum(), rel=1e-9)
    assert state["makeup_flow"] == pytest.approx(state["distillate_flow"] + state["blowdown_flow"])
