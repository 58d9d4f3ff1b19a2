"""How much may be swept. The command line needs this before pandas is imported."""

from msf_pyomo.errors import InputError

MAX_POINTS = 1_000_000


def refuse_too_many(count: int) -> None:
    """Refuse a sweep above the limit, before anything of its size is made."""
    if count > MAX_POINTS:
        raise InputError(
            f"A sweep may have at most {MAX_POINTS:,} points, and this has {count:,} or more. "
            "Take fewer values, or split it."
        )
