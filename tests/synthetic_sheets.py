"""Invented plants of many sizes, and their heat-balance sheets. No maker drew these up."""

import math
import tempfile
from pathlib import Path

import numpy as np

import msf_pyomo as msf
from msf_pyomo.plant.loading import template

LAYOUTS = ("recirculation", "brine mixing", "once-through")
_MIGD = 52.4  # kg/s


def invented_plant(seed: int, stages: int, layout: str) -> msf.Plant:
    """With other tubes, widths, levels and fouling than a match assumes."""
    between = np.random.default_rng(seed).uniform
    water, top, sea = _MIGD * between(1, 20), between(90, 110), between(26, 34)
    circulation = 2330 * water / (3.75 * (top - sea - 9))
    rejection = 3 if layout == "recirculation" else 0
    flows = {"seawater_flow": circulation}
    if layout == "brine mixing":
        flows = {"seawater_flow": between(0.7, 0.85) * circulation, "circulation_flow": circulation}
    if rejection:
        flows = {"seawater_flow": between(0.8, 1) * circulation, "circulation_flow": circulation}
        flows["makeup_flow"] = between(2.9, 3.4) * water
    operation = {"seawater_temperature": sea, "seawater_salinity": between(38, 45), **flows}
    operation |= {"top_brine_temperature": top, "steam_supply_temperature": 140}
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "truth.toml").write_text(template(), "utf-8")
        base = msf.load(path).replace({"design.gates": "resized"})
    keys = {key: None for key in base if key.startswith(("limits.", "operation.", "optimize."))}
    keys |= {key: None for key in base if key.startswith("rejection.") and not rejection}
    keys |= {f"operation.{name}": value for name, value in operation.items()}
    keys |= {"recovery.stages": stages - rejection}
    if rejection and seed % 2:
        keys["design.makeup"] = "last_stage"
    width, level = circulation / between(230, 320), between(0.45, 0.55)
    for section in ("heater", "recovery", "rejection")[: 3 if rejection else 2]:
        outer, flow = (
            between(0.025, 0.038),
            flows["seawater_flow"] if section == "rejection" else circulation,
        )
        count = flow / (1030 * between(1.7, 2.1) * math.pi * (outer - 0.0025) ** 2 / 4)
        tubes = {"tube_outer_diameter": outer, "tube_count": round(count)}
        tubes |= {"tube_length": between(360, 520) * outer, "fouling": between(0.08, 0.16)}
        if section != "heater":
            tubes |= {"width": width, "pool_area": between(3.5, 4.5) * width, "brine_level": level}
        keys |= {f"{section}.{name}": value for name, value in tubes.items()}
    return base.replace(keys).replace({"design.gates": "fixed"})


def sheet_of(state: msf.SteadyState) -> dict[str, float]:
    """Temperatures and the salinity to a tenth, and flows to four digits of t/h."""
    names = ["seawater_temperature", "seawater_salinity", "top_brine_temperature"]
    names += ["steam_temperature", "bottom_brine_temperature"]
    flows = ["seawater_flow", "circulation_flow", "steam_flow", "distillate_flow"]
    flows += ["makeup_flow"] if state.plant.get("rejection.stages") else []
    rounded = {name: float(f"{3.6 * state[name]:.4g}") / 3.6 for name in flows}
    return {name: round(state[name], 1) for name in names} | rounded


def matched(truth: msf.Plant) -> "msf.SheetMatch":
    """The match to a plant's sheet, given only its numbers of stages."""
    counts = {key: truth.get(key, 0) for key in ("recovery.stages", "rejection.stages")}
    return msf.match_sheet(sheet_of(msf.solve(truth)), **counts)


def errors_elsewhere(truth: msf.Plant, plant: msf.Plant) -> list[float]:
    """The worse relative error of distillate and ratio: 8 K colder, and at about 80 % load."""
    design, errors = msf.solve(truth), []
    flows = {n: 0.88 * v for n, v in design.inputs.items() if n.endswith("_flow") and v}
    part_load = flows | {"top_brine_temperature": design["top_brine_temperature"] - 6}
    for held in ({"seawater_temperature": design["seawater_temperature"] - 8}, part_load):
        real, ours = msf.solve(truth, **held), msf.solve(plant, **held)
        errors.append(
            max(abs(ours[n] / real[n] - 1) for n in ("distillate_flow", "performance_ratio"))
        )
    return errors
