"""A station's plan, against single optima, balances and the conditions of least cost."""

import json

import numpy as np
import pandas as pd
import pytest

import msf_pyomo as msf
from msf_pyomo.studies.dispatch import nlp

pytestmark = pytest.mark.slow
HOUR = 3600.0


def periods(demands, **columns):
    return pd.DataFrame(
        {"time": HOUR * np.arange(len(demands)), "distillate_demand": demands, **columns}
    )


@pytest.fixture(scope="module")
def pair(gulf):
    return {"clean": gulf, "fouled": gulf.replace({"recovery.fouling": 0.16})}


def test_one_plant_with_no_tank_equals_optimize(gulf):
    plan = msf.dispatch([gulf], periods([560, 600], seawater_temperature=[28, 33]))
    for (_, row), (demand, sea) in zip(plan.table.iterrows(), [(560, 28), (600, 33)], strict=True):
        best = msf.optimize(
            gulf, "operating_cost", distillate_flow=demand, seawater_temperature=sea
        )
        assert row[best.summary.index].to_dict() == pytest.approx(best.summary.to_dict(), rel=1e-6)
    assert plan.periods["marginal_cost"].iloc[1] == pytest.approx(
        best.held_prices["distillate_flow"], rel=1e-5
    )
    assert abs(plan.saving) < 1e-6 * plan.cost and "as much as equal shares" in repr(plan)


def test_marginal_costs_are_equal_and_the_fouled_unit_makes_less(pair):
    plan = msf.dispatch(pair, periods([1080]))
    made = plan.table["distillate_flow"].droplevel("time")
    assert made["fouled"] < made["clean"] and made.sum() == pytest.approx(1080)
    for unit, plant in pair.items():
        best = msf.optimize(plant, "operating_cost", distillate_flow=made[unit])
        assert best.held_prices["distillate_flow"] == pytest.approx(
            plan.periods["marginal_cost"].iloc[0], rel=1e-5
        )
    equal = sum(
        msf.optimize(p, "operating_cost", distillate_flow=540)["operating_cost"]
        for p in pair.values()
    )
    assert 0 < plan.saving == pytest.approx(equal * HOUR - plan.cost)


def test_the_tank_balances_and_moves_production_to_cheap_hours(gulf, rosso):
    units = {"gulf": gulf, "rosso": rosso}
    table = periods([800] * 4, steam_price=["4 /t", "4 /t", "8 /t", "8 /t"])
    table["time"] = pd.to_datetime("2026-01-01") + pd.to_timedelta([0, 1, 3, 4], "h")
    plan = msf.dispatch(units, table, storage={"min": "100 t", "max": "700 t", "start": "300 t"})
    totals = plan.periods
    assert totals["duration"].tolist() == [HOUR, 2 * HOUR, HOUR, HOUR]
    gained = ((totals["distillate_flow"] - 800) * totals["duration"]).cumsum()
    assert totals["tank_level"].tolist() == pytest.approx((3e5 + gained).tolist())
    assert totals["tank_level"].iloc[[1, 3]].tolist() == pytest.approx([7e5, 3e5], rel=1e-6)
    for (time, unit), row in plan.table.iterrows():
        plant = plan.plants[unit]
        held = plan.setpoints.loc[(time, unit)].drop("steam_temperature").to_dict()
        state = msf.solve(
            plant, **held, **{"costs.steam_price": "4 /t" if time.hour < 3 else "8 /t"}
        )
        assert row[state.summary.index].to_dict() == pytest.approx(
            state.summary.to_dict(), rel=1e-6
        )
        assert not state.warnings
    assert "rosso is planned on the gates" in plan.warnings[-2]
    assert "Check that no row is missing" in plan.warnings[-1]
    assert len(plan.plot().axes) == 5


def test_steam_service_and_rates_are_kept(pair):
    free = msf.dispatch(pair, periods([1000, 1140, 560], out_of_service=["", None, "Fouled"]))
    assert free.table["in_service"].tolist() == [True] * 5 + [False]
    assert free.table["distillate_flow"].tolist()[-2:] == pytest.approx([560, 0])
    steam = free.periods["steam_flow"].iloc[1] - 3
    slow = {
        name: plant.replace({"rates.top_brine_temperature": "2 K/h"})
        for name, plant in pair.items()
    }
    tank = {"max": "2000 t", "start": "1000 t"}
    plan = msf.dispatch(slow, periods([900, 1140], steam_available=[200, steam]), storage=tank)
    assert plan.periods["steam_flow"].iloc[1] <= steam + 1e-6 and "no saving" in plan.warnings[0]
    plan = msf.dispatch(slow, periods([1000, 1000], steam_price=[0.003, 0.009]), storage=tank)
    assert plan.table["top_brine_temperature"].unstack().diff().iloc[1].tolist() == pytest.approx(
        [-2, -2]
    )


def test_a_rate_that_binds_is_named_and_so_are_likely_slips(gulf):
    slow = gulf.replace({"rates.top_brine_temperature": "1 K/h"})
    with pytest.raises(
        msf.InfeasibleError, match="top_brine_temperature moves at its fastest rate"
    ):
        msf.dispatch(slow, periods([420, 620, 420]))
    plan = msf.dispatch(slow, periods([500, 550], steam_price=6), storage={"max": 9000, "start": 0})
    assert "rates.top_brine_temperature" in plan.table["active_limits"].iloc[1]
    for words in ("holds back its move", "1000 times the plant files'", "less than a minute's"):
        assert words in " ".join(plan.warnings)


def test_an_impossible_day_names_its_first_period_and_the_shortfall(gulf):
    most = msf.optimize(gulf, "distillate_flow")["distillate_flow"]
    table = periods([600, most + 100, most + 100, most + 200])
    with pytest.raises(msf.InfeasibleError, match=r"period from 1 h\. The shortfall is 360 t/h"):
        msf.dispatch(gulf, table)
    with pytest.raises(
        msf.InfeasibleError, match=r"from 2 h, with the tank empty.*shortfall is 220 t/h"
    ):
        msf.dispatch(gulf, table, storage={"max": "500 t", "start": "500 t"})
    with pytest.raises(msf.InfeasibleError, match="it is 720 t short of where it began"):
        msf.dispatch(gulf, periods([most + 100] * 2), storage={"max": "900 t", "start": "900 t"})


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (periods([1100, 300]), "from 1 h. The surplus is .*Take one out of service"),
        (periods([1100, 1100], steam_available=[200, 120]), "from 1 h.*all the steam available"),
        (
            periods([1100, 1100], steam_available=[200, 10]),
            "from 1 h, .* more steam than the 36 t/h",
        ),
        (periods([1100, 500], out_of_service=["", "clean + fouled"]), "no unit is in service"),
        (
            periods([1100, 1100], seawater_salinity=[45, 75]),
            "from 1 h, clean cannot run at any load",
        ),
    ],
)
def test_other_impossible_days_say_why(pair, table, message):
    with pytest.raises(msf.InfeasibleError, match=message):
        msf.dispatch(pair, table)


@pytest.mark.parametrize(
    ("table", "asked", "message"),
    [
        (periods([1, np.nan]), {}, "row 1: distillate_demand has no value"),
        (periods([1, 1]).assign(time=0), {}, "not after the one before"),
        (periods([1, 1], steam_prise=1), {}, 'unknown column "steam_prise"'),
        (periods([1, 1], recycle_flow=1), {}, "recycle_flow is no part of a period"),
        (periods([1, 1], out_of_service="fouler"), {}, "Did you mean fouled"),
        (periods([1, 1]), {"storage": {"max": 5, "start": 6}}, "between"),
        (periods([1, 1]), {"storage": {"max": "5 m3", "start": 0}}, "not a mass"),
        (periods([1, 1]), {"free": ["heater.area"]}, "cannot move it"),
        (periods([1] * 1001), {}, "40,040, and a dispatch may have 40,000"),
    ],
)
def test_bad_input_is_refused(pair, table, asked, message):
    with pytest.raises(msf.InputError, match=message):
        msf.dispatch(pair, table, **asked)


def test_the_command(cli, tmp_path):
    (tmp_path / "day.csv").write_text(
        "Time;Distillate demand [MIGD];Electricity price [$/MWh];Out of service;note\n"
        "00:00;21,5;40;;night\n06:00;10,5;90;2;works\n"
    )
    tank = "--storage", "max=900 t", "--storage", "start=400 t"
    status, out, _ = cli("dispatch", "1=gulf20", "2=gulf20", "day.csv", *tank, "--json")
    plan = json.loads(out)
    assert status == 0 and [row["in_service"] for row in plan["table"]] == [True] * 3 + [False]
    assert [own["duration"] for own in plan["periods"]] == [6 * HOUR] * 2
    assert plan["periods"][0]["distillate_demand"] == pytest.approx(21.5 * 52.2, rel=0.005)


@pytest.mark.slow
def test_a_limit_that_was_left_out_is_imposed_once_it_is_broken(bay, monkeypatch):
    day = pd.DataFrame({"time [h]": [0, 4], "distillate_demand": [470, 500]})
    plan = msf.dispatch([bay], day)
    monkeypatch.setattr(
        nlp, "likely_to_bind", lambda limits, *_: {n for n in limits if "." not in n}
    )
    again = msf.dispatch([bay], day)
    assert again.cost == pytest.approx(plan.cost, rel=1e-7) and again.warnings == plan.warnings
    unlimited = {"tube_velocity": (0, 9), "gate_head": (-9, None), "gate_submergence": (-9, None)}
    assert msf.dispatch([bay], day, limits=unlimited).cost < 0.9999 * plan.cost
