"""The Rosso-plant study's case, beside the stock Pyomo route and IDAS, in one run."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import msf_pyomo as msf
from benchmarks.harness import Figure, import_everything, peak_megabytes, seconds
from msf_pyomo.compiled import compiler, model_cache
from validation import idas

STEP = msf.Step("steam_temperature", 99, 4000.0)


def measure() -> Iterator[Figure]:
    """`rosso16` for 7200 s in elements of 20 s. Each of our runs compiles afresh."""
    import_everything()
    plant = msf.load("rosso16")

    def cold(work, repeats=3):
        def run():
            model_cache._STRUCTURES.clear()
            compiler._LATEST.clear()
            work()

        return seconds(run, repeats)

    whole = cold(lambda: msf.simulate(plant, 7200, STEP))
    yield Figure("7200 s as one NLP, with compilation", whole, "s")
    yield Figure("… peak memory", peak_megabytes(), "MB")
    march = cold(lambda: msf.simulate(plant, 7200, STEP, method="march"))
    yield Figure("… by `march`, with compilation", march, "s")
    yield Figure(
        "… by IDAS at 1e-9, from the step on",
        cold(lambda: idas.integrate(plant, 7200, STEP), 1),
        "s",
    )
    longer = cold(lambda: msf.simulate(plant, 72000, STEP), 1)
    yield Figure("Ten times the horizon takes", longer / whole, "times as long")
    yield Figure("… peak memory", peak_megabytes(), "MB")

    def stock():
        with tempfile.TemporaryDirectory() as folder:
            msf.flowsheet(plant, duration=7200, changes=STEP).write(str(Path(folder) / "model.nl"))

    setup = seconds(stock)
    yield Figure("Stock route: pyomo.dae and the NL writer, before any solve", setup, "s")
    yield Figure("… which is", setup / whole, "times our whole solve")
