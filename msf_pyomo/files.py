"""Writing files so that an interruption or a full disk never leaves half of one."""

import os
import shutil
import tempfile
import time
import uuid
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from itertools import combinations
from pathlib import Path

from msf_pyomo.errors import InputError

IMPORTED = time.time()  # a source file that is newer may not be the one that runs
PathLike = str | os.PathLike[str]
_IN_USE = "it is open in another program, such as Excel. Close it there."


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
        _refuse_if_open(target, path)
        with tempfile.TemporaryFile(dir=target.resolve().parent, buffering=0) as probe:
            probe.write(b" ")
    return target


def _refuse_if_open(target: Path, path: PathLike) -> None:
    """Windows lets nobody write a file that Excel has open. Elsewhere, Excel's note shows it."""
    note = target.with_name(f"~${target.name}")
    if target.exists() and note.exists():
        raise InputError(f"Cannot write {path}: {_IN_USE} If it is not, delete {note.name}.")
    try:
        with suppress(FileNotFoundError):
            target.open("rb+").close()
    except PermissionError:
        raise InputError(f"Cannot write {path}: {_IN_USE}") from None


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


def refuse_shared(outputs: Mapping[str, object]) -> None:
    """Refuse two outputs, given by name, that are one file. Any that is no path is skipped."""
    paths = {
        n: os.path.expanduser(p) for n, p in outputs.items() if isinstance(p, str | os.PathLike)
    }
    for (name, path), (other_name, other) in combinations(paths.items(), 2):
        is_same = os.path.normcase(os.path.realpath(path)) == os.path.normcase(
            os.path.realpath(other)
        )
        with suppress(OSError):
            is_same = is_same or os.path.samefile(path, other)
        if is_same:
            raise InputError(f"{name} and {other_name} are one file. Give each its own.")


@contextmanager
def naming_errors(path: PathLike) -> Iterator[None]:
    """Turn a failure to write into an error that names the file and the cause."""
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error


@contextmanager
def locked(path: Path, user: str, tidies: bool = False) -> Iterator[None]:
    """Keep a file to one `user` at a time, across processes. The lock ends with its process.

    The lock's own file stays for the next user, unless this one `tidies` it away.
    """
    from filelock import FileLock, Timeout

    target = path.resolve()
    lock = FileLock(target.with_name(f".{target.name}.lock"), timeout=0)
    in_use = InputError(f"{path} is in use by another {user}. Wait for it, or choose another name.")
    with ExitStack() as held:
        with naming_errors(path):
            try:
                with open(lock.lock_file, "ab") as before:
                    held.enter_context(lock)
                    # If another user tidied the file away meanwhile, this lock shuts nobody out.
                    if not os.path.samestat(os.fstat(before.fileno()), os.stat(lock.lock_file)):
                        raise in_use
            except (Timeout, FileNotFoundError):
                raise in_use from None
        try:
            yield
        finally:
            if tidies:
                with suppress(OSError):
                    os.unlink(lock.lock_file)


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
            try:
                os.replace(scratch, target)
            except PermissionError:  # the folder has just taken the scratch file
                raise InputError(f"Cannot write {path}: {_IN_USE}") from None
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with replacing(path) as scratch:
        scratch.write_bytes(text.encode())
