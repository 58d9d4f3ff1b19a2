"""A plant's operating envelope."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from msf_pyomo.files import PathLike
from msf_pyomo.plant.plant import Plant
from msf_pyomo.quantities.display import Display, figure
from msf_pyomo.quantities.vocabulary import units_of
from msf_pyomo.reporting.figures import Figure
from msf_pyomo.reporting.report import Report, document
from msf_pyomo.reporting.table import Table, in_display_units
from msf_pyomo.studies.envelope.plots import draw_envelope
from msf_pyomo.studies.envelope.region import SHOWN, TOP, WATER, Region
from msf_pyomo.studies.optimize.result import Optimum
from msf_pyomo.studies.steady.result import SteadyState


@dataclass(frozen=True, repr=False, eq=False)
class Envelope(Report):
    """Where a plant can run, by its recycle and its top brine temperature.

    Attributes
    ----------
    plant : Plant
        The plant that was mapped.
    present : SteadyState
        Its present state.
    best : Optimum or None
        The optimum of the two mapped inputs, or None if there is none.
    warnings : list of str
        Those of the present and the best point, and the sides that no limit closes.

    Examples
    --------
    With `found` from the example of `envelope`:

    >>> list(found.limits.columns)
    ['name', 'side', 'limit', 'facing']
    """

    plant: Plant
    present: SteadyState
    best: Optimum | None
    warnings: list[str]
    _region: Region

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each point of the grid, with `operable`. One with no steady state has NaN."""
        region = self._region
        grid = dict(zip((region.across, TOP), np.meshgrid(region.x, region.y), strict=True))
        columns = grid | region.values | {"operable": region.clearance >= 0}
        return pd.DataFrame({name: values.ravel() for name, values in columns.items()})

    @cached_property
    def limits(self) -> pd.DataFrame:
        """Each one that closes the region: its `name`, `side`, `limit` and `facing`."""
        rows = [(*edge.limit, edge.facing) for edge in self._region.finer.edges]
        return pd.DataFrame(rows, columns=["name", "side", "limit", "facing"])

    def plot(self, path: PathLike | None = None) -> Figure:
        """Draw the production, the operable region and the limits that close it.

        Parameters
        ----------
        path : path, optional
            A file to save the figure to, such as a PNG.

        Returns
        -------
        matplotlib.figure.Figure

        Raises
        ------
        InputError
            If `path` cannot be written, or does not end in a known format.

        Examples
        --------
        With `found` from the example of `envelope`:

        >>> figure = found.plot()
        """
        across = self._region.across
        marks = {label: (state[across], state[TOP]) for label, state in self._states().items()}
        title = f"Operating envelope of {self.plant.name}"
        region = self._region.finer.smoothed()
        return draw_envelope(region, Display.of(self.plant), title, marks, path)

    def to_dict(self) -> dict[str, Any]:
        """Give the document that `--json` prints.

        Returns
        -------
        dict
            The `plant`, `limits`, `present`, `best`, `table`, `units` and `warnings`.

        Examples
        --------
        With `found` from the example of `envelope`:

        >>> len(found.to_dict()["table"]["operable"])
        49
        """
        return document(
            plant=self.plant.name,
            limits=self.limits.to_dict("records"),
            present=self.present.summary.to_dict(),
            best=self.best and self.best.summary.to_dict(),
            table=self.table.to_dict("list"),
            units=units_of([*self.present.summary.index, *self.limits["name"]], self.plant),
            warnings=self.warnings,
        )

    def _states(self) -> dict[str, SteadyState]:
        best = {f"best for {self.best.objective}": self.best} if self.best else {}
        return {"present": self.present, **best}

    def _heading(self) -> str:
        region, show = self._region.finer, Display.of(self.plant).show
        made = region.values[WATER][region.clearance >= 0]
        if not made.size:
            return f"{self.plant.name} keeps its limits nowhere in the envelope"
        least, most = (show(WATER, flow) for flow in (made.min(), made.max()))
        return f"Within this envelope, {self.plant.name} makes about {least} to {most}"

    def _all_tables(self) -> Iterable[Table]:
        return [table.in_words() for table in self._tables()]

    def _tables(self) -> Iterable[Table]:
        display, states = Display.of(self.plant), self._states()
        objective = [self.best.objective] if self.best else []
        rows: list[Sequence[str]] = []
        for name in dict.fromkeys([self._region.across, TOP, *SHOWN, *objective]):
            shown = [figure(display.convert(name, state[name])) for state in states.values()]
            rows.append((name, display.unit(name), *shown))
        yield Table([("quantity", "unit", *states)], rows, words=2)
        rows = [
            (facing, name, side, display.show(name, limit))
            for name, side, limit, facing in self.limits.itertuples(index=False)
        ]
        if rows:
            header = ("going", "meets", "side", "limit")
            yield Table([header], rows, "What closes the region", words=3)

    def _sheets(self) -> dict[str, pd.DataFrame]:
        kinds = {name: name for name in self.table if name != "operable"}
        return {"grid": in_display_units(self.table, Display.of(self.plant), kinds)}
