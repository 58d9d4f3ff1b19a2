"""Every form of one small table gives the same numbers, or a message that says why not."""

import datetime as dt
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, strategies as st

import msf_pyomo as msf
from msf_pyomo import read_table, tables
from msf_pyomo.plant.loading import shipped
from msf_pyomo.tables import sources

HEADER = "time,seawater_temperature [°C],steam_flow [t/min],recycle_flow [t/h]\n"
ROWS = "2026-03-04 06:00,35.25,2.453,6350\n2026-03-14 18:30,-1.5,,11300.5\n"
CLEAN = HEADER + ROWS
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
TIMES = [dt.datetime(2026, 3, 4, 6), dt.datetime(2026, 3, 14, 18, 30)]
EXPECTED = {
    "seawater_temperature": [35.25, -1.5],
    "steam_flow": [2453 / 60, np.nan],
    "recycle_flow": [6350 / 3.6, 11300.5 / 3.6],
}


def dated(first, second):
    return CLEAN.replace("2026-03-04 06:00", first).replace("2026-03-14 18:30", second)


FORMS = {
    "clean": CLEAN,
    **{code: CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    **{page: CLEAN.encode(page) for page in ("cp1252", "cp850", "cp932", "cp949", "gbk")},
    "cp1256": ("تقرير\n" + CLEAN).encode("cp1256"),
    "stray byte": b"caf\xe9\n" + CLEAN.encode(),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": EUROPEAN,
    "sep line": "sep=;\n" + EUROPEAN,
    "thousands points": EUROPEAN.replace("6350", "6.350").replace("11300", "11.300"),
    "thousands spaces": EUROPEAN.replace("6350", "6\u202f350").replace("11300", "11 300"),
    "thousands commas": CLEAN.replace("6350", '"6,350"').replace("11300.5", '"11,300.5"'),
    "minus sign": CLEAN.replace("-1.5", "−1.5"),
    "titles": "Daily report, unit 3\nDate:,2026-03-15\n\n" + CLEAN,
    "empty rows": HEADER + "\n,,,\n" + ROWS.replace("\n", "\n\n"),
    "totals and notes": CLEAN + "Average,16.9,2.453,8825\nEnd of report\n",
    "header again": HEADER + ROWS.replace("6350\n", "6350\n" + HEADER),
    "words": "Timestamp,SEAWATER TEMPERATURE (C), Steam flow (t/min) ,Recycle-Flow (T/H)\n" + ROWS,
    "no brackets": "time,seawater_temperature_degC,Steam flow in t/min,recycle_flow t/h\n" + ROWS,
    "units row": "time,seawater_temperature,steam_flow,recycle_flow\n,°C,[t/min],t/h\n" + ROWS,
    "descriptions": HEADER + "When,At the intake,To the heater,From stage 16\n" + ROWS,
    "units in cells": CLEAN.replace("2.453", "147.18 t/h").replace("35.25", "95.45 °F"),
    "date and time": "Date," + CLEAN.replace("04 06", "04,06").replace("14 18", "14,18"),
    "day first": dated("04/03/2026 06:00", "14/03/2026 18:30"),
    "month first": dated("3/4/2026 6:00:00 AM", "3/14/2026 6:30:00 PM"),
    "month names": dated("04-Mar-26 06:00:00", "14-Mar-26 18:30:00"),
    **{
        word: CLEAN.replace(",,", f",{word},")
        for word in ("Bad", "I/O Timeout", "#N/A", "#DIV/0!", "[-11059] No Good Data", "---", "inf")
    },
}


@pytest.fixture
def read(tmp_path, rosso):
    def call(content, keys=None, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, rosso.replace(keys or {}), **options)

    return call


def assert_is_the_table(table):
    assert list(table.columns) == ["time", *EXPECTED]
    assert table["time"].tolist() == TIMES
    for name, values in EXPECTED.items():
        np.testing.assert_allclose(table[name], values, rtol=1e-12)


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def saved(book):
    book.save(file := io.BytesIO())
    return file.getvalue()


SHEET = [
    HEADER.strip().split(","),
    [TIMES[0], 35.25, "2.453", 6350],
    [TIMES[1], -1.5, "Bad", 11300.5],
]


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_result(read, form):
    assert_is_the_table(read(FORMS[form]))


def test_a_workbook_with_a_cover_sheet_and_an_offset_table(read):
    rows = [["Report"], [], *([None, *row] for row in SHEET)]
    table = read(saved(workbook(cover=[["Exported today"]], data=rows)))
    assert_is_the_table(table)
    assert list(table.index) == [4, 5]


def test_two_sheets_with_tables_need_a_choice(read):
    data = saved(workbook(old=[["steam_flow"], [1]], new=SHEET))
    with pytest.raises(msf.InputError, match=r"'old' and 'new' each hold a table.*tables\.sheet"):
        read(data)
    assert_is_the_table(read(data, {"tables.sheet": "new"}))


def test_a_cell_formatted_as_percent_is_read_as_shown(read):
    book = workbook(data=[["seawater_salinity [wt%]"], [0.057], [5.7]])
    book["data"]["A2"].number_format = "0.0%"
    assert read(saved(book))["seawater_salinity"].tolist() == pytest.approx([57, 57])


def test_tags_bring_their_units(read):
    tags = {
        "tags.time": "Zeit",
        "tags.seawater_temperature": "TI-100.PV",
        "tags.steam_flow": "FT-101.PV [t/min]",
        "tags.recycle_flow": "4711",
    }
    assert_is_the_table(read("zeit,ti-100.pv,FT-101.PV,4711 (t/h)\n" + ROWS, tags))
    by_stage = read("TI-3\n176\n", {"tags.brine_temperature": ["TI-1", "", "TI-3 [degF]"]})
    assert by_stage["stages.3.brine_temperature"].tolist() == pytest.approx([80])
    with pytest.raises(msf.InputError, match="two units"):
        read("FT-101.PV [t/h]\n1\n", tags)
    with pytest.raises(msf.InputError, match='"4711" is given to'):
        read(CLEAN, tags | {"tags.reject_flow": "4711"})


def test_stage_quantities_keys_and_unknown_columns(read):
    text = "Stage 3 brine level (mm),recovery.fouling [m2 K/W],properties.set,stem_flow\n"
    table = read(text + "\n457,1e-4,helal,3\n")
    assert table.to_dict("index") == {
        3: {
            "stages.3.brine_level": pytest.approx(0.457),
            "recovery.fouling": pytest.approx(0.1),
            "properties.set": "helal",
        }
    }
    assert table.warnings == ['Columns not recognised, and so not used: "stem_flow".']


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("time [min]", ("0", "90")),
        ("time", ("0", "1.5 h")),
        ("time", ("00:00:00", "01:30:00")),
        ("time", ("2026-03-29T01:00+01:00", "2026-03-29T03:30+02:00")),
        ("time", ("1800000000", "1800005400")),
    ],
)
def test_elapsed_time(read, rosso, heading, cells):
    table = read(f"{heading},steam_flow\n{cells[0]},1\n{cells[1]},2\n")
    assert tables.read(table, rosso).elapsed().tolist() == [0, 5400]


def test_the_plant_file_settles_what_is_ambiguous(read):
    text = 'time,steam_flow\n01/02/2026 12:00,"2,453"\n'
    keys = {"decimal_mark": "comma", "date_order": "day_first", "time_zone": "Asia/Riyadh"}
    row = read(text, {"tables": keys}).iloc[0]
    assert row.tolist() == [dt.datetime(2026, 2, 1, 9, tzinfo=dt.UTC), 2.453]
    row = read(text, {"tables": {"decimal_mark": "point", "date_order": "month_first"}}).iloc[0]
    assert row.tolist() == [dt.datetime(2026, 1, 2, 12), 2453]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('steam_flow,reject_flow\n1,"2,453"\n', 'row 2, column "reject_flow": "2,453" is ambig'),
        ("steam_flow;reject_flow\n1;5.620\n", 'row 2, column "reject_flow": "5.620" is ambig'),
        ("steam_flow;reject_flow\n2,45;1\n2.453;1\n", 'row 3, column "steam_flow".*ambiguous'),
        ("time,steam_flow\n01/02/2026,1\n", 'row 2, column "time".*day or the month'),
        ("time,steam_flow\n46085.25,1\n", "row 2.*a date that lost its format"),
        ("time,steam_flow\n2026-02-30,1\n", "row 2.*not a date"),
        ("time [kg],steam_flow\n3,1\n", "not a unit of time"),
        ("steam_flow,reject_flow\n2,5,7\n", "row 2 has 3 cells under 2 headings.*decimal comma"),
        ("steam_flow,reject_flow\n1,2\n3", "row 3 stops short"),
        ('steam_flow,reject_flow,note\n1,2,"open\n3,4,\n', "row 2: a quotation mark"),
        ("steam_flow\n1\n1O0\n", 'row 3, column "steam_flow": "1O0"'),
        ("steam_flow [m3/h]\n1\n", "depends on the density"),
        ("steam_flow\ngpm\n1\n", 'row 2, column "steam_flow": "gpm" is neither'),
        ("steam_flow,reject_flow\nt/h,K\n1,2\n", 'row 2, column "reject_flow".*not a mass flow'),
        ("steam_flow,Steam Flow [t/h]\n1,2\n", "are both steam_flow"),
        ("stages.17.brine_level\n1\n", "only 16 stages"),
        ("time,stem flow\n1,2\n", "no column is recognised.*Did you mean steam_flow"),
        ("steam_flow\n", "no rows of data"),
        ("", "holds no table"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR\x01\x02\x03" + b"x" * 40, "not a text file"),
        (b"steam_flow\n12\x00\x0034\n" + b"1\n" * 20, "not a text file"),
        (b"PK\x03\x04 cut short", "not a readable XLSX"),
        (b"\xd0\xcf\x11\xe0", "Save it as plain XLSX"),
    ],
)
def test_refusals_name_place_and_cause(read, content, message):
    with pytest.raises(msf.InputError, match=f"table.csv: .*{message}"):
        read(content)


def test_the_size_limit_counts_a_workbook_unpacked(read, tmp_path, rosso, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(1_000_000_001)
    with pytest.raises(msf.InputError, match="larger than 1000 MB"):
        read_table(tmp_path / "huge.csv", rosso)
    monkeypatch.setattr(sources, "MAX_BYTES", 50_000)
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", " " * 60_000)
    with pytest.raises(msf.InputError, match="unpacked, is larger"):
        read(file.getvalue())


def test_a_table_longer_than_one_block(read):
    table = read("time [s];steam_flow\n" + "".join(f"{i};{i},5\n" for i in range(25_000)))
    assert (table["steam_flow"] == table["time"] + 0.5).all()
    assert table.index[-1] == 25_001


def test_frames_dicts_and_tables_already_read(read, rosso):
    frame = pd.read_csv(io.StringIO(CLEAN), index_col=0, parse_dates=True)
    assert_is_the_table(read_table(frame, rosso))
    again = read_table(read(CLEAN), rosso)
    assert_is_the_table(again)
    assert list(again.index) == [2, 3]
    assert read_table(frame.iloc[1], rosso)["time"].tolist() == TIMES[1:]
    one = read_table({"steam_flow": "3 t/min", "reject_flow": None}, rosso)
    np.testing.assert_allclose(one, [[50, np.nan]])
    with pytest.raises(msf.InputError, match="not list"):
        read_table([1, 2], rosso)


@given(
    st.lists(st.integers(-(10**9), 10**9), min_size=1, max_size=5),
    st.sampled_from([(",", "."), (".", ","), (" ", ","), ("'", "."), ("", ","), ("", ".")]),
)
def test_numbers_survive_any_locale(rosso, hundredths, marks):
    spelt = [
        f"{n / 100:,.2f}".translate({ord(","): marks[0], ord("."): marks[1]}) for n in hundredths
    ]
    table = msf.read_table({"steam_flow": spelt}, rosso, cases=True)  # whatever their range
    assert table["steam_flow"].tolist() == [n / 100 for n in hundredths]


@given(st.text('0123456789,.;"\n\t -+e:/tB%', max_size=40))
def test_any_text_is_read_or_refused(tmp_path_factory, rosso, body):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text("time,steam_flow\n" + body)
    try:
        assert read_table(path, rosso)["steam_flow"].dtype == float
    except msf.InputError as error:
        assert str(error).startswith(str(path))


@pytest.mark.parametrize("code", ["utf-8-sig", "utf-16", "cp1252", "cp932", "gbk"])
def test_plant_files_saved_on_windows(tmp_path, rosso, code):
    text = shipped()["rosso16"].read_text("utf-8").replace("degC", "°C").replace("\n", "\r\n")
    (tmp_path / "plant.toml").write_bytes(text.encode(code))
    assert dict(msf.load(tmp_path / "plant.toml")) == dict(rosso)
