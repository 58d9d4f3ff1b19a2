"""A loop-shaping design."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from control import StateSpace

from msf_pyomo.control.arguments import read_system
from msf_pyomo.control.loops import close, singular_values
from msf_pyomo.control.stored import Stored
from msf_pyomo.errors import InputError
from msf_pyomo.files import PathLike
from msf_pyomo.reporting import figures
from msf_pyomo.reporting.figures import Figure


def suffixed(names: list[str], suffix: str) -> list[str]:
    """`flow_error` from `flow`, and `y_error[0]` from `y[0]`."""
    return [re.sub(r"(\[\d+\])?$", rf"_{suffix}\1", name, count=1) for name in names]


@dataclass(frozen=True, repr=False, eq=False)
class LoopShape:
    """A controller and its robustness, from `loop_shape`.

    Attributes
    ----------
    max_margin : float
        The largest coprime-factor uncertainty that any controller tolerates on the shaped plant.
    margin : float
        The uncertainty that this `controller` tolerates. Below 0.25 the loop is not robust.
    optimal_cost : float
        The least H-infinity cost γ, model matching included.
    error_bound : float
        The most that reduction changed the controller between its weights, at any frequency.
    warnings : list of str
        Any low margin, costly reduction, unstable controller or steady offset.

    Examples
    --------
    With `design` from the example of `loop_shape`:

    >>> round(design.max_margin, 2), design.controller.nstates
    (0.65, 3)
    """

    max_margin: float
    margin: float
    optimal_cost: float
    error_bound: float
    warnings: list[str]
    _controller: Stored
    _plant: Stored
    _shaped: Stored
    _feedback: Stored
    _factors: tuple[Stored, Stored]

    @property
    def controller(self) -> StateSpace:
        """From the errors, or from [set-points, measurements], to the plant's inputs.

        An error is set-point minus measurement. The weights and all signs are included.
        """
        return self._controller.load()

    @property
    def coprime_factors(self) -> tuple[StateSpace, StateSpace]:
        """The normalised left factors N and M of the shaped plant M⁻¹ N."""
        numerator, denominator = self._factors
        return numerator.load(), denominator.load()

    def closed_loop(self, plant: Any = None) -> StateSpace:
        """Close the loop around the design's plant, or around another like it.

        Parameters
        ----------
        plant : control.StateSpace or control.TransferFunction, optional
            A plant with the same inputs and outputs, in the same order.

        Returns
        -------
        control.StateSpace
            From the set-points to the plant's outputs.

        Raises
        ------
        InputError
            If `plant` is not a continuous-time system, or its signals do not match the design's.

        Examples
        --------
        With `design` from the example of `loop_shape`:

        >>> slower = design.closed_loop(0.8 / (15 * s + 1))
        >>> round(float(slower.dcgain()), 3)
        1.0
        """
        nominal = self._plant.load()
        system = nominal if plant is None else read_system(plant, "plant")
        for side in ("input_labels", "output_labels"):
            given, wanted = getattr(system, side), getattr(nominal, side)
            if len(given) != len(wanted) or (given != wanted and set(given) == set(wanted)):
                raise InputError(
                    f"plant has {', '.join(given)} where the design has {', '.join(wanted)}."
                )
        loop = close(system, self.controller)[:, : nominal.noutputs]
        names = nominal.output_labels
        return Stored.of(loop, inputs=suffixed(names, "setpoint"), outputs=names).load()

    def plot(self, path: PathLike | None = None) -> Figure:
        """Draw the singular values of the open and the closed loop, against frequency.

        Parameters
        ----------
        path : str or Path, optional
            A file to save the figure to, in the format that its suffix names.

        Returns
        -------
        matplotlib.figure.Figure

        Raises
        ------
        InputError
            If the file cannot be written.

        Examples
        --------
        With `design` from the example of `loop_shape`:

        >>> figure = design.plot()
        """
        figure, (opened, closed) = figures.panels(2, self._heading(), height=3.6)
        omega = self._frequencies()
        shaped, feedback = self._shaped.load(), self._feedback.load()
        _draw(opened, omega, self._plant.load(), "plant", figures.GREY, ":")
        _draw(opened, omega, shaped, "shaped plant", figures.ORANGE, "--")
        _draw(opened, omega, shaped * feedback, "with controller", figures.BLUE, "-")
        loop, p = close(shaped, feedback), shaped.noutputs
        _draw(closed, omega, loop[:, p:], "from disturbances", figures.BLUE, "-")
        _draw(closed, omega, loop[:, :p], "from noise", figures.RED, "--")
        for panel, title in (opened, "Open loop"), (closed, "Closed loop, to the weighted outputs"):
            panel.set(title=title, ylabel="Singular values [dB]")
            panel.set_xlabel("Frequency [rad per unit of the plant's time]")
            panel.legend(fontsize="small")
        return figures.finish(figure, path)

    def to_dict(self) -> dict[str, Any]:
        """Return the design as plain data for JSON.

        Returns
        -------
        dict
            The attributes, and under `controller` its matrices `A` to `D` and the names of its
            `inputs`, `outputs` and `states`.

        Examples
        --------
        With `design` from the example of `loop_shape`:

        >>> design.to_dict()["controller"]["states"]
        ['core[0]', 'core[1]', 'pre_weight[0]']
        """
        matrices = dict(zip("ABCD", (m.tolist() for m in self._controller.matrices), strict=True))
        return {
            "max_margin": self.max_margin,
            "margin": self.margin,
            "optimal_cost": self.optimal_cost,
            "error_bound": self.error_bound,
            "controller": matrices | {k: list(v) for k, v in self._controller.names.items()},
            "warnings": list(self.warnings),
        }

    def __repr__(self) -> str:
        controller = self.controller
        lines = [
            self._heading(),
            f"inputs   {', '.join(controller.input_labels)}",
            f"outputs  {', '.join(controller.output_labels)}",
        ]
        if self.error_bound:
            lines.append(f"reduced with an error of at most {self.error_bound:.3g}")
        return "\n".join(lines + [f"Warning: {text}" for text in self.warnings])

    def _heading(self) -> str:
        controller = self.controller
        return (
            f"{controller.ninputs // self._plant.load().noutputs}-DOF controller of order "
            f"{controller.nstates}: margin {self.margin:.3f} of a possible {self.max_margin:.3f}"
        )

    def _frequencies(self) -> np.ndarray:
        """Two decades either side of where the shaped plant's gains pass 1."""
        omega = np.logspace(-8, 8, 161) * 1.01  # off the round numbers that an undamped pole has
        above = singular_values(self._shaped.load(), omega) > 1
        crossings = omega[1:][(above[1:] != above[:-1]).any(axis=1)]
        if not crossings.size:
            numerator, _ = self.coprime_factors
            crossings = np.abs(np.linalg.eigvals(numerator.A))
        low, high = (crossings.min(), crossings.max()) if crossings.size else (1.0, 1.0)
        return np.geomspace(low / 100, high * 100, 300)


def _draw(
    panel: Any, omega: np.ndarray, system: StateSpace, label: str, colour: str, style: str
) -> None:
    decibels = 20 * np.ma.log10(singular_values(system, omega))
    panel.semilogx(omega, decibels, color=colour, linestyle=style)[0].set_label(label)
