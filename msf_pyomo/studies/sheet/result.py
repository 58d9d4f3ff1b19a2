"""A plant that was matched to a sheet."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from msf_pyomo.files import PathLike
from msf_pyomo.plant import resolved
from msf_pyomo.plant.plant import Plant
from msf_pyomo.quantities import units as u, vocabulary as q
from msf_pyomo.quantities.display import Display, figure
from msf_pyomo.reporting.figures import Figure, colours, finish, panels
from msf_pyomo.reporting.report import Report, document
from msf_pyomo.reporting.table import Table
from msf_pyomo.studies.sheet.figures import Case, model_name
from msf_pyomo.studies.steady.result import SteadyState


@dataclass(frozen=True, repr=False, eq=False)
class SheetMatch(Report):
    """A plant made from a heat-balance sheet, which `match_sheet` returns.

    Attributes
    ----------
    plant : Plant
        `plant.save(path)` writes its file, with each figure marked as given, fitted or assumed.
    table : DataFrame
        By `case` and `figure`: the value on the `sheet`, the `plant`'s, their `difference`, and its
        `role`: `held`, `fitted` or `check`. Numbers are in kg/s, °C, g/kg, kPa or kW.
    states : dict of str to SteadyState
        The plant in each case.
    warnings : list of str
        The balances that the sheet breaks, and the limits that the plant leaves in each case.

    Examples
    --------
    With `match` from the example of `match_sheet`:

    >>> match.table.loc[("case 1", "steam_flow"), "role"]
    'fitted'
    """

    plant: Plant
    warnings: list[str]
    states: Mapping[str, SteadyState]
    _cases: Sequence[Case]
    _fitted: Sequence[str]

    @cached_property
    def table(self) -> pd.DataFrame:
        """Each figure of the sheet beside the plant's."""
        rows = {}
        for case in self._cases:
            for name, stated in case.figures.items():
                value = self.states[case.name]._values[model_name(name)]
                role = "fitted" if name in case.sizing.values() else "check"
                rows[case.name, name] = (
                    stated,
                    value,
                    value - stated,
                    "held" if name in case.held else role,
                )
        index = pd.MultiIndex.from_tuples(rows, names=["case", "figure"])
        return pd.DataFrame(list(rows.values()), index, ["sheet", "plant", "difference", "role"])

    def to_dict(self) -> dict[str, Any]:
        """Return the match as plain data, without the plant's keys.

        Returns
        -------
        dict
            The document that `--json` prints.

        Examples
        --------
        With `match` from the example of `match_sheet`:

        >>> match.to_dict()["figures"][0]["role"]
        'held'
        """
        return document(
            plant=self.plant.name,
            figures=self.table.reset_index().to_dict("records"),
            areas=self._areas(),
            units=q.units_of(self.table.index.unique("figure"), self.plant),
            warnings=self.warnings,
        )

    def plot(self, path: PathLike | None = None) -> Figure:
        """Draw each case's brine temperatures, with the sheet's, and its levels over the gates.

        Parameters
        ----------
        path : str or Path, optional
            A file to save the figure to, in the format of its suffix.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        With `match` from the example of `match_sheet`:

        >>> figure = match.plot()
        """
        drawing, (warmth, depth) = panels(2, self._heading(), height=3.4)
        display, last = Display.of(self.plant), self.plant.stage_count
        ends = {"top_brine_temperature": 0, "bottom_brine_temperature": last}
        for case, colour in zip(self._cases, colours(len(self._cases)), strict=True):
            state = self.states[case.name]
            brine = [state["top_brine_temperature"], *state["brine_temperature"]]
            warmth.plot(
                display.convert(u.TEMPERATURE, pd.Series(brine)), color=colour, label=case.name
            )
            for name, value in case.figures.items():
                if name in ends or q.plain_name(name) == "brine_temperature":
                    stage = ends.get(name, q.split_stage(name)[0])
                    warmth.plot(stage, display.convert(name, value), "o", color=colour, ms=4)
            depth.plot(display.convert(u.LENGTH, state["brine_level"]), ".-", color=colour)
        gates = display.convert(u.LENGTH, state["gate_height"].dropna())
        depth.bar(gates.index, gates, 0.3, color="0.6", label="gates")
        warmth.set(
            xlabel="Stage; the dots are the sheet's", ylabel=display.label("brine_temperature")
        )
        depth.set(xlabel="Stage", ylabel=display.label("brine_level"))
        for panel in (warmth, depth):
            panel.locator_params("x", integer=True)
        drawing.legend(loc="outside lower center", ncols=5, frameon=False)
        return finish(drawing, path)

    def _areas(self) -> dict[str, float]:
        """The heater's surface, and that of each section's first stage."""
        stages = resolved.stages(self.plant)
        areas = {"heater": resolved.heater(self.plant)["area"], "recovery": stages[0]["area"]}
        count = self.plant["recovery.stages"]
        return areas | ({"rejection": stages[count]["area"]} if stages[count:] else {})

    def _sheets(self) -> dict[str, pd.DataFrame]:
        display, table = Display.of(self.plant), self.table.reset_index()
        for column in ("sheet", "plant", "difference"):
            convert = display.convert_change if column == "difference" else display.convert
            table[column] = list(map(convert, table["figure"], table[column]))
        table.insert(2, "unit", table["figure"].map(display.unit))
        return {"figures": table}

    def _heading(self) -> str:
        count = len(self._cases)
        return f"{self.plant.name}, matched to {count} case{'s' if count > 1 else ''} of its sheet"

    def _tables(self) -> Iterable[Table]:
        shown, rows = self._sheets()["figures"], []
        for name, cases in shown.groupby("figure", sort=False):
            pairs = cases.set_index("case")[["sheet", "plant"]].reindex(list(self.states))
            cells = [figure(value, 5) for value in pairs.to_numpy().ravel()]
            rows.append([str(name), cases["unit"].iloc[0], cases["role"].iloc[0], *cells])
        header = [
            ["", "", "", *(text for name in self.states for text in (name, ""))],
            ["figure", "unit", "role", *["sheet", "plant"] * len(self.states)],
        ]
        yield Table(header, rows, words=3)
        areas = [[name, figure(area)] for name, area in self._areas().items()]
        yield Table([("surface of one stage or heater", "m2")], areas)
        show = Display.of(self.plant).show
        if fitted := [[key, show(key, self.plant[key])] for key in self._fitted]:
            yield Table([("fitted", "value")], fitted)
