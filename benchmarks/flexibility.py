"""Whole flexibility studies: the search for Iv, and the samples of both Ir and Pr."""

from collections.abc import Iterator

from benchmarks.harness import Figure, seconds

TEN = {
    "seawater_temperature": (None, 5),
    "seawater_salinity": (None, 16.5),
    "heater.fouling": (None, 0.1),
    "recovery.fouling": (None, 0.1),
    "rejection.fouling": (None, 0.1),
    "recycle_flow": (None, 500),
    "cooling_flow": (None, 500),
    "top_brine_temperature": (None, 8),
    "makeup_ratio": (None, 0.8),
    "steam_supply_temperature": (None, 20),
}


def measure() -> Iterator[Figure]:
    """10,000 samples are 20,000 steady states, since Ir and Pr each have their own."""
    import msf_pyomo as msf
    from msf_pyomo.examples import MIXING_TANK_BANDS, mixing_tank

    plant = msf.load("thomas18")

    def timed(model: object, **arguments: object) -> float:
        return seconds(lambda: msf.flexibility(model, **arguments))

    whole = timed(plant, samples=10_000)
    yield Figure("`thomas18`, 10,000 samples, with import and compilation", whole, "s")
    yield Figure("`thomas18`, Iv alone, 2 disturbances", timed(plant, samples=1), "s")
    ten = timed(plant, disturbances=TEN, samples=1)
    yield Figure("`thomas18`, Iv alone, 10 disturbances", ten, "s")
    yield Figure("Mixing tank, 10,000 samples", timed(mixing_tank, **MIXING_TANK_BANDS), "s")
