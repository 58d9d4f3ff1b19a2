"""Whether a sheet agrees with itself.

Its balances of mass and salt are sums of its own figures. Its balances of energy need the water's
properties and the plant's losses, so for those the model stands witness.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress

from msf_pyomo.quantities import units as u, vocabulary as q
from msf_pyomo.quantities.display import Display
from msf_pyomo.studies.sheet.figures import INLET, Case, model_name

# Rounding, and the vents that a sheet may leave out, stay within these.
_SHARE, _KELVINS = 0.015, 0.5
_WATER = "distillate_flow"
_FLASH = ("circulation_flow", "recycle_flow", "top_brine_temperature", "bottom_brine_temperature")
_HEAT = ("steam_flow", "heater_duty", INLET, "steam_temperature", "steam_pressure")
# Each figure that a balance of energy checks, and the figures that it follows from.
_ENERGY = {
    _WATER: _FLASH,
    "heater_duty": _HEAT,
    INLET: (*_HEAT, *_FLASH[:3]),
    "steam_pressure": _HEAT[3:],
    "reject_temperature": (*_HEAT[:2], *q.INTAKE, "seawater_temperature"),
    "bottom_brine_temperature": (*_HEAT[:2], *q.INTAKE, "seawater_temperature"),
}


def is_far(name: str, value: float, other: float) -> bool:
    """Whether two values of a figure differ by more than rounding explains."""
    if q.quantity(name).kind == u.TEMPERATURE:
        return abs(value - other) > _KELVINS
    return abs(value - other) > (2 * _SHARE if name == "steam_pressure" else _SHARE) * abs(other)


def difference(display: Display, name: str, value: float, other: float) -> str:
    """How far a value is from another, such as `10.2 % more`."""
    if q.quantity(name).kind == u.TEMPERATURE or not other:
        size = display.show_change(name, abs(value - other), 2)
    else:
        size = f"{100 * abs(value / other - 1):.3g} %"
    return f"{size} {'more' if value > other else 'less'}"


def broken_sums(case: Case, display: Display) -> Iterator[str]:
    """A sentence for each balance of mass or salt that a case's own figures break."""
    for balance, name, sources, implied in _sums(case.figures):
        if is_far(name, case.figures[name], implied):
            yield _disagreement(case, display, balance, name, sources, implied)


def _sums(f: Mapping[str, float]) -> Iterator[tuple[str, str, tuple[str, ...], float]]:
    """Each balance whose figures are all there, one of them, and the value that the rest imply."""
    feed = "makeup_flow" if "makeup_flow" in f or "reject_flow" in f else "seawater_flow"
    if feed == "seawater_flow" and f.get("blowdown_flow", 0.0) < 0.8 * f.get(feed, 0.0):
        feed = "makeup_flow"  # much of the intake is rejected
    sea, brine = "seawater_salinity", "blowdown_salinity"
    rules: list[tuple[str, str, tuple[str, ...], Callable[..., float]]] = [
        ("mass", feed, (_WATER, "blowdown_flow"), lambda made, left: made + left),
        ("mass", "seawater_flow", ("makeup_flow", "reject_flow"), lambda fed, back: fed + back),
        ("mass", "cooling_flow", ("seawater_flow", "tempering_flow"), lambda a, b: a + b),
        ("salt", brine, (sea, "makeup_flow", _WATER), lambda x, fed, made: x * fed / (fed - made)),
        (
            "salt",
            brine,
            (sea, "blowdown_flow", _WATER),
            lambda x, left, made: x * (1 + made / left),
        ),
        ("salt", "concentration_ratio", (brine, sea), lambda top, bottom: top / bottom),
        (
            "salt",
            "concentration_ratio",
            ("makeup_flow", _WATER),
            lambda fed, made: fed / (fed - made),
        ),
        ("mass", "performance_ratio", (_WATER, "steam_flow"), lambda made, steam: made / steam),
    ]
    for balance, name, sources, rule in rules:
        if f.keys() >= {name, *sources}:
            with suppress(ZeroDivisionError):
                yield balance, name, sources, rule(*map(f.get, sources))


def broken_energy(case: Case, values: Mapping[str, float], display: Display) -> dict[str, str]:
    """By figure, a sentence on each that a plant which meets the others cannot give."""
    found = {}
    for name, others in _ENERGY.items():
        sources = tuple(n for n in others if n != name and n in (*case.held, *case.sizing.values()))
        is_check = name in case.figures and name not in case.sizing.values() and sources
        if is_check and is_far(name, case.figures[name], values[model_name(name)]):
            found[name] = _disagreement(
                case, display, "energy", name, sources, values[model_name(name)]
            )
    return found


def _disagreement(
    case: Case, display: Display, balance: str, name: str, sources: tuple[str, ...], implied: float
) -> str:
    stated = case.figures[name]
    return (
        f"{case.name} breaks its {balance} balance: {name} is {display.show(name, stated)}, which "
        f"is {difference(display, name, stated, implied)} than the {display.show(name, implied)} "
        f"that follows from {', '.join(sources)}."
    )
