"""Pyomo expressions as CasADi expressions."""

import functools
import math
import time
from collections.abc import Callable
from typing import Any

import casadi as ca
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core import expr as nodes, value
from pyomo.core.base.units_container import _PyomoUnit
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression

from msf_pyomo.errors import InputError
from msf_pyomo.solver.functions import column

# SX.unary and SX.binary skip the overload search of CasADi's operators, and are five times faster.
_unary, _binary = ca.SX.unary, ca.SX.binary
_ONE = ca.SX(1.0)
_SMOOTH = {
    name: getattr(ca, f"OP_{name.upper()}")
    for name in (
        *("exp", "log", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh"),
        *("asin", "acos", "atan", "asinh", "acosh", "atanh"),
    )
} | {"abs": ca.OP_FABS}


def _folding(operation: int) -> Callable[..., ca.SX]:
    combine = functools.partial(_binary, operation)
    return lambda _, *arguments: functools.reduce(combine, arguments) if arguments else ca.SX(0)


def _product(_: Any, left: ca.SX, right: ca.SX) -> ca.SX:
    if left is _ONE:
        return right
    return left if right is _ONE else _binary(ca.OP_MUL, left, right)


def _quotient(_: Any, top: ca.SX, bottom: ca.SX) -> ca.SX:
    return top if bottom is _ONE else _binary(ca.OP_DIV, top, bottom)


def _power(_: Any, base: ca.SX, exponent: ca.SX) -> ca.SX:
    return _ONE if base is _ONE else _binary(ca.OP_POW, base, exponent)


def _function(node: Any, argument: ca.SX) -> ca.SX:
    name = node.getname()
    if name in _SMOOTH:
        return _unary(_SMOOTH[name], argument)
    if name == "log10":
        return ca.log10(argument)
    if node.is_fixed():
        return ca.SX(float(value(node)))
    raise NotImplementedError(f"{node} is not smooth")


def _less(strict: bool, left: ca.SX, right: ca.SX) -> ca.SX:
    return _binary(ca.OP_LT if strict else ca.OP_LE, left, right)


_RULES: dict[type, Callable[..., ca.SX]] = {
    nodes.SumExpression: _folding(ca.OP_ADD),
    nodes.ProductExpression: _product,
    nodes.DivisionExpression: _quotient,
    nodes.PowExpression: _power,
    nodes.NegationExpression: lambda _, argument: _unary(ca.OP_NEG, argument),
    nodes.UnaryFunctionExpression: _function,
    nodes.Expr_ifExpression: lambda _, *arguments: ca.if_else(*arguments),
    MaxExpression: _folding(ca.OP_FMAX),
    MinExpression: _folding(ca.OP_FMIN),
    nodes.EqualityExpression: _folding(ca.OP_EQ),
    nodes.InequalityExpression: lambda node, left, right: _less(node.strict, left, right),
    nodes.RangedExpression: lambda node, low, x, high: ca.logic_and(
        _less(node.strict[0], low, x), _less(node.strict[1], x, high)
    ),
}


@functools.cache
def _rule(kind: type) -> Callable[..., Any] | None:
    return next((_RULES[base] for base in kind.__mro__ if base in _RULES), None)


class Translator:
    """Gives each variable and mutable parameter a symbol, and translates each expression once.

    With `folds`, whatever is fixed becomes its value instead, and CasADi simplifies around it.
    TimeoutError is raised once `time.monotonic` passes `deadline`.
    """

    def __init__(self, folds: bool = False, deadline: float = math.inf) -> None:
        self._folds, self._deadline = folds, deadline
        self.leaves: list[Any] = []
        self.symbols: list[ca.SX] = []
        self._index: dict[int, int] = {}
        self._constants = {1.0: _ONE}
        self._done: dict[int, tuple[Any, Any]] = {}  # by id: each node and its translation
        self._walker = nodes.StreamBasedExpressionVisitor(
            initializeWalker=lambda root: self._before(None, root, 0),
            beforeChild=self._before,
            exitNode=self._combine,
        )

    def copy(self) -> "Translator":
        """Return a translator that starts from this one's results, and does not change them."""
        other = Translator(self._folds)
        other.leaves, other.symbols = list(self.leaves), list(self.symbols)
        other._index, other._done = dict(self._index), dict(self._done)
        other._constants = dict(self._constants)
        return other

    def index(self, leaf: Any) -> int:
        """The place of a variable or parameter in `leaves` and `symbols`."""
        if id(leaf) not in self._index:
            self._index[id(leaf)] = len(self.leaves)
            self.symbols.append(ca.SX.sym(f"v{len(self.leaves)}"))
            self.leaves.append(leaf)
        return self._index[id(leaf)]

    def __call__(self, expression: Any, owner: Any = "an expression") -> ca.SX:
        """Translate. An error names `owner`, and the part at fault."""
        try:
            return self._walker.walk_expression(expression)
        except NotImplementedError as error:
            raise InputError(f"Cannot translate {owner}: {error}.") from None

    def _constant(self, number: float) -> ca.SX:
        if number not in self._constants:
            self._constants[number] = ca.SX(number)
        return self._constants[number]

    def _before(self, _parent: Any, node: Any, _position: int) -> tuple[bool, Any]:
        if time.monotonic() > self._deadline:
            raise TimeoutError
        if type(node) in native_numeric_types or type(node) is bool:
            return False, self._constant(float(node))
        if type(node) is _PyomoUnit:
            return False, _ONE
        if node is None:
            raise NotImplementedError("it holds an Expression that was never given a value")
        if self._folds and isinstance(node, nodes.ExternalFunctionExpression) and node.is_fixed():
            return False, self._constant(float(value(node)))
        if node.is_expression_type():
            done = self._done.get(id(node))
            return (True, None) if done is None else (False, done[1])
        if node.is_constant() or (self._folds and node.is_fixed()):
            if (number := value(node, exception=False)) is None:
                raise InputError(f"{node.name} is fixed, or a parameter, but has no value.")
            return False, self._constant(float(number))
        return False, self.symbols[self.index(node)]

    def _combine(self, node: Any, arguments: list[Any]) -> Any:
        rule = _rule(node.__class__)
        if rule is not None:
            result = rule(node, *arguments)
        elif node.is_named_expression_type():
            result = arguments[0]
        else:
            raise NotImplementedError(f"{node} ({type(node).__name__}) has no algebraic form")
        self._done[id(node)] = node, result  # holding the node keeps its id from being reused
        return result


def undefined_part(expression: Any) -> Any:
    """The first part of an expression that the fixed values alone make infinite or NaN, if any."""
    translate = Translator(folds=True)
    result = translate(expression)
    folded = ca.Function("folded", [column(translate.symbols)], [result])
    steps = (i for i in range(folded.n_instructions()) if folded.instruction_id(i) == ca.OP_CONST)
    if all(math.isfinite(folded.instruction_constant(i)) for i in steps):
        return None  # a part that is undefined may have been cancelled, or be on a branch not taken
    done = translate._done.values()
    return next((node for node, part in done if part.is_constant() and not part.is_regular()), None)
