"""Newton's ways round IPOPT end where IPOPT does."""

import numpy as np
import pandas as pd
import pytest

import msf_pyomo as msf
from msf_pyomo.solver import ipopt

PLANTS = ["ali22-constant", "rosso16", "gulf20"]


@pytest.fixture
def runs(monkeypatch):
    """IPOPT's outcomes."""
    outcomes, run = [], ipopt.run

    def counted(*arguments, **more):
        outcomes.append(run(*arguments, **more))
        return outcomes[-1]

    monkeypatch.setattr(ipopt, "run", counted)
    return outcomes


@pytest.mark.parametrize("name", [*PLANTS, "ali22", "thomas18"])
def test_a_solve_needs_no_ipopt_and_equals_its_answer(name, runs, monkeypatch):
    plant = msf.load(name)
    quick = msf.solve(plant, seawater_temperature=29)
    assert not runs
    monkeypatch.setenv("MSF_SHORTCUTS", "off")
    slow = msf.solve(plant, seawater_temperature=29)
    assert runs
    pd.testing.assert_series_equal(quick.summary, slow.summary, rtol=1e-8)
    pd.testing.assert_frame_equal(quick.stages, slow.stages, rtol=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("name", PLANTS)
def test_a_load_sweep_follows_its_optimum(name, runs, monkeypatch):
    plant = msf.load(name)
    loads = np.linspace(0.8, 1.08, 20) * msf.solve(plant)["distillate_flow"]
    quick = msf.sweep(plant, {"distillate_flow": loads}, "performance_ratio")
    quick_runs = len(runs)
    monkeypatch.setenv("MSF_SHORTCUTS", "off")
    slow = msf.sweep(plant, {"distillate_flow": loads}, "performance_ratio")
    assert 2 * quick_runs < len(runs)
    assert name != "gulf20" or quick["active_limits"].nunique() > 1
    pd.testing.assert_frame_equal(quick, slow, rtol=1e-7, atol=1e-7)


def test_an_optimum_does_not_depend_on_the_calls_before_it(rosso):
    first = msf.optimize(rosso, distillate_flow=250).summary
    msf.sweep(rosso, {"distillate_flow": [251, 252]}, "performance_ratio")
    assert msf.optimize(rosso, distillate_flow=250).summary.equals(first)


@pytest.mark.parametrize(
    "study", [msf.solve, msf.optimize, lambda plant: msf.sweep(plant, {"steam_flow": [36]})]
)
def test_a_mistyped_switch_is_refused(rosso, monkeypatch, study):
    monkeypatch.setenv("MSF_SHORTCUTS", "of")
    with pytest.raises(msf.InputError, match="MSF_SHORTCUTS=of: choose on or off"):
        study(rosso)
