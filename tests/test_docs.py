"""The manual's examples run, its links lead somewhere, and its generated tables are current."""

import re
import shlex
import tomllib
from pathlib import Path

import pytest
from matplotlib import pyplot

from docs import generate, pages
from msf_pyomo.plant.schema import field_of
from msf_pyomo.plant.toml import flatten

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"(?ms)^```(python|sh|toml)\n(.*?)^```", page.read_text("utf-8"))


@pytest.mark.slow
@pytest.mark.parametrize("page", list(filter(blocks, PAGES)), ids=lambda page: page.name)
def test_examples_run(page, cli):
    namespace = {}
    for language, code in blocks(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        elif language == "toml":
            for key, value in flatten(tomllib.loads(code)).items():
                field_of(key).read(value, key)
        else:
            for line in code.replace("\\\n", " ").splitlines():
                program, *words = shlex.split(line, comments=True)
                status, _, error = cli(*words)
                assert (program, status) == ("msf", 0), error
    pyplot.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", linked.read_text("utf-8"))
            slugs = [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]
            assert anchor in slugs


def test_the_readme_lists_every_page():
    assert [
        page.name for page in PAGES[1:] if f"(docs/{page.name})" not in PAGES[0].read_text("utf-8")
    ] == []


@pytest.mark.parametrize(
    ("page", "marker", "content"), list(generate.parts()), ids=lambda text: text[:12]
)
def test_generated_tables_are_current(page, marker, content):
    assert pages.filled(page, marker, content) == (pages.FOLDER / f"{page}.md").read_text("utf-8")
