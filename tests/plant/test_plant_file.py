import dataclasses
import os
import pickle
import re

import pytest

import msf_pyomo as msf
from msf_pyomo.plant import resolved
from msf_pyomo.plant.loading import shipped

ROSSO = shipped()["rosso16"].read_text("utf-8")


@pytest.mark.parametrize("name", shipped())
def test_every_shipped_figure_says_where_it_comes_from(name):
    lines = shipped()[name].read_text("utf-8").splitlines()
    figures = [line for line in lines if re.match(r'\w+ = (\{.*= )?"?-?\d', line)]
    unmarked = [line for line in figures if not re.search("# (printed|fitted|assumed)", line)]
    assert [line for line in unmarked if not line.startswith(("format", "description"))] == []
    assert len(figures) > 10


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            'tube_length = "12.2 m"',
            'tube_length = "12.2 kg"',
            "heater.tube_length = .* not a length",
        ),
        (
            "tube_length",
            "tube_lenght",
            "unknown key 'heater.tube_lenght'. Did you mean heater.tube_length",
        ),
        ('"3530 m2"', '"-3530 m2"', "heater.area = .* is negative"),
        ('"3530 m2"', "nan", "heater.area = nan is not a finite number"),
        ('"3530 m2"', "3530 m2", r"broken TOML: .*line \d+.* goes in quotes"),
        ('"5620 t/h"', '"12000 t/h"', "seawater_flow = 11300 t/h must be above reject_flow"),
        ('"97 degC"', '"30 degC"', "steam_temperature = 30 °C must be above seawater_temperature"),
        ("stages = 13", "stages = 198", "201 stages; it must have from 2 to 200"),
        ("stages = 13", "stages = 1000000000", "recovery.stages = .* from 1 to 200"),
        ("stages = 13", "stages = 13.5", "whole number"),
        ("format = 1", "", "format is missing"),
        ("format = 1", "format = 2", "format = 2 is not known"),
        ('"helal"', '"hellal"', "properties.set: unknown choice 'hellal'. Did you mean helal"),
        ('"helal"', '"constant"', "properties.heat_capacity is missing"),
        ("[heater]", 'steam_flow = "140 t/h"\n[heater]', "both steam_flow and steam_temperature"),
        ('steam_temperature = "97 degC"', "", "operation.steam_flow .* is missing"),
        ("[limits]", "[stages.17]\nfouling = 0\n[limits]", "only 16 stages"),
        ("[limits]", "[stages.0]\nfouling = 0\n[limits]", "Stages count from 1"),
        ("[rejection]", "gate_height = 0.1\n[rejection]", "gate_height and brine_level are both"),
        ('min = "1.5 m/s"', 'min = "3 m/s"', "limits.tube_velocity.min is above"),
        ('{ max = "110 degC" }', "110", "must be a table"),
        ('"22.0 mm"', '"30 mm"', "must be below tube_outer_diameter"),
        ('"22.0 mm"', "22", "A bare number is in m"),
        ("[heater]", "[heater]\nsump_area = 20", 'only with heater.model = "detailed"'),
    ],
)
def test_a_bad_file_is_refused_with_place_and_cause(tmp_path, old, new, message):
    path = tmp_path / "plant.toml"
    path.write_text(ROSSO.replace(old, new, 1), "utf-8")
    with pytest.raises(msf.InputError, match=f"plant.toml: .*{message}"):
        msf.load(path)


def test_what_is_not_a_plant_file_is_refused(tmp_path):
    (tmp_path / "big.toml").write_text(ROSSO + "#" * 1_000_000)
    (tmp_path / "picture.toml").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0" + bytes(range(256)))
    for source, message in [
        ("roso16", "Did you mean rosso16"),
        (tmp_path / "absent.toml", "no such file"),
        (tmp_path, "cannot be read"),
        (tmp_path / "big.toml", "larger than 1 MB"),
        (tmp_path / "picture.toml", "not a text file"),
        (16, "name or path"),
    ]:
        with pytest.raises(msf.InputError, match=message):
            msf.load(source)


def test_a_plant_is_frozen_data(rosso):
    msf.solve(rosso)
    stored = pickle.dumps(rosso)
    assert pickle.loads(stored) == rosso
    assert b"pyomo.core" not in stored
    assert hash(msf.load("rosso16")) == hash(rosso)
    with pytest.raises(dataclasses.FrozenInstanceError):
        rosso._values = {}
    with pytest.raises(TypeError):
        rosso["recovery.area"] = 1


def test_replace_gives_a_checked_copy_and_drops_alternatives(rosso):
    changed = rosso.replace({"recovery.fouling": "0.2 m2 K/kW", "operation.steam_flow": "144 t/h"})
    assert (changed["recovery.fouling"], changed["operation.steam_flow"]) == pytest.approx(
        (0.2, 40)
    )
    assert "operation.steam_temperature" not in changed
    assert rosso["operation.steam_temperature"] == 97
    with pytest.raises(msf.InputError, match=r"Did you mean recovery\.fouling"):
        rosso.replace({"recovery.foulng": 0.2})


def test_a_change_that_no_stage_would_see_is_refused(rosso):
    with pytest.raises(msf.InputError, match="would change nothing"):
        rosso.with_gates([0.1] * 15).replace({"recovery.gate_height": 0.2})


def test_a_stage_overrides_its_section(rosso):
    stages = resolved.stages(rosso.replace({"stages.2": {"area": 100, "gate_height": 0.1}}))
    assert [own["area"] for own in stages[:3]] == [3995, 100, 3995]
    assert "brine_level" not in stages[1] and "gate_height" not in stages[0]


def test_save_keeps_comments_and_marks_what_changed(rosso, tmp_path):
    changed = rosso.replace(
        {
            "operation.recycle_flow": "6000 t/h",
            "operation.top_brine_temperature": 95,
            "stages.4.fouling": 0.3,
            "limits.tube_velocity.max": 2.5,
        }
    )
    changed.save(tmp_path / "saved.toml")
    text = (tmp_path / "saved.toml").read_text("utf-8")
    assert msf.load(tmp_path / "saved.toml") == changed
    assert "# The 13 + 3 stage brine recirculation plant" in text
    assert re.search(r'recycle_flow = "6000 t/h" +# changed, was "6350 t/h"; printed', text)


def test_a_failed_save_leaves_the_old_file(rosso, tmp_path, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    (tmp_path / "plant.toml").write_text("precious")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(msf.InputError, match="No space left"):
        rosso.save(tmp_path / "plant.toml")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]
