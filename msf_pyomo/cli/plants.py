"""List the plants that come with the package."""

import argparse

from msf_pyomo.cli.output import print_json
from msf_pyomo.plant.loading import load, shipped
from msf_pyomo.reporting.report import document
from msf_pyomo.reporting.table import Table


def configure(parser: argparse.ArgumentParser) -> None:
    """There are no flags."""


def run(arguments: argparse.Namespace) -> None:
    """Print each name with its description."""
    rows = [(name, load(name)["description"]) for name in shipped()]
    if arguments.json:
        print_json(document(plants=[{"name": name, "description": text} for name, text in rows]))
    else:
        print(Table([], rows, words=2).text())
