"""A transient."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from msf_pyomo.compiled.start import Snapshot
from msf_pyomo.errors import InputError, unknown_name
from msf_pyomo.files import PathLike
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.resolved import Range
from msf_pyomo.plant.specification import require_stages
from msf_pyomo.quantities import units as u, vocabulary as q
from msf_pyomo.quantities.display import Display, figure
from msf_pyomo.reporting.figures import Figure, finish
from msf_pyomo.reporting.report import Report, document, spans
from msf_pyomo.reporting.table import Table, in_display_units
from msf_pyomo.solver.functions import Array
from msf_pyomo.studies.simulate import plots
from msf_pyomo.studies.simulate.events import Event
from msf_pyomo.studies.steady.result import summary_of


@dataclass(frozen=True, repr=False, eq=False)
class Run(Report):
    """A transient, as `simulate` returns it.

    `run["name"]` gives one quantity over time. A row at the very time of a step shows the plant
    just before it. Numbers are in kg/s, °C, g/kg, m, s, kPa or kW.

    Attributes
    ----------
    plant : Plant
        The plant, with the keys that the call changed.
    table : pandas.DataFrame
        The summary's quantities, indexed by seconds from 0.
    events : list of Event
        What happened, in order of time.
    warnings : list of str
        The events in words, and anything else that puts the run in doubt.

    Examples
    --------
    With `run` from the example of `simulate`:

    >>> run.table.index.tolist()
    [0.0, 20.0, 40.0, 60.0]
    """

    plant: Plant
    events: list[Event]
    warnings: list[str]
    _times: Array
    _values: Mapping[str, Array]
    _setpoints: Mapping[str, Array]
    _final: Snapshot
    _limits: Mapping[str, Range]
    _cut_short: str = ""  # why it ends before the time asked

    def __getitem__(self, name: str) -> Any:
        quantity = q.quantity(name, "", self.plant)
        if name in self._values:
            return pd.Series(self._values[name], self._index, name=name)
        if name in q.STAGE:
            return self.stages(name)
        raise InputError(quantity.missing_from(self.plant.name, name))

    @cached_property
    def table(self) -> pd.DataFrame:
        """The summary's quantities, with a row for each step, indexed by seconds from 0."""
        return pd.DataFrame(summary_of(self._values, self.plant), self._index)

    def stages(self, name: str) -> pd.DataFrame:
        """Give a stage quantity by time and stage.

        Parameters
        ----------
        name : str
            A stage quantity, such as `brine_level`.

        Returns
        -------
        pandas.DataFrame
            A row for each step, indexed by seconds, and a column for each stage, from 1.

        Raises
        ------
        InputError
            If there is no such stage quantity, or the plant has no stages.

        Examples
        --------
        With `run` from the example of `simulate`:

        >>> run.stages("brine_level").shape
        (4, 20)
        """
        require_stages(self.plant, "A table by stage")
        if name not in q.STAGE:
            raise unknown_name(name, "stage quantity", q.STAGE)
        stages = pd.RangeIndex(1, self.plant.stage_count + 1, name="stage")
        columns = {j: self._values.get(q.stage_name(j, name), np.nan) for j in stages}
        return pd.DataFrame(columns, self._index, stages)

    def plot(self, path: PathLike | None = None, *, names: Iterable[str] | None = None) -> Figure:
        """Draw quantities over time, with their set-points, limits and events.

        Parameters
        ----------
        path : str or Path, optional
            A file to save the figure to, such as a PNG, SVG or PDF.
        names : list of str, optional
            The quantities to draw, a panel each. By default, the main ones.

        Returns
        -------
        matplotlib.figure.Figure

        Raises
        ------
        InputError
            If a name is unknown, or the file cannot be written.

        Examples
        --------
        With `run` from the example of `simulate`:

        >>> figure = run.plot(names=["top_brine_temperature"])
        """
        return finish(plots.draw_histories(self, names, self._heading()), path)

    def plot_stages(self, name: str = "brine_level", path: PathLike | None = None) -> Figure:
        """Draw a heat map, by stage and time, of how a stage quantity moves from its start.

        Parameters
        ----------
        name : str, default "brine_level"
            A stage quantity.
        path : str or Path, optional
            A file to save the figure to, such as a PNG, SVG or PDF.

        Returns
        -------
        matplotlib.figure.Figure

        Raises
        ------
        InputError
            If there is no such stage quantity, or the file cannot be written.

        Examples
        --------
        With `run` from the example of `simulate`:

        >>> figure = run.plot_stages("brine_temperature")
        """
        return plots.plot_heat_map(self, name, path)

    def save(self, path: PathLike, *, stages: Iterable[str] = ()) -> None:
        """Write an HTML page, or write `table` to a CSV or XLSX file.

        The table is in bare units, which its headings give. A workbook has it in display units too.

        Parameters
        ----------
        path : str or Path
            The file. Its suffix, `.html`, `.csv` or `.xlsx`, chooses the form.
        stages : list of str, optional
            Stage quantities to add to the table, with a column for each stage.

        Raises
        ------
        InputError
            If a name or the suffix is wrong, or the file cannot be written.

        Examples
        --------
        With `run` from the example of `simulate`:

        >>> run.save("run.csv", stages=["brine_level"])
        """
        columns = {"time": self._times, **summary_of(self._values, self.plant)}
        for name in [stages] if isinstance(stages, str) else stages:
            by_stage = self.stages(name).dropna(axis="columns", how="all")
            columns |= {q.stage_name(j, name): by_stage[j].to_numpy() for j in by_stage}
        columns = {name: columns[name] for name in q.in_file_order(columns)}
        units = {"time": "s"} | q.units_of(list(columns)[1:], self.plant)
        headed = {f"{n} [{units[n]}]" if units[n] else n: values for n, values in columns.items()}
        kinds: dict[str, str | u.Kind] = {name: name for name in columns} | {"time": u.TIME}
        shown = in_display_units(pd.DataFrame(columns), self._display, kinds)
        self._save(path, pd.DataFrame(headed), {"display units": shown})

    @property
    def _display(self) -> Display:
        return Display.of(self.plant).over(self._times[-1])

    def _figures(self) -> dict[str, Iterable[Figure]]:
        return {"Plots": [self.plot(), *([self.plot_stages()] if self.plant.stage_count else [])]}

    def to_dict(self) -> dict[str, Any]:
        """Give the document that `--json` prints.

        Returns
        -------
        dict
            Plain data, with `table` (a list for each column), `units`, `events` and `warnings`.

        Examples
        --------
        With `run` from the example of `simulate`:

        >>> run.to_dict()["table"]["time"]
        [0.0, 20.0, 40.0, 60.0]
        """
        summary = summary_of(self._values, self.plant)
        return document(
            plant=self.plant.name,
            table={"time": self._times, **summary},
            units={"time": "s"} | q.units_of(summary, self.plant),
            events=[asdict(event) for event in self.events],
            warnings=self.warnings,
        )

    @cached_property
    def _index(self) -> pd.Index:
        return pd.Index(self._times, name="time")

    def _heading(self) -> str:
        span = self._display.show(u.TIME, self._times[-1])
        return f"{self.plant.name}{', cut short after' if self._cut_short else ' over'} {span}"

    def _verdict(self) -> str:
        kinds = dict.fromkeys(event.kind.replace("_", " ") for event in self.events)
        events = "No limit is broken, and nothing saturates."
        if kinds:
            events = f"Events: {', '.join(kinds)}."
        return f"{self._heading()}\n{f'{self._cut_short} {events}'.strip()}"

    def _all_tables(self) -> Iterable[Table]:
        return [table.in_words() for table in self._tables()]

    def _tables(self) -> Iterable[Table]:
        display = Display.of(self.plant)
        rows = []
        for name in self.table:
            history = display.convert(name, self.table[name])
            numbers = history.iloc[0], history.iloc[-1], history.min(), history.max()
            rows.append((name, display.unit(name), *map(figure, numbers)))
        yield Table([("quantity", "unit", "start", "end", "least", "most")], rows, words=2)


def describe_events(plant: Plant, events: Iterable[Event], span: float) -> list[str]:
    """Write one warning for each cause, over all of its intervals and stages."""
    show = Display.of(plant).over(span).show
    by_cause = defaultdict(list)
    for event in events:
        by_cause[event.cause].append(event)
    warnings = []
    for cause, group in by_cause.items():
        stages = {event.stage for event in group if event.stage}
        ends = [event.end for event in group]
        until = "the end" if None in ends else show(u.TIME, max(end or 0.0 for end in ends))
        has_gaps = len(group) > max(len(stages), 1)
        warnings.append(
            f"{'At times from' if has_gaps else 'From'} {show(u.TIME, group[0].time)} to {until}"
            f"{', in ' + spans(stages) if stages else ''}: {cause}."
        )
    return warnings
