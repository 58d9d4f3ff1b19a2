"""Fitting the surfaces to a sheet: a calibration whose readings are the sheet's cases."""

from typing import Any

import pandas as pd

from msf_pyomo.compiled.equilibrium import find_steady
from msf_pyomo.compiled.steady_model import Point
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.schema import declared
from msf_pyomo.plant.sizes import with_keys_given
from msf_pyomo.plant.specification import steady_specification
from msf_pyomo.quantities import units as u, vocabulary as q
from msf_pyomo.studies.calibrate.nlp import fit
from msf_pyomo.studies.calibrate.readings import Readings
from msf_pyomo.studies.calibrate.unknown import Unknown
from msf_pyomo.studies.sheet.draft import FITTED, Draft
from msf_pyomo.studies.sheet.figures import Case, model_name

_KELVINS, _SHARE = 0.05, 0.001  # the rounding of a sheet's temperatures, and of its other figures
_LONGEST, _SHORTEST = 3.0, 0.1  # of the usual surface. More would gain little, as tubes saturate.
_ALLOWANCE = "non_equilibrium_factor"


def fit_sizes(draft: Draft, cases: list[Case]) -> list[str]:
    """Put into the draft the surfaces that meet the cases. Returns the keys that were fitted."""
    sizes = [key for section in draft.sections if (key := draft.size_of(section))]
    if not sizes:
        return []
    plant = draft.plant(**{"design.gates": "resized"})
    found = _best(plant, sizes, cases)
    # Where no surface is enough, the assumed allowance is too large, and gives way.
    allowances = [f"{section}.{_ALLOWANCE}" for section in draft.sections[1:]]
    allowances = [key for key in allowances if draft.is_new and key not in draft.typed]
    usual = with_keys_given(plant, sizes)
    if allowances and any(found[key] > 0.99 * _unknown(usual, key).bounds[1] for key in sizes):
        found = _best(plant, [*sizes, *allowances], cases)
    draft.set({key: max(value, 0.0) for key, value in found.items()}, FITTED)
    return list(found)


def _best(plant: Plant, keys: list[str], cases: list[Case]) -> dict[str, float]:
    """Fit some keys to the first case, and then to them all, behind the gates of the first."""
    plant = with_keys_given(plant, keys)
    unknowns = [_unknown(plant, key) for key in keys]
    exact = [steady_specification(plant, cases[0].held)]
    start = find_steady(plant, exact[0] | {key: plant[key] for key in keys}, None, tuple(keys))
    first = _fitted(cases, exact, [start], unknowns)
    if cases[1:]:
        gates = {name: value for name, value in first.values.items() if q.is_gate_height(name)}
        exact += [steady_specification(plant, case.held | gates) for case in cases[1:]]
        found = {key: first.values[key] for key in keys}
        others = [find_steady(plant, held | found, first, tuple(keys)) for held in exact[1:]]
        first = _fitted(cases, exact, [first, *others], unknowns)
    return {key: first.values[key] for key in keys}


def _unknown(plant: Plant, key: str) -> Unknown:
    value, quantity = plant[key], declared(key)
    if q.plain_name(key) == _ALLOWANCE:
        return Unknown(key, value, 1.0, (0.2, 1.0), deviation=0.4)
    if quantity.kind == u.FOULING:
        return Unknown(key, value, quantity.typical, (0.0, quantity.high), deviation=100.0)
    bounds = _SHORTEST * value, min(_LONGEST * value, quantity.high)
    return Unknown(key, value, value, bounds, deviation=100 * value)


def _fitted(
    cases: list[Case], exact: list[dict[str, float]], starts: list[Point], unknowns: list[Unknown]
) -> Point:
    """The first case's state, at the sizes that best meet as many cases as there are `starts`."""
    targets = pd.DataFrame(
        {model_name(name): case.figures[name] for name in case.sizing.values()} for case in cases
    )
    errors = pd.DataFrame(
        {name: rounding(name, column) for name, column in targets.items()}, targets.index
    )
    weights = (1 / errors).where(targets.notna(), 0.0).to_numpy()[: len(starts)]
    readings = Readings(targets, dict(enumerate(exact)), {}, {}, [])
    return fit(dict(enumerate(starts)), readings, unknowns, weights)[0]


def rounding(name: str, value: Any) -> Any:
    """How closely a sheet gives a figure."""
    return _KELVINS if q.quantity(name).kind == u.TEMPERATURE else _SHARE * abs(value)
