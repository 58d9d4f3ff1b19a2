"""The keys that tie a plant to its control room: tables, tags, sensors and set-point moves."""

import datetime as dt
import re
import zoneinfo
from typing import Any

from msf_pyomo.errors import InputError
from msf_pyomo.plant.schema.costs import PRICES
from msf_pyomo.plant.schema.equipment import stage_count
from msf_pyomo.plant.schema.field import Field, Values, choice, number, table, text
from msf_pyomo.plant.schema.operation import OPERATING, limit_field
from msf_pyomo.quantities import units as u, vocabulary as q

# The loops that Ali's supervisor updates, with the intake's two.
SETPOINTS = (
    *("top_brine_temperature", "steam_temperature", "recycle_flow", "seawater_flow"),
    *("reject_flow", "tempering_flow", "last_brine_level", "last_distillate_level"),
)
SETTABLE = tuple(name for name in OPERATING if name not in q.SEA)
# What a table of readings may hold besides the plant's quantities.
REQUESTS = {
    "distillate_demand": q.flow("water to be made", positive=True, of="distillate"),
    "steam_available": q.flow("most steam that may be drawn", positive=True),
    **{f"{name}_setpoint": q.SUMMARY[name] for name in SETTABLE},
}
ADVICE_NOTES = ("status", "reason", "valid_until")  # what `msf advise` writes beside set-points
OUTAGES = "out_of_service"  # a column of the names of units
MEASURABLE = q.STAGE | q.SUMMARY


def _tag(name: str) -> Field:
    """One tag for the plant's own quantity, or a list with one for each stage."""
    by_stage, alone = name in q.STAGE, name in q.SUMMARY or name not in q.STAGE

    def read(value: Any, place: str) -> str | tuple[str, ...]:
        if alone and isinstance(value, str) and value.strip():
            return value
        is_list = isinstance(value, list | tuple) and all(isinstance(tag, str) for tag in value)
        if by_stage and is_list:
            return tuple(value)
        forms = ['a tag in quotes, such as "FT-101.PV [t/h]"'] if alone else []
        if by_stage:
            forms.append('a list of tags from stage 1, with "" for a stage that has none')
        raise InputError(f"{place} = {u.quoted(value)} must be {', or '.join(forms)}.")

    return Field(f"the historian's name for {name}, with its unit in brackets", read)


def _time_zone(value: Any, place: str) -> str:
    try:
        return zoneinfo.ZoneInfo(value).key
    except (KeyError, OSError, TypeError, ValueError):
        raise InputError(
            f'{place} = {u.quoted(value)} is not a time zone. Try "UTC" or "Asia/Riyadh".'
        ) from None


def _format(value: Any, place: str) -> str:
    try:
        now = dt.datetime.now(dt.UTC)
        if "%" in value and dt.datetime.strptime(now.strftime(value), value).year == now.year:
            return value
    except (TypeError, ValueError, re.error):
        pass
    raise InputError(f'{place} = {u.quoted(value)} is not a form such as "%Y%m%d %H%M".')


def _marks(value: Any, place: str) -> tuple[str, ...]:
    marks = value if isinstance(value, list | tuple) else [value]
    if not marks or not all(isinstance(mark, str | int) for mark in marks):
        raise InputError(f'{place} must be a mark or a list of them, such as 0 or ["Good", 192].')
    return tuple(map(str, marks))


def _sensor(name: str) -> dict[str, Field]:
    change = u.difference(MEASURABLE[name].kind)
    fields = {
        "error": number(q.size(change, "standard deviation of a reading")),
        "relative_error": number(q.size(u.RATIO, "standard deviation over the reading", 0.5)),
        "min": limit_field(name),
        "max": limit_field(name),
    }
    return table(f"sensors.{name}", fields)


FIELDS: dict[str, Field] = {
    "tables.decimal_mark": choice("in numbers such as 2,453", "detect", "point", "comma"),
    "tables.date_order": choice(
        "in dates such as 01/02/26", "detect", "day_first", "month_first", "year_first"
    ),
    "tables.time_format": Field(
        'of timestamps that are not read without, as "%d%m%Y %H%M"', _format
    ),
    "tables.good_quality": Field("the marks of a good value, in a column of qualities", _marks),
    "tables.value_column": text("the heading of the values, in a table with a row for each tag"),
    "tables.max_hold": number(
        q.Quantity(u.TIME, "for which a value stands in at later times"), 3600.0
    ),
    "tables.time_zone": Field("of timestamps that name none; by default, local", _time_zone),
    "tables.sheet": text("the sheet to read, where several of a workbook's hold a table"),
    "tables.time_marks": choice("of its period, in a row's one time", "detect", "start", "end"),
    **{
        f"tags.{name}": _tag(name)
        for name in ("time", "end", *MEASURABLE, *q.SUPPLIES, *REQUESTS, *PRICES, OUTAGES)
    },
    **{key: field for name in MEASURABLE for key, field in _sensor(name).items()},
    "opcua.prefix": text(
        "before its name, of each node of advice that has no key", "ns=2;s=Advice."
    ),
    **{f"opcua.{name}": text(f"the node for the advice's {name}") for name in ADVICE_NOTES},
    **{
        f"opcua.{name}": text(f"the node for the advised {name}, with its unit in brackets")
        for name in SETTABLE
    },
    "setpoints.max_age": number(q.size(u.TIME, "beyond which a reading is stale"), 3600.0),
    "setpoints.max_mismatch": number(
        q.size(u.RATIO, "sensor errors by which a reading may differ from the model"), 10.0
    ),
    "setpoints.when_infeasible": choice("where not everything can be had", "hold", "approach"),
    "setpoints.margin": number(
        q.Quantity(u.RATIO, "standard deviations by which each limit is drawn in", 0.0, 10.0), 0.0
    ),
    "setpoints.deadband": number(
        q.Quantity(u.RATIO, "least gain worth a move, as a share of the objective", 0.0, 0.1), 1e-3
    ),
    **{
        f"setpoints.max_move.{name}": number(
            q.size(u.difference(q.SUMMARY[name].kind), "largest change in one call")
        )
        for name in SETTABLE
    },
}


def check(values: Values) -> None:
    """Refuse tags for stages that are not there, and a sensor with two errors."""
    for key, value in values.items():
        if key.startswith("tags.") and isinstance(value, tuple):
            if len(value) > stage_count(values):
                raise InputError(f"{key} has {len(value)} tags for {stage_count(values)} stages.")
        elif key.endswith(".relative_error") and key.replace("relative_", "") in values:
            raise InputError(f"{key} and error are both given. Keep one.")
