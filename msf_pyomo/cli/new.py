"""Write a commented plant file to start from."""

import argparse
import json
import re
from importlib.resources import files

from msf_pyomo.cli.output import print_json
from msf_pyomo.errors import InputError, unknown_name
from msf_pyomo.files import check_writable, write_text
from msf_pyomo.plant.loading import shipped
from msf_pyomo.reporting.report import document


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the flags."""
    parser.add_argument("file", metavar="FILE.toml", help="the file to write; it must not exist")
    parser.add_argument(
        "--from", dest="source", metavar="NAME", help="copy a plant from 'msf plants' instead"
    )


def run(arguments: argparse.Namespace) -> None:
    """Write the file, named after itself."""
    path = check_writable(arguments.file)
    if path.exists():
        raise InputError(f"{path} exists already. Choose another name, or remove it first.")
    if arguments.source is None:
        text = (files("msf_pyomo.plant") / "template.toml").read_text("utf-8")
    elif arguments.source in shipped():
        text = shipped()[arguments.source].read_text("utf-8")
    else:
        raise unknown_name(arguments.source, "plant", shipped(), "--from")
    name = f"name = {json.dumps(path.stem, ensure_ascii=False)}"
    write_text(path, re.sub(r"(?m)^name = .*", lambda _: name, text, count=1))
    if arguments.json:
        print_json(document(file=str(path)))
    else:
        print(f"Wrote {path}. Put in your plant's figures, then run: msf solve {path}")
