"""The manual's examples run, its links lead somewhere, and its generated tables are current."""

import pkgutil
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
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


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
        if anchor.startswith("msf_pyomo."):
            assert pkgutil.resolve_name(anchor)
        elif anchor:
            headings = re.findall(r"(?m)^#+ (.*)", linked.read_text("utf-8"))
            slugs = [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]
            assert anchor in slugs


def test_the_site_lists_every_page_and_notebook_once():
    listed = []
    for page in PAGES:
        for tree in re.findall(r"(?ms)^```\{toctree\}.*?\n\n(.*?)^```", page.read_text("utf-8")):
            names = re.findall(r"(?m)([\w./-]+)>?$", tree)
            listed += [(page.parent / name).resolve() for name in names]
    sources = [*PAGES, *(ROOT / "notebooks").glob("*.ipynb")]
    expected = [path.resolve().with_suffix("") for path in sources if path.name != "index.md"]
    assert sorted(listed) == sorted(expected)


def test_the_conda_environment_has_all_but_the_wheels_of_cyipopt():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    needed = set(project["dependencies"]).union(*project["optional-dependencies"].values())
    listed = re.findall(r"(?m)^ {6}- (.*)", (ROOT / "environment.yml").read_text("utf-8"))
    assert set(listed) == {name for name in needed if not name.startswith("cyipopt")}


def test_no_page_installs_the_package_again_without_saying_how_in_conda():
    """Any `pip install .` without `--no-deps` would put cyipopt-wheels over conda's cyipopt."""
    for page in PAGES:
        text = page.read_text("utf-8")
        if re.search(r"pip install (-e )?[\"']?(\.|msf)", text):
            assert "virtual environment" in text and "conda" in text, page.name


@pytest.mark.parametrize(
    ("page", "marker", "content"), list(generate.parts()), ids=lambda text: text[:12]
)
def test_generated_tables_are_current(page, marker, content):
    assert pages.filled(page, marker, content) == (pages.FOLDER / f"{page}.md").read_text("utf-8")
