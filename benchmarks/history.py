"""A synthetic year of one-minute readings of 15 tags: reading it, and following its fouling."""

import multiprocessing
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.harness import Figure, peak_megabytes, seconds


def _write(folder: Path) -> None:
    import msf_pyomo as msf
    from tests.synthetic_readings import raw_history

    year = raw_history(msf.load("rosso16"), 365)
    year["time"] = year["time"].dt.strftime("%Y-%m-%d %H:%M:%S")
    year.to_csv(folder / "year.csv", index=False)
    year[: len(year) // 4].to_csv(folder / "quarter.csv", index=False)
    year.melt("time", var_name="tag").to_csv(folder / "long.csv", index=False)


def _run(path: Path, calibrates: bool) -> tuple[float, float]:
    import msf_pyomo as msf

    plant, read, calibrate = msf.load("rosso16"), msf.read_table, msf.calibrate
    if calibrates:
        return seconds(lambda: calibrate(plant, path, window="30 min", by="7 d")), peak_megabytes()
    return seconds(lambda: read(path, plant)), peak_megabytes()


def _fresh(work, *arguments):
    """In a process of its own, so that its peak of memory is its own."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as process:
        return process.submit(work, *arguments).result()


def measure() -> Iterator[Figure]:
    """On `rosso16`. Calibration includes reading the file and compiling."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _fresh(_write, folder)
        for what, calibrates in (("Reading", False), ("Calibrating by week", True)):
            time, memory = _fresh(_run, folder / "year.csv", calibrates)
            quarter = _fresh(_run, folder / "quarter.csv", calibrates)
            yield Figure(f"{what} a year of 525,600 rows and 15 tags", time, "s")
            yield Figure("Its peak memory", memory, "MB")
            yield Figure("Its time over that of a quarter", time / quarter[0], "×")
            yield Figure("Its memory over that of a quarter", memory / quarter[1], "×")
        time, memory = _fresh(_run, folder / "long.csv", False)
        size = (folder / "long.csv").stat().st_size / 1e6
        yield Figure(f"Reading that year with a row for each tag ({size:.0f} MB)", time, "s")
        yield Figure("Its peak memory", memory, "MB")
