"""Recompute every table of docs/validation.md, or those whose markers are given."""

import importlib
import sys

from docs.pages import fill, table
from validation import choices, cleanings, closed_loop, coverage, drowning, load_changes, sheets

_PAPER = ("Figure or claim", "Printed", "Ours", "Why they differ")
# Each marker in the page, with its table's header and the modules that give its rows.
TABLES = {
    "choices": (choices.HEADER, ["choices"]),
    "drowning": (drowning.HEADER, ["drowning"]),
    "interior-point": (_PAPER, ["interior_point"]),
    "ali": (_PAPER, ["ali_steady", "ali_dynamics"]),
    "phuc": (_PAPER, ["phuc"]),
    "tarifa": (_PAPER, ["tarifa"]),
    "gambier": (_PAPER, ["gambier"]),
    "robust-control": (("Case", "PI loop", "Loop shaping"), ["robust_control"]),
    "set-points": (closed_loop.HEADER, ["closed_loop"]),
    "load-changes": (load_changes.HEADER, ["load_changes"]),
    "sheets": (sheets.HEADER, ["sheets"]),
    "coverage": (coverage.HEADER, ["coverage"]),
    "cleanings": (cleanings.HEADER, ["cleanings"]),
    "numerics": (("Check", "Against", "Result"), ["numerics"]),
}


def main() -> None:
    """Each table is written as soon as it is computed."""
    for marker in sys.argv[1:] or TABLES:
        header, modules = TABLES[marker]
        print(f"Computing {marker}", flush=True)
        sources = [importlib.import_module(f"validation.{name}") for name in modules]
        rows = [row[: len(header)] for source in sources for row in source.rows()]
        fill("validation", marker, table(header, rows))


if __name__ == "__main__":
    main()
