"""Follow a plant over time, through changes to its inputs, set-points or fouling."""

import argparse
import sys
from typing import Any

import msf_pyomo as msf
from msf_pyomo.cli import options
from msf_pyomo.cli.output import deliver, saving
from msf_pyomo.errors import InputError, MsfError, unknown_name
from msf_pyomo.plant.specification import require_stages
from msf_pyomo.quantities.units import TIME, to_number
from msf_pyomo.quantities.vocabulary import STAGE

_AT, _SPAN = "NAME=VALUE@TIME", "NAME=VALUE@START:END"


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the flags."""
    options.add_plant(parser)
    add = parser.add_argument
    add("--duration", required=True, metavar="TIME", help='length of the run, such as "2 h"')
    add("--step", default="20", metavar="TIME", help="length of an element and a row (20 s)")
    options.add_repeated(parser, "--change", _AT, "step to a value at a time")
    options.add_repeated(parser, "--pulse", _SPAN, "step there, and back")
    options.add_repeated(parser, "--ramp", _SPAN, "move there steadily")
    options.add_repeated(parser, "--series", "FILE", "follow the columns of a CSV or XLSX table")
    options.add_loops(parser)
    add("--method", default="simultaneous", metavar="NAME", help="simultaneous, or march")
    add("--points", default="2", metavar="N", help="Radau points in an element (2)")
    options.add_out(parser)
    options.add_repeated(parser, "--stages", "NAME", "add a stage quantity's columns to --out")
    add(
        "--heat-map",
        type=options.plot_file,
        metavar="FILE",
        help="draw the first of --stages, or the levels, by stage and time",
    )


def _changes(arguments: argparse.Namespace) -> list[Any]:
    """The changes that `--series`, `--change`, `--pulse` and `--ramp` ask for."""
    changes: list[Any] = [msf.TimeSeries(path) for path in arguments.series]
    for flag, kind in (("change", msf.Step), ("pulse", msf.Pulse), ("ramp", msf.Ramp)):
        form = _AT if kind is msf.Step else _SPAN
        for word in getattr(arguments, flag):
            ((name, rest),) = options.assignments([word], f"--{flag}", form).items()
            value, at, when = rest.partition("@")
            times, place = when.split(":"), f'--{flag} "{word}"'
            if not at or len(times) != 1 + form.count(":"):
                raise InputError(f"{place} must have the form {form}.")
            options.refuse_lone_unit(times, place)
            begin, *end = (to_number(time, TIME, f"{place}: the time") for time in times)
            lasting: dict[str, Any] = {"duration": end[0] - begin} if end else {}
            changes.append(kind(name, value, begin, **lasting))
    return changes


def run(arguments: argparse.Namespace) -> None:
    """Print the run's extremes and warnings. A run cut short is still written and drawn."""
    plant, held = options.plant_and_held(arguments)
    if unknown := [name for name in arguments.stages if name not in STAGE]:
        raise unknown_name(unknown[0], "stage quantity", STAGE, "--stages")
    if arguments.stages or arguments.heat_map:
        require_stages(plant, "A result by stage")
    try:
        result = msf.simulate(
            plant,
            arguments.duration,
            _changes(arguments),
            step=arguments.step,
            loops=options.loops(arguments),
            method=arguments.method,
            points=arguments.points,
            **held,
        )
    except (MsfError, KeyboardInterrupt) as stopped:
        if (partial := getattr(stopped, "run", None)) is not None:
            _save(partial, arguments)
            if arguments.plot:
                partial.plot(arguments.plot)
            for warning in partial.warnings:
                print(f"msf: {warning}", file=sys.stderr)
        raise
    with saving(result):
        _save(result, arguments)
    deliver(result, arguments, is_saved=True)


def _save(result: Any, arguments: argparse.Namespace) -> None:
    if arguments.out:
        result.save(arguments.out, stages=arguments.stages)
    if arguments.heat_map:
        result.plot_stages(*arguments.stages[:1], path=arguments.heat_map)
