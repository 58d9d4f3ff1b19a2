"""A plot shows what went wrong, and what binds."""

import pytest

import msf_pyomo as msf

pytestmark = pytest.mark.slow


def rows_of(strip):
    return [label.get_text() for label in strip.get_yticklabels()]


def test_a_run_that_blows_through_says_so_beside_its_gates(gulf):
    run = msf.simulate(gulf, "20 min", msf.Step("circulation_flow", by=-700, at=60), method="march")
    *panels, strip = run.plot().axes
    assert strip.get_xlabel() == "Time [min]" and "over 20 min" in repr(run)
    assert sum(row.startswith("blow through, stages 1-") for row in rows_of(strip)) == 1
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
