"""The brine heater of Gambier et al.: its nominal point and two step responses."""

import functools
import math
from collections.abc import Iterator

import msf_pyomo as msf
from validation.responses import final, time_to
from validation.row import Row

START = 20.0


@functools.cache
def response(name: str, share: float) -> tuple[float, float]:
    """Top brine temperature's change after a step of an input by a share, and its rise time."""
    heater = msf.load("gambier-heater")
    step = msf.Step(name, by=share * heater[f"operation.{name}"], at=START)
    course = msf.simulate(heater, 500, [step], step=2)["top_brine_temperature"]
    return final(course), time_to(course, 1 - 1 / math.e, START)


def rows() -> Iterator[Row]:
    """The paper gives its changes as percentages of the temperature in kelvin."""
    heater = msf.load("gambier-heater")
    state = msf.solve(heater)
    yield Row(
        "4000 kg/s (assumed) heated from 88 to 98 °C",
        "steam saturated at 110 to 120 °C",
        f"{state['heater_duty'] / 1e3:.1f} MW, {state['steam_flow']:.1f} kg/s of steam condensing "
        f"at {state['steam_temperature']:.1f} °C",
        "Table 1's coefficient is read as per minute. Per hour, as printed, it would heat the "
        "brine by 0.3 K.",
    )
    kelvin = state["top_brine_temperature"] + 273.15
    for name, share, printed, reason in (
        ("steam_flow", 0.021, "+0.0556 %", ""),
        ("brine_flow", -0.079, "+0.34 %", "The printed figure breaks the energy balance."),
    ):
        moved, rise = response(name, share)
        ours = f"{moved / kelvin:+.4%} ({moved:+.3f} K), 63 % of it in {rise:.0f} s"
        yield Row(f"Top brine after {name} {share:+.1%}", printed, ours, reason)
    yield Row(
        "Spray, as a share of the condensate",
        "10 %",
        f"{state['spray_flow'] / state['condensate_flow']:.1%}",
        "This is what saturates steam at 2 bar and 160 °C; more would make it wet.",
    )
    area = state["condensate_flow"] / (951 * 0.97 * math.sqrt(2 * 9.81 * state["condensate_level"]))
    yield Row(
        "Area of the sump's outlet",
        "1 m²",
        f"{area:.4f} m² passes the condensate at the assumed level of 0.5 m",
        "The printed area would drain 2900 kg/s. The outlet is sized at the start of each run.",
    )
