import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import msf_pyomo as msf


@pytest.fixture(autouse=True)
def no_open_figures():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def plane(rosso):
    """Five by five, with too little make-up in one corner."""
    over = {"seawater_flow": [1500, 2600, 2800, 3000, 3200], "reject_flow": range(1100, 1501, 100)}
    return msf.sweep(rosso, over | {"seawater_salinity": [5]})


def lines(panel, style):
    return [line for line in panel.lines if line.get_linestyle() == style and len(line.get_xdata())]


def labelled(panel, label):
    return next(line for line in panel.lines if line.get_label() == label)


def test_a_line_is_in_display_units_and_marks_what_went_wrong(rosso, tmp_path):
    table = msf.sweep(rosso, {"steam_flow": [36, 400, 32, 60]})
    figure = msf.plot_sweep(table, "distillate_flow", path=tmp_path / "plot.png")
    (panel,) = figure.axes
    assert (panel.get_xlabel(), panel.get_ylabel()) == ("Steam flow [t/h]", "Distillate flow [t/h]")
    (line,) = lines(panel, "-")
    assert list(line.get_xdata()) == pytest.approx([115.2, 129.6, 216, 1440])
    water = 3.6 * table["distillate_flow"][[2, 0, 3, 1]]
    assert list(line.get_ydata()) == pytest.approx(list(water), nan_ok=True)
    assert list(labelled(panel, "no result").get_xdata()) == pytest.approx([1440])
    assert list(labelled(panel, "with warnings").get_xdata()) == pytest.approx([216])
    assert list(labelled(panel, "not operable").get_xdata()) == pytest.approx([216])
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("dtype", [object, "boolean", float])
def test_unstable_stretches_are_dashed(rosso, dtype):
    table = msf.sweep(rosso, {"steam_flow": [30, 31, 32, 33, 34]})
    table["stable"] = pd.array([True, True, True, False, False], dtype)
    (panel,) = msf.plot_sweep(table, "distillate_flow").axes
    (solid,), (dashed,) = lines(panel, "-"), lines(panel, "--")
    assert list(np.isfinite(solid.get_ydata())) == [True, True, True, False, False]
    assert list(np.isfinite(dashed.get_ydata())) == [False, False, True, True, True]


def test_a_plane_gets_contours_that_leave_out_failed_points(plane):
    assert list(plane.index[plane["status"] != "ok"]) == [3, 4]
    panel, _ = msf.plot_sweep(plane, "makeup_flow").axes
    assert (panel.get_xlabel(), panel.get_ylabel()) == ("Seawater flow [t/h]", "Reject flow [t/h]")
    filled = panel.collections[0]
    assert (filled.zmin, filled.zmax) == pytest.approx((3.6 * 200, 3.6 * 2100))
    covered = np.concatenate([path.vertices for path in filled.get_paths()]) / 3.6
    assert not ((covered[:, 0] < 1501) & (covered[:, 1] > 1301)).any()


def test_a_plane_can_be_drawn_as_lines(plane):
    (panel,) = msf.plot_sweep(
        plane, "makeup_flow", over=["reject_flow", "seawater_flow"], kind="line"
    ).axes
    assert len(lines(panel, "-")) == 5
    line = labelled(panel, "seawater flow = 10800 t/h")
    assert line.get_xdata() + line.get_ydata() == pytest.approx(10800)


def test_words_and_unrelated_cases_can_be_drawn(rosso):
    words = msf.sweep(rosso, {"properties.set": ["sharqawy", "helal"]})
    figure = msf.plot_sweep(words, "performance_ratio")
    assert [tick.get_text() for tick in figure.axes[0].get_xticklabels()] == ["sharqawy", "helal"]
    cases = pd.DataFrame({"steam_flow": [32, 36, 40], "seawater_temperature": [20, 30, 25]})
    (panel,) = msf.plot_sweep(msf.sweep(rosso, cases), "performance_ratio").axes
    assert panel.get_xlabel() == "Point" and not lines(panel, "-")


def test_a_table_read_from_its_file_can_be_drawn(ali, tmp_path):
    msf.sweep(ali, {"steam_flow": [38, 40]}, out=tmp_path / "out.csv")
    figure = msf.plot_sweep(pd.read_csv(tmp_path / "out.csv"), plant=ali)
    assert figure.get_suptitle() == "Sweep of ali22"
    assert {panel.get_xlabel() for panel in figure.axes} == {"Steam flow [t/min]"}


@pytest.mark.parametrize(
    ("rows", "arguments", "message"),
    [
        (slice(None), {"columns": "distilate_flow"}, "Did you mean distillate_flow"),
        (slice(None), {"columns": "reason"}, "holds words"),
        (slice(None), {"kind": "surface"}, "line, contour"),
        (slice(None), {"path": "plot.bmp"}, "end its name"),
        (slice(5, 10), {"kind": "contour"}, "two swept numbers"),
        (slice(3, 5), {}, "nothing to draw"),
    ],
)
def test_what_cannot_be_drawn_is_refused(plane, rows, arguments, message):
    with pytest.raises(msf.InputError, match=message):
        msf.plot_sweep(plane[rows], **arguments)
