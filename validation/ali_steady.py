"""Ali's steady studies and optimal load sweeps on `ali22`, each as one call of `sweep`.

The report's text gives trends and a few numbers, but not the ranges of its figures. Those here
are assumed, around the nominal point and within the limits of its table 2.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import msf_pyomo as msf
from validation.row import Row

T_MIN = 1000 / 60  # kg/s
LEVEL = "stages.1.brine_level"
RECYCLE = {"recycle_flow": np.linspace(141, 300, 13) * T_MIN}
INTAKE = {"seawater_flow": np.linspace(110, 200, 10) * T_MIN}
REJECT = {"reject_flow": np.linspace(50, 130, 9) * T_MIN}
SEA = {"seawater_temperature": np.linspace(15, 45, 7)}
STEAM = {"steam_flow": np.linspace(2, 3, 11) * T_MIN}
_SALT = (
    "Where make-up falls towards the distillate flow, salt would saturate before the blowdown "
    "turns negative. Such points are infeasible here; the report has no salt balance."
)
_SHOWN = {  # a quantity's name in a row, its unit, and that unit's size
    "distillate_flow": ("distillate", " t/min", T_MIN),
    "steam_flow": ("steam", " t/min", T_MIN),
    "blowdown_flow": ("blowdown", " t/min", T_MIN),
    "recycle_flow": ("recycle", " t/min", T_MIN),
    "seawater_flow": ("intake", " t/min", T_MIN),
    "reject_flow": ("reject", " t/min", T_MIN),
    "seawater_temperature": ("sea", " °C", 1),
    "top_brine_temperature": ("top brine", " °C", 1),
    "bottom_brine_temperature": ("bottom brine", " °C", 1),
    "performance_ratio": ("ratio", "", 1),
    "last_brine_level": ("last level", " m", 1),
    LEVEL: ("first level", " m", 1),
}


def figures() -> dict[int, pd.DataFrame]:
    """The table behind each figure, by its number. `msf.plot_sweep` draws one."""
    plant = msf.load("ali22")
    open_loop: dict[str, Any] = {"drain_coefficient": msf.solve(plant)["drain_coefficient"]}
    closed_loop: dict[str, Any] = {"top_brine_temperature": 93}
    best: dict[str, Any] = {"objective": "performance_ratio"}
    studies = {
        3: (RECYCLE, open_loop),
        4: (INTAKE, open_loop),
        5: (REJECT, open_loop),
        6: (SEA, open_loop),
        7: (STEAM, open_loop),
        11: (RECYCLE, closed_loop),
        12: (INTAKE, closed_loop),
        13: (REJECT, closed_loop),
        14: (SEA, closed_loop),
        16: (RECYCLE | INTAKE, closed_loop),
        17: (RECYCLE | SEA, closed_loop),
        18: (STEAM, best | {"free": ["seawater_temperature"]}),
        19: (STEAM, best | {"seawater_temperature": 15}),
        20: (STEAM, best | {"seawater_temperature": 35}),
    }
    return {
        number: msf.sweep(plant, over, columns=[LEVEL], **settings)
        for number, (over, settings) in studies.items()
    }


def _number(name: str, value: float) -> str:
    return f"{round(value / _SHOWN[name][2], 3):.4g}"


def _at(point: pd.Series, *names: str) -> str:
    return ", ".join(f"{_SHOWN[n][0]} {_number(n, point[n])}{_SHOWN[n][1]}" for n in names)


def _ends(table: pd.DataFrame, *names: str) -> str:
    """How the swept quantity and `names` move from the first solved point to the last."""
    solved = table[table["status"] == "ok"]
    first, last = solved.iloc[0], solved.iloc[-1]
    moves = [
        f"{_SHOWN[n][0]} {_number(n, first[n])} to {_number(n, last[n])}{_SHOWN[n][1]}"
        for n in (table.columns[0], *names)
    ]
    return f"{moves[0]}: {', '.join(moves[1:])}{_lost(table)}"


def _lost(table: pd.DataFrame) -> str:
    counts = table.loc[table["status"] != "ok", "status"].value_counts()
    return "".join(f"; {count} of {len(table)} points {status}" for status, count in counts.items())


def _best(table: pd.DataFrame, name: str, *where: str) -> str:
    point = table.loc[table[name].idxmax()]
    return f"most {_at(point, name)}, at {_at(point, *where)}"


def rows() -> Iterator[Row]:
    """One row for each figure, and more where the report gives numbers."""
    tables = figures()
    yield from _open_loop(tables)
    yield from _closed_loop(tables)
    yield from _optimal(tables)


def _open_loop(t: dict[int, pd.DataFrame]) -> Iterator[Row]:
    water, top, last = "distillate_flow", "top_brine_temperature", "last_brine_level"
    yield Row(
        "Fig. 3: recycle, open loop",
        "more recycle gives less distillate, a cooler top and a much higher first level; the last "
        "level hardly moves",
        _ends(t[3], water, top, LEVEL, last),
    )
    yield Row(
        "Fig. 3: distillate at low recycle",
        "passes a maximum, then falls",
        _best(t[3], water, "recycle_flow"),
    )
    yield Row(
        "Fig. 3: at 141 t/min of recycle",
        "top brine 118 °C, distillate 19.3 t/min",
        _at(t[3].iloc[0], top, water),
        "The report does not give its heat transfer correlation, and the coefficient's fall with "
        "tube flow is assumed here.",
    )
    yield Row(
        "Fig. 4: intake, open loop",
        "little effect on top brine and distillate; the last level rises greatly",
        _ends(t[4], water, top, last),
        _SALT,
    )
    yield Row(
        "Fig. 5: reject, open loop",
        "still less thermal effect; the last level falls greatly",
        _ends(t[5], water, top, last),
        _SALT,
    )
    yield Row(
        "Fig. 6: sea temperature, open loop",
        "a warmer sea gives less distillate, and moves the last level",
        _ends(t[6], water, top, last),
        "Both effects are slight: at a fixed steam flow the whole train warms with the sea, and "
        "the flashing range hardly changes.",
    )
    yield Row(
        "Fig. 7: steam, open loop",
        "more steam gives a hotter top and more distillate, and lowers every level",
        _ends(t[7], water, top, LEVEL, last),
    )


def _closed_loop(t: dict[int, pd.DataFrame]) -> Iterator[Row]:
    water, steam, ratio = "distillate_flow", "steam_flow", "performance_ratio"
    yield Row(
        "Fig. 11: recycle, top brine held at 93 °C",
        "more recycle gives more distillate for more steam, at a lower ratio",
        _ends(t[11], water, steam, ratio),
    )
    for number, what, extreme in ((12, "intake", "low"), (13, "reject", "high")):
        yield Row(
            f"Fig. {number}: {what}, top brine held",
            f"weak thermal effect; the blowdown swings widely, and is negative at {extreme} {what}",
            _ends(t[number], water, "blowdown_flow"),
            _SALT,
        )
    yield Row(
        "Fig. 14: sea temperature, top brine held",
        "a warmer sea gives a warmer last stage, less distillate, less steam and a better ratio",
        _ends(t[14], "bottom_brine_temperature", water, steam, ratio),
    )
    yield Row(
        "Fig. 16: recycle and intake",
        "best ratio at low recycle, with intake of little effect; negative blowdown at high "
        "recycle and low intake",
        _best(t[16], ratio, "recycle_flow", "seawater_flow") + _lost(t[16]),
        _SALT,
    )
    yield Row(
        "Fig. 17: recycle and sea temperature",
        "best ratio at high recycle and an intermediate sea temperature",
        _best(t[17], ratio, "recycle_flow", "seawater_temperature") + _lost(t[17]),
        "The peak in sea temperature agrees. The ratio falls with recycle at every sea "
        "temperature, as the report itself finds in figs. 11 and 16.",
    )


def _optimal(t: dict[int, pd.DataFrame]) -> Iterator[Row]:
    ratio, flows = "performance_ratio", ("seawater_flow", "reject_flow")
    yield Row(
        "Fig. 18: optimal load, sea temperature free",
        "every variable is linear in steam flow; no blow-through or flooding",
        _ends(t[18], ratio, "distillate_flow", "recycle_flow", "seawater_temperature", LEVEL)
        + f"; {(t[18]['warnings'] != '').sum()} points with warnings",
        "Distillate and recycle are nearly linear. The best sea temperature is not, and it is "
        "worth little: compare the ratios of fig. 19.",
    )
    yield Row(
        "Fig. 19: optimal load, sea at 15 °C",
        "a good ratio, with less intake and reject",
        _ends(t[19], ratio, *flows),
        "The optimum shuts the reject, since warm make-up brings its heat back to the plant.",
    )
    yield Row(
        "Fig. 20: optimal load, sea at 35 °C",
        "a higher ratio than at 15 °C",
        _ends(t[20], ratio, *flows),
        "Lower here: stage 1 is at its 100 °C limit, so a warm sea narrows the flashing range, "
        "while a cold one can be throttled. The report's optimum at the nominal load is its "
        "starting point, so its sweeps may not have reached their optima either.",
    )
