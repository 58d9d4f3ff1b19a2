"""Pages and workbooks: their numbers are the result's, and a user's text stays text."""

import base64
import re
from html.parser import HTMLParser

import openpyxl
import pandas as pd
import pytest

import msf_pyomo as msf

pytestmark = pytest.mark.slow
NASTY = "=1+1 <script>alert(1)</script> $a$"
LOOPS = ["top_brine_temperature", "recycle_flow", "seawater_flow", "reject_flow"]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.headings, self.rows, self.text = set(), [], [], [], ""
        self._into = None
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]
        self.rows += [[]] * (tag == "tr")
        self._into = {"td": self.rows[-1:], "th": self.rows[-1:], "h2": [self.headings]}.get(tag)
        for own in self._into or ():
            own.append("")

    def handle_endtag(self, tag):
        self._into = None

    def handle_data(self, data):
        self.text += data
        for own in self._into or ():
            own[-1] += data

    def lettering(self):
        """The figures' texts, which Matplotlib repeats in comments beside their outlines."""
        images = (address.split(",")[1] for address in self.addresses if "svg" in address[:20])
        drawings = "".join(base64.b64decode(image).decode() for image in images)
        return re.findall("<!-- (.*) -->", drawings)

    def row(self, first):
        return next(row for row in self.rows if row[0] == first)


def assert_self_contained(page):
    assert page.tags.isdisjoint(("script", "iframe", "object", "embed", "base"))
    assert "url(" not in page.text and "@import" not in page.text
    assert len(page.addresses) > 1 and all(own.startswith("data:") for own in page.addresses)
    for image in (own for own in page.addresses if "svg" in own[:20]):
        links = re.findall(
            r'(?:href="|url\()([^")]*)', base64.b64decode(image.split(",")[1]).decode()
        )
        assert all(link.startswith(("#", "data:")) for link in links)


def test_an_optimums_page_and_workbook_have_its_numbers(gulf, tmp_path):
    best = msf.optimize(
        gulf.replace({"name": NASTY, "heater.fouling": 0.2}), distillate_flow="11 MIGD"
    )
    for suffix in ("html", "xlsx", "csv"):
        best.save(tmp_path / f"best.{suffix}")
    page = Page(tmp_path / "best.html")
    assert_self_contained(page)
    assert page.headings == [
        "What to do",
        "Warnings",
        "Heat and mass balance",
        "Plots",
        "Tables",
        "Assumed figures",
        "Made by",
    ]
    assert "Vents" in page.lettering() and not any("Best" in text for text in page.lettering())
    assert NASTY in page.text and "Within its limits" in page.text
    assert page.rows[0][0] == "set-point" and page.text.count("Binding limits") == 1
    assert page.row("blowdown salinity") and page.row("top brine")
    _, unit, _, steam, *_ = page.row("steam flow")
    assert unit == "t/h" and float(steam) == pytest.approx(3.6 * best["steam_flow"], rel=5e-4)
    assert float(page.row("blowdown")[4]) == pytest.approx(1e3 * best["blowdown_salinity"], abs=0.5)
    assert float(page.row("7")[1]) == pytest.approx(best["stages.7.brine_temperature"], abs=0.05)
    assert page.row("recovery.gate_drowning") == ["recovery.gate_drowning", "0.8", "assumed"]
    assert page.row("heater.fouling")[2].startswith("changed, was")
    assert page.row("call")[1].endswith("distillate_flow='11 MIGD')")
    book = pd.read_excel(tmp_path / "best.xlsx", sheet_name=None)
    for summary in (book["summary"], pd.read_csv(tmp_path / "best.csv")):
        assert summary["steam_flow [t/h]"][0] == pytest.approx(3.6 * best["steam_flow"], rel=1e-12)
    assert book["stages"]["pressure [mbar]"].tolist() == pytest.approx(
        (10 * best["pressure"]).tolist()
    )
    cells = [
        c for sheet in openpyxl.load_workbook(tmp_path / "best.xlsx") for row in sheet for c in row
    ]
    assert any(NASTY in str(c.value) for c in cells) and all(c.data_type != "f" for c in cells)


def reading(plant):
    return msf.solve(plant).summary[
        [*LOOPS, "seawater_temperature", "steam_flow", "distillate_flow"]
    ]


def a_day(plant):
    return msf.dispatch({NASTY: plant}, {"time [h]": [0, 6], "distillate_demand": [230, 240]})


# A study, a heading of its CSV file, and the number that must stand first under it.
STUDIES = {
    "simulate": (lambda p: msf.simulate(p, 60), "steam_flow [kg/s]", lambda r: r["steam_flow"][0]),
    "setpoints": (
        lambda p: msf.setpoints(p, reading(p)),
        "recycle_flow [t/h]",
        lambda r: 3.6 * r["recycle_flow"],
    ),
    "calibrate": (
        lambda p: msf.calibrate(p, reading(p), ["recovery.fouling"]),
        "value",
        lambda r: r.plant["recovery.fouling"],
    ),
    "linearize": (msf.linearize, "real [1/s]", lambda r: r.poles[0].real),
    "flexibility": (
        lambda p: msf.flexibility(p, {"seawater_temperature": (33, 2)}, {}, samples=8),
        "value",
        lambda r: r.indices["Iv"],
    ),
    "dispatch": (a_day, "steam_flow [t/h]", lambda r: 3.6 * r.table["steam_flow"].iloc[0]),
    "envelope": (
        lambda p: msf.envelope(p, points=7),
        "recycle_flow [t/h]",
        lambda r: 3.6 * r.table["recycle_flow"][0],
    ),
}


@pytest.mark.parametrize("name", STUDIES)
def test_every_study_saves_in_each_form(rosso, name, tmp_path):
    study, heading, number = STUDIES[name]
    result = study(rosso)
    for suffix in ("html", "xlsx", "csv"):
        result.save(tmp_path / f"out.{suffix}")
    page = Page(tmp_path / "out.html")
    assert_self_contained(page)
    assert page.row("call")[1].startswith(f"msf.{name}(") and "Assumed figures" in page.headings
    assert result.plot().get_suptitle() not in page.lettering()
    for table in (pd.read_csv(tmp_path / "out.csv"), pd.read_excel(tmp_path / "out.xlsx")):
        assert table[heading][0] == pytest.approx(number(result), rel=1e-3)
    with pytest.raises(msf.InputError, match=r"\.csv, \.xlsx or \.html"):
        result.save(tmp_path / "out.pdf")


def test_a_sweeps_workbook_gains_a_sheet_and_its_page_has_the_command(cli, gulf, tmp_path):
    words = "sweep", "gulf20", "--over", "distillate_flow=80%:100%:3", "--objective", "steam_flow"
    assert cli(*words, "--out", "a.xlsx")[0] == cli(*words, "--out", "a.html")[0] == 0
    book = pd.read_excel(tmp_path / "a.xlsx", sheet_name=None)
    made = msf.solve(gulf)["distillate_flow"]
    assert list(book) == ["table", "display units", "notes"]
    assert book["table"]["distillate_flow"].tolist() == pytest.approx(
        [0.8 * made, 0.9 * made, made]
    )
    assert book["display units"]["steam_flow [t/h]"].tolist() == pytest.approx(
        (3.6 * book["table"]["steam_flow"]).tolist()
    )
    assert Page(tmp_path / "a.html").row("call")[1].startswith("msf sweep gulf20 --over")
    before = (tmp_path / "a.xlsx").read_bytes()
    assert cli(*words, "--out", "a.xlsx")[0] == 0 and (tmp_path / "a.xlsx").read_bytes() == before
    assert sorted(own.name for own in tmp_path.iterdir()) == ["a.html", "a.xlsx"]


@pytest.mark.parametrize("command", ["solve", "optimize", "stability"])
def test_commands_take_out(cli, command, tmp_path):
    assert cli(command, "rosso16", "--out", "a.xlsx")[0] == 0
    assert (
        f"msf {command} rosso16 --out a.xlsx"
        in pd.read_excel(tmp_path / "a.xlsx", "notes")["text"].tolist()
    )


def test_the_page_of_a_run_that_was_cut_short_says_so_first(gulf, tmp_path):
    with pytest.raises(msf.InfeasibleError) as caught:
        msf.simulate(gulf, 3600, msf.Step("top_brine_temperature", 70, 300), method="march")
    caught.value.run.save(tmp_path / "run.html")
    top = (tmp_path / "run.html").read_text("utf-8").partition("Warnings")[0]
    assert "cut short after" in top and "the last stage empties" in top


def test_what_if_cases_are_saved_with_their_study(cli, tmp_path):
    flags = "--samples", "8", "--what-if", "tube_inlet_temperature=34"
    cli("flexibility", "thomas18", *flags, "--out", str(tmp_path / "f.xlsx"))
    cases = pd.read_excel(tmp_path / "f.xlsx", "what if")["case"]
    assert list(cases) == ["as it is", "tube_inlet_temperature=34"]


def test_a_sweeps_newer_columns_follow_the_older(rosso):
    names = list(msf.sweep(rosso, {"steam_flow": [36]}))
    assert names[-5:-1] == ["warnings", "heater_tube_velocity", "capital_cost", "water_cost"]
