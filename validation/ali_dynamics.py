"""Ali's report: its nominal point, its poles, and the transients of figures 21 to 28."""

import functools
from collections.abc import Iterator

import msf_pyomo as msf
from validation.responses import final, peak, time_to, wrong_way
from validation.row import Row

START = 600.0
CLOSED = ("top_brine_temperature", "last_brine_level", "last_distillate_level")
# Each figure's quantity, its downward and upward steps, and its loops.
FIGURES = {
    21: ("recycle_flow", "-100 t/min", "30 t/min", ()),
    22: ("seawater_temperature", -20, 10, ()),
    23: ("seawater_flow", "-40 t/min", "40 t/min", ()),
    24: ("steam_flow", "-500 kg/min", "500 kg/min", ()),
    25: ("recycle_flow", "-30.4 t/min", "30.4 t/min", CLOSED),
    26: ("seawater_temperature", -20, 10, CLOSED),
    27: ("steam_supply_temperature", -10, 10, CLOSED),
    28: ("heat_transfer_factor", -0.3, 0.3, CLOSED),
}


@functools.cache
def figure(number: int, is_up: bool) -> msf.Run:
    """Three hours of `ali22`, or as much of them as the plant survives."""
    name, down, up, loops = FIGURES[number]
    names = [f"stages.{j}.{name}" for j in (1, 4, 7)] if number == 28 else [name]
    steps = [msf.Step(name, by=up if is_up else down, at=START) for name in names]
    # Figure 21 lets the steam pass its supply's 120 °C, and 27 starts with no headroom to speak of.
    supply = {21: 200.0, 27: 98.1}.get(number, 120.0)
    plant = msf.load("ali22").replace({"operation.steam_supply_temperature": supply})
    try:
        return msf.simulate(plant, "3 h", steps, step=30, loops=loops, method="march")
    except msf.InfeasibleError as error:
        return error.run


def _ends(number: int) -> str:
    def summary(run: msf.Run) -> str:
        if run.table.index[-1] < 10800:
            return f"the last stage empties after {(run.table.index[-1] - START) / 60:.1f} min"
        return (
            f"top brine {final(run['top_brine_temperature']):+.1f} K, distillate "
            f"{0.06 * final(run['distillate_flow']):+.2f} t/min, first level "
            f"{final(run['stages.1.brine_level']):+.3f} m"
        )

    return f"down: {summary(figure(number, False))}; up: {summary(figure(number, True))}"


def _steady_rows() -> Iterator[Row]:
    plant, constant = msf.load("ali22"), msf.load("ali22-constant")
    state = msf.solve(plant)
    yield Row(
        "Table 1: distillate; steam temperature; top brine",
        "19.2 t/min; 98.1 °C; about 93 °C",
        f"{0.06 * state['distillate_flow']:.1f} t/min; {state['steam_temperature']:.1f} °C; "
        f"{state['top_brine_temperature']:.1f} °C",
        "The first two are fitted, by the stages' and the heater's coefficients.",
    )
    best = msf.optimize(constant, steam_flow="2.453 t/min")
    yield Row(
        "Table 2: best performance ratio",
        "7.87",
        f"{best['performance_ratio']:.2f} (`ali22-constant`, printed steam flow, 35 °C)",
        "The printed point is the search's starting point. Less recycle raises the ratio until "
        "stage 1 reaches its limit of 100 °C.",
    )
    for case, claim, arguments, reason in (
        ("Fig. 8: poles, blowdown free", "all stable", {"loops": []}, ""),
        (
            "Fig. 10: poles, blowdown fixed",
            "four or more unstable",
            {"loops": [], "inputs": ["blowdown_flow"]},
            "The last level integrates, which is one pole at zero; nothing else changes.",
        ),
        ("Fig. 15: poles, loops closed", "all stable", {"loops": CLOSED}, ""),
    ):
        poles = 60 * msf.linearize(constant, **arguments).poles
        ours = f"{(poles.real > 0).sum()} unstable; the rightmost is at {poles[0].real:.3g} /min"
        yield Row(case, claim, ours, reason)


def rows() -> Iterator[Row]:
    """The plots of Ali's report were not available, so its text is compared."""
    yield from _steady_rows()
    down, up = figure(21, False), figure(21, True)
    yield Row(
        "Fig. 21: recycle -100 and +30 t/min, open loop",
        "less recycle: top brine past 120 °C, slightly more distillate, lower levels",
        _ends(21),
    )
    yield Row(
        "… the last level",
        "first rises, or dips seriously; steps above +30 t/min empty it",
        f"peaks {peak(down['last_brine_level']):+.2f} m; dips to "
        f"{up['last_brine_level'].min():.2f} m",
        "The law of the freely draining blowdown is assumed.",
    )
    cold = figure(22, False)
    yield Row(
        "Fig. 22: sea -20 and +10 K, open loop",
        "colder: every stage falls 10 K or more; levels dip, then rise; distillate rises, then "
        "ends lower",
        f"{_ends(22)}. Colder: distillate first {0.06 * peak(cold['distillate_flow']):+.1f} t/min",
        "With the steam flow fixed, the energy balance leaves the final distillate almost "
        "unchanged.",
    )
    yield Row(
        "Fig. 23: seawater ±40 t/min, open loop",
        "only the last level moves much",
        _ends(23),
        "At -40 t/min the make-up, 8.5 t/min, is less than the distillate, so the plant must "
        "drain. The report's model lets blowdown go negative.",
    )
    less = figure(24, False)
    lags = [time_to(less[f"stages.{j}.brine_temperature"], 0.1, START) for j in (1, 11)]
    yield Row(
        "Fig. 24: steam ±500 kg/min, open loop",
        "temperatures and distillate follow the steam, stage by stage; levels move against it, "
        "downstream ones after an inverse response",
        f"{_ends(24)}. Stages 1 and 11 make a tenth of their change in {lags[0]:.0f} and "
        f"{lags[1]:.0f} s; stage 19's level first dips "
        f"{1e3 * wrong_way(less['stages.19.brine_level']):.1f} mm",
    )
    lowest = figure(25, False)["last_distillate_level"].min()
    yield Row(
        "Fig. 25: recycle ±14 %, loops closed",
        "levels and distillate follow the recycle; the last tray runs dry",
        f"{_ends(25)}. The last tray falls to {lowest:.2f} m",
        "The report does not give its gains' units or the tray's area. With those assumed, the "
        "tray keeps some water.",
    )
    yield Row(
        "Fig. 26: sea -20 and +10 K, loops closed",
        "a warmer sea makes less and raises the levels; top brine is held",
        _ends(26),
        "The colder sea needs more than table 2's 3 t/min of steam, so top brine sags.",
    )
    yield Row(
        "Fig. 27: steam supply ±10 K, loops closed",
        "hotter: rejected; colder: steam saturates, top brine falls, levels rise",
        _ends(27),
        "A hotter supply has no effect at all here: the loop sets the steam's flow, and the "
        "heater's area then sets its temperature.",
    )
    better = figure(28, True).stages("brine_level")
    yield Row(
        "Fig. 28: U of stages 1, 4 and 7 ±30 %, loops closed",
        "better transfer lowers the upstream levels and raises those after stage 7",
        "better: "
        + ", ".join(f"stage {j} {1e3 * final(better[j]):+.0f} mm" for j in (1, 4, 7, 8, 12, 16)),
    )
