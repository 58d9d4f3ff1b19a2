"""The entry point: parsing, exit statuses, and errors without tracebacks."""

import argparse
import gc
import importlib
import os
import platform
import shlex
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from contextvars import copy_context
from importlib.metadata import version
from typing import Any, NoReturn

from msf_pyomo.cli.output import StandardOutput, open_missing_streams, print_json
from msf_pyomo.errors import (
    InputError,
    MsfError,
    Unsaved,
    is_out_of_memory,
    status_of,
    unknown_name,
)
from msf_pyomo.files import refuse_overwriting, refuse_shared
from msf_pyomo.reporting.provenance import COMMAND
from msf_pyomo.version import __version__

# Each is a module here, with a docstring, `configure(parser)` and `run(arguments)`.
COMMANDS = (
    *("solve", "optimize", "sweep", "simulate", "transition", "setpoints", "advise"),
    *("calibrate", "cleaning", "stability", "flexibility", "dispatch", "envelope", "read"),
    *("plants", "new"),
)
_LIBRARIES = ("pyomo", "idaes-pse", "casadi", "numpy")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See '{self.prog} --help'.")


class _Versions(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object) -> NoReturn:
        print(f"msf {__version__}")
        libraries = (f"{name} {version(name)}" for name in _LIBRARIES)
        print(", ".join([f"Python {platform.python_version()}", *libraries]), flush=True)
        print(f"Solver: {importlib.import_module('msf_pyomo.solver.ipopt').description()}")
        parser.exit()


def parser() -> argparse.ArgumentParser:
    """Build the parser of the whole command line."""
    root = _Parser(
        prog="msf",
        description="Multi-stage flash desalination plants. Start with: msf solve bay20",
        epilog="Exit status: 0 success, 2 bad input, 3 infeasible or unconverged.",
        allow_abbrev=False,
    )
    root.add_argument(
        "--version", action=_Versions, nargs=0, help="show the versions and the solver in use"
    )
    commands = root.add_subparsers(metavar="COMMAND")
    for name in COMMANDS:
        module = importlib.import_module(f"msf_pyomo.cli.{name}")
        command = commands.add_parser(
            name,
            help=module.__doc__,
            description=module.__doc__,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        module.configure(command)
        command.add_argument("--json", action="store_true", help="print the result as JSON")
        command.set_defaults(run=module.run)
    return root


def _refuse_overwriting_inputs(given: dict[str, Any]) -> None:
    """Refuse, before any work, to write to a file that the command also reads or writes."""
    sources = [
        *map(given.get, ("readings", "cases", "file", "periods", "sheet")),
        *given.get("series", ()),
    ]
    paths = [source for source in sources if source and isinstance(source, str)]
    flags = ("out", "plot", "diagram", "heat_map", "state", "log", "save_plant")
    outputs = {f"--{flag.replace('_', '-')}": given[flag] for flag in flags if given.get(flag)}
    for path in outputs.values():
        refuse_overwriting(path, *paths)
    # Whether the state and the log are one file is for the study to say.
    refuse_shared(outputs | {"--state": None})
    refuse_shared(outputs | {"--log": None})


def run(words: Sequence[str]) -> int:
    """Carry out one command, and return its exit status."""
    try:
        if words and not words[0].startswith("-") and words[0] not in COMMANDS:
            raise unknown_name(words[0], "command", COMMANDS)
        root = parser()
        arguments = root.parse_args(words)
        if "run" not in arguments:
            root.print_help()
            return 0
        _refuse_overwriting_inputs(vars(arguments))
        context = copy_context()
        context.run(COMMAND.set, shlex.join(["msf", *words]))
        return context.run(arguments.run, arguments) or 0
    except MsfError as error:
        print(f"msf: {error}", file=sys.stderr)
        is_input = isinstance(error, InputError)
        result = error.result if isinstance(error, Unsaved) else None
        if "--json" in words:
            status = "bad_input" if is_input else status_of(error)
            finished = {} if result is None else {"result": result.to_dict()}
            print_json({"format": 1, "status": status, "reason": str(error), **finished})
        elif result is not None:
            print(result)
        return 2 if is_input else 3
    except (MemoryError, RuntimeError) as error:
        if not is_out_of_memory(error):
            raise
        print("msf: out of memory", file=sys.stderr)
        return 3
    except KeyboardInterrupt:
        print("msf: interrupted", file=sys.stderr)
        return 130


def main() -> None:
    """The `msf` program."""
    os.environ.setdefault("MPLBACKEND", "agg")
    open_missing_streams()
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    # Importing IDAES makes a million objects that never die: sweeping them costs half a second.
    gc.set_threshold(1_000_000, 10, 100)
    with redirect_stdout(StandardOutput()) as output:
        try:
            status = run(sys.argv[1:])
        except SystemExit as done:  # of --help and --version
            status = int(done.code or 0)
    try:
        output.flush()
    except InputError as error:
        if not isinstance(error.__cause__, BrokenPipeError):  # as when `head` has seen enough
            print(f"msf: {error}", file=sys.stderr)
            status = status or 2
    gc.freeze()
    sys.exit(status)
