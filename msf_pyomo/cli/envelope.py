"""Map where a plant can run, by its recycle and its top brine temperature."""

import argparse

import msf_pyomo as msf
from msf_pyomo.cli import options
from msf_pyomo.cli.output import deliver


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the flags."""
    options.add_plant(parser)
    options.add_goal(parser, "performance_ratio")
    options.add_limit(parser)
    parser.add_argument("--points", default="31", metavar="N", help="of the grid, each way (31)")
    options.add_out(parser)


def run(arguments: argparse.Namespace) -> None:
    """Print the present and the best point, and the limits that close the region."""
    plant, held = options.plant_and_held(arguments)
    goal, limits = options.goal(arguments), options.limits(arguments)
    deliver(msf.envelope(plant, **goal, limits=limits, points=arguments.points, **held), arguments)
