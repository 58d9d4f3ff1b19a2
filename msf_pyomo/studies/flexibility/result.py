"""Where a model stays operable."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from msf_pyomo.errors import InfeasibleError, InputError, SolverError, status_of
from msf_pyomo.files import PathLike
from msf_pyomo.plant.plant import Plant
from msf_pyomo.reporting.figures import Figure
from msf_pyomo.reporting.report import document
from msf_pyomo.reporting.table import Table, in_display_units
from msf_pyomo.studies.flexibility.plots import plot_flexibility
from msf_pyomo.studies.flexibility.survey import Survey

_MEANINGS = {
    "Iv": "half-side of the largest operable square, in half-bands",
    "Ic": "share of the bands' volume in that square",
    "Ir": "share of the bands' volume that is operable",
    "Pc": "probability of being in that square",
    "Pr": "probability of being operable",
}
_CAUSES = 5  # that the report lists


@dataclass(frozen=True, repr=False, eq=False)
class Flexibility(Survey):
    """Where a model stays operable. `flexibility` returns it.

    The largest square is the largest cube of disturbances, centred on the nominal point, that holds
    only operable points. A plant's numbers are in kg/s, °C, g/kg, m, kPa or kW.

    Attributes
    ----------
    indices : Series
        Iv is the half-side of the largest square, in half-bands. Ic and Ir are the shares of the
        bands' volume that are in that square and that are operable. Pc and Pr are the probabilities
        of the same two.
    intervals : dict of str to (low, high)
        The 95 % confidence intervals of Ir and Pr, which are sampled.
    critical_point : dict of str to float, or None
        The disturbances at which the largest square touches the inoperable region. It is None if
        all of the bands are operable.
    limiting : str or None
        The variable that leaves its range at the critical point. It is None if there is no such
        point, or if the steady state itself ends there.
    reason : str
        What happens beyond the critical point.
    disturbances, outputs : dict of str to (nominal, half_band)
        The bands that were used.
    samples : DataFrame
        A row for each sample: the `index` that it serves, its values, `status` and `reason`.
    failed : int
        The number of samples that could not be solved.
    warnings : list of str
        Doubts about the indices, and about the nominal and critical points.

    Examples
    --------
    With `study` from the example of `flexibility`:

    >>> study.limiting, study.failed
    ('cold_valve', 0)
    """

    _prepare: Callable[[Mapping[str, Any], int, Any], Callable[[], "Flexibility"]]
    _cases: pd.DataFrame | None = None

    def what_if(
        self, *cases: Mapping[str, Any], workers: int = 1, executor: Any = None
    ) -> pd.DataFrame:
        """Repeat the study for each case, on the same bands and samples, and tabulate the indices.

        Parameters
        ----------
        *cases : dict
            Each is a dict of changes: plant-file keys such as `recovery.area`, quantities to hold,
            or arguments of a function, with values as in `flexibility`. A change to a disturbance
            moves the middle of its band.
        workers : int, default 1
            The number of processes that solve the samples.
        executor : concurrent.futures.Executor or Dask client, optional
            Solves the samples in place of `workers`.

        Returns
        -------
        DataFrame
            By `case`: the indices, `limiting`, `failed`, `status`, `reason` and `warnings`. The
            first row is this study. A case whose nominal point is not operable has the status
            `infeasible`, and no indices.

        Raises
        ------
        InputError
            If there is no case, or one is empty, has a wrong name or value, or changes the bands.

        Examples
        --------
        With `study` from the example of `flexibility`, a larger valve widens the square:

        >>> before, after = study.what_if({"cold_valve_size": 2})["Iv"]
        >>> after > before
        True
        """
        if not cases or not all(isinstance(case, Mapping) and case for case in cases):
            raise InputError('what_if takes dicts of changes, such as {"recovery.area": 5000}.')
        studies = [self._prepare(case, workers, executor) for case in cases]
        rows = [self._row()]
        for study in studies:
            try:
                rows.append(study()._row())
            except (InfeasibleError, SolverError) as error:
                status = status_of(error)
                rows.append({"failed": 0, "status": status, "reason": str(error), "warnings": ""})
        labels = [", ".join(f"{name}={value}" for name, value in case.items()) for case in cases]
        return pd.DataFrame(rows, pd.Index(["as it is", *labels], name="case"))

    def plot(self, path: PathLike | None = None, *, over: Iterable[str] | None = None) -> Figure:
        """Draw the operable region, the outputs within it, and parallel coordinates.

        The region is a slice through the critical point. It is solved on a grid when drawn.

        Parameters
        ----------
        path : str or Path, optional
            A file to save the figure to, in the format of its suffix.
        over : list of str, optional
            The two disturbances along which to slice. By default, those that matter most.

        Returns
        -------
        matplotlib.figure.Figure

        Raises
        ------
        InputError
            If `over` does not name two disturbances (or the only one), or the figure cannot be
            saved to `path`.

        Examples
        --------
        With `study` from the example of `flexibility`:

        >>> figure = study.plot(over=["hot_temperature", "hot_flow"])
        """
        return plot_flexibility(self, over, path)

    def to_dict(self) -> dict[str, Any]:
        """Return the study as plain data, with the number of samples in place of their table.

        Returns
        -------
        dict
            The document that `--json` prints. Its `units` give the unit of each band.

        Examples
        --------
        With `study` from the example of `flexibility`:

        >>> study.to_dict()["samples"]
        100
        """
        return document(
            plant=self._title,
            indices=self.indices.to_dict(),
            intervals=self.intervals,
            critical_point=self.critical_point,
            limiting=self.limiting,
            reason=self.reason,
            disturbances={
                name: band._asdict() | {"distribution": self._distributions[name]}
                for name, band in self.disturbances.items()
            },
            outputs={name: band._asdict() for name, band in self.outputs.items()},
            samples=len(self.samples) // 2,
            seed=self._seed,
            failed=self.failed,
            units={n: self._wording.kind(n).unit for n in (*self.disturbances, *self.outputs)},
            warnings=self.warnings,
        )

    def _sheets(self) -> dict[str, pd.DataFrame]:
        ends = pd.DataFrame(self.intervals, ["interval from", "interval to"]).T
        indices = self.indices.to_frame("value").join(ends).assign(meaning=_MEANINGS)
        kinds = {n: self._wording.kind(n) for n in self.samples.select_dtypes("number")}
        display, critical = self._wording.display, pd.DataFrame([self.critical_point or {}])
        return {
            **({} if self._cases is None else {"what if": self._cases}),
            "indices": indices.reset_index(names="index"),
            "critical point": in_display_units(critical, display, kinds),
            "samples": in_display_units(self.samples, display, kinds),
        }

    def _with_cases(self, cases: pd.DataFrame) -> "Flexibility":
        """A copy of this study that is saved together with the table of its what-if cases."""
        copy = replace(self, _cases=cases)
        vars(copy)["_call"] = vars(self).get("_call", "")
        return copy

    def _comparison(self) -> Iterable[Table]:
        if self._cases is None:
            return
        rows, notes = [], []
        for number, row in enumerate(self._cases.to_dict("records")):
            figures, cause, note = ["-"] * len(_MEANINGS), row["status"], row["reason"]
            if row["status"] == "ok":
                figures = [f"{row[name]:.3f}" for name in _MEANINGS]
                limit = row["limiting"] if isinstance(row["limiting"], str) else "no steady state"
                cause, note = limit if row["reason"] else "", row["warnings"]
            rows.append((row["case"], *figures, cause))
            if number and note:
                notes.append(f"{row['case']}: {note}")
        yield Table([("what if", *_MEANINGS, "limited by")], rows, words=7)
        yield from (Table([], [], note) for note in notes)

    def _all_tables(self) -> Iterable[Table]:
        return *self._comparison(), *self._tables()

    def _plants(self) -> Mapping[str, Plant]:
        plant = self._wording.display.volumes.values
        return {plant.name: plant} if isinstance(plant, Plant) else {}

    def _verdict(self) -> str:
        share = f"Operable for any disturbances within {self.indices['Iv']:.0%} of their bands"
        beyond = f" Beyond that: {self.reason}" if self.reason else ""
        return f"{self._heading()}\n{share}.{beyond}"

    def _row(self) -> dict[str, Any]:
        return self.indices.to_dict() | {
            "limiting": self.limiting,
            "failed": self.failed,
            "status": "ok",
            "reason": self.reason,
            "warnings": " ".join(self.warnings),
        }

    def _tables(self) -> Iterable[Table]:
        rows = []
        for name, meaning in _MEANINGS.items():
            interval = " to ".join(f"{end:.3f}" for end in self.intervals.get(name, ()))
            value = format(self.indices[name], ".3f" if interval else "#.4g")
            rows.append((name, value, interval, meaning))
        yield Table([("index", "value", "95 % interval", "")], rows, words=4)

        show, critical = self._wording.show, self.critical_point or {}
        rows = []
        for name, band in self.disturbances.items():
            where = show(name, critical[name]) if critical else ""
            rows.append((name, self._wording.band(name, band), self._distributions[name], where))
        title = f"Beyond the critical point: {self.reason}" if critical else "Operable throughout."
        header = ("disturbance", "band", "distribution", "critical point" if critical else "")
        yield Table([header], rows, title, words=4)

        inoperable = self.samples[self.samples["status"] == "infeasible"]
        if len(inoperable):
            yield self._causes(inoperable)

    def _causes(self, inoperable: pd.DataFrame) -> Table:
        # Why there is no steady state is worded for each sample: count those as one cause.
        """The commonest reasons why samples are not operable, with their shares of the samples."""
        causes = inoperable["reason"].where(inoperable.notna().all(axis=1), "no steady state")
        shares = pd.crosstab(causes, inoperable["index"]).reindex(columns=["Ir", "Pr"])
        shares = shares.fillna(0).nlargest(_CAUSES, ["Pr", "Ir"]) / (len(self.samples) / 2)
        lines = [(str(why), *(f"{s:.4f}" for s in row)) for why, row in shares.iterrows()]
        return Table([("worst breach of the inoperable samples", "volume", "probability")], lines)
