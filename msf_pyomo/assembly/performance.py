"""The summary's quantities, as components of the flowsheet under their own names."""

from typing import Any

from pyomo.environ import Reference

from msf_pyomo.unit_models.base import ENTHALPY, SALINITY, Time
from msf_pyomo.unit_models.hydraulics import pool_drainage

_TRACE = 1e-9 * SALINITY


def add_quantities(fs: Any) -> None:
    """Add `fs.steam_flow[t]`, `fs.performance_ratio[t]` and the rest."""
    last, cooling, brine = fs.stage[len(fs.stage)], fs.seawater_splitter, fs.brine_splitter
    variables = {
        "seawater_flow": fs.intake.sea_flow,
        "seawater_temperature": fs.intake.sea_temperature,
        "seawater_salinity": fs.intake.sea_salinity,
        "reject_flow": cooling.reject_flow,
        "tempering_flow": cooling.tempering_flow,
        "recycle_flow": brine.recycle_flow,
        "bottom_brine_temperature": last.brine_temperature,
        "tube_inlet_temperature": last.tube_inlet_temperature,
        "distillate_flow": last.distillate_flow,
        "distillate_temperature": last.distillate_temperature,
        "makeup_flow": cooling.makeup_flow,
        "blowdown_flow": brine.blowdown_flow,
        "blowdown_salinity": last.brine_salinity,
        "reject_temperature": cooling.inlet_temperature,
        "cooling_flow": fs.intake.outlet_flow,
        "last_brine_level": last.brine_level,
        "last_distillate_level": last.distillate_level,
    }
    for name, variable in variables.items():
        fs.add_component(name, Reference(variable[:]))

    @fs.Expression(fs.time)
    def performance_ratio(b: Any, t: Time) -> Any:
        return b.distillate_flow[t] / b.steam_flow[t]

    @fs.Expression(fs.time)
    def standard_performance_ratio(b: Any, t: Time) -> Any:
        return b.distillate_flow[t] * 2326 * ENTHALPY / b.heater_duty[t]

    @fs.Expression(fs.time)
    def circulation_flow(b: Any, t: Time) -> Any:
        return b.heater.tube_inlet_flow[t]

    @fs.Expression(fs.time)
    def concentration_ratio(b: Any, t: Time) -> Any:
        """Blowdown over seawater salinity. The trace makes it one for fresh water, not 0/0."""
        return (b.blowdown_salinity[t] + _TRACE) / (b.seawater_salinity[t] + _TRACE)

    @fs.Expression(fs.time)
    def specific_heat_consumption(b: Any, t: Time) -> Any:
        return b.heater_duty[t] / b.distillate_flow[t]

    @fs.Expression(fs.time)
    def makeup_ratio(b: Any, t: Time) -> Any:
        return b.makeup_flow[t] / b.distillate_flow[t]

    @fs.Expression(fs.time)
    def drain_coefficient(b: Any, t: Time) -> Any:
        return b.blowdown_flow[t] / pool_drainage(1, b.last_brine_level[t])

    keys = {key for stage in fs.stage.values() for key in stage.parameter_names}
    if "vent_fraction" in keys or "heat_loss" in keys:
        _add_losses(fs)


def _add_losses(fs: Any) -> None:
    @fs.Expression(fs.time)
    def vent_flow(b: Any, t: Time) -> Any:
        return sum(s.vent_flow[t] for s in b.stage.values())

    @fs.Expression(fs.time)
    def lost_heat(b: Any, t: Time) -> Any:
        """The vented vapour's enthalpy counts from liquid at 0 °C, as every stream's does."""
        stages = b.stage.values()
        return sum(s.shell_loss[t] + s.vent_flow[t] * s.vapor_enthalpy[t] for s in stages)
