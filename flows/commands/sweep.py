"""Run every mix of the studies, horizons, methods and values in a sweep file."""

import argparse
import itertools
from collections import Counter
from pathlib import Path
from typing import Any

from flows.flags import add_cluster
from flows.terminal.console import say
from twolevel.errors import NoPlanError
from twolevel.output import latest
from twolevel.report.words import MINUS, in_currency, money


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="The sweep file.")
    parser.add_argument(
        "--out", required=True, type=Path, metavar="DIR", help="The results' folder."
    )
    add_cluster(parser)


def run(args: argparse.Namespace) -> int:
    from flows.terminal.resources import Resources

    with Resources(args) as resources:
        from flows.sweeps.cases import read_sweep

        (cases, axes), done = read_sweep(args.file), itertools.count(1)

        from flows.sweeps.running import report_sweep, run_sweep

        def show(row: dict[str, Any]) -> None:
            place = "  ".join(_shown(key, row[key]) for key in cases[0].place)
            say(f"{next(done):>{len(str(len(cases)))}}/{len(cases)}  {place}  {_verdict(row)}")

        with resources.checked() as (watch, store):
            rows = run_sweep(watch, cases, args.out, store, show, axes).rows
    report_sweep(args.out)
    counts = Counter(row["status"] for row in rows)
    tally = ", ".join(f"{count} {status}" for status, count in counts.most_common())
    say(f"\n{tally}")
    if any(row.get("net_present_value") is not None for row in rows):
        _say_worth(args.out)
    say(f"Written to {latest(args.out / 'results.csv')}")
    if not any(row["folder"] for row in rows):
        raise NoPlanError("no experiment found a plan: results.csv has the reasons")
    return 0


def _say_worth(out: Path) -> None:
    from twolevel.report.sweep.table import read_results
    from twolevel.report.sweep.worth import worth_of

    if worth := worth_of(read_results(out)):
        say(f"{worth.headline}. {worth.lead}".replace(MINUS, "-"))
        for caution in worth.cautions:
            say(caution)


def _shown(key: str, value: object) -> str:
    return str(value) if key in ("study", "site_name", "method") else f"{key}={value}"


def _verdict(row: dict[str, Any]) -> str:
    if row.get("cost") is None:
        return f"{row['status']}: {row['reason']}"
    gap = "" if row["gap"] is None else f"  gap {row['gap']:.2%}"
    time = "finished earlier" if row["reused"] else f"{row['seconds']:.1f} s"
    worth = ""
    if (value := row.get("net_present_value")) is not None:
        with in_currency(row.get("currency")):
            worth = f"  net present value {money(value).replace(MINUS, '-')}"
    return f"{row['status']}{worth}  cost {row['cost']:,.0f}{gap}  {time}"
