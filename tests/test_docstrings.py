"""Each public function, class and method says how to call it, with an example that runs."""

import doctest
import inspect
import re
from collections import defaultdict

import pytest
from interface import exported
from matplotlib import pyplot

import msf_pyomo as msf

# Once each, whatever inherits it. Functions come first, so that a result's example can go on from
# that of its study.
PUBLIC = {id(thing): (name, thing) for name, thing in reversed(list(exported()))}
CALLABLE = sorted(
    (pair for pair in PUBLIC.values() if inspect.isfunction(pair[1]) or inspect.isclass(pair[1])),
    key=lambda pair: (inspect.isclass(pair[1]) or "." in pair[1].__qualname__, pair[0]),
)
BY_FOLDER = defaultdict(list)
for pair in CALLABLE:
    module = getattr(pair[1], "_ComponentDataClass", pair[1]).__module__
    BY_FOLDER[module.rpartition(".")[0]].append(pair)


def section(text, title):
    found = re.search(rf"(?ms)^{title}\n-+\n(.*?)(?=^\w[\w ]*\n-{{3,}}$|\Z)", text)
    return found[1] if found else ""


@pytest.mark.parametrize(("name", "thing"), CALLABLE, ids=[name for name, _ in CALLABLE])
def test_it_names_its_parameters_and_its_result_and_has_an_example(name, thing):
    text = inspect.getdoc(thing) or ""
    assert ">>>" in section(text, "Examples")
    if inspect.isfunction(thing):
        signature = inspect.signature(thing)
        entries = re.findall(r"(?m)^(\S[^:\n]*)", section(text, "Parameters"))
        named = set(re.findall(r"\w+", " ".join(entries)))
        assert named == signature.parameters.keys() - {"self"}
        assert bool(section(text, "Returns")) == (signature.return_annotation not in (None, "None"))


@pytest.mark.slow
@pytest.mark.parametrize("folder", sorted(BY_FOLDER))
def test_examples_run(folder, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner, names, report = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS), {"msf": msf}, []
    for name, thing in BY_FOLDER[folder]:
        example = doctest.DocTestParser().get_doctest(inspect.getdoc(thing), names, name, None, 0)
        runner.run(example, out=report.append, clear_globs=False)
        names = example.globs
    pyplot.close("all")
    assert runner.tries and not runner.failures, "".join(report)


def test_the_version_is_that_installed():
    from importlib.metadata import version

    assert msf.__version__ == version("msf_pyomo")
