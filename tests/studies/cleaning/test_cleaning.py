"""Cleaning plans, against a closed form, a full search and optima of their own."""

import itertools
import json
import math

import numpy as np
import pandas as pd
import pytest
from synthetic_readings import METERED, fouling_record, with_bias

import msf_pyomo as msf
from msf_pyomo.studies.cleaning.growth import fitted_growth
from msf_pyomo.studies.cleaning.schedule import cheapest

DAY, KEY = 86400, "recovery.fouling"
RATES = {KEY: "0.0004 m2 K/(kW d)"}


def daily_cost(plant, fouling, **held):
    return (
        DAY
        * msf.optimize(plant.replace({KEY: fouling}), "operating_cost", **held)["operating_cost"]
    )


@pytest.fixture(scope="module")
def record(bay):
    true = fouling_record(bay, 84, (50,), 0.0008)
    return with_bias(true, np.resize([1.0, -1.0, 0.0], len(METERED)), 0).reset_index()


@pytest.mark.slow
def test_steady_growth_gives_the_closed_form(bay):
    plan = msf.plan_cleaning(bay, RATES, cost=50_000, distillate_flow=560, start="2027-01-01")
    costs = [daily_cost(bay, 0.12 + 0.0004 * days, distillate_flow=560) for days in (0, 80)]
    slope = (costs[1] - costs[0]) / 80
    assert plan.interval / DAY == pytest.approx(math.sqrt(2 * 50_000 / slope), rel=0.02)
    assert (plan.date - pd.Timestamp("2027-01-01")).days == pytest.approx(
        plan.interval / DAY, abs=1
    )
    assert [plan.loss_earlier, plan.loss_later] == pytest.approx([slope * 30**2 / 2] * 2, rel=0.07)
    assert plan.daily_cost == pytest.approx(0, abs=1e-3) and plan.warnings == []


def test_no_set_of_dates_does_better():
    count, outage, random = 13, 1, np.random.default_rng(0)
    season = 1 + random.uniform(0, 2, count)
    by_age, uncleaned = np.outer(season, np.arange(count) + 0.5), season * (np.arange(count) + 2.5)
    cleaning, usual = 8 + random.uniform(0, 6, count), by_age.mean(axis=0)
    average = min((cleaning.mean() + usual[:n].sum()) / (n + outage) for n in range(1, count + 1))

    def total(dates):
        cost = uncleaned[: dates[0]].sum() + cleaning[list(dates[:-1])].sum() - average * dates[-1]
        for start, end in itertools.pairwise(dates):
            days = enumerate(range(start + outage, end))
            cost += sum(by_age[day, age] if day < count else usual[age] for age, day in days)
        return cost

    plans = [
        (*dates, end)
        for n in range(1, 5)
        for dates in itertools.combinations(range(count), n)
        for end in range(count, count + 6)
        if end - dates[-1] <= count and np.diff([*dates, end]).min() > outage
    ]
    schedule, best = cheapest(uncleaned, by_age, cleaning, outage), min(plans, key=total)
    assert schedule.days == [day for day in best if day < count - 1]
    assert schedule.totals.min() == pytest.approx(total(best))


@pytest.mark.slow
def test_with_seasons_the_days_hold_when_they_are_optimised(bay):
    seasons = pd.DataFrame({"time": pd.to_datetime(["2020-01-01", "2020-02-15", "2020-07-01"])})
    seasons = seasons.assign(seawater_temperature=[26, 33, 33], distillate_demand=[560, 625, 625])
    rates = {KEY: "0.0008 m2 K/(kW d)", "heater.fouling": "0.001 m2 K/(kW d)"}
    plan = msf.plan_cleaning(
        bay, rates, cost=400_000, outage="2 d", periods=seasons, start="2027-01-01", horizon="200 d"
    )

    def best_on(date, objective, **held):
        row, days = plan.table.loc[date], (date - plan.table.index[0]).days + 0.5
        fouled = bay.replace({KEY: 0.12 + 0.0008 * days, "heater.fouling": 0.16 + 0.001 * days})
        sea = row["seawater_temperature"]
        return msf.optimize(fouled, objective, seawater_temperature=sea, **held)[objective]

    last = plan.shortfall_date - pd.Timedelta(days=1)
    assert best_on(plan.shortfall_date, "distillate_flow") < 625 < best_on(last, "distillate_flow")
    assert plan.date <= plan.shortfall_date and math.isnan(plan.loss_later)
    day = plan.table.index[20]
    exact = best_on(day, "operating_cost", distillate_flow=560)
    assert plan.table.loc[day, "operating_cost"] == pytest.approx(exact, rel=1e-3)


@pytest.mark.slow
def test_the_heater_is_cleaned_by_itself(bay):
    rates = {KEY: "0.0001 m2 K/(kW d)", "heater.fouling": "0.004 m2 K/(kW d)"}
    plan = msf.plan_cleaning(
        bay, rates, cost=5_000, only="heater", horizon="120 d", distillate_flow=600
    )
    assert plan.table[f"{KEY}.planned"].is_monotonic_increasing
    assert plan.table.loc[plan.date, "heater.fouling.planned"] == pytest.approx(0.16)
    assert "Clean the heater of bay20" in repr(plan)


@pytest.mark.parametrize(("slowing", "form"), [(0.0, "straight"), (0.03, "levelling off")])
def test_the_forecast_takes_the_form_that_the_record_supports(slowing, form):
    def true(age):
        return 0.1 + 0.001 * ((1 - np.exp(-slowing * age)) / slowing if slowing else age)

    days = np.arange(-196.0, 1, 7)
    values = true(np.where(days < -80, days + 200, days + 80))
    values += np.random.default_rng(0).normal(0, 0.001, len(days))
    record = pd.DataFrame({"value": values, "error": 0.001}, days)
    growth, evidence = fitted_growth(record, pd.Series([True], [-80.0]), 0.05)
    assert evidence.has_clean and evidence.changed_on is None
    assert growth.form == form and growth.clean == pytest.approx(0.1, abs=0.003)
    ahead = np.array([60.0])
    assert abs(growth.after(growth.today, ahead) - true(140)) < 3 * growth.deviation(ahead) < 0.01


def test_a_rate_that_has_changed_is_found():
    days = np.arange(-77.0, 1, 7)
    record = pd.DataFrame({"value": 0.08 + 0.003 * (days + 28).clip(0), "error": 0.006}, days)
    _, evidence = fitted_growth(record, pd.Series([], [], bool), 0.12)
    assert (evidence.changed_on, evidence.newer_rate) == pytest.approx((-28, 0.003))


@pytest.mark.slow
def test_the_command_goes_from_biased_readings_to_a_date(cli, bay, record):
    record.to_csv("record.csv", index=False)
    words = ["cleaning", "bay20", "record.csv", "--by", "14 d", "--cost", "50000", "--json"]
    status, out, _ = cli(*words, "--set", "distillate_flow=560", "--out", "plan.html")
    plan = json.loads(out)
    assert status == 0 and plan["growth"]["heater.fouling"]["form"] == "no growth"
    assert plan["interval"] / DAY == pytest.approx(56, rel=0.1)  # the closed form, for 32 a day
    true = np.diff([daily_cost(bay, 0.12 + 0.0008 * d, distillate_flow=560) for d in (0, 33)])[0]
    assert plan["daily_cost"] == pytest.approx(true, rel=0.2)


@pytest.mark.slow
def test_a_short_record_or_no_growth_gives_no_date(bay, record):
    short = msf.plan_cleaning(
        bay, msf.calibrate(bay, record[:12], by="6 d"), cost=1e3, horizon="60 d"
    )
    flat = msf.plan_cleaning(bay, {KEY: 0}, cost=1e3)
    assert "too short" in short.reason and "no growth" in flat.reason
    assert all(plan.date is None and math.isnan(plan.interval) for plan in (short, flat))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("growth", "arguments", "text"),
    [
        ({KEY: 0.0004}, {}, "for each second"),
        ({"recovery.width": 1e-9}, {}, "not a fouling"),
        ([], {}, "rates of growth"),
        (RATES, {"outage": 2}, "Give its unit"),
        (RATES, {"water_price": "0.5 /m3"}, "never to run"),
        (RATES, {"water_price": 1.5}, "for a kg"),
        (RATES, {"cost": -1}, "negative"),
        (RATES, {"start": "01/02/2027"}, "not a date"),
        (RATES, {"only": "heater", "distillate_flow": 500}, "only"),
    ],
)
def test_refusals(bay, growth, arguments, text):
    with pytest.raises(msf.InputError, match=text):
        msf.plan_cleaning(bay, growth, **{"cost": 1e4} | arguments)
