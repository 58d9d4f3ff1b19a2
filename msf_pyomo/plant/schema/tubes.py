"""The keys of a bundle of tubes, in the ways that datasheets give them."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from msf_pyomo.errors import InputError, unknown_name
from msf_pyomo.plant.schema.field import Field, Values, count, number
from msf_pyomo.quantities import units as u
from msf_pyomo.quantities.vocabulary import Quantity, size

# Each metal's conductivity in kW/(m K), and a pattern for its names, without spaces or marks.
_CU_NI = "(cuni|cupronickel|coppernickel)?"
METALS = {
    "Al-brass": (0.100, r"al(umini?um)?brass|c68700|cuzn2[02]al2?(as)?|cw702r"),
    "90/10 Cu-Ni": (0.045, rf"{_CU_NI}9010{_CU_NI}|c706[02]0|cuni10(fe|mn|\d)*|cw352h"),
    "70/30 Cu-Ni": (
        0.029,
        rf"{_CU_NI}(7030|663022){_CU_NI}|c715[02]0|c71640|cuni30(fe|mn|\d)*|cw35[34]h",
    ),
    "titanium": (0.021, r"ti(tanium)?(gr(ade)?2)?|r50400|37035"),
    "duplex": (0.019, r"duplex(stainless)?(steel)?(2205)?|s31803|s32205|14462"),
    "316L": (0.016, r"(ss|stainless)?(steel)?316l?(ss|stainless)?(steel)?|s3160[03]|14404"),
}
# The Birmingham and the British standard wire gauge, from 12 to 26, in thousandths of an inch.
_GAUGES = {
    "bwg": (109, 95, 83, 72, 65, 58, 49, 42, 35, 32, 28, 25, 22, 20, 18),
    "swg": (104, 92, 80, 72, 64, 56, 48, 40, 36, 32, 28, 24, 22, 20, 18),
}
_WALL = size(
    u.LENGTH, 'thickness, or a gauge such as "18 BWG"; in place of the inner diameter', 0.02
)
SIZE = ("tube_inner_diameter", "tube_outer_diameter", "tube_length")
_BY_FILMS = 'design.heat_transfer = "films"'
# A key given for a stage, or changed, takes the place of the other in its pair.
RIVALS = (
    ("tube_wall", "tube_inner_diameter"),
    ("tube_material", "wall_conductivity"),
    ("tube_count", "area"),
)
_GIVES = dict(RIVALS)  # a datasheet's key, and the one that the equations take in its place


def _read_wall(value: Any, place: str) -> float:
    gauge = re.fullmatch(r"([bs]wg) ?(\d{1,3})|(\d{1,3}) ?([bs]wg)", str(value).strip().lower())
    if not gauge:
        return _WALL.read(value, place)
    scale, size = gauge[1] or gauge[4], int(gauge[2] or gauge[3])
    if not 12 <= size <= 26:
        known = f"12 to 26 {scale.upper()}"
        raise InputError(f"{place} = {u.quoted(value)}: the gauges known are {known}.")
    return 25.4e-6 * _GAUGES[scale][size - 12]


def _read_metal(value: Any, place: str) -> str:
    letters = re.sub(r"[\W_]", "", str(value).lower()).removeprefix("uns")
    for name, (_, pattern) in METALS.items():
        if re.fullmatch(pattern, letters):
            return name
    raise InputError(f"{unknown_name(value, 'metal', METALS, place)} Or give wall_conductivity.")


FIELDS = {
    "area": number(size(u.AREA, "outer surface of the tubes of one stage or heater", 1e6)),
    "tube_count": count("tubes in one stage or heater, in place of area", 1, 1_000_000),
    "tube_passes": count("passes that the tubes are shared among; by default one", 1, 20),
    "tube_inner_diameter": number(size(u.LENGTH, "of one tube", 0.3)),
    "tube_outer_diameter": number(size(u.LENGTH, "of one tube", 0.3)),
    "tube_length": number(size(u.LENGTH, "of one pass; with no tube_passes, of them all", 200.0)),
    "tube_wall": replace(number(_WALL), read=_read_wall),
    "tube_material": Field(", ".join(METALS), _read_metal, needs=_BY_FILMS),
    "wall_conductivity": number(
        Quantity(u.CONDUCTIVITY, "in place of tube_material", 1e-4, 0.5), needs=_BY_FILMS
    ),
    "tube_rows": number(
        Quantity(u.RATIO, "that condensate drips through; assumed", 1, 500), 30.0, needs=_BY_FILMS
    ),
    "gas_factor": number(
        size(u.RATIO, "what gas leaves of the condensing film's coefficient", 1.0, deviation=0.07),
        1.0,
        needs=_BY_FILMS,
    ),
    "tube_holdup": number(size(u.MASS, "water in the tubes; by default, from their size")),
    "fouling": number(
        Quantity(
            u.FOULING,
            "resistance added to the tubes'",
            0.0,
            10.0,
            typical=0.1,
            relative_deviation=0.25,
        ),
        0.0,
    ),
    "heat_transfer_coefficient": number(
        size(u.HEAT_TRANSFER, "before fouling; by default, from the correlation", 50.0)
    ),
    "heat_transfer_exponent": number(
        Quantity(u.RATIO, "a given coefficient goes as tube flow to this power", 0.0, 1.0)
    ),
    "reference_flow": number(
        size(u.FLOW.of("circulation"), "tube flow at which a given coefficient holds")
    ),
    "heat_transfer_factor": number(size(u.RATIO, "multiplies the overall coefficient", 10.0), 1.0),
}
FILMS = [name for name, field in FIELDS.items() if field.needs == _BY_FILMS]


def _has_films(values: Values, bundle: Values) -> bool:
    is_given = "heat_transfer_coefficient" in bundle
    return values.get("design.heat_transfer") == "films" and not is_given


def _surface(bundle: Values) -> float:
    return bundle["tube_count"] * math.pi * bundle["tube_outer_diameter"] * bundle["tube_length"]


def flow_area(area: Any, inner_diameter: Any, outer_diameter: Any, path_length: Any) -> Any:
    """The bore of the tubes of one pass, from their outer surface: numbers or Pyomo expressions."""
    count = area / (math.pi * outer_diameter * path_length)
    return count * math.pi * inner_diameter**2 / 4


def as_modelled(values: Values, bundle: Values) -> dict[str, float]:
    """A checked bundle as the equations take it: by its area, diameters and conductivity."""
    model = {name: v for name, v in bundle.items() if name not in _GIVES}
    if "tube_wall" in bundle:
        model["tube_inner_diameter"] = bundle["tube_outer_diameter"] - 2 * bundle["tube_wall"]
    if "area" not in bundle:
        model["area"] = _surface(bundle)
    if "tube_material" in bundle:
        model["wall_conductivity"], _ = METALS[bundle["tube_material"]]
    unused = [] if _has_films(values, bundle) else FILMS
    return {name: value for name, value in model.items() if name not in unused}


def _is_sized(bundle: Values) -> bool:
    return any(name in bundle for name in (*SIZE, "tube_wall", "tube_count", "tube_passes"))


def missing(values: Values, bundle: Values) -> Iterator[tuple[str, str]]:
    """The name of each key that a bundle lacks, and a hint."""
    is_sized = _is_sized(bundle)
    needed = ["area", *SIZE] if is_sized or "heat_transfer_coefficient" not in bundle else ["area"]
    if "heat_transfer_exponent" in bundle or "reference_flow" in bundle:
        needed += ["heat_transfer_exponent", "reference_flow", "heat_transfer_coefficient"]
    if _has_films(values, bundle):
        needed.append("wall_conductivity")
    alternatives = {second: first for first, second in RIVALS}
    for name in needed:
        if name not in bundle and alternatives.get(name) not in bundle:
            hint = f": give it, or {alternatives[name]}" if name in alternatives else ""
            if name in SIZE and not is_sized:
                hint = ": give the tubes' size, or heat_transfer_coefficient"
            yield name, hint


def check(bundle: Values, place: str, which: str) -> None:
    """Refuse a whole bundle that contradicts itself.

    A message names its table as `place`, and adds `which`, such as ` (stage 3)`.
    """
    for first, second in RIVALS:  # a count may come with an area, and is checked against it below
        if first != "tube_count" and first in bundle and second in bundle:
            raise InputError(f"{place} gives both {first} and {second}{which}. Keep one.")
    if _is_sized(bundle):
        _check_size(bundle, place, which)


def _check_size(bundle: Values, place: str, which: str) -> None:
    if 2 * bundle.get("tube_wall", 0.0) >= bundle["tube_outer_diameter"]:
        raise InputError(f"{place}.tube_wall{which} must be below half of tube_outer_diameter.")
    if bundle.get("tube_inner_diameter", 0.0) >= bundle["tube_outer_diameter"]:
        raise InputError(f"{place}.tube_inner_diameter{which} must be below tube_outer_diameter.")
    is_counted = "tube_count" in bundle and "area" in bundle
    if is_counted and abs(bundle["area"] / _surface(bundle) - 1) > 0.05:
        raise InputError(
            f"{place}.area{which} is {bundle['area']:.0f} m2, but its {bundle['tube_count']} "
            f"tubes have {_surface(bundle):.0f} m2. Give each for one stage, and tube_length for "
            "one pass."
        )
