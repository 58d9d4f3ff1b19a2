"""The discretisation, against IDAS, against pyomo.dae, and against the conservation laws."""

import balances
import numpy as np
import pyomo.environ as pyo
import pytest

import msf_pyomo as msf
from msf_pyomo.assembly import catalogue
from msf_pyomo.solver import checked, horizon
from msf_pyomo.solver.horizon import solve_horizon
from validation import idas


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("rosso16", msf.Step("steam_temperature", 99, 40.0)),
        ("ali22", msf.Step("recycle_flow", 3300, 40.0)),
    ],
)
def test_runs_agree_with_idas_and_converge(name, change):
    plant = msf.load(name)
    reference = idas.integrate(plant, 800, change)
    errors = [
        [idas.largest_error(run, reference, quantity) for quantity in ("temperature", "level")]
        for run in (msf.simulate(plant, 800, change, step=step) for step in (20, 10, 5))
    ]
    assert errors[0][0] < 0.1 and errors[0][1] < 0.003
    assert (np.array(errors[:-1]) > 4 * np.array(errors[1:])).all()


@pytest.mark.slow
@pytest.mark.parametrize(("name", "points"), [("rosso16", 2), ("ali22", 3)])
def test_the_compiled_route_equals_the_whole_pyomo_model(name, points):
    plant = msf.load(name)
    arguments = {
        "changes": [
            msf.Step("top_brine_temperature", by=2, at=10),
            msf.Ramp("stages.2.fouling", 0.3, duration=40),
        ],
        "loops": ["top_brine_temperature", "last_brine_level"],
        "points": points,
    }
    model = msf.flowsheet(plant, duration=60, step=20, **arguments)
    pyo.assert_optimal_termination(pyo.SolverFactory("msf_ipopt").solve(model))
    run = msf.simulate(plant, 60, step=20, **arguments)
    assert run["top_brine_temperature"][60] > run["top_brine_temperature"][0] + 0.5
    for quantity, component in catalogue.quantities(model.fs).items():
        expected = [pyo.value(component[time]) for time in run.table.index]
        assert list(run[quantity]) == pytest.approx(expected, rel=1e-7, abs=1e-6)


@pytest.mark.slow
def test_ipopt_converges_from_a_flat_guess(rosso):
    transient = idas.prepare(rosso, 600, [msf.Step("steam_temperature", 101, 40)])
    transient.march(True, lambda _: None)
    marched = np.array(transient.trajectory.x)
    transient.trajectory.x = list(np.broadcast_to(transient.x, marched.shape))
    solved, solution = solve_horizon(transient.model.dae, transient.trajectory, transient.scale)
    assert solution.converged and solution.iterations > 1
    assert np.abs((np.array(solved.x) - marched) / transient.scale).max() < 1e-7


@pytest.mark.slow
def test_mass_salt_and_energy_balance_with_their_holdups(rosso):
    changes = [
        msf.Step("steam_temperature", 103, 20),
        msf.Ramp("recycle_flow", by=-150, duration=100),
    ]
    imbalances = []
    for step in (20, 5):
        gained, net, _ = balances.over_a_run(rosso, 300, changes, step)
        imbalances.append(np.abs(gained / net - 1))
    assert (imbalances[0] < [1e-7, 1e-4, 5e-3]).all()
    assert imbalances[1][1] < imbalances[0][1] / 10


@pytest.mark.slow
def test_they_balance_with_vents_and_heat_losses(gulf):
    changes = [
        msf.Ramp("top_brine_temperature", 109, duration=100),
        msf.Ramp("recycle_flow", by=-50, duration=100),
    ]
    gained, net, ends = balances.over_a_run(gulf, 300, changes, 5)
    gained[2] += balances.energy_in_passing(gulf, ends)
    passed = 300 * balances.crossing(gulf, ends[0])[0]
    assert np.abs(gained / passed).min() > 1e-4
    assert np.abs((gained - net) / passed).max() < 1e-8


@pytest.mark.slow
def test_the_detailed_heater_solves_as_a_whole_pyomo_model():
    heater, step = msf.load("gambier-heater"), msf.Step("steam_flow", 75, 4)
    model = msf.flowsheet(heater, duration=40, step=4, changes=[step])
    pyo.assert_optimal_termination(pyo.SolverFactory("msf_ipopt").solve(model))
    expected = msf.simulate(heater, 40, step, step=4)["top_brine_temperature"][40]
    assert pyo.value(model.fs.top_brine_temperature[40]) == pytest.approx(expected, abs=2e-3)


@pytest.mark.slow
def test_a_horizon_in_stretches_gives_the_same_answer(rosso, monkeypatch):
    step, solved = msf.Step("steam_temperature", 99, 100.0), []
    whole = msf.simulate(rosso, 600, step)
    solve = checked.solve
    monkeypatch.setattr(checked, "solve", lambda *given: solved.append(1) or solve(*given))
    monkeypatch.setattr(horizon, "STRETCH", 2000)
    assert np.allclose(msf.simulate(rosso, 600, step).table, whole.table, rtol=1e-7, equal_nan=True)
    assert len(solved) > 3
