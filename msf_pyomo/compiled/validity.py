"""Whether a solution of the equations is a state that a plant can be in."""

import functools
import math
from collections.abc import Mapping

from msf_pyomo.compiled.steady_model import Point, SteadyModel
from msf_pyomo.errors import InputError
from msf_pyomo.plant import resolved
from msf_pyomo.plant.resolved import Range
from msf_pyomo.plant.sized_at import has_fixed_gates
from msf_pyomo.properties.base import vapor_pressure
from msf_pyomo.quantities import units as u, vocabulary as q
from msf_pyomo.quantities.display import Display

_ROUNDING = 1e-7
_WIDEST_GATE = 1.3  # times the level: past this, opening a gate further passes no more brine
_HINTS = {  # by quantity, and by whether it is too high
    ("blowdown_salinity", True): "the make-up is too small for the distillate made",
    ("brine_salinity", True): "the make-up is too small for the distillate made",
    ("blowdown_flow", False): "the make-up is too small for the distillate made",
    ("tempering_flow", False): "tempering can only warm the intake",
    ("tempering_flow", True): "this much seawater carries the heat away too cold; hold "
    "cooling_flow in place of seawater_flow",
    ("reject_flow", False): "the make-up would exceed the intake",
    ("vapor_flow", False): "the stage would stop flashing",
    ("brine_level", True): "the gate is too small for the flow",
    ("recycle_flow", False): "the make-up alone would exceed the circulation",
    ("top_brine_temperature", True): "the brine cannot carry this much heat",
    ("steam_temperature", True): "the heater cannot pass this much heat",
}


@functools.lru_cache(maxsize=16)
def physical_ranges(model: SteadyModel) -> dict[str, Range]:
    """The range of each quantity that a solution could leave."""
    ranges = dict(model.ranges)
    for name in model.names:
        if name in model.free_keys or name in model.added:
            continue
        quantity = q.quantity(name)
        # A stopped flow is plainer to report than a ratio, and a temperature than a pressure.
        if quantity.is_derived or name == "steam_pressure":
            continue
        if math.isfinite(quantity.low) or math.isfinite(quantity.high):
            # A salinity may be exactly zero, which a barrier cannot reach as a bound.
            ranges[name] = -0.01 if quantity.kind == u.SALINITY else quantity.low, quantity.high
    return ranges


def describe(name: str) -> str:
    """`brine_level of stage 3`, from `stages.3.brine_level`."""
    stage, plain = q.split_stage(name)
    return f"{plain} of stage {stage}" if stage else plain


def unphysical_reason(point: Point, held: Mapping[str, float]) -> str | None:
    """What is unphysical about a point, if anything, as the end of a sentence."""
    values = point.values
    for name, (low, high) in physical_ranges(point.model).items():
        if not low - _ROUNDING <= values[name] <= high + _ROUNDING:
            is_high = values[name] > high
            bound = Display.of(point.plant).show(name, high if is_high else low)
            hint = _HINTS.get((q.split_stage(name)[1], is_high))
            breach = f"{describe(name)} would {'exceed' if is_high else 'fall below'} {bound}"
            if is_high and high == q.MAX_FLOW:
                breach = f"{describe(name)} would grow without bound"
            return f"{breach}: {hint}" if hint else breach
    for j in range(1, point.plant.stage_count + 1):
        if values[f"stages.{j}.vapor_flow"] < 1e-8 * values[f"stages.{j}.brine_flow"]:
            return f"stage {j} would stop flashing: there is too little heat"
    if q.has_detailed_heater(point.plant) and (fault := _heater_fault(point)):
        return fault
    for j in range(1, point.plant.stage_count):
        gate, level = f"stages.{j}.gate_height", f"stages.{j}.brine_level"
        is_sized_here = gate not in held and not has_fixed_gates(point.plant)
        if is_sized_here and values[gate] > _WIDEST_GATE * values[level]:
            return (
                f"no gate could pass the brine of stage {j} at a level of "
                f"{Display.of(point.plant).show(level, values[level])}: raise brine_level, or "
                "give gate_height and let the level follow"
            )
    return None


def _heater_fault(point: Point) -> str | None:
    """The fault mode of the heater that would begin here, if any. A steady state has none on."""
    heater = resolved.heater(point.plant)
    if vapor_pressure(heater["superheat_temperature"]) < heater["max_pressure"]:
        raise InputError("heater.superheat_temperature is below saturation at max_pressure.")
    guards = point.model.guards.values(point.x, point.model.parameters(point.plant))
    for (mode, cause), guard in zip(point.model.modes.items(), guards, strict=True):
        if mode != "tube_leak" and guard > 1e-4:
            return f"the heater would leave normal operation: {cause}"
    return None
