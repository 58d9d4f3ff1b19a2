"""Solve or optimise a plant over a grid or a table of cases."""

import argparse
import math
import sys
from typing import Any

import msf_pyomo as msf
from msf_pyomo.cli import options, parallel
from msf_pyomo.cli.output import deliver
from msf_pyomo.errors import InputError
from msf_pyomo.plant.specification import setting_field
from msf_pyomo.quantities.shares import percent_in
from msf_pyomo.quantities.volumes import Volumes
from msf_pyomo.studies.sweep.axes import refuse_too_many
from msf_pyomo.studies.sweep.result import SweepReport

_FORM = "NAME=START:STOP:COUNT"


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the flags."""
    options.add_plant(parser)
    points = parser.add_mutually_exclusive_group(required=True)
    points.add_argument(
        "--over",
        action="append",
        metavar=_FORM,
        help="a quantity or plant-file key, at even steps or as NAME=A,B,C; 90%% is a "
        "share of the present value (for a ratio or a salinity, write '90%% of present'); repeat "
        "it for a grid",
    )
    points.add_argument("--cases", metavar="FILE", help="a CSV or XLSX table, a row for each point")
    options.add_optimisation(parser, None)
    options.add_repeated(
        parser, "--column", "NAME", "also report a stage quantity, such as stages.1.brine_level"
    )
    parser.add_argument("--stability", action="store_true", help="add whether each point is stable")
    parser.add_argument(
        "--uncertainty",
        action="store_true",
        help="add the main results' deviations, and their band",
    )
    parser.add_argument(
        "--out",
        metavar="FILE",
        help="CSV, XLSX or HTML; each row is kept as it finishes, and the same command resumes",
    )
    parallel.add_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    """Print the main columns. The exit status is 3 only if no point has a result."""
    plant = msf.load(arguments.plant)
    held: dict[str, Any] = options.assignments(arguments.set, "--set")
    for name in held:
        setting_field(name, plant)  # a typo must not pass for one of the function's own arguments
    over = arguments.cases if arguments.over is None else _grid(Volumes(plant), arguments.over)
    limits = options.limits(arguments)
    try:
        with parallel.executor_of(arguments) as executor:
            table = msf.sweep(
                plant,
                over,
                **options.goal(arguments),
                limits=limits,
                free=arguments.free,
                columns=arguments.column,
                stability=arguments.stability,
                uncertainty=arguments.uncertainty,
                out=arguments.out,
                workers=arguments.workers,
                executor=executor,
                **held,
            )
    except (KeyboardInterrupt, msf.SolverError):
        if arguments.out:
            print("msf: the finished rows are kept, and the same command resumes", file=sys.stderr)
        raise
    report = SweepReport.of(table, arguments.out)
    deliver(report, arguments, is_saved=True)
    if report.status == "ok":
        return 0
    print(f"msf: no point has a result. {table['reason'].iloc[0]}", file=sys.stderr)
    return 3


def _grid(volumes: Volumes, words: list[str]) -> dict[str, Any]:
    """The values of each `--over`, by name. The grid's size is checked before it is made."""
    axes = {
        name: [part.strip() for part in text.split(":")]
        for name, text in options.assignments(words, "--over", _FORM).items()
    }
    counts = {name: _count(name, parts) for name, parts in axes.items() if len(parts) > 1}
    refuse_too_many(math.prod(counts.values()))
    return {
        name: _steps(volumes, name, parts[:2], counts[name])
        if name in counts
        else _listed(name, parts[0])
        for name, parts in axes.items()
    }


def _count(name: str, parts: list[str]) -> int:
    count = parts[-1]
    if len(parts) != 3 or not (count.isdecimal() and len(count) < 100 and int(count) > 1):
        raise InputError(
            f'--over "{name}={":".join(parts)}" must have the form {_FORM}, where COUNT is a '
            'whole number from 2, as in "steam_flow=120 t/h:150 t/h:7".'
        )
    return int(count)


def _steps(volumes: Volumes, name: str, ends: list[str], count: int) -> list[Any]:
    """`count` even steps between two ends, which are both values or both shares of the present."""
    options.refuse_lone_unit(ends, f"--over {name}")
    field = setting_field(name, volumes.values)
    low, high = (percent_in(end, field.kind, name) for end in ends)
    if (low is None) != (high is None):
        raise InputError(f"--over {name}: give both ends as shares, or neither.")
    if low is not None and high is not None:
        return [f"{low + i * (high - low) / (count - 1):.12g}% of present" for i in range(count)]
    start, stop = (volumes.read(field, end, name) for end in ends)
    if not isinstance(start, int | float):
        raise InputError(f"--over {name}: list its choices, as in {name}={ends[0]},{ends[1]}.")
    # Twelve digits: a step of 0.1 gives 0.3, which a script can look up, not 0.30000000000000004.
    step = (stop - start) / (count - 1)
    between = [float(f"{start + i * step:.12g}") for i in range(1, count - 1)]
    return [start, *between, stop]


def _listed(name: str, text: str) -> list[str]:
    values = [value.strip() for value in text.split(",")]
    options.refuse_lone_unit(values, f"--over {name}")
    return values
