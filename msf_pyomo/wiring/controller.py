"""A user's linear controller, and how it is wired to a plant."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from msf_pyomo.errors import InputError


@dataclass(frozen=True, eq=False)
class Controller:
    """A linear controller of your own, which holds `measured` by moving `driven`.

    Pass it to a study in `controllers`. All its signals are deviations from the starting state, in
    the units of a bare number: kg/s, °C, g/kg, m, kPa or kW. A change to a measured quantity moves
    its set-point. The controller does not wind up at a limit.

    Parameters
    ----------
    system : control.StateSpace or control.TransferFunction
        A continuous python-control system, in seconds. Its inputs are the errors (set-point less
        measurement) or, if it has twice as many, the set-points and then the measurements.
        Signals go by position, not by name.
    measured : str or list of str
        The quantities that it holds, in the order of its inputs.
    driven : str or list of str
        The flows or valves that it moves, in the order of its outputs.
    limits : dict, optional
        Maps a driven name to `(low, high)`. By default a flow stays above zero, and a valve
        between 0 and 1.

    Raises
    ------
    InputError
        If the system is sampled, is not finite or has no state-space form; if the names are
        repeated or do not match its size; or if a limit is on something that it does not drive.

    Examples
    --------
    A PI law, with a gain of 2 kg/s for each kelvin and an integral time of 40 s:

    >>> import control
    >>> law = control.tf([80, 2], [40, 0])
    >>> controller = msf.Controller(
    ...     law, "top_brine_temperature", "steam_flow", limits={"steam_flow": (0, "300 t/h")}
    ... )
    >>> controller.driven
    ('steam_flow',)
    """

    system: Any
    measured: Sequence[str]
    driven: Sequence[str]
    limits: Mapping[str, tuple[Any, Any]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for role in ("measured", "driven"):
            names = getattr(self, role)
            names = (names,) if isinstance(names, str) else tuple(names)
            if not names or len(set(names)) < len(names):
                raise InputError(f"Controller: {role} must list one or more different names.")
            object.__setattr__(self, role, names)
        *_, feedthrough = self._matrices()
        outputs, inputs = feedthrough.shape
        measured, driven = len(self.measured), len(self.driven)
        if outputs != driven or inputs not in (measured, 2 * measured):
            raise InputError(
                f"Controller: the system has {inputs} inputs and {outputs} outputs, but "
                f"{measured} measured and {driven} driven quantities need "
                f"{measured} or {2 * measured} inputs and {driven} outputs."
            )
        for name in self.limits:
            if name not in self.driven:
                raise InputError(f"Controller: it has limits on {name}, which it does not drive.")

    def _matrices(self) -> list[Any]:
        system = self.system
        if hasattr(system, "to_ss") and not hasattr(system, "A"):
            try:
                system = system.to_ss()
            except (ValueError, NotImplementedError) as error:
                raise InputError(f"Controller: give it in state-space form ({error}).") from None
        if not all(hasattr(system, name) for name in "ABCD"):
            raise InputError("Controller: the system must be a python-control StateSpace.")
        if getattr(system, "dt", 0):
            raise InputError("Controller: the system must be continuous, not sampled.")
        matrices = [np.array(getattr(system, name), dtype=float) for name in "ABCD"]
        if not all(np.isfinite(matrix).all() for matrix in matrices):
            raise InputError("Controller: its matrices hold a NaN or an infinity.")
        return matrices

    def _as_data(self) -> "Controller":
        """A copy that holds only matrices, since python-control's systems do not pickle."""
        matrices = dict(zip("ABCD", self._matrices(), strict=True))
        return replace(self, system=SimpleNamespace(**matrices), limits=dict(self.limits))

    def _identity(self) -> tuple[Any, ...]:
        """Equal for two controllers with the same equations."""
        return self.measured, self.driven, *(matrix.tobytes() for matrix in self._matrices())
