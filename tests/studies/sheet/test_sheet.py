"""Plants from heat-balance sheets."""

import csv
import json

import pandas as pd
import pytest
from synthetic_sheets import LAYOUTS, errors_elsewhere, invented_plant, matched

import msf_pyomo as msf
from msf_pyomo.plant.toml import marks_in

pytestmark = pytest.mark.slow
COUNTS = {"recovery.stages": 17, "rejection.stages": 3}
# bay20 in two cases, rounded as a maker would.
ROWS = [
    ["Heat and mass balance", "", "", "", ""],
    ["Item", "Unit", "Summer", "Winter", "Remarks"],
    ["Seawater temperature", "°C", 32, 20, ""],
    ["Seawater salinity", "ppm TDS", 45000, "", ""],
    ["Seawater flow", "t/h", 18005, 14500, ""],
    ["Make-up flow", "t/h", 7385, 7385, ""],
    ["Brine recycle flow", "t/h", 21269, 20000, "incl. make-up"],
    ["Top brine temperature (TBT)", "°C", 110, 104, "max 112"],
    ["Bottom brine temperature", "°C", 41.9, 32.0, ""],
    ["Heating steam pressure", "bar a", 2.19, 1.80, ""],
    ["Steam flow", "t/h", 312.1, 305.1, ""],
    ["Distillate production", "t/h", 2271, 2233, ""],
    ["Gain output ratio", "kg/kg", 7.28, 7.32, ""],
]
SUMMER = {
    "seawater_temperature": 32,
    "seawater_salinity": 45,
    "seawater_flow": "18005 t/h",
    "makeup_flow": "7385 t/h",
    "circulation_flow": "21269 t/h",
    "top_brine_temperature": 110,
    "bottom_brine_temperature": 41.9,
    "steam_pressure": 219,
    "steam_flow": "312.1 t/h",
}


def written(path, rows):
    with open(path, "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    return path


@pytest.fixture(scope="module")
def match(tmp_path_factory):
    return msf.match_sheet(written(tmp_path_factory.mktemp("s") / "sheet.csv", ROWS), **COUNTS)


def test_one_plant_meets_both_cases_and_finds_the_layout(match):
    assert match.warnings == []
    assert match.plant["design.makeup"] == "last_stage"
    assert ((match.table["difference"] / match.table["sheet"]).abs() < 0.002).all()
    summer, winter = (match.states[name]["gate_height"] for name in ("Summer", "Winter"))
    assert list(winter.dropna()) == pytest.approx(list(summer.dropna()))


def test_the_other_way_round_and_a_workbook_give_the_same_plant(match, tmp_path):
    turned = written(tmp_path / "turned.csv", list(zip(*ROWS[1:], strict=True))[:4])
    pd.DataFrame(ROWS).to_excel(tmp_path / "book.xlsx", header=False, index=False)
    for path in (turned, tmp_path / "book.xlsx"):
        again = msf.match_sheet(path, **COUNTS, **{"design.makeup": "last_stage"})
        assert again.plant["recovery.tube_length"] == match.plant["recovery.tube_length"]


def test_the_command_writes_a_marked_file_that_is_as_sure_as_its_sheet(cli, bay):
    written("sheet.csv", ROWS)
    keys = ["recovery.stages=17", "rejection.stages=3", "recovery.width=19 m"]
    flags = [word for key in keys for word in ("--set", key)]
    status, out, _ = cli("new", "mine.toml", "--sheet", "sheet.csv", *flags, "--json")
    assert status == 0 and json.loads(out)["warnings"] == []
    plant = msf.load("mine.toml")
    marks = marks_in(plant._text)
    asked = ("recovery.width", "recovery.tube_length", "recovery.fouling")
    assert [marks[key] for key in asked] == ["given", "fitted", "assumed"]
    assert plant["recovery.width"] == 19 and msf.solve(plant).warnings == []
    ours, unmatched = (
        msf.uncertainty(msf.solve(it)).table.loc["performance_ratio", "deviation"]
        for it in (plant, bay)
    )
    assert ours < 0.5 * unmatched


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_match_predicts_its_truth_elsewhere(layout):
    truth = invented_plant(0, 12, layout)
    match = matched(truth)
    assert match.warnings == []
    assert max(errors_elsewhere(truth, match.plant)) < 0.015


def test_too_much_water_is_told_and_not_forced():
    match = msf.match_sheet(SUMMER | {"distillate_flow": "2498 t/h"}, **COUNTS)
    assert "breaks its energy balance: distillate_flow is 2498 t/h" in match.warnings[0]
    assert 3.6 * match.states["case 1"]["distillate_flow"] == pytest.approx(2271, rel=0.015)


def test_a_broken_salt_balance_names_its_figures():
    sheet = SUMMER | {"distillate_flow": "2271 t/h", "blowdown_salinity": 58}
    (text,) = (text for text in msf.match_sheet(sheet, **COUNTS).warnings if "salt" in text)
    assert all(name in text for name in ("blowdown_salinity", "makeup_flow", "distillate_flow"))


@pytest.mark.parametrize("name", ["heater_duty", "heater_inlet_temperature", "performance_ratio"])
def test_any_measure_of_the_heat_sizes_the_recovery(name, bay):
    state = msf.solve(bay)
    value = state["stages.1.tube_temperature" if "inlet" in name else name]
    sheet = {n: v for n, v in SUMMER.items() if n != "steam_flow"} | {name: value}
    plant = msf.match_sheet(sheet, **COUNTS, **{"design.makeup": "last_stage"}).plant
    assert msf.solve(plant)["steam_flow"] == pytest.approx(state["steam_flow"], rel=0.003)


def test_a_recycle_that_includes_the_makeup_is_told_by_the_water_or_refused():
    sheet = {n.replace("circulation", "recycle"): value for n, value in SUMMER.items()}
    with pytest.raises(msf.InputError, match="lacks distillate_flow"):
        msf.match_sheet(sheet, **COUNTS)
    match = msf.match_sheet(sheet | {"performance_ratio": 7.28}, **COUNTS)
    assert 3.6 * match.plant["operation.circulation_flow"] == pytest.approx(21269)


def test_a_fit_that_no_plant_has_is_told():
    match = msf.match_sheet(SUMMER, **COUNTS, **{"recovery.area": 16000})
    assert any("needs a recovery.fouling" in text for text in match.warnings)


def test_tempering_and_a_fouling_factor_are_read():
    rows = {"Seawater to rejection": "19005 t/h", "Fouling factor heater [m2 K/W]": 0.0002}
    match = msf.match_sheet(SUMMER | rows, **COUNTS)
    assert 3.6 * match.plant["operation.tempering_flow"] == pytest.approx(1000)
    assert match.plant["heater.fouling"] == pytest.approx(0.2)


def test_a_plant_to_start_from_keeps_its_geometry(bay):
    plant = msf.match_sheet(SUMMER | {"steam_flow": "330 t/h"}, bay).plant
    assert plant["recovery.tube_count"] == bay["recovery.tube_count"]
    assert plant["recovery.tube_length"] < 0.95 * bay["recovery.tube_length"]


def test_all_that_is_lacking_is_named_at_once():
    sheet = {n: v for n, v in SUMMER.items() if n not in ("steam_pressure", "makeup_flow")}
    with pytest.raises(msf.InputError, match=r"makeup_flow.*steam_temperature.*recovery\.stages"):
        msf.match_sheet(sheet)


def test_the_heaters_duty_is_a_heat_input_in_every_study(bay):
    duty = 0.98 * msf.solve(bay)["heater_duty"]
    assert msf.optimize(bay, heater_duty=duty)["heater_duty"] == pytest.approx(duty)
    assert msf.sweep(bay, {"heater_duty": [duty]})["status"].iloc[0] == "ok"
    state = msf.solve(bay, heater_duty=duty)
    run = msf.simulate(bay, 60, start=state)
    assert run["heater_duty"].iloc[-1] == pytest.approx(duty, rel=1e-4)
