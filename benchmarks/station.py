"""A design optimum, and the dispatch of eight units of `bay20` that are fouled differently."""

from collections.abc import Iterator
from itertools import cycle

import numpy as np
import pandas as pd

from benchmarks.harness import Figure, peak_megabytes, seconds


def _periods(hours: int) -> pd.DataFrame:
    """No two periods are alike."""
    hour = np.arange(hours)
    turn = 2 * np.pi * hour / 24
    return pd.DataFrame(
        {
            "time [h]": hour,
            "distillate_demand": 8 * (520 + 40 * np.sin(turn) + hour / 24),
            "seawater_temperature": 30 - 2 * np.cos(turn - 0.8) + hour / 100,
            "steam_price [/t]": np.where((hour % 24 > 11) & (hour % 24 < 19), 8, 6),
            "out_of_service": np.where(hour % 24 == 17, "unit 2", ""),
        }
    )


def measure() -> Iterator[Figure]:
    """Once compiled."""
    import msf_pyomo as msf

    plant, loads = msf.load("bay20"), cycle(range(580, 650, 10))
    new = plant.replace({"design.gates": "resized", "costs.pumping": "friction"})
    free = ["recovery.area", "rejection.area", "heater.area", "recovery.tube_length"]

    def design() -> None:
        limits = {"recovery.tube_length": (10, 20)}
        msf.optimize(new, "water_cost", free=free, limits=limits, distillate_flow=next(loads))

    design()
    yield Figure("A design optimum of four sizes", seconds(design, 14), "s")
    units = {f"unit {i + 1}": plant.replace({"recovery.fouling": 0.12 + i / 100}) for i in range(8)}
    tank = {"min": "1000 t", "max": "16000 t", "start": "8000 t"}
    msf.optimize(plant)
    day = seconds(lambda: msf.dispatch(units, _periods(24), storage=tank))
    yield Figure("Dispatch of 8 units over 24 periods", day, "s")
    yield Figure("… peak memory", memory := peak_megabytes(), "MB")
    week = seconds(lambda: msf.dispatch(units, _periods(168), storage=tank))
    yield Figure("A week of them, over that day", week / day, "×")
    yield Figure("… peak memory, over that day's", peak_megabytes() / memory, "×")
