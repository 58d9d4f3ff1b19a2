import numpy as np
import pyomo.environ as pyo
import pytest
from CoolProp.CoolProp import PropsSI

from msf_pyomo.properties import Constant, Helal, Sharqawy, algebra, correlations, steam
from msf_pyomo.properties.base import vapor_pressure

SETS = [Sharqawy(), Helal(), Constant(4.1, 1030, 1.2)]
T, S = (grid.ravel() for grid in np.meshgrid(np.linspace(10, 115, 8), np.linspace(0, 120, 7)))
each_set = pytest.mark.parametrize("properties", SETS, ids=lambda own: own.name)


def seawater(output):
    return np.array(
        [
            PropsSI(output, "T", t + 273.15, "P", 5e5, f"INCOMP::MITSW[{s / 1e3}]")
            for t, s in zip(T, S, strict=True)
        ]
    )


def saturated(output, t, quality):
    return PropsSI(output, "T", t + 273.15, "Q", quality, "IF97::Water")


def test_sharqawy_agrees_with_coolprop():
    own = Sharqawy()
    assert own.density(T, S) == pytest.approx(seawater("D"), rel=1e-3)
    assert 1e3 * own.heat_capacity(T, S) == pytest.approx(seawater("C"), rel=1e-3)
    assert 1e3 * own.latent_heat(T) == pytest.approx(
        saturated("H", T, 1) - saturated("H", T, 0), rel=1e-3
    )


def test_helal_read_in_its_own_units_is_near_coolprop():
    own = Helal()
    assert 1e3 * own.heat_capacity(T, S) == pytest.approx(seawater("C"), rel=0.035)
    assert 1e3 * own.vapor_enthalpy(T) == pytest.approx(saturated("H", T, 1), rel=2e-3)


@pytest.mark.parametrize(("properties", "within"), [(Sharqawy(), 0.02), (Helal(), 0.04)])
def test_boiling_point_elevation_agrees_with_iapws_08(properties, within):
    found = properties.boiling_point_elevation(
        np.array([40, 40, 80, 80]), np.array([45, 70, 45, 70])
    )
    assert found == pytest.approx([0.463, 0.762, 0.611, 1.005], abs=within)


@each_set
def test_enthalpy_is_consistent_with_its_derivatives(properties):
    h, d = properties.enthalpy, 1e-3
    assert (h(T + d, S) - h(T - d, S)) / (2 * d) == pytest.approx(properties.heat_capacity(T, S))
    assert (h(T, S + d) - h(T, S - d)) / (2 * d) == pytest.approx(properties.enthalpy_slope(T, S))
    assert h(0.0, 50.0) == 0


@each_set
@pytest.mark.parametrize(
    "name", ["density", "heat_capacity", "enthalpy", "boiling_point_elevation"]
)
def test_floats_arrays_and_pyomo_agree(properties, name):
    model = pyo.ConcreteModel()
    model.t, model.s = pyo.Var(initialize=70), pyo.Var(initialize=55)
    function = getattr(properties, name)
    assert pyo.value(function(model.t, model.s)) == pytest.approx(function(70.0, 55.0), rel=1e-14)
    assert function(np.array([70.0, 20]), np.array([55.0, 5]))[0] == pytest.approx(
        function(70.0, 55.0)
    )


def test_steam_and_its_condensate_are_within_a_thousandth_of_if97():
    boiling = np.linspace(*steam.SATURATION_RANGE, 23)
    pressure = vapor_pressure(boiling)
    assert 1e3 * pressure == pytest.approx(saturated("P", boiling, 1), rel=1e-3)
    assert 1e3 * steam.saturated_enthalpy(boiling) == pytest.approx(
        saturated("H", boiling, 1), rel=1e-3
    )
    assert 1e3 * Sharqawy().enthalpy(boiling, 0) == pytest.approx(
        saturated("H", boiling, 0), rel=1e-3
    )
    assert Sharqawy().density(boiling, 0) == pytest.approx(saturated("D", boiling, 0), rel=1e-3)
    for share in (0.001, 0.03, 0.2, 0.6, 1):
        t = boiling + share * (steam.HOTTEST - boiling)
        state = "T", t + 273.15, "P", 1e3 * pressure, "IF97::Water"
        assert 1e3 * steam.enthalpy(t, pressure) == pytest.approx(PropsSI("H", *state), rel=1e-3)
        assert 1 / steam.volume(t, pressure) == pytest.approx(PropsSI("D", *state), rel=1e-3)


def test_heat_transfer_of_a_first_stage():
    """About 2250 kcal/(h m² K) at rosso16's conditions, by our own prototype (not kept)."""
    resistance = correlations.clean_resistance(85, 81, 2.0, 0.022) + 1.4e-4 * 3600 / 4.1868
    assert 3600 / 4.1868 / resistance == pytest.approx(2250, rel=0.02)


def test_a_ramp_is_exact_outside_its_corner_and_smooth_within():
    x = np.linspace(-3, 3, 6001)
    y = algebra.ramp(x, 1.0)
    assert np.array_equal(y[np.abs(x) >= 1], np.maximum(x, 0)[np.abs(x) >= 1])
    assert np.abs(np.diff(y, 3)).max() < 2e-9
