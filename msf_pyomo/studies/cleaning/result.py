"""A plan of cleanings."""

import math
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from msf_pyomo.files import PathLike
from msf_pyomo.plant.plant import Plant
from msf_pyomo.quantities import units as u, vocabulary as q
from msf_pyomo.quantities.display import Display, figure
from msf_pyomo.reporting.figures import Figure
from msf_pyomo.reporting.report import Report, document
from msf_pyomo.reporting.table import Table, in_display_units
from msf_pyomo.studies.cleaning.plots import draw_plan

_DAY = 86400.0


@dataclass(frozen=True, repr=False, eq=False)
class CleaningPlan(Report):
    """When to clean, as `plan_cleaning` returns it.

    Money is in the currency of the plant's prices. Other numbers are in kg/s, °C, g/kg, s and
    m² K/kW.

    Attributes
    ----------
    plant : Plant
        The plant that was planned for.
    warnings : list of str
        What was assumed, and what the plan cannot meet.
    date : Timestamp or None
        The day on which to begin the next cleaning.
    dates : list of Timestamp
        That and the later ones, within the horizon.
    interval : float
        The best steady time from one cleaning to the next, in s. NaN if none is within the horizon.
    daily_cost : float
        What the fouling that a cleaning would remove costs today, for the day. NaN if the record
        is too short, or contradicts the forecast.
    shortfall_date : Timestamp or None
        The first day on which the demand cannot be met, if nothing is cleaned.
    loss_earlier, loss_later : float
        What cleaning 30 days before or after `date` would lose. NaN if that day is outside the
        horizon, or is too late for the demand.
    reason : str
        Why there is no `date`.
    table : DataFrame
        By `date`: the sea and `distillate_demand`; with no cleaning, each fouling with the `.low`
        and `.high` of its 95 % band, the `capacity` and the `operating_cost`; each fouling as
        `.planned`; and the `loss` if the next cleaning is on that day.
    growth : DataFrame
        By fouling: its `form`, its value `today` and `clean`, today's `rate`, the value that it
        `levels_off_at`, and whether it `is_cleaned`.

    Examples
    --------
    With `plan` from the example of `plan_cleaning`:

    >>> plan.growth.loc["recovery.fouling", "form"]
    'straight'
    """

    plant: Plant
    warnings: list[str]
    date: pd.Timestamp | None
    dates: list[pd.Timestamp]
    interval: float
    daily_cost: float
    shortfall_date: pd.Timestamp | None
    loss_earlier: float
    loss_later: float
    reason: str
    table: pd.DataFrame
    growth: pd.DataFrame

    def to_dict(self) -> dict[str, Any]:
        """Return the plan as plain data.

        Returns
        -------
        dict
            The document that `--json` prints.

        Examples
        --------
        With `plan` from the example of `plan_cleaning`:

        >>> plan.to_dict()["units"]["interval"]
        's'
        """
        days = self.table.reset_index()
        return document(
            plant=self.plant.name,
            date=_day(self.date),
            dates=list(map(_day, self.dates)),
            interval=self.interval,
            daily_cost=self.daily_cost,
            shortfall_date=_day(self.shortfall_date),
            loss_earlier=self.loss_earlier,
            loss_later=self.loss_later,
            reason=self.reason,
            growth=self.growth.to_dict("index"),
            table=days.assign(date=days["date"].map(_day)).to_dict("records"),
            units={"interval": "s"} | {name: kind.unit for name, kind in self._kinds().items()},
            warnings=self.warnings,
        )

    def plot(self, path: PathLike | None = None) -> Figure:
        """Draw the fouling ahead, the most water against the demand, and the price of each date.

        Parameters
        ----------
        path : str or Path, optional
            A file to save the figure to, in the format of its suffix.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        With `plan` from the example of `plan_cleaning`:

        >>> figure = plan.plot()
        """
        title, keys = self._heading().partition("\n")[0], list(self.growth.index)
        return draw_plan(self.table, keys, self.dates, Display.of(self.plant), title, path)

    def _kinds(self) -> dict[str, u.Kind]:
        water = q.SUMMARY["distillate_flow"].kind
        kinds = {name: q.SUMMARY[name].kind for name in self.table if name in q.SUMMARY}
        kinds |= {
            name: u.FOULING for name in self.table if name.startswith(tuple(self.growth.index))
        }
        return kinds | {"capacity": water, "distillate_demand": water}

    def _sheets(self) -> dict[str, pd.DataFrame]:
        display = Display.of(self.plant)
        answer, growth = self._tables()
        return {
            "days": in_display_units(self.table, display, self._kinds()),
            "plan": pd.DataFrame(answer.rows, columns=["what", "answer"]),
            "growth": pd.DataFrame(growth.rows, columns=list(growth.header[0])),
        }

    def _heading(self) -> str:
        if self.date is None:
            return f"No cleaning date for {self.plant.name}\n{textwrap.fill(self.reason, 100)}"
        cleaned = [key.rpartition(".")[0] for key in self.growth.index[self.growth["is_cleaned"]]]
        what = "" if self.growth["is_cleaned"].all() else f"the {cleaned[0]} of "
        days = (self.date - self.table.index[0]).days
        when = f"in {days} day{'s' if days > 1 else ''}" if days else "at once"
        return f"Clean {what}{self.plant.name} on {_day(self.date)}, {when}"

    def _decision(self) -> Iterable[Table]:
        return list(self._tables())[:1]

    def _tables(self) -> Iterable[Table]:
        display, today, last = Display.of(self.plant), self.table.index[0], self.table.index[-1]
        rows = [
            (f"A day's cost of the fouling, on {_day(today)}", _money(self.daily_cost, "not known"))
        ]
        if (self.growth["clean"] == self.growth["today"]).all() and self.date is not None:
            rows = [(f"On {_day(today)} the tubes are", "taken as clean")]
        if self.shortfall_date is not None:
            rows.append(("Uncleaned, the demand fails from", f"{_day(self.shortfall_date)}"))
        elif self.date is not None:
            rows.append(("Uncleaned, the demand is met until", f"{_day(last)} at least"))
        if not math.isnan(self.interval):
            rows.append(("Best steady interval", f"{self.interval / _DAY:.0f} days"))
        if self.date is not None:
            is_due = self.shortfall_date is not None and (self.shortfall_date - self.date).days < 30
            late = "fails the demand" if is_due else "beyond the horizon"
            rows.append(("Loss if 30 days earlier", _money(self.loss_earlier, "already past")))
            rows.append(("Loss if 30 days later", _money(self.loss_later, late)))
        if later := self.dates[1:]:
            rows.append(
                (
                    "Later cleanings",
                    ", ".join(f"{d:%Y-%m-%d}" for d in later[:4]) + (", ..." if later[4:] else ""),
                )
            )
        yield Table([], rows, words=2)
        lines = [
            [key, row["form"]]
            + [
                figure(display.convert(u.FOULING, value), 3)
                for value in (row["clean"], row["today"], _DAY * row["rate"], row["levels_off_at"])
            ]
            for key, row in self.growth.iterrows()
        ]
        header = (
            f"fouling, {display.unit(u.FOULING)}",
            "growth",
            "clean",
            "today",
            "each day",
            "levels off at",
        )
        yield Table([header], lines, words=2)


def _day(date: pd.Timestamp | None) -> str | None:
    return None if date is None else f"{date:%Y-%m-%d}"


def _money(amount: float, otherwise: str = "") -> str:
    return otherwise if math.isnan(amount) else f"{float(f'{round(amount):.3g}') + 0.0:,.0f}"
