"""A line of JSON for each call, appended to a file."""

import json
import os
from collections.abc import Mapping
from typing import Any

from msf_pyomo.errors import InputError
from msf_pyomo.files import PathLike, check_writable, naming_errors

_START = b'{"format": '


def check_log(path: PathLike, state: object) -> None:
    """Refuse, before any work, a file that cannot be written, holds other data or is the state."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"log must be a path, not {type(path).__name__}.")
    target = check_writable(path)
    with naming_errors(path):
        if target.exists():
            with target.open("rb") as file:
                if not _START.startswith(file.read(len(_START))):
                    raise InputError(f"{path} is not a log of setpoints. Choose another name.")
    if isinstance(state, str | os.PathLike) and os.path.realpath(state) == os.path.realpath(path):
        raise InputError("state and log are one file. Give each its own.")


def append(path: PathLike, record: Mapping[str, Any]) -> None:
    """Add a record in one write, so that two callers' lines do not mix.

    If the file's last line was cut short, the record starts on a new one.
    """
    with naming_errors(path), open(os.path.expanduser(path), "ab+") as file:
        line = json.dumps(record).encode() + b"\n"
        file.seek(max(file.tell() - 1, 0))
        file.write(line if file.read(1) in (b"", b"\n") else b"\n" + line)
        file.flush()
        os.fsync(file.fileno())
