"""Numbers with units, read as a desalination engineer means them.

Pint's default registry reads `ton` as a short ton, `C` as a coulomb and `T/H` as tesla per
henry. This one holds only the units of the trade, in lower case, so none of that can happen.
"""

import functools
import math
import numbers
import re
import unicodedata
from dataclasses import dataclass, field, replace
from datetime import timedelta
from decimal import Decimal
from typing import Any

from msf_pyomo.errors import InputError

_DEFINITIONS = """
kg = [mass] = kilogram = kilograms
m = [length] = meter = metre = meters = metres
s = [time] = sec = secs = second = seconds
k = [temperature] = kelvin = degk = c = degc = celsius
f = k / 1.8 = degf = fahrenheit
g = 1e-3 kg = gram = grams
mg = 1e-6 kg
t = 1e3 kg = ton = tons = tonne = tonnes = tn = te = mt
lb = 0.45359237 kg = lbs = lbm
klb = 1e3 lb
mm = 1e-3 m
cm = 1e-2 m
inch = 0.0254 m = inches
ft = 0.3048 m = foot = feet
l = 1e-3 m ** 3 = liter = litre = liters = litres
min = 60 s = mins = minute = minutes
h = 3600 s = hr = hrs = hour = hours
d = 24 h = day = days
tph = t / h
tpd = t / d
migd = 4546.09 m ** 3 / d
mgd = 3785.411784 m ** 3 / d
mld = 1e3 m ** 3 / d
gpm = 3.785411784 l / min = usgpm
igpm = 4.54609 l / min
pa = kg / m / s ** 2
kpa = 1e3 pa
mpa = 1e6 pa
bar = 1e5 pa
mbar = 100 pa
atm = 101325 pa
psi = 6894.757293168 pa
kgf = 9.80665 kg * m / s ** 2
mmhg = 133.322387415 pa = torr
j = kg * m ** 2 / s ** 2
kj = 1e3 j
mj = 1e6 j
gj = 1e9 j
kcal = 4186.8 j
gcal = 1e6 kcal
btu = 1055.05585262 j
w = j / s
kw = 1e3 w
mw = 1e6 w
kwh = kw * h
mwh = mw * h
percent = 1e-2
ppt = 1e-3 = psu = permille
ppm = 1e-6
"""
_SPELLINGS = [
    (r"(?:wt|mass)\.?\s*-?%|%\s*(?:wt|w/w)\.?|%", " percent "),
    (r"‰", " permille "),
    (r"(?:°|deg(?:rees?)?\.?)\s*_?(?=[cfk])|\bo(?=c\b)", " "),
    (r"\bmetric[ _]", ""),
    (r"\bper\b", "/"),
    (r"\bmm hg\b", "mmhg"),
    (r"^kg/cm\^?2$", "kgf/cm2"),
    (r"\bin(?![a-z])", "inch"),
    (r"\*\*|\^", ""),
    (r"[$€£*·∙×.]|\b(?:usd|eur|gbp|aed|sar|kwd|qar|bhd|omr)\b", " "),
]
# A pressure's unit with the mark of gauge or absolute, as in barg, bar(a) and psi g.
_MARKED = re.compile(
    r"(m?bar|[km]?pa|psi|mm ?hg|kgf?/cm\^?2) ?[-(]?(?:(g|gauge)|a|abs|absolute)\.?\)?"
)
_ATMOSPHERE = 101.325  # kPa
_EVERYDAY = {"flow": "t/h or kg/s", "mass_price": "/t", "energy_price": "/kWh", "cost_rate": "/h"}
_FACTOR = re.compile(r"([a-z]+)(-?\d)?")
_NUMBER = re.compile(
    r"\s*([+-]?(?:(?:\d{1,3}(?:[ ']\d{3})+(?!\d)[.,]?\d*|\d[\d.,]*|[.,]\d+)(?:e[+-]?\d+)?"
    r"|(?:nan|inf(?:inity)?)\b))(.*)",
    re.IGNORECASE | re.DOTALL,
)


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
ENERGY_PRICE = Kind("energy_price", "1/kJ", "a price per energy")
COST_RATE = Kind("cost_rate", "1/s", "a cost per time")


def quotient(top: Kind, bottom: Kind) -> Kind:
    """The kind of a gain or a rate: a change of `top` for each change of `bottom`."""
    over, under = difference(top), difference(bottom)
    unit = f"({over.unit or 1})/({under.unit or 1})"
    return Kind(f"{top.name}_per_{bottom.name}", unit, f"{over.noun} over {under.noun}", top.stream)


def difference(kind: Kind) -> Kind:
    """The kind of a change of a quantity: a temperature or a gauge pressure loses its offset."""
    without_offset = {TEMPERATURE: TEMPERATURE_DIFFERENCE, PRESSURE: PRESSURE_DIFFERENCE}
    return without_offset.get(kind) or replace(kind, is_change=True)


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry(_DEFINITIONS.splitlines())


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text.replace("º", "°")).replace("−", "-").strip()


def _product(text: str) -> Any:
    """Everything after a slash divides, as in `W/m2 K`; brackets group."""
    registry = _registry()
    totals, signs = [registry.Quantity(1.0)], [1]
    for piece in re.findall(r"[()/]|[^\s()/]+", text):
        if piece == "(":
            totals.append(registry.Quantity(1.0))
            signs.append(1)
        elif piece == ")" and len(totals) > 1:
            signs.pop()
            inner = totals.pop()
            totals[-1] = totals[-1] * inner ** signs[-1]
        elif piece == "/":
            signs[-1] = -1
        elif piece not in ("1", "-"):
            if _FACTOR.sub("", piece):
                raise KeyError(piece)
            for name, power in _FACTOR.findall(piece):
                if name not in re.findall(r"[a-z]+", _DEFINITIONS) or name not in registry:
                    raise KeyError(name)
                totals[-1] = totals[-1] * registry.Quantity(1.0, name) ** (
                    signs[-1] * int(power or 1)
                )
    if len(totals) > 1:
        raise KeyError("(")
    return totals[0]


def _parse_unit(unit: str) -> Any:
    text = _plain(unit).lower()
    if marked := _MARKED.fullmatch(text):
        text = marked[1]
    for pattern, replacement in _SPELLINGS:
        text = re.sub(pattern, replacement, text)
    return _product(text)


@functools.lru_cache(maxsize=512)
def conversion(unit: str, kind: Kind, density: float | None = None) -> tuple[float, float]:
    """Return (factor, offset) such that `factor * number + offset` is in the kind's own unit.

    With a `density`, in kg/m³, the unit is one by volume.
    """
    if not unit.strip():
        return 1.0, 0.0
    try:
        given = _parse_unit(unit)
    except KeyError as error:
        raise InputError(f"has the unknown unit {error.args[0]!r}") from None
    own = _parse_unit(kind.unit)
    if density is not None:
        given = given * (density * _parse_unit("kg/m3")) ** (-1 if kind == SALINITY else 1)
    if given.dimensionality != own.dimensionality:
        per_volume = kind == SALINITY and given.check("[mass]/[length]**3")
        by_volume = kind == FLOW and given.check("[length]**3/[time]")
        cause = ": a figure by volume depends on the density" if per_volume or by_volume else ""
        if by_volume and not kind.stream:
            cause += ", and steam is given by mass only"
        raise InputError(f"is not {kind.noun}{cause}")
    factor = float((given / own).to_root_units().magnitude)
    if kind == PRESSURE and (marked := _MARKED.fullmatch(_plain(unit).lower())) and marked[2]:
        return factor, _ATMOSPHERE
    if kind != TEMPERATURE:
        return factor, 0.0
    if not math.isclose(factor, 1.0):
        return factor, -32 * factor
    is_kelvin = re.search(r"k(elvin)?$", _plain(unit).lower())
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
    """Refuse a unit of another kind. The pair is `conversion`'s, roughly so for a volume."""
    return conversion(unit, kind, 1030.0 if is_by_volume(unit, kind) else None)


def is_in_thousands(unit: str, kind: Kind) -> bool:
    """Whether `45,000` can only be forty-five thousand: no sea or brine has 45 ppm of salt."""
    is_salty = kind == SALINITY and kind.stream not in ("", "condensate") and not kind.is_change
    return is_salty and check_unit(unit, kind)[0] < 0.01


def read_number(text: str, is_large: bool = False) -> float:
    """Read a typed number. A comma is taken only where it can mean one thing."""
    digits = re.sub(r"[ ']", "", _plain(text))
    mantissa = re.split("[eE]", digits)[0].lstrip("+-")
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", mantissa) and not is_large:
        raise InputError(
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
    match = _NUMBER.fullmatch(_plain(text))
    if not match:
        raise InputError("does not start with a number")
    return match[1], match[2].strip()


def to_number(value: object, kind: Kind, place: str) -> float:
    """Convert a bare number, or a string with its unit, to a finite number in the kind's unit."""
    if (
        getattr(value, "shape", None) == ()
        and hasattr(value, "dtype")
        and not hasattr(value, "units")
    ):
        value = value.astype("m8[us]").item() if value.dtype.kind == "m" else value.item()  # type: ignore[attr-defined]
    try:
        if isinstance(value, str):
            digits, unit = split_unit(value)
            number = read_number(digits, is_in_thousands(unit, kind))
            factor, offset = conversion(unit, kind)
            number = factor * number + offset
        elif isinstance(value, timedelta) and kind == TIME:
            number = value.total_seconds()
        elif isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool):
            number = math.inf if isinstance(value, int) and abs(value) > 1e300 else float(value)
        else:
            raise InputError(f"is a {type(value).__name__}, neither a number nor text with a unit")
    except InputError as error:
        # The hint never repeats the number: with another unit, it would be another value.
        hint = f" Give it in a unit such as {_EVERYDAY.get(kind.name, kind.unit)}."
        is_helpful = kind.unit and "ambiguous" not in str(error)
        raise InputError(
            f"{place} = {quoted(value)} {error}.{hint if is_helpful else ''}"
        ) from None
    if not math.isfinite(number):
        raise InputError(f"{place} = {quoted(value)} is not a finite number.")
    return number


def quoted(value: object) -> str:
    """A value as the user typed it, for a message."""
    text = f'"{value}"' if isinstance(value, str) else str(value)
    return text if len(text) <= 80 else text[:77] + "..."
