"""A loop-shaping controller designed on `rosso16`'s linearisation, beside PI, on the full model."""

import functools
from collections.abc import Iterator

import control

import msf_pyomo as msf
from msf_pyomo.control import loop_shape
from validation.responses import change, settling_time
from validation.row import Row

HELD, VALVES = ["top_brine_temperature", "recycle_flow"], ["steam_valve", "recycle_valve"]
START, DURATION = 60.0, 1800.0
CASES = {
    "top brine set-point +3 K": [msf.Step("top_brine_temperature", by=3, at=START)],
    "recycle set-point -400 t/h": [msf.Step("recycle_flow", by="-400 t/h", at=START)],
    "sea -5 K": [msf.Step("seawater_temperature", by=-5, at=START)],
    "fouling of heater and recovery +50 %": [
        msf.Step("heater.fouling", by=0.08, at=START),
        msf.Step("recovery.fouling", by=0.06, at=START),
    ],
}


@functools.cache
def design() -> tuple[msf.Plant, object]:
    """The plant with assumed equal-percentage valves, and the design."""
    valve = {"characteristic": "equal_percentage", "rangeability": 30}
    plant = msf.load("rosso16").replace(
        {
            "steam_valve": valve | {"capacity": "400 t/h", "pressure_drop": "100 kPa"},
            "recycle_valve": valve | {"capacity": "12000 t/h"},
        }
    )
    s = control.tf("s")
    shaped = loop_shape(
        msf.linearize(plant, VALVES, HELD).system,
        pre_weight=[0.06 * (s + 0.015) / s, 0.0006 / s],
        post_weight=[1, 0.01],
        reference=1 / (20 * s + 1) ** 2,
        order=6,
    )
    return plant, shaped


@functools.cache
def respond(case: str, is_robust: bool) -> msf.Run:
    """Under PI, the recycle flow is set directly, as by a perfect flow loop."""
    plant, shaped = design()
    if is_robust:
        wiring = {"controllers": [msf.Controller(shaped.controller, HELD, VALVES)]}
    else:
        wiring = {"loops": ["top_brine_temperature", "last_brine_level", "last_distillate_level"]}
    return msf.simulate(plant, DURATION, CASES[case], step=5, method="march", **wiring)


def _score(case: str, is_robust: bool) -> str:
    moved = change(respond(case, is_robust)["top_brine_temperature"])
    target = 3.0 if case.startswith("top") else 0.0
    worst = max(moved.max() - target, 0) if target else moved.abs().max()
    seconds = max(settling_time(moved, target, 0.06) - START, 0)
    return (
        f"{'overshoot' if target else 'upset'} {worst:.2f} K, within 0.06 K after {seconds:.0f} s"
    )


def rows() -> Iterator[Row]:
    """Neither paper designs on a first-principles model, so PI stands in for a printed figure."""
    shaped = design()[1]
    yield Row("Coprime-factor margin at order 6", "-", f"{shaped.margin:.2f}")
    for case in CASES:
        yield Row(f"Top brine after {case}", _score(case, False), _score(case, True))
