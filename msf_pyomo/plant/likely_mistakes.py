"""Figures of a plant file that can be solved with, but are probably not what was meant."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from msf_pyomo.plant import estimates, resolved
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.schema import equipment, tubes
from msf_pyomo.quantities import money

_CLEANEST = 2e-3  # m² K/kW: design values are fifty times this, and a fit's zero is far below it
_SLOWEST, _FASTEST = 1.1, 3.2  # m/s: the usual velocities in the tubes
_MOST_AREA = 200.0  # of a stage's tubes over its floor, where 50 to 100 is usual


@resolved.once_per_plant
def likely_mistakes(plant: Plant) -> list[str]:
    """Warnings of fouling in the wrong unit, total areas, unused keys and two currencies."""
    mixed = filter(None, [money.mixture(money.currencies_of(plant))])
    return [*faint_fouling(plant), *_total_areas(plant), *_unused_keys(plant), *mixed]


def _equipment_keys(plant: Mapping[str, Any], *endings: str) -> list[str]:
    tables = ("heater", "recovery", "rejection", "stages")
    return [key for key in plant if key.startswith(tables) and key.rpartition(".")[2] in endings]


def faint_fouling(plant: Mapping[str, Any]) -> Iterator[str]:
    """Among plant-file keys, a fouling that was probably typed in m² K/W without its unit."""
    if keys := [key for key in _equipment_keys(plant, "fouling") if 5e-6 < plant[key] < _CLEANEST]:
        value = f"{plant[keys[0]]:.3g}"
        others = f" So {'are' if keys[2:] else 'is'} {', '.join(keys[1:6])}." if keys[1:] else ""
        yield (
            f"{keys[0]} is {value} m2 K/kW, which is as good as clean. A bare number is in "
            f'm2 K/kW: if m2 K/W was meant, write "{value} m2 K/W".{others}'
        )


def _total_areas(plant: Plant) -> Iterator[str]:
    """Warn of an area or a tube count that looks like a whole section's."""
    held = resolved.operating_point(plant)
    intake = held.get("cooling_flow", held.get("seawater_flow"))
    makeup = held.get("makeup_flow", (intake or 0.0) - held.get("reject_flow", intake or 0.0))
    mixed_in = makeup if resolved.setting(plant, "design.makeup") == "mixer" else 0.0
    circulation = held.get("circulation_flow", held.get("recycle_flow", 0.0) + mixed_in)
    for section, flow, index in (("recovery", circulation, 0), ("rejection", intake, -1)):
        count = plant.get(f"{section}.stages", 0)
        if count > 1 and _looks_like_total(resolved.stages(plant)[index], flow, count):
            key, figure = f"{section}.area", f"{resolved.stages(plant)[index]['area']:.0f} m2"
            if key not in plant:
                key = f"{section}.tube_count"
                figure = plant.get(key, "by stage")
            yield (
                f"{key}, {figure}, looks like the total of the section's "
                f"{count} stages. Areas and tube counts are for one stage."
            )


def _looks_like_total(stage: Mapping[str, float], flow: float | None, count: int) -> bool:
    """Whether the tubes would be all but stagnant as given, and usual if shared out."""
    if "tube_length" not in stage or not flow:
        return stage["area"] > _MOST_AREA * stage.get("pool_area", math.inf)
    path = stage["tube_length"] * stage.get("tube_passes", 1)
    inner, outer = stage["tube_inner_diameter"], stage["tube_outer_diameter"]
    bore = tubes.flow_area(stage["area"], inner, outer, path)
    velocity = flow / (estimates.DENSITY * bore)
    return velocity < _SLOWEST <= count * velocity <= _FASTEST


def _unused_keys(plant: Plant) -> Iterator[str]:
    """Warn of keys that have no effect under the plant's design choices."""
    needs = equipment.unusable_keys(plant)
    unused = {key: needs[key.rpartition(".")[2]] for key in _equipment_keys(plant, *needs)}
    if plant.get("design.non_equilibrium") == "lior" and "non_equilibrium_factor" in needs:
        unused["design.non_equilibrium"] = needs["non_equilibrium_factor"]
    for key in _equipment_keys(plant, *tubes.FILMS):
        if f"{key.rpartition('.')[0]}.heat_transfer_coefficient" in plant:
            unused.setdefault(key, "the removal of heat_transfer_coefficient")
    for need in dict.fromkeys(unused.values()):
        keys = [key for key in unused if unused[key] == need]
        yield f"Not used without {need}: {', '.join(keys[:6])}{' and more' if keys[6:] else ''}."
