"""Checks that take a study's answer and apply it, as a user would."""

import math
import warnings

import pyomo.environ as pyo
import pytest

import msf_pyomo as msf
from msf_pyomo.plant.schema import field_of
from msf_pyomo.properties.base import saturation_temperature

DRIVEN = ("top_brine_temperature", "recycle_flow", "seawater_flow", "reject_flow", "tempering_flow")
SEA = ("seawater_temperature", "seawater_salinity")
_HAZARDS = {"gate_submergence": "Blow-through", "freeboard": "Carry-over", "gate_head": "back up"}


def scaled_fouling(fs):
    """An extension: the heater's fouling is 0.16 times an input."""
    fs.scaling = pyo.Var(initialize=1.0)
    fs.scaling.fix()
    fs.heater.fouling.unfix()
    fs.law = pyo.Constraint(fs.time, rule=lambda b, t: b.heater.fouling[t] == 0.16 * b.scaling)
    return {"scaling": fs.scaling}


def reloaded(plant, folder):
    """Saved and loaded. A file holds no code, so an extension is put back."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        plant.save(folder / "answer.toml")
    again = msf.load(folder / "answer.toml")
    return again.extend(scaled_fouling) if "extended" in repr(plant) else again


def assert_same(state, figures):
    names = [name for name in state.summary.index if name in figures]
    assert len(names) > 3
    expected = {name: figures[name] for name in names}
    assert dict(state.summary[names]) == pytest.approx(expected, rel=2e-6, abs=1e-5)


def limits_of(plant, call):
    """Every limit that a user would count on, worked out apart from the package."""
    limits = {name: [0.0, math.inf] for name in _HAZARDS}
    for key, value in plant.items():
        if key.startswith("limits."):
            _, name, side = key.split(".")
            limits.setdefault(name, [-math.inf, math.inf])[side == "max"] = value
    for name, sides in call.items():
        for side, value in enumerate(sides):
            if value is not None:
                limits.setdefault(name, [-math.inf, math.inf])[side] = value
    limits.setdefault("heater_tube_velocity", limits["tube_velocity"])
    caps = {"steam_temperature": saturation_temperature(plant["operation.steam_supply_pressure"])}
    caps |= {key.split(".")[0]: 1.0 for key in plant if key.endswith("valve.capacity")}
    return [*limits.items(), *((name, (-math.inf, cap)) for name, cap in caps.items())]


def assert_breaches_are_told(state, call, told):
    """`state` is the answer applied, and `told` are the warnings that came with the answer."""
    for name, (low, high) in limits_of(state.plant, call):
        found = state[name] if name not in state.plant else state.plant[name]
        least, most = (found.min(), found.max()) if hasattr(found, "dropna") else (found, found)
        if least < low - 1e-4 * max(abs(low), 1) or most > high + 1e-4 * max(abs(high), 1):
            words = name, _HAZARDS.get(name, name)
            assert any(word in text for text in told for word in words), (name, least, most, told)


def assert_state_holds(result, call, folder):
    """A steady state or an optimum."""
    again = msf.solve(reloaded(result.plant, folder), **result.inputs)
    assert_same(again, result.summary)
    assert_breaches_are_told(again, call, result.warnings)
    if len(result.sizes):
        assert_same(msf.solve(result.plant), result.summary)


def assert_prices_hold(best, optimise, held, limits):
    """`optimise(held, limits)` is the call that gave `best`. A limit by stage is left out."""

    def slope(moved, value):
        step = 2e-5 * max(abs(value), 1.0)
        return (moved(value + step)[best.objective] - best[best.objective]) / step

    def assert_agrees(price, found, value):
        size = abs(best[best.objective]) / max(abs(value), 1.0)
        assert price == pytest.approx(found, rel=0.02, abs=2e-4 * size)

    for name in {*held, *SEA} & best.held_prices.keys():
        found = slope(lambda v, name=name: optimise(held | {name: v}, limits), best[name])
        assert_agrees(best.held_prices[name], found, best[name])
    for limit in best.active_limits:
        if limit.stage is None and limit.name in ("top_brine_temperature", "makeup_flow"):
            found = slope(
                lambda v, name=limit.name: optimise(held, limits | {name: (None, v)}), limit.limit
            )
            assert_agrees(limit.shadow_price, found, limit.limit)


def assert_fit_holds(fit, readings, folder):
    """The calibrated plant, at each row's reconciled inputs, leaves the residuals reported."""
    plant, reconciled = reloaded(fit.plant, folder), readings - fit.residuals
    for _, row in reconciled.dropna().iterrows():
        state = msf.solve(plant, **row[row.index.intersection([*DRIVEN, *SEA])])
        modelled = [state[name] for name in row.index]
        assert ((row - modelled).abs() < 0.02 * fit.sensors["error"]).all(), row - modelled
    used = fit.residuals.drop(index=list(fit.left_out), columns=fit.suspect_sensors)
    squares = ((used / fit.sensors["error"]) ** 2).sum().sum()
    most_freedom = used.count().sum() - 5 * len(used)  # each row has five inputs to find
    assert squares / most_freedom <= 1.05 * fit.reduced_chi_square + 1e-3


def moved(plant, key, present):
    """Another value of a key, a little way off and within its range."""
    if not present:
        return 0.1 * field_of(key).quantity.high
    return present * (0.96 if 1.04 * present > field_of(key).quantity.high else 1.04)
