"""`bay20` and the file of `msf new` behave as plants do, in every study."""

import pandas as pd
import pytest

import msf_pyomo as msf

pytestmark = pytest.mark.slow
LEVELS = ["last_brine_level", "last_distillate_level"]


@pytest.fixture(params=["bay", "mine"])
def plant(request):
    return request.getfixturevalue(request.param)


@pytest.mark.parametrize("sea", [18, 35])
def test_optima_over_the_load_are_stable_at_constant_steam(plant, sea):
    full = msf.solve(plant)["distillate_flow"]
    for load in (0.55, 0.75, 1.0, 1.05):
        call = {"distillate_flow": load * full, "seawater_temperature": sea}
        if (plant.name, sea, load) == ("bay20", 35, 1.05):
            with pytest.raises(msf.InfeasibleError, match=r"at most .* heater_tube_velocity"):
                msf.optimize(plant, **call)
        else:
            assert msf.linearize(plant, start=msf.optimize(plant, **call), loops=LEVELS).stable


def test_the_best_ratio_of_bay20(bay):
    """Our own prototype (not kept) gives 7.442."""
    best = msf.optimize(bay, distillate_flow="12 MIGD")
    assert best["performance_ratio"] == pytest.approx(7.442, abs=1e-3) and not best.warnings


def test_a_small_cut_of_steam_settles(plant):
    run = msf.simulate(plant, "8 h", msf.Step("steam_flow", "98%"), step=120, method="march")
    settled = msf.solve(plant, steam_flow="98%")
    assert run.warnings == settled.warnings == []
    top = "top_brine_temperature"
    assert run[top].iloc[-1] == pytest.approx(settled[top], abs=0.02)


def test_the_top_brine_temperature_stays_held_unless_its_loop_is_in_manual(plant):
    assert msf.linearize(plant).loops == ["top_brine_temperature", *LEVELS]
    manual = plant.replace({"loops.top_brine_temperature.mode": "manual"})
    assert msf.linearize(manual).loops == LEVELS
    step = msf.Step("top_brine_temperature", by=-1)
    course = msf.simulate(manual, "1 h", step, step=120, method="march")["top_brine_temperature"]
    assert course.iloc[-1] == pytest.approx(course.iloc[0] - 1, abs=0.02)


def test_the_other_studies_need_only_their_required_arguments(plant):
    now = msf.solve(plant)
    water = now["distillate_flow"]
    names = "top_brine_temperature recycle_flow seawater_flow reject_flow seawater_temperature"
    reading = now.summary[[*names.split(), "steam_flow", "steam_temperature", "distillate_flow"]]
    assert msf.setpoints(plant, reading).status == "ok"
    fit = msf.calibrate(plant, reading).parameters
    assert fit["value"].tolist() == pytest.approx(fit["initial"].tolist(), rel=1e-3)
    assert msf.flexibility(plant, samples=20).indices["Iv"] > 0.5
    assert msf.envelope(plant, points=7).table["operable"].any()
    day = pd.DataFrame({"time": [0], "distillate_demand": [0.9 * water]})
    assert msf.dispatch(plant, day).periods["distillate_flow"][0] == pytest.approx(0.9 * water)
