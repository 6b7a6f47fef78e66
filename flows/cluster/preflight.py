"""Check, before any work, that a cluster has this release and can reach the store."""

import asyncio
import pkgutil
import sysconfig
import uuid
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from importlib.metadata import version
from typing import Any

from distributed import LocalCluster

from flows.cluster.background import in_background
from flows.cluster.census import A_WORKER
from flows.cluster.compiling import compile_on_workers
from flows.cluster.sealed import SAME_PYTHON, Sealed
from flows.cluster.watch import Watch
from flows.store.groups import Store, StoreError
from twolevel.errors import InputError
from twolevel.method.budget import Budget

_STORE_SECONDS = 20
_MOST_NAMED = 5
_ADVICE = (
    "Give --store a folder that every host mounts at the same path, or a URL such as "
    "s3://bucket/name with credentials on every host"
)


def preflight(
    watch: Watch, store: Store | None, budget: Budget, optional: bool = False, cargo: object = None
) -> Store | None:
    """The store to use. An `optional` one is dropped if the workers cannot reach it.

    `cargo` is what they will be sent, if that may hold functions of the user's.
    """
    local = isinstance(watch.client.cluster, LocalCluster)
    _wait_for_a_worker(watch, budget)
    if local:
        compile_on_workers(watch, budget)
    else:
        _check_packages(watch, budget)
        _check_python(watch, budget, cargo)
    if store is None:
        return None
    looking = in_background(lambda: _within_time(store, store.exists))
    is_new = not watch.wait(looking, budget, f"the store {store}")
    store.create()
    if (local and store.is_folder) or not (faults := _store_faults(watch, budget, store)):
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
    watch.say(f"The workers cannot see {store}, so a stopped solve will start afresh. {_ADVICE}.")
    return None


def _wait_for_a_worker(watch: Watch, budget: Budget) -> None:
    watch.want(1)  # which also keeps it from being retired before the work comes
    watch.wait(watch.counted, budget)
    while not watch.census.workers:
        if watch.obstacle is None:
            watch.waits_for(A_WORKER)
        budget.check()
        watch.pause()


def _check_packages(watch: Watch, budget: Budget) -> None:
    """Only functions of the standard library are sent, as twolevel may be missing there."""
    faults: dict[str, str] = {}
    for package in ("highspy", "numba", "twolevel"):
        ours = version(package)
        for name, theirs in _ask_all(watch, budget, version, package).items():
            if theirs != ours:
                found = f"has {package} {theirs}" if isinstance(theirs, str) else f"lacks {package}"
                faults[name] = f"{found}, and this client has {ours}"
    for name, answer in _ask_all(
        watch, budget, pkgutil.resolve_name, "flows.experiments.coordinator:__name__"
    ).items():
        if isinstance(answer, Exception):
            faults.setdefault(name, f"cannot import twolevel: {answer}")
    if faults:
        raise InputError(
            f"the cluster does not match this client:\n{_listed(faults)}\n"
            "Install the same release on every host, and restart its Dask processes."
        )


def _check_python(watch: Watch, budget: Budget, cargo: object) -> None:
    """Bytecode crashes another Python. The scheduler's does not matter, as it unseals nothing."""
    ours = sysconfig.get_python_version()
    faults = {
        name: f"has Python {theirs}, and this client has {ours}"
        for name, theirs in _ask_workers(watch, budget, sysconfig.get_python_version).items()
        if theirs != ours
    }
    if faults and Sealed(cargo).python:
        raise InputError(f"the workers cannot run this model:\n{_listed(faults)}\n{SAME_PYTHON}")


def _ask_all(
    watch: Watch, budget: Budget, function: Callable[[str], Any], argument: str
) -> dict[str, Any]:
    answers = _ask_workers(watch, budget, partial(function, argument))
    try:
        call = partial(watch.client.run_on_scheduler, function, argument)
        return answers | {"the scheduler": watch.ask(call, budget)}
    except ImportError as error:
        return answers | {"the scheduler": error}


def _ask_workers(
    watch: Watch, budget: Budget, question: Callable[[], Any], what: str | None = None
) -> dict[str, Any]:
    answers = watch.ask(partial(watch.client.run, question, on_error="return"), budget, what)
    return {
        f"the worker {address}": answer
        for address, answer in answers.items()
        if not isinstance(answer, OSError)  # it has just left
    }


def _store_faults(watch: Watch, budget: Budget, store: Store) -> dict[str, str]:
    """The client leaves a file, which each worker must find and write again."""
    probe = f"probe-{uuid.uuid4().hex}"
    with store.files() as files:
        files.write({probe: b"probe"})
    try:
        what = f"the workers to reach the store {store}"
        answers = _ask_workers(watch, budget, partial(_probe, store, probe), what)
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
    try:
        return in_background(work).result(_STORE_SECONDS)
    except TimeoutError:
        raise StoreError(f"the store {store} gave no answer in {_STORE_SECONDS} s") from None


def _listed(faults: Mapping[str, str]) -> str:
    lines = [f"  {name} {fault}" for name, fault in faults.items()]
    more = [f"  and {len(lines) - _MOST_NAMED} more"] * (len(lines) > _MOST_NAMED)
    return "\n".join(lines[:_MOST_NAMED] + more)
