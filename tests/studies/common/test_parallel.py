import math
import multiprocessing
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import closing
from itertools import count, islice
from pathlib import Path

import parallel_tasks
import psutil
import pytest

import msf_pyomo as msf
from msf_pyomo.studies.common.parallel import run_tasks


def test_one_worker_is_this_process_in_order():
    assert list(run_tasks(lambda n: (n, os.getpid()), "ab")) == [
        (0, ("a", os.getpid())),
        (1, ("b", os.getpid())),
    ]


def test_a_dead_worker_loses_and_doubles_nothing(tmp_path):
    tasks = [(n, tmp_path / f"died{n}" if n in (7, 25) else None) for n in range(40)]
    results = sorted(run_tasks(parallel_tasks.square_unless_first_to_see, tasks, workers=2))
    assert results == [(n, n * n) for n in range(40)]
    assert len(list(tmp_path.iterdir())) == 2


def test_a_task_that_kills_every_worker_is_given_up():
    with pytest.raises(msf.SolverError, match="died 3 times"):
        list(run_tasks(parallel_tasks.die, [0], workers=2))


def test_a_bug_in_a_worker_is_raised_and_the_workers_stop():
    before = set(multiprocessing.active_children())
    with pytest.raises(ValueError, match=r"math domain|nonnegative"):
        list(run_tasks(math.sqrt, [4, -1, 9], workers=2))
    assert set(multiprocessing.active_children()) <= before


def test_tasks_are_drawn_only_as_there_is_room():
    endless = count()
    with closing(run_tasks(abs, endless, workers=2)) as results:
        assert all(index == value for index, value in islice(results, 20))
    assert next(endless) <= 24


def test_a_users_executor_is_used_and_left_open():
    with ThreadPoolExecutor(3) as pool:
        assert dict(run_tasks(abs, range(0, -700, -1), executor=pool)) == {n: n for n in range(700)}
        assert pool.submit(abs, -1).result() == 1


def test_a_users_broken_pool_is_reported():
    with (
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool,
        pytest.raises(msf.SolverError, match="executor stopped"),
    ):
        list(run_tasks(parallel_tasks.die, [0], executor=pool))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        *(({"workers": bad}, "whole number") for bad in (0, -1, 1.5, "2", True, None, 10**6)),
        ({"executor": "dask"}, "must be a concurrent.futures executor"),
        ({"executor": ThreadPoolExecutor}, "must be a concurrent.futures executor"),
        ({"executor": ThreadPoolExecutor(), "workers": 2}, "not both"),
    ],
)
def test_bad_arguments_are_refused_at_the_call(arguments, message):
    with pytest.raises(msf.InputError, match=message):
        run_tasks(abs, [1], **arguments)


def script(tmp_path, body):
    """Start a script that has no main guard."""
    path = tmp_path / "script.py"
    path.write_text(f"from msf_pyomo.studies.common.parallel import run_tasks\n{body}\n")
    paths = os.pathsep.join([str(Path(__file__).parents[2]), *sys.path])
    return subprocess.Popen(
        [sys.executable, path],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"PYTHONPATH": paths},
    )


def test_a_script_needs_no_main_guard(tmp_path):
    process = script(tmp_path, "print('top'); print(sorted(run_tasks(abs, [-1, -2], 2)))")
    assert process.communicate(timeout=120) == ("top\n[(0, 1), (1, 2)]\n", "")


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["kill", *["interrupt"] * (os.name == "posix")])
def test_workers_end_with_their_parent(tmp_path, ending):
    folder = tmp_path / "workers"
    folder.mkdir()
    process = script(
        tmp_path,
        "import parallel_tasks, signal\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        f"list(run_tasks(parallel_tasks.announce_and_wait, [{str(folder)!r}] * 9, 2))",
    )
    try:
        deadline = time.monotonic() + 120
        while len(list(folder.iterdir())) < 2 and time.monotonic() < deadline:
            time.sleep(0.02)
        workers = [psutil.Process(int(path.name)) for path in folder.iterdir()]
        assert len(workers) == 2
        process.kill() if ending == "kill" else process.send_signal(signal.SIGINT)
        # The workers share the script's pipes, which close only when all have gone.
        _, errors = process.communicate(timeout=120)
    finally:
        process.kill()
    assert ("KeyboardInterrupt" in errors) == (ending == "interrupt")
