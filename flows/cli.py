"""The `twolevel` command."""

import argparse
import importlib
import os
import pkgutil
import sys
from collections.abc import Sequence
from importlib.metadata import version

import flows.commands
from twolevel.errors import TwoLevelError

_INTERRUPTED = 130


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="twolevel", description="Size and schedule a building's energy plant."
    )
    parser.add_argument("--version", action="version", version=version("twolevel"))
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for _, name, _ in pkgutil.iter_modules(flows.commands.__path__):
        module = importlib.import_module(f"flows.commands.{name}")
        # An abbreviation that works today would break when a flag is added.
        command = commands.add_parser(
            name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads would take workers' time
    try:
        args = build_parser().parse_args(argv)
        return int(args.run(args))
    except TwoLevelError as error:
        print(f"twolevel: {error}", file=sys.stderr)
        return error.exit_status
    except KeyboardInterrupt:
        print("twolevel: interrupted", file=sys.stderr)
        return _INTERRUPTED
