"""Hankel-norm reduction against its theorems, and the H-infinity norm against a closed form."""

import control
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy import linalg

from msf_pyomo import InputError
from msf_pyomo.control import hankel_reduce
from msf_pyomo.control.loops import peak_gain

s = control.tf("s")


def hankel_values(system):
    reach = linalg.solve_continuous_lyapunov(system.A, -system.B @ system.B.T)
    view = linalg.solve_continuous_lyapunov(system.A.T, -system.C.T @ system.C)
    return np.sort(np.abs(linalg.eigvals(reach @ view)) ** 0.5)[::-1]


def largest_error(first, second):
    points = 1j * np.geomspace(1e-2, 1e3, 300)
    gaps = first(points, squeeze=False) - second(points, squeeze=False)
    return np.linalg.norm(gaps, 2, axis=(0, 1)).max()


@pytest.mark.slow
@settings(max_examples=40)
@given(st.integers(0, 10**6), st.integers(1, 3), st.integers(1, 3), st.integers(0, 4))
def test_the_error_is_optimal_and_within_the_sum_of_the_tail(seed, outputs, inputs, order):
    normal = np.random.default_rng(seed).normal
    a = normal(size=(7, 7))
    a -= (linalg.eigvals(a).real.max() + 0.3) * np.eye(7)
    sizes = (7, inputs), (outputs, 7), (outputs, inputs)
    system = control.ss(a, *(normal(size=size) for size in sizes))
    values, reduction = hankel_values(system), hankel_reduce(system, order)

    assert reduction.system.nstates == order
    assert np.allclose(reduction.hankel_values, values, atol=1e-6 * values[0])
    assert hankel_values(system - reduction.system)[0] == pytest.approx(values[order], rel=1e-3)
    assert largest_error(system, reduction.system) <= reduction.error_bound * 1.0001
    assert reduction.error_bound <= values[order:].sum() * 1.001


def test_integrators_and_unstable_poles_survive_in_any_coordinates():
    stable = control.ss(1 / (s + 1) ** 3 + 2 / (s + 9))
    whole = stable + control.ss(1 / s**2 + 1 / (s - 2))
    mixed = control.similarity_transform(whole, np.random.default_rng(1).normal(size=(7, 7)))
    reduction = hankel_reduce(mixed, 5)
    assert np.allclose(np.sort(reduction.system.poles().real)[2:], [0, 0, 2], atol=1e-5)
    assert np.allclose(reduction.hankel_values, hankel_values(stable))
    assert largest_error(whole, reduction.system) <= reduction.error_bound * 1.001
    with pytest.raises(InputError, match="3 integrators or unstable poles"):
        hankel_reduce(mixed, 2)


def test_equal_values_go_together():
    twins = control.append(control.ss(1 / (s + 1)), control.ss(1 / (s + 1)))
    reduction = hankel_reduce(twins, 1)
    assert reduction.system.nstates == 0
    assert np.allclose(reduction.system.D, np.eye(2) / 2)
    assert reduction.error_bound == pytest.approx(0.5)


def test_hidden_states_go_for_nothing_and_names_stay():
    system = control.ss(
        np.diag([-1, -2, -3]), [[1], [1], [0]], [[1, 0, 1]], 0, inputs="valve", outputs="flow"
    )
    reduction = hankel_reduce(system, 10)
    assert (reduction.system.input_labels, reduction.system.output_labels) == (["valve"], ["flow"])
    assert reduction.system.poles() == pytest.approx([-1])
    assert reduction.error_bound < 1e-7
    assert "order 1" in repr(reduction)


def test_nothing_is_taken_from_a_pure_integrator():
    reduction = hankel_reduce(2 + 1 / s, 1)
    assert (reduction.system(1j), reduction.error_bound) == (pytest.approx(2 - 1j), 0)


@pytest.mark.parametrize("frequency", [1e-4, 1, 1e4])
@pytest.mark.parametrize("damping", [1e-4, 0.3])
def test_peak_gain_finds_a_resonance(damping, frequency):
    system = control.ss(frequency**2 / (s**2 + 2 * damping * frequency * s + frequency**2))
    assert peak_gain(system) == pytest.approx(0.5 / damping / (1 - damping**2) ** 0.5, rel=1e-5)
