"""Checking an extended flowsheet, and describing its extension for the studies."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from pyomo.contrib.incidence_analysis.dulmage_mendelsohn import dulmage_mendelsohn
from pyomo.core.base.units_container import UnitsError
from pyomo.core.expr import differentiate, identify_variables
from pyomo.environ import Var, units, value
from scipy.sparse import coo_matrix

from msf_pyomo.assembly import catalogue
from msf_pyomo.assembly.extension import Added, added_to, apply
from msf_pyomo.assembly.fingerprint import Fingerprint, digest
from msf_pyomo.assembly.flowsheet import build
from msf_pyomo.assembly.paths import path, short
from msf_pyomo.errors import InputError
from msf_pyomo.plant import resolved
from msf_pyomo.plant.extension import Extension
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.sized_at import has_fixed_gates
from msf_pyomo.quantities import units as u, vocabulary as q

_LATER = 1.2345e9  # s: a second time, at which the equations must be the same


def fingerprint_of(fs: Any, extension: Extension) -> Fingerprint:
    """The fingerprint of what the extension added to this flowsheet, and of its property set."""
    found = Fingerprint(added_to(fs))
    if extension.properties is not None:
        found.add_properties(extension.properties)
    return found


def refuse_numeric_properties(plant: Plant) -> None:
    """Refuse a property set that cannot take Pyomo variables, before a unit's build fails on it."""
    if plant._extension and plant._extension.properties is not None:
        Fingerprint(Added()).add_properties(plant._extension.properties)


def first_guesses(added: Added) -> dict[str, float]:
    """A first guess of each new variable: its value, or one, within its bounds."""
    return {path(variable): _start(variable) for variable in (*added.variables, *added.freed)}


def _start(variable: Any) -> float:
    low, high = variable.bounds
    low, high = -math.inf if low is None else low, math.inf if high is None else high
    if variable.value is not None:
        return float(np.clip(variable.value, low, high))
    room = min(1.0, (high - low) / 2)
    return float(np.clip(1.0, low + room, high - room))


def describe(plant: Plant, fs: Any) -> Extension:
    """The plant's extension, with what it has added to this steady flowsheet of one time."""
    extension, added = plant._extension, added_to(fs)
    assert extension is not None
    _refuse_unless_square(plant, fs, added)
    _refuse_if_it_reads_numbers(plant, Fingerprint(added))
    quantities = {}
    for name, entry in added.entries.items():
        is_shown = name in added.reported
        kind = _kind(name, entry, added) if is_shown or entry.is_variable_type() else u.RATIO
        meaning = getattr(added.reported.get(name), "doc", None) or "of the extension"
        quantities[name] = q.Quantity(kind, meaning, -math.inf, is_shown=is_shown)
    equations = digest(fingerprint_of(fs, extension).lines)
    return replace(
        extension,
        structure=resolved.base_structure(plant),
        quantities=quantities,
        inputs={name: float(value(added.entries[name])) for name in added.inputs},
        limits=added.limits,
        replaced=frozenset(catalogue.parameters(fs, are_freed=True)),
        digest=equations,
        key=(equations, digest(first_guesses(added).items())),
    )


def _kind(name: str, entry: Any, added: Added) -> u.Kind:
    """The kind of quantity that an entry is, from its Pyomo unit.

    A formula that mixes plain numbers with our units has no unit to show, and counts as a ratio.
    """
    try:
        unit = units.get_units(entry)
    except (UnitsError, TypeError):
        return u.RATIO
    text = u.spelling(units.pint_registry.Quantity(1.0, unit._get_pint_unit()))
    if text != "K":
        return u.kind_in(text, name)
    # Pyomo has one unit for a temperature and for a difference, so the formula or name must tell.
    shift = _shift_per_degree(entry, added)
    if shift == 1 or (shift is None and name.endswith("temperature")):
        return u.TEMPERATURE if "°C" in str(unit) else u.KELVINS
    is_change = shift == 0 or name.endswith(("difference", "rise", "drop", "approach"))
    return u.TEMPERATURE_DIFFERENCE if is_change else u.DEGREES


def _shift_per_degree(entry: Any, added: Added) -> int | None:
    """By how much a sum of the plant's temperatures rises, if they all rise by one degree."""
    variables, new = list(identify_variables(entry)), set(map(id, added.variables))
    if not variables or entry.polynomial_degree() != 1:
        return None
    if any(id(v) in new or not path(v).endswith("temperature") for v in variables):
        return None
    total = sum(differentiate(entry, wrt_list=variables, mode=differentiate.Modes.reverse_numeric))
    return round(total) if math.isclose(total, round(total), abs_tol=1e-9) else None


def _refuse_if_it_reads_numbers(plant: Plant, once: Fingerprint) -> None:
    """Refuse an extension whose formulas depend on the time or on the variables' present values.

    The equations are compiled at one time, and then used at all times and with any numbers. So the
    extension is applied again at two times, with other values, and must give the same formulas.
    """
    assert plant._extension is not None
    if not plant._extension.functions:
        return
    fs = build(Plant(plant._values), [0.0, _LATER]).fs
    for variable in fs.component_data_objects(Var):
        variable.set_value(1.1 * variable.value + 0.01)
    again = Fingerprint(apply(fs, plant._extension.functions, catalogue.quantities(fs)))
    if names := sorted({name.removeprefix("fs.") for name, _ in once.lines ^ again.lines}):
        raise InputError(
            f"extend: {_listed(names)} must be the same formula at each time and in each call. Use "
            "the plant's variables themselves, not their values by pyo.value, and neither t "
            "itself nor another time. For what changes with time, report a fixed variable, and "
            "move it with a Step."
        )


def _listed(names: Iterable[str]) -> str:
    listed = list(dict.fromkeys(names))
    more = f" and {len(listed) - 8} more" if len(listed) > 8 else ""
    return ", ".join(listed[:8]) + more


def _refuse_unless_square(plant: Plant, fs: Any, added: Added) -> None:
    """Refuse an extension that leaves the steady state over- or under-determined."""
    if added.pinned:
        raise InputError(
            f"The extension leaves {plant.name} over-determined: it fixes "
            f"{_listed(map(short, added.pinned))}. Hold a quantity in the study's call instead."
        )
    quantities, held = catalogue.quantities(fs), list(resolved.operating_point(plant))
    held += [n for n in quantities if q.is_gate_height(n) and has_fixed_gates(plant)]
    over, under = _mismatch(fs, [quantities[n][catalogue.NOW] for n in held if n in quantities])
    faults = []
    if over:
        faults.append(
            f"over-determined: no variable is left for {_listed(over)}. Add or unfix a variable, "
            "or drop an equation. To tie one of the plant's inputs, report the difference, and "
            "hold that at 0 in a study. To start a state from a value, fix it, as in x[0].fix(0)"
        )
    if under:
        faults.append(
            f"under-determined: no equation is left for {_listed(under)}. Add an equation, which "
            "must hold at the first time too, or fix a variable; a state with no steady value "
            "needs its first one fixed"
        )
    if faults:
        raise InputError(f"The extension leaves {plant.name} {'. It is also '.join(faults)}.")


def refuse_high_index(plant: Plant, fs: Any, known: Sequence[Any]) -> None:
    """Refuse an extension unless the variables `known` determine the rates and all the others."""
    added = added_to(fs)
    if added.states:
        rates = [rate[catalogue.NOW] for _, rate in catalogue.states(fs)]
        rates += [rate for _, rate in added.states]
        over, under = _mismatch(fs, known=known, free=rates)
        if over or under:
            raise InputError(
                f"The extension of {plant.name} has no transient: once its states are given, "
                f"{_listed([*over, *under])} cannot all be met or found. An equation must give "
                "each state's rate, and none may fix the state itself."
            )


def _mismatch(
    fs: Any, held: Sequence[Any] = (), known: Sequence[Any] = (), free: Sequence[Any] = ()
) -> tuple[list[str], list[str]]:
    """Name the over-determined equations and the under-determined variables.

    It matches equations to variables (the Dulmage-Mendelsohn partition), and names the extension's
    components where any are involved. Each `held` quantity counts as one more equation. Variables
    that are `known` count as fixed, and those that are `free` count as unknown although fixed.
    """
    added, constraints = added_to(fs), catalogue.equalities(fs.model())
    given, unfixed = set(map(id, known)), set(map(id, free))

    def unknowns(formula: Any) -> list[Any]:
        found = identify_variables(formula)
        return [v for v in found if id(v) not in given and (id(v) in unfixed or not v.fixed)]

    rows = [unknowns(formula) for formula in (*(c.expr for c in constraints), *held)]
    wanted = [*map(unknowns, added.entries.values()), free]
    variables = list({id(v): v for row in (*rows, *wanted) for v in row}.values())
    column = {id(variable): i for i, variable in enumerate(variables)}
    pairs = np.array([(i, column[id(v)]) for i, row in enumerate(rows) for v in row]).T
    incidence = coo_matrix((np.ones(pairs.shape[1]), pairs), (len(rows), len(variables)))
    by_row, by_column = dulmage_mendelsohn(incidence)
    surplus = (*by_row.unmatched, *by_row.overconstrained)
    over = [constraints[i] for i in surplus if i < len(constraints)]
    under = [variables[i] for i in (*by_column.unmatched, *by_column.underconstrained)]
    new = set(map(id, (*added.constraints, *added.variables, *added.freed)))
    too_many = [short(c) for c in over if id(c) in new] or list(map(short, over))
    too_few = [short(v) for v in under if id(v) in new]
    if under and not too_few:
        too_few = [f"what {name.removeprefix('fs.')} gave" for name in added.dropped]
        too_few = too_few or list(map(short, under))
    return too_many, too_few
