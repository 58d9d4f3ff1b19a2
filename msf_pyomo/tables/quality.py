"""Columns that say whether a value is good: words, OPC numbers, or 0 and 1."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from msf_pyomo.errors import InputError
from msf_pyomo.tables.account import Account
from msf_pyomo.tables.column import Column, Mask
from msf_pyomo.tables.names import tidy

_FOR, _AGAINST = "valid|validity|good|ok", "bad|invalid|questionable|suspect|error|fault"
HEADINGS = (
    r"(?:quality|qual|qualit[äé]t?|status|state)(?:[ _]?(?:code|flag|detail))?|q|qc|flags?"
    rf"|(?:is_?)?(?:{_FOR}|{_AGAINST})"
)
_GOOD = re.compile(r"(opc_quality_)?good.*|ok(ay)?|g|valid|normal|gut|bon(ne)?")
_BAD = re.compile(r".*(bad|uncertain|questionable|invalid|suspect|fail|err|stale|fault).*|[bu]")
_BINARY = {"true": "1", "yes": "1", "false": "0", "no": "0"}
_SETTLE = "In the plant file, give the marks of a good value in tables.good_quality"


def good_rows(
    columns: Mapping[int, Column], texts: Mapping[int, str], given: Sequence[str], account: Account
) -> dict[int, Mask]:
    """For each column that does hold qualities, the rows whose value is good.

    What a number means is decided from all the columns together, since one may hold a single mark.
    """
    marks = {i: _marks(column) for i, column in columns.items()}
    if given:
        good = {_mark(mark) for mark in given}
        return {i: np.isin(own, list(good))[codes] for i, (own, codes) in marks.items()}
    found = {}
    numbers = np.concatenate([[], *(_numbers(own)[codes] for own, codes in marks.values())])
    for i, (own, codes) in marks.items():
        is_good = _judged(own, texts[i], numbers[~np.isnan(numbers)], account)
        if is_good is not None:
            # An empty cell is good where only the bad are marked.
            is_good[own == ""] = not is_good[own != ""].any()
            found[i] = is_good[codes]
    return found


def _mark(cell: Any) -> str:
    text = tidy(cell).casefold().removesuffix(".0")
    return str(int(text, 16)) if re.fullmatch("0x[0-9a-f]{1,8}", text) else text.replace("nan", "")


def _marks(column: Column) -> tuple[Any, Any]:
    cells, codes = column.cells, column.codes
    if isinstance(cells, np.ndarray):
        cells, places = np.unique(cells, return_inverse=True)
        codes = places[codes]
    return np.array([_mark(cell) for cell in cells], object), codes


def _numbers(marks: Any) -> Any:
    return np.array([float(m) if re.fullmatch(r"-?\d{1,12}", m) else np.nan for m in marks])


def _judged(marks: Any, heading: str, numbers: Any, account: Account) -> Mask | None:
    """Whether each mark is good; None for a column that turns out to be about something else."""
    words = re.findall("[a-zäé]+", heading.casefold())
    is_for, is_against = (
        any(re.fullmatch(f"(is)?({p})", w) for w in words) for p in (_FOR, _AGAINST)
    )
    is_quality = any(word.startswith("qual") or word in ("q", "qc") for word in words)
    own = _numbers([_BINARY.get(mark, mark) for mark in marks])
    is_good = np.array([bool(_GOOD.fullmatch(mark)) for mark in marks])
    if is_for or is_against:
        return is_good | (own == 0 if is_against else own > 0)
    if np.isnan(own).all():
        return is_good if is_quality or is_good.any() or any(map(_BAD.fullmatch, marks)) else None
    if any(mark in _BINARY for mark in marks) and is_quality:
        return is_good | (own == 1)
    if (np.abs(numbers) >= 2**30).any():
        account.decisions.append("Qualities are OPC UA status codes, of which 0 is good.")
        return is_good | ((own >= 0) & (own < 2**30))
    is_opc = (numbers % 256 >= 192).any() or ((numbers >= 64).any() and 100 not in numbers)
    if is_opc and (is_quality or 192 in numbers):
        account.decisions.append("Qualities are OPC numbers, of which 192 and above are good.")
        return is_good | ((own >= 0) & (np.nan_to_num(own) % 256 >= 192))
    kinds = np.unique(np.append(numbers, own[~np.isnan(own)]))
    if is_quality and set(kinds) <= {0, 1} and (len(kinds) == 1 or numbers.mean() > 0.5):
        account.doubts.append(f"A quality of 1 is taken as good, and 0 as bad. {_SETTLE}.")
        return is_good | (own == 1)
    if len(kinds) == 1 and not is_quality:
        return None
    listed = ", ".join(f"{kind:.0f}" for kind in kinds[:6])
    raise InputError(
        f'column "{heading}" is ambiguous: it holds {listed}, and does not show which is good. '
        f"{_SETTLE}."
    )
