"""Find how much of a saved plan's saving survives prices, forecasts, breakdowns and outages."""

import argparse
from pathlib import Path

from flows.flags import add_cluster, positive
from flows.terminal.console import say

_PARTS = ("sensitivity", "replay", "outages")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="What solve wrote.")
    parser.add_argument(
        "--only", action="append", choices=_PARTS, help="Run this part, and keep the others."
    )
    parser.add_argument(
        "--samples", type=positive, default=20, metavar="N", help="Years to replay. Default: 20."
    )
    parser.add_argument(
        "--forecast",
        choices=("past", "perfect"),
        default="past",
        help="What the replay's controller knows of loads and sun. Default: past.",
    )
    parser.add_argument(
        "--critical-share",
        type=float,
        default=1.0,
        metavar="SHARE",
        help="Of the electricity demand, to meet in an outage. Default: 1.",
    )
    parser.add_argument(
        "--seed", type=int, default=0, metavar="N", help="Of the breakdowns. Default: 0."
    )
    add_cluster(parser, has_store=False)


def run(args: argparse.Namespace) -> int:
    from flows.terminal.resources import Resources

    args.out = args.folder
    with Resources(args) as resources:
        from flows.assessing import Assessing
        from flows.terminal.assessment import assessment_table
        from flows.terminal.tables import ProgressLines
        from twolevel.cogen.assess.parts import Request
        from twolevel.schema import validate

        asked = {key: getattr(args, key) for key in Request.model_fields}
        request = validate(Request, asked | {"only": args.only or _PARTS}, "flags")
        work = Assessing(args.folder, request)
        with resources.watched() as watch:
            found = work.run(watch, ProgressLines().show)
            say(f"\n{assessment_table(found)}\n\nWritten to {args.folder}")
    return 0
