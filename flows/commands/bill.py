"""Price a load file's electricity under a tariff."""

import argparse
import json
from pathlib import Path
from typing import Any

from flows.commands.inspect import add_load_arguments, load_file
from flows.terminal.console import answer

_TITLES = {
    "month": "Month",
    "kwh": "kWh",
    "peak_kw": "Peak kW",
    "energy": "Energy",
    "demand": "Demand",
    "period_demand": "Time-of-use demand",
    "fixed": "Fixed",
    "total": "Total",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "tariff", type=Path, metavar="TARIFF", help="A URDB record, a study, or a tariff in TOML."
    )
    parser.add_argument("loads", type=Path, metavar="LOADS", help="A load file.")
    parser.add_argument("--json", action="store_true", help="Print JSON.")
    parser.add_argument(
        "--waive",
        action="append",
        default=[],
        metavar="FEATURE",
        help="Leave out a feature of the URDB record that is not modelled. May be repeated.",
    )
    add_load_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from twolevel.cogen.study.file import load_tariff
    from twolevel.cogen.tariff.rates import lay_out, read_tariff, statement
    from twolevel.readers.loads import read_loads

    tariff = load_tariff(args.tariff, args.waive)
    reading = read_loads(load_file(args.loads, args))
    loads, notes = reading.loads, list(reading.notes)
    tariff, series = read_tariff(tariff, loads, notes)
    rates = lay_out(tariff, loads, series)
    if any(month.share < 1 for month in rates.months):
        notes.append("A part of a month pays its share of the monthly charges.")
    if rates.gas_per_kwh.any():
        notes.append("Gas is not in this bill.")
    figures = statement(rates, loads) | {"notes": notes}
    answer(json.dumps(figures, indent=2) if args.json else _as_text(figures))
    return 0


def _as_text(figures: dict[str, Any]) -> str:
    rows = [list(_TITLES.values())]
    for line in (*figures["months"], figures | {"month": "All"}):
        rows.append([line["month"], *(f"{line[key]:,.2f}" for key in list(_TITLES)[1:])])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    table = ("  ".join(map(str.rjust, row, widths)) for row in rows)
    return "\n".join([*table, "", *(f"- {note}" for note in figures["notes"])])
