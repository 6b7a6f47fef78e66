"""How local worker processes are born. This module is quick to import."""

import multiprocessing.resource_tracker
import multiprocessing.util
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.machinery import ModuleSpec
from pathlib import Path

import psutil

from twolevel.scratch import cleared_if_killed
from twolevel.signals import STOPS, uninterrupted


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

    with clean_start(), deaf_children(), _exported(_for_the_server()):
        before = set(psutil.Process().children())
        forkserver.set_forkserver_preload(["flows.cluster.local.preload"])
        forkserver.ensure_running()
        servers = set(psutil.Process().children()) - before
    try:
        with cleared_if_killed(Path(multiprocessing.util.get_temp_dir())):  # its socket is there
            yield "forkserver"
    finally:
        for server in servers:  # after bad input it is still importing
            with suppress(psutil.Error):
                server.kill()


@contextmanager
def deaf_children() -> Iterator[None]:
    """Threads and processes started here leave Ctrl-C and SIGTERM to the main thread.

    That hears of them when this ends. On Windows, `worker_main` makes each worker deaf.
    """
    if not hasattr(signal, "pthread_sigmask"):
        with uninterrupted():
            yield
        return
    multiprocessing.resource_tracker.ensure_running()  # it would lift the mask when it starts
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, STOPS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


@contextmanager
def clean_start() -> Iterator[None]:
    """Processes started here run none of the user's files unasked.

    They run `worker_main` and not the script, which so needs no guard. And `-P` keeps the current
    folder off their path, until they are handed this process's. PYTHONSAFEPATH would do that too,
    but also to every program that the user's own code starts.
    """
    hook = "_args_from_interpreter_flags"
    flags = [*getattr(multiprocessing.util, hook)(), "-P"]
    with (
        _replaced(
            sys.modules["__main__"], "__spec__", ModuleSpec("flows.cluster.local.worker_main", None)
        ),
        _replaced(multiprocessing.util, hook, flags.copy),
    ):
        yield


def _for_the_server() -> dict[str, str]:
    return {
        # It preloads before it is handed a path, and must find this copy of the code.
        "PYTHONPATH": os.pathsep.join(map(str, sys.path)),
        # With a heap for each thread, ten years take a seventh more memory.
        "MALLOC_ARENA_MAX": os.environ.get("MALLOC_ARENA_MAX", "1"),
    }


@contextmanager
def _exported(variables: dict[str, str]) -> Iterator[None]:
    before = {name: os.environ[name] for name in variables if name in os.environ}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in variables:
            del os.environ[name]
        os.environ.update(before)


@contextmanager
def _replaced(owner: object, name: str, value: object) -> Iterator[None]:
    before = getattr(owner, name, None)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, before)
