"""The cheapest dates to clean on, by dynamic programming over the days ahead.

Costs are counted above the average of the best steady cycle. Beyond the horizon the plant goes on
in that cycle, at no further cost, so that the horizon's end does not bend the dates.
"""

from dataclasses import dataclass

import numpy as np

from msf_pyomo.solver.functions import Array


@dataclass(frozen=True)
class Schedule:
    """The `days` of the cleanings, and the best steady `interval` between two, in days or NaN.

    `totals` is the cost of the best plan whose next cleaning is on each day.
    """

    days: list[int]
    interval: float
    totals: Array


def cheapest(uncleaned: Array, by_age: Array, cleaning: Array, outage: float) -> Schedule:
    """Choose the dates. `outage` is in days, and the rest are costs.

    `uncleaned` is that of running on each day until the next cleaning, `by_age` that of each day
    (rows) at each age since a cleaning, and `cleaning` that of one begun on each day.
    """
    count, usual = len(uncleaned), by_age.mean(axis=0)
    ages = np.arange(count)
    averages = (cleaning.mean() + np.cumsum(usual)) / (ages + 1 + outage)
    average = averages.min()
    # From each day on, for a cleaning that begins then; and the day of the one after it.
    onwards, following = np.zeros(3 * count + 1), np.zeros(count, int)
    for day in reversed(range(count)):
        days = day + round(outage) + ages
        costs = np.where(days < count, by_age[days.clip(max=count - 1), ages], usual) - average
        ends = np.cumsum(costs) + onwards[days + 1]
        following[day] = days[ends.argmin()] + 1
        onwards[day] = cleaning[day] - outage * average + ends.min()
    totals = np.append(0.0, np.cumsum(uncleaned - average))[:count] + onwards[:count]
    chosen, day = [], int(totals.argmin())
    while day < count - 1:  # the last day stands for any later one
        chosen.append(day)
        day = int(following[day])
    return Schedule(chosen, _least_at(averages) + 1 + outage, totals)


def _least_at(values: Array) -> float:
    """The place of the least value, by a parabola through its neighbours. NaN if it is the last."""
    k = int(values.argmin())
    if k in (0, len(values) - 1):
        return np.nan if k else 0.0
    before, least, after = values[k - 1 : k + 2]
    return k + (before - after) / (2 * (before - 2 * least + after))
