"""A repeated linearisation, and an hour of heater faults."""

from collections.abc import Iterator
from itertools import cycle

import msf_pyomo as msf
from benchmarks.harness import Figure, import_everything, seconds


def measure() -> Iterator[Figure]:
    """Each linearisation is at another steady state, and includes its poles and its system."""
    import_everything()
    plant, seas = msf.load("ali22"), cycle(range(25, 36))

    def linearize():
        linear = msf.linearize(plant, seawater_temperature=next(seas))
        return linear.poles, linear.system

    linearize()
    yield Figure("Repeated linearisation of `ali22`", 1e3 * seconds(linearize, 33), "ms")
    heater, runs = msf.load("gambier-heater"), []
    faults = [
        msf.Pulse("condensate_pump", 0, 300, duration=900),
        msf.Step("tube_leak_flow", 1, 2400),
    ]
    hour = seconds(lambda: runs.append(msf.simulate(heater, "1 h", faults)))
    switches = sum(1 + (e.end is not None) for e in runs[0].events if e.kind == "mode")
    yield Figure(f"An hour of the heater, with {switches} switches and compilation", hour, "s")
