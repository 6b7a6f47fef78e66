"""Turn Ctrl-C and SIGTERM into a request to stop."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

STOPS = (signal.SIGINT, signal.SIGTERM)
#: A supervisor may signal a process and then its group. That is one request, not two.
_ECHO_SECONDS = 1.0


@contextmanager
def interrupts(raising: bool = False) -> Iterator[Callable[[], bool]]:
    """Gives a way to ask whether the user wants to stop.

    A second request raises `KeyboardInterrupt`. With `raising`, so does the first.
    """
    asked: list[float] = []

    def on_signal(*_: object) -> None:
        asked.append(time.monotonic())
        if (raising and len(asked) == 1) or asked[-1] - asked[0] > _ECHO_SECONDS:
            raise KeyboardInterrupt

    # A program that calls the library keeps its own meaning of SIGTERM.
    stops = [stop for stop in STOPS if raising or stop == signal.SIGINT or _is_ours(stop)]
    if threading.current_thread() is not threading.main_thread():
        stops.clear()
    before = [signal.signal(stop, on_signal) for stop in stops]
    try:
        yield lambda: bool(asked)
    finally:
        for stop, handler in zip(stops, before, strict=True):
            signal.signal(stop, handler)


def _is_ours(stop: signal.Signals) -> bool:
    return getattr(signal.getsignal(stop), "__module__", None) == __name__
