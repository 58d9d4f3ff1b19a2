import io
import json
import sys
from pathlib import Path

import pandas as pd
import pytest
import tqdm

import msf_pyomo as msf
from msf_pyomo.studies.common import progress
from msf_pyomo.studies.sweep import points as sweep_points


def test_the_table_is_in_display_units_with_reasons_and_warnings(cli, rosso):
    over = "steam_flow=130 t/h,216 t/h,1500 t/h"
    status, text, errors = cli("sweep", "rosso16", "--over", over, "--plot", "plot.svg")
    assert (status, errors) == (0, "")
    water = 3.6 * msf.solve(rosso, steam_flow="130 t/h")["distillate_flow"]
    assert text.startswith("Sweep of rosso16: 2 ok, 1 infeasible") and f" {water:.4g} " in text
    assert "Point 2: There is no steady state" in text
    assert "Warning: Point 1: top_brine_temperature" in text
    assert Path("plot.svg").exists()


def test_json_holds_every_point_in_base_units(cli, rosso):
    status, text, _ = cli(
        *("sweep", "rosso16", "--over", "steam_flow=108 t/h:144 t/h:3", "--json"),
        *("--objective", "performance_ratio", "--set", "seawater_temperature=25"),
        *("--limit", "top_brine_temperature=:90", "--column", "stages.1.pressure"),
        *("--out", "out.csv"),
    )
    result = json.loads(text)
    assert (status, result["status"], result["over"]) == (0, "ok", ["steam_flow"])
    assert result["counts"] == {"ok": 3, "infeasible": 0, "failed": 0}
    assert [point["steam_flow"] for point in result["points"]] == pytest.approx([30, 35, 40])
    limits = {"top_brine_temperature": (None, 90)}
    best = msf.optimize(rosso, steam_flow=40, seawater_temperature=25, limits=limits)
    assert result["points"][2]["stages.1.pressure"] == pytest.approx(best["stages.1.pressure"])
    assert result["units"]["stages.1.pressure"] == "kPa"
    assert pd.read_csv("out.csv")["performance_ratio"][2] == pytest.approx(
        best["performance_ratio"]
    )


def test_cases_come_from_a_file(cli):
    Path("cases.csv").write_text("steam_flow [t/h],recovery.stages\n144,13\nBad,13\n")
    status, text, _ = cli("sweep", "rosso16", "--cases", "cases.csv", "--json")
    points = json.loads(text)["points"]
    assert status == 0
    assert [(p["steam_flow"], p["status"]) for p in points] == [(40, "ok"), (None, "failed")]


def test_a_long_table_is_printed_by_its_ends(cli):
    _, text, _ = cli("sweep", "rosso16", "--over", "steam_flow=30:36:100")
    assert "\n...\n" in text and "\n99 " in text and len(text.splitlines()) < 50


def test_a_sweep_with_no_result_exits_with_3(cli):
    words = "--over", "steam_flow=400", "--json", "--plot", "plot.png"
    status, text, errors = cli("sweep", "rosso16", *words)
    assert (status, json.loads(text)["status"]) == (3, "infeasible")
    assert "no point has a result" in errors


def test_an_interruption_says_how_to_go_on(cli, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(sweep_points, "_attempt", interrupt)
    status, _, errors = cli("sweep", "rosso16", "--over", "steam_flow=36", "--out", "out.csv")
    assert status == 130 and "the same command resumes" in errors


def test_a_terminal_gets_a_progress_bar(rosso, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    bar = tqdm.tqdm
    monkeypatch.setattr(
        progress, "tqdm", lambda **given: bar(**given | {"delay": 0, "mininterval": 0})
    )
    monkeypatch.setattr(sys, "stderr", Terminal())
    msf.sweep(rosso, {"steam_flow": [32, 34, 36]})
    assert "2/3" in sys.stderr.getvalue()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "--over --cases is required"),
        (["--over", "steam_flow"], "NAME=START:STOP:COUNT"),
        (["--over", "steam_flow=30:40"], "COUNT is a whole number"),
        (["--over", "steam_flow=30:40:0.5"], "COUNT is a whole number"),
        (["--over", "steam_flow=30:40:1"], "COUNT is a whole number"),
        (["--over", "steam_flow=120:140 t/h:3"], "give the unit on both"),
        (["--over", "steam_flow=2,5 t/min"], "give the unit on both"),
        (["--over", "steam_flow=30:40:99999999999999"], "at most 1,000,000"),
        (
            ["--over", "steam_flow=30:40:2000", "--over", "recycle_flow=1:2:501"],
            "at most 1,000,000",
        ),
        (["--over", "steam=30:40:3"], "Did you mean steam_flow"),
        (["--over", "properties.set=helal:sharqawy:2"], "list its choices"),
        (["--over", "recovery.stages=10:13:3"], "whole number"),
        (["--over", "steam_flow=36", "--set", "workers=2"], "unknown quantity"),
        (["--over", "steam_flow=36", "--out", "missing/out.csv"], "does not exist"),
        (["--over", "steam_flow=36", "--workers", "2", "--scheduler", "x"], "not allowed with"),
        (["--cases", "missing.csv"], "no such file"),
    ],
)
def test_bad_flags_exit_with_2(cli, words, message):
    status, text, errors = cli("sweep", "rosso16", *words)
    assert (status, text) == (2, "") and message in errors
