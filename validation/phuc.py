"""Phuc et al.: 2-DOF H-infinity loop shaping of top brine temperature and recycle flow."""

from collections.abc import Iterator

from msf_pyomo.control import phuc
from msf_pyomo.control.phuc import model
from validation.row import Row


def rows() -> Iterator[Row]:
    """The paper's design as printed, then what meets its criteria."""
    study = phuc.study()
    yield from _as_printed(study)
    yield from _alternatives(study)


def _settling(study: phuc.Comparison, name: str) -> str:
    worst = study.steps.loc[name].groupby("plant").max()
    times = ", ".join(f"{worst.loc[plant, 'settling_time']:.3g}" for plant in model.SCALES)
    return f"{times} min; overshoot {worst['overshoot'].max():.1f} %"


def _as_printed(study: phuc.Comparison) -> Iterator[Row]:
    printed = study.summary.loc["printed"]
    yield Row("Largest margin ε with the weights of eq. 34", "0.6", f"{printed.max_margin:.4f}")
    yield Row(
        "Order of the feedback controller, without its weights",
        "15",
        str(phuc.design("printed").coprime_factors[0].nstates),
        "The shaped plant has 15 states, less those that move the margin by 2e-6 at most. With "
        f"the reference model and the weights, the 2-DOF controller has {printed.order:.0f}.",
    )
    reduced = phuc.design("printed", order=6 + 9)
    yield Row(
        "Margin after reduction to 6 states, besides the weights' 9",
        "slight differences",
        f"{reduced.margin:.3f}, from {printed.margin:.3f}",
    )
    criteria = "under 1.5 min; under 10 %"
    yield Row(
        "Settling on the min, nominal and max plants, weights as printed",
        criteria,
        _settling(study, "printed"),
        "The last exponent of eq. 34, 3, leaves the flow loop 25 times less gain than 2 would.",
    )
    yield Row("The same with that exponent 2 and λ = 2", criteria, _settling(study, "amended"))
    yield Row(
        "Stable corners of the ±60 % box, weights as printed",
        "all (60 % variations are tolerated)",
        f"{printed.stable_corners:.0f} of {len(study.corners.loc['printed'])}",
        "ε bounds changes of the coprime factors, not of parameters. The three test plants share "
        "the temperature loop's high-frequency gain, so they hide this.",
    )
    for name in ("printed", "low_order"):
        row = study.summary.loc[name]
        yield Row(
            f"Rejection of disturbances and of noise, `{name}`",
            "84 % and 80 %",
            f"below {row.disturbance_below:.2g} and above {row.noise_above:.2g} rad/min",
            "The paper names no band. No controller rejects both at one frequency.",
        )
    strokes = abs(model.CASES[3, 1] - model.CASES[2, 1]) / model.NOMINAL["k22"]
    upsets = study.cases["temperature_upset"].xs((4, "nominal"), level=["case", "plant"])
    yield Row(
        "Upset of top brine temperature from case 3 to case 4, nominal plant",
        "not reported",
        ", ".join(f"`{name}` {upsets[name]:.1f} K" for name in study.summary.index),
        f"In t/h, Table 2's flow step takes {strokes:.1f} full strokes of the valve of eq. 14: "
        "the two do not fit together.",
    )


def _alternatives(study: phuc.Comparison) -> Iterator[Row]:
    low, pid = study.summary.loc["low_order"], study.summary.loc["pid"]
    yield Row(
        "`low_order`: order with its weights, and margin",
        "6; above 0.5",
        f"{low.order:.0f}; {low.margin:.3f} of a possible {low.max_margin:.3f}",
        "W1 = diag(2 (s + 0.5)/s, 0.02/s).",
    )
    criteria = "under 1.5 min; under 10 %"
    yield Row("`low_order`: settling on the three plants", criteria, _settling(study, "low_order"))
    yield Row(
        "PID: settling on the three plants",
        "high overshoots",
        _settling(study, "pid"),
        "The paper gives no tuning. This one has the resonance peaks and noise of `low_order`.",
    )
    corners = study.corners
    met = ((corners.settling_time < 1.5) & (corners.overshoot < 10)).groupby("controller").sum()
    yield Row(
        "Corners that are stable, and that also meet both criteria",
        "loop shaping is more effective than PID",
        f"`low_order` {low.stable_corners:.0f} and {met['low_order']}; "
        f"PID {pid.stable_corners:.0f} and {met['pid']}",
        "Each loop is of first order or static near crossover, which suits a PID.",
    )
