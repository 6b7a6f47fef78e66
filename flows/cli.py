"""The `twolevel` command."""

import argparse
import errno
import gc
import importlib
import os
import pkgutil
import time
from collections.abc import Sequence

import flows.commands
from flows.interrupts import interrupts
from flows.terminal.console import complain
from twolevel.errors import InputError, OutOfMemoryError, TwoLevelError

_INTERRUPTED = 130


def build_parser() -> argparse.ArgumentParser:
    from importlib.metadata import version  # slow, and Ctrl-C is handled by now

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
    began = argparse.Namespace(began=time.monotonic())  # a time limit counts from here
    for library in ("OPENBLAS", "OMP", "MKL"):  # their idle threads would take workers' time
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    if argv is None:
        gc.set_threshold(20_000)  # the default adds a fifth to the time that imports take
    with interrupts(raising=True) as interrupted:
        try:
            args = build_parser().parse_args(argv, began)
            return int(args.run(args))
        except TwoLevelError as error:
            complain(str(error))
            return error.exit_status
        except (Exception, KeyboardInterrupt) as error:
            # An import that is cut short may raise anything.
            if interrupted() or isinstance(error, KeyboardInterrupt):
                complain("interrupted")
                return _INTERRUPTED
            if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
                complain(OutOfMemoryError.REASON)
                return OutOfMemoryError.exit_status
            if isinstance(error, OSError) and error.filename:  # even asking about a path can fail
                complain(f"{error.filename}: {error.strerror}")
                return InputError.exit_status
            raise
        finally:
            if argv is None:
                gc.freeze()  # the process is ending, and need not sort its garbage first
