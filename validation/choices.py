"""How far each modelling choice moves `gulf20`'s performance ratio and levels."""

from collections.abc import Iterator

import msf_pyomo as msf

HEADER = (
    "Choice",
    "Ratio as designed",
    "… stage 1's level at 1 % less circulation",
    "Ratio on gulf20's gates",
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
    "`gate_drowning` 0, from 0.8": _stages(gate_drowning=0),
    "`gate_drowning` 0.5": _stages(gate_drowning=0.5),
    "`gate_drowning` 1": _stages(gate_drowning=1),
    "`discharge_coefficient` 0.62, from 0.6": _stages(discharge_coefficient=0.62),
}


def rows() -> Iterator[tuple[str, ...]]:
    """One for each choice."""
    shipped = msf.load("gulf20")
    usual = msf.solve(shipped)

    def ratio(state: msf.SteadyState) -> str:
        change = state["performance_ratio"] / usual["performance_ratio"] - 1
        return f"{state['performance_ratio']:.2f} ({change:+z.1%})".replace("%", " %")

    for label, keys in CHOICES.items():
        sized = shipped.replace({"design.gates": "resized"} | keys)
        designed = sized.replace({"design.gates": "fixed"})
        slower = msf.solve(designed, circulation_flow=0.99 * usual["circulation_flow"])
        built = msf.solve(shipped.replace(keys))
        yield (
            label,
            ratio(msf.solve(designed)),
            f"{slower['stages.1.brine_level']:.2f} m",
            ratio(built),
            f"{built['brine_level'].min():.2f} to {built['brine_level'].max():.2f} m",
        )
