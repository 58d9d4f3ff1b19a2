"""Equality constraints, translated once, with whatever is explicit eliminated."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import casadi as ca
import networkx as nx

from msf_pyomo.errors import InputError
from msf_pyomo.solver.functions import column
from msf_pyomo.solver.translate import Translator


@dataclass
class Reduced:
    """`residuals(x, p) = 0`, with `outputs(x, p)`.

    `x` stands for `unknowns`: first the variables asked for, then those that could not be
    eliminated. `everything` gives each of `leaves`, eliminated or not, in terms of x and p.
    """

    unknowns: list[Any]
    x: ca.SX
    p: ca.SX
    residuals: ca.SX
    outputs: ca.SX
    leaves: list[Any]
    everything: ca.SX
    _places: dict[int, int]

    def position(self, variable: Any) -> int | None:
        """The entry of x that is this variable or its alias, if there is one."""
        return self._places.get(id(variable))


def _is_variable(side: Any) -> bool:
    return hasattr(side, "is_variable_type") and side.is_variable_type()


class Equations:
    """Reduces sets of constraints, sharing the work of translation between them.

    `a == b` between two variables merges them, and `a == expression` defines `a`. A constraint
    written any other way stays an equation, so a model's author chooses what is eliminated.
    """

    def __init__(self, parent: "Equations | None" = None) -> None:
        """Start from what `parent` has translated, without adding to it."""
        self._translate: Translator = Translator() if parent is None else parent._translate.copy()

    def reduce(
        self,
        constraints: Iterable[Any],
        keep: Sequence[Any],
        known: Sequence[Any],
        outputs: Sequence[Any] = (),
        constants: Sequence[tuple[Any, float]] = (),
    ) -> Reduced:
        """Eliminate every variable that a constraint defines explicitly.

        The variables in `keep` stay as the first entries of x, those in `known` become p, and each
        of the `constants` is replaced by its number. `outputs` are expressions to give in x and p.
        """
        translate = self._translate
        numbers = {translate.index(variable): number for variable, number in constants}
        pinned = [*(translate.index(variable) for variable in (*keep, *known)), *numbers]
        roots, rest = self._merge_aliases(constraints, set(pinned))
        sides = [[translate(side, c) for side in c.expr.args] for c in rest]
        lefts, rights = (column(side[i] for side in sides) for i in (0, 1))
        wanted = column(translate(output) for output in outputs)

        symbols = column(translate.symbols)
        root_of = [roots.get(i, i) for i in range(symbols.numel())]
        aliased = symbols[root_of]
        for i, root in enumerate(root_of):
            if root in numbers:
                aliased[i] = numbers[root]
        lefts, rights, wanted = ca.substitute([lefts, rights, wanted], [symbols], [aliased])

        defined: dict[int, int] = {}  # variable -> the row that defines it
        for row, constraint in enumerate(rest):
            if _is_variable(left := constraint.expr.args[0]):
                defined.setdefault(root_of[translate.index(left)], row)
        for variable in pinned:
            defined.pop(variable, None)
        values = ca.SX(symbols)
        for generation in _order(defined, ca.jacobian_sparsity(rights, symbols)):
            rows = [defined[variable] for variable in generation]
            values[generation] = ca.substitute(rights[rows], symbols, values)

        kept_rows = sorted(set(range(len(rest))) - set(defined.values()))
        stacked = ca.vertcat(lefts[kept_rows] - rights[kept_rows], wanted)
        stacked = ca.densify(ca.cse(ca.substitute(stacked, symbols, values)))
        used = set(ca.jacobian_sparsity(stacked, symbols).get_col())
        unknown = pinned[: len(keep)] + sorted(used - set(pinned))
        place = {variable: i for i, variable in enumerate(unknown)}
        leaves = list(translate.leaves)
        return Reduced(
            unknowns=[leaves[i] for i in unknown],
            x=column(translate.symbols[i] for i in unknown),
            p=column(translate.symbols[i] for i in pinned[len(keep) : len(keep) + len(known)]),
            residuals=stacked[: len(kept_rows), :],
            outputs=stacked[len(kept_rows) :, :],
            leaves=leaves,
            everything=ca.substitute(aliased, symbols, values),
            _places={id(v): place[r] for v, r in zip(leaves, root_of, strict=True) if r in place},
        )

    def _merge_aliases(
        self, constraints: Iterable[Any], pinned: set[int]
    ) -> tuple[dict[int, int], list[Any]]:
        """Return each merged variable's representative, and the constraints that remain."""
        parent: dict[int, int] = {}

        def root(i: int) -> int:
            while i in parent:
                i = parent[i]
            return i

        rest = []
        for constraint in constraints:
            if not constraint.equality:
                raise InputError(f"{constraint.name} is not an equality.")
            if all(map(_is_variable, constraint.expr.args)):
                a, b = (root(self._translate.index(side)) for side in constraint.expr.args)
                if a != b and not (a in pinned and b in pinned):
                    alias, kept = (a, b) if b in pinned else (b, a)
                    parent[alias] = kept
                    continue
            rest.append(constraint)
        return {i: root(i) for i in parent}, rest


def _order(defined: dict[int, int], pattern: ca.Sparsity) -> list[list[int]]:
    """Group definitions so that each needs only earlier groups. A loop loses one definition."""
    by_row = {row: variable for variable, row in defined.items()}
    graph = nx.DiGraph()
    graph.add_nodes_from(defined)
    graph.add_edges_from(
        (needed, by_row[row])
        for row, needed in zip(*pattern.get_triplet(), strict=True)
        if row in by_row and needed in defined
    )
    while not nx.is_directed_acyclic_graph(graph):
        torn = min(source for source, _ in nx.find_cycle(graph))
        graph.remove_node(torn)
        del defined[torn]
    return list(nx.topological_generations(graph))
