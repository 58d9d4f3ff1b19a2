"""What a plant has follows from the declarations, and the compiler holds the model to them."""

from dataclasses import replace

import pytest

import msf_pyomo as msf
from msf_pyomo.compiled import compiler
from msf_pyomo.plant.features import available
from msf_pyomo.plant.schema import equipment
from msf_pyomo.quantities import units as u, vocabulary as q


def small(**keys):
    return msf.load("rosso16").replace({"recovery.stages": 2, "rejection.stages": 1} | keys)


def test_a_quantity_exists_where_its_scope_and_needs_are_met():
    plain = available(small())
    assert plain["vent_flow"] == plain["blow_through_flow"] == []
    assert plain["gate_height"] == ["stages.1.gate_height", "stages.2.gate_height"]
    assert available(small(**{"stages.2.vent_fraction": 0.01}))["vent_flow"] == ["vent_flow"]
    reduced = available(small(**{"design.formulation": "reduced"}))
    assert reduced["distillate_level"] == ["stages.3.distillate_level"]
    heater = available(msf.load("gambier-heater"))
    assert heater["brine_flow"] == ["brine_flow"] and heater["distillate_flow"] == []


def test_the_error_for_a_missing_quantity_says_what_it_needs():
    with pytest.raises(msf.InputError, match=r"no vent_flow .* needs vent_fraction or heat_loss"):
        msf.optimize(small(), limits={"vent_flow": (None, 1)})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "declared", "fault"),
    [
        ("foam_height", q.Quantity(u.LENGTH, "new"), "stages.1.foam_height is declared but not"),
        ("pressure", replace(q.STAGE["pressure"], needs=("foam",)), "pressure is built but not"),
    ],
)
def test_the_compiler_refuses_a_model_that_differs(monkeypatch, name, declared, fault):
    monkeypatch.setitem(q.STAGE, name, declared)
    monkeypatch.setattr(compiler, "_LATEST", {})
    with pytest.raises(RuntimeError, match=fault):
        compiler.compile_steady(small())


@pytest.mark.slow
def test_the_compiler_refuses_a_term_with_no_equation(monkeypatch):
    field = equipment.TERMS["heat_loss"]
    for table in (equipment.TERMS, equipment.STAGE_FIELDS):
        monkeypatch.setitem(table, "splash_fraction", field)
    with pytest.raises(RuntimeError, match="splash_fraction is given, but in no equation"):
        compiler.compile_steady(small(**{"stages.1.splash_fraction": 0.01}))
