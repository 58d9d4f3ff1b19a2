"""Loop shaping against closed forms, the paper's equations and python-control's own algebra."""

import json
import pickle

import control
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy import linalg, optimize

from msf_pyomo import InfeasibleError, InputError
from msf_pyomo.control import loop_shape, phuc

s = control.tf("s")
OMEGA = np.geomspace(1e-4, 1e4, 800)
LAG = 1 / (s + 1)


def sampled(system, omega=OMEGA):
    return np.moveaxis(system(1j * omega, squeeze=False), -1, 0)


def peak(responses):
    return np.linalg.norm(responses, 2, axis=(1, 2)).max()


def four_block_margin(g, k):
    """From frequency responses, under negative feedback."""
    eye = np.broadcast_to(np.eye(g.shape[1]), (len(g), g.shape[1], g.shape[1]))
    left, right = np.concatenate([eye, k], axis=1), np.concatenate([eye, g], axis=2)
    return 1 / peak(left @ np.linalg.inv(eye + g @ k) @ right)


def random_plant(seed, outputs=2, inputs=2):
    """Often unstable, and with feedthrough."""
    normal = np.random.default_rng(seed).normal
    a = normal(size=(4, 4)) - 1.5 * np.eye(4)
    sizes = (4, inputs), (outputs, 4), (outputs, inputs)
    return control.ss(a, *(normal(size=size) for size in sizes))


@pytest.mark.parametrize(
    ("plant", "expected"),
    [(1 / s, 0.5**0.5), (1 / s**2, (4 + 2 * 2**0.5) ** -0.5), (1 / (s - 1), np.sin(np.pi / 8))],
)
def test_largest_margin_matches_closed_forms(plant, expected):
    assert loop_shape(plant, 1).max_margin == pytest.approx(expected, rel=1e-9)


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(1, 3), st.integers(1, 3))
@pytest.mark.slow
def test_one_degree_of_freedom_is_the_papers_equation_30(seed, outputs, inputs):
    plant = random_plant(seed, outputs, inputs)
    design = loop_shape(plant, 1)
    a, b, c, d = control.ssdata(plant)
    r, q = np.eye(outputs) + d @ d.T, np.eye(inputs) + d.T @ d
    shifted = a - b @ linalg.solve(q, d.T @ c)
    z = linalg.solve_continuous_are(shifted.T, c.T, b @ linalg.solve(q, b.T), r)
    x = linalg.solve_continuous_are(shifted, b, c.T @ linalg.solve(r, c), q)
    least = (1 + max(linalg.eigvals(x @ z).real)) ** 0.5
    gamma, f = 1.05 * least, -linalg.solve(q, d.T @ c + b.T @ x)
    entry = gamma**2 * linalg.solve(((1 - gamma**2) * np.eye(4) + x @ z).T, z @ c.T)
    printed = sampled(control.ss(a + b @ f + entry @ (c + d @ f), entry, b.T @ x, -d.T))

    assert design.max_margin == pytest.approx(1 / least, rel=1e-5)
    assert peak(sampled(design.controller) + printed) < 1e-4 * peak(printed)
    assert design.margin == pytest.approx(four_block_margin(sampled(plant), -printed), rel=1e-3)
    assert 1 / gamma <= design.margin <= design.max_margin


def test_coprime_factors_are_stable_normalised_and_give_the_shaped_plant():
    plant = random_plant(3, 2, 3)
    factors = loop_shape(plant, 2, [1, 3]).coprime_factors
    n, m = map(sampled, factors)
    assert all(factor.poles().real.max() < 0 for factor in factors)
    assert np.allclose(n @ n.conj().mT + m @ m.conj().mT, np.eye(2))
    assert np.allclose(np.linalg.solve(m, n), np.diag([2, 6]) @ sampled(plant))


def equation_28(scale, design, shaped, weight, reference, matching):
    """The norm that a 2-DOF design minimises, with its set-point gain multiplied by `scale`."""
    ahead, feedback = (sampled(design.controller) / weight)[:, 0].T
    by_setpoint = matching * scale * ahead / (1 - shaped * feedback)
    by_uncertainty = 1 / sampled(design.coprime_factors[1]).ravel() / (1 - shaped * feedback)
    rows = [
        [feedback * by_uncertainty, by_setpoint],
        [by_uncertainty, shaped * by_setpoint],
        [matching * by_uncertainty, matching * shaped * by_setpoint - matching**2 * reference],
    ]
    return peak(np.moveaxis(np.array(rows), -1, 0))


@pytest.mark.slow
def test_two_degrees_of_freedom_meet_their_cost_and_more_matching_follows_closer():
    plant, reference = (s + 3) / (s + 1) * (1 / (0.2 * s + 1) + 0.1), 1 / (0.5 * s + 1)
    weight, errors = (0.3 * s + 1) / s, []
    responses = sampled(plant * weight).ravel(), sampled(weight), sampled(reference).ravel()
    for matching in (1, 3):
        design = loop_shape(plant, weight, reference=reference, matching=matching, backoff=1.001)
        # The set-points were rescaled after the synthesis, so search for the scale it had.
        arguments = (design, *responses, matching)
        best = optimize.minimize_scalar(equation_28, bounds=(0, 2), args=arguments)
        assert best.fun == pytest.approx(design.optimal_cost, rel=1.5e-3)
        errors.append(peak(sampled(design.closed_loop()) - sampled(reference)))
    assert errors[1] < 0.5 * errors[0]


@pytest.mark.parametrize("order", [None, 7])
@pytest.mark.parametrize("reference", [None, LAG])
def test_signals_connect_by_name_and_leave_no_offset_on_another_plant(reference, order):
    post = [1, 0.5 / (0.01 * s + 1)]
    design = loop_shape(phuc.plant(), [(s + 1) / s, 0.02 / s], post, reference, order)
    other = phuc.plant(k11=70, k12=-50, k22=400)
    setpoints = [f"{name}_setpoint" for name in other.output_labels]
    junctions = [
        control.summing_junction([f"{name}_setpoint", f"-{name}"], f"{name}_error")
        for name in (other.output_labels if reference is None else [])
    ]
    loop = control.interconnect(
        [other, design.controller, *junctions], inputs=setpoints, outputs=other.output_labels
    )
    assert loop.poles().real.max() < 0
    assert np.allclose(loop.dcgain(), np.eye(2), atol=1e-8)
    assert np.allclose(sampled(design.closed_loop(other)), sampled(loop), atol=1e-7)
    assert design.closed_loop().input_labels == setpoints
    assert design.controller.nstates <= (order or 99)
    assert not design.warnings


def test_a_coupled_reference_is_followed_whatever_the_outputs_units():
    reference = control.combine_tf([[LAG, 0.5 * s * LAG**2], [0 * LAG, LAG]])
    plant = control.ss([], [], [], np.diag([1.0, 100.0]))
    design = loop_shape(plant, [5 / s, 5 / s], [1, 0.01], reference, matching=20)
    at = np.array([1.0])
    assert np.allclose(sampled(design.closed_loop(), at), sampled(reference, at), atol=0.02)


def stiff_plant(disguised):
    """A chain of 60 lags from 0.01 s to 1000 s; disguised, with 40 hidden modes and wild units."""
    rng = np.random.default_rng(0)
    rates = np.geomspace(1e-3, 100, 60)
    a = np.diag(-rates) + np.diag(0.9 * rates[1:], -1)
    b, c = np.zeros((60, 2)), np.zeros((2, 60))
    b[0, 0], b[30, 0], b[20, 1], c[0, [10, 45]] = 1e-3, rates[30], -0.01 * rates[20], 1
    if disguised:
        a = linalg.block_diag(a, -np.diag(np.geomspace(1e-5, 1e3, 40)))
        a[:60, 60:80] = rng.normal(size=(60, 20)) * rates[:, None]
        a[80:, :60] = rng.normal(size=(20, 60)) * -np.diag(a)[80:, None]
        b = np.vstack([b, np.zeros((20, 2)), rng.normal(size=(20, 2))])
        c = np.hstack([c, rng.normal(size=(2, 20)), np.zeros((2, 20))])
        units = 10 ** rng.uniform(-5, 5, 100)
        a, b, c = a * units / units[:, None], b / units[:, None], c * units
    return control.ss(a, b, c, [[0, 0], [0, 500]])


@pytest.mark.parametrize("reference", [None, 1 / (60 * s + 1) ** 2])
def test_hidden_modes_and_state_units_do_not_change_a_stiff_design(reference):
    weights = [0.1 * (10 * s + 1) / s, 0.01 / s], [1, 0.01]
    plain, disguised = (loop_shape(stiff_plant(d), *weights, reference, 7) for d in (False, True))
    assert disguised.max_margin == pytest.approx(plain.max_margin, abs=1e-5)
    assert disguised.margin == pytest.approx(plain.margin, abs=1e-3)
    assert disguised.margin > 0.5
    loop = disguised.closed_loop(stiff_plant(False))
    assert loop.poles().real.max() < 0
    assert np.allclose(loop.dcgain(), np.eye(2), atol=1e-7)


def test_reduction_keeps_the_weights_and_its_bound():
    plant, weight = 1 / (s + 1) ** 4, (s + 0.5) / s
    full, reduced = loop_shape(plant, weight), loop_shape(plant, weight, order=3)
    cores = [sampled(design.controller) / sampled(weight) for design in (full, reduced)]
    assert (full.error_bound, reduced.controller.nstates) == (0, 3)
    assert 0.5 * reduced.error_bound < peak(cores[0] - cores[1]) <= reduced.error_bound * 1.0001
    measured = four_block_margin(sampled(plant * weight), cores[1])
    assert reduced.margin == pytest.approx(measured, rel=1e-3)
    assert reduced.controller.state_labels == ["core[0]", "core[1]", "pre_weight[0]"]


def test_an_integrator_that_entries_of_a_transfer_matrix_share_is_realised_once():
    mixing = np.array([[1.0, 2.0], [-1.0, 1.0]])
    plant = control.combine_tf([[entry / s for entry in row] for row in mixing])
    design = loop_shape(plant, np.linalg.inv(mixing))
    assert design.max_margin == pytest.approx(0.5**0.5)


def test_the_unit_of_time_does_not_matter():
    slow = loop_shape(1 / (1000 * s + 1) ** 6, (1000 * s + 1) / (3000 * s))
    assert slow.margin == pytest.approx(loop_shape(LAG**6, (s + 1) / (3 * s)).margin, rel=1e-5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((control.ss(np.diag([2, -1]), [[0], [1]], [[1, 1]], 0), 1), "no input moves .* at 2"),
        ((control.ss(np.diag([2, -1]), [[1], [1]], [[0, 1]], 0), 1), "no output shows .* at 2"),
        ((1 / (s - 1), (s - 1) * LAG), "pole at 1"),
        ((s * LAG, 1 / s), "pole at 0"),
        ((control.combine_tf([[LAG, 2 * LAG], [LAG, 2 * LAG]]), 1 / s), "independent steady gains"),
        (((s - 1.00001) / (s - 1) * LAG, 1), "any usable margin.*real part 1"),
        ((s * LAG, 1, None, LAG), "steady gain is singular"),
        ((1 / s**3, 1, None, None, 0), "order 0, .* no longer stabilises"),
    ],
)
def test_what_cannot_be_done_is_named(arguments, message):
    with pytest.raises(InfeasibleError, match=message):
        loop_shape(*arguments)


def test_the_order_that_an_error_suggests_works():
    with pytest.raises(InfeasibleError) as caught:
        loop_shape(1 / s**3, 1, order=0)
    order = int(str(caught.value).split("that does is ")[1].split(",")[0])
    assert loop_shape(1 / s**3, 1, order=order).closed_loop().poles().real.max() < 0


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"plant": "rosso16"}, "plant must be a python-control"),
        ({"plant": control.tf(1, [1, -0.5], 0.1)}, "discrete time"),
        ({"plant": control.ss([[np.nan]], 1, 1, 0)}, "plant holds a NaN"),
        ({"plant": control.combine_tf([[LAG], [LAG]]), "reference": LAG}, "as many inputs"),
        ({"pre_weight": [1, 1, 1]}, "sized for 3 .* steam_valve, recycle_valve"),
        ({"pre_weight": [1, "2"]}, r"pre_weight\[1\] must be"),
        ({"pre_weight": [[1, 2], [3]]}, "equal rows"),
        ({"pre_weight": []}, "empty"),
        ({"pre_weight": 0}, "pre_weight is zero"),
        ({"pre_weight": s + 1}, "more zeros than poles"),
        ({"post_weight": np.eye(3)}, "post_weight is sized for 3"),
        ({"post_weight": 1 / s, "reference": LAG}, "post_weight must be stable"),
        ({"post_weight": [1, 0], "reference": LAG}, "invertible"),
        ({"reference": [LAG] * 3}, "reference is sized for 3"),
        ({"reference": 1 / (1 - s)}, "must be stable"),
        ({"reference": 2 * LAG}, "steady gain of 1"),
        ({"order": 1}, "have 2 states"),
        ({"order": 2.5}, "whole number"),
        ({"matching": 0}, "matching"),
        ({"backoff": 1}, "backoff"),
    ],
)
def test_bad_input_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        loop_shape(**{"plant": phuc.plant(), "pre_weight": 1 / s} | changes)


def test_closed_loop_refuses_a_plant_with_other_signals():
    design = phuc.design()
    for plant in (LAG, phuc.plant()[:, [1, 0]]):
        with pytest.raises(InputError, match="where the design has steam_valve, recycle_valve"):
            design.closed_loop(plant)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"plant": 1 / s**4, "pre_weight": 1}, "not robust. Lower the weights' gain"),
        ({"reference": LAG, "matching": 100}, "not robust. Lower matching"),
        ({"pre_weight": 1}, "remains as an offset"),
        ({"pre_weight": 30 / s, "order": 1}, "reduction lowers the margin"),
        ({"plant": (s - 1) / (s - 2) * LAG, "pre_weight": 1}, "itself unstable"),
    ],
)
def test_doubtful_designs_warn(arguments, message):
    assert message in repr(loop_shape(**{"plant": LAG, "pre_weight": 1 / s} | arguments))


def test_a_design_pickles_exports_and_plots(tmp_path):
    design = pickle.loads(pickle.dumps(loop_shape(LAG, 1 / s, reference=LAG)))
    design.controller.A[:] = 0
    exported = json.loads(json.dumps(design.to_dict()))["controller"]
    assert exported["inputs"] == ["y_setpoint[0]", "y[0]"]
    assert np.any(exported["A"]) and np.array_equal(exported["A"], design.controller.A)
    omega, decibels = design.plot(tmp_path / "loop.png").axes[0].lines[0].get_data()
    assert np.allclose(decibels, -10 * np.log10(1 + omega**2))
    assert (tmp_path / "loop.png").stat().st_size > 10_000
