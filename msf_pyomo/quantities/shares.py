"""Values typed as a share of the present one, such as `75%`."""

import re

from msf_pyomo.errors import InputError
from msf_pyomo.quantities import units as u

_SHARE = re.compile(
    r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*%\s*(of\s+present)?\s*", re.IGNORECASE
)


def looks_like_share(value: object) -> bool:
    """Whether a value is a per cent. The quantity's kind decides whether that is a share."""
    return isinstance(value, str) and bool(_SHARE.fullmatch(value))


def percent_in(
    value: object, kind: u.Kind | None, name: str, is_change: bool = False
) -> float | None:
    """The per cent of the present that a value asks for, or None for a plain value.

    For a salinity or a ratio, `%` alone is the unit, and a share is written `90% of present`.
    One with a sign says how far to move, as any does that `is_change`: `-2%` asks for 98 %.
    """
    found = _SHARE.fullmatch(value) if isinstance(value, str) else None
    if found is None or kind is None:
        return None
    if kind in (u.TEMPERATURE, u.KELVINS):
        raise InputError(
            f'{name} = "{value}": a share of a temperature has no meaning. Give degrees.'
        )
    percent, of_present = found.groups()
    if kind in (u.RATIO, u.SALINITY) and not of_present:
        return None
    is_move = is_change or percent.startswith(("+", "-"))
    return 100 + float(percent) if is_move else float(percent)


def share_of(present: float, percent: float, name: str) -> float:
    """A per cent of a value, to twelve digits, so that 90 % of 0.3 is 0.27 on every machine."""
    if not present:
        raise InputError(f"{name} is 0 at present, so a share of it is too. Give its value.")
    return float(f"{present * percent / 100:.12g}")
