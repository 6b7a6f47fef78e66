"""Run the paper's experiments on the five built-in buildings, and draw its tables and figures."""

import argparse
from pathlib import Path

from flows.flags import add_cluster
from flows.terminal.console import say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        required=True,
        type=Path,
        metavar="DIR",
        help="The results' folder. Give it again to resume.",
    )
    parser.add_argument(
        "--size",
        choices=["quick", "years", "paper"],
        default="quick",
        help="On two cores quick, the default, takes up to ten minutes, and years about an hour. "
        "paper has three hours for each run, and needs a cluster.",
    )
    add_cluster(parser)


def run(args: argparse.Namespace) -> int:
    from flows.terminal.resources import Resources

    with Resources(args) as resources:
        from flows.reproduce.running import index_for, reproduce
        from flows.reproduce.scale import SCALES

        index = index_for(SCALES[args.size], args.out)
        with resources.checked() as (watch, store):
            reproduce(watch, index, args.out, store, say)

    from flows.reproduce.page import write_paper_report

    say(f"\nWritten to {write_paper_report(args.out)}")
    return 0
