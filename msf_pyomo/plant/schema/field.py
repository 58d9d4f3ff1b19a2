"""What one key of a plant file may hold."""

import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from msf_pyomo.errors import InputError, unknown_name
from msf_pyomo.quantities.units import FLOW, SALINITY, Kind, check_unit, quoted
from msf_pyomo.quantities.vocabulary import Quantity

Values = Mapping[str, Any]


@dataclass(frozen=True)
class Field:
    """The declaration of a key: its meaning, reader `(value, place) -> stored value` and default.

    A real number has a `quantity`, with its unit, range and typical size. Any such key that the
    equations use can be fitted, or freed as a size. The equations use a key only with the choice
    that it `needs`. A key that `is_structural` chooses the equations themselves.
    """

    meaning: str
    read: Callable[[Any, str], Any]
    default: Any = None
    quantity: Quantity | None = None
    needs: str = ""
    is_structural: bool = False

    @property
    def kind(self) -> Kind | None:
        """The dimension of a key that holds a number."""
        return self.quantity.kind if self.quantity else None


def number(quantity: Quantity, default: float | None = None, needs: str = "") -> Field:
    """A number with a unit and a range."""
    return Field(quantity.meaning, quantity.read, default, quantity, needs)


def structural(field: Field) -> Field:
    """The same key, marked as one that chooses the equations."""
    return replace(field, is_structural=True)


def text(meaning: str, default: str | None = None) -> Field:
    """Free text."""

    def read(value: Any, place: str) -> str:
        if not isinstance(value, str):
            raise InputError(f"{place} = {quoted(value)} must be text in quotes.")
        return value

    return Field(meaning, read, default)


def choice(meaning: str, *options: str) -> Field:
    """One of a few words; the first is the default."""

    def read(value: Any, place: str) -> str:
        if not isinstance(value, str) or value not in options:
            raise unknown_name(value, "choice", options, place)
        return value

    return Field(f"{meaning}: {', '.join(options)}", read, options[0])


def count(meaning: str, low: int, high: int, default: int | None = None) -> Field:
    """A whole number."""

    def read(value: Any, place: str) -> int:
        if isinstance(value, str) and value.strip().isdecimal() and len(value) < 20:
            value = int(value)
        is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
        if not (is_number and low <= value <= high and value == int(value)):
            raise InputError(
                f"{place} = {quoted(value)} must be a whole number from {low} to {high}."
            )
        return int(value)

    return Field(meaning, read, default)


def names(meaning: str, options: tuple[str, ...]) -> Field:
    """A list of names."""

    def read(value: Any, place: str) -> tuple[str, ...]:
        if not isinstance(value, list | tuple):
            raise InputError(f'{place} must be a list of names, such as ["{options[0]}"].')
        for name in value:
            if name not in options:
                raise unknown_name(name, "name", options, place)
        return tuple(value)

    return Field(meaning, read)


def display_unit(kind: Kind, default: str) -> Field:
    """The unit that tables and plots show a kind in."""

    def read(value: Any, place: str) -> str:
        try:
            if not isinstance(value, str) or not value.strip():
                raise InputError("is not a unit")
            check_unit(value, kind.of("brine") if kind in (FLOW, SALINITY) else kind)
        except InputError as error:
            raise InputError(f'{place} = {quoted(value)} {error}. Try "{default}".') from None
        return value

    return Field(f"unit shown for {kind.noun}", read, default)


def table(prefix: str, fields: Mapping[str, Field]) -> dict[str, Field]:
    """Put fields under a table's name."""
    return {f"{prefix}.{name}": field for name, field in fields.items()}


def require(values: Values, key: str, why: str = "") -> None:
    """Refuse a file without this key."""
    if key not in values:
        raise InputError(f"{key} is missing{': ' if why else ''}{why}.")
