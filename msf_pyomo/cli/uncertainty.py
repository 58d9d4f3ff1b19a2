"""The flags that add its uncertainty to an answer."""

import argparse
from pathlib import Path
from typing import Any

import msf_pyomo as msf
from msf_pyomo.cli.output import deliver, print_json, saving, write_files
from msf_pyomo.errors import Unsaved


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add `--uncertainty`, `--uncertainty-of` and `--samples`."""
    add = parser.add_argument
    add("--uncertainty", action="store_true", help="say how far the answer can be trusted")
    add("--uncertainty-of", metavar="NAME", help="the same, explaining this quantity, or the gain")
    add("--samples", type=int, metavar="N", help="the same, by solving N random plants")


def spread_of(result: Any, arguments: argparse.Namespace) -> Any:
    """The uncertainty of a result, or None if no flag asks for it."""
    if not (arguments.uncertainty or arguments.uncertainty_of or arguments.samples is not None):
        return None
    return msf.uncertainty(result, quantity=arguments.uncertainty_of, samples=arguments.samples)


def has_room(path: str | None) -> bool:
    """Whether a file can take the uncertainty beside the result. A CSV file has only one table."""
    return bool(path) and Path(str(path)).suffix.lower() != ".csv"


def print_both(result: Any, spread: Any, arguments: argparse.Namespace, text: str) -> None:
    """Print a result, which is `text` on a terminal, and then its uncertainty."""
    if arguments.json:
        print_json(result.to_dict() | {"uncertainty": spread.to_dict()})
    else:
        print(f"{text}\n\n{spread}")


def deliver_state(state: Any, arguments: argparse.Namespace, text: str) -> None:
    """Write and print a steady state or an optimum, with its uncertainty if that is asked for."""
    try:
        spread = spread_of(state, arguments)
    except msf.InputError as error:
        raise Unsaved(error, state) from None
    if spread is None:
        return deliver(state, arguments, text)
    # The page and the plot are the uncertainty's.
    files = vars(arguments) | {"plot": None}
    write_files(state, argparse.Namespace(**files), is_saved=has_room(arguments.out))
    with saving(state):
        if has_room(arguments.out):
            spread.save(arguments.out)
        if arguments.plot:
            spread.plot(arguments.plot)
    print_both(state, spread, arguments, text)
