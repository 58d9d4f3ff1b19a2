"""Rough values from round properties, for the first guess of a single unit or of a whole plant."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from msf_pyomo.properties import steam
from msf_pyomo.properties.base import vapor_pressure
from msf_pyomo.quantities.sizes import STAND_IN_HOLDUP, STAND_IN_LENGTH

HEAT_CAPACITY, DENSITY = 4.0, 1030.0  # of brine, in kJ/(kg K) and kg/m³
LATENT_HEAT, STEAM_LATENT_HEAT = 2330.0, 2250.0  # kJ/kg, in a stage and in the heater
TEMPERATURE_LOSS = 1.3  # K, from the pool to the tubes' surface


def floor_area(stage: Mapping[str, float]) -> float:
    """The floor area of a stage's pool in m², from a stand-in length if it is not given."""
    return stage.get("pool_area", STAND_IN_LENGTH * stage["width"])


def stage_variables(
    *,
    brine_temperature: Any,
    vapor_flow: Any,
    distillate_flow: Any,
    brine_level: Any,
    distillate_level: Any,
    pool_area: Any,
    tray_area: Any,
) -> dict[str, Any]:
    """A stage's variables that follow from these. Arrays give them for many stages at once."""
    condensing = brine_temperature - TEMPERATURE_LOSS
    return {
        "brine_temperature": brine_temperature,
        "brine_holdup": brine_level * DENSITY * pool_area,
        "vapor_flow": vapor_flow,
        "duty": vapor_flow * LATENT_HEAT,
        "condensing_temperature": condensing,
        "distillate_temperature": condensing,
        "distillate_flow": distillate_flow,
        "distillate_holdup": distillate_level * 1e3 * tray_area,
        "tray_coefficient": distillate_flow / np.sqrt(np.maximum(distillate_level, 1e-3)),
    }


def detailed_heater_variables(
    heater: Mapping[str, float], steam_flow: float, steam_temperature: float, sump_level: float
) -> dict[str, float]:
    """Full tubes, a shell of saturated steam, and a sump in balance."""
    pressure = float(vapor_pressure(steam_temperature))
    vapor = heater["shell_volume"] / steam.volume(steam_temperature, pressure)
    flows = ("steam_demand", "condensation", "condensate_demand", "condensate_flow")
    return {
        **dict.fromkeys(flows, steam_flow),
        **dict.fromkeys(("steam_salt", "condensate_salinity", "tube_leak_flow"), 0.0),
        **dict.fromkeys(("vapor_temperature", "condensate_temperature"), steam_temperature),
        "brine_holdup": heater.get("tube_holdup", STAND_IN_HOLDUP * heater["area"]),
        "steam_enthalpy": steam.saturated_enthalpy(steam_temperature),
        "pressure": pressure,
        "vapor_holdup": vapor,
        "vapor_energy": 2500 * vapor,
        "condensate_level": sump_level,
        "condensate_holdup": 950 * sump_level * heater["sump_area"],
    }
