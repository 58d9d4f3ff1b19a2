"""The uncertainty of a steady state, an optimum or an advice."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from msf_pyomo.compiled.possible import possible_plants
from msf_pyomo.errors import InfeasibleError, unknown_name
from msf_pyomo.plant import resolved
from msf_pyomo.plant.schema.uncertainty import LEARNT
from msf_pyomo.plant.uncertain import uncertain_figures
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.quantities.display import Display
from msf_pyomo.reporting.provenance import recorded
from msf_pyomo.solver.exclusive import exclusive
from msf_pyomo.studies.setpoints.result import PREDICTED, Setpoints
from msf_pyomo.studies.steady.result import SteadyState
from msf_pyomo.studies.uncertainty import request, spread
from msf_pyomo.studies.uncertainty.instruments import best_instruments
from msf_pyomo.studies.uncertainty.request import Answer
from msf_pyomo.studies.uncertainty.result import GAIN, Uncertainty

_TRIALS = 8  # plants that are solved, to see whether the slopes serve
_DRAWS = 4000  # plants by the slopes, for the chances


@recorded
@exclusive
def uncertainty(
    result: SteadyState | Setpoints,
    /,
    deviations: Mapping[str, Any] | None = None,
    *,
    quantity: str | None = None,
    samples: int | None = None,
    seed: int = 0,
) -> Uncertainty:
    """Say how far an answer can be trusted, given that the plant's figures are uncertain.

    The answer's set-points are applied to each plant that the file may stand for. What the model
    leaves out is not covered.

    Parameters
    ----------
    result : SteadyState, Optimum or Setpoints
        From `solve`, `optimize` or `setpoints`.
    deviations : dict, optional
        The standard deviation of some plant-file keys, which alone are then uncertain: a number in
        the key's unit, text with a unit, or a share such as `"25%"`. By default, those of the plant
        file's `[uncertainty]`, and else the assumed ones.
    quantity : str, optional
        The quantity to plot and to choose instruments for, or `gain`. By default, the objective or
        the performance ratio.
    samples : int, optional
        Solve so many random plants, in place of using the slopes.
    seed : int, default 0
        Of the random plants.

    Returns
    -------
    Uncertainty

    Raises
    ------
    InputError
        If a key or a value is wrong, or the result is an advice to hold.
    InfeasibleError
        If most of the samples have no steady state at these set-points.

    Examples
    --------
    >>> best = msf.optimize(msf.load("bay20"), distillate_flow="11 MIGD")
    >>> spread = msf.uncertainty(best)
    >>> round(float(spread.table.loc["performance_ratio", "deviation"]), 1)
    0.4
    """
    answer = request.answer_of(result)
    request.check_samples(samples, seed)
    plant, figures = answer.plant, request.figures_of(answer.plant, deviations)
    family = possible_plants(plant, figures.keys)
    tangents = [family.at(held) for held in (answer.held, answer.present) if held is not None]
    for tangent in tangents:
        family.refuse_unheld(tangent)
    if answer.offsets and deviations is None:
        figures = request.with_readings(answer, figures, tangents[-1].point.values)
    names = _names(answer, tangents[0].point.values)
    reported = [{n: pair[i] for n, pair in answer.predicted.items()} for i in (1, 0)]
    after, *before = (
        spread.spread_of(tangent, figures, names, given)
        for tangent, given in zip(tangents, reported, strict=False)
    )
    objective = [answer.goal.name] if answer.goal else []
    changed = [name for name in dict.fromkeys([*objective, *PREDICTED]) if before and name in names]
    change = spread.change_of(before[0] if before else after, after, changed)
    quantity = quantity or next(
        n for n in (*objective, "performance_ratio", "heater_duty") if n in names
    )
    if quantity not in (options := [*names, *([GAIN] if before else [])]):
        raise unknown_name(quantity, "quantity", options, "quantity")

    tried = samples or _TRIALS
    scores = spread.standard_scores(tried, len(figures.keys), seed)
    scores, found = spread.solved(family, tangents, figures, scores, names)
    found_changes = (found[0] - found[-1])[:, [names.index(name) for name in changed]]
    lost = tried - len(scores)
    if samples and 2 * lost > samples:
        raise InfeasibleError(f"{lost} of the {samples} possible plants have no steady state here.")
    if samples:
        table, changes = after.sampled(found[0]), change.sampled(found_changes)
        table["needs_samples"] = changes["needs_samples"] = False
        states = dict(zip(names, found[0].T, strict=True))
    else:
        table, changes = after.linear(), change.linear()
        table["needs_samples"] = bool(lost) or after.is_curved(scores, found[0])
        is_level = np.array([q.is_pool_level(name) for name in table.index])
        table["needs_samples"] |= is_level & (table["low"] < 0)  # no pool is less than empty
        changes["needs_samples"] = bool(lost) or change.is_curved(scores, found_changes)
        draws = spread.standard_scores(_DRAWS, len(figures.keys), seed)
        states = dict(zip(names, after.at(draws).T, strict=True))
        found_changes = change.at(draws)
    gain = None
    if before and answer.goal:
        gain = _gain(changes.iloc[0], found_changes[:, 0], answer.goal.sense)
    effects = change.effects[0] if quantity == GAIN else after.effects[names.index(quantity)]
    limits = spread.chances_of_breaking(answer.limits, states)
    warnings = [
        *_unsure_gain(answer, gain),
        *_blind_spots(table),
        *_doubts(table, changes, limits, lost, samples),
    ]
    return Uncertainty(
        plant,
        warnings,
        table,
        pd.DataFrame(after.shares(), table.index, pd.Index(figures.keys, name="figure")),
        limits,
        gain,
        changes,
        best_instruments(plant, tangents[-1], figures, effects, set(answer.offsets)),
        quantity,
        samples or 0,
        pd.Series(effects, figures.keys),
        pd.Series(figures.deviations, figures.keys),
        "the call" if deviations is not None else plant.get(f"{LEARNT}source", ""),
        result,
    )


def deviations_in(
    state: SteadyState, names: Sequence[str], kept: Collection[str]
) -> dict[str, float]:
    """Just the deviation of some of a state's quantities, by the slopes.

    Each of `kept` that can fix a degree of freedom does so, in place of the state's own choice.
    """
    figures = uncertain_figures(state.plant)
    if not figures.keys:
        return dict.fromkeys(names, 0.0)
    family, held = possible_plants(state.plant, figures.keys), dict(state._held)
    tangent = family.at(held)
    for group in resolved.freedoms(state.plant):
        if chosen := [name for name in group if name in kept][:1]:
            held = {n: v for n, v in held.items() if n not in group} | {chosen[0]: state[chosen[0]]}
    if held.keys() != state._held.keys():
        tangent = family.at(held, tangent)
    return spread.spread_of(tangent, figures, names, {}).linear()["deviation"].to_dict()


def _names(answer: Answer, values: Mapping[str, float]) -> list[str]:
    """The summary's quantities, the stages' and any others that are limited."""
    stages = [name for name in values if (j := q.split_stage(name))[0] and j[1] in q.STAGE]
    return list(dict.fromkeys([*q.summary_names(values, answer.plant), *stages, *answer.limits]))


def _gain(change: pd.Series, found: np.ndarray, sense: int) -> pd.Series:
    """The objective's change, as positive where it is for the better."""
    low, high = sorted(-sense * change[side] + 0.0 for side in ("low", "high"))
    chance = np.mean(-sense * found > 0) if change["deviation"] else -sense * change["value"] > 0
    gain = {"value": -sense * change["value"] + 0.0, "deviation": change["deviation"]}
    return pd.Series(gain | {"low": low, "high": high, "chance": chance}, name=GAIN, dtype=float)


def _unsure_gain(answer: Answer, gain: pd.Series | None) -> Iterator[str]:
    if gain is not None and answer.goal and gain["low"] < 0 < gain["value"]:
        show, name = Display.of(answer.plant).show_change, answer.goal.name
        yield (
            f"The gain in {name} is not sure: it lies between {show(name, gain['low'], 2)} and "
            f"{show(name, gain['high'], 2)}, and is a gain in {gain['chance']:.0%} of the possible "
            "plants."
        )


def _blind_spots(table: pd.DataFrame) -> Iterator[str]:
    """Warn where the main result seems exact, or is not what has been learnt of the plant."""
    if "performance_ratio" not in table.index:
        return
    ratio = table.loc["performance_ratio"]
    if not ratio["deviation"]:
        yield (
            "None of the uncertain figures affects the performance ratio, which is not to say that "
            "it is exact. Give deviations, as of the heat transfer coefficients, in [uncertainty]."
        )
    elif not ratio["low"] <= ratio["value"] <= ratio["high"]:
        yield (
            "The performance ratio is outside its own interval, so the plant file no longer agrees "
            "with what was read of the plant. Calibrate again."
        )


def _doubts(
    table: pd.DataFrame, changes: pd.DataFrame, limits: pd.DataFrame, lost: int, samples: int | None
) -> Iterator[str]:
    advice = "Pass samples=1000 (--samples 1000)."
    if lost and samples:
        yield f"{lost} of the {samples} plants have no steady state here, and are left out."
    elif lost:
        yield f"This needs samples: some possible plants have no steady state here. {advice}"
    else:
        curved = [q.split_stage(name) for name in table.index[table["needs_samples"]]]
        main = ("brine_level", *limits.index)
        named = list(
            dict.fromkeys(n for stage, n in curved if n in main or (n in PREDICTED and not stage))
        )
        named += [f"the change of {name}" for name in changes.index[changes["needs_samples"]]]
        if named:
            yield f"These are not linear, and need samples: {', '.join(named)}. {advice}"
