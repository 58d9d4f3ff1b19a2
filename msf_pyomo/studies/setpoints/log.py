"""A line of JSON for each call, appended to a file."""

import json
import os
from collections.abc import Mapping
from typing import Any

from msf_pyomo.errors import InputError
from msf_pyomo.files import PathLike, check_writable, naming_errors

_START = b'{"format": '


def check_log(path: PathLike) -> None:
    """Refuse, before any work, a file that cannot be written or that holds something else."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"log must be a path, not {type(path).__name__}.")
    target = check_writable(path)
    with naming_errors(path):
        if target.exists():
            with target.open("rb") as file:
                if not _START.startswith(file.read(len(_START))):
                    raise InputError(f"{path} is not a log of setpoints. Choose another name.")


def append(path: PathLike, record: Mapping[str, Any]) -> None:
    """In one write, so that two callers' lines do not mix. A line cut short stays apart."""
    with naming_errors(path), open(os.path.expanduser(path), "ab+") as file:
        is_whole = not file.tell() or (file.seek(-1, os.SEEK_END), file.read(1))[1] == b"\n"
        file.write(b"\n" * (not is_whole) + json.dumps(record).encode() + b"\n")
        file.flush()
        os.fsync(file.fileno())
