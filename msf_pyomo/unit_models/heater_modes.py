"""The automaton of the detailed brine heater.

Each mode is on or off by itself, so any can coincide. A guard fires when its expression becomes
positive. A switch resets the law that one flow follows and leaves every holdup as it is, so mass,
salt and energy balance across it. The guards that enter and leave a mode never hold together,
which keeps it from chattering.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from msf_pyomo.unit_models.base import FLOW, KG, METRE, Time, Unit

Guard = Callable[[Unit, Time], Any]
_GAP = 1e-3 * FLOW  # between a guard on flows and its opposite


def _both(first: Any, second: Any) -> Any:
    """The smaller, which is positive only where both are."""
    return (first + second - abs(first - second)) / 2


@dataclass(frozen=True)
class Mode:
    """One row of the automaton: its guards, why it is entered, and what it resets."""

    name: str
    enter: Guard
    cause: str
    leave: Guard
    reset: str


MODES = (
    Mode(
        "draining",
        enter=lambda b, t: (0.98 * b.drainage[t] - b.net_inflow[t]) / FLOW,
        cause="the brine flow is too small to keep the tubes full",
        leave=lambda b, t: b.tube_fill[t] - 1.000001,
        reset="the tubes empty by gravity, and only their wetted share takes heat",
    ),
    Mode(
        "no_brine",
        enter=lambda b, t: _both(
            (b.empty_holdup - b.brine_holdup[t]) / KG, (b.drainage[t] - b.net_inflow[t]) / FLOW
        ),
        cause="the tubes have run empty",
        leave=lambda b, t: (b.net_inflow[t] - 1.1 * b.drainage[t]) / FLOW,
        reset="the tubes pass on what enters, take no heat, and cannot leak",
    ),
    Mode(
        "empty_sump",
        enter=lambda b, t: _both(
            (b.empty_sump_holdup - b.condensate_holdup[t]) / KG,
            (b.pumped_flow[t] - b.sump_inflow[t]) / FLOW,
        ),
        cause="the pump has emptied the sump",
        leave=lambda b, t: (b.sump_inflow[t] - b.pumped_flow[t] - _GAP) / FLOW,
        reset="the pump passes only what reaches the sump",
    ),
    Mode(
        "no_steam",
        enter=lambda b, t: (b.trickle - b.steam_demand[t]) / FLOW,
        cause="the steam has stopped",
        leave=lambda b, t: (b.steam_demand[t] - 2 * b.trickle) / FLOW,
        reset="none is needed: the vapour condenses until it is as cold as the tubes, and stops",
    ),
    Mode(
        "overpressure",
        enter=lambda b, t: (b.steam_demand[t] - b.steam_allowance[t]) / FLOW,
        cause="the shell has reached max_pressure",
        leave=lambda b, t: (b.steam_allowance[t] - b.steam_demand[t] - _GAP) / FLOW,
        reset="only as much steam enters as holds the shell at max_pressure",
    ),
    Mode(
        "flooded",
        enter=lambda b, t: (b.condensate_level[t] - b.flood_level) / METRE,
        cause="the condensate has risen to the tubes",
        leave=lambda b, t: (b.flood_level - b.condensate_level[t]) / METRE - 1e-4,
        reset="the tubes' area is shared between steam and condensate",
    ),
    Mode(
        "tube_leak",
        enter=lambda b, t: b.tube_leak_flow[t] / FLOW - 2e-9,
        cause="brine leaks from the tubes into the condensate",
        leave=lambda b, t: 1e-9 - b.tube_leak_flow[t] / FLOW,
        reset="the leak's water, salt and heat pass from the tubes to the sump",
    ),
)
