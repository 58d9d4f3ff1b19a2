"""A steady state."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from msf_pyomo.errors import InputError
from msf_pyomo.files import PathLike
from msf_pyomo.plant import resolved
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.resolved import Range
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.quantities.display import Display, figure
from msf_pyomo.reporting.figures import Figure
from msf_pyomo.reporting.findings import keeps_limits, stage_troubles
from msf_pyomo.reporting.report import Report, document
from msf_pyomo.reporting.table import Table, in_display_units
from msf_pyomo.studies.steady.diagram import draw_diagram
from msf_pyomo.studies.steady.plots import plot_heater_profile, plot_profile
from msf_pyomo.studies.steady.streams import KINDS, streams_of

# The stage quantities that are printed, with the two lines of each one's heading.
_PRINTED = {
    "brine_temperature": ("brine", "temp."),
    "tube_temperature": ("tube", "temp."),
    "pressure": ("", "pressure"),
    "brine_flow": ("brine", "flow"),
    "brine_salinity": ("brine", "salinity"),
    "distillate_flow": ("distillate", "flow"),
    "brine_level": ("brine", "level"),
    "gate_height": ("gate", "height"),
    "tube_velocity": ("tube", "velocity"),
}


@dataclass(frozen=True, repr=False, eq=False)
class SteadyState(Report):
    """A converged steady state, as `solve` returns it.

    `state["name"]` gives a quantity of the summary, a stage quantity by stage, or one stage's, as
    in `state["stages.3.brine_level"]`. Numbers are in kg/s, °C, g/kg, m, s, kPa or kW.

    Attributes
    ----------
    plant : Plant
        The plant, with the keys that the call changed and any sizes that it found.
    warnings : list of str
        Limits that are broken, and anything else that puts the state in doubt.
    summary, sizes : pandas.Series
        The inputs and overall results, and the plant-file numbers that were free.
    stages, streams : pandas.DataFrame
        A row for each stage, and one for each main stream.
    inputs : dict
        What to hold to get this state again.

    Examples
    --------
    With `state` from the example of `solve`:

    >>> len(state["brine_level"]), round(state["seawater_temperature"])
    (20, 25)
    """

    plant: Plant
    warnings: list[str]
    _values: Mapping[str, float]
    _held: Mapping[str, float]
    _circulating: tuple[float, ...] = field(kw_only=True)  # see `streams.circulating_brine`
    _sized: tuple[str, ...] = field(default=(), kw_only=True)
    _limits: Mapping[str, Range] = field(default_factory=dict, kw_only=True)

    def __getitem__(self, name: str) -> Any:
        if isinstance(name, str) and name in self._values:
            return self._values[name]
        quantity = q.quantity(name, "", self.plant)
        if name in q.STAGE:
            return self.stages[name]
        raise InputError(quantity.missing_from(self.plant.name, name))

    @cached_property
    def summary(self) -> pd.Series:
        """The plant's inputs and overall results, by name."""
        return pd.Series(summary_of(self._values, self.plant), name=self.plant.name)

    @cached_property
    def stages(self) -> pd.DataFrame:
        """A row for each stage, from 1. NaN marks what a stage lacks, such as the last's gate."""
        index = pd.RangeIndex(1, self.plant.stage_count + 1, name="stage")
        columns = {
            name: [self._values.get(q.stage_name(j, name), math.nan) for j in index]
            for name in q.STAGE
        }
        return pd.DataFrame(columns, index)

    @cached_property
    def streams(self) -> pd.DataFrame:
        """Each main stream's `flow`, `temperature`, `salinity`, `salt_flow` and `heat_flow`.

        `side` says whether it goes in or out, and the last row, `closure`, is all in less all out.
        """
        return streams_of(self.plant, self._values, self._circulating)

    @property
    def sizes(self) -> pd.Series:
        """The plant-file numbers that were free, as found."""
        return pd.Series({key: self._values[key] for key in self._sized}, name="size", dtype=float)

    @property
    def inputs(self) -> dict[str, float]:
        """What to hold to get this state again: `solve(state.plant, **state.inputs)`."""
        usual = resolved.operating_point(self.plant)
        return {
            name: value
            for name, value in self._held.items()
            if not q.split_stage(name)[0] or usual.get(name) != value
        }

    def plot(self, path: PathLike | None = None) -> Figure:
        """Draw the temperatures, vapour, levels and salinity along the stages.

        For a heater that stands alone, it draws the temperatures along the tubes.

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
        With `state` from the example of `solve`:

        >>> figure = state.plot()
        """
        if q.is_heater_alone(self.plant):
            return plot_heater_profile(self.plant, self._heading(), self._values, path)
        return plot_profile(self.plant, self._heading(), self.stages, None, self._troubles(), path)

    def diagram(self, path: PathLike | None = None) -> Figure:
        """Draw the heat and mass balance, the levels against their gates, and any stage in trouble.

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
        With `state` from the example of `solve`:

        >>> figure = state.diagram()
        """
        display = Display.of(self.plant)
        names = ["performance_ratio", "heater_duty", "steam_pressure", "lost_heat"]
        if self._values.get("tube_leak_flow"):
            names.append("tube_leak_flow")
        facts = [
            f"{name.replace('_', ' ').capitalize()} {display.show(name, self._values[name])}"
            for name in names
            if name in self._values
        ]
        return draw_diagram(
            self.plant, self._heading(), self.streams, self.stages, facts, self._troubles(), path
        )

    def _troubles(self) -> dict[str, list[int]]:
        return stage_troubles(self._values, self._limits)

    def to_dict(self) -> dict[str, Any]:
        """Give the document that `--json` prints.

        Returns
        -------
        dict
            Plain data, with `summary`, `stages`, `sizes`, their `units`, and `warnings`.

        Examples
        --------
        With `state` from the example of `solve`:

        >>> state.to_dict()["units"]["steam_flow"]
        'kg/s'
        """
        return document(
            plant=self.plant.name,
            summary=summary_of(self._values, self.plant),
            stages=self.stages.reset_index().to_dict("records"),
            sizes=dict(self.sizes),
            units=q.units_of((*self.summary.index, *q.STAGE), self.plant)
            | {key: self.plant._kind_of(key).unit for key in self._sized},
            warnings=self.warnings,
        )

    def _heading(self) -> str:
        return f"Steady state of {self.plant.name}"

    def _verdict(self) -> str:
        main = ("distillate_flow", "steam_flow", "top_brine_temperature")
        names = [name for name in main if name in self._values]
        show = Display.of(self.plant).show
        figures = ", ".join(f"{n.replace('_', ' ')} {show(n, self._values[n])}" for n in names)
        is_kept = keeps_limits(self._values, self._limits)
        return f"{self._heading()}\n{'Within' if is_kept else 'Outside'} its limits: {figures}."

    def _tables(self) -> Iterable[Table]:
        return [self._summary_table()]

    def _summary_table(self) -> Table:
        display = Display.of(self.plant)
        rows = [
            (name, display.unit(name), figure(display.convert(name, value)))
            for name, value in (dict(self.sizes) | summary_of(self._values, self.plant)).items()
        ]
        return Table([("quantity", "unit", "value")], rows, words=2)

    def _stage_table(self) -> Iterable[Table]:
        display = Display.of(self.plant)
        names = [name for name in _PRINTED if self.stages[name].notna().any()]
        if not names:
            return
        upper, lower = zip(*(_PRINTED[name] for name in names), strict=True)
        header = [["", *upper], ["stage", *lower], ["", *map(display.unit, names)]]
        columns = [_aligned(display.convert(name, self.stages[name])) for name in names]
        yield Table(header, list(zip(map(str, self.stages.index), *columns, strict=True)))

    def _with_stages(self) -> str:
        """The whole report, as the command line prints it."""
        return self._text([*self._tables(), *self._stage_table()])

    def _shown_streams(self) -> pd.DataFrame:
        """The streams in display units. A column has one unit, so every flow is by mass."""
        return in_display_units(self.streams, Display.of(self.plant), KINDS)

    def _all_tables(self) -> Iterable[Table]:
        streams = self._shown_streams()
        rows = [
            [name, side, *(figure(round(number, 6) + 0.0) for number in numbers)]
            for name, side, *numbers in streams.itertuples(index=False)
        ]
        tables = self._summary_table(), Table([list(streams)], rows, words=2), *self._stage_table()
        return [table.in_words() for table in tables]

    def _figures(self) -> dict[str, Iterable[Figure]]:
        return {"Heat and mass balance": [self.diagram()], "Plots": [self.plot()]}

    def _sheets(self) -> dict[str, pd.DataFrame]:
        display, values = Display.of(self.plant), {**self.sizes, **self.summary}
        row = pd.DataFrame([values]).assign(warnings=" ".join(self.warnings))
        sheets = {"summary": in_display_units(row, display, {name: name for name in values})}
        if self.plant.stage_count:
            kinds = {name: quantity.kind for name, quantity in q.STAGE.items()}
            sheets["stages"] = in_display_units(self.stages, display, kinds)
        return sheets | {"streams": self._shown_streams()}


def _aligned(column: pd.Series) -> list[str]:
    """One number of decimals for a whole column."""
    decimals = min(3, max(0, 3 - math.floor(math.log10(max(column.abs().max(), 1e-9)))))
    return ["-" if math.isnan(value) else f"{value:.{decimals}f}" for value in column]


def summary_of(values: Mapping[str, Any], plant: Plant) -> dict[str, Any]:
    """Those of a state's values that belong to its summary, in the vocabulary's order."""
    return {name: values[name] for name in q.summary_names(values, plant)}
