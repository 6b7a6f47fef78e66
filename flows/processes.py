"""How local worker processes are born. This module is quick to import."""

import multiprocessing
import multiprocessing.resource_tracker
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.machinery import ModuleSpec

import psutil

from flows.interrupts import STOPS


@contextmanager
def head_start() -> Iterator[str]:
    """Import the workers' modules once, in a fork server, while this process reads its input.

    Gives the start method for the workers. A process has one fork server, so this is for the
    command, and not for programs that call the library. The server never runs HiGHS, whose
    threads would not survive a fork.
    """
    if sys.platform != "linux":
        yield "spawn"
        return
    from multiprocessing import forkserver

    with deaf_children():
        before = set(psutil.Process().children())
        forkserver.set_forkserver_preload(["flows.preload"])
        forkserver.ensure_running()
        servers = set(psutil.Process().children()) - before
    try:
        yield "forkserver"
    finally:
        for server in servers:  # after bad input it is still importing
            with suppress(psutil.Error):
                server.kill()


@contextmanager
def deaf_children() -> Iterator[None]:
    """Threads and processes started here leave Ctrl-C and SIGTERM to the main thread."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    multiprocessing.resource_tracker.ensure_running()  # it would lift the mask when it starts
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, STOPS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


@contextmanager
def script_hidden() -> Iterator[None]:
    """Processes started here do not run the user's script again, so it needs no guard."""
    main = sys.modules["__main__"]
    spec, main.__spec__ = getattr(main, "__spec__", None), ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = spec
