"""Write experiments' folders in threads, so that no worker waits for the client's disk."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

from twolevel.output import Files, new_folders, replace_files

_THREADS = 4
#: With more folders than this waiting, the sweep waits too. That bounds its memory.
_MOST_WAITING = 64


class Saver:
    """Each folder's `then` is called in the caller's thread, in order, with where it was saved."""

    def __init__(self, out: Path) -> None:
        self._out, self._stack = out, ExitStack()
        self._waiting: deque[tuple[Future[bool], Path, Files, Callable[[Path], None]]] = deque()
        self._begin: Callable[[Path, Files], Future[bool]] | None = None

    def save(self, name: str, files: Files, then: Callable[[Path], None]) -> None:
        if self._begin is None:
            make = self._stack.enter_context(new_folders(self._out))
            threads = self._stack.enter_context(ThreadPoolExecutor(_THREADS))
            self._begin = lambda *what: threads.submit(make, *what)
        self._waiting.append((self._begin(self._out / name, files), self._out / name, files, then))
        self.catch_up()

    def catch_up(self, most_waiting: int = _MOST_WAITING) -> None:
        """Take note of the folders that are written. One that was there already is replaced now."""
        while self._waiting and (self._waiting[0][0].done() or len(self._waiting) > most_waiting):
            made, folder, files, then = self._waiting.popleft()
            then(folder if made.result() else replace_files(folder, files).parent)

    def close(self) -> None:
        with self._stack:
            self._begin = None
            self.catch_up(0)
