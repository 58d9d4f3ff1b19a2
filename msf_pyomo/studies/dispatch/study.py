"""The cheapest way for a station's distillers to meet a demand over time."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from msf_pyomo.errors import InfeasibleError
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.sizes import with_extension_inputs
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.quantities.display import Display, figure
from msf_pyomo.reporting.findings import warnings_of
from msf_pyomo.reporting.provenance import recorded
from msf_pyomo.solver.exclusive import exclusive
from msf_pyomo.studies.common.progress import progress_bar
from msf_pyomo.studies.dispatch.nlp import Plan, StationNlp, TooSlow
from msf_pyomo.studies.dispatch.result import Dispatch
from msf_pyomo.studies.dispatch.shares import Share, Sharing
from msf_pyomo.studies.dispatch.station import COST, WATER, Station, read_station
from msf_pyomo.studies.optimize.nlp import describe_bound
from msf_pyomo.tables import Source


@recorded
def dispatch(
    plants: Mapping[str, Plant] | Sequence[Plant] | Plant,
    periods: Source,
    /,
    *,
    storage: Mapping[str, Any] | None = None,
    limits: Mapping[str, tuple[Any, Any]] | None = None,
    free: Iterable[str] = (),
    **held: Any,
) -> Dispatch:
    """Find the least-cost operation of several plants, period by period.

    Each unit stays within its limits and rates of change, on its own gates. Which units run is the
    caller's choice: none is ever shut down or started to save cost.

    Parameters
    ----------
    plants : dict of str to Plant, list of Plant, or Plant
        The units, each with `[costs]`. Those in a list go by their plants' names, all numbered if
        any repeats.
    periods : DataFrame, list of dict or path
        A table with `time` and `distillate_demand`. It may give the sea, the steam supply, the
        station's `steam_available`, `steam_price`, `electricity_price`, `chemicals_price`, and in
        `out_of_service` the names of units. A heading may give a unit; bare numbers are in s, kg/s,
        °C, g/kg or kPa, and prices are for each kg or kJ. Unless the table gives its end, a
        period lasts until the next, the last as long as the one before, and an only one an hour.
    storage : dict, optional
        A tank's `min` (0 by default), `max` and `start`, as masses such as `"5000 t"`, or in kg. It
        ends no lower than it began. Without one, each period makes just its demand.
    limits : dict of str to (low, high), optional
        As in `optimize`, for every unit.
    free : list of str, optional
        The inputs that may move, as in `optimize`, for every unit. No gate or size is moved.
    **held : float or str
        Quantities to hold and plant-file keys to change, as in `optimize`, for every unit.

    Returns
    -------
    Dispatch
        The plan, by unit and by period, with its cost and its saving over equal shares.

    Raises
    ------
    InputError
        If a name, a value or the table is wrong, or the plan would be too large.
    InfeasibleError
        If the demand cannot be met. It names the first period that fails, and the shortfall.
    SolverError
        If no plan could be found.

    Examples
    --------
    >>> import pandas as pd
    >>> clean = msf.load("bay20")
    >>> units = {"A": clean, "B": clean.replace({"recovery.fouling": 0.16})}
    >>> day = pd.DataFrame({"time [h]": [0, 12], "distillate_demand [t/h]": [3960, 3960]})
    >>> plan = msf.dispatch(units, day)
    >>> plan.periods["distillate_flow"].round().tolist()  # kg/s
    [1100.0, 1100.0]
    >>> plan.saving > 0
    True
    """
    return _least_cost(read_station(plants, periods, storage, limits, free, held))


@exclusive
def _least_cost(station: Station) -> Dispatch:
    shares = _equal_shares(station)
    plan = _plan(station, shares)
    duties = {(s.place, s.unit): duty for s, duty in zip(shares, plan.duties, strict=True)}
    equal, notes = _cost_of_equal_shares(station, shares)
    plants = {name: with_extension_inputs(r.plant, r.held) for name, r in station.units.items()}
    warnings = [*_warnings(station, shares, plan), *notes, *station.notes]
    tank, levels = station.tank, plan.levels
    if tank and not len(levels):  # its min is its max, so the NLP has no variables for it
        levels = np.full(len(equal), tank.start)
    has_supply = [bool(tank or station.running(period)) for period in station.periods]
    marginal = np.where(has_supply, plan.marginal_costs, np.nan)
    return Dispatch(plants, warnings, station.periods, duties, tank, levels, marginal, equal)


def _equal_shares(station: Station) -> list[Share]:
    """Each running unit's optimum at an equal share of the demand, in every period."""
    sharing, shares = Sharing(station), list[Share]()
    with progress_bar(len(station.periods), "Equal shares", "periods") as bar:
        for place, period in enumerate(station.periods):
            try:
                shares += sharing.of(place, period)
            except InfeasibleError:
                if shares:  # an earlier period may fail for another reason
                    _plan(replace(station, periods=station.periods[:place]), shares, False)
                raise
            bar.update(1)
    return shares


def _cost_of_equal_shares(station: Station, shares: list[Share]) -> tuple[np.ndarray, list[str]]:
    """The cost per second in each period: NaN where equal shares cannot meet the demand."""
    costs, steam = np.zeros((2, len(station.periods)))
    reasons = {}
    for share in shares:
        costs[share.place] += share.point.values[COST]
        steam[share.place] += share.point.values["steam_flow"]
        if not share.is_met:
            reasons[share.place] = f"{share.unit} cannot make its share"
    for place, period in enumerate(station.periods):
        if period.demand and not station.running(period):
            reasons[place] = "no unit is in service"
        elif not q.is_within(steam[place], 0, period.steam):
            reasons.setdefault(place, "they would take more steam than there is")
    costs[list(reasons)] = math.nan
    if not reasons:
        return costs, []
    first, more = min(reasons), f" ({len(reasons)} periods fail)" if len(reasons) > 1 else ""
    return costs, [
        "Equal shares cannot meet the demand, so there is no saving to state: in "
        f"{station.periods[first].label}, {reasons[first]}{more}."
    ]


def _warnings(station: Station, shares: list[Share], plan: Plan) -> list[str]:
    """Each kind of warning once for each unit, with the first period that has it."""
    found: dict[tuple[str, str], list[tuple[str, str]]] = {}
    for share, duty in zip(shares, plan.duties, strict=True):
        where = f"{share.unit}, in {station.periods[share.place].label}"
        texts = [
            f"rates.{name} holds back its move. Equal shares have no such limit."
            for name in duty.rate_limited
        ]
        for text in texts + warnings_of(duty.plant, duty.values, share.request.limits):
            subject = text.split()[0]
            found.setdefault((share.unit, subject), []).append((where, text))
    return [
        f"{where} and {len(later)} more: {text}" if later else f"{where}: {text}"
        for (where, text), *later in found.values()
    ]


def _first_miss(plan: Plan) -> tuple[int, str]:
    """The first period in which the plan misses something, and the kind of miss."""
    return min((int(np.flatnonzero(missed)[0]), kind) for kind, missed in plan.misses.items())


def _plan(station: Station, shares: list[Share], must_refill: bool = True) -> Plan:
    """The plan that misses nothing, or else an error about the first period that fails."""
    try:
        plan = StationNlp(station, shares, must_refill).solve()
    except TooSlow:
        _refuse_first_failure(station, shares, shares[0].place)
        raise
    if not plan.misses:
        return plan
    first, _ = _first_miss(plan)
    if first >= shares[0].place:  # else no unit has run yet
        _refuse_first_failure(station, shares, first)
        nearest = StationNlp(station, shares, must_refill, met=len(station.periods)).solve()
        plan = nearest if nearest.misses else plan
    raise InfeasibleError(_failure(station, shares, plan))


def _refuse_first_failure(station: Station, shares: list[Share], first: int) -> None:
    """Find the period, from `first` on, that cannot be met once all before it are.

    The nearest plan of the whole day may miss an earlier one, only to be ready for a later.
    """
    for place in range(first, len(station.periods)):
        until = replace(station, periods=station.periods[: place + 1])
        so_far = [share for share in shares if share.place <= place]
        nearest = StationNlp(until, so_far, must_refill=False, met=place).solve()
        if nearest.misses:
            raise InfeasibleError(_failure(until, so_far, nearest))


def _failure(station: Station, shares: list[Share], plan: Plan) -> str:
    """The message for a plan's first miss: what is missed, by how much, and what binds."""
    place, kind = _first_miss(plan)
    period, missed = station.periods[place], plan.misses[kind][place]
    show = Display.of(next(iter(station.units.values())).plant).show
    if kind == "tank":
        return (
            f"Every demand can be met, but only from the tank: at the end of {period.label}, it is "
            f"{figure(missed / 1e3)} t short of where it began."
        )
    here = [duty for s, duty in zip(shares, plan.duties, strict=True) if s.place == place]
    rate_limited = dict.fromkeys(name for duty in here for name in duty.rate_limited)
    slow = [f"{name} moves at its fastest rate" for name in rate_limited]
    remedy = "Lower the demand before it, or allow faster rates." if slow else ""
    if "steam" in plan.misses and (more := plan.misses["steam"][place]):
        why = f", where {'; '.join(slow)}" if slow else ""
        return (
            f"In {period.label}, the units in service need {show('steam_flow', more)} more steam "
            f"than the {show('steam_flow', period.steam)} available, at their least{why}. "
            + (remedy or "Take one out of service.")
        )
    limits = {
        (x.name, x.side): describe_bound(duty.plant, x) for duty in here for x in duty.binding
    }
    causes = (slow or list(limits.values()))[:3]
    if sum(duty.values["steam_flow"] for duty in here) > (1 - 1e-6) * period.steam:
        causes = ["all the steam available is taken"]
    why = f", where {'; '.join(causes)}" if causes else ""
    if not here:
        why = ": no unit is in service"
    tank = f", with the tank {'empty' if kind == 'short' else 'full'}" if station.tank else ""
    made = show(WATER, sum(duty.values[WATER] for duty in here))
    start = f"The demand of {show(WATER, period.demand)} cannot be met in {period.label}{tank}."
    if kind == "short":
        return (
            f"{start} The shortfall is {show(WATER, missed)}: the units make at most {made}{why}."
        )
    return (
        f"{start} The surplus is {show(WATER, missed)}: the units make at least {made}{why}. "
        + (remedy or "Take one out of service: which units run is your choice.")
    )
