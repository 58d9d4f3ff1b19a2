"""A program's callbacks, handed to the IPOPT inside CasADi."""

import contextlib
import functools
import io
import re
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np

from msf_pyomo.solver.functions import Array, Indices
from msf_pyomo.solver.program import Nlp, Outcome


def _parabola(options: Mapping[str, Any]) -> ca.Function:
    x = ca.SX.sym("x")
    settings = {"print_level": 0, "sb": "yes", "option_file_name": "", **options}
    problem = {"x": x, "f": x**2}
    return ca.nlpsol("ipopt", "ipopt", problem, {"ipopt": settings, "print_time": False})


@functools.cache
def ipopt_version() -> tuple[int, ...]:
    """From the head of IPOPT's log, which is the one place where CasADi lets it be seen."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        log = Path(folder) / "log"
        _parabola({"output_file": str(log), "file_print_level": 5})(x0=0)
        found = re.search(r"Ipopt version (\d+)\.(\d+)\.(\d+)", log.read_text())
    return tuple(map(int, found.groups())) if found else ()


def accepts(name: str, value: int | float | str) -> bool:
    """Whether IPOPT has this option and allows this value. CasADi converts between numbers."""
    if name in ("output_file", "option_file_name"):  # trying these would open the file
        return isinstance(value, str)
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            _parabola({name: value})
    except RuntimeError:
        return False
    return True


class _Wrapped(ca.Callback):
    """A Python function as a CasADi function. An exception is kept, to be raised afterwards."""

    def __init__(
        self,
        name: str,
        inputs: Mapping[str, ca.Sparsity],
        outputs: Mapping[str, ca.Sparsity],
        evaluate: Callable[..., tuple[Any, ...]],
        errors: list[BaseException],
    ) -> None:
        super().__init__()
        self._inputs, self._outputs = inputs, outputs
        self._evaluate, self._errors = evaluate, errors
        self.construct(name, {})

    def get_n_in(self) -> int:
        return len(self._inputs)

    def get_n_out(self) -> int:
        return len(self._outputs)

    def get_name_in(self, i: int) -> str:
        return list(self._inputs)[i]

    def get_name_out(self, i: int) -> str:
        return list(self._outputs)[i]

    def get_sparsity_in(self, i: int) -> ca.Sparsity:
        return self._inputs[self.get_name_in(i)]

    def get_sparsity_out(self, i: int) -> ca.Sparsity:
        return self._outputs[self.get_name_out(i)]

    def has_eval_buffer(self) -> bool:
        return True

    def eval_buffer(self, arguments: Any, results: Any) -> int:
        try:
            values = self._evaluate(*(np.frombuffer(a) if a else np.zeros(0) for a in arguments))
            for result, value in zip(results, values, strict=True):
                if result:
                    np.frombuffer(result)[:] = value
        except BaseException as error:
            self._errors.append(error)
        return 0


def _compressed(
    rows: Indices, columns: Indices, shape: tuple[int, int]
) -> tuple[ca.Sparsity, Callable[[Array], Array]]:
    """A column-major pattern without repeats, and the function that adds entries into it."""
    height = max(shape[0], 1)
    places, slots = np.unique(columns.astype(np.int64) * height + rows, return_inverse=True)
    starts = np.searchsorted(places, np.arange(shape[1] + 1) * height)
    pattern = ca.Sparsity(*shape, starts.tolist(), (places % height).tolist())
    return pattern, lambda entries: np.bincount(slots, entries, len(places)).astype(float)


def run(nlp: Nlp, settings: Mapping[str, Any], carry_on: Callable[[], bool]) -> Outcome:
    """Run IPOPT until it ends, or `carry_on` says no."""
    n, m = len(nlp.start), len(nlp.row_lower)
    one, none, xs, gs = (ca.Sparsity.dense(size) for size in (1, 0, n, m))
    jacobian, add_jacobian = _compressed(*nlp.jacobianstructure(), (m, n))
    upper_columns, upper_rows = nlp.hessianstructure()
    hessian, add_hessian = _compressed(upper_rows, upper_columns, (n, n))
    point = {"x": xs, "p": none}
    errors: list[BaseException] = []
    described: dict[str, tuple[Any, Any, Callable[..., tuple[Any, ...]]]] = {
        "nlp": (point, {"f": one, "g": gs}, lambda x, _: (nlp.objective(x), nlp.constraints(x))),
        "grad_f": (point, {"f": one, "df": xs}, lambda x, _: (nlp.objective(x), nlp.gradient(x))),
        "jac_g": (
            point,
            {"g": gs, "dg": jacobian},
            lambda x, _: (nlp.constraints(x), add_jacobian(nlp.jacobian(x))),
        ),
        "hess_lag": (
            {**point, "lam_f": one, "lam_g": gs},
            {"h": hessian},
            lambda x, _, factor, weights: (add_hessian(nlp.hessian(x, weights, factor[0])),),
        ),
        "iteration_callback": (
            {"x": xs, "f": one, "g": gs, "lam_x": xs, "lam_g": gs, "lam_p": none},
            {"stop": one},
            lambda *_: (float(bool(errors) or not carry_on()),),
        ),
    }
    functions = {name: _Wrapped(name, *parts, errors) for name, parts in described.items()}
    oracle = functions.pop("nlp")
    options = {
        **functions,
        # CasADi looks for NaN itself. IPOPT's look would then read a vector that was never filled,
        # and crash the process.
        "ipopt": {**settings, "check_derivatives_for_naninf": "no"},
        "print_time": False,
        "calc_lam_p": False,
        "no_nlp_grad": True,
        "show_eval_warnings": False,
        "inputs_check": False,
    }
    try:
        solver = ca.nlpsol("ipopt", "ipopt", oracle, options)
    except RuntimeError as error:
        if "option" not in str(error).lower():
            raise
        return Outcome.unstarted(nlp, "Invalid_Option")
    with np.errstate(all="ignore"):
        found = solver(
            x0=nlp.start, lbx=nlp.lower, ubx=nlp.upper, lbg=nlp.row_lower, ubg=nlp.row_upper
        )
    if errors:
        raise errors[0]
    stats = solver.stats()
    x, multipliers = (found[name].full().ravel() for name in ("x", "lam_g"))
    return Outcome(x, multipliers, stats["return_status"], stats.get("iter_count", 0))
