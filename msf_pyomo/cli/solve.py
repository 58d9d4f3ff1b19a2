"""Find the steady state of a plant."""

import argparse

import msf_pyomo as msf
from msf_pyomo.cli import options, uncertainty


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the flags."""
    options.add_plant(parser)
    purpose = "find an input or a plant-file number, for one more quantity held"
    options.add_repeated(parser, "--free", "NAME", purpose)
    uncertainty.add_flags(parser)
    options.add_out(parser)
    options.add_steady_files(parser)


def run(arguments: argparse.Namespace) -> None:
    """Print the summary and the stages."""
    plant, held = options.plant_and_held(arguments)
    state = msf.solve(plant, free=arguments.free, **held)
    uncertainty.deliver_state(state, arguments, state._with_stages())
