"""Price a load file's electricity under a tariff."""

import argparse
import json
from pathlib import Path
from typing import Any

from flows.commands.inspect import add_load_arguments, load_file
from flows.terminal.console import answer
from twolevel.errors import InputError

_NO_TARIFFS = (".csv", ".tsv", ".xlsx", ".xls", ".ods", ".parquet", ".xml", ".pdf", ".gz", ".zip")
_TITLES = {
    "month": "Month",
    "kwh": "kWh",
    "peak_kw": "Peak kW",
    "energy": "Energy",
    "demand": "Demand",
    "period_demand": "Time-of-use demand",
    "fixed": "Fixed",
    "minimum": "Up to the minimum",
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
        help="Leave out a feature of the URDB record. May be repeated.",
    )
    add_load_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from twolevel.cogen.study.file import load_tariff, zone_beside_tariff
    from twolevel.cogen.tariff.rates import (
        lay_out,
        over_windows,
        peak_notes,
        read_tariff,
        statement,
    )
    from twolevel.readers.loads import read_loads

    if args.tariff.suffix.lower() in _NO_TARIFFS:
        raise InputError(
            f"{args.tariff} is no tariff that can be read. A tariff is a URDB record in JSON, or a "
            "TOML file with the keys of a study's [tariff]. Name it before the load file."
        )
    tariff = load_tariff(args.tariff, args.waive)
    notes: list[str] = []
    zone = zone_beside_tariff(args.tariff, notes)
    reading = read_loads(load_file(args.loads, args), minutes=None, zone=zone)
    notes += reading.notes
    read = read_tariff(tariff, reading.loads, notes)
    loads = over_windows(read.tariff, reading.loads)
    files = {key: kw.reshape(loads.steps, -1).mean(axis=1) for key, kw in read.files.items()}
    notes += peak_notes(read.tariff, loads.step_minutes)
    rates = lay_out(read.tariff, loads, files)
    if any(month.share < 1 for month in rates.months):
        notes.append("A part of a month pays its share of the monthly charges.")
    if rates.gas_per_kwh.any():
        notes.append("Gas is not in this bill.")
    if read.tariff.standby_per_kw:
        notes.append("The standby charge is due on generators, and is not in this bill.")
    if read.unwaived is not None:
        whole = statement(lay_out(read.unwaived, loads, files), loads)["total"]
        notes.append(f"With nothing waived, the total is {whole:,.2f}.")
    figures = statement(rates, loads) | {"notes": notes}
    answer(json.dumps(figures, indent=2) if args.json else _as_text(figures))
    return 0


def _as_text(figures: dict[str, Any]) -> str:
    keys = [key for key in _TITLES if key != "minimum" or figures[key]]
    rows = [[_TITLES[key] for key in keys]]
    for line in (*figures["months"], figures | {"month": "All"}):
        rows.append([line["month"], *(f"{line[key]:,.2f}" for key in keys[1:])])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    table = ("  ".join(map(str.rjust, row, widths)) for row in rows)
    return "\n".join([*table, "", *(f"- {note}" for note in figures["notes"])])
