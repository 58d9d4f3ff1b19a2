"""Find when to clean the tubes, from a record of readings or from rates of fouling."""

import argparse
from typing import Any

import msf_pyomo as msf
from msf_pyomo.cli import options
from msf_pyomo.cli.output import deliver
from msf_pyomo.errors import InputError


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the flags."""
    options.add_plant(parser)
    add = parser.add_argument
    add("readings", nargs="?", metavar="READINGS", help="a table of readings over weeks or months")
    add("--window", metavar="TIME", help='average raw readings over steady stretches, as "30 min"')
    add("--by", default="7 d", metavar="TIME", help="fit each such period by itself (default: 7 d)")
    purpose = 'in place of readings, a growth, as in "recovery.fouling=0.0004 m2 K/(kW d)"'
    options.add_repeated(parser, "--rate", "KEY=RATE", purpose)
    add("--cost", required=True, metavar="MONEY", help="of one cleaning")
    add("--outage", default="0", metavar="TIME", help='for which it stops the plant, as "2 d"')
    add("--water-price", metavar="PRICE", help='of water that is not made, as "1.5 /t"')
    add("--only", metavar="SECTION", help="clean just the heater, or one other section")
    options.add_repeated(parser, "--clean", "KEY=VALUE", "a fouling just after a cleaning")
    add("--periods", metavar="FILE", help="a table of the sea and distillate_demand by date")
    add("--start", metavar="DATE", help="the first day (default: the record's last, or today)")
    add("--horizon", default="365 d", metavar="TIME", help="how far to look ahead (default: 365 d)")
    options.add_limit(parser)
    options.add_repeated(parser, "--free", "NAME", "let an input move, besides the plant file's")
    options.add_out(parser)


def run(arguments: argparse.Namespace) -> None:
    """Print the next date, and what rests on it. What `--set` holds applies to the days ahead."""
    if bool(arguments.readings) == bool(arguments.rate):
        raise InputError("Give either READINGS or --rate.")
    plant, held = options.plant_and_held(arguments)
    names = ("cost", "outage", "water_price", "only", "periods", "start", "horizon", "free")
    asked: dict[str, Any] = {name: getattr(arguments, name) for name in names}
    asked["clean"] = options.assignments(arguments.clean, "--clean", "KEY=VALUE")
    asked["limits"] = options.limits(arguments)
    growth: Any = options.assignments(arguments.rate, "--rate", "KEY=RATE")
    if arguments.readings:
        growth = msf.calibrate(plant, arguments.readings, window=arguments.window, by=arguments.by)
    deliver(msf.plan_cleaning(plant, growth, **asked, **held), arguments)
