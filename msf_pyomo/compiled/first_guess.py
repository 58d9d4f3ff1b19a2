"""A first guess from the plant's data: equal temperature drops, and round property values."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from msf_pyomo.plant import estimates, resolved
from msf_pyomo.plant.estimates import (
    DENSITY,
    HEAT_CAPACITY,
    LATENT_HEAT,
    STEAM_LATENT_HEAT,
    TEMPERATURE_LOSS,
)
from msf_pyomo.plant.plant import Plant
from msf_pyomo.properties.base import saturation_temperature, vapor_pressure
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.solver.functions import Array

_GRAVITY = 9.81
_HEAT = tuple(name for name in q.HEAT if name != "steam_pressure")
_CLEAN_COEFFICIENT = 3.5  # kW/(m² K)


def _effectiveness(tubes: Mapping[str, float], flow: float) -> float:
    """The effectiveness, 1 - exp(-NTU), of tubes that carry `flow` kg/s."""
    resistance = 1 / tubes.get("heat_transfer_coefficient", _CLEAN_COEFFICIENT) + tubes["fouling"]
    conductance = tubes["heat_transfer_factor"] * tubes["area"] / resistance
    return 1 - math.exp(-conductance / (flow * HEAT_CAPACITY))


@dataclass
class _LumpedPlant:
    """The plant as three lumps: heater, recovery section and rejection section."""

    plant: Plant
    held: Mapping[str, float]

    def __post_init__(self) -> None:
        held = self.held
        self.sea = held["seawater_temperature"]
        self.recycle = held.get("recycle_flow", held.get("circulation_flow", 0.0))
        self.tempering = held.get("tempering_flow", 0.0)
        self.has_rejection = bool(self.plant.get("rejection.stages"))
        self.makeup = 0.5 * held.get("seawater_flow", held.get("cooling_flow", self.recycle + 1))
        self.top, self.bottom = self.sea + 50, self.sea + 6
        self.distillate = self.duty = 0.0
        for _ in range(6):
            self._update_flows()
            self._meet_heat_specification()

    def _update_flows(self) -> None:
        held = self.held
        intake = held.get("seawater_flow", held.get("cooling_flow"))
        if "cooling_flow" in held and intake is not None:
            intake = max(intake - self.tempering, 0.1 * intake)
        if "makeup_flow" in held:
            self.makeup = held["makeup_flow"]
        elif "reject_flow" in held and intake is not None:
            self.makeup = max(intake - held["reject_flow"], 0.02 * intake)
        elif self.distillate:
            ratio = held.get("makeup_ratio", 1.0)
            if "blowdown_salinity" in held:
                ratio = 1 / (1 - held["seawater_salinity"] / held["blowdown_salinity"])
            self.makeup = ratio * self.distillate + held.get("blowdown_flow", 0.0)
        self.seawater = self.makeup if intake is None else intake
        if "tube_inlet_temperature" in held and self.duty:
            warming = (held["tube_inlet_temperature"] - self.sea) * HEAT_CAPACITY
            share = min(max(warming * self.seawater / self.duty, 0.0), 0.85)
            self.tempering = self.seawater * share / (1 - share)
            if "cooling_flow" in held:
                cooling = held["cooling_flow"]
                warming = max(warming, 0.0)
                self.tempering = cooling * warming / (warming + self.duty / cooling)
        mixed_in = self.makeup if resolved.setting(self.plant, "design.makeup") == "mixer" else 0.0
        if "recycle_flow" not in held:
            self.recycle = max(held["circulation_flow"] - mixed_in, 0.0)
        self.circulation = max(self.recycle + mixed_in, 1e-3)

    def _meet_heat_specification(self) -> None:
        """Find the top brine temperature that gives the held heat input, by interpolation."""
        name = next(name for name in _HEAT if name in self.held)
        low, high = (self._at(self.sea + rise)[name] for rise in (30.0, 60.0))
        rise = 30 + 30 * (self.held[name] - low) / (high - low)
        self._at(self.sea + min(max(rise, 6.0), 130.0))

    def _at(self, top: float) -> dict[str, float]:
        """Set the lumps for a top brine temperature, and return the heat specifications."""
        stages, flow = resolved.stages(self.plant), self.circulation
        count = len(stages)
        rise_per_drop = 1 / _effectiveness(stages[0], flow)
        if self.has_rejection:
            cooling = self.seawater + self.tempering
            last = 1 / (self.plant["rejection.stages"] * _effectiveness(stages[-1], cooling))
            lift, loss = flow * (last + self.tempering / self.seawater) / cooling, TEMPERATURE_LOSS
        else:
            lift, loss = flow / self.makeup, 0.0
        # bottom = sea + loss + lift * rise, where rise = TEMPERATURE_LOSS + drop * rise_per_drop
        span = top - self.sea - loss - lift * TEMPERATURE_LOSS
        drop = span / (count + lift * rise_per_drop)
        self.top, self.bottom = top, top - count * max(drop, 0.05)
        self.rise = TEMPERATURE_LOSS + drop * rise_per_drop
        self.duty = flow * HEAT_CAPACITY * self.rise
        self.distillate = 0.95 * flow * HEAT_CAPACITY * count * drop / LATENT_HEAT
        heater = resolved.heater(self.plant)
        self.steam_temperature = top + self.rise * (1 / _effectiveness(heater, flow) - 1)
        steam = self.duty / STEAM_LATENT_HEAT
        values = steam, self.steam_temperature, top, self.distillate, self.duty
        return dict(zip(_HEAT, values, strict=True))


def first_guess(plant: Plant, held: Mapping[str, float]) -> dict[str, float]:
    """Guess the flowsheet's variables, by path, for a steady state with these quantities held."""
    if "steam_pressure" in held:
        held = {**held, "steam_temperature": saturation_temperature(held["steam_pressure"])}
    guess = _heater_alone(plant, held) if q.is_heater_alone(plant) else _whole_plant(plant, held)
    if q.has_detailed_heater(plant):
        steam_flow = float(guess["heater.steam_flow"])
        condensing = float(guess["heater.steam_temperature"])
        heater, level = resolved.heater(plant), held.get("condensate_level", 0.5)
        shell = estimates.detailed_heater_variables(heater, steam_flow, condensing, level)
        guess |= {f"heater.{name}": value for name, value in shell.items()}
        guess["spray_splitter.returned_flow"] = 0.95 * steam_flow
    by_path: dict[str, float] = {}
    for name, value in guess.items():
        if isinstance(value, np.ndarray):  # `stage.<name>`, for each stage
            variable = name.removeprefix("stage.")
            by_path |= {f"fs.stage[{j}].{variable}": v for j, v in enumerate(value.tolist(), 1)}
        else:
            by_path[f"fs.{name}"] = value
    return by_path


def _heater_alone(plant: Plant, held: Mapping[str, float]) -> dict[str, float | Array]:
    flow, inlet, salinity = (held[name] for name in q.HEATER_INLET)
    share = _effectiveness(resolved.heater(plant), flow)
    rise = share * (held.get("steam_temperature", inlet) - inlet)
    rise += held.get("top_brine_temperature", inlet) - inlet
    duty = held.get("heater_duty", held.get("steam_flow", 0.0) * STEAM_LATENT_HEAT)
    rise += duty / (flow * HEAT_CAPACITY)
    return {
        "heater.tube_inlet_flow": flow,
        "heater.tube_inlet_temperature": inlet,
        "heater.tube_inlet_salinity": salinity,
        "heater.brine_salinity": salinity,
        "heater.tube_temperature": inlet + rise,
        "heater.duty": flow * HEAT_CAPACITY * rise,
        "heater.steam_flow": flow * HEAT_CAPACITY * rise / STEAM_LATENT_HEAT,
        "heater.steam_temperature": min(inlet + rise / share, 200.0),
    }


def _whole_plant(plant: Plant, held: Mapping[str, float]) -> dict[str, float | Array]:
    lumped = _LumpedPlant(plant, held)
    count, recovery = plant.stage_count, plant["recovery.stages"]
    flow, makeup = lumped.circulation, lumped.makeup
    made = min(max(lumped.distillate, 1e-3 * flow), 0.3 * flow)
    sea = held["seawater_salinity"]
    blowdown = max(makeup - made, 0.25 * makeup)
    last_salinity = sea * makeup / blowdown

    share = np.arange(1, count + 1) / count
    brine = lumped.top + (lumped.bottom - lumped.top) * share
    brine_flow = flow - made * share
    salinity = last_salinity * (flow - made) / brine_flow
    if resolved.setting(plant, "design.makeup") != "mixer":
        salinity[:] = last_salinity * flow / brine_flow
        salinity[-1] = last_salinity
    brine_flow[-1] = lumped.recycle + blowdown
    drop = brine[0] - brine[1]
    tubes = brine + drop - max(lumped.rise, TEMPERATURE_LOSS + drop)
    warming = lumped.duty / (HEAT_CAPACITY * (lumped.seawater + lumped.tempering))
    intake = lumped.sea + warming * lumped.tempering / lumped.seawater
    tubes[recovery:] = np.minimum(
        intake + warming * np.linspace(1, 0, count - recovery, endpoint=False),
        brine[recovery:] - TEMPERATURE_LOSS - 0.1,
    )
    level, gate = _levels_and_gates(plant, held, brine, brine_flow)
    stages = estimates.stage_variables(
        brine_temperature=brine,
        vapor_flow=np.full(count, made / count),
        distillate_flow=made * share,
        brine_level=level,
        distillate_level=_column(plant, "distillate_level"),
        pool_area=np.array(list(map(estimates.floor_area, resolved.stages(plant)))),
        tray_area=_column(plant, "tray_area"),
    )
    return {
        **{f"stage.{name}": values for name, values in stages.items()},
        "stage.brine_salinity": salinity,
        "stage.brine_flow": brine_flow,
        "stage.gate_height": gate,
        "stage.tube_temperature": tubes,
        "heater.tube_temperature": lumped.top,
        "heater.duty": max(lumped.duty, 1.0),
        "heater.brine_salinity": salinity[0],
        "heater.steam_flow": max(lumped.duty, 1.0) / STEAM_LATENT_HEAT,
        "heater.steam_temperature": lumped.steam_temperature,
        "intake.sea_flow": lumped.seawater,
        "intake.sea_temperature": lumped.sea,
        "intake.sea_salinity": sea,
        "intake.outlet_temperature": intake,
        "intake.outlet_salinity": sea,
        "seawater_splitter.makeup_flow": makeup,
        "seawater_splitter.reject_flow": lumped.seawater - makeup,
        "seawater_splitter.tempering_flow": lumped.tempering,
        "brine_splitter.recycle_flow": lumped.recycle,
        "brine_splitter.blowdown_flow": blowdown,
        "makeup_mixer.outlet_temperature": tubes[recovery - 1] - drop,
        "makeup_mixer.outlet_salinity": salinity[0] * brine_flow[0] / flow,
    }


def _column(plant: Plant, name: str, missing: float | Array = np.nan) -> Array:
    """One value from each stage, with `missing` where a stage has none."""
    given = np.array([stage.get(name, np.nan) for stage in resolved.stages(plant)])
    return np.where(np.isnan(given), missing, given)


def _levels_and_gates(
    plant: Plant, held: Mapping[str, float], temperature: Array, flow: Array
) -> tuple[Array, Array]:
    """Each stage's level and gate height. The one that is not held follows from an orifice law."""
    stages = range(1, plant.stage_count + 1)
    level, gate = (
        np.array([held.get(q.stage_name(j, name), np.nan) for j in stages])
        for name in ("brine_level", "gate_height")
    )
    level[-1] = held.get("last_brine_level", 0.5)
    pressure = 1e3 * vapor_pressure(temperature) / (DENSITY * _GRAVITY)
    head = -np.diff(pressure, append=pressure[-1])
    slot = flow / (_column(plant, "discharge_coefficient") * _column(plant, "width") * DENSITY)
    if resolved.setting(plant, "design.gate_law") == "ali":
        return np.where(np.isnan(level), (slot**2 / _GRAVITY) ** (1 / 3), level), gate
    drowning = _column(plant, "gate_drowning", 0.0)
    if drowning.any():  # each level then rests on the next, and errors pile up: take the design's
        design = _column(plant, "brine_level", level[-1])
        level = np.where(np.isnan(level) & (drowning > 0), design, level)
    sealed = (slot / gate) ** 2 / (2 * _GRAVITY) - head + 0.6 * gate
    open_channel = np.minimum(slot / np.sqrt(2 * _GRAVITY * (head + 0.4 * gate)), gate)
    level = np.where(np.isnan(level), np.clip(sealed, open_channel, 10.0), level)
    sized = np.minimum(
        slot / np.sqrt(2 * _GRAVITY * (head + 0.8 * (1 - drowning) * level)), 0.9 * level
    )
    return level, np.where(np.isnan(gate), sized, gate)
