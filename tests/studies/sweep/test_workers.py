"""Sweeps in other processes, some of which are killed."""

import importlib
import multiprocessing
import os
import socket
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import psutil
import pytest
from distributed import Client, LocalCluster
from pandas.testing import assert_frame_equal

import msf_pyomo as msf
from msf_pyomo.cli import parallel
from msf_pyomo.studies.common.parallel import run_tasks
from msf_pyomo.studies.sweep.resume import SweepFile

OVER = {"steam_flow": np.linspace(30, 42, 250)}


@pytest.fixture(scope="module")
def alone(rosso):
    return msf.sweep(rosso, OVER)


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    """Two worker processes, on loopback only."""
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            scheduler_port=0,
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=str(tmp_path_factory.mktemp("dask")),
            memory_limit=0,
        ) as cluster,
        Client(cluster, set_as_default=False) as connected,
    ):
        yield connected


def after_rows(monkeypatch, count, action):
    """Act once so many rows are written. Returns the places of all the rows written."""
    written, append = [], SweepFile.append

    def watching(self, place):
        append(self, place)
        written.append(place)
        if len(written) == count:
            action()

    monkeypatch.setattr(SweepFile, "append", watching)
    return written


@pytest.mark.slow
def test_two_workers_give_the_same_digits(rosso, alone):
    before = set(multiprocessing.active_children())
    assert_frame_equal(msf.sweep(rosso, OVER, workers=2), alone, check_exact=True)
    assert set(multiprocessing.active_children()) <= before


@pytest.mark.slow
def test_a_dask_worker_killed_midway_loses_and_doubles_no_row(
    rosso, alone, client, tmp_path, monkeypatch
):
    pids, killed = client.run(os.getpid), []

    def kill_a_busy_worker():
        tasks = client.processing()
        busy = max(tasks, key=lambda address: len(tasks[address]))
        psutil.Process(pids[busy]).kill()
        killed.append(busy)

    written = after_rows(monkeypatch, 1, kill_a_busy_worker)
    table = msf.sweep(rosso, OVER, out=tmp_path / "out.csv", executor=client)
    assert killed and killed[0] not in client.nthreads()
    assert sorted(written) == list(range(250))
    assert list(pd.read_csv(tmp_path / "out.csv")["point"]) == list(range(250))
    assert_frame_equal(table, alone, check_exact=True)


@pytest.mark.slow
def test_the_command_runs_on_a_scheduler(client, cli, rosso):
    def finished(dask_scheduler):
        return dask_scheduler.n_tasks

    before = client.run_on_scheduler(finished)
    words = "--over", "steam_flow=32,36", "--out", "out.csv"
    status, _, errors = cli("sweep", "rosso16", *words, "--scheduler", client.scheduler.address)
    assert (status, errors) == (0, "")
    assert client.run_on_scheduler(finished) > before
    water = msf.solve(rosso, steam_flow=36)["distillate_flow"]
    assert pd.read_csv("out.csv")["distillate_flow"][1] == pytest.approx(water)


def test_a_scheduler_that_does_not_answer_is_bad_input(cli, monkeypatch):
    monkeypatch.setattr(parallel, "_PATIENCE", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        status, _, errors = cli(
            "sweep", "rosso16", "--over", "steam_flow=32", "--scheduler", address
        )
    assert status == 2 and "no Dask scheduler answers" in errors and "Traceback" not in errors


def test_a_scheduler_without_dask_names_the_extra(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    status, _, errors = cli("sweep", "rosso16", "--over", "steam_flow=32", "--scheduler", "unused")
    assert status == 2 and "pip install distributed" in errors


@pytest.mark.slow
def test_a_killed_command_resumes(cli, tmp_path):
    words = ["sweep", "rosso16", "--over", "steam_flow=30:42:300", "--out"]
    path = tmp_path / "killed.csv"
    with subprocess.Popen([sys.executable, "-m", "msf_pyomo", *words, path]) as process:
        while process.poll() is None and not (path.exists() and path.stat().st_size > 10_000):
            time.sleep(0.005)
        process.kill()
    assert 0 < path.read_bytes().count(b"\n") < 300
    assert cli(*words, path)[0] == cli(*words, "whole.csv")[0] == 0
    assert path.read_bytes() == (tmp_path / "whole.csv").read_bytes()


@pytest.mark.slow
def test_dask_gets_an_extension_from_modules_that_its_workers_lack(
    rosso, client, tmp_path, monkeypatch
):
    (tmp_path / "beside_a.py").write_text("def twice(x):\n    return 2 * x\n")
    (tmp_path / "beside_b.py").write_text(
        "import pyomo.environ as pyo\nimport beside_a\n\ndef more(fs):\n"
        "    fs.more = pyo.Expression(fs.time, rule=lambda b, t: beside_a.twice(b.steam_flow[t]))\n"
        "    return {'more': fs.more}\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    plant = rosso.replace({"recovery.stages": 3}).extend(importlib.import_module("beside_b").more)
    table = msf.sweep(plant, {"seawater_temperature": [30]}, executor=client)
    assert table["more"].item() == pytest.approx(2 * table["steam_flow"].item())
    with pytest.raises(msf.InputError, match=r"A worker cannot load.*beside_a"):
        list(run_tasks(str, [sys.modules["beside_a"].twice], executor=client))


@pytest.mark.slow
def test_workers_leave_nothing_to_complain_of(tmp_path):
    words = "sweep", "rosso16", "--over", "seawater_temperature=20:35:60", "--workers", "2"
    environment = os.environ | {"MSF_CACHE": "off"}  # so that the workers import Pyomo
    command = [sys.executable, "-m", "msf_pyomo", *words]
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert (done.returncode, done.stderr) == (0, "")
