"""The Rosso-plant study: its plant, and the four experiments of its section 4."""

import functools
from collections.abc import Iterator

import msf_pyomo as msf
from validation.responses import change, final, peak, settling_time, time_to
from validation.row import Row

START = 4000.0
_PULSE = {"at": START, "duration": 300}
EXPERIMENTS = {
    "sea temperature": (msf.Pulse("seawater_temperature", 39, **_PULSE), {}),
    "salinity": (msf.Pulse("seawater_salinity", "6.7 wt%", **_PULSE), {}),
    "recycle": (msf.Pulse("recycle_flow", "6350 t/h", **_PULSE), {"recycle_flow": "6050 t/h"}),
    "steam": (msf.Step("steam_temperature", 99, START), {}),
}


@functools.cache
def experiment(name: str) -> msf.Run:
    """7200 s of `rosso16`, in elements of 20 s."""
    disturbance, held = EXPERIMENTS[name]
    return msf.simulate(msf.load("rosso16"), 7200, [disturbance], method="march", **held)


def _peaks(run: msf.Run) -> str:
    top, bottom = (peak(run[f"{end}_brine_temperature"]) for end in ("top", "bottom"))
    first = 3.6 * peak(run["stages.1.distillate_flow"])
    return (
        f"top brine {top:+.2f} K, bottom brine {bottom:+.2f} K, stage 1 distillate {first:+.2f} t/h"
    )


def rows() -> Iterator[Row]:
    """The study prints no steady figures, only plots, so its claims are compared."""
    state = msf.solve(msf.load("rosso16"))
    yield Row(
        "Steady state at table 3's inputs",
        "plots only",
        f"top brine {state['top_brine_temperature']:.1f} °C, bottom brine "
        f"{state['bottom_brine_temperature']:.1f} °C, distillate "
        f"{3.6 * state['distillate_flow']:.0f} t/h, steam {3.6 * state['steam_flow']:.0f} t/h, "
        f"performance ratio {state['performance_ratio']:.2f}",
        "The study omits the correlations' units, which were chosen here. A ratio of 6.9 is "
        "attributed to this plant, but that is unverified against any source, and the table "
        "behind it, also unverified, loses 10 % of its energy.",
    )
    run = experiment("sea temperature")
    yield Row(
        "Sea +4 K for 300 s",
        "temperatures rise by less than 4 K, bottom brine most; distillate falls, then recovers",
        _peaks(run),
    )
    bottom = change(run["bottom_brine_temperature"])
    seconds = settling_time(bottom, 0, 0.05 * peak(bottom)) - START
    yield Row(
        "… time until it has passed",
        "about 8 min",
        f"{seconds / 60:.0f} min (bottom brine within 5 % of its peak)",
        "The study gives no criterion, and the pools' length is assumed.",
    )
    yield Row(
        "Salinity +10 g/kg for 300 s",
        "top brine and distillate fall a little; bottom brine rises a little",
        _peaks(experiment("salinity")),
        "Top brine rises here, by a trace: saltier brine has less heat capacity, so it comes "
        "nearer the steam's fixed temperature. The study's `h = cp·t` is not used.",
    )
    run = experiment("recycle")
    yield Row(
        "Recycle +300 t/h for 300 s",
        "top brine falls; distillate rises; bottom brine moves little (the text has it both ways)",
        _peaks(run),
    )
    run = experiment("steam")
    top, bottom = (final(run[f"{end}_brine_temperature"]) for end in ("top", "bottom"))
    yield Row(
        "Steam +2 K",
        "top brine and distillate rise; bottom brine little",
        f"top brine {top:+.2f} K, bottom brine {bottom:+.2f} K, distillate "
        f"{3.6 * final(run['distillate_flow']):+.0f} t/h",
    )
    yield Row(
        "… response time",
        "about 2 min",
        f"{time_to(run['top_brine_temperature'], 0.9, START) / 60:.1f} min to 90 % for top brine, "
        f"{time_to(run['distillate_flow'], 0.9, START) / 60:.1f} min for the product",
        "The product also passes through sixteen trays, whose holdup is assumed.",
    )
