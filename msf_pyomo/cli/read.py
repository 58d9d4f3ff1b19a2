"""Show what the studies will see of a table, and write it clean."""

import argparse

import msf_pyomo as msf
from msf_pyomo.cli import options
from msf_pyomo.cli.output import print_json, saving
from msf_pyomo.errors import InputError
from msf_pyomo.reporting.spreadsheets import check_table_path, write_table
from msf_pyomo.reporting.table import headed


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the flags."""
    add = parser.add_argument
    add("plant", metavar="PLANT", help="a plant file, or a name from 'msf plants'")
    add("file", metavar="FILE", help="a CSV, XLSX or Parquet table")
    options.add_repeated(
        parser, "--set", "KEY=VALUE", "change a plant-file key, as in tables.date_order=day_first"
    )
    add("--every", metavar="TIME", help='resample to the mean of each period, such as "1 min"')
    add("--cases", action="store_true", help="read it as a sweep does, keeping every row")
    add("--out", metavar="FILE", help="write the clean table, CSV or XLSX, in bare units")


def run(arguments: argparse.Namespace) -> None:
    """Print the account of the table, and its first and last rows."""
    if arguments.out:
        check_table_path(arguments.out)
    plant, held = options.plant_and_held(arguments)
    if held:
        name = next(iter(held))
        raise InputError(f"--set {name}: reading holds no quantity. Give a plant-file key.")
    table = msf.read_table(arguments.file, plant, every=arguments.every, cases=arguments.cases)
    if arguments.out:
        units = {name: "s" for name in ("time", "duration") if name in table}
        units = {name: unit for name, unit in units.items() if table[name].dtype.kind != "M"}
        for name, currency in table._findings.account.currencies.items():
            units[name] = currency.text + plant._kind_of(name).unit.removeprefix("1")
        clean = table.rename(columns={name: headed(name, unit) for name, unit in units.items()})
        with saving(table._findings):
            write_table(clean, arguments.out, gap="NaN")  # an empty cell might be filled
    if arguments.json:
        print_json(table._findings.to_dict())
        return
    rows = table.to_string(max_rows=6, line_width=100, float_format="{:.6g}".format)
    print(f"{table._findings}\n\nIn kg/s, °C, g/kg, m, s, kPa and kW:\n{rows}")
    if arguments.out:
        print(f"\nWrote {arguments.out}.")
