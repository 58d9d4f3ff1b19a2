"""Compiled forms as JSON, with CasADi's own text for each function, so that none needs a pickle."""

import json
from collections.abc import Callable, Hashable
from dataclasses import fields
from functools import partial
from typing import Any

import casadi as ca

from msf_pyomo.compiled import disk
from msf_pyomo.compiled.dynamic_model import DynamicModel
from msf_pyomo.compiled.steady_model import SteadyModel
from msf_pyomo.quantities.sizes import Sizing
from msf_pyomo.solver.dae import Dae
from msf_pyomo.solver.functions import Functions

_MODELS: dict[str, Any] = {kind.__name__: kind for kind in (SteadyModel, DynamicModel)}


def load_or_compile(key: Hashable, make: Callable[[], Any]) -> Any:
    """A form from the disk, or else made and put there.

    A new one is read back from its text too, so that it gives the same digits either way.
    """
    name = _text_of(key)
    text = disk.read(name)
    if text is None:
        text = json.dumps(_packed(make()))
        disk.write(name, text)
    return _unpacked(json.loads(text), name)


def _text_of(key: Any) -> str:
    """A key as text that is the same in every process."""
    if isinstance(key, tuple | frozenset):
        parts = list(map(_text_of, key))
        return f"({' '.join(parts if isinstance(key, tuple) else sorted(parts))})"
    if key is None or isinstance(key, str | bytes | int | float):
        return repr(key)
    raise TypeError(f"A compiled form cannot be keyed by a {type(key).__name__}.")


def _packed(part: Any) -> list[Any]:
    if isinstance(part, SteadyModel | DynamicModel):
        return [type(part).__name__, {f.name: _packed(getattr(part, f.name)) for f in fields(part)}]
    if isinstance(part, Functions):
        return ["Functions", part.values.function.serialize()]
    if isinstance(part, Dae):
        return ["Dae", [part.point.serialize(), part.outputs.values.function.serialize()]]
    if isinstance(part, Sizing):
        return ["Sizing", part.scalings]
    return ["tuple" if isinstance(part, tuple) else "plain", part]


def _unpacked(packed: list[Any], name: str) -> Any:
    kind, content = packed
    if kind in _MODELS:
        return _MODELS[kind](**{n: _unpacked(part, f"{name} {n}") for n, part in content.items()})
    if kind == "Functions":
        return Functions.of(ca.Function.deserialize(content), partial(_derivative, name))
    if kind == "Dae":
        point, outputs = map(ca.Function.deserialize, content)
        x, rates, p = point.sx_in()
        return Dae(x, rates, p, point(x, rates, p), outputs(x, p), partial(_derivative, name))
    if kind == "Sizing":
        return Sizing(content)
    return tuple(content) if kind == "tuple" else content


def _derivative(owner: str, which: str, make: Callable[[], ca.Function]) -> ca.Function:
    """Load or compile a derivative. Each is compiled on first use, so has a separate file."""
    if (text := disk.read(f"{owner} {which}")) is not None:
        return ca.Function.deserialize(text)
    function = make()
    if disk.folder():
        disk.write(f"{owner} {which}", function.serialize())
    return function
