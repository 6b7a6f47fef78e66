"""Print so that a closed pipe or a narrow encoding cannot end a run. This is quick to import."""

import errno
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import TextIO

from twolevel.errors import InputError

_PIPE_CLOSED = (errno.EPIPE, errno.EINVAL)  # the second is Windows' word for it


def say(text: str) -> None:
    """News of work that is saved elsewhere, and that goes on if nobody listens."""
    with suppress(OSError):
        _print(text, sys.stdout)


def complain(text: str) -> None:
    with suppress(OSError):
        _print(f"twolevel: {text}", sys.stderr)


def answer(text: str) -> None:
    """A command's only result. A reader may stop early, as `head` does; a full disk is an error."""
    try:
        _print(text, sys.stdout)
    except OSError as error:
        if error.errno not in _PIPE_CLOSED:
            raise InputError(f"cannot write the output: {error.strerror}") from None


def _print(text: str, stream: TextIO) -> None:
    encoding = getattr(stream, "encoding", None) or "utf-8"
    try:
        print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
    except OSError:
        with Path(os.devnull).open("w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())  # or Python's last flush fails again
        raise
