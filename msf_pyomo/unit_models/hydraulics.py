"""How brine and distillate pass from one stage to the next."""

from typing import Any

from pyomo.environ import Constraint
from pyomo.network import Port

from msf_pyomo.properties.algebra import clip, ramp, signed_root
from msf_pyomo.properties.base import vapor_pressure
from msf_pyomo.properties.correlations import free_outflow
from msf_pyomo.unit_models.base import (
    AREA,
    DENSITY,
    FLOW,
    METRE,
    PLAIN,
    PRESSURE,
    SECOND,
    Time,
    Unit,
    evaluate,
)

PASCAL = DENSITY * (METRE / SECOND) ** 2
GRAVITY = 9.80665 * METRE / SECOND**2
_PASCALS_PER_KPA = 1e3 * PASCAL / PRESSURE
_HEEL = 0.002  # m
_WAVES = 0.004  # m, assumed: a gate begins to uncover while the level is this far above it
_LINEAR_DROP = 300.0  # Pa: below this, vapour passes in proportion to the drop, and not its root


def _mass_flux(density: Any, head: Any, rounding: float = 10.0) -> Any:
    """sqrt(ρ Δp), rounded off within some pascals of zero. Nothing flows backwards."""
    root = signed_root(ramp(head / PASCAL, 20.0), rounding)
    return (density / DENSITY) ** 0.5 * root * (FLOW / AREA)


def _wetness(level: Any) -> Any:
    """1, falling to 0 over the last millimetres: a pool that drains keeps a wet floor."""
    return clip(level / (_HEEL * METRE) - 1, 0, 1, 0.3)


def add_gate(stage: Unit) -> None:
    """The gate through which a stage's brine leaves."""
    stage.add_parameter("discharge_coefficient", PLAIN)
    stage.add_parameter("contraction_coefficient", PLAIN)
    stage.add_variable("gate_height", METRE, "opening under the gate")

    @stage.Expression(stage.times)
    def gate_submergence(b: Unit, t: Time) -> Any:
        return b.brine_level[t] - b.gate_height[t]

    if stage.config.gate_law == "sluice" or stage.passes_vapor:
        stage.add_variable("downstream_pressure", PRESSURE, "in the next stage")
        stage.downstream = Port(initialize={"pressure": stage.downstream_pressure})
    if "gate_drowning" in stage.config.parameters:
        stage.add_parameter("gate_drowning", PLAIN)
        stage.add_variable("downstream_level", METRE, "of the next stage's pool")
        stage.downstream_pool = Port(initialize={"level": stage.downstream_level})
    law = _sluice if stage.config.gate_law == "sluice" else _ali
    stage.gate_flow = Constraint(stage.times, rule=law)
    if stage.passes_vapor:
        stage.blow_through = Constraint(stage.times, rule=_blow_through)
        stage.add_stream("vapor_outlet", flow=stage.blow_through_flow, salinity=None)
        stage.vapor_outlet_state = Constraint(
            stage.times, rule=lambda b, t: b.vapor_outlet_temperature[t] == b.vapor_temperature[t]
        )


def _blow_through(b: Unit, t: Time) -> Any:
    """F = K w (a - L) sqrt(2 ρ_V (P - P_next)), through the part of the gate above the level.

    The law is assumed. Like the brine, the vapour does not flow backwards.
    """
    uncovered = ramp(-b.gate_submergence[t] / METRE, _WAVES) * METRE
    drop = (b.pressure[t] - b.downstream_pressure[t]) * _PASCALS_PER_KPA
    flux = _mass_flux(2 * b.vapor_density(t), drop, _LINEAR_DROP)
    return b.blow_through_flow[t] == b.discharge_coefficient * b.width * uncovered * flux


def _sluice(b: Unit, t: Time) -> Any:
    """B = K w a sqrt(2 ρ (P - P_next + ρ g (L - L_back))).

    Behind the gate, L_back = C a + s (L_next - C a): from a free jet at s = 0 to a drowned orifice.
    The opening a is the smaller of gate height and level, smoothly, so that a level below the
    gate still has a steady state.
    """
    level, height, density = b.brine_level[t], b.gate_height[t], b.brine_density[t]
    opening = height * level / (((height / METRE) ** 8 + (level / METRE) ** 8) ** 0.125 * METRE)
    head = (b.pressure[t] - b.downstream_pressure[t]) * _PASCALS_PER_KPA
    back = b.contraction_coefficient * opening
    if "gate_drowning" in b.parameter_names:
        back = back + b.gate_drowning * (b.downstream_level[t] - back)
    head += density * GRAVITY * (level - back)
    area = b.discharge_coefficient * b.width * opening * _wetness(level)
    return b.brine_flow[t] == area * _mass_flux(density, 2 * head)


def _ali(b: Unit, t: Time) -> Any:
    """B = K w L sqrt(ρ (P_before - P + ρ g (L - C h))): Ali's eq. 13, as printed.

    The pressures are those of pure water at the brine's temperatures.
    """
    level, density = b.brine_level[t], b.brine_density[t]
    before = evaluate(vapor_pressure, PRESSURE, b.inlet_temperature[t])
    here = evaluate(vapor_pressure, PRESSURE, b.brine_temperature[t])
    head = (before - here) * _PASCALS_PER_KPA
    head += density * GRAVITY * (level - b.contraction_coefficient * b.gate_height[t])
    area = b.discharge_coefficient * b.width * level * _wetness(level)
    return b.brine_flow[t] == area * _mass_flux(density, head)


def add_gate_head(stage: Unit, following: Unit) -> None:
    """What would drive the brine if the gate were drowned.

    Unless it is fully drowned, a gate's law discounts the next pool's level. Where this is below
    zero, it has brine flow uphill, and the result must say so.
    """

    @stage.Expression(stage.times)
    def gate_head(b: Unit, t: Time) -> Any:
        drop = (b.pressure[t] - following.pressure[t]) * _PASCALS_PER_KPA
        return drop / (b.brine_density[t] * GRAVITY) + b.brine_level[t] - following.brine_level[t]


def tray_drainage(coefficient: Any, level: Any) -> Any:
    """D = c sqrt(L): Ali's eq. 14. `coefficient` is the flow at a level of one metre."""
    return coefficient * free_outflow(level / METRE)


def pool_drainage(coefficient: Any, level: Any) -> Any:
    """B = c L sqrt(L): eq. 13 with no gate and no pressure drop, for a freely draining blowdown."""
    return tray_drainage(coefficient, level) * level / METRE


def add_tray_outlet(stage: Unit) -> None:
    """The opening through which a stage's distillate leaves."""
    stage.add_variable("tray_coefficient", FLOW, "outflow of the tray at a level of one metre")

    @stage.Constraint(stage.times)
    def tray_flow(b: Unit, t: Time) -> Any:
        return b.distillate_flow[t] == tray_drainage(b.tray_coefficient[t], b.distillate_level[t])
