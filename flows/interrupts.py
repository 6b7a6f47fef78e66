"""Turn Ctrl-C, Ctrl-Break and SIGTERM into a request to stop."""

import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from twolevel.signals import STOPS, handled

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

    # A program that calls the library keeps its own meaning of the others.
    stops = [stop for stop in STOPS if raising or stop == signal.SIGINT or _is_ours(stop)]
    with handled(stops, on_signal):
        yield lambda: bool(asked)


def _is_ours(stop: signal.Signals) -> bool:
    return getattr(signal.getsignal(stop), "__module__", None) == __name__
