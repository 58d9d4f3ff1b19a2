"""The arguments of a flexibility study, checked before anything heavy is imported."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from msf_pyomo.errors import InfeasibleError, InputError, MsfError, unknown_name
from msf_pyomo.plant.limits import limits_in_force
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.resolved import Range
from msf_pyomo.plant.schema import FIELDS, field_of, flexibility as schema
from msf_pyomo.plant.schema.field import Field, number
from msf_pyomo.plant.schema.operation import OPERATING, limit_field
from msf_pyomo.plant.sizes import with_keys_given
from msf_pyomo.plant.specification import (
    expand,
    is_plant_key,
    read_call,
    require_stages,
    steady_specification,
)
from msf_pyomo.properties.base import vapor_pressure
from msf_pyomo.quantities import units as u, vocabulary as q
from msf_pyomo.quantities.display import Display
from msf_pyomo.quantities.shares import percent_in, share_of
from msf_pyomo.quantities.volumes import Volumes
from msf_pyomo.studies.common.present import Present
from msf_pyomo.studies.flexibility.bands import Band, Wording
from msf_pyomo.studies.flexibility.models import (
    SUPPLY_KEY,
    SUPPLY_MARGIN,
    FunctionModel,
    Model,
    PlantModel,
)
from msf_pyomo.studies.flexibility.region import Edge, Region

MAX_DISTURBANCES = 10  # the search solves every vertex of the cube
_ANY = (-math.inf, math.inf)
_PLAIN = number(q.Quantity(u.RATIO, "an input or output of a function", -math.inf))
_NO_PLANT = Volumes({})
Pairs = dict[str, tuple[float | None, float]]


@dataclass(frozen=True)
class Request:
    """What to study. An output's nominal value is None where the model is to give it."""

    title: str
    disturbances: dict[str, Band]
    outputs: Pairs
    limits: dict[str, Range]
    readers: list[Callable[[float, str], object]]
    wording: Wording
    build: Callable[[], Model]

    def solve(self) -> tuple[Region, dict[str, Band]]:
        """Solve the nominal point, which settles the bands of the outputs."""
        try:
            model = self.build()
            values, errors = model.respond(np.array([*self.disturbances.values()]).T[:1])
            if errors:
                raise errors[0]
        except InfeasibleError as error:
            raise InfeasibleError(f"The nominal point is not operable. {error}") from None
        nominal = dict(zip(model.names, values[0].tolist(), strict=True))
        outputs = {
            name: Band(nominal[name] if middle is None else middle, half)
            for name, (middle, half) in self.outputs.items()
        }
        edges = [
            Edge(name, side, limit, 0.0)
            for name, (middle, half) in outputs.items()
            for side, limit in (("min", middle - half), ("max", middle + half))
        ]
        # A band excludes its edges, as in the paper, but an optimum rests on its limits.
        physical = model.ranges if isinstance(model, PlantModel) else {}
        edges += [
            Edge(name, side, limit, q.tolerance(limit) if physical else 1e-12 * abs(limit) + 1e-100)
            for name, sides in (*self.limits.items(), *physical.items())
            for side, limit in zip(("min", "max"), sides, strict=True)
            if math.isfinite(limit)
        ]
        region = Region(model, self.disturbances, self.readers, edges, self.wording, values[0])
        return region, outputs


def read_request(
    model: Any, disturbances: Any, outputs: Any, limits: Any, held: Mapping[str, Any]
) -> Request:
    """Check the arguments that say what is studied."""
    if isinstance(model, Plant):
        return _of_plant(model, disturbances, outputs, limits, held)
    if not callable(model):
        example = model if isinstance(model, str) else "thomas18"
        raise InputError(
            f"Expected a plant or a function, not {type(model).__name__}. "
            f'Try msf.load("{example}").'
        )
    return _of_function(model, disturbances, outputs, limits, held)


def _pairs(
    given: Any,
    table: str,
    field: Callable[[str], Field],
    volumes: Volumes = _NO_PLANT,
    present: Present | None = None,
) -> Pairs:
    """Read a dict of `(nominal, half_band)`, which messages call `table`.

    A plant's nominal may be a share of its `present` value, and a half-band a share of the nominal.
    """
    if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
        raise InputError(f"{table} must be a dict, such as {{name: (nominal, half_band)}}.")
    pairs = {}
    for name, pair in given.items():
        declared, place = field(name), f"{table}.{name}"
        if not isinstance(pair, tuple | list | np.ndarray) or np.shape(np.array(pair, "O")) != (2,):
            raise InputError(f"{place} must be a pair (nominal, half_band).")
        assert declared.kind is not None
        middle, width = pair
        nominal = present.number(name, middle) if present else middle
        if nominal is not None:
            nominal = volumes.read(declared, nominal, f"{place}.nominal")
        percent = percent_in(width, declared.kind, place) if present else None
        if present and percent is not None:
            half = share_of(present.value(name) if nominal is None else nominal, percent, name)
        else:
            half = volumes.read_change(declared.kind, width, f"{place}.half_band")
        if half <= 1e-9 * abs(nominal or 0.0):
            raise InputError(
                f"{place}.half_band = {u.quoted(width)} must be above 0: a band of zero width "
                "cannot scale a deviation. Widen it, or leave the name out."
            )
        pairs[name] = nominal, half
    return pairs


def _check_disturbances(pairs: Pairs, example: str) -> None:
    if not pairs:
        raise InputError(f"There is nothing to disturb. Give {example}.")
    if len(pairs) > MAX_DISTURBANCES:
        raise InputError(f"Got {len(pairs)} disturbances; the limit is {MAX_DISTURBANCES}.")


def _refuse_both(names: Mapping[str, Any], others: Mapping[str, Any], role: str) -> None:
    for name in names:
        if name in others:
            raise InputError(f"{name} is a disturbance, so it cannot also be {role}.")


def _of_function(
    function: Callable[..., Any], disturbances: Any, outputs: Any, limits: Any, fixed: Any
) -> Request:
    pairs = _pairs({} if disturbances is None else disturbances, "disturbances", lambda _: _PLAIN)
    _check_disturbances(pairs, "disturbances={name: (nominal, half_band)}")
    bands = {}
    for name, (nominal, half) in pairs.items():
        if nominal is None:
            raise InputError(f"disturbances.{name} needs its nominal value: a function has none.")
        bands[name] = Band(nominal, half)
    output_bands = _pairs({} if outputs is None else outputs, "outputs", lambda _: _PLAIN)
    ranges = _plain_limits({} if limits is None else limits)
    if not (output_bands or ranges):
        raise InputError("Nothing limits the model. Give outputs={name: (nominal, half_band)}.")
    _refuse_both(bands, output_bands | ranges, "an output")
    _refuse_both(bands, fixed, "passed by name")
    title = getattr(getattr(function, "func", function), "__name__", "<lambda>")
    title = "the model" if title == "<lambda>" else title
    try:
        inspect.signature(function).bind(**bands, **fixed)
    except TypeError as error:
        raise InputError(f"Cannot call {title} with {', '.join(bands | fixed)}: {error}.") from None
    except ValueError:
        pass  # a compiled function may not tell its signature
    model = FunctionModel(function, list(bands), list(output_bands | ranges), fixed)

    def build() -> Model:
        try:
            model.outputs(np.array([band.nominal for band in bands.values()]))
        except (InputError, InfeasibleError):
            raise
        except Exception as error:
            cause = error if isinstance(error, MsfError) else f"{type(error).__name__}: {error}"
            raise InputError(f"Cannot evaluate {title} at the nominal point. {cause}") from error
        return model

    wording = Wording(Display({}), dict.fromkeys(bands | output_bands | ranges, u.RATIO))
    return Request(title, bands, output_bands, ranges, [_PLAIN.read] * len(bands), wording, build)


def _plain_limits(limits: Any) -> dict[str, Range]:
    if not isinstance(limits, Mapping):
        raise InputError("limits must be a dict, such as {name: (low, high)}.")
    ranges = {}
    for name, pair in limits.items():
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise InputError(f"limits.{name} must be a pair (low, high), with None for no limit.")
        low, high = (
            free if side is None or side == free else _PLAIN.read(side, f"limits.{name}")
            for side, free in zip(pair, _ANY, strict=True)
        )
        if low > high:
            raise InputError(f"limits.{name}: the low, {low:g}, is above the high, {high:g}.")
        if (low, high) != _ANY:
            ranges[name] = low, high
    return ranges


def _disturbance_field(plant: Plant, name: str) -> Field:
    if name in (*OPERATING, *q.SUPPLIES, *plant._inputs):
        return number(q.quantity(name, "", plant))
    if name.startswith("operation."):
        raise InputError(f"disturbances: write {name.removeprefix('operation.')} for {name}.")
    if is_plant_key(name):
        if field_of(name).kind is None:
            raise InputError(f"disturbances: {name} is not a number that can vary smoothly.")
        return field_of(name)
    if name in q.SUMMARY or q.split_stage(name)[1] in q.STAGE:
        raise InputError(f"disturbances: {name} is not an input of the plant. Is it an output?")
    keys = [key for key in FIELDS if key.startswith(("heater.", "recovery.", "rejection."))]
    raise unknown_name(name, "input", [*OPERATING, *q.SUPPLIES, *keys], "disturbances")


def _of_plant(plant: Plant, disturbances: Any, outputs: Any, limits: Any, held: Any) -> Request:
    present = Present(plant, held)
    held, limits = present.numbers(held), present.pairs(limits)
    plant, _ = read_call(plant, held)
    require_stages(plant, "A flexibility study")
    if disturbances is None:  # a value passed by name moves the middle of the file's band
        disturbances = {
            name: (None if held.keys() & {name, f"operation.{name}"} else nominal, half)
            for name, (nominal, half) in schema.bands(plant, schema.DISTURBANCES).items()
        }
    example = f"[{schema.DISTURBANCES}] in the plant file, or a band such as seawater_temperature"
    field = partial(_disturbance_field, plant)
    pairs = _pairs(disturbances, "disturbances", field, Volumes(plant), present)
    _check_disturbances(pairs, f"{example}=30:5")
    nominals = {name: nominal for name, (nominal, _) in pairs.items() if nominal is not None}
    _refuse_both(nominals, held, "held, unless its nominal value is left to the plant")
    plant, asked = read_call(plant, {**held, **nominals})
    specification = steady_specification(plant, asked)
    if missing := [name for name in pairs if name in OPERATING and name not in specification]:
        raise InputError(
            f"disturbances.{missing[0]} needs its nominal value: {plant.name} does not hold it."
        )
    moved = [SUPPLY_KEY if name in q.SUPPLIES else name for name in pairs]
    if len(set(moved)) < len(moved):
        raise InputError(f"disturbances has both {' and '.join(q.SUPPLIES)}. Keep one.")
    keys = [name for name in moved if name not in specification]
    plant = with_keys_given(plant, keys)
    specification |= {key: plant[key] for key in keys}
    middles = {name: specification[held] for name, held in zip(pairs, moved, strict=True)}
    if q.SUPPLY_PRESSURE in middles:
        middles[q.SUPPLY_PRESSURE] = float(vapor_pressure(middles[q.SUPPLY_PRESSURE]))
    bands = {name: Band(middles[name], half) for name, (_, half) in pairs.items()}
    fields = {name: _disturbance_field(plant, name) for name in bands}
    kinds = {name: declared.kind or u.RATIO for name, declared in fields.items()}
    wording = Wording(Display.of(plant), kinds | {SUPPLY_MARGIN: u.TEMPERATURE_DIFFERENCE})
    for name, band in bands.items():
        _check_physical(name, band, fields[name], wording)
    readers = [declared.read for declared in fields.values()]
    output_bands = _plant_outputs(plant, outputs, present)
    _refuse_both(bands, output_bands, "an output")
    # The model itself keeps the steam below a supply that moves.
    capped = plant.replace({SUPPLY_KEY: q.SUPPLY_QUANTITY.high}) if SUPPLY_KEY in moved else plant
    ranges = limits_in_force(capped, limits)
    is_pressure = np.array(list(bands)) == q.SUPPLY_PRESSURE
    build = partial(PlantModel.at, plant, specification, moved, is_pressure)
    return Request(plant.name, bands, output_bands, ranges, readers, wording, build)


def _plant_outputs(plant: Plant, outputs: Any, present: Present) -> Pairs:
    """The outputs' bands, by default the plant file's. A stage quantity's is for every stage."""

    def field(name: str) -> Field:
        expand(plant, name, "outputs")
        return limit_field(name, plant)

    outputs = schema.bands(plant, schema.OUTPUTS) if outputs is None else outputs
    pairs = _pairs(outputs, "outputs", field, Volumes(plant), present)
    return {full: pair for name, pair in pairs.items() for full in expand(plant, name)}


def _check_physical(name: str, band: Band, field: Field, wording: Wording) -> None:
    """Refuse a disturbance whose band leaves its physical range."""
    for edge in (band.nominal - band.half_band, band.nominal + band.half_band):
        try:
            field.read(edge, name)
        except InputError:
            raise InputError(
                f"disturbances.{name}: its band reaches {wording.show(name, edge)}, which is "
                "outside its physical range. Narrow the band."
            ) from None
