"""Printing a result, and writing its files."""

import argparse
import io
import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from msf_pyomo.errors import InputError, Unsaved


class StandardOutput(io.StringIO):
    """Holds what is printed until it is flushed, so that its failure is told from any other."""

    def __init__(self) -> None:
        super().__init__()
        self._real = sys.stdout

    def flush(self) -> None:
        """Send the text on. Raises InputError if it cannot be."""
        text = self.getvalue()
        self.seek(0)
        self.truncate()
        try:
            print(text, end="", file=self._real, flush=True)
        except OSError as error:
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._real.fileno())
            raise InputError(f"Cannot write to standard output: {error.strerror}.") from error


def open_missing_streams() -> None:
    """A scheduled task may have no standard streams. A file must not take their numbers."""
    for name in ("stdin", "stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "r+"))  # noqa: SIM115  (open until the end)


def print_json(document: dict[str, Any]) -> None:
    """Print the one document of `--json`."""
    print(json.dumps(document, indent=2, allow_nan=False))


@contextmanager
def saving(result: Any) -> Iterator[None]:
    """Around the writing of a result's files. If that fails, the result is still printed."""
    try:
        yield
    except InputError as error:
        raise Unsaved(error, result) from None


def write_files(result: Any, arguments: argparse.Namespace, is_saved: bool = False) -> None:
    """Write the files that the flags name. `is_saved` says that `--out` is seen to elsewhere."""
    with saving(result):
        if getattr(arguments, "save_plant", None):
            result.plant.save(arguments.save_plant)
        if arguments.out and not is_saved:
            result.save(arguments.out)
        if getattr(arguments, "diagram", None):
            result.diagram(arguments.diagram)
        if arguments.plot:
            result.plot(path=arguments.plot)


def deliver(
    result: Any, arguments: argparse.Namespace, text: str | None = None, is_saved: bool = False
) -> None:
    """Write a result's files, and print it as asked."""
    write_files(result, arguments, is_saved)
    print_result(result, arguments, text)


def print_result(result: Any, arguments: argparse.Namespace, text: str | None = None) -> None:
    """Print a result as JSON if that is asked for, and else as `text` or as it prints itself."""
    if arguments.json:
        print_json(result.to_dict())
    else:
        print(result if text is None else text)
