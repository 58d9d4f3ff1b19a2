import os
import signal
import subprocess
import sys

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.mpec import Complementarity, complements
from pyomo.opt import TerminationCondition as Condition

import msf_pyomo as msf
from msf_pyomo.solver import ipopt
from msf_pyomo.solver.equations import Equations
from msf_pyomo.solver.functions import Functions
from msf_pyomo.solver.program import ScaledNlp
from msf_pyomo.solver.pyomo_model import PyomoProgram


def hs071(sense=pyo.minimize):
    """Problem 71 of Hock and Schittkowski."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), bounds=(1, 5), initialize=dict(enumerate([1, 5, 5, 1])))
    m.least, m.radius = (pyo.Param(initialize=v, mutable=True) for v in (25, 40))
    m.product = pyo.Constraint(expr=pyo.prod(m.x.values()) >= m.least)
    m.sphere = pyo.Constraint(expr=sum(x**2 for x in m.x.values()) == m.radius)
    cost = m.x[0] * m.x[3] * (m.x[0] + m.x[1] + m.x[2]) + m.x[2]
    m.cost = pyo.Objective(expr=int(sense) * cost, sense=sense)
    for name in ("dual", "ipopt_zL_out", "ipopt_zU_out"):
        m.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))
    return m


def test_it_finds_a_published_optimum_quietly(solver, capfd):
    m = hs071()
    pyo.assert_optimal_termination(solver.solve(m))
    assert [x.value for x in m.x.values()] == pytest.approx([1, 4.7429994, 3.8211503, 1.3794082])
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_duals_are_derivatives_of_the_objective(solver, sense):
    m = hs071(sense)
    m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    for component, factor in ((m.sphere, 0.1), (m.x[0], 3), (m.cost, 7)):
        m.scaling_factor[component] = factor
    solver.solve(m)
    duals = m.dual[m.product], m.dual[m.sphere], m.ipopt_zL_out[m.x[0]]
    moves = (
        lambda n: n.least.set_value(25.001),
        lambda n: n.radius.set_value(40.001),
        lambda n: n.x[0].setlb(1.001),
    )
    for dual, move in zip(duals, moves, strict=True):
        moved = hs071(sense)
        move(moved)
        solver.solve(moved)
        assert dual == pytest.approx((moved.cost() - m.cost()) / 1e-3, rel=5e-3)


def test_tee_logfile_and_deferred_loading(solver, capsys, tmp_path):
    m = hs071()
    results = solver.solve(m, tee=True, logfile=tmp_path / "log", load_solutions=False)
    shown = capsys.readouterr().out
    assert "EXIT: Optimal Solution Found" in shown
    assert (tmp_path / "log").read_text() == shown
    assert m.x[1].value == 5
    m.solutions.load_from(results)
    assert (m.x[1].value, m.dual[m.product]) == pytest.approx((4.7429994, 0.55229366), rel=1e-5)


def test_a_failure_has_its_condition_and_leaves_the_model_alone(solver):
    def condition(model, **arguments):
        results = solver.solve(model, **arguments)
        assert not pyo.check_optimal_termination(results)
        assert model.x[1].value == 5
        return results.solver.termination_condition

    assert condition(hs071(), options={"max_iter": "2"}) == Condition.maxIterations
    assert condition(hs071(), timelimit=1e-9) == Condition.maxTimeLimit
    impossible = hs071()
    impossible.least = 1000
    assert condition(impossible) == Condition.infeasible
    endless = hs071()
    endless.free = pyo.Var(initialize=1)
    endless.cost.expr = -(endless.free**2)
    assert condition(endless) == Condition.unbounded
    undefined = hs071()
    undefined.cost.expr = pyo.log(-undefined.x[0])
    assert condition(undefined) == Condition.invalidProblem


def test_options_are_taken_as_pyomo_users_give_them(solver):
    solver.options["tol"] = "1e-3"
    solver.options.max_cpu_time = 10
    loose = solver.solve(hs071()).solver.iterations
    assert (
        loose < solver.solve(hs071(), options={"tol": 1e-12, "max_iter": 100.0}).solver.iterations
    )
    with pytest.raises(msf.InputError, match="tolerance"):
        solver.solve(hs071(), options={"tolerance": 1e-3})


def test_a_model_without_constraints_or_without_variables(solver):
    m = pyo.ConcreteModel()
    m.x = pyo.Var()
    m.cost = pyo.Objective(expr=(m.x - 3) ** 2)
    solver.solve(m)
    assert m.x.value == pytest.approx(3)
    m.x.fix(2)
    m.never = pyo.Constraint(expr=m.x >= 3)
    assert solver.solve(m).solver.termination_condition == Condition.infeasible


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (
            lambda m: m.add_component("c", pyo.Constraint(expr=pyo.floor(m.x[0]) <= 3)),
            r"c: floor\(x\[0\]\) is not smooth",
        ),
        (lambda m: setattr(m.x[2], "domain", pyo.Integers), r"x\[2\] is discrete"),
        (lambda m: m.add_component("other", pyo.Objective(expr=m.x[0])), "more than one active"),
        (lambda m: m.x[0].fix(None), r"x\[0\] is fixed, or a parameter, but has no value"),
    ],
)
def test_what_cannot_be_solved_is_named(spoil, message):
    m = hs071()
    spoil(m)
    with pytest.raises(msf.InputError, match=message):
        pyo.SolverFactory("msf_ipopt").solve(m)


def test_an_external_function_is_named():
    m = hs071()
    m.table = pyo.ExternalFunction(lambda x: x)
    m.lookup = pyo.Constraint(expr=m.table(m.x[0]) <= 3)
    with pytest.raises(msf.InputError, match="Cannot translate lookup: table"):
        pyo.SolverFactory("msf_ipopt").solve(m)


def test_translation_and_derivatives_agree_with_pyomo_and_with_differences():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(initialize=0.3), pyo.Var(initialize=1.7)
    m.named = pyo.Expression(expr=m.x / m.y - m.y**m.x)
    of_x = (pyo.sin, pyo.cos, pyo.tan, pyo.sinh, pyo.tanh, pyo.asin, pyo.acos, pyo.atanh)
    of_y = (pyo.exp, pyo.log, pyo.log10, pyo.sqrt, pyo.cosh, pyo.atan, pyo.asinh, pyo.acosh, abs)
    bodies = [f(m.x) * m.named for f in of_x] + [-f(m.y) * m.x for f in of_y]
    bodies.append(pyo.Expr_if(m.x <= m.y, m.x**3, m.y) + 2 * pyo.units.m * m.y / pyo.units.m)
    m.rows = pyo.Constraint(range(len(bodies)), rule=lambda _, i: bodies[i] <= 100)
    nlp = ScaledNlp(PyomoProgram(m).program)
    x, weights, steps = nlp.start, np.linspace(1, 2, len(bodies)), 1e-6 * np.eye(2)
    assert nlp.constraints(x) == pytest.approx([pyo.value(body) for body in bodies], rel=1e-13)

    def jacobian(at):
        matrix = np.zeros((len(bodies), 2))
        matrix[nlp.jacobianstructure()] = nlp.jacobian(at)
        return matrix

    slopes = [(nlp.constraints(x + d) - nlp.constraints(x - d)) / 2e-6 for d in steps]
    assert jacobian(x) == pytest.approx(np.transpose(slopes), abs=1e-7)
    curvature = np.array([weights @ (jacobian(x + d) - jacobian(x - d)) / 2e-6 for d in steps])
    assert nlp.hessian(x, weights, 0.0) == pytest.approx(
        curvature[nlp.hessianstructure()], abs=1e-6
    )


def test_aliases_and_definitions_are_eliminated_and_a_loop_is_torn():
    m = pyo.ConcreteModel()
    m.a, m.b, m.c, m.d, m.e, m.given = (pyo.Var() for _ in range(6))
    equations = [
        m.b == m.a,
        m.c == 2 * m.b + m.given,
        m.d == m.e + m.c,
        m.e == 0.5 * m.d,
        m.a**2 == 9,
    ]
    m.all = pyo.Constraint(range(5), rule=lambda _, i: equations[i])
    reduced = Equations().reduce(m.all.values(), keep=[m.a], known=[m.given], outputs=[m.c])
    assert reduced.position(m.b) == 0
    assert len(reduced.unknowns) == reduced.residuals.numel() == 2
    torn = {"d": 14.0, "e": 7.0}[reduced.unknowns[1].name]
    at = np.array([3.0, torn]), np.array([1.0])
    assert Functions(reduced.x, reduced.p, reduced.residuals).values(*at).tolist() == [0, 0]
    assert Functions(reduced.x, reduced.p, reduced.outputs).values(*at).tolist() == [7]


def test_ctrl_c_ends_a_solve_and_spoils_nothing(solver, monkeypatch, request):
    # A job that a shell starts in the background inherits a Ctrl-C that is ignored.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))
    calls, jacobian = [], ScaledNlp.jacobian

    def interrupted(nlp, x):
        calls.append(x)
        if len(calls) == 3:
            os.kill(os.getpid(), signal.SIGINT)
        return jacobian(nlp, x)

    monkeypatch.setattr(ScaledNlp, "jacobian", interrupted)
    with pytest.raises(KeyboardInterrupt):
        solver.solve(hs071())
    assert len(calls) <= 4
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    pyo.assert_optimal_termination(solver.solve(hs071()))


def test_a_bug_in_a_callback_is_raised(solver, monkeypatch):
    monkeypatch.setattr(ScaledNlp, "hessian", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        solver.solve(hs071())


def test_both_ipopts_give_the_same_studies(rosso, monkeypatch):
    found = []
    for backend in ("cyipopt", "casadi"):
        monkeypatch.setenv("MSF_IPOPT", backend)
        assert ipopt.backend() == backend
        best = msf.optimize(rosso, distillate_flow="925 t/h")
        run = msf.simulate(rosso, 200, [msf.Step("steam_temperature", 99, 20)])
        prices = [limit.shadow_price for limit in best.active_limits]
        found.append([*msf.solve(rosso).summary, *best.summary, *prices, *run.table.iloc[-1]])
        with pytest.raises(msf.InfeasibleError, match="at most"):
            msf.optimize(rosso, distillate_flow="2000 t/h")
    assert found[0] == pytest.approx(found[1], rel=1e-5)


@pytest.mark.slow
def test_casadi_takes_over_where_cyipopt_cannot_be_imported():
    program = (
        "import sys; sys.modules['cyipopt'] = None; import msf_pyomo as msf;"
        "from msf_pyomo.solver.ipopt import backend;"
        "print(backend(), round(msf.solve(msf.load('ali22'))['top_brine_temperature']))"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("casadi 92\n", "")


def test_options_keep_it_quiet_and_can_come_as_text_or_a_file(solver, capfd, tmp_path):
    solver.set_options("acceptable_iter=0 max_soc=2")
    pyo.assert_optimal_termination(solver.solve(hs071(), timelimit=10, options_string="tol=1e-7"))
    assert capfd.readouterr() == ("", "")
    (tmp_path / "my.opt").write_text("max_iter 1\n")
    files = {"option_file_name": tmp_path / "my.opt", "output_file": tmp_path / "my.log"}
    results = solver.solve(hs071(), options=files, tee=True)
    assert results.solver.termination_condition == Condition.maxIterations
    assert "EXIT" in capfd.readouterr().out and "EXIT" in (tmp_path / "my.log").read_text()


def test_a_component_that_stands_for_constraints_is_not_dropped():
    m = hs071()
    m.either = Complementarity(expr=complements(m.x[0] >= 1, m.x[1] >= 1))
    with pytest.raises(msf.InputError, match="Complementarity either"):
        pyo.SolverFactory("msf_ipopt").solve(m)
