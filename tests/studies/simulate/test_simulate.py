import json
import pickle

import numpy as np
import pandas as pd
import pytest

import msf_pyomo as msf
from msf_pyomo import Pulse, Ramp, Step, TimeSeries
from msf_pyomo.plant.loading import shipped
from msf_pyomo.solver.march import March

LEVELS = ["last_brine_level", "last_distillate_level"]
CLOSED = ["top_brine_temperature", *LEVELS]


def march(plant, duration, *changes, **options):
    return msf.simulate(plant, duration, changes, method="march", **options)


def spells(run, kind):
    return [event for event in run.events if event.kind == kind]


@pytest.mark.slow
@pytest.mark.parametrize("name", shipped())
@pytest.mark.parametrize("loops", [None, []])
def test_an_undisturbed_run_does_not_drift(name, loops):
    plant = msf.load(name)
    run = msf.simulate(plant, "2 h", step=120, loops=loops)
    assert list(run.table.index) == list(range(0, 7201, 120))
    assert list(run.table.columns) == list(msf.solve(plant).summary.index)
    assert np.ptp(run.table.filter(like="temperature"), axis=0).max() < 1e-6
    assert run.events == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "step", "loops"),
    [
        ("rosso16", {"steam_temperature": 99}, None),
        ("rosso16", {"top_brine_temperature": 86, "recovery.fouling": 0.2}, CLOSED),
        (
            "rosso16",
            {"distillate_flow": 245, "top_brine_temperature": 89},
            [*CLOSED, "distillate_flow"],
        ),
        ("ali22", {"seawater_temperature": 30, "last_brine_level": 0.7}, None),
        ("ali22", {"recycle_flow": 3400}, []),
        ("thomas18", {"seawater_temperature": 28, "top_brine_temperature": 88}, CLOSED),
        ("once-through", {"steam_flow": 33, "seawater_salinity": 45}, None),
        ("brine-mixing", {"steam_flow": 33, "stages.3.heat_transfer_factor": 0.7}, None),
    ],
)
def test_a_run_ends_at_the_new_steady_state(name, step, loops):
    plant = msf.load(name)
    start = msf.solve(plant)
    run = march(
        plant, "12 h", *(Step(key, to, 100) for key, to in step.items()), step=100, loops=loops
    )
    held = {"drain_coefficient": start["drain_coefficient"]} if loops == [] else {}
    held |= step
    if "distillate_flow" in step:
        assert run["distillate_flow"].iloc[-1] == pytest.approx(held.pop("distillate_flow"))
        held["recycle_flow"] = run["recycle_flow"].iloc[-1]
    end = msf.solve(plant.with_gates(start["gate_height"]), **held)
    names = end.summary.index.drop("last_distillate_level")  # which drains freely with no loops
    assert list(run.table.iloc[-1][names]) == pytest.approx(
        list(end.summary[names]), rel=1e-5, abs=1e-6
    )
    assert list(run.stages("brine_level").iloc[-1]) == pytest.approx(
        list(end["brine_level"]), abs=1e-5
    )


def test_a_change_takes_effect_at_its_exact_time(rosso):
    pulse = Pulse("steam_temperature", 100, at=47.3, duration=5)
    coarse, fine = (
        msf.simulate(rosso, 200, pulse, step=step)["top_brine_temperature"] for step in (20, 2)
    )
    assert list(coarse.index) == list(range(0, 201, 20))
    assert coarse[40] == pytest.approx(coarse[0], abs=1e-9)
    assert coarse[60] - coarse[0] > 0.2
    assert list(coarse) == pytest.approx(list(fine[coarse.index]), abs=0.02)


def test_the_shapes_of_changes(rosso, tmp_path):
    def sea(*changes):
        return list(march(rosso, 120, *changes)["seawater_temperature"])

    name = "seawater_temperature"
    assert sea(Step(name, "86 F", "1 min")) == pytest.approx([35] * 4 + [30] * 3)
    assert sea(Pulse(name, by="-9 F", at=20, duration=40)) == pytest.approx(
        [35, 35, 30, 30, 35, 35, 35]
    )
    assert sea(Ramp(name, 31, 20, duration=80), Step(name, by=1, at=100)) == [
        35,
        35,
        34,
        33,
        32,
        31,
        32,
    ]
    frame = pd.DataFrame({name: [35, np.nan, 31, 31]}, index=[20, 50, 100, 500])
    assert sea(TimeSeries(frame)) == [35, 35, 34, 33, 32, 31, 31]
    assert sea(TimeSeries(frame, "hold")) == [35] * 6 + [31]
    (tmp_path / "sea.csv").write_text(
        "time,seawater_temperature [K]\n2026-01-01 08:00,308.15\n2026-01-01 08:02,302.15\n"
    )
    assert sea(TimeSeries(tmp_path / "sea.csv")) == pytest.approx([35, 34, 33, 32, 31, 30, 29])


@pytest.mark.slow
def test_a_run_goes_on_from_another_or_from_an_optimum(rosso):
    changes = Step("top_brine_temperature", 92, 20), Step("heater.fouling", 0.3, 40)
    whole = march(rosso, 400, *changes, loops=CLOSED)
    first = pickle.loads(pickle.dumps(march(rosso, 100, *changes, loops=CLOSED)))
    second = march(rosso, 300, loops=CLOSED, start=first)
    assert second.table.to_numpy() == pytest.approx(whole.table.loc[100:].to_numpy(), rel=1e-7)
    best = msf.optimize(rosso, "distillate_flow")  # its steam is at the supply's temperature
    resting = msf.simulate(rosso, 200, start=best)
    assert list(resting.table.iloc[-1]) == pytest.approx(list(best.summary), rel=1e-7)
    fouled = march(rosso.replace({"heater.fouling": 0.4}), 200, start=msf.solve(rosso))
    assert fouled["top_brine_temperature"].diff().iloc[1:4].max() < -0.1


def test_the_supply_caps_the_steam_and_the_loop_does_not_wind_up(rosso):
    run = march(
        rosso, 2400, Pulse("steam_supply_temperature", 93, 100, duration=1200), loops=CLOSED
    )
    assert run["steam_temperature"].loc[120:1300].max() == pytest.approx(93)
    (capped,) = [
        event for event in spells(run, "actuator_limit") if event.name == "steam_temperature"
    ]
    assert (capped.time, capped.end) == pytest.approx((100, 1300), abs=0.01)
    top = run["top_brine_temperature"]
    assert top[1300] < top[0] - 3
    assert top.max() < top[0] + 0.7  # twenty minutes of wind-up would give tens of kelvin
    assert top[2400] == pytest.approx(top[0], abs=0.02)


def test_a_loop_keeps_to_its_output_limits(rosso):
    plant = rosso.replace({"loops.top_brine_temperature.max": "150 t/h"})
    run = march(plant, 600, Step("top_brine_temperature", 95, 60), loops=CLOSED)
    assert run["steam_flow"].max() == pytest.approx(150 / 3.6)
    assert [(e.name, e.end) for e in spells(run, "actuator_limit")] == [("steam_flow", None)]


@pytest.mark.slow
def test_events_have_their_stage_and_time(rosso):
    run = march(rosso, 900, Step("steam_temperature", 118, 60), step=2)
    first = spells(run, "blow_through")[0]
    margin = run.stages("gate_submergence")[first.stage]
    assert margin.loc[: first.time].min() > 0 > margin.loc[first.time :].iloc[0]
    assert "blowdown_salinity" in [event.name for event in spells(run, "limit_broken")]
    assert any("vapour blows through" in text for text in run.warnings)
    jammed = march(rosso, 900, Step("stages.5.gate_height", 0.04))
    assert spells(jammed, "carry_over")[0].stage == 5
    cold = march(rosso, 1800, Step("steam_flow", 0))
    assert {event.stage for event in spells(cold, "tray_dry")} >= set(range(1, 16))
    assert cold.stages("distillate_level").min().min() > -1e-5


def test_a_run_that_cannot_go_on_says_when_and_why(rosso):
    with pytest.raises(
        msf.InfeasibleError, match=r"after 11\d.\d s: the last stage empties"
    ) as stop:
        msf.simulate(rosso, 3600, Step("recycle_flow", by="6000 t/h", at=100))
    partial = pickle.loads(pickle.dumps(stop.value)).run
    assert partial["last_brine_level"].iloc[-1] == pytest.approx(0.01, abs=1e-4)
    assert [event.stage for event in spells(partial, "pool_dry")] == [16]


def test_an_interrupted_run_keeps_what_was_solved(rosso, monkeypatch):
    advance = March._advance

    def interrupted(self, goal):
        if goal > 100:
            raise KeyboardInterrupt
        advance(self, goal)

    monkeypatch.setattr(March, "_advance", interrupted)
    with pytest.raises(KeyboardInterrupt) as stop:
        msf.simulate(rosso, 3600)
    assert stop.value.run.table.index[-1] == 100


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"changes": [Step("steam_flow", 40, 700)]}, "outside the run"),
        ({"changes": [Step("steam_flow", 40, -1)]}, "outside the run"),
        ({"changes": [Step("blowdown_flow", 900)]}, "last_brine_level loop drives blowdown_flow"),
        (
            {"changes": [Step("steam_temperature", 99)], "loops": CLOSED},
            "change steam_supply_temperature",
        ),
        ({"changes": [Step("top_brine_temperature", 95)], "loops": []}, "Close its loop"),
        ({"changes": [Step("distillate_flow", 250)]}, "Close its loop"),
        ({"changes": [Step("brine_level", 0.5)]}, "a result in each stage"),
        ({"changes": [Step("steam_flow", 40), Step("steam_temperature", 99, 9)]}, "only one"),
        ({"changes": [Step("steam_flow", 40, 5), Step("steam_flow", 41, 5)]}, "overlaps"),
        (
            {"changes": [Ramp("steam_flow", 40, duration=60), Step("steam_flow", 41, 30)]},
            "overlaps",
        ),
        ({"changes": [Step("steam_flw", 40)]}, "Did you mean steam_flow"),
        ({"changes": [Step("steam_flow", -4)]}, "negative"),
        ({"changes": [Step("steam_flow", by=-400)]}, "the new value .* negative"),
        ({"changes": [Step("steam_flow")]}, "either to= or by="),
        ({"changes": [Step("recovery.area", 10)]}, "cannot change during a run"),
        ({"changes": [("steam_flow", 40)]}, "A change is a Step"),
        ({"changes": [TimeSeries(pd.DataFrame({"steam_flow": [40, 41]}))]}, "time .* is missing"),
        ({"changes": [TimeSeries(pd.DataFrame({"time": [9, 3], "steam_flow": 40}))]}, "runs back"),
        ({"loops": ["brine_level"]}, "Did you mean last_brine_level"),
        ({"loops": ["condensate_level"]}, "has no condensate_level"),
        ({"step": 0}, "step = 0"),
        ({"points": 9}, "from 1 to 5"),
        ({"method": "euler"}, "simultaneous, march"),
        ({"step": 0.01, "points": 5}, r"memory allows \d+ .* a longer step"),
        ({"start": 3}, "start must be"),
    ],
)
def test_refusals(rosso, arguments, message):
    with pytest.raises(msf.InputError, match=message):
        msf.simulate(rosso, 600, **arguments)


def test_a_start_from_another_plant_is_refused(rosso, ali):
    with pytest.raises(msf.InputError, match="start is a state of ali22"):
        msf.simulate(rosso, 60, start=msf.solve(ali))


def test_a_run_is_data_with_pictures(ali, tmp_path):
    run = msf.simulate(ali, 610, Step("top_brine_temperature", 94, 60), loops=CLOSED)
    assert run.table.index[-2:].tolist() == [600, 610]
    assert run.stages("brine_level").shape == (32, 22)
    assert json.loads(json.dumps(run.to_dict(), allow_nan=False))["table"]["time"][1] == 20
    top = run.plot(names=["top_brine_temperature"]).axes[0]
    assert (top.get_xlabel(), top.lines[1].get_ydata()[-1]) == ("Time [min]", 94)
    assert run.plot_stages("brine_temperature").axes[1].get_ylabel().endswith("[°C]")
    run.save(tmp_path / "run.xlsx")
    assert pd.read_excel(tmp_path / "run.xlsx")["steam_flow [kg/s]"].tolist() == pytest.approx(
        list(run["steam_flow"])
    )


def test_a_changed_coefficient_acts_from_the_start(ali):
    key = "recovery.heat_transfer_coefficient"
    stepped = march(ali, 600, Step(key, 0.7 * ali[key]))
    replaced = march(ali.replace({key: 0.7 * ali[key]}), 600, start=msf.solve(ali))
    assert replaced["distillate_flow"][600] == pytest.approx(
        stepped["distillate_flow"][600], rel=1e-4
    )
    with pytest.raises(msf.InputError, match="at another seawater_temperature"):
        march(ali.replace({"operation.seawater_temperature": 25}), 60, start=msf.solve(ali))


@pytest.mark.slow
def test_a_start_keeps_its_control(rosso):
    colder = Step("seawater_temperature", by=-3)
    run = march(rosso, 2400, colder, start=march(rosso, 20, loops=iter(CLOSED)))
    assert run["top_brine_temperature"][2400] == pytest.approx(
        run["top_brine_temperature"][0], abs=0.01
    )
    thomas = msf.load("thomas18")
    tempered = march(thomas, 600, colder, start=msf.optimize(thomas, tube_inlet_temperature=33))
    assert tempered["tube_inlet_temperature"][600] == pytest.approx(33)


def test_a_steam_limit_is_watched_when_the_supply_rises(rosso):
    run = march(
        rosso,
        900,
        Step("steam_supply_temperature", 135),
        Ramp("steam_temperature", 123, duration=800),
    )
    assert "steam_temperature" in [event.name for event in spells(run, "limit_broken")]


def test_the_plant_rides_through_a_trip_of_the_recycle_pump(rosso):
    run = march(rosso, 1800, Step("recycle_flow", 0, 60))
    assert run["last_brine_level"][1800] == pytest.approx(0.457, abs=0.01)
    assert run["blowdown_flow"].max() <= 2.0001 * run["makeup_flow"][0]


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in shipped() if name != "gambier-heater"])
def test_a_recycle_pump_trip_runs_to_the_end(name):
    run = msf.simulate(msf.load(name), "1 h", Step("recycle_flow", 0, 100), step=60)
    assert run.table.index[-1] == 3600 and run["brine_level"].min().min() > 0
    ratio = run["performance_ratio"]
    assert ratio.max() < 100 and ratio[run["steam_flow"] < 1e-3].isna().all()
    assert (run["top_brine_temperature"] < run["steam_temperature"] + 0.01).iloc[-1]


@pytest.mark.slow
def test_a_flooded_pool_keeps_to_the_allowance_that_short_steps_give():
    thomas, trip = msf.load("thomas18"), Step("recycle_flow", 0, 0)
    coarse, fine = (march(thomas, 240, trip, step=step) for step in (20, 4))
    name = "stages.18.non_equilibrium_allowance"
    assert coarse[name][220] == pytest.approx(fine[name][220], abs=0.2)


@pytest.mark.slow
def test_brine_at_rest_warms_to_the_steam():
    thomas = msf.load("thomas18")
    run = march(thomas, 3600, Step("recycle_flow", 0, 0))
    assert run["top_brine_temperature"].iloc[-1] == pytest.approx(120, abs=0.01)
    assert np.isnan(run["performance_ratio"].iloc[-1])
