"""Write a commented plant file to start from, or one that meets a heat-balance sheet."""

import argparse
import json
import re

import msf_pyomo as msf
from msf_pyomo.cli import options
from msf_pyomo.cli.output import print_json, saving
from msf_pyomo.errors import InputError, unknown_name
from msf_pyomo.files import check_writable, write_text
from msf_pyomo.plant.loading import shipped, template
from msf_pyomo.plant.schema import field_of
from msf_pyomo.reporting.report import document


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the flags."""
    add = parser.add_argument
    add("path", metavar="FILE.toml", help="the file to write; it must not exist")
    add("--sheet", metavar="SHEET", help="match the plant to a heat-balance sheet, CSV or XLSX")
    options.add_repeated(
        parser, "--set", "KEY=VALUE", "with --sheet, what is known, as in recovery.stages=21"
    )
    add(
        "--from",
        dest="source",
        metavar="NAME",
        help="copy a plant from 'msf plants'; with --sheet, start from that or from a plant file",
    )
    options.add_out(parser, "with --sheet, write the comparison: HTML, XLSX or CSV")


def run(arguments: argparse.Namespace) -> None:
    """Write the file, named after itself."""
    path = check_writable(arguments.path)
    if path.exists():
        raise InputError(f"{path} exists already. Choose another name, or remove it first.")
    if arguments.sheet:
        return _from_sheet(arguments, path.stem)
    if arguments.set or arguments.out:
        raise InputError("--set and --out need --sheet. Without a sheet, edit the file.")
    if arguments.source is None:
        text = template()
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


def _from_sheet(arguments: argparse.Namespace, name: str) -> None:
    keys = {"name": name} | options.assignments(arguments.set, "--set", "KEY=VALUE")
    if "plant" in keys:
        field_of("plant")  # a typo must not pass for the function's own argument
    start = msf.load(arguments.source) if arguments.source else None
    match = msf.match_sheet(arguments.sheet, start, **keys)
    with saving(match):
        match.plant.save(arguments.path)
        if arguments.out:
            match.save(arguments.out)
    if arguments.json:
        print_json(match.to_dict() | {"file": arguments.path})
    else:
        print(f"{match}\n\nWrote {arguments.path}. Next, run:")
        print(f'msf optimize {arguments.path} --set "distillate_flow=100%"')
