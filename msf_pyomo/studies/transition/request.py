"""A change of load, as a call asks for it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from msf_pyomo.errors import InputError, unknown_name
from msf_pyomo.plant.limits import limits_in_force
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.resolved import Range
from msf_pyomo.plant.schema.field import count
from msf_pyomo.plant.schema.operation import MOVED, RATES
from msf_pyomo.plant.specification import as_names, read_call, require_stages, steady_specification
from msf_pyomo.quantities import units as u, vocabulary as q
from msf_pyomo.quantities.shares import percent_in, share_of
from msf_pyomo.quantities.volumes import Volumes
from msf_pyomo.studies.simulate.origin import Origin
from msf_pyomo.studies.simulate.schedule import read_span
from msf_pyomo.studies.steady.result import SteadyState
from msf_pyomo.wiring.drivers import Wiring

TOP = "top_brine_temperature"
_OTHER_SETPOINTS = (*q.INTAKE, *q.FEED, *q.TEMPERING, *q.LAST_LEVELS)
DEMANDS = ("distillate_flow", "steam_flow")  # a plan by set-points finds the best operation for one
# The latest arrival by default, in s. An end on a limit may wait for the salinity to settle.
_WAYS = {"flows": 3600.0, "setpoints": 4 * 3600.0}
_SHARE = q.Quantity(u.RATIO, "share of the change of load", 1e-3, 0.5)


@dataclass(frozen=True)
class Request:
    """`goal` is the steady state to go to, or else `load` is what the call holds at the end.

    `rates` are those given, by name. `limits` are all in force, and `asked_limits` the call's.
    """

    origin: Origin
    wiring: Wiring
    objective: str
    duration: float
    tolerance: float
    limits: dict[str, Range]
    elements: int
    load: dict[str, float]
    rates: dict[str, float]
    by_setpoints: bool
    goal: SteadyState | None
    asked_limits: Any

    @property
    def names_its_moves(self) -> bool:
        """Whether `to` only names set-points to move, so that the others must stay."""
        return self.goal is None and self.load.keys().isdisjoint(DEMANDS)


def read_request(
    origin: Origin,
    to: Any,
    objective: str,
    duration: Any,
    tolerance: Any,
    limits: Any,
    rates: Any,
    loops: Any,
    elements: Any,
    by: str,
) -> Request:
    """Check the arguments of `optimize_transition`."""
    if objective not in ("time", "steam"):
        raise unknown_name(objective, "objective", ("time", "steam"))
    if duration is None and objective == "steam":
        raise InputError("The least steam needs a duration: the time by which to arrive.")
    plant = origin.plant
    require_stages(plant, "A change of load")
    if by not in _WAYS:
        raise unknown_name(by, "way to plan", _WAYS, "by")
    by_setpoints = by == "setpoints"
    goal = _read_goal(origin, to, by_setpoints) if isinstance(to, SteadyState) else None
    load = {} if goal else _read_load(origin, to, by_setpoints)
    return Request(
        origin,
        _closed_loops(origin, loops) if by_setpoints else origin.wiring(MOVED, loops),
        objective,
        read_span(_WAYS[by] if duration is None else duration, "duration"),
        _SHARE.read(tolerance, "tolerance"),
        limits_in_force(plant, limits),
        count("", 5, 300).read(elements, "elements"),
        load,
        _read_rates(plant, rates, by_setpoints),
        by_setpoints,
        goal,
        limits,
    )


def _read_goal(origin: Origin, to: SteadyState, by_setpoints: bool) -> SteadyState:
    if not by_setpoints:
        raise InputError(
            'A plan of flows takes a dict as to. For a steady state, pass by="setpoints".'
        )
    if to.plant != origin.plant:
        raise InputError("to is a steady state of another plant. Pass to.plant as the plant.")
    return to


def _read_load(origin: Origin, to: Any, by_setpoints: bool) -> dict[str, float]:
    if not isinstance(to, Mapping) or not to:
        raise InputError('to must be a dict, such as {"distillate_flow": "750 t/h"}.')
    names = [*q.HEAT, *q.RECYCLE]
    if by_setpoints:
        names += [*_OTHER_SETPOINTS, *origin.plant._inputs]
    for name in to:
        if name not in names:
            raise unknown_name(name, "load", names, "to")
    load = read_call(origin.plant, {name: _from_start(origin, name, to[name]) for name in to})[1]
    if not (by_setpoints and load.keys() & DEMANDS):  # an optimum may hold two of one group
        steady_specification(origin.plant, load)
    return load


def _closed_loops(origin: Origin, loops: Any) -> Wiring:
    names = None if loops is None else as_names(loops, "loops")
    if names is not None and (TOP not in names or "distillate_flow" in names):
        raise InputError(
            f"A plan by set-points moves that of the {TOP} loop, and the recycle itself. So loops "
            f"must have {TOP}, and not distillate_flow."
        )
    return origin.wiring([TOP], names)


def _read_rates(plant: Plant, rates: Any, by_setpoints: bool) -> dict[str, float]:
    """The plant file's, and the call's over those. By set-points, a call may slow any set-point."""
    if rates is not None and not isinstance(rates, Mapping):
        raise InputError('rates must be a dict, such as {"top_brine_temperature": "1 K/min"}.')
    fastest = {name: plant[key] for name in RATES if (key := f"rates.{name}") in plant}
    names = [*RATES, *q.RECYCLE[1:], *_OTHER_SETPOINTS] if by_setpoints else list(RATES)
    for name, rate in (rates or {}).items():
        if name not in names:
            raise unknown_name(name, "rate", names, "rates")
        each_second = q.size(u.quotient(q.SUMMARY[name].kind, u.TIME), "fastest change")
        fastest[rated_as(name)] = Volumes(plant).read(each_second, rate, f"rates.{name}")
    return fastest


def rated_as(name: str) -> str:
    """The name under which an input has its fastest rate."""
    return "recycle_flow" if name in q.RECYCLE else name


def _from_start(origin: Origin, name: str, value: Any) -> Any:
    """A share is one of the start's value."""
    percent = percent_in(value, q.quantity(name, "", origin.plant).kind, name)
    return value if percent is None else share_of(origin.snapshot().values[name], percent, name)
