"""Fit fouling, or other parameters, to steady readings."""

import argparse

import msf_pyomo as msf
from msf_pyomo.cli import options
from msf_pyomo.cli.output import deliver
from msf_pyomo.files import check_writable
from msf_pyomo.reporting.spreadsheets import refuse_overwriting


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the flags."""
    options.add_plant(parser)
    parser.add_argument("readings", metavar="READINGS", help="a CSV or XLSX table of readings")
    parser.add_argument(
        "--parameter",
        action="append",
        metavar="KEY",
        help="a plant-file key to fit (default: the fouling of the heater and of each section)",
    )
    parser.add_argument("--out", metavar="PLANT.toml", help="write the calibrated plant file")


def run(arguments: argparse.Namespace) -> None:
    """Print the parameters, the residuals by sensor and what is suspect."""
    if arguments.out:
        check_writable(arguments.out)
        refuse_overwriting(arguments.out, arguments.readings)
    plant, held = options.plant_and_held(arguments)
    calibration = msf.calibrate(plant, arguments.readings, arguments.parameter, **held)
    last = "Pass --out PLANT.toml to write the calibrated plant."
    if arguments.out:
        calibration.plant.save(arguments.out)
        last = f"Wrote {arguments.out}."
    deliver(calibration, arguments, f"{calibration}\n\n{last}")
