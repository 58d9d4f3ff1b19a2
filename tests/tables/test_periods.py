"""Tables as power markets and ocean services write them. All figures here are synthetic."""

import datetime as dt
import time
from xml.etree import ElementTree
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

import msf_pyomo as msf
from msf_pyomo.studies.common.present import Present
from msf_pyomo.studies.dispatch.periods import read_periods
from msf_pyomo.studies.simulate.series import read_series
from msf_pyomo.studies.sweep.cases import read_cases

DEMAND = "distillate_demand [kg/s]"
BRUSSELS = {"tables.time_zone": "Europe/Brussels"}


@pytest.fixture
def file(tmp_path):
    def write(heading, *times, column=DEMAND, values=None):
        path = tmp_path / "table.csv"
        cells = zip(times, values or range(500, 600), strict=False)
        lines = [f"{heading},{column}", *(f"{t},{value}" for t, value in cells)]
        path.write_text("\n".join([*lines, ""]), "utf-8")
        return path

    return write


def periods_of(source, plant, keys=None):
    """Each period's start as it is shown, and its hours."""
    found, _ = read_periods(source, {"A": plant.replace(keys or {})})
    return [period.start for period in found], [period.seconds / 3600 for period in found]


def hours(form, *numbers):
    return [form.format(h, h + 1) for h in numbers or (6, 7, 8)]


SIX_TO_NINE = {
    "a range beside a date": ("Date,Time", hours("2026-03-14,{:02}:00-{:02}:00")),
    "with a dash": ("Date,Period", hours("14.03.2026,{:02}:00 – {:02}:00")),
    "in bare hours": ("Date,Hours", hours("2026-03-14,{:02} - {:02}")),
    "a range after a date": ("time", hours("2026-03-14 {:02}:00-{:02}:00")),
    "two stamps": ("MTU", hours("14.03.2026 {:02}:00 - 14.03.2026 {:02}:00")),
    "an ISO interval": ("time", hours("2026-03-14T{:02}:00/2026-03-14T{:02}:00")),
    "two columns": ("Start Time,End Time", hours("2026-03-14 {:02}:00,2026-03-14 {:02}:00")),
    "the end first": ("IntervalEnd,time", hours("2026-03-14 {1:02}:00,2026-03-14 {0:02}:00")),
    "one date for both": ("Delivery Date,From,To", hours("2026-03-14,{:02}:00,{:02}:00")),
    "ends included": ("start,end", hours("2026-03-14 {0:02}:00,2026-03-14 {0:02}:59")),
    "hour ending": ("Date,Hour Ending", hours("2026-03-14,{1:02}:00")),
    "its number": ("Date,HE", hours("2026-03-14,{1}")),
    "interval ending": ("INTERVAL_END", hours("2026-03-14 {1:02}:00")),
    "a column for each part": ("Year,Month,Day,HourBeginning", hours("2026,3,14,{0}")),
    "a date of any name": ("Delivery Date,time", hours("2026-03-14,{:02}:00")),
    "in other words": ("Tag,Ab,Nach", hours("14.03.2026,{:02}:00,{:02}:00")),
    "ending, in brackets": ("Date,Time (hour ending)", hours("2026-03-14,{1:02}:00")),
    "a duration as a time": ("time,Duration", hours("2026-03-14 {:02}:00,01:00")),
    "a duration": ("time,duration [min]", hours("2026-03-14 {:02}:00,60")),
}


@pytest.mark.parametrize("form", SIX_TO_NINE)
def test_each_way_to_write_a_period_gives_its_start_and_its_length(file, bay, form):
    heading, times = SIX_TO_NINE[form]
    assert periods_of(file(heading, *times), bay) == (hours("2026-03-14 {:02}:00"), [1, 1, 1])
    table = msf.read_table(file(heading, *times), bay)
    assert list(table) == ["time", "distillate_demand"] and not table.warnings


def test_the_last_period_keeps_its_own_end_through_a_clean_table_too(file, bay, cli):
    path = file(
        "Date,Start,End",
        *(f"2026-03-14,{t}" for t in ("00:00,06:00", "06:00,22:00", "22:00,00:00")),
    )
    assert cli("read", "bay20", path, "--out", "clean.csv")[0] == 0
    for source in (path, msf.read_table(path, bay), "clean.csv"):
        assert periods_of(source, bay)[1] == [6, 16, 2]
    assert periods_of(path, bay, {"tags.time": "Start"})[1] == [6, 16, 2]
    mean = msf.read_table(path, bay, every="1 d")["distillate_demand"]
    assert mean.tolist() == pytest.approx([(6 * 500 + 16 * 501 + 2 * 502) / 24])


def test_ends_that_are_declared_are_moved_back_once(file, bay, cli):
    path, keys = file("time", *hours("2026-03-14 {1:02}:00")), {"tables.time_marks": "end"}
    cli("read", "bay20", path, "--set", "tables.time_marks=end", "--out", "clean.csv")
    plant = bay.replace(keys)
    for source in (
        path,
        msf.read_table(path, plant),
        msf.read_table(path, plant, every=3600),
        "clean.csv",
    ):
        assert periods_of(source, plant) == (hours("2026-03-14 {:02}:00"), [1, 1, 1])


@pytest.mark.parametrize(
    ("heading", "cells", "doubt"),
    [
        ("Test end", ["2026-03-07 08:00", "2026-06-14 09:00"], "as they stand"),
        ("time,Valid until", ["2026-03-07 08:00,2099-01-01 00:00"], "holds other times"),
        ("Date,Hours", ["2026-03-07,24", "2026-03-08,0"], "not recognised"),
        ("time", ["2026-03-07 07:00-07:00", "2026-03-08 07:00-06:00"], ""),
        ("TimeUTC", hours("2026-10-25 {:02}:00Z", 1, 2, 3), ""),
    ],
)
def test_readings_are_not_taken_for_periods(file, bay, heading, cells, doubt):
    table = msf.read_table(file(heading, *cells), bay)
    assert table["time"].tolist() == [pd.Timestamp(cell.split(",")[0]) for cell in cells]
    assert doubt in " ".join(table.warnings) and "duration" not in table


def test_a_change_of_clocks_that_the_rows_do_not_show_is_told(file, bay):
    plant, times = bay.replace(BRUSSELS), hours("2026-10-25 {:02}:00", 1, 2, 3, 4)
    assert "does not show it" in msf.read_table(file("time", *times), plant).warnings[0]
    assert periods_of(file("TimeUTC", *times), plant)[1] == [1] * 4


def test_an_offset_is_not_taken_for_a_range(file, bay):
    starts, lengths = periods_of(file("time", *hours("2026-01-14 {:02}:00-07:00")), bay)
    assert (starts[0], lengths) == ("2026-01-14 06:00 UTC-07:00", [1, 1, 1])
    spring = file("time", "2026-03-08 01:00-08:00", "2026-03-08 03:00-07:00")
    assert periods_of(spring, bay) == (["2026-03-08 01:00 PST", "2026-03-08 03:00 PDT"], [1, 1])


AUTUMN = ["01:00 CEST", "02:00 CEST", "02:00 CET", "03:00 CET"]


@pytest.mark.parametrize(
    ("heading", "cells", "keys"),
    [
        ("Date,time", "01:00 02:00 02:00 03:00", BRUSSELS),
        ("Date,time (CET)", "01:00 02:00 02:00 03:00", BRUSSELS),
        ("Date,time", "01:00+02:00 02:00+02:00 02:00+01:00 03:00+01:00", {}),
        ("Date,MTU (CET/CEST)", "01:00-02:00 02:00-03:00 02:00-03:00 03:00-04:00", {}),
        ("Date,time", "01:00-02:00 02:00-02:00 02:00-03:00 03:00-04:00", BRUSSELS),
        ("Date,Hour Ending", "02:00 03:00 03:00 04:00", BRUSSELS),
        ("Date,Hour Ending", "02:00 02:00 03:00 04:00", BRUSSELS),
    ],
)
def test_a_repeated_hour_is_told_apart_in_the_tables_zone(file, bay, heading, cells, keys):
    path = file(heading, *(f"2026-10-25,{cell}" for cell in cells.split()))
    assert periods_of(path, bay, keys) == ([f"2026-10-25 {t}" for t in AUTUMN], [1] * 4)


def test_and_in_this_machines(file, bay, monkeypatch):
    path = file("time", *(f"2026-10-25 {t[:5]}" for t in AUTUMN))
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "Europe/Brussels")
        time.tzset()
        plan = msf.dispatch(bay, path)
    time.tzset()
    assert plan.periods["duration"].tolist() == [3600] * 4 and "02:00 CEST" in repr(plan)


def test_the_empty_row_of_a_skipped_hour_is_left_out(file, bay):
    times = hours("29.03.2026 {:02}:00 - 29.03.2026 {:02}:00", 0, 1, 2, 3)
    path = file("MTU (CET/CEST)", *times, values=[500, 500, "N/A", 500])
    starts, lengths = periods_of(path, bay)
    assert (starts[-1], lengths) == ("2026-03-29 03:00 CEST", [1, 1, 1])


def test_days_are_resampled_from_the_zones_own_midnight(bay):
    times = pd.date_range("2026-10-24", "2026-10-26 23:00", freq="h", tz="Europe/Brussels")
    means = msf.read_table({"time": times, "steam_flow": times.day}, bay, every="1 d")
    assert means["steam_flow"].tolist() == [24, 25, 26] and not means["time"].dt.hour.any()


@pytest.mark.parametrize(
    ("heading", "times", "cause"),
    [
        ("Date,Hour", hours("2026-03-14,{}"), r"tables\.time_marks"),
        ("Date,HE", [f"2026-10-25,{h}" for h in range(1, 26)], r"tables\.time_zone"),
        ("Date,Time", hours("2026-03-14,{:02}:00-{:02}:00", 6, 8, 9), "row 3.*60 min after"),
        ("start,end", hours("2026-03-14 {:02}:00,2026-03-15 00:00"), "overlaps"),
        ("time", hours("2026-03-14 {:02}:00 (plan)"), "not a date and time"),
        ("time", hours("until 2026-03-14 {:02}:00"), "not a"),
        ("time", hours("2026-03-14 {:02}:00 late"), "not a date and time"),
        (
            "Start,End",
            ["2026-03-14 00:00,2026-03-15 00:00", "2026-03-16 00:00,2026-03-17 00:00"],
            "24 h after",
        ),
        ("Start,End", hours("2026-03-14 {0:02}:00,2026-03-14 {0:02}:59", 0, 1, 3), "60 min after"),
        ("End time", hours("2026-03-14 {:02}:00"), r"tables\.time_marks"),
        ("Time", ["2026-03-14 06:00-12:00"], "For a range"),
        ("Date,time [h]", hours("2026-03-14,{}"), '"Date" cannot be joined'),
    ],
)
def test_periods_that_are_in_doubt_are_refused(file, bay, heading, times, cause):
    with pytest.raises(msf.InputError, match=cause):
        periods_of(file(heading, *times), bay)


def test_a_heading_that_disagrees_with_the_declared_zone_is_told(file, bay):
    plant, stamp = bay.replace({"tables.time_zone": "Asia/Riyadh"}), "2026-07-14 06:00"
    stated, suggested = (msf.read_table(file(f"time ({z})", stamp), plant) for z in ("UTC", "CET"))
    assert (
        stated["time"].iloc[0] == pd.Timestamp(f"{stamp}Z") and "states UTC" in stated.warnings[0]
    )
    assert suggested["time"].iloc[0] == pd.Timestamp(f"{stamp}+03:00")
    assert "suggests CET" in suggested.warnings[0]
    assert "in summer too" in msf.read_table(file("time (CET)", stamp), bay).warnings[0]


@pytest.mark.parametrize(
    ("unit", "cell", "per_kwh"),
    [
        *((f"{money}/MWh", 60, 0.06) for money in ("SEK", "kr", "₹", "R$", "zł", "KZT", "Euros")),
        *((f"{coin}/kWh", 6, 0.06) for coin in ("ct", "¢", "p", "öre", "EUR cent", "€ct", "GBp")),
        ("AED fils per kWh", 6, 0.06),
        ("KWD fils/kWh", 60, 0.06),
        ("EUR/MWh", -0.8, -0.0008),
        ("/MWh", "-$5.20", -0.0052),
        ("€/MWh", "45 €", 0.045),
    ],
)
def test_prices_as_markets_give_them(file, bay, unit, cell, per_kwh):
    path = file("time [h]", 0, column=f"electricity_price [{unit}]", values=[cell])
    assert msf.read_table(path, bay)["costs.electricity_price"].item() * 3600 == pytest.approx(
        per_kwh
    )


@pytest.mark.parametrize("unit", ["fils/kWh", "kg/MWh", "kEUR/MWh", "EUR", "TON/MWh"])
def test_and_what_is_no_price(file, bay, unit):
    with pytest.raises(msf.InputError, match="the unit"):
        msf.read_table(file("time [h]", 0, column=f"electricity_price [{unit}]"), bay)


def test_a_negative_price_is_planned_for(bay):
    day = [
        {"time [h]": h, DEMAND: 550, "electricity_price [EUR/MWh]": price}
        for h, price in enumerate([45, -0.8, -900])
    ]
    plan = msf.dispatch(bay, day)
    for price, cost in zip([45, -0.8, -900], plan.periods["operating_cost"], strict=True):
        keys = {"costs.electricity_price": f"{price} /MWh"}
        best = msf.optimize(bay, "operating_cost", distillate_flow=550, **keys)
        assert cost == pytest.approx(best["operating_cost"], rel=1e-6)
    assert cost < 0 and "below zero from 1 h, 2 h" in " ".join(plan.warnings)


def test_two_currencies_in_one_study_are_refused(bay, tmp_path):
    in_dollars = bay.replace({"costs.steam_price": "6 $/t"})
    day = [{"time [h]": 0, DEMAND: 550, "electricity_price [EUR/MWh]": 45}]
    euros = {"costs.electricity_price": "45 EUR/MWh"}
    in_dollars.save(tmp_path / "dollars.toml")
    for study in (
        lambda: msf.dispatch(in_dollars, day),
        lambda: msf.dispatch(msf.load(tmp_path / "dollars.toml"), msf.read_table(day, bay)),
        lambda: msf.dispatch(bay, [day[0] | {"steam_price [SEK/t]": 60}]),
        lambda: msf.dispatch([in_dollars, bay.replace(euros)], {"time": 0, DEMAND: 1100}),
        lambda: msf.read_table({"steam_price [/t]": ["5 €", "5 £"]}, bay),
        lambda: msf.sweep(in_dollars, [{"electricity_price [EUR/MWh]": 45}]),
        lambda: msf.sweep(in_dollars, {"costs.electricity_price": ["45 EUR/MWh"]}),
        lambda: msf.optimize(in_dollars, "operating_cost", distillate_flow=550, **euros),
    ):
        with pytest.raises(msf.InputError, match="two currencies"):
            study()
    assert "two currencies" in " ".join(msf.solve(in_dollars, **euros).warnings)
    assert read_periods([day[0] | {"steam_price [€/t]": 6}], {"A": in_dollars})[0]


def test_a_value_out_of_range_is_a_gap_before_any_mean(file, bay):
    times, column = hours("2026-07-14 00:{}0", 0, 1, 2, 3), "seawater_temperature"
    path = file("time", *times, column=column, values=[30, 999, 30, 42])
    means = msf.read_table(path, bay.replace({f"sensors.{column}.max": 40}), every="1 d")
    assert means[column].tolist() == [30] and "row 3" in means.warnings[0]
    assert "so is the value in row 5" in means.warnings[0]
    assert msf.read_table(path, bay, cases=True)[column].tolist() == [30, 999, 30, 42]


@pytest.mark.parametrize(
    ("heading", "marks"),
    [
        ("STATUS", [2, 0]),
        ("STATUS", [0, 0]),
        ("Quality", [1, 1]),
        ("State", ["A", "A"]),
        ("QC Flag", [1, 1]),
    ],
)
def test_a_quality_in_unknown_codes_stops_advice(bay, heading, marks):
    now = msf.solve(bay)
    names = ["seawater_temperature", "top_brine_temperature", "recycle_flow", "seawater_flow"]
    rows = [{"NAME": n, "VALUE": now[n], heading: marks[1]} for n in (*names, "reject_flow")]
    rows[0][heading] = marks[0]
    for source in (rows, msf.read_table(rows, bay)):
        advice = msf.setpoints(bay, source)
        assert advice.status == "hold" and "tables.good_quality" in advice.reason
    told = msf.setpoints(bay, rows, **{"tables.good_quality": marks[1]})
    assert told.status == ("ok" if marks[0] == marks[1] else "hold")


def test_the_age_of_a_period_counts_from_its_end(bay):
    now, end = msf.solve(bay), dt.datetime.now(dt.UTC) - dt.timedelta(minutes=10)
    names = ["seawater_temperature", "top_brine_temperature", "recycle_flow", "seawater_flow"]
    row = {name: now[name] for name in (*names, "reject_flow")} | {"Hour ending": str(end)}
    assert (
        msf.setpoints(bay, row).status
        == msf.setpoints(bay, msf.read_table(row, bay)).status
        == "ok"
    )
    shift = {"Start": end - dt.timedelta(hours=4), "End": end + dt.timedelta(hours=4)}
    del row["Hour ending"]
    assert msf.setpoints(bay, row | shift).cause == "stale"


@pytest.mark.parametrize(
    "text",
    [
        "time,sea_water_temperature,sea_water_salinity\nUTC,degree_C,1e-3\n"
        "2026-07-14T12:00:00Z,31.2,41\n2026-07-14T12:10:00Z,NaN,41\n",
        "#YY  MM DD hh mm WTMP SAL\n#yr  mo dy hr mn degC  PSU\n"
        "2026 07 14 12 00 31.2  41\n2026 07 14 12 10   MM  41\n",
        "# Date Time   WTMP [degC]  SAL [g kg-1]\n2026-07-14 12:00  31.2  41\n# checked\n\n"
        "2026-07-14 12:10  NaN  41\n",
    ],
)
def test_ocean_data(tmp_path, bay, text):
    (tmp_path / "sea.txt").write_text(text)
    tags = {"tags": {"seawater_temperature": "WTMP", "seawater_salinity": "SAL"}}
    table = msf.read_table(tmp_path / "sea.txt", bay.replace(tags))
    np.testing.assert_allclose(table.iloc[:, 1:], [[31.2, 41], [np.nan, 41]])
    assert [f"{t:%F %R}" for t in table["time"]] == ["2026-07-14 12:00", "2026-07-14 12:10"]


def test_a_cell_that_is_missing_between_spaces_is_refused(tmp_path, bay):
    (tmp_path / "sea.txt").write_text("time steam_flow recycle_flow\n0 50 900\n1    900\n")
    with pytest.raises(msf.InputError, match="row 3 has 2 cells under 3"):
        msf.read_table(tmp_path / "sea.txt", bay)


def test_a_sweep_reads_its_cases_with_the_calls_keys(file, bay):
    path = file("case", "Jan", column="Seawater temperature", values=[77])
    table = msf.sweep(bay, path, **{"tags.seawater_temperature": "Seawater temperature [degF]"})
    assert table["seawater_temperature"].item() == pytest.approx(25)


def test_on_the_way_out(bay, tmp_path):
    plan = msf.dispatch({"A\x07": bay}, [{"time [h]": 0, DEMAND: 550}])
    plan.save(tmp_path / "plan.csv")
    assert (tmp_path / "plan.csv").read_bytes().startswith(b"\xef\xbb\xbftime")
    plan.plot(tmp_path / "plan.svg")
    assert ElementTree.parse(tmp_path / "plan.svg").getroot().tag.endswith("svg")
    long = {"time [h]": np.arange(10**5), DEMAND: np.full(10**5, np.nan)}
    with pytest.raises(msf.InputError, match="may have 40,000"):  # before any row is looked at
        msf.dispatch(bay, long)


def write_times(form, starts, ends):
    """The headings and the cells of one way to write times."""
    day, clock = "%Y-%m-%d", "%H:%M"
    first, last = starts.strftime(f"{day} {clock}"), ends.strftime(f"{day} {clock}")
    if form == "numbered":
        since = (ends - starts.normalize()) // pd.Timedelta("1h")
        return {"Date": starts.strftime(day), "Hour ending": since}
    return {
        "instants": {"time": first},
        "offsets": {"Horodatage": [t.isoformat() for t in starts]},
        "parted": {"Delivery day": starts.strftime("%d.%m.%Y"), "time": starts.strftime(clock)},
        "range": {
            "Date": starts.strftime(day),
            "Time": starts.strftime(f"{clock}-") + ends.strftime(clock),
        },
        "interval": {"MTU": first + " - " + last},
        "columns": {"Start": first, "End": last},
        "ending": {"Period end": last},
    }[form]


@st.composite
def random_days(draw):
    zone, change = draw(
        st.sampled_from(
            [
                *(("Europe/Brussels", day) for day in ("2026-03-29", "2026-10-25")),
                *(("America/Chicago", day) for day in ("2026-03-08", "2026-11-01")),
                ("Asia/Riyadh", "2026-10-25"),
            ]
        )
    )
    forms = ["instants", "offsets", "parted", "range", "interval", "columns", "ending", "numbered"]
    form = draw(st.sampled_from(forms))
    step = 60 if form == "numbered" else draw(st.sampled_from([15, 30, 60]))
    begin = pd.Timestamp(change, tz=ZoneInfo(zone)) - pd.Timedelta(hours=draw(st.integers(0, 3)))
    count = draw(st.integers(480 // step, 900 // step))
    edges = begin + pd.to_timedelta(np.arange(count + 1) * step, "min")
    seas = draw(st.lists(st.integers(15, 35), min_size=count, max_size=count))
    table = pd.DataFrame(write_times(form, edges[:-1], edges[1:]) | {"seawater_temperature": seas})
    return zone, edges, table, draw(st.sampled_from(",;\t"))


@pytest.mark.slow
@settings(max_examples=100)
@given(random_days())
def test_each_study_sees_what_read_table_shows(tmp_path_factory, bay, day):
    zone, edges, table, delimiter = day
    plant, path = (
        bay.replace({"tables.time_zone": zone}),
        tmp_path_factory.getbasetemp() / "day.csv",
    )
    table.to_csv(path, sep=delimiter, index=False)
    shown, seas = msf.read_table(path, plant), table["seawater_temperature"].tolist()
    assert list(map(str, shown["time"])) == list(map(str, edges[:-1]))
    assert shown["seawater_temperature"].tolist() == seas and not shown.warnings
    cases = read_cases(plant, path, Present(plant, {}))
    assert cases.index.equals(pd.Index(shown["time"])) and cases.iloc[:, 0].tolist() == seas
    samples = read_series(path, plant)[0]["seawater_temperature"]
    seconds = (edges[:-1] - edges[0]).total_seconds()
    assert [sample[:2] for sample in samples] == list(zip(seconds, seas, strict=True))
    table.assign(distillate_demand=500).to_csv(path, sep=delimiter, index=False)
    periods = read_periods(path, {"A": plant})[0]
    assert read_periods(msf.read_table(path, plant), {"A": plant})[0] == periods
    assert msf.setpoints(plant, path).table["time"].tolist() == shown["time"].tolist()
    assert [(p.time, p.settings["seawater_temperature"]) for p in periods] == list(
        zip(shown["time"], seas, strict=True)
    )
    assert {p.seconds for p in periods} == {(edges[1] - edges[0]).total_seconds()}


@pytest.mark.parametrize("order", [1, -1])
def test_a_days_last_hour_may_end_at_midnight_under_its_own_date(file, bay, order):
    ends = ["2026-06-01,22:00", "2026-06-01,23:00", "2026-06-01,00:00", "2026-06-02,01:00"]
    starts = msf.read_table(file("Date,Hour Ending", *ends[::order]), bay)["time"]
    assert list(starts)[::order] == list(pd.date_range("2026-06-01 21:00", periods=4, freq="h"))


@pytest.mark.parametrize(
    ("heading", "mark", "is_kept"),
    [("Quality", "Bad", False), ("Status", "Uncertain", False), ("status", "failed", True)],
)
def test_a_case_that_is_flagged_as_bad_is_not_solved(file, bay, heading, mark, is_kept):
    path = file(heading, "ok", mark, "ok", column="seawater_temperature", values=[25, 12, 30])
    cases = read_cases(bay, path, Present(bay, {}))
    assert list(cases["seawater_temperature"].notna()) == [True, is_kept, True]
    assert any("flagged as not good in row 3" in w for w in cases.attrs["warnings"]) != is_kept


def test_a_flow_that_swamps_its_mean_is_named_and_a_sensors_range_removes_it(file, bay):
    times = [f"2026-06-01 00:0{minute}" for minute in range(3)]
    path = file("time", *times, column="steam_flow", values=[70, 99999, 72])
    assert (
        "In row 3, steam_flow is over 10 times" in msf.read_table(path, bay, every=300).warnings[0]
    )
    bounded = bay.replace({"sensors.steam_flow.max": 150})
    assert msf.read_table(path, bounded, every=300)["steam_flow"].between(70, 72).all()


@pytest.mark.parametrize(("starts", "is_doubted"), [((0, 1, 3, 4), True), ((0, 6, 12, 22), False)])
def test_a_row_missing_from_even_periods_is_doubted(file, bay, starts, is_doubted):
    path = file("time", *hours("2026-06-01 {:02}:00", *starts))
    notes = read_periods(path, {"A": bay})[1]
    assert any("not those from 2026-06-01 01:00" in note for note in notes) == is_doubted
