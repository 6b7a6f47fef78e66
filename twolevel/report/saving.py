"""Put a report beside results that are already safe on disk. This module is quick to import."""

import logging
import os
from collections.abc import Callable
from pathlib import Path

from twolevel.output import REPORT, replace_files, spares_of

log = logging.getLogger(__name__)


def write_page(folder: str | os.PathLike[str], page: str) -> Path:
    return replace_files(folder, {REPORT: page.encode(errors="replace")})


def discard_report(folder: str | os.PathLike[str]) -> None:
    """A report of earlier results must not pass for that of the new ones."""
    for page in (report := Path(folder, REPORT), *spares_of(report)):
        try:
            page.unlink(missing_ok=True)
        except OSError as error:
            log.warning("%s shows earlier results, and cannot be removed: %s", page, error.strerror)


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
