"""The keys that say how well a plant's figures are known."""

import math
import numbers
from collections.abc import Callable
from typing import Any

from msf_pyomo.errors import InputError
from msf_pyomo.plant.schema.field import Field, Values, table, text
from msf_pyomo.quantities import units as u
from msf_pyomo.quantities.quantity import Quantity
from msf_pyomo.quantities.shares import percent_in

PREFIX, LEARNT = "uncertainty.", "uncertainty.learnt."


def deviation_field(quantity: Quantity) -> Field:
    """The standard deviation of a key. A share of the key's value is kept as text."""
    spread = Quantity(u.difference(quantity.kind), "standard deviation")

    def read(value: Any, place: str) -> float | str:
        if isinstance(value, str) and value == "certain":
            return 0.0
        if (percent := percent_in(value, quantity.kind, place)) is None:
            return spread.read(value, place)
        if value.strip().startswith(("+", "-")):
            raise InputError(f'{place} = "{value}": write a standard deviation with no sign.')
        return f"{percent:g} % of present"

    return Field(spread.meaning, read)


def _listed(meaning: str, read_item: Callable[[Any, str], Any]) -> Field:
    def read(value: Any, place: str) -> tuple[Any, ...]:
        if not isinstance(value, list | tuple):
            raise InputError(f"{place} must be a list.")
        return tuple(read_item(item, place) for item in value)

    return Field(meaning, read)


def _number(value: Any, place: str) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{place} holds {u.quoted(value)}, which is not a number.")
    return float(value)


FIELDS = table(
    LEARNT.rstrip("."),
    {
        "source": text("what a calibration, or the match to a sheet, learnt this from"),
        "sensors": _listed("the quantities that it read", text("").read),
        "keys": _listed("the uncertain figures", text("").read),
        "values": _listed("each one's value in the file at that time", _number),
        "stated": _listed("its stated deviation at that time", _number),
        "priors": _listed("its deviation before the readings: wider, if it was fitted", _number),
        "corrections": _listed("its likeliest value, less the file's", _number),
        "deviations": _listed("its standard deviation about that value", _number),
        "correlations": _listed("of each with those before it", _listed("", _number).read),
    },
)


def check(values: Values) -> None:
    """Refuse what was learnt, if its lists do not match."""
    keys, deviations, rows = (
        values.get(LEARNT + n, ()) for n in ("keys", "deviations", "correlations")
    )
    lists = ("keys", "values", "stated", "priors", "corrections", "deviations")
    is_whole = all(len(values.get(LEARNT + name, ())) == len(set(keys)) for name in lists)
    is_whole = is_whole and [len(row) for row in rows] == list(range(len(keys)))
    if (
        not is_whole
        or min(deviations, default=0) < 0
        or any(abs(r) > 1 for row in rows for r in row)
    ):
        raise InputError("[uncertainty.learnt] is damaged. Delete it, or calibrate again.")
