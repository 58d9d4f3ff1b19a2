"""Printing and drawing a result."""

import argparse
import json
from typing import Any


def print_json(document: dict[str, Any]) -> None:
    """Print the one document of `--json`."""
    print(json.dumps(document, indent=2, allow_nan=False))


def write_files(result: Any, arguments: argparse.Namespace, is_saved: bool = False) -> None:
    """Write the files that the flags name. `is_saved` says that `--out` is written already."""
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
    if arguments.json:
        print_json(result.to_dict())
    else:
        print(result if text is None else text)
