"""A plant typed as its datasheet gives it, and the slips that go with that."""

import math
import re

import pandas as pd
import pytest

import msf_pyomo as msf
from msf_pyomo import read_table
from msf_pyomo.plant.loading import shipped
from msf_pyomo.properties import Sharqawy

DENSITY = Sharqawy().density


def edited(tmp_path, name, *pairs):
    text = shipped()[name].read_text("utf-8")
    for old, new in pairs:
        text, count = re.subn(old, new, text)
        assert count
    (tmp_path / "edited.toml").write_text(text, "utf-8")
    return msf.load(tmp_path / "edited.toml")


@pytest.mark.parametrize(
    ("typed", "cubic_metres_a_day"),
    [
        ("1 MIGD", 4546.09),
        ("1 mgd", 3785.41),
        ("1 MLD", 1000),
        ("1 m³/h", 24),
        ("1 m3/d", 1),
        ("1 L/s", 86.4),
        ("1 gpm", 5.45099),
    ],
)
def test_flows_by_volume(rosso, typed, cubic_metres_a_day):
    changed = rosso.replace({"limits.distillate_flow.min": typed, "densities.distillate": 1000})
    assert changed["limits.distillate_flow.min"] == pytest.approx(cubic_metres_a_day / 86.4, 1e-5)


@pytest.mark.parametrize(
    ("typed", "kilopascals"),
    [
        ("1 barg", 201.325),
        ("1 bar(g)", 201.325),
        ("-0.5 bar g", 51.325),
        ("10 psig", 170.273),
        ("2 bar(a)", 200),
        ("2 bara", 200),
        ("20 psia", 137.895),
        ("760 mmHg", 101.325),
        ("50 kPa(g)", 151.325),
    ],
)
def test_pressures(rosso, typed, kilopascals):
    changed = rosso.replace({"operation.steam_supply_pressure": typed})
    assert changed["operation.steam_supply_pressure"] == pytest.approx(kilopascals, 1e-5)
    assert "operation.steam_supply_temperature" not in changed


@pytest.mark.slow
def test_a_difference_of_pressures_has_no_atmosphere_in_it(gulf):
    assert (
        gulf.replace({"costs.recycle_pump_pressure": "4 barg"})["costs.recycle_pump_pressure"]
        == 400
    )
    run = msf.simulate(gulf, 40, msf.Step("steam_pressure", by="-0.1 barg"), method="march")
    assert run["steam_pressure"].diff().sum() == pytest.approx(-10)


@pytest.mark.parametrize("name", ["rosso16", "gulf20", "thomas18", "once-through", "brine-mixing"])
@pytest.mark.slow
def test_each_stream_is_converted_at_its_own_density(name):
    plant = msf.load(name)
    s = msf.solve(plant)
    brine, sea = (s["bottom_brine_temperature"], s["blowdown_salinity"]), s["seawater_salinity"]
    salt = s["brine_salinity"][1] * s["brine_flow"][1] / s["circulation_flow"]
    states = {
        "seawater_flow": (s["seawater_temperature"], sea),
        "makeup_flow": (s["reject_temperature"], sea),
        "blowdown_flow": brine,
        "circulation_flow": (s["tube_temperature"].iloc[-1], salt),
        "distillate_flow": (s["distillate_temperature"], 0),
    }
    table = read_table({f"{stream} [m3/s]": 1 for stream in states}, plant)
    assert table.iloc[0].tolist() == pytest.approx([DENSITY(*own) for own in states.values()], 5e-3)


@pytest.mark.parametrize("salinity", [20, 35, 57])
def test_salinity_by_volume_is_at_the_density_that_it_gives(rosso, salinity):
    grams = salinity * DENSITY(35, salinity) / 1e3
    for typed in (f"{grams} g/L", f"{1e3 * grams} mg/l"):
        changed = rosso.replace({"operation.seawater_salinity": typed})
        assert changed["operation.seawater_salinity"] == pytest.approx(salinity)


@pytest.mark.slow
def test_a_volume_means_the_same_wherever_it_is_read(gulf, cli):
    mass = msf.solve(gulf, makeup_flow="7000 m3/h")["makeup_flow"]
    assert mass == pytest.approx(7000 / 7200 * gulf["operation.makeup_flow"])
    best = msf.optimize(
        gulf, distillate_flow="11 MIGD", limits={"makeup_flow": (None, "7000 m3/h")}
    )
    cases = pd.DataFrame({"makeup_flow [m³/h]": [7000]})
    runs = (
        msf.simulate(gulf, 20, step, method="march")["makeup_flow"].iloc[-1]
        for step in (msf.Step("makeup_flow", "7000 m3/h"), msf.Step("makeup_flow", by="-200 m3/h"))
    )
    tables = (
        msf.sweep(gulf, over)["makeup_flow"][0] for over in ({"makeup_flow": ["7000 m3/h"]}, cases)
    )
    assert [best["makeup_flow"], *runs, *tables] == pytest.approx([mass] * 5)
    words = "--over", "makeup_flow=7000 m3/h:7200 m3/h:3", "--set", "display.flow=m3/h"
    assert re.search(r"ok +7100 ", cli("sweep", "gulf20", *words)[1])


def test_they_serve_as_display_units_and_steam_stays_by_mass(gulf):
    shown = {"display.flow": "MIGD", "display.pressure": "barg", "display.salinity": "g/L"}
    state = msf.solve(gulf, distillate_flow="11.9 MIGD", **shown)
    gauge = (state["steam_pressure"] - 101.325) / 100
    rows = r"distillate_flow +MIGD +11.9\n", "steam_flow +t/h", f"steam_pressure +barg +{gauge:.4g}"
    for row in (*rows, r"seawater_salinity +g/L +46.3"):
        assert re.search(row, repr(state))
    with pytest.raises(msf.InputError, match="depends on the density"):
        msf.solve(gulf, steam_flow="300 m3/h")


def test_a_saved_volume_keeps_its_mass_under_another_sea(gulf, tmp_path):
    changed = gulf.replace({"operation.seawater_salinity": 38, "recovery.tube_wall": "1 mm"})
    changed.save(tmp_path / "mine.toml")
    assert msf.load(tmp_path / "mine.toml") == changed
    assert changed["operation.cooling_flow"] == gulf["operation.cooling_flow"]


def test_thousands_of_ppm_can_only_be_thousands_in_a_sea(rosso):
    assert msf.solve(rosso, seawater_salinity="45,000 ppm")["seawater_salinity"] == pytest.approx(
        45
    )
    assert read_table({"seawater_salinity [ppm]": "45,000"}, rosso).iloc[0, 0] == pytest.approx(45)
    with pytest.raises(msf.InputError, match="ambiguous"):
        msf.solve(rosso, seawater_salinity="45,000 g/kg")


@pytest.mark.slow
def test_pressures_stand_in_for_temperatures(rosso):
    state = msf.solve(rosso)
    by_pressure = msf.solve(rosso, steam_pressure=state["steam_pressure"])
    assert list(by_pressure.summary) == pytest.approx(list(state.summary), abs=1e-6)
    best = msf.optimize(rosso, "distillate_flow", steam_supply_pressure="0 barg")
    assert best["steam_temperature"] == pytest.approx(99.97, abs=0.01)
    for change in (msf.Step("steam_supply_pressure", 80), msf.Step("steam_pressure", 80)):
        run = msf.simulate(rosso, 600, change, method="march")
        assert run["steam_pressure"].iloc[-1] == pytest.approx(80)
    with pytest.raises(msf.InputError, match="steam_pressure's saturation temperature = 17"):
        msf.solve(rosso, steam_pressure=2)


def test_a_supply_pressure_can_be_a_disturbance(rosso):
    study = msf.flexibility(rosso, {"steam_supply_pressure": (110, 40)}, samples=16)
    needed = msf.solve(rosso)["steam_pressure"]
    assert study.indices["Iv"] == pytest.approx((110 - needed) / 40, abs=1e-4)


def test_tubes_by_count_passes_and_wall(rosso):
    count = 3995 / (math.pi * 0.0244 * 6.1)
    keys = {"tube_count": round(count), "tube_passes": 2, "tube_length": 6.1, "tube_wall": "1.2 mm"}
    typed = rosso.replace({f"recovery.{name}": value for name, value in keys.items()})
    assert "recovery.area" not in typed and "recovery.tube_inner_diameter" not in typed
    assert list(msf.solve(typed).summary) == pytest.approx(list(msf.solve(rosso).summary), 1e-4)
    assert typed.replace({"recovery.tube_wall": "18 BWG"})["recovery.tube_wall"] == pytest.approx(
        1.2446e-3
    )


def test_a_range_of_stages_lies_between_a_section_and_a_stage(rosso, tmp_path):
    more = '[stages."1-5"]\nfouling = 0.3\n[stages.2]\nfouling = 0.1\n[limits]'
    ranged = edited(tmp_path, "rosso16", (r"\[limits\]", more))
    single = rosso.replace({f"stages.{j}.fouling": 0.1 if j == 2 else 0.3 for j in range(1, 6)})
    assert msf.solve(ranged).stages.equals(msf.solve(single).stages)
    table = msf.sweep(rosso, pd.DataFrame({"stages.1-5.fouling": [0.3], "stages.2.fouling": [0.1]}))
    assert table["performance_ratio"][0] == pytest.approx(msf.solve(single)["performance_ratio"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"stages.1-5.fouling": 0.2, "stages.5-8.fouling": 0.3}, "overlap"),
        ({"stages.10-21.fouling": 0.2}, "only 20 stages"),
        ({"stages.5-1.fouling": 0.2}, "stages.1-5.fouling"),
        ({"recovery.tube_material": "steel"}, "unknown metal 'steel'.*wall_conductivity"),
        ({"recovery.tube_material": None}, "recovery.wall_conductivity is missing.*tube_material"),
        ({"recovery.wall_conductivity": 45}, r"bare number is in kW/\(m K\)"),
        ({"recovery.tube_wall": "40 BWG"}, "12 to 26"),
        ({"recovery.area": 115_600, "recovery.tube_count": 4260}, "for one stage"),
        ({"recovery.heat_loss": 1}, "at most 0.1"),
        ({"recovery.pool_area": None}, "recovery.pool_area is missing"),
    ],
)
def test_refusals(gulf, change, message):
    with pytest.raises(msf.InputError, match=message):
        gulf.replace(change)


def test_a_steady_state_needs_no_holdups(ali, tmp_path):
    plain = edited(tmp_path, "ali22", (r"(?m)^(tube_holdup|pool_area|tray_area) .*\n", ""))
    assert list(msf.solve(plain).summary) == pytest.approx(list(msf.solve(ali).summary))
    assert msf.solve(plain)["release_velocity"].isna().all()
    for study in (lambda: msf.simulate(plain, 60), lambda: msf.linearize(plain)):
        with pytest.raises(msf.InputError, match=r"recovery\.pool_area.*heater\.tube_holdup"):
            study()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"recovery.fouling": 0.00012}, 'write "0.00012 m2 K/W"'),
        ({"seawater_salinity": "45.000 ppm"}, "45 ppm, which is fresh water"),
        ({"seawater_salinity": 0.045}, "45 ppm, which is fresh water"),
        ({"recovery.area": 13 * 3995}, "recovery.area, 51935 m2, looks like the total"),
        ({"rejection.area": 3 * 3530}, "rejection.area, 10590 m2, looks like the total"),
        ({"recycle_flow": "12030 t/h"}, "give it as circulation_flow"),
        ({"recovery.tube_material": "titanium"}, 'Not used without design.heat_transfer = "films"'),
        ({"distillate_flow": "120 t/h"}, "too cool for the model to vouch for"),
        ({"top_brine_temperature": 125, "seawater_salinity": 60}, "may scale the heater's tubes"),
    ],
)
def test_slips_and_doubts_are_warnings(rosso, change, message):
    assert message in " ".join(msf.solve(rosso, **change).warnings)


def test_a_datasheets_recycle_is_the_circulation(rosso):
    state = msf.solve(rosso, circulation_flow="12030 t/h")
    assert (state["recycle_flow"], state.warnings) == (pytest.approx(6350 / 3.6), [])


def test_the_scale_index_can_be_limited(gulf):
    best = msf.optimize(gulf, "distillate_flow", limits={"scale_index": (None, 0.15)})
    assert best["scale_index"] == pytest.approx(0.15)
    assert "scale_index" in [limit.name for limit in best.active_limits]


def test_an_error_about_a_bare_number_names_its_unit(rosso, cli, tmp_path):
    note = "has no unit, so it was taken in kg/s"
    with pytest.raises(msf.InfeasibleError, match=f"distillate_flow = 925 {note}"):
        msf.optimize(rosso, distillate_flow=925)
    with pytest.raises(msf.InputError, match=f"operation.reject_flow = 5620 {note}"):
        edited(tmp_path, "rosso16", ('"5620 t/h"', "5620"))
    assert note in cli("solve", "rosso16", "--set", "reject_flow=5620")[2]
    assert note not in cli("solve", "rosso16", "--set", "reject_flow=56200 t/h")[2]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("tbt", "top_brine_temperature"),
        ("GOR", "performance_ratio"),
        ("pr", "performance_ratio"),
        ("limits.tbt.max", "limits.top_brine_temperature.max"),
        ("operation.TBT", "operation.top_brine_temperature"),
    ],
)
def test_an_abbreviation_gets_its_name(rosso, typed, meant):
    with pytest.raises(msf.InputError, match=f"Did you mean {meant}\\?"):
        msf.solve(rosso, **{typed: 1})


def test_a_new_density_converts_the_files_own_volumes_again(gulf, tmp_path):
    dense = gulf.replace({"densities.brine": 1100})
    assert dense["operation.circulation_flow"] == pytest.approx(20400 * 1100 / 3600)
    assert dense["operation.makeup_flow"] == gulf["operation.makeup_flow"]
    dense.save(tmp_path / "dense.toml")
    assert 'circulation_flow = "20400 m3/h"' in (tmp_path / "dense.toml").read_text("utf-8")
    changed = gulf.replace({"operation.circulation_flow": 5000}).replace({"densities.brine": 1100})
    assert changed["operation.circulation_flow"] == 5000


def test_the_technical_atmosphere(gulf):
    supply = gulf.replace({"operation.steam_supply_pressure": "1.5 kg/cm2g"})
    assert supply["operation.steam_supply_pressure"] == pytest.approx(1.5 * 98.0665 + 101.325)


@pytest.mark.slow
def test_bare_numbers_in_a_file_are_named_by_its_errors(tmp_path):
    with pytest.raises(msf.InputError, match=r"2\.45 kPa is steam colder than the water"):
        edited(tmp_path, "gulf20", ('"1.45 barg"', "2.45"))
    with pytest.raises(msf.MsfError, match=r"circulation_flow = 20400 has no unit.* kg/s"):
        msf.solve(edited(tmp_path, "gulf20", ('"20400 m3/h"', "20400")))


@pytest.mark.slow
def test_a_step_to_a_bare_fouling_is_a_slip_too(rosso):
    run = msf.simulate(rosso, 40, [msf.Step("heater.fouling", to=0.0003, at=20)], method="march")
    assert 'write "0.0003 m2 K/W"' in " ".join(run.warnings)


def test_a_margin_broken_is_not_called_carry_over(gulf):
    state = msf.solve(gulf, top_brine_temperature=105)
    over, near = (sum(state["freeboard"] < edge) for edge in (0, 0.3))
    assert over == 1 < near
    assert state.warnings[0].startswith("Carry-over in stage 1:")
    assert f"in stages 1-{near}, below its limit of 0.3 m" in " ".join(state.warnings)


def test_another_number_of_stages_is_sized_as_the_plant_stands(gulf):
    longer = gulf.replace({"recovery.fouling": 0.2}).replace({"recovery.stages": 18})
    assert not [key for key in longer if key.startswith("sized_at")]


@pytest.mark.parametrize(
    ("key", "typed", "same"),
    [
        ("operation.makeup_flow", "1200000 gph", "20000 gpm"),
        ("operation.makeup_flow", "28800000 gpd", "20000 gpm"),
        ("operation.makeup_flow", "30 MIGPD", "30 MIGD"),
        ("operation.steam_supply_pressure", "60 inHg", "203.183 kPa"),
        ("operation.steam_supply_pressure", "2 ata", "196.133 kPa"),
        ("heater.heat_transfer_coefficient", "500 Btu/hr-ft2-F", "2839.13 W/(m2 K)"),
        ("operation.seawater_salinity", "42000 ppm TDS", 42),
        ("heater.tube_wall", "18 SWG", "0.048 in"),
        ("heater.tube_outer_diameter", "5/8 in", "15.875 mm"),
        ("heater.tube_material", "C70600", "90/10 Cu-Ni"),
        ("heater.tube_material", "CuNi30Fe2Mn2", "70/30 Cu-Ni"),
        ("heater.tube_material", "CuZn20Al", "Al-brass"),
    ],
)
def test_a_datasheets_spelling_has_its_value(bay, key, typed, same):
    read, expected = (bay.replace({key: value})[key] for value in (typed, same))
    assert read == (expected if key.endswith("material") else pytest.approx(expected, rel=1e-5))


def test_every_missing_key_is_named_at_once(bay):
    keys = ["recovery.width", "heater.tube_length", "operation.seawater_salinity"]
    with pytest.raises(msf.InputError) as refusal:
        bay.replace(dict.fromkeys(keys))
    assert all(key in str(refusal.value) for key in keys)
