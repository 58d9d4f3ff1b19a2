"""Writing files so that an interruption or a full disk never leaves half of one."""

import os
import shutil
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from msf_pyomo.errors import InputError

IMPORTED = time.time()  # a source file that is newer may not be the one that runs
PathLike = str | os.PathLike[str]


def check_writable(path: PathLike) -> Path:
    """Refuse, before any long work, a path that a result could not be written to."""
    target = Path(path).expanduser()
    with naming_errors(path):
        if target.is_dir():
            raise InputError(f"Cannot write {path}: it is a folder.")
        if not target.parent.is_dir():
            raise InputError(f"Cannot write {path}: the folder {target.parent} does not exist.")
        if target.exists() and not target.is_file():
            raise InputError(f"Cannot write {path}: it is not a regular file.")
        if is_read_only(target):
            raise InputError(f"Cannot write {path}: it is read-only.")
        with tempfile.TemporaryFile(dir=target.resolve().parent, buffering=0) as probe:
            probe.write(b" ")
    return target


def is_read_only(path: Path) -> bool:
    """Whether a file exists that must not be written to.

    Its mode counts as well as the user's rights, because neither a rename onto the file nor an
    administrator would be stopped by the mode.
    """
    return os.path.isfile(path) and not (path.stat().st_mode & 0o222 and os.access(path, os.W_OK))


def refuse_overwriting(path: PathLike, *sources: PathLike) -> None:
    """Refuse to write a result over a file that it is made from."""
    for source in sources:
        with suppress(OSError):
            if Path(path).expanduser().samefile(Path(source).expanduser()):
                raise InputError(
                    f"Cannot write {path}: it is the table being read. Choose another name."
                )


@contextmanager
def naming_errors(path: PathLike) -> Iterator[None]:
    """Turn a failure to write into an error that names the file and the cause."""
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error


@contextmanager
def locked(path: Path, user: str) -> Iterator[None]:
    """Keep a file to one `user` at a time, across processes. The lock ends with its process."""
    from filelock import FileLock, Timeout

    target = path.resolve()
    lock = FileLock(target.with_name(f".{target.name}.lock"), timeout=0)
    with naming_errors(path):
        try:
            lock.acquire()
        except Timeout:
            raise InputError(
                f"{path} is in use by another {user}. Wait for it, or choose another name."
            ) from None
    try:
        yield
    finally:
        with suppress(OSError):  # before the release, so that the next process makes a new file
            os.unlink(lock.lock_file)
        lock.release()


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, and move it onto `path` once it is whole."""
    target = check_writable(path).resolve()
    scratch = target.with_name(f".{uuid.uuid4().hex[:12]}{target.suffix}")
    try:
        with naming_errors(path):
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            if target.exists():
                shutil.copymode(target, scratch)
            os.replace(scratch, target)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with replacing(path) as scratch:
        scratch.write_bytes(text.encode())
