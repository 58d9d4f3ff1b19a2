"""An optimum as a decision: what to change, what that gains, and what limits it."""

from __future__ import annotations

import math
import textwrap
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from msf_pyomo.plant import resolved
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.quantities.display import Display, figure
from msf_pyomo.reporting.report import spans
from msf_pyomo.reporting.table import Table, in_words

if TYPE_CHECKING:
    from msf_pyomo.studies.optimize.result import Optimum

_GAINS = ("performance_ratio", "steam_flow", "operating_cost", "water_cost", "distillate_flow")
_HEADINGS = ("unit", "current", "optimal", "change")
_SAME = 5e-5  # relative: a smaller change is not shown
_AGAINST = {"gate_head": ", against backing up"}  # a limit that no plant file lists
_LISTED_STAGES = 3  # more stages than this share a row


def decision_tables(best: Optimum) -> list[Table]:
    """The set-points and sizes to change, the gains, and the binding limits."""
    display = Display.of(best.plant)
    current = {} if best.current is None else best.current._values
    changes = _changes(best, current or resolved.operating_point(best.plant), display)
    return [*changes, *_gains(best, current, display), _limits(best, display)]


def shadow_price(price: float, name: str, objective: str, display: Display) -> str:
    """The price of a limit on `name` in display units, such as `+0.2 t/h per K`."""
    shown = display.convert_change(objective, price) / display.convert_change(name, 1.0)
    unit = f"{display.unit(objective)} per {display.change_unit(name) or 'unit'}".strip()
    return f"{shown:+.3g} {unit}"


def _is_same(before: float, after: float) -> bool:
    return math.isclose(before, after, rel_tol=_SAME) or abs(before) + abs(after) < 1e-6


def _row(name: str, before: float, after: float, display: Display) -> list[str]:
    change = ""
    if not (math.isnan(before) or _is_same(before, after)):
        sign = "+" if after > before else ""
        change = sign + figure(display.convert_change(name, after - before))
    values = (figure(display.convert(name, value)) for value in (before, after))
    return [in_words(name), display.unit(name), *values, change]


def _note(text: str) -> Table:
    return Table([], [], textwrap.fill(text, 100))


def _set_points(best: Optimum) -> list[str]:
    """The names by which the plant file runs the plant."""
    names = [name for name in resolved.operating_point(best.plant) if name not in q.SEA]
    # Production is a result, which an operator reaches by the top brine temperature.
    return ["top_brine_temperature" if name == "distillate_flow" else name for name in names]


def _changes(best: Optimum, current: Mapping[str, float], display: Display) -> Iterator[Table]:
    def moves(name: str) -> bool:
        """Whether an operator would see the change, in the digits that are shown."""
        before, after = (
            figure(display.convert(name, v)) for v in (current.get(name, math.nan), best[name])
        )
        return before != after and not _is_same(current.get(name, math.nan), best[name])

    def rows(names: Sequence[str]) -> list[list[str]]:
        return [_row(name, current.get(name, math.nan), best[name], display) for name in names]

    moved = [name for name in _set_points(best) if moves(name) and name not in best._sized]
    set_points = rows([name for name in moved if not q.split_stage(name)[0]])
    if set_points:
        yield Table([("set-point", *_HEADINGS)], set_points, "Set-points to change", words=2)
    else:
        yield _note("No set-point needs to change.")

    by_stage = defaultdict(list)
    for name in moved:
        stage, plain = q.split_stage(name)
        if stage:
            by_stage[plain].append(stage)
    if "brine_level" in by_stage:  # a stage's level is set by its gate
        by_stage["gate_height"] = sorted({*by_stage["gate_height"], *by_stage["brine_level"]})
    equipment = rows(best._sized)
    for plain, stages in by_stage.items():
        names = [q.stage_name(j, plain) for j in stages]
        if len(names) <= _LISTED_STAGES:
            equipment += rows(names)
        else:
            ranges = (_range(names, values, display) for values in (current, best._values))
            label = f"{in_words(plain)} ({spans(stages)})"
            equipment.append([label, display.unit(plain), *ranges, ""])
    if equipment:
        yield Table([("equipment", *_HEADINGS)], equipment, "Sizes and levels to change", words=2)


def _range(names: Sequence[str], values: Mapping[str, float], display: Display) -> str:
    """The least and the most of some stages' values, such as `0.3 to 0.52`."""
    shown = [display.convert(name, values.get(name, math.nan)) for name in names]
    return " to ".join(dict.fromkeys(figure(end, 3) for end in (min(shown), max(shown))))


def _gains(best: Optimum, current: Mapping[str, float], display: Display) -> Iterator[Table]:
    rows = []
    for name in dict.fromkeys((best.objective, *_GAINS)):
        if name in best._values:
            before, after = current.get(name, math.nan), best[name]
            row = _row(name, before, after, display)
            has_share = row[-1] and before > 0 and name in _GAINS
            rows.append([*row, f"{100 * (after / before - 1):+.3g} %" if has_share else ""])
    title = "What that gains" if current else "What that gives"
    yield Table([("quantity", *_HEADINGS, "")], rows, title, words=2)
    if not current:
        yield _note("The plant file's own operation has no steady state to compare with.")
    elif not _is_same(current["distillate_flow"], best["distillate_flow"]):
        yield _other_production(best, best["distillate_flow"] / current["distillate_flow"] - 1)
    if "operating_cost" not in best._values:
        yield _note("To see this in money, give costs.steam_price in the plant file.")


def _other_production(best: Optimum, share: float) -> Table:
    totals = "steam and operating cost" if "operating_cost" in best._values else "steam"
    specific = "performance ratio" + (" and water cost" if "water_cost" in best._values else "")
    return _note(
        f"This makes {100 * abs(share):.3g} % {'more' if share > 0 else 'less'} water than now, "
        f"so do not read the {totals} alone. For each tonne of water, see the {specific}."
    )


def _limits(best: Optimum, display: Display) -> Table:
    """A limit that binds in several stages has one row, and the sum of their prices."""
    groups = defaultdict(list)
    for limit in best.active_limits:
        groups[limit.name, limit.side, limit.limit, bool(limit.stage)].append(limit)
    rows = []
    for (name, side, value, is_of_stages), limits in groups.items():
        full = limits[0]._full_name()
        where = f" ({spans(limit.stage or 0 for limit in limits)})" if is_of_stages else ""
        bound = f"at {'least' if side == 'min' else 'most'} {display.show(full, value)}"
        price = sum(limit.shadow_price for limit in limits)
        rows.append(
            (
                in_words(name) + _AGAINST.get(name, "") + where,
                bound,
                shadow_price(price, full, best.objective, display),
            )
        )
    if not rows:
        return _note("No limit binds.")
    objective = in_words(best.objective)
    title = f"Binding limits (shadow price: the change of {objective} as the limit rises)"
    return Table([("quantity", "limit", "shadow price")], rows, title, words=2)
