"""Flags that several commands share."""

import argparse
import os
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from twolevel.method.settings import Settings


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"needs a whole number of at least 1, not '{text}'")
    return int(text)


def _workers(text: str) -> int:
    if (count := positive(text)) > (most := 8 * (os.cpu_count() or 1)):
        raise argparse.ArgumentTypeError(f"{count} is too many for this machine: at most {most}")
    return count


def add_settings(parser: argparse.ArgumentParser) -> None:
    """A flag for each field of `Settings`."""
    group = parser.add_argument_group("method")
    for name, field in Settings.model_fields.items():
        is_said = field.default is None or "Default:" in (field.description or "")
        default = "" if is_said else f" Default: {field.default}."
        options: dict[str, Any] = {"help": f"{field.description}{default}".replace("%", "%%")}
        if field.annotation is bool:
            options["action"] = argparse.BooleanOptionalAction
        elif get_origin(field.annotation) is Literal:
            options["choices"] = get_args(field.annotation)
        else:
            options |= {"type": int if field.annotation is int else float, "metavar": "N"}
        group.add_argument("--" + name.replace("_", "-"), **options)


def settings_from(args: argparse.Namespace) -> dict[str, Any]:
    """The settings that were given as flags."""
    given = {name: getattr(args, name) for name in Settings.model_fields}
    return {name: value for name, value in given.items() if value is not None}


def add_cluster(parser: argparse.ArgumentParser, has_store: bool = True) -> None:
    group = parser.add_argument_group("where to run")
    place = group.add_mutually_exclusive_group()
    place.add_argument(
        "--workers", type=_workers, metavar="N", help="Local worker processes. Default: one a core."
    )
    place.add_argument("--scheduler", metavar="ADDRESS", help="A running Dask scheduler.")
    if has_store:
        group.add_argument(
            "--store", metavar="URL", help="Where to keep work for later runs. Default: DIR/store."
        )
    group.add_argument(
        "--performance-report", type=Path, metavar="FILE", help="Save Dask's report, as HTML."
    )
