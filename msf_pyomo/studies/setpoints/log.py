"""A line of JSON for each call, appended to a file."""

import errno
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any

from msf_pyomo.errors import InputError
from msf_pyomo.files import PathLike, check_writable, naming_errors

_START = b'{"format": '


def check_log(path: PathLike | None) -> None:
    """Refuse, before any work, a file that cannot be written or that holds other data."""
    if path is None:
        return
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"log must be a path, not {type(path).__name__}.")
    target = check_writable(path)
    with naming_errors(path):
        if target.exists():
            with target.open("rb") as file:
                if not _START.startswith(file.read(len(_START))):
                    raise InputError(f"{path} is not a log of setpoints. Choose another name.")


@contextmanager
def appended(path: PathLike, record: Mapping[str, Any]) -> Iterator[None]:
    """Add a record in one write, so that two callers' lines do not mix. An error takes it back."""
    with ExitStack() as opened:
        with naming_errors(path):
            file = opened.enter_context(open(os.path.expanduser(path), "ab+", buffering=0))
            file.seek(max((size := file.tell()) - 1, 0))
            line = b"" if file.read(1) in (b"", b"\n") else b"\n"  # the last line was cut short
            line += json.dumps(record).encode() + b"\n"
        try:
            with naming_errors(path):
                if file.write(line) < len(line):
                    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
                os.fsync(file.fileno())
            yield
        except BaseException:
            if size < os.fstat(file.fileno()).st_size <= size + len(line):  # none has followed it
                file.truncate(size)
            raise
