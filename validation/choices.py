"""How far each modelling choice moves `bay20`'s performance ratio and levels."""

from collections.abc import Iterator

import msf_pyomo as msf

HEADER = (
    "Choice",
    "Ratio as designed",
    "… stage 1's level at 1 % less circulation",
    "Ratio on bay20's gates",
    "… lowest and highest level",
)


def _stages(**keys: object) -> dict[str, object]:
    return {f"{part}.{name}": v for part in ("recovery", "rejection") for name, v in keys.items()}


CHOICES = {
    "As shipped": {},
    "`helal` heat transfer, from `films`": {"design.heat_transfer": "helal"},
    "Titanium recovery tubes, with the same wall": {"recovery.tube_material": "titanium"},
    "`gas_factor` 0.7, from 0.9": _stages(gas_factor=0.7),
    "Recovery fouling a quarter higher": {"recovery.fouling": 0.15},
    "`helal` allowance, from `lior`": {"design.non_equilibrium": "helal"},
    "`non_equilibrium_factor` 0.5": _stages(non_equilibrium_factor=0.5),
    "`non_equilibrium_factor` 1.5": _stages(non_equilibrium_factor=1.5),
    "`demister_factor` 0.5": _stages(demister_factor=0.5),
    "`demister_factor` 1.5": _stages(demister_factor=1.5),
    "No vents": _stages(vent_fraction=0),
    "No heat loss": _stages(heat_loss=0),
    "`gate_drowning` 0.3, from 0": _stages(gate_drowning=0.3),
    "`gate_drowning` 0.8, as in `gulf20`": _stages(gate_drowning=0.8),
    "Design `brine_level` 0.3 m, from 0.5 m": _stages(brine_level=0.3),
    "Design `brine_level` 0.6 m": _stages(brine_level=0.6),
    "`discharge_coefficient` 0.62, from 0.6": _stages(discharge_coefficient=0.62),
}


def rows() -> Iterator[tuple[str, ...]]:
    """One for each choice."""
    shipped = msf.load("bay20")
    usual = msf.solve(shipped)

    def ratio(state: msf.SteadyState) -> str:
        change = state["performance_ratio"] / usual["performance_ratio"] - 1
        return f"{state['performance_ratio']:.2f} ({change:+z.1%})".replace("%", " %")

    for label, keys in CHOICES.items():
        sized = shipped.replace({"design.gates": "resized"} | keys)
        designed = sized.replace({"design.gates": "fixed"})
        slower = msf.solve(designed, circulation_flow=0.99 * usual["circulation_flow"])
        as_designed = label, ratio(msf.solve(designed)), f"{slower['stages.1.brine_level']:.2f} m"
        if "recovery.brine_level" in keys:  # on given gates, a level is no choice
            yield *as_designed, "", ""
            continue
        built = msf.solve(shipped.replace(keys))
        levels = f"{built['brine_level'].min():.2f} to {built['brine_level'].max():.2f} m"
        yield *as_designed, ratio(built), levels
