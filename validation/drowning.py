"""How far each input of `bay20` can move, and its stability, for each drowning of its gates."""

from collections.abc import Callable, Iterator
from itertools import count, takewhile

import msf_pyomo as msf

HEADER = (
    "`gate_drowning`",
    "Top brine temperature, K",
    "Circulation, %",
    "Steam, %",
    "Rightmost pole at constant steam, 1/s",
)
_STEP = 0.5  # K or %


def _range(plant: msf.Plant, name: str, value: Callable[[float], object]) -> str:
    """The steps to either side at which the seal and the freeboard keep their limits."""
    least_seal, least_room = plant["limits.gate_submergence.min"], plant["limits.freeboard.min"]

    def is_kept(change: float) -> bool:
        try:
            state = msf.solve(plant, **{name: value(change)})
        except msf.MsfError:
            return False
        seal, room = (state[level].min() for level in ("gate_submergence", "freeboard"))
        return seal >= least_seal and room >= least_room

    low, high = (
        step * len(list(takewhile(is_kept, count(step, step)))) for step in (-_STEP, _STEP)
    )
    return f"{low:g} to {f'{high:+g}' if high else 0}".replace("-", "−")


def rows() -> Iterator[tuple[str, ...]]:
    """One for each drowning, with the gates sized for it."""
    resized = msf.load("bay20").replace({"design.gates": "resized"})
    top = resized["operation.top_brine_temperature"]
    for drowning in (0.0, 0.3, 0.5, 0.8):
        keys = {f"{section}.gate_drowning": drowning for section in ("recovery", "rejection")}
        plant = resized.replace(keys | {"design.gates": "fixed"})
        yield (
            f"{drowning:g}",
            _range(plant, "top_brine_temperature", lambda change: top + change),
            _range(plant, "circulation_flow", lambda change: f"{100 + change}%"),
            _range(plant, "steam_flow", lambda change: f"{100 + change}%"),
            f"{msf.linearize(plant, ['steam_flow']).poles[0].real:+.1e}".replace("-", "−"),
        )
