import json
import math
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyomo.environ as pyo
import pytest
from balances import crossing
from idaes.core.util.model_statistics import degrees_of_freedom

import msf_pyomo as msf
from msf_pyomo.compiled import equilibrium
from msf_pyomo.plant.loading import shipped
from msf_pyomo.quantities.vocabulary import HEAT
from msf_pyomo.solver.translate import Translator


def test_rosso16_meets_our_prototype(rosso):
    """The figures are unpublished: our own earlier script gave them, and it is not kept."""
    state = msf.solve(rosso)
    assert state["top_brine_temperature"] == pytest.approx(89.5, abs=0.5)
    assert state["bottom_brine_temperature"] == pytest.approx(41.4, abs=0.5)
    names = ["distillate_flow", "steam_flow", "performance_ratio", "blowdown_salinity"]
    assert list(state.summary[names]) == pytest.approx([931 / 3.6, 143 / 3.6, 6.5, 68], rel=0.015)
    assert state.warnings == []


def test_ali22_meets_an_independent_calculation(ali):
    for held, top, distillate in (({}, 92.2, 19.2), ({"recycle_flow": "141 t/min"}, 122, 20.0)):
        state = msf.solve(ali, **held)
        assert state["top_brine_temperature"] == pytest.approx(top, abs=0.5)
        assert 0.06 * state["distillate_flow"] == pytest.approx(distillate, rel=0.015)
    assert msf.solve(ali)["bottom_brine_temperature"] == pytest.approx(40.7, abs=0.5)
    assert msf.solve(ali)["steam_temperature"] == pytest.approx(98.1, abs=0.1)


def test_ali22_constant_meets_the_simulink_profile(ali_constant):
    """Level, brine and tube temperature from github.com/momalab/msf-thermal-desalination-plant."""
    profile = {
        1: (0.5208, 90.550, 86.797),
        5: (0.5394, 80.532, 76.623),
        10: (0.5729, 67.365, 63.538),
        15: (0.6042, 54.895, 51.426),
        19: (0.6211, 46.280, 43.207),
        20: (0.6323, 44.861, 41.620),
        22: (0.5568, 41.399, 37.519),
    }
    state = msf.solve(ali_constant)
    for stage, (level, *temperatures) in profile.items():
        row = state.stages.loc[stage]
        assert row["brine_level"] == pytest.approx(level, abs=1e-3)
        assert [row["brine_temperature"], row["tube_temperature"]] == pytest.approx(
            temperatures, abs=0.01
        )
    assert state["top_brine_temperature"] == pytest.approx(92.90, abs=0.01)
    assert 0.06 * state["distillate_flow"] == pytest.approx(19.183, abs=0.002)


DESIGNS = {
    "4 stages": ("rosso16", {"recovery.stages": 3, "rejection.stages": 1}),
    "16 stages": ("rosso16", {}),
    "24 stages, gates, last pool": (
        "rosso16",
        {"recovery.stages": 21, "design.makeup": "last_stage", "properties.set": "sharqawy"}
        | {"recovery.gate_height": 0.1, "rejection.gate_height": 0.13}
        | {"operation.last_brine_level": 0.5, "operation.recycle_flow": "11000 t/h"},
    ),
    "60 stages": (
        "rosso16",
        {"recovery.stages": 56, "rejection.stages": 4, "stages.7.fouling": 0.5},
    ),
    "as built": ("gulf20", {}),
    "free gates and blow-through": ("bay20", {}),
    "films, Lior, losses, drowned and resized": (
        "gulf20",
        {
            "design.gates": "resized",
            "design.makeup": "mixer",
            "operation.recycle_flow": "14000 t/h",
        },
    ),
    "brine mixing": ("brine-mixing", {}),
    "once-through": ("once-through", {}),
}


@pytest.mark.slow
@pytest.mark.parametrize("design", DESIGNS)
def test_random_points_converge_from_the_first_guess_and_conserve(design, monkeypatch):
    name, changes = DESIGNS[design]
    plant, random = msf.load(name).replace(changes), np.random.default_rng(len(design))
    usual = msf.solve(plant)
    monkeypatch.delattr(equilibrium, "_by_continuation")
    for _ in range(35):
        held = {
            "seawater_temperature": random.uniform(10, 38),
            "top_brine_temperature": random.uniform(75, 115),
            "seawater_salinity": random.uniform(32, 57),
        }
        for flow in ("seawater_flow", "recycle_flow"):
            held[flow] = usual[flow] * random.uniform(0.85, 1.15)
        if plant.get("rejection.stages"):
            held["reject_flow"] = held["seawater_flow"] * random.uniform(0.4, 0.6)
            held["tempering_flow"] = random.choice([0, random.uniform(0, 1500)])
        entering, leaving = crossing(plant, msf.solve(plant, **held).summary)
        assert leaving == pytest.approx(entering, rel=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("name", shipped())
def test_each_heat_specification_gives_the_same_state(name):
    plant = msf.load(name)
    state = msf.solve(plant)
    for held in set(HEAT) & set(state.summary.index):
        again = msf.solve(plant, **{held: state[held]})
        if (name, held) == ("gulf20", "heater_duty"):  # behind drowned gates, two states have it
            assert again[held] == pytest.approx(state[held])
            continue
        assert list(again.summary) == pytest.approx(list(state.summary), rel=1e-7, abs=1e-8)


@pytest.mark.parametrize(
    "name",
    [
        "tube_inlet_temperature",
        "cooling_flow",
        "makeup_flow",
        "makeup_ratio",
        "blowdown_flow",
        "blowdown_salinity",
        "drain_coefficient",
    ],
)
def test_holding_a_result_moves_the_input_behind_it(rosso, name):
    moved = {
        "tube_inlet_temperature": {"tempering_flow": 500},
        "cooling_flow": {"seawater_flow": 3000},
    }
    moved["drain_coefficient"] = {"last_brine_level": 0.7}
    state = msf.solve(rosso, **moved.get(name, {"reject_flow": 1400}))
    assert list(msf.solve(rosso, **{name: state[name]}).summary) == pytest.approx(
        list(state.summary), abs=1e-5
    )


def test_sized_gates_give_back_the_levels(rosso):
    gated = rosso.with_gates(msf.solve(rosso).stages["gate_height"])
    assert list(msf.solve(gated)["brine_level"]) == pytest.approx([0.457] * 16)
    assert msf.solve(gated, steam_temperature=100)["stages.1.brine_level"] < 0.4


def test_heat_transfer_equals_the_log_mean_form(rosso):
    stages = msf.solve(rosso).stages
    first, inlet = stages.loc[1], stages.loc[2, "tube_temperature"]
    ends = first["distillate_temperature"] - np.array([inlet, first["tube_temperature"]])
    duty = (
        first["heat_transfer_coefficient"]
        * 3995
        * (ends[0] - ends[1])
        / math.log(ends[0] / ends[1])
    )
    assert duty == pytest.approx(first["vapor_flow"] * 2296, rel=2e-3)  # latent heat at 85 °C


@pytest.mark.parametrize(
    ("held", "warning"),
    [
        ({"gate_height": 0.3}, "Blow-through in stages 1-15"),
        ({"stages.5.gate_height": 0.05}, "Carry-over in stage 5"),
        (
            {"top_brine_temperature": 112},
            "top_brine_temperature is 112 °C, above its limit of 110 °C",
        ),
        ({"seawater_flow": "10000 t/h"}, "m/s in stages 14-16, below its limit of 1.5 m/s"),
        ({"last_brine_level": 1.4}, "Brine would back up in stage 15"),
        ({"design.formulation": "reduced"}, "recovers no heat from the distillate"),
        ({"seawater_temperature": 5}, "outside the range of the helal property correlations"),
        (
            {"reject_flow": "10200 t/h"},
            "outside the range of the helal property correlations (up to 120",
        ),
    ],
)
def test_warnings(rosso, held, warning):
    assert any(warning in text for text in msf.solve(rosso, **held).warnings)


@pytest.mark.parametrize(
    ("held", "error", "message"),
    [
        (
            {"steam_flow": 40, "top_brine_temperature": 90},
            msf.InputError,
            "both fix the heat input",
        ),
        ({"seawater_temp": 30}, msf.InputError, "Did you mean seawater_temperature"),
        ({"steam_flow": "40 m"}, msf.InputError, "not a mass flow"),
        ({"steam_flow": -1}, msf.InputError, "negative"),
        ({"steam_flow": math.nan}, msf.InputError, "not a finite number"),
        ({"reject_flow": "12000 t/h"}, msf.InputError, "must be above reject_flow"),
        ({"steam_temperature": 30}, msf.InputError, "colder than the sea"),
        ({"performance_ratio": 7}, msf.InputError, "Name that in free, or hold it in optimize"),
        ({"condensate_level": 1}, msf.InputError, "rosso16 has no condensate_level"),
        ({"reject_flow": "11000 t/h"}, msf.InfeasibleError, "make-up is too small"),
        ({"distillate_flow": 925}, msf.InfeasibleError, "3330 t/h.*would exceed 160 °C"),
        ({"tube_inlet_temperature": 30}, msf.InfeasibleError, "tempering can only warm"),
        ({"top_brine_temperature": 35.5}, msf.InfeasibleError, "stop flashing"),
        ({"brine_level": 0.1}, msf.InfeasibleError, "no gate could pass"),
    ],
)
def test_a_failure_names_its_cause_and_spoils_nothing(rosso, held, error, message):
    before = msf.solve(rosso).summary
    with pytest.raises(error, match=message):
        msf.solve(rosso, **held)
    assert msf.solve(rosso).summary.equals(before)


def test_continuation_reaches_what_a_bad_guess_cannot(rosso, monkeypatch):
    expected, from_guess = msf.solve(rosso, top_brine_temperature=108), equilibrium._from_guess
    monkeypatch.setattr(
        equilibrium,
        "_from_guess",
        lambda model, plant, held: (
            None if held.get("top_brine_temperature") == 108 else from_guess(model, plant, held)
        ),
    )
    found = msf.solve(rosso, top_brine_temperature=108)
    assert list(found.summary) == pytest.approx(list(expected.summary), rel=1e-8)


def test_a_result_is_data(ali, tmp_path):
    state = pickle.loads(pickle.dumps(msf.solve(ali, seawater_temperature=30)))
    assert list(state.stages.index) == list(range(1, 23))
    assert state["stages.22.distillate_flow"] == state["distillate_flow"]
    assert "t/min" in repr(state) and "<table>" in state._repr_html_()
    document = json.loads(json.dumps(state.to_dict(), allow_nan=False))
    assert document["stages"][-1]["gate_height"] is None
    assert msf.solve(state.plant, **state.inputs).summary.equals(state.summary)
    figure = state.plot(tmp_path / "profile.png")
    assert figure.axes[0].lines[0].get_ydata()[0] == state["stages.1.brine_temperature"]
    assert (tmp_path / "profile.png").stat().st_size > 10_000


@pytest.mark.slow
def test_threads_do_not_disturb_each_other(rosso):
    def ratio(sea):
        pole = msf.linearize(rosso, seawater_temperature=sea).poles[0]
        return msf.solve(rosso, seawater_temperature=sea)["performance_ratio"], pole

    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(ratio, range(15, 35))) == [ratio(sea) for sea in range(15, 35)]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["rosso16", "ali22", "thomas18", "gambier-heater"])
def test_the_flowsheet_comes_solved_and_square(name):
    model = msf.flowsheet(msf.load(name))
    assert degrees_of_freedom(model) == 0
    assert max(abs(c.slack()) for c in model.component_data_objects(pyo.Constraint)) < 1e-4


def test_an_extended_flowsheet_finds_the_optimum_of_optimize(rosso):
    model = msf.flowsheet(rosso, distillate_flow=250)
    fs = model.fs
    fs.recycle_flow.unfix()
    fs.hottest = pyo.Constraint(expr=fs.top_brine_temperature[0] <= 95)
    fs.ratio = pyo.Objective(expr=fs.performance_ratio[0], sense=pyo.maximize)
    pyo.assert_optimal_termination(pyo.SolverFactory("msf_ipopt").solve(model))
    only = rosso.replace({"optimize.free": ["recycle_flow", "steam_flow"]})
    best = msf.optimize(only, distillate_flow=250, limits={"top_brine_temperature": (None, 95)})
    assert fs.ratio() == pytest.approx(best["performance_ratio"], rel=1e-6)


def test_ctrl_c_during_compilation_spoils_nothing(rosso, monkeypatch):
    def interrupted(translator, leaf):
        translator._index[id(leaf)] = len(translator.leaves)
        raise KeyboardInterrupt

    plant = rosso.replace({"recovery.stages": 9})
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Translator, "index", interrupted)
        msf.solve(plant)
    entering, leaving = crossing(plant, msf.solve(plant).summary)
    assert leaving == pytest.approx(entering, rel=1e-8)


@pytest.mark.slow
def test_threads_may_make_a_processs_first_calls():
    program = """if True:
        import msf_pyomo as msf
        from concurrent.futures import ThreadPoolExecutor
        plant, names = msf.load("rosso16"), ["solve", "linearize", "optimize", "flowsheet"]
        print(len(list(ThreadPoolExecutor(4).map(lambda name: getattr(msf, name)(plant), names))))
    """
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("4\n", "")
