"""A change of load, as a call asks for it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from msf_pyomo.errors import InputError, unknown_name
from msf_pyomo.plant.limits import limits_in_force
from msf_pyomo.plant.resolved import Range
from msf_pyomo.plant.schema.field import count
from msf_pyomo.plant.schema.operation import MOVED, RATES
from msf_pyomo.plant.specification import read_call, require_stages, steady_specification
from msf_pyomo.quantities import units as u, vocabulary as q
from msf_pyomo.quantities.shares import percent_in, share_of
from msf_pyomo.quantities.volumes import Volumes
from msf_pyomo.studies.simulate.origin import Origin
from msf_pyomo.studies.simulate.schedule import read_span
from msf_pyomo.wiring.drivers import Wiring

_SHARE = q.Quantity(u.RATIO, "share of the change of load", 1e-3, 0.5)


@dataclass(frozen=True)
class Request:
    """`load` is what the call holds at the end, and `rates` are those given, by name."""

    origin: Origin
    wiring: Wiring
    objective: str
    duration: float
    tolerance: float
    limits: dict[str, Range]
    elements: int
    load: dict[str, float]
    rates: dict[str, float]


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
) -> Request:
    """Check the arguments of `optimize_transition`."""
    if objective not in ("time", "steam"):
        raise unknown_name(objective, "objective", ("time", "steam"))
    if duration is None and objective == "steam":
        raise InputError("The least steam needs a duration: the time by which to arrive.")
    plant = origin.plant
    require_stages(plant, "A change of load")
    if not isinstance(to, Mapping) or not to:
        raise InputError('to must be a dict, such as {"distillate_flow": "750 t/h"}.')
    for name in to:
        if name not in (*q.HEAT, *q.RECYCLE):
            raise unknown_name(name, "load", (*q.HEAT, *q.RECYCLE), "to")
    load = read_call(plant, {name: _from_start(origin, name, to[name]) for name in to})[1]
    steady_specification(plant, load)
    if rates is not None and not isinstance(rates, Mapping):
        raise InputError('rates must be a dict, such as {"top_brine_temperature": "1 K/min"}.')
    fastest = {name: plant[key] for name in RATES if (key := f"rates.{name}") in plant}
    for name, rate in (rates or {}).items():
        if name not in RATES:
            raise unknown_name(name, "rate", RATES, "rates")
        fastest[name] = Volumes(plant).read(RATES[name], rate, f"rates.{name}")
    return Request(
        origin,
        origin.wiring(MOVED, loops),
        objective,
        read_span(3600.0 if duration is None else duration, "duration"),
        _SHARE.read(tolerance, "tolerance"),
        limits_in_force(plant, limits),
        count("", 5, 300).read(elements, "elements"),
        load,
        fastest,
    )


def _from_start(origin: Origin, name: str, value: Any) -> Any:
    """A share is one of the start's value."""
    percent = percent_in(value, q.quantity(name).kind, name)
    return value if percent is None else share_of(origin.snapshot().values[name], percent, name)
