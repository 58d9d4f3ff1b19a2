"""A steady state's main streams, and how closely mass, salt and heat balance over them."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from msf_pyomo.plant import resolved
from msf_pyomo.plant.plant import Plant
from msf_pyomo.quantities import units as u, vocabulary as q

KINDS = {
    "flow": u.FLOW,
    "temperature": u.TEMPERATURE,
    "salinity": u.SALINITY,
    "salt_flow": u.FLOW,
    "heat_flow": u.POWER,
}
# Whose density converts a stream's flow, where it is shown by volume. The steam's side stays by
# mass.
LIQUIDS = {
    **dict.fromkeys(("seawater", "cooling"), "seawater"),
    **dict.fromkeys(("reject", "tempering", "makeup"), "reject"),
    **dict.fromkeys(("recycle", "blowdown", "leak"), "brine"),
    **dict.fromkeys(("circulation", "heater_inlet", "top_brine"), "circulation"),
    "distillate": "distillate",
}
_Stream = tuple[str, float, float, float]  # in, out or within; flow, temperature and salinity


def circulating_brine(plant: Plant, variables: Mapping[str, float]) -> tuple[float, ...]:
    """The temperature and salinity entering the recovery tubes, from variables by their path."""
    if q.is_heater_alone(plant):
        return ()
    inlet = f"fs.stage[{plant['recovery.stages']}].tube_inlet"
    return variables[f"{inlet}_temperature"], variables[f"{inlet}_salinity"]


def streams_of(
    plant: Plant, values: Mapping[str, float], circulating: tuple[float, ...]
) -> pd.DataFrame:
    """Tabulate the streams and their closure. Heat counts from liquid water at 0 °C."""
    enthalpy = resolved.properties(plant).enthalpy
    if q.is_heater_alone(plant):
        streams = _of_heater(values)
    else:
        streams = _of_plant(plant, values, *circulating)
    steam = values["steam_flow"], values["steam_temperature"], 0.0
    streams |= {"steam": ("in", *steam), "condensate": ("out", *steam)}
    if leak := values.get("tube_leak_flow"):
        side, flow, temperature, salinity = streams["top_brine"]
        streams["top_brine"] = side, flow - leak, temperature, salinity
        streams["leak"] = "out", leak, temperature, salinity
    rows: dict[str, list[Any]] = {
        name: [side, flow, t, s, flow * s / 1e3, flow * enthalpy(t, s)]
        for name, (side, flow, t, s) in streams.items()
    }
    if "lost_heat" in values:
        vented, lost = values["vent_flow"], values["lost_heat"]
        rows["vents_and_shells"] = ["out", vented, math.nan, 0.0, 0.0, lost]
    table = pd.DataFrame(rows.values(), pd.Index(rows, name="stream"), ["side", *KINDS])
    table.loc["steam", "heat_flow"] += values["heater_duty"]
    signs = table["side"].map({"in": 1.0, "out": -1.0, "within": 0.0})
    flow, salt, heat = (signs @ table[name] for name in ("flow", "salt_flow", "heat_flow"))
    table.loc["closure"] = ["in - out", flow, math.nan, math.nan, salt, heat]
    return table


def _of_heater(values: Mapping[str, float]) -> dict[str, _Stream]:
    flow, inlet, salinity = (values[name] for name in q.HEATER_INLET)
    return {
        "heater_inlet": ("in", flow, inlet, salinity),
        "top_brine": ("out", flow, values["top_brine_temperature"], salinity),
    }


def _of_plant(
    plant: Plant, values: Mapping[str, float], temperature: float, salinity: float
) -> dict[str, _Stream]:
    """List a whole plant's streams. `temperature` and `salinity` are the circulating brine's."""
    sea, flow = values["seawater_salinity"], values["circulation_flow"]
    warm = values["reject_temperature"], sea
    pool = values["bottom_brine_temperature"], values["blowdown_salinity"]
    streams = {"seawater": ("in", values["seawater_flow"], values["seawater_temperature"], sea)}
    if plant.get("rejection.stages"):
        streams |= {
            "cooling": ("within", values["cooling_flow"], values["tube_inlet_temperature"], sea),
            "reject": ("out", values["reject_flow"], *warm),
            "tempering": ("within", values["tempering_flow"], *warm),
            "makeup": ("within", values["makeup_flow"], *warm),
        }
    return streams | {
        "recycle": ("within", values["recycle_flow"], *pool),
        "circulation": ("within", flow, temperature, salinity),
        "heater_inlet": ("within", flow, values["stages.1.tube_temperature"], salinity),
        "top_brine": ("within", flow, values["top_brine_temperature"], salinity),
        "distillate": ("out", values["distillate_flow"], values["distillate_temperature"], 0.0),
        "blowdown": ("out", values["blowdown_flow"], *pool),
    }


def kind_of(stream: str, column: str) -> u.Kind:
    """Give the kind of quantity in one cell of the table, which decides its display unit."""
    kind = KINDS[column]
    return kind.of(LIQUIDS.get(stream, "")) if column in ("flow", "salinity") else kind
