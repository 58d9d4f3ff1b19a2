"""Find the best operating point within a plant's limits."""

import argparse

import msf_pyomo as msf
from msf_pyomo.cli import options, uncertainty


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the flags."""
    options.add_plant(parser)
    options.add_optimisation(parser, "performance_ratio")
    parser.add_argument("--all", action="store_true", help="also print every quantity and stage")
    uncertainty.add_flags(parser)
    options.add_out(parser)
    options.add_steady_files(parser)


def run(arguments: argparse.Namespace) -> None:
    """Print the set-points to change, what that gains, and the binding limits."""
    plant, held = options.plant_and_held(arguments)
    limits = options.limits(arguments)
    best = msf.optimize(
        plant, **options.goal(arguments), limits=limits, free=arguments.free, **held
    )
    uncertainty.deliver_state(best, arguments, best._with_stages() if arguments.all else str(best))
