"""Finding and reading plant files."""

import codecs
import os
from pathlib import Path

from msf_pyomo.errors import InputError, unknown_name
from msf_pyomo.files import PathLike
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.toml import parse

MAX_BYTES = 1_000_000


def shipped() -> dict[str, Path]:
    """The plant files that come with the package, by name."""
    packed = Path(__file__).parent / "flowsheets"
    folder = packed if packed.is_dir() else Path(__file__).parents[2] / "flowsheets"
    return dict(sorted((path.stem, path) for path in folder.glob("*.toml")))


def load(source: PathLike) -> Plant:
    """Read a plant: a shipped name (`msf plants` lists them), or the path of a plant file."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"load takes a plant's name or path, not {type(source).__name__}.")
    names = shipped()
    path = names[source] if isinstance(source, str) and source in names else Path(source)
    try:
        with path.expanduser().open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        if path.suffix or len(path.parts) > 1:
            raise InputError(f"{source}: no such file.") from None
        raise unknown_name(str(source), "plant or file", names) from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{source}: cannot be read ({cause}).") from None
    try:
        if len(data) > MAX_BYTES:
            raise InputError("larger than 1 MB, the limit for a plant file.")
        text = decode(data).replace("\r\n", "\n").replace("\r", "\n")
        return Plant({"name": path.stem} | parse(text), text)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def decode(data: bytes) -> str:
    """Text as editors and spreadsheets save it: UTF-8, UTF-16, UTF-32 or Windows-1252."""
    head = data[:200]
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encodings = ["utf-32"]
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif head.count(0) > len(head) / 4:
        encodings = ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    else:
        encodings = ["utf-8", "cp1252"]
    for encoding in encodings:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.lstrip("\ufeff").rstrip("\x1a")
    raise InputError("not a text file in a known encoding. Save it as UTF-8.")
