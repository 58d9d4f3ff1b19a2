"""The study's figures, with one colour and line for each controller throughout."""

from typing import Any

import control
import numpy as np
import pandas as pd
from control import StateSpace

from msf_pyomo.control.loops import close
from msf_pyomo.control.phuc import measures, model
from msf_pyomo.reporting.figures import BLUE, GREEN, GREY, ORANGE, RED, Figure, panels

_LINES = {
    "printed": {"color": RED, "linestyle": ":"},
    "amended": {"color": ORANGE, "linestyle": "-."},
    "low_order": {"color": BLUE, "linestyle": "-"},
    "pid": {"color": GREEN, "linestyle": "--"},
}
_GUIDE = {"color": GREY, "linewidth": 0.8}
_OUTPUTS = (("top brine temperature", "°C"), ("recycle flow", "t/h"))


def steps(controllers: dict[str, StateSpace]) -> Figure:
    """Each output's response to its own set-point, on the three test plants."""
    figure, axes = panels(6, "Response to a set-point step", 3, sharex=True, sharey=True)
    times = np.linspace(0, 3, 301)
    for column, (label, plant) in enumerate(model.three_plants().items()):
        for name, controller in controllers.items():
            outputs = control.step_response(close(plant, controller)[:, :2], times).outputs
            for i in range(2):
                axes[3 * i + column].plot(times, outputs[i, i], label=name, **_LINES[name])
        axes[column].set_title(f"{label} plant")
        axes[3 + column].set_xlabel("time (min)")
    for panel in axes:
        panel.axhspan(0.98, 1.02, color=GREY, alpha=0.2, linewidth=0)
    for panel, (output, _) in zip(axes[::3], _OUTPUTS, strict=True):
        panel.set_ylabel(f"{output}\n(share of the step)")
    return _with_legend(figure, axes[0])


def cases(controllers: dict[str, StateSpace]) -> Figure:
    """The nominal plant through Table 2."""
    figure, axes = panels(2, "The six set-point cases, on the nominal plant", 1, sharex=True)
    for name, controller in controllers.items():
        times, setpoints, outputs = measures.six_cases(model.plant(), controller)
        for panel, values in zip(axes, outputs.T, strict=True):
            panel.plot(times, values, label=name, **_LINES[name])
    for panel, values, (output, unit) in zip(axes, setpoints.T, _OUTPUTS, strict=True):
        panel.plot(times, values, label="set-point", zorder=1, **_GUIDE)
        panel.set_ylabel(f"{output} ({unit})")
    axes[1].set_xlabel("time (min)")
    return _with_legend(figure, axes[0])


def rejection(controllers: dict[str, StateSpace]) -> Figure:
    """The largest singular values of S and T, beside the paper's claims."""
    figure, axes = panels(2, "What reaches the outputs of the nominal plant", height=3.8)
    for name, controller in controllers.items():
        shares = measures.transmission(model.plant(), controller)
        for panel, share in zip(axes, shares, strict=True):
            panel.loglog(measures.OMEGA, 100 * share, label=name, **_LINES[name])
    for panel, title, claim in zip(axes, ("Disturbance", "Sensor noise"), (16, 20), strict=True):
        panel.axhline(claim, label="Phuc et al.'s claim", **_GUIDE)
        panel.set(title=title, xlabel="frequency (rad/min)", ylim=(0.1, 300))
        panel.set_ylabel("largest singular value (%)")
    return _with_legend(figure, axes[0])


def corners(table: pd.DataFrame) -> Figure:
    """How many corners do at least so well. An unstable one never counts."""
    figure, axes = panels(2, "The 1024 corners of the ±60 % box", height=3.8, sharey=True)
    for name, line in _LINES.items():
        for panel, column in zip(axes, ("settling_time", "overshoot"), strict=True):
            values = np.sort(table.loc[name, column].dropna())
            panel.step(values, 1 + np.arange(len(values)), where="post", label=name, **line)
    for panel, goal in zip(axes, (1.5, 10), strict=True):
        panel.axvline(goal, label="Phuc et al.'s criterion", **_GUIDE)
    axes[0].set(xscale="log", xlabel="settling time to 2 % (min)", ylabel="corners within it")
    axes[1].set_xlabel("overshoot (%)")
    return _with_legend(figure, axes[0])


def _with_legend(figure: Figure, panel: Any) -> Figure:
    figure.legend(*panel.get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure
