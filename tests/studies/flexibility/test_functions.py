"""The flexibility study on functions, whose answers are known in closed form."""

import json
import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from scipy import stats

import msf_pyomo as msf
from msf_pyomo.examples import MIXING_TANK_BANDS, mixing_tank
from msf_pyomo.solver.broyden import solve_many

XY = {"x": (0, 1), "y": (0, 1)}
OUT = {"out": (0, 1)}


def study_of(formula, disturbances=XY, outputs=OUT, **arguments):
    model = lambda **inputs: {"out": formula(**inputs)}  # noqa: E731
    return msf.flexibility(model, disturbances, outputs, **{"samples": 256} | arguments)


@pytest.fixture(scope="module")
def tank():
    return msf.flexibility(mixing_tank, **MIXING_TANK_BANDS)


def test_the_mixing_tank_has_its_exact_indices(tank):
    assert list(tank.indices[["Iv", "Ic", "Pc"]]) == pytest.approx(
        [0.4312, 0.1859, 0.4576], abs=1e-4
    )
    for name, exact in {"Ir": 0.6871, "Pr": 0.8800}.items():
        assert tank.indices[name] == pytest.approx(exact, abs=0.003)
        low, high = tank.intervals[name]
        assert low < exact < high < low + 0.02
    assert (tank.limiting, tank.failed, tank.warnings) == ("cold_valve", 0, [])
    flow, temperature = tank.critical_point.values()
    assert (flow - 0.02) / 0.01 == pytest.approx((temperature - 80) / 40)
    assert flow * (temperature - 52) / 27 == pytest.approx(4.039e-4 * math.sqrt(111500 - 101325))


def test_what_if_gives_the_doubled_valve_and_survives_an_inoperable_case(tank):
    table = tank.what_if({"cold_valve_size": 2}, {"cold_valve_size": 0.3})
    assert list(table["status"]) == ["ok", "ok", "infeasible"]
    assert table.loc["as it is", "Iv"] == tank.indices["Iv"]
    doubled = table.loc["cold_valve_size=2"]
    assert doubled["Iv"] == pytest.approx(0.6716, abs=1e-4)
    assert list(doubled[["Ir", "Pr"]]) == pytest.approx([0.7976, 0.9474], abs=0.003)
    assert doubled["limiting"] == "outlet_valve"
    assert math.isnan(table["Iv"].iloc[2])
    assert "cold_valve above 1" in table["reason"].iloc[2]


def test_what_if_keeps_an_output_band_and_moves_a_disturbance_band():
    study = study_of(lambda x, shift=0: x + shift, {"x": (0, 1)}, {"out": (None, 0.5)})
    assert list(study.what_if({"shift": 0.2}, {"x": 0.1})["Iv"]) == pytest.approx([0.5, 0.3, 0.4])


@pytest.mark.parametrize("count", [2, 10])
def test_a_critical_point_inside_a_face_is_found(count):
    def ridge(**inputs):
        first, *others = inputs.values()
        return first + 0.6 - 2 * sum((other - 0.13) ** 2 for other in others)

    bands = {f"x{i}": (0, 1) for i in range(count)}
    study = study_of(ridge, bands, None, limits={"out": (None, 1)}, samples=1)
    assert study.indices["Iv"] == pytest.approx(0.4, abs=1e-6)
    assert list(study.critical_point.values()) == pytest.approx(
        [0.4] + [0.13] * (count - 1), abs=1e-3
    )


def test_a_narrow_spike_in_the_middle_of_a_face_beats_the_vertices():
    study = study_of(lambda x, y: x * (1.25 + 2.75 * math.exp(-((y / 0.01) ** 2))))
    assert study.indices["Iv"] == pytest.approx(0.25, abs=1e-6)
    assert study.critical_point["y"] == pytest.approx(0, abs=1e-4)


@settings(max_examples=20)
@given(st.lists(st.floats(0.05, 3) | st.floats(-3, -0.05), min_size=1, max_size=5))
@pytest.mark.slow
def test_a_linear_model_is_limited_by_the_sum_of_its_gains(gains):
    bands = {f"x{i}": (0, 1) for i in range(len(gains))}
    study = study_of(lambda **x: np.dot(gains, list(x.values())), bands, samples=8)
    radius = min(1, 1 / np.abs(gains).sum())
    assert study.indices["Iv"] == pytest.approx(radius, abs=1e-6)
    assert study.indices["Ic"] == pytest.approx(radius ** len(gains), abs=1e-5)
    assert study.indices["Pc"] == pytest.approx((radius * (2 - radius)) ** len(gains), abs=1e-5)


def test_a_disturbance_that_plays_no_part_stays_at_nominal():
    study = study_of(lambda x, y: 0.5 * y + 0.75, {"x": (7, 1), "y": (0, 1)})
    assert study.critical_point == pytest.approx({"x": 7, "y": 0.5})


def test_an_island_without_a_steady_state_limits_the_square():
    def holed(x, y):
        if math.hypot(x - 0.7, y - 0.2) < 0.2:
            raise msf.InfeasibleError("The pump runs dry.")
        return 0.0

    study = study_of(holed, samples=2048)
    assert study.indices["Iv"] == pytest.approx(0.5, abs=1e-5)
    assert study.indices["Ir"] == pytest.approx(1 - math.pi * 0.2**2 / 4, abs=0.004)
    assert (study.limiting, study.reason, study.failed) == (None, "The pump runs dry.", 0)


def test_a_pocket_that_only_a_sample_hits_still_limits_the_square():
    def pocket(x, y):
        return 2.0 * (abs(x - 0.31) < 0.01 and abs(y + 0.17) < 0.01)

    assert study_of(pocket, samples=1).indices["Iv"] == 1
    assert study_of(pocket, samples=16384).indices["Iv"] == pytest.approx(0.3, abs=1e-5)


def test_a_model_that_is_always_operable_has_no_critical_point():
    study = study_of(lambda x, y: 0.1 * x)
    assert list(study.indices) == [1] * 5
    assert (study.critical_point, study.limiting) == (None, None)
    assert "Operable throughout" in repr(study)


def test_an_output_may_rest_on_a_limit_but_not_on_the_edge_of_a_band():
    def clipped(x, y):
        return min(2 * x, 1.0)

    assert study_of(clipped, outputs=None, limits={"out": (None, 1)}).indices["Iv"] == 1
    assert study_of(clipped, outputs={"out": (-1, 2)}).indices["Iv"] == pytest.approx(0.5)


@pytest.mark.parametrize("failure", [lambda: 1 / 0, lambda: math.nan])
def test_failures_are_counted_apart(failure):
    study = study_of(lambda x, y: failure() if x < -0.5 else 0.2 + x, samples=1024)
    even = study.samples[study.samples["index"] == "Ir"]
    assert list(even["status"] == "failed") == list(even["x"] < -0.5)
    assert study.failed == (study.samples["x"] < -0.5).sum()
    assert study.indices["Iv"] == pytest.approx(0.8)
    assert study.indices["Ir"] == pytest.approx(1.3 / 1.5, abs=0.005)
    low, high = study.intervals["Ir"]
    assert low < 0.65
    assert high > 0.9
    assert f"{study.failed} of 2048 samples failed" in study.warnings[0]
    assert "Iv is 0.50" in study.warnings[1]


@pytest.mark.parametrize(
    ("distribution", "in_square", "operable"),
    [
        ("uniform", 0.25, 0.5),
        ("triangular", 0.75**2, 0.75),
        (stats.norm(0, 0.5), math.erf(0.5**0.5) ** 2, math.erf(0.5**0.5)),
        *(  # SciPy has had these since 1.15
            (stats.Normal(mu=0, sigma=0.5), math.erf(0.5**0.5) ** 2, math.erf(0.5**0.5))
            for _ in range(hasattr(stats, "Normal"))
        ),
        ({"x": stats.expon()}, 0.75 * (1 - math.exp(-0.5)), 1 - math.exp(-0.5)),
    ],
)
def test_distributions(distribution, in_square, operable):
    study = study_of(lambda x, y: 2 * x, distribution=distribution, samples=1024)
    assert study.indices["Pc"] == pytest.approx(in_square, abs=1e-6)
    assert study.indices["Pr"] == pytest.approx(operable, abs=0.003)
    assert study.indices["Ir"] == pytest.approx(0.5, abs=0.003)


def test_a_distribution_in_the_disturbance_s_own_units_is_noticed():
    study = study_of(lambda x: x, {"x": (0.02, 0.01)}, distribution=stats.norm(0.02, 0.003))
    assert "(value - nominal) / half_band" in study.warnings[0]


def test_the_seed_alone_fixes_the_samples():
    def samples(**arguments):
        return msf.flexibility(mixing_tank, **MIXING_TANK_BANDS, samples=600, **arguments).samples

    alone = samples(seed=3)
    with ThreadPoolExecutor(3) as executor:
        pd.testing.assert_frame_equal(alone, samples(seed=3, executor=executor), check_exact=True)
    assert not alone.equals(samples(seed=4))


def test_a_result_is_data(tank):
    copy = pickle.loads(pickle.dumps(tank))
    assert repr(copy) == repr(tank)
    assert "0.4312" in copy._repr_html_()
    document = json.loads(json.dumps(copy.to_dict(), allow_nan=False))
    assert document["indices"] == tank.indices.to_dict()
    assert (document["samples"], document["limiting"]) == (10_000, "cold_valve")


def test_the_plot_puts_the_square_where_it_is(tank, tmp_path):
    region, within, parallel = tank.plot(tmp_path / "tank.png").axes
    assert (tmp_path / "tank.png").stat().st_size > 10_000
    square = region.patches[0].get_bbox()
    assert (square.x1, square.y1) == pytest.approx(tuple(tank.critical_point.values()))
    shade = region.collections[0].get_paths()[0]
    assert shade.contains_point((0.02, 45))
    assert shade.contains_point((0.029, 115))
    assert not shade.contains_point((0.02, 80))
    assert 0.99 < np.abs(within.lines[0].get_ydata()).max() < 1
    assert len(parallel.get_xticklabels()) == 4


@pytest.mark.slow
def test_the_plot_chooses_the_disturbances_that_matter(tmp_path):
    study = study_of(lambda a, b, c: a + c, dict.fromkeys("abc", (0, 1)))
    path = tmp_path / "plot.svg"
    assert study.plot(path).axes[0].get_ylabel() == "C"
    assert study.plot(path, over=["c", "b"]).axes[0].get_ylabel() == "B"
    with pytest.raises(msf.InputError, match="over must name 2"):
        study.plot(over=["a"])
    assert study_of(lambda a: 2 * a, {"a": (0, 1)}).plot(path).axes[0].get_xlabel() == "A"


def test_an_inoperable_nominal_point_is_refused():
    with pytest.raises(msf.InfeasibleError, match=r"not operable: out above 1 \(it is 1.5\)"):
        study_of(lambda x, y: 1.5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"disturbances": {"x": (0, 0), "y": (0, 1)}}, "x.half_band = 0 .* zero width"),
        ({"outputs": {"out": (0, -1)}}, "out.half_band = -1 must be above 0"),
        ({"outputs": {"out": 1}}, "must be a pair"),
        ({"outputs": {"outt": (0, 1)}}, "Did you mean out"),
        ({"outputs": None}, "Nothing limits"),
        ({"outputs": {"x": (0, 1)}}, "cannot also be an output"),
        ({"disturbances": {}}, "nothing to disturb"),
        ({"disturbances": {"x": (None, 1)}}, "needs its nominal"),
        ({"disturbances": {"x": (math.nan, 1)}}, "not a finite number"),
        ({"disturbances": {"x": (0, 1)}}, "nominal point. TypeError"),
        ({"disturbances": dict.fromkeys("abcdefghijk", (0, 1))}, "the limit is 10"),
        ({"limits": {"out": (2, 1)}}, "is above the high"),
        ({"samples": 0}, "samples = 0"),
        ({"seed": -1}, "seed = -1"),
        ({"distribution": "triangle"}, "Did you mean triangular"),
        ({"distribution": stats.norm(80, 10)}, "median at 80"),
        ({"distribution": stats.beta}, "valid parameters"),
        ({"distribution": {"z": "uniform"}}, "unknown disturbance"),
        ({"workers": 2}, "cannot import this model"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(msf.InputError, match=message):
        study_of(lambda x, y: x, **arguments)


def test_broyden_solves_each_system_that_has_a_solution():
    squares = np.array([[1.2, 0.9], [-1.0, 1.0], [1.0, 1.0], [0.5, 1.9]])
    roots = solve_many(lambda x, which: x**2 - squares[which], lambda r: r / 2, np.ones((4, 2)))
    assert np.isnan(roots[1]).all()
    assert roots[[0, 2, 3]] == pytest.approx(np.sqrt(squares[[0, 2, 3]]))


def test_an_interrupted_study_keeps_its_square_and_its_samples(monkeypatch):
    from msf_pyomo.studies.flexibility import study

    solve_batch, calls = study._solve_batch, []

    def interrupted(task):
        calls.append(len(task[1]))
        if len(calls) == 3:
            raise KeyboardInterrupt
        return solve_batch(task)

    monkeypatch.setattr(study, "_solve_batch", interrupted)
    with pytest.raises(KeyboardInterrupt) as stop:
        msf.flexibility(mixing_tank, **MIXING_TANK_BANDS)
    assert len(stop.value.samples) == sum(calls[:2])
    assert stop.value.samples.attrs["Iv"] == pytest.approx(0.4312, abs=1e-3)
