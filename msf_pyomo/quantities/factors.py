"""The units of the trade, and the factors between them.

A stored sweep is identified by a digest of its plant's numbers, down to their last digits. Pint's
factors change in those digits with its version, so the products are taken here, in a fixed order.
"""

import re
from collections import Counter
from collections.abc import Iterator, Mapping

# A name, what it is, and its other names. The four base units are themselves.
_DEFINITIONS = """
kg = kg = kilogram = kilograms
m = m = meter = metre = meters = metres
s = s = sec = secs = second = seconds
k = k = kelvin = degk = c = degc = celsius
f = 0.5555555555555556 k = degf = fahrenheit
g = 1e-3 kg = gram = grams
mg = 1e-6 kg
t = 1e3 kg = ton = tons = tonne = tonnes = tn = te = mt
lb = 0.45359237 kg = lbs = lbm
klb = 1e3 lb
mm = 1e-3 m
cm = 1e-2 m
inch = 0.0254 m = inches
ft = 0.3048 m = foot = feet
l = 1e-3 m3 = liter = litre = liters = litres
min = 60 s = mins = minute = minutes
h = 3600 s = hr = hrs = hour = hours
d = 24 h = day = days
tph = t / h
tpd = t / d
migd = 4546.09 m3 / d = migpd = imgd
mgd = 3785.411784 m3 / d = mgpd
mld = 1e3 m3 / d
gpm = 3.785411784 l / min = usgpm
gph = 3.785411784 l / h = usgph
gpd = 3.785411784 l / d = usgpd
igpm = 4.54609 l / min
igph = 4.54609 l / h
igpd = 4.54609 l / d
pa = kg / m s2
kpa = 1e3 pa
mpa = 1e6 pa
bar = 1e5 pa
mbar = 100 pa
atm = 101325 pa
psi = 6894.757293168 pa
kgf = 9.80665 kg m / s2
mmhg = 133.322387415 pa = torr
inhg = 3386.389 pa
ata = 98066.5 pa
j = kg m2 / s2
kj = 1e3 j
mj = 1e6 j
gj = 1e9 j
kcal = 4186.8 j
gcal = 1e6 kcal
btu = 1055.05585262 j
w = j / s
kw = 1e3 w
mw = 1e6 w
kwh = kw h
mwh = mw h
percent = 1e-2
ppt = 1e-3 = psu = permille
ppm = 1e-6
"""
_FACTOR = re.compile(r"([a-z]+)(-?\d)?")
_ROWS = [line.split(" = ") for line in _DEFINITIONS.strip().splitlines()]
_NAMES = {alias: name for name, _, *others in _ROWS for alias in (name, *others)}

Powers = Mapping[str, int]


def is_name(word: str) -> bool:
    """Whether a word in lower case names a unit."""
    return word in _NAMES


def times(left: Powers, right: Powers, power: int = 1) -> Powers:
    """One unit, multiplied by a power of another."""
    names = dict.fromkeys((*left, *right))
    return {n: total for n in names if (total := left.get(n, 0) + power * right.get(n, 0))}


def parse(text: str) -> Powers:
    """Everything after a slash divides, as in `w/m2 k`; brackets group. Raises KeyError."""
    totals: list[Powers] = [{}]
    signs = [1]
    for piece in re.findall(r"[()/]|[^\s()/]+", text):
        if piece == "(":
            totals.append({})
            signs.append(1)
        elif piece == ")" and len(totals) > 1:
            signs.pop()
            inner = totals.pop()
            totals[-1] = times(totals[-1], inner, signs[-1])
        elif piece == "/":
            signs[-1] = -1
        elif piece not in ("1", "-"):
            if _FACTOR.sub("", piece):
                raise KeyError(piece)
            for name, power in _FACTOR.findall(piece):
                totals[-1] = times(totals[-1], {_NAMES[name]: int(power or 1)}, signs[-1])
    if len(totals) > 1:
        raise KeyError("(")
    return totals[0]


def _defined(text: str) -> tuple[float, Powers]:
    number, _, rest = text.partition(" ")
    return (float(number), parse(rest)) if number[0].isdigit() else (1.0, parse(text))


_UNITS = {name: _defined(text) for name, text, *_ in _ROWS if text != name}


def _terms(unit: Powers, outer: int = 1) -> Iterator[tuple[float | str, int]]:
    """Each number and base unit that a unit is made of, with its power."""
    for name, power in unit.items():
        yield _UNITS[name][0] if name in _UNITS else name, outer * power
        if name in _UNITS:
            yield from _terms(_UNITS[name][1], outer * power)


def _net(unit: Powers) -> Counter[float | str]:
    net: Counter[float | str] = Counter()
    for term, power in _terms(unit):
        net[term] += power
    return net


def dimension(unit: Powers) -> Powers:
    """The powers of kg, m, s and k in a unit."""
    return {term: power for term, power in _net(unit).items() if power and isinstance(term, str)}


def size(unit: Powers) -> float:
    """A unit's size in kg, m, s and k. Equal factors cancel; the rest multiply, then divide."""
    net, product = _net(unit), 1.0
    for sign in (1, -1):
        for term in dict.fromkeys(term for term, power in _terms(unit) if sign * power > 0):
            if not isinstance(term, str) and sign * net[term] > 0:
                product *= term ** net[term]
    return product
