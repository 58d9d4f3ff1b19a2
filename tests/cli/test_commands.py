import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import msf_pyomo as msf
from msf_pyomo.plant.loading import shipped


def test_solve_prints_tables_in_display_units_and_draws(cli):
    status, out, err = cli(
        "solve", "ali22", "--set", "seawater_temperature=30 C", "--plot", "a.svg"
    )
    assert (status, err) == (0, "")
    assert "t/min" in out and "\n22 " in out
    assert "<svg" in Path("a.svg").read_text()


def test_json_is_one_document_in_bare_units(cli, rosso):
    _, out, _ = cli("solve", "rosso16", "--set", "recovery.fouling=0.2", "--json")
    document = json.loads(out)
    assert (document["format"], document["status"], document["warnings"]) == (1, "ok", [])
    assert (
        document["summary"] == msf.solve(rosso.replace({"recovery.fouling": 0.2})).summary.to_dict()
    )
    assert (document["units"]["steam_flow"], len(document["stages"])) == ("kg/s", 16)


@pytest.mark.slow
def test_optimize(cli):
    words = "optimize", "rosso16", "--set", "distillate_flow=925 t/h"
    assert "Binding limits" in cli(*words)[1]
    document = json.loads(cli(*words, "--limit", "top_brine_temperature=:100", "--json")[1])
    assert document["summary"]["top_brine_temperature"] == pytest.approx(100)
    assert "top_brine_temperature" in [limit["name"] for limit in document["active_limits"]]


@pytest.mark.slow
def test_plants_and_new(cli):
    assert [line.split()[0] for line in cli("plants")[1].splitlines()] == list(shipped())
    assert cli("new", "mine.toml")[0] == 0
    assert msf.load("mine.toml").name == "mine"
    call = {"distillate_flow": "1000 t/h", "tempering_flow": 0}
    mine = msf.load("mine.toml")
    assert (
        msf.solve(mine).warnings == msf.optimize(mine, **call, last_brine_level=0.5).warnings == []
    )
    status, _, err = cli("new", "mine.toml", "--from", "ali22")
    assert status == 2 and "exists already" in err
    assert msf.load("mine.toml").stage_count == 20


@pytest.mark.slow
def test_simulate_writes_its_table_and_pictures(cli):
    Path("sea.csv").write_text("time [min];Seawater temperature (°C)\n0;35\n2;33,5\n", "utf-8")
    status, out, _ = cli(
        *("simulate", "rosso16", "--duration", "5 min", "--change", "steam_temperature=99@1 min"),
        *("--ramp", "recycle_flow=6200 t/h@0:100", "--pulse", "stages.2.fouling=0.3@30:90"),
        *("--series", "sea.csv", "--out", "run.csv", "--stages", "brine_level"),
        *("--plot", "run.png", "--heat-map", "map.png"),
    )
    table = pd.read_csv("run.csv", index_col="time [s]")
    assert status == 0 and "rosso16 over 300 s" in out
    assert list(table.loc[[60, 80], "steam_temperature [°C]"]) == pytest.approx([97, 99])
    assert table.loc[300, "seawater_temperature [°C]"] == 33.5
    assert table.loc[300, "recycle_flow [kg/s]"] == pytest.approx(6200 / 3.6)
    assert "stages.16.brine_level [m]" in table
    assert Path("run.png").exists() and Path("map.png").exists()


@pytest.mark.slow
def test_a_run_that_stops_is_still_written(cli):
    status, out, err = cli(
        *("simulate", "rosso16", "--duration", "600", "--change", "recycle_flow=13000 t/h@100"),
        *("--out", "run.csv", "--json"),
    )
    assert (status, json.loads(out)["status"]) == (3, "infeasible")
    assert "the last stage empties" in err
    assert 100 < pd.read_csv("run.csv")["time [s]"].iloc[-1] < 200


def test_stability(cli):
    assert "-0.03454" in cli("stability", "ali22-constant", "--plot", "poles.png")[1]
    fixed = cli(
        "stability", "ali22-constant", "--loops", "none", "--input", "blowdown_flow", "--json"
    )
    assert (json.loads(fixed[1])["stable"], json.loads(fixed[1])["poles"][0]) == (False, [0, 0])


def test_the_heater_alone(cli):
    assert "157.4" in cli("solve", "gambier-heater", "--plot", "heater.png")[1]
    _, out, _ = cli(
        "simulate", "gambier-heater", "--duration", "10 min", "--change", "condensate_pump=0@60"
    )
    assert "the condensate has risen to the tubes" in out


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("slove rosso16", 2, "Did you mean solve"),
        ("solve", 2, "required: PLANT"),
        ("solve absent.toml", 2, "no such file"),
        ("solve rosso16 --set steam_flow", 2, "must have the form NAME=VALUE"),
        ("solve rosso16 --set steam_flow=1 --set steam_flow=2", 2, "twice"),
        ("solve rosso16 --set steam_flow=2,453t/min", 2, "ambiguous"),
        ("solve rosso16 --plot nowhere/a.png", 2, "does not exist"),
        ("solve rosso16 --plot a.doc", 2, "end its name with"),
        ("optimize rosso16 --limit tube_velocity=2", 2, "NAME=LOW:HIGH"),
        ("optimize rosso16 --limit distillate_flow=900:1000t/h", 2, "unit on both"),
        ("optimize rosso16 --set distillate_flow=2000t/h", 3, "at most"),
        ("optimize gambier-heater", 2, "a heater alone"),
        ("simulate rosso16 --duration 1h --change steam_flow=40", 2, "NAME=VALUE@TIME"),
        ("simulate rosso16 --duration 1h --change steam_flow=40@2h", 2, "outside the run"),
        ("simulate rosso16 --duration 1h --stages level --out a.csv", 2, "brine_level"),
        ("simulate gambier-heater --duration 1h --heat-map a.png", 2, "a heater alone"),
    ],
)
def test_errors_have_a_status_and_a_message(cli, line, status, message):
    found, out, err = cli(*line.split())
    assert (found, out) == (status, "")
    assert message in err


@pytest.mark.slow
def test_help_and_bad_input_do_not_import_idaes(tmp_path):
    program = """if True:
        import contextlib, sys
        from msf_pyomo.cli.main import COMMANDS, run
        for command in COMMANDS:
            with contextlib.suppress(SystemExit):
                run([command, "--help"])
        assert "pandas" not in sys.modules
        for command in ("solve", "optimize", "stability", "simulate --duration 1h"):
            assert run([*command.split(), "rosso16", "--set", "steam_temperature=30"]) == 2
        assert "idaes" not in sys.modules
    """
    done = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, cwd=tmp_path
    )
    assert done.returncode == 0, done.stderr
