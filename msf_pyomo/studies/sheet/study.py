"""Sizing a plant so that it meets its heat-balance sheet."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from msf_pyomo.compiled.equilibrium import find_steady
from msf_pyomo.compiled.steady_model import Point
from msf_pyomo.errors import InfeasibleError, InputError, SolverError
from msf_pyomo.plant import estimates
from msf_pyomo.plant.limits import limits_in_force
from msf_pyomo.plant.plant import Plant, checked
from msf_pyomo.plant.schema import declared
from msf_pyomo.plant.sizes import with_keys_given
from msf_pyomo.plant.specification import is_plant_key, steady_specification
from msf_pyomo.plant.toml import flatten
from msf_pyomo.quantities import units as u, vocabulary as q
from msf_pyomo.quantities.display import Display
from msf_pyomo.reporting.provenance import recorded
from msf_pyomo.studies.calibrate.nlp import fit
from msf_pyomo.studies.calibrate.readings import Readings
from msf_pyomo.studies.calibrate.unknown import Unknown
from msf_pyomo.studies.sheet import balances, figures
from msf_pyomo.studies.sheet.draft import ASSUMED, FITTED, GIVEN, Draft
from msf_pyomo.studies.sheet.figures import Case, model_name
from msf_pyomo.studies.sheet.result import SheetMatch
from msf_pyomo.studies.steady.study import state_of
from msf_pyomo.tables import Source, read

_COUNTS = ("recovery.stages", "rejection.stages")
_KELVINS, _SHARE = 0.05, 0.001  # the rounding of a sheet's temperatures, and of its other figures
_LONGEST, _SHORTEST = 3.0, 0.1  # of the usual surface. More would gain little, as tubes saturate.
_ALLOWANCE = "non_equilibrium_factor"


@recorded
def match_sheet(sheet: Source, /, plant: Plant | None = None, **keys: Any) -> SheetMatch:
    """Make a plant that meets a maker's heat-balance sheet.

    Its geometry is the usual one, scaled to the sheet's flows. The heater's surface is fitted to
    the steam's temperature, the recovery section's to the steam flow, and the rejection section's
    to the bottom brine temperature. The other figures, the distillate among them, check the sheet.

    Parameters
    ----------
    sheet : path, DataFrame, dict or list of dict
        A CSV or XLSX file with a row for each quantity and a column for each case, or the other way
        round. The first case is the design point, for which the gates are sized.
    plant : Plant, optional
        A plant to start from. All but its operation and its surfaces is kept, and so is a surface
        that its file marks as printed, measured or given.
    **keys : float or str
        Plant-file keys that are known, and are kept. Unless the sheet or `plant` has them, these
        must include `recovery.stages` and `rejection.stages`, which may be 0.

    Returns
    -------
    SheetMatch
        The plant, and each figure of the sheet beside the plant's.

    Raises
    ------
    InputError
        If the sheet cannot be read, or lacks figures. The message names them all.
    InfeasibleError
        If no plant can run as the sheet says.

    Examples
    --------
    >>> sheet = {"seawater_temperature": 30, "seawater_salinity": 45, "seawater_flow": 3000}
    >>> sheet |= {"makeup_flow": 950, "circulation_flow": 3300, "top_brine_temperature": 95}
    >>> sheet |= {"steam_temperature": 103, "steam_flow": 41, "bottom_brine_temperature": 38}
    >>> match = msf.match_sheet(sheet, **{"recovery.stages": 17, "rejection.stages": 3})
    >>> round(msf.solve(match.plant)["steam_flow"], 1)
    41.0
    """
    draft = Draft(None if plant is None else checked(plant))
    cases, notes = _read(sheet, draft, flatten(keys))
    display = Display.of(draft.typed)
    sums = [text for case in cases for text in balances.broken_sums(case, display)]
    try:
        cases = [_with_recycle_as_meant(case, draft, notes) for case in cases]
        draft.lay_out(cases[0].held)
        draft.scale_to(*np.max([_tube_flows(case, draft) for case in cases], axis=0))
        _fit_sizes(draft, cases)
        draft.suit([point.values for point in _states(draft.plant(), cases)])
        made = draft.finished()
        points = _states(made, cases)
    except (InfeasibleError, SolverError) as error:
        raise InfeasibleError(" ".join([*sums, f"No plant meets the sheet. {error}"])) from None
    states = {
        case.name: state_of(point, steady_specification(made, case.held), limits_in_force(made))
        for case, point in zip(cases, points, strict=True)
    }
    warnings = [*sums, *_misses(cases, points, display, bool(sums))]
    warnings += [f"{name}: {text}" for name, state in states.items() for text in state.warnings]
    return SheetMatch(made, list(dict.fromkeys([*warnings, *notes])), states, cases)


def _read(sheet: Source, draft: Draft, keys: Mapping[str, Any]) -> tuple[list[Case], list[str]]:
    """The sheet's cases and any warnings. What is given of the plant goes into `draft`."""
    keys = {
        key if "." in key or key not in (*q.SUMMARY, *q.SUPPLIES) else f"operation.{key}": v
        for key, v in keys.items()
    }
    for_reading = {
        k: v for k, v in keys.items() if k.startswith(("tags.", "tables.", "densities."))
    }
    reader = (
        Draft(None).plant().replace({"recovery.stages": 197}) if draft.is_new else draft.plant()
    )
    found = read(sheet, reader.replace(for_reading), cases=True, is_datasheet=True)
    if draft.is_new:
        is_file = isinstance(sheet, str | os.PathLike)
        name = Path(sheet).stem if is_file else "plant"  # type: ignore[arg-type]
        draft.set({"name": name, "description": "matched to a heat-balance sheet"}, ASSUMED)
    known = figures.keys_in(found) | keys
    uncounted = [key for key in _COUNTS if draft.is_new and key not in known]
    draft.set(
        {key: value for key, value in known.items() if is_plant_key(key) or "." not in key}, GIVEN
    )
    unknown = [key for key in known if not is_plant_key(key) and "." in key]
    draft.set(dict.fromkeys(unknown, 0), GIVEN)  # which refuses them by name
    held = {
        name: declared(key).read(value, key)
        for key, value in keys.items()
        if (name := key.removeprefix("operation.")) in q.SEA
    }
    first = next(iter(figures.figures_in(found, held).values()))
    if draft.is_new and first.keys() >= set(q.RECYCLE) and draft.has_rejection:
        is_same = not balances.is_far("recycle_flow", *map(first.__getitem__, q.RECYCLE))
        draft.set({"design.makeup": "last_stage" if is_same else "mixer"}, ASSUMED)
    # Volumes are converted in the sheet's own sea, and for its own layout.
    layout = {k: v for k, v in draft.typed.items() if k in (*_COUNTS, "design.makeup")}
    sea = {f"operation.{name}": first[name] for name in q.SEA if name in first}
    if draft.is_new:
        blank = Draft(None)
        blank.set(layout | for_reading, GIVEN)
        blank.lay_out(
            {"top_brine_temperature": 100.0, "seawater_flow": 3e3, "recycle_flow": 3e3}
            | ({"makeup_flow": 1e3} if blank.has_rejection else {})
        )
        reader = blank.plant()
    reader = (reader if draft.is_new else draft.plant()).replace(sea)
    found = read(sheet, reader, cases=True, is_datasheet=True)
    sections = [section for section in draft.sections if draft.size_of(section)]
    cases, lacking, notes = list[Case](), {}, found.account.warnings
    for name, given in figures.figures_in(found, held).items():
        _, lacking[name], more = figures.case_of(name, given, reader, sections if not cases else ())
        cases.append(figures.case_of(name, given, reader, sections)[0])
        notes += more
    figures.refuse_lacking(found.account.source, lacking, uncounted)
    return cases, notes


def _with_recycle_as_meant(case: Case, draft: Draft, notes: list[str]) -> Case:
    """Most sheets call all that passes the heater the recycle. The distillate shows if one does."""
    f = case.figures
    if "recycle_flow" not in case.held or not f.keys() >= {
        "distillate_flow",
        "bottom_brine_temperature",
    }:
        return case
    flashed = estimates.HEAT_CAPACITY * (f["top_brine_temperature"] - f["bottom_brine_temperature"])
    needed = f["distillate_flow"] * estimates.LATENT_HEAT / flashed if flashed > 0 else np.inf
    with_makeup, _ = _tube_flows(case, draft)
    if abs(f["recycle_flow"] - needed) >= abs(with_makeup - needed):
        return case
    notes.append("The sheet's recycle includes the make-up, so it is taken as circulation_flow.")

    def renamed(values: Mapping[str, float]) -> dict[str, float]:
        return {"circulation_flow" if n == "recycle_flow" else n: v for n, v in values.items()}

    return replace(case, figures=renamed(f), held=renamed(case.held))


def _tube_flows(case: Case, draft: Draft) -> tuple[float, float]:
    """Roughly the flows through the heater and through the rejection section."""
    f = case.figures | case.held
    made = f.get("distillate_flow", 0.1 * f.get("circulation_flow", f.get("recycle_flow", 0.0)))
    makeup = f.get("makeup_flow", made + f.get("blowdown_flow", 2 * made))
    intake = f.get("seawater_flow", f.get("cooling_flow", makeup))
    if "makeup_flow" not in f and ("reject_flow" in f or not draft.has_rejection):
        makeup = intake - f.get("reject_flow", 0.0)
    mixed_in = 0.0 if draft.typed.get("design.makeup") == "last_stage" else makeup
    circulation = f.get("circulation_flow", f.get("recycle_flow", 0.0) + mixed_in)
    return circulation, f.get("cooling_flow", intake + f.get("tempering_flow", 0.0))


def _fit_sizes(draft: Draft, cases: list[Case]) -> None:
    """Fit the surfaces to the first case, and then to them all, behind the gates of the first."""
    sizes = [key for section in draft.sections if (key := draft.size_of(section))]
    if not sizes:
        return
    # Where no surface is enough, the assumed allowance is too large, and gives way.
    allowances = [f"{section}.{_ALLOWANCE}" for section in draft.sections[1:]]
    allowances = [key for key in allowances if draft.is_new and key not in draft.typed]
    plant = draft.plant(**{"design.gates": "resized"})
    plant = with_keys_given(plant, [*sizes, *allowances])
    unknowns = [_unknown(plant, key) for key in (*sizes, *allowances)]
    starts = {unknown.key: unknown.initial for unknown in unknowns}
    exact = [steady_specification(plant, cases[0].held)]
    first = _fitted(
        cases, exact, [find_steady(plant, exact[0] | starts, None, tuple(starts))], unknowns
    )
    if cases[1:]:
        gates = {name: value for name, value in first.values.items() if q.is_gate_height(name)}
        exact += [steady_specification(plant, case.held | gates) for case in cases[1:]]
        found = {key: first.values[key] for key in starts}
        others = [find_steady(plant, held | found, first, tuple(starts)) for held in exact[1:]]
        first = _fitted(cases, exact, [first, *others], unknowns)
    kept = [key for key in starts if key in sizes or first.values[key] < 0.99]
    draft.set({key: max(first.values[key], 0.0) for key in kept}, FITTED)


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


def _states(plant: Plant, cases: list[Case]) -> list[Point]:
    points = []
    for case in cases:
        try:
            points.append(find_steady(plant, steady_specification(plant, case.held)))
        except (InfeasibleError, InputError, SolverError) as error:
            raise type(error)(f"In {case.name}: {error}") from None
    return points


def _misses(
    cases: list[Case], points: list[Point], display: Display, is_explained: bool
) -> Iterator[str]:
    """The balances of energy that the sheet breaks, or else the figures that the plant misses."""
    for case, point in zip(cases, points, strict=True):
        far = {
            name: balances.difference(display, name, point.values[model_name(name)], value)
            for name, value in case.figures.items()
            if balances.is_far(name, point.values[model_name(name)], value)
        }
        unmet = far.keys() & case.sizing.values()
        energy = {} if unmet else balances.broken_energy(case, point.values, display)
        yield from energy.values()
        if unmet or (far and not energy and not is_explained):
            listed = ", ".join(f"{name} ({text})" for name, text in list(far.items())[:8])
            why = "Check those figures, or give more of the plant's own."
            if unmet and cases[1:]:
                why = "No one plant gives all the cases, as when they assume different fouling."
            yield f"{case.name}: the plant does not meet the sheet's {listed}. {why}"
