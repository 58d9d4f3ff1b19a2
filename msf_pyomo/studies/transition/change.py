"""The two ends of a change of load, and what must hold on the way between them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from msf_pyomo.compiled.start import Snapshot, steady_snapshot
from msf_pyomo.errors import InfeasibleError, InputError
from msf_pyomo.plant import resolved
from msf_pyomo.plant.limits import narrowest
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.resolved import Range
from msf_pyomo.plant.sized_at import has_fixed_gates
from msf_pyomo.plant.specification import open_specification
from msf_pyomo.quantities import units as u, vocabulary as q
from msf_pyomo.quantities.display import Display
from msf_pyomo.reporting.findings import broken_limits
from msf_pyomo.studies.optimize.goal import MOST, Goal
from msf_pyomo.studies.optimize.request import read_request as read_optimum
from msf_pyomo.studies.optimize.study import optimum_of
from msf_pyomo.studies.steady.result import SteadyState
from msf_pyomo.studies.transition.request import Request, rated_as

WATER = "distillate_flow"
# No plan can leave or reach a limit exactly, since the plant lags its set-points. So where an end
# rests on one, the way may pass it by less than an instrument shows: a length, or else a share.
_LEVEL_ALLOWANCE, _ALLOWANCE = 0.0048, 0.0019
# Set-points disturb production even where the load hardly changes. These are shares of the load:
# the least half-width of the band of arrival, and the least room beyond either load on the way.
_NARROWEST_BAND, _LEAST_ROOM = 1e-3, 0.01


@dataclass(frozen=True)
class Change:
    """From the steady state `first` to `last`, which `held` specifies.

    `limits` and `rates` hold all the way. After arrival, the distillate stays within `band_width`
    of its new value.
    """

    request: Request
    first: Snapshot
    last: Snapshot
    held: dict[str, float]
    limits: dict[str, Range]
    rates: dict[str, float]
    band_width: float

    @property
    def plant(self) -> Plant:
        """The plant."""
        return self.request.origin.plant

    def ends(self, name: str) -> tuple[float, float]:
        """A quantity at the start and at the target."""
        return self.first.values[name], self.last.values[name]

    def least_time(self, name: str) -> float:
        """The seconds that an input takes at its fastest rate."""
        before, after = self.ends(name)
        rate = self.rates.get(rated_as(name), math.inf)
        return abs(after - before) / max(rate, 1e-300) if abs(after - before) > 1e-9 else 0.0


def find_change(request: Request) -> Change:
    """Find the two steady states, and refuse a change that breaks a limit or is none."""
    plant, first = request.origin.plant, request.origin.snapshot()
    load = _final_setpoints(request, first) if request.by_setpoints else request.load
    held = _target(request, first, load)
    last = steady_snapshot(plant, held)
    limits = dict(request.limits)
    if request.by_setpoints:
        limits = {name: _allowed(plant, name, limits[name], first, last) for name in limits}
    for which, end in (("The start", first), ("The new load, with the start's gates,", last)):
        if any(not q.is_within(end.values[name], *limits[name]) for name in limits):
            broken = " ".join(broken_limits(plant, end.values, request.limits))
            if end is last and request.goal and not has_fixed_gates(plant):
                broken += (
                    " That state had gates of its own: give its distillate_flow as to instead."
                )
            raise InfeasibleError(f"{which} breaks a limit. {broken}")
    before, after = first.values[WATER], last.values[WATER]
    compared = load if request.by_setpoints else [WATER]
    if all(
        math.isclose(first.values[n], last.values[n], rel_tol=1e-4, abs_tol=1e-6) for n in compared
    ):
        how = " at those set-points" if request.by_setpoints else ""
        raise InputError(f"The plant makes {Display.of(plant).show(WATER, after)}{how} already.")
    width = room = request.tolerance * abs(after - before)
    if request.by_setpoints:
        width, room = max(width, _NARROWEST_BAND * after), max(room, _LEAST_ROOM * after)
    limits = narrowest(limits, {WATER: (min(before, after) - room, max(before, after) + room)})
    for name in q.LAST_LEVELS:  # the pumps must keep their suction
        low, high = limits.get(name, (-math.inf, math.inf))
        limits[name] = low if low > 0 else min(first.values[name], last.values[name]) / 2, high
    rates = resolved.fastest_rates(plant, first.values)
    if first.values["recycle_flow"] <= 1e-9 and last.values["recycle_flow"] <= 1e-9:
        rates["recycle_flow"] = 0.0
    return Change(request, first, last, held, limits, rates | request.rates, width)


def _allowed(plant: Plant, name: str, sides: Range, *ends: Snapshot) -> Range:
    """A limit, widened by its allowance on each side that an end rests on."""
    is_level = q.quantity(name, "", plant).kind == u.LENGTH
    widened = []
    for limit, outwards in zip(sides, (-1, 1), strict=True):
        allowance = _LEVEL_ALLOWANCE if is_level else _ALLOWANCE * abs(limit)
        rests = any(abs(end.values[name] - limit) < allowance for end in ends)
        widened.append(limit + outwards * allowance if rests else limit)
    return widened[0], widened[1]


def _final_setpoints(request: Request, first: Snapshot) -> dict[str, float]:
    """The value of each input and set-point at the steady state that the call asks for."""
    plant, load = request.origin.plant, request.load
    if request.goal is not None:
        values = request.goal._values
        for name in q.SEA:
            if not math.isclose(values[name], first.values[name], abs_tol=1e-9):
                there, here = Display.of(plant).apart(name, values[name], first.values[name])
                raise InputError(
                    f"to is a state at a {name} of {there}, and the start is at {here}. No plan "
                    "moves the sea: pass a start in the same sea."
                )
    elif request.names_its_moves:
        values = steady_snapshot(plant, _target(request, first, load)).values
    else:
        values = _best_operation(request, first)._values
    return {
        name: values[name] for name in (*request.wiring.commands, *plant._inputs) if name in values
    }


def _best_operation(request: Request, first: Snapshot) -> SteadyState:
    """The best ratio for a demand, on the start's gates. What is not free stays as at the start."""
    plant = request.origin.plant
    if not has_fixed_gates(plant):
        gates = (first.values[q.stage_name(j, "gate_height")] for j in range(1, plant.stage_count))
        plant = plant.replace({"design.gates": "fixed"}).with_gates(gates)
    kept = [name for name in open_specification(plant, request.load, ()) if "." not in name]
    held = {name: first.values[name] for name in kept} | request.load
    best_ratio = Goal("performance_ratio", MOST)
    return optimum_of(read_optimum(plant, best_ratio, request.asked_limits, (), held))[0]


def _target(request: Request, first: Snapshot, load: Mapping[str, float]) -> dict[str, float]:
    """The specification of the steady state that the plant will come to."""
    plant = request.origin.plant
    kept = (*request.wiring.commands, "last_distillate_level")
    held = {}
    for group in resolved.freedoms(plant):
        name = next((name for name in (*load, *kept) if name in group), group[0])
        held[name] = load.get(name, first.values[name])
    flows = steady_snapshot(plant, held).values
    for name in held.keys() - set(request.wiring.loops):
        # A tray with no loop keeps its outlet, so its level moves with the square of its flow.
        if q.plain_name(name) in ("distillate_level", "last_distillate_level"):
            flow = name.replace("level", "flow").removeprefix("last_")
            held[name] *= (flows[flow] / first.values[flow]) ** 2
    return held
