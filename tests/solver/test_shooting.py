"""Single shooting and its solver, on a lag whose answers are known."""

import casadi as ca
import numpy as np
import pytest

from msf_pyomo.solver import checked, dense
from msf_pyomo.solver.dae import Dae, radau
from msf_pyomo.solver.shooting import Linear, Shooting, shooting_element
from msf_pyomo.solver.stepper import Stepper

COUNT = 20


@pytest.fixture
def lag():
    """dx/dt = u - x from rest, with the output y = x². z is the constant u, and the time."""
    x, rate, p = ca.SX.sym("x", 2), ca.SX.sym("rate"), ca.SX.sym("p")
    dae = Dae(x, rate, p, ca.vertcat(rate - p + x[0], x[1] - x[0] ** 2), x[1])
    inputs = Linear(np.zeros((COUNT, 3, 1)), np.tile([1.0, 0.0], (COUNT, 3, 1, 1)))
    lengths = Linear(np.zeros(COUNT), np.tile([0.0, 1 / COUNT], (COUNT, 1)))
    stepper = Stepper(dae, 3, np.ones(2), (np.full(2, -np.inf), np.full(2, np.inf)))
    element = shooting_element(dae, 3, [0], [0])
    return Shooting(stepper, element, np.zeros(2), np.zeros(1), [0], inputs, lengths)


def test_the_outputs_and_their_slopes_are_the_exact_ones(lag):
    z = np.array([2.0, 1.5])
    risen = 1 - np.exp(-1.5)
    assert lag.outputs(z)[-1, 0] == pytest.approx((2 * risen) ** 2, rel=1e-7)
    assert lag.slopes(z)[-1, 0] == pytest.approx([4 * risen**2, 8 * risen * (1 - risen)], rel=1e-6)


def quickest_to_one(lag, most):
    return dense.DenseNlp(
        lambda z: np.array([z[1], lag.outputs(z)[-1, 0]]),
        lambda z: np.array([[0.0, 1.0], lag.slopes(z)[-1, 0]]),
        np.array([0.5, 3.0]),
        (np.array([0.0, 0.1]), np.array([most, 5.0])),
        (np.ones(1), np.full(1, np.inf)),
    )


def test_the_least_time_is_found_and_an_impossible_one_is_told(lag):
    found = dense.solve(quickest_to_one(lag, 2.0))
    assert found.status == checked.SOLVED and found.x == pytest.approx([2, np.log(2)], rel=1e-4)
    assert dense.solve(quickest_to_one(lag, 0.9)).status == checked.INFEASIBLE


def test_a_feasible_point_that_is_no_optimum_fails_the_check(lag, monkeypatch):
    monkeypatch.setattr(dense, "_elastic_minimum", lambda *_: (np.array([2.0, 3.0]), 1))
    assert dense.solve(quickest_to_one(lag, 2.0)).status == checked.UNCHECKED


@pytest.mark.parametrize("points", range(1, 6))
def test_the_radau_scheme_is_that_of_pyomo(points):
    from pyomo.dae import ContinuousSet
    from pyomo.environ import ConcreteModel, TransformationFactory

    model = ConcreteModel()
    model.time = ContinuousSet(bounds=(0, 1))
    TransformationFactory("dae.collocation").apply_to(
        model, nfe=1, ncp=points, scheme="LAGRANGE-RADAU"
    )
    scheme = model.time.get_discretization_info()
    np.testing.assert_allclose(radau(points)[0], scheme["tau_points"][1:], rtol=1e-12)
    np.testing.assert_allclose(radau(points)[1], np.array(scheme["adot"], float).T[1:], rtol=1e-10)
