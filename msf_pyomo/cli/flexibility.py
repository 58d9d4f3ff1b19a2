"""Find how far the disturbances can stray before a plant is no longer operable."""

import argparse
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import msf_pyomo as msf
from msf_pyomo.cli import options, parallel
from msf_pyomo.cli.output import deliver, print_json, saving, write_files
from msf_pyomo.plant.specification import read_call
from msf_pyomo.reporting.report import document

_BAND = "NAME=NOMINAL:HALF_BAND"


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the flags."""
    options.add_plant(parser)
    for flag, what in (
        ("--disturbance", "an input that strays, such as seawater_temperature=30:5"),
        ("--output", "a quantity that must stay in its band, such as steam_valve=0.5:0.4"),
    ):
        note = "these replace the plant file's, and an empty NOMINAL is the plant's own"
        options.add_repeated(parser, flag, _BAND, f"{what}; {note}")
    options.add_limit(parser)
    parser.add_argument(
        "--distribution",
        default="triangular",
        metavar="NAME",
        help="of each disturbance over its band: triangular (default) or uniform",
    )
    parser.add_argument(
        "--samples", default=10_000, metavar="N", help="for each of Ir and Pr (default: 10000)"
    )
    parser.add_argument("--seed", default=0, metavar="N", help="of the samples (default: 0)")
    purpose = 'repeat the study with one change, as in "tempering_valve.capacity=9000 t/h"'
    options.add_repeated(parser, "--what-if", "NAME=VALUE", purpose)
    options.add_out(parser)
    parallel.add_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    """Print the indices, the critical point, and the table of any what-if cases."""
    plant = msf.load(arguments.plant)
    held: dict[str, Any] = options.assignments(arguments.set, "--set")
    cases = [options.assignments([word], "--what-if") for word in arguments.what_if]
    for changes in (held, *cases):  # a typing error must not wait for the first study
        typed = held | changes
        shares = options.shares_among(plant, typed)
        read_call(plant, {name: value for name, value in typed.items() if name not in shares})
    disturbances = _bands(arguments.disturbance, "--disturbance")
    outputs = _bands(arguments.output, "--output")
    limits = options.limits(arguments)
    with _reporting_interruption(), parallel.executor_of(arguments) as executor:
        pool = {"workers": arguments.workers, "executor": executor}
        study = msf.flexibility(
            plant,
            disturbances,
            outputs,
            limits=limits,
            distribution=arguments.distribution,
            samples=arguments.samples,
            seed=arguments.seed,
            **pool,
            **held,
        )
        if cases and arguments.json:  # the one document must wait for the cases
            write_files(study, arguments)
        else:
            deliver(study, arguments)
        if cases:
            table = study.what_if(*cases, **pool).reset_index()
            compared = study._with_cases(table)
            if arguments.out:
                with saving(compared):
                    compared.save(arguments.out)
            if arguments.json:
                print_json(study.to_dict() | document(what_if=table.to_dict("records")))
            else:
                print("", *(part.text() for part in compared._comparison()), sep="\n")


@contextmanager
def _reporting_interruption() -> Iterator[None]:
    """On Ctrl-C, print what the samples show so far."""
    try:
        yield
    except KeyboardInterrupt as interruption:
        if (samples := getattr(interruption, "samples", None)) is not None:
            operable = (samples["status"] == "ok").sum()
            found = f"Iv = {samples.attrs['Iv']:.4g}; {operable} of {len(samples)} samples operable"
            print(f"msf: so far, {found}.", file=sys.stderr)
        raise


def _bands(words: list[str], flag: str) -> dict[str, tuple[Any, Any]] | None:
    return options.pairs(words, flag, _BAND, needs_second=True) or None
