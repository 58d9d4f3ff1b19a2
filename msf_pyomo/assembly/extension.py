"""Running a user's functions on a flowsheet, and finding what they have added."""

import keyword
import math
import re
from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.core.expr import identify_mutable_parameters
from pyomo.dae import DerivativeVar, Integral
from pyomo.environ import (
    Block,
    Constraint,
    Expression,
    Objective,
    TransformationFactory,
    Var,
    value,
)

from msf_pyomo.assembly.paths import path, short
from msf_pyomo.errors import InputError
from msf_pyomo.plant.schema.control_room import REQUESTS
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.unit_models.junctions import SplitterData

# Other plants, or a transient, have components of these names.
_RESERVED_COMPONENTS = (
    "control",
    "specification",
    "costs",
    "desuperheater",
    "stage",
    q.SUPPLY,
    *q.VALVES,
)
# Studies take arguments, or give columns, of these names.
_RESERVED_NAMES = (
    *("objective", "minimize", "maximize", "limits", "free", "start", "step", "loops", "method"),
    *("points", "duration", "changes", "controllers", "over", "out", "columns", "workers", "state"),
    *("executor", "stability", "window", "log", "replay", "inputs", "outputs", "time", "date"),
    *("status", "reason", "warnings", "active_limits", "stable", "point", "sweep_id", "unit"),
    *(*q.STAGE, *q.VALVES, *q.DETAILED_HEATER, *q.HEATER_INLET, *q.SUPPLIES, *REQUESTS),
)


@dataclass
class Added:
    """What the functions added or changed. Each entry is that of the first time.

    `reported` has the components that they returned, and `entries` those and whatever has a limit.
    `states` pairs each with its rate. `constraints` are the equalities that are new or rewritten,
    `expressions` likewise, and `dropped` the plant's constraints that no longer hold. `freed` and
    `pinned` are the plant's variables that they unfixed and fixed. `inputs` names the reported
    entries that are fixed variables or mutable parameters, which a study can change.
    """

    reported: dict[str, Any] = field(default_factory=dict)
    entries: dict[str, Any] = field(default_factory=dict)
    inputs: list[str] = field(default_factory=list)
    limits: dict[str, tuple[float, float]] = field(default_factory=dict)
    variables: list[Any] = field(default_factory=list)
    states: list[tuple[Any, Any]] = field(default_factory=list)
    constraints: list[Any] = field(default_factory=list)
    expressions: list[Any] = field(default_factory=list)
    blocks: list[Any] = field(default_factory=list)
    freed: list[Any] = field(default_factory=list)
    pinned: list[Any] = field(default_factory=list)
    dropped: list[str] = field(default_factory=list)


def added_to(fs: Any) -> Added:
    """What a flowsheet's extension added: nothing, if it has none."""
    return getattr(fs, "_added", None) or Added()


def entries_of(model: Any, *kinds: type) -> list[Any]:
    """The model's entries of these kinds: each once, even if a `Reference` lists it again."""
    found = model.component_data_objects(kinds, active=True if Constraint in kinds else None)
    return list({id(entry): entry for entry in found}.values())


def _at_first_time(entries: Iterable[Any]) -> list[Any]:
    """Of entries that differ only in their time, keep the first."""
    found: dict[str, Any] = {}
    for entry in entries:
        found.setdefault(path(entry), entry)
    return list(found.values())


def apply(fs: Any, functions: Iterable[Callable[[Any], Any]], taken: Mapping[str, Any]) -> Added:
    """Call each function on the flowsheet, and compare it before and after.

    `taken` are the plant's quantities by name, which the functions may not report again.
    """
    model, added = fs.model(), Added()
    variables = {id(v): (v, v.fixed, v.value) for v in entries_of(model, Var, DerivativeVar)}
    paths = ComponentMap((c, path(c)) for c in entries_of(model, Constraint))
    formulas = ComponentMap((f, f.expr) for f in (*paths, *entries_of(model, Expression)))
    blocks, original = set(map(id, entries_of(model, Block))), dict(fs.component_map().items())
    # What holds water in a transient must be built so, even where its rates are then set to zero.
    was_dynamic, fs.config.dynamic = fs.config.dynamic, True
    for function in functions:
        _add_reported(
            added.reported, function(fs), getattr(function, "__name__", "function"), taken
        )
    fs.config.dynamic = was_dynamic
    TransformationFactory("network.expand_arcs").apply_to(model)
    _refuse_clashes(fs, original)

    def is_new(formula: Any) -> bool:
        return formula not in formulas or formula.expr is not formulas[formula]

    added.blocks = [block for block in entries_of(model, Block) if id(block) not in blocks]
    _bound_splitters(added.blocks)
    added.variables = [v for v in entries_of(model, Var, DerivativeVar) if id(v) not in variables]
    added.expressions = list(filter(is_new, entries_of(model, Expression)))
    active = entries_of(model, Constraint)
    added.constraints = [c for c in active if is_new(c) and c.equality]
    kept = set(map(id, active))
    added.dropped = [name for constraint, name in paths.items() if id(constraint) not in kept]
    _note_changes(added, variables.values())
    _find_states(added, fs)
    _name_quantities(added, fs)
    new = _at_first_time(added.variables)
    bounded = [v for v in new if not v.fixed or _name_of(added, v) in added.inputs]
    bounded += _at_first_time(v for v, _, _ in variables.values() if v.has_lb() or v.has_ub())
    for source in (*bounded, *_at_first_time(c for c in active if not c.equality)):
        _add_limits(added, source, taken)
    fs._added = added
    return added


def _bound_splitters(blocks: Iterable[Any]) -> None:
    """Keep a new splitter's outlet flows above zero, or an optimum could draw more than enters."""
    for splitter in (block for block in blocks if isinstance(block, SplitterData)):
        for name in splitter.config.outlets:
            for flow in splitter.component(name).flow.values():
                if not flow.has_lb():
                    flow.setlb(0)


def _add_reported(
    reported: dict[str, Any], returned: Any, function: str, taken: Container[str]
) -> None:
    if returned is not None and not isinstance(returned, Mapping):
        raise InputError(
            f"extend: {function} must return a dict of what to report, such as "
            f'{{"lost_power": fs.lost_power}}, not {type(returned).__name__}.'
        )
    for name, component in (returned or {}).items():
        if not (isinstance(name, str) and name.isidentifier()) or keyword.iskeyword(name):
            raise InputError(
                f"extend: {name!r} must be a name that Python could take, as lost_power."
            )
        if name in taken or name in _RESERVED_NAMES or name in reported:
            raise InputError(f"extend: the name {name} is taken. Report it under another.")
        reported[name] = component


def _refuse_clashes(fs: Any, original: Mapping[str, Any]) -> None:
    for name, component in original.items():
        if fs.component(name) is not component and component.ctype is not Constraint:
            raise InputError(
                f"extend: fs.{name} is the plant's own, and must stay. Use another name."
            )
    for name in _RESERVED_COMPONENTS:
        if name not in original and fs.component(name) is not None:
            raise InputError(f"extend: the name fs.{name} is kept for the plant. Use another.")
    if integrals := list(fs.model().component_objects(Integral)):
        raise InputError(
            f"extend: {short(integrals[0])} is an Integral. Make it a state: a variable whose "
            "DerivativeVar is the integrand, with its first value fixed."
        )
    if objectives := list(fs.model().component_data_objects(Objective, active=True)):
        raise InputError(
            f"extend: {short(objectives[0])} is an objective, which a study would not use. "
            "Report it as an Expression, and name it in optimize(minimize=...)."
        )


def _note_changes(added: Added, before: Iterable[tuple[Any, bool, float]]) -> None:
    """Record the plant's variables that were freed or fixed, and refuse changes that cannot work.

    The plant's numbers come from its file at each call, so a value set here would be lost.
    """
    for variable, was_fixed, number in before:
        if was_fixed and variable.fixed and variable.value != number:
            raise InputError(
                f"extend: {short(variable)} takes its value from the plant file. Change it with "
                "plant.replace, or unfix it and give it an equation."
            )
        if was_fixed != variable.fixed:
            (added.freed if was_fixed else added.pinned).append(variable)
    if discrete := [short(v) for v in added.variables if not (v.fixed or v.is_continuous())]:
        raise InputError(f"extend: {discrete[0]} is discrete. IPOPT solves smooth models only.")
    if empty := [short(v) for v in added.variables if v.fixed and v.value is None]:
        raise InputError(f"extend: {empty[0]} is fixed, but has no value.")


def _find_states(added: Added, fs: Any) -> None:
    new = set(map(id, added.variables))
    rates = (v for v in added.variables if v.parent_component().ctype is DerivativeVar)
    for rate in _at_first_time(rates):
        component = rate.parent_component()
        state = component.get_state_var()[rate.index()]
        wrt = component.get_continuousset_list()
        if len(wrt) != 1 or wrt[0] is not fs.time or id(state) not in new:
            raise InputError(
                f"extend: {short(rate)} must be a first derivative, by fs.time, of a variable of "
                "the extension's. The plant's own states have theirs, as NAME_rate."
            )
        added.states.append((state, rate))


def _name_quantities(added: Added, fs: Any) -> None:
    given = {id(v) for v in added.variables if v.fixed} - {id(state) for state, _ in added.states}
    for name, component in added.reported.items():
        entry = component
        if getattr(component, "is_indexed", bool)():
            first = fs.time.first()
            is_timed = first in component and component.dim() == 1
            entry = component[first] if is_timed and len(component) <= len(fs.time) else None
        if not (isinstance(entry, int | float) or getattr(entry, "is_numeric_type", bool)()):
            raise InputError(
                f"extend: {name} must be one number at each time: a Var, Expression or Param that "
                "is indexed by fs.time alone, or by nothing. Report each entry under its own name."
            )
        is_param = getattr(entry, "is_parameter_type", bool)() and not entry.is_constant()
        if (id(entry) in given or is_param) and not _name_of(added, entry):
            added.inputs.append(name)
        added.entries[name] = entry


def _name_of(added: Added, entry: Any) -> str:
    return next((name for name, named in added.entries.items() if named is entry), "")


def _add_limits(added: Added, source: Any, taken: Mapping[str, Any]) -> None:
    """Record a variable's bounds, or an inequality, as limits on a reported or a new quantity."""
    body = source if source.ctype is not Constraint else source.body
    name = _name_of(added, body)
    if source is body and not name:
        name = next((n for n, c in taken.items() if any(v is source for v in c.values())), "")
    name = re.sub(r"\W+", "_", name or short(source)).strip("_")
    while added.entries.get(name, body) is not body or name in taken or name in _RESERVED_NAMES:
        name += "_limit"
    for side, bound in (("min", source.lower), ("max", source.upper)):
        if bound is None:
            continue
        limited, entry, number = name, body, value(bound)
        if list(identify_mutable_parameters(bound)):  # the bound may be an input, and move
            limited, entry, number = f"{name}_over_{side}", body - bound, 0.0
        low, high = added.limits.get(limited, (-math.inf, math.inf))
        low, high = (max(low, number), high) if side == "min" else (low, min(high, number))
        added.limits[limited], added.entries[limited] = (low, high), entry
