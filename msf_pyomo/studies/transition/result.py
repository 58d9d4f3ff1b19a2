"""An optimised change of load."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from msf_pyomo.files import PathLike
from msf_pyomo.plant.plant import Plant
from msf_pyomo.quantities import units as u
from msf_pyomo.quantities.display import Display, figure
from msf_pyomo.reporting.figures import GREY, Figure, finish
from msf_pyomo.reporting.report import Report, document
from msf_pyomo.reporting.table import Table, in_display_units
from msf_pyomo.studies.simulate.changes import Ramp
from msf_pyomo.studies.simulate.plots import draw_histories
from msf_pyomo.studies.simulate.result import Run
from msf_pyomo.studies.steady.result import SteadyState, summary_of

_SHOWN = ("steam_flow", "recycle_flow", "top_brine_temperature", "distillate_flow")
_PLOTTED = (*_SHOWN, "brine_level", "blowdown_flow")


@dataclass(frozen=True, repr=False, eq=False)
class Transition(Report):
    """The best change of load, as `optimize_transition` returns it.

    Attributes
    ----------
    plant : Plant
        The plant, with the keys that the call changed.
    objective : str
        `time` or `steam`.
    moves : pandas.DataFrame
        The steam and recycle flows in kg/s, indexed by seconds. Both go in straight lines between
        the rows.
    changes : list of Ramp
        The same moves, for `simulate`.
    target : SteadyState
        The steady state that the plant comes to.
    run : Run
        The replay of the moves.
    warnings : list of str
        Those of the replay.
    time, steam : float
        The seconds until the plant has arrived, and the kilograms of steam used until then.

    Examples
    --------
    With `change` from the example of `optimize_transition`:

    >>> list(change.moves), len(change.moves)
    (['steam_flow', 'recycle_flow'], 6)
    """

    plant: Plant
    objective: str
    moves: pd.DataFrame
    changes: list[Ramp]
    target: SteadyState
    run: Run
    warnings: list[str]

    @property
    def time(self) -> float:
        """Seconds until the plant has arrived."""
        return float(self.moves.index[-1])

    @property
    def steam(self) -> float:
        """Kilograms of steam used until then."""
        return float(np.trapezoid(self.moves["steam_flow"], self.moves.index))

    def plot(self, path: PathLike | None = None) -> Figure:
        """Draw the moves and their replay, and mark the arrival.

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
        With `change` from the example of `optimize_transition`:

        >>> figure = change.plot()
        """
        display = self.run._display
        drawing = draw_histories(self.run, _PLOTTED, self._heading())
        arrival = display.convert(u.TIME, self.time)
        for panel in drawing.axes:
            panel.axvline(arrival, color=GREY, linestyle=":", label="arrival")
            panel.set_xlim(0, display.convert(u.TIME, 2 * self.time))
        drawing.axes[0].legend(frameon=False)
        return finish(drawing, path)

    def to_dict(self) -> dict[str, Any]:
        """Give the result as plain data, for JSON.

        Returns
        -------
        dict
            With `objective`, `time` in s, `steam` in kg, the `moves` in kg/s, the summary of
            `target`, and `warnings`.

        Examples
        --------
        With `change` from the example of `optimize_transition`:

        >>> list(change.to_dict()["moves"])
        ['time', 'steam_flow', 'recycle_flow']
        """
        return document(
            plant=self.plant.name,
            objective=self.objective,
            time=self.time,
            steam=self.steam,
            moves=self.moves.reset_index().to_dict("list"),
            target=summary_of(self.target._values, self.plant),
            warnings=self.warnings,
        )

    def _sheets(self) -> dict[str, pd.DataFrame]:
        kinds: dict[str, str | u.Kind] = {name: name for name in self.run.table} | {"time": u.TIME}
        tables = {"moves": self.moves, "replay": self.run.table}
        return {n: in_display_units(table, self.run._display, kinds) for n, table in tables.items()}

    def _all_tables(self) -> Iterable[Table]:
        moves = self._sheets()["moves"]
        rows = [list(map(figure, row)) for row in moves.itertuples(index=False)]
        title = "The moves, in straight lines"
        return [*self._tables(), Table([list(moves)], rows, title, words=0)]

    def _heading(self) -> str:
        show = Display.of(self.plant).over(self.time).show
        load = show("distillate_flow", self.target["distillate_flow"])
        return (
            f"{self.plant.name} reaches {load} in {show(u.TIME, self.time)}, "
            f"on {show(u.MASS, self.steam)} of steam"
        )

    def _tables(self) -> Iterable[Table]:
        display, rows = Display.of(self.plant), []
        for name in _SHOWN:
            history = self.run[name]
            numbers = history.iloc[0], self.target[name], history.min(), history.max()
            shown = (figure(display.convert(name, number)) for number in numbers)
            rows.append((name, display.unit(name), *shown))
        yield Table([("quantity", "unit", "start", "target", "least", "most")], rows, words=2)
