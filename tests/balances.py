"""What crosses a plant's boundary and what it holds, reckoned apart from the model's equations."""

import math

import numpy as np

from msf_pyomo.plant import resolved
from msf_pyomo.properties import SETS, steam
from validation import idas


def _liquid(properties, mass, temperature, salinity=0.0):
    return np.array([mass, mass * salinity, mass * properties.enthalpy(temperature, salinity)])


def _properties(plant):
    return SETS[resolved.setting(plant, "properties.set")]()


def crossing(plant, v):
    """Mass, salt and energy entering, and leaving, from the quantities by name."""
    water = _properties(plant)
    if plant.stage_count:
        sea = v["seawater_salinity"]
        entering = _liquid(water, v["seawater_flow"], v["seawater_temperature"], sea)
        leaving = _liquid(water, v["reject_flow"], v["reject_temperature"], sea)
        leaving += _liquid(water, v["distillate_flow"], v["distillate_temperature"])
        leaving += _liquid(
            water, v["blowdown_flow"], v["bottom_brine_temperature"], v["blowdown_salinity"]
        )
        leaving += np.array([v.get("vent_flow", 0.0), 0, v.get("lost_heat", 0.0)])
        heat = v["steam_flow"] * water.latent_heat(v["steam_temperature"])
        return entering + np.array([0, 0, heat]), leaving
    supply, returned = v["fs.desuperheater.supply_flow"], v["condensate_flow"] - v["spray_flow"]
    entering = _liquid(water, v["brine_flow"], v["heater_inlet_temperature"], v["brine_salinity"])
    entering += supply * np.array([1, 0, steam.enthalpy(160, 200)])
    leaving = _liquid(
        water, v["fs.heater.brine_flow"], v["top_brine_temperature"], v["fs.heater.brine_salinity"]
    )
    return entering, leaving + _liquid(
        water, returned, v["condensate_temperature"], v["condensate_salinity"]
    )


def _tube_mass(tubes):
    count = tubes["area"] / (math.pi * tubes["tube_outer_diameter"] * tubes["tube_length"])
    return 1030 * count * math.pi / 4 * tubes["tube_inner_diameter"] ** 2 * tubes["tube_length"]


def holdup(plant, v):
    """Mass, salt and energy held, from the variables by path."""
    water = _properties(plant)

    def held(block, *names):
        return _liquid(water, *(v[f"fs.{block}.{name}"] for name in names))

    if not plant.stage_count:
        vapor = np.array([v["fs.heater.vapor_holdup"], 0, v["fs.heater.vapor_energy"]])
        sump = held("heater", "condensate_holdup", "condensate_temperature", "condensate_salinity")
        return vapor + sump + held("heater", "brine_holdup", "tube_temperature", "brine_salinity")
    total = np.zeros(3)
    bundles = {f"stage[{j}]": own for j, own in enumerate(resolved.stages(plant), 1)}
    for block in bundles:
        total += held(block, "brine_holdup", "brine_temperature", "brine_salinity")
        total += held(block, "distillate_holdup", "distillate_temperature")
    for block, tubes in (bundles | {"heater": resolved.heater(plant)}).items():
        # The tubes store heat but no salt, so theirs is reckoned at one salinity.
        salinity = plant["operation.seawater_salinity"]
        total[2] += _tube_mass(tubes) * water.enthalpy(v[f"fs.{block}.tube_temperature"], salinity)
    return total


def over_a_run(plant, duration, changes, step, loops=None):
    """March, and return the gain in holdup, the net inflow, and the variables at each boundary."""
    transient = idas.prepare(plant, duration, changes, step, loops)
    transient.march(True, lambda _: None)
    model, done = transient.model, transient.trajectory

    def named(x, p):
        return model.variables(x, p) | dict(
            zip(model.row, model.dae.outputs.values(x, p), strict=True)
        )

    net, ends = np.zeros(3), [named(transient.x, transient.p)]
    for length, xs, ps in zip(np.diff(done.times), done.x, done.p, strict=True):
        for weight, x, p in zip((0.75, 0.25), xs, ps, strict=True):  # Radau's quadrature
            values = named(x, p)
            net += weight * length * np.subtract(*crossing(plant, values))
        ends.append(values)
    return holdup(plant, ends[-1]) - holdup(plant, ends[0]), net, ends


def energy_in_passing(plant, ends):
    """What `holdup` misses of the energy gained, from the variables at each boundary.

    The tubes warm at the salinity that is passing through them, and each tray has a kilogram of
    wetted surface.
    """
    water, sea = _properties(plant), plant["operation.seawater_salinity"]
    stages = {f"stage[{j}]": own for j, own in enumerate(resolved.stages(plant), 1)}

    def course(block, name):
        return np.array([end[f"fs.{block}.{name}"] for end in ends])

    total = sum(
        np.diff(water.enthalpy(course(b, "distillate_temperature"), 0)).sum() for b in stages
    )
    for block, tubes in (stages | {"heater": resolved.heater(plant)}).items():
        t, s = course(block, "tube_temperature"), course(block, "tube_inlet_salinity")
        s = (s[1:] + s[:-1]) / 2
        gains = (
            water.enthalpy(t[1:], s) - water.enthalpy(t[:-1], s) - np.diff(water.enthalpy(t, sea))
        )
        total += _tube_mass(tubes) * gains.sum()
    return total
