"""Exports as historians write them. All readings here are synthetic."""

import datetime as dt
import io
import time

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

import msf_pyomo as msf
from msf_pyomo import tables
from msf_pyomo.plant import sensors
from msf_pyomo.studies.simulate.series import read_series

TAGS = {"tags.seawater_temperature": "TI1 [degC]", "tags.steam_flow": "FI2 [t/h]"}
STAMPS = ["2026-03-14 06:00:00", "2026-03-14 06:10:00", "2026-03-14 06:20:00"]
SEAS, STEAMS = [31.5, 31.8, 32.1], [144, 147.6, 151.2]


def wide(header="time,TI1,FI2", row="{t},{a},{b}", stamps=STAMPS):
    rows = (row.format(t=t, a=a, b=b) for t, a, b in zip(stamps, SEAS, STEAMS, strict=True))
    return "\n".join([header, *rows, ""])


def long(header="Tag,Time,Value", row="{tag},{t},{v}"):
    rows = [
        row.format(tag=tag, t=t, v=v, unit=unit)
        for tag, unit, values in (("TI1", "°C", SEAS), ("FI2", "t/h", STEAMS))
        for t, v in zip(STAMPS, values, strict=True)
    ]
    return "\n".join([header, *rows, ""])


def spelt(form):
    return wide(stamps=[pd.Timestamp(stamp).strftime(form) for stamp in STAMPS])


def counted(size, header="time,TI1,FI2"):
    return wide(header, stamps=[int(pd.Timestamp(t).timestamp()) * size for t in STAMPS])


@pytest.fixture
def read(tmp_path, rosso):
    def call(content, keys=None, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return msf.read_table(path, rosso.replace(TAGS | (keys or {})), **options)

    return call


@pytest.fixture
def madrid(monkeypatch):
    """This machine's clock, moved to a zone that has summer time."""
    monkeypatch.setenv("TZ", "Europe/Madrid")
    time.tzset()
    yield
    monkeypatch.undo()
    time.tzset()


def assert_is_the_table(table):
    assert list(table.columns) == ["time", "seawater_temperature", "steam_flow"]
    in_utc = pd.to_datetime(table["time"], utc=True).dt.tz_localize(None)
    assert in_utc.tolist() == list(map(pd.Timestamp, STAMPS))
    np.testing.assert_allclose(table.iloc[:, 1:], np.c_[SEAS, [40, 41, 42]], rtol=1e-12)


ARABIC = str.maketrans("0123456789.", "٠١٢٣٤٥٦٧٨٩٫")
FORMS = {
    "long": long(),
    "long with no headings": long().split("\n", 1)[1],
    "long in German": long("Variable;Zeit;Wert", "{tag};{t};{v}").replace(".", ","),
    "long with odd headings": long("what,when,how much"),
    "long with units and quality": long("Tag,Time,Value,UOM,Status", "{tag},{t},{v},{unit},Good"),
    "long with annotations": "#group,false,false,true\n"
    + long(",n,_time,_value,_field", ",0,{t},{v},{tag}"),
    "long after other tags": long("Tag,Time,Value" + f"\nAI9,{STAMPS[0]},7" * 200),
    "long with an index": long(",time,variable,value", "7,{t},{tag},{v}"),
    "a time for each": wide("TI1 Time,TI1 ValueY,FI2 Time,FI2 ValueY", "{t},{a},{t},{b}"),
    "a time after each": wide("TI1,Time,FI2,Time", "{a},{t},{b},{t}"),
    "pairs": wide(",TI1,,FI2\nNumber of Values:,3,Number of Values:,3", "{t},{a},{t},{b}"),
    "tags over pairs": wide("TI1,,FI2,\nTime,Value,Time,Value", "{t},{a},{t},{b}"),
    "no heading on the time": wide(",TI1,FI2"),
    "unknown heading on the time": wide("Horodatage,TI1,FI2"),
    "a second date": wide("time,TI1,Cleaned on,FI2", "{t},{a},2025-01-01,{b}"),
    "about the tags": wide("Name,TI1,FI2\nUnit,degC,t/h\nMax gap,1 d,1 d\nTimestamp,TI1,FI2"),
    "summaries": wide() + "Average,31.8,147.6\nStd Dev,0.3,3.6\nDaily max,32.1,151.2\n",
    "quality": wide("time,TI1,TI1 Quality,FI2,FI2.Q", "{t},{a},192,{b},216"),
    "three qualities": long(
        "TagName,DateTime,Value,Quality,QualityDetail,OPCQuality", "{tag},{t},{v},0,192,192"
    ),
    "columns that are no quality": wide("time,TI1,FI2,State,Error", "{t},{a},{b},{b},0.2"),
    "a start and an end": wide("start,end,TI1,FI2", "{t},2026-03-15 00:00,{a},{b}"),
    "a zone in the heading": spelt("%Y-%m-%d 09:%M").replace("time", "Time (Asia/Riyadh)"),
    **{f"epoch times {size}": counted(size) for size in (1, 10**3, 10**6, 10**9)},
    "epoch with its unit": counted(1000, "time [ms],TI1,FI2"),
    "epoch under another name": counted(1000, "t_stamp,TI1,FI2"),
    "compact": spelt("%Y%m%d%H%M%S"),
    "compact to the minute": spelt("%Y%m%d%H%M"),
    "compact with marks": spelt("%Y%m%dT%H%M%SZ"),
    "compact in two columns": spelt("%Y%m%d,%H:%M").replace("time", "Date,Time"),
    "java": spelt("%a %b %d %H:%M:%S UTC %Y"),
    "mail": spelt('"%a, %d %b %Y %H:%M:%S GMT"'),
    "two-digit years": spelt("%d/%m/%y %H:%M"),
    "abbreviated zone": spelt("%Y-%m-%d 07:%M CET"),
    "arabic": "time,TI1,FI2" + wide("").translate(ARABIC),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_export_gives_the_clean_table(read, form):
    assert_is_the_table(read(FORMS[form]))


@pytest.mark.parametrize("form", ["long", "no heading on the time", "summaries", "java"])
def test_and_so_does_pandas_reading_of_it(rosso, form):
    frame = pd.read_csv(io.StringIO(FORMS[form]))
    assert_is_the_table(msf.read_table(frame, rosso.replace(TAGS)))


@pytest.mark.parametrize("form", ["long", "quality", "epoch times 1000000000"])
def test_parquet(read, form):
    assert_is_the_table(read(pd.read_csv(io.StringIO(FORMS[form])).to_parquet()))


@pytest.mark.parametrize("tag", ["[default]U3/TI1", "AI[3]", "T (sea), 1", "#sea avg", "温度"])
def test_a_tag_may_have_any_characters(read, tag):
    for entry in (tag, f"{tag} [degC]"):
        for text in (wide(), long()):
            keys = {"tags.seawater_temperature": entry}
            assert_is_the_table(read(text.replace("TI1", f'"{tag}"'), keys))


@pytest.mark.parametrize(
    ("text", "cause", "keys"),
    [
        (spelt("%y/%m/%d %H:%M"), "the year or the day", {"date_order": "year_first"}),
        (spelt("%Y-%m-%d 09:%M AST"), "several time zones", {"time_zone": "Asia/Riyadh"}),
        (spelt("%d%m%Y-%H%M"), "", {"time_format": "%d%m%Y-%H%M"}),
        (long("tag,time,raw,low", "{tag},{t},{v},0.5"), '"raw" or "low"', {"value_column": "raw"}),
        (wide("time,TI1,FI2,Quality", "{t},{a},{b},3"), "which is good", {"good_quality": 3}),
    ],
)
def test_a_refusal_names_the_key_that_settles_it(read, text, cause, keys):
    with pytest.raises(msf.InputError, match=rf"{cause}.*tables\.{next(iter(keys))}"):
        read(text)
    assert_is_the_table(read(text, {"tables": keys}))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("steam_flow\n0,20\n1,25\n2,30\n", "may follow the row's number"),
        ("steam_flow,\n20,5\n", "2 cells under 1"),
        ("time,steam_flow\n2026031406,1\n", "seconds from 1970, or a date and an hour"),
        ("time,steam_flow\n1.77347E+12,1\n", "lost its last digits"),
        ("time,steam_flow\n134179128000000000,1\n", "a date that lost its format"),
        ("time [s],steam_flow\n5:00,1\n", "mm:ss"),
        ("TI1,FI2\n30,144\nFI2,TI1\n144,30\n", "row 3.*other headings or units"),
        (wide("time,timestamp,TI1,FI2", "{t},{t},{a},{b}"), r"tags\.time"),
        (wide("Time (AST),TI1,FI2"), r"tables\.time_zone"),
        (",Tonnen/Std\ntime,steam_flow\n0,140\n", "nor a known unit"),
        (long() + long().replace("31.", "21.").split("\n", 1)[1], "two values at one time"),
        (long().replace("TI1", "A").replace("FI2", "B"), "no tag in its rows is recognised"),
        (long("Tag,Time,Value,Unit", "{tag},{t},{v},kg/s"), "row 2.*not a temperature"),
        ("TI1,FI2,Flag\n1,2,0\n1,2,1\n", "which is good"),
    ],
)
def test_what_cannot_be_told_is_refused(read, text, cause):
    with pytest.raises(msf.InputError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("heading", "good", "bad"),
    [
        ("TI1 Quality", 192, 0),
        ("TI1_status", "Good", "Uncertain_LastUsable"),
        ("Quality (TI1)", 0, 2147483648),
        ("TI1 quality", 1, 0),
        ("TI1 valid", "TRUE", "FALSE"),
        ("TI1.Questionable", 0, 1),
        ("TI1 flag", "", "Bad"),
        ("Status", "OK", "Frozen"),
        ("", "Good", "Bad"),
        ("TI1.OPCQuality", 192, 24),
        ("IP_TREND_QSTATUS", "Good", "Bad"),
        ("TI1 Status", "", "I/O Timeout"),
        ("Percent Good", 100, 2),
        ("Quality", 192, 500),
    ],
)
def test_a_value_that_is_flagged_is_missing(read, heading, good, bad):
    table = read(f"FI2,TI1,{heading}\n1,31,{good}\n1,32,{good}\n1,25,{bad}\n")
    np.testing.assert_array_equal(table["seawater_temperature"], [31, 32, np.nan])
    assert "flagged as not good in row 4" in " ".join(table.warnings)


def test_a_quality_that_recurs_is_that_of_the_value_before_it(read):
    table = read("TI1,Quality,AI9,Quality,FI2,Quality\n31,0,1,192,144,192\n32,192,1,0,144,192\n")
    np.testing.assert_array_equal(table, [[np.nan, 40], [32, 40]])
    table = read("Quality,TI1,Quality,FI2\n0,31,192,144\n192,32,192,144\n")
    np.testing.assert_array_equal(table, [[np.nan, 40], [32, 40]])


@pytest.mark.parametrize(
    "heading", ["steam_flow,recycle_flow,Unit", "recycle_flow [t/h],steam_flow,"]
)
def test_a_column_of_units_serves_each_value_that_it_fits(read, heading):
    np.testing.assert_allclose(read(f"{heading}\n144,144,t/h\n"), [[40, 40]])


def test_a_zone_in_a_heading_comes_before_the_plant_files(read):
    assert_is_the_table(read(wide("timestamp_utc,TI1,FI2"), {"tables.time_zone": "Asia/Riyadh"}))


def test_a_series_keeps_its_steps_however_empty_it_is(rosso):
    table = {"time": [0, 9, 9], "steam_flow": [1, 1, 2], "recycle_flow": [5, None, None]}
    columns = read_series(table, rosso.replace({"tables.max_hold": 60}))[0]
    assert [sample[:2] for sample in columns["steam_flow"]] == [(0, 1), (9, 1), (9, 2)]


def test_every_row_and_column_is_accounted_for(read):
    text = (
        "Report\n\n"
        + wide("n,time,TI1,FI2,Shift time,AI9", "1,{t},{a},{b},A,7")
        + "\nMean,,32\nEnd\n"
    )
    table = read(text)
    assert table.left_out == {
        **{1: "title", 2: "empty", 7: "empty"},
        **{8: "a summary of other rows", 9: "a note"},
    }
    assert sorted([*table.index, *table.left_out, 3]) == list(range(1, 10))
    assert table.headings["name"].tolist() == [
        "",
        "time",
        "seawater_temperature",
        "steam_flow",
        "",
        "",
    ]
    assert table.span == (pd.Timestamp(STAMPS[0]), pd.Timestamp(STAMPS[2]))
    assert len(table.warnings) == 4
    assert 'may be a time, a unit or a quality: column "Shift time"' in table.warnings[-1]
    assert "a column for each quantity" in repr(table) and "Left out" in table._repr_html_()


def test_values_are_held_until_they_are_old_or_bad(read):
    text = (
        "tag,time [min],value,quality\nTI1,0,30,Good\nFI2,10,144,Good\nFI2,60,180,Good\n"
        "FI2,61,216,Good\nTI1,70,31,Good\nFI2,80,1,Bad\nTI1,81,32,Good\n"
    )
    table, nan = read(text), np.nan
    assert table["time"].tolist() == [0, 600, 3600, 3660, 4200, 4800, 4860]
    np.testing.assert_array_equal(table["seawater_temperature"], [30, 30, 30, nan, 31, 31, 32])
    np.testing.assert_allclose(table["steam_flow"], [nan, 40, 50, 60, 60, nan, nan])
    assert read(text, {"tables.max_hold": "2 h"})["seawater_temperature"].count() == 7
    means = read(text, every="30 min")
    np.testing.assert_allclose(
        means, [[0, 30, 40], [1800, 30, 40], [3600, (31 * 11 + 32 * 9) / 20, 59.5]]
    )


def test_a_table_that_is_mostly_empty_is_aligned_but_a_gap_stays_a_gap(read):
    sparse = read("time,TI1,FI2\n0,30,\n5,,144\n9,31,\n")
    np.testing.assert_allclose(sparse.iloc[-1], [9, 31, 40])
    assert np.isnan(read("time,TI1,FI2\n0,30,144\n5,,\n")["steam_flow"].iloc[-1])
    assert np.isnan(read("time,TI1,FI2\n0,30,144\n5,31,\n")["steam_flow"].iloc[-1])


@pytest.mark.parametrize(
    ("heading", "cells", "seconds"),
    [
        ("Time [min]", "0:00 5:00 10:30", [0, 300, 630]),
        ("time", "23:50 23:55 00:05", [85800, 86100, 86700]),
        ("time", "2026-03-29T01:55 2026-03-29T03:00 2026-03-29T03:05", [0, 300, 600]),
        ("time", "2026-10-25T02:30 2026-10-25T02:00 2026-10-25T03:00", None),
        ("time", "2026-10-25T01:00 2026-10-25T02:00 2026-10-25T02:00", [0, 3600, 7200]),
        ("time", "2026-03-14T23:30 2026-03-14T24:00 2026-03-15T00:30", [0, 1800, 3600]),
    ],
)
def test_clock_changes_and_midnight(madrid, rosso, heading, cells, seconds):
    times = cells.split() if seconds else ["2026-10-25T01:30", *cells.split()]
    table = tables.read({heading: times, "steam_flow": [1] * len(times)}, rosso)
    assert table.elapsed().tolist() == (seconds or [0, 3600, 5400, 9000])


def test_a_formula_with_no_saved_value_is_named(read):
    book = openpyxl.Workbook()
    for row in (["TI1", "FI2"], [30, 144], ["=A2+1", "=B2"]):
        book.active.append(row)
    book.save(file := io.BytesIO())
    with pytest.raises(msf.InputError, match=r'row 3, column "TI1": "=A2\+1" is a formula'):
        read(file.getvalue())


@pytest.mark.parametrize(
    ("text", "seas"),
    [
        (pd.DataFrame({"seawater_temperature": [20, 25, 30]}).to_csv(), [20, 25, 30]),
        ("name,seawater_temperature\nDesign,30\nMin,18\nAverage,27\nMax,35\n", [30, 18, 27, 35]),
        ("case,seawater_temperature\nA,30\nB\nC,\nD,31\nEnd of report\n", [30, np.nan, np.nan, 31]),
        ('seawater_temperature\n20\n""\n30\n', [20, np.nan, 30]),
        ("case,seawater_temperature\n# 1,30\n# 2,31\n", [30, 31]),
        ("seawater_temperature,Remarks\n30,after cleaning\n32,\n", [30, 32]),
        (",degF\n,Sea\ncase,seawater_temperature\nA,86\n", [30]),
    ],
)
def test_no_case_is_dropped_or_changed(rosso, tmp_path, text, seas):
    (tmp_path / "cases.csv").write_text(text)
    table = msf.sweep(rosso, tmp_path / "cases.csv")
    np.testing.assert_allclose(table["seawater_temperature"], seas)
    assert (table["status"] == "ok").tolist() == list(~np.isnan(seas))


@pytest.mark.parametrize("column", ["stem_flow\n30,140 t/h", "design.gate\n30,fixed", "x\n30,4"])
def test_a_column_of_cases_that_may_be_an_input_is_refused(rosso, column):
    with pytest.raises(msf.InputError, match="unknown column"):
        msf.sweep(rosso, pd.read_csv(io.StringIO(f"seawater_temperature,{column}")))


IN_FORCE = "seawater_temperature,top_brine_temperature,recycle_flow,seawater_flow,reject_flow"


def readings(*rows, heading="time"):
    """Each row is an age in minutes, or a time as written, and a top brine temperature."""
    now = dt.datetime.now(dt.UTC)
    times = [t if isinstance(t, str) else now - dt.timedelta(minutes=t) for t, _ in rows]
    lines = [f"{t},32,{row[1]},1764,3139,1561" for t, row in zip(times, rows, strict=True)]
    return pd.read_csv(io.StringIO("\n".join([f"{heading},{IN_FORCE}", *lines])))


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (readings(("1773468000000", 91)), "stale"),
        (readings(("2026-03-14 06:00", 91), heading=""), "stale"),
        (readings(("14 mars 2026 à 06:00", 91), heading="Heure"), "missing"),
        (readings(("46095.25", 91), heading=""), "missing"),
        (readings((3, 90), (2, 91), ("", 92)), "missing"),
        (readings(("", 92), (2, 91), (3, 90)), "missing"),
    ],
)
def test_a_time_that_is_old_or_unknown_is_never_fresh(rosso, table, cause):
    assert msf.setpoints(rosso, table).cause == cause


def test_advice_is_for_the_newest_row_and_for_values_that_are_all_fresh(rosso):
    advice = msf.setpoints(rosso, readings((1, 91), (5, 86), heading=""))
    assert (advice.status, advice.present["top_brine_temperature"]) == ("ok", 91)
    logged = pd.concat([readings((1, 91)).melt("time")[1:], readings((40, 91)).melt("time")[:1]])
    assert msf.setpoints(rosso, logged).reason == "No reading of seawater_temperature."
    assert "holds seawater_temperature from more" in msf.read_table(logged, rosso).warnings[0]
    assert msf.setpoints(rosso, logged, **{"tables.max_hold": "1 h"}).status == "ok"


def test_the_command_shows_the_table_and_writes_one_that_reads_the_same(cli, rosso, tmp_path):
    (tmp_path / "in.csv").write_text(long().replace("151.2", "Bad"))
    keys = [word for key, tag in TAGS.items() for word in ("--set", f"{key}={tag}")]
    status, out, _ = cli("read", "rosso16", "in.csv", *keys, "--out", "clean.csv")
    assert status == 0
    assert "a row for each tag" in out and "2026-03-14 06:20:00" in out and "1 missing" in out
    again = msf.read_table("clean.csv", rosso.replace({"tables.max_hold": "1 h"}))
    pd.testing.assert_frame_equal(again, msf.read_table("in.csv", rosso.replace(TAGS)))
    assert '"rows": 2' in cli("read", "rosso16", "clean.csv", "--every", "15 min", "--json")[1]


UNITS = {
    "seawater_temperature": {"": (1, 0), "°C": (1, 0), "K": (1, -273.15)},
    "steam_flow": {"": (1, 0), "t/h": (1 / 3.6, 0), "t/min": (1e3 / 60, 0)},
    "recycle_flow": {"kg/s": (1, 0), "t/h": (1 / 3.6, 0)},
    "last_brine_level": {"": (1, 0), "mm": (1e-3, 0)},
}


@st.composite
def random_tables(draw):
    """A file's text, and the numbers that it means."""
    names = draw(st.lists(st.sampled_from(list(UNITS)), min_size=1, unique=True))
    units = {name: draw(st.sampled_from(list(UNITS[name]))) for name in names}
    count, digits = draw(st.integers(1, 5)), draw(st.integers(0, 4))
    column = st.lists(st.integers(0, 10**5), min_size=count, max_size=count)
    frame = pd.DataFrame({name: draw(column) for name in names})
    frame = frame / 10**digits if digits else frame
    meant = {n: UNITS[n][unit][0] * frame[n] + UNITS[n][unit][1] for n, unit in units.items()}
    frame.columns = [f"{name} [{unit}]" if unit else name for name, unit in units.items()]
    shape = draw(st.sampled_from(["plain", "labelled", "timed", "long", "units row"]))
    if shape == "labelled":
        labels = st.sampled_from(["A", "Min", "Max", "Average", "", "hot, foul", "1", "Total"])
        frame.insert(0, "case", draw(st.lists(labels, min_size=count, max_size=count)))
    elif shape == "units row":
        frame.columns = pd.MultiIndex.from_arrays([names, [unit or "-" for unit in units.values()]])
    elif shape != "plain":
        frame.insert(0, "time", pd.date_range("2026-03-14 06:00", periods=count, freq="min"))
        frame = frame.melt("time") if shape == "long" else frame
    marks = draw(st.sampled_from([",.", ",,", ";,", ";.", "\t.", "\t,"]))
    return frame.to_csv(sep=marks[0], decimal=marks[1], index=draw(st.booleans())), pd.DataFrame(
        meant
    )


@pytest.mark.slow
@settings(max_examples=400)
@given(random_tables())
def test_random_tables_read_back_the_same_or_are_refused(tmp_path_factory, rosso, table):
    path = tmp_path_factory.getbasetemp() / "random.csv"
    path.write_text(table[0], "utf-8")
    try:
        found = msf.read_table(path, rosso).drop(columns="time", errors="ignore")
    except msf.InputError as error:
        assert "ambiguous" in str(error)
    else:
        assert list(found.columns) == list(table[1].columns)
        for name, meant in table[1].items():
            meant = meant.mask(sensors.is_out_of_range(rosso, name, meant))
            np.testing.assert_allclose(found[name], meant, rtol=1e-12, atol=1e-12)
