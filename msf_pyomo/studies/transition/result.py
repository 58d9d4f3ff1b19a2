"""An optimised change of load."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from msf_pyomo.files import PathLike
from msf_pyomo.plant.plant import Plant
from msf_pyomo.quantities import units as u, vocabulary as q
from msf_pyomo.quantities.display import Display, figure
from msf_pyomo.reporting.figures import GREY, Figure, finish, legend_above
from msf_pyomo.reporting.report import Report, document
from msf_pyomo.reporting.table import Table, in_display_units
from msf_pyomo.studies.simulate.changes import Ramp
from msf_pyomo.studies.simulate.plots import draw_histories
from msf_pyomo.studies.simulate.result import Run
from msf_pyomo.studies.steady.result import SteadyState, summary_of

_FOLLOWING = ("steam_flow", "top_brine_temperature", "distillate_flow")


@dataclass(frozen=True, repr=False, eq=False)
class Transition(Report):
    """The best change of load, as `optimize_transition` returns it.

    Attributes
    ----------
    plant : Plant
        The plant, with the keys that the call changed.
    objective : str
        `time` or `steam`.
    by : str
        `setpoints` or `flows`.
    instructions : pandas.DataFrame
        A row for each ramp: its `time` in s, the `name` of what moves, the value to go `to`, its
        `rate` each second, and its `duration` in s.
    moves : pandas.DataFrame
        The set-points, or the steam and recycle flows, indexed by seconds. Each goes in straight
        lines between the rows.
    changes, loops : list
        The same moves, and the loops to close, for `simulate`.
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

    >>> list(change.instructions)
    ['time', 'name', 'to', 'rate', 'duration']
    """

    plant: Plant
    objective: str
    moves: pd.DataFrame
    changes: list[Ramp]
    target: SteadyState
    run: Run
    warnings: list[str]
    by: str
    loops: list[str]

    @property
    def time(self) -> float:
        """Seconds until the plant has arrived."""
        return float(self.moves.index[-1])

    @property
    def steam(self) -> float:
        """Kilograms of steam used until then."""
        if "steam_flow" in self.moves:
            return float(np.trapezoid(self.moves["steam_flow"], self.moves.index))
        drawn = self.run["steam_flow"]
        times = np.append(drawn.index[drawn.index < self.time], self.time)
        return float(np.trapezoid(np.interp(times, drawn.index, drawn), times))

    @property
    def instructions(self) -> pd.DataFrame:
        """A row for each ramp: `time`, `name`, `to`, `rate` each second, and `duration`."""
        rows, now = [], dict(self.moves.iloc[0])
        for ramp in sorted(self.changes, key=lambda ramp: float(ramp.at)):
            value, seconds = float(ramp.to or 0.0), float(ramp.duration)
            rows.append((ramp.at, ramp.name, value, (value - now[ramp.name]) / seconds, seconds))
            now[ramp.name] = value
        return pd.DataFrame(rows, columns=["time", "name", "to", "rate", "duration"])

    @property
    def _shown(self) -> list[str]:
        """What is moved, and then what follows from it."""
        return list(dict.fromkeys([*self.moves, *_FOLLOWING]))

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
        last = "gate_submergence" if self.by == "setpoints" else "blowdown_flow"
        drawing = draw_histories(self.run, [*self._shown, "brine_level", last], self._heading())
        arrival = display.convert(u.TIME, self.time)
        for panel in drawing.axes:
            panel.axvline(arrival, color=GREY, linestyle=":", label="arrival")
            panel.set_xlim(0, display.convert(u.TIME, min(2 * self.time, self.run._times[-1])))
        legend_above(drawing.axes[0])
        return finish(drawing, path)

    def to_dict(self) -> dict[str, Any]:
        """Give the result as plain data, for JSON.

        Returns
        -------
        dict
            With `objective`, `time` in s, `steam` in kg, `moves`, the summary of `target`,
            `warnings`, `by`, `loops` and `instructions`.

        Examples
        --------
        With `change` from the example of `optimize_transition`:

        >>> change.to_dict()["by"]
        'setpoints'
        """
        return document(
            plant=self.plant.name,
            objective=self.objective,
            time=self.time,
            steam=self.steam,
            moves=self.moves.reset_index().to_dict("list"),
            target=summary_of(self.target._values, self.plant),
            warnings=self.warnings,
            by=self.by,
            loops=self.loops,
            instructions=self.instructions.to_dict("records"),
        )

    def _sheets(self) -> dict[str, pd.DataFrame]:
        kinds: dict[str, str | u.Kind] = {name: name for name in self.run.table} | {"time": u.TIME}
        tables = {"moves": self.moves, "replay": self.run.table}
        sheets = {
            n: in_display_units(table, self.run._display, kinds) for n, table in tables.items()
        }
        if self.by == "flows":
            return sheets
        steps = self._instruction_table()
        return {"instructions": pd.DataFrame(steps.rows, columns=steps.header[0])} | sheets

    def _decision(self) -> Iterable[Table]:
        return [self._instruction_table().in_words()] if self.by == "setpoints" else []

    def _all_tables(self) -> Iterable[Table]:
        moves = self._sheets()["moves"]
        rows = [list(map(figure, row)) for row in moves.itertuples(index=False)]
        title = "The moves, in straight lines"
        tables = *self._tables(), Table([list(moves)], rows, title, words=0)
        return [table.in_words() for table in tables]

    def _instruction_table(self) -> Table:
        """A set-point that moves less than its meter would show is only named."""
        display, rows, steps = Display.of(self.plant), [], self.instructions
        slight = [
            name
            for name, values in self.moves.items()
            if q.is_flow(name) and 0 < np.ptp(values) < 5e-4 * values.max()
        ]
        for time, name, value, rate, seconds in steps[~steps["name"].isin(slight)].itertuples(
            index=False
        ):
            how = f"{'raise' if rate > 0 else 'lower'} {name}"
            each_minute = f"{display.show_change(name, abs(60 * rate), 3)} a minute"
            rows.append(
                (
                    _clock(time),
                    how,
                    display.show(name, value, 5),
                    each_minute,
                    _clock(time + seconds),
                )
            )
        title = f"Leave as it is, to within 0.05 %: {', '.join(slight)}" if slight else ""
        return Table([("at", "set-point", "to", "rate", "until")], rows, title, words=2)

    def _heading(self) -> str:
        show = Display.of(self.plant).over(self.time).show
        load = show("distillate_flow", self.target["distillate_flow"])
        return (
            f"{self.plant.name} reaches {load} in {show(u.TIME, self.time)}, "
            f"on {show(u.MASS, self.steam)} of steam"
        )

    def _tables(self) -> Iterable[Table]:
        if self.by == "setpoints":
            yield self._instruction_table()
        display, rows = Display.of(self.plant), []
        for name in self._shown:
            history = self.run[name]
            numbers = history.iloc[0], self.target[name], history.min(), history.max()
            shown = (figure(display.convert(name, number)) for number in numbers)
            rows.append((name, display.unit(name), *shown))
        yield Table([("quantity", "unit", "start", "target", "least", "most")], rows, words=2)


def _clock(seconds: float) -> str:
    """The time since the start, as `0:04:30`."""
    return str(timedelta(seconds=round(seconds)))
