"""What a call and its sheet say: the keys that are known, and the cases."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from msf_pyomo.plant import schema
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.schema.equipment import MAX_STAGES
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.studies.sheet import balances, figures
from msf_pyomo.studies.sheet.draft import ASSUMED, GIVEN, Draft
from msf_pyomo.studies.sheet.figures import Case
from msf_pyomo.tables import Source, read

_COUNTS = ("recovery.stages", "rejection.stages")
_OF_READING = ("tags.", "tables.", "densities.")


def read_sheet(
    sheet: Source, draft: Draft, given: Mapping[str, Any], assumed: Mapping[str, str]
) -> tuple[list[Case], list[str]]:
    """The sheet's cases and any warnings. What is known of the plant goes into `draft`.

    The sheet is read twice, since its volumes are converted in its own sea and for its own layout.
    """
    given = {_as_key(name): value for name, value in given.items()}
    for key in given:
        schema.field_of(key)  # which refuses an unknown one
    keys = {n: f"operation.{n}" for n in q.SUMMARY if f"operation.{n}" in given}
    held = {name: schema.declared(key).read(given[key], key) for name, key in keys.items()}
    draft.set({key: value for key, value in given.items() if key.startswith(_OF_READING)}, GIVEN)
    widest = {"recovery.stages": MAX_STAGES - 3} if draft.is_new else {}
    found = read(sheet, draft.plant(**widest), cases=True, is_datasheet=True)
    known, first = (
        figures.keys_in(found) | given,
        next(iter(figures.figures_in(found, held).values())),
    )
    if draft.is_new:
        name = Path(sheet).stem if isinstance(sheet, str | os.PathLike) else "plant"
        described = {"name": name, "description": "matched to a heat-balance sheet"}
        draft.set(described | _makeup_shown_by(first) | dict(assumed), ASSUMED)
    draft.set(known, GIVEN)
    if not draft.has_rejection:
        draft.set({"design.makeup": "mixer"}, ASSUMED)

    reader = _reader(draft).replace({f"operation.{n}": first[n] for n in q.SEA if n in first})
    found = read(sheet, reader, cases=True, is_datasheet=True)
    sections = [section for section in draft.sections if draft.size_of(section)]
    cases, lacking = list[Case](), {}
    notes = [text.replace("Columns not", "Figures not") for text in found.account.warnings]
    for name, stated in figures.figures_in(found, held).items():
        case, lacking[name], more = figures.case_of(name, stated, reader, sections, not cases)
        cases.append(case)
        notes += more
    uncounted = [key for key in _COUNTS if draft.is_new and key not in known]
    figures.refuse_lacking(found.account.source, lacking, uncounted)
    return cases, notes


def _as_key(name: str) -> str:
    return f"operation.{name}" if name in (*q.SUMMARY, *q.SUPPLIES) else name


def _makeup_shown_by(case: Mapping[str, float]) -> dict[str, str]:
    """Where all that passes the heater is recycled, the make-up must enter the last stage."""
    if case.keys() >= set(q.RECYCLE) and not balances.is_far(
        "recycle_flow", *map(case.__getitem__, q.RECYCLE)
    ):
        return {"design.makeup": "last_stage"}
    return {}


def _reader(draft: Draft) -> Plant:
    """A plant with the draft's layout and its keys for tables. The draft may not be whole yet."""
    if not draft.is_new:
        return draft.plant()
    blank = Draft(None)
    kept = (*_COUNTS, "design.makeup", *_OF_READING)
    blank.set({key: value for key, value in draft.typed.items() if key.startswith(kept)}, GIVEN)
    flows = {"top_brine_temperature": 100.0, "seawater_flow": 3e3, "recycle_flow": 3e3}
    blank.lay_out(flows | ({"makeup_flow": 1e3} if blank.has_rejection else {}))
    return blank.plant()
