"""A heat-balance sheet: the makers' names for its figures, and its row for each quantity."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from msf_pyomo.errors import InputError
from msf_pyomo.tables.cells import is_number
from msf_pyomo.tables.names import Heading, is_unit, named, recognise, tidy, unit_text
from msf_pyomo.tables.sources import Row, Sheet

_MOST_ROWS = 2000
_SEA, _STEAM = r"(?:sea ?water|sea|sw)", r"(?:heating |lp |heater |brine heater )?steam"
_HEATER, _PRODUCT = r"(?:brine )?heater", r"(?:total |net )?(?:distillate|product(?: water)?)"
_FLOW, _TEMPERATURE = r"(?: mass)?(?: flow(?: ?rate)?)", r" temp(?:erature)?"
_FOULING = r"(?:design )?fouling(?: factor| resistance)?"
_RECOVERY, _REJECTION = (rf"(?:heat )?{name}(?: section)?" for name in ("recovery", "rejection"))
_SALT = r" (?:salinity|tds|concentration)"
# Each name, and the words that sheets use for it.
_WORDS = {
    "seawater_temperature": rf"{_SEA}(?: inlet| supply| intake)?{_TEMPERATURE}",
    "seawater_salinity": rf"{_SEA}{_SALT}",
    "seawater_flow": rf"{_SEA}(?: intake| supply| inlet)?{_FLOW}",
    "cooling_flow": rf"cooling (?:sea ?)?water{_FLOW}|{_SEA} to (?:heat )?rejection(?: section)?",
    "reject_flow": rf"(?:{_SEA} |cooling water )?reject(?:ed)?(?: {_SEA})?{_FLOW}?",
    "makeup_flow": rf"(?:make ?up(?: water| {_SEA})?|feed(?: water)?){_FLOW}?",
    "circulation_flow": rf"(?:brine recirculation|(?:re)?circulat(?:ing|ion)(?: brine)?){_FLOW}?",
    "recycle_flow": rf"(?:brine recycle|recycled?(?: brine)?){_FLOW}?",
    "blowdown_flow": rf"(?:brine )?blow ?down{_FLOW}?",
    "blowdown_salinity": rf"(?:brine )?blow ?down{_SALT}",
    "concentration_ratio": r"(?:blow ?down )?concentration (?:ratio|factor)",
    "top_brine_temperature": rf"tbt|(?:top|max(?:imum)?) brine{_TEMPERATURE}(?: tbt)?"
    rf"|{_HEATER} outlet{_TEMPERATURE}",
    "bottom_brine_temperature": rf"bbt|(?:bottom brine|last stage(?: brine)?|(?:brine )?blow ?down)"
    rf"{_TEMPERATURE}",
    "heater_inlet_temperature": rf"{_HEATER} inlet{_TEMPERATURE}",
    "reject_temperature": rf"(?:{_SEA}|cooling water) (?:outlet|reject|discharge){_TEMPERATURE}",
    "distillate_flow": rf"{_PRODUCT}(?:{_FLOW}| production| output| capacity)?|capacity|production",
    "distillate_temperature": rf"{_PRODUCT}{_TEMPERATURE}",
    "steam_flow": rf"{_STEAM}(?:{_FLOW}| consumption)",
    "steam_temperature": rf"(?:{_STEAM}(?: saturation| condensing)?|condensing){_TEMPERATURE}",
    "steam_pressure": rf"(?:{_STEAM}|{_HEATER} shell) pressure",
    "heater_duty": rf"(?:{_HEATER} |heat )duty|heat input",
    "performance_ratio": r"pr|gor|performance ratio(?: pr)?|gain(?:ed)?(?: output)? ratio(?: gor)?",
    "heater.fouling": rf"{_HEATER} {_FOULING}|{_FOULING} {_HEATER}",
    "recovery.fouling": rf"{_RECOVERY} {_FOULING}|{_FOULING} {_RECOVERY}",
    "rejection.fouling": rf"{_REJECTION} {_FOULING}|{_FOULING} {_REJECTION}",
    "recovery.stages": r"(?:number of |no of )?(?:heat )?recovery stages",
    "rejection.stages": r"(?:number of |no of )?(?:heat )?rejection stages",
}
_NOT_A_CASE = r"(?i)(no\.?|#|item|pos\.?|symbol|tag|notes?|remarks?|comments?|source|tolerance)"


class SheetNames(dict[str, Heading]):
    """The plant file's tags, and beyond them the words of a sheet."""

    def get(self, text: str, default: Any = None) -> Any:
        """The heading that a text in lower case stands for."""
        words = " ".join(re.sub(r"[-_.,:()]", " ", text).split())
        if stage := re.fullmatch(rf"stage (\d+)(?: brine)?{_TEMPERATURE}", words):
            return named(f"stages.{stage[1]}.brine_temperature")
        meant = (named(name) for name, form in _WORDS.items() if re.fullmatch(form, words))
        return super().get(text) or next(meant, default)


def with_cases_in_rows(sheet: Sheet, names: Mapping[str, Heading]) -> Sheet:
    """The sheet turned, if it has a row for each quantity and a column for each case."""
    try:
        rows = _all_rows(sheet)
    except InputError:  # a text that is cut at the wrong delimiter
        return sheet
    found = {
        (r, c): heading.heading
        for r, cells in enumerate(rows)
        for c, cell in enumerate(cells)
        if isinstance(cell, str) and (heading := recognise(cell, names))
    }
    down = max(range(len(rows[0]) if rows else 0), key=[c for _, c in found].count, default=0)
    known = {r: heading for (r, c), heading in found.items() if c == down}
    across = max(map([r for r, _ in found].count, range(len(rows))), default=0)
    if len(known) <= max(across, 1):
        return sheet

    def units_in(c: int) -> int:
        texts = {r: unit_text(tidy(rows[r][c])) for r in known}
        return sum(is_unit(t, known[r].kind) and not is_number(t) for r, t in texts.items())

    beside = [c for c in range(len(rows[0])) if c != down]
    units = [c for c in sorted(beside, key=units_in)[-1:] if units_in(c)]
    above = [cells for cells in rows[: min(known)] if sum(map(bool, map(tidy, cells))) > 1]
    top = next((cells for cells in above[::-1] if not any(map(is_number, cells))), None)
    top = top or (above[-1] if above else [""] * len(rows[0]))
    cases = [
        c
        for c in beside
        if c > down and c not in units and not re.fullmatch(_NOT_A_CASE, tidy(top[c]))
        if any(re.match(r"[-+]?[.,]?\d", tidy(rows[r][c])) for r in known)
    ]
    # Rows with no figure, as the titles of groups are, hold nothing to lose.
    body = [cells for cells in rows[min(known) :] if any(tidy(cells[c]) for c in cases)]
    body = [cells for cells in body if cells != top]
    columns = [down, *units, *cases]
    labels = ["case", *["unit"] * len(units), *(tidy(top[c]) for c in cases)]
    turned: list[Row] = [
        (number, [label, *(cells[c] for cells in body)])
        for number, (label, c) in enumerate(zip(labels, columns, strict=True), 1)
    ]
    form = f"{sheet.form}, turned so that each case is a row"
    return replace(sheet, rows=lambda: iter(turned), form=form, columns=None, is_turned=True)


def _all_rows(sheet: Sheet) -> list[list[Any]]:
    """The cells, in rows of one width."""
    rows = [cells for _, (_, cells) in zip(range(_MOST_ROWS), sheet.rows(), strict=False)]
    if sheet.columns is not None:
        cells = (
            [column.cells[code] for code in column.codes[:_MOST_ROWS]] for column in sheet.columns
        )
        rows[1:] = (
            [cell if cell == cell else "" for cell in row] for row in zip(*cells, strict=True)
        )
    width = max(map(len, rows), default=0)
    return [cells + [""] * (width - len(cells)) for cells in rows]
