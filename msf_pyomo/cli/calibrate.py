"""Fit fouling, or other parameters, to steady readings."""

import argparse
from pathlib import Path
from typing import Any

import msf_pyomo as msf
from msf_pyomo.cli import options
from msf_pyomo.cli.output import deliver, saving
from msf_pyomo.files import check_writable
from msf_pyomo.reporting.report import PAGES
from msf_pyomo.reporting.spreadsheets import FORMATS


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the flags."""
    options.add_plant(parser)
    parser.add_argument(
        "readings", metavar="READINGS", help="a CSV, XLSX or Parquet table of readings"
    )
    parser.add_argument(
        "--parameter",
        action="append",
        metavar="KEY",
        help="a plant-file key to fit (default: the fouling of the heater and of each section)",
    )
    parser.add_argument(
        "--window", metavar="TIME", help='average raw readings over steady stretches, as "30 min"'
    )
    parser.add_argument("--by", metavar="TIME", help='fit each period by itself, as "7 d"')
    parser.add_argument(
        "--out",
        metavar="FILE",
        help="write the calibrated plant file; or, by its suffix, the result as HTML, XLSX or CSV",
    )


def run(arguments: argparse.Namespace) -> None:
    """Print the parameters, the residuals by sensor and what is suspect."""
    out = arguments.out
    if out:
        check_writable(out)
    plant, held = options.plant_and_held(arguments)
    spans = {"window": arguments.window, "by": arguments.by}
    result: Any = msf.calibrate(plant, arguments.readings, arguments.parameter, **spans, **held)
    with saving(result):
        if out and Path(out).suffix.lower() in (*FORMATS, *PAGES):
            result._save(out, result.table.reset_index() if arguments.by else None)
        elif out:
            result.plant.save(out)
    last = f"Wrote {out}." if out else "Pass --out PLANT.toml to write the calibrated plant."
    deliver(result, arguments, f"{result}\n\n{last}", is_saved=True)
