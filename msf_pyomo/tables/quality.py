"""Columns that say whether a value is good: words, OPC numbers, or 0 and 1."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from msf_pyomo.errors import InputError
from msf_pyomo.tables.account import Account
from msf_pyomo.tables.cells import is_gap
from msf_pyomo.tables.column import Column, Mask
from msf_pyomo.tables.names import tidy

_SAYS_GOOD, _SAYS_BAD = "valid|validity|good|ok", "bad|invalid|questionable|suspect|error|fault"
HEADINGS = (
    r"(?:opc ?|q)?(?:quality|qual|qualit[äé]t?|status|state)(?:[ _]?(?:code|flag|detail))?"
    r"|qc(?:[ _]?(?:flags?|agg|code))?"
    rf"|q|flags?|(?:is_?|percent ?|pct ?)?(?:{_SAYS_GOOD}|{_SAYS_BAD})"
)
_GOOD = re.compile(r"(opc_quality_)?good.*|ok(ay)?|g|valid|normal|gut|bon(ne)?")
_BAD = re.compile(
    r".*(bad|uncertain|questionable|invalid|suspect|fail|err|stale|fault|frozen|time ?out).*|[bu]"
)
_BINARY = {"true": "1", "yes": "1", "false": "0", "no": "0"}
_ADVICE = "In the plant file, give the marks of a good value in tables.good_quality"


def is_mark(cell: Any) -> bool:
    """Whether a cell can hardly be anything but a quality."""
    return bool(re.fullmatch(f"{_GOOD.pattern}|bad.*|uncertain.*|192", _mark(cell)))


def says_quality(heading: str, cells: Sequence[Any]) -> bool:
    """Whether a heading is a quality's alone, or some cell is a historian's mark of a bad value."""
    has_bad = any(_mark(cell).startswith(("bad", "uncertain")) for cell in cells)
    return has_bad or "qual" in heading.casefold()


def good_rows(
    columns: Mapping[int, Column], texts: Mapping[int, str], given: Sequence[str], account: Account
) -> dict[int, Mask]:
    """For each column that does hold qualities, the rows whose value is good.

    `texts` are the headings, and `given` the plant file's `tables.good_quality`. What a number
    means is decided from all the columns together, since one may hold a single mark.
    """
    marks = {i: _marks(column) for i, column in columns.items()}
    if given:
        good = {_mark(mark) for mark in given}
        return {i: np.isin(cells, list(good))[codes] for i, (cells, codes) in marks.items()}
    found = {}
    numbers = np.concatenate([[], *(_numbers(cells)[codes] for cells, codes in marks.values())])
    for i, (cells, codes) in marks.items():
        is_good = _are_good(cells, texts[i], numbers[~np.isnan(numbers)], account)
        if is_good is None and _may_be_marks(cells):
            account.unknown_quality = texts[i]
        if is_good is not None:
            # An empty cell is good where only the bad are marked.
            is_good[cells == ""] = not is_good[cells != ""].any()
            found[i] = is_good[codes]
    return found


def _may_be_marks(marks: Any) -> bool:
    """Whether a column that is headed as a quality holds words or whole numbers, as codes are."""
    return any(marks) and not any(re.search(r"\d[.,]\d", mark) for mark in marks)


def _mark(cell: Any) -> str:
    """A quality in one spelling: in lower case, and with a number as a decimal integer."""
    text = tidy(cell).casefold().removesuffix(".0")
    return str(int(text, 16)) if re.fullmatch("0x[0-9a-f]{1,8}", text) else text.replace("nan", "")


def _marks(column: Column) -> tuple[Any, Any]:
    """A column's marks, and each row's position among them."""
    cells, codes = column.cells, column.codes
    if isinstance(cells, np.ndarray):
        cells, inverse = np.unique(cells, return_inverse=True)
        codes = inverse[codes]
    return np.array([_mark(cell) for cell in cells], object), codes


def _numbers(marks: Any) -> Any:
    return np.array([float(m) if re.fullmatch(r"-?\d{1,12}", m) else np.nan for m in marks])


def _are_good(marks: Any, heading: str, numbers: Any, account: Account) -> Mask | None:
    """Whether each mark is good; None for a column that turns out to be about something else."""
    words = re.findall("[a-zäé]+", heading.casefold())
    says_good = any(re.fullmatch(f"(is)?({_SAYS_GOOD})", word) for word in words)
    says_bad = any(re.fullmatch(f"(is)?({_SAYS_BAD})", word) for word in words)
    is_quality = any("qual" in word or word == "qc" for word in words)
    # `Status` or `Error` by itself may be about anything.
    is_vague = not is_quality and bool(re.fullmatch(f"(?i){HEADINGS}", heading))
    codes = _numbers([_BINARY.get(mark, mark) for mark in marks])
    is_good = np.array([bool(_GOOD.fullmatch(mark)) for mark in marks])
    is_bad = np.array([bool(_BAD.fullmatch(m) or (is_gap(m) and m.strip("-"))) for m in marks])
    if says_good and re.search("(?i)percent|pct|%", heading):
        return np.array([mark == "100" for mark in marks])
    if np.isnan(codes).all():
        if not (is_quality or is_good.any() or is_bad.any()):
            return None
        return ~is_bad if is_vague else is_good
    if says_good or says_bad:
        is_binary = np.isin(codes[~np.isnan(codes)], (0, 1)).all()
        return is_good | (codes == (1 if says_good else 0)) if is_binary else None
    if any(mark in _BINARY for mark in marks) and is_quality:
        return is_good | (codes == 1)
    if (np.abs(numbers) >= 2**30).any():
        account.decisions.append("Qualities are OPC UA status codes, of which 0 is good.")
        return is_good | ((codes >= 0) & (codes < 2**30))
    if 192 in numbers or (is_quality and (numbers >= 64).any() and 100 not in numbers):
        account.decisions.append("Qualities are OPC numbers, of which 192 to 255 are good.")
        return is_good | ((codes >= 192) & (codes < 256))
    seen = np.unique(np.append(numbers, codes[~np.isnan(codes)]))
    if is_quality and set(seen) <= {0, 1} and (len(seen) == 1 or numbers.mean() > 0.5):
        account.doubts.append(f"A quality of 1 is taken as good, and 0 as bad. {_ADVICE}.")
        account.unknown_quality = heading
        return is_good | (codes == 1)
    if not is_quality and (len(seen) == 1 or (is_vague and set(seen) != {0, 1})):
        return None
    listed = ", ".join(f"{kind:.0f}" for kind in seen[:6])
    raise InputError(
        f'column "{heading}" is ambiguous: it holds {listed}, and does not show which is good. '
        f"{_ADVICE}."
    )
