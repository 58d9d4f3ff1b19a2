"""Where a study of a plant's dynamics starts."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from msf_pyomo.compiled.start import Snapshot, steady_snapshot
from msf_pyomo.errors import InputError
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.resolved import operating_point
from msf_pyomo.plant.specification import read_call, steady_specification
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.studies.common.present import resolve_shares
from msf_pyomo.studies.simulate.result import Run
from msf_pyomo.studies.steady.result import SteadyState
from msf_pyomo.wiring.drivers import Wiring, choose_wiring


@dataclass(frozen=True)
class Origin:
    """Where a study of `plant` starts: the end of a run, or a steady state still to be solved."""

    plant: Plant
    held: Mapping[str, float]
    _source: Plant | Snapshot

    def wiring(
        self, changed: Collection[str], loops: Iterable[str] | None, controllers: Any = ()
    ) -> Wiring:
        """Choose what drives each input. A run's loops and controllers go on, unless given anew."""
        if loops is None and not controllers and isinstance(self._source, Snapshot):
            loops, controllers = self._source.loops, self._source.controllers
        return choose_wiring(self.plant, self.held, changed, loops, controllers)

    def snapshot(self) -> Snapshot:
        """The starting state."""
        if isinstance(self._source, Snapshot):
            return self._source
        return steady_snapshot(self._source, self.held)


def read_origin(plant: Plant, start: Any, held: Mapping[str, Any]) -> Origin:
    """Check `start` and the quantities passed by name."""
    plant, asked = read_call(plant, resolve_shares(plant, held)[0])
    if start is None:
        return Origin(plant, steady_specification(plant, asked), plant)
    if asked:
        raise InputError(f"start and {next(iter(asked))} both say where to begin: pass only one.")
    if not isinstance(start, Run | SteadyState):
        raise InputError(f"start must be a steady state or a run, not {type(start).__name__}.")
    before = operating_point(start.plant)
    for name, value in operating_point(plant).items():
        if before.get(name) != value and not q.is_gate_height(name):
            raise InputError(
                f"start is a state of {start.plant.name} at another {name}, and a run takes its "
                "inputs from its start. Pass start.plant as the plant, and move inputs with a Step."
            )
    if isinstance(start, Run):
        return Origin(plant, start._final.commands, start._final)
    return Origin(plant, start._held, start.plant)


def read_steady_origin(plant: Plant, start: Any, held: Mapping[str, Any]) -> Origin:
    """`read_origin`, for a study that must start at rest."""
    if start is not None and not isinstance(start, SteadyState):
        raise InputError(f"start must be a steady state, not {type(start).__name__}.")
    origin = read_origin(plant, start, held)
    if start is not None and start.plant != origin.plant:
        raise InputError("start is a steady state of another plant. Pass start.plant as the plant.")
    return origin
