"""First guesses of a single unit's variables at one time, from those that it is given.

They are rough, with round property values. A whole plant has a better one, in `compiled`.
"""

from collections.abc import Callable
from typing import Any

from msf_pyomo.plant import estimates
from msf_pyomo.plant.estimates import (
    HEAT_CAPACITY,
    LATENT_HEAT,
    STEAM_LATENT_HEAT,
    TEMPERATURE_LOSS,
)
from msf_pyomo.properties import steam
from msf_pyomo.properties.base import vapor_pressure

# `known(name, usual)` is a variable's value if it has been given one, and else the usual one.
Known = Callable[[str, float], float]
Guess = dict[str, float]
_USUAL = {"flow": 3000.0, "temperature": 80.0, "salinity": 60.0}


def _stream(name: str, known: Known, **usual: float) -> Guess:
    return {f"{name}_{key}": known(f"{name}_{key}", v) for key, v in (_USUAL | usual).items()}


def outlet(flow: float, temperature: float, salinity: float) -> Guess:
    """A guess of the port called `outlet`."""
    return {"outlet_flow": flow, "outlet_temperature": temperature, "outlet_salinity": salinity}


def of_stage(unit: Any, known: Known) -> Guess:
    """The tubes close half the gap between their inlet and the pool."""
    given, guess = unit.config.parameters, _stream("inlet", known)
    flow, entering, salinity = guess.values()
    guess |= _stream("tube_inlet", known, flow=flow, temperature=entering - 10, salinity=salinity)
    guess |= _stream("makeup", known, flow=0.2 * flow, temperature=entering, salinity=salinity)
    condensing = entering - TEMPERATURE_LOSS  # in the stage before
    guess |= _stream("distillate_inlet", known, flow=0.01 * flow, temperature=condensing)
    guess |= _stream("vapor_inlet", known, flow=0.0, temperature=condensing)
    share = 0.5 * guess["tube_inlet_flow"] / max(flow, 1e-3)
    gap = condensing - guess["tube_inlet_temperature"]
    drop = max(gap * share / (1 + share), 0.1)
    pool, vapor = entering - drop, flow * HEAT_CAPACITY * drop / LATENT_HEAT
    made = vapor if unit.config.first else vapor + guess["distillate_inlet_flow"]
    makeup = guess["makeup_flow"] if unit.config.makeup else 0.0
    level = known("brine_level", given.get("brine_level", 0.5))
    tray = known("distillate_level", given.get("distillate_level", 0.1))
    pressure = float(vapor_pressure(pool - TEMPERATURE_LOSS))
    guess |= estimates.stage_variables(
        brine_temperature=pool,
        vapor_flow=vapor,
        distillate_flow=made,
        brine_level=level,
        distillate_level=tray,
        pool_area=estimates.floor_area(given),
        tray_area=given["tray_area"],
    )
    return guess | {
        "brine_salinity": salinity,
        "brine_flow": flow - vapor + makeup,
        "brine_level": level,
        "gate_height": given.get("gate_height", 0.2 * level),
        "blow_through_flow": 0.0,
        "vapor_outlet_temperature": pool - TEMPERATURE_LOSS,
        "pressure": pressure,
        "downstream_pressure": 0.88 * pressure,
        "downstream_level": level,
        "tube_temperature": guess["tube_inlet_temperature"] + 0.5 * (gap - drop),
        "distillate_level": tray,
    }


def of_heater(known: Known) -> Guess:
    """The brine closes half the gap between its inlet and the steam."""
    guess = _stream("tube_inlet", known)
    flow, inlet, _ = guess.values()
    usual = known("steam_demand", 7 * flow * HEAT_CAPACITY / STEAM_LATENT_HEAT)
    rise = known("steam_flow", usual) * STEAM_LATENT_HEAT / (HEAT_CAPACITY * max(flow, 1e-3))
    rise = (known("steam_temperature", inlet + 2 * rise) - inlet) / 2
    rise = known("tube_temperature", inlet + rise) - inlet
    return guess | {
        "tube_temperature": inlet + rise,
        "steam_temperature": inlet + 2 * rise,
        "duty": flow * HEAT_CAPACITY * rise,
        "steam_flow": flow * HEAT_CAPACITY * rise / STEAM_LATENT_HEAT,
    }


def of_detailed_heater(unit: Any, known: Known) -> Guess:
    """Guess as for the simple heater, with a shell of saturated steam and a sump in balance."""
    guess = of_heater(known)
    condensing, level = min(guess["steam_temperature"], 200.0), known("condensate_level", 0.5)
    guess |= estimates.detailed_heater_variables(
        unit.config.parameters, guess["steam_flow"], condensing, level
    )
    return guess | {
        "brine_flow": guess["tube_inlet_flow"],
        "brine_salinity": guess["tube_inlet_salinity"],
    }


def of_desuperheater(known: Known) -> Guess:
    """A twentieth of the steam is spray."""
    flow, saturated = known("flow", 70.0), known("saturation_temperature", 110.0)
    guess = _stream("spray", known, flow=0.05 * flow, temperature=saturated, salinity=0.0)
    return guess | {
        "flow": flow,
        "supply_flow": 0.95 * flow,
        "spray_available": flow,
        "saturation_temperature": saturated,
        "supply_pressure": 200.0,
        "steam_enthalpy": steam.saturated_enthalpy(saturated),
        "salt": 0.0,
    }


def of_mixer(unit: Any, known: Known) -> Guess:
    """The outlet has the inlets' total flow, and their means by mass."""
    guess: Guess = {}
    total = heat = salt = 0.0
    for name in unit.config.inlets:
        stream = _stream(name, known)
        guess |= stream
        flow, temperature, salinity = stream.values()
        total, heat = total + flow, heat + flow * temperature
        if name not in unit.config.fresh:
            salt += flow * salinity
    total = max(total, 1e-9)
    return guess | outlet(total, heat / total, salt / total)


def of_splitter(unit: Any, known: Known) -> Guess:
    """The outlets that are not given share what is left."""
    guess = _stream("inlet", known)
    flows = {f"{name}_flow": known(f"{name}_flow", -1.0) for name in unit.config.outlets}
    rest = [name for name, flow in flows.items() if flow < 0]
    left = guess["inlet_flow"] - sum(flow for flow in flows.values() if flow > 0)
    return guess | {name: max(left, 0.0) / len(rest) for name in rest}


def of_valve(unit: Any) -> Guess:
    """The valve is half open."""
    given = unit.config.parameters
    return {"flow": given["capacity"] / 2, "opening": 0.5, "drop": given.get("pressure_drop", 0.0)}
