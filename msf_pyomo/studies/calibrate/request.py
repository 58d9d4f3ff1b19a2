"""What a call asks to fit."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from msf_pyomo.errors import InputError
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.schema import declared
from msf_pyomo.plant.sizes import with_extension_inputs, with_keys_given
from msf_pyomo.plant.specification import as_names, read_call, require_stages
from msf_pyomo.quantities import units as u
from msf_pyomo.studies.calibrate.unknown import Unknown
from msf_pyomo.studies.common.present import resolve_shares

_WIDEST_CHANGE = 10.0  # a parameter with no range of its own stays within this factor


@dataclass(frozen=True)
class Request:
    """`plant` is the one `given`, with every key to be fitted. `source` names the readings."""

    given: Plant
    plant: Plant
    asked: Mapping[str, float]
    unknowns: list[Unknown]
    source: str = ""


def read_request(
    plant: Plant, parameters: Iterable[str] | None, held: Mapping[str, Any]
) -> Request:
    """Check a call, before its readings are read."""
    given, asked = read_call(plant, resolve_shares(plant, held)[0])
    require_stages(given, "A calibration")
    keys = _named_keys(given, parameters)
    plant = with_keys_given(given, keys)
    return Request(
        with_extension_inputs(given, asked), plant, asked, [_unknown(plant, key) for key in keys]
    )


def _named_keys(plant: Plant, parameters: Iterable[str] | None) -> list[str]:
    if parameters is None:
        parameters = ["heater.fouling", "recovery.fouling"]
        if plant.get("rejection.stages"):
            parameters.append("rejection.fouling")
    keys = list(dict.fromkeys(as_names(parameters, "parameters")))
    if not keys:
        raise InputError('parameters is empty. Name a plant-file key, such as "heater.fouling".')
    return keys


def _unknown(plant: Plant, key: str) -> Unknown:
    quantity, initial = declared(key), plant[key]
    size = max(abs(initial), quantity.typical) or 1.0
    low, high = quantity.low, quantity.high
    if quantity.positive:
        low = max(low, initial / _WIDEST_CHANGE)
    if quantity.kind != u.FOULING:
        high = min(high, _WIDEST_CHANGE * size)
    return Unknown(key, initial, size, (low, high))
