"""An optimum leads with what to change, what that gains, and what limits it."""

import re

import pytest

import msf_pyomo as msf


def rows_under(title, result):
    """The cells of each row of a printed table, by its first."""
    block = next(part for part in repr(result).split("\n\n") if part.startswith(title))
    rows = (re.split(r"  +", line) for line in block.splitlines()[2:])
    return {first: rest for first, *rest in rows}


def test_the_printed_set_points_give_the_printed_gain(bay):
    best = msf.optimize(bay, distillate_flow="100%")
    assert repr(best).split("\n\n")[1].startswith("Set-points to change")
    moves = rows_under("Set-points", best)
    assert list(moves) == ["cooling flow", "makeup flow", "circulation flow"]
    typed = {name.replace(" ", "_"): f"{to} {unit}" for name, (unit, _, to, _) in moves.items()}
    now, then = msf.solve(bay), msf.solve(bay, **typed)
    gains = rows_under("What that gains", best)
    for name, factor in ("performance_ratio", 1), ("steam_flow", 3.6), ("operating_cost", 3600):
        change = float(gains[name.replace("_", " ")][-2])
        assert change == pytest.approx(factor * (then[name] - now[name]), rel=0.01)
    assert rows_under("Binding", best)["top brine temperature"][0] == "at most 110 °C"
    assert "water than now" not in repr(best)


@pytest.mark.parametrize(("load", "words"), [("90%", "10 % less"), ("102%", "2 % more")])
def test_another_production_is_said(bay, load, words):
    best = msf.optimize(bay, "steam_flow", distillate_flow=load)
    assert f"makes {words} water than now" in repr(best)
    assert best._repr_html_().index(words) < best._repr_html_().index("blowdown salinity")


def test_the_rest_is_behind_a_flag(cli):
    short, whole = (cli("optimize", "bay20", *flags)[1] for flags in ([], ["--all"]))
    assert whole.startswith(short.partition("Warning")[0]) and "Warning" in short
    for rest in ("\nblowdown_salinity ", "\nstage "):
        assert rest in whole and rest not in short


def test_free_levels_come_with_their_gates_and_share_one_price(rosso):
    def best_above(level):
        return msf.optimize(rosso, free=["brine_level"], limits={"brine_level": (level, None)})

    best = best_above(0.3)
    changes = rows_under("Sizes and levels", best)
    assert changes["brine level (stages 1-15)"] == ["m", "0.457", "0.3"]
    assert changes["gate height (stages 1-15)"][2].endswith(f"to {best['gate_height'].max():.3g}")
    limits = rows_under("Binding", best)
    price = sum(float(row[1].split()[0]) for name, row in limits.items() if "brine level" in name)
    slope = (best_above(0.301)["performance_ratio"] - best["performance_ratio"]) / 0.001
    assert price == pytest.approx(slope, rel=0.02)


def test_a_plant_that_is_at_its_optimum_is_told_so(bay):
    inputs = msf.optimize(bay, distillate_flow="100%").inputs
    flows = ("cooling_flow", "makeup_flow", "circulation_flow")
    there = bay.replace({f"operation.{name}": inputs[name] for name in flows})
    assert "No set-point needs to change." in repr(msf.optimize(there, distillate_flow="100%"))


def test_with_no_current_state_no_gain_is_claimed(rosso):
    best = msf.optimize(rosso.replace({"operation.steam_temperature": 36}), distillate_flow=250)
    assert best.current is None and "no steady state to compare with" in repr(best)
    assert rows_under("Set-points", best)["steam temperature"][1] == "36"
    assert "%" not in "".join(rows_under("What that gives", best)["steam flow"])
