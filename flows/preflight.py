"""Check, before any work, that a cluster has this release and can reach the store."""

import asyncio
import pkgutil
import threading
import time
import uuid
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from contextlib import suppress
from importlib.metadata import version
from typing import Any

from distributed import Client, LocalCluster

from flows.store import Store, StoreError
from flows.submit import SCHEDULER_LOST
from twolevel.errors import InputError, NoPlanError
from twolevel.method.budget import Budget

_STORE_SECONDS = 20
_MOST_NAMED = 5
_ADVICE = (
    "Give --store a folder that every host mounts at the same path, or a URL such as "
    "s3://bucket/name with credentials on every host"
)


def preflight(
    client: Client,
    store: Store | None,
    budget: Budget,
    say: Callable[[str], None] = lambda _: None,
    optional: bool = False,
) -> Store | None:
    """The store to use. An `optional` one is dropped if the workers cannot reach it."""
    local = isinstance(client.cluster, LocalCluster)
    if not local:
        try:
            _wait_for_a_worker(client, budget, say)
            _check_packages(client)
        except OSError:
            raise NoPlanError(SCHEDULER_LOST) from None
    if store is None:
        return None
    is_new = not _within_time(store, store.exists)
    store.create()
    if (local and store.is_folder) or not (faults := _store_faults(client, store)):
        return store
    if is_new and not store.entries():
        store.clear()
        with store.files() as files:
            files.remove_if_empty("")
    if not optional:
        raise InputError(
            f"the workers cannot use the store {store}:\n{_listed(faults)}\n"
            f"{_ADVICE}; or leave it out."
        )
    say(f"The workers cannot see {store}, so a stopped solve will start afresh. {_ADVICE}.")
    return None


def _wait_for_a_worker(client: Client, budget: Budget, say: Callable[[str], None]) -> None:
    if not client.nthreads():
        say("Waiting for a worker to join.")
    while not client.nthreads():
        if budget.spent:
            raise NoPlanError("time ran out before any worker joined the cluster")
        time.sleep(0.2)


def _check_packages(client: Client) -> None:
    """Only functions of the standard library are sent, as twolevel may be missing there."""
    faults: dict[str, str] = {}
    for package in ("highspy", "twolevel"):
        ours = version(package)
        for name, theirs in _ask_all(client, version, package).items():
            if theirs != ours:
                found = f"has {package} {theirs}" if isinstance(theirs, str) else f"lacks {package}"
                faults[name] = f"{found}, and this client has {ours}"
    for name, answer in _ask_all(
        client, pkgutil.resolve_name, "flows.coordinator:__name__"
    ).items():
        if isinstance(answer, Exception):
            faults.setdefault(name, f"cannot import twolevel: {answer}")
    if faults:
        raise InputError(
            f"the cluster does not match this client:\n{_listed(faults)}\n"
            "Install the same release on every host, and restart its Dask processes."
        )


def _ask_all(client: Client, function: Callable[[str], Any], argument: str) -> dict[str, Any]:
    answers = _ask_workers(client, function, argument)
    try:
        return answers | {"the scheduler": client.run_on_scheduler(function, argument)}
    except ImportError as error:
        return answers | {"the scheduler": error}


def _ask_workers(client: Client, function: Callable[..., Any], *arguments: Any) -> dict[str, Any]:
    answers = client.run(function, *arguments, on_error="return")
    return {
        f"the worker {address}": answer
        for address, answer in answers.items()
        if not isinstance(answer, OSError)  # it has just left
    }


def _store_faults(client: Client, store: Store) -> dict[str, str]:
    """The client leaves a file, which each worker must find and write again."""
    probe = f"probe-{uuid.uuid4().hex}"
    with store.files() as files:
        files.write({probe: b"probe"})
    try:
        answers = _ask_workers(client, _probe, store, probe)
    finally:
        with suppress(StoreError), store.files() as files:
            files.remove(probe)
    return {name: f"says: {answer}" for name, answer in answers.items() if answer}


async def _probe(store: Store, probe: str) -> str | None:
    def touch() -> str | None:
        with store.files() as files:
            if files.read(probe) is None:
                return "what the client wrote there is not there for me"
            files.write({probe: b"probe"})
        return None

    try:
        return await asyncio.to_thread(_within_time, store, touch)
    except StoreError as error:
        return str(error)


def _within_time(store: Store, work: Callable[[], Any]) -> Any:
    """An object store that does not answer is retried for minutes."""
    answer: Future[Any] = Future()

    def attempt() -> None:
        try:
            answer.set_result(work())
        except Exception as error:
            answer.set_exception(error)

    threading.Thread(target=attempt, daemon=True).start()
    try:
        return answer.result(_STORE_SECONDS)
    except TimeoutError:
        raise StoreError(f"the store {store} gave no answer in {_STORE_SECONDS} s") from None


def _listed(faults: Mapping[str, str]) -> str:
    lines = [f"  {name} {fault}" for name, fault in faults.items()]
    more = [f"  and {len(lines) - _MOST_NAMED} more"] * (len(lines) > _MOST_NAMED)
    return "\n".join(lines[:_MOST_NAMED] + more)
