"""Plan a change of load, as ramps of the set-points that an operator can follow."""

import argparse

import msf_pyomo as msf
from msf_pyomo.cli import options
from msf_pyomo.cli.output import deliver
from msf_pyomo.quantities.vocabulary import quantity
from msf_pyomo.studies.common.present import Present


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the flags."""
    options.add_plant(parser)
    add, form = parser.add_argument, "NAME=VALUE"
    purpose = (
        "the new load: a distillate_flow or steam_flow to meet at the best ratio, or "
        "set-points; 80%% is a share of the plant file's operation"
    )
    add("--to", action="append", required=True, metavar=form, help=purpose)
    purpose = "start at the best operation for this load (default: the plant file's operation)"
    add("--from", action="append", default=[], dest="start", metavar=form, help=purpose)
    add(
        "--by", default="setpoints", metavar="NAME", help="setpoints, or flows of steam and recycle"
    )
    purpose = "time, to arrive soonest; or steam, to arrive at --duration on the least"
    add("--objective", default="time", metavar="NAME", help=purpose)
    add("--duration", metavar="TIME", help="the latest arrival (4 h by set-points, 1 h by flows)")
    purpose = "how near its new value the distillate must stay, as a share of its change (0.05)"
    add("--tolerance", default="0.05", metavar="SHARE", help=purpose)
    options.add_limit(parser)
    purpose = 'the fastest change, as in "top_brine_temperature=1 K/min"'
    options.add_repeated(parser, "--rate", form, purpose)
    purpose = (
        "the loops to close (default: the levels, and by set-points the top brine temperature)"
    )
    add("--loops", metavar="NAME,...", help=purpose)
    add("--elements", default="30", metavar="N", help="finite elements of the plan (30)")
    options.add_out(parser)


def run(arguments: argparse.Namespace) -> None:
    """Print what to move, when and how fast."""
    plant, held = options.plant_and_held(arguments)
    limits, start = options.limits(arguments), None
    # As for --set and --from, a share is one of the plant file's operation, wherever the start is.
    to, present = options.assignments(arguments.to, "--to"), Present(plant, held)
    for name, share in options.shares_among(plant, to).items():
        to[name] = f"{present.number(name, share)!r} {quantity(name, '--to', plant).kind.unit}"
    if arguments.start:
        load = options.assignments(arguments.start, "--from")
        start = msf.optimize(plant, limits=limits, **held | load)
        plant, held = start.plant, {}
    change = msf.optimize_transition(
        plant,
        to,
        arguments.objective,
        by=arguments.by,
        duration=arguments.duration,
        tolerance=arguments.tolerance,
        limits=limits,
        rates=options.assignments(arguments.rate, "--rate"),
        loops=options.loops(arguments),
        start=start,
        elements=arguments.elements,
        **held,
    )
    deliver(change, arguments)
