"""Recompute every table of docs/validation.md."""

import importlib
from pathlib import Path

from msf_pyomo.files import write_text

PAGE = Path(__file__).parents[1] / "docs" / "validation.md"
_PAPER = ("Figure or claim", "Printed", "Ours", "Why they differ")
# Each marker in the page, with its table's header and the modules that give its rows.
TABLES = {
    "interior-point": (_PAPER, ["interior_point"]),
    "ali": (_PAPER, ["ali_steady", "ali_dynamics"]),
    "phuc": (_PAPER, ["phuc"]),
    "tarifa": (_PAPER, ["tarifa"]),
    "gambier": (_PAPER, ["gambier"]),
    "robust-control": (("Case", "PI loop", "Loop shaping"), ["robust_control"]),
    "numerics": (("Check", "Against", "Result"), ["numerics"]),
}


def main() -> None:
    """Replace what stands between each marker and the next `<!-- end -->`."""
    text = PAGE.read_text("utf-8")
    for marker, (header, modules) in TABLES.items():
        print(f"Computing {marker}", flush=True)
        rows = [
            row for name in modules for row in importlib.import_module(f"validation.{name}").rows()
        ]
        lines = [header, ["---"] * len(header), *(row[: len(header)] for row in rows)]
        table = "\n".join(f"| {' | '.join(c.replace('|', '/') for c in line)} |" for line in lines)
        before, rest = text.split(f"<!-- {marker} -->")
        text = f"{before}<!-- {marker} -->\n{table}\n{rest[rest.index('<!-- end -->') :]}"
        write_text(PAGE, text)


if __name__ == "__main__":
    main()
