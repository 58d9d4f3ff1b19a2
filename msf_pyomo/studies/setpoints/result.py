"""Advice on set-points, for each of some readings."""

import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from msf_pyomo.errors import unknown_name
from msf_pyomo.files import PathLike
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.resolved import Range
from msf_pyomo.quantities import units as u
from msf_pyomo.quantities.display import Display, figure
from msf_pyomo.quantities.vocabulary import units_of
from msf_pyomo.reporting.figures import Figure
from msf_pyomo.reporting.report import Report, document
from msf_pyomo.reporting.table import Table, in_display_units
from msf_pyomo.studies.optimize.goal import Goal
from msf_pyomo.studies.optimize.result import ActiveLimit, limits_table
from msf_pyomo.studies.setpoints.plots import draw_advice, draw_move

PREDICTED = ("performance_ratio", "distillate_flow", "steam_flow", "operating_cost")
_LISTED = 12  # readings in a printed report


class Modelled(NamedTuple):
    """The model behind an advice: its plant and limits, and what it holds `before` and `after`."""

    plant: Plant
    limits: Mapping[str, Range]
    before: Mapping[str, float]
    after: Mapping[str, float]


@dataclass(frozen=True)
class Advice:
    """The outcome for one reading. Its fields are described by the properties of `Setpoints`.

    `predicted` pairs each present value with the new. A `cause` means that the advice is to hold.
    """

    row: int
    time: Any
    present: dict[str, float]
    setpoints: dict[str, float]
    predicted: dict[str, tuple[float, float]] = field(default_factory=dict)
    active_limits: list[ActiveLimit] = field(default_factory=list)
    limited_moves: list[str] = field(default_factory=list)
    cause: str = ""
    reason: str = ""
    warnings: list[str] = field(default_factory=list)
    readings: dict[str, Any] = field(default_factory=dict)
    breaches: list[str] = field(default_factory=list)
    offsets: dict[str, float] = field(default_factory=dict)
    margins: dict[str, float] = field(default_factory=dict)
    margin_cost: float = 0.0
    retreat: dict[str, float] = field(default_factory=dict)
    inputs: Sequence[str] = ()  # the set-points that fix the plant's state, and may be moved
    modelled: Modelled | None = None

    @property
    def status(self) -> str:
        """`ok` or `hold`."""
        return "hold" if self.cause else "ok"

    @property
    def moves(self) -> bool:
        """Whether any set-point is to change."""
        return not self.cause and self.setpoints != self.present

    def gain(self, goal: Goal) -> float:
        """How much better the objective gets; nothing changes on hold."""
        before, after = self.predicted.get(goal.name, (0.0, 0.0))
        return goal.sense * (before - after) + 0.0


@dataclass(frozen=True, repr=False, eq=False)
class Setpoints(Report):
    """The set-points to apply after the latest reading, and in `table` those of every reading.

    `result["recycle_flow"]` is one set-point. With `status` `hold`, each is the one in force, or
    NaN if that was not read. Numbers are in kg/s, °C and m.

    Attributes
    ----------
    plant : Plant
        The plant that was advised on.
    objective : str
        The quantity that was optimised.
    warnings : list of str
        Those of the latest reading, with measured breaches of limits first, and those of the call.

    Examples
    --------
    With `advice` from the example of `setpoints`:

    >>> advice.objective
    'performance_ratio'
    >>> list(advice.predicted.columns)
    ['present', 'new']
    """

    plant: Plant
    objective: str
    warnings: list[str]
    _advice: list[Advice]
    _latest: int
    _goal: Goal
    _limits: Mapping[str, Range]

    @property
    def _now(self) -> Advice:
        return self._advice[self._latest]

    def __getitem__(self, name: str) -> float:
        if name not in self._now.setpoints:
            raise unknown_name(name, "set-point", self._now.setpoints)
        return self._now.setpoints[name]

    @property
    def status(self) -> str:
        """`ok`, or `hold` where the set-points are to be left alone."""
        return self._now.status

    @property
    def cause(self) -> str:
        """Why to hold: `missing`, `implausible`, `stale`, `unsteady`, `infeasible` or `failed`."""
        return self._now.cause

    @property
    def reason(self) -> str:
        """Why to hold, why the step falls short, or why nothing moves, in words; else empty."""
        return self._now.reason

    @property
    def setpoints(self) -> pd.Series:
        """The set-point of each loop, in kg/s, °C or m."""
        return pd.Series(self._now.setpoints, name="setpoint")

    @property
    def present(self) -> pd.Series:
        """The set-points in force, in kg/s, °C or m."""
        return pd.Series(self._now.present, name="present")

    @property
    def gain(self) -> float:
        """How much better `objective` is than at the set-points in force, in its own unit."""
        return self._now.gain(self._goal)

    @property
    def predicted(self) -> pd.DataFrame:
        """Ratio, water, steam and cost at the `present` and the `new` set-points; none on hold."""
        pairs = self._now.predicted
        return pd.DataFrame(list(pairs.values()), list(pairs), ["present", "new"], dtype=float)

    @property
    def active_limits(self) -> list[ActiveLimit]:
        """The limits that bind, move limits included."""
        return self._now.active_limits

    @property
    def limited_moves(self) -> list[str]:
        """The set-points that would move further but for their move limits."""
        return self._now.limited_moves

    @property
    def moves(self) -> bool:
        """Whether any set-point is to change."""
        return self._now.moves

    @property
    def retreat(self) -> pd.Series:
        """The set-points of the best move if not all can be had: limits first, then the demand."""
        return pd.Series(self._now.retreat, name="retreat", dtype=float)

    @property
    def offsets(self) -> pd.Series:
        """Each measurement less the model's value, in its quantity's unit."""
        return pd.Series(self._now.offsets, name="offset", dtype=float)

    @property
    def margins(self) -> pd.Series:
        """The back-off of each limit: how far it is tightened, in its quantity's unit."""
        return pd.Series(self._now.margins, name="margin", dtype=float)

    @property
    def margin_cost(self) -> float:
        """How much better `objective` could be with no margins, by the shadow prices."""
        return self._now.margin_cost

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each reading, indexed by its row in the source."""
        names = [n for n in PREDICTED if n != "operating_cost" or "costs.steam_price" in self.plant]
        names = list(dict.fromkeys([*names, self.objective]))
        rows = []
        for advice in self._advice:
            row = {} if advice.time is None else {"time": advice.time}
            row |= {"status": advice.status, "cause": advice.cause, **advice.setpoints}
            row["gain"] = advice.gain(self._goal)
            for name in names:
                _, row[f"predicted_{name}"] = advice.predicted.get(name, (math.nan, math.nan))
            limits = [f"{limit._full_name()} {limit.side}" for limit in advice.active_limits]
            row |= {"active_limits": ", ".join(limits), "reason": advice.reason}
            rows.append(row | {"warnings": " ".join(advice.warnings)})
        return pd.DataFrame(rows, pd.Index([advice.row for advice in self._advice], name="row"))

    def to_dict(self) -> dict[str, Any]:
        """Give the document that `--json` prints.

        Returns
        -------
        dict
            The advice for the latest reading, that for all of them in `readings`, and `units`.

        Examples
        --------
        With `advice` from the example of `setpoints`:

        >>> advice.to_dict()["status"]
        'ok'
        """
        readings = [self._record(advice) for advice in self._advice]
        names = (*self._now.setpoints, *PREDICTED, *self._now.offsets, *self._now.margins)
        units = units_of((*names, self.objective), self.plant)
        latest: dict[str, Any] = readings[self._latest] | {"warnings": self.warnings}
        return document(
            **latest,
            plant=self.plant.name,
            objective=self.objective,
            sense=self._goal.word,
            units=units,
            readings=readings,
        )

    def _record(self, advice: Advice) -> dict[str, Any]:
        return {
            "status": advice.status,
            "cause": advice.cause,
            "reason": advice.reason,
            "row": advice.row,
            "time": advice.time,
            "setpoints": advice.setpoints,
            "present": advice.present,
            "gain": advice.gain(self._goal),
            "predicted": {n: {"present": a, "new": b} for n, (a, b) in advice.predicted.items()},
            "active_limits": [asdict(limit) for limit in advice.active_limits],
            "limited_moves": advice.limited_moves,
            "moves": advice.moves,
            "retreat": advice.retreat,
            "offsets": advice.offsets,
            "margins": advice.margins,
            "margin_cost": advice.margin_cost,
            "warnings": advice.warnings,
        }

    def plot(self, path: PathLike | None = None) -> Figure:
        """Draw each set-point beside the one in force, and the gain, for every reading.

        One reading is drawn as a scale for each loop, with its present and new value and its
        limits.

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
        With `advice` from the example of `setpoints`:

        >>> figure = advice.plot()
        """
        if not self._advice[1:]:
            now, title = self._now, textwrap.fill(self._heading().partition("\n")[0], 80)
            return draw_move(self.plant, title, now.present, now.setpoints, self._limits, path)
        present = pd.DataFrame([advice.present for advice in self._advice])
        return draw_advice(self.plant, self.objective, self.table, present, path)

    def _sheets(self) -> dict[str, pd.DataFrame]:
        display = Display.of(self.plant)
        names = [*self._now.setpoints, *(n for n in self.table if n.startswith("predicted_"))]
        kinds = {name: display.kind(name.removeprefix("predicted_")) for name in names}
        kinds |= {"gain": u.difference(display.kind(self.objective)), "time": u.TIME}
        return {"advice": in_display_units(self.table, display, kinds)}

    def _heading(self) -> str:
        now, display = self._now, Display.of(self.plant)
        which = f" (row {now.row}, the latest of {len(self._advice)})" if self._advice[1:] else ""
        if not now.moves:
            verb, why = "HOLD" if now.cause else "Keep", textwrap.fill(now.reason, 100)
            return f"{verb} the set-points of {self.plant.name}{which}\n{why}"
        before, after = now.predicted[self.objective]
        made, making = now.predicted["distillate_flow"]
        is_same_load = self.objective == "distillate_flow" or abs(making / made - 1) < 1e-3
        load = "" if is_same_load else f", while the distillate changes by {making / made - 1:+.1%}"
        share = f" ({(after - before) / abs(before):+.1%})" if abs(before) > 1e-6 else ""
        return (
            f"New set-points for {self.plant.name}{which}: {self.objective} goes from "
            f"{display.show(self.objective, before)} to {display.show(self.objective, after)}"
            f"{share}{load}"
        )

    def _decision(self) -> Iterable[Table]:
        """The set-points and, for a move, what it gains."""
        return list(self._tables())[: 2 if self._now.moves else 1]

    def _tables(self) -> Iterable[Table]:
        now, display = self._now, Display.of(self.plant)

        def change(name: str, old: float, new: float) -> list[str]:
            step = display.convert_change(name, new - old)
            moved = f"{step:+.4g}" if abs(new - old) > 1e-6 * max(abs(old), 1) else ""
            shown = (figure(display.convert(name, value)) for value in (old, new))
            return [name, display.unit(name), *shown, moved]

        setpoints = now.retreat if now.cause and now.retreat else now.setpoints
        rows = [change(name, now.present[name], new) for name, new in setpoints.items()]
        if now.cause and now.retreat:
            header = ("loop", "unit", "present", "retreat (not advised)", "change")
            yield Table([header], rows, words=2)
        elif now.cause:
            yield Table([("loop", "unit", "present")], [row[:3] for row in rows], words=2)
        else:
            for name, row in zip(setpoints, rows, strict=True):
                notes = ["follows"] if row[-1] and name not in now.inputs else []
                notes += ["move limit"] if name in now.limited_moves else []
                row.append(", ".join(notes))
            rows.sort(key=lambda row: row[0] not in now.inputs)  # the loops that were read lead
            yield Table([("loop", "unit", "present", "new", "change", "")], rows, words=2)
            rows = [change(name, *pair) for name, pair in now.predicted.items()]
            yield Table([("predicted", "unit", "present", "new", "change")], rows, words=2)
            yield limits_table(now.active_limits, self.objective, display, now.limited_moves)
            if now.margins and now.margin_cost >= 0:
                cost = display.show(self.objective, now.margin_cost, 2)
                _, new = now.predicted[self.objective]
                share = f" ({100 * now.margin_cost / abs(new):.2f} %)" if abs(new) > 1e-6 else ""
                yield Table([], [], f"The margins cost about {cost} of {self.objective}{share}.")
        if self._advice[1:]:
            yield self._history(display)

    def _history(self, display: Display) -> Table:
        first = max(0, min(self._latest, len(self._advice) - _LISTED))
        shown = self._advice[first : first + _LISTED]
        names = [n for n in self._now.setpoints if n in ("top_brine_temperature", "recycle_flow")]
        rows = [
            [
                str(advice.row),
                f"hold ({advice.cause})" if advice.cause else "ok",
                *(figure(display.convert(name, advice.setpoints[name])) for name in names),
                figure(display.convert_change(self.objective, advice.gain(self._goal))),
            ]
            for advice in shown
        ]
        header = [
            ["row", "status", *names, "gain"],
            ["", "", *map(display.unit, (*names, self.objective))],
        ]
        held = sum(bool(advice.cause) for advice in self._advice)
        part = f"; {len(shown)} are listed" if len(shown) < len(self._advice) else ""
        return Table(header, rows, f"{len(self._advice)} readings, {held} on hold{part}", words=2)
