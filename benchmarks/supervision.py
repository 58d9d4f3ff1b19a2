"""Repeated set-point calls, and a calibration. Readings are synthetic."""

from collections.abc import Iterator
from itertools import cycle

from benchmarks.harness import Figure, seconds

IN_FORCE = ("top_brine_temperature", "recycle_flow", "seawater_flow", "reject_flow")
FOULED = {"heater.fouling": 0.25, "recovery.fouling": 0.16, "rejection.fouling": 0.06}


def measure() -> Iterator[Figure]:
    """Set-points on `bay20`, each for another reading, and a calibration of `rosso16`."""
    import msf_pyomo as msf
    from tests.synthetic_readings import true_states, with_noise

    plant = msf.load("bay20")
    usual = msf.solve(plant)
    now, seas = {name: usual[name] for name in IN_FORCE}, cycle(range(28, 35))

    def advise(**request: float) -> None:
        advice = msf.setpoints(plant, now | request | {"seawater_temperature": next(seas)})
        if advice.status != "ok":
            raise RuntimeError(advice.reason)

    advise()
    yield Figure("Repeated set-point call", 1e3 * seconds(advise, 49), "ms")
    ramping = seconds(lambda: advise(distillate_demand=0.7 * usual["distillate_flow"]), 7)
    yield Figure("The same, with a demand that one move cannot reach", 1e3 * ramping, "ms")

    plant = msf.load("rosso16")
    states = true_states(plant.replace(FOULED), 1000)
    readings = with_noise(states, seed=1)
    readings["bottom_brine_temperature"] += 1.5
    for count in (100, 1000):
        taken = seconds(lambda count=count: msf.calibrate(plant, readings[:count]))
        what = f"Calibrating {count} readings of 15 sensors, one of them faulty"
        yield Figure(what, taken, "s")
