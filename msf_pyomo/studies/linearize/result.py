"""A plant's linear dynamics."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from msf_pyomo.errors import InputError
from msf_pyomo.files import PathLike
from msf_pyomo.plant.plant import Plant
from msf_pyomo.quantities import units as u
from msf_pyomo.quantities.display import Display, figure
from msf_pyomo.quantities.vocabulary import units_of
from msf_pyomo.reporting.figures import BLUE, GREY, RED, Figure, finish, panels
from msf_pyomo.reporting.report import Report, document
from msf_pyomo.reporting.table import Table, headed
from msf_pyomo.solver.functions import Array

_ZERO = 1e-9  # 1/s: a pole nearer the origin than this is at it
_SLOW_MODES = 8


@dataclass(frozen=True, repr=False, eq=False)
class Linearization(Report):
    """The linear dynamics of a plant about a steady state, from `linearize`.

    Signals are deviations from that state, in the units of a bare number (kg/s, °C, g/kg, m, kPa or
    kW). Time is in seconds.

    Attributes
    ----------
    plant : Plant
        The plant that was linearised.
    loops : list of str
        The PI loops that are closed.
    warnings : list of str
        What to know about the steady state, such as a limit that it breaks.

    Examples
    --------
    With `linear` from the example of `linearize`:

    >>> linear.loops
    ['last_brine_level', 'last_distillate_level']
    >>> linear.system.input_labels
    ['steam_flow', 'recycle_flow']
    """

    plant: Plant
    loops: list[str]
    warnings: list[str]
    _matrices: tuple[Array, ...]
    _states: list[str]
    _inputs: Mapping[str, u.Kind]
    _outputs: list[str]

    @cached_property
    def system(self) -> Any:
        """A python-control StateSpace. That library takes no dots in names: `_` stands for them."""
        import control

        inputs, outputs, states = (
            [name.replace(".", "_") for name in names]
            for names in (self._inputs, self._outputs, self._states)
        )
        return control.ss(*self._matrices, inputs=inputs, outputs=outputs, states=states)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "system"}

    @cached_property
    def poles(self) -> NDArray[np.complex128]:
        """The poles in 1/s, starting with the rightmost."""
        a, *_ = self._matrices
        poles = np.linalg.eigvals(a).astype(complex)
        poles[np.abs(poles) < _ZERO] = 0.0
        return poles[np.lexsort((-poles.imag, -poles.real))]

    @property
    def stable(self) -> bool:
        """Whether every pole lies left of the imaginary axis. One at zero does not."""
        return bool(self.poles[0].real < -_ZERO)

    @cached_property
    def modes(self) -> pd.DataFrame:
        """The slowest modes: `pole`, `time_constant`, `states` and `leading_state`.

        A pole is in 1/s and a time constant in s. `states` gives the share of the participation
        factors that each kind of state has, over all stages. `leading_state` is the one state that
        takes most part.
        """
        rows = []
        for pole in self.poles[self.poles.imag >= 0][:_SLOW_MODES]:
            right, left = self._eigenvectors(pole)
            shares = np.abs(right * left) / np.abs(right * left).sum()
            by_state = pd.Series(shares, self._states)
            kinds = by_state.groupby(by_state.index.str.replace(r"^stages\.\d+\.", "", regex=True))
            largest = kinds.sum().sort_values(ascending=False)[:3]
            states = {kind: float(share) for kind, share in largest.items() if share >= 0.05}
            seconds = -1 / pole.real if pole.real else np.inf
            rows.append((pole, seconds, states, by_state.idxmax()))
        columns = ["pole", "time_constant", "states", "leading_state"]
        return pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1, name="mode"), columns)

    def _eigenvectors(self, pole: complex) -> tuple[Any, Any]:
        """Find a pole's right and left eigenvectors by inverse iteration.

        Inverting the matrix of all right eigenvectors would fail: a train of similar stages makes
        it nearly singular.
        """
        a, *_ = self._matrices
        inverse = np.linalg.inv(a - (pole * (1 + 1e-9) + 1e-14) * np.eye(len(a)))
        right = left = np.cos(np.arange(len(inverse)))
        for _ in range(3):
            right, left = inverse @ right, left @ inverse
            right, left = right / np.abs(right).max(), left / np.abs(left).max()
        return right, left

    @cached_property
    def gains(self) -> pd.DataFrame:
        """The steady gain from each input (a column) to each output; infinite where it drifts."""
        a, b, c, d = self._matrices
        if (self.poles != 0).all():
            gains = d - c @ np.linalg.solve(a, b)
        else:  # only through a pole at zero does the response keep growing as s falls
            identity = np.eye(len(a))
            near, nearer = (d + c @ np.linalg.solve(s * identity - a, b) for s in (1e-8, 1e-9))
            drifts = (np.abs(nearer) > 5 * np.abs(near)) & (np.abs(nearer - near) > 1e-4)
            gains = np.where(drifts, np.copysign(np.inf, nearer), nearer)
        gains[np.abs(gains) < 1e-12] = 0.0
        return pd.DataFrame(gains, self._outputs, list(self._inputs))

    @cached_property
    def relative_gains(self) -> pd.DataFrame:
        """Bristol's relative gain array, for as many inputs as outputs."""
        if fault := self._why_no_relative_gains():
            raise InputError(f"There is no relative gain array: {fault}.")
        return self.gains * np.linalg.inv(self.gains.to_numpy()).T

    def _why_no_relative_gains(self) -> str | None:
        gains = self.gains.to_numpy()
        if gains.shape[0] != gains.shape[1]:
            return "it needs as many inputs as outputs"
        if not np.isfinite(gains).all():
            return "an output drifts without end"
        for axis in (0, 1):
            gains = gains / np.maximum(np.abs(gains).max(axis, keepdims=True), 1e-12)
        return "the gains are singular" if np.linalg.cond(gains) > 1e9 else None

    def plot(self, path: PathLike | None = None) -> Figure:
        """Draw all the poles, and the slowest ones enlarged.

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
        With `linear` from the example of `linearize`:

        >>> figure = linear.plot()
        """
        unit, poles = self._shown(self.poles)
        drawing, (whole, slow) = panels(2, self._heading(), height=3.6)
        _, slowest = self._shown(self.modes["pole"].to_numpy())
        reach = 1.2 * np.abs(slowest).max()
        for panel, visible in ((whole, poles), (slow, poles[np.abs(poles) <= reach])):
            for chosen, label, colour, marker in (
                (visible[visible.real < 0], "stable", BLUE, "x"),
                (visible[visible.real >= 0], "not stable", RED, "o"),
            ):
                if len(chosen):
                    panel.scatter(
                        chosen.real, chosen.imag, label=label, color=colour, marker=marker
                    )
            panel.axvline(0, color=GREY, linewidth=1)
            panel.set(xlabel=f"Real part [{unit}]", ylabel=f"Imaginary part [{unit}]")
        whole.set_title("All poles")
        slow.set_title("The slowest")
        whole.legend(loc="upper left", edgecolor=GREY)
        return finish(drawing, path)

    def to_dict(self) -> dict[str, Any]:
        """Return the document that `--json` prints.

        Returns
        -------
        dict
            `plant`, `loops`, `stable`, `poles`, `modes`, `gains`, `relative_gains` (None if there
            are none), `units` and `warnings`. A pole is its real and imaginary part, in 1/s.

        Examples
        --------
        With `linear` from the example of `linearize`:

        >>> linear.to_dict()["units"]["steam_flow"]
        'kg/s'
        """
        modes = self.modes.assign(pole=[[p.real, p.imag] for p in self.modes["pole"]])
        has_array = not self._why_no_relative_gains()
        return document(
            plant=self.plant.name,
            loops=self.loops,
            stable=self.stable,
            poles=np.column_stack([self.poles.real, self.poles.imag]),
            modes=modes.to_dict("records"),
            gains=self.gains.to_dict("index"),
            relative_gains=self.relative_gains.to_dict("index") if has_array else None,
            units={name: kind.unit for name, kind in self._inputs.items()}
            | units_of(self._outputs, self.plant),
            warnings=self.warnings,
        )

    def _shown(self, poles: Any) -> tuple[str, Any]:
        """Return the display unit of a pole, and the poles converted to it."""
        display = Display.of(self.plant)
        return f"1/{display.unit(u.TIME)}", poles / display.convert(u.TIME, 1.0)

    def _shown_gains(self) -> pd.DataFrame:
        display = Display.of(self.plant)
        sizes = np.array([display.convert_change(kind, 1.0) for kind in self._inputs.values()])
        rows = {
            headed(name, display.unit(name)): display.convert_change(name, gains) / sizes
            for name, gains in zip(self._outputs, self.gains.to_numpy(), strict=True)
        }
        inputs = [headed(name, display.unit(kind)) for name, kind in self._inputs.items()]
        return pd.DataFrame(rows.values(), pd.Index(rows, name="output"), inputs)

    def _sheets(self) -> dict[str, pd.DataFrame]:
        unit, poles = self._shown(self.poles)
        parts = {f"real [{unit}]": poles.real, f"imaginary [{unit}]": poles.imag}
        return {"poles": pd.DataFrame(parts), "steady gains": self._shown_gains().reset_index()}

    def _heading(self) -> str:
        edge = self.poles[0].real
        verdict = "stable" if self.stable else "unstable" if edge > _ZERO else "marginal: it drifts"
        return f"{self.plant.name} is {verdict} (loops closed: {', '.join(self.loops) or 'none'})"

    def _tables(self) -> Iterable[Table]:
        display = Display.of(self.plant)
        rows: list[tuple[str, ...]] = []
        for pole, seconds, states, leading in self.modes.itertuples(index=False):
            unit, shown = self._shown(pole)
            text = figure(shown.real) + (f" ± {shown.imag:.3g}j" if shown.imag else "")
            parts = ", ".join(f"{name} {share:.0%}" for name, share in states.items())
            rows.append((text, display.show(u.TIME, seconds), leading, parts))
        header = (f"pole [{unit}]", "time constant", "leading state", "shares")
        yield Table([header], rows, f"The slowest of {len(self.poles)} poles", words=4)

        gains = self._shown_gains()
        rows = [(name, *map(figure, row)) for name, *row in gains.itertuples()]
        yield Table([("", *gains)], rows, "Steady gains")
        if len(self._outputs) > 1 and not self._why_no_relative_gains():
            array = self.relative_gains.round(6)
            rows = [(name, *map(figure, array.loc[name])) for name in self._outputs]
            yield Table([("", *self._inputs)], rows, "Relative gain array")
