import math
import pickle
import re

import numpy as np
import pytest

import msf_pyomo as msf
from msf_pyomo.plant.loading import shipped
from msf_pyomo.studies.optimize.goal import OBJECTIVES

DEMAND = 925 / 3.6
FLOWS = ("recycle_flow", "seawater_flow", "reject_flow")


def limits_broken(state):
    """An older plant file has no limit on its heater's velocity, so that only warns."""
    return [text for text in state.warnings if "a limit of its own" not in text]


def but_for_gates(best):
    """An optimum's warnings, less the one that resized gates always bring."""
    return [text for text in best.warnings if "needs other gates" not in text]


def test_the_best_ratio_of_rosso16(rosso):
    best = msf.optimize(rosso, "performance_ratio", distillate_flow="925 t/h")
    assert best["performance_ratio"] == pytest.approx(7.5, abs=0.1)
    assert best["distillate_flow"] == pytest.approx(DEMAND)
    assert best["tube_velocity"].min() == pytest.approx(1.5)
    assert best["seawater_temperature"] == 35
    assert but_for_gates(best) == msf.solve(rosso, **best.inputs).warnings == []
    assert best.comparison.loc["performance_ratio", "current"] == pytest.approx(6.5, abs=0.05)
    assert re.search(
        r"tube velocity \(stages 13, 16\) +at least 1.5 m/s +-",
        repr(pickle.loads(pickle.dumps(best))),
    )


def test_the_best_ratio_within_alis_table_2(ali_constant):
    best = msf.optimize(ali_constant, steam_flow="2.453 t/min")
    assert best["performance_ratio"] == pytest.approx(8.6, abs=0.05)
    assert ("brine_temperature", 1, "max") in [
        (a.name, a.stage, a.side) for a in best.active_limits
    ]


@pytest.mark.slow
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_no_feasible_neighbour_beats_the_optimum(rosso, objective):
    held = {} if objective == "distillate_flow" else {"distillate_flow": DEMAND}
    best, random = msf.optimize(rosso, objective, **held), np.random.default_rng(3)
    sign, feasible = OBJECTIVES[objective][0], 0
    for size in np.geomspace(1e-4, 0.05, 300):
        moved = {name: best[name] * (1 + size * random.normal()) for name in FLOWS}
        heat = held or {"steam_flow": best["steam_flow"] * (1 + size * random.normal())}
        neighbour = msf.solve(rosso, **moved, **heat)
        if not limits_broken(neighbour):
            feasible += 1
            assert sign * neighbour[objective] >= sign * best[objective] - 1e-7
    assert feasible >= 5


@pytest.mark.parametrize(
    ("name", "objective", "held"),
    [
        ("rosso16", "performance_ratio", {"distillate_flow": DEMAND}),
        ("rosso16", "distillate_flow", {}),
        ("rosso16", "operating_cost", {"distillate_flow": DEMAND}),
        ("ali22", "steam_flow", {"distillate_flow": 300}),
    ],
)
@pytest.mark.slow
def test_shadow_prices_match_finite_differences(name, objective, held):
    plant = msf.load(name)
    best = msf.optimize(plant, objective, **held)
    assert best.active_limits
    for limit in best.active_limits:
        inward = (1e-4 if limit.side == "min" else -1e-4) * (limit.limit or 1e3)
        pair = (limit.limit + inward, None) if limit.side == "min" else (None, limit.limit + inward)
        full = f"stages.{limit.stage}.{limit.name}" if limit.stage else limit.name
        tighter = msf.optimize(plant, objective, limits={full: pair}, **held)
        assert limit.shadow_price == pytest.approx(
            (tighter[objective] - best[objective]) / inward, rel=0.01
        )
    for quantity in (*held, "seawater_temperature"):
        moved = msf.optimize(plant, objective, **held | {quantity: best[quantity] + 0.01})
        assert best.held_prices[quantity] == pytest.approx(
            (moved[objective] - best[objective]) / 0.01, rel=0.01
        )


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in shipped() if name != "gambier-heater"])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_every_objective_improves_every_plant_within_its_limits(name, objective):
    best = msf.optimize(msf.load(name), objective)
    assert OBJECTIVES[objective][0] * best.comparison.loc[objective, "change"] < 0
    again = msf.solve(best.plant, **best.inputs)
    assert again[objective] == pytest.approx(best[objective], rel=1e-7)
    assert not [text for text in limits_broken(again) if "limit" in text]


def test_least_steam_keeps_production_and_says_so(rosso):
    best = msf.optimize(rosso, "steam_flow")
    assert best["distillate_flow"] == pytest.approx(best.current["distillate_flow"])
    assert "at least the current 930.6 t/h" in best.warnings[0]


def test_the_cost_adds_up(rosso):
    state = msf.solve(rosso)
    pumped = (
        200 * 11300
        + 600 * 12030
        + 3.6 * (200 * state["blowdown_flow"] + 400 * state["distillate_flow"])
    )
    assert state["pumping_power"] == pytest.approx(pumped / 3.6 / 1043 / 0.75, rel=2e-3)
    hourly = 6 * 3.6 * state["steam_flow"] + 0.06 * state["pumping_power"] + 0.01 * 5680
    assert 3600 * state["operating_cost"] == pytest.approx(hourly)


def test_a_call_can_hold_free_and_limit(rosso):
    free = msf.optimize(
        rosso,
        "distillate_flow",
        free=["seawater_temperature"],
        limits={"seawater_temperature": (20, None)},
    )
    assert free["seawater_temperature"] == pytest.approx(20)
    both = msf.optimize(
        rosso, distillate_flow=DEMAND, top_brine_temperature=95, blowdown_salinity=66
    )
    assert (both["top_brine_temperature"], both["blowdown_salinity"]) == pytest.approx((95, 66))
    lifted = msf.optimize(rosso, distillate_flow=DEMAND, limits={"recycle_flow": (-math.inf, None)})
    assert lifted["recycle_flow"] == pytest.approx(0, abs=1e-3)


def test_with_fixed_gates_an_optimum_keeps_clear_of_blow_through(rosso):
    best = msf.optimize(rosso.with_gates(msf.solve(rosso)["gate_height"]))
    assert best["gate_submergence"].min() == pytest.approx(0, abs=1e-6)
    assert "gate_submergence" in [limit.name for limit in best.active_limits]


def test_an_impossible_demand_names_the_most_and_the_limits(rosso):
    most = 3.6 * msf.optimize(rosso, "distillate_flow")["distillate_flow"]
    with pytest.raises(msf.InfeasibleError) as refused:
        msf.optimize(rosso, distillate_flow="2000 t/h")
    assert f"Cannot make 2000 t/h of distillate: at most {most:.0f} t/h" in str(refused.value)
    assert re.search(
        "steam_temperature reaches 120 °C and tube_velocity.* 2.3 m/s", str(refused.value)
    )


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"top_brine_temperature": 115}, msf.InfeasibleError, "at most 110 °C"),
        (
            {"recycle_flow": "20000 t/h"},
            msf.InfeasibleError,
            "Cannot hold recycle_flow.*tube_velocity",
        ),
        ({"limits": {"performance_ratio": (12, None)}}, msf.InfeasibleError, "at most 7.5"),
        ({"limits": {"freeboard": (1.2, None)}}, msf.InfeasibleError, "Cannot keep freeboard"),
        ({"distillate_flow": "20 t/h"}, msf.InfeasibleError, "edge of the model"),
        (
            {"limits": {"bottom_brine_temperature": (170, None)}},
            msf.InfeasibleError,
            "cannot be both",
        ),
        ({"objective": "ratio"}, msf.InputError, "Did you mean performance_ratio"),
        ({"objective": "steam_flow", "steam_flow": 40}, msf.InputError, "is held"),
        ({"limits": {"tube_velocty": (1, 2)}}, msf.InputError, "Did you mean tube_velocity"),
        ({"limits": {"tube_velocity": (2, 1)}}, msf.InputError, "is above the high"),
        ({"limits": {"tube_velocity": 2}}, msf.InputError, "must be a pair"),
        ({"limits": {"tube_velocity": (math.nan, 2)}}, msf.InputError, "not a finite"),
        ({"free": ["reject_temperature"]}, msf.InputError, "free already"),
        (
            dict.fromkeys(FLOWS, 2000) | {"reject_flow": 9, "steam_flow": 40, "heater_duty": 9e4},
            msf.InputError,
            "more than the plant's degrees",
        ),
    ],
)
def test_refusals(rosso, arguments, error, message):
    with pytest.raises(error, match=message):
        msf.optimize(rosso, **arguments)


def test_one_stages_level_is_held_while_the_others_are_free(rosso, ali):
    best = msf.optimize(
        rosso, free=iter(["brine_level"]), distillate_flow=250, **{"stages.3.brine_level": 0.6}
    )
    assert best["brine_level"][3] == pytest.approx(0.6) and best["brine_level"][4] < 0.3
    state = msf.solve(rosso, **{"stages.3.gate_height": 0.09, "brine_level": 0.5})
    assert (state["gate_height"][3], state["brine_level"][4]) == pytest.approx((0.09, 0.5))
    assert msf.solve(ali, **{"stages.22.brine_level": 0.7})["last_brine_level"] == pytest.approx(
        0.7
    )


def test_a_hold_of_the_plant_file_that_cannot_be_met_is_named(rosso):
    with pytest.raises(msf.InfeasibleError, match="Cannot hold tube_inlet_temperature at 30 °C"):
        msf.optimize(rosso.replace({"operation.tube_inlet_temperature": 30}))


def test_fresh_water_needs_a_limit_on_its_blowdown(rosso):
    fresh = {"objective": "distillate_flow", "seawater_salinity": 0}
    with pytest.raises(msf.InfeasibleError, match="blowdown_flow stops"):
        msf.optimize(rosso, **fresh)
    best = msf.optimize(rosso, **fresh, limits={"blowdown_flow": (100, None)})
    assert best["distillate_flow"] > msf.optimize(rosso, "distillate_flow")["distillate_flow"]


@pytest.mark.parametrize("free", ["last_brine_level", "brine_level", "drain_coefficient"])
def test_a_free_last_level_stops_where_the_pump_has_suction_and_says_so(rosso, backend, free):
    best = msf.optimize(rosso, free=[free], distillate_flow=DEMAND)
    assert best["last_brine_level"] == pytest.approx(0.02)
    assert ("last_brine_level", 0.02) in [(a.name, a.limit) for a in best.active_limits]
    assert "loses suction below 0.02 m" in best.warnings[0]
    limits = {"last_brine_level": (0.3, None)}
    limited = msf.optimize(rosso, free=[free], distillate_flow=DEMAND, limits=limits)
    assert (limited["last_brine_level"], but_for_gates(limited)) == (pytest.approx(0.3), [])


@pytest.mark.parametrize("name", ["last_brine_level", "last_distillate_level"])
def test_a_level_held_below_suction_is_a_warning(rosso, name):
    assert f"{name} is 0.01 m, and its pump" in msf.solve(rosso, **{name: 0.01}).warnings[0]


def test_production_that_falls_unasked_is_a_warning(rosso, backend):
    best = msf.optimize(rosso, steam_temperature=97)
    fall = 100 * (1 - best["distillate_flow"] / best.current["distillate_flow"])
    assert fall > 10
    assert f"production falls by {fall:.0f} %, from the current 930.6 t/h" in best.warnings[0]
    for load in ({"distillate_flow": 200}, {"steam_flow": 30}):
        assert but_for_gates(msf.optimize(rosso, **load)) == []
    least = {"distillate_flow": (200, None)}
    assert but_for_gates(msf.optimize(rosso, steam_temperature=97, limits=least)) == []


def test_a_limit_is_met_to_a_millionth_and_broken_with_digits_that_show_it(rosso, backend):
    slowest = msf.solve(rosso)["tube_velocity"].min()

    def warnings(excess):
        return msf.solve(rosso, **{"limits.tube_velocity.min": slowest * (1 + excess)}).warnings

    assert warnings(1e-7) == warnings(9e-7) == []
    value, limit = map(float, re.findall(r"([\d.]+) m/s", warnings(3e-6)[0]))
    assert value < limit
    assert but_for_gates(msf.optimize(rosso, top_brine_temperature=110.00001)) == []
    with pytest.raises(msf.InfeasibleError, match=r"at 110\.001 °C: .* at most 110 °C"):
        msf.optimize(rosso, top_brine_temperature=110.001)
