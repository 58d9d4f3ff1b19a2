"""What the declaration of a quantity says. `vocabulary` has the declarations themselves."""

import math
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from msf_pyomo.errors import InputError
from msf_pyomo.quantities import sizes, units as u
from msf_pyomo.quantities.foreign import is_quantity

MAX_FLOW = 1e6


class Scope(Enum):
    """What a quantity belongs to."""

    PLANT = auto()  # a plant with stages
    HEATER = auto()  # the heater, in a plant or standing alone
    STAGE = auto()  # each stage
    GATE = auto()  # each stage but the last


class Role(Enum):
    """How the studies treat a quantity."""

    INPUT = auto()  # the sea or an operator sets it
    RESULT = auto()  # a sensor may read it, and a state outside its range is refused
    DERIVED = auto()  # worked out from others: no sensor reads it, and its range needs no watching
    HAZARD = auto()  # a derived margin that must stay above zero, in every plant


@dataclass(frozen=True)
class Quantity:
    """All that is known of a name, besides its equation.

    Attributes
    ----------
    low, high, positive
        The physical range. `positive` excludes its low end.
    needs
        The quantity exists where any one of these holds; with none, it always does. Each is a key
        that is given, or a choice as the plant file writes it. See `plant.features`.
    typical
        Its size, where its value may be zero and so tell nothing.
    deviation, relative_deviation
        The assumed standard deviation of a figure that nobody measured: as it is, or as a share.
    search_range
        Where the solver may seek it, if not wherever others of its kind may be.
    is_shown
        False for an extension's that is there only to be limited.
    is_appended
        Programs may read a file's columns by place, so in files a later addition follows the rest.
    """

    kind: u.Kind
    meaning: str
    low: float = 0.0
    high: float = math.inf
    positive: bool = False
    scope: Scope = Scope.PLANT
    role: Role = Role.RESULT
    needs: tuple[str, ...] = ()
    typical: float = 0.0
    deviation: float = 0.0
    relative_deviation: float = 0.0
    search_range: tuple[float, float] | None = None
    is_shown: bool = True
    is_appended: bool = False

    @property
    def is_derived(self) -> bool:
        """Whether it is only worked out from other quantities."""
        return self.role in (Role.DERIVED, Role.HAZARD)

    @property
    def scaling(self) -> sizes.Scaling:
        """How the solver scales and bounds it, as an unknown."""
        usual = sizes.BY_KIND.get(self.kind, sizes.PLAIN)
        low, high = self.search_range or (usual.low, usual.high)
        return usual._replace(typical=self.typical or usual.typical, low=low, high=high)

    def missing_from(self, plant_name: str, name: str) -> str:
        """The message for a plant that does not have it."""
        hint = f" It needs {' or '.join(self.needs)}." if self.needs else ""
        return f"{plant_name} has no {name} ({self.meaning}).{hint}"

    def read(self, value: object, place: str) -> float:
        """Convert a user's value, and refuse one outside the physical range."""
        number = u.to_number(value, self.kind, place)
        if self.low <= number <= self.high and not (self.positive and number == self.low):
            return number
        unit = f" {self.kind.unit}".rstrip()
        if number > self.high:
            allowed = f"at most {self.high:g}{unit}"
        else:
            allowed = f"{'above' if self.positive else 'at least'} {self.low:g}{unit}"
        has_unit = is_quantity(value) or (isinstance(value, str) and u.split_unit(value)[1])
        is_bare = unit and number != 0 and not has_unit
        hint = f" A bare number is in{unit}." if is_bare else ""
        negative = "negative" if number < 0 <= self.low else "out of range"
        raise InputError(f"{place} = {u.quoted(value)} is {negative}: it must be {allowed}.{hint}")


def flow(meaning: str, positive: bool = False, of: str = "", **declared: Any) -> Quantity:
    """A mass flow. That `of` a liquid stream may be given by volume."""
    return Quantity(u.FLOW.of(of), meaning, 0.0, MAX_FLOW, positive, **declared)


def temperature(meaning: str, high: float = 160.0, **declared: Any) -> Quantity:
    """A temperature of liquid water or of condensing steam."""
    return Quantity(u.TEMPERATURE, meaning, -2.0, high, **declared)


def size(kind: u.Kind, meaning: str, high: float = math.inf, **declared: Any) -> Quantity:
    """Something above zero."""
    return Quantity(kind, meaning, 0.0, high, positive=True, **declared)
