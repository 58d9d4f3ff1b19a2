"""The two promises: programs keep working, and stored files keep opening."""

import inspect
import json
from pathlib import Path

import interface
import pytest

import msf_pyomo as msf

HERE = Path(__file__).parent


def test_the_public_interface_is_the_recorded_one():
    recorded, present = (
        set((HERE / "interface.txt").read_text("utf-8").splitlines()),
        set(interface.lines()),
    )
    assert recorded - present == set(), "Users rely on these, so they must stay."
    assert present - recorded == set(), "New for good: hide these, or record them."


def test_everything_exported_has_a_docstring():
    documented = {
        name: bool(thing.__doc__) and not thing.__doc__.startswith(name.split(".")[-1] + "(")
        for name, thing in interface.exported()
        if inspect.isclass(thing) or hasattr(thing, "__get__")
    }
    assert len(documented) > 50
    assert [name for name, has_one in documented.items() if not has_one] == []


def assert_holds(present, stored):
    """All that was stored is still there. A later version may add keys and warnings."""
    if isinstance(stored, dict):
        assert set(stored.pop("warnings", ())) <= set(present.get("warnings", ()))
        for key, value in stored.items():
            assert_holds(present[key], value)
    elif isinstance(stored, list):
        for pair in zip(present, stored, strict=True):
            assert_holds(*pair)
    elif isinstance(stored, float):
        assert present == pytest.approx(stored, rel=1e-4, abs=1e-6)
    else:
        assert present == stored


def test_a_format_1_plant_file_gives_its_format_1_result(cli, tmp_path):
    path = HERE / "format1" / "plant.toml"
    status, out, _ = cli("optimize", path, "--set", "distillate_flow=200 t/h", "--json")
    assert status == 0
    assert_holds(
        json.loads(out), json.loads((HERE / "format1" / "optimum.json").read_text("utf-8"))
    )
    msf.load(path).save(tmp_path / "again.toml")
    assert (tmp_path / "again.toml").read_text("utf-8") == path.read_text("utf-8")


def test_a_format_1_sweep_resumes(cli, tmp_path):
    """The file holds the first two of four rows. They are kept to the byte, and the rest solved."""
    begun = (HERE / "format1" / "sweep.csv").read_bytes()
    (tmp_path / "sweep.csv").write_bytes(begun)
    words = ("--over", "seawater_temperature=25:30:4", "--objective", "performance_ratio")
    assert cli("sweep", HERE / "format1" / "plant.toml", *words, "--out", "sweep.csv")[0] == 0
    finished = (tmp_path / "sweep.csv").read_bytes()
    assert finished.startswith(begun) and finished.count(b",ok,") == 4


def test_a_format_1_state_carries_its_offset_on(tmp_path):
    """The state was written after a reading whose distillate was 1 kg/s below the model's."""
    (tmp_path / "state.json").write_bytes((HERE / "format1" / "state.json").read_bytes())
    plant = msf.load(HERE / "format1" / "plant.toml")
    names = "top_brine_temperature recycle_flow seawater_flow reject_flow seawater_temperature"
    reading = msf.solve(plant).summary[names.split()]
    advice = msf.setpoints(plant, reading, state=tmp_path / "state.json")
    assert advice.offsets["distillate_flow"] == pytest.approx(-1)
