"""Tarifa et al. (2009), Flexibility study for an MSF desalination plant: tables 2, 3, 5 and 6."""

import math
from collections.abc import Iterator

import msf_pyomo as msf
from msf_pyomo.examples import MIXING_TANK_BANDS, mixing_tank
from msf_pyomo.properties.base import vapor_pressure
from validation.row import Row

_GRID_STEP = 0.2  # of the paper's search on the plant
_FOLLOWS = "Follows from Iv."


def rows() -> Iterator[Row]:
    """The mixing tank, then the plant."""
    yield from _tank()
    yield from _plant()


def _indices(
    study: msf.Flexibility, what: str, printed: dict[str, tuple[str, str]]
) -> Iterator[Row]:
    for name, (figure, reason) in printed.items():
        ours = f"{study.indices[name]:.3f}"
        if name in study.intervals:
            ours += " (95 %: {:.3f} to {:.3f})".format(*study.intervals[name])
        yield Row(f"{what}: {name}", figure, ours, reason)


def _tank() -> Iterator[Row]:
    study = msf.flexibility(mixing_tank, **MIXING_TANK_BANDS)
    printed = {
        "Iv": (
            "0.42",
            "The paper does not say how finely it searched, and gives neither the atmosphere's "
            "pressure nor the density. Ours solves eq. 10 and 11 at the vertex, with 101,325 Pa.",
        ),
        "Ic": ("0.18", _FOLLOWS),
        "Ir": ("0.68", "Within the sampling error."),
        "Pc": ("0.44", _FOLLOWS),
        "Pr": ("0.88", ""),
    }
    yield from _indices(study, "Mixing tank, table 2", printed)
    yield Row("Mixing tank: the critical variable", "x1, the cold valve", study.reason)
    doubled = study.what_if({"cold_valve_size": 2}).iloc[1]
    ours = ", ".join(f"{name} {doubled[name]:.3f}" for name in ("Iv", "Ir", "Pr"))
    yield Row("Mixing tank, cold valve doubled", "a larger feasible space", ours)


def _plant() -> Iterator[Row]:
    plant = msf.load("thomas18")
    study, state = msf.flexibility(plant), msf.solve(plant)
    pressure = vapor_pressure(state["steam_temperature"]) / 101.325
    fitted = "No test of the model: {} fitted to this."
    yield Row(
        "`thomas18`, table 3: steam pressure",
        "0.937 atm",
        f"{pressure:.3f} atm",
        fitted.format("the heater's area is"),
    )
    yield Row(
        f"`thomas18`, table 5: openings of {', '.join(study.outputs)}",
        ", ".join(f"{band.nominal:.2f}" for band in study.outputs.values()),
        ", ".join(f"{state[name]:.2f}" for name in study.outputs),
        fitted.format("the valves' capacities are"),
    )

    # What a region that ends at the last operable line of the paper's grid would give.
    line = _GRID_STEP * math.floor(study.indices["Iv"] / _GRID_STEP)
    cut = "Ending our region at that grid line gives {:.2f}."
    printed = {
        "Iv": (
            "0.40",
            f"The paper searched a grid of step {_GRID_STEP} and printed the low end of the "
            f"interval [0.4, 0.6). On that grid ours is {line:.2f}. Where ours lies in the "
            "interval depends on the assumed geometry and the assumed linear valves.",
        ),
        "Ic": ("0.16", f"{_FOLLOWS} {cut.format(line**2)}"),
        "Ir": (
            "0.68",
            f"{cut.format((1 + line) / 2)} The paper also finds some of the coldest seas "
            "inoperable, where our tempering valve stays just inside its band.",
        ),
        "Pc": ("0.41", f"{_FOLLOWS} {cut.format((line * (2 - line)) ** 2)}"),
        "Pr": ("0.82", cut.format(1 - (1 - line) ** 2 / 2)),
    }
    yield from _indices(study, "`thomas18`, table 6", printed)
    operable = study.samples[study.samples["status"] == "ok"]
    reach = {name: operable[name].max() for name in ("tempering_valve", "seawater_valve")}
    yield Row(
        "`thomas18`: the critical variables",
        "the tempering and intake valves",
        f"{study.reason}, in a sea of {study.critical_point['seawater_temperature']:.1f} °C",
        f"Within the operable region our intake valve opens to {reach['seawater_valve']:.2f} (its "
        f"band ends at 0.40) and the tempering valve to {reach['tempering_valve']:.2f} (0.58). "
        "The paper gives no valve characteristic.",
    )
