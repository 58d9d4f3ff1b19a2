"""Tasks for the tests of `run_tasks`, in a module that a worker process can import."""

import os
import time
from pathlib import Path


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
