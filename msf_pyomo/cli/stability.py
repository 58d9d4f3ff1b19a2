"""Find the poles of a plant at a steady state, and what dominates the slow ones."""

import argparse

import msf_pyomo as msf
from msf_pyomo.cli import options
from msf_pyomo.cli.output import deliver


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the flags."""
    options.add_plant(parser)
    options.add_loops(parser)
    options.add_out(parser)
    parser.add_argument(
        "--input",
        action="append",
        metavar="NAME",
        help="an input of the steady gains; blowdown_flow, with its loop open, fixes the blowdown",
    )
    parser.add_argument(
        "--output", action="append", metavar="NAME", help="an output of the steady gains"
    )


def run(arguments: argparse.Namespace) -> None:
    """Print the verdict, the slow modes and the gains."""
    plant, held = options.plant_and_held(arguments)
    linear = msf.linearize(
        plant,
        inputs=arguments.input,
        outputs=arguments.output,
        loops=options.loops(arguments),
        **held,
    )
    deliver(linear, arguments)
