"""The cache on disk may cost time, but never gives a wrong answer."""

import json
import os
import subprocess
import sys

import pytest
from pyomo.environ import Expression

import msf_pyomo as msf
from msf_pyomo.compiled import disk, model_cache

SCRIPT = """
import json, sys
import msf_pyomo as msf
best = msf.optimize(msf.load("ali22-constant"), distillate_flow=300)
msf.simulate(best.plant, 60, msf.Step("seawater_temperature", by=1, at=20))
print(json.dumps(["pyomo" in sys.modules, best.summary.to_dict()]))
"""


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """An empty folder, and nothing compiled in memory."""
    monkeypatch.setenv("MSF_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(model_cache, "_STRUCTURES", {})
    return tmp_path / "cache"


def afresh(plant):
    model_cache._STRUCTURES.clear()
    return msf.solve(plant).summary.to_dict()


@pytest.mark.slow
def test_two_processes_fill_it_at_once_and_a_third_needs_no_pyomo(cache):
    def start():
        return subprocess.Popen([sys.executable, "-c", SCRIPT], stdout=subprocess.PIPE)

    first, second = (json.loads(own.communicate()[0]) for own in [start(), start()])
    has_compiled, summary = json.loads(start().communicate()[0])
    assert (first[0] or second[0]) and not has_compiled
    assert first[1] == second[1] == summary


def test_it_changes_no_digit_and_off_writes_nothing(cache, ali_constant, monkeypatch, tmp_path):
    def results():
        model_cache._STRUCTURES.clear()
        run = msf.simulate(ali_constant, 60, msf.Step("steam_flow", 42, 20), method="march")
        return run.table.to_dict(), msf.optimize(ali_constant).summary.to_dict()

    written, read = results(), results()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MSF_CACHE", "off")
    assert written == read == results()
    assert list(tmp_path.iterdir()) == [cache] and disk.folder() is None


@pytest.mark.parametrize("harm", ["cut", "digit", "empty", "swapped", "folder"])
def test_a_damaged_file_only_costs_time(cache, ali_constant, harm):
    right = afresh(ali_constant)
    files = sorted(cache.iterdir())
    texts = [file.read_bytes() for file in files]
    assert len(files) > 1
    for file, text, other in zip(files, texts, texts[1:] + texts[:1], strict=True):
        middle = len(text) // 2
        changed = text[:middle] + text[middle:].replace(b"a", b"b", 1)
        forms = {"cut": text[:middle], "digit": changed, "swapped": other}
        file.write_bytes(forms.get(harm, b""))
        if harm == "folder":
            file.unlink()
            file.mkdir()
    assert afresh(ali_constant) == right


def test_a_folder_that_cannot_be_made_only_costs_time(cache, ali_constant):
    cache.write_text("not a folder")
    assert afresh(ali_constant)["performance_ratio"] > 5
    assert cache.read_text() == "not a folder"


def test_another_users_or_another_versions_file_is_not_read(cache, monkeypatch):
    disk.write("key", "text")
    assert disk.read("key") == "text"
    with monkeypatch.context() as other:
        other.setattr(os, "getuid", lambda: -1, raising=False)
        assert disk.read("key") is None
    monkeypatch.setattr(disk, "version", lambda name: "0")
    monkeypatch.setattr(disk, "_origin", disk._origin.__wrapped__)
    assert disk.read("key") is None


def test_its_key_covers_the_source(cache, monkeypatch, tmp_path):
    monkeypatch.setattr(disk, "_PACKAGE", tmp_path)
    monkeypatch.setattr(disk, "_origin", disk._origin.__wrapped__)

    def edit(text):
        (tmp_path / "stage.py").write_text(text)
        os.utime(tmp_path / "stage.py", (1, 1))

    edit("g = 9.81")
    disk.write("key", "text")
    assert disk.read("key") == "text"
    edit("g = 9.80")
    assert disk.read("key") is None


def test_it_drops_the_least_used_and_nothing_of_others(cache, monkeypatch):
    monkeypatch.setattr(disk, "MOST_BYTES", 5000)
    cache.mkdir()
    (cache / "mine.txt").write_text("x" * 9000)
    for age, key in enumerate("abcd", 1):
        disk.write(key, key * 1000)
        os.utime(disk._file(key), (age, age))
    disk.read("a")
    disk.write("e", "e" * 1000)
    assert [key for key in "abcde" if disk.read(key)] == list("acde")
    assert (cache / "mine.txt").exists()


def test_an_extended_plant_bypasses_it(cache, ali_constant):
    def doubled(fs):
        fs.twice = Expression(fs.time, rule=lambda fs, t: 2 * fs.steam_flow[t])
        return {"twice": fs.twice}

    state = msf.solve(ali_constant.extend(doubled))
    assert state["twice"] == pytest.approx(2 * state["steam_flow"])
    assert not cache.exists()


@pytest.mark.slow
def test_a_count_of_tubes_is_not_kept_with_a_free_size(cache, gulf):
    for count in (4260, 5000):
        plant = gulf.replace({"recovery.tube_count": count})
        sized = msf.solve(plant, free=["recovery.tube_length"], performance_ratio=8).plant
        assert msf.solve(sized)["performance_ratio"] == pytest.approx(8)
        model_cache._STRUCTURES.clear()
