"""A 20 % cut of `bay20` by set-points, beside the plan of flows, each with its replay."""

from collections.abc import Iterator
from functools import partial

import msf_pyomo as msf
from benchmarks.harness import Figure, seconds


def measure() -> Iterator[Figure]:
    """Once compiled. Both go from the plant file's operation to the best at 80 % of its load."""
    plant = msf.load("bay20")
    load = {"distillate_flow": "80%"}
    by_setpoints = partial(msf.optimize_transition, plant, load, by="setpoints")
    recycle = by_setpoints().target["circulation_flow"]
    ramps = seconds(by_setpoints, 3)
    yield Figure("A 20 % cut of `bay20` by set-points, with its replay", ramps, "s")
    # The plan of flows cannot move the intake or the make-up, nor end on a limit.
    by_flows = partial(msf.optimize_transition, plant, load | {"circulation_flow": 1.01 * recycle})
    by_flows()
    flows = seconds(by_flows)
    yield Figure("The same load by flows", flows, "s")
    yield Figure("By set-points, over that", ramps / flows, "×")
