"""A plot shows what went wrong, and what binds."""

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.colors import to_rgb
from matplotlib.legend import Legend

import msf_pyomo as msf
from msf_pyomo.reporting.figures import colours

pytestmark = pytest.mark.slow


def rows_of(strip):
    return [label.get_text() for label in strip.get_yticklabels()]


def test_a_run_that_blows_through_says_so_beside_its_gates(gulf):
    run = msf.simulate(gulf, "20 min", msf.Step("circulation_flow", by=-700, at=60), method="march")
    *panels, strip = run.plot().axes
    assert strip.get_xlabel() == "Time [min]" and "over 20 min" in repr(run)
    assert sum(row.get_text().startswith("blow through, stages 1-") for row in strip.texts) == 1
    levels = next(panel for panel in panels if "Brine level" in panel.get_ylabel())
    gate = run["stages.1.gate_height"][0]
    assert any(list(line.get_ydata()[:1]) == [gate] for line in levels.lines)


def test_half_a_year_is_in_days(rosso):
    run = msf.simulate(rosso, "180 d", step="30 d", method="march")
    assert "over 180 days" in repr(run) and run.plot().axes[-1].get_xlabel() == "Time [days]"


def test_one_reading_shows_present_new_and_limits_and_words_its_shortfall(gulf):
    names = "top_brine_temperature recycle_flow seawater_flow reject_flow seawater_temperature"
    now = msf.solve(gulf).summary[names.split()].to_dict()
    advice = msf.setpoints(gulf, now | {"distillate_demand": "2000 t/h"})
    texts = [text.get_text() for text in advice.plot().axes[0].texts]
    assert texts == [f"110 → {advice['top_brine_temperature']:.4g}", "most 110"]
    assert "fall only to" in advice.reason and "reach only" not in advice.reason


def test_a_load_sweep_marks_what_binds(gulf):
    table = msf.sweep(gulf, {"distillate_flow": ["70%", "80%", "102%"]}, "performance_ratio")
    strip = msf.plot_sweep(table).axes[-1]
    row = rows_of(strip).index("most top brine temperature")
    (band,) = (line.get_xdata() for line in strip.lines if list(line.get_ydata()) == [row, row])
    loads = 3.6 * table["distillate_flow"]
    assert list(band) == pytest.approx([loads[1:].mean(), loads[2]])


def test_a_share_is_of_the_present_value_unless_per_cent_is_the_unit(gulf):
    over = {"recovery.area": "110%", "seawater_salinity": ["4.4 %", "90% of present"]}
    table = msf.sweep(gulf, over)
    assert table["seawater_salinity"].tolist() == pytest.approx([44, 40.5])
    assert table["recovery.area"][0] == pytest.approx(1.1 * 6798.658)
    for name, message in (
        ("top_brine_temperature", "no meaning"),
        ("tempering_flow", "is 0 at present"),
    ):
        with pytest.raises(msf.InputError, match=message):
            msf.sweep(gulf, {name: ["90%"]})


def a_run(plant):
    return msf.simulate(plant, 300, msf.Step("circulation_flow", by=-700, at=60), method="march")


def test_a_runs_events_stand_under_the_same_times_in_every_panel(bay):
    figure = a_run(bay).plot()
    figure.canvas.draw()
    strips = [panel for panel in figure.axes if panel.get_ylabel() == "Events"]

    def places(panel):
        return panel.transData.transform([(60, 0), (200, 0)])[:, 0].round(3).tolist()

    assert all(places(panel) in map(places, strips) for panel in figure.axes)


@pytest.mark.parametrize(
    "draw",
    [
        lambda plant: msf.solve(plant, circulation_flow="80%").plot(),
        lambda plant: msf.optimize(plant).plot(),
        lambda plant: a_run(plant).plot(),
        lambda plant: a_run(plant).plot_stages(),
        lambda plant: msf.linearize(plant).plot(),
        lambda plant: msf.flexibility(plant, samples=8).plot(),
    ],
    ids=["state", "optimum", "run", "stages", "poles", "flexibility"],
)
def test_no_legend_is_over_a_panel_or_cut(bay, draw):
    figure = draw(bay)
    figure.canvas.draw()
    boxes = [legend.get_window_extent() for legend in figure.findobj(Legend)]
    assert boxes
    for box in boxes:
        assert figure.bbox.contains(*box.p0) and figure.bbox.contains(*box.p1)
        assert not any(box.overlaps(panel.bbox) for panel in figure.axes)
    pyplot.close(figure)


def test_twin_units_both_show_and_an_empty_tank_reads_zero(bay):
    day = {"time [h]": [0, 6], "distillate_demand": [1100, 1100], "steam_price [/t]": [8, 4]}
    tank = {"min": "0 t", "max": "700 t", "start": "300 t"}
    plan = msf.dispatch({"A": bay, "B": bay}, day, storage=tank)
    assert 0 < abs(plan.periods["tank_level"].iloc[0]) < 1
    assert next(line for line in repr(plan).splitlines() if line[:3] == "0 h").split()[-2] == "0"
    figure = plan.plot()
    figure.canvas.draw()
    left, low, right, high = figure.axes[1].bbox.extents.astype(int)
    pixels = np.asarray(figure.canvas.buffer_rgba())[::-1][low:high, left:right, :3] / 255
    for colour in colours(2):
        assert (np.abs(pixels - to_rgb(colour)).max(axis=2) < 0.05).sum() > 300
