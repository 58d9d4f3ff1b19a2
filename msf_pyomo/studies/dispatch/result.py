"""A station's plan."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from msf_pyomo.files import PathLike
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.schema.control_room import SETPOINTS
from msf_pyomo.quantities import units as u, vocabulary as q
from msf_pyomo.quantities.display import Display, figure
from msf_pyomo.reporting.figures import Figure
from msf_pyomo.reporting.report import Report, document
from msf_pyomo.reporting.table import Table, in_display_units
from msf_pyomo.solver.functions import Array
from msf_pyomo.studies.dispatch.periods import Period
from msf_pyomo.studies.dispatch.plots import draw_plan
from msf_pyomo.studies.dispatch.station import Tank
from msf_pyomo.studies.optimize.result import ActiveLimit
from msf_pyomo.studies.steady.result import summary_of

_STOPPED = ("distillate_flow", "steam_flow", "operating_cost")  # zero in a unit that is out
_WATER = q.SUMMARY["distillate_flow"].kind
_KINDS = {
    **dict.fromkeys(("distillate_demand", "distillate_flow"), _WATER),
    **dict.fromkeys(("steam_flow", "steam_available"), u.FLOW),
    **dict.fromkeys(("operating_cost", "equal_shares_cost"), u.COST_RATE),
    **{"duration": u.TIME, "tank_level": u.MASS, "marginal_cost": u.MASS_PRICE},
}
_TRACE = 1.0  # kg
_LISTED = 48  # periods in a printed report


class Duty(NamedTuple):
    """One unit's operation in one period.

    `binding` are its active limits. `rate_limited` names what moves at its fastest rate to get here
    from the period before.
    """

    plant: Plant
    values: Mapping[str, float]
    binding: list[ActiveLimit]
    rate_limited: list[str]


@dataclass(frozen=True, repr=False, eq=False)
class Dispatch(Report):
    """The least-cost operation of a station, which `dispatch` returns.

    Numbers are in kg/s, °C, g/kg, m, s, kg, kPa or kW, and costs in the plant files' currency.

    Attributes
    ----------
    plants : dict of str to Plant
        Each unit's plant as it was planned, with its gates fixed.
    table, setpoints : DataFrame
        Each unit's summary, and its set-points alone, by `time` and `unit`.
    periods : DataFrame
        The station's totals, by `time`.
    cost, saving : float
        The cost of all the periods, and how much more equal shares would cost.
    warnings : list of str
        Doubts about the plan and its inputs.

    Examples
    --------
    With `plan` from the example of `dispatch`, the clean unit makes the most:

    >>> plan.table["distillate_flow"].groupby("unit").mean().idxmax()
    'A'
    """

    plants: Mapping[str, Plant]
    warnings: list[str]
    _periods: Sequence[Period]
    _duties: Mapping[tuple[int, str], Duty]
    _tank: Tank | None
    _levels: Array
    _marginal_costs: Array
    _equal_costs: Array

    @cached_property
    def table(self) -> pd.DataFrame:
        """The summary's columns, `in_service` and `active_limits`, indexed by `time` and `unit`.

        A unit that is out of service has no production, steam or cost, and NaN for the rest.
        """
        rows = []
        for place in range(len(self._periods)):
            for unit in self.plants:
                row: dict[str, Any] = dict.fromkeys(_STOPPED, 0.0)
                limits = []
                if duty := self._duties.get((place, unit)):
                    row = summary_of(duty.values, duty.plant)
                    limits = [f"{limit._full_name()}.{limit.side}" for limit in duty.binding]
                    limits += [f"rates.{name}" for name in duty.rate_limited]
                rows.append(row | {"in_service": bool(duty), "active_limits": " ".join(limits)})
        first = next(iter(self._duties.values()))
        index = pd.MultiIndex.from_product([self._times, self.plants], names=["time", "unit"])
        table, last = pd.DataFrame(rows, index), ["in_service", "active_limits"]
        order = [*summary_of(first.values, first.plant), *table.columns.drop(last), *last]
        return table[list(dict.fromkeys(order))]

    @property
    def setpoints(self) -> pd.DataFrame:
        """The columns of `table` that are the loops' set-points."""
        return self.table[list(SETPOINTS)]

    @cached_property
    def periods(self) -> pd.DataFrame:
        """The station's totals by `time`, with the `marginal_cost` of a kilogram of water.

        `tank_level` is the mass in the tank at the end of each period.
        """
        given = [(period.seconds, period.demand, period.steam) for period in self._periods]
        names = ["duration", "distillate_demand", "steam_available"]
        totals = self.table[list(_STOPPED)].groupby("time", sort=False).sum()
        table = pd.DataFrame(given, self._times, names).assign(
            **totals, marginal_cost=self._marginal_costs, equal_shares_cost=self._equal_costs
        )
        if np.isinf(table["steam_available"]).all():
            del table["steam_available"]
        return table.assign(tank_level=self._levels) if self._tank else table

    @property
    def cost(self) -> float:
        """The operating cost of all the periods together, in the plant files' currency."""
        return float(self.periods["operating_cost"] @ self.periods["duration"])

    @property
    def saving(self) -> float:
        """How much more equal shares would cost, each at its own optimum and with no tank.

        It is NaN, with a warning, if equal shares cannot meet the demand.
        """
        return float(self._equal_costs @ self.periods["duration"].to_numpy()) - self.cost

    def plot(self, path: PathLike | None = None) -> Figure:
        """Draw each unit's production and top brine temperature, and the station's totals.

        The totals are the steam, the marginal cost and, if there is one, the tank's level.

        Parameters
        ----------
        path : str or Path, optional
            A file to save the figure to, in the format of its suffix.

        Returns
        -------
        matplotlib.figure.Figure

        Raises
        ------
        InputError
            If the figure cannot be saved to `path`.

        Examples
        --------
        With `plan` from the example of `dispatch`:

        >>> figure = plan.plot()
        """
        return draw_plan(self._display, self._title(), self.table, self.periods, self._tank, path)

    def to_dict(self) -> dict[str, Any]:
        """Return the plan as plain data.

        Returns
        -------
        dict
            The document that `--json` prints. Its `units` give each column's unit of measure.

        Examples
        --------
        With `plan` from the example of `dispatch`:

        >>> plan.to_dict()["plants"]
        {'A': 'bay20', 'B': 'bay20'}
        """
        kinds = self._kinds()
        return document(
            plants={name: plant.name for name, plant in self.plants.items()},
            cost=self.cost,
            saving=self.saving,
            periods=self.periods.reset_index().to_dict("records"),
            table=self.table.reset_index().to_dict("records"),
            units={name: kind.unit for name, kind in kinds.items()},
            warnings=self.warnings,
        )

    def _sheets(self) -> dict[str, pd.DataFrame]:
        display = self._display.over(self.periods["duration"].sum())
        tables = {"units": self.table, "station": self.periods}
        kinds = self._kinds() | {"time": u.TIME}
        return {name: in_display_units(table, display, kinds) for name, table in tables.items()}

    def _plants(self) -> Mapping[str, Plant]:
        return self.plants

    def _all_tables(self) -> Iterable[Table]:
        yield from self._tables(len(self._periods))
        names, display = [n for n in SETPOINTS if self.table[n].any()], self._display
        header = [
            ["from", *(name.replace("_", " ") for name in names)],
            ["", *map(display.unit, names)],
        ]
        for unit in self.plants:
            rows = self.table.xs(unit, level="unit")
            cells = (map(figure, display.convert(name, rows[name])) for name in names)
            yield Table(
                header, list(zip(self._labels(), *cells, strict=True)), f"Set-points of {unit}"
            )

    def _labels(self) -> list[str]:
        return [period.start for period in self._periods]

    def _kinds(self) -> dict[str, u.Kind]:
        kinds = {
            name: q.quantity(name, "", duty.plant).kind
            for duty in {id(duty.plant._added): duty for duty in self._duties.values()}.values()
            for name in summary_of(duty.values, duty.plant)
        }
        return kinds | {name: _KINDS[name] for name in self.periods}

    @cached_property
    def _times(self) -> pd.Index:
        return pd.Index([period.time for period in self._periods], name="time")

    @property
    def _display(self) -> Display:
        return Display.of(next(iter(self.plants.values())))

    def _title(self) -> str:
        counts = {"unit": len(self.plants), "period": len(self._periods)}
        units, periods = (f"{n} {what}{'s' if n > 1 else ''}" for what, n in counts.items())
        return f"Dispatch of {units} over {periods}"

    def _heading(self) -> str:
        share = 100 * self.saving / (self.cost + self.saving or 1.0)
        saving = round(self.saving, 6 - int(math.log10(abs(self.cost) + 1)))
        heading = f"{self._title()}: the cost is {figure(self.cost)}"
        if math.isnan(saving):
            return heading
        way = "more" if saving < 0 else "less"
        than = f"{figure(abs(saving), 3)} ({abs(share):.2f} %) {way} than"
        return f"{heading}, {than if saving else 'as much as'} equal shares"

    def _tables(self, most: int = _LISTED) -> Iterable[Table]:
        display, periods = self._display, self.periods.iloc[:most]
        if self._tank:  # the solver leaves a trace in an empty tank
            levels = periods["tank_level"]
            periods = periods.assign(tank_level=levels.mask(levels.abs() < _TRACE, 0.0))
        made = self.table["distillate_flow"].where(self.table["in_service"]).unstack()
        columns = [("demand", _WATER, periods["distillate_demand"])]
        columns += [(unit, _WATER, made[unit].iloc[:most]) for unit in self.plants]
        shown = {"steam_flow": "steam", "tank_level": "tank", "marginal_cost": "marginal cost"}
        columns += [(shown[name], _KINDS[name], periods[name]) for name in shown if name in periods]
        cells = (
            [
                "out" if kind == _WATER and math.isnan(v) else figure(v)
                for v in display.convert(kind, values)
            ]
            for _, kind, values in columns
        )
        names, kinds, _ = zip(*columns, strict=True)
        header = [["from", *names], ["", *map(display.unit, kinds)]]
        title = f"The first {most} periods" if len(self._periods) > most else ""
        yield Table(header, list(zip(self._labels()[:most], *cells, strict=True)), title)
        yield Table(
            [], [], "Which units run is your choice: none is stopped or started to save cost."
        )
