"""An extension's equations as text, which tells one extension from another."""

import hashlib
from collections.abc import Iterable
from typing import Any

from pyomo.common.numeric_types import native_types
from pyomo.core.base.units_container import _PyomoUnit
from pyomo.core.expr import SumExpression
from pyomo.core.expr.relational_expr import RelationalExpression
from pyomo.environ import ConcreteModel, Var, value

from msf_pyomo.assembly.extension import Added
from msf_pyomo.assembly.paths import located, path
from msf_pyomo.errors import InputError
from msf_pyomo.properties import PropertySet
from msf_pyomo.properties.user_set import PLAUSIBLE, evaluated


class Fingerprint:
    """An extension's formulas as text, with neither a time nor the plant's numbers in it.

    `lines` pairs each name with its formula. `constants` are the fixed variables and the parameters
    that the formulas use, and `used` has the ids of the rates and of the plant's variables in them.
    """

    def __init__(self, added: Added) -> None:
        rates = {path(rate) for _, rate in added.states}
        self._added = {id(v) for v in added.variables if path(v) not in rates}
        self.used: set[int] = set()
        self._fixed = {path(v): v.value for v in reversed(added.variables) if v.fixed}
        self.constants = {id(v): v for v in added.variables if v.fixed}
        self._time: float | None = None  # of the formula that is being written out
        self.lines = {(name, self._text(entry)) for name, entry in added.entries.items()}
        for name in added.inputs:
            given = added.reported[name]
            entries = given.values() if given.is_indexed() else [given]
            self.lines |= {(name, self._text(entry)) for entry in entries}
        for formula in (*added.constraints, *added.expressions):
            name, self._time = located(formula)
            self.lines.add((name, self._text(formula.expr)))
        self._time = None
        self.lines |= {(name, f"within {sides}") for name, sides in added.limits.items()}
        self.lines |= {(name, "dropped") for name in added.dropped}
        self.lines |= {(path(variable), "freed") for variable in added.freed}
        self.lines |= {(path(rate), f"rate of {path(state)}") for state, rate in added.states}

    def add_properties(self, properties: PropertySet) -> None:
        """Add each of a set's formulas."""
        model = ConcreteModel()
        model.t, model.s = Var(), Var()
        for name in PLAUSIBLE:
            try:
                self.lines.add((name, self._text(evaluated(properties, name, model.t, model.s))))
            except Exception as error:
                raise InputError(
                    f"properties: {name} must take Pyomo variables too. Write it without if, min, "
                    f"max or the math module, with pyomo.environ's exp and log ({error!s:.80})."
                ) from error

    def _text(self, node: Any) -> str:
        if type(node) in native_types:
            return "none" if node is None else f"{node:.15g}"
        if isinstance(node, _PyomoUnit):
            return str(node)
        if node.is_named_expression_type() and node.parent_block() is not None:
            return self._path(node)
        if node.is_expression_type():
            parts = [self._text(argument) for argument in node.args]
            in_order = sorted(parts) if isinstance(node, SumExpression) else parts
            is_relation = isinstance(node, RelationalExpression)
            name = type(node).__name__ if is_relation else node.getname()
            return f"{name}({' '.join(in_order)})"
        if not node.is_variable_type():
            if not node.is_constant():
                self.constants[id(node)] = node
            return f"{value(node):.15g}"
        if id(node) not in self._added:
            self.used.add(id(node))
            return self._path(node)
        return f"{self._path(node)}={node.value if node.fixed else self._fixed.get(path(node))}"

    def _path(self, node: Any) -> str:
        name, time = located(node)
        return name if None in (time, self._time) or time == self._time else f"{name} at {time}"


def digest(lines: Iterable[Any]) -> str:
    """A hash that is the same for the same lines in any order."""
    return hashlib.sha256(repr(sorted(lines)).encode()).hexdigest()[:32]
