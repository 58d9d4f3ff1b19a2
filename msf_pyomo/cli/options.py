"""The flags that several commands share."""

import argparse
import re
import sys
import textwrap
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from msf_pyomo.errors import InputError
from msf_pyomo.plant.loading import load
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.schema.operation import LOOPS
from msf_pyomo.plant.specification import read_call, setting_field
from msf_pyomo.quantities.display import Display
from msf_pyomo.quantities.shares import looks_like_share, percent_in
from msf_pyomo.quantities.units import split_unit
from msf_pyomo.quantities.vocabulary import STAGE, SUMMARY, is_flow
from msf_pyomo.reporting.figures import check_plot_path
from msf_pyomo.reporting.report import check_report_path


def add_repeated(parser: argparse.ArgumentParser, flag: str, form: str, purpose: str) -> None:
    """Add a flag that may be repeated. `form` shows its value, and `purpose` is its help."""
    parser.add_argument(flag, action="append", default=[], metavar=form, help=purpose)


def add_plant(parser: argparse.ArgumentParser) -> None:
    """Add PLANT, `--set` and `--plot`."""
    parser.add_argument("plant", metavar="PLANT", help="a plant file, or a name from 'msf plants'")
    add_settings(parser)


def add_settings(parser: argparse.ArgumentParser) -> None:
    """Add `--set` and `--plot`, and end the help with the units and the quantities."""
    add_repeated(
        parser,
        "--set",
        "NAME=VALUE",
        'hold a quantity or change a plant-file key, as in "steam_flow=140 t/h"; '
        "steam_flow=75%% is a share of the plant file's own operation, in the sea and with the "
        "keys that are set",
    )
    parser.add_argument("--plot", type=plot_file, metavar="FILE", help="draw the result")
    parser.epilog = "\n\n".join(
        [
            "A bare number is in kg/s, °C, g/kg, m, s, kPa or kW; or give its unit.",
            textwrap.fill(f"Quantities: {', '.join(SUMMARY)}.", 79),
            textwrap.fill(f"In each stage, or as stages.3.NAME in one: {', '.join(STAGE)}.", 79),
        ]
    )


def add_goal(parser: argparse.ArgumentParser, default: str | None) -> None:
    """Add `--objective`, `--minimize` and `--maximize`, of which one may be given."""
    one = parser.add_mutually_exclusive_group()
    one.add_argument(
        "--objective",
        default=default,
        metavar="NAME",
        help="the most performance_ratio or distillate_flow, or the least steam_flow, "
        f"operating_cost or water_cost (default: {default or 'none'})",
    )
    one.add_argument("--minimize", metavar="NAME", help="seek the least of any quantity instead")
    one.add_argument("--maximize", metavar="NAME", help="seek the most of any quantity instead")


def add_optimisation(parser: argparse.ArgumentParser, default: str | None) -> None:
    """Add the flags of the goal, `--limit` and `--free`."""
    add_goal(parser, default)
    add_limit(parser)
    purpose = "let an input or a plant-file number move, besides those that the plant file frees"
    add_repeated(parser, "--free", "NAME", purpose)


def goal(arguments: argparse.Namespace) -> dict[str, Any]:
    """What `--objective`, `--minimize` or `--maximize` asks for, as a study's arguments."""
    return {name: getattr(arguments, name) for name in ("objective", "minimize", "maximize")}


def add_out(
    parser: argparse.ArgumentParser, what: str = "write the result: HTML, XLSX or CSV"
) -> None:
    """Add `--out`, with `what` as its help."""
    parser.add_argument("--out", type=report_file, metavar="FILE", help=what)


def add_steady_files(parser: argparse.ArgumentParser) -> None:
    """Add `--diagram` and `--save-plant`."""
    parser.add_argument(
        "--diagram", type=plot_file, metavar="FILE", help="draw the heat and mass balance"
    )
    parser.add_argument(
        "--save-plant", metavar="FILE", help="write the plant file, with any sizes found"
    )


def add_limit(parser: argparse.ArgumentParser) -> None:
    """Add `--limit`."""
    purpose = "limit a quantity; an empty side keeps the plant file's, and inf or -inf lifts it"
    add_repeated(parser, "--limit", "NAME=LOW:HIGH", purpose)


def add_loops(parser: argparse.ArgumentParser) -> None:
    """Add `--loops`."""
    parser.add_argument(
        "--loops",
        metavar="NAME,...",
        help=f"the loops to close, from {', '.join(LOOPS)}; or none (default: the levels, and "
        "a top brine temperature that is changed, or is held with its loop in auto)",
    )


def loops(arguments: argparse.Namespace) -> list[str] | None:
    """What `--loops` asks for."""
    if arguments.loops is None:
        return None
    names = [name.strip() for name in arguments.loops.split(",")]
    return [] if names in (["none"], [""]) else names


def plot_file(path: str) -> str:
    """Refuse, before any work, a file that could not be drawn to."""
    return _checked(check_plot_path, path)


def report_file(path: str) -> str:
    """Refuse, before any work, a file that a result could not be saved to."""
    return _checked(check_report_path, path)


def _checked(check: Callable[[str], None], path: str) -> str:
    try:
        check(path)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error).rstrip(".")) from None
    return path


def assignments(words: Iterable[str], flag: str, form: str = "NAME=VALUE") -> dict[str, str]:
    """Read the `NAME=VALUE` words of a repeated flag."""
    found: dict[str, str] = {}
    for word in words:
        name, sign, value = (part.strip() for part in word.partition("="))
        if not (name and sign and value):
            raise InputError(f'{flag} "{word}" must have the form {form}.')
        if name in found:
            raise InputError(f"{flag} gives {name} twice.")
        found[name] = value
    return found


def plant_and_held(arguments: argparse.Namespace) -> tuple[Any, dict[str, Any]]:
    """The plant with the keys of `--set` applied, and the quantities that it holds."""
    typed = assignments(arguments.set, "--set")
    plant = load(arguments.plant)
    shares = shares_among(plant, typed)
    plant, held = read_call(plant, {n: v for n, v in typed.items() if n not in shares})
    if sys.stderr and sys.stderr.isatty() and plant.get("display.flow") != "kg/s":
        for word in (*arguments.set, *getattr(arguments, "limit", ())):
            _explain_bare_flow(word, plant)
    # As typed, so that an error can tell a bare number from one that had its unit.
    return plant, {name: typed.get(name, value) for name, value in held.items()} | shares


def shares_among(plant: Plant, typed: Mapping[str, str]) -> dict[str, str]:
    """The values that are shares of the present, which only a study can work out."""
    return {
        name: value
        for name, value in typed.items()
        if looks_like_share(value)
        and percent_in(value, setting_field(name, plant).kind, name) is not None
    }


def _explain_bare_flow(word: str, plant: Plant) -> None:
    """Say that a flow with no unit is in kg/s, since someone who reads t/h may mean that."""
    name, _, text = (part.strip() for part in word.partition("="))
    if name in SUMMARY and is_flow(name) and re.fullmatch(r"[\d.:]*[1-9][\d.:]*", text):
        print(f"msf: {word} is read in kg/s, not {Display.of(plant).unit(name)}.", file=sys.stderr)


def limits(arguments: argparse.Namespace) -> dict[str, tuple[str | None, str | None]]:
    """What `--limit` asks for."""
    return pairs(arguments.limit, "--limit", "NAME=LOW:HIGH")


def pairs(
    words: list[str], flag: str, form: str, needs_second: bool = False
) -> dict[str, tuple[Any, Any]]:
    """Read the `NAME=A:B` words of a repeated flag. One side may be empty, and is then None."""
    found = {}
    for name, text in assignments(words, flag, form).items():
        sides = [side.strip() or None for side in text.split(":")]
        if len(sides) != 2 or not any(sides) or (needs_second and not sides[1]):
            raise InputError(f'{flag} "{name}={text}" must have the form {form}.')
        refuse_lone_unit(sides, f'{flag} "{name}={text}"')
        found[name] = sides[0], sides[1]
    return found


def refuse_lone_unit(numbers: Iterable[str | None], place: str) -> None:
    """Refuse a pair like `900:1000 t/h`, whose 900 would be read in kg/s, which nobody means."""
    try:
        parts = [split_unit(text) for text in numbers if text]
    except InputError:
        return  # the study names the bad number
    has_unit = {bool(unit) for digits, unit in parts if digits.strip("+-0.") not in ("", "inf")}
    if len(has_unit) > 1:
        raise InputError(f"{place}: give the unit on both numbers, or on neither.")
