"""A sweep says which of its points can be run."""

import json
import re
import shlex

import pandas as pd
import pytest

import msf_pyomo as msf
from msf_pyomo.studies.sweep.columns import operable

LOADS = {"steam_flow": ["50%", "80%", "97%", "100%", "105%"]}


@pytest.fixture(scope="module")
def table(bay):
    return msf.sweep(bay, LOADS, columns=["freeboard", "gate_submergence", "stages.1.brine_level"])


def test_the_last_column_says_whether_every_limit_is_kept(table):
    assert table.columns[-1] == "operable"
    assert table["status"].tolist() == ["infeasible", "ok", "ok", "ok", "ok"]
    assert table["operable"].tolist() == [False, False, True, True, False]
    assert table.filter(like="freeboard").iloc[1].min() < 0.3
    assert table.filter(like="submergence").iloc[4].min() < 0.1


def test_a_table_without_it_tells_the_same_by_its_warnings(table):
    assert operable(table.drop(columns="operable")).tolist() == table["operable"].tolist()


def test_a_warning_that_breaks_no_limit_leaves_a_point_operable(bay):
    table = msf.sweep(bay, {"heater.fouling": [0.00016]})
    assert "as good as clean" in table["warnings"][0] and table["operable"][0]


@pytest.mark.parametrize("name", ["loads.csv", "loads.xlsx"])
def test_it_is_read_back_from_a_file(bay, tmp_path, name):
    first, again = (msf.sweep(bay, LOADS, out=tmp_path / name) for _ in range(2))
    pd.testing.assert_series_equal(again["operable"], first["operable"])


def test_a_file_begun_without_it_resumes_with_its_own_columns(bay, tmp_path):
    whole = msf.sweep(bay, LOADS, out=(path := tmp_path / "loads.csv"))
    rows = pd.read_csv(path, dtype=str).drop(columns="operable")
    rows[:3].to_csv(path, index=False)
    assert msf.sweep(bay, LOADS, out=path)["operable"].tolist() == whole["operable"].tolist()
    assert list(pd.read_csv(path)) == list(rows)


@pytest.mark.slow
def test_the_plot_sets_the_others_apart_and_draws_the_limits(table, tmp_path):
    names = ["top_brine_temperature", "stages.1.brine_level"]
    top, level = msf.plot_sweep(table, names, path=tmp_path / "a.png").axes
    (marks,) = (line for line in top.lines if line.get_label() == "not operable")
    assert list(marks.get_xdata()) == pytest.approx(list(3.6 * table["steam_flow"][[1, 4]]))
    for panel, limits in ((top, [110]), (level, [0.082 + 0.1, 1.5 - 0.3])):
        drawn = [line.get_ydata()[0] for line in panel.lines if line.get_linestyle() == ":"]
        assert drawn == pytest.approx(limits, abs=1e-3)
    strip = msf.plot_sweep(table, path=tmp_path / "b.png").axes[-1]
    assert "least freeboard" in [label.get_text() for label in strip.get_yticklabels()]


@pytest.mark.slow
def test_both_calls_that_it_offers_follow_the_load(cli):
    words = "sweep", "bay20", "--over", "steam_flow=80%:100%:3"
    assert "3 ok; 1 operable" in cli(*words)[1]
    advice = json.loads(cli(*words, "--json")[1])["warnings"][0]
    assert "the recycle stayed put" in advice
    offered = re.findall(r"\((--.*?)\)", advice)
    assert len(offered) == 2
    for flags, moved in zip(offered, ("circulation", "recycle"), strict=True):
        printed = cli(*words, *shlex.split(flags))[1]
        assert "3 ok; 3 operable" in printed and "stayed put" not in printed
        assert moved in printed.splitlines()[2]


def test_the_recycle_is_blamed_only_where_the_load_took_the_levels_out(bay):
    def is_blamed(over, **held):
        return "warnings" in msf.sweep(bay, over, **held).attrs

    assert is_blamed({"operation.top_brine_temperature": [80, 90]})
    assert is_blamed({"top_brine_temperature": [80, 110]}, circulation_flow="101%")
    assert not is_blamed({"top_brine_temperature": [110, 109]}, circulation_flow="70%")
    assert not is_blamed({"top_brine_temperature": [110], "recovery.gate_drowning": [0, 0.8]})


def test_a_point_that_follows_its_neighbour_leaves_the_same_gains_untapped(bay):
    table = msf.sweep(bay, {"steam_flow": [55.0, 55.5, 56.0]}, "performance_ratio")
    alone = msf.optimize(bay, steam_flow=56.0).warnings
    assert len(alone) == 2 and table["warnings"].iloc[-1] == " ".join(alone)
