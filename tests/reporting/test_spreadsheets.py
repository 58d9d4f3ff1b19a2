"""Tables that spreadsheets open."""

import csv

import numpy as np
import openpyxl
import pandas as pd
import pytest

import msf_pyomo as msf
from msf_pyomo import read_table
from msf_pyomo.reporting.spreadsheets import write_table

TEXTS = ["=1+1", "+A1", "-A1", "@SUM(A1)", " \t=A1", "x;=A1", "bell\x07", "plain - text"]
TABLE = pd.DataFrame({"=name": TEXTS, "seawater_temperature": [-1.5, np.nan, *range(6)]})


@pytest.mark.parametrize("delimiter", ",;\t")
def test_no_csv_cell_starts_a_formula_whatever_the_delimiter(tmp_path, delimiter):
    write_table(TABLE, tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(newline="") as file:
        cells = [cell.strip() for row in csv.reader(file, delimiter=delimiter) for cell in row]
    assert {cell for cell in cells if cell.startswith(tuple("=+-@"))} <= {"-1.5"}
    assert any("plain - text" in cell for cell in cells)


def test_a_sheet_keeps_text_as_text(tmp_path):
    write_table(TABLE, tmp_path / "out.xlsx")
    cells = openpyxl.load_workbook(tmp_path / "out.xlsx").active["A"]
    assert {cell.data_type for cell in cells} == {"s"}
    assert [cell.value for cell in cells[:5]] == ["=name", *TEXTS[:4]]


@pytest.mark.parametrize("name", ["out.csv", "out.XLSX"])
def test_what_is_written_reads_back(tmp_path, rosso, name):
    times = pd.date_range("2026-01-01", periods=len(TABLE), freq="h", tz="UTC", name="time")
    write_table(TABLE.set_axis(times), tmp_path / name, index=True)
    table = read_table(tmp_path / name, rosso)
    assert table["time"].tolist() == times.tolist()
    np.testing.assert_array_equal(table["seawater_temperature"], TABLE["seawater_temperature"])


def test_a_refused_table_leaves_the_old_file(tmp_path):
    (tmp_path / "out.xlsx").write_text("old")
    with pytest.raises(msf.InputError, match="too large for a sheet"):
        write_table(pd.DataFrame({"a": np.zeros(2**20)}), tmp_path / "out.xlsx")
    with pytest.raises(msf.InputError, match=r"\.csv or \.xlsx"):
        write_table(TABLE, tmp_path / "out.txt")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"out.xlsx": "old"}
