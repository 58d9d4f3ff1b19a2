"""The block that sets a flowsheet's inputs in a transient."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from pyomo.environ import Block, Constraint, Var, log, units

from msf_pyomo.assembly import catalogue
from msf_pyomo.assembly.extension import added_to
from msf_pyomo.assembly.heating import is_detailed, steam_ceiling, steam_demand
from msf_pyomo.plant.schema.operation import LOOPS
from msf_pyomo.properties.algebra import clip, ramp
from msf_pyomo.properties.base import vapor_pressure
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.unit_models.base import CELSIUS, FLOW, METRE, PLAIN, PRESSURE, Rule, Time
from msf_pyomo.unit_models.controllers import CORNER, PiController, StateSpaceController
from msf_pyomo.unit_models.hydraulics import pool_drainage, tray_drainage
from msf_pyomo.wiring.controller import Controller
from msf_pyomo.wiring.drivers import FREE_SUMP, FREE_TRAY, Wiring, local_name
from msf_pyomo.wiring.tuning import SIGNS, tracking_gain

_NO_SUCTION = 0.014  # m
_UNSET = 1.0  # the caller gives every number of this block its value


class _AtEachTime:
    """Lets a controller index an extension's quantity by time, even if it has no index."""

    def __init__(self, component: Any) -> None:
        self._component = component

    def __getitem__(self, t: Time) -> Any:
        return catalogue.at(self._component, t)


def _unit(name: str, quantities: Mapping[str, Any]) -> Any:
    """Asking Pyomo for an expression's unit is slow, so the usual ones are looked up."""
    if isinstance(quantities.get(name), _AtEachTime):
        return PLAIN
    usual = {"kg/s": FLOW, "°C": CELSIUS, "m": METRE, "kPa": PRESSURE, "": PLAIN}
    unit = "kg/s" if name in (FREE_TRAY, FREE_SUMP) else q.quantity(name).kind.unit
    return usual[unit] if unit in usual else units.get_units(next(iter(quantities[name].values())))


def add_controls(fs: Any, wiring: Wiring) -> None:
    """Add `fs.control`, which takes up every degree of freedom that the plant leaves in time.

    `fs.control.<name>[t]` is the value that the user gives an input or a set-point.
    """
    fs.control = control = Block()
    quantities = catalogue.quantities(fs)
    for name, component in added_to(fs).reported.items():
        quantities[name] = _AtEachTime(component)
    for name in wiring.commands:
        command = Var(fs.time, units=_unit(name, quantities), initialize=_UNSET)
        control.add_component(local_name(name), command)

    def actuate(name: str, demand: Rule) -> None:
        def rule(b: Any, t: Time) -> Any:
            return _actuator(fs, quantities, name, demand(b, t), t, wiring)

        control.add_component(f"set_{name}", Constraint(fs.time, rule=rule))

    for name in wiring.inputs:
        actuate(name, lambda b, t, name=name: b.component(name)[t])  # type: ignore[misc]
    for held in wiring.loops:
        actuate(LOOPS[held], partial(_delivered, fs, held, _add_loop(fs, held, quantities)))
    for number, controller in enumerate(wiring.controllers):
        block = _add_controller(fs, number, controller, quantities)
        for i, name in enumerate(controller.driven):
            output, unit = block.component(f"output_{i}"), _unit(name, quantities)
            actuate(name, lambda _, t, u=output, unit=unit: u[t] * unit)  # type: ignore[misc]


def _delivered(fs: Any, held: str, loop: Any, _: Any, t: Time) -> Any:
    """A loop's output, less what a pump loses as the level that feeds it runs dry."""
    if held not in q.LAST_LEVELS:
        return loop.output[t]
    wet = (fs.component(held)[t] / METRE - _NO_SUCTION) / (q.DRY_LEVEL - _NO_SUCTION)
    return loop.output[t] * clip(wet, 0, 1, 0.2)


def _actuator(
    fs: Any, quantities: Mapping[str, Any], name: str, demand: Any, t: Time, wiring: Wiring
) -> Any:
    """The equation by which the plant follows a demand, as far as it can."""
    if name == FREE_TRAY:
        return fs.distillate_flow[t] == tray_drainage(demand, fs.last_distillate_level[t])
    if name == FREE_SUMP:  # eq. 23 of Gambier et al., with the pump holding the shell's pressure
        return fs.heater.condensate_demand[t] == tray_drainage(demand, fs.condensate_level[t])
    if name == "condensate_flow":
        return fs.heater.condensate_demand[t] == demand
    if name == "drain_coefficient":
        return fs.blowdown_flow[t] == pool_drainage(demand, fs.last_brine_level[t])
    if name == "makeup_ratio":
        return fs.makeup_flow[t] == demand * fs.distillate_flow[t]
    if name == "tube_inlet_temperature":  # met, unless that would take a negative tempering flow
        flow = fs.tempering_flow[t] / FLOW
        wanted = flow + 100 * (demand - fs.tube_inlet_temperature[t]) / CELSIUS
        if "cooling_flow" not in wiring.inputs or "reject_flow" in wiring.inputs:
            return flow == ramp(wanted, CORNER)
        # Or more than all the reject, once the plant has too little heat to give.
        spare = (fs.reject_flow[t] - 1e-4 * fs.cooling_flow[t]) / FLOW
        return flow == clip(wanted, 0, flow + spare, CORNER)
    if name.startswith("steam_"):
        return _steam(fs, name, demand, t, steam_ceiling(fs, t) if wiring.is_capped else None)
    return quantities[name][t] == demand


def _steam(fs: Any, name: str, demand: Any, t: Time, supply: Any) -> Any:
    """Steam condenses no hotter than its supply, and never flows backwards.

    `v = clip(v + headroom, 0, demand)` holds when v meets its demand with headroom to spare, when
    there is no headroom left, or when v is zero for want of it.
    """
    flow = steam_demand(fs)[t] / FLOW

    def headroom(ceiling: Any) -> Any:
        """Positive while more steam would keep the heater below a temperature."""
        if not is_detailed(fs):
            return ceiling - fs.steam_temperature[t] / CELSIUS
        return fs.heater.steam_to_reach(t, vapor_pressure(ceiling) * PRESSURE) / FLOW - flow

    if name == "steam_temperature":
        ceiling = demand / CELSIUS
        if supply is not None:
            ceiling -= ramp(ceiling - supply, CORNER / 100)
        return flow == ramp(flow + headroom(ceiling), CORNER)
    if name == "steam_pressure":
        ceiling = demand / PRESSURE
        if supply is not None:
            ceiling -= ramp(ceiling - vapor_pressure(supply), CORNER / 100)
        if is_detailed(fs):
            return flow == ramp(fs.heater.steam_to_reach(t, ceiling * PRESSURE) / FLOW, CORNER)
        excess = 27 * log(ceiling * PRESSURE / fs.steam_pressure[t])  # roughly, but for its zero
        return flow == ramp(flow + excess, CORNER)
    actuator, unit, weight = steam_demand(fs)[t], FLOW, 1.0
    if name == "steam_valve":
        actuator, unit, weight = fs.steam_valve.opening[t], PLAIN, 0.02
    if supply is None:
        return actuator == demand
    room = weight * headroom(supply)
    return actuator / unit == clip(actuator / unit + room, 0, demand / unit, CORNER / 100)


def _add_loop(fs: Any, held: str, quantities: Mapping[str, Any]) -> Any:
    loop = PiController(
        dynamic=fs.config.dynamic,
        error_unit=_unit(held, quantities),
        sign=SIGNS[held],
        parameters=dict.fromkeys(("gain", "integral_time", "min", "max"), _UNSET),
    )
    fs.control.add_component(f"{held}_loop", loop)

    @loop.Constraint(fs.time)
    def measurement(b: Any, t: Time) -> Any:
        return b.error[t] == fs.control.component(held)[t] - quantities[held][t]

    @loop.Constraint(fs.time)
    def feedback(b: Any, t: Time) -> Any:
        return b.applied[t] == quantities[LOOPS[held]][t]

    return loop


def _add_controller(
    fs: Any, number: int, controller: Controller, quantities: Mapping[str, Any]
) -> Any:
    A, B, C, D = controller._matrices()
    measured, driven = controller.measured, controller.driven
    keys = [f"{what}_{i}" for what in ("bias", "min", "max") for i in range(len(driven))]
    block = StateSpaceController(
        dynamic=fs.config.dynamic,
        matrices=[matrix.tolist() for matrix in (A, B, C, D, tracking_gain(A, C))],
        parameters=dict.fromkeys([*keys, *(f"origin_{i}" for i in range(len(measured)))], _UNSET),
    )
    fs.control.add_component(f"controller_{number}", block)
    for i in range(len(measured)):
        block.add_parameter(f"origin_{i}", PLAIN)
    _, inputs = D.shape

    @block.Constraint(range(inputs), fs.time)
    def measurement(b: Any, k: int, t: Time) -> Any:
        is_measurement, i = divmod(k, len(measured))
        name, unit = measured[i], _unit(measured[i], quantities)
        setpoint, value = fs.control.component(local_name(name))[t], quantities[name][t]
        if inputs == len(measured):
            return b.component(f"input_{k}")[t] == (setpoint - value) / unit
        signal = value if is_measurement else setpoint
        return b.component(f"input_{k}")[t] == signal / unit - b.component(f"origin_{i}")

    @block.Constraint(range(len(driven)), fs.time)
    def feedback(b: Any, i: int, t: Time) -> Any:
        name = driven[i]
        return b.component(f"applied_{i}")[t] == quantities[name][t] / _unit(name, quantities)

    return block
