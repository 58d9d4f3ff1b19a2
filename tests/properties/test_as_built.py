"""Films, losses and scale, against other libraries and printed figures."""

import math

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from fluids import friction_factor
from ht import turbulent_Gnielinski

import msf_pyomo as msf
from msf_pyomo.properties import Sharqawy, base, correlations


def tubes(**keys):
    return {
        f"{part}.{name}": v
        for part in ("heater", "recovery", "rejection")
        for name, v in keys.items()
    }


@pytest.fixture(scope="module")
def clean(rosso):
    keys = {"design.heat_transfer": "films", "properties.set": "sharqawy"}
    return rosso.replace(keys | tubes(fouling=0, tube_material="90/10 Cu-Ni"))


@pytest.mark.parametrize(
    ("metal", "wall"), [("CuNi 90/10", 45), ("Titanium", 21), ("Al brass", 100)]
)
@pytest.mark.parametrize(("stage", "rows", "gas"), [(1, 30, 1), (7, 60, 0.85), (12, 30, 1)])
def test_films_agree_with_ht_and_coolprop(clean, metal, wall, stage, rows, gas):
    state = msf.solve(clean, **tubes(tube_material=metal, tube_rows=rows, gas_factor=gas))
    own, inlet = state.stages.loc[stage], state["tube_temperature"][stage + 1]
    salinity = own["brine_salinity"] * own["brine_flow"] / state["circulation_flow"]
    mean, fluid = (inlet + own["tube_temperature"]) / 2 + 273.15, f"INCOMP::MITSW[{salinity / 1e3}]"
    rho, mu, k, cp = (PropsSI(what, "T", mean, "P", 5e5, fluid) for what in "DVLC")
    reynolds = rho * own["tube_velocity"] * 0.022 / mu
    inside = turbulent_Gnielinski(reynolds, cp * mu / k, friction_factor(reynolds)) * k / 0.022
    flux = state["circulation_flow"] * cp * (own["tube_temperature"] - inlet) / 3995

    def water(what, quality=0):
        return PropsSI(what, "T", own["distillate_temperature"] + 273.15, "Q", quality, "Water")

    group = water("D") * (water("D") - water("D", 1)) * 9.81 * (water("H", 1) - water("H"))
    group *= water("L") ** 3 / (water("V") * 0.0244)
    outside = 1e4
    for _ in range(30):
        outside = 0.725 * (group * outside / flux) ** 0.25 * rows ** (-1 / 6) * gas
    resistance = 24.4 / 22 / inside + 0.0244 * math.log(24.4 / 22) / (2 * wall) + 1 / outside
    assert own["heat_transfer_coefficient"] == pytest.approx(1e-3 / resistance, rel=0.02)


def test_a_thicker_wall_passes_less_heat(clean):
    def coefficient(wall):
        """At the same bore, count and velocity."""
        outer = 22 + 2 * wall
        keys = {"tube_outer_diameter": f"{outer} mm", "tube_wall": f"{wall} mm", "tube_count": 4272}
        state = msf.solve(clean, **{f"recovery.{name}": value for name, value in keys.items()})
        return state["heat_transfer_coefficient"][1] * outer

    assert coefficient(0.7) > coefficient(1.2) > coefficient(2)


@pytest.mark.parametrize(("t", "allowance"), [(107.08, 0.279), (40, 1.190)])
def test_liors_allowance(t, allowance):
    assert correlations.lior_allowance(t, 2.917, 0.3, 180, 3) == pytest.approx(allowance, abs=1e-3)


def test_liors_allowance_is_defined_for_any_drop_and_depth():
    drops, depths = np.meshgrid(np.linspace(-30, 30, 61), [0, 0.5, 8])
    allowance = correlations.lior_allowance(40, drops, depths, 300, 4)
    assert (allowance > 0).all() and allowance.max() <= 10 + 1e-9


@pytest.mark.parametrize(
    ("salinity", "t", "index"),  # PHREEQC's Pitzer database, through phreeqpython 1.6.2
    [
        (30, 40, -0.887),
        (30, 160, 0.313),
        (50, 100, -0.003),
        (70, 115, 0.293),
        (120, 40, -0.044),
        (120, 160, 0.827),
    ],
)
def test_the_scale_index(salinity, t, index):
    assert correlations.scale_index(t, salinity) == pytest.approx(index, abs=0.01)


def test_saturation_temperature_inverts_the_vapour_pressure():
    t = np.linspace(1, 250, 40)
    assert base.saturation_temperature(base.vapor_pressure(t)) == pytest.approx(t, abs=1e-9)


def test_the_new_quantities_mean_what_they_say(gulf):
    state = msf.solve(gulf)
    own, t = state.stages.loc[5], state["steam_temperature"] + 273.15
    assert state["steam_pressure"] == pytest.approx(
        PropsSI("P", "T", t, "Q", 0, "Water") / 1e3, 1e-3
    )
    assert state["standard_performance_ratio"] * state[
        "specific_heat_consumption"
    ] == pytest.approx(2326)
    assert state["concentration_ratio"] == pytest.approx(state["blowdown_salinity"] / 45)
    assert state["scale_index"] == pytest.approx(
        correlations.scale_index(110, state["blowdown_salinity"])
    )
    assert state["vent_flow"] == pytest.approx(0.005 * state["vapor_flow"].sum())
    assert own["shell_load"] == pytest.approx(state["brine_flow"][4] / 19)
    vapor = PropsSI("D", "P", 1e3 * own["pressure"], "Q", 1, "Water")
    assert own["release_velocity"] == pytest.approx(own["vapor_flow"] / vapor / 80, rel=2e-3)
    drop = state["brine_temperature"][4] - own["brine_temperature"]
    lior = correlations.lior_allowance(
        own["brine_temperature"], drop, 0.5, own["shell_load"], 80 / 19
    )
    assert own["non_equilibrium_allowance"] == pytest.approx(lior)
    elevation = Sharqawy().boiling_point_elevation(own["brine_temperature"], own["brine_salinity"])
    losses = elevation + own["non_equilibrium_allowance"] + own["demister_loss"]
    assert own["brine_temperature"] - own["distillate_temperature"] == pytest.approx(losses)


@pytest.mark.parametrize(
    ("name", "neutral", "more"),
    [
        ("non_equilibrium_factor", 1, 2),
        ("demister_factor", 1, 2),
        ("vent_fraction", 0, 0.01),
        ("heat_loss", 0, 0.01),
    ],
)
@pytest.mark.slow
def test_each_loss_costs_ratio_and_its_default_nothing(rosso, name, neutral, more):
    plain, same, worse = (
        msf.solve(rosso, **keys)["performance_ratio"]
        for keys in ({}, {f"recovery.{name}": neutral}, {f"recovery.{name}": more})
    )
    assert same == pytest.approx(plain, rel=1e-9) and worse < 0.999 * plain
