"""Recompute the loops' set-points from current readings."""

import argparse

import msf_pyomo as msf
from msf_pyomo.cli import options
from msf_pyomo.cli.output import deliver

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
    options.add_out(parser, "write every reading's advice: HTML, XLSX, or CSV in bare units")
    parser.epilog = (
        f"The exit status is {HOLD} if the advice for the latest reading is to hold.\n\n"
        f"{parser.epilog}"
    )


def run(arguments: argparse.Namespace) -> int:
    """Print the advice for the latest reading."""
    plant, held = options.plant_and_held(arguments)
    advice = msf.setpoints(
        plant,
        arguments.readings,
        **options.goal(arguments),
        limits=options.limits(arguments),
        free=arguments.free,
        replay=arguments.replay,
        window=arguments.window,
        state=arguments.state,
        log=arguments.log,
        **held,
    )
    if arguments.out:
        advice._save(arguments.out, advice.table.reset_index())
    deliver(advice, arguments, is_saved=True)
    return HOLD if advice.status == "hold" else 0
