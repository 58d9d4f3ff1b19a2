"""`Plant.extend`: a user's equations reach every study, and a wrong extension is told why."""

import math
import pickle

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from pyomo.dae import DerivativeVar
from pyomo.network import Arc

import msf_pyomo as msf
from msf_pyomo.properties import Helal, Sharqawy
from msf_pyomo.unit_models import Splitter

pytestmark = pytest.mark.slow
U = pyo.units
LAG = 120.0  # s


def turbine(fs):
    """The work that the steam would have done, down to a condenser at 40 °C, seen through a lag."""
    fs.efficiency = pyo.Var(initialize=0.85, bounds=(0.5, 0.9))
    fs.efficiency.fix()

    @fs.Expression(fs.time)
    def lost_power(b, t):
        hot = b.steam_temperature[t] / U.delta_degC
        return b.efficiency * b.heater_duty[t] * (hot - 40) / (hot + 273.15)

    fs.metered = pyo.Var(fs.time, units=U.kW)
    fs.metered_rate = DerivativeVar(fs.metered, wrt=fs.time, units=U.kW / U.s)
    fs.meter = pyo.Constraint(
        fs.time, rule=lambda b, t: LAG * U.s * b.metered_rate[t] == b.lost_power[t] - b.metered[t]
    )
    return {"lost_power": fs.lost_power, "efficiency": fs.efficiency, "metered": fs.metered}


def lost(state, efficiency=0.85):
    hot = state["steam_temperature"]
    return efficiency * state["heater_duty"] * (hot - 40) / (hot + 273.15)


@pytest.fixture(scope="module")
def small(rosso):
    return rosso.replace({"recovery.stages": 4, "rejection.stages": 2})


@pytest.fixture(scope="module")
def extended(gulf):
    return gulf.extend(turbine)


def test_it_is_shown_and_leaves_the_plant_as_it_was(gulf, extended):
    state, plain = msf.solve(extended), msf.solve(gulf)
    assert state["lost_power"] == pytest.approx(lost(plain), rel=1e-9)
    assert state["metered"] == pytest.approx(lost(plain), rel=1e-9)
    pd.testing.assert_series_equal(state.summary[plain.summary.index], plain.summary, rtol=1e-8)
    assert state.to_dict()["units"]["lost_power"] == "kW"
    assert [line.split()[1] for line in repr(state).splitlines() if "lost_power" in line] == ["MW"]
    assert extended != gulf and "lost_power" not in plain.summary
    with pytest.raises(msf.InputError, match="unknown quantity 'lost_power'"):
        msf.optimize(gulf, minimize="lost_power")


def test_it_is_optimised_held_and_limited(extended):
    demand = {"distillate_flow": "11 MIGD"}
    best = msf.optimize(extended, minimize="lost_power", **demand)
    thrifty = msf.optimize(extended, minimize="steam_temperature", **demand)
    assert best["lost_power"] == pytest.approx(lost(best))
    assert best["lost_power"] < lost(thrifty)
    between = (best["lost_power"] + lost(thrifty)) / 2
    limits = {"lost_power": (None, f"{between / 1e3} MW")}
    limited = msf.optimize(extended, minimize="steam_temperature", limits=limits, **demand)
    held = msf.optimize(extended, minimize="steam_temperature", lost_power=between, **demand)
    assert "lost_power" in [limit.name for limit in limited.active_limits]
    assert limited["steam_temperature"] == pytest.approx(held["steam_temperature"], rel=1e-6)
    freed = msf.optimize(extended, minimize="lost_power", free=["efficiency"], **demand)
    assert freed["lost_power"] == pytest.approx(best["lost_power"] * 0.5 / 0.85, rel=1e-6)
    assert msf.solve(extended, **freed.inputs)["lost_power"] == pytest.approx(freed["lost_power"])


def test_its_state_follows_its_own_equation_in_a_transient(extended):
    run = msf.simulate(extended, 300, [msf.Step("efficiency", to=0.7, at=60)], step=10)
    before = run["lost_power"][0]
    after, times = before * 0.7 / 0.85, np.arange(70, 301, 10)
    expected = after + (before - after) * np.exp(-(times - 60) / LAG)
    assert run["metered"][times].to_numpy() == pytest.approx(expected, rel=1e-5)
    linear = msf.linearize(extended, ["efficiency"], ["metered"])
    assert np.abs(np.asarray(linear.poles) + 1 / LAG).min() < 1e-9


def test_two_workers_sweep_it_and_another_extension_does_not_resume(gulf, extended, tmp_path):
    over = {"efficiency": [0.7, 0.8], "distillate_flow": np.linspace(520, 600, 6)}
    table = msf.sweep(extended, over, minimize="lost_power", workers=2, out=tmp_path / "a.csv")
    pd.testing.assert_frame_equal(table, msf.sweep(extended, over, minimize="lost_power"))
    assert table["lost_power"].to_numpy() == pytest.approx(lost(table, table["efficiency"]))
    labels = [panel.get_ylabel() for panel in msf.plot_sweep(table).axes]
    assert "Lost power [MW]" in labels
    msf.sweep(gulf.extend(turbine), over, minimize="lost_power", out=tmp_path / "a.csv")

    def other(fs):
        reported = turbine(fs)
        fs.lost_power[0] = 2 * fs.lost_power[0].expr
        for t in list(fs.time)[1:]:
            fs.lost_power[t] = 2 * fs.lost_power[t].expr
        return reported

    with pytest.raises(msf.InputError, match="another sweep"):
        msf.sweep(gulf.extend(other), over, minimize="lost_power", out=tmp_path / "a.csv")


def test_set_points_seek_it(extended):
    now = msf.solve(extended, top_brine_temperature=106)
    names = "top_brine_temperature recycle_flow seawater_flow reject_flow seawater_temperature"
    reading = now.summary[names.split()].to_dict() | {"efficiency": 0.7}
    advice = msf.setpoints(extended, reading, minimize="lost_power")
    assert advice.predicted.loc["lost_power", "present"] == pytest.approx(lost(now, 0.7))
    assert advice.moves and advice.gain > 0 and "lost_power goes from" in repr(advice)
    assert advice.to_dict()["units"]["lost_power"] == "kW"


def test_a_running_total_units_and_indexed_variables_agree_with_pyomo_dae(small):
    def more(fs):
        fs.made = pyo.Var(fs.time, units=U.kg)
        fs.making = DerivativeVar(fs.made)
        fs.total = pyo.Constraint(fs.time, rule=lambda b, t: b.making[t] == b.distillate_flow[t])
        fs.made[0].fix(0)
        fs.share = pyo.Var(fs.time, initialize=0.25)
        fs.share.fix()
        fs.tee = Splitter(outlets=("a", "b"))
        fs.to_tee = Arc(source=fs.seawater_splitter.reject, destination=fs.tee.inlet)
        fs.split = pyo.Constraint(
            fs.time, rule=lambda b, t: b.tee.a_flow[t] == b.share[t] * b.reject_flow[t]
        )
        fs.root = pyo.Var([1, 2], fs.time, initialize=5)
        fs.roots = pyo.Constraint(
            [1, 2], fs.time, rule=lambda b, j, t: b.root[j, t] ** 2 == b.stage[j].brine_flow[t]
        )
        fs.second = pyo.Reference(fs.root[2, :])
        return {"made": fs.made, "share": fs.share, "rest": fs.tee.b_flow, "root": fs.second}

    plant = small.extend(more)
    changes = [msf.Step("share", to=0.5, at=20), msf.Step("steam_temperature", by=1, at=20)]
    run = msf.simulate(plant, 60, changes)
    assert run["made"][20] == pytest.approx(20 * run["distillate_flow"][0])
    assert run["rest"][60] == pytest.approx(0.5 * run["reject_flow"][60])
    assert run["root"][60] ** 2 == pytest.approx(run["stages.2.brine_flow"][60])
    model = msf.flowsheet(plant, duration=60, changes=changes)
    pyo.assert_optimal_termination(pyo.SolverFactory("msf_ipopt").solve(model))
    assert model.fs.made[60].value == pytest.approx(run["made"][60], rel=1e-6)
    assert "rest is -" in " ".join(msf.solve(plant, share=1.5).warnings)
    steady = msf.flowsheet(plant, share=0.1)
    steady.fs.initialize()
    assert pyo.value(steady.fs.tee.a_flow[0] / steady.fs.reject_flow[0]) == pytest.approx(0.1)


def test_an_inequality_is_a_limit_and_may_rest_on_an_input(small):
    def permit(fs):
        fs.allowed = pyo.Param(initialize=9, mutable=True)
        fs.permit = pyo.Constraint(
            fs.time,
            rule=lambda b, t: b.reject_temperature[t] - b.seawater_temperature[t] <= b.allowed,
        )
        return {"allowed": fs.allowed}

    plant = small.extend(permit)
    best = msf.optimize(plant, "distillate_flow", allowed=7)
    assert best["reject_temperature"] - best["seawater_temperature"] == pytest.approx(7)
    assert "permit_over_max" in [limit.name for limit in best.active_limits]
    assert any("permit" in text for text in msf.solve(plant, allowed=1).warnings)


def test_a_parameter_can_be_given_an_equation(small):
    def scaling(fs):
        fs.heater.fouling.unfix()
        fs.law = pyo.Constraint(
            fs.time, rule=lambda b, t: b.heater.fouling[t] == 0.002 * b.top_brine_temperature[t]
        )

    with pytest.raises(msf.InputError, match="the extension has an equation for it"):
        small.extend(scaling).replace({"heater.fouling": 0.1})
    state = msf.solve(small.extend(scaling), top_brine_temperature=80)
    same = msf.solve(small.replace({"heater.fouling": 0.16}), top_brine_temperature=80)
    assert state["steam_temperature"] == pytest.approx(same["steam_temperature"], rel=1e-9)


def test_it_follows_a_change_of_structure_and_a_pickle(small):
    def last(fs):
        return {"coldest": fs.stage[len(fs.stage)].brine_temperature}

    longer = pickle.loads(pickle.dumps(small.extend(last))).replace({"recovery.stages": 5})
    state = msf.solve(longer)
    assert state["coldest"] == state["stages.7.brine_temperature"]


def test_saving_says_that_the_extension_is_left_out(gulf, extended, tmp_path):
    with pytest.warns(UserWarning, match="extension of gulf20 is not saved"):
        extended.save(tmp_path / "plant.toml")
    assert msf.load(tmp_path / "plant.toml") == gulf


def test_a_function_whose_numbers_change_later_is_not_mixed_up(small):
    factor = [2.0]

    def twice(fs):
        return {"twice": factor[0] * fs.steam_flow[0]}

    first = small.extend(twice)
    factor[0] = 3.0
    second = small.extend(twice)
    state = msf.solve(second)
    assert state["twice"] == pytest.approx(3 * state["steam_flow"])
    with pytest.raises(msf.InputError, match="Call extend again"):
        msf.solve(first)


def loose(fs):
    fs.spare = pyo.Var(fs.time)
    return {"spare": fs.spare}


def tight(fs):
    fs.wish = pyo.Constraint(fs.time, rule=lambda b, t: b.heater_duty[t] == 5e4)


def by_value(fs):
    return {"big": pyo.value(fs.heater.area) * fs.steam_flow[0]}


def by_time(fs):
    fs.wave = pyo.Expression(fs.time, rule=lambda b, t: math.cos(t) * b.steam_flow[t])
    return {"wave": fs.wave}


def since_start(fs):
    fs.more = pyo.Expression(fs.time, rule=lambda b, t: b.steam_flow[t] - b.steam_flow[0])


def growing(fs):
    fs.price = pyo.Param(fs.time, initialize=lambda b, t: 3 + t, mutable=True)
    return {"price": fs.price}


def overwriting(fs):
    fs.del_component("steam_flow")
    fs.steam_flow = pyo.Var()


def with_objective(fs):
    fs.aim = pyo.Objective(expr=fs.steam_flow[0])


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (loose, "under-determined: no equation is left for spare"),
        (tight, "over-determined: no variable is left for wish"),
        (lambda fs: fs.stage[2].mass_balance.deactivate(), r"under.*stage\[2\].mass_balance"),
        (lambda fs: fs.steam_flow.fix(30), "over-determined: it fixes heater.steam_flow"),
        (lambda fs: fs.heater.area.fix(30), "heater.area takes its value from the plant file"),
        (by_value, "big must be the same formula"),
        (by_time, "wave must be the same formula"),
        (since_start, "more must be the same formula"),
        (growing, "price must be the same formula"),
        (Sharqawy, "or properties="),
        (overwriting, "fs.steam_flow is the plant's own"),
        (with_objective, "aim is an objective"),
        (lambda fs: {"steam_flow": fs.steam_flow}, "steam_flow is taken"),
        (lambda fs: {"all": fs.stage}, "all must be one number at each time"),
        (lambda fs: fs.steam_flow, "must return a dict"),
        ("turbine.py", "takes a function"),
    ],
)
def test_a_wrong_extension_is_told_why(small, function, message):
    with pytest.raises(msf.InputError, match=message):
        small.extend(function)


def test_a_property_set_of_ones_own_is_used(small):
    class Mine(Helal):
        name = "mine"

    own = msf.solve(small.extend(properties=Mine())).summary
    pd.testing.assert_series_equal(
        own, msf.solve(small.replace({"properties.set": "helal"})).summary
    )

    class Salty(Sharqawy):
        def boiling_point_elevation(self, t, s):
            return 1.5 * super().boiling_point_elevation(t, s)

    salty = pickle.loads(pickle.dumps(small.extend(properties=Salty)))
    assert msf.solve(salty)["distillate_flow"] < 0.995 * own["distillate_flow"]
    with pytest.raises(msf.InputError, match="its own properties"):
        salty.replace({"properties.set": "helal"})


@pytest.mark.parametrize(
    ("method", "formula", "message"),
    [
        ("heat_capacity", lambda _, t, s: 4.2, "slope of enthalpy"),
        ("latent_heat", lambda _, t: 2.3e6, "must be in kJ/kg"),
        ("density", lambda _, t, s: 1000 * math.exp(s / 1e3), "must take Pyomo variables"),
    ],
)
def test_a_wrong_property_set_is_refused(small, method, formula, message):
    with pytest.raises(msf.InputError, match=message):
        small.extend(properties=type("Wrong", (Sharqawy,), {method: formula}))


def test_two_names_of_one_unknown_must_agree(small, gulf):
    plant = small.extend(lambda fs: {"sea": fs.seawater_temperature})
    for asked in ({"sea": 25}, {"limits": {"sea": (None, "77 F")}}):
        with pytest.raises(msf.InfeasibleError, match=r"sea .*25 °C: at least 35"):
            msf.optimize(plant, **asked)
    with pytest.raises(msf.InfeasibleError, match="recycle_flow"):
        msf.optimize(gulf, circulation_flow=5800, limits={"recycle_flow": (None, 5600)})


def test_a_temperature_is_told_from_a_difference_or_takes_no_unit(small):
    def some(fs):
        fs.sink = pyo.Var(initialize=30, units=U.delta_degC)
        fs.sink.fix()
        warming = fs.reject_temperature[0] - fs.seawater_temperature[0]
        return {"outfall": fs.reject_temperature, "warming": warming, "sink": fs.sink}

    plant = small.extend(some)
    units = msf.solve(plant).to_dict()["units"]
    assert [units[name] for name in ("outfall", "warming", "sink")] == ["°C", "K", "deg"]
    with pytest.raises(msf.InputError, match="may be a temperature or a difference"):
        msf.solve(plant, sink="86 F")


def test_bounds_choose_a_root_and_an_undefined_formula_warns(small):
    def roots(fs):
        fs.x = pyo.Var(bounds=(None, 0))
        fs.c = pyo.Constraint(expr=fs.x**2 + fs.x == fs.steam_flow[0] / U.kg * U.s)
        return {"x": fs.x, "bad": pyo.log(fs.top_brine_temperature[0] - 200)}

    state = msf.solve(pickle.loads(pickle.dumps(small.extend(roots))), steam_flow=42)
    assert (
        state["x"] == pytest.approx(-7)
        and "The formula of bad is undefined here." in state.warnings
    )


def test_a_function_that_uses_pyomos_units_can_be_sent(small):
    units = pyo.units
    plant = small.extend(lambda fs: {"heat": 2 * units.kJ / units.kg * fs.steam_flow[0]})
    assert msf.solve(pickle.loads(pickle.dumps(plant)), steam_flow=40)["heat"] == pytest.approx(80)


def test_an_input_can_be_a_disturbance(extended):
    study = msf.flexibility(
        extended, {"efficiency": (0.8, 0.05)}, {"lost_power": (None, 500)}, samples=8
    )
    power = msf.solve(extended, efficiency=0.8)["lost_power"]
    assert study.indices["Iv"] == pytest.approx(500 / (power * 0.05 / 0.8), rel=1e-4)
