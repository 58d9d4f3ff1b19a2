"""An optimal steady state."""

from collections.abc import Container, Iterable, Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from msf_pyomo.files import PathLike
from msf_pyomo.quantities.display import Display, figure
from msf_pyomo.quantities.vocabulary import stage_name
from msf_pyomo.reporting.figures import Figure
from msf_pyomo.reporting.report import document
from msf_pyomo.reporting.table import Table, headed
from msf_pyomo.studies.optimize.decision import decision_tables, shadow_price
from msf_pyomo.studies.optimize.goal import Goal
from msf_pyomo.studies.steady.plots import plot_profile
from msf_pyomo.studies.steady.result import SteadyState, summary_of

_LIMIT_HEADINGS = ("quantity", "side", "limit", "shadow price")


@dataclass(frozen=True)
class ActiveLimit:
    """A limit that binds at an optimum.

    Attributes
    ----------
    name : str
        The quantity that is limited.
    stage : int or None
        Its stage, if it is a stage quantity.
    side : str
        `min` or `max`.
    limit : float
        The limit's value, in kg/s, °C, g/kg, m, m/s, kPa or kW.
    shadow_price : float
        The change of the objective for each unit that `limit` is raised.

    Examples
    --------
    With `best` from the example of `optimize`:

    >>> [(a.stage, a.side, a.limit) for a in best.active_limits if a.name == "tube_velocity"]
    [(20, 'min', 1.5)]
    """

    name: str
    stage: int | None
    side: str
    limit: float
    shadow_price: float

    def _full_name(self) -> str:
        return stage_name(self.stage, self.name) if self.stage else self.name


@dataclass(frozen=True, repr=False, eq=False)
class Optimum(SteadyState):
    """The best steady state, as `optimize` returns it. It has all that a `SteadyState` has.

    It prints the set-points to change, what that gains, and the limits that bind.

    Attributes
    ----------
    objective : str
        The quantity that was optimised.
    active_limits : list of ActiveLimit
        The limits that bind.
    held_prices : dict
        The objective's change for each unit of each held quantity.
    current : SteadyState or None
        The plant file's own operation in the same sea, or None if that has no steady state.
    comparison : pandas.DataFrame
        Current and optimal operation, side by side.

    Examples
    --------
    With `best` from the example of `optimize`, the steam that one more kg of water takes:

    >>> round(best.held_prices["distillate_flow"], 2)
    0.16
    """

    objective: str
    active_limits: list[ActiveLimit]
    held_prices: Mapping[str, float]
    current: SteadyState | None
    _goal: Goal

    @cached_property
    def comparison(self) -> pd.DataFrame:
        """Any sizes and the summary in `current` and `optimal` operation, and the `change`."""
        optimal = pd.Series({**self.sizes, **self.summary})
        current = {} if self.current is None else self.current._values
        table = pd.DataFrame(
            {"current": pd.Series(current, optimal.index, float), "optimal": optimal}
        )
        change = table["optimal"] - table["current"]
        return table.assign(change=change.mask(change.abs() <= 1e-9 * table["optimal"].abs(), 0.0))

    def plot(self, path: PathLike | None = None) -> Figure:
        """Draw the optimal profiles along the stages, with the current ones dashed.

        Parameters
        ----------
        path : str or Path, optional
            A file to save the figure to, such as a PNG, SVG or PDF.

        Returns
        -------
        matplotlib.figure.Figure

        Raises
        ------
        InputError
            If the file cannot be written.

        Examples
        --------
        With `best` from the example of `optimize`:

        >>> figure = best.plot()
        """
        current = None if self.current is None else self.current.stages
        return plot_profile(
            self.plant, self._heading(), self.stages, current, self._troubles(), path
        )

    def to_dict(self) -> dict[str, Any]:
        """Give the document that `--json` prints.

        Returns
        -------
        dict
            That of a `SteadyState`, with `objective`, `sense`, `active_limits`, `held_prices` and
            the summary of `current`.

        Examples
        --------
        With `best` from the example of `optimize`:

        >>> best.to_dict()["sense"]
        'minimize'
        """
        return super().to_dict() | document(
            objective=self.objective,
            sense=self._goal.word,
            active_limits=[asdict(limit) for limit in self.active_limits],
            held_prices=self.held_prices,
            current=None if self.current is None else summary_of(self.current._values, self.plant),
        )

    def _sheets(self) -> dict[str, pd.DataFrame]:
        display = Display.of(self.plant)
        rows = [
            (
                headed(name, display.unit(name)),
                *display.convert(name, np.array(both)),
                display.convert_change(name, change),
            )
            for name, *both, change in self.comparison.itertuples()
        ]
        limits = limits_table(self.active_limits, self.objective, display)
        return super()._sheets() | {
            "comparison": pd.DataFrame(rows, columns=["quantity", *self.comparison]),
            "binding limits": pd.DataFrame(limits.rows, columns=_LIMIT_HEADINGS),
        }

    def _heading(self) -> str:
        value = Display.of(self.plant).show(self.objective, self[self.objective])
        return f"{self._goal.heading} of {self.plant.name}: {value}"

    def _decision(self) -> Iterable[Table]:
        return decision_tables(self)

    def _tables(self) -> Iterable[Table]:
        return self._decision()

    def _with_stages(self) -> str:
        return self._text([*self._decision(), self._summary_table(), *self._stage_table()])

    def _repr_html_(self) -> str:
        rest = self._summary_table().in_words().html()
        return f"{super()._repr_html_()}<details><summary>All quantities</summary>{rest}</details>"

    def _summary_table(self) -> Table:
        display = Display.of(self.plant)
        rows = []
        for name, (current, optimal, change) in self.comparison.iterrows():
            name = str(name)
            is_same = abs(change) <= 1e-7 * max(abs(optimal), 1)
            sign = "+" if change > 0 else ""
            moved = "" if is_same else sign + figure(display.convert_change(name, change))
            values = (figure(display.convert(name, value)) for value in (current, optimal))
            rows.append((name, display.unit(name), *values, moved))
        return Table([("quantity", "unit", "current", "optimal", "change")], rows, words=2)


def limits_table(
    limits: Iterable[ActiveLimit], objective: str, display: Display, moves: Container[str] = ()
) -> Table:
    """The binding limits, with their prices in display units. Those of `moves` last one move."""
    rows = []
    for limit in limits:
        price = shadow_price(limit.shadow_price, limit._full_name(), objective, display)
        where = " (this move)" if limit.name in moves else ""
        if limit.stage:
            where = f" (stage {limit.stage})"
        value = display.show(limit._full_name(), limit.limit)
        rows.append((limit.name + where, limit.side, value, price))
    if not rows:
        return Table([], [], "No limit binds.")
    title = f"Binding limits (shadow price: the change of {objective} as the limit rises)"
    return Table([_LIMIT_HEADINGS], rows, title, words=2)
