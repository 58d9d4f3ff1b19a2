"""What a second worker gains on a long sweep."""

from collections.abc import Iterator

from benchmarks.harness import Figure
from benchmarks.sweep import command_seconds

CORES = 2
LONG = ("--over", "steam_flow=50:86:2000", "--objective", "performance_ratio")


def measure() -> Iterator[Figure]:
    """Whole commands on `bay20`, so each worker's start and compilation count."""
    one, two = command_seconds(*LONG), command_seconds(*LONG, "--workers", "2")
    yield Figure("2,000 optimised points, one worker", one, "s")
    yield Figure("2,000 optimised points, two workers", two, "s")
    yield Figure("Speed-up with two workers", one / two, "×")
