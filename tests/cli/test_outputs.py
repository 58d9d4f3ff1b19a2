"""Nothing is lost, and nothing crashes, on the way out."""

import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import msf_pyomo as msf
from msf_pyomo.files import locked
from msf_pyomo.studies.simulate import transient

OVER = "--over", "steam_flow=36,38"


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_a_sweep_does_not_start_on_a_file_that_another_has(cli, name):
    with locked(Path(name), "sweep"):
        status, _, error = cli("sweep", "rosso16", *OVER, "--out", name)
    assert status == 2 and "in use by another sweep" in error
    assert cli("sweep", "rosso16", *OVER, "--out", name)[0] == 0
    assert os.listdir() == [name]


@pytest.mark.parametrize(
    "words",
    [
        ("solve", "rosso16", "--plot", "old.png"),
        ("simulate", "rosso16", "--duration", "60", "--out", "old.csv"),
        ("calibrate", "rosso16", "none.csv", "--out", "old.toml"),
        ("setpoints", "rosso16", "none.csv", "--out", "old.csv"),
        ("sweep", "rosso16", *OVER, "--out", "old.csv"),
    ],
)
def test_a_read_only_file_is_refused_before_the_work(cli, words):
    Path(words[-1]).touch(0o444)
    status, _, error = cli(*words)
    assert status == 2 and "read-only" in error
    assert Path(words[-1]).stat().st_size == 0


def test_a_finished_sweep_is_read_from_a_read_only_file(cli):
    first = cli("sweep", "rosso16", *OVER, "--out", "out.csv")
    Path("out.csv").chmod(0o444)
    assert cli("sweep", "rosso16", *OVER, "--out", "out.csv") == first


def test_an_input_is_never_the_output_nor_to_be_deleted(cli, rosso):
    Path("cases.csv").write_text("steam_flow\n38\n")
    for words in (("sweep", "rosso16", "--cases"), ("read", "rosso16"), ("setpoints", "rosso16")):
        status, _, error = cli(*words, "cases.csv", "--out", "./cases.csv")
        assert status == 2 and "the table being read" in error
    for over in ("cases.csv", pd.read_csv("cases.csv")):
        with pytest.raises(msf.InputError) as refused:
            msf.sweep(rosso, over, out="cases.csv")
        assert "delete" not in str(refused.value)
    assert Path("cases.csv").read_text() == "steam_flow\n38\n"


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_disk_on_standard_output_is_one_line(tmp_path):
    with open("/dev/full", "w") as full:
        command = [sys.executable, "-m", "msf_pyomo", "new", tmp_path / "mine.toml"]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2
    assert done.stderr == "msf: Cannot write to standard output: No space left on device.\n"
    assert msf.load(tmp_path / "mine.toml").name == "mine"


@pytest.mark.parametrize("lack", [MemoryError(), RuntimeError("Error in Function: std::bad_alloc")])
@pytest.mark.slow
def test_a_run_out_of_memory_keeps_what_was_solved(cli, monkeypatch, lack):
    def exhausted(*_):
        raise lack

    monkeypatch.setattr(transient, "solve_horizon", exhausted)
    status, _, error = cli("simulate", "rosso16", "--duration", "60", "--out", "run.csv")
    assert status == 3 and error.count("\n") == 1 and "out of memory" in error
    assert len(pd.read_csv("run.csv")) == 4


@pytest.mark.slow
def test_dollar_signs_stay_text(rosso, tmp_path):
    plant = rosso.replace({"name": r"$\x$ unit", "display.cost_rate": "$/h $"})
    cases = pd.DataFrame({"steam_flow": [36, 38]}, ["$_$", r"$\y$"])
    drawing = msf.plot_sweep(msf.sweep(plant, cases), "operating_cost", path=tmp_path / "a.png")
    label = drawing.axes[0].yaxis.label
    assert label.get_text().count("$") == 2 and not label.get_parse_math()
