"""The discretisation and the optimised load change, against independent routes."""

import functools
from collections.abc import Iterator

import msf_pyomo as msf
from validation import idas
from validation.responses import settling_time
from validation.row import Row

STEAM_STEP = msf.Step("steam_temperature", 99, 40.0)
ALL_LOOPS = [
    "top_brine_temperature",
    "last_brine_level",
    "last_distillate_level",
    "distillate_flow",
]


def _fastest(run: msf.Run) -> float:
    top = run["top_brine_temperature"]
    return 60 * (top.diff() / top.index.to_series().diff()).abs().max()


@functools.cache
def load_change() -> tuple[msf.Transition, dict[str, tuple[float, float]]]:
    """The quickest 20 % cut of `rosso16`'s load, and each plain step's time and K/min."""
    plant = msf.load("rosso16")
    before = msf.solve(plant)["distillate_flow"]
    best = msf.optimize_transition(plant, {"distillate_flow": 0.8 * before})
    steps = {
        "steam flow": ("steam_flow", None),
        "top brine set-point": ("top_brine_temperature", ALL_LOOPS[:3]),
        "distillate set-point": ("distillate_flow", ALL_LOOPS),
    }
    plain = {}
    for what, (name, loops) in steps.items():
        step = msf.Step(name, best.target[name])
        run = msf.simulate(plant, 4000, [step], step=10, loops=loops, method="march")
        seconds = settling_time(run["distillate_flow"], 0.8 * before, 0.01 * before)
        plain[what] = seconds, _fastest(run)
    return best, plain


def rows() -> Iterator[Row]:
    """On `rosso16`."""
    plant = msf.load("rosso16")
    reference = idas.integrate(plant, 1000, STEAM_STEP)
    for step, points in ((20, 1), (20, 2), (20, 3), (10, 2), (5, 2)):
        run = msf.simulate(plant, 1000, [STEAM_STEP], step=step, points=points, method="march")
        kelvin, metres = (idas.largest_error(run, reference, q) for q in ("temperature", "level"))
        yield Row(
            f"Steam +2 K: {step} s elements, {points} Radau point{'s' * (points > 1)}",
            "IDAS at 1e-9",
            f"largest errors {kelvin:.2g} K and {1e3 * metres:.2g} mm",
        )
    best, plain = load_change()
    steps = ", ".join(
        f"{what} {time:.0f} s ({rate:.1f} K/min)" for what, (time, rate) in plain.items()
    )
    yield Row(
        "Quickest 20 % cut of load, to within 5 % of the change",
        f"plain steps: {steps}",
        f"{best.time:.0f} s ({_fastest(best.run):.1f} K/min)",
    )
