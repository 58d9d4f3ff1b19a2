"""Printing and drawing a result."""

import argparse
import json
from typing import Any


def print_json(document: dict[str, Any]) -> None:
    """Print the one document of `--json`."""
    print(json.dumps(document, indent=2, allow_nan=False))


def deliver(result: Any, arguments: argparse.Namespace, text: str | None = None) -> None:
    """Print a result as asked, and draw it if `--plot` names a file."""
    if getattr(arguments, "save_plant", None):
        result.plant.save(arguments.save_plant)
    if arguments.plot:
        result.plot(path=arguments.plot)
    if arguments.json:
        print_json(result.to_dict())
    else:
        print(result if text is None else text)
