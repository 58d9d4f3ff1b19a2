"""An IPOPT that cannot do the work is passed over, or named."""

import json
import os
import re
import subprocess
import sys

import cyipopt
import pytest

# Each makes cyipopt's IPOPT faulty before the package meets it.
LACKING = """
class Problem(cyipopt.Problem):
    def add_option(self, name, value):
        if name == "max_wall_time":
            raise TypeError("Error while assigning an option")
        super().add_option(name, value)
cyipopt.Problem = Problem
"""
OLD = "cyipopt.IPOPT_VERSION = (3, 11, 9)\n"
WRONG = """
class Problem(cyipopt.Problem):
    def solve(self, x):
        return x, super().solve(x)[1]
cyipopt.Problem = Problem
"""


def msf_with(fault, *commands, choice=""):
    program = f"import cyipopt, sys\n{fault}\nfrom msf_pyomo.cli.main import run\n"
    program += f"sys.exit(max(run(words.split()) for words in {commands}))"
    environment = os.environ | {"MSF_IPOPT": choice}
    return subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, env=environment
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (OLD + LACKING, "3.11.9 from cyipopt lacks the option max_wall_time"),
        (LACKING, "from cyipopt lacks the option max_wall_time"),
        (OLD + WRONG, "3.11.9 from cyipopt fails on a problem in two variables"),
    ],
    ids=["old", "lacking", "wrong"],
)
def test_casadis_ipopt_takes_over_from_a_faulty_one(fault, cause):
    done = msf_with(fault, "solve rosso16 --json", "--version")
    document, end = json.JSONDecoder().raw_decode(done.stdout)
    assert document["summary"]["performance_ratio"] == pytest.approx(6.504, abs=1e-3)
    assert re.search(f"Solver: IPOPT [\\d.]+ from casadi, because .*{cause}", done.stdout[end:])
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.slow
def test_a_faulty_ipopt_that_was_asked_for_is_named_and_the_plant_is_not_blamed():
    done = msf_with(OLD + LACKING, "optimize rosso16", choice="cyipopt")
    assert done.returncode == 2
    assert "MSF_IPOPT=cyipopt, but IPOPT 3.11.9 from cyipopt lacks the option" in done.stderr


def test_the_version_names_the_libraries_and_the_solver(cli, capfd, backend):
    with pytest.raises(SystemExit) as ended:
        cli("--version")
    first, libraries, solver = capfd.readouterr().out.splitlines()
    assert ended.value.code == 0 and re.fullmatch(r"msf [\d.]+", first)
    assert all(name in libraries for name in ("Python", "pyomo", "idaes-pse", "casadi"))
    number = re.fullmatch(rf"Solver: IPOPT (3\.\d+\.\d+) from {backend}", solver)[1]
    assert backend == "casadi" or number == ".".join(map(str, cyipopt.IPOPT_VERSION))


@pytest.mark.parametrize(
    "imports",
    [
        "import msf_pyomo, pyomo.environ",
        "import pyomo.environ, msf_pyomo",
        "import msf_pyomo, importlib.util; importlib.util.find_spec('pyomo.opt')",
    ],
)
def test_msf_ipopt_is_registered_in_any_order_of_imports(imports):
    code = f"{imports}; from pyomo.opt import SolverFactory; print('msf_ipopt' in SolverFactory)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "True"
