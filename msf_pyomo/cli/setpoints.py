"""Recompute the loops' set-points from current readings."""

import argparse
import sys
from typing import Any

from msf_pyomo.cli import options, uncertainty
from msf_pyomo.cli.output import print_result, saving
from msf_pyomo.reporting.provenance import note_call

HOLD = 3


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the flags."""
    options.add_plant(parser)
    options.add_optimisation(parser, "performance_ratio")
    parser.add_argument(
        "readings", metavar="READINGS", help="a CSV, XLSX or Parquet table of readings"
    )
    parser.add_argument("--replay", action="store_true", help="take old readings as if fresh")
    parser.add_argument(
        "--window", metavar="TIME", help='average raw readings if they are steady, as "20 min"'
    )
    parser.add_argument("--state", metavar="FILE", help="carry offsets and advice between calls")
    parser.add_argument("--log", metavar="FILE", help="append a line of JSON for this call")
    uncertainty.add_flags(parser)
    options.add_out(parser, "write every reading's advice: HTML, XLSX, or CSV in bare units")
    parser.epilog = (
        f"The exit status is {HOLD} if the advice for the latest reading is to hold.\n\n"
        f"{parser.epilog}"
    )


def run(arguments: argparse.Namespace) -> int:
    """Print the advice for the latest reading."""
    with call_of(arguments).advising(arguments.readings) as advice:
        note_call(advice, "")
        spread = uncertainty.spread_of(advice, arguments) if advice.status == "ok" else None
        # The advice is delivered by --out, or else by standard output. So that comes last.
        with saving(advice):
            if arguments.plot:
                (spread or advice).plot(arguments.plot)
            if arguments.out:
                saved = spread if spread and uncertainty.has_room(arguments.out) else advice
                saved._save(arguments.out, advice.table.reset_index())
        if spread:
            uncertainty.print_both(advice, spread, arguments, str(advice))
        else:
            print_result(advice, arguments)
        if not arguments.out:
            sys.stdout.flush()
    return HOLD if advice.status == "hold" else 0


def call_of(arguments: argparse.Namespace) -> Any:
    """What the flags ask of each call for advice."""
    # The help must not wait for these.
    from msf_pyomo.studies.optimize.goal import read_goal
    from msf_pyomo.studies.setpoints.study import Call

    plant, held = options.plant_and_held(arguments)
    goal = read_goal(arguments.objective, arguments.minimize, arguments.maximize)
    replay = getattr(arguments, "replay", False)
    asked = goal, options.limits(arguments), arguments.free, held
    return Call(plant, *asked, replay, arguments.window, arguments.state, arguments.log)
