"""A station, as a call describes it."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from msf_pyomo.errors import InputError
from msf_pyomo.plant.limits import limits_in_force
from msf_pyomo.plant.plant import Plant, checked
from msf_pyomo.plant.sized_at import has_fixed_gates
from msf_pyomo.plant.specification import read_call
from msf_pyomo.quantities import units as u, vocabulary as q
from msf_pyomo.studies.common.built import as_built
from msf_pyomo.studies.common.present import resolve_shares
from msf_pyomo.studies.dispatch.periods import Period, read_periods
from msf_pyomo.studies.optimize.goal import LEAST, Goal
from msf_pyomo.studies.optimize.request import Request, read_request
from msf_pyomo.tables import Source

WATER, COST = "distillate_flow", "operating_cost"
_MASS = q.Quantity(u.MASS, "of water in the tank")


class Tank(NamedTuple):
    """The least, first and greatest mass of water in the tank, in kg."""

    least: float
    start: float
    most: float


@dataclass(frozen=True)
class Station:
    """By unit: its least-cost request, with its production open, and the call's `limits`."""

    units: dict[str, Request]
    periods: list[Period]
    tank: Tank | None
    limits: dict[str, Any]
    notes: list[str]
    _known: dict[Any, tuple[Plant, Any]] = field(default_factory=dict)

    def running(self, period: Period) -> list[str]:
        """The units in service."""
        return [name for name in self.units if name not in period.out]

    def request(self, unit: str, period: Period) -> Request:
        """One unit's request to optimise, in a period's sea and at its prices."""
        request = self.units[unit]
        sea = {name: period.settings[name] for name in q.SEA if name in period.settings}
        keys = {name: value for name, value in period.settings.items() if name not in sea}
        if (key := (unit, *keys.items())) not in self._known:
            plant = read_call(request.plant, keys)[0]
            self._known[key] = plant, limits_in_force(plant, self.limits[unit])
        plant, limits = self._known[key]
        return replace(request, plant=plant, held=request.held | sea, limits=limits)


def read_station(
    plants: Any,
    source: Source,
    storage: Any,
    limits: Mapping[str, Any] | None,
    free: Iterable[str],
    held: Mapping[str, Any],
) -> Station:
    """Check the arguments of `dispatch`."""
    units, notes, free = {}, [], [free] if isinstance(free, str) else list(free)
    ranges = {}
    if shared := held.keys() & {WATER, "steam_flow"}:
        name = shared.pop()
        raise InputError(f"{name} is what a dispatch shares out, so it cannot be held. Limit it.")
    for name, given in _named(plants).items():
        try:
            numbers, ranges[name] = resolve_shares(given, held, limits)
            plant, asked, freed, plant_notes = as_built(given, free, numbers, "A dispatch")
            asked[WATER] = 1.0  # a placeholder for each period's share
            request = read_request(plant, Goal(COST, LEAST), ranges[name], freed, asked)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        units[name] = replace(request, held={n: v for n, v in request.held.items() if n != WATER})
        notes += plant_notes
        if not has_fixed_gates(given):
            notes.append(
                f"{name} is planned on the gates that its plant file's operation sizes, as "
                'design.gates = "fixed" would have them. The result\'s plants has it so.'
            )
    tank = _tank(storage)
    periods, warnings = read_periods(source, {name: unit.plant for name, unit in units.items()})
    if both := periods[0].settings.keys() & {key.removeprefix("operation.") for key in held}:
        raise InputError(f"{both.pop()} is both held and a column of the periods. Keep one.")
    warnings += _unit_warnings(units, periods, tank)
    return Station(units, periods, tank, ranges, list(dict.fromkeys([*notes, *warnings])))


def _unit_warnings(
    units: Mapping[str, Request], periods: list[Period], tank: Tank | None
) -> Iterator[str]:
    """Warn of figures that look as if their unit of measure had been left out."""
    for key in (key for key in periods[0].settings if key.startswith("costs.")):
        usual = max(request.plant[key] for request in units.values())
        most = max(abs(period.settings[key]) for period in periods)
        if 0 < 100 * usual < most:
            yield (
                f"{key.removeprefix('costs.')} is up to {most / usual:.0f} times the plant "
                f"files'. A bare number is in {Plant._kind_of(key).unit}, so give the unit."
            )
    if tank and 0 < tank.most < 60 * max(period.demand for period in periods):
        yield "The tank holds less than a minute's demand. A bare number is in kg."


def _named(plants: Any) -> dict[str, Plant]:
    """Plants in a list go by their own names, all numbered if any repeats."""
    if isinstance(plants, Plant | str) or not isinstance(plants, Iterable):
        plants = [checked(plants)]
    if not isinstance(plants, Mapping):
        listed = [checked(plant) for plant in plants]
        names = [plant.name for plant in listed]
        if len(set(names)) < len(names):
            names = [f"{name} {i}" for i, name in enumerate(names, 1)]
        plants = dict(zip(names, listed, strict=True))
    if not plants or len({str(name).casefold() for name in plants}) < len(plants):
        raise InputError('dispatch takes plants with different names, as {"unit 1": plant}.')
    return {str(name): plant for name, plant in plants.items()}


def _tank(storage: Any) -> Tank | None:
    if storage is None:
        return None
    keys = set(storage) if isinstance(storage, Mapping) else set()
    if keys - {"min"} != {"max", "start"}:
        raise InputError(
            'storage takes masses, as in {"min": "5000 t", "max": "40000 t", "start": "20000 t"}.'
        )
    tank = Tank(*(_MASS.read(storage.get(n, 0), f"storage.{n}") for n in ("min", "start", "max")))
    if not tank.least <= tank.start <= tank.most:
        raise InputError("storage.start must be between storage.min and storage.max.")
    return tank
