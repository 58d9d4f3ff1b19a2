"""Share a demand among several plants, period by period, at the least cost."""

import argparse
import os

import msf_pyomo as msf
from msf_pyomo.cli import options
from msf_pyomo.cli.output import deliver
from msf_pyomo.errors import InputError
from msf_pyomo.plant.specification import setting_field


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the flags."""
    parser.add_argument(
        "plants", nargs="+", metavar="[UNIT=]PLANT", help="each unit's plant file or shipped name"
    )
    parser.add_argument(
        "periods", metavar="PERIODS", help="a table with time and distillate_demand"
    )
    options.add_settings(parser)
    options.add_repeated(
        parser, "--storage", "NAME=MASS", 'the tank\'s min, max or start, as in "max=40000 t"'
    )
    options.add_out(parser)
    options.add_limit(parser)
    purpose = "let an input move, besides those that the plant files free"
    options.add_repeated(parser, "--free", "NAME", purpose)
    parser.epilog = (
        "Which units run is your choice: name those that do not in a column out_of_service.\n\n"
        f"{parser.epilog}"
    )


def run(arguments: argparse.Namespace) -> None:
    """Print each unit's production by period."""
    words = arguments.plants
    is_named = ["=" in word and not os.path.exists(word) for word in words]
    if any(is_named) != all(is_named):
        raise InputError("Give every unit a name, as in A=mine.toml, or none.")
    named = options.assignments(words, "A unit", "UNIT=PLANT") if all(is_named) else {}
    held = options.assignments(arguments.set, "--set")
    for name in held:
        setting_field(name, None)  # a typo must not pass for one of the function's own arguments
    plan = msf.dispatch(
        {name: msf.load(plant) for name, plant in named.items()}
        or [msf.load(plant) for plant in words],
        arguments.periods,
        storage=options.assignments(arguments.storage, "--storage", "NAME=MASS") or None,
        limits=options.limits(arguments),
        free=arguments.free,
        **held,
    )
    deliver(plan, arguments)
