import balances
import numpy as np
import pytest

import msf_pyomo as msf
from msf_pyomo import Pulse, Step
from msf_pyomo.unit_models.heater_modes import MODES
from validation import gambier
from validation.responses import change

FAULTS = {
    "draining": Pulse("brine_flow", 500, 50, duration=200),
    "no_brine": Pulse("brine_flow", 0, 50, duration=400),
    "empty_sump": Pulse("condensate_level", 0, 50, duration=400),
    "no_steam": Pulse("steam_flow", 0, 50, duration=200),
    "overpressure": Pulse("steam_flow", 130, 50, duration=200),
    "flooded": Pulse("condensate_pump", 0, 50, duration=500),
    "tube_leak": Pulse("tube_leak_flow", 2, 50, duration=200),
}
EVERYTHING = [
    Pulse("brine_flow", 0, 50, duration=400),
    Pulse("tube_leak_flow", 3, 200, duration=900),
    Pulse("condensate_pump", 0, 600, duration=800),
    Pulse("steam_flow", 0, 2400, duration=300),
    Pulse("condensate_level", 0, 2300, duration=600),
]


@pytest.fixture(scope="module")
def heater():
    return msf.load("gambier-heater")


def modes(run):
    return [event for event in run.events if event.kind == "mode"]


def test_the_nominal_point_and_both_steps_meet_our_prototype(heater):
    """The figures are unpublished: our own earlier script gave them, and it is not kept."""
    state = msf.solve(heater, top_brine_temperature=98)
    assert (state["heater_duty"], state["steam_flow"]) == pytest.approx((157.4e3, 70.6), rel=2e-3)
    assert state["steam_temperature"] == pytest.approx(110.3, abs=0.1)
    assert state["spray_flow"] / state["condensate_flow"] == pytest.approx(0.04, abs=0.005)
    assert gambier.response("steam_flow", 0.021) == pytest.approx((0.204, 32), rel=0.03)
    assert gambier.response("brine_flow", -0.079) == pytest.approx((0.851, 34), rel=0.03)


@pytest.mark.parametrize("mode", [mode.name for mode in MODES])
def test_each_mode_is_entered_once_and_left(heater, mode):
    run = msf.simulate(heater, 3000, FAULTS[mode])
    (spell,) = [event for event in modes(run) if event.name == mode]
    assert 50 <= spell.time < spell.end < 2000
    assert list(run.table.iloc[-1]) == pytest.approx(list(run.table.iloc[0]), rel=1e-4, abs=1e-4)


def test_switching_times_are_those_of_the_physics(heater):
    (empty,) = [
        e for e in modes(msf.simulate(heater, 400, FAULTS["no_brine"])) if e.name == "no_brine"
    ]
    assert empty.time == pytest.approx(50 + 240 * (1 - 0.01**0.5), abs=0.05)  # Torricelli's law
    flooded = modes(msf.simulate(heater, 400, FAULTS["flooded"]))[0]
    assert flooded.time == pytest.approx(50 + 20 * 950.5 / (70.6 - 2.98), abs=1)  # a metre of sump


def test_losing_the_spray_adds_no_heat(heater):
    run = msf.simulate(heater, 200, FAULTS["flooded"])
    assert run["spray_flow"][200] == pytest.approx(0, abs=0.01)
    assert run["heater_duty"][200] == pytest.approx(run["heater_duty"][0], rel=1e-3)


def test_overpressure_holds_the_shell_at_its_maximum(heater):
    run = msf.simulate(heater, 240, FAULTS["overpressure"], step=1)
    assert run["heater_pressure"].max() == pytest.approx(200, abs=0.2)
    assert run["steam_flow"].iloc[-1] == pytest.approx(70.6 * (120.2 - 88) / (110.3 - 88), rel=0.02)


def test_a_leak_salts_the_condensate_and_raises_the_alarm(heater):
    run = msf.simulate(heater, 3000, Step("tube_leak_flow", 2, 50))
    (alarm,) = [event for event in run.events if event.kind == "alarm"]
    assert alarm.name == "condensate_salinity"
    assert alarm.time == pytest.approx(50 + 0.01 * 9505 / (2 * 57), abs=0.05)
    end = run.table.iloc[-1]
    assert (end["condensate_flow"] - end["spray_flow"]) * end[
        "condensate_salinity"
    ] == pytest.approx(2 * 57)
    assert msf.solve(heater, tube_leak_flow=2)["condensate_salinity"] == pytest.approx(
        end["condensate_salinity"]
    )


def test_modes_coincide_and_their_times_do_not_depend_on_the_step(heater):
    coarse, fine = (modes(msf.simulate(heater, 3600, EVERYTHING, step=step)) for step in (20, 10))
    assert {event.name for event in coarse} == {mode.name for mode in MODES}
    on = {event.name for event in coarse if event.time < 400 < event.end}
    assert on == {"draining", "no_brine", "overpressure", "tube_leak"}
    assert [event.name for event in coarse] == [event.name for event in fine]
    for a, b in zip(coarse, fine, strict=True):
        assert (a.time, a.end) == pytest.approx((b.time, b.end), abs=0.5)


@pytest.mark.parametrize("duration", [300, 500, 1300, 2600, 3600])
def test_water_salt_and_energy_balance_across_every_switch(heater, duration):
    changes = [fault for fault in EVERYTHING if fault.at < duration]
    gained, net, ends = balances.over_a_run(heater, duration, changes, 5)
    held = balances.holdup(heater, ends[0])
    assert (np.abs(gained - net) < [1e-7, 1e-5, 1e-3] * held).all()


def test_a_run_goes_on_in_the_modes_that_another_ended_in(heater):
    first = msf.simulate(heater, 500, Step("brine_flow", 0, 50))
    second = msf.simulate(heater, 600, Step("brine_flow", 4000, 100), start=first)
    assert {e.name: e.time for e in modes(second)} == {
        "draining": 0,
        "no_brine": 0,
        "overpressure": 0,
    }
    assert second["top_brine_temperature"].iloc[-1] == pytest.approx(98, abs=0.01)


@pytest.mark.slow
def test_a_pump_trip_travels_through_rosso16_and_passes(rosso):
    plant = rosso.replace({"heater.model": "detailed"})
    assert msf.solve(plant)["distillate_flow"] == pytest.approx(
        msf.solve(rosso)["distillate_flow"], rel=1e-4
    )
    run = msf.simulate(plant, 5400, Pulse("condensate_pump", 0, 100, duration=1500), method="march")
    (flooded,) = modes(run)
    top, product = (change(run[name]) for name in ("top_brine_temperature", "distillate_flow"))
    half_way = [(course < course.min() / 2).idxmax() for course in (top, product)]
    assert (
        flooded.name == "flooded" and flooded.time < half_way[0] < half_way[1] < 1600 < flooded.end
    )
    assert top.min() < -5 and product.min() < -25
    assert abs(top.iloc[-1]) < 0.01 and abs(product.iloc[-1]) < 0.05
    bands = [label.get_text() for label in run.plot().axes[-1].texts]
    assert bands == ["condensate flow saturated", "flooded"]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_random_faults_end_in_a_run_or_a_clear_error(heater, seed):
    random, changes = np.random.default_rng(seed), []
    values = {"steam_flow": [0, 0, 20, 150], "brine_flow": [0, 0, 300, 1040, 6000]}
    values |= {
        "condensate_pump": [0, 0.3],
        "tube_leak_flow": [0.1, 5, 150],
        "heater_inlet_temperature": [30, 115],
    }
    for name, choices in values.items():
        times = np.sort(random.uniform(0, 2400, 2 * random.integers(3)))
        changes += [
            Pulse(name, random.choice(choices), a, duration=b - a) for a, b in times.reshape(-1, 2)
        ]
    try:
        run = msf.simulate(heater, 2400, changes, loops=[None, []][seed % 2], method="march")
    except msf.InfeasibleError as error:
        assert "shell is full of water" in str(error) or "vapour is used up" in str(error)
        run = error.run
    assert np.isfinite(run.table).all().all()
    assert run.table[["condensate_level", "tube_fill", "heater_pressure"]].min().min() > 0
    assert run.table[["steam_flow", "condensate_flow", "condensate_salinity"]].min().min() > -0.01
    assert len(modes(run)) < 30


@pytest.mark.parametrize(
    ("held", "error", "message"),
    [
        ({"steam_flow": 130}, msf.InfeasibleError, "reached max_pressure"),
        (
            {"brine_flow": 500, "steam_flow": 5},
            msf.InfeasibleError,
            "too small to keep the tubes full",
        ),
        ({"condensate_pump": 0}, msf.InputError, "Trip it in a transient"),
        ({"steam_temperature": 80}, msf.InputError, "the heater warms the brine"),
        ({"seawater_flow": 80}, msf.InputError, "has no seawater_flow"),
        ({"heater.flood_level": 5}, msf.InputError, "must be below shell_volume"),
        ({"heater.superheat_temperature": 110}, msf.InputError, "below saturation"),
        ({"recovery.stages": 3}, msf.InputError, "no meaning with design.scope"),
    ],
)
def test_refusals(heater, held, error, message):
    with pytest.raises(error, match=message):
        msf.solve(heater, **held)


def test_other_studies_take_the_heater_alone_or_say_why_not(heater):
    table = msf.sweep(heater, {"brine_flow": [3500, 4000]})
    assert list(table["top_brine_temperature"]) == pytest.approx(
        [88 + 10 * 4000 / 3500, 98], abs=0.05
    )
    assert msf.linearize(heater).gains.iloc[0, 0] == pytest.approx(0.204 / (0.021 * 70.6), rel=0.01)
    readings = {"steam_flow": 70, "top_brine_temperature": 98}
    for study in (
        lambda: msf.setpoints(heater, readings),
        lambda: msf.calibrate(heater, readings),
        lambda: msf.flexibility(heater),
        lambda: msf.optimize_transition(heater, {"steam_flow": 60}),
    ):
        with pytest.raises(msf.InputError, match="a heater alone"):
            study()
