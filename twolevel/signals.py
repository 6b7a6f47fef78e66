"""The signals that ask a process to stop, on any system. This module is quick to import."""

import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager

#: Ctrl-C, and Windows' Ctrl-Break. A console sends them to every process that runs in it.
KEYS = tuple(getattr(signal, name) for name in ("SIGINT", "SIGBREAK") if hasattr(signal, name))
STOPS = (*KEYS, signal.SIGTERM)


def ignore_keys() -> None:
    """For a child process, whose parent decides what they mean."""
    for key in KEYS:
        signal.signal(key, signal.SIG_IGN)


@contextmanager
def handled(stops: Iterable[int], handler: Callable[[int, object], None]) -> Iterator[None]:
    """Only the main thread has handlers. One that Python did not install could not be put back."""
    with ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            for stop in stops:
                if signal.getsignal(stop) is not None:
                    restore.callback(signal.signal, stop, signal.signal(stop, handler))
        yield


@contextmanager
def uninterrupted() -> Iterator[None]:
    """A request to stop takes effect when this ends."""
    held: list[int] = []
    try:
        with handled(STOPS, lambda number, _: held.append(number)):
            yield
    finally:
        for number in held:
            signal.raise_signal(number)
