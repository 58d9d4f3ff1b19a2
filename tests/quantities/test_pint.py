"""Pint quantities, of a user's own registry, as arguments."""

import numpy as np
import pint
import pytest

import msf_pyomo as msf
from msf_pyomo.quantities import units as u

Q = pint.UnitRegistry().Quantity


@pytest.mark.parametrize(
    ("value", "kind", "bare"),
    [
        (Q(30, "degC"), u.TEMPERATURE, 30),
        (Q(212, "degF"), u.TEMPERATURE, 100),
        (Q(300, "K"), u.TEMPERATURE, 26.85),
        (Q(9, "delta_degF"), u.TEMPERATURE_DIFFERENCE, 5),
        (Q(2, "degC"), u.TEMPERATURE_DIFFERENCE, 2),
        (Q(3600, "t/h"), u.FLOW, 1000),
        (Q(1, "ton/s"), u.FLOW, 907.18474),  # Pint's ton is short, and its user means that one
        (Q(4.5, "percent"), u.SALINITY, 45),
        (Q(0.5, "percent"), u.RATIO, 0.005),
        (Q(1.2, "bar"), u.PRESSURE, 120),
        (Q(1e-4, "m**2*K/W"), u.FOULING, 0.1),
        (Q(6, "1/t"), u.MASS_PRICE, 0.006),
    ],
)
def test_a_quantity_means_what_its_registry_says(value, kind, bare):
    assert u.to_number(value, kind, "x") == pytest.approx(bare, rel=1e-12)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (Q(3, "kg"), "not a temperature"),
        (Q(3, "delta_degC"), "is a temperature difference"),
        (Q(3, "A"), "not made of mass"),
        (Q([30, 31], "degC"), "is an array"),
    ],
)
def test_a_wrong_one_is_refused(value, message):
    with pytest.raises(msf.InputError, match=message):
        u.to_number(value, u.TEMPERATURE, "x")


@pytest.mark.slow
def test_studies_take_them_wherever_they_take_text(gulf):
    typed = msf.optimize(
        gulf.replace({"heater.tube_length": "40 ft"}),
        distillate_flow="2100 m3/h",
        limits={"top_brine_temperature": (None, "225 F")},
    )
    given = msf.optimize(
        gulf.replace({"heater.tube_length": Q(40, "ft")}),
        distillate_flow=Q(2100, "m**3/h"),
        limits={"top_brine_temperature": (None, Q(225, "degF"))},
    )
    assert given["steam_flow"] == pytest.approx(typed["steam_flow"], rel=1e-9)
    seas = Q(np.array([77.0, 86.0]), "degF")
    for over in ({"seawater_temperature": seas}, [{"seawater_temperature": own} for own in seas]):
        assert list(msf.sweep(gulf, over)["seawater_temperature"]) == pytest.approx([25, 30])
    readings = {"seawater_temperature": seas, "steam_flow": [Q(360, "t/h"), Q(80, "kg/s")]}
    table = msf.read_table(readings, gulf)
    assert table.to_numpy(float).ravel().tolist() == pytest.approx([25, 100, 30, 80])
    step = msf.Step("top_brine_temperature", by=Q(-1, "K"), at=Q(0.5, "min"))
    assert msf.simulate(gulf, Q(1, "min"), step)._setpoints["top_brine_temperature"][-1] == 109
