import atexit
import gc
import os
import shutil
import tempfile

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # test processes share the cores already
if "PYTEST_XDIST_WORKER" not in os.environ:  # one new cache for the run, and never the user's
    os.environ["MSF_CACHE"] = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, os.environ["MSF_CACHE"], ignore_errors=True)

import pytest
from hypothesis import settings
from pyomo.opt import SolverFactory

import msf_pyomo as msf

os.environ["MPLBACKEND"] = "agg"
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    """By default, a fifth of the run goes on searching the same modules and models for garbage."""
    gc.freeze()
    gc.set_threshold(200_000, 20, 5)


@pytest.fixture(scope="session")
def rosso():
    return msf.load("rosso16")


@pytest.fixture(scope="session")
def ali():
    return msf.load("ali22")


@pytest.fixture(scope="session")
def ali_constant():
    return msf.load("ali22-constant")


@pytest.fixture(scope="session")
def gulf():
    return msf.load("gulf20")


@pytest.fixture(scope="session")
def bay():
    return msf.load("bay20")


@pytest.fixture(scope="session")
def mine(tmp_path_factory):
    """The file that `msf new` writes."""
    from msf_pyomo.cli.main import run

    path = tmp_path_factory.mktemp("new") / "mine.toml"
    run(["new", str(path)])
    return msf.load(path)


@pytest.fixture(params=["cyipopt", "casadi"])
def backend(request, monkeypatch):
    """Run a test on each IPOPT."""
    monkeypatch.setenv("MSF_IPOPT", request.param)
    return request.param


@pytest.fixture
def solver(backend):
    return SolverFactory("msf_ipopt")


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """Run `msf` in an empty folder, and return its status, standard output and standard error."""
    from msf_pyomo.cli.main import run

    monkeypatch.chdir(tmp_path)

    def call(*words):
        capfd.readouterr()
        status = run([str(word) for word in words])
        return status, *capfd.readouterr()

    return call
