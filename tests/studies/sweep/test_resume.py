import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import msf_pyomo as msf
from msf_pyomo import read_table
from msf_pyomo.studies.sweep import points as sweep_points

OVER = {"steam_flow": [*np.linspace(50, 30, 59), 36], "reject_flow": [1500, 1e4]}
SMALL = {"steam_flow": [32, 50, 36]}


@pytest.fixture
def attempts(monkeypatch):
    """The cases attempted. Ctrl-C comes once there are `stop_after` of them."""

    class Attempts(list):
        stop_after = None

    made, attempt = Attempts(), sweep_points._attempt

    def counting(job, case, last):
        if len(made) == made.stop_after:
            made.stop_after = None
            raise KeyboardInterrupt
        made.append(case)
        return attempt(job, case, last)

    monkeypatch.setattr(sweep_points, "_attempt", counting)
    return made


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
@pytest.mark.slow
def test_an_interrupted_sweep_resumes_to_the_same_table(rosso, tmp_path, attempts, name):
    whole, path = msf.sweep(rosso, OVER), tmp_path / name
    attempts.clear()
    attempts.stop_after = 57
    with pytest.raises(KeyboardInterrupt):
        msf.sweep(rosso, OVER, out=path)
    (partial,) = tmp_path.iterdir()
    assert len(pd.read_csv(partial)) == 57

    attempts.clear()
    assert_frame_equal(msf.sweep(rosso, OVER, out=path), whole, check_exact=True)
    assert len(attempts) == 120 - 50  # the batch that was cut short starts again
    assert list(tmp_path.iterdir()) == [path]
    saved = (pd.read_csv if name.endswith("csv") else pd.read_excel)(path, index_col="point")
    saved = saved.drop(columns="sweep_id").fillna({"reason": "", "warnings": ""})
    assert_frame_equal(saved, whole, check_dtype=False, rtol=1e-14)
    read = read_table(path, rosso)
    assert read["distillate_flow"].to_numpy() == pytest.approx(
        whole["distillate_flow"], nan_ok=True
    )

    attempts.clear()
    before = path.stat().st_ino, path.read_bytes()
    assert_frame_equal(msf.sweep(rosso, OVER, out=path), whole, rtol=1e-14)
    assert not attempts and (path.stat().st_ino, path.read_bytes()) == before


@pytest.mark.slow
def test_a_file_cut_at_any_byte_resumes_to_the_same_bytes(rosso, tmp_path):
    path = tmp_path / "out.csv"
    msf.sweep(rosso, SMALL, out=path)
    whole = path.read_bytes()
    ends = [i + 1 for i, byte in enumerate(whole) if byte == ord("\n")]
    cuts = {*range(0, len(whole), 97), *(end - back for end in ends for back in (0, 1, 2, 9))}
    for cut in cuts:
        path.write_bytes(whole[:cut])
        msf.sweep(rosso, SMALL, out=path)
        assert path.read_bytes() == whole, cut


def test_rows_deleted_doubled_or_reordered_are_put_right(rosso, tmp_path):
    path = tmp_path / "out.csv"
    msf.sweep(rosso, SMALL, out=path)
    whole = path.read_bytes()
    head, first, second, third = whole.splitlines(keepends=True)
    for lines in ([third, first], [first, first, second, third], [third, b"\r\n", second, first]):
        path.write_bytes(b"".join([head, *lines]))
        msf.sweep(rosso, SMALL, out=path)
        assert path.read_bytes() == whole


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_another_sweeps_file_is_refused_and_left_alone(rosso, tmp_path, name):
    path = tmp_path / name
    msf.sweep(rosso, SMALL, out=path)
    before = path.read_bytes()
    for plant, over, arguments in [
        (rosso.replace({"heater.fouling": 0.2}), SMALL, {}),
        (rosso, {"steam_flow": [32, 50, 37]}, {}),
        (rosso, {"steam_flow": [32, 36, 50]}, {}),
        (rosso, SMALL, {"seawater_temperature": 30}),
        (rosso, SMALL, {"objective": "performance_ratio"}),
        (rosso, SMALL, {"limits": {"steam_flow": (None, 33)}}),
        (rosso, SMALL, {"columns": ["stages.1.pressure"]}),
    ]:
        with pytest.raises(msf.InputError, match="belongs to another sweep"):
            msf.sweep(plant, over, out=path, **arguments)
    assert path.read_bytes() == before and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
@pytest.mark.parametrize("content", [b"my notes", b"a,b\n1,2\n", b"\n\nx", bytes(range(256))])
def test_a_users_own_file_is_never_overwritten(rosso, tmp_path, name, content):
    path = tmp_path / name
    path.write_bytes(content)
    with pytest.raises(msf.InputError, match="is not the output of a sweep"):
        msf.sweep(rosso, SMALL, out=path)
    assert path.read_bytes() == content


def test_a_damaged_row_is_named(rosso, tmp_path):
    path = tmp_path / "out.csv"
    msf.sweep(rosso, SMALL, out=path)
    path.write_bytes(path.read_bytes().replace(b"50.0,ok,,", b"50.0,ok,,x"))
    with pytest.raises(msf.InputError, match="row 3 is damaged"):
        msf.sweep(rosso, SMALL, out=path)


def test_a_users_text_is_no_formula_even_before_the_end(rosso, tmp_path, attempts):
    path = tmp_path / "out.csv"
    cases = pd.DataFrame({"properties.set": ["helal", "=SUM(A1)"]})
    attempts.stop_after = 1
    with pytest.raises(KeyboardInterrupt):
        msf.sweep(rosso, cases, out=path)
    assert list(pd.read_csv(path)["properties.set"]) == ["'=SUM(A1)"]
    assert list(msf.sweep(rosso, cases, out=path)["status"]) == ["ok", "infeasible"]
    assert list(pd.read_csv(path)["properties.set"]) == ["helal", "'=SUM(A1)"]
