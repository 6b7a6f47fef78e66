"""Temporary folders that go away even if their process is killed.

Each has a janitor: this file, run as a process of its own, which waits for its parent to die. If
the janitor dies too, the next process to make a folder in that place clears up.
"""

import os
import platform
import re
import shutil
import stat
import subprocess
import sys
import tempfile
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

#: A scratch folder may be in the middle of a swap with its parent. Then `OLD` has the files that
#: were taken out, and `READY`, which appears once all are out, has those that take their place.
OLD, READY = "old", "ready"
#: A process id says nothing on another machine that shares the disk.
_HOST = f"{zlib.crc32(ascii(platform.node()).encode()):08x}"
_TRIES, _PAUSE_SECONDS = 10, 0.05


@contextmanager
def scratch_folder(within: Path | None = None, prefix: str = "twolevel-") -> Iterator[Path]:
    """By default, a private one among the system's temporary files."""
    parent = Path(tempfile.gettempdir()) if within is None else within.absolute()
    _clear_abandoned(parent, prefix)
    folder = parent / f"{prefix}{_HOST}-{os.getpid()}-{os.urandom(4).hex()}"
    with cleared_if_killed(folder):
        # On Windows, mkdtemp tries without end where it may not write, and the files that leave
        # a private folder stay private.
        folder.mkdir(0o700 if within is None else 0o777)
        try:
            yield folder
        finally:
            _clear(folder)


@contextmanager
def cleared_if_killed(folder: Path) -> Iterator[None]:
    with ExitStack() as dismiss:
        with suppress(OSError):  # the work matters more than the tidying
            janitor = subprocess.Popen(
                [sys.executable, "-I", "-S", __file__, folder],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,  # out of reach of what kills our group
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),  # or closes our console
            )
            dismiss.enter_context(janitor)
            dismiss.callback(janitor.kill)
        yield


def settle(folder: Path) -> None:
    """Finish the swap if all the old files are out, and else put them back."""
    source = folder / (READY if (folder / READY).is_dir() else OLD)
    for file in sorted(source.glob("*")):
        if not os.path.lexists(place := folder.parent / file.name):
            move(file, place)


def move(source: Path, target: Path) -> None:
    """On Windows a virus scanner or a sync client holds any file for a moment, so try again."""
    for _ in range(_TRIES):
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(_PAUSE_SECONDS)
    source.replace(target)


def _clear(folder: Path) -> None:
    with suppress(OSError):  # then it stays, and so does all that it holds
        settle(folder)
        for part in (folder / OLD, folder):  # in this order, or the old files could come back
            shutil.rmtree(part, onerror=_remove_read_only)


def _remove_read_only(remove: Callable[..., object], path: str, _: object) -> None:
    if sys.platform == "win32" and remove is os.unlink:
        Path(path).chmod(stat.S_IWRITE)
        remove(path)


def _clear_abandoned(parent: Path, prefix: str) -> None:
    for folder in parent.glob(f"{prefix}{_HOST}-*"):
        with suppress(OSError):  # another process is clearing it
            if _is_abandoned(folder):
                _clear(folder)


def _is_abandoned(folder: Path) -> bool:
    import psutil  # the janitor has the standard library alone

    owner = re.search(r"-(\d+)-[0-9a-f]{8}$", folder.name)
    is_ours = sys.platform == "win32" or folder.lstat().st_uid == os.getuid()
    return is_ours and owner is not None and not psutil.pid_exists(int(owner[1]))


def _outlive_parent(folder: Path) -> None:
    sys.stdin.read()  # returns when the parent is gone, however it went
    for _ in range(_TRIES):
        _clear(folder)
        time.sleep(_TRIES * _PAUSE_SECONDS)  # its workers may write for a moment longer
        if not folder.exists():
            return


if __name__ == "__main__":
    _outlive_parent(Path(sys.argv[1]))
