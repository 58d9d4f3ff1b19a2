"""Gates that are built, and so cannot follow the load."""

import pickle

import numpy as np
import pyomo.environ as pyo
import pytest

import msf_pyomo as msf
from msf_pyomo.properties import Helal

FIXED = {"design.gates": "fixed"}
DRIVEN = ("top_brine_temperature", "recycle_flow", "cooling_flow", "makeup_flow")


def gates(state):
    return state["gate_height"].dropna().tolist()


def drowned(plant, share, **more):
    keys = {f"{section}.gate_drowning": share for section in ("recovery", "rejection")}
    return plant.replace(keys | FIXED | more)


def test_the_best_of_rosso16_as_built(rosso):
    best = msf.optimize(rosso, distillate_flow="925 t/h", **FIXED)
    by_hand = msf.optimize(rosso.with_gates(gates(msf.solve(rosso))), distillate_flow="925 t/h")
    assert best["performance_ratio"] == pytest.approx(7.14, abs=0.005)
    assert list(best.summary) == pytest.approx(list(by_hand.summary), rel=1e-6, abs=1e-6)
    assert best.warnings == by_hand.warnings == []


@pytest.mark.parametrize(
    "change",
    [
        {"seawater_temperature": 28},
        {"recovery.fouling": 0.25},
        {"operation.steam_temperature": 99},
        {"operation.steam_flow": 41},
        {"stages.1-4.heat_transfer_factor": 0.8},
        {"design.non_equilibrium": "lior", "recovery.gate_drowning": 0.3},
    ],
    ids=str,
)
@pytest.mark.slow
def test_no_argument_swept_key_or_saved_change_resizes_them(rosso, tmp_path, change):
    built, fixed = gates(msf.solve(rosso)), rosso.replace(FIXED)
    state = msf.solve(rosso, **change, **FIXED)
    assert gates(state) == pytest.approx(built, rel=1e-9)
    assert state["brine_level"][1] != pytest.approx(0.457, abs=1e-4)
    row = msf.sweep(fixed, {name: [v] for name, v in change.items()}, columns="gate_height").iloc[0]
    assert row.filter(like="gate_height").tolist() == pytest.approx(built, rel=1e-9)
    state.plant.save(tmp_path / "changed.toml")
    for again in (msf.load(tmp_path / "changed.toml"), pickle.loads(pickle.dumps(state.plant))):
        assert again == state.plant
        assert list(msf.solve(again, **state.inputs).summary) == pytest.approx(list(state.summary))


@pytest.mark.slow
def test_a_change_undone_leaves_no_record_and_resizing_starts_afresh(gulf):
    fouled = gulf.replace({"recovery.fouling": 0.2})
    assert fouled["sized_at.recovery.fouling"] == gulf["recovery.fouling"]
    assert fouled.replace({"recovery.fouling": gulf["recovery.fouling"]}) == gulf
    anew = fouled.replace({"design.gates": "resized"}).replace(FIXED)
    assert msf.solve(anew)["brine_level"].tolist() == pytest.approx([0.5] * 20)
    longer = msf.solve(gulf, **{"recovery.stages": 19})
    assert longer["brine_level"].tolist() == pytest.approx([0.5] * 22)


@pytest.mark.slow
def test_one_gate_can_be_given_while_the_rest_stay(gulf):
    built = gates(msf.solve(gulf))
    state = msf.solve(gulf, **{"stages.3.gate_height": 0.11})
    assert gates(state) == pytest.approx([*built[:2], 0.11, *built[3:]])
    assert state["brine_level"][3] < 0.45


@pytest.mark.parametrize(
    "call",
    [
        lambda p: msf.solve(p, brine_level=0.6),
        lambda p: msf.solve(p, **{"recovery.brine_level": 0.6}),
        lambda p: msf.optimize(p, brine_level=0.6),
        lambda p: msf.optimize(p, free=["gate_height"]),
    ],
)
def test_a_level_or_a_gate_cannot_be_chosen(gulf, call):
    with pytest.raises(msf.InputError, match="the gates stay as built"):
        call(gulf)


@pytest.mark.slow
def test_every_study_sees_the_same_gates(gulf, solver):
    state = msf.solve(gulf, seawater_temperature=30)
    model = msf.flowsheet(gulf)
    model.fs.seawater_temperature.fix(30)
    pyo.assert_optimal_termination(solver.solve(model))
    assert model.fs.stage[1].brine_level[0].value == pytest.approx(state["brine_level"][1])
    run = msf.simulate(gulf, "6 h", msf.Step("seawater_temperature", 30), step=300, method="march")
    assert run["brine_level"].iloc[-1].tolist() == pytest.approx(list(state["brine_level"]), 1e-4)


def test_an_optimum_that_needs_other_gates_says_what_the_present_ones_do(rosso):
    (warning,) = msf.optimize(rosso, distillate_flow="925 t/h").warnings
    for words in ("needs other gates", "-41 % to -29 %", "Blow-through in stages 1-10", '"fixed"'):
        assert words in warning
    table = msf.sweep(rosso, {"distillate_flow": ["925 t/h"]}, "performance_ratio")
    assert table["warnings"][0] == warning
    now = {
        name: msf.solve(rosso)[name] for name in ("seawater_flow", "reject_flow", "recycle_flow")
    }
    assert msf.optimize(rosso, "operating_cost", steam_temperature=97, **now).warnings[1:] == []


@pytest.mark.parametrize("share", [0, 0.5, 1])
@pytest.mark.slow
def test_a_gate_passes_what_its_drowning_says(rosso, share):
    state = msf.solve(drowned(rosso, share), recycle_flow="6650 t/h")
    first, second = (state.stages.loc[j] for j in (1, 2))
    density = Helal().density(first["brine_temperature"], first["brine_salinity"])
    jet = 0.61 * first["gate_height"]
    depth = first["brine_level"] - jet - share * (second["brine_level"] - jet)
    head = 1e3 * (first["pressure"] - second["pressure"]) + density * 9.80665 * depth
    flow = 0.6 * 12.2 * first["gate_height"] * np.sqrt(2 * density * head)
    assert first["brine_flow"] == pytest.approx(flow, rel=1e-5)
    # Our own prototype (not kept), on a fixed thermal profile, gives 0.52, 0.56 and 0.77 m.
    expected = {0: 0.52, 0.5: 0.56, 1: 0.77}[share]
    assert first["brine_level"] == pytest.approx(expected, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("sea", [18, 35])
@pytest.mark.parametrize("load", [0.6, 0.7, 0.8, 0.9, 1.0, 1.1])
def test_an_optimum_of_gulf20_can_be_applied_or_is_explained(gulf, sea, load):
    demand = load * msf.solve(gulf)["distillate_flow"]
    if (sea, load) in ((18, 0.6), (35, 1.1)):
        with pytest.raises(msf.InfeasibleError, match=r"Cannot make .* (least|most) .*, where"):
            msf.optimize(gulf, distillate_flow=demand, seawater_temperature=sea)
        return
    best = msf.optimize(gulf, distillate_flow=demand, seawater_temperature=sea)
    again = msf.solve(gulf, **best.inputs)
    assert again.warnings == []
    assert [text for text in best.warnings if "The plant file keeps" not in text] == []
    assert again["distillate_flow"] == pytest.approx(demand)
    names = (*DRIVEN, "seawater_temperature")
    ramps = [msf.Ramp(name, best[name], duration="48 h") for name in names]
    run = msf.simulate(gulf, "54 h", ramps, step="30 min", method="march")
    assert run.table["distillate_flow"].iloc[-1] == pytest.approx(demand, rel=1e-4)
    # The optimum rests on its limits, so any approach passes them by a little.
    assert run["gate_submergence"].min().min() > 0.1 - 0.003
    assert run["freeboard"].min().min() > 0.3 - 0.003
    velocity = run["tube_velocity"].to_numpy()
    assert velocity.min() > 1.5 - 1e-3 and velocity.max() < 2.3 + 1e-3
    assert run["top_brine_temperature"].max() < 110.02
    assert run["blowdown_salinity"].max() < 70.05 and run["scale_index"].max() < 0.3
