"""A sheet's figures, case by case: those that set the operation, and those that fix a size."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import pandas as pd

from msf_pyomo.errors import InputError
from msf_pyomo.plant import sensors
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.specification import is_plant_key
from msf_pyomo.properties.base import saturation_temperature
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.quantities.display import Display
from msf_pyomo.tables import Read

INLET = "heater_inlet_temperature"
RATIOS = ("performance_ratio", "standard_performance_ratio", "specific_heat_consumption")
# The figures that can fix each surface, the best first. The distillate follows from the balances.
SIZED_BY = {
    "heater": ("steam_temperature", "steam_pressure"),
    "recovery": ("steam_flow", "heater_duty", INLET, *RATIOS),
    "rejection": ("bottom_brine_temperature",),
}
_FEED = ("makeup_flow", "reject_flow", "makeup_ratio", "blowdown_flow", "blowdown_salinity")
_SUPERHEAT = 2.0  # K: beyond this, a steam's temperature is not that at which it condenses
_SAME_FLOW = 0.005


@dataclass(frozen=True)
class Case:
    """One column of a sheet. `held` fixes its operation, and `sizing` names a figure by section."""

    name: str
    figures: dict[str, float]
    held: dict[str, float]
    sizing: dict[str, str]


def model_name(name: str) -> str:
    """The quantity that a figure is. The brine enters the heater from the first stage's tubes."""
    return q.stage_name(1, "tube_temperature") if name == INLET else name


def keys_in(found: Read) -> dict[str, object]:
    """The plant-file keys that a sheet gives, such as its numbers of stages."""
    keys: dict[str, object] = {}
    for name in found.frame:
        if is_plant_key(name) or name in q.SUPPLIES:
            values = found.frame[name].dropna().unique()
            if len(values) > 1 and name not in q.SUPPLIES:
                raise found.error(
                    f"{name} differs between the cases, and one plant serves them all."
                )
            if len(values):
                key = f"operation.{name}" if name in q.SUPPLIES else name
                keys[key] = values[0] if isinstance(values[0], str) else float(max(values))
    return keys


def figures_in(found: Read, given: Mapping[str, float]) -> dict[str, dict[str, float]]:
    """Each case's figures, by its name. `given` stand in for those that a case lacks."""
    table = found.frame[[n for n in found.frame if not is_plant_key(n) and n not in q.SUPPLIES]]
    table = table.drop(columns="time", errors="ignore")
    labels = found.labels or [""] * len(table)
    cases: dict[str, dict[str, float]] = {}
    for label, row in zip(labels, table.to_dict("records"), strict=True):
        if figures := {name: value for name, value in row.items() if pd.notna(value)}:
            name = label if label and label not in cases else f"case {len(cases) + 1}"
            first = next(iter(cases.values()), {})
            same = {n: v for n, v in first.items() if n == "seawater_salinity"}
            if both := [n for n in given if n in figures and not cases]:
                raise found.error(f"gives {both[0]}, and so does the call. Keep one.")
            cases[name] = {**given, **same, **figures}
    if not cases:
        raise found.error("has no figures.")
    return cases


def case_of(
    name: str, figures: Mapping[str, float], plant: Plant, sections: Collection[str], is_first: bool
) -> tuple[Case, list[str], list[str]]:
    """Sort out a case, for a plant whose `sections` are to be sized.

    Also returns what it lacks, and warnings. Only the first case must be able to size them all.
    """
    usable, notes = {}, []
    last = q.stage_name(plant.stage_count, "brine_temperature")
    for figure, value in figures.items():
        figure = "bottom_brine_temperature" if figure == last else figure
        if figure != INLET and not sensors.is_measurable(plant, figure):
            notes.append(f"Not used, as the plant has no such quantity: {figure}.")
        else:
            usable[figure] = q.quantity(figure).read(value, f"{name}: {figure}")
    if "steam_pressure" in usable:
        condensing = saturation_temperature(usable["steam_pressure"])
        if usable.get("steam_temperature", 0.0) > condensing + _SUPERHEAT:
            shown = Display.of(plant).show("steam_temperature", usable.pop("steam_temperature"))
            notes.append(f"{name}: steam at {shown} is superheated, so its pressure is used.")
    offered = dict(usable)
    if usable.keys() >= {"concentration_ratio", "seawater_salinity"}:
        salinity = usable["concentration_ratio"] * usable["seawater_salinity"]
        offered.setdefault("blowdown_salinity", salinity)
    if usable.get("cooling_flow", 0.0) > (1 + _SAME_FLOW) * usable.get("seawater_flow", math.inf):
        offered.setdefault("tempering_flow", usable["cooling_flow"] - usable["seawater_flow"])
    held, sizing, lacking = {}, {}, []
    for options in _freedoms(offered, bool(plant.get("rejection.stages"))):
        if chosen := next((option for option in options if option in offered), None):
            held[chosen] = offered[chosen]
        else:
            lacking.append(" or ".join(options))
    for section in sections:
        if chosen := next((option for option in SIZED_BY[section] if option in usable), None):
            sizing[section] = chosen
        elif is_first:
            lacking.append(f"{' or '.join(SIZED_BY[section][:4])}, to size the {section}")
    return Case(name, usable, held, sizing), lacking, notes


def _freedoms(figures: Mapping[str, float], has_rejection: bool) -> Iterator[tuple[str, ...]]:
    """The choices that a case must make, to fix its operation."""
    yield from ((name,) for name in (*q.SEA, "top_brine_temperature"))
    recycle = ("circulation_flow", "recycle_flow")
    if not has_rejection:
        yield (intake := (*q.INTAKE, *(name for name in _FEED if name != "reject_flow")))
        drawn = next((figures[name] for name in intake[:3] if name in figures), 0.0)
        if figures.get("circulation_flow", 0.0) > (1 + _SAME_FLOW) * drawn or figures.get(
            recycle[1]
        ):
            yield recycle
        return
    yield from (q.INTAKE, _FEED, recycle)
    warming = figures.get("tube_inlet_temperature", 0.0) - figures.get("seawater_temperature", 99.0)
    if "tempering_flow" in figures or warming > 0.2:
        yield q.TEMPERING


def refuse_lacking(source: str, lacking: Mapping[str, list[str]], keys: list[str]) -> None:
    """Name at once all that the cases lack, and the `keys` that the call does."""
    by_figure: dict[str, list[str]] = {}
    for case, figures in lacking.items():
        for figure in figures:
            by_figure.setdefault(figure, []).append(case)
    parts = [
        figure if len(cases) == len(lacking) else f"{figure} (in {', '.join(cases)})"
        for figure, cases in by_figure.items()
    ]
    texts = [f"{source} lacks: {'; '.join(parts)}."] if parts else []
    if keys:
        texts.append(f"Give {' and '.join(keys)}, as in --set {keys[0]}=3.")
    if texts:
        raise InputError(" ".join(texts))
