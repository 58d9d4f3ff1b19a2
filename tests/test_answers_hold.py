"""An answer holds when it is applied: over random plants, keys, holds, limits and extensions."""

import math

import applied
import numpy as np
import pandas as pd
import pytest
from applied import DRIVEN, SEA

import msf_pyomo as msf
from msf_pyomo.plant import resolved
from msf_pyomo.plant.schema import FIELDS

pytestmark = pytest.mark.slow
SENSORS = [*DRIVEN[:4], "seawater_temperature", "steam_flow", "steam_temperature"]
SENSORS += ["bottom_brine_temperature", "reject_temperature", "distillate_flow"]
OPEN = {"tube_velocity": (0, 9), "heater_tube_velocity": (0, 9)}
SECTIONS = ("recovery", "rejection")


def short(name, **keys):
    """A shipped plant cut down to four stages, which compile in a moment."""
    cut = {"recovery.stages": 3, "rejection.stages": 1, "operation.top_brine_temperature": 64}
    cut |= {"heater.tube_count": 4000, "heater.tube_length": 26, "rejection.tube_length": 30}
    cut |= {"limits.top_brine_temperature.max": 70, "operation.steam_supply_pressure": 90}
    cut |= {"costs.turbine_efficiency": 0.8, "costs.pumping": "friction"}
    return msf.load(name).replace(cut | keys)


def random_case(seed):
    """A plant, what a call holds, and its limits."""
    random = np.random.default_rng(seed)
    plant = short(("gulf20", "bay20")[seed % 2], **{"steam_valve.capacity": 260})
    if seed % 4 > 1:
        plant = plant.extend(applied.scaled_fouling)
    usual = msf.solve(plant)
    held = {
        "seawater_temperature": random.uniform(28, 34),
        "recovery.fouling": random.uniform(0.08, 0.16),
        "heater.tube_count": int(random.uniform(3500, 4400)),
        "steam_supply_pressure": usual["steam_pressure"] * random.uniform(0.85, 1.0),
    }
    if seed % 4 > 1:
        held["scaling"] = random.uniform(0.7, 1.3)
    choices = {
        "steam_temperature": (None, random.uniform(100, 125)),
        "steam_valve": (None, math.inf),
        "brine_salinity": (None, random.uniform(75, 90)),
        "tube_velocity": (random.uniform(1.2, 1.5), None),
        "top_brine_temperature": (None, random.uniform(65, 68)),
    }
    names = ["steam_temperature", *random.choice(list(choices)[1:], 2, replace=False)]
    return plant, held, {str(name): choices[name] for name in names}, usual["distillate_flow"]


def at_setpoints(plant, row, held):
    """The steady state at a table's set-points."""
    return msf.solve(plant, **{n: row[n] for n in (*DRIVEN, *SEA) if n in row} | held)


@pytest.fixture(scope="module", params=range(4))
def case(request):
    return random_case(request.param)


def own_inputs(held):
    """Those that a result's plant does not keep, once it is saved and loaded."""
    return {name: held[name] for name in held if name in ("scaling", *SEA)}


def test_solve(case, tmp_path):
    plant, held, _, _ = case
    state = msf.solve(plant, **held)
    applied.assert_state_holds(state, {}, tmp_path)
    ratio = 1.02 * state["performance_ratio"]
    sized = msf.solve(plant, free=["recovery.tube_length"], performance_ratio=ratio, **held)
    applied.assert_state_holds(sized, {}, tmp_path)


@pytest.mark.parametrize("objective", ["distillate_flow", "performance_ratio", "operating_cost"])
def test_optimize(case, objective, tmp_path):
    plant, held, limits, water = case
    if objective == "performance_ratio":
        held = held | {"distillate_flow": 0.85 * water}
    if objective == "operating_cost":  # the production that it keeps needs the file's own steam
        held = held | {"steam_supply_pressure": 90}

    def optimise(holds, ranges):
        return msf.optimize(plant, objective, limits=ranges, **holds)

    best = optimise(held, limits)
    applied.assert_state_holds(best, limits, tmp_path)
    applied.assert_prices_hold(best, optimise, held, limits)


@pytest.mark.parametrize("objective", [None, "distillate_flow"])
def test_sweep(case, objective):
    plant, held, limits, _ = case
    others = {name: value for name, value in held.items() if name != "steam_supply_pressure"}
    supplies = {"steam_supply_pressure": [held["steam_supply_pressure"], 90]}
    for _, row in msf.sweep(plant, supplies, objective, limits=limits, **others).iterrows():
        state = at_setpoints(plant, row, others | dict(row[list(supplies)]))
        applied.assert_same(state, row)
        applied.assert_breaches_are_told(state, limits, [row["warnings"]])


def test_dispatch(case, tmp_path):
    plant, held, limits, water = case
    day = pd.DataFrame({"time [h]": [0, 4], "distillate_demand": [0.8 * water, 0.85 * water]})
    plan = msf.dispatch({"unit": plant}, day, limits=limits, **held)
    for _, row in plan.table.iterrows():
        applied.assert_same(at_setpoints(plan.plants["unit"], row, {}), row)
        state = at_setpoints(applied.reloaded(plan.plants["unit"], tmp_path), row, own_inputs(held))
        applied.assert_same(state, row)
        applied.assert_breaches_are_told(state, limits, plan.warnings)


def test_setpoints(case, tmp_path):
    plant, held, limits, water = case
    now = msf.solve(plant, distillate_flow=0.85 * water, **held)
    reading = now.summary[[*DRIVEN, "seawater_temperature"]]
    advice = msf.setpoints(plant, reading, "distillate_flow", limits=limits, **held)
    state = at_setpoints(
        applied.reloaded(advice.plant, tmp_path), advice.setpoints, own_inputs(held)
    )
    applied.assert_same(state, advice.predicted["new"])
    applied.assert_breaches_are_told(state, limits, advice.warnings)


def test_envelope(case, tmp_path):
    plant, held, limits, water = case
    found = msf.envelope(plant, limits=limits, points=5, distillate_flow=0.85 * water, **held)
    for state in filter(None, (found.present, found.best)):
        applied.assert_state_holds(state, limits, tmp_path)


def test_flexibility(case):
    study = msf.flexibility(case[0], {"recovery.tube_length": (None, 1)}, samples=2, limits=OPEN)
    for _, row in study.samples.iterrows():
        applied.assert_same(msf.solve(case[0], **row[["recovery.tube_length"]]), row)


def test_linearize(case):
    plant, held, _, _ = case
    gains = msf.linearize(plant, ["seawater_temperature"], ["steam_flow"], **held).gains
    sea = held["seawater_temperature"]
    steam = [msf.solve(plant, **held | {SEA[0]: t})["steam_flow"] for t in (sea - 0.01, sea + 0.01)]
    assert gains.iloc[0, 0] == pytest.approx(np.diff(steam)[0] / 0.02, rel=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_a_fit_to_readings_that_no_plant_gives(seed, tmp_path):
    """Some stop at a bound, and some leave a parameter undetermined."""
    random, plant = np.random.default_rng(seed), short("gulf20")
    truth = plant.replace({f"{section}.fouling": 0.0 for section in SECTIONS})
    readings = pd.DataFrame([msf.solve(truth).summary[SENSORS]]).reset_index(drop=True)
    readings["steam_flow"] *= random.uniform(0.9, 0.95)
    readings["distillate_flow"] *= random.uniform(1.0, 1.01)
    keys = ["recovery.fouling", "rejection.fouling", "heater.fouling", "heater.gas_factor"]
    fit = msf.calibrate(plant, readings, keys[: 2 + 2 * (seed % 2)])
    applied.assert_fit_holds(fit, readings, tmp_path)


def plants_with_every_key():
    """Between them, they use every number that the equations can take."""
    given = {"properties.set": "constant", "design.non_equilibrium": "helal"}
    given |= {"properties.heat_capacity": 4, "properties.density": 1030}
    given |= {"properties.boiling_point_elevation": 0.9, "properties.latent_heat": 2380}
    given |= {"properties.vapor_enthalpy": 2590, "properties.steam_latent_heat": 2280}
    given |= {"design.formulation": "reduced", "steam_valve.pressure_drop": 20}
    for part in ("heater", *SECTIONS):
        given |= {f"{part}.heat_transfer_coefficient": 3, f"{part}.heat_transfer_exponent": 0.3}
        given |= {f"{part}.reference_flow": 5000, f"{part}.tube_holdup": 40_000}
    for key in (key for key in FIELDS if key.endswith("_valve.capacity")):
        given[key] = 900 if key.startswith("steam") else 20_000
        given[key.replace("capacity", "characteristic")] = "equal_percentage"
    given["operation.tempering_flow"] = 500
    two = {"rejection.stages": 2, "rejection.tube_length": 15}
    detailed = {"heater.model": "detailed", "heater.max_pressure": 150}
    return [short("gulf20", **two), short("gulf20", **given), short("gulf20", **detailed)]


TABLES = ("heater", *SECTIONS, "properties", "costs")
KEYS = [
    key
    for key, field in FIELDS.items()
    if field.quantity and (key.startswith(TABLES) or "_valve." in key) and key.count(".") == 1
]
KEYS += ["stages.2.fouling", "stages.1-2.tube_length", "stages.4.width"]
# A study holds these, and they are no parameters.
HELD = ("brine_level", "gate_height", "distillate_level")


@pytest.fixture(scope="module")
def plants():
    return plants_with_every_key()


def present_value(plant, key):
    if key in plant:
        return plant[key]
    if resolved.is_absent_term(plant, key):
        return FIELDS[key].default
    return resolved.parameters(plant)[resolved.parameters_of(plant, key)[0]]


@pytest.mark.parametrize("key", KEYS)
def test_every_key_takes_its_turn(plants, key, tmp_path, monkeypatch):
    """On the first plant that accepts it, a key is fitted and is sized."""
    monkeypatch.setenv("MSF_CACHE", "off")  # or these would push out the forms that tests share
    accepted = 0
    for plant in plants:
        try:
            value = applied.moved(plant, key, present_value(plant, key))
            truth = plant.replace({key: value})
            states = [msf.solve(truth, seawater_temperature=sea) for sea in (30, 33)]
            readings = pd.DataFrame([state.summary[SENSORS] for state in states], index=[0, 1])
            fit = msf.calibrate(plant, readings, [key])
        except msf.InputError as error:
            assert key.rpartition(".")[2] in str(error)  # a refusal names what it refuses
            continue
        applied.assert_fit_holds(fit, readings, tmp_path)
        limits = {key: (value, value), "tube_velocity": (1, 3)}
        best = msf.optimize(plant, "distillate_flow", free=[key], limits=limits)
        applied.assert_state_holds(best, limits, tmp_path)
        accepted += 1
        break
    assert accepted == (not key.endswith(HELD))
