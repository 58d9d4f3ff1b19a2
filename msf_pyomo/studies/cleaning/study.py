"""From the growth of the fouling to the date of the next cleaning."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from msf_pyomo.compiled.equilibrium import find_steady
from msf_pyomo.errors import InputError, unknown_name
from msf_pyomo.plant import resolved
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.schema import declared
from msf_pyomo.plant.specification import read_call, require_stages
from msf_pyomo.quantities import units as u, vocabulary as q
from msf_pyomo.quantities.display import Display
from msf_pyomo.reporting.provenance import recorded
from msf_pyomo.studies.calibrate.result import Trend
from msf_pyomo.studies.cleaning import request
from msf_pyomo.studies.cleaning.outlook import MONTH, Found, Outlook, Prices, ages_in, planned
from msf_pyomo.studies.cleaning.request import DAY, WATER, Fouling
from msf_pyomo.studies.cleaning.result import CleaningPlan
from msf_pyomo.studies.cleaning.running import Running
from msf_pyomo.studies.common.present import resolve_shares
from msf_pyomo.tables import Source

_SHORTEST, _LONGEST = 2 * MONTH, 1096  # days, of the horizon
_INTERVAL = 1.96  # standard deviations to either side of a forecast


@recorded
def plan_cleaning(
    plant: Plant,
    growth: Trend | Mapping[str, Any],
    /,
    *,
    cost: float,
    outage: float | str = 0,
    water_price: float | str | None = None,
    only: str | None = None,
    clean: Mapping[str, Any] | None = None,
    periods: Source | None = None,
    start: Any = None,
    horizon: float | str = "365 d",
    limits: Mapping[str, tuple[Any, Any]] | None = None,
    free: Iterable[str] = (),
    **held: Any,
) -> CleaningPlan:
    """Find when to clean the tubes, with the plant run at its least cost on each day until then.

    Parameters
    ----------
    plant : Plant
        From `load`. Its file must have `[costs]`.
    growth : Trend or dict
        What `calibrate` returns with `by`. Or each fouling's rate of growth from the plant's own
        value, as `{"recovery.fouling": "0.0004 m2 K/(kW d)"}`.
    cost : float
        Of one cleaning, in the currency of the plant's prices.
    outage : float or str, default 0
        How long a cleaning stops the plant, as `"2 d"` or in s.
    water_price : float or str, optional
        Of water that is not made, as `"1.5 /t"`. By default it is the clean plant's own cost of
        water, and the plan must then clean before the demand can no longer be met.
    only : str, optional
        `heater`, `recovery` or `rejection`, to clean that alone while the rest fouls on.
    clean : dict, optional
        Each fouling just after a cleaning. By default, as in the trend, or the plant's own.
    periods : DataFrame, list of dict or path, optional
        The sea and `distillate_demand` by date. One year's table serves for any year.
    start : date or str, optional
        The first day. By default the trend's last, or else today, unless `periods` begins later.
    horizon : float or str, default "365 d"
        How far to look ahead: from 60 days to three years.
    limits, free : optional
        As for `optimize`.
    **held : float or str
        As for `optimize`. `distillate_flow` is the demand: by default, what the plant file makes.

    Returns
    -------
    CleaningPlan
        With too short a record, or no growth, it has no `date`, and its `reason` says why.

    Raises
    ------
    InputError
        If a name or a value is wrong, or the plant has no prices.
    InfeasibleError
        If the plant cannot run within its limits today.

    Examples
    --------
    >>> rates = {"recovery.fouling": "0.0004 m2 K/(kW d)"}
    >>> plan = msf.plan_cleaning(msf.load("bay20"), rates, cost=50_000, distillate_flow="11 MIGD")
    >>> round(plan.interval / 86400)
    76
    """
    held, limits = resolve_shares(plant, held, limits)
    plant, asked = read_call(_with_other_fits(plant, growth), held)
    require_stages(plant, "A cleaning plan")
    if "costs.steam_price" not in plant:
        raise InputError(f"A cleaning plan needs prices, and {plant.name} has no [costs].")
    cost = q.size(u.RATIO, "").read(cost, "cost")
    days_out = request.read_outage(outage)
    count = round(
        q.Quantity(u.TIME, "", _SHORTEST * DAY, _LONGEST * DAY).read(horizon, "horizon") / DAY
    )
    fouling = request.read_fouling(plant, growth, clean)
    outlook, notes = _outlook(plant, fouling, only, periods, start, count, asked)
    others = {name: value for name, value in asked.items() if name not in outlook.conditions}
    running = Running(plant, outlook.names, outlook.every_case, others, limits, free)
    now, cleaned = (
        running.best(outlook.cases(np.zeros(1), ages)[0]) for ages in (None, np.zeros(1))
    )
    made, demand = cleaned.point.values, outlook.conditions[WATER].iloc[0]
    running_cost = cleaned.cost / made[WATER]
    if water_price is None:
        prices = Prices(cost, days_out, made.get("water_cost", running_cost), True)
    else:
        prices = Prices(
            cost, days_out, request.read_water_price(plant, water_price, running_cost), False
        )
    lost = min(demand, cleaned.capacity) - min(demand, now.capacity)
    daily_cost = DAY * (now.cost - cleaned.cost + prices.water * lost)
    found = planned(outlook, running, prices)

    days, schedule = outlook.conditions.index, found.schedule
    reason = fouling.doubt or _why_no_date(outlook, found)
    dates = [] if reason else schedule.days
    is_known = not fouling.doubt and any(outlook.growths[key].rate for key in outlook.cleaned)
    first_short = found.first_short if found.first_short == 0 or not fouling.doubt else None
    around = pd.Series(found.losses).reindex(
        [day + k for day in dates[:1] for k in (-MONTH, MONTH)]
    )
    earlier, later = around.tolist() or (math.nan, math.nan)
    warnings = [
        *fouling.warnings,
        *notes,
        *_plan_warnings(plant, found, prices, running, bool(dates)),
    ]
    return CleaningPlan(
        plant,
        warnings,
        days[dates[0]] if dates else None,
        list(days[dates]),
        schedule.interval * DAY if is_known else math.nan,
        math.nan if fouling.doubt else daily_cost,
        None if first_short is None else days[first_short],
        earlier,
        later,
        reason,
        _by_day(outlook, found, dates, days_out),
        _growth_table(outlook),
    )


def _with_other_fits(plant: Plant, growth: object) -> Plant:
    """The plant with whatever a trend fitted besides fouling, since its fouling goes with that."""
    if not isinstance(growth, Trend):
        return plant
    fitted = growth.parameters.index.difference(growth.undetermined)
    others = {key: growth.plant[key] for key in fitted if declared(key).kind != u.FOULING}
    return plant.replace(others) if others else plant


def _outlook(
    plant: Plant,
    fouling: Fouling,
    only: str | None,
    periods: Source | None,
    start: Any,
    count: int,
    asked: Mapping[str, float],
) -> tuple[Outlook, list[str]]:
    """The days ahead, and any warnings."""
    seasons, notes = (None, []) if periods is None else request.read_seasons(plant, periods)
    now = pd.Timestamp.now().normalize()
    first = fouling.today or (now if seasons is None else max(now, seasons.index[0]))
    first, growths = first if start is None else request.read_date(start, "start"), fouling.growths
    if fouling.today and first != fouling.today:
        if first < fouling.today:
            raise InputError(f"start is before the record's end, on {fouling.today:%Y-%m-%d}.")
        since = np.array([(first - fouling.today).days])
        growths = {
            k: replace(g, today=float(g.after(g.today, since)[0])) for k, g in growths.items()
        }
    conditions = pd.DataFrame(index=pd.date_range(first, periods=count, name="date"))
    if seasons is not None:
        conditions, more = request.conditions_on(pd.DatetimeIndex(conditions.index), seasons)
        notes += more
    if both := asked.keys() & set(conditions):
        raise InputError(f"{min(both)} is both held and in periods. Keep one.")
    if WATER not in conditions:
        demand = (
            asked.get(WATER) or find_steady(plant, resolved.operating_point(plant)).values[WATER]
        )
        conditions = conditions.assign(**{WATER: demand})
        if WATER not in asked:
            shown = Display.of(plant).show(WATER, demand)
            notes.append(f"No distillate_flow was demanded, so it is the plant file's {shown}.")
    sections = list(dict.fromkeys(key.rpartition(".")[0] for key in growths))
    if only is not None and only not in sections:
        raise unknown_name(only, "section with a fouling that is followed", sections, "only")
    cleaned = tuple(key for key in growths if only is None or key.startswith(f"{only}."))
    return Outlook(conditions, growths, cleaned), notes


def _why_no_date(outlook: Outlook, found: Found) -> str:
    if not any(outlook.growths[key].rate for key in outlook.cleaned):
        return "The fouling shows no growth, so nothing sets a date."
    if not found.schedule.days:
        return f"No cleaning pays within {len(outlook.conditions)} days."
    return ""


def _plan_warnings(
    plant: Plant, found: Found, prices: Prices, running: Running, has_date: bool
) -> Iterator[str]:
    price = Display.of(plant).show(u.MASS_PRICE, prices.water, 3)
    if has_date and found.days_short:
        yield f"Even with this plan, the demand is not met on {found.days_short} days of running."
    if prices.must_be_met and (prices.outage or found.days_short):
        yield (
            f"Water that is not made is assumed to cost {price}, as the clean plant's own does. "
            "If it costs more, pass water_price (--water-price)."
        )
    if running.failures:
        yield (
            f"In {running.failures} of the cases ahead, no operation within the limits was found. "
            "Days like those count as making no water."
        )


def _growth_table(outlook: Outlook) -> pd.DataFrame:
    rows = {
        key: (
            g.form,
            g.today,
            g.clean,
            max(g.rate - g.slowing * g.today, 0.0) / DAY,
            g.rate / g.slowing if g.slowing else math.nan,
            key in outlook.cleaned,
        )
        for key, g in outlook.growths.items()
    }
    columns = ["form", "today", "clean", "rate", "levels_off_at", "is_cleaned"]
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="key"), columns)


def _by_day(outlook: Outlook, found: Found, dates: list[int], outage: float) -> pd.DataFrame:
    table = outlook.conditions.rename(columns={WATER: request.DEMAND})
    days, ages = np.arange(len(table), dtype=float), ages_in(dates, len(table), outage)
    for key, growth in outlook.growths.items():
        forecast, half = growth.after(growth.today, days), _INTERVAL * growth.deviation(days)
        is_restored = ~np.isinf(ages) & (key in outlook.cleaned)
        restored = growth.after(growth.clean, np.nan_to_num(ages, posinf=0.0))
        table[key], table[f"{key}.low"], table[f"{key}.high"] = (
            forecast,
            (forecast - half).clip(0.0),
            forecast + half,
        )
        table[f"{key}.planned"] = np.where(is_restored, restored, forecast)
    losses = found.losses if dates else math.nan
    return table.assign(capacity=found.capacity, operating_cost=found.cost, loss=losses)
