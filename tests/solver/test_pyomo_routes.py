"""`msf_ipopt` treats a model as Pyomo's own routes to IPOPT do."""

import time

import casadi as ca
import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.core.base.suffix import SuffixFinder
from pyomo.opt import TerminationCondition as Condition

import msf_pyomo as msf
from msf_pyomo.solver.pyomo_model import PyomoProgram


@pytest.fixture
def m():
    """The least of (x - 3)², from x = 0, beside a variable that is fixed at 0."""
    model = pyo.ConcreteModel()
    model.x, model.w = pyo.Var(initialize=0), pyo.Var(initialize=0)
    model.w.fix()
    model.cost = pyo.Objective(expr=(model.x - 3) ** 2)
    return model


def solved(solver, model, **arguments):
    pyo.assert_optimal_termination(solver.solve(model, **arguments))
    return model.x.value


@pytest.mark.parametrize("count", [1, 2, 5])
def test_constraints_on_fixed_variables_take_no_freedom(solver, m, count):
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.pinned = pyo.Var(bounds=(2, 2))
    forms = m.w == 0, m.w * m.x == 0, m.pinned**2 == 4, m.w <= 0, m.w + 5e-8 == 0
    m.given = pyo.Constraint(range(count), rule=lambda _, i: forms[i])
    assert solved(solver, m) == pytest.approx(3)
    assert m.dual[m.given[0]] == 0


def test_what_is_infeasible_whatever_the_variables_do_is_named(solver, m):
    m.fine, m.never = pyo.Constraint(expr=m.w <= 1), pyo.Constraint(expr=m.w * m.x >= 1)
    m.scaling_factor = pyo.Suffix()
    m.scaling_factor[m.never] = 1e-9
    ending = solver.solve(m).solver
    assert ending.termination_condition == Condition.infeasible
    assert ending.message.endswith("violate never") and m.x.value == 0
    m.never.deactivate()
    m.x.bounds = 2, 1
    assert "x has a lower bound above" in solver.solve(m).solver.message


def test_more_equalities_than_variables_are_solved_or_infeasible(solver, m):
    m.once, m.twice = pyo.Constraint(expr=m.x == 1), pyo.Constraint(expr=2 * m.x == 2)
    assert solved(solver, m) == pytest.approx(1)
    m.twice.set_value(2 * m.x == 3)
    assert solver.solve(m).solver.termination_condition == Condition.infeasible


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        (lambda m: m.x**m.one, 2.5),
        (lambda m: (m.w * m.x) ** 0.6, 3),
        (lambda m: m.w * pyo.sqrt(m.x - 9), 3),
        (lambda m: pyo.Expr_if(m.w >= 1, pyo.log(m.w), m.x), 2.5),
        (lambda m: m.table(m.w) * m.x, 2),
        (lambda m: m.w * m.cancelled, 3),
    ],
)
def test_fixed_values_are_folded(solver, m, term, expected):
    m.one, m.cancelled = pyo.Param(initialize=1, mutable=True), pyo.Var(bounds=(1, None))
    m.table = pyo.ExternalFunction(lambda w: w + 2)
    m.cost.expr += term(m)
    assert solved(solver, m) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("term", "part"),
    [
        (lambda m: pyo.log(m.w), r"log\(w\)"),
        (lambda m: 1 / m.w, "1/w"),
        (lambda m: (m.w - 1) ** 0.5, r"\(w - 1\)\*\*0.5"),
    ],
)
def test_a_fixed_part_without_a_value_is_named(solver, m, term, part):
    m.balance = pyo.Constraint(expr=m.x + pyo.exp(m.x) * term(m) <= 5)
    with pytest.raises(msf.InputError, match=f"Cannot evaluate balance: {part} is undefined"):
        solver.solve(m)


@pytest.mark.parametrize("function", [pyo.log, pyo.sqrt])
def test_what_cannot_be_evaluated_at_the_start_is_named(solver, m, function):
    m.balance = pyo.Constraint(expr=function(m.x) == 1)
    ending = solver.solve(m).solver
    assert ending.termination_condition == Condition.invalidProblem
    assert "balance" in ending.message


def test_a_step_to_where_a_constraint_is_undefined_is_shortened(solver, m):
    m.x.value = 30
    m.balance = pyo.Constraint(expr=pyo.log(m.x) == 0)
    assert solved(solver, m) == pytest.approx(1)


def test_a_model_that_is_not_there_to_solve_is_refused(solver, m):
    abstract = pyo.AbstractModel()
    abstract.x = pyo.Var()
    abstract.cost = pyo.Objective(rule=lambda model: (model.x - 3) ** 2)
    with pytest.raises(msf.InputError, match="not constructed"):
        solver.solve(abstract)
    m.part, m.parts = pyo.Block(), pyo.Block([1, 2])
    m.part.balance = pyo.Constraint(expr=m.x == 1)
    m.part.deactivate()
    with pytest.raises(msf.InputError, match="part is deactivated"):
        solver.solve(m.part)
    with pytest.raises(msf.InputError, match="not IndexedBlock"):
        solver.solve(m.parts)
    assert solved(solver, m) == pytest.approx(3)


@pytest.mark.parametrize(("factor", "written"), [(1e-9, 1), (1, 1e-9), (1e-15, 1), (1e6, 1)])
def test_no_scale_excuses_a_constraint(solver, m, factor, written):
    m.cost.deactivate()
    m.x.value = 1
    m.square = pyo.Constraint(expr=written * m.x**2 == written * 4)
    m.scaling_factor = pyo.Suffix()
    m.scaling_factor[m.square] = factor
    assert solved(solver, m) == pytest.approx(2)


def test_nor_does_a_variables_scale(solver, m):
    m.cost.deactivate()
    m.x.value, m.square, m.scaling_factor = 1, pyo.Constraint(expr=m.x**2 == 4), pyo.Suffix()
    m.scaling_factor[m.square], m.scaling_factor[m.x] = 1e-9, 1e-7
    assert solved(solver, m) == pytest.approx(2)


@pytest.mark.parametrize("big", [1e4, 1e7])
def test_a_big_coefficient_does_not_make_the_infeasible_feasible(solver, m, big):
    m.x.bounds, m.open = (1, 10), pyo.Var(bounds=(0, 1))
    m.only_if, m.shut = pyo.Constraint(expr=m.x <= big * m.open), pyo.Constraint(expr=m.open == 0)
    assert solver.solve(m).solver.termination_condition == Condition.infeasible


def test_a_start_at_the_optimum_or_on_a_summit(solver, m):
    m.x.value, m.x.bounds = 3, (-5, 5)
    assert solver.solve(m).solver.message == "Solve_Succeeded"
    m.x.value, m.y, m.cost.expr = 1, pyo.Var(initialize=1), -((m.x - 1) ** 2)
    m.once, m.twice = (pyo.Constraint(expr=k * (m.x + m.y) == 2 * k) for k in (1, 2))
    assert abs(solved(solver, m)) == pytest.approx(5)


@pytest.mark.parametrize("factor", [1e-12, 1e12])
def test_no_scale_excuses_an_objective(solver, m, factor):
    m.cost.expr = factor * (pyo.exp(m.x) - 2 * m.x)
    assert solved(solver, m) == pytest.approx(np.log(2), abs=1e-6)


def test_scaling_factors_are_found_as_pyomo_finds_them(m):
    m.part = pyo.Block()
    y = m.part.y = pyo.Var(range(3))
    z = m.part.z = pyo.Var()
    m.cost.expr += sum(y.values()) + z
    outer = m.scaling_factor = pyo.Suffix()
    inner = m.part.scaling_factor = pyo.Suffix()
    outer[y[0]], inner[y[0]], inner[y[1]], outer[y], inner[y] = 2, 3, 4, 5, 6
    outer[None], inner[None] = 7, 8
    problem = PyomoProgram(m)
    finder = SuffixFinder("scaling_factor", context=m)
    expected = [finder.find(variable) for variable in problem.variables]
    assert 1 / problem.program.scale == pytest.approx(expected)
    assert expected == [7, 2, 4, 5, 8]
    inner[z] = 0
    with pytest.raises(msf.InputError, match=r"part\.z has a scaling_factor of 0"):
        PyomoProgram(m)


def test_each_option_goes_in_the_type_that_ipopt_gives_it(backend, m, capfd):
    options = {"ma57_block_size": 16.0, "ma97_nemin": "8", "ma57_pivtol": "1e-6", "bound_push": 1}
    options |= {"ma77_buffer_lpage": 4096, "ma57_small_pivot_flag": 0, "pardiso_msglvl": 0}
    options |= {"halt_on_ampl_error": "yes", "OF_mu_init": 1, "expect_infeasible_problem": False}
    solver = pyo.SolverFactory("msf_ipopt", executable="ipopt", options=options)
    assert solved(solver, m) == pytest.approx(3)
    for bad in ({"max_iter": "many"}, {"tol": -1}, {"linear_solver": "ma27"}):
        with pytest.raises(msf.InputError, match=f"option: {next(iter(bad))} = "):
            solver.solve(m, options=bad)
    assert capfd.readouterr() == ("", "")


def test_the_check_follows_the_users_options(solver, m, tmp_path):
    m.cost.expr, m.x.bounds = -((m.x - 3) ** 2), (0, 10)
    assert solved(solver, m, options={"obj_scaling_factor": -1}) == pytest.approx(3)
    m.cost.expr = m.x
    (tmp_path / "loose.opt").write_text("tol 0.01  # enough\ncompl_inf_tol 0.01\n")
    assert 1e-6 < solved(solver, m, options={"option_file_name": tmp_path / "loose.opt"}) < 0.1
    options = {"mu_target": 1e-4, "option_file_name": None}
    assert solved(solver, m, options=options) == pytest.approx(1e-4, rel=0.01)


def fit(count, is_sum_a_constraint=False):
    """Least squares, with a variable for each residual: 2 exp(-t/2) exactly."""
    m, times = pyo.ConcreteModel(), np.linspace(0, 4, count).tolist()
    m.x, m.rate, m.error = pyo.Var(initialize=1), pyo.Var(initialize=1), pyo.Var(times)
    m.point = pyo.Constraint(
        times, rule=lambda m, t: m.error[t] == m.x * pyo.exp(-m.rate * t) - 2 * np.exp(-t / 2)
    )
    total = sum(error**2 for error in m.error.values())
    if is_sum_a_constraint:
        m.total = pyo.Var()
        m.summed, total = pyo.Constraint(expr=m.total == total), m.total
    m.cost = pyo.Objective(expr=total)
    return m


@pytest.mark.parametrize("is_sum_a_constraint", [False, True])
def test_a_fit_is_differentiated_in_a_few_sweeps(solver, monkeypatch, is_sum_a_constraint):
    """CasADi's work is the number of colours, forwards or backwards, times the model's size."""
    sweeps, jacobian = [], ca.jacobian

    def counting(rows, x):
        pattern = ca.jacobian_sparsity(rows, x)
        sweeps.append(min(pattern.uni_coloring().size2(), pattern.T.uni_coloring().size2()))
        return jacobian(rows, x)

    monkeypatch.setattr(ca, "jacobian", counting)
    model = fit(300, is_sum_a_constraint)
    assert (solved(solver, model), model.rate.value) == pytest.approx((2, 0.5))
    assert 0 < sum(sweeps) <= 6


def test_a_dense_hessian_is_estimated_and_never_compiled(solver, monkeypatch):
    sizes, hessian = [], ca.hessian
    monkeypatch.setattr(ca, "hessian", lambda f, x: sizes.append(ca.n_nodes(f)) or hessian(f, x))
    model = fit(600)
    model.cost.expr = pyo.sqrt(model.cost.expr + 1)
    assert (solved(solver, model), model.rate.value) == pytest.approx((2, 0.5), rel=1e-5)
    assert sizes == [1]


def test_the_time_limit_covers_the_translation(solver, monkeypatch):
    model, ticks = fit(50), iter(range(10**6))
    monkeypatch.setattr(time, "monotonic", lambda: next(ticks))
    ending = solver.solve(model, timelimit=10).solver
    assert (ending.termination_condition, model.x.value) == (Condition.maxTimeLimit, 1)
    assert ending.time < 20
