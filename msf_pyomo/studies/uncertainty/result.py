"""An answer with its uncertainty."""

import math
import textwrap
from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from msf_pyomo.files import PathLike
from msf_pyomo.plant.plant import Plant
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.quantities.display import Display, figure
from msf_pyomo.reporting.figures import Figure
from msf_pyomo.reporting.report import Report, document
from msf_pyomo.reporting.table import Table
from msf_pyomo.studies.uncertainty.plots import draw_tornado

GAIN = "gain"
_CHANGE = "change from present operation"
_PRINTED = (
    *("performance_ratio", "distillate_flow", "steam_flow", "operating_cost", "heater_duty"),
    *("top_brine_temperature", "steam_temperature", "stages.1.brine_level"),
)
_LISTED, _LEAST_CHANCE = 6, 0.005  # the figures and the limits that are printed


@dataclass(frozen=True, repr=False, eq=False)
class Uncertainty(Report):
    """How far an answer can be trusted, as `uncertainty` returns it.

    Numbers are in kg/s, °C, g/kg, m, kPa or kW. The page that `save` writes has the answer too.

    Attributes
    ----------
    plant : Plant
        The answer's.
    warnings : list of str
        A gain that is not sure, and what needs samples.
    table : DataFrame
        By quantity, stages included: the answer's `value`, the standard `deviation` of the truth
        from it, the `low` and `high` end of the 95 % interval, and whether it `needs_samples`.
    contributions : DataFrame
        Each uncertain figure's share (columns) of each quantity's variance, by the slopes.
    limits : DataFrame
        By quantity: the `side`, the `limit`, and the `chance` that it is broken in some stage.
    gain : Series or None
        How much better the objective is than in present operation: `value`, `deviation`, `low`,
        `high`, and the `chance` that it is better at all. None for a state that is no move.
    changes : DataFrame
        As `table`, for the change from present operation of the objective, ratio, water, steam and
        cost.
    instruments : DataFrame
        Up to two that are not yet read, each with the `deviation` of `quantity` that would remain.
    quantity : str
        The one that is plotted.
    samples : int
        The plants that were drawn, or 0 if the slopes were used.

    Examples
    --------
    With `spread` from the example of `uncertainty`:

    >>> spread.contributions.loc["performance_ratio"].idxmax()
    'recovery.fouling'
    """

    plant: Plant
    warnings: list[str]
    table: pd.DataFrame
    contributions: pd.DataFrame
    limits: pd.DataFrame
    gain: pd.Series | None
    changes: pd.DataFrame
    instruments: pd.DataFrame
    quantity: str
    samples: int
    _effects: pd.Series  # of each figure on `quantity`
    _deviations: pd.Series  # of each figure
    _source: str  # of the deviations, if they are not just assumed
    _answer: Report

    @property
    def _chosen(self) -> tuple[str, pd.Series]:
        """The name and the row of `quantity`. A gain is the objective's change."""
        row = self.changes.iloc[0] if self.quantity == GAIN else self.table.loc[self.quantity]
        return str(row.name), row

    def to_dict(self) -> dict[str, Any]:
        """Return the uncertainty as plain data.

        Returns
        -------
        dict
            What `--uncertainty --json` prints under `uncertainty`. Its `contributions` are those
            to `quantity`.

        Examples
        --------
        With `spread` from the example of `uncertainty`:

        >>> spread.to_dict()["samples"]
        0
        """
        return document(
            plant=self.plant.name,
            quantity=self.quantity,
            samples=self.samples,
            table=self.table.to_dict("index"),
            figures=self._deviations.to_dict(),
            contributions=self._shares().to_dict(),
            limits=self.limits.reset_index().to_dict("records"),
            gain=None if self.gain is None else self.gain.to_dict(),
            changes=self.changes.to_dict("index"),
            instruments=self.instruments["deviation"].to_dict(),
            units=q.units_of(self.table.index, self.plant),
            warnings=self.warnings,
        )

    def plot(self, path: PathLike | None = None) -> Figure:
        """Draw a tornado plot: how far each uncertain figure moves `quantity`.

        Parameters
        ----------
        path : str or Path, optional
            A file to save the figure to, in the format of its suffix.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        With `spread` from the example of `uncertainty`:

        >>> figure = spread.plot()
        """
        display, (name, row) = Display.of(self.plant), self._chosen
        convert = display.convert_change if self.quantity == GAIN else display.convert
        label = f"{'Change of: ' if self.quantity == GAIN else ''}{display.label(name)}"
        effects = display.convert_change(name, self._effects)
        title = f"What makes the {_words(self.quantity)} of {self.plant.name} uncertain"
        return draw_tornado(effects, convert(name, row["value"]), title, label, path)

    def _shares(self) -> pd.Series:
        squares = self._effects**2
        return (squares / (squares.sum() or 1.0)).sort_values(ascending=False)

    def _cells(self, name: str, row: pd.Series, is_change: bool = False) -> list[str]:
        """A value with its deviation, and its interval, to the digits that the deviation allows."""
        display = Display.of(self.plant)
        convert = display.convert_change if is_change else display.convert
        deviation = display.convert_change(name, row["deviation"])
        if not deviation:
            return [figure(convert(name, row["value"])), "", "exact"]
        decimals = max(0, 1 - math.floor(math.log10(deviation)))
        form = f"{'+' if is_change else ''}.{decimals}f"
        value, low, high = (format(convert(name, row[n]), form) for n in ("value", "low", "high"))
        mark = " (needs samples)" if row["needs_samples"] else ""
        return [value, f"± {deviation:.{decimals}f}", f"{low} to {high}{mark}"]

    def _heading(self) -> str:
        return f"Uncertainty of {self.plant.name}: {self._with_deviation()}"

    def _with_deviation(self) -> str:
        display, (name, row) = Display.of(self.plant), self._chosen
        value, deviation, _ = self._cells(name, row, self.quantity == GAIN)
        what = f"change of {_words(name)}" if self.quantity == GAIN else _words(name)
        shown = " ".join(f"{value} {deviation} {display.unit(name)}".split())
        return f"{what} {shown}"

    def _verdict(self) -> str:
        answer = self._answer._heading().splitlines()[0]
        return f"{answer}\nWith its standard deviation: {self._with_deviation()}."

    def _values(self, rows: pd.DataFrame, title: str, is_change: bool = False) -> Table:
        display = Display.of(self.plant)
        lines = [
            [_words(str(name)), display.unit(name), *self._cells(str(name), row, is_change)]
            for name, row in rows.iterrows()
        ]
        return Table([(title, "unit", "value", "deviation", "95 % interval")], lines, words=2)

    def _tables(self, names: Iterable[str] = _PRINTED) -> Iterable[Table]:
        display, (name, _) = Display.of(self.plant), self._chosen
        shown = [n for n in dict.fromkeys([name, *names]) if n in self.table.index]
        yield self._values(self.table.loc[shown], "quantity")
        yield from self._risks()
        figures = [
            (
                key,
                display.show_change(self.plant._kind_of(key), self._deviations[key], 2),
                f"{share:.0%}",
            )
            for key, share in self._shares().head(_LISTED).items()
        ]
        yield Table(
            [("uncertain figure", "deviation", f"share in {_words(self.quantity)}")], figures
        )
        yield Table([], [], textwrap.fill(f"{self._advice()} {self._basis()}", 100))

    def _advice(self) -> str:
        display, (name, _) = Display.of(self.plant), self._chosen
        steps = [
            f"{instrument}, which would leave ± {display.show_change(name, left, 2)}"
            for instrument, left in self.instruments["deviation"].items()
        ]
        if not steps:
            return f"No further instrument would narrow the {_words(self.quantity)} much."
        return (
            f"To narrow the {_words(self.quantity)}, calibrate on {'; and also on '.join(steps)}."
        )

    def _basis(self) -> str:
        source = (
            f"come from {self._source}"
            if self._source
            else "are assumed, unless the file gives them"
        )
        method = f"{self.samples} plants were solved. " if self.samples else ""
        return f"{method}The deviations {source}. They do not cover what the model leaves out."

    def _save(self, path: PathLike, *tables: Any, **sheets: Any) -> None:
        """A file holds the answer too, and so its warnings."""
        both = copy(self)
        vars(both)["warnings"] = [*self._answer.warnings, *self.warnings]
        Report._save(both, path, *tables, **sheets)

    def _decision(self) -> Iterable[Table]:
        """The answer's own, and then how sure its gain is, and what it risks."""
        return [*self._answer._decision(), *self._risks()]

    def _risks(self) -> Iterable[Table]:
        display = Display.of(self.plant)
        likely = self.limits[self.limits["chance"] >= _LEAST_CHANCE]
        if len(self.changes):
            yield replace(self._values(self.changes, _CHANGE, True), title="How sure the gain is")
        rows = [
            (_words(n), side, display.show(n, limit), f"{chance:.0%}")
            for n, side, limit, chance in likely.itertuples()
        ]
        header = [("limit", "side", "value", "chance that it is broken")]
        title = "Limits at risk: draw them in, or watch them as you move"
        yield Table(header, rows, title, 2) if rows else Table([], [], "No limit is likely broken.")

    def _all_tables(self) -> Iterable[Table]:
        summary = [name for name in self.table.index if not q.split_stage(name)[0]]
        return [*self._tables([*_PRINTED, *summary]), *self._answer._all_tables()]

    def _figures(self) -> dict[str, Iterable[Figure]]:
        return {"Uncertainty": [self.plot()], **self._answer._figures()}

    def _sheets(self) -> dict[str, pd.DataFrame]:
        display = Display.of(self.plant)

        def converted(
            table: pd.DataFrame, values: Iterable[str], changes: Iterable[str]
        ) -> pd.DataFrame:
            shown = table.copy()
            for columns, convert in ((values, display.convert), (changes, display.convert_change)):
                for column in columns:
                    shown[column] = list(map(convert, table.index, table[column]))
            shown.insert(0, "unit", table.index.map(display.unit))
            return shown.reset_index()

        sides = ["value", "low", "high"]
        return {
            "uncertainty": converted(self.table, sides, ["deviation"]),
            "changes": converted(self.changes, [], [*sides, "deviation"]),
            "chances": converted(self.limits, ["limit"], []),
            "contributions": self.contributions.reset_index(),
        } | self._answer._sheets()


def _words(name: str) -> str:
    return name.replace("stages.", "stage ").replace(".", " ").replace("_", " ")
