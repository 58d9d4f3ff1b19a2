"""Sizing a plant so that it meets its heat-balance sheet."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from msf_pyomo.compiled.equilibrium import find_steady
from msf_pyomo.compiled.steady_model import Point
from msf_pyomo.errors import InfeasibleError, InputError, SolverError
from msf_pyomo.plant import estimates, sensors
from msf_pyomo.plant.limits import limits_in_force
from msf_pyomo.plant.plant import Plant, checked
from msf_pyomo.plant.specification import steady_specification
from msf_pyomo.plant.toml import flatten
from msf_pyomo.plant.uncertain import with_learnt
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.quantities.display import Display
from msf_pyomo.reporting.provenance import recorded
from msf_pyomo.studies.common.learning import Evidence, prior_to_fit, updated
from msf_pyomo.studies.sheet import balances
from msf_pyomo.studies.sheet.draft import Draft
from msf_pyomo.studies.sheet.figures import SIZED_BY, Case, model_name
from msf_pyomo.studies.sheet.nlp import fit_sizes, rounding
from msf_pyomo.studies.sheet.request import read_sheet
from msf_pyomo.studies.sheet.result import SheetMatch
from msf_pyomo.studies.steady.study import state_of
from msf_pyomo.tables import Source

_UNKNOWN_SIZE = 0.5  # of a surface: how well it is known before the sheet is read
_APPROACH = 9.0  # K, of the last stage above the sea, as is usual
_USUAL = {"tube_length": (5.0, 40.0), "fouling": (0.01, 0.35)}  # m, and m² K/kW
_SAME_WATER, _FAR_WATER = 0.003, 0.04  # rounding explains less, and no layout explains more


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
    start, given = None if plant is None else checked(plant), flatten(keys)
    match = _matched(sheet, start, given, {})
    # A sheet seldom says where the make-up joins the brine, but its distillate shows.
    is_open = start is None and "design.makeup" not in given and match.plant.get("rejection.stages")
    if is_open and _SAME_WATER < _water_error(match) < _FAR_WATER:
        other = "last_stage" if match.plant["design.makeup"] == "mixer" else "mixer"
        match = min(
            match, _matched(sheet, start, given, {"design.makeup": other}), key=_water_error
        )
    return match


def _water_error(match: SheetMatch) -> float:
    """The share by which the plant's distillate differs from the first case's, if that gives it."""
    case = match._cases[0]
    made = match.states[case.name]["distillate_flow"]
    return abs(case.figures.get("distillate_flow", made) / made - 1)


def _matched(
    sheet: Source, start: Plant | None, given: Mapping[str, Any], assumed: Mapping[str, str]
) -> SheetMatch:
    draft = Draft(start)
    cases, notes = read_sheet(sheet, draft, given, assumed)
    display = Display.of(draft.typed)
    sums = [text for case in cases for text in balances.broken_sums(case, display)]
    try:
        cases = [_with_recycle_as_meant(case, draft, notes) for case in cases]
        draft.lay_out(cases[0].held)
        draft.scale_to(*np.max([_tube_flows(case, draft) for case in cases], axis=0))
        fitted = fit_sizes(draft, cases)
        draft.suit([point.values for point in _states(draft.plant(), cases)])
        made = draft.finished()
        points = _states(made, cases)
        made = _with_what_was_learnt(made, fitted, cases, points)
    except (InfeasibleError, SolverError) as error:
        raise InfeasibleError(" ".join([*sums, f"No plant meets the sheet. {error}"])) from None
    states = {
        case.name: state_of(
            replace(point, plant=made), steady_specification(made, case.held), limits_in_force(made)
        )
        for case, point in zip(cases, points, strict=True)
    }
    warnings = [*sums, *_misses(cases, points, display, bool(sums)), *_unusual(made, fitted)]
    warnings += [f"{name}: {text}" for name, state in states.items() for text in state.warnings]
    return SheetMatch(made, list(dict.fromkeys([*warnings, *notes])), states, cases, fitted)


def _with_recycle_as_meant(case: Case, draft: Draft, notes: list[str]) -> Case:
    """Most sheets call all that passes the heater the recycle. The distillate shows if one does."""
    f = case.figures
    with_makeup, _ = _tube_flows(case, draft)
    if not case.held.get("recycle_flow") or with_makeup == f["recycle_flow"]:
        return case
    water = f.get("distillate_flow", f.get("steam_flow", 0.0) * f.get("performance_ratio", 0.0))
    if not water:
        raise InputError(
            f"{case.name} lacks distillate_flow, which shows whether its recycle includes the "
            "make-up. Add it, or name the flow through the heater circulation_flow."
        )
    bottom = f.get("bottom_brine_temperature", f["seawater_temperature"] + _APPROACH)
    flashed = estimates.HEAT_CAPACITY * (f["top_brine_temperature"] - bottom)
    needed = water * estimates.LATENT_HEAT / flashed if flashed > 0 else np.inf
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


def _with_what_was_learnt(
    plant: Plant, fitted: list[str], cases: list[Case], points: list[Point]
) -> Plant:
    """Narrow the uncertain figures by the sheet, which is trusted as far as usual sensors are."""
    prior = prior_to_fit(plant, {}, {key: _UNKNOWN_SIZE * plant[key] for key in fitted})
    evidence, offsets = [], dict[str, float]()
    for case, point in zip(cases, points, strict=True):
        stated = {model_name(name): case.figures[name] for name in case.sizing.values()}
        read = {name: value for name, value in (case.held | stated).items() if value}
        offsets |= {name: sensors.error_of(plant, name, value) for name, value in read.items()}
        noise = {n: max(rounding(n, v), abs(v - point.values[n])) for n, v in read.items()}
        evidence.append(Evidence(steady_specification(plant, case.held), read, noise))
    if not prior.keys:
        return plant
    return with_learnt(
        plant, prior, updated(plant, prior, evidence, offsets), "a heat-balance sheet", ()
    )


def _states(plant: Plant, cases: list[Case]) -> list[Point]:
    points = []
    for case in cases:
        try:
            points.append(find_steady(plant, steady_specification(plant, case.held)))
        except (InfeasibleError, InputError, SolverError) as error:
            raise type(error)(f"In {case.name}: {error}") from None
    return points


def _unusual(plant: Plant, fitted: list[str]) -> Iterator[str]:
    for key in fitted:
        low, high = _USUAL.get(q.plain_name(key), (0.0, np.inf))
        if not low <= plant[key] <= high:
            value, least, most = (
                Display.of(plant).show(key, round(v, 3)) for v in (plant[key], low, high)
            )
            yield (
                f"The sheet needs a {key} of {value}, where {least} to {most} is usual. Check the "
                f"{SIZED_BY[key.split('.')[0]][0]} and its unit, and any surface that you "
                "gave, which is that of one stage. Give superheated steam by its pressure."
            )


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
            why = "Check those figures and their units, and what you gave of the plant."
            if unmet and cases[1:]:
                why += (
                    " Or the cases assume different fouling, so that no one plant gives them all."
                )
            yield f"{case.name}: the plant does not meet the sheet's {listed}. {why}"
