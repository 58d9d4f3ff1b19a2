"""What a user may do with the Pyomo model of a plant."""

import pyomo.environ as pyo
import pytest
from idaes.core import scaling
from idaes.core.util import scaling as old_scaling

import msf_pyomo as msf
from msf_pyomo.solver.pyomo_model import PyomoProgram


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "least"), [("tempering_flow", 0), ("last_brine_level", 0.02), ("seawater_salinity", 0)]
)
def test_a_freed_input_stays_physical(rosso, solver, name, least):
    model = msf.flowsheet(rosso)
    freed = model.fs.component(name)[0]
    freed.unfix()
    model.best = pyo.Objective(expr=model.fs.performance_ratio[0], sense=pyo.maximize)
    pyo.assert_optimal_termination(solver.solve(model))
    assert least <= freed.value <= least + 1e-3
    assert model.best() == pytest.approx(msf.solve(rosso, **{name: least})["performance_ratio"])


def test_a_horizons_inputs_are_bounded_too(rosso):
    control = msf.flowsheet(rosso, duration=20).fs.control
    assert control.tempering_flow[20].bounds == (0, None)
    assert control.last_brine_level[20].lb == 0.02


@pytest.mark.slow
def test_a_redundant_equality_leaves_the_optimum_as_it_is(rosso, solver):
    model = msf.flowsheet(rosso)
    fs = model.fs
    fs.recycle_flow.unfix()
    fs.slowest = pyo.Constraint(expr=fs.stage[13].tube_velocity[0] >= 1.5)
    fs.again = pyo.Constraint(expr=fs.makeup_flow[0] == 5680 / 3.6)
    fs.best = pyo.Objective(expr=fs.performance_ratio[0], sense=pyo.maximize)
    pyo.assert_optimal_termination(solver.solve(model))
    assert fs.best() == pytest.approx(7.3315, abs=1e-4)
    assert msf.solve(rosso, recycle_flow=fs.recycle_flow[0].value).warnings == []


@pytest.mark.parametrize("tools", [scaling, old_scaling])
@pytest.mark.slow
def test_idaes_reads_and_overwrites_a_scaling_factor(rosso, tools):
    model = msf.flowsheet(rosso)
    flow = model.fs.stage[3].brine_flow[0]
    assert tools.get_scaling_factor(flow) == pytest.approx(1 / flow.value)
    assert model.scaling_factor[flow] == tools.get_scaling_factor(flow)
    tools.set_scaling_factor(flow, 0.125, overwrite=True)
    problem = PyomoProgram(model)
    scales = zip(problem.variables, problem.program.scale, strict=True)
    assert [scale for variable, scale in scales if variable is flow] == [8]
