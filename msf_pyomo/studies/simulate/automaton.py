"""The discrete side of a transient: its inputs, the heater's modes, and what ends a run."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import casadi as ca
import numpy as np

from msf_pyomo.compiled.dynamic_model import DynamicModel
from msf_pyomo.plant import resolved
from msf_pyomo.plant.plant import Plant
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.solver.functions import Array, Functions
from msf_pyomo.solver.march import Halt
from msf_pyomo.studies.simulate.events import Event
from msf_pyomo.studies.simulate.schedule import Signal

_EMPTY = 0.01  # m: the last pool, which pumps draw on, is empty below this. The others never are.
_DRAINING = 60.0  # s: a last pool that shallow is not emptying, if it would last this long
_BOILING = 200.0  # °C
_CHATTER = 40  # this many switches within a second is chatter, which the guards should rule out


def _stop_conditions(plant: Plant) -> Iterator[tuple[str, float, float, str]]:
    """What ends a run: a quantity, +1 or -1, the value that it must not pass, and the reason."""
    yield "top_brine_temperature", -1, _BOILING, f"the brine in the heater passes {_BOILING:g} °C"
    if q.has_detailed_heater(plant):
        heater = resolved.heater(plant)
        brim = 1.02 * heater["shell_volume"] / heater["sump_area"]
        vacuum = "the heater's vapour is used up, and the model leaves out the sump's boiling"
        yield "steam_temperature", 1, -5.0, vacuum
        yield "condensate_level", -1, brim, "the heater's shell is full of water"
    if not plant.stage_count:
        return
    emptied = "the last stage empties, because more is drawn from it than reaches it"
    yield "last_brine_level", 1, _EMPTY, emptied
    for name in ("seawater_flow", "makeup_flow", "reject_flow", "recycle_flow"):
        yield name, 1, -1e-6, f"{name} would have to be negative"


def _slow_drain_allowance(plant: Plant, model: DynamicModel) -> ca.SX:
    """Give the depth by which the last pool may fall below `_EMPTY` if it drains slowly.

    That is how far `_EMPTY` is above the depth that the pool loses in `_DRAINING` seconds.
    """
    drawn = model.dae.outputs.rows[model.row[q.stage_name(plant.stage_count, "brine_flow")]]
    return _EMPTY - _DRAINING * drawn / (1e3 * resolved.stages(plant)[-1]["pool_area"])


class Supervisor:
    """Gives the time-stepper its inputs and guards, and logs the heater's modes in `mode_events`.

    A guard is a value that crosses zero when the run must end, or a mode must switch. `p` is the
    model's vector of parameters and inputs.
    """

    def __init__(
        self, plant: Plant, model: DynamicModel, p: Array, signals: Mapping[str, Signal]
    ) -> None:
        self._modes, self._p = list(model.modes.items()), p.copy()
        self._signals = {model.place[name]: signal for name, signal in signals.items()}
        self._switches = [model.place[mode] for mode in model.modes]
        names, signs, edges, self._reasons = zip(*_stop_conditions(plant), strict=True)
        self._signs, self._edges = np.array(signs), np.array(edges)
        guards = [f"{mode}:{way}" for way in ("enter", "leave") for mode in model.modes]
        guarded = model.dae.outputs.rows[[model.row[name] for name in (*names, *guards)]]
        if plant.stage_count:
            guarded[names.index("last_brine_level")] += ca.fmax(
                _slow_drain_allowance(plant, model), 0
            )
        self._guarded = Functions(model.dae.x, model.dae.p, guarded)
        self.mode_events = [
            Event(0.0, None, "mode", mode, None, cause)
            for (mode, cause), switch in zip(self._modes, self._switches, strict=True)
            if p[switch]
        ]
        self._times: list[float] = []

    def inputs(self, times: Array) -> Array:
        """Give the vector p at each time, in the present modes."""
        p = np.tile(self._p, (len(times), 1))
        for place, signal in self._signals.items():
            p[:, place] = signal(times)
        return p

    def in_present_modes(self, p: Array) -> Array:
        """A copy of p, with any switch since it was made."""
        present = p.copy()
        present[self._switches] = self._p[self._switches]
        return present

    def guards(self, x: Array, p: Array) -> Array:
        """The distance from each thing that ends a run, then from each mode's next switch."""
        values, stops = self._guarded.values(x, p), len(self._signs)
        enter, leave = values[stops:].reshape(2, -1)
        switching = np.where(p[self._switches] > 0, leave, enter)
        return np.append(self._signs * (values[:stops] - self._edges), -switching)

    def switch(self, time: float, guard: int) -> None:
        """End the run, or turn a mode on or off."""
        if guard < len(self._reasons):
            raise Halt(self._reasons[guard])
        index = guard - len(self._reasons)
        (mode, cause), switch = self._modes[index], self._switches[index]
        self._times.append(time)
        if len(self._times) > _CHATTER and time - self._times[-_CHATTER] < 1:
            raise Halt(f"the heater's mode {mode} switches without end", is_numerical=True)
        self._p[switch] = 1 - self._p[switch]
        if self._p[switch]:
            self.mode_events.append(Event(time, None, "mode", mode, None, cause))
        else:
            last = max(i for i, event in enumerate(self.mode_events) if event.name == mode)
            self.mode_events[last] = replace(self.mode_events[last], end=time)
