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
    """The `moves` of steam and recycle that take `plant` to the steady state `target`.

    Both go in straight lines between the rows of `moves`, which are indexed by seconds. `changes`
    are the same moves for `simulate`, and `run` is their replay.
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
        """Draw the moves and their replay, and save them if there is a path."""
        display = self.run._display
        drawing = draw_histories(self.run, _PLOTTED, self._heading())
        arrival = display.convert(u.TIME, self.time)
        for panel in drawing.axes:
            panel.axvline(arrival, color=GREY, linestyle=":", label="arrival")
            panel.set_xlim(0, display.convert(u.TIME, 2 * self.time))
        drawing.axes[0].legend(frameon=False)
        return finish(drawing, path)

    def to_dict(self) -> dict[str, Any]:
        """A JSON document, with `time` in s, `steam` in kg and the moves in kg/s."""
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
