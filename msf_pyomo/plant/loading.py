"""Finding and reading plant files."""

import codecs
import locale
import os
import re
from contextlib import suppress
from pathlib import Path

from msf_pyomo.errors import InputError, unknown_name
from msf_pyomo.files import PathLike
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.toml import measures, parse
from msf_pyomo.quantities.display import missing_unit_notes

MAX_BYTES = 1_000_000
_CODE_PAGES = ("gbk", "cp932", "cp949", "cp950", "cp850")  # whose degree sign is not the Western
_BINARY = re.compile("[\x01-\x08]")
_HOLE = re.compile("[\\d.]\0+[\\d.]")


def shipped() -> dict[str, Path]:
    """The plant files that come with the package, by name."""
    packed = Path(__file__).parent / "flowsheets"
    folder = packed if packed.is_dir() else Path(__file__).parents[2] / "flowsheets"
    return dict(sorted((path.stem, path) for path in folder.glob("*.toml")))


def template() -> str:
    """The text of the plant file that `msf new` writes."""
    return (Path(__file__).parent / "template.toml").read_text("utf-8")


def load(source: PathLike) -> Plant:
    """Read a plant from its plant file.

    Parameters
    ----------
    source : str or path
        The name of a shipped plant (`msf plants` lists them), or the path of a plant file.

    Returns
    -------
    Plant
        Checked, and ready for any study.

    Raises
    ------
    InputError
        If the file cannot be found or read, or is larger than 1 MB, or if a key is unknown,
        missing, out of range or at odds with another.

    Examples
    --------
    >>> plant = msf.load("bay20")
    >>> plant
    <Plant bay20: 17 + 3 stages>
    """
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
        text = text.replace("\xa0", " ")  # no-break spaces come with text pasted from a page
        values = parse(text)
        try:
            return Plant({"name": path.stem} | values, text)
        except InputError as error:
            raise InputError(
                f"{error}{missing_unit_notes(values, measures(text), str(error))}"
            ) from None
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def decode(data: bytes) -> str:
    """Decode text as editors and spreadsheets save it: UTF-8, -16, -32 or a Windows code page."""
    head = data[:200]
    try:
        if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
            text = data.decode("utf-32")
        elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            text = data.decode("utf-16")
        elif head.count(0) > len(head) / 4:
            is_little = head[1::2].count(0) > head[::2].count(0)
            text = data.decode("utf-16-le" if is_little else "utf-16-be")
        else:
            text = _from_bytes(data)
    except UnicodeDecodeError:
        text = None
    # Fixed-width exports pad a text with NULs. Between digits, they mark a damaged file.
    if text is None or _BINARY.search(text[:2000]) or ("\0" in text and _HOLE.search(text)):
        raise InputError("not a text file in a known encoding. Save it as UTF-8.")
    return text.replace("\0", "").lstrip("\ufeff").rstrip("\x1a")


def _from_bytes(data: bytes) -> str:
    """A code page is not marked in a file, but its degree sign gives it away.

    Failing that it is this machine's, or the Western one. Only free text can come out wrong.
    """
    with suppress(UnicodeDecodeError):
        return data.decode("utf-8")
    if data.startswith(codecs.BOM_UTF8) or "°".encode() in data:
        return data.decode("utf-8", "replace")
    for page in _CODE_PAGES:
        with suppress(UnicodeDecodeError):
            if re.search("°[CF]|℃", text := data.decode(page)):
                return text
    with suppress(UnicodeDecodeError):
        return data.decode(locale.getencoding())
    return data.decode("cp1252", "replace")
