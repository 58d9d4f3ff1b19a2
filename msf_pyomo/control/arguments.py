"""Users' systems, weights and numbers, checked and turned into state-space form."""

import math
from numbers import Integral, Real
from typing import Any

import control
import numpy as np
from control import StateSpace, TransferFunction

from msf_pyomo.control.realisation import equilibrated, gain, projected, reachable, split
from msf_pyomo.errors import InputError


def read_system(value: Any, place: str) -> StateSpace:
    """A continuous-time python-control system in state-space form, with its signals' names."""
    if not isinstance(value, StateSpace | TransferFunction):
        hint = " Pass its .system." if hasattr(value, "system") else ""
        raise InputError(
            f"{place} must be a python-control StateSpace or TransferFunction, "
            f"not {type(value).__name__}.{hint}"
        )
    if value.isdtime(strict=True):
        raise InputError(f"{place} is in discrete time (dt = {value.dt}). Give a continuous one.")
    if not value.ninputs or not value.noutputs:
        raise InputError(f"{place} needs at least one input and one output.")
    system = _realised(value, place) if isinstance(value, TransferFunction) else value
    matrices = system.A, system.B, system.C, system.D
    _check_finite(place, *matrices)
    return control.ss(*matrices, 0, inputs=value.input_labels, outputs=value.output_labels)


def read_weight(value: Any, place: str, channels: int) -> StateSpace:
    """A system or matrix as it is, a list as a diagonal, and a scalar on each of `channels`."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if not isinstance(value, list | tuple):
        weight = _entry(value, place)
        return control.append(*[weight] * channels) if weight.issiso() else weight
    if not value:
        raise InputError(f"{place} is empty. Give one entry for each of {channels} channels.")
    if not any(isinstance(row, list | tuple | np.ndarray) for row in value):
        return control.append(*(_entry(item, f"{place}[{i}]") for i, item in enumerate(value)))
    try:
        matrix = np.array(value, dtype=float)
    except (TypeError, ValueError):
        matrix = np.empty(0)
    if matrix.ndim != 2 or not matrix.size:
        raise InputError(
            f"{place}: a matrix needs equal rows of numbers. "
            "Build a matrix of transfer functions with control.combine_tf."
        )
    _check_finite(place, matrix)
    return gain(matrix)


def read_order(value: Any) -> int:
    """A number of states."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 0:
        raise InputError(f"order = {value!r} must be a whole number of states, 0 or more.")
    return int(value)


def read_number(value: Any, place: str, above: float) -> float:
    """A finite number above a bound."""
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_number and above < float(value) < math.inf):
        raise InputError(f"{place} = {value!r} must be a number above {above:g}.")
    return float(value)


def _entry(value: Any, place: str) -> StateSpace:
    if isinstance(value, Real):
        value = gain(np.array([[float(value)]]))
    return read_system(value, place)


def _check_finite(place: str, *arrays: np.ndarray) -> None:
    if not all(np.isfinite(array).all() for array in arrays):
        raise InputError(f"{place} holds a NaN or an infinity.")


def _realised(matrix: TransferFunction, place: str) -> StateSpace:
    """Realise entry by entry: python-control needs slycot for more than one."""
    system = gain(np.zeros(matrix.shape))
    rows, columns = np.eye(matrix.noutputs), np.eye(matrix.ninputs)
    for i, j in np.ndindex(matrix.shape):
        numerator, denominator = matrix.num_array[i, j], matrix.den_array[i, j]
        _check_finite(place, numerator, denominator)
        if len(numerator) > len(denominator):
            raise InputError(f"{place} has more zeros than poles. Add a fast pole for each extra.")
        system += gain(rows[:, [i]]) * _companion(numerator, denominator) * gain(columns[[j]])
    return _merged(system)


def _companion(numerator: np.ndarray, denominator: np.ndarray) -> StateSpace:
    """SciPy's tf2ss drops coefficients below 1e-14, which a slow plant in seconds can have."""
    n = len(denominator) - 1
    top = np.pad(numerator, (n + 1 - len(numerator), 0)) / denominator[0]
    if not n:
        return gain(top[None])
    bottom = denominator[1:] / denominator[0]
    a = np.vstack([-bottom, np.eye(n - 1, n)])
    return equilibrated(control.ss(a, np.eye(n, 1), [top[1:] - top[0] * bottom], top[0], 0))


def _merged(system: StateSpace) -> StateSpace:
    """Keep one copy of an integrator or unstable pole that several entries share.

    A second copy could not be stabilised.
    """
    stable, unstable = split(system)
    count = unstable.nstates
    basis = reachable(unstable.A, unstable.B, system.A, system.B)
    unstable = projected(unstable, basis.T, basis)
    basis = reachable(unstable.A.T, unstable.C.T, system.A.T, system.C.T)
    unstable = projected(unstable, basis.T, basis)
    return system if unstable.nstates == count else stable + unstable
