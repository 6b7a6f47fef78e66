"""Write files so that none is left half written, and no name becomes a spreadsheet formula."""

import os
import signal
import tempfile
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from twolevel.errors import InputError

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def as_text_cell(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run."""
    return f"'{text}" if text.lstrip(" ").startswith(_FORMULA_STARTS) else text


def from_text_cell(cell: str) -> str:
    return cell.removeprefix("'")


def check_writable(folder: str | os.PathLike[str]) -> None:
    """Fail now rather than after the solve. Creates nothing."""
    path = Path(folder).absolute()
    existing = next(place for place in (path, *path.parents) if os.path.lexists(place))
    if not existing.is_dir():
        raise InputError(f"cannot write to {folder}: {existing} is not a folder")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"cannot write to {folder}: no permission")


def replace_files(folder: str | os.PathLike[str], files: Mapping[str, bytes]) -> None:
    """Write all the files aside, then rename them into place, in order."""
    path = Path(folder)
    try:
        path.mkdir(parents=True, exist_ok=True)
        for name in files:
            if (path / name).is_dir():
                raise InputError(f"cannot write {path / name}: it is a folder")
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=path) as aside:
            for name, content in files.items():
                with Path(aside, name).open("wb") as file:
                    file.write(content)
                    os.fsync(file.fileno())
            with _uninterrupted():
                for name in files:
                    Path(aside, name).replace(path / name)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror or error}") from None


@contextmanager
def _uninterrupted() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    stops = (signal.SIGINT, signal.SIGTERM)
    before = [signal.signal(stop, lambda number, _: held.append(number)) for stop in stops]
    try:
        yield
    finally:
        for stop, handler in zip(stops, before, strict=True):
            signal.signal(stop, handler)
        for number in held:
            signal.raise_signal(number)
