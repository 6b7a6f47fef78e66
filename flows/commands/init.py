"""Write a commented study to start from."""

import argparse
import re
import shlex
import sys
from importlib.resources import files
from pathlib import Path

from flows.terminal.console import say
from twolevel.errors import InputError

_NAME = "study.toml"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", nargs="?", type=Path, default=Path(_NAME), metavar="FILE", help=f"Default: {_NAME}."
    )


def run(args: argparse.Namespace) -> int:
    template = files("twolevel.cogen.study").joinpath("template.toml").read_bytes()
    path = args.file
    try:
        path = path / _NAME if path.is_dir() else path
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(template)
    except FileExistsError as error:
        raise InputError(f"{error.filename} exists, and is left alone: name another file") from None
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    say(f"Wrote {path}. Edit it, then run: twolevel solve {_quoted(str(path))} --out result")
    return 0


def _quoted(word: str) -> str:
    """For the user's shell. Windows' cmd knows no single quotes, and its backslashes need none."""
    if sys.platform != "win32":
        return shlex.quote(word)
    return word if re.fullmatch(r"[\w.:/\\-]+", word) else f'"{word}"'
