"""Three loop-shaping designs and a PID, put through the same tests."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from control import StateSpace

from msf_pyomo.control.design import LoopShape
from msf_pyomo.control.loops import close
from msf_pyomo.control.phuc import measures, model, pid, plots
from msf_pyomo.control.realisation import is_stable
from msf_pyomo.control.stored import Stored
from msf_pyomo.errors import unknown_name
from msf_pyomo.files import PathLike
from msf_pyomo.reporting.figures import Figure, finish

_TITLE = "Loop shaping on the 18-stage transfer matrix of Phuc et al."
_LEGEND = (
    "Settling (to 2 %, in min), overshoot (%) and the upset by a change of flow set-point (K)\n"
    "are the worst on the three test plants.\n"
    "On the nominal plant, 84 % of a disturbance is rejected below disturbance_below,\n"
    "and 80 % of noise above noise_above (rad/min)."
)
_Row = dict[str, Any]


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """How the four controllers of `study` perform. Each table but `pid` is indexed by controller.

    Attributes
    ----------
    summary : pandas.DataFrame
        A row for each controller: its order, its margins, and its worst figures in the tests.
    steps : pandas.DataFrame
        `settling_time` (to 2 %, in min) and `overshoot` (%), by test plant and output.
    cases : pandas.DataFrame
        The outputs (°C and t/h) after 10 min at each of the six set-points, and the
        `temperature_upset` (K) while only the flow's set-point moves.
    rejection : pandas.DataFrame
        The least share (%) of an output `disturbance` and of `noise` that is rejected between `low`
        and `high` rad/min. A negative share is amplified.
    corners : pandas.DataFrame
        The parameters, `stable`, `settling_time` and `overshoot` at each of the 1024 corners.
    pid : pandas.DataFrame
        `kp`, `ki`, `kd` and `filter_time` of each PID loop, with time in minutes.

    Examples
    --------
    With `comparison` from the example of `study`:

    >>> list(comparison.controllers)
    ['printed', 'amended', 'low_order', 'pid']
    """

    summary: pd.DataFrame
    steps: pd.DataFrame
    cases: pd.DataFrame
    rejection: pd.DataFrame
    corners: pd.DataFrame
    pid: pd.DataFrame
    _controllers: dict[str, Stored]

    @property
    def controllers(self) -> dict[str, StateSpace]:
        """Each controller, from [set-points, measurements] to the two valves."""
        return {name: stored.load() for name, stored in self._controllers.items()}

    @property
    def warnings(self) -> list[str]:
        """Which controllers fail to stabilise some corner."""
        unstable = (~self.corners["stable"]).groupby("controller").sum()
        return [f"{name} is unstable at {n} corners." for name, n in unstable.items() if n]

    def to_dict(self) -> dict[str, Any]:
        """Return the comparison as plain data for JSON.

        Returns
        -------
        dict
            Each table as a list of rows, and the `warnings`. What is not finite becomes None.

        Examples
        --------
        With `comparison` from the example of `study`:

        >>> comparison.to_dict()["summary"][0]["controller"]
        'printed'
        """
        tables = {name: t for name, t in vars(self).items() if isinstance(t, pd.DataFrame)}
        return {
            name: json.loads(table.reset_index().to_json(orient="records", double_precision=15))
            for name, table in tables.items()
        } | {"warnings": self.warnings}

    def plot(self, path: PathLike | None = None, *, view: str = "steps") -> Figure:
        """Draw one of the tests, with a line for each controller.

        Parameters
        ----------
        path : str or Path, optional
            A file to save the figure to, in the format that its suffix names.
        view : {"steps", "cases", "rejection", "corners"}, optional
            The test to draw.

        Returns
        -------
        matplotlib.figure.Figure

        Raises
        ------
        InputError
            If the view is unknown, or the file cannot be written.

        Examples
        --------
        With `comparison` from the example of `study`:

        >>> figure = comparison.plot(view="corners")
        """
        views = {
            "steps": lambda: plots.steps(self.controllers),
            "cases": lambda: plots.cases(self.controllers),
            "rejection": lambda: plots.rejection(self.controllers),
            "corners": lambda: plots.corners(self.corners),
        }
        if not isinstance(view, str) or view not in views:
            raise unknown_name(view, "view", views)
        return finish(views[view](), path)

    def __repr__(self) -> str:
        table = self.summary.T.to_string(float_format="{:.4g}".format, na_rep="")
        return f"{_TITLE}\n\n{table}\n\n{_LEGEND}"

    def _repr_html_(self) -> str:
        table = self.summary.T.to_html(float_format="{:.4g}".format, na_rep="")
        return f"<p><b>{_TITLE}</b></p>{table}<p>{_LEGEND}</p>"


def study() -> Comparison:
    """Design the `printed`, `amended`, `low_order` and `pid` controllers, and test them alike.

    The tests are set-point steps and the paper's six cases on its three test plants, the rejection
    of disturbances and noise, and steps at the 1024 corners of the parameters' ±60 % ranges.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> from msf_pyomo.control import phuc
    >>> comparison = phuc.study()
    >>> int(comparison.summary.loc["low_order", "stable_corners"])
    1024
    """
    designs = {name: model.design(name) for name in model.DESIGNS}
    controllers = {name: design.controller for name, design in designs.items()}
    benchmark = controllers["low_order"]
    settings = pid.tune(model.plant(), benchmark)
    names = {"inputs": benchmark.input_labels, "outputs": benchmark.output_labels}
    controllers["pid"] = Stored.of(pid.controller(settings, model.REFERENCE), **names).load()

    def table(rows: Callable[[StateSpace], Iterator[_Row]], *index: str) -> pd.DataFrame:
        every = [{"controller": n} | row for n, k in controllers.items() for row in rows(k)]
        return pd.DataFrame(every).set_index(["controller", *index])

    box = [(values, model.plant(**values)) for values in model.corners()]
    steps = table(_steps, "plant", "output").sort_index()
    corners = table(lambda controller: _corners(controller, box), "corner").sort_index()
    cases = table(_cases, "plant", "case").sort_index()
    summary = [
        _summary(controller, designs.get(name), steps.loc[name], cases.loc[name], corners.loc[name])
        for name, controller in controllers.items()
    ]
    return Comparison(
        summary=pd.DataFrame(summary, pd.Index(controllers, name="controller")),
        steps=steps,
        cases=cases,
        rejection=table(_rejection, "low", "high").sort_index(),
        corners=corners,
        pid=pd.DataFrame(settings, pd.Index(model.OUTPUTS, name="output"), pid.SETTINGS),
        _controllers={name: Stored.of(system) for name, system in controllers.items()},
    )


def _summary(
    controller: StateSpace,
    design: LoopShape | None,
    steps: pd.DataFrame,
    cases: pd.DataFrame,
    corners: pd.DataFrame,
) -> _Row:
    disturbance, noise = measures.transmission(model.plant(), controller)
    return {
        "order": controller.nstates,
        "max_margin": design.max_margin if design else np.nan,
        "margin": design.margin if design else np.nan,
        "settling_time": steps["settling_time"].max(),
        "overshoot": steps["overshoot"].max(),
        "temperature_upset": cases["temperature_upset"].max(),
        "stable_corners": int(corners["stable"].sum()),
        "disturbance_below": measures.OMEGA[disturbance > 0.16].min(),
        "noise_above": measures.OMEGA[noise > 0.2].max(),
    }


def _steps(controller: StateSpace) -> Iterator[_Row]:
    plants = model.three_plants()
    settling, overshoot = measures.step_figures([close(g, controller) for g in plants.values()])
    for i, label in enumerate(plants):
        for j, output in enumerate(model.OUTPUTS):
            figures = {"settling_time": settling[i, j], "overshoot": overshoot[i, j]}
            yield {"plant": label, "output": output} | figures


def _cases(controller: StateSpace) -> Iterator[_Row]:
    """Each case's last outputs, and how far the temperature strays while it should not move."""
    for label, plant in model.three_plants().items():
        _, _, history = measures.six_cases(plant, controller)
        outputs = history.reshape(len(model.CASES), -1, 2)
        for i, (held, _) in enumerate(model.CASES):
            is_held = held == model.CASES[max(i - 1, 0), 0]
            upset = np.abs(outputs[i, :, 0] - held).max() if is_held else np.nan
            reached = dict(zip(model.OUTPUTS, outputs[i, -1], strict=True))
            yield {"plant": label, "case": i + 1} | reached | {"temperature_upset": upset}


def _rejection(controller: StateSpace) -> Iterator[_Row]:
    shares = measures.transmission(model.plant(), controller)
    for low, high in measures.BANDS:
        inside = np.isclose(measures.OMEGA.clip(low, high), measures.OMEGA)
        disturbance, noise = (100 * (1 - share[inside].max()) for share in shares)
        yield {"low": low, "high": high, "disturbance": disturbance, "noise": noise}


def _corners(controller: StateSpace, box: list[tuple[_Row, StateSpace]]) -> Iterator[_Row]:
    loops = [close(plant, controller) for _, plant in box]
    stable = np.array([is_stable(loop.A) for loop in loops])
    settling, overshoot = worst = np.full((2, len(box)), np.nan)
    worst[:, stable] = np.max(measures.step_figures([loops[i] for i in stable.nonzero()[0]]), 2)
    for i, (values, _) in enumerate(box):
        figures = {"stable": stable[i], "settling_time": settling[i], "overshoot": overshoot[i]}
        yield {"corner": i} | values | figures
