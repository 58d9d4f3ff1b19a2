"""A cache of compiled equations on disk. It may miss or fail, but never gives wrong text.

A file holds a checksum of its key and its text, and then the text. The key covers this package's
source and the versions of the libraries used. A file whose checksum does not match is ignored.
"""

import functools
import hashlib
import os
import platform
import re
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

from msf_pyomo.errors import InputError
from msf_pyomo.files import IMPORTED, replacing
from msf_pyomo.solver.shortcuts import OFF

MOST_BYTES = 256_000_000
_FILE = re.compile(r"\.?[0-9a-f]{12,64}\.msf")  # half-written files too
_PACKAGE = Path(__file__).parents[1]
_LIBRARIES = ("casadi", "pyomo", "idaes-pse", "numpy", "networkx")


def folder() -> Path | None:
    """The cache folder: that in `MSF_CACHE`, None if that is `off`, or by default the user's."""
    choice = os.environ.get("MSF_CACHE", "").strip()
    if choice.lower() in OFF:
        return None
    if choice.lower() not in ("", "1", "on", "yes", "true"):
        return Path(choice).expanduser()
    from platformdirs import user_cache_path

    return user_cache_path("msf_pyomo", appauthor=False)


def _sources() -> list[Path]:
    return sorted(_PACKAGE.rglob("*.py"))


def _is_as_imported() -> bool:
    """Whether no source file has been edited since the import, so that it is what is running."""
    return all(path.stat().st_mtime < IMPORTED for path in _sources())


@functools.cache
def _origin() -> str | None:
    """What, besides its key, a compiled form depends on. None if that cannot be told."""
    digest = hashlib.sha256(f"{platform.python_version()} {platform.machine()}".encode())
    try:
        digest.update(" ".join(map(version, _LIBRARIES)).encode())
        sources = _sources()
        for path in sources:
            digest.update(b"%s\0%s\0" % (bytes(path.relative_to(_PACKAGE)), path.read_bytes()))
        return digest.hexdigest() if sources and _is_as_imported() else None
    except (OSError, ImportError):
        return None


def _file(key: str) -> Path | None:
    if (place := folder()) is None or (origin := _origin()) is None:
        return None
    return place / f"{hashlib.sha256(f'{origin} {key}'.encode()).hexdigest()}.msf"


def _checksum(file: Path, text: bytes) -> bytes:
    return hashlib.sha256(file.name.encode() + text).hexdigest().encode()


def read(key: str) -> str | None:
    """The text that was written under a key, by this user."""
    with suppress(OSError, ValueError, RuntimeError):
        file = _file(key)
        if file and file.is_file() and file.stat().st_size <= MOST_BYTES:
            is_users = not hasattr(os, "getuid") or file.stat().st_uid == os.getuid()
            checksum, _, text = file.read_bytes().partition(b"\n")
            if is_users and checksum == _checksum(file, text):
                with suppress(OSError):
                    file.touch()
                return text.decode()
    return None


def write(key: str, text: str) -> None:
    """Store a text atomically, then delete the least recently used files beyond `MOST_BYTES`."""
    with suppress(OSError, InputError, RuntimeError):
        file = _file(key)
        if not file or len(text) > MOST_BYTES / 4 or not _is_as_imported():
            return
        file.parent.mkdir(0o700, parents=True, exist_ok=True)
        with replacing(file) as scratch:
            scratch.write_bytes(_checksum(file, text.encode()) + b"\n" + text.encode())
        _evict_oldest(file.parent)


def _evict_oldest(cache: Path) -> None:
    files = []
    for path in cache.iterdir():
        if _FILE.fullmatch(path.name):
            with suppress(OSError):  # another process may be doing the same
                files.append((path.stat().st_mtime, path.stat().st_size, path))
    total = 0
    for _, size, path in sorted(files, reverse=True):
        total += size
        if total > MOST_BYTES:
            path.unlink(missing_ok=True)
