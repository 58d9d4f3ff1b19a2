import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

from msf_pyomo import InputError
from msf_pyomo.quantities import units as u


@pytest.mark.parametrize(
    ("text", "kind", "expected"),
    [
        ("2.453 ton/min", u.FLOW, 2453 / 60),
        ("1 T/H", u.FLOW, 1000 / 3600),
        ("14800 tn/h", u.FLOW, 14800 / 3.6),
        ("11.3e6 kg/h", u.FLOW, 11.3e6 / 3600),
        ("11 300 tonnes per hour", u.FLOW, 11300 / 3.6),
        ("11,300.5 t/h", u.FLOW, 11300.5 / 3.6),
        ("2,5 t/h", u.FLOW, 2.5 / 3.6),
        ("7200 kg h-1", u.FLOW, 2),
        ("35 C", u.TEMPERATURE, 35),
        ("35°C", u.TEMPERATURE, 35),
        ("35 ℃", u.TEMPERATURE, 35),
        ("35 deg C", u.TEMPERATURE, 35),
        ("95 °F", u.TEMPERATURE, 35),
        ("308.15 K", u.TEMPERATURE, 35),
        ("9 degF", u.TEMPERATURE_DIFFERENCE, 5),
        ("5.7 wt%", u.SALINITY, 57),
        ("51500 ppm", u.SALINITY, 51.5),
        ("0.057 kg/kg", u.SALINITY, 57),
        ("0,457 m", u.LENGTH, 0.457),
        ("1 in", u.LENGTH, 0.0254),
        ("3995 m²", u.AREA, 3995),
        ("2 h", u.TIME, 7200),
        ("2 bar", u.PRESSURE, 200),
        ("90 MW", u.POWER, 90e3),
        ("2500 W/m2K", u.HEAT_TRANSFER, 2.5),
        ("35 kcal/(min m2 K)", u.HEAT_TRANSFER, 35 * 4.1868 / 60),
        ("1.4e-4 h m2 K/kcal", u.FOULING, 1.4e-4 * 3600 / 4.1868),
        ("6 $/t", u.MASS_PRICE, 0.006),
        ("6 EUR/t", u.MASS_PRICE, 0.006),
        (np.float32(25), u.TEMPERATURE, 25),
        (np.array(25.0), u.TEMPERATURE, 25),
        (np.timedelta64(2, "m"), u.TIME, 120),
        (pd.Timedelta("2 h"), u.TIME, 7200),
        ("42", u.FLOW, 42),
    ],
)
def test_units_are_read_as_meant(text, kind, expected):
    assert u.to_number(text, kind, "x") == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("value", "kind", "cause"),
    [
        ("2,453 t/min", u.FLOW, "decimal comma or a thousands separator"),
        ("12.2 kg", u.LENGTH, "is not a length. Give it in a unit such as m."),
        ("45 g/L", u.SALINITY, "depends on the density"),
        ("900 m3/h", u.FLOW, "depends on the density"),
        ("2 barq", u.PRESSURE, "unknown unit 'barq'"),
        ("warm", u.TEMPERATURE, "does not start with a number"),
        ("nan t/h", u.FLOW, "not a finite number"),
        (math.inf, u.FLOW, "not a finite number"),
        (10**400, u.FLOW, "not a finite number"),
        (True, u.FLOW, "neither a number nor"),
        ([1], u.FLOW, "neither a number nor"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_is_ambiguous_or_wrong_is_refused_with_its_cause(value, kind, cause):
    with pytest.raises(InputError, match=r"^here = ") as refused:
        u.to_number(value, kind, "here")
    assert cause in str(refused.value)


@given(st.text("0123456789.,e-+ /()^*%°tkghmCF", max_size=12))
def test_any_text_gives_a_finite_number_or_an_input_error(text):
    try:
        number = u.to_number(text, u.FLOW, "x")
    except InputError as error:
        assert str(error).startswith("x = ")
    else:
        assert math.isfinite(number)
