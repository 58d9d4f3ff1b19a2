"""Numbers with units, read as a desalination engineer means them.

Pint's default registry reads `ton` as a short ton, `C` as a coulomb and `T/H` as tesla per
henry. `factors` holds only the units of the trade, in lower case, so none of that can happen.
"""

import functools
import math
import numbers
import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import timedelta
from decimal import Decimal
from typing import Any

from msf_pyomo.errors import InputError
from msf_pyomo.quantities import factors, foreign, money

_SPELLINGS = [
    (r"(?:wt|mass)\.?\s*-?%|%\s*(?:wt|w/w)\.?|%", " percent "),
    (
        r"‰|^(?:1(?:\.0*)?e-0*3|0\.001|pss[- _]?(?:19)?(?:78)?)$",
        " permille ",
    ),  # as ocean data have it
    (r"(?:°|deg(?:rees?)?\.?)\s*_?(?=[cfk])|\bo(?=c\b)", " "),
    (r"\bmetric[ _]", ""),
    (r"\bper\b", "/"),
    (r"\b(mm|in)\.? hg\b", r"\1hg"),
    (r"\(?\b(?:as )?tds\b\)?", ""),
    (r"(?<=[a-z\d]) ?- ?(?=[a-z])", " "),  # as in Btu/hr-ft2-F
    (r'^(?:"|″|′′|”)$', "inch"),
    (r"^kg/cm\^?2$", "kgf/cm2"),
    (r"\bin(?![a-z])", "inch"),
    (r"\*\*|\^", ""),
    (r"[*·∙×.]", " "),
]
# A pressure's unit with the mark of gauge or absolute, as in barg, bar(a) and psi g.
_MARKED = re.compile(
    r"(m?bar|[km]?pa|psi|(?:mm|in) ?hg|kgf?/cm\^?2) ?"
    r"[-(]?(?:(?P<gauge>g|gauge)|a|abs|absolute)\.?\)?"
)
_ATMOSPHERE = 101.325  # kPa
_EVERYDAY = {
    "flow": "t/h or kg/s",
    "mass_price": "/t",
    "energy_price": "/kWh",
    "cost_rate": "/h",
    "area_price": "/m2",
}
_INCHES = re.compile(r'(?i)(?:(\d)[ -])?(\d\d?)[/⁄](2|4|8|16|32) ?(?:in\.?|inch(?:es)?|"|′′|”)')
_NUMBER = re.compile(
    r"\s*([+-]?(?:(?:\d{1,3}(?:[ ']\d{3})+(?!\d)[.,]?\d*|\d[\d.,]*|[.,]\d+)(?:e[+-]?\d+)?"
    r"|(?:nan|inf(?:inity)?)\b))(.*)",
    re.IGNORECASE | re.DOTALL,
)


class _AmbiguousCommaError(InputError):
    """The comma of a number may be a decimal comma or a thousands separator."""


@dataclass(frozen=True)
class Kind:
    """A physical dimension, with the unit that a bare number is in.

    A flow or a salinity may name the `stream` at whose density a volume is converted. That and
    `is_change` play no part in comparisons.
    """

    name: str
    unit: str
    noun: str
    stream: str = field(default="", compare=False)
    is_change: bool = field(default=False, compare=False)

    def of(self, stream: str) -> "Kind":
        """The same kind, in one stream."""
        return replace(self, stream=stream)

    @property
    def is_money(self) -> bool:
        """Whether it is a price or a cost, whose unit may name a currency."""
        return self.unit.startswith("1/")


FLOW = Kind("flow", "kg/s", "a mass flow")
TEMPERATURE = Kind("temperature", "°C", "a temperature")
TEMPERATURE_DIFFERENCE = Kind("temperature_difference", "K", "a temperature difference")
SALINITY = Kind("salinity", "g/kg", "a salinity by mass")
LENGTH = Kind("length", "m", "a length")
AREA = Kind("area", "m2", "an area")
VOLUME = Kind("volume", "m3", "a volume")
MASS = Kind("mass", "kg", "a mass")
TIME = Kind("time", "s", "a time")
PRESSURE = Kind("pressure", "kPa", "a pressure")
PRESSURE_DIFFERENCE = Kind("pressure_difference", "kPa", "a pressure difference")
POWER = Kind("power", "kW", "a power")
VELOCITY = Kind("velocity", "m/s", "a velocity")
DENSITY = Kind("density", "kg/m3", "a density")
ENTHALPY = Kind("enthalpy", "kJ/kg", "an energy per mass")
HEAT_CAPACITY = Kind("heat_capacity", "kJ/(kg K)", "a heat capacity")
HEAT_TRANSFER = Kind("heat_transfer", "kW/(m2 K)", "a heat transfer coefficient")
CONDUCTIVITY = Kind("conductivity", "kW/(m K)", "a thermal conductivity")
LOADING = Kind("loading", "kg/(m s)", "a mass flow per width")
FOULING = Kind("fouling", "m2 K/kW", "a fouling resistance")
RATIO = Kind("ratio", "", "a plain number")
MASS_PRICE = Kind("mass_price", "1/kg", "a price per mass")
AREA_PRICE = Kind("area_price", "1/m2", "a price per area")
ENERGY_PRICE = Kind("energy_price", "1/kJ", "a price per energy")
COST_RATE = Kind("cost_rate", "1/s", "a cost per time")
KELVINS = Kind("kelvins", "K", "a temperature")  # what an extension may keep one in
DEGREES = Kind("degrees", "deg", "a temperature or a difference")  # an extension has not said
_FAMILIAR = (
    *(RATIO, FLOW, TEMPERATURE_DIFFERENCE, SALINITY, LENGTH, PRESSURE, POWER, VELOCITY),
    *(ENTHALPY, HEAT_TRANSFER, FOULING, COST_RATE, AREA, VOLUME, MASS, TIME, DENSITY),
)


def kind_in(unit: str, name: str) -> Kind:
    """The kind of a user's own quantity, whose bare numbers are in `unit`."""
    if unit == "K" and name.endswith("temperature"):
        return KELVINS
    custom = Kind(f"in {unit}", unit, f"a quantity in {unit}")
    return next((kind for kind in (TEMPERATURE, DEGREES, *_FAMILIAR) if kind.unit == unit), custom)


def spelling(one: Any) -> str:
    """The unit of a Pint quantity of magnitude one, as text: a familiar unit where one fits."""
    for kind in _FAMILIAR:
        with suppress(InputError):
            if math.isclose(to_number(one, kind, ""), 1.0):
                return kind.unit
    return f"{one.units:~C}".replace("**", "").replace("Δ°C", "K").replace("*", " ")


def quotient(top: Kind, bottom: Kind) -> Kind:
    """The kind of a gain or a rate: a change of `top` for each change of `bottom`."""
    over, under = difference(top), difference(bottom)
    unit = f"({over.unit or 1})/({under.unit or 1})"
    return Kind(f"{top.name}_per_{bottom.name}", unit, f"{over.noun} over {under.noun}", top.stream)


def difference(kind: Kind) -> Kind:
    """The kind of a change of a quantity: a temperature or a gauge pressure loses its offset."""
    without_offset = dict.fromkeys((TEMPERATURE, KELVINS), TEMPERATURE_DIFFERENCE)
    without_offset[PRESSURE] = PRESSURE_DIFFERENCE
    return without_offset.get(kind) or replace(kind, is_change=True)


def _normalised(text: str) -> str:
    return unicodedata.normalize("NFKC", text.replace("º", "°")).replace("−", "-").strip()


def _parse_unit(unit: str) -> factors.Powers:
    text = _normalised(unit).lower()
    if marked := _MARKED.fullmatch(text):
        text = marked[1]
    for pattern, replacement in _SPELLINGS:
        text = re.sub(pattern, replacement, text)
    return factors.parse(text)


@functools.lru_cache(maxsize=512)
def conversion(unit: str, kind: Kind, density: float | None = None) -> tuple[float, float]:
    """Return (factor, offset) such that `factor * number + offset` is in the kind's own unit.

    With a `density`, in kg/m³, the unit is one by volume.
    """
    if unit.strip() in ("", kind.unit) and density is None:
        return 1.0, 0.0
    if kind == DEGREES:
        raise InputError(
            "may be a temperature or a difference: give a bare number, or end the quantity's name "
            "in _temperature or _difference"
        )
    if kind == KELVINS:
        factor, offset = conversion(unit, TEMPERATURE)
        return factor, offset + 273.15
    if kind.is_money and (paid := money.split(unit)).rest != unit:
        return paid.worth * conversion(paid.rest or "1", kind, density)[0], 0.0
    try:
        given, target = _parse_unit(unit), _parse_unit(kind.unit)
    except KeyError as error:
        raise InputError(f"has the unknown unit {error.args[0]!r}") from None
    power = 0 if density is None else -1 if kind == SALINITY else 1
    given = factors.times(given, _parse_unit("kg/m3"), power)
    if (dimension := factors.dimension(given)) != factors.dimension(target):
        per_volume = kind == SALINITY and dimension == {"kg": 1, "m": -3}
        by_volume = kind == FLOW and dimension == {"m": 3, "s": -1}
        cause = ": a figure by volume depends on the density" if per_volume or by_volume else ""
        if by_volume and not kind.stream:
            cause += ", and steam is given by mass only"
        raise InputError(f"is not {kind.noun}{cause}")
    factor = float((density or 1.0) ** power * factors.size(factors.times(given, target, -1)))
    marked = _MARKED.fullmatch(_normalised(unit).lower())
    if kind == PRESSURE and marked and marked["gauge"]:
        return factor, _ATMOSPHERE
    if kind != TEMPERATURE:
        return factor, 0.0
    if not math.isclose(factor, 1.0):
        return factor, -32 * factor
    is_kelvin = re.search(r"k(elvin)?$", _normalised(unit).lower())
    return 1.0, -273.15 if is_kelvin else 0.0


def is_by_volume(unit: str, kind: Kind) -> bool:
    """Whether a unit measures by volume what the kind's stream has by mass."""
    return bool(kind.stream and unit.strip()) and _takes_density(unit, kind)


@functools.lru_cache(maxsize=512)
def _takes_density(unit: str, kind: Kind) -> bool:
    try:
        return bool(conversion(unit, kind, 1.0))
    except InputError:
        return False


def check_unit(unit: str, kind: Kind) -> tuple[float, float]:
    """Refuse a unit of another kind, or return its `conversion`, which is rough for a volume."""
    return conversion(unit, kind, 1030.0 if is_by_volume(unit, kind) else None)


def is_in_thousands(unit: str, kind: Kind) -> bool:
    """Whether `45,000` can only be forty-five thousand: no sea or brine has 45 ppm of salt."""
    is_salty = kind == SALINITY and kind.stream not in ("", "condensate") and not kind.is_change
    return is_salty and check_unit(unit, kind)[0] < 0.01


def read_number(text: str, is_large: bool = False) -> float:
    """Read a typed number. A comma is taken only where it can mean one thing."""
    digits = re.sub(r"[ ']", "", _normalised(text))
    mantissa = re.split("[eE]", digits)[0].lstrip("+-")
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", mantissa) and not is_large:
        raise _AmbiguousCommaError(
            "is ambiguous: the comma may be a decimal comma or a thousands separator "
            f"(write {float(digits.replace(',', '.')):g} or {digits.replace(',', '')})"
        )
    if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+(\.\d*)?", mantissa):
        digits = digits.replace(",", "")
    elif re.fullmatch(r"[1-9]\d{0,2}(\.\d{3})+,\d+", mantissa):
        digits = digits.replace(".", "")
    try:
        return float(digits.replace(",", "."))
    except ValueError:
        raise InputError("is not a number") from None


def split_unit(text: str) -> tuple[str, str]:
    """Split `925 t/h` into its number and its unit."""
    spaced = re.sub("(?<=\\d)(?=[¼-¾⅛-⅞])", " ", text)  # or 1¼ would become 11/4
    if inches := _INCHES.fullmatch(_normalised(spaced)):
        return repr(int(inches[1] or 0) + int(inches[2]) / int(inches[3])), "in"
    match = _NUMBER.fullmatch(_normalised(text))
    if not match:
        raise InputError("does not start with a number")
    return match[1], match[2].strip()


def as_typed(value: object, kind: Kind) -> object:
    """A Pint quantity as text, and any other value as it is."""
    is_pint = foreign.is_quantity(value)
    return foreign.as_text(value, kind in (TEMPERATURE, KELVINS)) if is_pint else value


def to_number(value: Any, kind: Kind, place: str) -> float:
    """Convert a bare number, a text with its unit or a Pint quantity to a finite bare number."""
    is_numpy_scalar = getattr(value, "shape", None) == () and hasattr(value, "dtype")
    if is_numpy_scalar and not hasattr(value, "units"):
        value = value.astype("m8[us]").item() if value.dtype.kind == "m" else value.item()
    try:
        text = as_typed(value, kind)
        if isinstance(text, str):
            digits, unit = split_unit(text)
            number = read_number(digits, is_in_thousands(unit, kind))
            factor, offset = conversion(unit, kind)
            number = factor * number + offset
            if kind.is_money and (currency := money.split(unit).currency):
                number = money.Price(number, currency)
        elif isinstance(value, money.Price):
            number = value
        elif isinstance(value, timedelta) and kind == TIME:
            number = value.total_seconds()
        elif isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool):
            number = math.inf if isinstance(value, int) and abs(value) > 1e300 else float(value)
        else:
            raise InputError(f"is a {type(value).__name__}, neither a number nor text with a unit")
    except InputError as error:
        # The hint never repeats the number: with another unit, it would be another value.
        hint = f" Give it in a unit such as {everyday(kind)}."
        if not kind.unit or kind == DEGREES or isinstance(error, _AmbiguousCommaError):
            hint = ""
        raise InputError(f"{place} = {quoted(value)} {error}.{hint}") from None
    if not math.isfinite(number):
        raise InputError(f"{place} = {quoted(value)} is not a finite number.")
    return number


def everyday(kind: Kind) -> str:
    """A usual unit of a kind, for a hint."""
    return _EVERYDAY.get(kind.name, kind.unit)


def quoted(value: object) -> str:
    """A value as the user typed it, for a message."""
    text = f'"{value}"' if isinstance(value, str) else str(value)
    return text if len(text) <= 80 else text[:77] + "..."
