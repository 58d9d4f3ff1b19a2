import itertools
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import msf_pyomo as msf
from msf_pyomo.compiled import compiler, model_cache
from msf_pyomo.studies.steady import study as steady_study
from msf_pyomo.studies.sweep import points as sweep_points

T_MIN = 1000 / 60


def assert_is(row, state, rel=1e-8):
    assert row["status"] == "ok" and row["reason"] == ""
    assert dict(row[state.summary.index]) == pytest.approx(dict(state.summary), rel=rel, abs=1e-5)
    assert row["warnings"] == " ".join(state.warnings)


def test_a_grid_gives_what_solve_gives_in_the_order_asked(rosso):
    over = {"steam_flow": ["180 t/h", 32, 36], "recovery.fouling": [0.2, 0.1]}
    table = msf.sweep(rosso, over, seawater_temperature="86 degF")
    points = list(itertools.product([50, 32, 36], [0.2, 0.1]))
    assert table[list(over)].to_numpy() == pytest.approx(np.array(points))
    assert list(table.index) == list(range(6))
    for (_, row), (steam, fouling) in zip(table.iterrows(), points, strict=True):
        plant = rosso.replace({"recovery.fouling": fouling})
        assert_is(row, msf.solve(plant, steam_flow=steam, seawater_temperature=30))
    assert_frame_equal(pickle.loads(pickle.dumps(table)), table)


def test_optimised_points_are_those_of_optimize(rosso):
    asked = {"limits": {"top_brine_temperature": (None, 95)}, "free": ["tempering_flow"]}
    demands = np.linspace(230, 262, 12)
    table = msf.sweep(rosso, {"distillate_flow": demands}, "operating_cost", **asked)
    for (_, row), demand in zip(table.iterrows(), demands, strict=True):
        best = msf.optimize(rosso, "operating_cost", distillate_flow=demand, **asked)
        assert_is(row, best, rel=1e-6)
        assert len(row["active_limits"].split()) == len(best.active_limits)
    assert "top_brine_temperature.max" in table["active_limits"].iloc[-1]


@pytest.mark.slow
def test_a_far_neighbour_does_not_lead_to_another_local_optimum(ali_constant):
    over = {"steam_flow": [36, 43, 47], "seawater_temperature": [15, 35, 38]}
    for _, row in msf.sweep(ali_constant, over, "performance_ratio").iterrows():
        assert_is(row, msf.optimize(ali_constant, **row[list(over)]), rel=1e-6)


@pytest.mark.parametrize(("objective", "count"), [(None, 40), ("performance_ratio", 7)])
@pytest.mark.slow
def test_no_digit_depends_on_the_order_or_the_executor(rosso, objective, count):
    steam, sea = np.linspace(34, 38, count), [30, 25]
    table = msf.sweep(rosso, {"steam_flow": steam, "seawater_temperature": sea}, objective)
    shuffled = table[["seawater_temperature", "steam_flow"]].sample(frac=1, random_state=1)
    with ThreadPoolExecutor(3) as pool:
        again = msf.sweep(rosso, shuffled, objective, executor=pool)
    assert list(again.index) == list(shuffled.index)
    assert_frame_equal(again.sort_index()[table.columns], table, check_exact=True)


def test_points_start_from_their_neighbours(rosso, monkeypatch):
    starts = []
    find, optimum = steady_study.find_steady, sweep_points.optimum_of
    monkeypatch.setattr(
        steady_study,
        "find_steady",
        lambda p, held, near: starts.append(near) or find(p, held, near),
    )
    monkeypatch.setattr(
        sweep_points,
        "optimum_of",
        lambda r, near=None, freed=None: starts.append(near) or optimum(r, near, freed),
    )
    for objective in (None, "performance_ratio"):
        starts.clear()
        msf.sweep(rosso, {"steam_flow": [36.4, 36, 36.2]}, objective)
        steam = [near and near.values["steam_flow"] for near in starts]
        assert steam == [None, pytest.approx(36), pytest.approx(36.2)]


@pytest.mark.slow
def test_each_form_of_the_equations_is_compiled_once(rosso, monkeypatch):
    built, build = [], compiler.build
    monkeypatch.setattr(model_cache, "_STRUCTURES", {})
    monkeypatch.setattr(model_cache, "_KEPT", 1)
    monkeypatch.setattr(compiler, "build", lambda p: built.append(p.stage_count) or build(p))
    over = {"recovery.fouling": [0.1, 0.2], "recovery.stages": [5, 3, 4]}
    table = msf.sweep(rosso, over, columns="brine_temperature")
    assert built == [6, 7, 8]
    assert list(table["recovery.stages"]) == [5, 3, 4] * 2
    assert list(table["stages.8.brine_temperature"].notna()) == [True, False, False] * 2


def test_a_point_that_fails_gets_its_reason_and_the_rest_go_on(rosso):
    table = msf.sweep(rosso, {"steam_flow": [36, 400], "reject_flow": [1e4, 1500]})
    assert list(table["status"]) == ["infeasible", "ok", "infeasible", "infeasible"]
    assert "reject is part of the intake" in table["reason"][0]
    assert "top_brine_temperature would exceed" in table["reason"][3]
    assert list(table["steam_flow"]) == [36, 36, 400, 400]
    assert table.loc[[0, 2, 3], "seawater_flow":"operating_cost"].isna().all(axis=None)
    assert_is(table.loc[1], msf.solve(rosso, steam_flow=36, reject_flow=1500))


def test_a_demand_beyond_the_limits_is_infeasible(rosso):
    table = msf.sweep(rosso, {"distillate_flow": [900, 250]}, "performance_ratio")
    assert list(table["status"]) == ["infeasible", "ok"]
    assert table["reason"][0].startswith("Cannot make 3240 t/h of distillate")


def test_no_convergence_is_a_status_but_a_bug_is_raised(rosso, monkeypatch):
    find = steady_study.find_steady

    def failing(plant, held, near):
        if held["steam_flow"] == 33:
            raise msf.SolverError("No luck\nhere.")
        return find(plant, held, near) if held["steam_flow"] < 35 else 1 / 0

    monkeypatch.setattr(steady_study, "find_steady", failing)
    table = msf.sweep(rosso, {"steam_flow": [32, 33, 34]})
    assert list(table["status"]) == ["ok", "failed", "ok"]
    assert table["reason"][1] == "No luck here."
    with pytest.raises(ZeroDivisionError):
        msf.sweep(rosso, {"steam_flow": [32, 36]})


def test_without_an_objective_a_limit_warns(rosso):
    limits = {"top_brine_temperature": (None, 85)}
    table = msf.sweep(rosso, {"top_brine_temperature": [80, 90]}, limits=limits)
    assert list(table["warnings"]) == [
        "",
        "top_brine_temperature is 90 °C, above its limit of 85 °C.",
    ]


def test_stage_quantities_can_be_reported(ali):
    names = ["stages.1.brine_level", "stages.22.brine_level", "pressure"]
    row = msf.sweep(ali, {"steam_flow": [40]}, columns=names).loc[0]
    stages = msf.solve(ali, steam_flow=40).stages
    assert list(row[names[:2]]) == pytest.approx(list(stages["brine_level"][[1, 22]]))
    assert list(row.filter(like=".pressure")) == pytest.approx(list(stages["pressure"]))


@pytest.mark.slow
def test_a_spreadsheets_table_of_cases(rosso, tmp_path):
    path = tmp_path / "cases.csv"
    text = (
        "Case;Steam flow (t/h);Seawater temperature [°C];properties.set\n"
        "winter;129,6;20;helal\ngap;Bad;25;helal\ntypo;-5;25;helal\nno word;144;25;\n"
        "summer;144;32,5;sharqawy\n"
    )
    path.write_text(text, "cp1252")
    table = msf.sweep(rosso, path)
    assert list(table["status"]) == ["ok", "failed", "infeasible", "failed", "ok"]
    assert table["reason"][1] == "The case has no steam_flow."
    assert table["reason"][3] == "The case has no properties.set."
    assert_is(table.loc[0], msf.solve(rosso, steam_flow=36, seawater_temperature=20))
    other = rosso.replace({"properties.set": "sharqawy"})
    assert_is(table.loc[4], msf.solve(other, steam_flow=40, seawater_temperature=32.5))


def test_cases_keep_their_labels(rosso):
    cases = pd.DataFrame({"steam_flow": [40, 36]}, ["peak", "night"])
    table = msf.sweep(rosso, cases)
    assert_is(table.loc["night"], msf.solve(rosso, steam_flow=36))
    listed = msf.sweep(rosso, [{"steam_flow": "144 t/h"}, {"steam_flow": 36}])
    assert list(listed["distillate_flow"]) == pytest.approx(list(table["distillate_flow"]))


STEAM = {"steam_flow": [32, 36]}


@pytest.mark.parametrize(
    ("over", "arguments", "message"),
    [
        ({"steam_flwo": [32]}, {}, "Did you mean steam_flow"),
        ({"recovery.foulng": [0.1]}, {}, "Did you mean recovery.fouling"),
        ({"steam_flow": [32, -1]}, {}, "negative"),
        ({"steam_flow": [32, float("nan")]}, {}, "not a finite number"),
        ({"steam_flow": ["3 m"]}, {}, "not a mass flow"),
        ({"steam_flow": []}, {}, "no values"),
        ({"optimize.free": [["steam_flow"]]}, {}, "cannot be swept"),
        ({}, {}, "nothing to sweep"),
        ([32, 36], {}, "Sweep over a grid"),
        (pd.DataFrame({"steam_flow": [32], "seawater_temp": [9]}), {}, "seawater_temperature"),
        (STEAM, {"steam_flow": 30}, "both swept and held"),
        (STEAM, {"top_brine_temperature": 90}, "both fix the heat input"),
        (STEAM, {"worker": 2}, "unknown quantity 'worker'"),
        (STEAM, {"objective": "ratio"}, "Did you mean performance_ratio"),
        (STEAM, {"objective": "steam_flow"}, "cannot be the objective"),
        (STEAM, {"free": ["tempering_flow", "recovery.area"]}, "recovery.area"),
        (STEAM, {"limits": {"steam_flow": 3}}, "must be a pair"),
        (STEAM, {"columns": ["stages.17.pressure"]}, "has no stages.17.pressure"),
        (STEAM, {"workers": 0}, "whole number"),
        (STEAM, {"out": "table.txt"}, ".csv, .xlsx or .html"),
        (STEAM, {"out": 3}, "must be the path"),
        ({"steam_flow": range(1, 10**12)}, {}, "at most 1,000,000 points"),
        ({"steam_flow": itertools.count(1)}, {}, "at most 1,000,000 points"),
        ({"steam_flow": range(1, 1002), "recycle_flow": range(1000)}, {}, "has 1,001,000"),
        (pd.DataFrame({"steam_flow": np.ones(1_000_001)}), {}, "at most 1,000,000 points"),
    ],
)
def test_a_mistake_in_the_call_is_refused(rosso, over, arguments, message):
    with pytest.raises(msf.InputError, match=message):
        msf.sweep(rosso, over, **arguments)


@pytest.mark.slow
def test_a_mistake_is_refused_before_idaes_is_imported():
    code = (
        "import sys; from msf_pyomo.cli.main import run\n"
        "flags = '--over steam_flow=30:40:3 --set top_brine_temperature=90'.split()\n"
        "print(run(['sweep', 'rosso16', *flags]), 'idaes' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout == "2 False\n"


def test_alis_open_loop_trends(ali):
    """The report's figure 3, and its text."""
    drain = msf.solve(ali)["drain_coefficient"]
    over = {"recycle_flow": np.linspace(141, 300, 13) * T_MIN}
    table = msf.sweep(ali, over, columns="stages.1.brine_level", drain_coefficient=drain)
    assert table["top_brine_temperature"].is_monotonic_decreasing
    assert table["stages.1.brine_level"].is_monotonic_increasing
    assert 0 < table["distillate_flow"].idxmax() < 4
    assert np.ptp(table["last_brine_level"]) < 0.1 * np.ptp(table["stages.1.brine_level"])


def test_alis_optimal_loads_gain_from_a_free_sea(ali):
    """Figures 18 to 20. A relaxed problem's optimum can be no worse."""
    loads = {"steam_flow": ["2 t/min", "2.5 t/min", "3 t/min"]}
    free = msf.sweep(ali, loads, "performance_ratio", free="seawater_temperature")
    for sea in (15, 35):
        held = msf.sweep(ali, loads, "performance_ratio", seawater_temperature=sea)
        assert (held["performance_ratio"] <= free["performance_ratio"]).all()
