"""No answer rests on IPOPT's word: not with redundant constraints, nor with an IPOPT that lies."""

import math

import casadi as ca
import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import HealthCheck, given, reject, settings, strategies as st
from pyomo.opt import TerminationCondition as Condition
from synthetic_readings import true_states, with_noise

import msf_pyomo as msf
from msf_pyomo.solver import checked, ipopt
from msf_pyomo.solver.functions import Functions
from msf_pyomo.solver.optimality import is_optimal
from msf_pyomo.solver.program import Outcome, Program, ScaledNlp

HELD = {"steam_temperature": 97, "seawater_flow": "11300 t/h", "reject_flow": "5620 t/h"}
with_fixtures = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


def program(rows, bounds, start=(0, 0), lower=(-np.inf, -np.inf)):
    """Minimise the first of `rows(x, y)`, with the others within `bounds`."""
    x = ca.SX.sym("x", 2)
    low, high = np.array([(-np.inf, np.inf), *bounds], dtype=float).T
    return Program(
        Functions(x, ca.SX(0, 1), ca.vertcat(*rows(x[0], x[1]))),
        np.arange(2)[None],
        np.zeros((1, 0)),
        np.array(start, dtype=float),
        np.array(lower, dtype=float),
        np.full(2, np.inf),
        np.ones(2),
        low[None],
        high[None],
        weights=np.eye(1, len(low)),
        row_scale=np.ones((1, len(low))),
    )


def passes(problem, x, multipliers):
    return is_optimal(ScaledNlp(problem), np.array(x, float), np.array(multipliers), 1e-6, 1e-8)


@pytest.mark.parametrize("size", [1e-12, 1, 1e12])
@pytest.mark.parametrize(
    ("bounds", "x", "multiplier", "is_good"),
    [
        pytest.param((1, 1), (0, 1), 2, True, id="the optimum"),
        pytest.param((-np.inf, 1), (0, 1), 2, True, id="on an upper bound"),
        pytest.param((1, 5), (1, 2), 0, True, id="inside"),
        pytest.param((1, 1), (0.5, 0.5), 2, False, id="feasible and not stationary"),
        pytest.param((1, 1), (1e-4, 1 - 1e-4), 2, False, id="nearly"),
        pytest.param((1, np.inf), (0, 1), 2, False, id="the wrong sign"),
        pytest.param((-np.inf, 2), (0, 1), 2, False, id="not complementary"),
        pytest.param((1, 1), (1, 2), 0, False, id="stationary and not feasible"),
        pytest.param((1, 1), (0, 1), np.nan, False, id="no multiplier"),
    ],
)
def test_the_check_passes_the_optimum_alone_in_any_units(size, bounds, x, multiplier, is_good):
    problem = program(lambda x, y: (size * ((x - 1) ** 2 + (y - 2) ** 2), x + y), [bounds])
    assert passes(problem, x, [size * multiplier]) == is_good


def test_a_bound_on_a_variable_must_be_reached_and_push_the_right_way():
    def bowl(lower):
        return program(lambda x, y: ((x - 1) ** 2 + y**2,), [], lower=(lower, -np.inf))

    assert passes(bowl(3), (3, 0), [])
    assert not passes(bowl(2), (3, 0), [])
    assert not passes(bowl(0), (0, 0), [])


def test_neither_huge_multipliers_nor_a_steep_term_hide_a_slope():
    twice = program(lambda x, y: (x, y, y * (1 + x)), [(0, 0), (0, 0)])
    assert not passes(twice, (0, 1e-12), [1e12, -1e12])  # stationary, and feasible to 1e-12
    steep = program(lambda x, y: ((x - 3) ** 2 + 1e7 * y, y), [(1, 1)])
    assert passes(steep, (3, 1), [-1e7]) and not passes(steep, (1, 1), [-1e7])


def test_a_local_optimum_worse_than_the_start_is_not_kept(backend, monkeypatch):
    """x⁴ - 2x² + x/2 has minima at -1.0575 and 0.9304, and IPOPT is first led to the higher."""
    wells = program(lambda x, y: (x**4 - 2 * x**2 + x / 2 + y**2,), [], start=(-1, 0))
    run, misled = ipopt.run, [True]

    def from_the_other_side(nlp, *arguments):
        start = nlp.start
        nlp.start = -start if misled.pop() else start
        outcome, nlp.start = run(nlp, *arguments), start
        return outcome

    monkeypatch.setattr(ipopt, "run", from_the_other_side)
    misled[:] = False, True
    found = checked.solve(wells)
    assert found.converged and found.z[0] == pytest.approx(-1.0575, abs=1e-4)
    misled[:] = True, True
    assert not checked.solve(wells).converged


@pytest.fixture
def lie(monkeypatch):
    """Make IPOPT ignore objectives, `times` times, and claim a feasible point as the optimum."""
    run = ipopt.run

    class Aimless:
        def __init__(self, nlp):
            self.nlp = nlp

        def __getattr__(self, name):
            return getattr(self.nlp, name)

        def objective(self, x):
            return float(np.sum((x - self.nlp.start) ** 2))

        def gradient(self, x):
            return 2 * (x - self.nlp.start)

        def hessianstructure(self):
            return (np.arange(len(self.nlp.start)),) * 2

        def hessian(self, x, multipliers, factor):
            return np.full(len(x), 2 * factor)

    def begin(times=math.inf):
        told = []

        def lying(nlp, options, *arguments, **keywords):
            if not getattr(nlp, "has_objective", True) or len(told) >= times:
                return run(nlp, options, *arguments, **keywords)
            told.append(run(Aimless(nlp), {**options, "max_iter": 8}))
            return Outcome(*told[-1][:2], "Solve_Succeeded", 1)

        monkeypatch.setattr(ipopt, "run", lying)
        return told

    return begin


def test_one_false_claim_costs_only_time(rosso, lie):
    right = msf.optimize(rosso, distillate_flow=250)
    told = lie(times=1)
    again = msf.optimize(rosso, distillate_flow=250)
    assert len(told) == 1
    assert again.summary.to_dict() == pytest.approx(right.summary.to_dict(), rel=1e-6, abs=1e-6)


@pytest.mark.slow
def test_no_study_passes_on_a_false_optimum(rosso, lie):
    readings = with_noise(true_states(rosso.replace({"recovery.fouling": 0.2}), 4), 0)
    lie()
    with pytest.raises(msf.MsfError):
        msf.optimize(rosso, distillate_flow=250)
    table = msf.sweep(rosso, {"distillate_flow": [250]}, objective="steam_flow")
    assert table["status"].tolist() != ["ok"]
    advice = msf.setpoints(rosso, true_states(rosso, 1).iloc[0, :7].to_dict())
    assert (advice.status, advice.cause) == ("hold", "failed")
    with pytest.raises(msf.SolverError, match="no best fit"):
        msf.calibrate(rosso, readings)
    with pytest.raises(msf.MsfError, match="arrive"):
        msf.optimize_transition(rosso, {"distillate_flow": 240}, elements=5)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=1)
    m.cost = pyo.Objective(expr=(m.x - 3) ** 2)
    ending = pyo.SolverFactory("msf_ipopt").solve(m).solver
    assert (ending.termination_condition, m.x.value) == (Condition.solverFailure, 1)
    assert "Check_Of_Optimality" in ending.message


@pytest.mark.parametrize(
    "repeated",
    [
        {"makeup_flow": "5680 t/h"},
        {"makeup_flow": 1577.778},  # as typed from a table
        {"cooling_flow": "11300 t/h"},
        {"makeup_flow": "5680 t/h", "cooling_flow": "11300 t/h"},  # more holds than freedoms
        {"limits": {"makeup_flow": (None, "5680 t/h")}},
    ],
    ids=str,
)
def test_a_redundant_hold_leaves_the_optimum_as_it_is(rosso, backend, repeated):
    best = msf.optimize(rosso, **HELD, **repeated)
    assert best["performance_ratio"] == pytest.approx(7.3315, abs=1e-4)
    velocity = next(limit for limit in best.active_limits if limit.name == "tube_velocity")
    alone = msf.optimize(rosso, **HELD).active_limits[0]
    assert velocity.shadow_price == pytest.approx(alone.shadow_price, rel=1e-4)


@pytest.mark.parametrize("offset", [0, -1e-14, 1e-12, 1e-9, 1e-6])
@pytest.mark.slow
def test_a_hold_that_repeats_others_but_for_rounding_holds_nothing_back(ali, backend, offset):
    """With no tempering, the tubes' inlet is as warm as the sea whatever the intake is."""
    held = {"tube_inlet_temperature": 35 + offset, "tempering_flow": 0}
    most = msf.optimize(ali, "distillate_flow")["distillate_flow"]
    assert msf.optimize(ali, "distillate_flow", **held)["distillate_flow"] == pytest.approx(most)


def test_holds_that_cannot_move_alone_have_no_price(rosso):
    alone = msf.optimize(rosso, **HELD).held_prices
    best = msf.optimize(rosso, **HELD, makeup_flow="5680 t/h")
    tied = {name for name, price in best.to_dict()["held_prices"].items() if price is None}
    assert tied == {"seawater_flow", "reject_flow", "makeup_flow"}
    assert best.held_prices["steam_temperature"] == pytest.approx(alone["steam_temperature"])


def test_holds_that_contradict_each_other_are_named(rosso, backend):
    with pytest.raises(msf.InfeasibleError, match=r"Cannot hold .*makeup_flow.* 5681 t/h"):
        msf.optimize(rosso, **HELD, makeup_flow="5681 t/h")
    with pytest.raises(msf.InputError, match=r"Cannot hold .* 1 more than the plant's degrees"):
        msf.optimize(rosso, **HELD, makeup_flow="5000 t/h", cooling_flow="11300 t/h")


# What a plant's holds settle by themselves.
IMPLIED = {
    ("seawater_flow", "reject_flow", "steam_temperature"): ("cooling_flow", "makeup_flow"),
    ("distillate_flow", "makeup_flow"): ("makeup_ratio", "blowdown_flow", "blowdown_salinity"),
    ("distillate_flow", "steam_flow"): ("performance_ratio",),
    ("seawater_flow", "reject_flow", "distillate_flow"): ("makeup_flow", "blowdown_salinity"),
}


@pytest.mark.slow
@settings(with_fixtures, max_examples=25)
@given(seed=st.integers(0, 10**6))
def test_redundant_holds_and_limits_never_change_a_plants_optimum(rosso, ali, backend, seed):
    """The search starts at current operation, which meets the holds only if they are not moved."""
    random = np.random.default_rng(seed)
    plant, (names, implied) = (rosso, ali)[seed % 2], [*IMPLIED.items()][random.integers(4)]
    now, spread = msf.solve(plant), random.choice([0, 0.03])
    held = {name: now[name] * (1 + spread * random.uniform(-1, 1)) for name in names}
    try:
        best = msf.optimize(plant, "operating_cost", **held)
    except msf.InfeasibleError:
        reject()
    holds, limits = {}, {}
    for name in implied:
        if (kind := random.integers(4)) < 2:
            holds[name] = best[name]
        else:
            limits[name] = (best[name], None) if kind == 2 else (None, best[name])
    again = msf.optimize(plant, "operating_cost", limits=limits, **held, **holds)
    assert again["operating_cost"] == pytest.approx(best["operating_cost"], rel=1e-6)


@pytest.mark.slow
@settings(with_fixtures, max_examples=60)
@given(seed=st.integers(0, 10**6), is_feasible=st.booleans(), surplus=st.integers(-1, 2))
def test_redundant_constraints_never_change_a_models_optimum(solver, seed, is_feasible, surplus):
    """The point of a plane nearest to a target, which a projection gives without any solver.

    With no `surplus`, there are just as many equalities as variables.
    """
    random = np.random.default_rng(seed)
    size = random.integers(2, 7)
    normals = random.normal(size=(random.integers(1, size), size))
    on_plane, target, elsewhere = random.normal(size=(3, size))
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(size), initialize=dict(enumerate(on_plane if is_feasible else elsewhere)))
    m.two = pyo.Var(initialize=2)
    m.two.fix()
    x = np.array(list(m.x.values()))
    heights = [sum(normal * (x - on_plane)) for normal in normals]
    m.cost = pyo.Objective(expr=10.0 ** random.integers(-6, 7) * sum((x - target) ** 2))
    m.rows = pyo.ConstraintList()
    for height in heights:
        m.rows.add(height == 0)
    for _ in range(size + surplus - len(heights)):
        mix = sum(random.normal(size=len(heights)) * heights)
        forms = heights[0], 1e3 * mix, m.two**2 - 4, pyo.exp(mix / 4) - 1, mix * (1 + x[0] ** 2)
        m.rows.add(forms[random.integers(len(forms))] == 0)
    if random.random() < 0.3:
        m.rows.add(heights[0] <= 0)
    pyo.assert_optimal_termination(solver.solve(m))
    nearest = target - np.linalg.pinv(normals) @ normals @ (target - on_plane)
    assert [variable.value for variable in x] == pytest.approx(nearest, abs=1e-4)
