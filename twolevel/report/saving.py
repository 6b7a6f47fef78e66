"""Put a report beside results that are already safe on disk. This module is quick to import."""

import logging
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from twolevel.output import replace_files

REPORT = "report.html"

log = logging.getLogger(__name__)


def write_page(folder: str | os.PathLike[str], page: str) -> Path:
    replace_files(folder, {REPORT: page.encode(errors="replace")})
    return Path(folder, REPORT)


def discard_report(folder: str | os.PathLike[str]) -> None:
    """A report of earlier results must not pass for that of the new ones."""
    with suppress(OSError):
        Path(folder, REPORT).unlink()


def try_report(folder: str | os.PathLike[str], draw: Callable[[], str]) -> Path | None:
    """A failure is logged and not raised."""
    try:
        return write_page(folder, draw())
    except Exception as error:
        log.warning(
            "The results are saved, but their report is not (%s: %s). "
            "`twolevel report %s` tries again.",
            *(type(error).__name__, error, folder),
        )
        return None
