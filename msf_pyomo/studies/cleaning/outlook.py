"""The days ahead: what each would cost, at each age of the fouling, and the plan that follows."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from msf_pyomo.solver.functions import Array
from msf_pyomo.studies.cleaning.growth import Growth
from msf_pyomo.studies.cleaning.request import DAY, WATER
from msf_pyomo.studies.cleaning.running import Running
from msf_pyomo.studies.cleaning.schedule import Schedule, cheapest

MONTH = 30
_OPTIMA, _MOST_OPTIMA = 10, 40  # in each round: for each way in which the cases differ, and in all
_WEEK = 7  # a demand that only a plant cleaned more lately could meet does not force a cleaning
_FORBIDDEN = 1e3  # times the water's price


@dataclass(frozen=True)
class Outlook:
    """The sea and the demand by day, the growths, and the keys that a cleaning restores."""

    conditions: pd.DataFrame
    growths: Mapping[str, Growth]
    cleaned: tuple[str, ...]

    @property
    def names(self) -> list[str]:
        """The columns of a case."""
        return [*self.conditions, *self.growths]

    def cases(self, days: Array, ages: Array | None = None) -> Array:
        """The cases of some days, at `ages` since a cleaning, or else with none from today."""
        foulings = [
            growth.after(growth.clean, ages)
            if ages is not None and key in self.cleaned
            else growth.after(growth.today, days)
            for key, growth in self.growths.items()
        ]
        return np.column_stack([self.conditions.to_numpy()[days.astype(int)], *foulings])

    @cached_property
    def uncleaned(self) -> Array:
        """The case at noon of each day, with no cleaning."""
        return self.cases(np.arange(0.5, len(self.conditions), dtype=float))

    @cached_property
    def by_age(self) -> Array:
        """The case of each day at each age, along the first two axes."""
        count = len(self.conditions)
        days, ages = np.indices((count, count)).reshape(2, -1) + 0.5
        return self.cases(days, ages).reshape(count, count, -1)

    @property
    def every_case(self) -> Array:
        """All that a plan may meet."""
        return np.vstack([self.uncleaned, *self.by_age])


@dataclass(frozen=True)
class Prices:
    """Of a cleaning, and of a kg of water not made. `outage` is in days.

    Where the demand `must_be_met`, the price counts only for water that no cleaning would save.
    """

    cleaning: float
    outage: float
    water: float
    must_be_met: bool


@dataclass(frozen=True)
class Found:
    """A schedule, and for each day with no cleaning the `capacity` and the running `cost`.

    `losses` are those of putting the next cleaning on each day: NaN if that would fail the demand.
    `days_short` counts the days on which the plan runs and does not meet it.
    """

    schedule: Schedule
    capacity: Array
    cost: Array
    losses: Array
    first_short: int | None
    days_short: int


def planned(outlook: Outlook, running: Running, prices: Prices) -> Found:
    """Plan on a few optima, and again with more of them where that plan goes."""
    count = min(_OPTIMA * running.dimensions + 2, _MOST_OPTIMA)
    running.learn(outlook.every_case, count)
    found = _plan(outlook, running, prices)
    if dates := found.schedule.days:
        longest = int(np.nanmax([*np.diff(dates), found.schedule.interval, 0])) + MONTH
        near = [outlook.uncleaned[: dates[0] + MONTH + 1], *outlook.by_age[:, :longest]]
        running.learn(np.vstack(near), count)
        found = _plan(outlook, running, prices)
    # The dates that are reported rest on optima of their own.
    for _ in range(3):
        days = [
            *found.schedule.days[:1],
            *([] if found.first_short is None else [found.first_short]),
        ]
        if not running.learn(outlook.uncleaned[[d - k for d in days for k in (0, 1) if d >= k]], 4):
            break
        found = _plan(outlook, running, prices)
    return found


def _plan(outlook: Outlook, running: Running, prices: Prices) -> Found:
    demand, count = outlook.conditions[WATER].to_numpy(), len(outlook.conditions)
    capacity, cost = running.estimate(outlook.uncleaned)
    aged = running.estimate(outlook.by_age.reshape(count * count, -1))
    capacity_by_age, cost_by_age = (values.reshape(count, count) for values in aged)
    is_forced = prices.must_be_met & (capacity_by_age[:, _WEEK] >= demand)
    price = prices.water * np.where(is_forced, _FORBIDDEN, 1.0)
    short, short_by_age = (
        (demand - capacity).clip(0.0),
        (demand[:, None] - capacity_by_age).clip(0.0),
    )
    lost = np.interp(np.arange(count) + prices.outage / 2, np.arange(count), demand) * prices.outage
    schedule = cheapest(
        DAY * (cost + price * short),
        DAY * (cost_by_age + price[:, None] * short_by_age),
        prices.cleaning + DAY * prices.water * lost,
        prices.outage,
    )
    is_too_late = np.append(False, np.cumsum(is_forced & (short > 0))[:-1] > 0)
    is_too_late[: schedule.totals.argmin() + 1] = False
    losses = np.where(is_too_late, np.nan, schedule.totals - schedule.totals.min())
    ages = ages_in(schedule.days, count, prices.outage)
    as_planned = np.where(
        np.isinf(ages),
        short,
        short_by_age[np.arange(count), np.nan_to_num(ages, posinf=0).astype(int)],
    )
    first = int((short > 0).argmax()) if short.any() else None
    return Found(
        schedule, capacity, cost, losses, first, int((as_planned[~np.isnan(ages)] > 0).sum())
    )


def ages_in(cleanings: list[int], count: int, outage: float) -> Array:
    """Each day's age since a cleaning: infinite before the first, and NaN during one."""
    ages = np.full(count, np.inf)
    for day in cleanings:
        since = np.arange(count - day) - round(outage)
        ages[day:] = np.where(since < 0, np.nan, since)
    return ages
