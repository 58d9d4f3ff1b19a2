"""Tasks for the tests of `run_tasks`, in a module that a worker process can import."""

import os
import time
from contextlib import suppress
from pathlib import Path

from msf_pyomo.errors import InputError
from msf_pyomo.files import locked


def square_unless_first_to_see(task):
    """Square a number. The first worker to be given a marker's path dies instead."""
    number, marker = task
    if marker and not Path(marker).exists():
        Path(marker).touch()
        os._exit(1)
    return number**2


def die(_):
    os._exit(1)


def announce_and_wait(folder):
    (Path(folder) / str(os.getpid())).touch()
    time.sleep(600)


def contend(folder, tidies, until):
    """Take one lock as often as possible. Returns the holds, and those that another overlapped."""
    holds = overlaps = 0
    while time.time() < until or not holds:
        with suppress(InputError), locked(folder / "state", "call", tidies):
            holds += 1
            try:
                (folder / "inside").mkdir()
                (folder / "inside").rmdir()
            except OSError:
                overlaps += 1
    return holds, overlaps
