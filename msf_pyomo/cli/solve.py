"""Find the steady state of a plant."""

import argparse

import msf_pyomo as msf
from msf_pyomo.cli import options
from msf_pyomo.cli.output import deliver

configure = options.add_plant


def run(arguments: argparse.Namespace) -> None:
    """Print the summary and the stages."""
    plant, held = options.plant_and_held(arguments)
    state = msf.solve(plant, **held)
    deliver(state, arguments, state._with_stages())
