"""Run the benchmarks, each in a fresh process on one core.

python -m benchmarks           all of them, rewriting the table in docs/performance.md
python -m benchmarks steady    only these, rewriting their tables
"""

import multiprocessing
import os
import pkgutil
import platform
import re
import sys
from concurrent.futures import ProcessPoolExecutor
from importlib.metadata import version
from pathlib import Path

from benchmarks.harness import Figure, measure_pinned
from docs.pages import FOLDER, fill

HERE = Path(__file__).parent


def _row(figure: Figure) -> str:
    value = f"{float(f'{figure.value:.3g}'):g} {figure.unit}"
    return f"| {figure.what} | {value} |"


def _machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    model = next((line.split(": ")[1] for line in lines if "model name" in line), "")
    packages = ", ".join(f"{name} {version(name)}" for name in ("pyomo", "idaes-pse", "casadi"))
    return (
        f"{model or platform.processor()}, {os.cpu_count()} cores, {platform.system()}, "
        f"Python {platform.python_version()}, {packages}."
    )


def main() -> None:
    """Measure, and print each figure as it comes."""
    found = [module.name for module in pkgutil.iter_modules([str(HERE)])]
    names = sys.argv[1:] or [
        name for name in found if name not in ("harness", "same_equations", "__main__")
    ]
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    page = (FOLDER / "performance.md").read_text("utf-8").partition("<!-- measured -->")[2]
    tables = {block.split("|")[1].strip(): block for block in re.findall(r"(?m)(?:^\|.*\n)+", page)}
    for name in names:
        context = multiprocessing.get_context("spawn")
        with ProcessPoolExecutor(1, mp_context=context) as fresh:
            figures = fresh.submit(measure_pinned, name)
            rows = [_row(figure) for figure in figures.result()]
        title = name.replace("_", " ").capitalize()
        tables[title] = "\n".join([f"| {title} | Measured |", "|---|---|", *rows, ""])
        print(tables[title], flush=True)
        ordered = (tables[title] for title in sorted(tables))
        fill("performance", "measured", "\n".join([f"{_machine()}\n", *ordered]).rstrip())


if __name__ == "__main__":
    main()
