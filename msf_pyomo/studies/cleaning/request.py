"""What a call says of the fouling, and of the days ahead."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from msf_pyomo.errors import InputError
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.schema import SIZED_AT, declared
from msf_pyomo.plant.toml import flatten
from msf_pyomo.plant.uncertain import value_of
from msf_pyomo.quantities import money, units as u, vocabulary as q
from msf_pyomo.quantities.display import Display
from msf_pyomo.studies.calibrate.changes import CHANGED
from msf_pyomo.studies.calibrate.result import Trend
from msf_pyomo.studies.cleaning.growth import Growth, fitted_growth
from msf_pyomo.tables import Source, read

DAY = 86400.0
WATER, DEMAND = "distillate_flow", "distillate_demand"
_RATE = u.quotient(u.FOULING, u.TIME)
_FASTEST = 0.1 / DAY
_SHORTEST_OUTAGE, _LONGEST_OUTAGE = 600.0, 30 * DAY
_FEWEST_PERIODS, _FEWEST_DAYS = 4, 14


@dataclass(frozen=True)
class Fouling:
    """Each key's growth from the day `today`, if that is known. A `doubt` forbids a date."""

    growths: dict[str, Growth]
    today: pd.Timestamp | None
    warnings: list[str]
    doubt: str = ""


def read_fouling(plant: Plant, source: object, clean: Mapping[str, Any] | None) -> Fouling:
    """From a trend, or from rates. `clean` gives the values after a cleaning."""
    if clean is not None and not isinstance(clean, Mapping):
        raise InputError('clean must be a dict, such as {"recovery.fouling": 0.1}.')
    given = flatten(clean or {})
    if isinstance(source, Trend):
        fouling = _of_trend(plant, source, list(given))
    elif isinstance(source, Mapping) and source:
        rates = {key: _rate(key, typed) for key, typed in flatten(source).items()}
        values = {key: value_of(plant, key) for key in rates}
        fouling = Fouling({k: Growth(values[k], values[k], rates[k]) for k in rates}, None, [])
        if fitted := [key for key in rates if SIZED_AT + key in plant and key not in given]:
            fouling.warnings.append(
                f"The plant's present {', '.join(fitted)} is taken as clean. If a cleaning leaves "
                "less, pass clean (--clean)."
            )
    else:
        raise InputError(
            'plan_cleaning takes what calibrate returns with by="7 d", or rates of growth, such as '
            '{"recovery.fouling": "0.0004 m2 K/(kW d)"}.'
        )
    for key, typed in given.items():
        _refuse_other_key(key)
        growth = fouling.growths.get(key) or Growth(value_of(plant, key), 0.0, 0.0)
        value = plant.replace({key: typed})[key]
        if value > growth.today and not isinstance(source, Trend):
            raise InputError(f"clean: {key} is above the plant's own, which is today's.")
        fouling.growths[key] = replace(growth, clean=min(value, growth.today))
    return fouling


def read_outage(typed: Any) -> float:
    """In days."""
    seconds = q.Quantity(u.TIME, "", 0, _LONGEST_OUTAGE).read(typed, "outage")
    if 0 < seconds < _SHORTEST_OUTAGE:
        raise InputError(f'outage = {u.quoted(typed)} is {seconds:g} s. Give its unit, as "2 d".')
    return seconds / DAY


def read_water_price(plant: Plant, typed: Any, running_cost: float) -> float:
    """For each kg, at a tonne to the m³. `running_cost` is that of a kg from the clean plant."""
    by_mass = re.sub(r"m(3|³|\^3)\s*$", "t", typed) if isinstance(typed, str) else typed
    price = q.Quantity(u.MASS_PRICE, "").read(by_mass, "water_price")
    money.refuse_mixture(money.currencies_of({**plant, "water_price": price}))
    given, own = (Display.of(plant).show(u.MASS_PRICE, value, 3) for value in (price, running_cost))
    if price < running_cost:
        raise InputError(
            f"water_price is {given}, and running the plant costs {own}, so it would pay never to "
            "run. Give what the water is worth, or what replacing it costs."
        )
    if by_mass == typed and not re.search("/|per", str(typed)) and price > 100 * running_cost:
        raise InputError(f'water_price is {given}: a bare number is for a kg. Write "{typed} /t".')
    return price


def _refuse_other_key(key: str) -> None:
    if declared(key).kind != u.FOULING:
        raise InputError(f"{key} is not a fouling, such as recovery.fouling.")


def _rate(key: str, typed: Any) -> float:
    """In m² K/kW a day."""
    _refuse_other_key(key)
    rate = u.to_number(typed, _RATE, f"the rate of {key}")
    if not 0 <= rate <= _FASTEST:
        raise InputError(
            f"the rate of {key}, {u.quoted(typed)}, must be from 0 to 0.1 m2 K/kW a day. A bare "
            'number is for each second: write it as "0.0004 m2 K/(kW d)".'
        )
    return rate * DAY


def _of_trend(plant: Plant, trend: Trend, given_clean: list[str]) -> Fouling:
    table, display = trend.table, Display.of(plant)
    end, is_dated = table["end"].max(), table.index.dtype.kind == "M"

    def days_of(times: Any) -> np.ndarray:
        return np.asarray((times - end) / (pd.Timedelta(days=1) if is_dated else DAY), float)

    keys = [key for key in trend.parameters.index if declared(key).kind == u.FOULING]
    if not keys:
        raise InputError("The trend follows no fouling. Calibrate with the default parameters.")
    cleanings = trend.cleanings
    cleaned_on = (days_of(cleanings["after"]) + days_of(cleanings["before"])) / 2
    growths, notes, longest, doubt, hidden = {}, [], (0, 0.0), "", []
    for key in keys:
        record = trend._courses[key]
        if record.empty:
            notes.append(f"The record never determines {key}, so it stays as in the plant file.")
            continue
        record = record.set_axis(days_of(record.index))
        longest = max(longest, (len(record), np.ptp(record.index)))
        falls = pd.Series([key in names.split() for names in cleanings["keys"]], cleaned_on, bool)
        growths[key], evidence = fitted_growth(record, falls, value_of(plant, key))
        hidden.append(f"{key} by {display.show(u.FOULING, evidence.least_rate, 2)}")
        if key in trend.undetermined:
            notes.append(
                f"The record follows the changes of {key}, but not its level. So the costs and a "
                "failing demand are less sure than the interval. Have the sensors checked."
            )
        if evidence.changed_on is not None:
            doubt = (
                f"The growth of {key} changed about {-evidence.changed_on:.0f} days before the "
                f"record's end, to {display.show(u.FOULING, evidence.newer_rate, 2)} a day. Plan "
                "from the readings since then, or from that rate."
            )
        if growths[key].rate and not evidence.has_clean and key not in given_clean:
            notes.append(
                f"The record shows no cleaning of {key}, so one is assumed to leave "
                f"{display.show(u.FOULING, growths[key].clean, 3)}. If not, pass clean (--clean)."
            )
    if not any(growth.rate for growth in growths.values()):
        notes.append(
            f"The record is too noisy to show a daily growth below these: {', '.join(hidden)}."
        )
    if longest[0] < _FEWEST_PERIODS or longest[1] < _FEWEST_DAYS:
        doubt = (
            f"The record is too short to show a growth: it has {longest[0]} fitted periods over "
            f"{longest[1]:.0f} days, and needs {_FEWEST_PERIODS} over {_FEWEST_DAYS}."
        )
    if changed := [text for text in trend.warnings if text.startswith(CHANGED)]:
        doubt = changed[0]
    notes += [text for text in trend.warnings if "suspect" in text or "have no fit" in text]
    return Fouling(growths, _date_of(end) if is_dated else None, notes, doubt)


def _date_of(time: pd.Timestamp) -> pd.Timestamp:
    return time.tz_localize(None).normalize()


def read_date(value: Any, place: str) -> pd.Timestamp:
    """A day, from a date or from text such as `2027-03-01`."""
    try:
        date = (
            pd.to_datetime(value, format="ISO8601")
            if isinstance(value, str)
            else pd.Timestamp(value.isoformat())
        )
        return _date_of(date)
    except (AttributeError, TypeError, ValueError):
        raise InputError(
            f'{place} = {u.quoted(value)} is not a date such as "2027-03-01".'
        ) from None


def read_seasons(plant: Plant, source: Source) -> tuple[pd.DataFrame, list[str]]:
    """A table's sea and demand for each day that it covers, and its warnings.

    A row holds until the next, and the last for as long as the one before it. A day with several
    rows has their mean.
    """
    found = read(source, plant)
    found.refuse_unknown(f"The table may have time, {DEMAND} and the sea.")
    found.require_times("periods")
    table = found.frame.dropna(subset="time")
    if table["time"].dtype.kind != "M":
        raise found.error("its times must be dates, such as 2027-03-01.")
    table = table.rename(columns={DEMAND: WATER} if WATER not in table else {})
    if others := list(table.columns.difference(["time", WATER, *q.SEA])):
        raise found.error(f"{others[0]} cannot vary in a cleaning plan: only {DEMAND} and the sea.")
    for name in table.columns[table.isna().any()]:
        raise found.error(f"row {table.index[table[name].isna()][0]} has no usable {name}.")
    if WATER in table and (table[WATER] <= 0).any():
        raise found.error(f"{DEMAND} must be above 0.")
    daily = table.drop(columns="time").groupby(table["time"].map(_date_of)).mean()
    last = daily.index[-1] - daily.index[-2] if len(daily) > 1 else pd.Timedelta(days=1)
    days = pd.date_range(daily.index[0], daily.index[-1] + last, inclusive="left")
    return daily.reindex(days, method="ffill"), found.warnings


def conditions_on(days: pd.DatetimeIndex, seasons: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The table's rows for some days. A day that it lacks is like the nearest in any year."""
    apart = np.subtract.outer(
        days.to_numpy("datetime64[D]"), seasons.index.to_numpy("datetime64[D]")
    ).astype(float)
    in_year = np.abs((apart + 365.25 / 2) % 365.25 - 365.25 / 2).round()
    nearest = (in_year + 1e-6 * np.abs(apart)).argmin(axis=1)
    notes = []
    if (is_far := in_year.min(axis=1) > 7).any():
        notes.append(
            f"periods has nothing for {is_far.sum()} of the days ahead, from "
            f"{days[is_far][0]:%Y-%m-%d}, in any year. Each is taken to be like the nearest."
        )
    return seasons.iloc[nearest].set_axis(days), notes
