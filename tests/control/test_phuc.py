"""The study of Phuc et al., against the paper and against python-control's own simulation."""

import json
import pickle

import control
import numpy as np
import pytest

from msf_pyomo import InputError
from msf_pyomo.control import phuc

TABLE_1 = {  # min, nominal, max
    "k11": (21.6, 54, 86.4),
    "k12": (-32.8, -82, -131.2),
    "k22": (216.4, 541, 865.6),
    "tn11": (8.128, 20.32, 32.512),
    "tn12": (9.952, 24.88, 39.808),
    "t111": (7.32, 18.3, 29.28),
    "t112": (2.88, 7.2, 11.52),
    "t121": (3.432, 8.58, 13.728),
    "t122": (3.384, 8.46, 13.536),
    "td": (0.012, 0.03, 0.048),
}


@pytest.fixture(scope="module")
def study():
    return phuc.study()


def closed(plant, controller):
    """From set-points to outputs, by python-control."""
    return (plant * controller).feedback(np.eye(4, 2, -2), sign=1)[:, :2]


def test_the_plant_is_equations_14_and_16():
    s = 1j * np.geomspace(1e-3, 1e3, 25)
    pade = (1 - 0.015 * s + (0.03 * s) ** 2 / 12) / (1 + 0.015 * s + (0.03 * s) ** 2 / 12)
    steam = 54 * (20.32 * s + 1) / (18.3 * s + 1) / (7.2 * s + 1)
    recycle = -82 * (24.88 * s + 1) / (8.58 * s + 1) / (8.46 * s + 1) * pade
    assert np.allclose(phuc.plant()(s), [[steam, recycle], [0 * s, 541 + 0 * s]])


@pytest.mark.parametrize(
    ("name", "margin", "cost"), [("printed", 0.5963, 2.076), ("low_order", 0.700, 1.744)]
)
def test_margin_and_cost_match_our_prototype(name, margin, cost):
    """The figures are unpublished: our own earlier script gave them, and it is not kept."""
    design = phuc.design(name)
    assert design.max_margin == pytest.approx(margin, abs=2e-4)
    assert design.optimal_cost == pytest.approx(cost, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["low_order", "pid"])
@pytest.mark.parametrize(("column", "label"), [(0, "min"), (1, "nominal"), (2, "max")])
def test_the_criteria_are_met_on_the_three_plants(study, name, column, label):
    plant = phuc.plant(**{key: values[column] for key, values in TABLE_1.items()})
    loop, times = closed(plant, study.controllers[name]), np.linspace(0, 20, 4001)
    outputs = np.asarray(control.step_response(loop, times).outputs)
    for i, output in enumerate(plant.output_labels):
        error = outputs[i, i] - 1
        settling, overshoot = times[np.abs(error) > 0.02].max(), 100 * error.max()
        assert settling < 1.5 and overshoot < 10
        row = study.steps.loc[name, label, output]
        assert row["settling_time"] == pytest.approx(settling, abs=0.01)
        assert row["overshoot"] == pytest.approx(overshoot, abs=0.02)
    assert np.allclose(loop.dcgain(), np.eye(2), atol=1e-8)


@pytest.mark.slow
def test_order_six_is_stable_at_every_corner_and_the_printed_design_is_not(study):
    assert study.controllers["low_order"].nstates == 6
    assert study.summary["stable_corners"].to_dict() == {
        **{"printed": 960, "amended": 960, "low_order": 1024, "pid": 1024}
    }
    assert "printed is unstable at 64 corners." in study.warnings
    box = study.corners.loc["printed"]
    assert len(box[list(TABLE_1)].drop_duplicates()) == 1024
    for key, (low, _, high) in TABLE_1.items():
        assert sorted(set(box[key]), key=abs) == pytest.approx([low, high])
    for _, corner in box.groupby("stable").head(8).iterrows():
        loop = closed(phuc.plant(**corner[list(TABLE_1)]), study.controllers["printed"])
        assert (loop.poles().real.max() < 0) == corner["stable"]


@pytest.mark.slow
def test_the_printed_weights_settle_as_slowly_as_in_our_prototype(study):
    """The figures are unpublished: our own earlier script gave them, and it is not kept."""
    worst = study.steps.loc["printed", "settling_time"].groupby("plant").max()
    assert worst[["min", "nominal", "max"]].tolist() == pytest.approx([78, 13, 42], abs=0.6)


def test_the_six_cases_end_at_table_2(study):
    reached = study.cases.loc["low_order", "nominal"]
    temperatures, flows = [95, 100, 105, 105, 105, 105], [14420] * 3 + [11500, 12500, 13500]
    assert reached["top_brine_temperature"].tolist() == pytest.approx(temperatures, abs=0.5)
    assert reached["recycle_flow"].tolist() == pytest.approx(flows, abs=0.1)
    coupling = closed(phuc.plant(), study.controllers["low_order"])[0, 1]
    upset = 2920 * np.abs(control.step_response(coupling, np.linspace(0, 10, 1001)).outputs).max()
    assert reached.loc[4, "temperature_upset"] == pytest.approx(upset, abs=0.05)


def test_rejection_is_that_of_the_sensitivity_functions(study):
    loop = phuc.plant() * -study.controllers["low_order"][:, 2:]

    def shares(omega):
        sensitivity = np.linalg.inv(np.eye(2) + loop(1j * omega))
        return np.linalg.norm(sensitivity, 2), np.linalg.norm(np.eye(2) - sensitivity, 2)

    summary, bands = study.summary.loc["low_order"], study.rejection.loc["low_order"]
    assert shares(summary["disturbance_below"])[0] == pytest.approx(0.16, rel=0.03)
    assert shares(summary["noise_above"])[1] == pytest.approx(0.2, rel=0.03)
    assert bands.loc[(0.1, 1), "disturbance"] == pytest.approx(100 * (1 - shares(1)[0]))
    assert bands.loc[(100, 1e4), "noise"] == pytest.approx(100 * (1 - shares(100)[1]))


@pytest.mark.parametrize("i", [0, 1])
def test_the_pid_uses_the_noise_that_its_rival_does_and_no_more(study, i):
    omega = np.geomspace(1e-3, 1e4, 1000)
    variances = []
    for name in ("pid", "low_order"):
        loop = (phuc.plant() * -study.controllers[name][:, 2:])[i, i](1j * omega)
        variances.append(np.trapezoid(np.abs(loop / (1 + loop)) ** 2, omega))
    assert variances[0] == pytest.approx(variances[1], rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("view", ["steps", "cases", "rejection", "corners"])
def test_each_view_shows_every_controller(study, view, tmp_path):
    figure = study.plot(tmp_path / "view.png", view=view)
    assert [text.get_text() for text in figure.legends[0].texts][:4] == list(study.controllers)
    assert figure.axes[0].get_ylabel() and figure.axes[-1].get_xlabel()


def test_a_study_pickles_prints_and_exports(study):
    copy = pickle.loads(pickle.dumps(study))
    assert "0.5963" in repr(copy) and "0.5963" in copy._repr_html_()
    document = json.loads(json.dumps(copy.to_dict(), allow_nan=False))
    assert [row["stable_corners"] for row in document["summary"]] == [960, 960, 1024, 1024]


def test_bad_names_and_values_are_refused(study):
    with pytest.raises(InputError, match="Did you mean tn11"):
        phuc.plant(tn_11=1)
    with pytest.raises(InputError, match="td = 0"):
        phuc.plant(td=0)
    with pytest.raises(InputError, match="Did you mean low_order"):
        phuc.design("low-order")
    with pytest.raises(InputError, match="Did you mean corners"):
        study.plot(view="corner")
