"""What is recorded when advice cannot be delivered. All readings are synthetic."""

import datetime as dt
import errno
import json
import multiprocessing
import os
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import parallel_tasks
import pytest

import msf_pyomo as msf
from msf_pyomo import files

LOOPS = ("top_brine_temperature", "recycle_flow", "seawater_flow", "reject_flow")
RECORDS = "--state", "state.json", "--log", "log.jsonl"


@pytest.fixture(scope="module")
def reading(bay):
    state = msf.solve(bay)
    return {name: state[name] for name in ("seawater_temperature", *LOOPS)}


@pytest.fixture
def command(cli, reading):
    def call(*words):
        pd.DataFrame([reading | {"time": dt.datetime.now(dt.UTC)}]).to_csv("now.csv", index=False)
        return cli("setpoints", "bay20", "now.csv", *words)

    return call


def recorded():
    return Path("state.json").read_text(), Path("log.jsonl").read_text()


def failing(monkeypatch, name, error, when):
    real = getattr(os, name)

    def call(*arguments):
        if when(*arguments):
            raise error
        return real(*arguments)

    monkeypatch.setattr(os, name, call)


@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (OSError(errno.ENOSPC, "No space left"), "No space left"),
        (PermissionError(), "such as Excel"),
    ],
)
def test_advice_whose_file_fails_is_printed_and_not_recorded(command, monkeypatch, error, cause):
    assert command(*RECORDS)[0] == 0
    before = recorded()
    failing(monkeypatch, "replace", error, lambda _, target: target.suffix == ".xlsx")
    status, out, message = command(*RECORDS, "--out", "advice.xlsx")
    assert status == 2 and cause in message and out.startswith("New set-points")
    document = json.loads(command(*RECORDS, "--out", "advice.xlsx", "--json")[1])
    assert (document["status"], document["result"]["status"]) == ("bad_input", "ok")
    assert recorded() == before


def test_advice_that_cannot_be_logged_reaches_neither_the_file_nor_the_state(command, monkeypatch):
    command(*RECORDS)
    before, log = recorded(), os.stat("log.jsonl")
    full = OSError(errno.ENOSPC, "No space left")
    failing(monkeypatch, "fsync", full, lambda file: os.path.samestat(os.fstat(file), log))
    assert command(*RECORDS, "--out", "advice.csv")[0] == 2
    assert recorded() == before and not Path("advice.csv").exists()


def test_a_workbook_that_is_open_is_found_before_the_work(command, cli):
    for name in ("advice.xlsx", "~$advice.xlsx"):
        Path(name).write_text("Excel's")
    status, out, message = command(*RECORDS, "--out", "advice.xlsx")
    assert (status, out) == (2, "") and "open in another program, such as Excel" in message
    assert not Path("state.json").exists()


@pytest.mark.parametrize("flag", ["--state", "--log"])
def test_two_outputs_may_not_be_one_file(command, flag):
    status, _, message = command(flag, "./advice.csv", "--out", "advice.csv")
    assert status == 2 and "are one file" in message and not Path("advice.csv").exists()


def test_a_state_from_the_future_does_not_stop_the_filters(bay, reading):
    now, state = dt.datetime.now(dt.UTC), {}
    msf.setpoints(bay, reading | {"time": now + dt.timedelta(days=9)}, replay=True, state=state)
    advice = msf.setpoints(bay, reading | {"time": now}, state=state)
    assert "dated in the future" in " ".join(advice.warnings)
    assert state["time"] == pytest.approx(now.timestamp())


def test_studies_need_no_standard_streams(bay, reading, monkeypatch):
    monkeypatch.setattr(sys, "stderr", None)
    monkeypatch.setattr(sys, "stdout", None)
    assert msf.setpoints(bay, reading).status == "ok"
    assert msf.sweep(bay, {"seawater_temperature": [30]})["status"].item() == "ok"


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")
@pytest.mark.parametrize(("streams", "status"), [(">&- 2>&-", 0), (">/dev/full 2>&-", 2)])
def test_nor_does_the_command(command, streams, status):
    command()
    line = f"{sys.executable} -m msf_pyomo setpoints bay20 now.csv {' '.join(RECORDS)} {streams}"
    assert subprocess.run(line, shell=True).returncode == status
    assert (
        len(Path("log.jsonl").read_text().splitlines())
        == Path("state.json").exists()
        == (not status)
    )


@pytest.mark.slow
@pytest.mark.parametrize("tidies", [False, True])
def test_two_callers_never_hold_a_lock_together(tmp_path, tidies):
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        counts = pool.starmap(parallel_tasks.contend, [(tmp_path, tidies, time.time() + 2)] * 2)
    assert sum(holds for holds, _ in counts) > 0 == sum(overlaps for _, overlaps in counts)


def test_a_lock_on_a_file_that_was_tidied_away_is_no_lock(tmp_path, monkeypatch):
    from filelock import FileLock

    enter = FileLock.__enter__

    def overtaken(lock):
        """As with a filelock that opens the file just before its last holder removes it."""
        enter(lock)
        os.unlink(lock.lock_file)
        Path(lock.lock_file).touch()

    monkeypatch.setattr(FileLock, "__enter__", overtaken)
    with pytest.raises(msf.InputError, match="in use"), files.locked(tmp_path / "a", "sweep"):
        pass
